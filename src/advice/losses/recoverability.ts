/** The share of loss patterns that a code repairs, for every number of losses at once. */
import type { Field } from '../../algebra/field';
import { choose, range } from '../../algebra/integers';
import { type Matrix, rowOf, transpose } from '../../algebra/matrix';
import type { Random } from '../../algebra/random';
import type { Budget } from '../../code/budget';
import { Quotients } from '../../code/distance/quotients';
import type { LinearCode } from '../../code/linear-code';
import { generatorMatrix, parityCheckMatrix } from '../../code/matrices';
import { outlineOf } from '../../code/parts';
import type { Figure } from '../../gen/lrcd/v1/advice';
import { exactly, shareOf } from './figures';
import { countPatterns } from './patterns';

const WHAT = 'counting the recoverable patterns';
const FEWEST_SAMPLES = 30;
const MOST_SAMPLES = 100_000;
/** Larger matrices are left alone. */
export const MOST_ENTRIES = 1 << 21;

/** Entry i is for i losses, from 0 to n - k + 1, where it is 0. It is undefined where nothing is known. */
export type Curve = (Figure | undefined)[];

/** Entry i counts the independent sets of i vectors, up to `most`. Only independent sets are extended. */
function countIndependent(field: Field, vectors: Matrix, most: number): number[] {
  const quotients = new Quotients(field, vectors);
  const all = Int32Array.from(range(vectors.rows));
  const counts = range(most + 1).map((size) => Number(size === 0));
  const visit = (depth: number, from: number): void => {
    for (let next = from; next < all.length; next++) {
      if (quotients.lead(depth, next) < 0) continue;
      counts[depth + 1]++;
      if (depth + 1 === most) continue;
      quotients.divide(depth, next, all, next + 1, all.length);
      visit(depth + 1, next + 1);
    }
  };
  visit(0, 0);
  return counts;
}

/** How many losses can be counted in full within this much work, and what that takes. */
function countable({ n, k }: LinearCode, allowance: number): { losses: number; work: number } {
  let [losses, work] = [0, 0];
  for (; losses < n - k; losses++) {
    const more = choose(n, losses + 1) * (30 + 3 * (n - k - losses));
    if (work + more > allowance) break;
    work += more;
  }
  return { losses, work };
}

/**
 * Returns a function that loses shards in a random order, and says how many were lost before data was. It works on
 * the shorter vectors: lost columns of the checks must stay independent, or kept columns of the generator must span.
 */
function lossSampler(code: LinearCode, random: Random, budget: Budget): () => number {
  const { field, n, k } = code;
  const byChecks = n - k <= k;
  const matrix = transpose((byChecks ? parityCheckMatrix : generatorMatrix)(outlineOf(code), budget));
  const size = matrix.columns;
  const vectors = range(n).map((shard) => rowOf(matrix, shard));
  // Entry i of the basis has its leading 1 at place i.
  const basis = range(size).map(() => new Uint16Array(size));
  let spare = new Uint16Array(size);
  return () => {
    const filled = new Uint8Array(size);
    let [rank, taken, work] = [0, 0, 200];
    while (rank < size) {
      const pick = taken + random.below(n - taken);
      [vectors[taken], vectors[pick]] = [vectors[pick], vectors[taken]];
      spare.set(vectors[taken++]);
      let lead = 0;
      for (; lead < size && (spare[lead] === 0 || filled[lead]); lead++) {
        if (spare[lead] === 0) continue;
        field.addMultiple(spare, basis[lead], field.neg(spare[lead]), lead);
        work += 10 + 3 * (size - lead);
      }
      work += 80 + 4 * size;
      if (lead < size) {
        field.scale(spare, field.inv(spare[lead]));
        [basis[lead], spare] = [spare, basis[lead]];
        filled[lead] = 1;
        rank++;
      } else if (byChecks) break;
    }
    budget.spend(WHAT, work);
    return byChecks ? rank : n - taken;
  };
}

/**
 * Counts the patterns of as many losses as the allowance covers, and samples the rest with as much again.
 * @param allowance Fixed by the caller, so that the figures do not depend on the budget.
 */
export function recoverability(code: LinearCode, allowance: number, random: Random, budget: Budget): Curve {
  const { n, k, field, distance } = code;
  const curve: Curve = range(n - k + 2).map((losses) =>
    losses < distance.lower ? exactly(1) : losses > n - k ? exactly(0) : undefined,
  );
  const counted = countable(code, allowance);
  if (counted.losses >= distance.lower && n * (n - k) <= MOST_ENTRIES) {
    budget.spend(WHAT, counted.work);
    countIndependent(field, transpose(parityCheckMatrix(outlineOf(code), budget)), counted.losses).forEach(
      (count, losses) => (curve[losses] ??= exactly(count / countPatterns(n, losses))),
    );
  }
  const size = Math.min(k, n - k);
  if (!curve.includes(undefined) || n * size > MOST_ENTRIES || size ** 3 * FEWEST_SAMPLES > 8 * allowance) {
    return curve;
  }
  const sample = lossSampler(code, random, budget);
  const lasted = new Array<number>(n - k + 1).fill(0);
  let samples = 0;
  const end = budget.spent + allowance;
  for (; samples < FEWEST_SAMPLES || (samples < MOST_SAMPLES && budget.spent < end); samples++) {
    lasted[sample()]++;
  }
  for (let losses = n - k, survived = 0; losses > 0; losses--) {
    survived += lasted[losses];
    curve[losses] ??= shareOf(survived, samples, false);
  }
  return curve;
}
