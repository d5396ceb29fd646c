/** The lrcd format, whose files describe themselves. */
import { invalid } from '../errors';
import type { Codec } from '../stripe/codec';
import { capacityOf } from '../stripe/layout';
import type { Encoder, Format, NewObject } from './format';
import { Segmented } from './geometry';
import { TagChecks } from './lrcd-checks';
import { LrcdEncoding } from './lrcd-encoding';
import {
  type Description,
  FIRST_READ_BYTES,
  type Header,
  headerBytes,
  type Label,
  readHeader,
} from './lrcd-header';
import { Records } from './lrcd-records';
import { openLrcd } from './lrcd-versions';
import { encoderOf } from './raw';

/** A block is what one damaged byte costs, and the least that a range reads. */
const BLOCK_BYTES = 64 << 10;
/** A disk or a bucket gains from reading a part only if that is long beside a seek or a request. */
const PART_BYTES = 256 << 10;
const STRIPE_MEMORY = 32 << 20;

function describe({ code }: Codec, version: number, { name = '', unit, stripeSize }: NewObject): Description {
  let blockSize = version === 3 ? code.parts * PART_BYTES : BLOCK_BYTES;
  while (code.n * blockSize > STRIPE_MEMORY) blockSize = Math.ceil(blockSize / 2);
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
    const { k, parts } = codec.code;
    const draft = describe(codec, parts > 1 ? 3 : 2, object);
    const labelOf = (index: number): Label => ({ index, parts: parts > 1 ? parts : undefined });
    const geometry = new Segmented(codec.code, object.length ?? Infinity, draft.stripeSize);
    const expected =
      object.length === undefined ? undefined : encodingOf(codec, { ...draft, length: object.length });
    const checks = new TagChecks(draft, 0);
    return {
      geometry,
      hashes: true,
      headSize: headerBytes(draft, labelOf(0)).length,
      fileSize: (shard) => expected?.fileSize(shard),
      records(stripe, blocks) {
        const checkOf = checks.add(stripe, blocks.slice(0, k));
        const { length: size } = blocks[0];
        const records = new Records(
          { stripes: 1, whole: size, last: size },
          labelOf(0).parts,
          0,
          checks.size,
        );
        return blocks.map((block, shard) => records.write(labelOf(shard), 0, block, checkOf));
      },
      finish(length, sha256) {
        const description = { ...draft, length, sha256: sha256! };
        checks.complete(description, Math.ceil(length / draft.stripeSize));
        return encodingOf(codec, description, checks);
      },
    };
  },
};

/** Writes version 1, for readers that know no later one. Either format opens every version. */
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
