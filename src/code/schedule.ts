/** Turns "these targets from those shards" into cheap steps, by deriving targets from each other. */
import { range } from '../algebra/integers';
import { Budget } from './budget';
import { groupsTouching } from './groups';
import type { Structure } from './linear-code';
import { cutOf } from './parts';
import { peelShards } from './peel';
import type { Step } from './plan';
import { solveRelation } from './relation';
import { solveWhole } from './solve';

/**
 * Gives as many targets as possible a short step within a group, innermost level first. Such a step may use
 * targets that are left for later, so the steps run in the opposite order: outermost first.
 *
 * @param direct Steps straight from the known shards, for the targets that no group can supply.
 */
export function schedule(
  code: Structure,
  isKnown: (shard: number) => boolean,
  targets: Iterable<number>,
  direct: (left: ReadonlySet<number>) => Step[],
  budget: Budget,
): Step[] {
  const left = new Set(targets);
  const rank = (shard: number): number =>
    left.has(shard) ? code.n + shard : isKnown(shard) ? shard : Infinity;
  const stages: Step[][] = [];
  for (const level of code.levels) {
    for (const group of groupsTouching(level, left)) {
      const steps = solveRelation(code.field, group, rank, (shard) => left.has(shard), budget);
      for (const step of steps) left.delete(step.target);
      stages.push(steps);
    }
  }
  if (left.size > 0) stages.push(direct(left));
  return stages.reverse().flatMap((steps) => steps.sort((a, b) => a.target - b.target));
}

/** The steps that compute every parity shard from the data shards, but for those that are `done` already. */
export function encodingSteps(
  code: Structure,
  budget = new Budget(),
  done: ReadonlySet<number> = new Set(),
): Step[] {
  const cut = cutOf(code);
  if (cut) return [...peelShards(code.field, cut, range(code.k), range(code.k, code.n), budget).steps];
  const rank = (shard: number): number => (shard < code.k ? shard : Infinity);
  return schedule(
    code,
    (shard) => shard < code.k || done.has(shard),
    range(code.k, code.n).filter((shard) => !done.has(shard)),
    (left) => solveWhole(code, rank, left, budget),
    budget,
  );
}
