/** A repair plan as the API gives it: complete enough for a client to carry out by itself. */
import { sum } from '../algebra/integers';
import { groupBy } from '../algebra/lists';
import type { Budget } from '../code/budget';
import { cheapestPlan } from '../code/cheapest';
import type { LinearCode } from '../code/linear-code';
import { costOf } from '../code/plan';
import { planRepair } from '../code/planner';
import { disjointRepairSets } from '../code/repair-sets';
import { invalid } from '../errors';
import type { PartialSums, PlanRepairRequest, PlanRepairResponse, RepairStep } from '../gen/lrcd/v1/stripe';
import { storedField } from '../stripe/elements';
import { checkIndices } from '../stripe/receive';
import { nearPlan } from './placement/near-helpers';

/** A reply repeats a zone's name for each wanted shard. */
const LONGEST_ZONE = 256;

function checkZones(zones: readonly string[], n: number): void {
  if (zones.length !== n) {
    throw invalid(
      'WRONG_COUNT',
      `zones must be empty or hold the zone of each of the n=${n} shards, not ${zones.length}`,
      { field: 'zones', value: zones.length, n },
    );
  }
  const bad = zones.findIndex((zone) => !(zone.length >= 1 && zone.length <= LONGEST_ZONE));
  if (bad < 0) return;
  throw invalid('BAD_PARAMETER', `zones[${bad}] must be a name of 1 to ${LONGEST_ZONE} characters`, {
    field: `zones[${bad}]`,
  });
}

/** A step is a sum, so each zone can add up its own terms. */
function partialSums(steps: readonly RepairStep[], zoneOf: (coordinate: number) => string): PartialSums {
  const parts = steps.flatMap(({ target, sources, coefficients, byteCoefficients }) =>
    groupBy(sources.keys(), (term) => zoneOf(sources[term]))
      .map((terms) => {
        const pick = (values: number[]): number[] =>
          values.length > 0 ? terms.map((term) => values[term]) : [];
        return {
          zone: zoneOf(sources[terms[0]]),
          step: {
            target,
            sources: pick(sources),
            coefficients: pick(coefficients),
            byteCoefficients: pick(byteCoefficients),
          },
        };
      })
      .sort((a, b) => (a.zone < b.zone ? -1 : 1)),
  );
  const sent = parts.filter(({ zone, step }) => zone !== zoneOf(step.target));
  // A whole shard serves every target in the zone that it is sent to.
  const shardsSent = groupBy(sent, ({ step }) => zoneOf(step.target)).map(
    (received) => new Set(received.flatMap(({ step }) => step.sources)).size,
  );
  return { parts, crossings: sent.length, crossingsWithout: sum(shardsSent) };
}

function checkCosts(costs: readonly number[], n: number): void {
  if (costs.length !== n) {
    throw invalid(
      'BAD_COSTS',
      `costs must be empty or hold one for each of the n=${n} shards, not ${costs.length}`,
      {
        field: 'costs',
        value: costs.length,
        n,
      },
    );
  }
  const bad = costs.findIndex((cost) => !(cost >= 0 && cost <= Number.MAX_SAFE_INTEGER));
  if (bad < 0) return;
  throw invalid(
    'BAD_COSTS',
    `costs[${bad}] must be from 0 to 2^53, not ${costs[bad]}; list a shard that cannot be read in lost`,
    { field: `costs[${bad}]`, value: costs[bad] },
  );
}

/** @param reserve Told how many coefficients the reply will hold, before it is built. */
export function describePlan(
  { lost, want: asked, costs, includeRepairSets, repairSetsLevel, zones }: PlanRepairRequest,
  code: LinearCode,
  budget: Budget,
  reserve?: (numbers: number) => void,
): PlanRepairResponse {
  checkIndices(lost, code.n, 'lost');
  checkIndices(asked, code.n, 'want');
  if (costs.length > 0) checkCosts(costs, code.n);
  if (zones.length > 0) checkZones(zones, code.n);
  const want = asked.length > 0 ? asked : lost;
  if (includeRepairSets && want.length !== 1) {
    throw invalid('WRONG_COUNT', `includeRepairSets needs exactly one wanted shard, not ${want.length}`, {
      field: 'want',
      value: want.length,
    });
  }
  if (repairSetsLevel > code.levels.length) {
    throw invalid(
      'BAD_LEVEL',
      `repairSetsLevel must be at most ${code.levels.length}, the levels that this code has, not ${repairSetsLevel}`,
      { field: 'repairSetsLevel', value: repairSetsLevel },
    );
  }
  const costed = costs.length > 0 ? cheapestPlan(code, lost, want, costs, budget) : undefined;
  const plan =
    costed ??
    (zones.length > 0 ? nearPlan(code, lost, want, zones, budget) : planRepair(code, lost, want, { budget }));
  const sets = includeRepairSets
    ? disjointRepairSets(code, want[0], lost, budget, repairSetsLevel || undefined)
    : [];
  const zoneCount = new Set(zones).size;
  // A part has the terms again, and its name and objects take the room of about 16 numbers.
  const partsSize = (terms: number): number =>
    zoneCount > 0 ? 3 * terms + 16 * Math.min(terms, zoneCount) : 0;
  reserve?.(sum(plan.direct.map(({ sources }) => 3 * sources.length + partsSize(sources.length))));
  const stored = storedField(code.field);
  const steps = plan.direct.map(({ target, sources, coefficients }) => ({
    target,
    sources: Array.from(sources),
    coefficients: Array.from(coefficients),
    byteCoefficients: stored.q === 256 ? Array.from(coefficients, (c) => stored.embed(code.field, c)) : [],
  }));
  return {
    read: [...plan.read],
    level: plan.level,
    global: plan.global,
    steps,
    cost: costed?.cost ?? costOf(plan, code.parts),
    cheapest: costed?.cheapest ?? false,
    repairSets: sets.map((shards) => ({ shards })),
    partialSums:
      zoneCount > 0
        ? partialSums(steps, (coordinate) => zones[Math.floor(coordinate / code.parts)])
        : undefined,
    parts: code.parts,
    partReads: plan.read.map((index, i) => ({ index, parts: [...(plan.partReads?.[i].parts ?? [0])] })),
  };
}
