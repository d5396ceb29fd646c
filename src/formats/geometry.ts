/** Where the bytes of an object lie among the blocks of its stripes. Stored data depends on everything here. */
import { range, sum } from '../algebra/integers';
import type { LinearCode } from '../code/linear-code';
import { invalid, tooLarge, unmet } from '../errors';
import { isZero } from '../kernel/packing';
import { symbolFormat } from '../kernel/symbols';
import type { Allocate } from '../stripe/call';
import { cutIntoShards } from '../stripe/encode';
import { grainOf, layoutOf } from '../stripe/layout';
import { Manifest } from '../stripe/manifest';

/** The n blocks of one stripe are in memory together. */
const MAX_STRIPE_MEMORY = 256 << 20;
/** Where a format leaves the size of blocks free. */
const DEALT_BLOCK_BYTES = 256 << 10;
const DEALT_STRIPE_MEMORY = 8 << 20;
/** In one block. Each takes memory while its stripe is worked on, however short it is. */
const MOST_PIECES = 2048;
/** Pieces shorter than this are copied byte by byte, which is faster than a view of each. */
const SHORT_UNIT = 64;
/** Each stripe costs time and memory however short it is, so only larger blocks may be more than this many. */
const ANY_STRIPES = 1 << 16;

/** Consecutive bytes of the object that lie in one block. */
export interface Piece {
  readonly stripe: number;
  readonly shard: number;
  /** Where they start among the bytes that the block holds. */
  readonly start: number;
  readonly length: number;
}

/** Gives bytes of the object, valid until the next call. They are fewer than `length` only at its end. */
export type ReadObject = (offset: number, length: number) => Promise<Uint8Array>;

export interface Geometry {
  readonly length: number;
  readonly stripes: number;
  /** Whether the stripes hold the object one after the other. */
  readonly isSequential: boolean;
  manifest(stripe: number): Manifest;
  /** The piece that starts at this byte of the object. */
  pieceAt(offset: number): Piece;
  /** The bytes of the object that a data block holds, in order, each as its first and the one after its last. */
  spans(stripe: number, shard: number): [start: number, end: number][];
  /** How many bytes of the object a data block holds. */
  heldIn(stripe: number, shard: number): number;
  /** The bytes of the object in a data block, without the padding, which must be zero. */
  contents(stripe: number, shard: number, block: Uint8Array): Uint8Array;
  /** The k data blocks of a stripe, valid until the next read; undefined past the end of the object. */
  cut(stripe: number, read: ReadObject, allocate: Allocate): Promise<Uint8Array[] | undefined>;
  /** The bytes of the object in a stripe, from the `contents` of its blocks. Only where pieces are too short to take singly. */
  readonly join?: (contents: readonly Uint8Array[]) => Uint8Array;
}

function limitMemory(
  { n }: LinearCode,
  blockSize: number,
  what: string,
  facts: Record<string, number>,
): void {
  const bytes = n * blockSize;
  if (bytes <= MAX_STRIPE_MEMORY) return;
  const message = `${what} makes ${bytes} bytes of shards at once; the limit is ${MAX_STRIPE_MEMORY}`;
  throw tooLarge('STRIPE_TOO_LARGE', message, { ...facts, bytes, limit: MAX_STRIPE_MEMORY });
}

function limitStripes(stripes: number, blockSize: number): void {
  const limit = Math.max(ANY_STRIPES, 16 * blockSize ** 2);
  if (stripes <= limit) return;
  throw tooLarge(
    'TOO_MANY_STRIPES',
    `with blocks of ${blockSize} bytes an object may have ${limit} stripes, and this one has more; ` +
      'choose a larger unit or stripe size',
    { blockSize, limit },
  );
}

/** The object is cut into segments, and each is one stripe, as Encode makes it. */
export class Segmented implements Geometry {
  readonly stripes: number;
  readonly isSequential = true;
  private readonly whole: Manifest;
  private last?: Manifest;

  constructor(
    private readonly code: LinearCode,
    readonly length: number,
    readonly stripeSize: number,
  ) {
    this.stripes = Math.ceil(length / stripeSize);
    this.whole = this.manifestOf(stripeSize);
    limitMemory(code, this.whole.size, `a stripe size of ${stripeSize}`, { stripeSize });
  }

  manifest(stripe: number): Manifest {
    const left = this.length - stripe * this.stripeSize;
    return left >= this.stripeSize
      ? this.whole
      : (this.last ??= this.manifestOf(this.length % this.stripeSize));
  }

  /** Where a stripe's record ends, counted from the first, when each adds this many bytes to its block. */
  recordEnd(stripe: number, framing: number): number {
    return stripe < 0 ? 0 : stripe * (this.whole.size + framing) + this.manifest(stripe).size + framing;
  }

  pieceAt(offset: number): Piece {
    const stripe = Math.floor(offset / this.stripeSize);
    const manifest = this.manifest(stripe);
    const within = offset % this.stripeSize;
    const [shard, start] = [Math.floor(within / manifest.sliceSize), within % manifest.sliceSize];
    return { stripe, shard, start, length: manifest.heldBy(shard) - start };
  }

  spans(stripe: number, shard: number): [number, number][] {
    const manifest = this.manifest(stripe);
    const start = stripe * this.stripeSize + shard * manifest.sliceSize;
    return manifest.heldBy(shard) > 0 ? [[start, start + manifest.heldBy(shard)]] : [];
  }

  heldIn(stripe: number, shard: number): number {
    return this.manifest(stripe).heldBy(shard);
  }

  contents(stripe: number, shard: number, block: Uint8Array): Uint8Array {
    try {
      return this.manifest(stripe).slice(shard, block);
    } catch {
      throw unmet('INCONSISTENT_SHARDS', `shard ${shard} has padding that is not zero in stripe ${stripe}`);
    }
  }

  async cut(stripe: number, read: ReadObject, allocate: Allocate): Promise<Uint8Array[] | undefined> {
    const data = await read(stripe * this.stripeSize, this.stripeSize);
    if (data.length === 0) return undefined;
    // Only for writing: what is stored already has to open.
    limitStripes(Number.isFinite(this.stripes) ? this.stripes : stripe + 1, this.whole.size);
    return cutIntoShards(this.code, data, layoutOf(this.code, data.length).shardSize, allocate, {});
  }

  private manifestOf(length: number): Manifest {
    return new Manifest(this.code, { size: layoutOf(this.code, length).shardSize, length });
  }
}

/** A layout under a code whose parts need slightly longer blocks, which end in zeros. */
export class Padded implements Geometry {
  readonly length: number;
  readonly stripes: number;
  readonly isSequential = true;
  readonly pieceAt: Geometry['pieceAt'];
  readonly spans: Geometry['spans'];
  readonly heldIn: Geometry['heldIn'];

  constructor(
    private readonly inner: Segmented,
    private readonly code: LinearCode,
    private readonly grain: number,
  ) {
    [this.length, this.stripes] = [inner.length, inner.stripes];
    this.pieceAt = inner.pieceAt.bind(inner);
    this.spans = inner.spans.bind(inner);
    this.heldIn = inner.heldIn.bind(inner);
  }

  manifest(stripe: number): Manifest {
    return new Manifest(this.code, {
      size: this.grain * Math.ceil(this.inner.manifest(stripe).size / this.grain),
    });
  }

  contents(stripe: number, shard: number, block: Uint8Array): Uint8Array {
    return this.inner.contents(stripe, shard, block.subarray(0, this.inner.manifest(stripe).size));
  }

  async cut(stripe: number, read: ReadObject, allocate: Allocate): Promise<Uint8Array[] | undefined> {
    const blocks = await this.inner.cut(stripe, read, allocate);
    return blocks?.map((block) => Buffer.concat([block], this.manifest(stripe).size));
  }
}

/**
 * Pieces of `unit` bytes go to the data shards in turn; k contiguous slices are the case of a unit as long as a shard.
 * Without parts, each byte position is coded by itself, so a stripe is any range of every shard. With parts, each
 * piece is a run of them, so a stripe is one row of pieces.
 */
export class Dealt implements Geometry {
  readonly stripes: number;
  readonly isSequential: boolean;
  readonly blockSize: number;
  readonly join?: Geometry['join'];

  /**
   * @param lead The first rows, where those have a larger unit. It is a multiple of `unit`, and the rows are full.
   * @param isByRows Set to make each row a stripe.
   */
  constructor(
    private readonly code: LinearCode,
    readonly length: number,
    readonly unit: number,
    readonly shardSize: number,
    private readonly lead = { rows: 0, unit },
    private readonly isByRows = code.parts > 1,
  ) {
    const { packed, width } = symbolFormat(code.field.q);
    if (packed) {
      const message = `bytes are packed into the symbols of GF(${code.field.q}), which only the lrcd format can do`;
      throw invalid('BAD_FORMAT', message);
    }
    if (unit % width !== 0 || shardSize % width !== 0) {
      const sizes = `the unit is ${unit} and the shards have ${shardSize} bytes`;
      throw invalid('ODD_SHARD_SIZE', `a symbol of GF(${code.field.q}) takes 2 bytes, but ${sizes}`);
    }
    const room = Math.min(DEALT_BLOCK_BYTES, 64 * Math.ceil(DEALT_STRIPE_MEMORY / code.n / 64));
    const most = Math.min(room, MOST_PIECES * Math.max(1, unit));
    // One row of a usual cell size is worth keeping in a stripe, so that decoding reads each block once.
    this.isSequential = isByRows || (unit <= 4 * most && lead.rows === 0);
    const rows = isByRows ? 0 : most - (most % (unit || 1));
    this.blockSize = this.isSequential ? Math.max(1, unit, rows) : 4 * most;
    this.stripes = Math.ceil(shardSize / this.blockSize);
    if (this.isSequential && unit < SHORT_UNIT) this.join = (contents) => this.joined(contents);
    if (!isByRows) return;
    if (!this.suits(code)) {
      throw invalid(
        'INDIVISIBLE_SHARD_SIZE',
        `this code cuts each piece into ${code.parts} parts, so shards must be whole pieces of one size, a multiple ` +
          `of ${grainOf(code)}, but the unit is ${unit} and they have ${shardSize} bytes`,
      );
    }
    limitMemory(code, unit, `a code with parts takes whole pieces, so give a smaller unit: one of ${unit}`, {
      unit,
    });
    limitStripes(this.stripes, unit);
  }

  /** Whether shards that are laid out like this can be those of a code. */
  suits(code: LinearCode): boolean {
    const { unit, shardSize, lead } = this;
    return (
      code.parts === 1 || (unit % grainOf(code) === 0 && shardSize % (unit || 1) === 0 && lead.rows === 0)
    );
  }

  manifest(stripe: number): Manifest {
    return new Manifest(this.code, { size: this.recordEnd(stripe) - this.recordEnd(stripe - 1) });
  }

  /** The same layout for another code with the same k. Once in rows, it stays so, and then both codes agree on stripes. */
  under(code: LinearCode): Dealt {
    return new Dealt(
      code,
      this.length,
      this.unit,
      this.shardSize,
      this.lead,
      this.isByRows || code.parts > 1,
    );
  }

  /** Where a stripe's block ends in a shard. */
  recordEnd(stripe: number): number {
    return Math.min(this.shardSize, (stripe + 1) * this.blockSize);
  }

  /** How many bytes of the object a whole data shard holds. */
  heldBy(shard: number): number {
    const { unit, length } = this;
    const row = this.code.k * unit;
    return row === 0
      ? 0
      : Math.floor(length / row) * unit + Math.max(0, Math.min(unit, (length % row) - shard * unit));
  }

  pieceAt(offset: number): Piece {
    const { blockSize } = this;
    const unit = this.unitAt(offset / this.code.k);
    const number = Math.floor(offset / unit);
    const position = Math.floor(number / this.code.k) * unit + (offset % unit);
    const start = position % blockSize;
    const length = Math.min(unit - (offset % unit), blockSize - start, this.length - offset);
    return { stripe: Math.floor(position / blockSize), shard: number % this.code.k, start, length };
  }

  spans(stripe: number, shard: number): [number, number][] {
    const spans: [number, number][] = [];
    const end = Math.min(this.recordEnd(stripe), this.heldBy(shard));
    for (let position = stripe * this.blockSize; position < end;) {
      const unit = this.unitAt(position);
      const offset = (Math.floor(position / unit) * this.code.k + shard) * unit + (position % unit);
      const length = Math.min(unit - (position % unit), end - position);
      spans.push([offset, offset + length]);
      position += length;
    }
    return spans;
  }

  heldIn(stripe: number, shard: number): number {
    return Math.max(0, Math.min(this.blockSize, this.heldBy(shard) - stripe * this.blockSize));
  }

  contents(stripe: number, shard: number, block: Uint8Array): Uint8Array {
    const held = this.heldIn(stripe, shard);
    if (isZero(block.subarray(held))) return block.subarray(0, held);
    throw invalid(
      'LENGTH_MISMATCH',
      `a length of ${this.length}, dealt in pieces of ${this.unit}, leaves bytes that are not zero after the end of ` +
        `the object, in data shard ${shard}; check the length and the unit`,
      { value: this.length, shard },
    );
  }

  async cut(stripe: number, read: ReadObject, allocate: Allocate): Promise<Uint8Array[] | undefined> {
    if (stripe >= this.stripes) return undefined;
    const { k } = this.code;
    const blocks = allocate(k, this.manifest(stripe).size);
    const first = stripe * this.blockSize * k;
    const rows = this.isSequential ? await read(first, this.blockSize * k) : undefined;
    if (rows && this.join) {
      for (const block of blocks) block.fill(0);
      this.eachByte(rows.length, (offset, shard, position) => (blocks[shard][position] = rows[offset]));
      return blocks;
    }
    for (const shard of range(k)) {
      let filled = 0;
      for (const [start, end] of this.spans(stripe, shard)) {
        blocks[shard].set(
          rows?.subarray(start - first, end - first) ?? (await read(start, end - start)),
          filled,
        );
        filled += end - start;
      }
      blocks[shard].fill(0, filled);
    }
    return blocks;
  }

  private joined(contents: readonly Uint8Array[]): Uint8Array {
    const rows = Buffer.allocUnsafe(sum(contents.map(({ length }) => length)));
    this.eachByte(rows.length, (offset, shard, position) => (rows[offset] = contents[shard][position]));
    return rows;
  }

  /** Goes through the first bytes of a stripe's rows. */
  private eachByte(count: number, visit: (offset: number, shard: number, position: number) => void): void {
    const [{ unit }, { k }] = [this, this.code];
    for (let offset = 0, row = 0; offset < count; row += unit) {
      for (let shard = 0; shard < k; shard++) {
        for (let at = row; at < row + unit && offset < count; at++) visit(offset++, shard, at);
      }
    }
  }

  private unitAt(position: number): number {
    return position < this.lead.rows * this.lead.unit ? this.lead.unit : this.unit;
  }
}
