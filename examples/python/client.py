"""Stores a file as shards through lrcd, repairs them and decodes them."""

import os
import sys
from pathlib import Path

import lrcd
from lrcd.v1.stripe_pb2 import DecodeRequest


def shard_path(folder: Path, index: int | None) -> Path:
    return folder / f"disk-{index}" / "shard"


def write(path: Path, data: bytes) -> None:
    """Leaves either the old file or the whole new one."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{path.name}.{os.getpid()}.partial")
    with partial.open("wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
    partial.replace(path)


def load(folder: Path, indices: list[int]) -> lrcd.Stripe:
    """The manifest, with those of the shards that can be read."""
    stripe = lrcd.Stripe.FromString((folder / "manifest").read_bytes())
    for index in indices:
        try:
            stripe.shards.add(index=index, data=shard_path(folder, index).read_bytes())
        except OSError:
            print("unreadable", index)
    return stripe


def survey(folder: Path) -> tuple[list[int], list[int]]:
    """The shards that are there, and those that are missing or of the wrong size. It opens none."""
    manifest = load(folder, [])
    paths = {index: shard_path(folder, index) for index in range(len(manifest.checksums))}
    present = [i for i, path in paths.items() if path.exists() and path.stat().st_size == manifest.shard_size]
    return present, [i for i in paths if i not in present]


def store(client: lrcd.Client, code: str, file: Path, folder: Path) -> None:
    if (folder / "manifest").exists():
        raise FileExistsError(f"{folder} already holds an object")
    stripe = client.encode(code, file.read_bytes())
    for shard in stripe.shards:
        write(shard_path(folder, shard.index), shard.data)
    del stripe.shards[:]
    write(folder / "manifest", stripe.SerializeToString())
    print("stored", len(stripe.checksums), "shards")


def repair(client: lrcd.Client, folder: Path) -> None:
    def read(index: int, offset: int, length: int) -> bytes:
        with shard_path(folder, index).open("rb") as file:
            return os.pread(file.fileno(), length, offset)

    _, lost = survey(folder)
    while lost:
        reply = client.repair_from(load(folder, []), lost, read)
        for shard in reply.shards:
            write(shard_path(folder, shard.index), shard.data)
        print("read", *reply.read)
        print("rebuilt", *lost)
        # A helper that proved corrupt is rebuilt next.
        lost = list(reply.corrupt)


def decode(client: lrcd.Client, folder: Path, file: Path) -> None:
    present, _ = survey(folder)
    reply = client.coding.Decode(DecodeRequest(stripe=load(folder, present)))
    if reply.corrupt:
        print("corrupt", *reply.corrupt)
    write(file, reply.data)
    print("decoded", len(reply.data), "bytes")


def connect(address: str) -> lrcd.Client:
    return lrcd.Client(address, token=os.environ.get("LRCD_AUTH_TOKEN"), timeout=300)


try:
    match sys.argv[1:]:
        case [address, "store", code, file, folder]:
            store(connect(address), code, Path(file), Path(folder))
        case [address, "repair", folder]:
            repair(connect(address), Path(folder))
        case [address, "decode", folder, file]:
            decode(connect(address), Path(folder), Path(file))
        case _:
            sys.exit("usage: client ADDRESS (store CODE FILE FOLDER | repair FOLDER | decode FOLDER FILE)")
except lrcd.CallError as error:
    facts = [f"  {key}={value}" for key, value in sorted(error.metadata.items())]
    sys.exit("\n".join([str(error), f"reason: {error.reason or ''}", *facts]))
except OSError as error:
    sys.exit(str(error))
