/** Recomputes what the docs say about how often bestLrc is optimal. */
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { range } from '../../src/algebra/integers';
import { applyBounds } from '../../src/code/bounds/bounds';
import { parityMatrix } from '../../src/code/matrices';
import { constructCode } from '../../src/families/construct';
import { trueDistance } from '../support/true-distance';

const page = readFileSync(join(__dirname, '../../docs/families.md'), 'utf8').replace(/\s+/g, ' ');

/** Every r past k allows the same codes as r = k. The bounds get no field, so they hold over all of them. */
function survey(lengths, dimensions = (n) => range(Math.ceil(n / 2), n)) {
  return lengths.flatMap((n) =>
    dimensions(n).flatMap((k) =>
      range(1, k + 1)
        .filter((r) => k * (r + 1) <= n * r)
        .map((r) => {
          const keys = `n=${n},k=${k},r=${r}`;
          const levels = [{ r, delta: 2, reach: 'all' }];
          const { tightest } = applyBounds({ n, k, levels, nested: true, partitioned: false });
          const code = constructCode(`bestLrc:${keys}`);
          const plain = r === 1 && n % 2 === 1 ? 0 : constructCode(`lrc:${keys}`).distance.lower;
          return { r, code, gap: tightest.value - code.distance.lower, gain: code.distance.lower - plain };
        }),
    ),
  );
}

const short = survey(range(2, 25));
const longer = survey(range(25, 33));
const names = (shapes) => shapes.map(({ code }) => code.name);
const written = (count) => count.toLocaleString('en-US');

test('every shard is repaired from r others, and the distance is never below that of lrc', () => {
  const isLocal = ({ r, code: { n, levels } }) =>
    levels[0].r <= r && new Set(levels[0].groups.flatMap(({ shards }) => shards)).size === n;
  expect(names([...short, ...longer].filter((shape) => !isLocal(shape) || shape.gain < 0))).toEqual([]);
});

test('every shape up to n=24 meets the tightest bound', () => {
  expect(names(short.filter(({ gap }) => gap !== 0))).toEqual([]);
  expect(page).toContain(`all ${written(short.length)} shapes`);
});

test('up to n=32 nearly all do, and the others are one below it', () => {
  expect(names(longer.filter(({ gap }) => gap !== 0 && gap !== 1))).toEqual([]);
  const optimal = longer.filter(({ gap }) => gap === 0);
  expect(page).toContain(`${written(optimal.length)} of the ${written(longer.length)}`);
});

test('a search that is told nothing confirms every distance that beats lrc up to n=24', () => {
  const gains = short.filter(({ gain }) => gain > 0);
  expect(gains).not.toEqual([]);
  expect(names(gains.filter(({ code }) => trueDistance(code) !== code.distance.lower))).toEqual([]);
});

describe('with search=true', () => {
  const gaps = survey(range(2, 33), (n) => range(1, n))
    .filter(({ gap }) => gap > 0)
    .map(({ code, gap }) => ({ code, gap, searched: constructCode(`${code.name},search=true`) }));
  const gains = gaps.filter(({ code, searched }) => searched.distance.lower > code.distance.lower);

  test('most gaps up to n=24 close', () => {
    const [all, closed] = [gaps, gains.filter(({ searched }) => searched.optimal)].map(
      (shapes) => shapes.filter(({ code }) => code.n <= 24).length,
    );
    expect(page).toContain(`closes ${closed} of the ${all} gaps`);
  });

  test('a search that is told nothing confirms every gain', () => {
    expect(names(gains.filter(({ searched }) => trueDistance(searched) !== searched.distance.lower))).toEqual(
      [],
    );
  });

  test('the codes that it finds, and the shapes where it finds none, never change', () => {
    const hash = createHash('sha256');
    for (const { searched } of gains) hash.update(`${searched.name} ${parityMatrix(searched).data.join()}`);
    expect(hash.digest('hex').slice(0, 16)).toBe('3878cd8900f1aefd');
  });
});
