import { crc32c as libraryCrc32c } from '@node-rs/crc32';
import { xxh3 } from '@node-rs/xxhash';
import { fieldById, getField, JERASURE_FIELD } from '../../src/algebra/field';
import { planRepair } from '../../src/code/planner';
import { encodingSteps } from '../../src/code/schedule';
import { constructCode } from '../../src/families/construct';
import { crc32cWith, xxh3With } from '../../src/kernel/checksum';
import { javascriptKernel } from '../../src/kernel/javascript';
import { compileProgram } from '../../src/kernel/program';
import { symbolFormat } from '../../src/kernel/symbols';
import { seeded } from '../support/random';
import { check, checkParts, kernels } from './agreement';
import { denseSteps, differing, randomPlan, randomShard, range, runPlainly, step } from './support';

const pyramid = (random, q) => [
  ...denseSteps(random, q, range(0, 12), [12, 13]),
  step(14, range(0, 6)),
  step(15, range(6, 12)),
];

describe(`${kernels.map((kernel) => kernel.name).join(', ')} agree with plain field arithmetic`, () => {
  test.each([256, 65536, 2, 4, 16, 8, 128, 512, 32768])('on random plans over GF(%i)', (q) => {
    const random = seeded(q);
    for (let round = 0; round < 15; round++) {
      const { steps, shardCount } = randomPlan(random, q);
      check(random, q, steps, shardCount, 2 * random.int(0, 300));
    }
  });

  test.each([256, 65536])('at every short length and around block boundaries in GF(%i)', (q) => {
    const random = seeded(q + 1);
    const { width } = symbolFormat(q);
    for (let size = 0; size <= 530; size += width) check(random, q, pyramid(random, q), 16, size);
    for (const size of [8190, 8192, 8194, 16384, 16386, 32768 + 62, 70000]) {
      check(random, q, pyramid(random, q), 16, size);
    }
    check(random, q, denseSteps(random, q, range(0, 70), range(70, 75)), 75, 9000);
  });

  test.each([256, 65536, 163])('with each number of rows that a pass can have, and more, in GF(%i)', (q) => {
    const random = seeded(q + 2);
    for (let rows = 1; rows <= 7; rows++) {
      const steps = [...denseSteps(random, q, range(0, 9), range(10, 10 + rows)), step(9, range(0, 4))];
      check(random, q, steps, 10 + rows, 1102);
    }
  });

  test.each([3, 13, 17, 127, 131, 251])(
    'on random plans and long shards over the prime field GF(%i)',
    (q) => {
      const random = seeded(q);
      for (let round = 0; round < 10; round++) {
        const { steps, shardCount } = randomPlan(random, q);
        check(random, q, steps, shardCount, random.int(0, 400));
      }
      check(random, q, pyramid(random, q), 16, 17001);
    },
  );

  test.each([
    ['less:4+3', 16390],
    ['clay:3+2', 4100],
    ['pyramid:q=65536,k=3,localGroups=1,globalParities=3,coupled=true', 130],
    ['pyramid:q=13,k=3,localGroups=1,globalParities=2,coupled=true', 131],
  ])('on the parts of %s, of 2 bytes and of %i', (name, size) => {
    const code = constructCode(name);
    checkParts(seeded(1), code, encodingSteps(code), size);
    for (const lost of [[code.n - 1], [0, 1]]) checkParts(seeded(2), code, planRepair(code, lost).steps, 2);
  });

  test('on every product, added to a second source, in GF(251)', () => {
    const field = getField(251);
    const steps = range(1, 251).map((factor) => step(1 + factor, [0, 1], [factor, 1]));
    const expected = range(0, 252).map((index) =>
      Uint8Array.from(range(0, 251), (x) => (index ? 250 - x : x)),
    );
    runPlainly(field, steps, expected);
    for (const kernel of kernels) {
      const shards = expected.map((shard, index) => (index < 2 ? shard : new Uint8Array(251)));
      compileProgram(field, steps, kernel).run(shards);
      expect([kernel.name, differing(shards, expected)]).toEqual([kernel.name, []]);
    }
  });

  test('in the second GF(65536), whose tables are not those of the first', () => {
    const random = seeded(6);
    const steps = pyramid(random, 65536);
    const given = range(0, 16).map(() => random.bytes(600));
    for (const field of [getField(65536), fieldById(JERASURE_FIELD)]) {
      const expected = given.map((shard) => Buffer.from(shard));
      runPlainly(field, steps, expected);
      for (const kernel of kernels) {
        const shards = given.map((shard) => Buffer.from(shard));
        compileProgram(field, steps, kernel).run(shards);
        expect([kernel.name, differing(shards, expected)]).toEqual([kernel.name, []]);
      }
    }
  });

  test('on every product in GF(256)', () => {
    const field = getField(256);
    const steps = range(1, 256).map((factor) => step(factor, [0], [factor]));
    const expected = range(0, 256).map((a) => Uint8Array.from(range(0, 256), (b) => field.mul(a || 1, b)));
    for (const kernel of kernels) {
      const shards = expected.map((shard, index) => (index === 0 ? shard : new Uint8Array(256)));
      compileProgram(field, steps, kernel).run(shards);
      expect([kernel.name, differing(shards, expected)]).toEqual([kernel.name, []]);
    }
  });
});

describe('fields of odd characteristic', () => {
  const orders = [3, 13, 251, 257, 65521, 9, 243, 289, 16807, 15625, 50653, 59049, 63001];

  test.each(orders)('GF(%i) agrees with plain field arithmetic', (q) => {
    const random = seeded(q);
    for (let round = 0; round < 10; round++) {
      const { steps, shardCount } = randomPlan(random, q);
      check(random, q, steps, shardCount, 2 * random.int(0, 150), [kernels[0]]);
    }
    check(random, q, pyramid(random, q), 16, 20000, [javascriptKernel]);
  });

  test('the largest total does not overflow', () => {
    const q = 65521;
    const shards = range(0, 60001).map(() => Uint8Array.of((q - 1) & 255, (q - 1) >> 8));
    const sources = range(0, 60000);
    compileProgram(getField(q), [step(60000, sources, Array(60000).fill(q - 1))]).run(shards);
    expect(Buffer.from(shards[60000]).readUInt16LE()).toBe(60000);
  });
});

test.each([8, 13, 163, 9, 289, 512, 257])(
  'bytes that are not symbols of GF(%i) spoil only their own position',
  (q) => {
    const random = seeded(q);
    const steps = pyramid(random, q);
    const expected = range(0, 16).map(() => randomShard(random, q, 600));
    runPlainly(getField(q), steps, expected);
    for (const kernel of kernels) {
      const shards = expected.map((shard) => Buffer.from(shard).fill(255, 0, 300));
      compileProgram(getField(q), steps, kernel).run(shards);
      const rest = (shard) => shard.subarray(300);
      expect(differing(shards.map(rest), expected.map(rest))).toEqual([]);
    }
  },
);

test.each(kernels)(
  'the checksum and hash of $name agree with the libraries at any length and alignment',
  (kernel) => {
    const bytes = seeded(5).bytes(100_000);
    const parts = [...range(0, 3400), 65536, 99_900].map((size) =>
      bytes.subarray(size % 67, (size % 67) + size),
    );
    expect(parts.map((part) => crc32cWith(kernel, part))).toEqual(parts.map((part) => libraryCrc32c(part)));
    expect(
      parts.filter((part) => xxh3With(kernel, part) !== xxh3.xxh64(part)).map((part) => part.length),
    ).toEqual([]);
    expect(crc32cWith(kernel, new Uint8Array(new SharedArrayBuffer(32)))).toBe(0x8a9136aa);
  },
);
