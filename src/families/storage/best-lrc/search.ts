/**
 * Codes with seeded coefficients, whose distance an exhaustive search proves. Stored bytes depend on the layout, the
 * order of the draws and the limits here. They do not depend on how the proof is found, since it is always run to its end.
 *
 * With g groups, the checks are one for each group and n - k - g that are drawn. For distance d, a loss of d - 1 shards
 * may miss `spare` = n - k - d + 1 groups and no more. Such a loss is tight: it leaves as many checks as unknowns, so one
 * draw in q fails it. Each shard's column is therefore drawn to pass all its tight losses. Other losses fail far more
 * rarely, and are left to the proof.
 */
import type { Field } from '../../../algebra/field';
import { choose, range, sum } from '../../../algebra/integers';
import { createMatrix, fromRows, nullSpace, transpose } from '../../../algebra/matrix';
import { Random } from '../../../algebra/random';
import type { CheckBlock, ChecksBlueprint } from '../../../code/blueprint';
import { type Budget, BUILDING, eliminationCost } from '../../../code/budget';
import { searchDistance } from '../../../code/distance/search';
import type { Shape } from './layout';

export const MOST_SEARCHED_SHARDS = 32;
/** Past any of these, a code is too rare or too slow to find: tight losses, for each field element and in all. */
const [TIGHT_PER_ELEMENT, MOST_TIGHT] = [20, 30_000];
/** Losses that miss one group fewer, for each pair of field elements, and losses of d - 1 shards in all. */
const [NEARLY_TIGHT_PER_PAIR, MOST_LOSSES] = [3, 2 ** 24];
const ATTEMPTS = 8;
const DRAWS_PER_COLUMN = 256;

/** For each shard, the one or two groups that hold it. */
type Layout = readonly (readonly number[])[];

/** In lexicographic order. With `repeats`, an item may be taken again. */
function* selections<T>(items: readonly T[], size: number, repeats = false, from = 0): Generator<T[]> {
  if (size === 0) return yield [];
  for (let i = from; i < items.length - (repeats ? 0 : size - 1); i++) {
    for (const rest of selections(items, size - 1, repeats, repeats ? i : i + 1)) yield [items[i], ...rest];
  }
}

/** Full groups that share shards in pairs, in the first way with the fewest tight losses. Undefined if none has a chance. */
function layoutFor({ q }: Field, { n, k, r }: Shape, distance: number, budget: Budget): Layout | undefined {
  const groups = range(Math.ceil(n / (r + 1)));
  const spare = n - k - distance + 1;
  const lossesAmong = (shards: number): number => Math.round(choose(shards, distance - 1));
  if (groups.length >= n - k || spare < 1 || lossesAmong(n) > MOST_LOSSES) return undefined;
  const [fewer, missed, tooMany] = [-1, 0, 1].map((more) => [...selections(groups, spare + more)]);
  /** The losses that miss each of these sets of groups, summed. */
  const lossesMissing = (sets: number[][], shared: number[][]): number =>
    sum(
      sets.map((some) => {
        const twice = shared.filter(([a, b]) => some.includes(a) && some.includes(b));
        return lossesAmong(n - some.length * (r + 1) + twice.length);
      }),
    );
  let shared: number[][] | undefined;
  let fewest = Math.min(TIGHT_PER_ELEMENT * q, MOST_TIGHT) + 1;
  for (const pairs of selections([...selections(groups, 2)], groups.length * (r + 1) - n, true)) {
    budget.spend(BUILDING, 50 * r * (missed.length + tooMany.length));
    const tight = lossesMissing(missed, pairs);
    if (tight < fewest && lossesMissing(tooMany, pairs) === 0) [shared, fewest] = [pairs, tight];
  }
  if (!shared || lossesMissing(fewer, shared) > NEARLY_TIGHT_PER_PAIR * q * q) return undefined;
  const taken = shared.flat();
  const own = range(r + 1).flatMap((place) =>
    groups.filter((group) => place >= taken.filter((each) => each === group).length),
  );
  return [...shared, ...own.map((group) => [group])];
}

/**
 * For each tight loss of the next shard and earlier ones, a vector to which its column must not be orthogonal.
 * Undefined if the earlier shards of one are dependent already.
 */
function normalsFor(
  field: Field,
  layout: Layout,
  columns: readonly Uint16Array[],
  missed: readonly number[][],
  budget: Budget,
): Uint16Array[] | undefined {
  const normals: Uint16Array[] = [];
  const checks = columns[0]?.length ?? 0;
  for (const groups of missed) {
    const isOutside = (shard: number): boolean => !layout[shard].some((group) => groups.includes(group));
    if (checks === 0 || !isOutside(columns.length)) continue;
    const units = groups.map((group) => range(checks).map((row) => Number(row === group)));
    const earlier = columns.filter((_, shard) => isOutside(shard));
    for (const others of selections(earlier, checks - groups.length - 1)) {
      budget.spend(BUILDING, 10 * eliminationCost(checks, checks).work);
      const normal = nullSpace(field, fromRows([...units, ...others], checks));
      if (normal.rows > 1) return undefined;
      normals.push(normal.data);
    }
  }
  return normals;
}

/** Draws the entries of `column` from `first` on. The last is solved for, since each normal rules out one value of it. */
function drawColumn(
  field: Field,
  column: Uint16Array,
  first: number,
  normals: readonly Uint16Array[],
  random: Random,
  budget: Budget,
): boolean {
  const last = column.length - 1;
  for (let draw = 0; draw < DRAWS_PER_COLUMN; draw++) {
    budget.spend(BUILDING, field.q + 3 * normals.length * column.length);
    for (let row = first; row < last; row++) column[row] = random.below(field.q);
    column[last] = 0;
    const ruledOut = new Uint8Array(field.q);
    for (const normal of normals) {
      const rest = field.dot(normal, column);
      if (normal[last] !== 0) ruledOut[field.neg(field.div(rest, normal[last]))] = 1;
      else if (rest === 0) ruledOut.fill(1);
    }
    const free = ruledOut.indexOf(0, random.below(field.q));
    const value = free >= 0 ? free : ruledOut.indexOf(0);
    if (value < 0) continue;
    column[last] = value;
    return true;
  }
  return false;
}

/** Each shard's column of the checks, those of the groups first. */
function drawColumns(
  field: Field,
  { n, k, r }: Shape,
  layout: Layout,
  distance: number,
  random: Random,
  budget: Budget,
): Uint16Array[] | undefined {
  const groups = Math.ceil(n / (r + 1));
  const missed = [...selections(range(groups), n - k - distance + 1)];
  const columns: Uint16Array[] = [];
  for (const [group, second] of layout) {
    const column = new Uint16Array(n - k);
    column[group] = 1;
    if (second !== undefined) column[second] = 1 + random.below(field.q - 1);
    const normals = normalsFor(field, layout, columns, missed, budget);
    if (!normals || !drawColumn(field, column, groups, normals, random, budget)) return undefined;
    columns.push(column);
  }
  return columns;
}

/** The first drawn code with at least this distance. */
export function searchFor(
  field: Field,
  shape: Shape,
  distance: number,
  budget: Budget,
): ChecksBlueprint | undefined {
  const { n, k, r } = shape;
  const count = Math.ceil(n / (r + 1));
  const layout = layoutFor(field, shape, distance, budget);
  if (!layout) return undefined;
  const groups = range(count).map((group) => range(n).filter((shard) => layout[shard].includes(group)));
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const columns = drawColumns(field, shape, layout, distance, new Random(attempt), budget);
    if (!columns) continue;
    const checks = transpose(fromRows(columns));
    const work = Math.min(budget.remaining, Number.MAX_SAFE_INTEGER);
    const found = searchDistance(field, { checks }, { work, levels: [{ delta: 2, groups }] });
    // A search that ran out of work must refuse the code, or the budget would choose the bytes.
    const isSettled = found.lower >= distance || found.upper < distance;
    budget.spend(BUILDING, isSettled ? found.work : budget.remaining + 1);
    if (found.lower < distance) continue;
    const block = (coordinates: number[], first: number, rows: number): CheckBlock => ({
      coordinates,
      checks: createMatrix(rows, coordinates.length, (i, j) => columns[coordinates[j]][first + i]),
    });
    return {
      field,
      n,
      k,
      levels: [{ delta: 2, groups: groups.map((shards, group) => block(shards, group, 1)) }],
      globalChecks: [block(range(n), count, n - k - count)],
      distance: {
        lower: distance,
        proof: `An exhaustive search of the seeded checks found no codeword of weight below ${distance}.`,
      },
    };
  }
  return undefined;
}
