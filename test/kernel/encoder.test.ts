import { copyMatrix } from '../../src/algebra/matrix';
import { factoredEncoding } from '../../src/code/factored';
import { encodingSteps } from '../../src/code/schedule';
import { constructCode } from '../../src/families/construct';
import { compileEncoder } from '../../src/kernel/encoder';
import { compileProgram } from '../../src/kernel/program';
import { availableKernels } from '../../src/kernel/select';
import { seeded } from '../support/random';
import { differing, randomShard, range, runPlainly } from './support';

const termsOf = (steps) => steps.reduce((terms, { sources }) => terms + sources.length, 0);

describe.each([
  'kummer:q=64,curve=hermitian,groupSizes=9,baseFunctions=20',
  'kummer:q=49,curve=hermitian,groupSizes=8,baseFunctions=12',
  'artinSchreier:q=64,curve=hermitian,groupSizes=2.8,localDims=1.4,topPowers=30',
  'lrc:n=240,k=105,r=7',
  'lrc:q=241,n=240,k=112,r=7',
  'lrc:q=65536,n=256,k=105,r=7',
])('%s', (name) => {
  const code = constructCode(name);

  test('is encoded by its factors with under half of the terms', () => {
    expect(termsOf(factoredEncoding(code))).toBeLessThan(termsOf(encodingSteps(code)) / 2);
  });

  test('gets the bytes of its parity matrix on every path', async () => {
    const random = seeded(1);
    const expected = range(0, code.n).map(() => randomShard(random, code.field.q, 38));
    runPlainly(code.field, encodingSteps(code), expected);
    for (const kernel of availableKernels()) {
      const shards = expected.map((shard, index) => (index < code.k ? shard : Buffer.alloc(38, 1)));
      await compileEncoder(code, undefined, kernel).runAsync(shards);
      expect([kernel.name, differing(shards, expected)]).toEqual([kernel.name, []]);
    }
  });
});

test('scratch memory is reused from block to block', () => {
  const code = constructCode('lrc:n=240,k=105,r=7');
  const random = seeded(2);
  const expected = range(0, code.n).map(() => random.bytes(9001));
  const shards = expected.map((shard) => Buffer.from(shard));
  compileProgram(code.field, encodingSteps(code)).run(expected);
  compileEncoder(code).run(shards);
  expect(differing(shards, expected)).toEqual([]);
});

test('a matrix that differs from its factors in one entry is not factored', () => {
  const code = constructCode('lrc:n=240,k=105,r=7');
  const { parity } = code.whole;
  const matrix = copyMatrix(parity.matrix);
  matrix.data[(code.levels[0].groups.at(-1).sources.at(-1) - code.k) * code.k + 50] ^= 1;
  expect(factoredEncoding({ ...code, whole: { parity: { ...parity, matrix } } })).toBeUndefined();
});
