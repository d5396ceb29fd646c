apiVersion: v2
name: lrcd
description: Locally recoverable erasure codes as a gRPC and REST service, stateless or with a vault on its own disks
type: application
version: 0.1.0
appVersion: 0.1.0
# The jobs need backoffLimitPerIndex. The "-0" admits versions with a vendor's suffix.
kubeVersion: ">=1.29.0-0"
keywords: [erasure-coding, storage, grpc]
