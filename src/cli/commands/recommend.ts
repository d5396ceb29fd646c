import { type Command, Option } from 'commander';
import { recommendCode } from '../../advice/recommend';
import {
  Objective,
  type Recommendation,
  RecommendCodeRequest,
  type RecommendCodeResponse,
} from '../../gen/lrcd/v1/advice';
import { setAction } from '../report';
import { rounded, shortName, table, wrapped } from '../text';
import { decimal, readCode, wholeNumber } from '../values';
import {
  addBudgetOptions,
  addSiteOptions,
  budgetOf,
  type BudgetOptions,
  comparisonLines,
  domainLosses,
  figureText,
  inFlags,
  ninesText,
  PART_READS,
  percent,
  replyJson,
  type SiteOptions,
  withFlagErrors,
} from './api-report';

const OBJECTIVES = {
  overhead: Objective.OBJECTIVE_OVERHEAD,
  'repair-reads': Objective.OBJECTIVE_REPAIR_READS,
  losses: Objective.OBJECTIVE_LOSSES,
  'cross-zone-reads': Objective.OBJECTIVE_CROSS_ZONE_READS,
  'two-loss-reads': Objective.OBJECTIVE_TWO_LOSS_READS,
};

type Options = BudgetOptions &
  SiteOptions &
  Partial<Omit<RecommendCodeRequest, 'objective'>> & { objective?: keyof typeof OBJECTIVES };

type Cell = string | number;

function cells(entry: Recommendation, hasParts: boolean): Record<string, Cell> {
  const { n, k, overhead, losses, averageRepairReads, maxRepairCost, twoLossReads, durability, placement } =
    entry;
  const zones = placement?.zones;
  return {
    n,
    k,
    Overhead: rounded(overhead, 3),
    Losses: losses,
    Reads: `${rounded(averageRepairReads)}, ${rounded(maxRepairCost)}`,
    ...(hasParts && { Contacted: rounded(entry.averageContacted), Ranges: rounded(entry.averageRanges) }),
    'Two lost': figureText(twoLossReads),
    ...(zones &&
      zones.count > 1 && {
        'Cross-zone': `${figureText(zones.crossingReads)}, ${figureText(zones.crossingSums)}`,
      }),
    Nines: ninesText(durability!.nines),
    ...(placement && { Survives: domainLosses(placement) }),
    Code: shortName(entry.code),
  };
}

function replyLines(command: Command, reply: RecommendCodeResponse): string[] {
  const { recommendations, baseline, present, assumed, objective } = reply;
  const ranked = recommendations.map((entry, i): [string, Recommendation] => [`${i + 1}`, entry]);
  const beside: [string, Recommendation] = present ? ['Now', present] : ['RS', baseline!];
  const hasParts = [...ranked, beside].some(([, { parts }]) => parts > 1);
  const head = Object.keys(cells(beside[1], hasParts));
  const [aim] = Object.entries(OBJECTIVES).find(([, value]) => value === objective)!;
  const zones = recommendations[0].placement?.zones;
  const legend = [
    `Ranked by ${aim.replace(/-(?=reads)/, ' ')}${zones ? ', with codes that survive a zone or a rack first' : ''}.`,
    'Reads are the mean and the most for one lost shard; Two lost is the mean for two.',
    hasParts &&
      `${PART_READS} Contacted and Ranges are the mean shards and separate ranges of bytes for one loss.`,
    head.includes('Cross-zone') &&
      'Cross-zone is the mean reads from other zones for one, then the same with partial sums.',
    'Brackets hold the 95% interval of a sampled figure.',
    present ? 'Now is the present code.' : 'RS is Reed-Solomon, for comparison.',
  ];
  const crosses = zones && zones.crossingShare > 0.5 && objective !== Objective.OBJECTIVE_CROSS_ZONE_READS;
  return [
    ...table([
      ['', ...head],
      ...[...ranked, beside].map(([label, entry]) => [label, ...Object.values(cells(entry, hasParts))]),
    ]),
    '',
    ...wrapped(legend.filter(Boolean).join(' ')),
    ...(assumed ? [`From the present code: ${inFlags(command, assumed)}.`] : []),
    ...(crosses
      ? [
          `Code 1 sends ${percent(zones.crossingShare)} of its repair reads across zones. To send fewer, try --objective cross-zone-reads.`,
        ]
      : []),
    ...beside[1].unmet.map((sentence) => `${beside[0]}: ${inFlags(command, sentence)}`),
    ...ranked.flatMap(([label, { comparison }]) =>
      comparison ? ['', `${label} against the present code:`, ...comparisonLines(comparison)] : [],
    ),
  ];
}

export function addRecommendCommand(program: Command): void {
  const command = program
    .command('recommend')
    .description(
      'Ranks the codes that meet the constraints, beside the present code or plain Reed-Solomon. --present is enough ' +
        'by itself. Otherwise give --nodes or -n, and any one of --losses, --max-overhead, -k and the limits on reads.',
    )
    .option(
      '--present <code>',
      'the code in use now: shows what each code gains and loses, and what converting costs',
    )
    .option('--nodes <count>', 'nodes that can each hold one shard', wholeNumber)
    .option('-n, --n <shards>', 'exactly this many shards', wholeNumber)
    .option('-k, --k <shards>', 'exactly this many data shards', wholeNumber)
    .option('--max-overhead <ratio>', 'the most bytes stored for each byte of data, such as 1.5', decimal)
    .option('--losses <count>', 'lost shards to survive (default: as the present code, or 2)', wholeNumber)
    .option('--max-repair-reads <count>', 'the most shards read to repair one, whole or in part', wholeNumber)
    .option('--max-repair-cost <sizes>', 'the most bytes read to repair one, in shard sizes', decimal)
    .option('--data-repair-only', 'apply those two limits to data shards only')
    .option('--whole-shards', 'leave out the codes that read parts of shards')
    .option('--max-cross-zone-reads <mean>', 'the most shards read from other zones to repair one', decimal)
    .option('--max-two-loss-reads <mean>', 'the most shards read to repair two', decimal)
    .option('--zone-losses <count>', 'lost zones to survive', wholeNumber)
    .option('--rack-losses <count>', 'lost racks to survive', wholeNumber)
    .addOption(
      new Option(
        '--objective <aim>',
        'what to rank by; by default repair-reads when only space is limited, and otherwise overhead',
      ).choices(Object.keys(OBJECTIVES)),
    )
    .option('--limit <count>', 'the longest list (default: 5)', wholeNumber);
  const examples = `
    lrcd recommend --nodes 16 --max-overhead 1.6 --losses 3
    lrcd recommend --nodes 18 --max-repair-reads 5 --zones 3 --zone-losses 1
    lrcd recommend --present reedSolomon:n=14,k=10 --nodes 40 --zones 3 --objective cross-zone-reads`;

  setAction<Options>(addBudgetOptions(addSiteOptions(command)), examples, (_, options) => {
    const objective = options.objective && OBJECTIVES[options.objective];
    const present = options.present && readCode(options.present);
    const request = RecommendCodeRequest.fromPartial({
      ...options,
      objective,
      present,
      failureModel: options,
    });
    const reply = withFlagErrors(command, () => recommendCode(request, budgetOf(options)));
    return { json: replyJson('recommendCode', reply), lines: replyLines(command, reply) };
  });
}
