import { range } from '../../src/algebra/integers';
import { costOf } from '../../src/code/plan';
import { planRepair } from '../../src/code/planner';
import { constructCode } from '../../src/families/construct';
import { parseName } from '../../src/families/names';
import cases from '../cases/parts.json';
import { subsets } from '../support/brute-force';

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

test.each(['less:16+4', 'less:k=7,m=6,parts=3'])('%s has a plan for every loss of m shards', (name) => {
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
