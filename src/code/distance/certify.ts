/** The exact distance of a built code, with a loss of that size that cannot be repaired, as far as a budget goes. */
import { ascending, range } from '../../algebra/integers';
import { createMatrix, type Matrix, rowOf } from '../../algebra/matrix';
import { unrepairablePattern } from '../bounds/pattern';
import { type Budget, eliminationCost, ifAffordable } from '../budget';
import { groupsOf, levelsAsLists, outermostGroups } from '../groups';
import { type Distance, globalChecksOf, type Group, type LinearCode, type Structure } from '../linear-code';
import { parityMatrix } from '../matrices';
import { outlineOf } from '../parts';
import type { Relation } from '../relation';
import { TABLE_BYTES } from './progress';
import { searchDistance, searchTableau } from './search';
import { Tableau } from './tableau';

const WHAT = 'certifying the distance';

/** Each part of the code that is searched by itself gets this share of the work that is left. */
const PART_SHARE = 1 / 24;

export interface Certificate {
  readonly distance: Distance;
  /** The smallest loss found that cannot be repaired. The search is complete when it has `distance.lower` shards. */
  readonly unrepairable: number[];
  readonly work: number;
}

/** The sets of shards that chains of groups join. */
function clusters({ n, levels }: Structure): number[][] {
  const seen = new Uint8Array(n);
  const opened = new Set<Group>();
  const found: number[][] = [];
  for (let first = 0; first < n; first++) {
    if (seen[first]) continue;
    seen[first] = 1;
    const members = [first];
    for (const member of members) {
      for (const group of levels.flatMap((level) => groupsOf(level, member))) {
        if (opened.has(group)) continue;
        opened.add(group);
        for (const shard of group.shards) {
          if (!seen[shard]) members.push(shard);
          seen[shard] = 1;
        }
      }
    }
    found.push(members);
  }
  return found;
}

/** The checks of the codewords that are zero outside some whole clusters; undefined if reducing them costs too much. */
function checksOn(code: Structure, place: Map<number, number>, most: number): Matrix | undefined {
  const [{ field }, whole] = [code, globalChecksOf(code)];
  const relations: readonly Relation[] =
    'parity' in whole
      ? [whole.parity]
      : outermostGroups(code.levels).filter(({ shards }) => place.has(shards[0]));
  const global = 'checks' in whole ? whole.checks : [];
  const rows = relations.reduce((count, { targets }) => count + targets.length, global.length);
  const cost = eliminationCost(rows, place.size);
  if (cost.work > most || cost.bytes > TABLE_BYTES) return undefined;
  const checks = createMatrix(rows, place.size);
  let row = 0;
  const put = (shard: number, value: number): void => {
    if (place.has(shard)) checks.data[row * place.size + place.get(shard)!] = value;
  };
  for (const { sources, targets, matrix } of relations) {
    const inside = range(sources.length).filter((j) => place.has(sources[j]));
    targets.forEach((target, i) => {
      const values = rowOf(matrix, i);
      for (const j of inside) put(sources[j], values[j]);
      put(target, field.neg(1));
      row++;
    });
  }
  for (const { shards, coefficients } of global) {
    shards.forEach((shard, j) => put(shard, coefficients[j]));
    row++;
  }
  return checks;
}

/** It spends from `budget`, and never more than `most`. What it cannot settle stays a range. */
export function certifyDistance(named: LinearCode, budget: Budget, most = Infinity): Certificate {
  const code = outlineOf(named);
  const { field, n, k } = code;
  const start = budget.spent;
  // A search counts its allowance down, which needs a number small enough for each step to show.
  const allowance = Math.min(most, budget.remaining, Number.MAX_SAFE_INTEGER);
  const left = (): number => Math.min(budget.remaining, allowance - (budget.spent - start));
  const levels = levelsAsLists(code);
  let { lower, proof } = code.distance;
  let known = unrepairablePattern(code);

  // A long code keeps its lightest words within a few groups, where they are cheap to find.
  const parts = known.length > lower && code.levels.length > 0 ? clusters(code) : [];
  for (let count = 1; count <= parts.length / 2 && known.length > lower; count = Math.ceil(1.5 * count)) {
    const shards = ascending(parts.slice(0, count).flat());
    if (shards.length < lower) continue;
    const place = new Map(shards.map((shard, i) => [shard, i]));
    const work = Math.floor(left() * PART_SHARE);
    const checks = checksOn(code, place, work);
    if (!checks) break;
    const inside = levels.map(({ delta, groups }) => ({
      delta,
      groups: groups
        .filter((group) => place.has(group[0]))
        .map((group) => group.map((shard) => place.get(shard)!)),
    }));
    const found = searchDistance(field, { checks }, { work, lower, levels: inside });
    budget.spend(WHAT, found.work + eliminationCost(checks.rows, checks.columns).work);
    if (found.upper < known.length) known = found.support.map((column) => shards[column]);
  }

  // Solving sparse checks for a dense matrix may take up to a full elimination.
  const setUp = k * (n - k) * ('parity' in code.whole ? 10 : 10 + Math.min(k, n - k));
  if (known.length > lower && setUp <= left()) {
    ifAffordable(() => {
      budget.require(WHAT, { bytes: 6 * k * (n - k) });
      const tableau = Tableau.ofParity(field, parityMatrix(code, budget));
      budget.spend(WHAT, 10 * k * (n - k));
      const found = searchTableau(tableau, { work: Math.max(0, left()), lower, levels, known });
      budget.spend(WHAT, found.work);
      [lower, known, proof] = [found.lower, found.support, found.proof ?? proof];
    });
  }
  return {
    distance: { lower, upper: Math.min(code.distance.upper, known.length), proof },
    unrepairable: known,
    work: Math.ceil(budget.spent - start),
  };
}
