/** The raw format: each file is a bare shard, as Encode gives it or another library wrote it. It records nothing. */
import { groupBy } from '../algebra/lists';
import { invalid, unmet } from '../errors';
import type { FileReader } from '../stores/reader';
import type { Codec } from '../stripe/codec';
import { NO_BYTES } from '../stripe/input';
import { layoutOf } from '../stripe/layout';
import type { BlockReader, Candidate, Encoder, Encoding, Format, NewObject, Settings } from './format';
import { Dealt } from './geometry';

/** Files with no header and no checks. Other formats of that kind build on it. */
export class BareEncoding implements Encoding<undefined> {
  readonly isChecked = false;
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
    return [block.subarray(0, this.recordEnd(shard, stripe) - this.recordEnd(shard, stripe - 1))];
  }

  async recoded(codec: Codec): Promise<Encoding<undefined>> {
    const Kind = this.constructor as typeof BareEncoding;
    return new Kind(codec, this.geometry.under(codec.code), this.settings.unit);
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

/** The size that most files have. An empty file counts only when all are: it is the usual remains of a crash. */
export function commonSize(files: readonly Candidate[], expected?: number): number {
  const sized = files.some(({ size }) => size > 0) ? files.filter(({ size }) => size > 0) : files;
  const weight = (group: Candidate[]): number => group.length + (group[0].size === expected ? 0.5 : 0);
  const [most] = groupBy(sized, ({ size }) => size).sort(
    (a, b) => weight(b) - weight(a) || b[0].size - a[0].size,
  );
  const size = most?.[0].size ?? expected;
  if (size !== undefined) return size;
  throw unmet('NOT_ENOUGH_SHARDS', 'too little is left: none of the shard files exists', { survivors: 0 });
}

/** The least shard size that holds the object: whole rows of pieces or, with no unit, the slices of Encode. */
export function shardSizeFor({ code }: Codec, length: number, unit: number): number {
  return unit > 0 ? unit * Math.ceil(length / (code.k * unit)) : layoutOf(code, length).shardSize;
}

/** Files may be longer than the object needs, since other systems pad to a least size. */
export function dealtAmong(
  files: readonly Candidate[],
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
