/** What the bounds need to know about a code, and how to read it off the groups of a real one. */
import { largest, range, sum } from '../../algebra/integers';
import { at, createMatrix, rank } from '../../algebra/matrix';
import { listed } from '../../errors';
import { eliminationCost } from '../budget';
import { groupsOf, isNested, parentsOf } from '../groups';
import type { Group, Level, Structure } from '../linear-code';

export interface LevelProfile {
  /** Unknown for some codes that are only described. */
  readonly size?: number;
  readonly r: number;
  readonly delta: number;
  /** Which shards the groups are known to hold: every one, enough to determine the data, or fewer. */
  readonly reach: 'all' | 'data' | 'some';
  /** Where it is unknown whether the groups determine the data: the largest distance if they do not. */
  readonly distanceIfShort?: number;
}

export interface Profile {
  readonly n: number;
  readonly k: number;
  readonly q?: number;
  /** Of each shard; 1 by default. */
  readonly parts?: number;
  /** Innermost first. */
  readonly levels: readonly LevelProfile[];
  /** Each group is determined by the groups of the level below that lie within it. */
  readonly nested: boolean;
  /** Each level holds a partition of the shards into groups of its full size, which refines that of the next. */
  readonly partitioned: boolean;
  /** Every shard has this many disjoint repair sets, at least two, of at most r shards each. */
  readonly availability?: { readonly sets: number; readonly r: number };
  /** The time steps of a tail-biting convolutional code. */
  readonly period?: number;
}

/** For a caller's levels. Sizes that double from level to level pass the largest n by then. */
export const MAX_LEVELS = 16;

/** A rank that costs more than this is not worth a bound that may not apply. */
const RANK_WORK = 2e7;

type Layout = Pick<Structure, 'n' | 'k' | 'levels'> & Partial<Pick<Structure, 'field' | 'whole'>>;

/** Some nonzero codeword vanishes on groups of rank below k, and on enough further shards to bring that to k - 1. */
function distanceIfShort(k: number, { r, delta, groups }: Level, held: number, others: number): number {
  const ranks = groups.map(({ shards }) => Math.min(r, Math.max(0, shards.length - delta + 1)));
  return others - (k - 1 - Math.min(k - 1, held, sum(ranks)));
}

function coverOf(code: Layout, level: Level): Pick<LevelProfile, 'reach' | 'distanceIfShort'> {
  const held = new Uint8Array(code.n);
  for (const { shards } of level.groups) for (const shard of shards) held[shard] = 1;
  const count = sum(held);
  if (count === code.n) return { reach: 'all' };
  // Only a code that has been built is known to keep its data in the first k shards.
  if (code.whole) return { reach: reachOf(code, held) };
  return { reach: 'some', distanceIfShort: distanceIfShort(code.k, level, count, code.n - count) };
}

function reachOf({ n, k, field, whole }: Layout, held: Uint8Array): LevelProfile['reach'] {
  if (held.indexOf(0) >= k) return 'data';
  if (!field || !whole || !('parity' in whole)) return 'some';
  const data = range(k).filter((shard) => !held[shard]);
  const parities = range(n - k).filter((row) => held[k + row]);
  if (parities.length < data.length || eliminationCost(parities.length, data.length).work > RANK_WORK) {
    return 'some';
  }
  const minor = createMatrix(parities.length, data.length, (i, j) =>
    at(whole.parity.matrix, parities[i], data[j]),
  );
  return rank(field, minor) === data.length ? 'data' : 'some';
}

/** For each group of `outer`, the groups of `inner` that lie within it. */
function children(inner: Level, outer: Level): Map<Group, Group[]> {
  const found = new Map(outer.groups.map((group): [Group, Group[]] => [group, []]));
  for (const group of inner.groups) {
    for (const parent of parentsOf(group, outer)) found.get(parent)!.push(group);
  }
  return found;
}

function determinesParents(n: number, families: Map<Group, Group[]>): boolean {
  const marks = new Int32Array(n);
  return [...families].every(([parent, groups], i) => {
    for (const { shards } of groups) for (const shard of shards) marks[shard] = i + 1;
    return parent.sources.every((shard) => marks[shard] === i + 1);
  });
}

/** Picks disjoint full groups, first come first served, from the outermost level in. */
function holdsPartitions(
  n: number,
  levels: readonly Level[],
  families: readonly Map<Group, Group[]>[],
): boolean {
  let offered = levels.at(-1)?.groups ?? [];
  for (let i = levels.length - 1; i >= 0; i--) {
    const taken = new Uint8Array(n);
    const picked = offered.filter(({ shards }) => {
      if (shards.length < levels[i].size || shards.some((shard) => taken[shard])) return false;
      for (const shard of shards) taken[shard] = 1;
      return true;
    });
    if (taken.includes(0)) return false;
    if (i > 0) offered = picked.flatMap((group) => families[i - 1].get(group)!);
  }
  return levels.length > 0;
}

/** Counts for each shard, smallest first, the groups that have only that shard in common. */
function availabilityOf({ n, levels }: Layout): Profile['availability'] {
  if (isNested(levels)) return undefined;
  const repairing = levels.filter(({ delta }) => delta > 1);
  const around = range(n).map((shard) => repairing.flatMap((level) => groupsOf(level, shard)));
  const dimensions = new Map(
    repairing.flatMap(({ groups, r }) => groups.map((group) => [group, Math.min(r, group.sources.length)])),
  );
  const entangled = new Map<Group, Set<Group>>();
  const sharesTwo = (group: Group, other: Group): boolean => {
    if (!entangled.has(group)) {
      const [once, twice] = [new Set<Group>(), new Set<Group>()];
      for (const shard of group.shards) {
        for (const met of around[shard]) (once.has(met) ? twice : once).add(met);
      }
      entangled.set(group, twice);
    }
    return entangled.get(group)!.has(other);
  };
  const chosen: Group[][] = [];
  let sets = Infinity;
  for (const groups of around) {
    const apart: Group[] = [];
    for (const group of groups.toSorted((a, b) => dimensions.get(a)! - dimensions.get(b)!)) {
      if (!apart.some((other) => sharesTwo(other, group))) apart.push(group);
    }
    sets = Math.min(sets, apart.length);
    if (sets < 2) return undefined;
    chosen.push(apart);
  }
  return { sets, r: Math.max(1, largest(chosen.map((apart) => dimensions.get(apart[sets - 1])!))) };
}

/** The work of `profileOf` on a caller's groups. It grows quickly with the number of groups that hold one shard. */
export function profileCost(n: number, groups: readonly (readonly number[])[]): number {
  const counts = new Float64Array(n);
  for (const group of groups) for (const shard of group) counts[shard]++;
  return sum(counts.map((count) => count * count * (100 + count)));
}

/** The first rule that a caller's groups break. */
export function brokenGroupRule(
  n: number,
  groups: readonly (readonly number[])[],
  key: string,
): string | undefined {
  for (const [i, group] of groups.entries()) {
    const outside = group.find((member) => member >= n);
    if (outside !== undefined) return `${key}[${i}] holds ${outside}, but its entries must be below n=${n}`;
    if (group.length < 2) return `${key}[${i}] must have at least 2 entries, not ${group.length}`;
    if (new Set(group).size < group.length) {
      return `${key}[${i}] must not repeat an entry, as ${listed(group)} does`;
    }
  }
  return undefined;
}

/** It errs only towards fewer bounds: whatever it reports of the groups is so. */
export function profileOf(code: Layout): Profile {
  const { n, k, field, levels } = code;
  const families = levels.slice(1).map((outer, i) => children(levels[i], outer));
  return {
    n,
    k,
    q: field?.q,
    levels: levels.map((level) => ({
      size: level.size,
      r: Math.max(1, level.r),
      delta: level.delta,
      ...coverOf(code, level),
    })),
    nested: families.every((family) => determinesParents(n, family)),
    partitioned: holdsPartitions(n, levels, families),
    availability: availabilityOf(code),
  };
}
