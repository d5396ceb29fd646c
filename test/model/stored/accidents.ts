/** What befalls stored files between calls. */
import { flipped } from '../../support/random';
import { isIn } from './facts';
import { LETTER } from './rules';
import { folderOf } from './stage';

const SWIFT_RECORD = 96;

/** Each returns what becomes of one file. `earlier` is what some version had under that number. */
const TO_ONE = {
  lose: () => undefined,
  loseToo: () => undefined,
  flip: (bytes, { random }) => flipped(random, bytes),
  flipLate: (bytes, { random }) =>
    Buffer.concat([bytes.subarray(0, -60), flipped(random, bytes.subarray(-60))]),
  truncate: (bytes, { at }) => bytes.subarray(0, at),
  insert: (bytes, { at }) => Buffer.concat([bytes.subarray(0, at), Buffer.of(7), bytes.subarray(at)]),
  zero: (bytes) => Buffer.alloc(bytes.length),
  zeroSome: (bytes, { at }) => Buffer.from(bytes).fill(0, at, Math.min(bytes.length, at + 30)),
  stale: (_, { earlier }) => earlier,
  lostWrite: (bytes, { at, earlier = bytes }) => Buffer.concat([bytes.subarray(0, at), earlier.subarray(at)]),
  misplace: (_, { neighbour }) => neighbour,
  letter: () => LETTER,
};

const each = (keys, outcome) => keys.map((key) => [key, outcome(key)]);

/** Each returns names with what becomes of them. */
const TO_MANY = {
  exchange({ files, subject, random }) {
    const keys = random.sample(subject.homes, random.pick([2, 2, 3]));
    return keys.map((key, i) => [key, files.get(keys[(i + 1) % keys.length])]);
  },
  zeroParities: ({ files, subject }) =>
    each(subject.homes.slice(subject.k), (key) => files.get(key) && Buffer.alloc(files.get(key).length)),
  cutMost({ files, subject, random }) {
    const size = random.int(0, subject.files[0]?.length ?? 0);
    return each(random.sample(subject.homes, (subject.n >> 1) + 1), (key) =>
      files.get(key)?.subarray(0, size),
    );
  },
  loseSpare: ({ subject, random }) =>
    each(random.sample(subject.homes, subject.distance - 1), () => undefined),
  loseDisk({ files, subject, random }) {
    const place = random.pick(subject.places);
    return subject.places.length === 1
      ? []
      : each(
          [...files.keys()].filter((key) => folderOf(key) === place),
          () => undefined,
        );
  },
  /** It was unplugged, and is back as it was then. */
  staleDisk({ files, subject, random, history }) {
    const [place, then] = [random.pick(subject.places), random.pick(history)];
    const keys = new Set([...files.keys(), ...then.keys()].filter((key) => folderOf(key) === place));
    return each([...keys], (key) => then.get(key));
  },
  /** A manifest, a journal, or a file that is staged or aside. */
  spoilOther({ files, subject, random }) {
    const key = random.pick(
      [...files.keys()].filter((key) => isIn(subject.places, key) && !subject.homes.includes(key)),
    );
    return key ? [[key, random.next() < 0.6 ? undefined : flipped(random, files.get(key))]] : [];
  },
};

/** Nothing checks the library's version or the padding in a header of Swift, and nothing depends on them. */
function isInSpareBytes(spoilt, bytes) {
  const isSpare = (at) => (at >= 63 && at < 67) || (at >= 71 && at < 80);
  return spoilt.some((byte, at) => byte !== bytes[at] && isSpare(at % SWIFT_RECORD));
}

/** @param scene Has the `files`, the `subject`, all `editions`, and a `history` of earlier files. */
export function randomAccident(scene) {
  const { files, subject, editions, random } = scene;
  if (random.next() < 0.3) {
    const name = random.pick(Object.keys(TO_MANY));
    return { name, changes: TO_MANY[name](scene) };
  }
  const [name, shard] = [random.pick(Object.keys(TO_ONE)), random.int(0, subject.n - 1)];
  const bytes = files.get(subject.homes[shard]);
  if (!bytes) return { name, changes: [] };
  const [earlier, neighbour] = [random.pick(editions).files[shard], files.get(random.pick(subject.homes))];
  const outcome = TO_ONE[name](bytes, { random, at: random.int(0, bytes.length), earlier, neighbour });
  const isHarmless =
    subject.format === 'swift' && outcome?.length === bytes.length && isInSpareBytes(outcome, bytes);
  return { name, changes: isHarmless ? [] : [[subject.homes[shard], outcome]] };
}
