/**
 * Makes a blueprint systematic. The data shards are the first k independent coordinates, in order, and the parity
 * shards are the others, in order. Stored bytes depend on that rule and on `scaleToSumZero`.
 */
import type { Field } from '../algebra/field';
import { ascending, largest, range, sum } from '../algebra/integers';
import {
  at,
  copyMatrix,
  createMatrix,
  freeColumns,
  fromRows,
  type Matrix,
  nullSpace,
  rowOf,
  rowReduce,
  selectColumns,
} from '../algebra/matrix';
import { invalid } from '../errors';
import type { Blueprint, ChecksBlueprint, GeneratorBlueprint } from './blueprint';
import { assessDistance } from './bounds/assess';
import { type Budget, BUILDING, eliminationCost } from './budget';
import { levelsAsLists, outermostGroups } from './groups';
import {
  type Check,
  globalChecksOf,
  type Group,
  type Level,
  type LinearCode,
  type Structure,
} from './linear-code';
import { parityMatrix } from './matrices';
import { type Relation, renumber, solveChecks, toStep } from './relation';
import { joinChecks } from './solve';

/** Up to this many entries, a code given by checks also gets its parity matrix, which plans faster. */
const DENSE_ENTRIES = 1 << 16;

function inverseOf(coordinates: readonly number[]): number[] {
  const shards = new Array<number>(coordinates.length);
  coordinates.forEach((coordinate, shard) => (shards[coordinate] = shard));
  return shards;
}

function toLevel(delta: number, relations: Relation[]): Level {
  const groups = relations.map((relation): Group => ({
    ...relation,
    shards: ascending([...relation.sources, ...relation.targets]),
  }));
  return {
    size: largest(groups.map((group) => group.shards.length)),
    r: largest(groups.map((group) => group.sources.length)),
    delta,
    groups,
  };
}

/** Every check that lies within these shards. */
function checksWithin(field: Field, parity: Matrix, shards: readonly number[]): Relation {
  const k = parity.columns;
  // Each row is a shard in terms of the data, then a tag. Rows whose first part cancels are checks.
  const tagged = createMatrix(shards.length, k + shards.length);
  shards.forEach((shard, i) => {
    const row = rowOf(tagged, i);
    if (shard < k) row[shard] = 1;
    else row.set(rowOf(parity, shard - k));
    row[k + i] = 1;
  });
  const { matrix, pivots } = rowReduce(field, tagged);
  const checks = pivots.flatMap((pivot, i) => (pivot < k ? [] : [rowOf(matrix, i).subarray(k)]));
  return renumber(solveChecks(field, fromRows(checks, shards.length)), shards);
}

/** The same, from rows that span the code on these shards, which may come in any order. */
function checksOfSpan(field: Field, span: Matrix, shards: readonly number[]): Relation {
  const order = range(shards.length).sort((a, b) => shards[a] - shards[b]);
  return renumber(solveChecks(field, nullSpace(field, selectColumns(span, order))), ascending(shards));
}

/** Rewrites relations for shards that are scaled so that each of these groups with a single check sums to zero. */
function scaleToSumZero(
  field: Field,
  n: number,
  groups: readonly Relation[],
): (relation: Relation) => Relation {
  const factors = new Uint16Array(n).fill(1);
  for (const { sources, targets, matrix } of groups) {
    if (targets.length === 1) {
      sources.forEach((source, j) => (factors[source] = field.neg(matrix.data[j]) || 1));
    }
  }
  return ({ sources, targets, matrix }) => {
    const inverses = sources.map((source) => field.inv(factors[source]));
    const scaled = copyMatrix(matrix);
    targets.forEach((target, i) => {
      const row = rowOf(scaled, i);
      for (let j = 0; j < row.length; j++) {
        row[j] = field.mul(field.mul(row[j], factors[target]), inverses[j]);
      }
    });
    return { sources, targets, matrix: scaled };
  };
}

function denseStructure(
  field: Field,
  parity: Matrix,
  coordinates: readonly number[],
  { levels, sumToZero }: Pick<GeneratorBlueprint, 'levels' | 'sumToZero'>,
  budget: Budget,
): Structure {
  const [n, k] = [coordinates.length, parity.columns];
  const shardAt = inverseOf(coordinates);
  const costs = levels.flatMap(({ groups, spans }) =>
    groups.map(({ length }) => eliminationCost(length, spans ? length : k + length)),
  );
  budget.require(BUILDING, {
    work: sum(costs.map((c) => c.work)),
    bytes: largest(costs.map((c) => c.bytes)),
  });
  const relations = levels.map(({ groups, spans }) =>
    groups.map((group, i) => {
      const shards = group.map((coordinate) => shardAt[coordinate]);
      return spans ? checksOfSpan(field, spans[i], shards) : checksWithin(field, parity, ascending(shards));
    }),
  );
  const scale =
    sumToZero && levels.length > 0 ? scaleToSumZero(field, n, relations[0]) : (same: Relation) => same;
  return {
    field,
    n,
    k,
    coordinates,
    levels: levels.map(({ delta }, i) => toLevel(delta, relations[i].map(scale))),
    whole: { parity: scale({ sources: range(k), targets: range(k, n), matrix: parity }) },
  };
}

function fromGenerator(blueprint: GeneratorBlueprint, budget: Budget): Structure {
  const { field, generator } = blueprint;
  const { work, bytes } = eliminationCost(generator.rows, generator.columns);
  budget.require(BUILDING, { shards: generator.columns, work: blueprint.work ?? work, bytes });
  const reduced = rowReduce(field, generator);
  const free = freeColumns(reduced);
  const parity = createMatrix(free.length, reduced.pivots.length, (i, j) => at(reduced.matrix, j, free[i]));
  return denseStructure(field, parity, [...reduced.pivots, ...free], blueprint, budget);
}

function fromChecks(blueprint: ChecksBlueprint, budget: Budget): Structure {
  const { field, n } = blueprint;
  budget.require(BUILDING, { shards: n });
  const solved = new Map<Matrix, Relation>();
  const local = blueprint.levels.map(({ delta, groups }) =>
    toLevel(
      delta,
      groups.map(({ coordinates, checks }) => {
        if (!solved.has(checks)) {
          budget.spend(BUILDING, eliminationCost(checks.rows, checks.columns).work);
          solved.set(checks, solveChecks(field, checks));
        }
        return renumber(solved.get(checks)!, coordinates);
      }),
    ),
  );
  const echelon = joinChecks(blueprint, outermostGroups(local), [], (coordinate) => coordinate, budget);
  const global = blueprint.globalChecks
    .flatMap(({ coordinates, checks }) =>
      range(checks.rows).map((i) => toStep(0, coordinates, rowOf(checks, i))),
    )
    .filter(({ sources, coefficients }) => echelon.addCheck(sources, coefficients));

  const k = n - echelon.size;
  const coordinates = [true, false].flatMap((free) => range(n).filter((c) => echelon.isFree(c) === free));
  const shardAt = inverseOf(coordinates);
  const checks = global.map(({ sources, coefficients }): Check => ({
    shards: sources.map((coordinate) => shardAt[coordinate]),
    coefficients,
  }));
  const levels = local.map(({ delta, groups }) =>
    toLevel(
      delta,
      groups.map((group) => renumber(group, shardAt)),
    ),
  );
  const sparse: Structure = { field, n, k, coordinates, levels, whole: { checks } };
  if (k * (n - k) > DENSE_ENTRIES) return sparse;
  const members = levelsAsLists({ levels: local });
  return denseStructure(field, parityMatrix(sparse, budget), coordinates, { levels: members }, budget);
}

function structureOf(blueprint: Blueprint, budget: Budget): Structure {
  if ('generator' in blueprint) return fromGenerator(blueprint, budget);
  if ('globalChecks' in blueprint) return fromChecks(blueprint, budget);
  const { field, parity } = blueprint;
  budget.require(BUILDING, { shards: parity.rows + parity.columns });
  const coordinates = blueprint.coordinates ?? range(parity.rows + parity.columns);
  return denseStructure(field, parity, coordinates, blueprint, budget);
}

export function buildCode(family: string, name: string, blueprint: Blueprint, budget: Budget): LinearCode {
  const structure = structureOf(blueprint, budget);
  const { k, coordinates } = structure;
  if (k === 0) {
    throw invalid('IMPOSSIBLE_PARAMETERS', `${family}: these parameters leave no room for data (k=0)`);
  }
  if (blueprint.k !== undefined && blueprint.k !== k) {
    throw new Error(`${name} has rank ${k}, but its proof assumes ${blueprint.k}`);
  }
  const timeline = blueprint.timeline && {
    period: blueprint.timeline.period,
    stream: coordinates.map((coordinate) => blueprint.timeline!.stream[coordinate]),
    time: coordinates.map((coordinate) => blueprint.timeline!.time[coordinate]),
  };
  const cut = blueprint.cut?.(structure);
  const code = {
    name,
    family,
    parts: 1,
    ...structure,
    ...assessDistance(structure, blueprint.distance, cut?.parts),
    timeline,
  };
  return cut ? { ...code, parts: cut.parts, whole: { cut, outline: globalChecksOf(structure) } } : code;
}
