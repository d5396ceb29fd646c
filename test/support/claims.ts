/** Checks everything that a code claims about itself against brute force. */
import { range } from '../../src/algebra/integers';
import { multiply, rank, transpose } from '../../src/algebra/matrix';
import { parityCheckMatrix } from '../../src/code/matrices';
import { coordinatesOf } from '../../src/code/parts';
import { planRepair, unrecoverable } from '../../src/code/planner';
import { encodingSteps } from '../../src/code/schedule';
import { binomial, oracle, runSteps, subsets, without } from './brute-force';

const MOST_PATTERNS = 1500;
const SAMPLED_PATTERNS = 25;

/** Every pattern of that size when there are few; otherwise some, half of them packed into groups. */
function patterns(code, shards, size, random) {
  if (binomial(shards.length, size) <= MOST_PATTERNS) return { all: true, list: [...subsets(shards, size)] };
  const packed = () => {
    const groups = random.sample(code.levels.length > 0 ? random.pick(code.levels).groups : []);
    const order = new Set([...groups.flatMap((group) => group.shards), ...shards]);
    return [...order].filter((shard) => shards.includes(shard)).slice(0, size);
  };
  return {
    all: false,
    list: range(SAMPLED_PATTERNS).map((i) => (i % 2 ? packed() : random.sample(shards, size))),
  };
}

/** Plans a repair and runs it on a codeword of which only the shards read are known. */
export function expectRepair(code, word, lost, want = lost) {
  const plan = planRepair(code, lost, want);
  expect(plan.read.filter((shard) => lost.includes(shard))).toEqual([]);
  const { parts = 1 } = code;
  const read = new Set(
    plan.partReads?.flatMap((each) => each.parts.map((t) => each.index * parts + t)) ?? plan.read,
  );
  const wanted = coordinatesOf(want, parts);
  for (const steps of [plan.steps, plan.direct]) {
    const known = word.map((symbol, at) => (read.has(at) ? symbol : undefined));
    runSteps(code.field, steps, known);
    expect(wanted.map((at) => known[at])).toEqual(wanted.map((at) => word[at]));
  }
  return plan;
}

export function expectClaimsHold(code, random) {
  const { field, n, k, parts, distance } = code;
  const truth = oracle(code);
  const all = range(n);
  const word = truth.randomWord(random);
  const failures = (shards, list) => {
    const full = truth.rankOf(shards);
    return list.filter((lost) => truth.rankOf(without(shards, lost)) < full);
  };

  expect([...code.coordinates].sort((a, b) => a - b)).toEqual(all);
  const checks = parityCheckMatrix(code);
  expect(rank(field, checks)).toBe((n - k) * parts);
  expect(multiply(field, truth.generator, transpose(checks)).data.some(Boolean)).toBe(false);
  expect(runSteps(field, encodingSteps(code), word.slice(0, k * parts)).slice(0, n * parts)).toEqual(word);

  expect(distance.lower).toBeLessThanOrEqual(distance.upper);
  expect(failures(all, patterns(code, all, distance.lower - 1, random).list)).toEqual([]);
  const atUpper = patterns(code, all, distance.upper, random);
  if (atUpper.all) expect(failures(all, atUpper.list)).not.toEqual([]);

  code.levels.forEach((level, i) => {
    for (const { shards } of random.sample(level.groups, Math.min(6, level.groups.length))) {
      expect(shards.length).toBeLessThanOrEqual(level.size);
      expect(truth.rankOf(shards)).toBeLessThanOrEqual(level.r);
      const { list } = patterns(code, shards, Math.min(level.delta - 1, shards.length), random);
      expect(failures(shards, list)).toEqual([]);
      const lost = random.pick(list);
      if (lost.length === 0) continue;
      const plan = expectRepair(code, word, [...lost, ...without(all, shards)], lost);
      expect(plan.level).toBeLessThanOrEqual(i + 1);
      // Several repairs at an inner level may together read more.
      if (plan.level === i + 1) expect(plan.read.length).toBeLessThanOrEqual(level.r);
    }
  });

  for (let trial = 0; trial < 6; trial++) {
    const lost = random.sample(all, random.int(1, Math.min(n, n - k + 1))).sort((a, b) => a - b);
    const left = without(all, lost);
    const want = lost.slice(0, 8);
    const stuck = want.filter((shard) => !truth.determines(left, [shard]));
    expect(unrecoverable(code, lost, want)).toEqual(stuck);
    expectRepair(code, word, lost, without(want, stuck));
  }
}
