import { range } from '../../src/algebra/integers';
import { costOf } from '../../src/code/plan';
import { planRepair, unrecoverable } from '../../src/code/planner';
import { constructCode } from '../../src/families/construct';
import { parseName } from '../../src/families/names';
import cases from '../cases/parts.json';
import { oracle, subsets, survivorOf, without } from '../support/brute-force';
import { expectRepair } from '../support/claims';
import { seeded } from '../support/random';

function isAllowed(name) {
  try {
    return Boolean(parseName(name));
  } catch {
    return false;
  }
}

const shapes = range(2, 9).flatMap((m) => range(2, m + 1).map((parts) => [m, parts]));

test.each(shapes)('the search settles the widest LESS code with m=%d and %d parts', (m, parts) => {
  const names = range(1, 256).map((k) => `less:k=${k},m=${m},parts=${parts}`);
  expect(constructCode(names.findLast(isAllowed)).distance.lower).toBe(m + 1);
});

test.each(['less:10+4', 'less:k=7,m=6,parts=3'])('%s has a plan for every loss of m shards', (name) => {
  const code = constructCode(name);
  for (const lost of subsets(range(code.n), code.n - code.k)) {
    expect(planRepair(code, lost, lost, { wholeShards: true }).read).toHaveLength(code.k);
  }
});

test.each(cases)('every shard of $code has its independently computed cost', ({ code: name, repairCost }) => {
  const code = constructCode(name);
  const costs = range(code.n).map((shard) => costOf(planRepair(code, [shard]), code.parts));
  expect(costs).toEqual(repairCost.map((cost) => expect.closeTo(cost, 3)));
});

test.each(['less:4+3', 'less:k=4,m=4,parts=2', 'less:3+4', 'clay:3+3', 'clay:k=3,m=3,d=4', 'clay:5+2'])(
  '%s repairs every pattern from the parts that it names, and never reads more than k shards',
  (name) => {
    const code = constructCode(name);
    const word = oracle(code).randomWord(seeded(1));
    for (const lost of range(1, code.n - code.k + 1).flatMap((size) => [...subsets(range(code.n), size)])) {
      for (const want of [lost, lost.slice(-1)]) {
        expect(costOf(expectRepair(code, word, lost, want), code.parts)).toBeLessThanOrEqual(code.k);
      }
    }
  },
);

test.each([
  'k=6,localGroups=2,globalParities=2',
  'q=13,k=4,localGroups=2,globalParities=3',
  'q=8,k=3,localGroups=1,globalParities=4',
])('coupling pyramid:%s keeps exactly its loss patterns', (keys) => {
  const [plain, code] = [`pyramid:${keys}`, `pyramid:${keys},coupled=true`].map((name) =>
    constructCode(name),
  );
  const [survivesPlain, survives, truth] = [survivorOf(plain), survivorOf(code), oracle(code)];
  const word = truth.randomWord(seeded(2));
  for (const lost of range(1, code.n - code.k + 2).flatMap((size) => [...subsets(range(code.n), size)])) {
    expect(survives(lost)).toBe(survivesPlain(lost));
    const left = without(range(code.n), lost);
    const stuck = survives(lost) ? [] : lost.filter((shard) => !truth.determines(left, [shard]));
    expect(unrecoverable(code, lost)).toEqual(stuck);
    expectRepair(code, word, lost, without(lost, stuck));
  }
});
