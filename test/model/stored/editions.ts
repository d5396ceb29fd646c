/**
 * What the model stores. An edition is one version of the object in one code and format, with the bytes that each of
 * its files should have. Those come from the same call on an empty, faultless twin of the ground.
 */
import { range } from '../../../src/algebra/integers';
import { library } from '../../support/build';
import { seeded } from '../../support/random';

const BLOCK = 16;

/** Each code, with those that it may be converted to. */
const CONVERSIONS = {
  'rs:4+2': ['retrofit:k=4,parities=2,localGroups=2', 'rs:4+1', 'rs:4+4', 'rs:3+2', 'less:k=4,m=2,parts=2'],
  'rs:4+4': ['rs:4+2', 'pyramid:k=4,localGroups=2,globalParities=2', 'lrc:n=9,k=4,r=2'],
  'rs:2+3': ['rs:2+1', 'rs:4+2'],
  'rs:2+1': ['rs:2+3', 'rs:3+2'],
  'rs:3+2': ['rs:3+1', 'rs:2+3'],
  'lrc:n=9,k=4,r=2': ['rs:4+2'],
  'pyramid:k=4,localGroups=2,globalParities=2': ['rs:4+4'],
  'reedSolomon:q=65536,n=5,k=3': ['rs:3+2'],
  'less:k=4,m=2,parts=2': ['rs:4+2'],
  'clay:k=2,m=2': ['rs:2+3'],
  'pyramid:k=4,localGroups=2,globalParities=2,coupled=true': ['rs:4+2'],
  'rs:10+4': ['retrofit:k=10,parities=4,localGroups=2', 'rs:10+2'],
};
const COMMON = ['rs:4+2', 'rs:4+2', 'rs:2+3', 'rs:2+1', 'rs:3+2'];
const CODES = [...COMMON, ...COMMON, ...Object.keys(CONVERSIONS)];

/** For each format: its units, and its codes if it does not take the usual ones. */
const FORMATS = {
  lrcd: { units: [BLOCK], codes: [...CODES, 'lrc:q=13,n=9,k=4,r=2'] },
  lrcd1: { units: [BLOCK], codes: CODES.filter((name) => !/less|clay|coupled/.test(name)) },
  raw: { units: [0, BLOCK] },
  hdfs: { units: [BLOCK], codes: ['rs:3+2', 'rs:3+2', 'rs:4+4'] },
  ceph: { units: [32], codes: ['ceph:plugin=lrc,k=4,m=2,l=3', 'ceph:plugin=isa,k=3,m=2'] },
  seaweedfs: { units: [BLOCK], codes: ['reedSolomon:n=6,k=4,matrix=vandermonde'] },
  swift: { units: [48], codes: ['swift:ecType=isa_l_rs_cauchy,k=3,m=2'] },
};
export const FORMAT_NAMES = ['lrcd', 'lrcd', 'lrcd', 'lrcd', 'raw', ...Object.keys(FORMATS)];

const LENGTHS = [0, 1, 14, 64, 64, 125, 125, 125, 192, 192];
const FILLS = {
  random: (random, length) => random.bytes(length),
  zeros: (random, length) => Buffer.alloc(length).fill(random.int(1, 255), length >> 1, (length + 1) >> 1),
  repeats: (random, length) => Buffer.alloc(length, random.pick(['a', 'ab', '\0\0\0x'])),
};

export function memoized(make) {
  const made = new Map();
  return (key) => made.get(key) ?? made.set(key, make(key)).get(key);
}

export const codecOf = memoized((name) => library.createCodec(name));
export const hasHeaders = ({ format }) => format.startsWith('lrcd');

const dataOf = memoized((name) => {
  const [fill, length, seed] = name.split('-');
  return FILLS[fill](seeded(Number(seed) + 7 * length), Number(length));
});

/** @param like A spec from which this one is to differ in little but its data, as a later version would. */
export function randomSpec(random, format, like) {
  const { units, codes = CODES } = FORMATS[format];
  const kept = (key, fresh) => (like && random.next() < 0.7 ? like[key] : fresh);
  const length = kept('length', random.pick(LENGTHS));
  const fill = random.pick(['random', 'random', 'random', ...Object.keys(FILLS)]);
  const name = `${fill}-${length}-${random.int(0, 2)}`;
  const [code, unit] = [kept('code', random.pick(codes)), kept('unit', random.pick(units))];
  return { format, code, unit, length, name, data: dataOf(name) };
}

/** The same data in another code, or another format too. */
export function convertedSpec(random, from, format = from.format) {
  const { code, unit } = format === from.format ? from : randomSpec(random, format);
  const fitting = hasHeaders(from) || from.format === 'raw' ? ['rs:4+2'] : [code];
  const codes = format === from.format ? (CONVERSIONS[code] ?? fitting) : [code];
  const { length, name, data } = from;
  return { format, code: random.pick(codes), unit, length, name, data, isRecoded: true };
}

export const describe = ({ name, code, format, unit }) => `${name} as ${format} ${code} unit ${unit}`;

/** The spec in some folders, where a caller of the service would put its files. */
export function placed(spec, places, homes = []) {
  const { n, k, distance } = codecOf(spec.code).code;
  const homeOf = (shard) => homes[shard] ?? `${places[shard % places.length]}/shard-${shard}`;
  return { ...spec, n, k, distance: distance.lower, places, homes: range(n).map(homeOf) };
}

const SHARD_NAME = /\/shard-(\d+)$/;
export const numberOf = memoized((key) => Number(SHARD_NAME.exec(key)?.[1] ?? -1));

/**
 * From docs/format.md: the header of a file, and where each block with its check ends. Only version 1 and 2 over GF(256)
 * are told apart into blocks. All else counts as one.
 */
function layoutOf(file, { code, length, k }) {
  const [version, headerSize] = [file.readUInt32LE(8), file.readUInt32LE(12)];
  const header = file.subarray(0, headerSize);
  const start = version === 1 ? 20 : 24 + file.readUInt32LE(20) + (version > 2 ? 8 : 0);
  const description = header.subarray(start, -4);
  const identity = `${version > 2 ? file.readUInt32LE(start - 4) : version} ${description.toString('latin1')}`;
  if (version > 2 || codecOf(code).code.field.q !== 256) return { identity, cuts: [headerSize, file.length] };
  const [stripeSize, cuts] = [description.readUInt32LE(8), [headerSize]];
  for (let left = length; left > 0; left -= stripeSize) {
    cuts.push(cuts.at(-1) + Math.ceil(Math.min(left, stripeSize) / k) + 4 * version);
  }
  return { identity, cuts };
}

/** The code in a file's label, which only a shard that a conversion added has. */
const labelOf = (file) =>
  file.readUInt32LE(8) > 1 ? file.toString('latin1', 24, 24 + file.readUInt32LE(20)) : '';

const MOST_REMEMBERED = 30_000;

/** Learns what editions should look like. */
export class Twin {
  known = new Map();

  /** @param perform Makes calls on this ground, and gives their outcomes. */
  constructor(ground, perform) {
    Object.assign(this, { ground, perform });
  }

  /**
   * @param call An encode or a convert, whose `to` gains `files`, `layouts` and `key`.
   * @returns False if the call is refused even on the twin.
   */
  async complete(call) {
    const { way, edition, to, isInPlace, force } = call;
    const key = [edition?.key, way.family(to), describe(to), isInPlace, edition && force].join();
    if (this.known.size > MOST_REMEMBERED) this.known.clear();
    if (!this.known.has(key)) this.known.set(key, await this.learn(call));
    const known = this.known.get(key);
    return Boolean(known && Object.assign(to, known, { key }));
  }

  async learn(call) {
    const { ground } = this;
    const edition = call.edition && placed(call.edition, ['a']);
    const to = placed(call.to, call.isInPlace ? ['a'] : ['b']);
    await ground.wipe();
    for (const [shard, home] of edition?.homes.entries() ?? []) await ground.put(home, edition.files[shard]);
    const {
      outcomes: [{ error }],
    } = await this.perform([{ ...call, edition, to, mishap: undefined, places: edition?.places }]);
    if (error && !/INVALID_ARGUMENT|ALREADY_EXISTS/.test(error.status)) throw error;
    if (error) return undefined;
    const files = new Array(to.n).fill(undefined);
    for (const [key, bytes] of await ground.snapshot()) {
      if (key.startsWith(to.places[0]) && numberOf(key) >= 0 && numberOf(key) < to.n) {
        files[numberOf(key)] = bytes;
      }
    }
    // With no manifest, places do not show that shards were dropped, so going back to the first code adds none.
    if (edition?.isRecoded && hasHeaders(to) && files.includes(undefined)) return undefined;
    // A kept file that names an earlier conversion's code is rebuilt under the new name, so it has two right forms.
    const isTwofold = (file) => !['', codecOf(to.code).code.name].includes(labelOf(file));
    if (edition?.isRecoded && hasHeaders(to) && files.some(isTwofold)) return undefined;
    return { files, layouts: hasHeaders(to) ? files.map((file) => layoutOf(file, to)) : undefined };
  }
}
