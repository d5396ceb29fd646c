"""A repair that fetches no more than its plan names."""

from collections.abc import Callable, Iterable, Sequence

from lrcd._errors import CallError
from lrcd.v1.service_pb2_grpc import CodingServiceStub
from lrcd.v1.stripe_pb2 import PlanRepairRequest, RepairRequest, RepairResponse, Stripe

ShardReader = Callable[[int, int, int], bytes]
"""Takes a shard's index, an offset and a length. It raises OSError if it cannot give those bytes."""


def _fetch(read: ShardReader, index: int, parts: Sequence[int], part_size: int) -> bytes:
    """Parts that adjoin are one read."""
    runs: list[range] = []
    for part in parts:
        first = runs.pop().start if runs and runs[-1].stop == part else part
        runs.append(range(first, part + 1))
    pieces = []
    for run in runs:
        length = len(run) * part_size
        pieces.append(read(index, run.start * part_size, length))
        if len(pieces[-1]) != length:
            raise OSError(f"a read of {length} bytes of shard {index} gave {len(pieces[-1])}")
    return b"".join(pieces)


def repair_from(
    coding: CodingServiceStub, manifest: Stripe, lost: Iterable[int], read: ShardReader
) -> RepairResponse:
    if manifest.shard_size == 0 and (manifest.length > 0 or not manifest.HasField("length")):
        raise ValueError("the manifest needs its shard_size")
    want = list(lost)
    if not want:
        return RepairResponse()
    corrupt: set[int] = set()
    unreadable: dict[int, OSError] = {}
    in_parts = True
    while True:
        avoided = sorted({*want, *corrupt, *unreadable})
        try:
            plan = coding.PlanRepair(PlanRepairRequest(code=manifest.code, lost=avoided, want=want))
        except CallError as error:
            # What could not be read is not known to be lost.
            if unreadable and error.reason == "NOT_ENOUGH_SHARDS":
                raise next(iter(unreadable.values())) from error
            raise
        request = RepairRequest(stripe=manifest, want=want)
        del request.stripe.shards[:]
        for place, index in enumerate(plan.read):
            parts = plan.part_reads[place].parts if in_parts and plan.parts > 1 else None
            try:
                if parts and len(parts) < plan.parts:
                    data = _fetch(read, index, parts, manifest.shard_size // plan.parts)
                    request.stripe.shards.add(index=index, data=data, parts=parts)
                else:
                    request.stripe.shards.add(index=index, data=_fetch(read, index, [0], manifest.shard_size))
            except OSError as error:
                unreadable[index] = error
        if len(request.stripe.shards) < len(plan.read):
            continue
        try:
            reply = coding.Repair(request)
        except CallError as error:
            if not {*error.corrupt} <= corrupt:
                corrupt.update(error.corrupt)
            elif in_parts and error.reason == "CHECKSUM_MISMATCH" and error.helpful:
                # A part has no digest, so only whole shards can show which is wrong.
                in_parts = False
            else:
                raise
            continue
        reply.corrupt[:] = sorted({*corrupt, *reply.corrupt})
        return reply
