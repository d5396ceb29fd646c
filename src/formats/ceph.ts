/** The shards of an object in a Ceph pool: bare, dealt in the stripe unit, and in Ceph's order. */
import { invalid } from '../errors';
import type { Codec } from '../stripe/codec';
import type { Candidate, Format } from './format';
import { BareEncoding, dealtAmong, encoderOf, requireCode, requireLength } from './raw';

const USUAL_UNIT = 4096;
/** Every plugin rounds a pool's stripe unit up to a multiple of this. */
const ALIGNMENT = 32;

class CephEncoding extends BareEncoding {
  /** The lrc plugin puts parities between the data. */
  readonly positions = this.codec.code.family === 'ceph' ? this.codec.code.coordinates : undefined;
}

function encodingOf(files: readonly Candidate[], codec: Codec, length?: number, unit?: number): CephEncoding {
  unit ||= USUAL_UNIT;
  if (unit % ALIGNMENT === 0) return new CephEncoding(codec, dealtAmong(files, codec, length, unit));
  const message = `the stripe unit of a Ceph pool is a multiple of ${ALIGNMENT}, which ${unit} is not`;
  throw invalid('BAD_UNIT', message, { field: 'unit', value: unit });
}

export const ceph: Format<undefined> = {
  name: 'ceph',
  headBytes: 0,
  inspect: async () => undefined,

  open: async (files, settings, codecOf) =>
    encodingOf(files, await codecOf(requireCode(settings, 'ceph')), settings.length, settings.unit),

  create: async (codec, object) =>
    encoderOf(encodingOf([], codec, requireLength(object, 'ceph'), object.unit)),
};
