/** The parity checks among some shards, as steps that compute the surplus ones from the others. */
import { range } from '../algebra/integers';
import type { Budget } from './budget';
import type { LinearCode } from './linear-code';
import { cutOf, outlineOf } from './parts';
import { peelShards, stuckShards } from './peel';
import { sourcesOf, type Step } from './plan';
import { planRepair } from './planner';
import { schedule } from './schedule';
import { solveWhole } from './solve';

export interface SpareChecks {
  readonly steps: readonly Step[];
  /** The shards that take part in some check. */
  readonly involved: ReadonlySet<number>;
}

/** Each surplus shard of a code without parts, straight from the first independent ones in `order`. */
export function directChecks(code: LinearCode, order: readonly number[], budget: Budget): Step[] {
  const places = new Array<number>(code.n).fill(Infinity);
  order.forEach((shard, place) => (places[shard] = place));
  return solveWhole(code, (shard) => places[shard], new Set(order), budget);
}

function withInvolved(steps: readonly Step[], checks = steps): SpareChecks {
  return { steps, involved: new Set([...checks.map(({ target }) => target), ...sourcesOf(checks)]) };
}

/** Recomputes, from the first independent shards of `order`, all the others, in few terms. */
export function spareChecks(code: LinearCode, order: readonly number[], budget: Budget): SpareChecks {
  const cut = cutOf(code);
  if (!cut && code.distance.lower === code.n - code.k + 1) {
    // Any k shards are independent, and the planner may have a faster way than elimination.
    const basis = new Set(order.slice(0, code.k));
    const others = range(code.n).filter((shard) => !basis.has(shard));
    return withInvolved(planRepair(code, others, order.slice(code.k), { budget }).steps);
  }
  const direct = directChecks(outlineOf(code), order, budget);
  const surplus = direct.map((step) => step.target);
  const known = new Set(order);
  for (const shard of surplus) known.delete(shard);
  if (cut) {
    const solution = peelShards(code.field, cut, [...known], surplus, budget);
    // With too few shards to decode, the outline may have checks that the code lacks.
    const stuck = stuckShards(solution, cut);
    const checks = direct.filter(({ target }) => !stuck.includes(target));
    const targets = checks.map(({ target }) => target);
    const { steps } = stuck.length > 0 ? peelShards(code.field, cut, [...known], targets, budget) : solution;
    return withInvolved(steps, checks);
  }
  const fromDirect = (left: ReadonlySet<number>): Step[] => direct.filter((step) => left.has(step.target));
  return withInvolved(schedule(code, (shard) => known.has(shard), surplus, fromDirect, budget));
}
