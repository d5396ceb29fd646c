/** Finite fields of every prime-power order up to 65536. */
import { LRUCache } from 'lru-cache';
import { invalid } from '../errors';
import { conwayPolynomial } from './conway';
import { nearest, primePower, range } from './integers';

export const MAX_FIELD_ORDER = 65536;

/** The id of the GF(65536) that Jerasure and liberasurecode use: its modulus, which is above every order. */
export const JERASURE_FIELD = 0x1100b;

/** Multiplies an element by the root of a monic polynomial. Binary fields, which start-up needs, take a shift. */
function multiplierByX(p: number, modulus: readonly number[]): (element: number) => number {
  const m = modulus.length - 1;
  if (p === 2) {
    const bits = modulus.reduceRight((word, bit) => 2 * word + bit);
    return (element) => (element << 1) ^ (element >> (m - 1) ? bits : 0);
  }
  const top = p ** (m - 1);
  return (element) => {
    const lead = Math.floor(element / top);
    let product = 0;
    for (let i = 0, place = 1; i < m; i++, place *= p) {
      const digit = Math.floor((element * p) / place) % p;
      product += place * ((digit + lead * (p - modulus[i])) % p);
    }
    return product;
  };
}

/**
 * GF(p^m). An element is the integer whose base-p digits are its coefficients modulo a primitive polynomial,
 * which is the Conway polynomial unless another is given. Methods trust their arguments to be elements.
 */
export class Field {
  readonly q: number;
  /** Tells apart fields of one order, for cache keys and other threads; see `fieldById`. It is q for a Conway field. */
  readonly id: number;
  /** Lowest degree first; empty for a prime field. */
  readonly modulus: readonly number[];
  /** The root of the modulus, whose powers are all the nonzero elements. */
  readonly generator: number;
  /** Powers of the generator, twice over and then zeros, so that `exp[log[a] + log[b]]` is always a * b. */
  readonly exp: Uint16Array;
  /** Discrete logarithms. `log[0]` points into the zeros of `exp`. */
  readonly log: Int32Array;
  /** `zech[i]` is log(1 + generator^i), twice over. Only odd extension fields add through it. */
  private readonly zech: Int32Array;

  /** @param modulus The integer whose base-p digits are the coefficients of a primitive polynomial. */
  constructor(
    readonly p: number,
    readonly m: number,
    modulus?: number,
  ) {
    const q = (this.q = p ** m);
    this.id = modulus ?? q;
    const polynomial = modulus
      ? range(m + 1).map((i) => Math.floor(modulus / p ** i) % p)
      : conwayPolynomial(p, m);
    this.modulus = m === 1 ? [] : polynomial;
    this.exp = new Uint16Array(4 * q);
    this.log = new Int32Array(q);
    this.log[0] = 2 * (q - 1);
    const timesX = multiplierByX(p, polynomial);
    for (let power = 0, element = 1; power < q - 1; power++, element = timesX(element)) {
      this.exp[power] = this.exp[power + q - 1] = element;
      this.log[element] = power;
    }
    this.generator = this.exp[1];
    this.zech = new Int32Array(p > 2 && m > 1 ? 2 * (q - 1) : 0);
    for (let i = 0; i < this.zech.length; i++) {
      const element = this.exp[i];
      this.zech[i] = this.log[element % p === p - 1 ? element + 1 - p : element + 1];
    }
  }

  get byteSize(): number {
    return this.exp.byteLength + this.log.byteLength + this.zech.byteLength;
  }

  add(a: number, b: number): number {
    if (this.p === 2) return a ^ b;
    // Without a branch, which would be mispredicted half of the time.
    if (this.m === 1) return a + b - (this.q & ((this.q - 1 - a - b) >> 31));
    if (a === 0 || b === 0) return a + b;
    return this.exp[this.log[a] + this.zech[this.log[b] - this.log[a] + this.q - 1]];
  }

  neg(a: number): number {
    return this.p === 2 ? a : this.mul(a, this.p - 1);
  }

  sub(a: number, b: number): number {
    return this.add(a, this.neg(b));
  }

  mul(a: number, b: number): number {
    return this.exp[this.log[a] + this.log[b]];
  }

  inv(a: number): number {
    if (a === 0) throw new RangeError(`0 has no inverse in GF(${this.q})`);
    return this.exp[this.q - 1 - this.log[a]];
  }

  div(a: number, b: number): number {
    return this.mul(a, this.inv(b));
  }

  /** For any integer exponent, with 0^0 = 1. */
  pow(a: number, exponent: number): number {
    if (exponent < 0) return this.pow(this.inv(a), -exponent);
    if (a === 0) return exponent === 0 ? 1 : 0;
    return this.exp[(this.log[a] * (exponent % (this.q - 1))) % (this.q - 1)];
  }

  /** The standard element of multiplicative order `order`, which must divide q - 1. */
  rootOfUnity(order: number): number {
    if ((this.q - 1) % order !== 0) throw new RangeError(`GF(${this.q}) has no element of order ${order}`);
    return this.exp[(this.q - 1) / order];
  }

  /** An element of a subfield, renumbered for this field. Between Conway fields this is a homomorphism. */
  embed(subfield: Field, a: number): number {
    return a === 0 ? 0 : this.exp[subfield.log[a] * ((this.q - 1) / (subfield.q - 1))];
  }

  /** Adds `factor * source[i]` to `target[i]` for every i from `from` on. */
  addMultiple(target: Uint16Array, source: Uint16Array, factor: number, from = 0): void {
    if (factor === 0) return;
    const { exp, log } = this;
    const shift = log[factor];
    const end = source.length;
    if (this.p === 2) {
      for (let i = from; i < end; i++) target[i] ^= exp[shift + log[source[i]]];
    } else {
      for (let i = from; i < end; i++) target[i] = this.add(target[i], exp[shift + log[source[i]]]);
    }
  }

  /** Multiplies every entry by `factor`, in place. */
  scale(values: Uint16Array, factor: number): void {
    for (let i = 0; i < values.length; i++) values[i] = this.mul(values[i], factor);
  }

  dot(a: ArrayLike<number>, b: ArrayLike<number>): number {
    let total = 0;
    for (let i = 0; i < a.length; i++) total = this.add(total, this.mul(a[i], b[i]));
    return total;
  }
}

/** Writes a field order as p^m, or refuses it and names the nearest that work. */
export function checkFieldOrder(q: number, key = 'q'): { p: number; m: number } {
  const power = q <= MAX_FIELD_ORDER ? primePower(q) : undefined;
  if (power) return power;
  const near = nearest(Math.floor(q), 2, MAX_FIELD_ORDER, (other) => primePower(other) !== undefined);
  const changes = near.map((other) => `${key}=${other}`);
  throw invalid(
    'IMPOSSIBLE_PARAMETERS',
    `${key} must be a prime power from 2 to ${MAX_FIELD_ORDER}, not ${q}; nearest that work: ${changes.join(' or ')}`,
    { field: key, value: q, nearest: changes.join(' ') },
  );
}

// There are over 6,000 fields, so their tables are cached in bounded memory.
const fields = new LRUCache<number, Field>({ maxSize: 16 << 20, sizeCalculation: (field) => field.byteSize });

/** The Conway field of this order. */
export function getField(q: number): Field {
  let field = q <= MAX_FIELD_ORDER ? fields.get(q) : undefined;
  if (!field) {
    const { p, m } = checkFieldOrder(q);
    fields.set(q, (field = new Field(p, m)));
  }
  return field;
}

/** The field with this `id`. Its order alone would not do, since there are two fields of 65536 elements. */
export function fieldById(id: number): Field {
  if (id !== JERASURE_FIELD) return getField(id);
  let field = fields.get(id);
  if (!field) fields.set(id, (field = new Field(2, 16, id)));
  return field;
}
