/**
 * The shard files of an object on careless disks. The right bytes are one whole version. No call, however it ends, may
 * lose an object that could be decoded before it, or write a file that is not exactly a shard of that object.
 */
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { range } from '../../src/algebra/integers';
import { flipped, seeded } from '../support/random';
import { CODES, KINDS, PAGE, same } from './world';

const read = (file) => (fs.existsSync(file) ? fs.readFileSync(file) : undefined);
const isSame = (a, b) => (a && b ? same(a, b) : a === b);

/** Each returns what becomes of one file. `other` is the same file of some version. */
const ACCIDENTS = {
  lose: () => undefined,
  flip: (bytes, { random }) => flipped(random, bytes),
  truncate: (bytes, { at }) => bytes.subarray(0, at),
  insert: (bytes, { at }) => Buffer.concat([bytes.subarray(0, at), Buffer.of(7), bytes.subarray(at)]),
  zero: (bytes, { at }) => Buffer.from(bytes).fill(0, at, Math.min(bytes.length, at + 100)),
  stale: (_, { other }) => other,
  lostWrite: (bytes, { at, other }) => Buffer.concat([bytes.subarray(0, at), other.subarray(at)]),
  misplace: (_, { neighbour }) => neighbour,
};

function put(file, bytes) {
  if (bytes) fs.writeFileSync(file, bytes);
  else fs.rmSync(file, { force: true });
}

/**
 * @param open Makes a fresh object of some code and format, and gives its shard `files`, any `others` that it has, and
 * `encode`, `decode`, `repair` and `verify`. They return undefined when refused or killed. Given a seeded generator,
 * `encode` and `repair` may be killed.
 */
export function fileModel(open, steps = 8) {
  return async (seed, tally, log) => {
    const random = seeded(seed);
    const [[{ code }], kind] = [random.pick(CODES), random.pick(Object.keys(KINDS))];
    const format = random.pick(['lrcd', 'lrcd', 'lrcd1']);
    const object = open(code, format);
    const all = [...object.files, ...object.others];
    const length = code.k * PAGE * random.int(1, 4) - (kind === 'pages' ? 0 : random.int(0, 20));
    log.push(`${length} bytes of ${kind} in ${code.name} as ${format}`);

    const versions = [];
    for (let round = 0; round < 2; round++) {
      const data = KINDS[kind](random, length);
      assert(await object.encode(data), 'encode is refused');
      versions.unshift({ data, files: all.map(read) });
    }
    let [current] = versions;
    const decode = async () => {
      const data = await object.decode();
      const version = data && [current, ...versions].find((known) => same(known.data, data));
      assert(!data || version, 'the object is wrong');
      return version;
    };

    for (let round = 0; round < steps; round++) {
      for (const index of random.sample(range(all.length), random.pick([1, 1, 2, 3, code.n - code.k]))) {
        const [bytes, name] = [read(all[index]), random.pick(Object.keys(ACCIDENTS))];
        if (!bytes) continue;
        const other = random.pick(versions).files[index];
        const neighbour = read(random.pick(object.files));
        put(
          all[index],
          ACCIDENTS[name](bytes, { random, at: random.int(0, bytes.length), other, neighbour }),
        );
        log.push(`${name} ${index}`);
      }
      const before = all.map(read);
      const faults = range(all.length).filter((index) => !isSame(before[index], current.files[index]));
      const decoded = await decode();
      // A manifest of another version is not damage that lrcd may overrule.
      const mustAnswer = faults.length < code.distance.lower && faults.every((index) => index < code.n);
      assert(decoded === current || !mustAnswer, `not decoded with ${faults.length} faults`);
      if (faults.length > 0) tally[decoded ? 'answered' : 'refused']++;

      const call = random.pick(['repair', 'repair', 'verify', 'encode']);
      log.push(call);
      if (call === 'verify') {
        const verdict = await object.verify();
        assert.equal(verdict?.recoverable ?? false, Boolean(decoded), 'verify and decode disagree');
        const isWhole = (version) => range(code.n).every((i) => isSame(before[i], version.files[i]));
        assert(!verdict?.isWhole || versions.some(isWhole), 'damage is not reported');
      } else if (call === 'repair') {
        await object.repair(random);
        for (const [index, bytes] of all.map(read).entries()) {
          const isRight = (version) => isSame(bytes, version.files[index]);
          assert(isSame(bytes, before[index]) || versions.some(isRight), `file ${index} is wrong`);
        }
        assert(!decoded || (await decode()) === decoded, 'repair has lost the object');
      } else {
        const data = KINDS[kind](random, length);
        const isDone = await object.encode(data, random);
        const after = await object.decode();
        const isNew = after && same(after, data);
        assert(isNew || (!isDone && (!decoded || isSame(after, decoded.data))), 'encode has lost the object');
        assert(isDone || (await object.encode(data)), 'encode cannot be repeated');
        versions.unshift((current = { data, files: all.map(read) }));
      }
      if (call !== 'encode' && decoded !== current) {
        all.forEach((file, index) => put(file, current.files[index]));
        log.push('restore');
      }
    }
  };
}
