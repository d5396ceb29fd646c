/** Plans a change from one code to another with the same data shards. It sees indices only, never bytes. */
import { isDeepStrictEqual } from 'node:util';
import { range } from '../algebra/integers';
import { createMatrix, rowOf } from '../algebra/matrix';
import { invalid } from '../errors';
import { Budget } from './budget';
import { cheapestPlan } from './cheapest';
import { planWithParts } from './convert-parts';
import type { Level, LinearCode, Structure } from './linear-code';
import { parityMatrix } from './matrices';
import { cutOf, outlineOf } from './parts';
import type { Plan } from './plan';
import { renumber } from './relation';

export interface Conversion {
  /** The shards that are the same under both codes, by their index in the new one. */
  readonly kept: readonly number[];
  /** For each of `kept`, its index in the old code. */
  readonly keptFrom: readonly number[];
  /** The shards of the new code to compute. */
  readonly written: readonly number[];
  /** The numbers that a plan gives the written shards: those after the last of the old code. */
  readonly targets: readonly number[];
  plan(lost: readonly number[], budget: Budget): Plan;
}

export function sharesData(from: Structure, to: Structure): boolean {
  return from.k === to.k && from.field.id === to.field.id;
}

/** For each shard of `to`, the shard of `from` that is the same but for the mixing of its parts. */
function twinsOf(from: Structure, to: Structure, budget: Budget): (number | undefined)[] {
  const { k } = from;
  if ([from, to].some((code) => cutOf(code) && !cutOf(code)!.unmixed)) {
    return range(to.n).map((shard) => (shard < k ? shard : undefined));
  }
  budget.spend('comparing the two codes', k * (from.n + to.n - 2 * k));
  const [old, fresh] = [from, to].map((code) => {
    const parity = parityMatrix(outlineOf(code), budget);
    return range(parity.rows).map((i) => {
      const { buffer, byteOffset, byteLength } = rowOf(parity, i);
      return Buffer.from(buffer, byteOffset, byteLength).toString('latin1');
    });
  });
  const byRow = new Map(old.map((row, i) => [row, k + i]));
  return [...range(k), ...fresh.map((row, i) => (row === old[i] ? k + i : byRow.get(row)))];
}

function isMixed(code: Structure, shard: number): boolean {
  const { parts = 1, unmixed } = cutOf(code) ?? {};
  return range(shard * parts, (shard + 1) * parts).some((at) => unmixed && unmixed[at] !== at);
}

/** For each shard of `to`, the shard of `from` with the same bytes: the one of the same index where there is a choice. */
export function sameShards(from: Structure, to: Structure, budget = new Budget()): (number | undefined)[] {
  if (cutOf(from) && from.n === to.n && isDeepStrictEqual(cutOf(from), cutOf(to))) return range(to.n);
  return twinsOf(from, to, budget).map((twin, shard) =>
    twin === undefined || isMixed(from, twin) || isMixed(to, shard) ? undefined : twin,
  );
}

/** The old code with the written shards after its last. Converting is repairing those. */
function jointOf(
  from: Structure,
  to: Structure,
  same: readonly (number | undefined)[],
  budget: Budget,
): Structure {
  const { k } = from;
  const written = range(to.n).filter((shard) => same[shard] === undefined);
  const n = from.n + written.length;
  budget.require('converting between these codes', { shards: n, bytes: 2 * k * (n - k) });
  const numbers = same.map((shard) => shard ?? 0);
  written.forEach((shard, i) => (numbers[shard] = from.n + i));
  const matrix = createMatrix(n - k, k);
  matrix.data.set(parityMatrix(from, budget).data);
  const fresh = parityMatrix(to, budget);
  written.forEach((shard, i) => rowOf(matrix, from.n - k + i).set(rowOf(fresh, shard - k)));
  // Where two new shards are copies of one old shard, a group would name that shard twice.
  const isOneToOne = new Set(numbers).size === to.n;
  const levels = (isOneToOne ? to.levels : []).map((level): Level => ({
    ...level,
    groups: level.groups.map((group) => ({
      ...renumber(group, numbers),
      shards: group.shards.map((shard) => numbers[shard]).sort((a, b) => a - b),
    })),
  }));
  const parity = { sources: range(k), targets: range(k, n), matrix };
  return { field: from.field, n, k, levels, whole: { parity }, coordinates: range(n) };
}

/** @throws INCOMPATIBLE_CODES unless the two have the same k and field. */
export function conversionOf(from: LinearCode, to: LinearCode, budget = new Budget()): Conversion {
  if (!sharesData(from, to)) {
    const [a, b] = [from, to].map(({ k, field }) => `k=${k} over GF(${field.q})`);
    throw invalid(
      'INCOMPATIBLE_CODES',
      `shards are kept only between codes of the same k and field, but these have ${a} and ${b}` +
        `${a === b ? ' with another polynomial' : ''}; decode and encode again, or use ConvertObject`,
    );
  }
  const same = sameShards(from, to, budget);
  const kept = range(to.n).filter((shard) => same[shard] !== undefined);
  const written = range(to.n).filter((shard) => same[shard] === undefined);
  const common = {
    kept,
    keptFrom: kept.map((shard) => same[shard]!),
    written,
    targets: range(from.n, from.n + written.length),
  };
  if (from.parts > 1 || to.parts > 1) {
    const twins = twinsOf(from, to, budget);
    return { ...common, plan: (lost, on) => planWithParts(from, to, written, twins, lost, on) };
  }
  const joint = jointOf(from, to, same, budget);
  const costs = new Array<number>(joint.n).fill(1);
  return { ...common, plan: (lost, on) => cheapestPlan(joint, lost, common.targets, costs, on) };
}

/** Computes the written shards from as few of the old ones as can be found, reading none in `lost`. */
export function conversionPlan(conversion: Conversion, lost: readonly number[], budget = new Budget()): Plan {
  return conversion.plan(lost, budget);
}

export function planConversion(from: LinearCode, to: LinearCode, budget = new Budget()): Conversion & Plan {
  const conversion = conversionOf(from, to, budget);
  return { ...conversion, ...conversionPlan(conversion, [], budget) };
}
