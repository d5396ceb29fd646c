/** Finds the known codes that one stripe of unknown origin satisfies. */
import { createHash } from 'node:crypto';
import { fieldById } from '../algebra/field';
import { range } from '../algebra/integers';
import { fromRows, rank } from '../algebra/matrix';
import { LrcdError } from '../errors';
import { parseName } from '../families/names';
import { type Guess, KNOWN_FIELDS, knownCodes } from '../formats/known-codes';
import { allocateShards } from '../stripe/call';
import type { Codec } from '../stripe/codec';
import { bytesToElements } from '../stripe/elements';
import type { Shards } from '../stripe/engine';
import { indicesOf } from '../stripe/locate';
import { scrub } from '../stripe/scrub';
import type { Task } from '../sites/task';

/** The search stops after this many codes, since a long stripe that says little would take hours. */
const MOST_TRIED = 1500;

export interface Identified {
  /** `undecided`: several codes fit, or the data has fewer dimensions than the one that does, or the search was cut short. */
  readonly verdict: 'identified' | 'undecided' | 'unknown';
  /** How many of the shards are independent. No code with a smaller k can fit. */
  readonly rank: number;
  /** Each code that fits, by all its names. One that only adds freedom to another is left out. */
  readonly matches: string[][];
  readonly isComplete: boolean;
}

function orderOf({ code }: Codec): readonly number[] {
  return code.family === 'ceph' ? code.coordinates : range(code.n);
}

/** Whether some parity check covers the shards, and all hold. They are in the order of the system that has the code. */
async function satisfies(codec: Codec, stored: Readonly<Shards>, task: Task): Promise<boolean> {
  const shards = orderOf(codec).map((position) => stored[position]);
  const size = stored.find(Boolean)!.length;
  const call = task.call();
  const outcome = await scrub(
    codec.programs,
    shards,
    size,
    (count, bytes) => allocateShards(count, bytes, call),
    call,
    false,
  );
  return outcome !== undefined && outcome.confirmed.size > 0;
}

/** A stripe of noise, which no code satisfies but this one and those that contain it. */
function witnessOf(codec: Codec): Shards {
  const shards = range(codec.code.n).map((shard) => createHash('sha512').update(`${shard}`).digest());
  codec.encodeInto(shards);
  return shards.map((_, position) => shards[orderOf(codec).indexOf(position)]);
}

/** @param shards All of one even size, in the order in which they are stored. Those that are missing are undefined. */
export async function identify(shards: Readonly<Shards>, task: Task): Promise<Identified> {
  const present = indicesOf(shards).map((index) => shards[index]!);
  const ranks = KNOWN_FIELDS.map((id) => {
    const field = fieldById(id);
    return rank(field, fromRows(present.map((shard) => bytesToElements(field, shard))));
  });
  const least = Math.min(...ranks);
  if (least === 0) return { verdict: 'undecided', rank: 0, matches: [], isComplete: false };

  const built = new Set<string>();
  const fitting = async (name: string, stripe: Readonly<Shards>): Promise<Codec | undefined> => {
    try {
      const { canonical } = parseName(name);
      built.add(canonical);
      const codec = await task.codecOf(canonical);
      await task.advance(0);
      return (await satisfies(codec, stripe, task)) ? codec : undefined;
    } catch (error) {
      if (error instanceof LrcdError && error.status === 'INVALID_ARGUMENT') return undefined;
      throw error;
    }
  };
  const found: { codec: Codec; witness: Shards; names: string[] }[] = [];
  const tryOut = async ({ name, start }: Guess, k: number, stripe: Readonly<Shards>): Promise<void> => {
    const first = start && stripe.slice(0, parseName(start).values.n as number);
    if (first && indicesOf(first).length > k && !(await fitting(start, first))) return;
    const codec = await fitting(name, stripe);
    if (!codec) return;
    for (const { codec: other, witness, names } of found) {
      if (!(await satisfies(codec, witness, task))) continue;
      if (other.code.k === k && !names.includes(codec.code.name)) names.push(codec.code.name);
      return;
    }
    found.push({ codec, witness: witnessOf(codec), names: [codec.code.name] });
  };

  task.start('Identifying');
  let k = least;
  // Shards that span a whole code rule out every other, so then the search ends.
  const isSpanned = (): boolean => found.some(({ codec }) => codec.code.k === least);
  for (; k < present.length && !isSpanned() && built.size < MOST_TRIED; k++) {
    const fields = KNOWN_FIELDS.filter((_, i) => ranks[i] <= k);
    for (const guess of fields.flatMap((id) => knownCodes(id, shards.length, k))) {
      await tryOut(guess, k, shards);
    }
  }
  // HDFS has no file for an empty data block, so one run of missing files may be the last of the data.
  const [first, last] = [shards.indexOf(undefined), shards.lastIndexOf(undefined)];
  if (first >= least && last < shards.length - 1 && last - first + 1 === shards.length - present.length) {
    const filled = shards.map((shard) => shard ?? new Uint8Array(present[0].length));
    for (const guess of knownCodes(256, shards.length, last + 1)) await tryOut(guess, last + 1, filled);
  }
  const isComplete = isSpanned() || k >= present.length;
  const isCertain = isSpanned() && found.length === 1;
  const verdict = isCertain ? 'identified' : found.length > 0 || !isComplete ? 'undecided' : 'unknown';
  return { verdict, rank: least, matches: found.map(({ names }) => names), isComplete };
}
