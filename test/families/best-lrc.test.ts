import { createHash } from 'node:crypto';
import { range } from '../../src/algebra/integers';
import { Budget } from '../../src/code/budget';
import { parityMatrix } from '../../src/code/matrices';
import { constructCode } from '../../src/families/construct';
import { parseName } from '../../src/families/names';
import { oracle, subsets, without } from '../support/brute-force';
import { expectClaimsHold } from '../support/claims';
import { seeded } from '../support/random';
import { trueDistance } from '../support/true-distance';

const best = (n, k, r, budget?) => constructCode(`bestLrc:n=${n},k=${k},r=${r}`, budget);
const lrc = (n, k, r) => constructCode(`lrc:n=${n},k=${k},r=${r}`);

function expectLocal({ n, levels }, r) {
  expect(levels).toHaveLength(1);
  expect(levels[0].size).toBeLessThanOrEqual(r + 1);
  expect(levels[0].r).toBeLessThanOrEqual(r);
  expect(new Set(levels[0].groups.flatMap(({ shards }) => shards)).size).toBe(n);
}

// Shapes for which a search over random matrices found a code that beats lrc.
// prettier-ignore
test.each([
  [9, 5, 3, 4], [10, 5, 2, 4], [10, 5, 3, 5], [11, 6, 4, 5], [12, 7, 4, 5], [13, 7, 3, 5], [13, 7, 4, 6],
  [13, 7, 5, 6], [13, 8, 5, 5], [14, 8, 3, 5], [14, 8, 5, 6], [15, 9, 5, 6], [15, 9, 6, 6], [15, 10, 6, 5],
  [16, 9, 5, 7], [16, 9, 6, 7], [16, 10, 4, 5], [16, 10, 6, 6], [17, 10, 3, 5], [17, 10, 4, 6], [17, 10, 6, 7],
  [17, 10, 7, 7], [17, 11, 7, 6],
])('n=%i, k=%i, r=%i has distance %i', (n, k, r, distance) => {
  const code = best(n, k, r);
  expectLocal(code, r);
  expect(lrc(n, k, r).distance.upper).toBeLessThan(distance);
  expect([code.distance.lower, trueDistance(code), code.optimal]).toEqual([distance, distance, true]);
});

test.each([
  ['a drawn fraction', 21, 12, 6, 9],
  ['four groups that all meet', 22, 11, 6, 11],
  ['a repair of k shards', 19, 6, 9, 14],
  ['an odd number of copies', 11, 3, 1, 6],
  ['only copies', 5, 1, 1, 5],
])('%s: n=%i, k=%i, r=%i has distance %i', (_, n, k, r, distance) => {
  const code = best(n, k, r);
  expectLocal(code, r);
  expect([code.distance.lower, trueDistance(code)]).toEqual([distance, distance]);
  expectClaimsHold(code, seeded(n));
});

test.each([
  ['a dihedral group', 250, 150, 9, 85],
  ['a projective group', 240, 118, 59, 122],
  ['a composed polynomial', 120, 89, 23, 29],
  ['points outside the fibres', 256, 150, 9, 90],
  ['one point outside the fibres', 256, 128, 2, 64],
])('%s: n=%i, k=%i, r=%i proves distance %i', (_, n, k, r, distance) => {
  const code = best(n, k, r);
  expectLocal(code, r);
  expect(code.distance.lower).toBe(distance);
  expect(lrc(n, k, r).distance.lower).toBeLessThan(distance);
});

test('it has the bytes of lrc where that is as good', () => {
  expect(parityMatrix(best(15, 8, 4))).toEqual(parityMatrix(lrc(15, 8, 4)));
});

test('the field is the smaller one that has room for the shards', () => {
  expect(parseName('bestLrc:n=256,k=200,r=9').canonical).toBe('bestLrc:q=256,n=256,k=200,r=9');
  expect(parseName('bestLrc:n=257,k=200,r=9').canonical).toBe('bestLrc:q=65536,n=257,k=200,r=9');
  expect(() => parseName('bestLrc:q=256,n=257,k=200,r=9')).toThrow(/n=257 must be at most q=256/);
});

test('a rate that no such code has is refused', () => {
  expect(() => best(20, 16, 3)).toThrow(/k=16 must be at most 15.*nearest that work: k=15/);
});

test('a small budget refuses the code, and never yields another', () => {
  const outcomes = range(4, 9).map((power) => {
    try {
      return parityMatrix(best(21, 12, 6, new Budget({ workBudget: 10 ** power })));
    } catch (error) {
      return error.reason;
    }
  });
  expect(outcomes[0]).toBe('WORK_BUDGET_EXCEEDED');
  const built = outcomes.filter((outcome) => outcome !== 'WORK_BUDGET_EXCEEDED');
  expect(built).not.toEqual([]);
  for (const matrix of built) expect(matrix).toEqual(parityMatrix(best(21, 12, 6)));
});

test('the choice among the candidates never changes', () => {
  const hash = createHash('sha256');
  for (const n of [9, 16, 21, 22]) {
    for (const k of range(1, n)) {
      for (const r of range(1, k + 1).filter((r) => k * (r + 1) <= n * r)) {
        hash.update(parityMatrix(best(n, k, r)).data.join());
      }
    }
  }
  expect(hash.digest('hex').slice(0, 16)).toBe('3d3baa243fa8111c');
});

describe('with search=true', () => {
  const searched = (keys, budget?) => constructCode(`bestLrc:${keys},search=true`, budget);

  test.each([
    [10, 3, 2, 7],
    [13, 5, 2, 7],
    [14, 5, 3, 9],
    [16, 7, 4, 9],
    [21, 10, 3, 9],
  ])('n=%i, k=%i, r=%i gains one, and has distance %i', (n, k, r, distance) => {
    const code = searched(`n=${n},k=${k},r=${r}`);
    expectLocal(code, r);
    expect(best(n, k, r).distance.upper).toBe(distance - 1);
    expect([code.distance.lower, trueDistance(code), code.optimal]).toEqual([distance, distance, true]);
    expectClaimsHold(code, seeded(n));
  });

  test.each([256, 125, 65536])('over GF(%i), every loss of 6 of 13 shards leaves the data', (q) => {
    const code = searched(`q=${q},n=13,k=5,r=2`);
    const { determines } = oracle(code);
    const fatal = [...subsets(range(13), 6)].filter(
      (lost) => !determines(without(range(13), lost), range(5)),
    );
    expect([code.distance.lower, fatal]).toEqual([7, []]);
  });

  test.each(['n=16,k=10,r=4', 'n=24,k=11,r=6', 'n=11,k=3,r=1'])(
    '%s gains nothing, and keeps its bytes',
    (keys) => {
      expect(parityMatrix(searched(keys))).toEqual(parityMatrix(constructCode(`bestLrc:${keys}`)));
    },
  );

  test('false is left out of the name, and a long code is refused', () => {
    expect(parseName('bestLrc:n=40,k=3,r=2,search=false').canonical).toBe('bestLrc:q=256,n=40,k=3,r=2');
    expect(() => searched('n=33,k=3,r=2')).toThrow(/n=33 must be at most 32 with search=true/);
  });

  test('a budget that ends at any point refuses the code, and never yields another', () => {
    const whole = new Budget();
    const wanted = parityMatrix(searched('n=14,k=5,r=3', whole));
    for (const share of [0.1, 0.5, 0.8, 0.9, 0.95, 0.99]) {
      let outcome;
      try {
        outcome = parityMatrix(searched('n=14,k=5,r=3', new Budget({ workBudget: whole.spent * share })));
      } catch (error) {
        outcome = error.reason;
      }
      expect([wanted, 'WORK_BUDGET_EXCEEDED']).toContainEqual(outcome);
    }
  });
});
