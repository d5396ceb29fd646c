/**
 * The share of patterns that lose data, for the fewest losses that can. Durability hangs on these, and they are too
 * rare for plain sampling to find. The groups settle most patterns by counting, so only the others are tried.
 */
import { choose, range, sum } from '../../algebra/integers';
import { fromRows, rank, rowOf, transpose } from '../../algebra/matrix';
import type { Random } from '../../algebra/random';
import type { Budget } from '../../code/budget';
import type { LinearCode } from '../../code/linear-code';
import { parityCheckMatrix } from '../../code/matrices';
import { outlineOf } from '../../code/parts';
import type { Figure } from '../../gen/lrcd/v1/advice';
import { exactly, shareOf } from './figures';
import { everyPattern } from './patterns';
import { MOST_ENTRIES } from './recoverability';
import { isRecoverable } from './repair-reads';

const WHAT = 'counting the patterns that lose data';
/** How many losses past the distance are looked at. */
const BEYOND = 2;
const MOST_SAMPLES = 20_000;

/** One of some disjoint groups, or all the shards that they leave out. */
interface Part {
  readonly shards: readonly number[];
  /** It repairs this many losses by itself. */
  readonly repairs: number;
  readonly checks: number;
}

/** What matters about a pattern. Both counts of losses together are its size. */
interface Tally {
  /** Losses in parts that repair them. */
  readonly repaired: number;
  /** The other losses. Fewer than the distance are never fatal. */
  readonly left: number;
  /** Losses beyond the checks of their part. More than the remaining checks are always fatal. */
  readonly excess: number;
}

function partsOf({ n, levels: [level] }: LinearCode): Part[] {
  const loose = new Set(range(n));
  const parts: Part[] = [];
  for (const { shards, targets } of level?.groups ?? []) {
    if (!shards.every((shard) => loose.has(shard))) continue;
    for (const shard of shards) loose.delete(shard);
    parts.push({ shards, repairs: level.delta - 1, checks: targets.length });
  }
  return [...parts, { shards: [...loose], repairs: 0, checks: 0 }];
}

/** Counts the patterns with each tally, part by part, and draws from them uniformly. */
class Patterns {
  /** Entry i counts the patterns within the first i parts. */
  private readonly tables: Float64Array[];
  /** For each part, the ways to lose 0, 1, 2... of its shards. */
  private readonly ways: number[][];

  constructor(
    private readonly parts: readonly Part[],
    private readonly most: number,
  ) {
    this.ways = parts.map(({ shards: { length } }) =>
      range(Math.min(length, most) + 1).map((losses) => choose(length, losses)),
    );
    this.tables = range(parts.length + 1).map(() => new Float64Array((BEYOND + 1) * (most + 1) ** 2));
    this.tables[0][0] = 1;
    const tallies = range(BEYOND + 1).flatMap((repaired) =>
      range(most + 1).flatMap((left) => range(left + 1).map((excess) => ({ repaired, left, excess }))),
    );
    this.ways.forEach((ways, i) => {
      for (const tally of tallies) {
        for (let losses = 0; losses < ways.length; losses++) {
          this.tables[i + 1][this.place(tally)] +=
            ways[losses] * this.count(this.before(tally, i, losses), i);
        }
      }
    });
  }

  count(tally: Tally, parts = this.parts.length): number {
    return Math.min(tally.repaired, tally.left, tally.excess) < 0 ? 0 : this.tables[parts][this.place(tally)];
  }

  /** Every pattern with this tally within the first parts. */
  *every(tally: Tally, parts = this.parts.length): Generator<number[]> {
    if (tally.left + tally.repaired === 0) return yield [];
    for (const [i, { shards }] of this.parts.slice(0, parts).entries()) {
      for (let losses = 1; losses < this.ways[i].length; losses++) {
        const before = this.before(tally, i, losses);
        for (const rest of this.count(before, i) > 0 ? this.every(before, i) : []) {
          for (const chosen of everyPattern(shards.length, losses)) {
            yield [...rest, ...chosen.map((j) => shards[j])];
          }
        }
      }
    }
  }

  /** One pattern from among those with any of these tallies. */
  draw(tallies: readonly Tally[], random: Random): number[] {
    const pick = (weights: number[]): number => {
      let rest = random.next() * sum(weights);
      const found = weights.findIndex((weight) => (rest -= weight) < 0);
      return found >= 0 ? found : weights.findLastIndex((weight) => weight > 0);
    };
    let tally = tallies[pick(tallies.map((each) => this.count(each)))];
    const lost = new Set<number>();
    for (let i = this.parts.length - 1; tally.left + tally.repaired > 0; i--) {
      const losses = pick(
        this.ways[i].map((ways, each) => ways * this.count(this.before(tally, i, each), i)),
      );
      const { shards } = this.parts[i];
      for (const size = lost.size + losses; lost.size < size;) lost.add(shards[random.below(shards.length)]);
      tally = this.before(tally, i, losses);
    }
    return [...lost];
  }

  /** The tally without this many losses in one part. */
  private before({ repaired, left, excess }: Tally, part: number, losses: number): Tally {
    const { repairs, checks } = this.parts[part];
    return losses <= repairs
      ? { repaired: repaired - losses, left, excess }
      : { repaired, left: left - losses, excess: excess - Math.max(0, losses - checks) };
  }

  private place({ repaired, left, excess }: Tally): number {
    return (repaired * (this.most + 1) + left) * (this.most + 1) + excess;
  }
}

function hasMatrix({ n, k }: LinearCode): boolean {
  return n * (n - k) <= MOST_ENTRIES;
}

function testWork({ n, k }: LinearCode, losses: number): number {
  return 2000 + losses ** 2 * (n - k);
}

/** The planner is several times slower than a rank, but needs no dense matrix. */
function fatalityTest(code: LinearCode, budget: Budget): (lost: number[]) => boolean {
  const { field } = code;
  if (!hasMatrix(code)) return (lost) => !isRecoverable(code, lost, budget);
  const columns = transpose(parityCheckMatrix(outlineOf(code), budget));
  return (lost) => {
    budget.spend(WHAT, testWork(code, lost.length));
    return rank(field, fromRows(lost.map((shard) => rowOf(columns, shard)))) < lost.length;
  };
}

/**
 * The fatal shares for each of `wanted` losses, which lie from the proven distance to two above it. Where sampling
 * saw no fatal pattern, the value is the worst that the interval allows.
 * @param allowance Fixed by the caller. A code that is too large for it gets no shares.
 */
export function rareLosses(
  code: LinearCode,
  wanted: readonly number[],
  allowance: number,
  random: Random,
  budget: Budget,
): Figure[] {
  const { n, k, distance } = code;
  const most = Math.max(0, ...wanted);
  const parts = partsOf(code);
  const work = 30 * (most + 1) ** 2 * sum(parts.map(({ shards }) => Math.min(shards.length, most) + 1));
  if (most === 0 || work > allowance || choose(n, Math.min(most, n >> 1)) === Infinity) return [];
  budget.spend(WHAT, work);
  const patterns = new Patterns(parts, most);
  const otherChecks = n - k - sum(parts.map(({ checks }) => checks));
  let isFatal: ReturnType<typeof fatalityTest> | undefined;

  return wanted.map((losses, i) => {
    const tallies = range(distance.lower, losses + 1).flatMap((left) =>
      range(left + 1).map((excess) => ({ repaired: losses - left, left, excess })),
    );
    const share = (some: Tally[]): number =>
      sum(some.map((each) => patterns.count(each))) / choose(n, losses);
    const open = tallies.filter(({ excess }) => excess <= otherChecks);
    const [certain, unknown] = [share(tallies.filter(({ excess }) => excess > otherChecks)), share(open)];
    if (unknown === 0) return exactly(certain);
    isFatal ??= fatalityTest(code, budget);
    const total = (part: number): number => certain + unknown * part;
    // The fewest losses matter most, so they get the most work.
    const end = budget.spent + allowance / 2 ** (i + 1);
    let [fatal, samples] = [0, 0];
    if (unknown * choose(n, losses) * testWork(code, losses) <= allowance / 2 ** i && hasMatrix(code)) {
      for (const lost of open.flatMap((tally) => [...patterns.every(tally)])) {
        fatal += Number(isFatal(lost));
        samples++;
      }
      return exactly(total(fatal / samples));
    }
    for (; samples < MOST_SAMPLES && budget.spent < end; samples++) {
      budget.spend(WHAT, 30 * (n + open.length));
      fatal += Number(isFatal(patterns.draw(open, random)));
    }
    const { value, low, high } = shareOf(fatal, samples, false);
    return { value: total(fatal > 0 ? value : high), low: total(low), high: total(high), exact: false };
  });
}

/** The numbers of losses that `rareLosses` takes. */
export function fewestFatal({ n, k, distance: { lower } }: LinearCode): number[] {
  return range(lower, Math.max(lower, Math.min(lower + BEYOND, n - k) + 1));
}
