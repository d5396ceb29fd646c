from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from io import BytesIO
from os import PathLike
from pathlib import Path

from lrcd._channel import Tls, open_channel
from lrcd._errors import CallError, item_error
from lrcd._objects import Writer, put, receive, shard_set, whole_file
from lrcd._repair import ShardReader, repair_from
from lrcd._streams import Reader, converse, pieces, request_for
from lrcd.v1 import batch_pb2, object_pb2, stream_pb2, stripe_pb2
from lrcd.v1.object_pb2 import ShardSet
from lrcd.v1.object_pb2_grpc import ObjectServiceStub
from lrcd.v1.service_pb2_grpc import CodingServiceStub
from lrcd.v1.stream_pb2 import EncodeStreamResponse
from lrcd.v1.stripe_pb2 import ByteRange, RepairResponse, Stripe


def _bytes(data: bytes | bytearray | memoryview) -> bytes:
    """Protobuf takes only bytes, and would take None for an empty object."""
    return data if isinstance(data, bytes) else memoryview(data).tobytes()


class Client:
    """Calls lrcd. Threads may share one client. A call that fails raises CallError.

    A stream starts when its first item is asked for, and closing its generator cancels it.
    Trust what a stream has yielded only once it has ended without an error.
    """

    def __init__(
        self,
        address: str | Sequence[str],
        *,
        token: str | None = None,
        tls: Tls | bool = False,
        timeout: float | None = None,
        channel_options: Mapping[str, int | str] | None = None,
    ) -> None:
        """Connects on first use.

        Args:
            address: host:port, any other gRPC target, or several ip:port, listed or joined with commas.
            token: A bearer token. Without `tls` it travels in the clear.
            tls: True to trust the usual authorities, or the certificates to use.
            timeout: Seconds for each call but a stream, retries included. By default there is no limit.
            channel_options: Options of grpcio, which override the client's own.
        """
        self._channel = open_channel(address, token, tls, timeout, dict(channel_options or {}))
        self.coding = CodingServiceStub(self._channel)
        """Every call of CodingService, on whole requests and replies."""
        self.objects = ObjectServiceStub(self._channel)
        """The same for ObjectService."""

    def close(self) -> None:
        self._channel.close()

    def __enter__(self) -> "Client":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def encode(self, code: str, data: bytes | bytearray | memoryview) -> Stripe:
        """Turns an object into n shards. Keep all the rest of the stripe as the object's manifest."""
        return self.coding.Encode(stripe_pb2.EncodeRequest(code=code, data=_bytes(data))).stripe

    def decode(self, stripe: Stripe, range: ByteRange | None = None) -> bytes:
        """The object, or a range of it. `coding.Decode` also says which shards were damaged."""
        return self.coding.Decode(stripe_pb2.DecodeRequest(stripe=stripe, range=range)).data

    def plan_repair(
        self, code: str, lost: Iterable[int], want: Iterable[int] = (), costs: Iterable[float] = ()
    ) -> stripe_pb2.PlanRepairResponse:
        """Says which shards to `read` in order to rebuild those in `want`; by default all that are lost."""
        request = stripe_pb2.PlanRepairRequest(code=code, lost=lost, want=want, costs=costs)
        return self.coding.PlanRepair(request)

    def repair(self, stripe: Stripe, want: Iterable[int] = ()) -> RepairResponse:
        """Rebuilds the `shards` in `want`; by default all that are missing or corrupt."""
        return self.coding.Repair(stripe_pb2.RepairRequest(stripe=stripe, want=want))

    def repair_from(self, manifest: Stripe, lost: Iterable[int], read: ShardReader) -> RepairResponse:
        """Rebuilds the lost shards, and calls `read(index, offset, length)` only for the shards, or the parts
        of them, that a plan names. It plans again round a helper that is corrupt or raises OSError. If too
        few are left then, it raises that error."""
        return repair_from(self.coding, manifest, lost, read)

    def encode_stream(
        self, code: str, file: Reader, stripe_size: int = 0
    ) -> Generator[EncodeStreamResponse, None, None]:
        """Encodes a file of any size. Store each message whole: besides `stripe`, it has the links that
        expose a missing, misplaced or foreign stripe."""
        first = stream_pb2.EncodeStreamRequest(code=code, stripe_size=stripe_size)
        return converse(self.coding.EncodeStream, pieces(first, file))

    def decode_stream(
        self,
        stripes: Iterable[EncodeStreamResponse],
        on_damage: Callable[[stream_pb2.DecodeStreamResponse], object] | None = None,
    ) -> Generator[bytes, None, None]:
        """Yields the object, from what is left of the messages of `encode_stream`, in order.
        `on_damage` is told of each stripe that was decoded in spite of damage."""
        requests = (request_for(stream_pb2.DecodeStreamRequest, stored) for stored in stripes)
        with closing(converse(self.coding.DecodeStream, requests)) as replies:
            for reply in replies:
                if on_damage and (reply.corrupt or reply.HasField("manifest_damage")):
                    on_damage(reply)
                yield reply.data

    def repair_stream(
        self, stripes: Iterable[EncodeStreamResponse], want: Iterable[int] = ()
    ) -> Generator[stream_pb2.RepairStreamResponse, None, None]:
        """Repairs each stripe in turn, as `repair` does."""
        wanted = list(want)

        def requests() -> Iterator[stream_pb2.RepairStreamRequest]:
            for stored in stripes:
                request = request_for(stream_pb2.RepairStreamRequest, stored)
                request.want.extend(wanted)
                yield request

        return converse(self.coding.RepairStream, requests())

    def encode_batch(self, code: str, objects: Iterable[bytes]) -> list[Stripe | CallError]:
        """Encodes many small objects in one call. An item that fails has its error in its place."""
        requests = (stripe_pb2.EncodeRequest(code=code, data=_bytes(data)) for data in objects)
        results = self.coding.EncodeBatch(batch_pb2.EncodeBatchRequest(requests=requests)).results
        return [it.response.stripe if it.HasField("response") else item_error(it.error) for it in results]

    def decode_batch(self, stripes: Iterable[Stripe]) -> list[bytes | CallError]:
        """Decodes many small stripes in one call."""
        requests = (stripe_pb2.DecodeRequest(stripe=stripe) for stripe in stripes)
        results = self.coding.DecodeBatch(batch_pb2.DecodeBatchRequest(requests=requests)).results
        return [it.response.data if it.HasField("response") else item_error(it.error) for it in results]

    def repair_batch(
        self, stripes: Iterable[Stripe], want: Iterable[int] = ()
    ) -> list[RepairResponse | CallError]:
        """Repairs many small stripes in one call. `coding.RepairBatch` takes a `want` for each."""
        wanted = list(want)
        requests = (stripe_pb2.RepairRequest(stripe=stripe, want=wanted) for stripe in stripes)
        results = self.coding.RepairBatch(batch_pb2.RepairBatchRequest(requests=requests)).results
        return [it.response if it.HasField("response") else item_error(it.error) for it in results]

    def encode_object(
        self, source: str, shards: ShardSet, *, overwrite: bool = False
    ) -> object_pb2.EncodeObjectResponse:
        """Turns a file in one of the server's stores into shard files. Keep the reply's `shards`."""
        request = object_pb2.EncodeObjectRequest(source=source, shards=shards, overwrite=overwrite)
        return self.objects.EncodeObject(request)

    def repair_object(
        self, shards: ShardSet, want: Iterable[int] = (), *, costs: Iterable[float] = (), scrub: bool = False
    ) -> object_pb2.RepairObjectResponse:
        """Rebuilds absent or damaged shard files in place."""
        request = object_pb2.RepairObjectRequest(shards=shards, want=want, costs=costs, scrub=scrub)
        return self.objects.RepairObject(request)

    def decode_object(
        self, shards: ShardSet, target: str, *, range: ByteRange | None = None, overwrite: bool = False
    ) -> object_pb2.DecodeObjectResponse:
        """Writes the object, or a range of it, to a stored file."""
        request = object_pb2.DecodeObjectRequest(
            shards=shards, target=target, range=range, overwrite=overwrite
        )
        return self.objects.DecodeObject(request)

    def verify_object(self, shards: ShardSet) -> object_pb2.VerifyObjectResponse:
        """Reads every shard file and scrubs it."""
        return self.objects.VerifyObject(object_pb2.VerifyObjectRequest(shards=shards))

    def convert_object(self, shards: ShardSet, to: ShardSet) -> object_pb2.ConvertObjectResponse:
        """Adds the shard files that an object lacks under another code."""
        return self.objects.ConvertObject(object_pb2.ConvertObjectRequest(shards=shards, to=to))

    def put(
        self,
        name: str | ShardSet,
        source: Reader | bytes | bytearray | memoryview,
        *,
        min_spare: int | None = None,
        overwrite: bool = False,
    ) -> object_pb2.PutObjectResponse:
        """Stores bytes or a binary file as VAULT/KEY, or in any set of shards.
        If the source fails, nothing is stored, and its error is raised."""
        file = BytesIO(source) if isinstance(source, bytes | bytearray | memoryview) else source
        if not hasattr(file, "read"):
            raise TypeError(f"source must be bytes or a binary file, not {type(source).__name__}")
        first = object_pb2.PutObjectRequest(shards=shard_set(name), min_spare=min_spare, overwrite=overwrite)
        return put(self._channel, first, file)

    def put_file(self, name: str | ShardSet, path: str | PathLike[str]) -> object_pb2.PutObjectResponse:
        """Stores the file at a path."""
        with Path(path).open("rb") as file:
            return self.put(name, file)

    def get(
        self, name: str | ShardSet, target: Writer, *, range: ByteRange | None = None
    ) -> object_pb2.GetObjectResponse:
        """Writes the object, or a range of it, to a binary file, and returns the server's findings.
        If it raises, the target holds only a part."""
        request = object_pb2.GetObjectRequest(shards=shard_set(name), range=range)
        return receive(converse(lambda _: self.objects.GetObject(request), iter([request])), target)

    def get_file(
        self, name: str | ShardSet, path: str | PathLike[str], *, range: ByteRange | None = None
    ) -> object_pb2.GetObjectResponse:
        """The same into a path. The file appears, or is replaced, only once it is whole."""
        with whole_file(Path(path)) as file:
            return self.get(name, file, range=range)

    def delete(self, name: str | ShardSet) -> object_pb2.DeleteObjectResponse:
        """Removes the object. It is no error if there is none."""
        return self.objects.DeleteObject(object_pb2.DeleteObjectRequest(shards=shard_set(name)))

    # This comes last, because it hides the built-in `list` from any annotation below it.
    def list(self, vault: str, prefix: str = "", *, page_size: int = 0) -> Iterator[object_pb2.ListedObject]:
        """Yields a vault's objects in order, and asks for a page only when the one before is used up."""
        request = object_pb2.ListObjectsRequest(vault=vault, prefix=prefix, limit=page_size)
        while True:
            page = self.objects.ListObjects(request)
            yield from page.objects
            if not page.next_page_token:
                return
            request.page_token = page.next_page_token
