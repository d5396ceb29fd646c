"""Opens a channel with the limits, retries, balancing and credentials that suit lrcd."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib.resources import files
from ipaddress import ip_address
from types import SimpleNamespace
from typing import Any, cast

import grpc

from lrcd._errors import call_error

# The server's default limit of 256 MiB of shards, and room for the fields around them.
MAX_MESSAGE_BYTES = 260 << 20
SERVICE_CONFIG = (files("lrcd.v1") / "service-config.json").read_text()


@dataclass(frozen=True)
class Tls:
    """PEM contents. Without `ca`, gRPC's own authorities are trusted. `cert` and `key` are for mutual TLS."""

    ca: bytes | None = None
    cert: bytes | None = None
    key: bytes | None = field(default=None, repr=False)


class _Interceptor(
    grpc.UnaryUnaryClientInterceptor,
    grpc.UnaryStreamClientInterceptor,
    grpc.StreamUnaryClientInterceptor,
    grpc.StreamStreamClientInterceptor,
):
    """Adds the token, since gRPC's own call credentials work only under TLS, and raises CallError."""

    def __init__(self, token: str | None, timeout: float | None) -> None:
        self._headers = [("authorization", f"Bearer {token}")] if token else []
        self._timeout = timeout

    def _signed(self, details: Any) -> Any:
        return details._replace(metadata=[*(details.metadata or ()), *self._headers])

    def intercept_unary_unary(self, continuation: Any, client_call_details: Any, request: Any) -> Any:
        details = self._signed(client_call_details)
        if details.timeout is None:
            details = details._replace(timeout=self._timeout)
        call = continuation(details, request)
        if isinstance(call, grpc.Future) and call.done() and isinstance(call.exception(), grpc.RpcError):
            raise call_error(call) from None
        return call

    def intercept_unary_stream(self, continuation: Any, client_call_details: Any, request: Any) -> Any:
        return continuation(self._signed(client_call_details), request)

    def intercept_stream_unary(
        self, continuation: Any, client_call_details: Any, request_iterator: Any
    ) -> Any:
        return continuation(self._signed(client_call_details), request_iterator)

    def intercept_stream_stream(
        self, continuation: Any, client_call_details: Any, request_iterator: Any
    ) -> Any:
        return continuation(self._signed(client_call_details), request_iterator)


def _list_target(servers: list[str]) -> str:
    try:
        (version,) = {ip_address(server.rpartition(":")[0].strip("[]")).version for server in servers}
    except ValueError:
        raise ValueError(
            f"address must be host:port, or a list of ip:port of one IP version, not {','.join(servers)!r}"
        ) from None
    return f"ipv{version}:{','.join(servers)}"


def _credentials(tls: Tls) -> grpc.ChannelCredentials:
    if bool(tls.cert) != bool(tls.key):
        raise ValueError("mutual TLS needs both cert and key")
    return grpc.ssl_channel_credentials(tls.ca, tls.key, tls.cert)


def open_channel(
    address: str | Sequence[str],
    token: str | None,
    tls: Tls | bool,
    timeout: float | None,
    overrides: dict[str, Any],
) -> grpc.Channel:
    if token and not re.fullmatch("[!-~]+", token):
        raise ValueError("token must be printable ASCII with no spaces")
    options = {
        "grpc.service_config": SERVICE_CONFIG,
        "grpc.service_config_disable_resolution": 1,
        "grpc.max_receive_message_length": MAX_MESSAGE_BYTES,
        # A request that does not fit this buffer is never retried.
        "grpc.per_rpc_retry_buffer_size": MAX_MESSAGE_BYTES,
    }
    servers = address.split(",") if isinstance(address, str) else list(address)
    if len(servers) == 1 and servers[0]:
        target = servers[0]
    else:
        target = _list_target(servers)
        options["grpc.default_authority"] = servers[0]
    credentials = _credentials(tls if isinstance(tls, Tls) else Tls()) if tls else None

    def connect(settings: dict[str, Any]) -> grpc.Channel:
        pairs = list(settings.items())
        channel = (
            grpc.secure_channel(target, credentials, pairs)
            if credentials
            else grpc.insecure_channel(target, pairs)
        )
        return grpc.intercept_channel(channel, _Interceptor(token, timeout))

    # When grpcio retries a stream it can leave out a message, and so cut a piece out of an object unnoticed.
    # Streams therefore get a channel that never retries, and `converse` retries them.
    calls, streams = connect(options | overrides), connect(options | overrides | {"grpc.enable_retries": 0})

    def close() -> None:
        calls.close()
        streams.close()

    both = SimpleNamespace(
        unary_unary=calls.unary_unary,
        unary_stream=streams.unary_stream,
        stream_unary=streams.stream_unary,
        stream_stream=streams.stream_stream,
        close=close,
    )
    return cast(grpc.Channel, both)
