/** The small files beside the shards of a SeaweedFS volume: its .vif and .ecsum, and lrcd's own .lrc.json. */
import { BinaryReader, WireType } from '@bufbuild/protobuf/wire';
import { crc32c } from '../kernel/checksum';
import { CRC_BYTES, crcCount } from './checksums';

const ECSUM_START = 'ECSU\0\x01';
const ECSUM_HEADER_BYTES = 14;
const CRC_32C = 1;
/** What SeaweedFS allows. */
const SPANS = [1, 2, 4, 8, 16, 32, 64].map((mebibytes) => mebibytes << 20);

export interface Shape {
  readonly k?: number;
  readonly parities?: number;
  readonly blockSize?: number;
}

export interface Vif extends Shape {
  /** A stub has none. */
  readonly length?: number;
  /** When the volume was encoded. */
  readonly stamp: string;
}

/** The CRCs of shards of one size. */
export interface ChecksumTable {
  readonly span: number;
  readonly size: number;
  /** By shard, each CRC big-endian. */
  readonly crcs: readonly Buffer[];
}

export interface Ecsum extends Shape, ChecksumTable {}

/** It names the code of the added shards, which count from the moment when it does. */
export interface VolumeNote {
  readonly code: string;
  /** The version of the volume that they were made from. */
  readonly volume: string;
  /** Of all the shards. Release f0cd60c recorded none. */
  readonly checksums?: ChecksumTable;
  /** With no .ecsum to tell versions apart: the CRC of the start of each of SeaweedFS's shards. */
  readonly starts?: readonly (number | null)[];
}

function jsonIn(bytes: Uint8Array): Record<string, unknown> | undefined {
  try {
    return Object(JSON.parse(Buffer.from(bytes).toString()));
  } catch {
    return undefined;
  }
}

/** Each of these gives undefined for a file that is damaged. */
export function parseVif(bytes: Uint8Array): Vif | undefined {
  const json = jsonIn(bytes);
  const config: Record<string, unknown> = Object(json?.ecShardConfig);
  // SeaweedFS writes large numbers as strings, and 0 for what it does not know.
  const counts = [json?.datFileSize, config.dataShards, config.parityShards, config.blockSize];
  if (!json || !counts.every((count) => /^\d{1,15}$/.test(String(count ?? 0)))) return undefined;
  const [length, k, parities, blockSize] = counts.map((count) => Number(count) || undefined);
  return { length, k, parities, blockSize, stamp: String(config.encodeTsNs ?? '') };
}

/** The fields of a protobuf message, by number. */
function fieldsOf(bytes: Uint8Array): {
  number(field: number): number;
  messages(field: number): Uint8Array[];
} {
  const reader = new BinaryReader(bytes);
  const numbers = new Map<number, number>();
  const messages: [number, Uint8Array][] = [];
  while (reader.pos < reader.len) {
    const [field, type] = reader.tag();
    if (type === WireType.Varint) numbers.set(field, Number(reader.uint64()));
    else if (type === WireType.LengthDelimited) messages.push([field, reader.bytes()]);
    else reader.skip(type, field);
  }
  return {
    number: (field) => numbers.get(field) ?? 0,
    messages: (field) => messages.filter(([at]) => at === field).map(([, message]) => message),
  };
}

function isWhole({ span, size, crcs }: ChecksumTable): boolean {
  const bytes = CRC_BYTES * crcCount(size, span);
  return SPANS.includes(span) && size > 0 && [...crcs].every((list) => list?.length === bytes);
}

export function parseEcsum(start: Uint8Array): Ecsum | undefined {
  const bytes = Buffer.from(start);
  const payload = bytes.subarray(ECSUM_HEADER_BYTES);
  if (payload.length === 0 || bytes.toString('latin1', 0, 6) !== ECSUM_START) return undefined;
  if (bytes.readUInt32BE(6) !== payload.length || bytes.readUInt32BE(10) !== crc32c(payload)) {
    return undefined;
  }
  try {
    const fields = fieldsOf(payload);
    const config = fieldsOf(fields.messages(4)[0]);
    const [k, parities, blockSize] = [1, 2, 4].map((field) => config.number(field) || undefined);
    const shards = fields.messages(5).map(fieldsOf);
    const crcs = shards.map((_, shard) =>
      Buffer.from(shards.find((entry) => entry.number(1) === shard)!.messages(3)[0]).swap32(),
    );
    const ecsum = { k, parities, blockSize, span: fields.number(2), size: shards[0].number(2), crcs };
    const isFirstGeneration = fields.number(3) === 0;
    return fields.number(1) === CRC_32C &&
      isFirstGeneration &&
      crcs.length === k! + parities! &&
      isWhole(ecsum)
      ? ecsum
      : undefined;
  } catch {
    return undefined;
  }
}

function checkOf(fields: object): number {
  return crc32c(Buffer.from(JSON.stringify(fields)));
}

export function parseNote(bytes: Uint8Array): VolumeNote | undefined {
  const { check, ...fields } = jsonIn(bytes) ?? {};
  const { code, volume, span, size, crcs, starts } = fields;
  if (typeof code !== 'string' || typeof volume !== 'string') return undefined;
  if (check === undefined && crcs === undefined) return { code, volume };
  if (check !== checkOf(fields) || !Array.isArray(crcs)) return undefined;
  const checksums = {
    span: Number(span),
    size: Number(size),
    crcs: crcs.map((list) => Buffer.from(`${list}`, 'base64')),
  };
  return isWhole(checksums)
    ? { code, volume, checksums, starts: Array.isArray(starts) ? starts : undefined }
    : undefined;
}

export function noteBytes({ code, volume, checksums, starts }: VolumeNote): Buffer {
  const table = checksums && {
    span: checksums.span,
    size: checksums.size,
    crcs: checksums.crcs.map((list) => list.toString('base64')),
  };
  const fields = { code, volume, ...table, starts };
  return Buffer.from(`${JSON.stringify({ ...fields, check: checksums && checkOf(fields) }, null, 2)}\n`);
}

/** For a volume that has no .ecsum. A span is held in memory for each shard that is read, and the list stays short. */
export function spanFor(shardSize: number): number {
  return SPANS.find((span) => shardSize <= 1024 * span) ?? SPANS.at(-1)!;
}
