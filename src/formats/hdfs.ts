/** The block files of one HDFS block group. No padding is stored, so data blocks may be short or have no file. */
import { invalid, type LrcdError } from '../errors';
import { isZero } from '../kernel/packing';
import type { Codec } from '../stripe/codec';
import type { Candidate, Format } from './format';
import { Dealt } from './geometry';
import { BareEncoding, encoderOf, requireCode, requireLength } from './raw';

const USUAL_CELL = 1 << 20;

class HdfsEncoding extends BareEncoding {
  readonly omitsEmptyFiles = true;
  /** By shard: the size of the file that is there. */
  private readonly found = new Map<number, number>();

  /** A parity is as long as the first data block. */
  override fileSize(shard: number): number {
    return shard < this.codec.code.k ? this.geometry.heldBy(shard) : this.geometry.shardSize;
  }

  /** Under a wrong length or cell size, sound files would look damaged, and a repair would cut or extend them. */
  checkSizes(files: readonly Candidate[]): this {
    for (const { position, size } of files) if (size > 0) this.found.set(position!, size);
    const odd = [...this.found].filter(([shard, size]) => size !== this.fileSize(shard));
    const { n, k } = this.codec.code;
    const isUnlikely = odd.length > n - k || odd.length === this.found.size;
    const [shard] = odd.find(([shard]) => isUnlikely || this.fileSize(shard) === 0) ?? [];
    if (shard === undefined) return this;
    throw this.misfit(shard);
  }

  override async record(shard: number, stripe: number, block: Uint8Array): Promise<Uint8Array[]> {
    const [stored] = await super.record(shard, stripe, block);
    // Zeros that the last block lacks are just what too great a length would look like.
    const end = (this.found.get(shard) ?? Infinity) - this.geometry.recordEnd(stripe - 1);
    if (end >= 0 && end < stored.length && isZero(stored.subarray(end))) {
      const last = this.geometry.pieceAt(this.geometry.length - 1);
      if (last.shard === shard && last.stripe === stripe) throw this.misfit(shard);
    }
    return [stored];
  }

  protected override misfit(shard: number): LrcdError {
    return super.misfit(shard, this.found.get(shard));
  }
}

function encodingOf(codec: Codec, length: number, unit?: number): HdfsEncoding {
  unit ||= USUAL_CELL;
  const row = codec.code.k * unit;
  const first = Math.floor(length / row) * unit + Math.min(unit, length % row);
  return new HdfsEncoding(codec, new Dealt(codec.code, length, unit, first));
}

export const hdfs: Format<undefined> = {
  name: 'hdfs',
  headBytes: 0,
  inspect: async () => undefined,

  async open(files, settings, codecOf) {
    const codec = await codecOf(requireCode(settings, 'hdfs'));
    if (settings.length !== undefined) {
      return encodingOf(codec, settings.length, settings.unit).checkSizes(files);
    }
    const message =
      'a lost HDFS block looks like one that was empty, so the length of the block group is required';
    throw invalid('MISSING_LENGTH', message, { field: 'length' });
  },

  create: async (codec, object) => encoderOf(encodingOf(codec, requireLength(object, 'hdfs'), object.unit)),
};
