/** One object in the lrcd format: each file is a header, a record for each stripe, and a tail. */
import { range } from '../algebra/integers';
import { sameShards, sharesData } from '../code/convert';
import type { LinearCode } from '../code/linear-code';
import { xxh3 } from '../kernel/checksum';
import type { FileReader } from '../stores/reader';
import { isFailure } from '../stores/store';
import type { Codec } from '../stripe/codec';
import { grainOf } from '../stripe/layout';
import { asBuffer, HASH_BYTES } from '../stripe/seal';
import type { Block, BlockReader, Candidate, Claim, Encoding, PartReader } from './format';
import { type Geometry, Padded, Segmented } from './geometry';
import { type Checks, crcChecks, TagChecks, type TagSource, words } from './lrcd-checks';
import { type Description, type Header, headerBytes, identityOf, type Label } from './lrcd-header';
import { hasPartChecks, Records } from './lrcd-records';

/** A block that is not in its place is looked for this many bytes to either side of where the last one was. */
const SEARCH_BYTES = 32;
/** A file of noise would otherwise cost 65 hashes for each block. */
const MOST_FAILED_SEARCHES = 4;

export interface Makings {
  readonly description: Description;
  /** The present code. */
  readonly codec: Codec;
  /** Every code that the description or the label of a file names. */
  readonly codecs: ReadonlyMap<string, Codec>;
  readonly files: readonly Candidate<Header>[];
  /** For an object that has just been written. */
  readonly checks?: Checks;
  /** Blocks are filled with zeros to a multiple of this. By default, to what the present code needs. */
  readonly grain?: number;
}

/** How one file lies. */
interface Layout {
  readonly label: Label;
  readonly headSize: number;
  readonly records: Records;
}

export class LrcdEncoding implements Encoding<Header> {
  readonly isChecked = true;
  readonly description: Description;
  readonly codec: Codec;
  readonly geometry: Geometry;
  readonly settings: Encoding['settings'];
  readonly identity: string;
  /** The code that the object was first written with, which cuts it into blocks and sets the width of file names. */
  readonly first: LinearCode;
  private readonly cutting: Segmented;
  private readonly checks: Checks;
  /** By the name of a code: for each present shard, the one of that code with the same bytes. */
  private readonly matches = new Map<string, readonly (number | undefined)[]>();
  /** By the code in a label. */
  private readonly layouts = new Map<string | undefined, Omit<Layout, 'label'>>();
  private readonly sources: (Layout & Pick<TagSource, 'reader'>)[];

  constructor(private readonly makings: Makings) {
    const { description, codec, files, grain = grainOf(codec.code) } = makings;
    const { length, stripeSize } = description;
    [this.description, this.codec] = [description, codec];
    this.identity = identityOf(description);
    this.first = makings.codecs.get(description.code)!.code;
    const isPadded = grainOf(this.first) !== grain || codec.code.parts !== this.first.parts;
    this.cutting = new Segmented(isPadded ? this.first : codec.code, length, stripeSize);
    this.geometry = isPadded ? new Padded(this.cutting, codec.code, grain) : this.cutting;
    this.settings = {
      code: codec.code.name,
      length,
      unit: stripeSize % codec.code.k ? 0 : stripeSize / codec.code.k,
    };
    this.sources = files.flatMap(({ header, position, reader }) => {
      const claim = this.claim(header);
      const shard = claim === 'damaged' ? position : claim;
      if (typeof shard !== 'number' || shard >= codec.code.n) return [];
      const { label, headSize, records } = this.layoutOf(shard, header);
      return { label, headSize, records, reader };
    });
    this.checks =
      makings.checks ??
      (description.version === 1
        ? crcChecks(description)
        : new TagChecks(description, this.geometry.stripes, this.sources));
  }

  get isInDoubt(): boolean {
    return this.checks.isInDoubt ?? false;
  }

  claim(header: Header): Claim {
    if (header.kind !== 'sound') return header.kind === 'later' ? 'foreign' : 'damaged';
    if (identityOf(header.description) !== this.identity) return 'foreign';
    const { index, code = this.description.code } = header.label;
    const same = this.sameUnder(code);
    const shard = same[index] === index ? index : same.indexOf(index);
    return shard < 0 ? 'foreign' : shard;
  }

  fileSize(shard: number, header?: Header): number {
    const { headSize, records } = this.layoutOf(shard, header);
    return headSize + records.end(this.geometry.stripes - 1) + this.checks.tailSize;
  }

  recordEnd(shard: number, stripe: number, header?: Header): number {
    const { headSize, records } = this.layoutOf(shard, header);
    return headSize + records.end(stripe);
  }

  /** Blocks vouch for themselves, so they are found behind a damaged header, and after bytes were inserted or removed. */
  blocks(file: FileReader, shard: number, header: Header): BlockReader {
    const { label, headSize, records } = this.layoutOf(shard, header);
    const excess = file.info.size - this.fileSize(shard, header);
    let [shift, failedSearches] = [0, 0];
    let memory: Buffer | undefined;
    const room = (): Buffer =>
      (memory ??= Buffer.allocUnsafe(Math.max(records.blockSize(0), this.geometry.manifest(0).size)));
    return async (stripe, last): Promise<Block | undefined> => {
      const start = headSize + records.end(stripe - 1);
      const size = records.end(stripe) - records.end(stripe - 1);
      const shifts = [...new Set([shift, 0, excess])].filter(
        (by) => start + by >= 0 && start + by + size <= file.info.size,
      );
      const checkOf = shifts.length > 0 ? await this.checks.of(stripe) : undefined;
      if (!checkOf) return undefined;
      const found = (record: Uint8Array, by: number): Block | undefined => {
        let bytes = records.read(label, stripe, record, checkOf, room);
        if (!bytes) return undefined;
        [shift, failedSearches] = [by, 0];
        const full = this.geometry.manifest(stripe).size;
        if (bytes.length < full) bytes = room().fill(bytes, 0, bytes.length).fill(0, bytes.length, full);
        const span = records.tableSpan(stripe);
        const hasTable = !span || records.table(label, stripe, record.subarray(size - span.size), checkOf);
        return { bytes: bytes.subarray(0, full), needsRewriting: by !== 0 || !hasTable };
      };
      for (const by of shifts) {
        const block = found(
          await file.read(start + by, size, by === shift ? headSize + by + records.end(last) : 0),
          by,
        );
        if (block) return block;
      }
      if (failedSearches++ >= MOST_FAILED_SEARCHES) return undefined;
      const from = Math.max(0, start + shift - SEARCH_BYTES);
      const around = await file.read(from, size + 2 * SEARCH_BYTES);
      for (let at = 0; at + size <= around.length; at++) {
        const block = found(around.subarray(at), from + at - start);
        if (block) return block;
      }
      return undefined;
    };
  }

  partSize(stripe: number): number | undefined {
    const { parts } = this.codec.code;
    const { size } = this.geometry.manifest(stripe);
    const isOwn = this.makings.grain === undefined && this.description.version > 1;
    return isOwn && hasPartChecks(size, parts) ? size / parts : undefined;
  }

  parts(file: FileReader, shard: number, header: Header): PartReader {
    const { label, headSize, records } = this.layoutOf(shard, header);
    return records.partReader(file, headSize, label, this.checks, this.codec.code.parts, (stripe) =>
      this.partSize(stripe),
    );
  }

  async vouching(stripe: number): Promise<((shard: number, block: Uint8Array) => boolean) | undefined> {
    const table = await this.tableOf(stripe);
    return table && ((shard, block) => xxh3(block) === asBuffer(table).readBigUInt64LE(shard * HASH_BYTES));
  }

  head(shard: number): Uint8Array {
    return headerBytes(this.description, this.layoutOf(shard).label);
  }

  async record(
    shard: number,
    stripe: number,
    block: Uint8Array,
    all?: () => Promise<readonly Uint8Array[]>,
  ): Promise<Uint8Array[] | undefined> {
    const { label, records } = this.layoutOf(shard);
    const checkOf = await this.checks.of(stripe);
    if (!checkOf || !records.tableSpan(stripe)) {
      return checkOf && records.write(label, stripe, block, checkOf);
    }
    const table = (await this.tableOf(stripe)) ?? words(...(await all!()).map((each) => xxh3(each)));
    return records.write(label, stripe, block, checkOf, table);
  }

  async *tail(): AsyncGenerator<Uint8Array> {
    yield* this.checks.tail?.() ?? [];
  }

  async checkTail(file: FileReader): Promise<boolean> {
    return this.checks.checkTail?.(file) ?? true;
  }

  /** Version 1 binds every block to the code, and a file that is cut into parts cannot be read in others. */
  async recoded(codec: Codec): Promise<LrcdEncoding | undefined> {
    const { parts, name } = codec.code;
    if (this.description.version === 1 && name !== this.description.code) return undefined;
    if (parts > 1 && [this.first, this.codec.code].some((code) => code.parts > 1 && code.parts !== parts)) {
      return undefined;
    }
    const codecs = new Map([...this.makings.codecs, [name, codec]]);
    return new LrcdEncoding({ ...this.makings, codec, codecs, checks: this.checks });
  }

  alignedWith({ code }: Codec): LrcdEncoding {
    return code.parts > this.codec.code.parts
      ? new LrcdEncoding({ ...this.makings, checks: this.checks, grain: grainOf(code) })
      : this;
  }

  /** The XXH3 of each block of a stripe, from the first added file that has it sound. */
  private async tableOf(stripe: number): Promise<Uint8Array | undefined> {
    const checkOf = await this.checks.of(stripe);
    for (const { label, headSize, records, reader } of checkOf ? this.sources : []) {
      const span = label.code === this.codec.code.name ? records.tableSpan(stripe) : undefined;
      if (!span) continue;
      const bytes = await reader()
        .read(headSize + span.start, span.size)
        .catch((error: unknown) => (isFailure(error) ? undefined : Promise.reject(error)));
      const table = bytes && records.table(label, stripe, bytes, checkOf!);
      if (table) return table;
    }
    return undefined;
  }

  /** The file's own if its header is sound. A shard that the first code has too is always written as that code's. */
  private layoutOf(shard: number, header?: Header): Layout {
    const { description, codec, first, cutting } = this;
    const index = this.sameUnder(description.code)[shard];
    const name =
      header?.kind === 'sound' ? header.label.code : index === undefined ? codec.code.name : undefined;
    const code = name === undefined ? first : this.makings.codecs.get(name)!.code;
    const isCut = description.version === 3 || (description.version === 2 && code.parts > 1);
    const label =
      header?.kind === 'sound'
        ? header.label
        : { index: index ?? shard, code: name, parts: isCut ? code.parts : undefined };
    if (!this.layouts.has(name)) {
      const { stripes } = cutting;
      const [whole, last] = [0, Math.max(0, stripes - 1)].map(
        (stripe) => grainOf(code) * Math.ceil(cutting.manifest(stripe).size / grainOf(code)),
      );
      // The files that a conversion keeps have no check for a part, so those that it adds vouch for what is rebuilt.
      const tableSize = description.version === 2 && isCut ? code.n * HASH_BYTES : 0;
      this.layouts.set(name, {
        headSize: headerBytes(description, label).length,
        records: new Records(
          { stripes, whole, last },
          label.parts,
          tableSize,
          description.version === 1 ? 4 : HASH_BYTES,
        ),
      });
    }
    const { headSize, records } = this.layouts.get(name)!;
    return { label, headSize, records };
  }

  private sameUnder(name: string): readonly (number | undefined)[] {
    if (!this.matches.has(name)) {
      const [{ code }, other] = [this.codec, this.makings.codecs.get(name)?.code];
      const isComparable = other !== undefined && sharesData(other, code);
      this.matches.set(
        name,
        name === code.name ? range(code.n) : isComparable ? sameShards(other, code) : [],
      );
    }
    return this.matches.get(name)!;
  }
}
