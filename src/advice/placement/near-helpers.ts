/** Chooses the helpers of a repair so that little crosses between zones or racks. */
import { range, sum } from '../../algebra/integers';
import { compareKeys, groupBy } from '../../algebra/lists';
import type { Budget } from '../../code/budget';
import { groupsOf, isNested } from '../../code/groups';
import type { LinearCode } from '../../code/linear-code';
import { planRepair, type RepairPlan } from '../../code/planner';
import { solveRelation } from '../../code/relation';
import type { Helpers } from '../losses/reading';
import { helpersOf, placesIn } from '../losses/repair-reads';

/** The zone, or the rack, of each shard. */
export type Domains = readonly (number | string)[];

/**
 * The shard sizes that reach a shard's domain from outside when it is rebuilt there: all that is read, or from each
 * domain a sum of one shard's size, unless what is read there is smaller.
 */
export function crossing(
  shard: number,
  { read, partReads }: Helpers,
  domainOf: Domains,
  parts = 1,
): { reads: number; sums: number } {
  const sent = new Map<number | string, number>();
  read.forEach((helper, i) =>
    sent.set(domainOf[helper], (sent.get(domainOf[helper]) ?? 0) + (partReads?.[i].parts.length ?? parts)),
  );
  sent.delete(domainOf[shard]);
  const counts = [...sent.values()];
  return { reads: sum(counts) / parts, sums: sum(counts.map((count) => Math.min(count, parts))) / parts };
}

/**
 * The survivors, domain by domain: those of the wanted shards first, then those with the most to offer, since a domain
 * sends one sum however many of its shards help.
 * @param tiers Zones, then racks if there are any.
 */
function nearestFirst(
  { n, levels }: LinearCode,
  survivors: readonly number[],
  want: readonly number[],
  tiers: readonly Domains[],
): number[] {
  // A member of a wanted shard's smallest group is worth more than all the shards outside it.
  const worth = new Float64Array(n).fill(1);
  const groups = new Set(
    want.flatMap((shard) => levels.flatMap((level) => groupsOf(level, shard)).slice(0, 1)),
  );
  for (const { shards } of groups) for (const shard of shards) worth[shard] = n;
  const order = (shards: readonly number[], [domainOf, ...inner]: readonly Domains[]): readonly number[] => {
    if (!domainOf || shards.length < 2) return shards;
    const homes = new Set(want.map((shard) => domainOf[shard]));
    return groupBy(shards, (shard) => domainOf[shard])
      .map((held) => ({
        held,
        key: [Number(!homes.has(domainOf[held[0]])), -held.reduce((total, shard) => total + worth[shard], 0)],
      }))
      .sort((a, b) => compareKeys(a.key, b.key))
      .flatMap(({ held }) => order(held, inner));
  };
  return [...order(survivors, tiers)];
}

/** Where groups overlap or cross, the planner takes a shard's first group, and another may lie nearer. */
function fromNearestGroup(
  code: LinearCode,
  shard: number,
  order: readonly number[],
  tiers: readonly Domains[],
  budget: Budget,
): number[] | undefined {
  if (isNested(code.levels)) return undefined;
  const places = placesIn(order, code.n);
  const key = (helpers: number[]): number[] => [
    ...tiers
      .map((domainOf) => crossing(shard, { read: helpers }, domainOf))
      .flatMap(({ sums, reads }) => [sums, reads]),
    helpers.length,
  ];
  return code.levels
    .flatMap((level) => groupsOf(level, shard))
    .flatMap((group) =>
      solveRelation(
        code.field,
        group,
        (other) => places[other],
        (other) => other === shard,
        budget,
      ),
    )
    .map(({ sources }) => Array.from(sources))
    .sort((a, b) => compareKeys(key(a), key(b)))[0];
}

/** The helpers of one lost shard; none if it cannot be repaired. */
export function nearHelpers(
  code: LinearCode,
  shard: number,
  tiers: readonly Domains[],
  budget: Budget,
): Helpers {
  budget.spend('choosing near helpers', 60 * code.n);
  const order = nearestFirst(code, range(code.n).toSpliced(shard, 1), [shard], tiers);
  const read = fromNearestGroup(code, shard, order, tiers, budget);
  return read ? { read } : helpersOf(code, shard, budget, order);
}

/** Like `planRepair`. For one lost shard it reads what `nearHelpers` gives. */
export function nearPlan(
  code: LinearCode,
  lost: readonly number[],
  want: readonly number[],
  zones: Domains,
  budget: Budget,
): RepairPlan {
  const outside = (shards: Set<number>): number[] => range(code.n).filter((shard) => !shards.has(shard));
  const order = nearestFirst(code, outside(new Set([...lost, ...want])), want, [zones]);
  const helpers = want.length === 1 ? fromNearestGroup(code, want[0], order, [zones], budget) : undefined;
  const unread = helpers ? outside(new Set(helpers)) : lost;
  return planRepair(code, unread, want, { budget, preference: placesIn(order, code.n) });
}
