/**
 * The points of a LESS code. Stored bytes depend on every choice here.
 *
 * A combination of the checks is a polynomial f(v) of degree below m for each set v, and takes a part that lies in
 * sets v and w times f(v) + f(w) at its point. So m shards can be repaired unless some polynomials, not all equal,
 * agree at each of their parts. A set that is home to none of them meets each once, at m distinct points, where any
 * values suit it. That leaves the sets that are their homes, and with one or two of those the points are enough.
 */
import type { Field } from '../../algebra/field';
import { ascending, evenRuns, range } from '../../algebra/integers';
import { createMatrix, type Matrix, nullSpace } from '../../algebra/matrix';
import { Random } from '../../algebra/random';
import { type Budget, BUILDING } from '../../code/budget';

/** Draws for one shard, before the search goes back to the shard before it. */
const DRAWS = 64;

/** For each shard, its home: the set that holds all its parts. The runs are near-equal, the smaller first. */
export function setsOfShards(n: number, parts: number): number[] {
  return evenRuns(n, parts + 1)
    .reverse()
    .flatMap((run, set) => run.map(() => set));
}

/** The set that a part lies in besides its shard's home. */
export function otherSet(home: number, part: number, parts: number): number {
  return part === home ? parts : part;
}

function partTowards(home: number, set: number, parts: number): number {
  return set === parts ? home : set;
}

/** What m - 1 earlier shards ask of a new one. */
interface Demand {
  /** Their homes, but for that of the new shard, whose polynomial is taken as zero. */
  readonly sets: readonly number[];
  /** One row for each set: a basis of the polynomials, side by side, that agree at the parts of those shards. */
  readonly basis: Matrix;
}

function* subsets(count: number, size: number): Generator<number[], void, void> {
  if (size === 0) return yield [];
  for (let last = size - 1; last < count; last++) {
    for (const rest of subsets(last, size - 1)) yield [...rest, last];
  }
}

class Search {
  readonly points: Uint16Array;
  private readonly homes: number[];
  private readonly random: Random;
  /** Room for a square matrix with a row for each part. */
  private readonly square: Uint16Array[];

  constructor(
    private readonly field: Field,
    n: number,
    private readonly m: number,
    private readonly parts: number,
    private readonly budget: Budget,
  ) {
    this.points = new Uint16Array(n * parts);
    this.homes = setsOfShards(n, parts);
    this.random = new Random((n << 16) | (m << 8) | parts);
    this.square = range(parts).map(() => new Uint16Array(parts + m));
  }

  /** Gives points to one shard, so that it can be lost together with any m - 1 before it. False if no draw does. */
  place(shard: number): boolean {
    const { homes, parts, points, random } = this;
    const home = homes[shard];
    const demands = this.demandsOn(shard);
    // A demand is met by the last of its sets to get a point. The first sets are the smallest, and so go last.
    const sets = range(parts + 1)
      .filter((set) => set !== home)
      .reverse();
    const due = sets.map((set) => demands.filter((demand) => demand.sets[0] === set));
    for (let draw = 0; draw < DRAWS; draw++) {
      points.fill(0, shard * parts);
      const isPlaced = sets.every((set, i) => {
        let free = this.unusedPoints(home, set);
        for (let j = 0; j < due[i].length && free.length > 0; j++) free = this.sift(free, due[i][j], shard);
        if (free.length > 0) {
          points[shard * parts + partTowards(home, set, parts)] = free[random.below(free.length)];
        }
        return free.length > 0;
      });
      if (isPlaced) return true;
    }
    return false;
  }

  private pointOf(shard: number, set: number): number {
    return this.points[shard * this.parts + partTowards(this.homes[shard], set, this.parts)];
  }

  private unusedPoints(a: number, b: number): number[] {
    const { homes, parts, points } = this;
    const isUsed = new Uint8Array(this.field.q);
    points.forEach((point, at) => {
      const home = homes[Math.floor(at / parts)];
      const other = otherSet(home, at % parts, parts);
      if (home === a || home === b || other === a || other === b) isUsed[point] = 1;
    });
    return range(1, this.field.q).filter((point) => !isUsed[point]);
  }

  private demandsOn(shard: number): Demand[] {
    const { field, homes, m } = this;
    const demands: Demand[] = [];
    for (const others of subsets(shard, m - 1)) {
      const sets = ascending(others.map((other) => homes[other])).filter((set) => set !== homes[shard]);
      if (sets.length < 2) continue;
      const checks = createMatrix(others.length * sets.length, m * sets.length);
      let start = 0;
      for (const other of others) {
        const own = sets.indexOf(homes[other]);
        sets.forEach((set, i) => {
          // In place of its own home, it meets that of the new shard.
          const point = this.pointOf(other, i === own ? homes[shard] : set);
          for (let e = 0, power = 1; e < m; e++, power = field.mul(power, point)) {
            checks.data[start + i * m + e] = power;
            if (own >= 0) checks.data[start + own * m + e] = power;
          }
          start += checks.columns;
        });
      }
      this.budget.spend(BUILDING, checks.rows * checks.data.length);
      demands.push({ sets, basis: nullSpace(field, checks) });
    }
    return demands;
  }

  /** Those of the points, for the part in the demand's first set, at which no polynomials agree. */
  private sift(free: number[], { sets, basis }: Demand, shard: number): number[] {
    const { field, m, square } = this;
    const { exp, log } = field;
    const size = sets.length;
    this.budget.spend(BUILDING, (size * size + free.length) * m);
    if (basis.rows !== size) return [];
    const valueAt = (data: Uint16Array, start: number, point: number): number => {
      let value = 0;
      for (let e = m - 1; e >= 0; e--) value = exp[log[value] + log[point]] ^ data[start + e];
      return value;
    };
    // Each row: the polynomial of the first set, then the values at the parts that have their points.
    for (let i = 0; i < size; i++) {
      const start = i * basis.columns;
      for (let e = 0; e < m; e++) square[i][e] = basis.data[start + e];
      for (let j = 1; j < size; j++) {
        square[i][m + j] = valueAt(basis.data, start + j * m, this.pointOf(shard, sets[j]));
      }
    }
    // Clearing the values leaves, in row 0, the one polynomial that must not vanish.
    for (let j = size - 1; j > 0; j--) {
      let found = j;
      while (found >= 0 && square[found][m + j] === 0) found--;
      if (found < 0) return [];
      [square[j], square[found]] = [square[found], square[j]];
      for (let i = 0; i < j; i++) {
        field.addMultiple(square[i], square[j], field.div(square[i][m + j], square[j][m + j]));
      }
    }
    return free.filter((point) => valueAt(square[0], 0, point) !== 0);
  }
}

/** By coordinate. They follow from n, m and the parts alone. */
export function findPoints(field: Field, n: number, m: number, parts: number, budget: Budget): Uint16Array {
  const search = new Search(field, n, m, parts, budget);
  for (let shard = 0; shard < n;) shard = search.place(shard) ? shard + 1 : shard - 1;
  return search.points;
}
