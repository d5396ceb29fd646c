/** Finds damage from the parity checks alone, and locates it when the distance allows. */
import { groupsOf } from '../code/groups';
import type { LinearCode } from '../code/linear-code';
import { type Allocate, type CallOptions, pause } from './call';
import type { Shards } from './engine';
import { indicesOf, locate } from './locate';
import type { Checker, Programs } from './programs';

/** Checks are tested this many bytes at a time, which bounds the memory of a scrub. */
const SCRUB_BYTES = 128 << 10;
const BYTES_PER_TURN = 8 << 20;

/** The bytes of each shard that are tested at once. Checks on parts reach all over a shard. */
export function scrubRun(parts: number, size: number): number {
  return parts > 1 ? size : Math.min(size, SCRUB_BYTES);
}

function firstDifference(a: Uint8Array, b: Uint8Array): number {
  let [from, to] = [0, a.length];
  while (to - from > 1) {
    const middle = (from + to) >>> 1;
    if (Buffer.compare(a.subarray(from, middle), b.subarray(from, middle)) === 0) from = middle;
    else to = middle;
  }
  return from;
}

/** The offset of a byte, from `start` on, at which the shards break some check, or -1. */
async function findBrokenOffset(
  { program, targets }: Checker,
  shards: Shards,
  start: number,
  scratch: readonly Uint8Array[],
  call: CallOptions,
): Promise<number> {
  const [size, run] = [shards[targets[0]]!.length, scratch[0].length];
  for (let from = start, bytes = 0; from < size; from += run) {
    const given = size <= run ? shards : shards.map((shard) => shard?.subarray(from, from + run));
    const expected = [...given];
    targets.forEach((target, i) => (expected[target] = scratch[i].subarray(0, size - from)));
    await program.runAsync(expected);
    const broken = targets.find((target) => Buffer.compare(given[target]!, expected[target]!) !== 0);
    if (broken !== undefined) return from + firstDifference(given[broken]!, expected[broken]!);
    if ((bytes += shards.length * run) < BYTES_PER_TURN || from + run >= size) continue;
    bytes = 0;
    await pause(call);
  }
  return -1;
}

/** A proven distance of the code cut down to these shards. */
function distanceAmong(code: LinearCode, present: readonly number[]): number {
  let distance = code.distance.lower - (code.n - present.length);
  for (const level of code.levels) {
    for (const group of groupsOf(level, present[0])) {
      if (!present.every((shard) => groupsOf(level, shard).includes(group))) continue;
      distance = Math.max(distance, level.delta - (group.shards.length - present.length));
    }
  }
  return distance;
}

/**
 * The shards that break the parity checks, and those that take part in checks that hold. Undefined if the two cannot
 * be told apart: an answer is given only when it is the one explanation with fewer than half the distance of bad shards.
 */
export async function scrub(
  programs: Programs,
  given: Readonly<Shards>,
  size: number,
  allocate: Allocate,
  call: CallOptions,
  locates: boolean,
): Promise<{ damaged: number[]; confirmed: ReadonlySet<number> } | undefined> {
  const shards = [...given];
  const present = indicesOf(shards);
  const damaged: number[] = [];
  let scratch: Uint8Array[] | undefined;
  for (let start = 0; ;) {
    const checker = programs.checker(indicesOf(shards), call.budget);
    // Leaving a shard out never adds a check, so the first round needs the most memory.
    scratch ??= allocate(checker.targets.length, scrubRun(programs.code.parts, size));
    const offset =
      checker.targets.length > 0 ? await findBrokenOffset(checker, shards, start, scratch, call) : -1;
    if (offset < 0) return { damaged, confirmed: checker.involved };
    const distance = distanceAmong(programs.code, present) - 2 * damaged.length;
    const found = locates ? await locate(programs.code, shards, offset, distance, call) : undefined;
    if (!found?.length) return undefined;
    for (const shard of found) shards[shard] = undefined;
    damaged.push(...found);
    start = offset - (offset % scratch[0].length);
  }
}
