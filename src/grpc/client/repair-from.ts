/** A repair that fetches no more than its plan names. */
import { type PlanRepairResponse, RepairResponse, Shard, type Stripe } from '../../gen/lrcd/v1/stripe';
import type { Client } from '../client';
import { CallError } from './call-error';
import type { CallOptions } from './options';
import { wrongType } from './requests';

export interface RepairFromRequest {
  /** The stripe, with or without shards. */
  readonly manifest: Partial<Stripe>;
  readonly lost: readonly number[];
  /** Gives `length` bytes of a shard, from `offset` on, or throws. Several shards are read at once. */
  readonly read: (index: number, offset: number, length: number) => Uint8Array | Promise<Uint8Array>;
}

/** Joins the parts. Those that adjoin are one read. */
async function fetchParts(
  { read }: RepairFromRequest,
  index: number,
  parts: readonly number[],
  partSize: number,
): Promise<Uint8Array> {
  const pieces: Uint8Array[] = [];
  for (let first = 0, end = 1; first < parts.length; first = end++) {
    while (parts[end] === parts[end - 1] + 1) end++;
    const length = (end - first) * partSize;
    const piece = await read(index, parts[first] * partSize, length);
    if (piece.length !== length) {
      throw new Error(`a read of ${length} bytes of shard ${index} gave ${piece.length}`);
    }
    pieces.push(piece);
  }
  return pieces.length === 1 ? pieces[0] : Buffer.concat(pieces);
}

function union(...lists: Iterable<number>[]): number[] {
  return [...new Set(lists.flatMap((list) => [...list]))].sort((a, b) => a - b);
}

/**
 * Rebuilds the lost shards, and reads only the shards, or the parts of them, that a plan names. It plans again round a
 * helper that is corrupt or cannot be read. If too few are left then, it throws the reader's error.
 */
export async function repairFrom(
  client: Client,
  request: RepairFromRequest,
  options?: CallOptions,
): Promise<RepairResponse> {
  const { manifest, lost: want } = request;
  if (typeof request.read !== 'function') throw wrongType('request.read', 'a function', request.read);
  if (!Array.isArray(want)) throw wrongType('request.lost', 'a list', want);
  const { code, shardSize = 0, length } = manifest ?? {};
  if (shardSize === 0 && length !== 0) throw wrongType('request.manifest.shardSize', 'above 0', shardSize);
  if (want.length === 0) return RepairResponse.create();
  const unreadable = new Map<number, unknown>();
  let corrupt: number[] = [];
  let inParts = true;

  async function helper(
    { read, parts: count, partReads }: PlanRepairResponse,
    place: number,
  ): Promise<Shard> {
    const index = read[place];
    const parts =
      inParts && count > 1 && partReads[place].parts.length < count ? partReads[place].parts : undefined;
    const data = await fetchParts(request, index, parts ?? [0], parts ? shardSize / count : shardSize);
    return Shard.create({ index, data, parts });
  }

  for (;;) {
    const lost = union(want, corrupt, unreadable.keys());
    const plan = await client.planRepair({ code, lost, want }, options).catch((error: CallError) => {
      // What could not be read is not known to be lost.
      throw unreadable.size > 0 && error.reason === 'NOT_ENOUGH_SHARDS' ? [...unreadable.values()][0] : error;
    });
    const fetched = await Promise.all(
      plan.read.map((index, place) =>
        helper(plan, place).catch((error) => void unreadable.set(index, error)),
      ),
    );
    const shards = fetched.filter((shard) => shard !== undefined);
    if (shards.length < fetched.length) continue;
    try {
      const reply = await client.repair({ stripe: { ...manifest, shards }, want }, options);
      return { ...reply, corrupt: union(corrupt, reply.corrupt) };
    } catch (error) {
      if (!(error instanceof CallError)) throw error;
      const known = union(corrupt, error.metadata.corrupt?.match(/\d+/g)?.map(Number) ?? []);
      if (known.length > corrupt.length) corrupt = known;
      // A part has no digest, so only whole shards can show which is wrong.
      else if (inParts && error.reason === 'CHECKSUM_MISMATCH' && error.metadata.helpful) inParts = false;
      else throw error;
    }
  }
}
