/**
 * A ceiling on what `planRepair` charges for any loss that the proven distance covers. Each function mirrors the
 * charges of one of the planner's solvers, so a change to those belongs here too.
 */
import type { Field } from '../algebra/field';
import { largest, range, sum } from '../algebra/integers';
import { groupBy } from '../algebra/lists';
import { pivotWork } from '../algebra/pivots';
import { cauchyPoints, cauchyWork } from './cauchy';
import { SPARSE_COST } from './echelon';
import { isNested, outermostGroups } from './groups';
import { globalChecksOf, type Group, type Level, type LinearCode } from './linear-code';
import { cutOf } from './parts';
import { joinsBlocks, stepWork, VARIABLE_WORK } from './peel';
import type { Relation } from './relation';

/** @param exchanges The most sources that can give way to targets. */
function relationWork(field: Field, { matrix }: Relation, exchanges: number, losses: number): number {
  const { rows, columns } = matrix;
  const most = Math.min(exchanges, rows, columns);
  return cauchyPoints(field, matrix)
    ? cauchyWork(columns, most, Math.min(losses, rows))
    : most * pivotWork(field, rows - 1, columns);
}

/** The most groups of a level that hold one shard. */
function depthOf({ groups }: Level, n: number): number {
  const counts = new Uint32Array(n);
  for (const { shards } of groups) for (const shard of shards) counts[shard]++;
  return largest(counts);
}

/** Gives the sum of the `count` largest values. */
function sumsOfLargest(values: readonly number[]): (count: number) => number {
  const sorted = Float64Array.from(values).sort().reverse();
  return (count) => sum(sorted.subarray(0, count));
}

/** Checks that only mix with each other: how many, over how many shards, and the most terms in one when solved. */
interface Cluster {
  readonly checks: number;
  readonly shards: number;
  readonly terms: number;
}

function clustersOf(groups: readonly Group[], n: number): Cluster[] {
  const parents = Int32Array.from(range(n));
  const rootOf = (shard: number): number => {
    while (parents[shard] !== shard) shard = parents[shard] = parents[parents[shard]];
    return shard;
  };
  for (const { shards } of groups) for (const shard of shards) parents[rootOf(shard)] = rootOf(shards[0]);
  const sizes = new Uint32Array(n);
  for (let shard = 0; shard < n; shard++) sizes[rootOf(shard)]++;
  return groupBy(groups, ({ shards }) => rootOf(shards[0])).map((members) => {
    const shards = sizes[rootOf(members[0].shards[0])];
    const checks = sum(members.map(({ targets }) => targets.length));
    return { checks, shards, terms: members.length === 1 ? members[0].sources.length : shards };
  });
}

/** Joining clusters and then global checks in an `Echelon`, and expressing the lost shards. */
function joinWork(clusters: readonly Cluster[], globals: number, n: number, losses: number): number {
  const held = clusters.map(({ checks, shards, terms }) => Math.min(checks, shards) * terms + shards);
  // Each check meets only the ones before it.
  const local = sum(clusters.map(({ checks, shards, terms }) => checks * ((checks * terms) / 2 + shards)));
  const global = globals * (sum(held) + (globals / 2 + 1) * n);
  const express = globals > 0 ? sum(held) + (globals + 1) * n : largest([1, ...held]);
  return SPARSE_COST * (local + global + losses * express);
}

type Work = (losses: number) => number;

/** Solving the groups of one level that hold a lost shard: once to choose the helpers, and once to shorten the steps. */
function levelWork({ field, n }: LinearCode, level: Level): Work {
  const costliest = sumsOfLargest(
    level.groups.map((group) => relationWork(field, group, Infinity, Infinity)),
  );
  const depth = depthOf(level, n);
  return (losses) => 2 * costliest(losses * depth);
}

/** Joining the groups, of these levels, that hold a lost shard. They are few, or else fall into clusters. */
function linkedWork({ n }: LinearCode, levels: readonly Level[]): Work {
  const groups = levels.flatMap((level) => level.groups);
  const clusters = clustersOf(groups, n);
  const depth = sum(levels.map((level) => depthOf(level, n)));
  const mostShards = sumsOfLargest(groups.map(({ shards }) => shards.length));
  const mostChecks = sumsOfLargest(groups.map(({ targets }) => targets.length));
  return (losses) => {
    const shards = Math.min(n, mostShards(losses * depth));
    const few = { checks: mostChecks(losses * depth), shards, terms: shards };
    return Math.min(joinWork([few], 0, n, losses), joinWork(clusters, 0, n, losses));
  };
}

function wholeWork(code: LinearCode): Work {
  const [{ field, n, levels }, whole] = [code, globalChecksOf(code)];
  if ('checks' in whole) {
    const clusters = clustersOf(outermostGroups(levels), n);
    return (losses) => joinWork(clusters, whole.checks.length, n, losses);
  }
  // Besides the lost data shards, others give way to parity shards that the groups have read already.
  const readEach = isNested(levels) ? largest([0, ...levels.map(({ r }) => r)]) : n;
  return (losses) => relationWork(field, whole.parity, losses * (1 + readEach), losses);
}

/** Choosing among the parts of a code that has them: a bisection of the helpers, for each set of shortcuts. */
function cutWork(code: LinearCode): Work {
  const cut = cutOf(code);
  if (!cut) return () => 0;
  const { blocks, variables, shortcuts } = cut;
  const checks = sum(blocks.map(({ targets }) => targets.length));
  const joined = joinsBlocks(cut)
    ? joinWork([{ checks, shards: variables, terms: variables }], 0, variables, variables)
    : 0;
  // A block is solved again only after it has gained a known member.
  const solving = blocks.map(
    (block) =>
      block.targets.length *
      (stepWork(block.sources.length) + relationWork(code.field, block, Infinity, Infinity)),
  );
  const attempts = 4 + Math.ceil(Math.log2(code.n)) + (joinsBlocks(cut) ? new Set(shortcuts).size : 1);
  const work = attempts * (VARIABLE_WORK * variables + sum(solving) + joined);
  return () => work;
}

function ceilingOf(code: LinearCode): Work {
  const { levels } = code;
  const parts = [wholeWork(code), cutWork(code), ...levels.map((level) => levelWork(code, level))];
  if (!isNested(levels)) parts.push(...levels.map((_, i) => linkedWork(code, levels.slice(0, i + 1))));
  return (losses) => sum(parts.map((part) => part(losses)));
}

/** No repair of up to `losses` shards, with helpers in their default order, is charged more. */
export function worstRepairWork(code: LinearCode, losses = code.distance.lower - 1): number {
  return ceilingOf(code)(losses);
}

/** For the description of a code whose repairs are not sure to fit the work budget: what does, and what to raise. */
export function repairLimitNotes(code: LinearCode, workBudget: number): string[] {
  const tolerated = code.distance.lower - 1;
  const ceiling = ceilingOf(code);
  const needed = ceiling(tolerated);
  if (tolerated === 0 || needed <= workBudget) return [];
  let [fits, tooMany] = [0, tolerated];
  while (tooMany - fits > 1) {
    const losses = (fits + tooMany) >> 1;
    if (ceiling(losses) <= workBudget) fits = losses;
    else tooMany = losses;
  }
  return [
    `This code survives any ${tolerated} losses, but planning the repair of ` +
      `${fits > 0 ? `more than ${fits}` : 'some'} of them may be refused at a work budget of ` +
      `${workBudget.toExponential(1)}. To be sure of every repair, raise --work-budget (workBudget in the library) ` +
      `to ${Math.ceil(needed)}.`,
  ];
}
