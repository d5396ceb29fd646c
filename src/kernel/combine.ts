/** One step over one block, in JavaScript, with a loop for each kind of field and no call inside any. */
import type { Field } from '../algebra/field';
import type { SlotSteps } from './slots';

/** Slot i has `count` symbols from `i * stride` on. */
export interface Block {
  readonly symbols: Uint8Array | Uint16Array;
  /** The same memory. Slots start on a word, and have room to end on one. */
  readonly words: Int32Array;
  readonly stride: number;
  readonly count: number;
}

type Combine = (block: Block, steps: SlotSteps, step: number) => void;

let scratch = new ArrayBuffer(0);
let floats = new Float64Array(scratch);
let integers = new Int32Array(scratch);

/** Makes room for running totals, in either view. */
function reserve(count: number): void {
  if (floats.length >= count) return;
  scratch = new ArrayBuffer(8 * count);
  floats = new Float64Array(scratch);
  integers = new Int32Array(scratch);
}

/** Each of these adds a multiple of `count` words at `source` to those at `target`. */
function addWords(words: Int32Array, target: number, source: number, count: number): void {
  for (let i = 0; i < count; i++) words[target + i] ^= words[source + i];
}

function addByteProducts(
  words: Int32Array,
  target: number,
  source: number,
  count: number,
  products: Uint8Array,
  row: number,
): void {
  for (let i = 0; i < count; i++) {
    const word = words[source + i];
    words[target + i] ^=
      products[row | (word & 255)] |
      (products[row | ((word >> 8) & 255)] << 8) |
      (products[row | ((word >> 16) & 255)] << 16) |
      (products[row | (word >>> 24)] << 24);
  }
}

function addWideProducts(
  words: Int32Array,
  target: number,
  source: number,
  count: number,
  { exp, log }: Field,
  factor: number,
): void {
  const shift = log[factor];
  for (let i = 0; i < count; i++) {
    const word = words[source + i];
    words[target + i] ^= exp[shift + log[word & 65535]] | (exp[shift + log[word >>> 16]] << 16);
  }
}

function binary(field: Field): Combine {
  const isWide = field.q > 256;
  const products = new Uint8Array(isWide ? 0 : 256 * field.q);
  // A row is made when it is first needed, and then has its coefficient in column 1.
  const rowOf = (factor: number): number => {
    const row = 256 * factor;
    if (products[row + 1] === 0) for (let i = 1; i < field.q; i++) products[row + i] = field.mul(factor, i);
    return row;
  };
  return (block, { targets, starts, sources, coefficients }, step) => {
    const { words } = block;
    const stride = block.stride >> (isWide ? 1 : 2);
    const count = Math.ceil(block.count / (isWide ? 2 : 4));
    const target = targets[step] * stride;
    words.fill(0, target, target + count);
    for (let term = starts[step]; term < starts[step + 1]; term++) {
      const source = sources[term] * stride;
      const factor = coefficients[term];
      if (factor === 1) addWords(words, target, source, count);
      else if (isWide) addWideProducts(words, target, source, count, field, factor);
      else addByteProducts(words, target, source, count, products, rowOf(factor));
    }
  };
}

/** Products are below 2^32, so a double holds their total exactly and one reduction is enough. */
function prime({ p }: Field): Combine {
  return ({ symbols, stride, count }, { targets, starts, sources, coefficients }, step) => {
    reserve(count);
    const totals = floats.fill(0, 0, count);
    const end = starts[step + 1];
    let term = starts[step];
    for (; term + 3 <= end; term += 3) {
      const x = sources[term] * stride;
      const y = sources[term + 1] * stride;
      const z = sources[term + 2] * stride;
      const a = coefficients[term];
      const b = coefficients[term + 1];
      const c = coefficients[term + 2];
      for (let i = 0; i < count; i++) {
        totals[i] += a * symbols[x + i] + b * symbols[y + i] + c * symbols[z + i];
      }
    }
    for (; term < end; term++) {
      const source = sources[term] * stride;
      const factor = coefficients[term];
      for (let i = 0; i < count; i++) totals[i] += factor * symbols[source + i];
    }
    const target = targets[step] * stride;
    for (let i = 0; i < count; i++) symbols[target + i] = totals[i] - Math.floor(totals[i] / p) * p;
  };
}

/**
 * Gives each base-p digit a lane of an integer, with a spare top bit, and adds all the digits at once. Biased so,
 * a lane's top bit is set when it has reached p. The widest case, GF(3^10), takes 30 bits.
 */
function oddExtension({ p, m, q, exp, log }: Field): Combine {
  const top = 32 - Math.clz32(p);
  const lane = top + 1;
  let ones = 0;
  for (let digit = 0; digit < m; digit++) ones |= 1 << (digit * lane);
  const bias = ones * ((1 << top) - p);
  const spread = new Int32Array(q);
  for (let value = 1; value < q; value++) {
    spread[value] = (spread[Math.floor(value / p)] << lane) | (value % p);
  }
  const powers = new Int32Array(3 * q).map((_, power) => spread[exp[power]]);

  return ({ symbols, stride, count }, { targets, starts, sources, coefficients }, step) => {
    reserve(count);
    const totals = integers.fill(0, 0, count);
    for (let term = starts[step]; term < starts[step + 1]; term++) {
      const source = sources[term] * stride;
      const shift = log[coefficients[term]];
      for (let i = 0; i < count; i++) {
        const total = totals[i] + powers[shift + log[symbols[source + i]]];
        totals[i] = total - Math.imul(((total + bias) >> top) & ones, p);
      }
    }
    const target = targets[step] * stride;
    const digitMask = (1 << top) - 1;
    for (let i = 0; i < count; i++) {
      let value = 0;
      for (let at = (m - 1) * lane; at >= 0; at -= lane) value = value * p + ((totals[i] >> at) & digitMask);
      symbols[target + i] = value;
    }
  };
}

const combiners = new WeakMap<Field, Combine>();

export function combinerFor(field: Field): Combine {
  let combine = combiners.get(field);
  if (!combine) {
    combine = field.p === 2 ? binary(field) : field.m === 1 ? prime(field) : oddExtension(field);
    combiners.set(field, combine);
  }
  return combine;
}
