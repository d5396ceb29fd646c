/** The codes with parts that RecommendCode considers. Their repairs contact many shards, and read a little of each. */
import { choose, range } from '../../algebra/integers';
import type { LinearCode } from '../../code/linear-code';
import type { Family } from '../../families/family';
import { clay, gridOf } from '../../families/storage/clay';
import { less } from '../../families/storage/less';
import { type Figures, meanPart, type Series } from './forecast';

/** Past these, a LESS code is slow to build, and a Clay repair reads hundreds of ranges. */
const MOST_PARITIES = 6;
const MOST_SEARCH = 4e6;
const MOST_CLAY_PARTS = 81;

function single(name: string, figures: Figures): Series {
  return { first: 0, last: 0, forecast: () => figures, name: () => name };
}

/** The shapes of this length that a family can build. */
function shapesOf(family: Family, n: number): { k: number; m: number }[] {
  return range(2, MOST_PARITIES + 1)
    .map((m) => ({ k: n - m, m }))
    .filter((shape) => shape.k > 1 && family.brokenRule(shape) === undefined);
}

/** A code that survives any m losses, and repairs from all the other shards. */
function fromAll(k: number, m: number, average: number, most: number): Figures {
  const contacted = k + m - 1;
  return {
    n: k + m,
    k,
    losses: m,
    averageRepairReads: average,
    maxRepairCost: most,
    maxDataRepairCost: most,
    maxRepairReads: contacted,
    maxDataRepairReads: contacted,
  };
}

function* lessCodes(n: number): Iterable<Series> {
  for (const { k, m } of shapesOf(less, n).filter(({ m }) => choose(n, m) * m ** 4 <= MOST_SEARCH)) {
    const cost = (run: number): number => (k + (m - 1) * run) / m;
    const most = cost(Math.ceil(n / (m + 1)));
    if (most < k) yield single(`less:k=${k},m=${m}`, fromAll(k, m, cost(meanPart(n, m + 1)), most));
  }
}

function* clayCodes(n: number): Iterable<Series> {
  for (const { k, m } of shapesOf(clay, n)) {
    if (gridOf(k, m, n - 1).parts > MOST_CLAY_PARTS) continue;
    yield single(`clay:k=${k},m=${m}`, fromAll(k, m, (n - 1) / m, (n - 1) / m));
  }
}

export const WITH_PARTS = { less: lessCodes, clay: clayCodes };

/** The name of a code with parts that keeps the data shards of this one, and stores no more. It need not be valid. */
export function withParts({
  name,
  family,
  field,
  n,
  k,
  parts,
  distance,
  levels,
}: LinearCode): string | undefined {
  if (parts > 1) return undefined;
  if (family === 'pyramid') return `${name},coupled=true`;
  const isPlain = levels.length === 0 && distance.lower > n - k && field.q === 256;
  return isPlain ? `less:k=${k},m=${n - k}` : undefined;
}
