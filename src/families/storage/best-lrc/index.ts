/**
 * The best of `lrc` and a fixed list of other candidates. A later one wins only with a larger distance. Stored bytes
 * depend on the list, its order and its seeds, so a better construction needs a new key, as `search` is.
 */
import { type Field, getField, MAX_FIELD_ORDER } from '../../../algebra/field';
import { range } from '../../../algebra/integers';
import { createMatrix } from '../../../algebra/matrix';
import type { Blueprint } from '../../../code/blueprint';
import { applyBounds } from '../../../code/bounds/bounds';
import { type Budget, BUILDING, eliminationCost } from '../../../code/budget';
import { defineFamily } from '../../family';
import { fieldOrder, flag, integer, optional } from '../../parameters';
import { lrcCode } from '../lrc';
import { completeWithPowers } from '../power-checks';
import { reedSolomonCode } from '../reed-solomon';
import { onFourGroups } from './four-groups';
import { composedFractions, drawnFractions, symmetricFractions } from './fractions';
import { type Candidate, type Shape, toLocalChecks } from './layout';
import { onFibres } from './on-fibres';
import { MOST_SEARCHED_SHARDS, searchFor } from './search';

function defaultOrder(n: number): number {
  return n <= 256 ? 256 : MAX_FIELD_ORDER;
}

/** Runs of `size` shards that cover all n. The last one reaches back into the one before it. */
function covering(n: number, size: number): number[][] {
  const starts = range(Math.ceil(n / size)).map((i) => Math.min(i * size, n - size));
  return starts.map((start) => range(start, start + size));
}

/** Where a repair may read k shards, any k + 1 shards of a Reed-Solomon code are a group. */
function withoutLocality(field: Field, { n, k }: Shape, budget: Budget): Blueprint {
  const levels = [{ delta: 2, groups: covering(n, k + 1) }];
  return { ...reedSolomonCode(field, k, n - k, 'cauchy', budget), levels };
}

/** With r=1 and an odd n: a Reed-Solomon code with every shard stored twice, and the last three times. */
function mirrored(field: Field, { n, k }: Shape, budget: Budget): Blueprint {
  budget.require(BUILDING, { shards: n, ...eliminationCost(k, n) });
  const points = (n - 1) / 2;
  return {
    field,
    k,
    generator: createMatrix(k, n, (i, j) => field.pow(Math.min(j >> 1, points - 1), i)),
    levels: [{ delta: 2, groups: covering(n, 2) }],
    distance: {
      lower: 2 * (points - k + 1),
      proof: `Each of the ${points} shards of a Reed-Solomon code is stored at least twice.`,
    },
  };
}

/** No code does better, so it only saves work, and a tighter bound changes no bytes. */
function ceilingOf({ n, k, r }: Shape): number {
  const levels = [{ r, delta: 2, reach: 'all' } as const];
  return applyBounds({ n, k, levels, nested: true, partitioned: false }).tightest.value;
}

function bestCandidate(field: Field, shape: Shape, least: number, budget: Budget): Candidate | undefined {
  const { n, r } = shape;
  const ceiling = ceilingOf(shape);
  const composed = composedFractions(field, r + 1, Math.ceil(n / (r + 1)), budget);
  const searches = [
    () => onFibres(field, shape, symmetricFractions(field), least, ceiling, budget),
    () => onFibres(field, shape, drawnFractions(field), least, ceiling, budget),
    () => onFourGroups(field, shape, least, budget),
    () => onFibres(field, shape, composed, least, ceiling, budget),
  ];
  let best: Candidate | undefined;
  for (const search of searches) {
    if (least >= ceiling) break;
    best = search() ?? best;
    least = best?.distance ?? least;
  }
  return best;
}

function fromList(field: Field, shape: Shape, budget: Budget): Blueprint {
  const { n, k, r } = shape;
  if (r === 1 && n % 2 === 1) return (k === 1 ? withoutLocality : mirrored)(field, shape, budget);
  const plain = lrcCode(field, { ...shape, delta: 2 }, budget);
  if (plain.distance.lower > n - k) return plain;
  if (r >= k) return withoutLocality(field, shape, budget);
  const best = bestCandidate(field, shape, plain.distance.lower, budget);
  return best ? completeWithPowers(field, k, toLocalChecks(field, best.places()), budget) : plain;
}

export const bestLrc = defineFamily({
  name: 'bestLrc',
  purpose:
    'The best of a fixed list of layouts for any n, k and r, with every shard in a group. It is lrc unless ' +
    'other points or overlapping groups do better. With search=true, some short codes gain further.',
  source:
    'Tamo and Barg, "A Family of Optimal Locally Recoverable Codes" (2014), with fractions for polynomials, and with ' +
    'shards that groups share',
  example: 'bestLrc:n=16,k=10,r=4',
  parameters: {
    q: optional(
      fieldOrder('The field order: a prime power. By default 256, or 65536 for more than 256 shards.'),
    ),
    n: integer('Shards in all; at most q.'),
    k: integer('Data shards; at most n less one parity for each of the ceil(n / (r + 1)) groups.'),
    r: integer('The most shards that a local repair reads.'),
    search: optional(
      flag(
        'Also tries seeded coefficients, and keeps them if an exhaustive search proves a larger distance; ' +
          `for n up to ${MOST_SEARCHED_SHARDS}. By default false, and then left out of the name.`,
      ),
    ),
  },
  brokenRule({ n, k, r, search, q = defaultOrder(n) }) {
    const groups = Math.ceil(n / (r + 1));
    if (k >= n) return `k=${k} must be below n=${n}`;
    if (n > q) return `n=${n} must be at most q=${q}, because each shard needs its own field element`;
    if (k > n - groups) {
      return `k=${k} must be at most ${n - groups}, because r=${r} needs ${groups} groups with a parity each`;
    }
    if (search && n > MOST_SEARCHED_SHARDS) {
      return `n=${n} must be at most ${MOST_SEARCHED_SHARDS} with search=true, because its proof is exhaustive`;
    }
    return undefined;
  },
  complete: (values) => ({
    ...values,
    q: values.q ?? defaultOrder(values.n),
    search: values.search || undefined,
  }),
  build(shape, { budget }) {
    const field = getField(shape.q!);
    let best = fromList(field, shape, budget);
    while (shape.search && best.distance.lower < ceilingOf(shape)) {
      const found = searchFor(field, shape, best.distance.lower + 1, budget);
      if (!found) break;
      best = found;
    }
    return best;
  },
});
