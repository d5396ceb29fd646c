/** What every file of the lrcd format says about its object. Stored data depends on everything here. */
import { createHash } from 'node:crypto';
import { LrcdError, quote } from '../errors';
import { crc32c } from '../kernel/checksum';
import type { FileReader } from '../stores/reader';

export const LATEST_VERSION = 3;

export interface Description {
  readonly version: number;
  /** The name that the file had, for people to read. It is never used as a path. */
  readonly name: string;
  readonly length: number;
  /** Of the whole object, in lower-case hexadecimal. */
  readonly sha256: string;
  /** The code that the object was first written with. A conversion leaves it, so that kept files stay valid. */
  readonly code: string;
  /** Bytes of the object in each stripe but the last. */
  readonly stripeSize: number;
}

/** Which shard a file holds: by its index in the first code or, if a conversion added it, in `code`. */
export interface Label {
  readonly index: number;
  readonly code?: string;
  /** Of that code. Only a file of version 3 has it, which may belong to an object of version 2. */
  readonly parts?: number;
}

export type Header =
  | {
      readonly kind: 'sound';
      readonly description: Description;
      readonly label: Label;
      readonly size: number;
    }
  | { readonly kind: 'later'; readonly version: number; readonly location: string }
  | { readonly kind: 'damaged'; readonly hasMagic: boolean };

const MAGIC = Buffer.from('LRCDSHRD');
/** The magic, the version and the size of the header, which every version keeps. */
const ENVELOPE_BYTES = 16;
const FIXED_BYTES = 48;
const CRC_BYTES = 4;
const MAX_HEADER_BYTES = 1 << 20;
/** Most headers fit, so one read is enough. */
export const FIRST_READ_BYTES = 160;

function word(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32LE(value);
  return bytes;
}

export function isWellFormed(value: Partial<Record<keyof Description, unknown>>): value is Description {
  const within = (number: unknown, least: number, most: number): boolean =>
    typeof number === 'number' && Number.isInteger(number) && number >= least && number <= most;
  return (
    within(value.version, 1, LATEST_VERSION) &&
    typeof value.name === 'string' &&
    typeof value.code === 'string' &&
    typeof value.sha256 === 'string' &&
    /^[0-9a-f]{64}$/.test(value.sha256) &&
    within(value.length, 0, Number.MAX_SAFE_INTEGER) &&
    within(value.stripeSize, 1, 2 ** 32 - 1)
  );
}

/** Every file of an object repeats its description, and each is asked about several times. */
let latest: { readonly description: Description; readonly bytes: Buffer; identity?: string } | undefined;

function spelled(description: Description): NonNullable<typeof latest> {
  if (latest && isSame(latest.description, description)) return latest;
  const { name, length, sha256, code, stripeSize } = description;
  const fixed = Buffer.alloc(FIXED_BYTES);
  fixed.writeBigUInt64LE(BigInt(length), 0);
  fixed.writeUInt32LE(stripeSize, 8);
  fixed.write(sha256, 12, 'hex');
  fixed.writeUInt32LE(Buffer.byteLength(code), 44);
  const bytes = Buffer.concat([fixed, Buffer.from(code), Buffer.from(name)]);
  return (latest = { description: { ...description }, bytes });
}

function isSame(a: Description, b: Description): boolean {
  return (
    a.sha256 === b.sha256 &&
    a.version === b.version &&
    a.name === b.name &&
    a.length === b.length &&
    a.code === b.code &&
    a.stripeSize === b.stripeSize
  );
}

/** Tells one encoding from every other. */
export function identityOf(description: Description): string {
  const known = spelled(description);
  if (known.identity) return known.identity;
  const hash = createHash('sha256').update(known.bytes);
  return (known.identity = (description.version > 1 ? hash.update(word(description.version)) : hash).digest(
    'hex',
  ));
}

export function headerBytes(description: Description, { index, code = '', parts }: Label): Buffer {
  const version = parts === undefined ? description.version : 3;
  const { bytes } = spelled(description);
  const codeSize = Buffer.byteLength(code);
  const labelSize = 4 + (version > 1 ? 4 + codeSize : 0) + (parts === undefined ? 0 : 8);
  const header = Buffer.allocUnsafe(ENVELOPE_BYTES + labelSize + bytes.length + CRC_BYTES);
  header.set(MAGIC);
  header.writeUInt32LE(version, 8);
  header.writeUInt32LE(header.length, 12);
  let at = header.writeUInt32LE(index, ENVELOPE_BYTES);
  if (version > 1) at = header.writeUInt32LE(codeSize, at) + header.write(code, at + 4);
  if (parts !== undefined) at = header.writeUInt32LE(description.version, header.writeUInt32LE(parts, at));
  header.set(bytes, at);
  header.writeUInt32LE(crc32c(header.subarray(0, -CRC_BYTES)), header.length - CRC_BYTES);
  return header;
}

/** Undefined unless `headerBytes` can have made these bytes. */
function parseHeader(header: Buffer, version: number): Header | undefined {
  const labelEnd = version === 1 ? 20 : header.length >= 24 ? 24 + header.readUInt32LE(20) : Infinity;
  const bytes = header.subarray(labelEnd + (version > 2 ? 8 : 0), -CRC_BYTES);
  if (bytes.length < FIXED_BYTES) return undefined;
  const codeEnd = FIXED_BYTES + bytes.readUInt32LE(44);
  const description = {
    version: version > 2 ? header.readUInt32LE(labelEnd + 4) : version,
    name: bytes.subarray(codeEnd).toString(),
    length: Number(bytes.readBigUInt64LE(0)),
    sha256: bytes.toString('hex', 12, 44),
    code: bytes.subarray(FIXED_BYTES, codeEnd).toString(),
    stripeSize: bytes.readUInt32LE(8),
  };
  const label = {
    index: header.readUInt32LE(16),
    code: header.toString('utf8', 24, labelEnd) || undefined,
    parts: version > 2 ? header.readUInt32LE(labelEnd) : undefined,
  };
  const isExact = isWellFormed(description) && headerBytes(description, label).equals(header);
  return isExact ? { kind: 'sound', description, label, size: header.length } : undefined;
}

export async function readHeader(file: FileReader): Promise<Header> {
  const start = Buffer.from(await file.read(0, FIRST_READ_BYTES));
  const damaged = { kind: 'damaged', hasMagic: start.subarray(0, MAGIC.length).equals(MAGIC) } as const;
  if (!damaged.hasMagic || start.length < ENVELOPE_BYTES) return damaged;
  const [version, size] = [start.readUInt32LE(8), start.readUInt32LE(12)];
  if (size < ENVELOPE_BYTES + CRC_BYTES || size > Math.min(MAX_HEADER_BYTES, file.info.size)) return damaged;
  const header =
    size <= start.length
      ? start.subarray(0, size)
      : Buffer.concat([start, await file.read(start.length, size - start.length)], size);
  if (crc32c(header.subarray(0, -CRC_BYTES)) !== header.readUInt32LE(size - CRC_BYTES)) return damaged;
  if (version > LATEST_VERSION) return { kind: 'later', version, location: file.file.location };
  return parseHeader(header, version) ?? damaged;
}

/** Tells people which object is meant. */
export function sketch({ name, length, sha256 }: Description): string {
  return `${name ? `${quote(name)} ` : 'an object '}(${length} bytes, SHA-256 ${sha256.slice(0, 12)})`;
}

export function laterVersion(what: string, version: number, advice = ''): LrcdError {
  return new LrcdError(
    'UNIMPLEMENTED',
    'LATER_FORMAT',
    `${what} is in format version ${version}, and this lrcd reads up to version ${LATEST_VERSION}; upgrade lrcd${advice}`,
    { version, supported: LATEST_VERSION },
  );
}
