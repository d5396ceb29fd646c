/**
 * A faster encoder for long codes that evaluate products of two kinds of function: r that vary within a group, and
 * others that are constant on it. Most codes on curves are such. Their parity matrix, cut into blocks by the groups,
 * has block (a, b) equal to a number times U(a) W(b), so encoding can go in three small stages: W within each data
 * group, the numbers across the groups, and U within each parity group. That takes about 1/r of the terms.
 *
 * The factors are read from the parity matrix and checked against every entry, so the bytes cannot differ.
 */
import type { Field } from '../algebra/field';
import { range } from '../algebra/integers';
import { at, createMatrix, type Matrix, rowOf, rowReduce } from '../algebra/matrix';
import { type Budget, MAX_SHARDS } from './budget';
import type { Level, Structure } from './linear-code';
import type { Step } from './plan';
import { toStep } from './relation';
import { encodingSteps } from './schedule';

/** A smaller matrix is fast as it is. */
const LEAST_TERMS = 4096;
/** These bound the kernel's scratch memory, and the time that the check takes. */
const MAX_SCRATCH = 8192;
const MAX_DIMENSION = 32;

/** The r independent shards of each group. */
interface Blocks {
  readonly r: number;
  readonly data: readonly (readonly number[])[];
  readonly parity: readonly (readonly number[])[];
}

/** Undefined unless the groups split into those of data and those of parity, and factors would halve the work. */
function blocksOf({ n, k }: Structure, { r, groups }: Level): Blocks | undefined {
  const lists = groups.map(({ sources }) => sources);
  const data = lists.filter((list) => list.length === r && list.every((shard) => shard < k));
  const parity = lists.filter((list) => list.length === r && list.every((shard) => shard >= k));
  const rows = r * parity.length;
  const isSplit = r * data.length === k && new Set([...data, ...parity].flat()).size === k + rows;
  const fits = r <= MAX_DIMENSION && k + rows <= Math.min(MAX_SCRATCH, MAX_SHARDS - n);
  const pays = k * rows >= Math.max(LEAST_TERMS, 2 * ((k * rows) / r + (k + rows) * r));
  return isSplit && fits && pays ? { r, data, parity } : undefined;
}

/** For each block in a band of r rows, the number that `product` must be multiplied by to give it. */
function multiplesOf(field: Field, band: Matrix, product: Matrix): Uint16Array | undefined {
  const r = band.rows;
  const multiples = new Uint16Array(band.columns / r);
  for (let i = 0; i < r; i++) {
    const [wanted, made] = [rowOf(band, i), rowOf(product, i)];
    for (let j = 0; j < made.length; j++) {
      if (made[j] !== 0) multiples[Math.floor(j / r)] ||= field.div(wanted[j], made[j]);
    }
  }
  const isExact = band.data.every(
    (entry, place) =>
      entry === field.mul(multiples[Math.floor((place % band.columns) / r)], product.data[place]),
  );
  return isExact ? multiples : undefined;
}

function factor({ field, n, k }: Structure, matrix: Matrix, { r, data, parity }: Blocks): Step[] | undefined {
  const columns = data.flat();
  const bandOf = (group: readonly number[]): Matrix =>
    createMatrix(r, k, (i, j) => at(matrix, group[i] - k, columns[j]));
  // With W(0) as the identity, the first band reduces to all the W side by side, and each band starts with its U.
  const { matrix: inner, pivots } = rowReduce(field, bandOf(parity[0]));
  if (pivots[r - 1] !== r - 1) return undefined;

  // Each block of data or parity has r scratch slots.
  const scratch = (block: number, strand: number): number => n + block * r + strand;
  const within = data.flatMap((group, b) =>
    range(r).map((s) => toStep(scratch(b, s), group, rowOf(inner, s).subarray(b * r, (b + 1) * r))),
  );
  const across = range(r).map((s) => ({ sources: data.map((_, b) => scratch(b, s)), steps: [] as Step[] }));
  const out: Step[] = [];
  for (const [a, group] of parity.entries()) {
    const band = bandOf(group);
    const product = createMatrix(r, k);
    for (const i of range(r)) {
      for (const s of range(r)) field.addMultiple(rowOf(product, i), rowOf(inner, s), at(band, i, s));
    }
    const multiples = multiplesOf(field, band, product);
    if (!multiples) return undefined;
    const slots = range(r).map((s) => scratch(data.length + a, s));
    across.forEach(({ sources, steps }, s) => steps.push(toStep(slots[s], sources, multiples)));
    out.push(...group.map((shard, i) => toStep(shard, slots, rowOf(band, i).subarray(0, r))));
  }
  const early = [...within, ...across.flatMap(({ steps }) => steps)];
  return [...early.map((step): Step => ({ ...step, scratch: true })), ...out];
}

/** Steps with the result of `encodingSteps`, or undefined if the code has no such factors. */
export function factoredEncoding(code: Structure, budget?: Budget): Step[] | undefined {
  if (!('parity' in code.whole)) return undefined;
  for (const level of [...code.levels].reverse()) {
    const blocks = blocksOf(code, level);
    const steps = blocks && factor(code, code.whole.parity.matrix, blocks);
    if (!steps) continue;
    const done = new Set(blocks.parity.flat());
    return steps.concat(encodingSteps(code, budget, done));
  }
  return undefined;
}
