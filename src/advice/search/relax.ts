/** Explains needs that no code meets, by finding how far each one would have to give. */
import { compareKeys } from '../../algebra/lists';
import { invalid, type LrcdError } from '../../errors';
import { Objective } from '../../gen/lrcd/v1/advice';
import type { CandidateSearch } from './candidates';
import { limitedCost, limitedReads, type Needs } from './needs';
import type { Figures } from './forecast';
import { WITH_PARTS } from './with-parts';

interface Relaxation {
  readonly field: keyof Needs;
  /** The needs without this one. */
  readonly without: Partial<Needs>;
  /** Where to look for that value, if not near the present one. */
  readonly near?: number;
  /** The value that admits a code. */
  value(figures: Figures): number | boolean;
}

function roundedUp(value: number): number {
  return Math.ceil(1000 * value) / 1000;
}

function relaxations(needs: Needs): Relaxation[] {
  const { zoneLosses = 0, rackLosses = 0 } = needs;
  const all: (Relaxation | false)[] = [
    {
      field: 'maxOverhead',
      without: { maxOverhead: undefined },
      value: ({ n, k }) => Math.ceil((1000 * n) / k) / 1000,
    },
    {
      field: 'maxRepairReads',
      without: { maxRepairReads: undefined },
      value: (figures) => limitedReads(figures, needs),
    },
    {
      field: 'maxRepairCost',
      without: { maxRepairCost: undefined },
      value: (figures) => roundedUp(limitedCost(figures, needs)),
    },
    {
      field: 'maxCrossZoneReads',
      without: { maxCrossZoneReads: Infinity, objective: Objective.OBJECTIVE_CROSS_ZONE_READS },
      near: 0,
      value: ({ crossZoneReads }) => roundedUp(crossZoneReads!),
    },
    {
      field: 'maxTwoLossReads',
      without: { maxTwoLossReads: Infinity },
      near: 0,
      value: ({ twoLossReads }) => roundedUp(twoLossReads!),
    },
    needs.losses > 1 && { field: 'losses', without: { losses: 1 }, value: ({ losses }) => losses },
    needs.n === undefined && { field: 'nodes', without: { nodes: undefined }, value: ({ n }) => n },
    { field: 'n', without: { n: undefined }, value: ({ n }) => n },
    { field: 'k', without: { k: undefined }, value: ({ k }) => k },
    zoneLosses > 0 && {
      field: 'zoneLosses',
      without: { zoneLosses: zoneLosses - 1 },
      value: () => zoneLosses - 1,
    },
    rackLosses > 0 && {
      field: 'rackLosses',
      without: { rackLosses: rackLosses - 1 },
      value: () => rackLosses - 1,
    },
    needs.wholeShards && { field: 'wholeShards', without: { wholeShards: false }, value: () => false },
    (needs.maxRepairReads ?? needs.maxRepairCost) !== undefined &&
      !needs.dataRepairOnly && {
        field: 'dataRepairOnly',
        without: { dataRepairOnly: true },
        value: () => true,
      },
  ];
  return all.filter((each): each is Relaxation => each && needs[each.field] !== undefined);
}

/** Someone who limits the shards that are read may have meant the bytes. */
function partsHint(needs: Needs, search: CandidateSearch): string {
  const { maxRepairReads, maxRepairCost, wholeShards } = needs;
  if (maxRepairReads === undefined || maxRepairCost !== undefined || wholeShards) return '';
  const swapped = { ...needs, maxRepairReads: undefined, maxRepairCost: maxRepairReads };
  const [found] = search.find(swapped, ({ n }) => [n], 1, Object.values(WITH_PARTS)).flat();
  return found
    ? `. ${found.code.name} reads as few bytes, but from more shards; to admit it, give maxRepairCost=${maxRepairReads} in place of maxRepairReads`
    : '';
}

export function nothingFits(needs: Needs, search: CandidateSearch): LrcdError {
  const options = relaxations(needs);
  const changes = options.flatMap(({ field, without, near, value }) => {
    const key = (figures: Figures): number[] => [
      Math.abs(Number(value(figures)) - Number(near ?? needs[field])),
      figures.n,
    ];
    const [nearest] = search
      .find({ ...needs, ...without }, key, 1)
      .flat()
      .sort((a, b) => compareKeys(key(a), key(b)));
    return nearest ? [`${field}=${value(nearest)}`] : [];
  });
  const given = options
    .filter(({ field }) => field !== 'dataRepairOnly')
    .map(({ field }) => `${field}=${needs[field]}`);
  const advice =
    changes.length > 0
      ? `any one of these changes gives a code: ${changes.join(' or ')}`
      : 'no single change was found to give one, so relax two or more of them';
  return invalid(
    'NO_CODE_FITS',
    `no code was found for ${given.join(', ')}; ${advice}${partsHint(needs, search)}`,
    {
      relax: changes.join(' '),
    },
  );
}
