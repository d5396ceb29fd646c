/** CheckBound must never deny a code that exists, wherever its groups lie among the shards. */
import { checkBound } from '../../src/advice/check-bound';
import { range } from '../../src/algebra/integers';
import { Random } from '../../src/algebra/random';
import { Budget } from '../../src/code/budget';
import { constructCode } from '../../src/families/construct';
import { CheckBoundRequest, Verdict } from '../../src/gen/lrcd/v1/bounds';

const check = (fields) => checkBound(CheckBoundRequest.fromPartial(fields), undefined, new Budget());
const levelOf = (groups, r, delta = 2) => ({ r, delta, groups: groups.map((shards) => ({ shards })) });

test('groups on the first k shards need not determine the data', () => {
  const columns = [1, 1, 2, 2, 3, 4, 5, 6, 7, 8];
  const rows = range(4).map((power) => columns.map((x) => x ** power % 13).join('.'));
  const code = constructCode(`custom:q=13,generator=${rows.join('/')},groups=0.1/2.3`);
  expect(code).toMatchObject({ n: 10, k: 4, distance: { lower: 5 }, levels: [{ r: 1 }] });

  const levels = [levelOf([range(2), range(2, 4)], 1)];
  expect(check({ n: 10, k: 4, d: 5, levels }).verdict).toBe(Verdict.VERDICT_OPTIMAL);
  expect(check({ n: 10, k: 4, d: 6, levels }).verdict).toBe(Verdict.VERDICT_IMPOSSIBLE);
});

test('nor do they lend the code their own distance', () => {
  // Three copies of one symbol, and a second symbol that stands alone.
  const reply = check({ n: 4, k: 2, d: 1, levels: [levelOf([range(3)], 1, 3)] });
  expect(reply).toMatchObject({ verdict: Verdict.VERDICT_OPTIMAL, maxDistance: 1 });
});

test('the numbering of the shards changes no bound', () => {
  const groups = [range(7), range(7, 14)];
  const [first, last] = [0, 2].map((shift) =>
    check({
      n: 16,
      k: 12,
      q: 256,
      levels: [
        levelOf(
          groups.map((group) => group.map((i) => i + shift)),
          6,
        ),
      ],
    }),
  );
  expect(first.maxDistance).toBe(4);
  expect(last).toEqual(first);
});

test('random codes, measured word by word, are within every bound on their groups', () => {
  const random = new Random(1);
  let tight = 0;
  for (let trial = 0; trial < 1500; trial++) {
    const [q, k] = [[2, 3, 5][random.below(3)], 2 + random.below(3)];
    const vector = () => range(k).map(() => random.below(q));
    const dot = (a, b) => a.reduce((total, value, i) => total + value * b[i], 0) % q;
    const columns = [];
    const add = (column) => columns.push(column) - 1;
    const inner = range(1 + random.below(4)).map(() => {
      const basis = range(1 + random.below(2)).map(vector);
      const mixed = (weights) =>
        range(k).map((i) =>
          dot(
            basis.map((each) => each[i]),
            weights,
          ),
        );
      const shared = columns.length > 0 && random.below(4) === 0 ? [random.below(columns.length)] : [];
      if (shared.length > 0) basis[0] = columns[shared[0]];
      return [...shared, ...range(2 + random.below(3)).map(() => add(mixed(vector())))];
    });
    for (let loose = random.below(7); loose > 0; loose--) add(vector());
    const words = range(1, q ** k).map((number) => {
      const message = range(k).map((i) => Math.floor(number / q ** i) % q);
      return columns.map((column) => dot(column, message));
    });
    const weightsOn = (shards) => words.map((word) => shards.filter((shard) => word[shard] > 0).length);
    const n = columns.length;
    const d = Math.min(...weightsOn(range(n)));
    const outer = [inner.slice(0, 2), inner.slice(2)].map((some) => [...new Set(some.flat())]);
    const levels = [inner, ...(trial % 2 ? [outer.filter((group) => group.length > 0)] : [])].map(
      (groups) => {
        const weights = groups.map(weightsOn);
        const ranks = weights.map(
          (each) => k - Math.round(Math.log(1 + each.filter((w) => !w).length) / Math.log(q)),
        );
        return levelOf(groups, Math.max(1, ...ranks), Math.min(n, ...weights.flat().filter(Boolean)));
      },
    );
    if (d === 0) continue;
    const { verdict, explanation } = check({ n, k, d, q, levels });
    if (verdict === Verdict.VERDICT_IMPOSSIBLE) throw new Error(`${JSON.stringify(columns)}: ${explanation}`);
    tight += Number(verdict === Verdict.VERDICT_OPTIMAL);
  }
  expect(tight).toBeGreaterThan(20);
});
