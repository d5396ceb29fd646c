/** Views of a code with parts. Its outline settles which losses it survives, and its cut computes the bytes. */
import { range } from '../algebra/integers';
import { type Cut, globalChecksOf, type Structure } from './linear-code';
import type { PartRead } from './plan';

/** With the values that are not stored, and those of a second code in a conversion, they must number in 16 bits. */
export const MAX_COORDINATES = 1 << 15;

const outlines = new WeakMap<Structure, Structure>();

export function cutOf({ whole }: Structure): Cut | undefined {
  return 'cut' in whole ? whole.cut : undefined;
}

/** A code without parts that has the same groups and survives the same losses. Its parities have other bytes. */
export function outlineOf<S extends Structure>(code: S): S {
  if (!cutOf(code)) return code;
  if (!outlines.has(code)) outlines.set(code, { ...code, parts: 1, whole: globalChecksOf(code) });
  return outlines.get(code) as S;
}

export function coordinatesOf(shards: readonly number[], parts: number): number[] {
  return shards.flatMap((shard) => range(shard * parts, (shard + 1) * parts));
}

/** @param coordinates Ascending. */
export function toPartReads(coordinates: Iterable<number>, parts: number): PartRead[] {
  const reads: { index: number; parts: number[] }[] = [];
  for (const coordinate of coordinates) {
    const index = Math.floor(coordinate / parts);
    if (reads.at(-1)?.index !== index) reads.push({ index, parts: [] });
    reads.at(-1)!.parts.push(coordinate % parts);
  }
  return reads;
}
