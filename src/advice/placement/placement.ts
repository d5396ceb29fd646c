/** Judges a placement on zones and racks, and proposes one. */
import { range, sum } from '../../algebra/integers';
import { compareKeys } from '../../algebra/lists';
import { Random } from '../../algebra/random';
import type { Budget } from '../../code/budget';
import type { LinearCode } from '../../code/linear-code';
import { costOf } from '../../code/plan';
import type { DomainAnalysis, Placement } from '../../gen/lrcd/v1/advice';
import type { Topology } from '../inputs';
import { meanOf } from '../losses/figures';
import { countPatterns, everyPattern } from '../losses/patterns';
import type { Helpers } from '../losses/reading';
import { isRecoverable } from '../losses/repair-reads';
import { arrangements } from './arrangements';
import { crossing, nearHelpers } from './near-helpers';

const WHAT = 'trying the loss of each zone and rack';
/** For each kind of domain in each placement: the work spent on losses of two or more domains at once. */
const COMBINATION_WORK = 3e7;
/** Repair traffic is measured for every shard up to this many, and for a sample of them beyond. */
const MOST_REPAIRS = 256;
const FEWEST_REPAIRS = 30;
const TRAFFIC_WORK = 5e7;

type Survival = Pick<DomainAnalysis, 'count' | 'lossesSurvived' | 'lossesSurvivedExact' | 'fatal'>;

/** A placement whose failures have been tried, but whose traffic has not been measured. */
export interface Siting {
  readonly shardRacks: number[];
  readonly shardZones: number[];
  readonly zones: Survival;
  readonly racks: Survival;
}

/** Losses of zones and of racks beyond which there is no need to look. */
type Depth = { readonly zones: number; readonly racks: number };

const EVERY_DEPTH: Depth = { zones: Infinity, racks: Infinity };

function survivalOf(
  code: LinearCode,
  domainOf: readonly number[],
  count: number,
  depth: number,
  budget: Budget,
): Survival {
  if (depth === 0) return { count, lossesSurvived: 0, lossesSurvivedExact: false, fatal: [] };
  const members = range(count).map((): number[] => []);
  domainOf.forEach((domain, shard) => members[domain].push(shard));
  const before = budget.spent;
  const fatal = range(count).filter((domain) => {
    // The domains tried so far show what the others will take.
    const each = domain > 0 && members[domain].length > 0 ? (budget.spent - before) / domain : 0;
    budget.require(WHAT, { work: each * (Math.min(count, code.n) - domain) });
    return !isRecoverable(code, members[domain], budget);
  });
  const result = (lossesSurvived: number, lossesSurvivedExact: boolean): Survival => ({
    count,
    lossesSurvived,
    lossesSurvivedExact,
    fatal,
  });
  if (fatal.length > 0) return result(0, true);

  const used = members.filter((shards) => shards.length > 0).sort((a, b) => b.length - a.length);
  const end = budget.spent + COMBINATION_WORK;
  // The loop ends because losing every domain loses everything.
  for (let size = 2, heaviest = used[0].length; ; size++) {
    if (size > depth) return result(depth, false);
    heaviest += used[size - 1].length;
    if (heaviest < code.distance.lower) continue;
    let left = countPatterns(used.length, size);
    for (const chosen of everyPattern(used.length, size)) {
      const lost = chosen.flatMap((i) => used[i]);
      budget.spend(WHAT, 200 + 30 * lost.length);
      if (!isRecoverable(code, lost, budget)) return result(size - 1, true);
      if (--left > 0 && budget.spent > end) return result(size - 1, false);
    }
  }
}

export function sitingOf(
  code: LinearCode,
  shardRacks: number[],
  topology: Topology,
  budget: Budget,
  depth = EVERY_DEPTH,
): Siting {
  const shardZones = shardRacks.map((rack) => rack % topology.zones);
  const zones = survivalOf(code, shardZones, topology.zones, depth.zones, budget);
  const racks =
    topology.racks === topology.zones && depth.racks === depth.zones
      ? zones
      : survivalOf(code, shardRacks, topology.racks, depth.racks, budget);
  return { shardRacks, shardZones, zones, racks };
}

/** @param allowance The work after which no further arrangement is tried, once the two main ones have been. */
export function proposeSitings(
  code: LinearCode,
  topology: Topology,
  budget: Budget,
  allowance = Infinity,
): Siting[] {
  const sitings: Siting[] = [];
  const end = budget.spent + allowance;
  for (const shardRacks of arrangements(code, topology)) {
    if (sitings.length >= 2 && budget.spent > end) break;
    sitings.push(sitingOf(code, shardRacks, topology, budget));
  }
  return sitings;
}

const measured = new WeakMap<Siting, Placement>();

/** Adds the traffic of repairing each shard in its own rack, from the nearest helpers that its level allows. */
export function measureTraffic(code: LinearCode, siting: Siting, budget: Budget): Placement {
  if (measured.has(siting)) return measured.get(siting)!;
  const { n } = code;
  const { shardRacks, shardZones } = siting;
  const reads: Helpers[] = [];
  const lost = new Random(n).shuffle(range(n));
  const end = budget.spent + TRAFFIC_WORK;
  for (const shard of lost) {
    if (n > MOST_REPAIRS && reads.length >= FEWEST_REPAIRS && budget.spent > end) break;
    reads.push(nearHelpers(code, shard, [shardZones, shardRacks], budget));
  }
  const total = sum(reads.map((read) => costOf(read, code.parts)));
  const traffic = (survival: Survival, domainOf: readonly number[]): DomainAnalysis => {
    const crossings = reads.map((read, i) => crossing(lost[i], read, domainOf, code.parts));
    const [counts, sums] = [crossings.map((each) => each.reads), crossings.map((each) => each.sums)];
    return {
      ...survival,
      crossingReads: meanOf(counts, code.k, reads.length === n),
      crossingShare: total > 0 ? sum(counts) / total : 0,
      crossingSums: meanOf(sums, Math.min(code.k, survival.count - 1), reads.length === n),
    };
  };
  const placement = {
    shardZones,
    shardRacks,
    zones: traffic(siting.zones, shardZones),
    racks: traffic(siting.racks, shardRacks),
  };
  measured.set(siting, placement);
  return placement;
}

export function best<T>(options: readonly T[], key: (option: T) => number[]): T[] {
  const [least] = options.map(key).sort(compareKeys);
  return options.filter((option) => compareKeys(key(option), least) === 0);
}

/** The one that survives the most zones, then the most racks, then reads the least across zones and across racks. */
export function choosePlacement(code: LinearCode, sitings: readonly Siting[], budget: Budget): Placement {
  const safest = best(sitings, ({ zones, racks }) => [-zones.lossesSurvived, -racks.lossesSurvived]);
  return best(
    safest.map((siting) => measureTraffic(code, siting, budget)),
    ({ zones, racks }) => [zones!.crossingReads!.value, racks!.crossingReads!.value],
  )[0];
}
