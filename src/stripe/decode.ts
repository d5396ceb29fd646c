/** Decode and Verify of a stripe that a caller sends. Verify calls it recoverable exactly when Decode succeeds. */
import { ascending, range } from '../algebra/integers';
import { invalid, LrcdError } from '../errors';
import type { ByteRange, DecodeResponse, VerifyResponse } from '../gen/lrcd/v1/stripe';
import { allocateShards, type CallOptions, eachShard } from './call';
import { bytesToElements } from './elements';
import { checkPadding, examine, type Examined, isVouchedFor } from './examine';
import { asFields, NO_BYTES } from './input';
import type { Programs } from './programs';
import { receive, type StripeInput } from './receive';

/** @returns The first byte, and the one after the last. */
export function boundsOf(part: Partial<ByteRange> | undefined, total: number): [number, number] {
  const fields = asFields(part ?? {}, 'range', ['offset', 'length'], ['offset', 'length']);
  const { offset = 0, length } = fields as Partial<ByteRange>;
  const end = length === undefined ? total : offset + length;
  if (
    Number.isInteger(offset) &&
    Number.isInteger(length ?? 0) &&
    0 <= offset &&
    offset <= end &&
    end <= total
  ) {
    return [offset, end];
  }
  const asked = length === undefined ? `offset ${offset}` : `offset ${offset} with length ${length}`;
  throw invalid(
    'BAD_RANGE',
    `range must lie within the ${total} bytes of the object, but ${asked} does not`,
    {
      field: 'range',
      offset,
      end,
      total,
    },
  );
}

/** Gets the data shards that hold these bytes of the object. Returns those, and the given shards that they came from. */
async function obtainBytes(
  { engine, contradiction, doubt }: Examined,
  start: number,
  end: number,
): Promise<{ holding: number[]; used: number[] }> {
  if (contradiction) throw contradiction;
  const { manifest } = engine;
  const holding = manifest.holding(start, end);
  checkPadding(engine);
  // With no length and no shards there is no telling that the object is empty, so every data shard is needed.
  const isUnknown = manifest.length === undefined && manifest.size === 0;
  const plan = await engine.obtain(isUnknown ? range(manifest.code.k) : holding);
  if (plan) checkPadding(engine);
  if (doubt) throw doubt;
  const lost = new Set(engine.lost);
  return { holding, used: [...holding.filter((index) => !lost.has(index)), ...(plan?.read ?? [])] };
}

export async function decode(
  programs: Programs,
  given: StripeInput,
  part: Partial<ByteRange> | undefined,
  call: CallOptions,
): Promise<DecodeResponse> {
  const received = receive(programs.code, given, true);
  const { symbolic, objectLength, sliceSize, size } = received.manifest;
  if (symbolic && part) throw invalid('BAD_RANGE', 'range applies to bytes, but these shards hold symbols');
  const [start, end] = boundsOf(part, objectLength);
  const examined = await examine(programs, received, call);
  const { engine, manifestDamage } = examined;
  engine.lend(received.partial);
  const { holding, used } = await obtainBytes(examined, start, end);

  const [data] = allocateShards(1, end - start, call);
  await eachShard(holding, size, call, (index) => {
    const from = index * sliceSize;
    const piece = engine.manifest.slice(index, engine.shards[index]!);
    data.set(piece.subarray(Math.max(0, start - from), end - from), Math.max(0, from - start));
  });
  const found = { corrupt: ascending(engine.corrupt), manifestDamage, verified: isVouchedFor(engine, used) };
  return symbolic
    ? { data: NO_BYTES, symbols: bytesToElements(programs.code.field, data), ...found }
    : { data, symbols: [], ...found };
}

export async function verify(
  programs: Programs,
  given: StripeInput,
  call: CallOptions,
): Promise<VerifyResponse> {
  const received = receive(programs.code, given);
  const examined = await examine(programs, received, call, true);
  const { engine, contradiction, doubt, manifestDamage } = examined;
  const { manifest } = engine;
  let failure: LrcdError | undefined;
  try {
    const { holding } = await obtainBytes(examined, 0, manifest.objectLength);
    await eachShard(holding, manifest.size, call, (index) => manifest.slice(index, engine.shards[index]!));
  } catch (error) {
    if (!(error instanceof LrcdError) || error.status !== 'FAILED_PRECONDITION') throw error;
    failure = error;
  }
  const isSound = !contradiction && !doubt && !manifestDamage && failure?.reason !== 'CHECKSUM_MISMATCH';
  return {
    consistent: isSound && engine.corrupt.size === 0,
    corrupt: ascending(engine.corrupt),
    missing: range(programs.code.n).filter((index) => !received.shards[index]),
    recoverable: !failure,
    manifestDamage,
  };
}
