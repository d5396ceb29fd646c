// Whatever can be encoded at the default limits can be repaired at them, or else its description says what to raise.
import { describeCode } from '../../src/advice/describe';
import { range } from '../../src/algebra/integers';
import { Budget, DEFAULT_WORK_LIMITS } from '../../src/code/budget';
import { planRepair } from '../../src/code/planner';
import { worstRepairWork } from '../../src/code/repair-work';
import { constructCode } from '../../src/families/construct';
import { families } from '../../src/families/registry';
import { compileEncoder } from '../../src/kernel/encoder';
import { compileProgram } from '../../src/kernel/program';
import { differing, randomShard } from '../kernel/support';
import { seeded } from '../support/random';
import { LARGEST_CODES } from './largest-codes';

/** Above this much work, only the first pattern is tried. */
const SLOW_WORK = 1e7;
/** Eliminating thousands of losses takes long, so most dense codes lose only as many shards as this much work allows. */
const MOST_WORK = 3e8;
/** These go to their full distance all the same: one fits the default budget, and one needs what its note names. */
const IN_FULL = /^(kummer|convolutional):/;

function lossesToTry(code) {
  let losses = code.distance.lower - 1;
  if ('checks' in code.whole || IN_FULL.test(code.name)) return losses;
  while (losses > 16 && worstRepairWork(code, losses) > MOST_WORK) losses >>= 1;
  return losses;
}

/** The losses that exchange the most shards in a dense matrix, those that defeat the most groups, and any. */
function patternsOf({ n, levels, whole }, losses, random) {
  const byGroups = new Set([...(levels.at(-1)?.groups.flatMap(({ shards }) => shards) ?? []), ...range(n)]);
  const orders = 'parity' in whole ? [range(n), [...byGroups]] : [[...byGroups], range(n)];
  return [...orders, random.sample(range(n))].map((order) => order.slice(0, losses));
}

function budgetNamedBy(code) {
  const named = /raise --work-budget .* to (\d+)/.exec(describeCode(code, {}, new Budget()).notes.join('\n'));
  return named ? Number(named[1]) : DEFAULT_WORK_LIMITS.workBudget;
}

test('every family is here', () => {
  const isMissing = ({ name }) => !LARGEST_CODES.some((code) => code.startsWith(`${name}:`));
  expect(families.filter(isMissing).map(({ name }) => name)).toEqual([]);
});

test.each(LARGEST_CODES.map((name) => [name.slice(0, 100), name]))('%s', (_, name) => {
  const code = constructCode(name);
  const random = seeded(code.n);
  const stripe = range(code.n).map(() => randomShard(random, code.field.q, 4 * code.parts));
  compileEncoder(code, new Budget()).run(stripe);

  const workBudget = budgetNamedBy(code);
  expect(worstRepairWork(code)).toBeLessThanOrEqual(workBudget);
  const losses = lossesToTry(code);
  const ceiling = worstRepairWork(code, losses);
  for (const lost of patternsOf(code, losses, random).slice(0, ceiling > SLOW_WORK ? 1 : undefined)) {
    const budget = new Budget({ workBudget });
    const shards = [...stripe];
    for (const index of lost) shards[index] = Buffer.alloc(4 * code.parts);
    const { steps } = planRepair(code, lost, lost, { budget });
    compileProgram(code.field, steps, undefined, code.parts).run(shards);
    expect(differing(shards, stripe)).toEqual([]);
    expect(budget.spent).toBeLessThanOrEqual(ceiling);
  }
});

test.each(['reedSolomon:q=65536,n=5120,k=4096', 'kummer:curve=hermitian,groupSizes=17,baseFunctions=120'])(
  '%s needs no limit raised',
  (name) => expect(budgetNamedBy(constructCode(name))).toBe(DEFAULT_WORK_LIMITS.workBudget),
);
