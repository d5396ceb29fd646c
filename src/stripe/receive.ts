/** Checks the form of a stripe that a caller sends, before any byte is trusted. */
import type { LinearCode } from '../code/linear-code';
import { invalid, type LrcdError } from '../errors';
import type { Seal, Shard, Stripe } from '../gen/lrcd/v1/stripe';
import { findForeignSymbol } from '../kernel/packing';
import { indivisible } from '../kernel/program';
import { symbolFormat } from '../kernel/symbols';
import { elementsToBytes } from './elements';
import type { Shards } from './engine';
import { asBytes, asCount, asFields, asList, asNumbers, NO_BYTES } from './input';
import { grainOf, layoutOf } from './layout';
import { Manifest } from './manifest';
import type { PartialShard } from './pieces';
import { DIGEST_BYTES, HASH_BYTES } from './seal';

export type ShardInput = Partial<Shard>;

/** A Stripe in which what is unknown may be left out. */
export type StripeInput = Partial<Omit<Stripe, 'shards'>> & { readonly shards: readonly ShardInput[] };

/** A stripe of sound form. Its bytes, and the values in its manifest, may still be damaged. */
export interface Received {
  /** Without the digests, which count only once the seal has been examined. */
  readonly manifest: Manifest;
  readonly seal: Seal | undefined;
  /** Those that were given whole. */
  readonly shards: Shards;
  /** Those of which only some parts were given. */
  readonly partial: ReadonlyMap<number, PartialShard>;
}

/** A list of shards with their types checked. */
export interface ShardList {
  readonly indices: readonly (number | undefined)[];
  readonly contents: readonly Uint8Array[];
  /** The parts that each holds; undefined for all of them. */
  readonly parts: readonly (readonly number[] | undefined)[];
  readonly symbolic: boolean;
}

/** Refuses a list of shard indices that has one missing, repeated or not below `limit`. */
export function checkIndices(
  indices: readonly (number | undefined)[],
  limit: number,
  path: string,
  suffix = '',
): asserts indices is readonly number[] {
  const seen = new Set<number>();
  indices.forEach((index, i) => {
    if (index !== undefined && Number.isInteger(index) && index >= 0 && index < limit && !seen.has(index)) {
      seen.add(index);
      return;
    }
    const field = `${path}[${i}]${suffix}`;
    if (index === undefined) {
      throw invalid('MISSING_INDEX', `${field} is required, also when it is 0`, { field });
    }
    if (seen.has(index)) {
      throw invalid('REPEATED_INDEX', `${field} repeats shard ${index}`, { field, value: index });
    }
    const value = typeof index === 'number' ? index : `a value of type ${typeof index}`;
    throw invalid('INDEX_OUT_OF_RANGE', `${field} must be from 0 to ${limit - 1}, not ${value}`, {
      field,
      value,
      limit,
    });
  });
}

/** Refuses bytes that are not whole elements of the code's field. */
export function checkStoredSymbols({ field: { q } }: LinearCode, bytes: Uint8Array, field: string): void {
  checkWholeSymbols(q, bytes.length, field);
  const place = findForeignSymbol(bytes, q);
  if (place < 0) return;
  throw invalid(
    'BAD_SYMBOL',
    `${field} must hold elements of GF(${q}), but its symbol ${place} is ${q} or more; ` +
      'to store arbitrary bytes in this field, encode them as an object',
    { field, place, q },
  );
}

function checkWholeSymbols(q: number, size: number, field: string): void {
  if (size % symbolFormat(q).width === 0) return;
  throw invalid('ODD_SHARD_SIZE', `${field} has ${size} bytes, but a symbol of GF(${q}) takes 2`, {
    field,
    size,
  });
}

/** Refuses a shard size that cannot be cut into the code's parts. */
export function checkWholeParts(code: LinearCode, size: number, field: string): void {
  if (size % grainOf(code) !== 0) {
    throw indivisible(field, size, code.parts, symbolFormat(code.field.q).width);
  }
}

/** Undefined where that is all of them. */
function receiveParts(
  { parts: count }: LinearCode,
  given: unknown,
  field: string,
): readonly number[] | undefined {
  const parts = asNumbers(given, field);
  const bad = parts.findIndex(
    (part, i) => !(Number.isInteger(part) && part > (parts[i - 1] ?? -1) && part < count),
  );
  if (bad < 0) return parts.length % count === 0 ? undefined : parts;
  throw invalid(
    'BAD_PARTS',
    `${field} must ascend, from 0 to at most ${count - 1}, but entry ${bad} is ${parts[bad]}`,
    { field, value: parts[bad], limit: count },
  );
}

/** For the calls that cannot work from parts of shards. */
export function requireWhole({ parts }: Pick<ShardList, 'parts'>, path: string): void {
  const i = parts.findIndex(Boolean);
  if (i < 0) return;
  const field = `${path}[${i}].parts`;
  throw invalid(
    'WHOLE_SHARDS_NEEDED',
    `${field} is set, but only a repair or a decode takes parts of shards`,
    { field },
  );
}

export function unequalSizes(
  field: string,
  size: number,
  expected: number,
  why: string,
  unit = 'bytes',
): LrcdError {
  return invalid('UNEQUAL_SHARD_SIZES', `${field} has ${size} ${unit}, but ${why} ${expected}`, {
    field,
    size,
    expected,
  });
}

/**
 * The shards must all hold data or all hold symbols.
 * @param kind Which of the two, when other shards have settled that.
 */
export function receiveShards(code: LinearCode, given: unknown, path: string, kind?: boolean): ShardList {
  const shards = asList(given, path).map((entry, i) => {
    const field = `${path}[${i}]`;
    const { index, data, symbols, parts } = asFields(entry, field, ['data', 'symbols'], ['index', 'parts']);
    return {
      index: (index ?? undefined) as number | undefined,
      data: asBytes(data ?? NO_BYTES, `${field}.data`),
      symbols: asNumbers(symbols ?? [], `${field}.symbols`),
      parts: parts === undefined || parts === null ? undefined : receiveParts(code, parts, `${field}.parts`),
    };
  });
  const symbolic = kind ?? shards.some(({ symbols }) => symbols.length > 0);
  const contents = shards.map(({ data, symbols }, i) => {
    if ((symbolic ? data : symbols).length > 0) {
      const field = `${path}[${i}]`;
      throw invalid('MIXED_SHARDS', `${field} mixes data and symbols; every shard must hold the same kind`, {
        field,
      });
    }
    return symbolic ? elementsToBytes(code.field, symbols, `${path}[${i}].symbols`) : data;
  });
  return {
    indices: shards.map(({ index }) => index),
    contents,
    parts: shards.map(({ parts }) => parts),
    symbolic,
  };
}

/** Undefined for a seal that is left out or empty. */
export function receiveSeal(given: unknown, n: number): Seal | undefined {
  if (given === undefined || given === null) return undefined;
  const fields = asFields(given, 'stripe.seal', ['digests', 'hash'], ['length']);
  const digests = asBytes(fields.digests ?? NO_BYTES, 'stripe.seal.digests');
  const hash = asBytes(fields.hash ?? NO_BYTES, 'stripe.seal.hash');
  if (digests.length === 0 && hash.length === 0) return undefined;
  if (digests.length === n * DIGEST_BYTES && hash.length === HASH_BYTES) {
    return { digests, hash, length: asCount(fields.length, 'stripe.seal.length') };
  }
  throw invalid(
    'BAD_SEAL',
    `stripe.seal must hold ${n * DIGEST_BYTES} bytes of digests and a hash of ${HASH_BYTES}, not ${digests.length} ` +
      `and ${hash.length}; if it is damaged, leave it out and the checksums will be used`,
    { field: 'stripe.seal' },
  );
}

/** The manifest's own fields, with their types checked. */
export function receiveFields(
  { n }: LinearCode,
  stripe: StripeInput,
): Pick<Stripe, 'length' | 'shardSize' | 'seal'> & { checksums: readonly number[] } {
  const checksums = asNumbers(stripe.checksums ?? [], 'stripe.checksums');
  if (checksums.length !== 0 && checksums.length !== n) {
    throw invalid(
      'CHECKSUM_COUNT',
      `stripe.checksums must be empty or hold one for each of the n=${n} shards, not ${checksums.length}`,
      { field: 'stripe.checksums', value: checksums.length, n },
    );
  }
  return {
    checksums,
    length: asCount(stripe.length, 'stripe.length'),
    shardSize: asCount(stripe.shardSize, 'stripe.shardSize') ?? 0,
    // A program that empties the checksums, to send ranges or shards that it has changed, may not know of the seal.
    seal: checksums.length > 0 ? receiveSeal(stripe.seal, n) : undefined,
  };
}

/** @param takesParts Set where shards may come in parts. */
export function receive(code: LinearCode, stripe: StripeInput, takesParts = false): Received {
  const { checksums, shardSize, length, seal } = receiveFields(code, stripe);
  const { indices, contents, parts, symbolic } = receiveShards(code, stripe.shards, 'stripe.shards');
  checkIndices(indices, code.n, 'stripe.shards', '.index');
  if (!takesParts) requireWhole({ parts }, 'stripe.shards');
  const { width } = symbolFormat(code.field.q);
  const isDeclared = shardSize !== 0 && !symbolic;
  let size = isDeclared ? shardSize : (contents[0]?.length ?? layoutOf(code, length ?? 0).shardSize);
  if (!isDeclared && parts[0]) {
    if (size % (parts[0].length * width) !== 0) {
      throw indivisible(`shard ${indices[0]}`, size, parts[0].length, width);
    }
    size = (size / parts[0].length) * code.parts;
  }
  const shards: Shards = new Array(code.n).fill(undefined);
  const partial = new Map<number, PartialShard>();
  const refuse = (i: number, expected: number, why: string): LrcdError => {
    const [per, unit] = symbolic ? [width, 'symbols'] : [1, 'bytes'];
    return unequalSizes(`shard ${indices[i]}`, contents[i].length / per, expected / per, why, unit);
  };
  contents.forEach((bytes, i) => {
    if (parts[i]) return;
    shards[indices[i]] = bytes;
    if (bytes.length !== size) {
      throw refuse(
        i,
        size,
        isDeclared ? 'stripe.shardSize is' : `shard ${indices[0]} ${parts[0] ? 'implies' : 'has'}`,
      );
    }
  });
  checkWholeSymbols(code.field.q, size, 'each shard');
  checkWholeParts(code, size, 'each shard');
  const partSize = size / code.parts;
  parts.forEach((held, i) => {
    if (!held) return;
    if (contents[i].length !== held.length * partSize) {
      throw refuse(i, held.length * partSize, 'the parts that it lists take');
    }
    checkStoredSymbols(code, contents[i], `shard ${indices[i]}`);
    partial.set(indices[i], { index: indices[i], parts: held, data: contents[i] });
  });
  const manifest = new Manifest(code, { size, symbolic, checksums, length: symbolic ? undefined : length });
  return { manifest, seal, shards, partial };
}
