/**
 * The shards of a SeaweedFS volume, .ec00 and on. With a `blockSize` in the .vif, that is the unit. Without one, the
 * volume is dealt in rows of 1 GiB pieces for as long as they are full, and the rest in pieces of 1 MiB.
 */
import type { Codec } from '../stripe/codec';
import type { Candidate, Format } from './format';
import { Dealt } from './geometry';
import { BareEncoding, dealtAmong, encoderOf, requireLength } from './raw';

const SMALL_PIECE = 1 << 20;
const LARGE_PIECE = 1 << 30;

export function seaweedCode(k = 10, parities = 4): string {
  return `reedSolomon:q=256,n=${k + parities},k=${k},matrix=vandermonde`;
}

function encodingOf(files: readonly Candidate[], codec: Codec, given?: number, unit?: number): BareEncoding {
  unit ||= SMALL_PIECE;
  const { length, shardSize } = dealtAmong(files, codec, given, unit);
  // A `blockSize` makes a single row, so one of 1 MiB never comes with a volume that is long enough for this.
  const rows = unit === SMALL_PIECE ? Math.floor(length / (codec.code.k * LARGE_PIECE)) : 0;
  return new BareEncoding(codec, new Dealt(codec.code, length, unit, shardSize, { rows, unit: LARGE_PIECE }));
}

export const seaweedfs: Format<undefined> = {
  name: 'seaweedfs',
  headBytes: 0,
  inspect: async () => undefined,

  open: async (files, { code = seaweedCode(), length, unit }, codecOf) =>
    encodingOf(files, await codecOf(code), length, unit),

  create: async (codec, object) =>
    encoderOf(encodingOf([], codec, requireLength(object, 'seaweedfs'), object.unit)),
};
