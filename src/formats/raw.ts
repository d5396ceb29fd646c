/** The raw format: each file is a bare shard, as Encode gives it or another library wrote it. It records nothing. */
import { groupBy } from '../algebra/lists';
import { invalid, listed, type LrcdError, unmet } from '../errors';
import { isZero } from '../kernel/packing';
import type { FileReader } from '../stores/reader';
import type { Codec } from '../stripe/codec';
import { NO_BYTES } from '../stripe/input';
import { layoutOf } from '../stripe/layout';
import type { BlockReader, Candidate, Encoder, Encoding, Format, NewObject, Settings } from './format';
import { Dealt } from './geometry';

export type Sized = Pick<Candidate, 'size' | 'position'>;

/** Files with no header and no checks. Other formats of that kind build on it. */
export class BareEncoding implements Encoding<undefined> {
  readonly isChecked: boolean = false;
  readonly settings: Encoding['settings'];

  /** @param unit As the caller knows it: 0 for contiguous slices. */
  constructor(
    readonly codec: Codec,
    readonly geometry: Dealt,
    unit = geometry.unit,
  ) {
    this.settings = { code: codec.code.name, length: geometry.length, unit };
  }

  claim(): undefined {
    return undefined;
  }

  /** A format may store less than the whole shard. The rest is then zero. */
  fileSize(_shard: number): number {
    return this.geometry.shardSize;
  }

  recordEnd(shard: number, stripe: number): number {
    return Math.min(this.fileSize(shard), this.geometry.recordEnd(stripe));
  }

  blocks(file: FileReader, shard: number): BlockReader {
    return async (stripe, last, sample) => {
      // With no checks, nothing shows which part of a file of the wrong size is in its place.
      if (file.info.size !== this.fileSize(shard)) return undefined;
      const start = this.geometry.recordEnd(stripe - 1);
      const size = sample ?? this.geometry.recordEnd(stripe) - start;
      const bytes = await file.read(start, size, sample ? 0 : this.geometry.recordEnd(last));
      return { bytes: bytes.length < size ? Buffer.concat([bytes], size) : bytes };
    };
  }

  head(): Uint8Array {
    return NO_BYTES;
  }

  async record(shard: number, stripe: number, block: Uint8Array): Promise<Uint8Array[]> {
    const stored = this.recordEnd(shard, stripe) - this.recordEnd(shard, stripe - 1);
    if (!isZero(block.subarray(stored))) throw this.misfit(shard);
    return [block.subarray(0, stored)];
  }

  async recoded(codec: Codec): Promise<BareEncoding | undefined> {
    const { geometry, settings } = this;
    const Kind = this.constructor as typeof BareEncoding;
    return geometry.suits(codec.code)
      ? new Kind(codec, geometry.under(codec.code), settings.unit)
      : undefined;
  }

  /** @param size Of the shard's file, if it is that which does not fit. */
  protected misfit(shard: number, size?: number): LrcdError {
    const { length, unit } = this.geometry;
    const position = (this as Encoding).positions?.[shard] ?? shard;
    const found = size ? `its file has ${size}` : 'the other shards show that it has more';
    return invalid(
      'LENGTH_MISMATCH',
      `a length of ${length} in pieces of ${unit} gives shard ${position} ${this.fileSize(shard)} bytes, but ${found}; ` +
        `check the length, the unit and the order${size ? ', and if those are right, remove that file' : ''}`,
      { value: length, shard: position },
    );
  }
}

/** For a format that needs nothing but the length to write its files. */
export function encoderOf(encoding: Encoding): Encoder {
  const { geometry, positions, omitsEmptyFiles } = encoding;
  return {
    geometry,
    positions,
    omitsEmptyFiles,
    hashes: false,
    headSize: encoding.head(0).length,
    fileSize: (shard) => encoding.fileSize(shard),
    records: (stripe, blocks) =>
      Promise.all(blocks.map(async (block, shard) => (await encoding.record(shard, stripe, block))!)),
    finish: () => encoding,
  };
}

export function requireCode({ code }: Settings, format: string): string {
  if (code) return code;
  throw invalid('MISSING_CODE', `the ${format} format does not record its code, so the code is required`, {
    field: 'code',
  });
}

export function requireLength({ length }: Pick<NewObject, 'length'>, format: string): number {
  if (length !== undefined) return length;
  throw invalid('MISSING_LENGTH', `the ${format} format needs the length first, so its input must be a file`);
}

/**
 * The size that most files have. An empty file counts only when all are, or should be: it is the usual remains of a
 * crash. Files are cut short far more often than they grow, so a majority overrules no longer file unless the length
 * agrees with it.
 */
export function commonSize(files: readonly Sized[], expected?: number): number {
  const sized =
    expected !== 0 && files.some(({ size }) => size > 0) ? files.filter(({ size }) => size > 0) : files;
  const weight = (group: Sized[]): number => group.length + (group[0].size === expected ? 0.5 : 0);
  const groups = groupBy(sized, ({ size }) => size).sort(
    (a, b) => weight(b) - weight(a) || b[0].size - a[0].size,
  );
  const size = groups.at(0)?.[0].size ?? expected;
  if (size === undefined) {
    throw unmet('NOT_ENOUGH_SHARDS', 'too little is left: none of the shard files exists', { survivors: 0 });
  }
  const rival = groups.find(([file]) => file.size === expected) ?? groups.find(([file]) => file.size > size);
  if (size === expected || !rival) return size;
  const shards = (group: Sized[]): string =>
    `${group.length === 1 ? 'shard' : 'shards'} ${listed(group.map(({ position }) => position!))}`;
  const [short, long] = [groups[0], rival].sort((a, b) => a[0].size - b[0].size);
  throw invalid(
    'LENGTH_MISMATCH',
    `two explanations fit the sizes of the files: ${shards(short)}, with ${short[0].size} bytes, may have been cut ` +
      `short, or ${shards(long)}, with ${long[0].size}, may have grown` +
      `${expected === undefined ? '' : `, and the length gives ${expected}`}. Nothing was changed; ` +
      `${expected === undefined ? 'give' : 'check'} the length, or move the wrong files away`,
    { size },
  );
}

/** The least shard size that holds the object: whole rows of pieces or, with no unit, the slices of Encode. */
export function shardSizeFor({ code }: Codec, length: number, unit: number): number {
  return unit > 0 ? unit * Math.ceil(length / (code.k * unit)) : layoutOf(code, length).shardSize;
}

/** Files may be longer than the object needs, since other systems pad to a least size. */
export function dealtAmong(
  files: readonly Sized[],
  codec: Codec,
  length: number | undefined,
  unit: number,
): Dealt {
  const expected = length === undefined ? undefined : shardSizeFor(codec, length, unit);
  const size = commonSize(files, expected);
  if (size < (expected ?? 0) || (unit > 0 && size % unit !== 0)) {
    const needs = expected === undefined ? `whole pieces of ${unit} bytes` : `${expected} bytes`;
    throw invalid(
      'LENGTH_MISMATCH',
      `with k=${codec.code.k} and this length and unit, each shard needs ${needs}, but most files have ${size}`,
      { size },
    );
  }
  return new Dealt(codec.code, length ?? codec.code.k * size, unit || size, size);
}

export const raw: Format<undefined> = {
  name: 'raw',
  headBytes: 0,
  inspect: async () => undefined,

  async open(files, settings, codecOf) {
    const codec = await codecOf(requireCode(settings, 'raw'));
    const { length, unit = 0 } = settings;
    return new BareEncoding(codec, dealtAmong(files, codec, length, unit), unit);
  },

  async create(codec, object) {
    const { unit = 0 } = object;
    return encoderOf(
      new BareEncoding(codec, dealtAmong([], codec, requireLength(object, 'raw'), unit), unit),
    );
  },
};
