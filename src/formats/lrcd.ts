/** The lrcd format, whose files describe themselves. */
import { invalid } from '../errors';
import type { Codec } from '../stripe/codec';
import { capacityOf } from '../stripe/layout';
import type { Encoder, Format, NewObject } from './format';
import { Segmented } from './geometry';
import { TagChecks } from './lrcd-checks';
import { LrcdEncoding } from './lrcd-encoding';
import { type Description, FIRST_READ_BYTES, type Header, headerBytes, readHeader } from './lrcd-header';
import { openLrcd } from './lrcd-versions';
import { encoderOf } from './raw';

/** A block is what one damaged byte costs, and the least that a range reads. */
const BLOCK_BYTES = 64 << 10;
const STRIPE_MEMORY = 32 << 20;

function describe({ code }: Codec, version: number, { name = '', unit, stripeSize }: NewObject): Description {
  let blockSize = BLOCK_BYTES;
  while (code.n * blockSize > STRIPE_MEMORY) blockSize /= 2;
  stripeSize ??= unit ? code.k * unit : capacityOf(code, blockSize);
  return { version, name, length: 0, sha256: '', code: code.name, stripeSize };
}

function encodingOf(codec: Codec, description: Description, checks?: TagChecks): LrcdEncoding {
  return new LrcdEncoding({
    description,
    codec,
    codecs: new Map([[description.code, codec]]),
    files: [],
    checks,
  });
}

export const lrcd: Format<Header> = {
  name: 'lrcd',
  headBytes: FIRST_READ_BYTES,
  inspect: readHeader,
  open: openLrcd,

  async create(codec, object): Promise<Encoder> {
    const draft = describe(codec, 2, object);
    const geometry = new Segmented(codec.code, object.length ?? Infinity, draft.stripeSize);
    const expected =
      object.length === undefined ? undefined : encodingOf(codec, { ...draft, length: object.length });
    const checks = new TagChecks(draft, 0);
    return {
      geometry,
      hashes: true,
      headSize: headerBytes(draft, { index: 0 }).length,
      fileSize: (shard) => expected?.fileSize(shard),
      records: (stripe, blocks) =>
        checks.add(stripe, blocks, codec.code.k).map((check, shard) => [blocks[shard], check]),
      finish(length, sha256) {
        const description = { ...draft, length, sha256: sha256! };
        checks.complete(description, Math.ceil(length / draft.stripeSize));
        return encodingOf(codec, description, checks);
      },
    };
  },
};

/** Writes version 1, for readers that know no later one. Either format opens both. */
export const lrcd1: Format<Header> = {
  ...lrcd,
  name: 'lrcd1',
  async create(codec, object) {
    const { length, hash } = object;
    if (length === undefined || !hash) {
      throw invalid('BAD_FORMAT', 'the lrcd1 format reads its input twice, so that must be a file');
    }
    return encoderOf(encodingOf(codec, { ...describe(codec, 1, object), length, sha256: await hash() }));
  },
};

export function isLrcd(format: Format): boolean {
  return format === lrcd || format === lrcd1;
}
