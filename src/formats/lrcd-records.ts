/** Where the blocks of one shard file lie, and their checks. Stored data depends on everything here. */
import { runsOf } from '../code/plan';
import type { FileReader } from '../stores/reader';
import type { Span } from '../stores/store';
import type { PartReader } from './format';
import type { CheckOf, Checks } from './lrcd-checks';
import type { Label } from './lrcd-header';

/** Smaller parts share one check, which would otherwise outweigh them. */
const LEAST_CHECKED_PART = 64;
/** Of the parts of later stripes, in one read. */
const AHEAD_BYTES = 1 << 20;

/** The bytes of a block in every stripe but the last, and in that. */
export interface BlockSizes {
  readonly stripes: number;
  readonly whole: number;
  readonly last: number;
}

export function hasPartChecks(blockSize: number, parts: number): boolean {
  return parts > 1 && blockSize >= parts * LEAST_CHECKED_PART;
}

/** A record is a block in one or more cells, each followed by its check, and then perhaps a table with its own. */
export class Records {
  private readonly wholeSize: number;

  /** @param tableSize Without its check. */
  constructor(
    private readonly blocks: BlockSizes,
    private readonly parts: number | undefined,
    private readonly tableSize: number,
    private readonly checkSize: number,
  ) {
    this.wholeSize = this.sizeFor(blocks.whole);
  }

  blockSize(stripe: number): number {
    return stripe === this.blocks.stripes - 1 ? this.blocks.last : this.blocks.whole;
  }

  /** Where a stripe's record ends, counted from the first. */
  end(stripe: number): number {
    return stripe < 0 ? 0 : stripe * this.wholeSize + this.sizeFor(this.blockSize(stripe));
  }

  /** The size of the first cell, and its number as its check has it. */
  firstCell(stripe: number): { size: number; cell?: number } {
    const size = this.blockSize(stripe);
    return { size: size / this.cellsIn(size), cell: this.numbered(0) };
  }

  /** @param block It may be longer than this file stores, by zeros. */
  write(label: Label, stripe: number, block: Uint8Array, checkOf: CheckOf, table?: Uint8Array): Uint8Array[] {
    const { size } = this.firstCell(stripe);
    const cells = this.cellsIn(this.blockSize(stripe));
    const record: Uint8Array[] = [];
    for (let cell = 0; cell < cells; cell++) {
      const bytes = block.subarray(cell * size, (cell + 1) * size);
      record.push(bytes, checkOf(label, bytes, this.numbered(cell)));
    }
    return table ? [...record, table, checkOf(label, table, cells)] : record;
  }

  /**
   * The block in a record, if every cell passes its check.
   * @param room Gives memory to join the cells in.
   */
  read(
    label: Label,
    stripe: number,
    record: Uint8Array,
    checkOf: CheckOf,
    room: () => Uint8Array,
  ): Uint8Array | undefined {
    const { size } = this.firstCell(stripe);
    const cells = this.cellsIn(this.blockSize(stripe));
    if (cells === 1) return this.cellIn(record, 0, size, label, this.numbered(0), checkOf);
    const block = room();
    for (let cell = 0; cell < cells; cell++) {
      const bytes = this.cellIn(record, cell * (size + this.checkSize), size, label, cell, checkOf);
      if (!bytes) return undefined;
      block.set(bytes, cell * size);
    }
    return block.subarray(0, cells * size);
  }

  /** Where a stripe's table lies with its check, counted like `end`. Undefined if the file has no tables. */
  tableSpan(stripe: number): { start: number; size: number } | undefined {
    const size = this.tableSize + this.checkSize;
    return this.tableSize > 0 ? { start: this.end(stripe) - size, size } : undefined;
  }

  /** The table at the start of these bytes, if it passes its check. */
  table(label: Label, stripe: number, bytes: Uint8Array, checkOf: CheckOf): Uint8Array | undefined {
    return this.cellIn(bytes, 0, this.tableSize, label, this.cellsIn(this.blockSize(stripe)), checkOf);
  }

  /**
   * Reads runs of parts, and those of the following stripes with them. A file with no cells gives them unchecked.
   * @param partSize Of each stripe; undefined for one that is not read in parts.
   */
  partReader(
    file: FileReader,
    headSize: number,
    label: Label,
    checks: Checks,
    count: number,
    partSize: (stripe: number) => number | undefined,
  ): PartReader {
    const isChecked = this.parts === count;
    const framing = isChecked ? this.checkSize : 0;
    let ahead = { key: '', first: 0, runs: [] as Span[][] };
    let [memory, block]: Buffer[] = [Buffer.alloc(0), Buffer.alloc(0)];
    const load = async (first: number, last: number, parts: readonly number[]): Promise<Span[][]> => {
      const wanted: [position: number, size: number][][] = [];
      let bytes = 0;
      for (
        let stripe = first;
        stripe === first || (stripe <= last && bytes < AHEAD_BYTES && partSize(stripe));
        stripe++
      ) {
        const step = partSize(stripe)! + framing;
        const stored = isChecked ? count * step : this.blockSize(stripe);
        const start = headSize + this.end(stripe - 1);
        wanted.push(
          runsOf(parts).map(([from, to]) => [
            start + from * step,
            Math.max(0, Math.min(to * step, stored) - from * step),
          ]),
        );
        bytes += parts.length * step;
      }
      const room = memory.length < bytes ? file.lend(bytes) : memory;
      memory = Buffer.alloc(0);
      let used = 0;
      const runs = wanted.map((list) =>
        list.map(([position, size]) => ({ position, into: room.subarray(used, (used += size)) })),
      );
      await file.readInto(runs.flat().filter(({ into }) => into.length > 0));
      memory = room;
      return runs;
    };
    return async (stripe, last, parts) => {
      const [key, size] = [parts.join(), partSize(stripe)!];
      if (ahead.key !== key || !ahead.runs[stripe - ahead.first]) {
        ahead = { key: '', first: 0, runs: [] };
        ahead = { key, first: stripe, runs: await load(stripe, last, parts) };
      }
      const checkOf = await checks.of(stripe);
      if (!checkOf) return undefined;
      if (block.length < count * size) block = file.lend(count * size);
      for (const [i, [from, to]] of runsOf(parts).entries()) {
        const { into } = ahead.runs[stripe - ahead.first][i];
        if (!isChecked) block.fill(0, from * size + into.length, to * size).set(into, from * size);
        for (let part = from; isChecked && part < to; part++) {
          const bytes = this.cellIn(into, (part - from) * (size + framing), size, label, part, checkOf);
          if (!bytes) return undefined;
          block.set(bytes, part * size);
        }
      }
      return {
        bytes: block.subarray(0, count * size),
        bytesRead: parts.length * (size + framing),
        isChecked,
      };
    };
  }

  private cellsIn(blockSize: number): number {
    return hasPartChecks(blockSize, this.parts ?? 1) ? this.parts! : 1;
  }

  /** Before version 3, a check has no number. */
  private numbered(cell: number): number | undefined {
    return this.parts === undefined ? undefined : cell;
  }

  private sizeFor(blockSize: number): number {
    return (
      blockSize +
      this.cellsIn(blockSize) * this.checkSize +
      (this.tableSize && this.tableSize + this.checkSize)
    );
  }

  private cellIn(
    bytes: Uint8Array,
    at: number,
    size: number,
    label: Label,
    cell: number | undefined,
    checkOf: CheckOf,
  ): Uint8Array | undefined {
    const contents = bytes.subarray(at, at + size);
    return checkOf(label, contents, cell).equals(bytes.subarray(at + size, at + size + this.checkSize))
      ? contents
      : undefined;
  }
}
