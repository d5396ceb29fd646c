/** The constraints of a RecommendCode request. */
import { invalid } from '../../errors';
import type { LinearCode } from '../../code/linear-code';
import { Objective, type RecommendCodeRequest } from '../../gen/lrcd/v1/advice';
import { badValue, checkCount, checkTopology, type Topology } from '../inputs';
import type { Figures } from './forecast';

/** The widest stripe that a count of nodes leads to, and the widest that can be asked for by n. */
export const USUAL_WIDEST = 256;
const WIDEST = 512;
const UINT32 = 2 ** 32 - 1;
/** How much more than the present code a stripe may store, where nothing else limits it. */
const ROOM_TO_GROW = 1.25;

export interface Needs {
  readonly nodes?: number;
  readonly n?: number;
  readonly k?: number;
  readonly maxOverhead?: number;
  readonly losses: number;
  readonly maxRepairReads?: number;
  readonly maxRepairCost?: number;
  readonly dataRepairOnly: boolean;
  readonly wholeShards: boolean;
  readonly topology?: Topology;
  readonly zoneLosses?: number;
  readonly rackLosses?: number;
  readonly maxCrossZoneReads?: number;
  readonly maxTwoLossReads?: number;
  readonly objective: Objective;
}

function checkDomainLosses(
  field: string,
  losses: number | undefined,
  domains: keyof Topology,
  topology: Topology | undefined,
): number | undefined {
  checkCount(field, losses, 0, UINT32);
  if (!losses) return losses;
  if (!topology) throw invalid('BAD_PARAMETER', `${field}=${losses} needs ${domains} as well`, { field });
  if (losses >= topology[domains]) throw badValue(field, `below ${domains}=${topology[domains]}`, losses);
  return losses;
}

function limitsReads(request: RecommendCodeRequest): boolean {
  const { maxRepairReads, maxRepairCost, maxCrossZoneReads, maxTwoLossReads } = request;
  return (maxRepairReads ?? maxRepairCost ?? maxCrossZoneReads ?? maxTwoLossReads) !== undefined;
}

/** The constraints that a request leaves to its present code. */
export function assumptions(
  request: RecommendCodeRequest,
  present: LinearCode,
): Partial<RecommendCodeRequest> {
  const { n, k, distance } = present;
  if (n > WIDEST) throw badValue('present', `a code of at most ${WIDEST} shards`, n);
  const limitsSpace = request.maxOverhead !== undefined || limitsReads(request);
  return {
    ...((request.nodes ?? request.n) === undefined && { nodes: 2 * n }),
    ...(request.losses === undefined && { losses: Math.max(1, distance.lower - 1) }),
    ...(!limitsSpace && { maxOverhead: Math.ceil((100 * ROOM_TO_GROW * n) / k) / 100 }),
  };
}

function checkMean(field: string, value: number | undefined): number | undefined {
  if (value === undefined || (value >= 0 && value < Infinity)) return value;
  throw badValue(field, 'a finite number, 0 or more', value);
}

function objectiveOf(request: RecommendCodeRequest): Objective {
  // With no limit on space, the fewest reads would always mean plain copies.
  const limitsOnlySpace = !limitsReads(request) && (request.maxOverhead ?? request.k) !== undefined;
  return (
    request.objective || (limitsOnlySpace ? Objective.OBJECTIVE_REPAIR_READS : Objective.OBJECTIVE_OVERHEAD)
  );
}

export function weighsCrossing({ objective, maxCrossZoneReads }: Needs): boolean {
  return objective === Objective.OBJECTIVE_CROSS_ZONE_READS || maxCrossZoneReads !== undefined;
}

export function weighsTwoLosses({ objective, maxTwoLossReads }: Needs): boolean {
  return objective === Objective.OBJECTIVE_TWO_LOSS_READS || maxTwoLossReads !== undefined;
}

export function checkNeeds(request: RecommendCodeRequest): Needs {
  const { maxOverhead, dataRepairOnly } = request;
  const nodes = checkCount('nodes', request.nodes, 2, UINT32);
  const n = checkCount('n', request.n, 2, WIDEST);
  const k = checkCount('k', request.k, 1, WIDEST - 1);
  const losses = checkCount('losses', request.losses, 1, WIDEST - 1) ?? 2;
  const maxRepairReads = checkCount('maxRepairReads', request.maxRepairReads, 1, UINT32);
  if (maxOverhead !== undefined && !(maxOverhead > 1 && maxOverhead < Infinity)) {
    throw badValue('maxOverhead', 'a finite number above 1, such as 1.5 for half as much again', maxOverhead);
  }
  if (nodes === undefined && n === undefined) {
    throw invalid(
      'MISSING_CONSTRAINT',
      'give nodes, the most shards that a stripe may have, or n, their exact number; or give present, the code in use now',
    );
  }
  if (nodes !== undefined && n !== undefined && n > nodes) throw badValue('n', `at most nodes=${nodes}`, n);
  if ((maxOverhead ?? k ?? request.losses) === undefined && !limitsReads(request)) {
    throw invalid(
      'MISSING_CONSTRAINT',
      'give losses, or at least one of maxOverhead, maxRepairReads and k; without them, there is nothing to choose by',
    );
  }
  const topology = checkTopology(request);
  const zoneLosses = checkDomainLosses('zoneLosses', request.zoneLosses, 'zones', topology);
  const rackLosses = checkDomainLosses('rackLosses', request.rackLosses, 'racks', topology);
  const needs = {
    nodes,
    n,
    k,
    maxOverhead,
    losses,
    maxRepairReads,
    maxRepairCost: checkMean('maxRepairCost', request.maxRepairCost),
    dataRepairOnly,
    wholeShards: request.wholeShards,
    topology,
    zoneLosses,
    rackLosses,
    maxCrossZoneReads: checkMean('maxCrossZoneReads', request.maxCrossZoneReads),
    maxTwoLossReads: checkMean('maxTwoLossReads', request.maxTwoLossReads),
    objective: objectiveOf(request),
  };
  if (weighsCrossing(needs) && request.zones === undefined) {
    const field = needs.maxCrossZoneReads === undefined ? 'objective' : 'maxCrossZoneReads';
    throw invalid('BAD_PARAMETER', `${field} needs zones as well, to count the reads across them`, { field });
  }
  return needs;
}

/** The reads that `maxRepairReads` limits. */
export function limitedReads(figures: Figures, needs: Needs): number {
  return needs.dataRepairOnly ? figures.maxDataRepairReads : figures.maxRepairReads;
}

/** The same for `maxRepairCost`. */
export function limitedCost(figures: Figures, needs: Needs): number {
  return needs.dataRepairOnly ? figures.maxDataRepairCost : figures.maxRepairCost;
}

/** The constraints that only more data shards can meet. */
export function holdsEnough({ n, k }: Figures, needs: Needs): boolean {
  return k >= (needs.k ?? 1) && n / k <= (needs.maxOverhead ?? Infinity);
}

/** The constraints that only fewer data shards can meet. */
export function protectsEnough(figures: Figures, needs: Needs): boolean {
  return (
    figures.k <= (needs.k ?? Infinity) &&
    // A code that does not survive every two losses would look cheap by repairing only the easy ones.
    figures.losses >= Math.max(needs.losses, weighsTwoLosses(needs) ? 2 : 0) &&
    (figures.twoLossReads ?? 0) <= (needs.maxTwoLossReads ?? Infinity) &&
    (figures.crossZoneReads ?? 0) <= (needs.maxCrossZoneReads ?? Infinity) &&
    limitedCost(figures, needs) <= (needs.maxRepairCost ?? Infinity) &&
    limitedReads(figures, needs) <= (needs.maxRepairReads ?? Infinity)
  );
}
