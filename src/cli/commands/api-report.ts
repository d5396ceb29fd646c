/** What the commands that mirror an RPC share. */
import { type Command, Option } from 'commander';
import { worded } from '../../advice/losses/figures';
import { Budget, DEFAULT_WORK_LIMITS } from '../../code/budget';
import { LrcdError } from '../../errors';
import type { Comparison, FailureModel, Figure, Placement } from '../../gen/lrcd/v1/advice';
import type { Distance } from '../../gen/lrcd/v1/common';
import { writeJson } from '../../rest/json/writer';
import type { ResponseOf, UnaryName } from '../../service/api';
import { type Message, METHODS } from '../../service/calls/methods';
import { counted, rounded } from '../text';
import { byteCount, decimal, wholeNumber } from '../values';

export const CODE_HELP =
  'a code name, such as lrc:n=15,k=8,r=4; see lrcd families. A matrix may be a file, as in custom:generator=@G.csv';

export const PART_READS = 'Reads are in shard sizes: a shard that is read in part counts that share.';

/** The reply exactly as REST gives it. */
export function replyJson<M extends UnaryName>(method: M, reply: ResponseOf<M>): object {
  const { schema } = METHODS.find(({ key }) => key === method)!.reply;
  return JSON.parse([...writeJson(schema, reply as unknown as Message, () => undefined).pieces].join(''));
}

/** Rewrites the fields that a sentence of the API names as the command's flags: `maxLosses=3` as `--max-losses 3`. */
export function inFlags(command: Command, sentence: string): string {
  const words = /(?:failureModel\.)?(\w+)(?:=([\w.+]*\w))?/g;
  return sentence.replace(words, (whole, field: string, value: string | undefined, at: number) => {
    const option = command.options.find((each) => each.attributeName() === field);
    if (!option) return whole;
    // A name such as "racks" is also a plain word, unless it is the subject or is asked for.
    const isProse =
      value === undefined && /^[a-z]{2,}$/.test(field) && !/(^|give |needs )$/.test(sentence.slice(0, at));
    if (isProse) return whole;
    const flag = option.short ?? option.long!;
    if (option.isBoolean() && value === 'false') return `leaving out ${flag}`;
    return value === undefined || option.isBoolean() ? flag : `${flag} ${value}`;
  });
}

/** Runs a call of the API, and words its complaints about the request in the command's flags. */
export function withFlagErrors<T>(command: Command, call: () => T): T {
  try {
    return call();
  } catch (error) {
    if (!(error instanceof LrcdError && error.status === 'INVALID_ARGUMENT')) throw error;
    throw new LrcdError(error.status, error.reason, inFlags(command, error.message), error.metadata);
  }
}

export interface BudgetOptions {
  readonly workBudget: number;
  readonly maxWorkBytes: number;
}

export function addBudgetOptions(command: Command): Command {
  const { workBudget, maxWorkBytes } = DEFAULT_WORK_LIMITS;
  const work = new Option('--work-budget <operations>', 'the most work, in operations of about a nanosecond');
  const memory = new Option('--max-work-bytes <bytes>', 'the most memory for tables');
  return command
    .addOption(work.argParser(decimal).default(workBudget, workBudget.toExponential()))
    .addOption(memory.argParser(byteCount).default(maxWorkBytes, `${maxWorkBytes >> 20}MiB`));
}

export function budgetOf({ workBudget, maxWorkBytes }: BudgetOptions): Budget {
  return new Budget({ workBudget, maxWorkBytes });
}

export interface SiteOptions extends FailureModel {
  readonly zones?: number;
  readonly racks?: number;
}

export function addSiteOptions(command: Command): Command {
  return command
    .option('--zones <count>', 'zones to place the shards in', wholeNumber)
    .option('--racks <count>', 'racks in all zones together (default: one for each zone)', wholeNumber)
    .option('--annual-failure-rate <rate>', 'failures of one device in a year (default: 0.02)', decimal)
    .option(
      '--repair-hours <hours>',
      'mean time until a lost shard is back (default: 24, or 0 plus the reading time with --repair-bandwidth)',
      decimal,
    )
    .option(
      '--repair-bandwidth <bytes>',
      'read each second to rebuild one device; credits repairs that read less',
      byteCount,
    )
    .option('--device-bytes <bytes>', 'on one device, with --repair-bandwidth (default: 16TB)', byteCount)
    .option(
      '--urgent-repair-hours <hours>',
      'mean time for a stripe with several losses to get one back, if such stripes go first',
      decimal,
    );
}

export function distanceText({ lower, upper }: Distance): string {
  return lower === upper ? `${lower}` : `from ${lower} to ${upper}`;
}

export function figureText(figure: Figure | undefined, show: (value: number) => string = rounded): string {
  return figure ? worded(figure, show) : '-';
}

export function ninesText(nines: Figure | undefined): string {
  return figureText(nines, (value) => rounded(value, 1));
}

export function comparisonLines({ gains, drawbacks, undecided, conversion }: Comparison): string[] {
  const { reencode, kept, read, written, readPerByte, writtenPerByte } = conversion!;
  const how = reencode ? 'encodes the data again' : `keeps ${counted(kept, 'shard')}`;
  return [
    ...gains.map((text) => `+ ${text}`),
    ...drawbacks.map((text) => `- ${text}`),
    ...undecided.map((text) => `? ${text}, too close to tell`),
    `Converting ${how}, reads ${read} and writes ${written}: ${rounded(readPerByte)} and ${rounded(writtenPerByte)} times the size of the data.`,
  ].map((line) => `  ${line}`);
}

/** Rounds down, so that only a certainty reads as 100%. */
export function percent(share: number): string {
  return `${Math.floor(share * 1e4 + 1e-9) / 100}%`;
}

export function domainLosses({ zones, racks }: Placement): string {
  const kinds = Object.entries({ zones, racks }).filter(([, domains]) => domains !== undefined);
  // With one rack in each zone, the racks would only repeat the zones.
  return kinds
    .slice(0, zones?.count === racks?.count ? 1 : 2)
    .map(([kind, domains]) => `${domains!.lossesSurvived} of ${domains!.count} ${kind}`)
    .join(', ');
}
