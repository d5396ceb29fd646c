/** Everything about a stripe but its shards, checked once: its sizes, and what its shards must hash to. */
import { range } from '../algebra/integers';
import type { LinearCode } from '../code/linear-code';
import { invalid, type LrcdError } from '../errors';
import type { Shard, Stripe } from '../gen/lrcd/v1/stripe';
import { crc32c } from '../kernel/checksum';
import { findForeignSymbol, unpackSlice } from '../kernel/packing';
import { symbolFormat } from '../kernel/symbols';
import { bytesToElements } from './elements';
import { NO_BYTES } from './input';
import { layoutOf } from './layout';
import { checksumsIn, matchesDigest, sealOf, writeDigest } from './seal';

/** A shard in a result, which always has its index. */
export interface IndexedShard extends Shard {
  index: number;
}

/** A stripe in a result. */
export interface IndexedStripe extends Stripe {
  shards: IndexedShard[];
}

export interface ManifestFields {
  /** Bytes in each shard. */
  readonly size: number;
  /** Of the object. Without one, the object is the data shards joined. */
  readonly length?: number;
  /** Whether the caller deals in field elements, and so expects them back. */
  readonly symbolic?: boolean;
  /** None, or n. */
  readonly checksums?: readonly number[];
  /** Where there are digests, the checksums are the ones in them. */
  readonly digests?: Buffer;
  /** The length that the seal covers. There is none when the caller made the data shards, and so chose the length. */
  readonly sealedLength?: number;
}

export function lengthMismatch(length: number, why: string, facts: Record<string, number>): LrcdError {
  return invalid('LENGTH_MISMATCH', `stripe.length is ${length}, ${why}`, {
    field: 'stripe.length',
    value: length,
    ...facts,
  });
}

export class Manifest {
  readonly size: number;
  readonly length: number | undefined;
  readonly symbolic: boolean;
  readonly checksums: readonly number[];
  readonly digests: Buffer | undefined;
  /** Bytes of the object, or of zero fill, that each data shard carries. */
  readonly sliceSize: number;

  /** @throws LENGTH_MISMATCH if the length does not fit the size. */
  constructor(
    readonly code: LinearCode,
    readonly fields: ManifestFields,
  ) {
    const { size, length, digests } = fields;
    this.size = this.sliceSize = size;
    this.length = length;
    this.symbolic = fields.symbolic ?? false;
    this.digests = digests;
    this.checksums = digests ? checksumsIn(digests) : (fields.checksums ?? []);
    if (length === undefined) return;
    const { shardSize: expected, sliceSize } = layoutOf(code, length);
    const { packed } = symbolFormat(code.field.q);
    if (packed) this.sliceSize = sliceSize;
    // Other systems pad short objects to a least shard size, so only a stripe with checksums must fit exactly.
    if (size === expected || (size > expected && !packed && this.checksums.length === 0)) return;
    const why = `which gives shards of ${expected} bytes with k=${code.k}, but these have ${size}`;
    throw lengthMismatch(length, why, { size, expected });
  }

  /** The bytes that Decode returns. */
  get objectLength(): number {
    return this.length ?? this.code.k * this.size;
  }

  with(changes: Partial<ManifestFields>, code = this.code): Manifest {
    return new Manifest(code, { ...this.fields, ...changes });
  }

  /** The same, after these shards have got new contents. */
  withShards(changed: ReadonlyMap<number, Uint8Array>): Manifest {
    if (this.digests) {
      const digests = Buffer.from(this.digests);
      for (const [index, shard] of changed) writeDigest(digests, index, shard);
      return this.with({ digests });
    }
    const checksums = this.checksums.map((old, index) =>
      changed.has(index) ? crc32c(changed.get(index)!) : old,
    );
    return this.with({ checksums });
  }

  /** Whether these can be the bytes of that shard, by the strongest test that the manifest allows. */
  accepts(index: number, shard: Uint8Array): boolean {
    const matches = this.digests
      ? matchesDigest(this.digests, index, shard)
      : this.checksums.length === 0 || crc32c(shard) === this.checksums[index];
    return matches && findForeignSymbol(shard, this.code.field.q) < 0;
  }

  /** The data shards that hold the bytes of the object from `start` up to `end`. */
  holding(start: number, end: number): number[] {
    return start === end ? [] : range(Math.floor(start / this.sliceSize), Math.ceil(end / this.sliceSize));
  }

  /** How many bytes of the object a data shard holds. */
  heldBy(index: number): number {
    return Math.max(0, Math.min(this.sliceSize, this.objectLength - index * this.sliceSize));
  }

  /**
   * The bytes of the object in a data shard.
   * @throws LENGTH_MISMATCH if its padding is not zero.
   */
  slice(index: number, shard: Uint8Array): Uint8Array {
    if (this.length === undefined) return shard;
    const slice = unpackSlice(symbolFormat(this.code.field.q), shard, this.heldBy(index));
    if (slice) return slice;
    throw this.paddingError(index);
  }

  paddingError(shard: number): LrcdError {
    const why = `but shard ${shard} holds more than that leaves room for; padding is always zero`;
    return lengthMismatch(this.length!, why, { shard });
  }

  /** A shard for a reply, in the form that the caller used. */
  toShard(index: number, bytes: Uint8Array): IndexedShard {
    return this.symbolic
      ? { index, data: NO_BYTES, symbols: bytesToElements(this.code.field, bytes), parts: [] }
      : { index, data: bytes, symbols: [], parts: [] };
  }

  toStripe(shards: readonly (readonly [index: number, bytes: Uint8Array])[] = []): IndexedStripe {
    const { code, digests } = this;
    return {
      code: code.name,
      length: this.length,
      shardSize: this.symbolic ? 0 : this.size,
      checksums: this.checksums.slice(),
      shards: shards.map((entry) => this.toShard(entry[0], entry[1])),
      seal: digests && sealOf(code.name, this.fields.sealedLength, digests),
    };
  }
}
