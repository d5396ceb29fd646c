"""Makes the calls that the suites ask for. The drivers in the other languages print the same."""

import os
import sys
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path

from google.protobuf.message import Message

import lrcd

CODE = "lrc:n=15,k=8,r=4"


def show(*words: object) -> None:
    print(*(str(word).replace(",", "") for word in words))


def describe(error: lrcd.CallError) -> str:
    return f"{error.status} {error.reason or ''} {error.helpful} {error.corrupt} {error.request_id or ''}"


def read_stripes(path: str) -> Iterator[lrcd.EncodeStreamResponse]:
    with Path(path).open("rb") as file:
        while size := file.read(4):
            yield lrcd.EncodeStreamResponse.FromString(file.read(int.from_bytes(size, "big")))


def write_messages(path: str, messages: Iterable[Message]) -> None:
    with Path(path).open("wb") as file:
        for message in messages:
            file.write(message.ByteSize().to_bytes(4, "big") + message.SerializeToString())


class Zeros:
    """Fails once it has given `limit` bytes."""

    def __init__(self, limit: int) -> None:
        self.limit, self.given = limit, 0

    def read(self, size: int) -> bytes:
        if self.given >= self.limit:
            raise EOFError("the disk broke")
        self.given += size
        return bytes(size)


def vault_step(client: lrcd.Client, step: str, name: str, argument: str) -> object:
    match step:
        case "put":
            return client.put_file(name, argument).sha256
        case "put-broken":
            return client.put(name, Zeros(1 << 20))
        case "get":
            return client.get_file(name, argument).length
        case "get-range":
            with Path(argument).open("wb", buffering=0) as file:
                return client.get(name, file, range=lrcd.ByteRange(offset=5, length=10)).length
        case "delete":
            return len(client.delete(name).deleted)
        case _:
            listed = islice(client.list("main", name, page_size=2), int(argument))
            return f"[{' '.join(it.key for it in listed)}]"


def run(client: lrcd.Client) -> None:
    match sys.argv[1:]:
        case ["round-trip", source, target]:
            stripe = client.encode(CODE, Path(source).read_bytes())
            lost = stripe.shards.pop(3)
            show(list(client.plan_repair(CODE, [3]).read), int(client.repair(stripe, [3]).shards[0] == lost))
            Path(target).write_bytes(client.decode(stripe))
        case ["decode", source]:
            client.decode(lrcd.Stripe.FromString(Path(source).read_bytes()))
        case ["encode-stream", source, target]:
            with Path(source).open("rb") as file:
                write_messages(target, client.encode_stream(CODE, file, 1 << 20))
        case ["decode-stream", source, target]:
            with Path(target).open("wb") as out:
                stripes = read_stripes(source)
                out.writelines(client.decode_stream(stripes, lambda it: show(it.sequence, list(it.corrupt))))
        case ["repair-stream", source, target]:
            write_messages(target, client.repair_stream(read_stripes(source), [3]))
        case ["broken-source"]:
            try:
                for stored in client.encode_stream(CODE, Zeros(5 << 20)):
                    if stored.last:
                        show("last")
            except EOFError as error:
                show(error)
        case ["leave"]:
            zeros = Zeros(1 << 30)
            for _ in client.encode_stream(CODE, zeros):
                break
            show(zeros.given >> 20)
            sys.stdout.flush()
            sys.stdin.read()
        case ["batches"]:
            encoded = client.encode_batch(CODE, [b"one", b"two", b"three"])
            batch = [it for it in encoded if isinstance(it, lrcd.Stripe)]
            del batch[0].shards[3:5]
            del batch[1].shards[:8]
            for data in client.decode_batch(batch):
                show(describe(data) if isinstance(data, lrcd.CallError) else data.decode())
            for it in client.repair_batch(batch[:2], [3]):
                show(it.reason if isinstance(it, lrcd.CallError) else [shard.index for shard in it.shards])
            for refused in client.encode_batch("lrc:n=15,k=13,r=4", [b"one"]):
                show(refused.status if isinstance(refused, lrcd.CallError) else "encoded")
        case ["objects", store, folder]:
            locations = [f"store/{folder}/{index}" for index in range(16)]
            old = lrcd.ShardSet(locations=locations[:14], code="reedSolomon:n=14,k=10,matrix=vandermonde")
            old.format = "raw"
            old = client.encode_object("store/object", old).shards
            new = lrcd.ShardSet(locations=locations, format="raw", length=old.length, unit=old.unit)
            new.code = "retrofit:k=10,parities=4,matrix=vandermonde,localGroups=2"
            converted = client.convert_object(old, new)
            Path(store, folder, "3").unlink()
            missing = client.verify_object(converted.shards).missing
            repaired = client.repair_object(converted.shards).repaired
            client.decode_object(converted.shards, f"store/{folder}/copy")
            show(list(converted.written), list(missing), list(repaired))
        case ["vault", *steps]:
            for at in range(0, len(steps), 3):
                try:
                    show(vault_step(client, *steps[at : at + 3]))
                except lrcd.CallError as error:
                    show(error.status)
                except EOFError as error:
                    show(error)
                except OSError:
                    show("local")
        case _:
            sys.exit("unknown command")


pem = os.environ.get("TLS")
tls = lrcd.Tls(*(Path(pem, name).read_bytes() for name in ("ca", "cert", "key"))) if pem else False
timeout = float(os.environ["TIMEOUT"])
try:
    with lrcd.Client(
        os.environ["ADDRESS"], token=os.environ.get("TOKEN"), tls=tls, timeout=timeout
    ) as client:
        run(client)
except lrcd.CallError as error:
    show(describe(error))
    sys.exit(3)
