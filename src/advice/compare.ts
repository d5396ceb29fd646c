/** What a code gains and loses against the present one, and what moving to it costs. */
import type { Budget } from '../code/budget';
import { planConversion, sharesData } from '../code/convert';
import type { LinearCode } from '../code/linear-code';
import { LrcdError } from '../errors';
import { constructCode } from '../families/construct';
import type {
  Comparison,
  ConversionCost,
  Durability,
  Figure,
  Measure,
  Placement,
} from '../gen/lrcd/v1/advice';
import { overheadOf } from '../stripe/layout';
import { exactly, worded } from './losses/figures';

/** What has been measured of a code. */
export interface Measured {
  readonly code: LinearCode;
  readonly oneLossReads?: Figure;
  readonly contacted?: Figure;
  readonly ranges?: Figure;
  readonly twoLossReads?: Figure;
  readonly durability: Durability;
  readonly placement?: Placement;
}

interface Trait {
  readonly label: string;
  readonly better: 'less' | 'more';
  readonly decimals?: number;
  /** Between codes without parts, it would only repeat the reads. */
  readonly needsParts?: true;
  of(measured: Measured): Figure | number | undefined;
}

/** With one rack in each zone, the racks would only repeat the zones. */
function ownRacks({ placement }: Measured): Placement['racks'] {
  return placement?.racks?.count === placement?.zones?.count ? undefined : placement?.racks;
}

const TRAITS: readonly Trait[] = [
  { label: 'overhead', better: 'less', decimals: 3, of: ({ code }) => overheadOf(code) },
  { label: 'shards in a stripe', better: 'less', of: ({ code }) => code.n },
  { label: 'losses survived', better: 'more', of: ({ code }) => code.distance.lower - 1 },
  { label: 'zone losses survived', better: 'more', of: ({ placement }) => placement?.zones?.lossesSurvived },
  { label: 'rack losses survived', better: 'more', of: (each) => ownRacks(each)?.lossesSurvived },
  { label: 'reads for one loss', better: 'less', of: ({ oneLossReads }) => oneLossReads },
  {
    label: 'shards contacted for one loss',
    better: 'less',
    needsParts: true,
    of: ({ contacted }) => contacted,
  },
  { label: 'ranges read for one loss', better: 'less', needsParts: true, of: ({ ranges }) => ranges },
  { label: 'reads for two losses', better: 'less', of: ({ twoLossReads }) => twoLossReads },
  { label: 'reads across zones', better: 'less', of: ({ placement }) => placement?.zones?.crossingReads },
  { label: 'sums across zones', better: 'less', of: ({ placement }) => placement?.zones?.crossingSums },
  { label: 'reads across racks', better: 'less', of: (each) => ownRacks(each)?.crossingReads },
  { label: 'nines', better: 'more', decimals: 1, of: ({ durability }) => durability.nines },
];

/** Builds the code that a request names as `present`, and says so if the name is at fault. */
export function presentCode(name: string | undefined, budget: Budget): LinearCode | undefined {
  if (!name) return undefined;
  try {
    return constructCode(name, budget);
  } catch (error) {
    if (!(error instanceof LrcdError)) throw error;
    const { status, reason, message, metadata } = error;
    throw new LrcdError(status, reason, `the present code: ${message}`, { ...metadata, field: 'present' });
  }
}

/** Undefined where the data must be decoded and encoded again. */
function directConversion(
  from: LinearCode,
  to: LinearCode,
  budget: Budget,
): ReturnType<typeof planConversion> | undefined {
  try {
    return sharesData(from, to) ? planConversion(from, to, budget) : undefined;
  } catch (error) {
    // Two counts of parts may have too large a common multiple.
    if (error instanceof LrcdError && error.metadata.parts) return undefined;
    throw error;
  }
}

function conversionCost(from: LinearCode, to: LinearCode, budget: Budget): ConversionCost {
  const plan = directConversion(from, to, budget);
  const [read, written] = [plan?.read.length ?? from.k, plan?.written.length ?? to.n];
  return {
    reencode: !plan,
    kept: to.n - written,
    read,
    written,
    readPerByte: (read * overheadOf(from)) / from.n,
    writtenPerByte: (written * overheadOf(to)) / to.n,
  };
}

/** Groups go on saving reads after a second loss, and parts may not. The mean for two losses does not show that. */
function secondLoss({ code }: Measured, present: Measured): string[] {
  if (code.parts === 1 || code.levels.length > 0 || present.code.parts > 1) return [];
  return [`a second loss costs up to k=${code.k} reads, as under Reed-Solomon`];
}

function measure(
  { label, better, decimals = 2, of }: Trait,
  candidate: Measured,
  present: Measured,
): Measure[] {
  const [own, other] = [of(candidate), of(present)].map((each) =>
    typeof each === 'number' ? exactly(each) : each,
  );
  if (!own || !other) return [];
  const [ownText, otherText] = [own, other].map((figure) =>
    worded(figure, (value) => `${Number(value.toFixed(decimals))}`),
  );
  const [less, more] = [own.high < other.low, own.low > other.high];
  const change = !less && !more ? 'undecided' : less === (better === 'less') ? 'gain' : 'drawback';
  return [
    { label, present: otherText, candidate: ownText, verdict: ownText === otherText ? 'same' : change },
  ];
}

export function compare(candidate: Measured, present: Measured, budget: Budget): Comparison {
  const hasParts = candidate.code.parts > 1 || present.code.parts > 1;
  const measures = TRAITS.filter(({ needsParts }) => hasParts || !needsParts).flatMap((trait) =>
    measure(trait, candidate, present),
  );
  const [gains, drawbacks, undecided] = ['gain', 'drawback', 'undecided'].map((kind) =>
    measures
      .filter(({ verdict }) => verdict === kind)
      .map((each) => `${each.label}: ${each.candidate} instead of ${each.present}`),
  );
  drawbacks.push(...secondLoss(candidate, present));
  const conversion = conversionCost(present.code, candidate.code, budget);
  return { gains, drawbacks, undecided, conversion, measures };
}
