/** Finds the best codes of each family that meet some needs: forecast for all, then built and measured in order. */
import { largest, range, sum } from '../../algebra/integers';
import { compareKeys } from '../../algebra/lists';
import type { Budget } from '../../code/budget';
import type { LinearCode } from '../../code/linear-code';
import { constructCode } from '../../families/construct';
import { type Figure, Objective, type Placement } from '../../gen/lrcd/v1/advice';
import { readingOf } from '../losses/reading';
import { helpersOf, twoLossReads } from '../losses/repair-reads';
import { arrangements } from '../placement/arrangements';
import {
  best,
  choosePlacement,
  measureTraffic,
  proposeSitings,
  type Siting,
  sitingOf,
} from '../placement/placement';
import { type Figures, type Series, withTraffic } from './forecast';
import {
  holdsEnough,
  type Needs,
  protectsEnough,
  USUAL_WIDEST,
  weighsCrossing,
  weighsTwoLosses,
} from './needs';
import { OF_WHOLE_SHARDS, SEARCHED, type Stored } from './series';

/** The work after which a family stops trying codes that may not survive their domains. */
const GAMBLE_WORK = 2e7;
const GAMBLES = 6;
/** The same for codes whose traffic must be measured before they can be judged. */
const TRAFFIC_WORK = 3e7;
const PAIR_WORK = 1e8;
/** `bestLrc` is quick to build unless its search fails, and is given up once such failures have cost this much. */
const BEST_LRC_WORK = 5e8;
/** Of each family with parts. They cost far more to build and to measure than the others. */
const MOST_WITH_PARTS = 2;
const TRAFFIC_LIMITS = [
  ['maxCrossZoneReads', 'crossZoneReads'],
  ['maxTwoLossReads', 'twoLossReads'],
] as const;

export interface Candidate extends Figures {
  readonly code: LinearCode;
  /** The shard sizes that the repair of each shard reads. */
  readonly reads: readonly number[];
  readonly averageContacted: number;
  readonly averageRanges: number;
  /** What lies behind `twoLossReads` and `crossZoneReads`. */
  readonly pairs?: Figure;
  readonly placement?: Placement;
}

/** Lower is better. */
export type Key = (figures: Figures) => number[];

/** The first step from `first` on that passes a test which stays passed; `last + 1` if none does. */
function firstPassing(
  { first, last }: Pick<Series, 'first' | 'last'>,
  passes: (step: number) => boolean,
): number {
  let [low, high] = [first, last + 1];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (passes(middle)) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** An end of the range, or the last step that still ties with the first on what matters most. */
function bestStep(first: number, last: number, key: (step: number) => number[]): number {
  const [least, most] = [key(first), key(last)];
  if (least[0] >= most[0]) return compareKeys(least, most) < 0 ? first : last;
  const tied = firstPassing({ first, last }, (step) => key(step)[0] > least[0]) - 1;
  return compareKeys(least, key(tied)) < 0 ? first : tied;
}

/** The shards lost with the fullest of the domains that may fail, when they are filled evenly. */
function shardsAtRisk(n: number, { topology, zoneLosses = 0, rackLosses = 0 }: Needs): number {
  const within = (lost: number, count: number): number =>
    lost * Math.floor(n / count) + Math.min(lost, n % count);
  return topology ? Math.max(within(zoneLosses, topology.zones), within(rackLosses, topology.racks)) : 0;
}

function weighsTraffic(needs: Needs): boolean {
  return weighsCrossing(needs) || weighsTwoLosses(needs);
}

function survives({ zones, racks }: Siting, { zoneLosses = 0, rackLosses = 0 }: Needs): boolean {
  return zones.lossesSurvived >= zoneLosses && racks.lossesSurvived >= rackLosses;
}

/**
 * The names with the best forecasts, in one list for each degree of caution. A code survives its domains for
 * certain when they hold no more than its proven losses (caution 1), and never when they hold more than its n - k
 * parities (caution 0). Between the two, only trying will tell.
 */
function shortlists(
  offered: (n: number) => Iterable<Series>,
  needs: Needs,
  key: Key,
  cautions: number[],
  length: number,
): string[][] {
  const lists = cautions.map((): { key: number[]; name: string }[] => []);
  const lengths = needs.n ? [needs.n] : range(2, Math.min(needs.nodes ?? Infinity, USUAL_WIDEST) + 1);
  for (const n of lengths) {
    const atRisk = shardsAtRisk(n, needs);
    for (const series of offered(n)) {
      const forecast = (step: number): Figures =>
        weighsTraffic(needs) ? withTraffic(series.forecast(step), series, needs) : series.forecast(step);
      const first = firstPassing(series, (step) => holdsEnough(series.forecast(step), needs));
      cautions.forEach((caution, i) => {
        const list = lists[i];
        const fails = (step: number): boolean => {
          const figures = forecast(step);
          const bearable = caution * figures.losses + (1 - caution) * (n - figures.k);
          return bearable < atRisk || !protectsEnough(figures, needs);
        };
        if (first > series.last || fails(first)) return;
        const last = firstPassing(series, fails) - 1;
        const step = bestStep(first, last, (each) => key(forecast(each)));
        const entry = { key: key(forecast(step)), name: series.name(step) };
        const place = list.findLastIndex((other) => compareKeys(other.key, entry.key) <= 0) + 1;
        if (place >= length) return;
        list.splice(place, 0, entry);
        list.splice(length);
      });
    }
  }
  return lists.map((list) => list.map(({ name }) => name));
}

export class CandidateSearch {
  private readonly built = new Map<string, Candidate>();
  private bestLrcWork = 0;
  private readonly pairs = new Map<LinearCode, Figure>();
  private readonly sitings = new Map<LinearCode, Siting[]>();

  constructor(
    private readonly budget: Budget,
    private readonly stored?: Stored,
  ) {}

  /** Builds a code unless it is given, and plans the repair of each of its shards. */
  measure(name: string, given?: LinearCode): Candidate {
    let candidate = this.built.get(name);
    if (!candidate) {
      const before = this.budget.spent;
      const code = given ?? constructCode(name, this.budget);
      if (code.family === 'bestLrc') this.bestLrcWork += this.budget.spent - before;
      const { n, k, distance } = code;
      const readings = range(n).map((shard) => readingOf(helpersOf(code, shard, this.budget), code.parts));
      const reads = readings.map(({ cost }) => cost);
      const contacted = readings.map((each) => each.contacted);
      candidate = {
        code,
        reads,
        n,
        k,
        losses: distance.lower - 1,
        averageRepairReads: sum(reads) / n,
        averageContacted: sum(contacted) / n,
        averageRanges: sum(readings.map(({ ranges }) => ranges)) / n,
        maxRepairCost: largest(reads),
        maxDataRepairCost: largest(reads.slice(0, k)),
        maxRepairReads: largest(contacted),
        maxDataRepairReads: largest(contacted.slice(0, k)),
      };
      this.built.set(name, candidate);
    }
    return candidate;
  }

  /** For each family, up to `most` codes that meet every need, best first. */
  find(
    needs: Needs,
    key: Key,
    most: number,
    catalogues = needs.wholeShards ? OF_WHOLE_SHARDS : SEARCHED,
  ): Candidate[][] {
    const cautions = needs.zoneLosses || needs.rackLosses ? [0, 0.5, 1] : [1];
    const patience = weighsTraffic(needs) ? TRAFFIC_WORK : Infinity;
    return catalogues.map((catalogue) => {
      const count = OF_WHOLE_SHARDS.includes(catalogue) ? most : Math.min(most, MOST_WITH_PARTS);
      const found = new Map<string, Candidate>();
      const offered = (n: number): Iterable<Series> => catalogue(n, needs.topology?.zones ?? 1, this.stored);
      const tryAll = (names: string[], i: number): void => {
        const end = this.budget.spent + (cautions[i] < 1 ? GAMBLE_WORK : patience);
        for (const name of names) {
          // The forecasts of traffic are rough, so a later code may turn out better.
          if ((found.size >= count && !weighsTraffic(needs)) || this.budget.spent > end) break;
          if (this.bestLrcWork > BEST_LRC_WORK && name.startsWith('bestLrc') && !this.built.has(name)) {
            continue;
          }
          const candidate = this.admit(this.measure(name), needs);
          if (candidate) found.set(name, candidate);
        }
      };
      shortlists(offered, needs, key, cautions, count + GAMBLES).forEach(tryAll);
      // A rough forecast may also rule out a code that keeps to the limit, so the lightest are tried regardless.
      for (const [limit, figure] of TRAFFIC_LIMITS) {
        if (found.size > 0 || !Number.isFinite(needs[limit])) continue;
        const lightest: Key = (figures) => [figures[figure]!, figures.n];
        shortlists(offered, { ...needs, [limit]: Infinity }, lightest, cautions, 1 + GAMBLES).forEach(tryAll);
      }
      return [...found.values()].sort((a, b) => compareKeys(key(a), key(b))).slice(0, count);
    });
  }

  /** The candidate with the further figures that the needs weigh, if it meets them. */
  admit(candidate: Candidate, needs: Needs): Candidate | undefined {
    const { code, reads } = candidate;
    const { budget } = this;
    if (!holdsEnough(candidate, needs) || !protectsEnough(candidate, needs)) return undefined;
    if (!this.canSurvive(code, needs)) return undefined;
    if (weighsTwoLosses(needs)) {
      const pairs = this.pairs.get(code) ?? twoLossReads(code, reads, PAIR_WORK, budget)!;
      this.pairs.set(code, pairs);
      // A sampled figure would let noise decide the order.
      if (!pairs.exact && needs.objective === Objective.OBJECTIVE_TWO_LOSS_READS) return undefined;
      candidate = { ...candidate, pairs, twoLossReads: pairs.high };
    }
    if (weighsCrossing(needs)) {
      const placement = this.place(code, needs)!;
      candidate = { ...candidate, placement, crossZoneReads: placement.zones!.crossingReads!.high };
    }
    return protectsEnough(candidate, needs) ? candidate : undefined;
  }

  private canSurvive(code: LinearCode, needs: Needs): boolean {
    const { topology, zoneLosses: zones = 0, rackLosses: racks = 0 } = needs;
    if (!topology || zones + racks === 0) return true;
    return arrangements(code, topology).some((shardRacks) =>
      survives(sitingOf(code, shardRacks, topology, this.budget, { zones, racks }), needs),
    );
  }

  /** The placement that suits the needs best, even if it does not meet them. */
  place(code: LinearCode, needs: Needs): Placement | undefined {
    const { topology, objective, maxCrossZoneReads: limit = Infinity } = needs;
    const { budget } = this;
    if (!topology) return undefined;
    const sitings = this.sitings.get(code) ?? proposeSitings(code, topology, budget);
    this.sitings.set(code, sitings);
    const fitting = sitings.filter((siting) => survives(siting, needs));
    if (fitting.length === 0) return choosePlacement(code, sitings, budget);
    if (!weighsCrossing(needs)) return choosePlacement(code, fitting, budget);
    // Under a limit, all that keep to it are equally good, and safety decides.
    const enough = objective === Objective.OBJECTIVE_CROSS_ZONE_READS ? 0 : limit;
    const lightest = best(fitting, (siting) => [
      Math.max(enough, measureTraffic(code, siting, budget).zones!.crossingReads!.high),
    ]);
    return choosePlacement(code, lightest, budget);
  }
}
