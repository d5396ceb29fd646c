/** The fragment archives of OpenStack Swift: for each segment of the object, a header and a fragment. */
import { groupBy } from '../algebra/lists';
import { sameShards } from '../code/convert';
import { invalid, unmet } from '../errors';
import { parseName } from '../families/names';
import type { FileReader } from '../stores/reader';
import { isFailure } from '../stores/store';
import type { Codec } from '../stripe/codec';
import { NO_BYTES } from '../stripe/input';
import { keepsLayout, layoutOf } from '../stripe/layout';
import type { BlockReader, Candidate, Claim, Encoding, Format } from './format';
import { Segmented } from './geometry';
import { encoderOf, requireCode, requireLength } from './raw';
import {
  acceptsPayload,
  crc32,
  type FragmentHeader,
  HEADER_BYTES,
  headerBytes,
  hidesItsCrc,
  parseHeader,
  type Style,
  STYLES,
  typeOf,
} from './swift-header';

const USUAL_SEGMENT = 1 << 20;

/** The first header of a file. */
type Header = FragmentHeader | undefined;

class SwiftEncoding implements Encoding<Header> {
  /** A payload's CRC, where there is one, does not tie it to its object or to the code. */
  readonly isChecked = false;
  readonly geometry: Segmented;
  readonly settings: Encoding['settings'];

  /** @param isLoneHeader For no bytes, Swift stores empty files, but pyeclib by itself gives a header. */
  constructor(
    readonly codec: Codec,
    private readonly style: Style,
    length: number,
    segment: number,
    private readonly isLoneHeader = false,
  ) {
    this.geometry = new Segmented(codec.code, length, segment);
    this.settings = { code: codec.code.name, length, unit: segment };
  }

  claim(header: Header): Claim {
    if (!header) return this.fileSize() === 0 ? undefined : 'damaged';
    return header.index < this.codec.code.n && this.fits(header, 0) ? header.index : 'foreign';
  }

  fileSize(): number {
    return this.recordEnd(0, this.geometry.stripes - 1);
  }

  recordEnd(_shard: number, stripe: number): number {
    return this.isLoneHeader ? HEADER_BYTES : this.geometry.recordEnd(stripe, HEADER_BYTES);
  }

  blocks(file: FileReader, shard: number, first: Header): BlockReader {
    return async (stripe, last, sample) => {
      // A file of another size may be of another version of the object, which its headers would not show.
      if (file.info.size !== this.fileSize()) return undefined;
      const size = HEADER_BYTES + (sample ?? this.geometry.manifest(stripe).size);
      const limit = sample ? 0 : this.recordEnd(shard, last);
      const record = await file.read(this.recordEnd(shard, stripe - 1), size, limit);
      const [header, bytes] = [parseHeader(record), record.subarray(HEADER_BYTES)];
      if (header?.index !== shard || !this.fits(header, stripe)) return undefined;
      // No CRC covers the version of the library.
      if (header.style.libraryVersion !== (first ?? header).style.libraryVersion) return undefined;
      return sample || acceptsPayload(header, bytes) ? { bytes } : 'disproved';
    };
  }

  head(shard: number): Uint8Array {
    return this.isLoneHeader ? headerBytes(this.style, shard, 0, NO_BYTES) : NO_BYTES;
  }

  async record(shard: number, stripe: number, block: Uint8Array): Promise<Uint8Array[]> {
    return [headerBytes(this.style, shard, this.geometry.manifest(stripe).length!, block), block];
  }

  /** A file names its backend and its own number, so it stays valid only while both do. */
  async recoded(codec: Codec): Promise<SwiftEncoding | undefined> {
    const isMoved = sameShards(this.codec.code, codec.code).some((old, shard) => (old ?? shard) !== shard);
    if (isMoved || (typeIn(codec) ?? typeOf(this.style)) !== typeOf(this.style)) return undefined;
    const { length, stripeSize } = this.geometry;
    const segments = [Math.min(length, stripeSize), length % stripeSize];
    if (!segments.every((segment) => keepsLayout(this.codec.code, codec.code, segment))) return undefined;
    return new SwiftEncoding(codec, this.style, length, stripeSize, this.isLoneHeader);
  }

  private fits({ style, size, segmentLength }: FragmentHeader, stripe: number): boolean {
    const { length, stripeSize } = this.geometry;
    return (
      style.backend === this.style.backend &&
      segmentLength === Math.min(stripeSize, length - stripe * stripeSize) &&
      size === layoutOf(this.codec.code, segmentLength).shardSize
    );
  }
}

/** Undefined for a code of another family, such as a retrofit of one of Swift's. */
function typeIn({ code }: Codec): string | undefined {
  return code.family === 'swift' ? (parseName(code.name).values.ecType as string) : undefined;
}

function mostCommon<T>(items: readonly T[], key: (item: T) => string | number): T[] {
  return groupBy(items, key).sort((a, b) => b.length - a.length)[0] ?? [];
}

/** The length of the object that a file is of, going by its size and its last header. Undefined if the two disagree. */
export async function lengthIn({ size, header, reader }: Candidate<Header>): Promise<number | undefined> {
  const record = HEADER_BYTES + header!.size;
  const whole = Math.ceil(size / record) - 1;
  try {
    const last = whole === 0 ? header : parseHeader(await reader().read(whole * record, HEADER_BYTES));
    const isLast = last && whole * record + HEADER_BYTES + last.size === size;
    return isLast ? whole * header!.segmentLength + last.segmentLength : undefined;
  } catch (error) {
    if (isFailure(error)) return undefined;
    throw error;
  }
}

/** A file that was cut between two fragments looks whole, so files that agree never overrule a longer one. */
async function lengthOf(files: readonly Candidate<Header>[], given: number | undefined): Promise<number> {
  const found = await Promise.all(files.map(lengthIn));
  const lengths = found.filter((length) => length !== undefined);
  const [usual] = mostCommon(
    lengths.sort((a, b) => b - a),
    Number,
  );
  if (given !== undefined) {
    if (usual === undefined || lengths.includes(given)) return given;
    const message = `the length is given as ${given}, but the fragments are of an object of ${usual} bytes`;
    throw invalid('LENGTH_MISMATCH', message, { value: given, expected: usual });
  }
  if (usual === undefined) throw unmet('NO_DESCRIPTION', 'no fragment archive has a sound last header');
  const { size } = files[found.indexOf(usual)];
  const mayBeCut = usual % files[0].header!.segmentLength === 0 && files.some((file) => file.size > size);
  if (usual === lengths[0] && !mayBeCut) return usual;
  throw invalid(
    'MIXED_OBJECTS',
    `most fragment archives are of an object of ${usual} bytes, but one is longer, so they may have been cut short, ` +
      'or it may have grown or be of another version; give the length',
  );
}

/** Where a header has no CRC of its own, only that of a payload shows which kind its writer used. */
async function styleOf({ header, reader }: Candidate<Header>): Promise<Style> {
  const { style, size } = header!;
  if (!hidesItsCrc(style)) return style;
  const payload = await reader()
    .read(HEADER_BYTES, size)
    .catch((error: unknown) => (isFailure(error) ? NO_BYTES : Promise.reject(error)));
  return { ...style, hasLegacyCrc: crc32(payload, false) !== header!.payloadCrc };
}

function checkCode(codec: Codec, { style, size, segmentLength }: FragmentHeader): void {
  const type = typeOf(style);
  if (!Object.hasOwn(STYLES, type)) {
    throw invalid('BAD_FORMAT', `the fragments were written by ${type}, which lrcd does not support`);
  }
  if ((typeIn(codec) ?? type) !== type) {
    throw invalid('WRONG_CODE', `the fragments were written by ${type}, not ${typeIn(codec)}`);
  }
  const expected = layoutOf(codec.code, segmentLength).shardSize;
  if (size === expected) return;
  throw invalid(
    'WRONG_CODE',
    `with k=${codec.code.k}, a segment of ${segmentLength} bytes gives fragments of ${expected}, but these have ${size}`,
  );
}

export const swift: Format<Header> = {
  name: 'swift',
  headBytes: HEADER_BYTES,
  inspect: async (file) => parseHeader(await file.read(0, HEADER_BYTES)),

  async open(all, settings, codecOf) {
    const codec = await codecOf(requireCode(settings, 'swift'));
    const sound = all.filter(({ header }) => header);
    const files = mostCommon(sound, ({ header }) => `${header!.style.backend} ${header!.segmentLength}`);
    if (files.length === 0) {
      if (all.some(({ size }) => size > 0) || (settings.length ?? (all.length > 0 ? 0 : 1)) > 0) {
        throw unmet('NO_DESCRIPTION', 'no file starts with a sound header of a Swift fragment');
      }
      return new SwiftEncoding(codec, STYLES.isa_l_rs_vand, 0, settings.unit || USUAL_SEGMENT);
    }
    const [model] = mostCommon(files, ({ header }) => JSON.stringify(header!.style));
    const header = model.header!;
    checkCode(codec, header);
    const length = await lengthOf(files, settings.length);
    const first = header.segmentLength;
    const segment = settings.unit || (first < length ? first : Math.max(first, USUAL_SEGMENT));
    if (first === Math.min(segment, length)) {
      return new SwiftEncoding(codec, await styleOf(model), length, segment, length === 0);
    }
    const message = `in the swift format the unit is the size of a segment, and the first has ${first} bytes, not ${segment}`;
    throw invalid('BAD_UNIT', message, { field: 'unit', value: segment });
  },

  async create(codec, object) {
    const type = typeIn(codec);
    if (type === undefined) {
      const message = `a fragment's header names its ec_type, so the swift format takes a swift code, not ${codec.code.family}`;
      throw invalid('BAD_FORMAT', message, { field: 'code' });
    }
    const length = requireLength(object, 'swift');
    return encoderOf(new SwiftEncoding(codec, STYLES[type], length, object.unit || USUAL_SEGMENT));
  },
};
