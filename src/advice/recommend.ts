/** RecommendCode: from an operator's constraints to a ranked list of codes. */
import { compareKeys } from '../algebra/lists';
import { Budget } from '../code/budget';
import { sameShards, sharesData } from '../code/convert';
import type { LinearCode } from '../code/linear-code';
import { LrcdError } from '../errors';
import { constructCode } from '../families/construct';
import { MATRIX_NAMES, mostShards } from '../families/storage/parity-matrices';
import {
  Objective,
  type Recommendation,
  type RecommendCodeRequest,
  type RecommendCodeResponse,
} from '../gen/lrcd/v1/advice';
import { overheadOf } from '../stripe/layout';
import { compare, type Measured, presentCode } from './compare';
import { badValue, checkCount, checkModel, type Model } from './inputs';
import { durabilityOf } from './losses/durability';
import { exactly } from './losses/figures';
import { twoLossReads } from './losses/repair-reads';
import { isOptimal } from './promises';
import { type Candidate, CandidateSearch, type Key } from './search/candidates';
import { assumptions, checkNeeds, limitedCost, limitedReads, type Needs, USUAL_WIDEST } from './search/needs';
import { nothingFits } from './search/relax';
import { CATALOGUES, reedSolomonName, type Stored } from './search/series';
import { withParts } from './search/with-parts';

const LONGEST_LIST = 20;
const PAIR_WORK = 2e7;
/** For building the present code's twin with parts. A shape that takes more goes without. */
const TWIN_WORK = 3e8;
/** What a search usually needs, for each shard of the widest stripe and for each code in the list. */
const WORK_PER_SHARD = 4e6;
const WORK_PER_CODE = 2e7;

const KEYS: Partial<Record<Objective, Key>> = {
  [Objective.OBJECTIVE_OVERHEAD]: (f) => [f.n / f.k, f.averageRepairReads, -f.losses, f.n],
  [Objective.OBJECTIVE_REPAIR_READS]: (f) => [f.averageRepairReads, f.n / f.k, -f.losses, f.n],
  [Objective.OBJECTIVE_LOSSES]: (f) => [-f.losses, f.averageRepairReads, f.n / f.k, f.n],
  [Objective.OBJECTIVE_CROSS_ZONE_READS]: (f) => [
    f.crossZoneReads!,
    f.n / f.k,
    f.averageRepairReads,
    -f.losses,
    f.n,
  ],
  [Objective.OBJECTIVE_TWO_LOSS_READS]: (f) => [f.twoLossReads!, f.n / f.k, -f.losses, f.n],
};

/** The needs with what an operator hopes for but did not demand, from the most hopeful to the needs alone. */
function wishes(needs: Needs): Needs[] {
  const { zones = 1, racks = 1 } = needs.topology ?? {};
  const zoneLosses = needs.zoneLosses === undefined && zones > 1 ? [1, 0] : [needs.zoneLosses];
  const rackLosses = needs.rackLosses === undefined && racks > zones ? [1, 0] : [needs.rackLosses];
  return zoneLosses.flatMap((zone) =>
    // Whatever survives a zone survives a rack.
    (zone ? rackLosses.slice(0, 1) : rackLosses).map((rack) => ({
      ...needs,
      zoneLosses: zone,
      rackLosses: rack,
    })),
  );
}

function levelsOf({ code }: Candidate): Recommendation['levels'] {
  return code.levels.map(({ size, r, delta }) => ({ size, r, delta, groups: [] }));
}

/** Takes the best of every family before the second best of any, so that the list offers real alternatives. */
function rank(search: CandidateSearch, needs: Needs, key: Key, limit: number): Candidate[] {
  const byKey = (a: Candidate, b: Candidate): number => compareKeys(key(a), key(b));
  const list: Candidate[] = [];
  const seen = new Set<string>();
  for (const wish of wishes(needs)) {
    const tier: Candidate[] = [];
    for (const count of [1, limit]) {
      if (list.length + tier.length === limit) break;
      for (const candidate of search.find(wish, key, count).flat().sort(byKey)) {
        const signature = JSON.stringify([key(candidate), levelsOf(candidate)]);
        if (seen.has(signature) || list.length + tier.length === limit) continue;
        seen.add(signature);
        tier.push(candidate);
      }
    }
    list.push(...tier.sort(byKey));
  }
  return list;
}

/** The present code as `retrofit` names it, if its shards are those of a Reed-Solomon code. */
function storedAs(present: LinearCode, budget: Budget): Stored | undefined {
  const {
    n,
    k,
    field: { q },
    levels,
  } = present;
  if (levels.length > 0 || n === k) return undefined;
  const matrix = MATRIX_NAMES.filter((each) => n <= mostShards(each, q)).find((each) => {
    const plain = constructCode(`reedSolomon:q=${q},n=${n},k=${k},matrix=${each}`, budget);
    return sharesData(present, plain) && !sameShards(present, plain, budget).includes(undefined);
  });
  return matrix && { q, k, parities: n - k, matrix };
}

/** The best code that keeps the stored shards and adds local parities. */
function retrofitOf(search: CandidateSearch, needs: Needs, key: Key): Candidate | undefined {
  for (const wish of wishes(needs)) {
    const [found] = search.find(wish, key, 1, [CATALOGUES.retrofit]).flat();
    if (found) return found;
  }
  return undefined;
}

/** The code that keeps the data shards and the overhead, if there is one and it meets the needs. */
function partedTwin(present: Candidate, search: CandidateSearch, needs: Needs): Candidate | undefined {
  const name = withParts(present.code);
  const { n } = present;
  if (!name || needs.wholeShards || n > (needs.nodes ?? n) || n !== (needs.n ?? n)) return undefined;
  try {
    const twin = search.measure(name, constructCode(name, new Budget({ workBudget: TWIN_WORK })));
    return twin.averageRepairReads < present.averageRepairReads ? search.admit(twin, needs) : undefined;
  } catch (error) {
    if (error instanceof LrcdError) return undefined;
    throw error;
  }
}

/**
 * Gives the last places to codes that keep stored shards, since no objective counts what that saves.
 * @param keepers The most deserving first. The first place is never given away.
 */
function withKeepers(ranked: Candidate[], keepers: (Candidate | undefined)[], limit: number): Candidate[] {
  const wanted = keepers.filter((each) => each !== undefined);
  const list = [...ranked];
  const isKeeper = ({ code }: Candidate): boolean => wanted.some((each) => each.code.name === code.name);
  for (const keeper of wanted) {
    if (list.some(({ code }) => code.name === keeper.code.name)) continue;
    const spare = list.findLastIndex((each, i) => i > 0 && !isKeeper(each));
    if (list.length === limit && spare < 0) break;
    if (list.length === limit) list.splice(spare, 1);
    list.push(keeper);
  }
  return list;
}

function unmetNeeds(
  candidate: Candidate,
  { placement, twoLossReads: pairs }: Measured,
  needs: Needs,
): string[] {
  const { n, k, losses } = candidate;
  const above = (what: string, value: number | undefined, field: keyof Needs): string | false =>
    value! > (needs[field] as number) &&
    `${what.replace('#', `${Number(value!.toFixed(3))}`)}, more than ${field}=${needs[field]}.`;
  const survived = {
    losses,
    zoneLosses: placement?.zones?.lossesSurvived,
    rackLosses: placement?.racks?.lossesSurvived,
  };
  return [
    above('It has # shards', n, 'nodes'),
    n !== (needs.n ?? n) && `It does not have n=${needs.n}.`,
    k !== (needs.k ?? k) && `It does not have k=${needs.k}.`,
    above('It stores # bytes for each byte', n / k, 'maxOverhead'),
    above('A repair reads # shards', limitedReads(candidate, needs), 'maxRepairReads'),
    above('A repair reads # shard sizes', limitedCost(candidate, needs), 'maxRepairCost'),
    needs.wholeShards && candidate.code.parts > 1 && 'It has parts, which wholeShards rules out.',
    above(
      'A repair reads # shards from other zones',
      placement?.zones?.crossingReads?.low,
      'maxCrossZoneReads',
    ),
    above('Two losses read # shards', pairs?.low, 'maxTwoLossReads'),
    ...(['losses', 'zoneLosses', 'rackLosses'] as const).map(
      (field) =>
        (survived[field] ?? 0) < (needs[field] ?? 0) && `It does not survive ${field}=${needs[field]}.`,
    ),
  ].filter((sentence) => sentence !== false);
}

function measure(
  candidate: Candidate,
  search: CandidateSearch,
  needs: Needs,
  model: Model,
  budget: Budget,
): Measured {
  const { code, reads, pairs, placement } = candidate;
  const oneLossReads = exactly(candidate.averageRepairReads);
  return {
    code,
    oneLossReads,
    contacted: exactly(candidate.averageContacted),
    ranges: exactly(candidate.averageRanges),
    twoLossReads: pairs ?? twoLossReads(code, reads, PAIR_WORK, budget),
    durability: durabilityOf(code, oneLossReads, model, budget),
    placement: placement ?? search.place(code, needs),
  };
}

function describe(candidate: Candidate, measured: Measured, needs: Needs): Recommendation {
  const { code, n, k, losses, averageRepairReads, maxRepairReads, maxDataRepairReads } = candidate;
  return {
    code: code.name,
    family: code.family,
    n,
    k,
    overhead: overheadOf(code),
    losses,
    averageRepairReads,
    maxRepairReads,
    maxDataRepairReads,
    parts: code.parts,
    maxRepairCost: candidate.maxRepairCost,
    averageContacted: candidate.averageContacted,
    averageRanges: candidate.averageRanges,
    twoLossReads: measured.twoLossReads,
    optimal: isOptimal(code),
    durability: measured.durability,
    placement: measured.placement,
    unmet: unmetNeeds(candidate, measured, needs),
    levels: levelsOf(candidate),
  };
}

/** @throws INVALID_ARGUMENT with the reason NO_CODE_FITS, naming the changes that would give a code. */
export function recommendCode(request: RecommendCodeRequest, budget = new Budget()): RecommendCodeResponse {
  const present = presentCode(request.present, budget);
  const assumed = present ? assumptions(request, present) : {};
  const needs = checkNeeds({ ...request, ...assumed });
  const model = checkModel(request.failureModel);
  const limit = checkCount('limit', request.limit, 1, LONGEST_LIST) ?? 5;
  const key = KEYS[needs.objective];
  if (!key) throw badValue('objective', 'a value of Objective', needs.objective);
  const widest = needs.n ?? Math.min(needs.nodes!, USUAL_WIDEST);
  budget.require('this recommendation', {
    shards: widest,
    work: WORK_PER_SHARD * widest + WORK_PER_CODE * limit,
  });

  const stored = present && storedAs(present, budget);
  const search = new CandidateSearch(budget, stored);
  const ranked = rank(search, needs, key, limit);
  const now = present && search.measure(present.name, present);
  const retrofit = ranked.find(({ code }) => code.family === 'retrofit');
  const keepers =
    now && limit > 1
      ? [stored && (retrofit ?? retrofitOf(search, needs, key)), partedTwin(now, search, needs)]
      : [];
  const list = withKeepers(ranked, keepers, limit);
  if (list.length === 0) throw nothingFits(needs, search);

  const measuredNow = now && measure(now, search, needs, model, budget);
  const entry = (candidate: Candidate): Recommendation => {
    const measured = measure(candidate, search, needs, model, budget);
    return {
      ...describe(candidate, measured, needs),
      comparison: measuredNow && compare(measured, measuredNow, budget),
    };
  };
  return {
    recommendations: list.map(entry),
    baseline: entry(search.measure(reedSolomonName(list[0].n, list[0].k))),
    objective: needs.objective,
    present: now && describe(now, measuredNow!, needs),
    assumed:
      Object.entries(assumed)
        .map(([field, value]) => `${field}=${value}`)
        .join(', ') || undefined,
  };
}
