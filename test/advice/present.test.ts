import { compare } from '../../src/advice/compare';
import { twoLossReads } from '../../src/advice/losses/repair-reads';
import { analyzeCode, recommendCode } from '../../src/advice/questions';
import { range, sum } from '../../src/algebra/integers';
import { Budget } from '../../src/code/budget';
import { planRepair } from '../../src/code/planner';
import { constructCode } from '../../src/families/construct';
import { Durability, Objective } from '../../src/gen/lrcd/v1/advice';
import { subsets } from '../support/brute-force';

const RS = 'reedSolomon:q=256,n=14,k=10,matrix=vandermonde';

describe('from Reed-Solomon 10+4 on three zones', () => {
  const { recommendations, present, assumed } = recommendCode({ present: RS, nodes: 20, zones: 3, limit: 3 });

  test('the present code sets what the request leaves open', () => {
    expect(assumed).toBe('losses=4, maxOverhead=1.75');
    expect(present).toMatchObject({ code: RS, unmet: [], placement: { zones: { lossesSurvived: 0 } } });
    expect(recommendations.filter(({ losses, overhead }) => losses < 4 || overhead > 1.75)).toEqual([]);
  });

  test('the list has the code that keeps every stored shard', () => {
    const { code, n, comparison } = recommendations.find(({ family }) => family === 'retrofit');
    expect(code).toContain('k=10,parities=4,matrix=vandermonde');
    expect(comparison.conversion).toMatchObject({ reencode: false, kept: 14, written: n - 14 });
    expect(comparison.gains).toContain('zone losses survived: 1 instead of 0');
    expect(comparison.drawbacks).toContain(`overhead: ${n / 10} instead of 1.4`);
  });

  test('another k means reading the data and writing every shard', () => {
    const { n, k, comparison } = recommendations.find((each) => each.k !== 10);
    expect(comparison.conversion).toMatchObject({ reencode: true, kept: 0, read: 10, written: n });
    expect(comparison.conversion.writtenPerByte).toBeCloseTo(n / k, 12);
  });

  test('AnalyzeCode makes the same comparison', () => {
    const [{ code, comparison }] = recommendations;
    expect(analyzeCode({ code, present: RS, zones: 3, maxLosses: 2 }).comparison).toEqual(comparison);
  });
});

test("another system's Reed-Solomon is recognised by its shards", () => {
  const { recommendations } = recommendCode({
    present: 'ceph:plugin=isa,technique=cauchy,k=8,m=3',
    nodes: 14,
    limit: 2,
  });
  expect(recommendations.find(({ family }) => family === 'retrofit').comparison.conversion.kept).toBe(11);
});

test('the present code is told which constraints it breaks', () => {
  const { present } = recommendCode({ present: RS, n: 12, losses: 5, maxTwoLossReads: 6, limit: 1 });
  expect(present.unmet).toEqual([
    'It does not have n=12.',
    'Two losses read 10 shards, more than maxTwoLossReads=6.',
    'It does not survive losses=5.',
  ]);
});

test('figures whose intervals overlap are neither a gain nor a drawback', () => {
  const code = constructCode(RS);
  const withNines = (low, high) => ({
    code,
    durability: Durability.create({ nines: { value: low, low, high } }),
  });
  const against = (low, high) => compare(withNines(low, high), withNines(15, 16), new Budget());
  expect(against(15.5, 17)).toMatchObject({
    gains: [],
    drawbacks: [],
    undecided: ['nines: 15.5 (15.5 to 17) instead of 15 (15 to 16)'],
  });
  expect([against(16.5, 17).gains.length, against(13, 14).drawbacks.length]).toEqual([1, 1]);
});

test('n=16, k=10, 4 losses and 4 reads has a code', () => {
  const [best] = recommendCode({ n: 16, k: 10, losses: 4, maxRepairReads: 4 }).recommendations;
  expect(best).toMatchObject({ family: 'bestLrc', losses: 4, maxRepairReads: 4, optimal: true });
});

test.each([
  'lrc:n=17,k=8,r=3,delta=3',
  'pyramid:k=12,localGroups=2,globalParities=2',
  'retrofit:k=10,parities=4,localGroups=3',
  'bestLrc:n=17,k=10,r=3',
  'multicyclic:side=5,localities=4.4,distance=6',
  'hierarchical:n=30,k=16,groupSizes=5.15,localDims=4.8',
])('the reads of %s for two losses are those of planning every pair', (name) => {
  const code = constructCode(name);
  const reads = (size) => [...subsets(range(code.n), size)].map((lost) => planRepair(code, lost).read.length);
  const pairs = reads(2);
  expect(twoLossReads(code, reads(1), 1e8, new Budget())).toMatchObject({
    value: sum(pairs) / pairs.length,
    exact: true,
  });
});

test.each([
  [{ present: 'nonsense:n=3' }, /^the present code: unknown family/],
  [{ present: 'reedSolomon:q=65536,n=600,k=590' }, /present must be a code of at most 512 shards/],
  [{ nodes: 12, maxCrossZoneReads: 1 }, /maxCrossZoneReads needs zones/],
  [{ nodes: 12, k: 6, objective: Objective.OBJECTIVE_CROSS_ZONE_READS }, /objective needs zones/],
  [{ nodes: 12, maxTwoLossReads: NaN }, /maxTwoLossReads must be/],
])('%j is refused', (request, message) => {
  expect(() => recommendCode(request)).toThrow(
    expect.objectContaining({ status: 'INVALID_ARGUMENT', message: expect.stringMatching(message) }),
  );
});
