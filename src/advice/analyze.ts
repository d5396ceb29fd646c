/** AnalyzeCode: what a code does beyond its guarantees. */
import { range, sum } from '../algebra/integers';
import { Random } from '../algebra/random';
import { Budget } from '../code/budget';
import type { LinearCode } from '../code/linear-code';
import { invalid } from '../errors';
import type { AnalyzeCodeRequest, AnalyzeCodeResponse, Placement } from '../gen/lrcd/v1/advice';
import { compare, type Measured, presentCode } from './compare';
import { checkCount, checkModel, checkTopology, type Topology } from './inputs';
import { DURABILITY_WORK, durabilityOf } from './losses/durability';
import { exactly, narrower } from './losses/figures';
import { countPatterns } from './losses/patterns';
import { recoverability } from './losses/recoverability';
import { analyzeLosses, leastWorkPerRepair, workPerRepair } from './losses/repair-reads';
import { choosePlacement, measureTraffic, proposeSitings, sitingOf } from './placement/placement';

const WHAT = 'this analysis';
const SAMPLES = { least: 30, usual: 5000, most: 1_000_000 };
/** The work that a request spends on repairs when it gives no number of samples. */
const REPAIR_WORK = 8e8;
/** With more parts in all, the repairs of three or more losses are planned only when they are asked for. */
const MOST_PARTS = 4096;
const CURVE_WORK = 1.5e8;
const PLACEMENT_WORK = 3e8;

function checkRacks(shardRacks: readonly number[], n: number, topology: Topology | undefined): void {
  if (shardRacks.length === 0) return;
  const field = 'shardRacks';
  if (!topology) throw invalid('BAD_PARAMETER', 'shardRacks needs zones or racks as well', { field });
  if (shardRacks.length !== n) {
    throw invalid(
      'WRONG_COUNT',
      `shardRacks must be empty or hold one rack for each of the n=${n} shards, not ${shardRacks.length}`,
      { field, value: shardRacks.length, n },
    );
  }
  shardRacks.forEach((rack, i) => checkCount(`${field}[${i}]`, rack, 0, topology.racks - 1));
}

function place(code: LinearCode, topology: Topology, shardRacks: number[], budget: Budget): Placement {
  return shardRacks.length > 0
    ? measureTraffic(code, sitingOf(code, shardRacks, topology, budget), budget)
    : choosePlacement(code, proposeSitings(code, topology, budget, PLACEMENT_WORK), budget);
}

/** The samples for 1 to `maxLosses` losses. It refuses, after a few trial repairs, what the budget cannot cover. */
function planSamples(
  code: LinearCode,
  maxLosses: number,
  asked: number | undefined,
  random: Random,
  budget: Budget,
): number[] {
  const floors = range(1, maxLosses + 1).map(
    (losses) =>
      leastWorkPerRepair(code, losses) * Math.min(asked ?? SAMPLES.least, countPatterns(code.n, losses)),
  );
  budget.require(WHAT, { work: sum(floors) });
  // Repairs of many losses cost the most, so they are tried first.
  let needed = 2 * CURVE_WORK + DURABILITY_WORK;
  const samples = range(maxLosses).map((i) => {
    const losses = maxLosses - i;
    const each = workPerRepair(code, losses, random, budget);
    const affordable = Math.floor((2 * REPAIR_WORK) / maxLosses / each);
    const patterns = countPatterns(code.n, losses);
    // An exact figure is worth twice the work of a sampled one.
    const usual = patterns <= affordable ? patterns : Math.floor(affordable / 2);
    const count = asked ?? Math.max(SAMPLES.least, Math.min(SAMPLES.usual, usual));
    needed += each * Math.min(count, patterns);
    budget.require(WHAT, { work: needed });
    return count;
  });
  return samples.reverse();
}

function analyze(request: AnalyzeCodeRequest, code: LinearCode, budget: Budget): AnalyzeCodeResponse {
  const { n, k, distance } = code;
  const usualLosses =
    code.parts > 1 && n * code.parts > MOST_PARTS ? 2 : Math.min(n, 8, Math.max(4, distance.lower + 1));
  const maxLosses = checkCount('maxLosses', request.maxLosses, 1, n) ?? usualLosses;
  const asked = checkCount('samples', request.samples, SAMPLES.least, SAMPLES.most);
  const random = new Random(checkCount('seed', request.seed, 0, 2 ** 32 - 1) ?? 0);
  const model = checkModel(request.failureModel);
  const topology = checkTopology(request);
  checkRacks(request.shardRacks, n, topology);
  const samples = planSamples(code, maxLosses, asked, random, budget);

  const placement = topology && place(code, topology, request.shardRacks, budget);
  const curve = recoverability(code, CURVE_WORK, random, budget);
  const losses = samples.map((count, i) => {
    const analysis = analyzeLosses(code, i + 1, count, random, budget);
    if (i >= n - k) return analysis;
    return { ...analysis, recoverable: narrower(analysis.recoverable!, curve[i + 1]) };
  });
  const durability = durabilityOf(code, losses[0].averageReads ?? exactly(k), model, budget);
  return { code: code.name, n, k, parts: code.parts, distance, losses, durability, placement };
}

export function measuredIn(
  { losses, durability, placement }: AnalyzeCodeResponse,
  code: LinearCode,
): Measured {
  const [oneLossReads, twoLossReads] = losses.map(({ averageReads }) => averageReads);
  const { averageContacted: contacted, averageRanges: ranges } = losses[0];
  return { code, oneLossReads, contacted, ranges, twoLossReads, durability: durability!, placement };
}

/** @param code The code that the request names. */
export function analyzeCode(
  request: AnalyzeCodeRequest,
  code: LinearCode,
  budget = new Budget(),
): AnalyzeCodeResponse {
  const present = presentCode(request.present, budget);
  const reply = analyze(request, code, budget);
  if (!present) return reply;
  const maxLosses = Math.min(2, present.n, reply.losses.length);
  const other = analyze({ ...request, maxLosses, shardRacks: [] }, present, budget);
  return { ...reply, comparison: compare(measuredIn(reply, code), measuredIn(other, present), budget) };
}
