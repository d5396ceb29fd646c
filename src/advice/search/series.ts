/**
 * The codes that RecommendCode considers, with the figures that their theorems promise. These forecasts only decide
 * what is built first: a recommendation carries the figures of the code itself.
 */
import { getField, MAX_FIELD_ORDER } from '../../algebra/field';
import { divisors, exponentOf, range } from '../../algebra/integers';
import { overlapOf } from '../../code/bounds/overlap';
import { isAffineOrder } from '../../families/curves/affine-groups';
import { dihedralLength } from '../../families/curves/dihedral';
import { findFibres, goodDegrees } from '../../families/storage/good-polynomials';
import { figures, meanPart, type Series, topDegree, twoLevels } from './forecast';
import { WITH_PARTS } from './with-parts';

/** A Reed-Solomon code that data is already stored under. */
export interface Stored {
  readonly q: number;
  readonly k: number;
  readonly parities: number;
  readonly matrix: string;
}

/** The series of one family that have n shards. */
export type Catalogue = (n: number, zones: number, stored?: Stored) => Iterable<Series>;

const BYTE = 256;

/** The smaller of the two fields that store bytes directly, if it has this many elements. */
function orderFor(elements: number): number {
  return elements <= BYTE ? BYTE : MAX_FIELD_ORDER;
}

export function reedSolomonName(n: number, k: number): string {
  return `reedSolomon:q=${orderFor(n)},n=${n},k=${k}`;
}

function* reedSolomon(n: number): Iterable<Series> {
  yield {
    first: 1,
    last: n - 1,
    forecast: (k) => figures(n, k, n - k, k),
    name: (k) => reedSolomonName(n, k),
  };
}

const fibreCounts = new Map<number, { degree: number; count: number }[]>();

/** Each good degree with its number of fibres. In the large field only those with a formula are worth the time. */
function fibresOf(q: number): { degree: number; count: number }[] {
  if (!fibreCounts.has(q)) {
    const field = getField(q);
    const countOf = (degree: number): number => {
      let count = Math.floor(q / degree);
      if (q > BYTE) return isAffineOrder(field, degree) ? count - 1 : 0;
      while (count > 0 && !findFibres(field, degree, count)) count--;
      return count;
    };
    fibreCounts.set(
      q,
      goodDegrees(field).map((degree) => ({ degree, count: countOf(degree) })),
    );
  }
  return fibreCounts.get(q)!;
}

function* lrc(n: number): Iterable<Series> {
  const q = orderFor(n);
  for (let size = 2; size < n; size++) {
    const groups = Math.ceil(n / size);
    if (Math.ceil(n / groups) < size) continue;
    const degree =
      fibresOf(q).find((good) => good.degree >= size && good.count >= groups)?.degree ?? Infinity;
    for (const parities of [1, 2].filter((count) => count < Math.floor(n / groups))) {
      const [r, last] = [size - parities, n - groups * parities];
      const free = (k: number): number => Math.floor((last - k) / (degree - parities)) * parities;
      yield {
        first: r + 1,
        last,
        pairReads: parities > 1 ? r : undefined,
        forecast: (k) => figures(n, k, last - k + parities + free(k), r, meanPart(n, groups) - parities),
        name: (k) => `lrc:q=${q},n=${n},k=${k},r=${r},delta=${parities + 1}`,
      };
    }
  }
}

/** Its forecast is the tightest bound, which a few of the longer codes miss. */
function* bestLrc(n: number): Iterable<Series> {
  for (let r = 1; r + 2 < n && n <= BYTE; r++) {
    const losses = (k: number): number => {
      const { needed, forced, allowed } = overlapOf(n, k, { r, delta: 2 });
      return n - k - needed + Number(forced <= allowed);
    };
    yield {
      first: r + 1,
      last: n - Math.ceil(n / (r + 1)),
      forecast: (k) => figures(n, k, losses(k), r),
      name: (k) => `bestLrc:n=${n},k=${k},r=${r}`,
    };
  }
}

function* pyramid(n: number): Iterable<Series> {
  for (let groups = 2; 3 * groups < n; groups++) {
    const globals = (k: number): number => n - groups - k;
    const average = (k: number): number => (k * (meanPart(k, groups) + 1 + globals(k))) / n;
    yield {
      first: 2 * groups,
      last: n - groups - 1,
      forecast: (k) => figures(n, k, globals(k) + 1, k, average(k), Math.ceil(k / groups)),
      name: (k) =>
        `pyramid:q=${orderFor(n - groups + 1)},k=${k},localGroups=${groups},globalParities=${globals(k)}`,
    };
  }
}

/** The codes that extend the stored one; without one, a few usual shapes. */
function* retrofit(n: number, _: number, stored?: Stored): Iterable<Series> {
  const bases = stored
    ? [stored]
    : range(2, n > BYTE ? 0 : 5).flatMap((parities) =>
        range(2, 5).map((groups) => ({ q: BYTE, k: n - parities - groups, parities, matrix: 'cauchy' })),
      );
  for (const { q, k, parities, matrix } of bases) {
    const groups = n - k - parities;
    if (groups < 2 || 2 * groups > k) continue;
    const [data, parity] = [Math.ceil(k / groups), parities + groups - 1];
    const average = (k * (meanPart(k, groups) + 1) + parities * parity) / n;
    yield {
      first: 0,
      last: 0,
      forecast: () => figures(n, k, parities, Math.max(data, parity), average, data),
      name: () => `retrofit:q=${q},k=${k},parities=${parities},matrix=${matrix},localGroups=${groups}`,
    };
  }
}

function* cubefs(n: number, given: number): Iterable<Series> {
  for (const zones of (given > 1 ? [given] : [2, 3]).filter((count) => n % count === 0 && n <= BYTE)) {
    const r = n / zones - 1;
    yield {
      first: Math.floor(r / zones) + 1,
      last: r - 1,
      forecast: (each) => figures(n, each * zones, (r - each) * zones, r),
      name: (each) =>
        `cubefs:k=${each * zones},globalParities=${(r - each) * zones},localParities=${zones},zones=${zones}`,
    };
  }
}

function* hierarchical(n: number): Iterable<Series> {
  const q = orderFor(n);
  const field = getField(q);
  const sizes = divisors(n).filter((size) => size > 1 && size < n && isAffineOrder(field, size));
  for (const outer of sizes) {
    for (const inner of sizes.filter((size) => size < outer && outer % size === 0)) {
      yield* twoLevels(
        n,
        [inner, outer],
        (k, dimension) =>
          `hierarchical:q=${q},n=${n},k=${k},groupSizes=${inner}.${outer},localDims=${inner - 1}.${dimension}`,
      );
    }
  }
}

/** Groups of twice a divisor of 255, which `lrc` and `hierarchical` lack or run out of. */
function* dihedral(n: number): Iterable<Series> {
  for (const half of divisors(BYTE - 1).slice(1)) {
    const size = 2 * half;
    if (n % size !== 0 || n === size || n > dihedralLength(BYTE, size)) continue;
    const name = (k: number, sizes: number[], dimensions: number[]): string =>
      `dihedral:n=${n},k=${k},groupSizes=${sizes.join('.')},localDims=${dimensions.join('.')}`;
    for (const r of [size - 1, size - 2]) {
      yield {
        first: r + 1,
        last: (n / size) * r,
        pairReads: size - r > 1 ? r : undefined,
        forecast: (k) => figures(n, k, n - 1 - topDegree(k, [size], [r]), r),
        name: (k) => name(k, [size], [r]),
      };
    }
    for (const inner of divisors(half).slice(1)) {
      yield* twoLevels(n, [inner, size], (k, dimension) => name(k, [inner, size], [inner - 1, dimension]));
    }
  }
}

/** Cyclic codes stay in GF(256) at any length, with one global check. */
function* cyclicLong(n: number): Iterable<Series> {
  for (const size of divisors(BYTE - 1).filter((each) => each > 1 && each < n && (n / each) % 2 === 1)) {
    const groups = n / size;
    yield {
      // Fewer parities leave more data, so the steps count the group's dimension.
      first: Math.max(2, size - 3),
      last: size - 1,
      forecast: (r) => figures(n, groups * r - 1, size - r + 1, r),
      name: (r) =>
        `cyclicLong:variant=theorem4,groups=${groups},groupSizes=${size},innerParities=${size - r}`,
    };
  }
}

function* multicyclic(n: number): Iterable<Series> {
  for (const side of divisors(BYTE - 1).slice(1)) {
    const axes = exponentOf(n, side);
    if (axes < 2 || side ** axes !== n) continue;
    for (const size of divisors(side).slice(1)) {
      const factors = range(1, side + 1).filter((factor) => factor % size !== 1);
      const weights = range(axes)
        .reduce((products) => products.flatMap((product) => factors.map((factor) => product * factor)), [1])
        .sort((a, b) => b - a);
      const distances = [...new Set(weights)].filter((each) => weights.lastIndexOf(each) >= size ** axes / 4);
      const localities = range(axes).fill(size - 1);
      yield {
        first: 0,
        last: distances.length - 1,
        forecast: (i) => figures(n, weights.lastIndexOf(distances[i]) + 1, distances[i] - 1, size - 1),
        name: (i) => `multicyclic:side=${side},localities=${localities.join('.')},distance=${distances[i]}`,
      };
    }
  }
}

/** Pairs whose group sizes `hierarchical` lacks over GF(256), with the number of nests that each has. */
const NESTED_PAIRS = [
  { sizes: [3, 6], nests: 15, keys: 'h=0.0.0.1,f=0.250.1' },
  { sizes: [3, 9], nests: 5, keys: 'h=0.1.0.1,f=0.1.214.1' },
  { sizes: [5, 10], nests: 6, keys: 'h=0.0.0.0.0.1,f=0.43.1' },
];

function* nestedPolynomial(n: number): Iterable<Series> {
  for (const { sizes, nests, keys } of NESTED_PAIRS) {
    const [inner, outer] = sizes;
    if (n % outer !== 0 || n > nests * outer) continue;
    yield* twoLevels(
      n,
      sizes,
      (k, _, extra) => `nestedPolynomial:${keys},nests=${n / outer},nestErasures=${extra + 1},k=${k}`,
      range(1, inner - 1),
    );
  }
}

function* matrixProduct(n: number): Iterable<Series> {
  for (const size of divisors(n).filter((each) => each > 2 && each < n && each <= BYTE)) {
    const groups = n / size;
    for (const r of [size - 1, size - 2, size - 3].filter((each) => each > 1)) {
      const delta = size - r + 1;
      const distance = (layers: number): number =>
        Math.min((groups - layers + 2) * delta, (groups - layers + 1) * size);
      yield {
        first: 2,
        last: groups,
        pairReads: delta > 2 ? r : undefined,
        forecast: (layers) => figures(n, (layers - 1) * r + 1, distance(layers) - 1, r),
        name: (layers) => `matrixProduct:r=${r},delta=${delta},groups=${groups},layers=${layers}`,
      };
    }
  }
}

function* overlapping(n: number): Iterable<Series> {
  for (const size of divisors(n + 1).filter((each) => each > 2 && each < n && each <= BYTE)) {
    const groups = (n + 1) / size;
    for (const r of [size - 1, size - 2].filter((each) => each > 1)) {
      const [delta, last] = [size - r + 1, groups * r - 1];
      yield {
        first: last - Math.min(delta, r - 2),
        last,
        pairReads: delta > 2 ? r : undefined,
        forecast: (k) => figures(n, k, delta + last - k - 1, r),
        name: (k) =>
          `overlapping:r=${r},delta=${delta},groupsPerBlock=${groups},extraChecks=${last - k},blocks=1`,
      };
    }
  }
}

/** The length of the elliptic codes over GF(256). */
const ELLIPTIC_LENGTH = 288;

function* elliptic(n: number): Iterable<Series> {
  for (const size of n === ELLIPTIC_LENGTH ? [4, 8] : []) {
    yield {
      first: 1,
      last: n / size - 1,
      forecast: (powers) => figures(n, powers * (size - 1) + 1, n - powers * size - 1, size - 1),
      name: (powers) => `elliptic:groupSizes=${size},topPowers=${powers}`,
    };
  }
}

/** The families whose codes are never worse than their forecasts. */
export const CATALOGUES: Record<string, Catalogue> = {
  reedSolomon,
  lrc,
  pyramid,
  retrofit,
  hierarchical,
  dihedral,
  cubefs,
  cyclicLong,
  multicyclic,
  matrixProduct,
  overlapping,
  nestedPolynomial,
  elliptic,
  ...WITH_PARTS,
};

/** Of two codes with the same figures, the one from the earlier family is recommended. */
export const SEARCHED: readonly Catalogue[] = [...Object.values(CATALOGUES), bestLrc];
export const OF_WHOLE_SHARDS = SEARCHED.filter(
  (each) => !Object.values<Catalogue>(WITH_PARTS).includes(each),
);
