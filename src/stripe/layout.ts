/** How an object's bytes lie in the data shards. Every size is derived here, and stored data depends on all of it. */
import { gcd } from '../algebra/integers';
import type { Structure } from '../code/linear-code';
import { symbolFormat } from '../kernel/symbols';

/** As much of a code as its sizes depend on. */
export interface Shape extends Pick<Structure, 'n' | 'k'> {
  readonly field: { readonly q: number };
  readonly parts: number;
}

export interface Layout {
  /** Bytes of the object, or of zero fill, that each data shard carries. */
  readonly sliceSize: number;
  readonly shardSize: number;
}

/** Every shard size is a multiple of this: a symbol for each part. */
export function grainOf({ field, parts }: Pick<Shape, 'field' | 'parts'>): number {
  return parts * symbolFormat(field.q).width;
}

/** Slices of ceil(length / k) bytes, rounded up to the grain. A packed field spreads each over more bytes. */
export function layoutOf({ field, k, parts }: Omit<Shape, 'n'>, length: number): Layout {
  const { width, bits, packed } = symbolFormat(field.q);
  const slice = Math.ceil(length / k);
  const shardSize = width * parts * Math.ceil((8 * slice) / (bits * parts));
  return { sliceSize: packed ? slice : shardSize, shardSize };
}

/** Whether two codes of one k and field cut an object of this length into the same data shards. */
export function keepsLayout(from: Omit<Shape, 'n'>, to: Omit<Shape, 'n'>, length: number): boolean {
  return layoutOf(from, length).shardSize === layoutOf(to, length).shardSize;
}

/**
 * The bytes of an object that fill shards of this size, which must be a multiple of 16. Where that cannot be cut into
 * the code's parts, it takes the next smaller size that can, or else the smallest.
 */
export function capacityOf(shape: Omit<Shape, 'n'>, shardSize: number): number {
  const { width, bits } = symbolFormat(shape.field.q);
  const unit = (16 * grainOf(shape)) / gcd(16, grainOf(shape));
  const size = shape.parts === 1 ? shardSize : Math.max(unit, shardSize - (shardSize % unit));
  return (shape.k * size * bits) / (8 * width);
}

/** Bytes stored for each byte of a large object. */
export function overheadOf({ field, n, k }: Omit<Shape, 'parts'>): number {
  return (n * 16) / capacityOf({ field, k, parts: 1 }, 16);
}
