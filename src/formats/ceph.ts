/**
 * The shards of an object in a Ceph pool: bare, dealt in the stripe unit, and in Ceph's order. An optimised pool does not
 * store the whole pages of padding, so its shards may differ in size.
 */
import { largest, range } from '../algebra/integers';
import { sameShards } from '../code/convert';
import { invalid, listed } from '../errors';
import { isFailure } from '../stores/store';
import type { Codec } from '../stripe/codec';
import { Engine, type Shards, sourceOf } from '../stripe/engine';
import { Manifest } from '../stripe/manifest';
import type { Candidate, Format } from './format';
import { Dealt } from './geometry';
import { BareEncoding, dealtAmong, encoderOf, requireCode, requireLength, shardSizeFor } from './raw';

const PAGE = 4096;
/** Every plugin rounds a pool's stripe unit up to a multiple of this, for each part of a piece. */
const ALIGNMENT = 32;
/** Without the length, the last row of all shards is read at once. */
const MOST_ROW_BYTES = 64 << 20;

const roundUp = (value: number, step: number): number => step * Math.ceil(value / step);

/** The lrc plugin puts parities between the data. */
function positionsIn({ code }: Codec): readonly number[] | undefined {
  return code.family === 'ceph' && code.parts === 1 ? code.coordinates : undefined;
}

class PaddedEncoding extends BareEncoding {
  readonly positions = positionsIn(this.codec);
}

class OptimizedEncoding extends PaddedEncoding {
  /** The shards that have their padding all the same, as they do from before their pool was optimised. */
  padded: ReadonlySet<number> = new Set();

  /** A parity is as long as the first data shard. */
  override fileSize(shard: number): number {
    if (this.padded.has(shard)) return this.geometry.shardSize;
    return roundUp(this.geometry.heldBy(shard < this.codec.code.k ? shard : 0), PAGE);
  }

  override async recoded(codec: Codec): Promise<BareEncoding | undefined> {
    if (codec.code.parts > 1) return undefined;
    const originals = sameShards(this.codec.code, codec.code);
    const padded = new Set(range(codec.code.n).filter((shard) => this.padded.has(originals[shard] ?? -1)));
    return Object.assign((await super.recoded(codec))!, { padded });
  }
}

function unitOf({ code }: Codec, given: number | undefined, isOptimized: boolean): number {
  if (isOptimized && code.parts > 1) {
    throw invalid('BAD_FORMAT', 'Ceph does not optimise a pool whose code has parts; use the ceph format');
  }
  const step = isOptimized ? PAGE : ALIGNMENT * code.parts;
  const unit = given || roundUp(PAGE, step);
  if (unit % step === 0) return unit;
  const message = `the stripe unit of such a Ceph pool is a multiple of ${step}, which ${unit} is not`;
  throw invalid('BAD_UNIT', message, { field: 'unit', value: unit });
}

function optimized(codec: Codec, length: number, unit: number): OptimizedEncoding {
  return new OptimizedEncoding(codec, new Dealt(codec.code, length, unit, shardSizeFor(codec, length, unit)));
}

/** Undefined unless the files that tell the layouts apart speak for this one. @param files By shard. */
function optimizedAmong(
  files: readonly (Candidate | undefined)[],
  encoding: OptimizedEncoding,
  isNamed: boolean,
): OptimizedEncoding | undefined {
  const { shardSize } = encoding.geometry;
  const present = range(files.length).filter((shard) => files[shard]);
  const fitting = present.filter((shard) => files[shard]!.size === encoding.fileSize(shard));
  const padded = present.filter((shard) => files[shard]!.size === shardSize && !fitting.includes(shard));
  const short = fitting.filter((shard) => files[shard]!.size < shardSize);
  const isLikely = short.length > 0 && short.length >= padded.length;
  // Under a wrong length the short files may fit by chance, but not the parities, which are as long as any.
  const longest = present.filter(
    (shard) => (shard === 0 || shard >= encoding.codec.code.k) && files[shard]!.size > 0,
  );
  const isWrong =
    longest.length > 0 && !longest.some((shard) => fitting.includes(shard) || padded.includes(shard));
  if (isWrong || !(isNamed || isLikely)) return undefined;
  return Object.assign(encoding, { padded: new Set(padded) });
}

/** The engine of a row, if its checks hold. */
async function tested({ code, programs }: Codec, row: Shards, size: number): Promise<Engine | undefined> {
  const engine = new Engine(programs, new Manifest(code, { size }), sourceOf(row), {});
  return (await engine.scrub(false)) ? engine : undefined;
}

/**
 * With no length, short shards may be an optimised pool's, or may have been cut. The parity checks of the last row tell
 * whether what they lack is zero. Returns the length in whole pages if it is, and undefined if the pool is padded.
 */
async function optimizedLength(
  files: readonly (Candidate | undefined)[],
  codec: Codec,
  unit: number,
): Promise<number | undefined> {
  const { n, k } = codec.code;
  const longest = largest(files.map((file) => file?.size ?? 0));
  const start = roundUp(longest, unit) - unit;
  const usable = range(n).filter((shard) => {
    const size = files[shard]?.size ?? -1;
    return size % PAGE === 0 && (shard > 0 && shard < k ? size >= start : size === longest);
  });
  const short = usable.filter((shard) => files[shard]!.size < start + unit);
  if (longest === 0 || short.length === 0 || n * unit > MOST_ROW_BYTES) return undefined;
  const row: Shards = files.map(() => undefined);
  const read = async (shard: number): Promise<void> => {
    row[shard] = Buffer.concat([await files[shard]!.reader().read(start, unit)], unit);
  };
  await Promise.all(
    usable.map((shard) => read(shard).catch((error) => isFailure(error) || Promise.reject(error))),
  );
  const engine = await tested(codec, row, unit);
  const cut = short.filter((shard) => files[shard]!.size < longest);
  if (engine && cut.every((shard) => engine.confirmed.has(shard))) {
    await engine.obtain(engine.rebuildable(engine.lost));
    const ends = range(k).map((shard) => {
      const held = usable.includes(shard)
        ? files[shard]!.size - start
        : roundUp((engine.shards[shard]?.findLastIndex(Boolean) ?? unit - 1) + 1, PAGE);
      return held > 0 ? shard * unit + held : 0;
    });
    return k * start + Math.max(longest - start, ...ends);
  }
  const without = await tested(
    codec,
    row.map((bytes, shard) => (cut.includes(shard) ? undefined : bytes)),
    unit,
  );
  if (!engine && without?.confirmed.size) return undefined;
  const positions = cut.map((shard) => files[shard]!.position!);
  throw invalid(
    'MISSING_LENGTH',
    `two explanations fit the short shards (${listed(positions)}): the pool may be optimised, or they may have been ` +
      'cut short. Nothing was changed; give the length',
    { field: 'length' },
  );
}

function formatOf(name: string, isOptimized: boolean): Format<undefined> {
  return {
    name,
    headBytes: 0,
    inspect: async () => undefined,

    async open(candidates, settings, codecOf) {
      const codec = await codecOf(requireCode(settings, name));
      const unit = unitOf(codec, settings.unit, isOptimized);
      if (unit % PAGE === 0 && codec.code.parts === 1) {
        const order = positionsIn(codec) ?? range(codec.code.n);
        const files = order.map((at) => candidates.find(({ position }) => position === at));
        const length = settings.length ?? (await optimizedLength(files, codec, unit));
        const found =
          length !== undefined && optimizedAmong(files, optimized(codec, length, unit), isOptimized);
        if (found) return found;
      }
      return new PaddedEncoding(codec, dealtAmong(candidates, codec, settings.length, unit));
    },

    async create(codec, object) {
      const [length, unit] = [requireLength(object, name), unitOf(codec, object.unit, isOptimized)];
      return encoderOf(
        isOptimized
          ? optimized(codec, length, unit)
          : new PaddedEncoding(codec, dealtAmong([], codec, length, unit)),
      );
    },
  };
}

/** Either opens both layouts. The name says which one to write, where no file shows it. */
export const ceph = formatOf('ceph', false);
export const cephOptimized = formatOf('ceph-optimized', true);
