/** The checksums that other systems keep in files beside their bare shards: a CRC for each span of a shard's file. */
import { crc32, crc32c } from '@node-rs/crc32';
import type { FileReader } from '../stores/reader';
import type { BlockReader, Encoding } from './format';

export const CRC_BYTES = 4;
/** Where spans are this long, it is worth remembering which have been checked. */
const LONG_SPAN = 1 << 20;

export interface Scheme {
  /** The bytes that one CRC covers. The last span may be shorter. */
  readonly span: number;
  /** Set for the CRC of zlib, in place of CRC-32C. */
  readonly isZlib?: boolean;
}

/** What has been recorded of one shard. */
export interface Checksums extends Scheme {
  /** Of the file that holds them. */
  readonly location: string;
  /** Whether they were recorded when the shard was written. Later ones show damage, but do not prove it. */
  readonly isProof: boolean;
  /** Some of the CRCs, each big-endian. */
  crcs(first: number, count: number): Promise<Uint8Array>;
}

/** Sums bytes as they come. */
export class Tally {
  private readonly crcs: number[] = [];
  length = 0;

  constructor(private readonly scheme: Scheme) {}

  add(bytes: Uint8Array): this {
    const { crcs } = this;
    const { span, isZlib } = this.scheme;
    for (let at = 0; at < bytes.length;) {
      const filled = this.length % span;
      const part = bytes.subarray(at, at + span - filled);
      crcs.push((isZlib ? crc32 : crc32c)(part, filled > 0 ? crcs.pop() : 0));
      this.length += part.length;
      at += part.length;
    }
    return this;
  }

  bytes(): Buffer {
    const bytes = Buffer.alloc(CRC_BYTES * this.crcs.length);
    this.crcs.forEach((crc, i) => bytes.writeUInt32BE(crc, CRC_BYTES * i));
    return bytes;
  }

  /** @param from Where in the shard its bytes began. */
  async matches(checksums: Checksums, from = 0): Promise<boolean> {
    return this.bytes().equals(await checksums.crcs(from / checksums.span, this.crcs.length));
  }
}

export function crcCount(size: number, span: number): number {
  return Math.ceil(size / span);
}

/** The whole spans that hold a stripe's block, as the first byte and the one after the last. */
export function spansOf(encoding: Encoding, shard: number, stripe: number, span: number): [number, number] {
  const [start, end] = [stripe - 1, stripe].map((at) => encoding.recordEnd(shard, at));
  return [start - (start % span), Math.min(encoding.fileSize(shard), span * Math.ceil(end / span))];
}

/** Reads a bare file by whole spans, so that no byte is used before it has been checked. Samples are not checked. */
export function checkedBlocks(
  encoding: Encoding,
  file: FileReader,
  shard: number,
  checksums: Checksums,
): BlockReader {
  const plain = encoding.blocks(file, shard, undefined);
  const verdicts = new Map<string, boolean>();
  return async (stripe, last, sample) => {
    const [from, to] = spansOf(encoding, shard, stripe, checksums.span);
    const isEmpty = encoding.recordEnd(shard, stripe - 1) === encoding.recordEnd(shard, stripe);
    if (sample || isEmpty || file.info.size !== encoding.fileSize(shard)) return plain(stripe, last, sample);
    let isSound = verdicts.get(`${from} ${to}`);
    if (isSound === undefined) {
      const bytes = await file.read(from, to - from, encoding.recordEnd(shard, last));
      isSound = await new Tally(checksums).add(bytes).matches(checksums, from);
      if (checksums.span >= LONG_SPAN) verdicts.set(`${from} ${to}`, isSound);
    }
    // The reader still holds these bytes, unless it has been elsewhere since.
    return isSound ? plain(stripe, last) : checksums.isProof ? 'disproved' : undefined;
  };
}
