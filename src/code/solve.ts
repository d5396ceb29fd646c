/** Solves for shards with the checks of several groups, or of the whole code, at once. */
import type { Budget } from './budget';
import { Echelon } from './echelon';
import { outermostGroups } from './groups';
import type { Check, Group, Structure } from './linear-code';
import type { Step } from './plan';
import { type Ranking, solveRelation, stepsOf } from './relation';

export function joinChecks(
  { field, n }: Pick<Structure, 'field' | 'n'>,
  groups: Iterable<Group>,
  checks: readonly Check[],
  rank: Ranking,
  budget: Budget,
): Echelon {
  const echelon = new Echelon(field, n, rank, budget);
  for (const group of groups) for (const step of stepsOf(group)) echelon.addStep(step);
  for (const check of checks) echelon.addCheck(check.shards, check.coefficients);
  return echelon;
}

/** Like `solveRelation`, for joined checks. */
export function solveJoined(echelon: Echelon, rank: Ranking, wanted: Iterable<number>): Step[] {
  return Array.from(wanted)
    .filter((shard) => !echelon.isFree(shard))
    .map((shard) => echelon.express(shard))
    .filter((step) => step.sources.every((source) => rank(source) < Infinity));
}

/** A step for each wanted shard that better-ranked readable shards determine. Rank alone decides which. */
export function solveWhole(
  code: Structure,
  rank: Ranking,
  wanted: ReadonlySet<number>,
  budget: Budget,
): Step[] {
  if ('cut' in code.whole) {
    throw new Error('a code with parts has no checks on whole shards; ask its outline');
  }
  if ('parity' in code.whole) {
    return solveRelation(code.field, code.whole.parity, rank, (shard) => wanted.has(shard), budget);
  }
  const echelon = joinChecks(code, outermostGroups(code.levels), code.whole.checks, rank, budget);
  return solveJoined(echelon, rank, wanted);
}
