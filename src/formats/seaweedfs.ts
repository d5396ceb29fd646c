/**
 * The shards of a SeaweedFS volume, .ec00 and on. With a `blockSize` in the .vif, that is the unit. Without one, the
 * volume is dealt in rows of 1 GiB pieces for as long as they are full, and the rest in pieces of 1 MiB.
 */
import { range } from '../algebra/integers';
import { invalid } from '../errors';
import { isZero } from '../kernel/packing';
import { isFailure } from '../stores/store';
import type { Codec } from '../stripe/codec';
import { Engine, isShortage, type ShardSource } from '../stripe/engine';
import { Manifest } from '../stripe/manifest';
import type { Candidate, Format } from './format';
import { Dealt } from './geometry';
import { BareEncoding, dealtAmong, encoderOf, requireLength, type Sized } from './raw';

export const SMALL_PIECE = 1 << 20;
const LARGE_PIECE = 1 << 30;
const SAMPLE_BYTES = 64 << 10;

export function seaweedCode(k = 10, parities = 4): string {
  return `reedSolomon:q=256,n=${k + parities},k=${k},matrix=vandermonde`;
}

function layoutOf(files: readonly Sized[], codec: Codec, given: number | undefined, unit: number): Dealt {
  const { length, shardSize } = dealtAmong(files, codec, given, unit);
  // A `blockSize` makes a single row, so one of 1 MiB never comes with a volume that is long enough for this.
  const rows = unit === SMALL_PIECE ? Math.floor(length / (codec.code.k * LARGE_PIECE)) : 0;
  return new Dealt(codec.code, length, unit, shardSize, { rows, unit: LARGE_PIECE });
}

/** Whether the shards hold data where this layout has padding. It samples the start of the padding in each. */
async function isRuledOut(
  layout: Dealt,
  files: readonly Candidate[],
  { code, programs }: Codec,
): Promise<boolean> {
  const fileOf = (shard: number): Candidate | undefined =>
    files.find(({ position, size }) => position === shard && size === layout.shardSize);
  for (const shard of range(code.k).filter((at) => layout.heldBy(at) < layout.shardSize)) {
    const start = layout.heldBy(shard) + (layout.heldBy(shard) % 2);
    const size = Math.min(SAMPLE_BYTES, layout.shardSize - start);
    const read = (at: number): Promise<Uint8Array | undefined> =>
      fileOf(at)!
        .reader()
        .read(start, size)
        .catch((error: unknown) => (isFailure(error) ? undefined : Promise.reject(error)));
    const source: ShardSource = {
      lacks: (at) => !fileOf(at),
      fetch: (shards) => Promise.all(shards.map(read)),
    };
    const engine = new Engine(programs, new Manifest(code, { size }), source, {});
    await engine.obtain([shard]).catch((error: unknown) => isShortage(error) || Promise.reject(error));
    if (engine.shards[shard] && !isZero(engine.shards[shard])) return true;
  }
  return false;
}

export const seaweedfs: Format<undefined> = {
  name: 'seaweedfs',
  headBytes: 0,
  inspect: async () => undefined,

  async open(files, { code = seaweedCode(), length, unit, recorded }, codecOf) {
    const codec = await codecOf(code);
    const sized = recorded ? [recorded] : files;
    const encodingOf = (layout: Dealt, shown = layout.unit): BareEncoding =>
      Object.assign(new BareEncoding(codec, layout, shown), { isChecked: recorded?.isComplete ?? false });
    const older = layoutOf(sized, codec, length, unit || SMALL_PIECE);
    if (unit || older.shardSize <= SMALL_PIECE) return encodingOf(older);
    // Both layouts give shards of one size.
    const layouts = [older, layoutOf(sized, codec, length, older.shardSize)];
    const areOut = await Promise.all(layouts.map((layout) => isRuledOut(layout, files, codec)));
    if (areOut[0] !== areOut[1]) return encodingOf(layouts[areOut.indexOf(false)]);
    const message =
      `nothing records how the volume lies in its shards, and ${areOut[0] ? 'with this length neither layout fits' : 'both layouts fit'}; ` +
      `give the unit: ${older.shardSize} if its .vif had a blockSize, and otherwise ${SMALL_PIECE}`;
    return Object.assign(encodingOf(older, 0), { disorder: invalid('BAD_UNIT', message, { field: 'unit' }) });
  },

  create: async (codec, object) =>
    encoderOf(
      new BareEncoding(
        codec,
        layoutOf([], codec, requireLength(object, 'seaweedfs'), object.unit || SMALL_PIECE),
      ),
    ),
};
