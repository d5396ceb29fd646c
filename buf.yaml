version: v2
modules:
  - path: proto
lint:
  use: [STANDARD]
  ignore: [proto/google]
  # Every operation on a share has the same kind of answer.
  ignore_only:
    RPC_REQUEST_RESPONSE_UNIQUE: [proto/lrcd/v1/store.proto]
    RPC_REQUEST_STANDARD_NAME: [proto/lrcd/v1/store.proto]
    RPC_RESPONSE_STANDARD_NAME: [proto/lrcd/v1/store.proto]
breaking:
  use: [PACKAGE]
