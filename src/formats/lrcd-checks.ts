/**
 * The check behind each block of the lrcd format. It binds the block to its object, shard and stripe, so a sound block
 * from anywhere else fails too. Stored data depends on everything here.
 */
import { groupBy } from '../algebra/lists';
import { crc32c, xxh3 } from '../kernel/checksum';
import type { FileReader } from '../stores/reader';
import { PATIENCE_MS } from '../stores/store';
import { asBuffer, HASH_BYTES } from '../stripe/seal';
import { within } from '../waiting';
import { type Description, identityOf, type Label } from './lrcd-header';
import type { Records } from './lrcd-records';

/** @param cell From version 3 on: its number in the record. */
export type CheckOf = (label: Label, bytes: Uint8Array, cell?: number) => Buffer;

export interface Checks {
  /** Bytes in one check. */
  readonly size: number;
  readonly tailSize: number;
  /** Set once a check has been made that is not bound to the object. */
  readonly isInDoubt?: boolean;
  /** The way to make the checks of one stripe. Undefined if what they are bound to has been lost. */
  of(stripe: number): Promise<CheckOf | undefined>;
  tail?(): AsyncIterable<Uint8Array>;
  checkTail?(file: FileReader): Promise<boolean>;
}

/** Version 1: a CRC over the identity, the place and the block's own CRC. */
export function crcChecks(description: Description): Checks {
  const binding = Buffer.alloc(48);
  binding.write(identityOf(description), 'hex');
  const of: Checks['of'] = async (stripe) => (label, block) => {
    binding.writeUInt32LE(label.index, 32);
    binding.writeBigUInt64LE(BigInt(stripe), 36);
    binding.writeUInt32LE(crc32c(block), 44);
    const check = Buffer.allocUnsafe(4);
    check.writeUInt32LE(crc32c(binding));
    return check;
  };
  return { size: 4, tailSize: 0, of };
}

const WORD = new DataView(new ArrayBuffer(HASH_BYTES));

export function words(...values: bigint[]): Buffer {
  const bytes = Buffer.allocUnsafe(HASH_BYTES * values.length);
  for (let i = 0; i < values.length; i++) {
    WORD.setBigUint64(0, values[i], true);
    bytes.writeUInt32LE(WORD.getUint32(0, true), HASH_BYTES * i);
    bytes.writeUInt32LE(WORD.getUint32(4, true), HASH_BYTES * i + 4);
  }
  return bytes;
}

/** Room for the words that say where a block belongs, or a cell of one. */
const PLACE = new DataView(new ArrayBuffer(5 * HASH_BYTES));
const PLACE_OF_BLOCK = Buffer.from(PLACE.buffer, 0, 4 * HASH_BYTES);
const PLACE_OF_CELL = Buffer.from(PLACE.buffer);

const TAGS_PER_PAGE = 512;
const PAGE_BYTES = (TAGS_PER_PAGE + 1) * HASH_BYTES;

/** A file of the object, from which tags can be had. */
export interface TagSource {
  readonly label: Label;
  reader(): FileReader;
  readonly headSize: number;
  readonly records: Records;
}

/**
 * Versions 2 and 3. The object's hash is not known while its blocks are written, so a check is bound to its stripe's tag, a
 * hash of that stripe's data. The tail of every file lists the tags, in pages that are bound to the object.
 */
export class TagChecks implements Checks {
  readonly size = HASH_BYTES;
  isInDoubt = false;
  private readonly codeHashes = new Map<string, bigint>();
  /** All the pages when they are being written, and otherwise the one in use. Each is a list of tags. */
  private readonly pages = new Map<number, Promise<Buffer | undefined>>();
  private readonly written: Buffer[] = [];
  private readonly agreed = new Map<number, Promise<bigint | undefined>>();
  private identity?: Buffer;
  /** Why some file could not be asked for tags, in which case their absence proves no loss. */
  private failure?: unknown;

  constructor(
    private description: Description,
    private stripes: number,
    private readonly sources: readonly TagSource[] = [],
  ) {}

  get tailSize(): number {
    return HASH_BYTES * (this.stripes + Math.ceil(this.stripes / TAGS_PER_PAGE));
  }

  /** Takes the data blocks of the next stripe of a new object, and gives the way to make that stripe's checks. */
  add(stripe: number, data: readonly Uint8Array[]): CheckOf {
    const hashes = data.map((block) => xxh3(block));
    const tag = xxh3(words(...hashes));
    const page = (this.written[Math.floor(stripe / TAGS_PER_PAGE)] ??= Buffer.alloc(PAGE_BYTES));
    page.writeBigUInt64LE(tag, HASH_BYTES * (stripe % TAGS_PER_PAGE));
    return (label, bytes, cell) => {
      const hash = bytes.length === data[label.index]?.length ? hashes[label.index] : xxh3(bytes);
      return words(this.placed(label, stripe, hash, cell) ^ tag);
    };
  }

  complete(description: Description, stripes: number): void {
    [this.description, this.stripes] = [description, stripes];
  }

  async of(stripe: number): Promise<CheckOf | undefined> {
    const tag = await this.tag(stripe);
    return tag === undefined
      ? undefined
      : (label, bytes, cell) => words(this.placed(label, stripe, xxh3(bytes), cell) ^ tag);
  }

  async *tail(): AsyncGenerator<Uint8Array> {
    for (let page = 0; page * TAGS_PER_PAGE < this.stripes; page++) {
      const tags = Buffer.alloc(this.tagBytes(page));
      const known = await this.page(page);
      if (known) tags.set(known.subarray(0, tags.length));
      for (let at = 0; !known && at < tags.length; at += HASH_BYTES) {
        tags.writeBigUInt64LE((await this.tag(page * TAGS_PER_PAGE + at / HASH_BYTES))!, at);
      }
      yield Buffer.concat([tags, this.pageCheck(page, tags)]);
    }
  }

  async checkTail(file: FileReader): Promise<boolean> {
    for (let page = 0; page * TAGS_PER_PAGE < this.stripes; page++) {
      if (!(await this.readPage(file, file.info.size - this.tailSize, page))) return false;
    }
    return true;
  }

  private placed(
    { index, code = this.description.code }: Label,
    stripe: number,
    hash: bigint,
    cell?: number,
  ): bigint {
    if (!this.codeHashes.has(code)) this.codeHashes.set(code, xxh3(Buffer.from(code)));
    PLACE.setBigUint64(0, hash, true);
    PLACE.setBigUint64(HASH_BYTES, this.codeHashes.get(code)!, true);
    PLACE.setBigUint64(2 * HASH_BYTES, BigInt(index), true);
    PLACE.setBigUint64(3 * HASH_BYTES, BigInt(stripe), true);
    if (cell === undefined) return xxh3(PLACE_OF_BLOCK);
    PLACE.setBigUint64(4 * HASH_BYTES, BigInt(cell), true);
    return xxh3(PLACE_OF_CELL);
  }

  private async tag(stripe: number): Promise<bigint | undefined> {
    const tags = await this.page(Math.floor(stripe / TAGS_PER_PAGE));
    if (tags) return tags.readBigUInt64LE(HASH_BYTES * (stripe % TAGS_PER_PAGE));
    if (!this.agreed.has(stripe)) {
      if (this.agreed.size === TAGS_PER_PAGE) this.agreed.clear();
      this.agreed.set(stripe, this.agreeOn(stripe));
    }
    return this.agreed.get(stripe);
  }

  private tagBytes(page: number): number {
    return HASH_BYTES * Math.min(TAGS_PER_PAGE, this.stripes - page * TAGS_PER_PAGE);
  }

  private pageCheck(page: number, tags: Uint8Array): Buffer {
    this.identity ??= Buffer.from(identityOf(this.description), 'hex');
    return words(xxh3(Buffer.concat([this.identity, words(BigInt(page)), tags])));
  }

  private page(page: number): Promise<Buffer | undefined> | Buffer {
    if (this.written[page]) return this.written[page];
    if (!this.pages.has(page)) {
      this.pages.clear();
      this.pages.set(page, this.findPage(page));
    }
    return this.pages.get(page)!;
  }

  /** From the first file that has it sound. A file that is slow to answer does not hold up the next. */
  private async findPage(page: number): Promise<Buffer | undefined> {
    const from = async (source: TagSource): Promise<Buffer> => {
      const file = source.reader();
      // In a file that has grown or shrunk, the tail is at one of the two.
      for (const start of new Set([
        source.headSize + source.records.end(this.stripes - 1),
        file.info.size - this.tailSize,
      ])) {
        const tags = start >= 0 && (await this.unlessFailing(this.readPage(file, start, page)));
        if (tags) return tags;
      }
      throw new RangeError('no sound page');
    };
    const searches: Promise<Buffer>[] = [];
    const first = (): Promise<Buffer | undefined> => Promise.any(searches).catch(() => undefined);
    for (const source of this.sources) {
      searches.push(from(source));
      const tags = await within(PATIENCE_MS / 4, first());
      if (tags) return tags;
    }
    return first();
  }

  private async unlessFailing<T>(reading: Promise<T>): Promise<T | undefined> {
    try {
      return await reading;
    } catch (error) {
      this.failure ??= error;
      return undefined;
    }
  }

  private async readPage(file: FileReader, tailStart: number, page: number): Promise<Buffer | undefined> {
    const size = this.tagBytes(page);
    const bytes = Buffer.from(await file.read(tailStart + page * PAGE_BYTES, size + HASH_BYTES));
    const tags = bytes.subarray(0, size);
    return this.pageCheck(page, tags).equals(bytes.subarray(size)) ? tags : undefined;
  }

  /** When every tail is lost: each record implies a tag, and those of sound blocks are equal. */
  private async agreeOn(stripe: number): Promise<bigint | undefined> {
    const implied: bigint[] = [];
    for (const { label, reader, headSize, records } of this.sources) {
      const { size: cellSize, cell } = records.firstCell(stripe);
      const size = cellSize + HASH_BYTES;
      const record = await this.unlessFailing(reader().read(headSize + records.end(stripe - 1), size));
      if (record?.length !== size) continue;
      const check = asBuffer(record).readBigUInt64LE(size - HASH_BYTES);
      implied.push(check ^ this.placed(label, stripe, xxh3(record.subarray(0, cellSize)), cell));
    }
    const [most] = groupBy(implied, String).sort((a, b) => b.length - a.length);
    if (!most || most.length < 2) return this.failure ? Promise.reject(this.failure) : undefined;
    this.isInDoubt = true;
    return most[0];
  }
}
