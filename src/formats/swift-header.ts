/** The 80 bytes that liberasurecode puts before each fragment. */
import zlib from 'node:zlib';

export const HEADER_BYTES = 80;
const MAGIC = 0x0b0c5ecc;
/** The header's own CRC covers this many bytes. */
const CHECKED_BYTES = 59;
const NO_CHECKSUM = 1;
const CRC_32 = 2;
/** Before this release, a header had no CRC of its own. */
const FIRST_CHECKED_VERSION = 0x010200;

/** What all the headers of an object have in common. */
export interface Style {
  readonly backend: number;
  readonly backendVersion: number;
  readonly libraryVersion: number;
  readonly checksumType: number;
  readonly hasLegacyCrc: boolean;
  /** Set for a header with no CRC of its own. */
  readonly isUnchecked?: boolean;
  /** A header is in the byte order of the machine that wrote it. */
  readonly isBigEndian?: boolean;
}

export interface FragmentHeader {
  readonly index: number;
  readonly size: number;
  readonly segmentLength: number;
  readonly payloadCrc: number;
  readonly style: Style;
}

function usualStyle(backend: number, backendVersion: number, libraryVersion = 0x010800): Style {
  return { backend, backendVersion, libraryVersion, checksumType: NO_CHECKSUM, hasLegacyCrc: false };
}

/** For new objects, by ec_type. Each is that of the release which the tests run. */
export const STYLES: Readonly<Record<string, Style>> = {
  jerasure_rs_vand: usualStyle(1, 0x020000, 0x010602),
  isa_l_rs_vand: usualStyle(4, 0x020d00),
  liberasurecode_rs_vand: usualStyle(6, 0x010000),
  isa_l_rs_cauchy: usualStyle(7, 0x020e01),
  isa_l_rs_vand_inv: usualStyle(9, 0x010000),
  isa_l_rs_lrc: usualStyle(10, 0x010000),
};

const OTHER_TYPES: Record<number, string> = {
  2: 'jerasure_rs_cauchy',
  3: 'flat_xor_hd',
  5: 'shss',
  8: 'libphazr',
};

export function typeOf({ backend }: Style): string {
  const supported = Object.keys(STYLES).find((type) => STYLES[type].backend === backend);
  return supported ?? OTHER_TYPES[backend] ?? `backend ${backend}`;
}

const CRC_TABLE = Int32Array.from({ length: 256 }, (_, crc) => {
  for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
  return crc;
});

/** That of zlib, which Node has from 20.15. The legacy one shifts its register as a signed number. */
export function crc32(bytes: Uint8Array, isLegacy: boolean): number {
  if (!isLegacy && typeof zlib.crc32 === 'function') return zlib.crc32(bytes);
  const kept = isLegacy ? -1 : 0xffffff;
  let crc = -1;
  for (let i = 0; i < bytes.length; i++) crc = CRC_TABLE[(crc ^ bytes[i]) & 255] ^ ((crc >> 8) & kept);
  return ~crc >>> 0;
}

/** Undefined unless the bytes start with a sound header. */
export function parseHeader(start: Uint8Array): FragmentHeader | undefined {
  if (start.length < HEADER_BYTES || start.subarray(71, HEADER_BYTES).some(Boolean)) return undefined;
  const view = new DataView(start.buffer, start.byteOffset, HEADER_BYTES);
  const isBigEndian = view.getUint32(59) === MAGIC;
  const word = (offset: number): number => view.getUint32(offset, !isBigEndian);
  const libraryVersion = word(63);
  if (word(59) !== MAGIC || libraryVersion === 0) return undefined;
  const isLegacy = [false, true].find((kind) => crc32(start.subarray(0, CHECKED_BYTES), kind) === word(67));
  if (isLegacy === undefined && libraryVersion >= FIRST_CHECKED_VERSION) return undefined;
  return {
    index: word(0),
    size: word(4),
    segmentLength: Number(view.getBigUint64(12, !isBigEndian)),
    payloadCrc: word(21),
    style: {
      backend: start[54],
      backendVersion: word(55),
      libraryVersion,
      checksumType: start[20],
      hasLegacyCrc: isLegacy ?? false,
      isUnchecked: isLegacy === undefined,
      isBigEndian,
    },
  };
}

/** Whether payloads have CRCs, of a kind that the header does not show. */
export function hidesItsCrc({ checksumType, isUnchecked }: Style): boolean {
  return checksumType === CRC_32 && Boolean(isUnchecked);
}

/** Either kind of CRC will do. True also where the header has none of the payload, as Swift writes it. */
export function acceptsPayload({ style, payloadCrc }: FragmentHeader, payload: Uint8Array): boolean {
  const kinds = [style.hasLegacyCrc, !style.hasLegacyCrc];
  return style.checksumType !== CRC_32 || kinds.some((isLegacy) => crc32(payload, isLegacy) === payloadCrc);
}

export function headerBytes(style: Style, index: number, segmentLength: number, payload: Uint8Array): Buffer {
  const bytes = Buffer.alloc(HEADER_BYTES);
  const view = new DataView(bytes.buffer, bytes.byteOffset, HEADER_BYTES);
  const put = (offset: number, word: number): void => view.setUint32(offset, word, !style.isBigEndian);
  put(0, index);
  put(4, payload.length);
  view.setBigUint64(12, BigInt(segmentLength), !style.isBigEndian);
  bytes[20] = style.checksumType;
  if (style.checksumType === CRC_32) put(21, crc32(payload, style.hasLegacyCrc));
  bytes[54] = style.backend;
  put(55, style.backendVersion);
  put(59, MAGIC);
  put(63, style.libraryVersion);
  if (!style.isUnchecked) put(67, crc32(bytes.subarray(0, CHECKED_BYTES), style.hasLegacyCrc));
  return bytes;
}
