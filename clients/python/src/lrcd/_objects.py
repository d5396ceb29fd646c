"""Moves an object's bytes between the caller's files and the server."""

import io
import os
import secrets
import stat
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, Protocol

import grpc

from lrcd._errors import CallError
from lrcd._streams import Reader, chunks, converse
from lrcd.v1.object_pb2 import GetObjectResponse, PutObjectRequest, PutObjectResponse, ShardSet

# A put has no reply until its end, so only this many pieces are kept for another attempt.
RETRY_PIECES = 32


class Writer(Protocol):
    """A blocking target of bytes, such as a file opened with "wb"."""

    def write(self, data: bytes, /) -> object: ...


def shard_set(name: str | ShardSet) -> ShardSet:
    return ShardSet(object=name) if isinstance(name, str) else name


def put(channel: grpc.Channel, first: PutObjectRequest, file: Reader) -> PutObjectResponse:
    def requests() -> Iterator[PutObjectRequest]:
        yield first
        length = 0
        for data in chunks(file):
            length += len(data)
            yield PutObjectRequest(data=data)
        yield PutObjectRequest(last=True, length=length)

    # On the wire, one reply is a stream of replies like any other.
    method = channel.stream_stream(
        "/lrcd.v1.ObjectService/PutObject", PutObjectRequest.SerializeToString, PutObjectResponse.FromString
    )
    replies: list[PutObjectResponse] = list(converse(method, requests(), RETRY_PIECES))
    if not replies:
        raise CallError("INTERNAL", "the put ended without a reply")
    return replies[0]


def _write(file: Writer, data: bytes) -> None:
    if not isinstance(file, io.RawIOBase):
        file.write(data)
        return
    # An unbuffered file may take only a part.
    while data:
        count = file.write(data)
        if not count:
            raise BlockingIOError("the file must be blocking, but write() took nothing")
        data = data[count:]


def receive(replies: Generator[GetObjectResponse, None, None], file: Writer) -> GetObjectResponse:
    reply = GetObjectResponse()
    with closing(replies):
        for reply in replies:
            _write(file, reply.data)
    if not reply.last:
        raise CallError("DATA_LOSS", "the object was cut short")
    reply.ClearField("data")
    return reply


@contextmanager
def whole_file(path: Path) -> Iterator[BinaryIO]:
    """A file that takes its name only if the block succeeds."""
    mode = 0o666
    with suppress(FileNotFoundError):
        mode = path.lstat().st_mode
        if not stat.S_ISREG(mode):
            raise FileExistsError(f"{path} is not a regular file")
    partial = path.with_name(f".lrcd-{secrets.token_hex(8)}.part")
    try:
        with open(partial, "xb", opener=lambda name, flags: os.open(name, flags, mode & 0o777)) as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
