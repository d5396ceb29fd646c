import { type Command, Option } from 'commander';
import { range } from '../../algebra/integers';
import { invalid } from '../../errors';
import {
  type Forecast,
  type Format,
  formatNamed,
  isLrcd,
  ListSite,
  PlacesSite,
  retrofitOf,
  type Site,
  type StoredFile,
  type StoredObject,
  type Summary,
  type Target,
  type Task,
  USUAL_GROUPS,
} from '../../objects';
import type { Codec } from '../../stripe/codec';
import { type Outcome, runOnEach } from '../many';
import { placeAt } from '../places';
import { setAction } from '../report';
import { addSiteOptions, filesAt, isPattern, settingsOf, type SiteOptions, unitSize } from '../sites';
import { shardList } from '../text';
import { wholeNumber } from '../values';
import { conversionLines, meritsOf } from './convert-report';
import { problemLines, problemsJson, quietOption, UNCHECKED } from './object-report';

interface Options extends SiteOptions {
  readonly to?: string;
  readonly localGroups?: number;
  readonly toFormat?: string;
  readonly toUnit?: number;
  readonly output?: string[];
  readonly dryRun?: boolean;
  readonly force?: boolean;
}

/** --output names every file, or only those that the old code lacks. */
function filesFor(
  output: readonly string[],
  n: number,
  keepable: Parameters<Target['site']>[0],
  task: Task,
): StoredFile[] {
  const given = filesAt(output, n, task);
  if (!keepable || given.length === n) return given;
  const lacking = keepable.filter((file) => !file).length;
  if (given.length === lacking) return keepable.map((file) => file ?? given.shift()!);
  const message = `give --output for each of the ${lacking} new shards or for all ${n}, not ${given.length} times`;
  throw invalid('WRONG_COUNT', message, { value: given.length, n });
}

/** Where the new encoding goes. Only in places may --force replace anything. */
function destination(
  from: Site,
  words: readonly string[],
  format: Format,
  n: number,
  { output, force }: Options,
  task: Task,
): Pick<Target, 'site' | 'overwrite'> {
  const namesFiles =
    format.name === 'lrcd1' && output !== undefined && (isPattern(output) || output.length === n);
  if (isLrcd(format) && !namesFiles && !(from instanceof ListSite && isLrcd(from.format))) {
    const places =
      output?.map((folder) => placeAt(folder, task)) ??
      (from instanceof PlacesSite ? from.places : undefined);
    if (!places) throw invalid('MISSING_OUTPUT', '--output must name a folder for the shards');
    return { site: () => new PlacesSite(places, task, {}, format), overwrite: force };
  }
  // A volume knows where added shards belong.
  if (!output && format === from.format && !(from instanceof ListSite)) {
    return { site: () => from, overwrite: force };
  }
  const names = output ?? (from instanceof ListSite && isPattern(words) ? words : undefined);
  if (!names) {
    throw invalid('MISSING_OUTPUT', 'give --output once for each new shard file, or once with %d in it');
  }
  return { site: (keepable) => new ListSite(format, filesFor(names, n, keepable, task), {}, task) };
}

async function targetOf(
  from: Site,
  words: readonly string[],
  { code: old }: Summary,
  options: Options,
  task: Task,
): Promise<Target> {
  const format = options.toFormat === undefined ? from.format : formatNamed(options.toFormat);
  const isSameCode = options.toFormat !== undefined && options.localGroups === undefined;
  const name = options.to ?? (isSameCode ? old.name : retrofitOf(old, options.localGroups));
  if (name === undefined) {
    throw invalid(
      'MISSING_CODE',
      'the present code is no Reed-Solomon code that retrofit takes, so give --to',
      { field: 'to' },
    );
  }
  const { code, unit } = settingsOf(format, { code: name, unit: options.toUnit });
  const codec = await task.codecOf(code!);
  return { format, codec, unit, ...destination(from, words, format, codec.code.n, options, task) };
}

/** What an operator should know before old shards go. */
function lossWarnings(
  site: Site,
  { givenUp, homes }: Forecast,
  { code, programs }: Codec,
  force = false,
): string[] {
  if (givenUp.length === 0 || !(site instanceof PlacesSite)) return [];
  const fatal = site.places.filter((place) => {
    const held = range(code.n).filter((shard) => homes[shard].startsWith(place.file('shard-').location));
    return site.places.length > 1 && programs.unrecoverable(held, held).length > 0;
  });
  return [
    ...(force
      ? []
      : [`in place, this replaces or removes ${shardList(givenUp)} of the old code, which needs --force`]),
    ...fatal.map(({ location }) => `under the new code, the file does not survive the loss of ${location}`),
  ];
}

async function convert(
  object: StoredObject,
  words: readonly string[],
  options: Options,
  task: Task,
): Promise<Outcome> {
  const { site } = object;
  const { dryRun = false } = options;
  let target: Target | undefined;
  const chosen = async (from: Summary): Promise<Target> =>
    (target ??= await targetOf(site, words, from, options, task));
  const forecast = await object.forecast(chosen);
  const merits = [await task.codecOf(forecast.from.code.name), target!.codec].map(meritsOf);
  const warnings = lossWarnings(site, forecast, target!.codec, options.force);
  const json = {
    ...(site instanceof PlacesSite ? {} : { object: site.label }),
    dryRun,
    from: merits[0],
    to: merits[1],
  };
  if (dryRun) {
    const { kept, read, written, bytesRead, bytesWritten } = forecast;
    const lines = conversionLines(merits, forecast, false);
    return {
      word: 'planned',
      json: { ...json, kept, read, written, bytesRead, bytesWritten },
      lines,
      warnings: [...warnings, ...task.warnings],
    };
  }

  const start = { ...task.bytes };
  const report = await object.recode(chosen);
  const { kept, read, written, format, settings, code, verified, failure } = report;
  const cost = {
    kept,
    read,
    written,
    bytesRead: task.bytes.read - start.read,
    bytesWritten: task.bytes.written - start.written,
  };
  const found = {
    ...report,
    notes: [],
    problems: report.problems.filter(({ fault }) => fault !== 'misplaced'),
  };
  const advice = kept.length > 0 ? 'Run lrcd repair --scrub, for these:' : 'It worked round these:';
  return {
    word: 'converted',
    json: {
      ...json,
      ...cost,
      format,
      ...settings,
      n: code.n,
      k: code.k,
      verified,
      problems: problemsJson(site, found),
    },
    lines: [
      ...conversionLines(merits, cost, true),
      ...(found.problems.length > 0 ? [advice, ...problemLines(site, found)] : []),
    ],
    warnings: [...warnings, ...report.warnings, ...(verified ? [] : [UNCHECKED])],
    failure,
  };
}

export function addConvertCommand(program: Command): void {
  const command = program
    .command('convert')
    .description(
      'Gives stored shards another code, and keeps every shard that both codes have. Without --to, it adds local ' +
        'repair to Reed-Solomon. It is safe to kill, and to run again.',
    )
    .argument(
      '<places...>',
      'the places that lrcd encode filled, a folder of SeaweedFS, or shard files with --format',
    )
    .option('--to <code>', 'the new code')
    .addOption(
      new Option('--local-groups <count>', `in place of --to: the shards to add (default: ${USUAL_GROUPS})`)
        .argParser(wholeNumber)
        .conflicts('to'),
    )
    .option(
      '-o, --output <place>',
      'where to write: a place, a new shard file or a name with %d; repeat it for several (default: beside the old shards)',
      (place: string, earlier: string[] = []) => [...earlier, place],
    )
    .option('--to-format <name>', 'write another format; by itself, with the same code')
    .option('--to-unit <bytes>', 'the unit of the new shards', unitSize)
    .option('-n, --dry-run', 'only say what would be read, written and gained')
    .option(
      '-f, --force',
      'replace the shards of lrcd that the new code, or this version of a volume, does not have',
    );
  addSiteOptions(command).addOption(quietOption());
  const examples = `
    lrcd convert reed-solomon.lrcd --dry-run
    lrcd convert photo.jpg.lrcd --to lrc:n=15,k=8,r=4 -o new.lrcd
    lrcd convert /srv/seaweed/volumes
    lrcd convert --format raw --code reedSolomon:n=14,k=10,matrix=vandermonde shards/%d`;

  setAction<Options>(command, examples, (_, options, progress) =>
    runOnEach(
      command.args,
      options,
      progress,
      (object, task) => convert(object, command.args, options, task),
      false,
    ),
  );
}
