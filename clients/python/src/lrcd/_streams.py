"""What the streaming calls share."""

import json
import math
import random
import threading
import time
from collections.abc import Callable, Generator, Iterator
from typing import Any, Generic, Protocol, TypeVar

import grpc
from google.protobuf.message import Message

from lrcd._channel import SERVICE_CONFIG
from lrcd._errors import call_error
from lrcd.v1.stream_pb2 import EncodeStreamRequest, EncodeStreamResponse

PIECE_BYTES = 256 << 10
POLICY = json.loads(SERVICE_CONFIG)["methodConfig"][0]["retryPolicy"]

Request = TypeVar("Request", bound=Message)
Reply = TypeVar("Reply")


class Reader(Protocol):
    """A blocking source of bytes, such as a file opened with "rb"."""

    def read(self, size: int, /) -> bytes: ...


def chunks(file: Reader) -> Iterator[bytes]:
    while (data := file.read(PIECE_BYTES)) != b"":
        # A non-blocking file gives None when it has nothing yet, which must not pass for the end.
        if not isinstance(data, bytes | bytearray | memoryview):
            raise TypeError(f"the file must be binary and blocking, but read() gave {type(data).__name__}")
        yield bytes(data)


def pieces(first: EncodeStreamRequest, file: Reader) -> Iterator[EncodeStreamRequest]:
    yield first
    for data in chunks(file):
        yield EncodeStreamRequest(data=data)
    yield EncodeStreamRequest(last=True)


def request_for(kind: type[Request], stored: EncodeStreamResponse) -> Request:
    """Copies fields by name, so that one which the protocol gains is not left behind."""
    if not isinstance(stored, EncodeStreamResponse):
        raise TypeError(f"a stream needs the whole messages from encode_stream, not {type(stored).__name__}")
    known = kind.DESCRIPTOR.fields_by_name
    return kind(**{field.name: value for field, value in stored.ListFields() if field.name in known})


class _Replay(Generic[Request]):
    """Keeps a stream's requests until its first reply, or up to a number, for another attempt to send."""

    def __init__(self, source: Iterator[Request], most: float) -> None:
        self._source = source
        self._most = most
        self._whole = True
        self._kept: list[Request] = []
        # gRPC reads each attempt's requests on a thread of its own, which can outlive the attempt.
        self._lock = threading.Lock()
        self.attempt = 1
        self.answered = False
        self.failure: Exception | None = None

    def requests(self, attempt: int) -> Iterator[Request]:
        sent = 0
        while True:
            with self._lock:
                if attempt != self.attempt:
                    return
                if self.answered or not self._whole or sent > self._most:
                    self._whole = False
                    del self._kept[:sent]
                    sent = 0
                if sent == len(self._kept) and not self._read():
                    return
                request = self._kept[sent]
            yield request
            sent += 1

    def rewind(self) -> bool:
        """Ends this attempt, and says whether another can start from the first request."""
        with self._lock:
            self.attempt += 1
            return self._whole

    def _read(self) -> bool:
        try:
            self._kept.append(next(self._source))
            return True
        except StopIteration:
            return False
        except Exception as failure:
            # gRPC would only log it. The server fails a stream that stops before its last message.
            self.failure = failure
            return False


def _retry_delay(call: Any, attempt: int) -> float | None:
    """The seconds to wait after a failed attempt, by gRPC's rules; None if there is to be no other."""
    if call.code().name not in POLICY["retryableStatusCodes"] or attempt >= POLICY["maxAttempts"]:
        return None
    pushback = dict(call.trailing_metadata() or ()).get("grpc-retry-pushback-ms")
    if pushback is not None:
        return int(pushback) / 1000 if pushback.isdecimal() else None
    first, longest = (float(POLICY[key].removesuffix("s")) for key in ("initialBackoff", "maxBackoff"))
    return min(first * float(POLICY["backoffMultiplier"]) ** (attempt - 1), longest) * random.uniform(
        0.8, 1.2
    )


def converse(
    method: Callable[[Iterator[Request]], Iterator[Reply]],
    requests: Iterator[Request],
    most_kept: float = math.inf,
) -> Generator[Reply, None, None]:
    """Yields replies while gRPC's thread sends requests. If `requests` raises, so does this."""
    replay = _Replay(requests, most_kept)
    while True:
        call = method(replay.requests(replay.attempt))
        try:
            for reply in call:
                replay.answered = True
                yield reply
            break
        except grpc.RpcError as error:
            if replay.failure:
                break
            delay = None if replay.answered else _retry_delay(error, replay.attempt)
            if delay is None or not replay.rewind():
                raise call_error(error) from None
        finally:
            call.cancel()  # type: ignore[attr-defined]
        time.sleep(delay)
    if replay.failure:
        raise replay.failure
