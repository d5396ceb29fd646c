import { range } from '../../src/algebra/integers';
import { Budget } from '../../src/code/budget';
import { cheapestPlan } from '../../src/code/cheapest';
import { costOf, runsOf } from '../../src/code/plan';
import { planRepair } from '../../src/code/planner';
import { constructCode } from '../../src/families/construct';
import { parseName } from '../../src/families/names';
import cases from '../cases/parts.json';
import { subsets, survivorOf } from '../support/brute-force';

const cost = (code, lost, want = lost) => costOf(planRepair(code, lost, want), code.parts);

// The system tests build the slowest too.
test.each(cases.filter(({ n, k }) => n - k < 6 || k > 40))(
  '$code has its independently computed costs',
  ({ code: name, repairCost, ...sizes }) => {
    const code = constructCode(name);
    expect({ n: code.n, k: code.k, parts: code.parts, distance: code.distance.lower }).toEqual(sizes);
    const shards = code.parts > 64 ? [0, code.n - 1] : range(code.n);
    for (const shard of shards) expect(cost(code, [shard])).toBeCloseTo(repairCost[shard], 3);
  },
);

test.each([
  'less:8+4',
  'pyramid:k=4,localGroups=1,globalParities=3,coupled=true',
  'less:k=9,m=4,parts=2',
  'less:k=7,m=4,parts=3',
  'less:17+3',
  'less:5+5',
  'less:1+3',
  'less:20+2',
  'clay:4+2',
  'clay:5+2',
  'clay:4+3',
  'clay:k=5,m=3,d=6',
  'clay:k=2,m=4,d=4',
  'ceph:plugin=clay,k=3,m=3,scalarMds=isa,technique=cauchy',
])('%s survives every loss of m shards', (name) => {
  const code = constructCode(name);
  const survives = survivorOf(code);
  expect([...subsets(range(code.n), code.n - code.k)].filter((lost) => !survives(lost))).toEqual([]);
});

test('LESS reads one range of each other shard, and Clay the least that d helpers can give', () => {
  const less = constructCode('less:10+4');
  for (const shard of range(14)) {
    expect(planRepair(less, [shard]).partReads.map(({ parts }) => runsOf(parts).length)).toEqual(
      Array(13).fill(1),
    );
  }
  for (const d of [8, 9]) {
    const clay = constructCode(`clay:k=6,m=4,d=${d}`);
    for (const shard of range(10)) {
      const plan = planRepair(clay, [shard]);
      expect([plan.read.length, costOf(plan, clay.parts)]).toEqual([d, d / (d - 5)]);
    }
  }
});

test('with a helper absent, the plan is the cheapest that is left', () => {
  const [less, spare, clay] = ['less:10+4', 'less:k=10,m=4,parts=3', 'clay:k=8,m=4,d=10'].map((name) =>
    constructCode(name),
  );
  // The two check sets that hold the lost shards, less those shards: (1 + 2) whole, and half of the other nine.
  expect(cost(less, [0, 13], [0])).toBe(7.5);
  expect(cost(less, [0, 1])).toBe(9.5);
  expect(cost(spare, [0, 13], [0])).toBe(cost(spare, [0]));
  expect(cost(clay, [0, 11], [0])).toBe(cost(clay, [0]));
  expect(cost(constructCode('clay:10+4'), [0, 1])).toBe(6);
  expect(cost(constructCode('clay:10+4'), [0, 13])).toBe(10);
  const pyramid = constructCode('pyramid:k=12,localGroups=2,globalParities=2,coupled=true');
  expect(cost(pyramid, [0, 15], [15])).toBe(6.5);
});

test('costs can turn a repair away from a helper, and whole shards are k', () => {
  const code = constructCode('less:10+4');
  const costs = Array(14).fill(1);
  expect(cheapestPlan(code, [0], [0], costs).cost).toBe(4);
  expect(cheapestPlan(code, [0], [0], costs.with(13, 100)).read).not.toContain(13);
  expect(planRepair(code, [0], [0], { wholeShards: true }).read).toEqual(range(1, 11));
});

test.each([
  ['less:10+4', 'less:k=10,m=4,parts=4'],
  ['Clay 10+4', 'clay:k=10,m=4,d=13'],
  [
    'pyramid:k=4,localGroups=2,globalParities=2,coupled=false',
    'pyramid:q=256,k=4,localGroups=2,globalParities=2',
  ],
])('%s is %s', (typed, canonical) => expect(parseName(typed).canonical).toBe(canonical));

test.each([
  ['less:48+7', 'cannot settle'],
  ['less:k=10,m=4,parts=5', 'parts=5 must be from 2 to m=4'],
  ['less:10+1', 'm=1 must be'],
  ['clay:20+4', '4096 parts'],
  ['clay:k=4,m=2,d=6', 'd=6 must be'],
  ['ceph:plugin=clay,k=40,m=4', 'parts'],
  ['pyramid:k=4,localGroups=2,globalParities=1,coupled=true', 'at least 2'],
])('%s is refused by its name, with neighbours that work', (name, rule) => {
  let error;
  try {
    parseName(name);
  } catch (thrown) {
    error = thrown;
  }
  expect(error.message).toContain(rule);
  const [change] = error.metadata.nearest.split(' ');
  const key = change.split('=')[0];
  expect(constructCode(error.metadata.given.replace(new RegExp(`\\b${key}=\\d+`), change)).n).toBeGreaterThan(
    2,
  );
});

test('the search obeys the budget, and no code is built from one with parts', () => {
  expect(() => constructCode('less:10+4', new Budget({ workBudget: 1e4 }))).toThrow('work budget');
  expect(() => constructCode('matrixProduct:groups=2,constituents=(less:4+2).(less:4+2)')).toThrow(
    'into parts',
  );
});
