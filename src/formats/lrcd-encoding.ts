/** One object in the lrcd format: each file is a header, a block and a check for each stripe, and a tail. */
import { range } from '../algebra/integers';
import { sameShards, sharesData } from '../code/convert';
import type { FileReader } from '../stores/reader';
import type { Codec } from '../stripe/codec';
import type { Block, BlockReader, Candidate, Claim, Encoding } from './format';
import { Segmented } from './geometry';
import { type Checks, crcChecks, TagChecks } from './lrcd-checks';
import { type Description, type Header, headerBytes, identityOf, type Label } from './lrcd-header';

/** A block that is not in its place is looked for this many bytes to either side of where the last one was. */
const SEARCH_BYTES = 32;
/** A file of noise would otherwise cost 65 hashes for each block. */
const MOST_FAILED_SEARCHES = 4;

export interface Parts {
  readonly description: Description;
  /** The present code. */
  readonly codec: Codec;
  /** Every code that the description or the label of a file names. */
  readonly codecs: ReadonlyMap<string, Codec>;
  readonly files: readonly Candidate<Header>[];
  /** For an object that has just been written. */
  readonly checks?: Checks;
}

export class LrcdEncoding implements Encoding<Header> {
  readonly isChecked = true;
  readonly description: Description;
  readonly codec: Codec;
  readonly geometry: Segmented;
  readonly settings: Encoding['settings'];
  readonly identity: string;
  /** The n of the first code, which sets the width of the numbers in file names. */
  readonly firstCount: number;
  private readonly checks: Checks;
  /** By the name of a code: for each present shard, the one of that code with the same bytes. */
  private readonly matches = new Map<string, readonly (number | undefined)[]>();
  private readonly headSizes = new Map<string | undefined, number>();

  constructor(private readonly parts: Parts) {
    const { description, codec, files } = parts;
    const { length, stripeSize } = description;
    [this.description, this.codec] = [description, codec];
    this.identity = identityOf(description);
    this.firstCount = parts.codecs.get(description.code)!.code.n;
    this.geometry = new Segmented(codec.code, length, stripeSize);
    this.settings = {
      code: codec.code.name,
      length,
      unit: stripeSize % codec.code.k ? 0 : stripeSize / codec.code.k,
    };
    const sources = files.flatMap(({ header, position, reader }) => {
      const claim = this.claim(header);
      const shard = claim === 'damaged' ? position : claim;
      if (typeof shard !== 'number' || shard >= codec.code.n) return [];
      const start = (stripe: number): number => this.headSize(shard, header) + this.recordsEnd(stripe - 1);
      return { label: this.labelOf(shard, header), reader, start };
    });
    this.checks =
      parts.checks ??
      (description.version === 1
        ? crcChecks(description)
        : new TagChecks(description, this.geometry.stripes, sources));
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
    return this.headSize(shard, header) + this.recordsEnd(this.geometry.stripes - 1) + this.checks.tailSize;
  }

  recordEnd(shard: number, stripe: number): number {
    return this.headSize(shard) + this.recordsEnd(stripe);
  }

  /** Blocks vouch for themselves, so they are found behind a damaged header, and after bytes were inserted or removed. */
  blocks(file: FileReader, shard: number, header: Header): BlockReader {
    const label = this.labelOf(shard, header);
    const headSize = this.headSize(shard, header);
    const excess = file.info.size - this.fileSize(shard, header);
    let [shift, failedSearches] = [0, 0];
    return async (stripe, last): Promise<Block | undefined> => {
      const start = headSize + this.recordsEnd(stripe - 1);
      const size = this.recordsEnd(stripe) - this.recordsEnd(stripe - 1);
      const shifts = [...new Set([shift, 0, excess])].filter(
        (by) => start + by >= 0 && start + by + size <= file.info.size,
      );
      const checkOf = shifts.length > 0 ? await this.checks.of(stripe) : undefined;
      if (!checkOf) return undefined;
      const found = (record: Uint8Array, by: number): Block | undefined => {
        const bytes = record.subarray(0, size - this.checks.size);
        if (!checkOf(label, bytes).equals(record.subarray(bytes.length, size))) return undefined;
        [shift, failedSearches] = [by, 0];
        return { bytes, isDisplaced: by !== 0 };
      };
      for (const by of shifts) {
        const block = found(
          await file.read(start + by, size, by === shift ? headSize + by + this.recordsEnd(last) : 0),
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

  head(shard: number): Uint8Array {
    return headerBytes(this.description, this.labelOf(shard));
  }

  async record(shard: number, stripe: number, block: Uint8Array): Promise<Uint8Array[] | undefined> {
    const checkOf = await this.checks.of(stripe);
    return checkOf && [block, checkOf(this.labelOf(shard), block)];
  }

  async *tail(): AsyncGenerator<Uint8Array> {
    yield* this.checks.tail?.() ?? [];
  }

  async checkTail(file: FileReader): Promise<boolean> {
    return this.checks.checkTail?.(file) ?? true;
  }

  /** Version 1 binds every block to the code. */
  async recoded(codec: Codec): Promise<LrcdEncoding | undefined> {
    if (this.description.version === 1 && codec.code.name !== this.description.code) return undefined;
    const codecs = new Map([...this.parts.codecs, [codec.code.name, codec]]);
    return new LrcdEncoding({ ...this.parts, codec, codecs, checks: this.checks });
  }

  private recordsEnd(stripe: number): number {
    return this.geometry.recordEnd(stripe, this.checks.size);
  }

  /** The file's own if it is sound. A shard that the first code has too is always written as that code's. */
  private labelOf(shard: number, header?: Header): Label {
    if (header?.kind === 'sound') return header.label;
    const index = this.sameUnder(this.description.code)[shard];
    return index === undefined ? { index: shard, code: this.codec.code.name } : { index };
  }

  private headSize(shard: number, header?: Header): number {
    if (header?.kind === 'sound') return header.size;
    const label = this.labelOf(shard);
    if (!this.headSizes.has(label.code)) {
      this.headSizes.set(label.code, headerBytes(this.description, label).length);
    }
    return this.headSizes.get(label.code)!;
  }

  private sameUnder(name: string): readonly (number | undefined)[] {
    if (!this.matches.has(name)) {
      const [{ code }, other] = [this.codec, this.parts.codecs.get(name)?.code];
      const isComparable = other !== undefined && sharesData(other, code);
      this.matches.set(
        name,
        name === code.name ? range(code.n) : isComparable ? sameShards(other, code) : [],
      );
    }
    return this.matches.get(name)!;
  }
}
