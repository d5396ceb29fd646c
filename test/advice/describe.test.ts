import {
  analyzeCode,
  checkBound,
  constructCode,
  planRepair,
  recommendCode,
} from '../../src/advice/questions';
import { range } from '../../src/algebra/integers';
import { getField } from '../../src/algebra/field';
import { Verdict } from '../../src/gen/lrcd/v1/bounds';

test('a code built with a smaller r says so, is not called optimal, and names the better code', () => {
  const [code, better] = ['lrc:n=16,k=10,r=4', 'bestLrc:q=256,n=16,k=10,r=4'];
  expect(constructCode({ code })).toMatchObject({
    optimal: false,
    better,
    notes: [/built with r=3, not the r=4/, /optimal only for r=3/, /bestLrc.* has distance 5/].map((text) =>
      expect.stringMatching(text),
    ),
  });
  expect(checkBound({ code })).toMatchObject({
    verdict: Verdict.VERDICT_BELOW_BOUND,
    maxDistance: 5,
    better,
    explanation: expect.stringContaining('r=3'),
  });
  expect(constructCode({ code: better })).toMatchObject({
    optimal: true,
    better: undefined,
    distance: { lower: 5 },
  });
});

test.each([
  ['lrc:n=16,k=10,r=3', true, [], undefined],
  ['lrc:n=16,k=12,r=6', true, [/r=5, not the r=6/], undefined],
  ['lrc:n=13,k=7,r=3', false, [/distance 5/], 'bestLrc:q=256,n=13,k=7,r=3'],
  ['lrc:n=10,k=3,r=2', false, [/distance 7/], 'bestLrc:q=256,n=10,k=3,r=2,search=true'],
  ['bestLrc:n=21,k=10,r=3', false, [/distance 9/], 'bestLrc:q=256,n=21,k=10,r=3,search=true'],
  ['bestLrc:n=21,k=10,r=3,search=true', true, [], undefined],
  ['bestLrc:n=24,k=11,r=6', false, [/r=5, not/, /only for r=5/], undefined],
])('%s has optimal=%s', (code, optimal, notes, better) => {
  expect(constructCode({ code })).toMatchObject({
    optimal,
    better,
    notes: notes.map((text) => expect.stringMatching(text)),
  });
});

test('other families say what differs, and what does better', () => {
  expect(constructCode({ code: 'hierarchical:n=76,k=4,groupSizes=19,localDims=13' }).notes).toContain(
    'It is built with localDims=4, not the localDims=13 in its name.',
  );
  expect(constructCode({ code: 'hierarchical:n=120,k=66,groupSizes=5.10,localDims=4.6' }).better).toMatch(
    /^dihedral:/,
  );
});

test.each([
  ['custom:generator=1.0.0.1.0/0.1.0.1.0', /^Shards 2, 4 are always zero/],
  ['hierarchical:n=152,k=4,groupSizes=19,localDims=12', /^Shards .* are always zero/],
  ['custom:parityCheck=1.1.1.0/1.1.1.1', /^Shard 3 is always zero/],
])('%s has shards that are always zero', (code, note) => {
  expect(constructCode({ code }).notes).toContainEqual(expect.stringMatching(note));
});

test('the points are listed by shard', () => {
  const { points, generator } = constructCode({ code: 'lrc:q=13,n=12,k=6,r=3', includeMatrices: true });
  const field = getField(13);
  // The code's checks include the first powers of its points.
  for (const { values } of generator.rows) {
    const terms = range(12).map((shard) => field.mul(values[shard], Number(points.labels[shard])));
    expect(terms.reduce((a, b) => field.add(a, b))).toBe(0);
  }
  expect(constructCode({ code: 'lrc:q=13,n=12,k=6,r=3' }).points).toBeUndefined();
});

test.each<[(request: never) => unknown, unknown, RegExp]>([
  [constructCode, 'rs:4+2', /the request must be an object, but is of type string/],
  [checkBound, null, /the request must be an object/],
  [recommendCode, { node: 12 }, /has node instead/],
  [recommendCode, { nodes: '12', losses: 2 }, /nodes must be a number/],
  [constructCode, { code: 7 }, /code must be a string/],
  [constructCode, { spec: { hierarchical: { groupSizes: 5 } } }, /spec has a field of the wrong type/],
  [planRepair, { code: 'rs:4+2', lost: 3 }, /lost must be an array/],
  [planRepair, { code: 'rs:2+1', lost: [0], zones: [0, 1, 2] }, /zones\[0\] must be a string/],
  [checkBound, { n: 9, k: 4, levels: [{ r: '2' }] }, /levels\[0\].r must be a number/],
  [analyzeCode, { code: 'rs:4+2', failureModel: { hours: 2 } }, /failureModel takes .* has hours instead/],
  [analyzeCode, { code: 'rs:4+2', annualFailureRate: 0.1 }, /belongs at failureModel.annualFailureRate/],
  [recommendCode, { nodes: 9, losses: 2, repair_hours: 1 }, /belongs at failureModel.repairHours/],
  [recommendCode, { nodes: 9, losses: 2, max_overhead: 2 }, /did you mean maxOverhead/],
  [checkBound, { n: 16, k: 10, r: 5 }, /belongs at levels\[0\].r/],
  [
    analyzeCode,
    { code: 'rs:4+2', failureModel: { repairHours: 1, zones: 3 } },
    /belongs outside failureModel/,
  ],
  [constructCode, { spec: { lrc: { n: 15, k: 8, r: 4, Delta: 3 } } }, /spec.lrc has no field "Delta"/],
  [constructCode, { spec: { custom: { generator: [1, 0, 1] } } }, /generator\[0\] must be an array/],
])('the library refuses a request of the wrong type (%#)', (ask, request, message) => {
  expect(() => ask(request as never)).toThrow(
    expect.objectContaining({ reason: 'BAD_INPUT', message: expect.stringMatching(message) }),
  );
});

test('the library takes matrices and groups as lists of lists, and its own replies back', () => {
  const groups = [range(3), range(3, 6)];
  const parityCheck = groups.map((group) => range(6).map((shard) => Number(group.includes(shard))));
  const code = constructCode({ spec: { custom: { parityCheck, groups } } });
  expect(code.name).toContain('parityCheck=1.1.1.0.0.0/0.0.0.1.1.1,groups=0.1.2/3.4.5');
  expect(constructCode({ spec: code.spec, note: 'mine' } as never).name).toBe(code.name);
  expect(checkBound({ n: 6, k: 4, levels: [{ r: 2, groups }] })).toEqual(
    checkBound({ n: 6, k: 4, levels: [{ r: 2, groups: code.levels[0].groups }] }),
  );
});
