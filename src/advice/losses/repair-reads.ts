/** What repairs read, found by planning them as Repair does. */
import { largest, range } from '../../algebra/integers';
import { Random } from '../../algebra/random';
import { cutSetBound } from '../../code/bounds/cut-set';
import type { Budget } from '../../code/budget';
import { groupsOf, groupsTouching } from '../../code/groups';
import type { LinearCode } from '../../code/linear-code';
import { cutOf, outlineOf, toPartReads } from '../../code/parts';
import { type PlanOptions, planRepair, type RepairPlan, unrecoverable } from '../../code/planner';
import type { Figure, LossAnalysis } from '../../gen/lrcd/v1/advice';
import { exactly, meanOf, shareOf } from './figures';
import { countPatterns, everyPattern, randomPatterns } from './patterns';
import { type Helpers, type Reading, readingOf } from './reading';

const WHAT = 'planning these repairs';
const TRIAL_PLANS = 4;
const PAIR_SAMPLES = 100;
const FEWEST_SAMPLES = 30;
const WORK_PER_PART = 2000;
/** With more parts in all, one repair takes tens of milliseconds to plan. */
const MANY_PARTS = 1024;

/** The planner charges for its algebra alone, which is the smaller part of a short repair. */
function overheadOfPlan({ n, parts }: LinearCode, losses: number, reads = 0): number {
  return n + 8000 + losses * (8000 + 100 * reads) + (parts > 1 ? WORK_PER_PART * n * parts : 0);
}

/** Whether every repair reads k shards, and any k will do. */
function readsAnyK({ n, k, parts, distance, levels }: LinearCode): boolean {
  return parts === 1 && distance.lower > n - k && levels.length === 0;
}

export function isRecoverable(code: LinearCode, lost: readonly number[], budget: Budget): boolean {
  if (lost.length < code.distance.lower) return true;
  if (lost.length > code.n - code.k) return false;
  const outline = outlineOf(code);
  budget.spend(WHAT, overheadOfPlan(outline, lost.length));
  return unrecoverable(outline, lost, lost, { budget }).length === 0;
}

function hasManyParts({ n, parts }: LinearCode): boolean {
  return parts > 1 && n * parts > MANY_PARTS;
}

/** What a lone loss reads if its shortcut meets the cut-set bound. No plan reads less, so none need be made. */
function leastPossible(code: LinearCode, shard: number): Helpers | undefined {
  const { n, k, parts, distance } = code;
  const reads = cutOf(code)?.shortcuts[shard].reads.filter((at) => Math.floor(at / parts) !== shard);
  const bound = cutSetBound(n, k, distance.lower);
  if (!reads || reads.length / parts !== bound || bound >= k) return undefined;
  const partReads = toPartReads(reads.sort(), parts);
  return { read: partReads.map(({ index }) => index), partReads };
}

/** The plan, or undefined when too little is left. */
function tryRepair(
  code: LinearCode,
  lost: readonly number[],
  budget: Budget,
  preference?: PlanOptions['preference'],
): (Helpers & Pick<RepairPlan, 'global'>) | undefined {
  const least = lost.length === 1 ? leastPossible(code, lost[0]) : undefined;
  if (least) {
    budget.spend(WHAT, 30 * code.n * code.parts);
    return { ...least, global: true };
  }
  if (!isRecoverable(code, lost, budget)) return undefined;
  const plan = planRepair(code, lost, lost, { budget, preference });
  budget.spend(WHAT, overheadOfPlan(code, lost.length, plan.read.length));
  return plan;
}

/** Each shard's place in an order of helpers, and Infinity for those left out. */
export function placesIn(order: readonly number[], n: number): Float64Array {
  const places = new Float64Array(n).fill(Infinity);
  order.forEach((shard, place) => (places[shard] = place));
  return places;
}

/**
 * The shards that repair one lost shard; none if it cannot be repaired.
 * @param order Every other shard, the most welcome helpers first.
 */
export function helpersOf(code: LinearCode, shard: number, budget: Budget, order = range(code.n)): Helpers {
  if (readsAnyK(code)) return { read: order.filter((other) => other !== shard).slice(0, code.k) };
  return tryRepair(code, [shard], budget, placesIn(order, code.n)) ?? { read: [] };
}

/** The analysis where the parameters alone settle it. */
function settled(code: LinearCode, losses: number): LossAnalysis | undefined {
  const { n, k } = code;
  const reading = (reads: Figure | undefined): Omit<LossAnalysis, 'recoverable' | 'local'> => ({
    losses,
    patternsTried: 0,
    averageReads: reads,
    averageContacted: reads,
    averageRanges: reads,
    maxReads: reads?.value ?? 0,
    maxCost: reads?.value ?? 0,
  });
  if (losses > n - k) return { ...reading(undefined), recoverable: exactly(0), local: undefined };
  return readsAnyK(code) ? { ...reading(exactly(k)), recoverable: exactly(1), local: exactly(0) } : undefined;
}

/** The least that one repair of this many losses takes. */
export function leastWorkPerRepair(code: LinearCode, losses: number): number {
  return settled(code, losses) ? 0 : overheadOfPlan(code, losses);
}

/** The work of one repair of this many losses, from a few trials. */
export function workPerRepair(code: LinearCode, losses: number, random: Random, budget: Budget): number {
  if (settled(code, losses)) return 0;
  const before = budget.spent;
  const trials = hasManyParts(code) ? 1 : TRIAL_PLANS;
  for (const lost of randomPatterns(code.n, losses, trials, random)) tryRepair(code, lost, budget);
  return (budget.spent - before) / trials;
}

/** Tries every pattern of this many losses when there are at most `samples`, and otherwise that many at random. */
export function analyzeLosses(
  code: LinearCode,
  losses: number,
  samples: number,
  random: Random,
  budget: Budget,
): LossAnalysis {
  const known = settled(code, losses);
  if (known) return known;
  const exact = countPatterns(code.n, losses) <= samples;
  const reads: Reading[] = [];
  let [tried, local] = [0, 0];
  for (const lost of exact ? everyPattern(code.n, losses) : randomPatterns(code.n, losses, samples, random)) {
    const plan = tryRepair(code, lost, budget);
    tried++;
    if (!plan) continue;
    reads.push(readingOf(plan, code.parts));
    if (!plan.global) local++;
  }
  const all = (kind: keyof Reading): number[] => reads.map((each) => each[kind]);
  const mean = (kind: keyof Reading, most: number): Figure | undefined =>
    reads.length > 0 ? meanOf(all(kind), most, exact) : undefined;
  const mostContacted = code.parts > 1 ? code.n - losses : code.k;
  return {
    losses,
    recoverable: shareOf(reads.length, tried, exact || losses < code.distance.lower),
    averageReads: mean('cost', code.k),
    averageContacted: mean('contacted', mostContacted),
    averageRanges: mean('ranges', mostContacted * Math.ceil(code.parts / 2)),
    maxReads: Math.max(0, largest(all('contacted'))),
    maxCost: Math.max(0, largest(all('cost'))),
    local: reads.length > 0 ? shareOf(local, reads.length, exact) : undefined,
    patternsTried: tried,
  };
}

/**
 * The mean reads for two losses; undefined if no two can be repaired. Two shards whose innermost groups do not meet
 * are repaired as if each were alone, so only the other pairs need planning.
 * @param reads What the repair of each shard alone reads.
 * @param allowance The work past which pairs are sampled, not counted.
 */
export function twoLossReads(
  code: LinearCode,
  reads: readonly number[],
  allowance: number,
  budget: Budget,
): Figure | undefined {
  const known = settled(code, 2);
  if (known) return known.averageReads;
  const [inner] = code.levels;
  const around = reads.map((_, shard) => (inner?.delta > 1 ? groupsOf(inner, shard) : []));
  const meeting = around.map((groups) =>
    groupsTouching(
      inner,
      groups.flatMap(({ shards }) => shards),
    ),
  );
  const linked: number[][] = [];
  let [total, count] = [0, 0];
  budget.spend(WHAT, 30 * code.n ** 2);
  for (const [a, b] of everyPattern(code.n, 2)) {
    if (around[a].length > 0 && around[b].length > 0 && !around[b].some((group) => meeting[a].has(group))) {
      [total, count] = [total + reads[a] + reads[b], count + 1];
    } else if (linked.push([a, b]) * overheadOfPlan(code, 2, code.k) > allowance) {
      return analyzeLosses(code, 2, hasManyParts(code) ? FEWEST_SAMPLES : PAIR_SAMPLES, new Random(0), budget)
        .averageReads;
    }
  }
  for (const lost of linked) {
    const plan = tryRepair(code, lost, budget);
    if (plan) [total, count] = [total + readingOf(plan, code.parts).cost, count + 1];
  }
  return count > 0 ? exactly(total / count) : undefined;
}
