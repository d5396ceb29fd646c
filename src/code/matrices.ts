/**
 * Dense views of a code, for display and for searches. Nothing that encodes or repairs needs them. Those of a code
 * with parts treat each coordinate as a shard.
 */
import { range } from '../algebra/integers';
import { at, createMatrix, type Matrix, rowOf } from '../algebra/matrix';
import { Budget } from './budget';
import { Echelon } from './echelon';
import { globalChecksOf, type Structure } from './linear-code';
import { cutOf } from './parts';
import { directSteps } from './peel';
import { renumber, stepsOf } from './relation';
import { encodingSteps } from './schedule';
import { solveWhole } from './solve';

function sizesOf(code: Structure): { n: number; k: number; parts: number } {
  const parts = cutOf(code)?.parts ?? 1;
  return { n: code.n * parts, k: code.k * parts, parts };
}

/** (n - k) x k: row i gives parity shard k + i in terms of the data shards. Do not write to it. */
export function parityMatrix(code: Structure, budget = new Budget()): Matrix {
  if ('parity' in code.whole) return code.whole.parity.matrix;
  const { n, k, parts } = sizesOf(code);
  budget.require('a dense matrix of this code', { bytes: 2 * k * (n - k) });
  const matrix = createMatrix(n - k, k);
  const steps =
    parts > 1
      ? directSteps(code.field, encodingSteps(code, budget), budget)
      : solveWhole(code, (shard) => shard, new Set(range(k, n)), budget);
  for (const step of steps) {
    const row = rowOf(matrix, step.target - k);
    step.sources.forEach((source, j) => (row[source] = step.coefficients[j]));
  }
  return matrix;
}

/** k x n, starting with the identity. */
export function generatorMatrix(code: Structure, budget = new Budget()): Matrix {
  const { n, k } = sizesOf(code);
  budget.require('the generator matrix of this code', { bytes: 2 * k * n });
  const parity = parityMatrix(code, budget);
  return createMatrix(k, n, (i, j) => (j < k ? Number(i === j) : at(parity, j - k, i)));
}

/** (n - k) x n, of full rank. The checks of the innermost groups come first, and the global ones last. */
export function parityCheckMatrix(code: Structure, budget = new Budget()): Matrix {
  const [{ field }, { n, k, parts }] = [code, sizesOf(code)];
  budget.require('the parity-check matrix of this code', { bytes: 2 * (n - k) * n });
  const matrix = createMatrix(n - k, n);
  const echelon = new Echelon(field, n, (shard) => shard, budget);
  const offer = (shards: ArrayLike<number>, coefficients: ArrayLike<number>): void => {
    if (!echelon.addCheck(shards, coefficients)) return;
    const row = rowOf(matrix, echelon.size - 1);
    for (let j = 0; j < shards.length; j++) row[shards[j]] = coefficients[j];
  };
  const whole =
    parts > 1
      ? { parity: { sources: range(k), targets: range(k, n), matrix: parityMatrix(code, budget) } }
      : globalChecksOf(code);
  const layers = range(parts).map((part) => range(code.n).map((shard) => shard * parts + part));
  const relations = [
    ...code.levels.flatMap(({ groups }) =>
      groups.flatMap((group) => layers.map((layer) => renumber(group, layer))),
    ),
    ...('parity' in whole ? [whole.parity] : []),
  ];
  for (const { target, sources, coefficients } of relations.flatMap(stepsOf)) {
    offer([...sources, target], [...coefficients.map((c) => field.neg(c)), 1]);
  }
  if ('checks' in whole) for (const check of whole.checks) offer(check.shards, check.coefficients);
  return matrix;
}
