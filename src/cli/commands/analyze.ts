import type { Command } from 'commander';
import { analyzeCode } from '../../advice/analyze';
import { largest, range } from '../../algebra/integers';
import { groupBy } from '../../algebra/lists';
import { invalid } from '../../errors';
import { constructCode } from '../../families/construct';
import {
  AnalyzeCodeRequest,
  type AnalyzeCodeResponse,
  type Durability,
  type LossAnalysis,
  type Placement,
} from '../../gen/lrcd/v1/advice';
import { setAction } from '../report';
import { formatBytes, rounded, runs, shardList, shortName, table, wrapped } from '../text';
import { joinNames, numberList, readCode, wholeNumber } from '../values';
import {
  addBudgetOptions,
  addSiteOptions,
  budgetOf,
  type BudgetOptions,
  CODE_HELP,
  comparisonLines,
  distanceText,
  domainLosses,
  figureText,
  ninesText,
  PART_READS,
  percent,
  replyJson,
  type SiteOptions,
  withFlagErrors,
} from './api-report';

const MOST_CODES = 8;

type Options = BudgetOptions & SiteOptions & Partial<AnalyzeCodeRequest>;

function lossLines(analyses: readonly LossAnalysis[], hasParts: boolean): string[] {
  const ifParts = <T>(...cells: T[]): T[] => (hasParts ? cells : []);
  const rows = analyses.map(({ losses, recoverable, averageReads, maxCost, local, ...more }) => [
    losses,
    figureText(recoverable, percent),
    figureText(averageReads),
    averageReads ? `${rounded(maxCost)}${averageReads.exact ? '' : ' seen'}` : '-',
    ...ifParts(figureText(more.averageContacted), figureText(more.averageRanges)),
    figureText(local, percent),
  ]);
  const head = ['Losses', 'Repairable', 'Mean reads', 'Most reads', ...ifParts('Shards contacted', 'Ranges')];
  return table([[...head, 'Repaired locally'], ...rows]);
}

const INTERVALS = 'Brackets hold the 95% interval of a sampled figure.';

function modelText({ model }: Durability): string {
  const { annualFailureRate, repairHours, repairBandwidth, deviceBytes, urgentRepairHours } = model!;
  const times = [
    (repairHours || !repairBandwidth) && `${repairHours} hours`,
    repairBandwidth &&
      `the time to read its helpers, of ${formatBytes(deviceBytes!)} each, at ${formatBytes(repairBandwidth)}/s`,
  ];
  return (
    `failures to be independent, at ${annualFailureRate} a year for each device, and a repair to take ` +
    times.filter(Boolean).join(' plus ') +
    (urgentRepairHours ? `, or ${urgentRepairHours} hours when several shards are lost.` : '.')
  );
}

function durabilityLines(durability: Durability): string[] {
  const { nines, guaranteedNines, mttdlYears, singleRepairHours } = durability;
  const single =
    singleRepairHours === undefined
      ? ''
      : ` One lost shard is back in about ${rounded(singleRepairHours)} hours.`;
  return wrapped(
    `Durability: ${ninesText(nines)} nines a year, and ${rounded(guaranteedNines, 1)} from the distance alone; ` +
      `${nines!.exact ? '' : 'an estimated '}${mttdlYears.toExponential(1)} years to data loss. ` +
      `That takes ${modelText(durability)}${single}`,
  );
}

function placementLines(placement: Placement): string[] {
  const { shardZones, shardRacks, zones, racks } = placement;
  const rows = groupBy(shardRacks.keys(), (shard) => shardRacks[shard])
    .sort(([a], [b]) => shardRacks[a] - shardRacks[b])
    .map((shards) => [`rack ${shardRacks[shards[0]]}`, `zone ${shardZones[shards[0]]}`, shardList(shards)]);
  const lines = [
    '',
    `Placement: it survives the loss of any ${domainLosses(placement)}.`,
    ...table(rows, '  '),
  ];
  for (const [kind, domains] of Object.entries({ zones, racks })) {
    if (!domains || (kind === 'racks' && domains.count === zones?.count)) continue;
    const { crossingReads, crossingSums, crossingShare, fatal } = domains;
    lines.push(
      `Reads across ${kind} for one repair: ${figureText(crossingReads)}, which is ${crossingReads!.exact ? '' : 'about '}${percent(crossingShare)} of all. With partial sums: ${figureText(crossingSums)}.`,
    );
    if (fatal.length > 0) lines.push(`Losing any one of these ${kind} loses data: ${runs(fatal)}.`);
  }
  return lines;
}

function aloneLines(reply: AnalyzeCodeResponse): string[] {
  const { code, n, k, parts, distance, losses, durability, placement } = reply;
  return [
    `${shortName(code)}: ${n} shards, ${k} of data, distance ${distanceText(distance!)}`,
    '',
    ...lossLines(losses, parts > 1),
    `Reed-Solomon reads ${k}. ${INTERVALS}`,
    ...(parts > 1 ? [`Each shard has ${parts} parts. ${PART_READS}`] : []),
    '',
    ...durabilityLines(durability!),
    ...(placement ? placementLines(placement) : []),
  ];
}

function sideBySideLines(replies: readonly AnalyzeCodeResponse[]): string[] {
  const letters = replies.map((_, i) => String.fromCharCode(65 + i));
  const row = (label: string, cell: (reply: AnalyzeCodeResponse) => string | number): (string | number)[] => [
    label,
    ...replies.map(cell),
  ];
  const depths = range(largest(replies.map(({ losses }) => losses.length)));
  const [{ placement, durability }] = replies;
  const hasParts = replies.some(({ parts }) => parts > 1);
  const kinds = (['zones', 'racks'] as const).filter(
    (kind) => placement && placement[kind]!.count > (kind === 'racks' ? placement.zones!.count : 1),
  );
  return [
    ...replies.map(({ code }, i) => `${letters[i]}  ${shortName(code)}`),
    '',
    ...table([
      ['', ...letters],
      row('Shards, of data', ({ n, k }) => `${n}, ${k}`),
      row('Distance', ({ distance }) => distanceText(distance!)),
      ...depths.map((i) =>
        row(`Repairable, ${i + 1} lost`, ({ losses }) => figureText(losses[i]?.recoverable, percent)),
      ),
      ...depths.map((i) =>
        row(`Mean reads, ${i + 1} lost`, ({ losses }) => figureText(losses[i]?.averageReads)),
      ),
      ...(hasParts
        ? [
            row('Shards contacted, 1 lost', ({ losses }) => figureText(losses[0].averageContacted)),
            row('Ranges, 1 lost', ({ losses }) => figureText(losses[0].averageRanges)),
          ]
        : []),
      row('Nines a year', (reply) => ninesText(reply.durability!.nines)),
      ...kinds.flatMap((kind) => [
        row(`Lost ${kind} survived`, (reply) => reply.placement![kind]!.lossesSurvived),
        row(`Reads across ${kind}`, (reply) => figureText(reply.placement![kind]!.crossingReads)),
        row('  with partial sums', (reply) => figureText(reply.placement![kind]!.crossingSums)),
      ]),
    ]),
    ...wrapped(`${hasParts ? `${PART_READS} ` : ''}${INTERVALS} The nines take ${modelText(durability!)}`),
    ...replies.flatMap(({ comparison }, i) =>
      comparison ? ['', `${letters[i]} against A:`, ...comparisonLines(comparison)] : [],
    ),
  ];
}

export function addAnalyzeCommand(program: Command): void {
  const command = program
    .command('analyze')
    .description(
      'Measures what 1, 2, 3... losses cost a code, how durable it is, and how it fits zones and racks. ' +
        'Several codes are shown side by side, and each is compared with the first.',
    )
    .argument('<code...>', CODE_HELP)
    .option('--max-losses <count>', 'report on 1 to this many losses', wholeNumber)
    .option('--samples <count>', 'loss patterns to try for each number of losses', wholeNumber)
    .option('--seed <number>', 'chooses the samples (default: 0)', wholeNumber)
    .option(
      '--shard-racks <list>',
      'a placement to judge: the rack of each shard, such as 0,1,2,0,1,2',
      numberList,
    );
  const examples = `
    lrcd analyze pyramid:k=12,localGroups=2,globalParities=2
    lrcd analyze lrc:n=15,k=8,r=4 --zones 3
    lrcd analyze reedSolomon:n=14,k=10 retrofit:k=10,parities=4,localGroups=2 --zones 3`;

  setAction<Options>(addBudgetOptions(addSiteOptions(command)), examples, (_, options) => {
    const names = joinNames(command.args);
    if (names.length > MOST_CODES) {
      throw invalid('WRONG_COUNT', `at most ${MOST_CODES} codes can be compared, not ${names.length}`);
    }
    if (names.length > 1 && options.shardRacks) {
      throw invalid('CONFLICTING_INPUT', '--shard-racks is the placement of one code, so name only one');
    }
    const codes = names.map((name) => constructCode(readCode(name), budgetOf(options)));
    const analyses = codes.map((code, i) => {
      const present = i > 0 ? codes[0].name : undefined;
      const request = AnalyzeCodeRequest.fromPartial({ ...options, present, failureModel: options });
      return withFlagErrors(command, () => analyzeCode(request, code, budgetOf(options)));
    });
    const replies = analyses.map((reply) => replyJson('analyzeCode', reply));
    return analyses.length === 1
      ? { json: replies[0], lines: aloneLines(analyses[0]) }
      : { json: { analyses: replies }, lines: sideBySideLines(analyses) };
  });
}
