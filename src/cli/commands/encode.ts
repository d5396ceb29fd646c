import { basename } from 'node:path';
import { isatty } from 'node:tty';
import type { Command } from 'commander';
import { range } from '../../algebra/integers';
import { invalid, LrcdError } from '../../errors';
import {
  codeFor,
  formatNamed,
  isLrcd,
  isUrl,
  PlacesSite,
  shown,
  type Spread,
  spreadOver,
  StoredObject,
  type Task,
} from '../../objects';
import { openInput } from '../input';
import { placeAt, withTask } from '../places';
import { type Result, setAction } from '../report';
import { addUnitOption, FOREIGN_FORMATS, isPattern, listAt } from '../sites';
import { counted, formatBytes, shardList, shortName, table } from '../text';
import { byteCount, readCode } from '../values';
import { FOLDER_SUFFIX, objectJson, quietOption, sharedDeviceWarnings } from './object-report';

const MAX_STRIPE_SIZE = 256 << 20;

interface Options {
  readonly code?: string;
  readonly output?: string[];
  readonly format: string;
  readonly stripeSize?: number;
  readonly unit?: number;
  readonly length?: number;
  readonly force?: boolean;
}

function survivalLine({ survived, fatal }: Spread, places: readonly string[]): string {
  if (places.length === 1) {
    return 'It is in one place, and does not survive the loss of that; repeat --output to spread it.';
  }
  if (survived > 0) return `It survives the loss of any ${survived} of the ${places.length} places.`;
  const names = (list: readonly number[]): string => list.map((place) => places[place]).join(' or ');
  const safe = range(places.length).filter((place) => !fatal.includes(place));
  return `It does not survive the loss of ${names(fatal)}${safe.length > 0 ? `, only that of ${names(safe)}` : ''}.`;
}

async function encodeToPlaces(
  file: string | undefined,
  folders: string[],
  options: Options,
  task: Task,
): Promise<Result> {
  const { stripeSize, force: overwrite } = options;
  const codec = await task.codecOf(
    options.code === undefined ? codeFor(folders.length) : readCode(options.code),
  );
  const site = new PlacesSite(
    folders.map((folder) => placeAt(folder, task)),
    task,
    {},
    formatNamed(options.format),
  );
  const spread = spreadOver(codec.code, folders.length);
  const name = basename(shown(file ?? ''));
  const report = await new StoredObject(site, task).write(await openInput(file, task), {
    codec,
    name,
    stripeSize,
    overwrite,
    mustBeNew: true,
  });

  const { n, distance } = codec.code;
  const [losses, places] = [distance.lower - 1, site.places.map(({ location }) => location)];
  const held = places.map((place, at) => ({
    place,
    shards: range(n).filter((shard) => spread.placement[shard] === at),
  }));
  const uses = held.flatMap(({ place, shards }) =>
    shards.map((shard) => ({ place, device: report.homes[shard]!.device })),
  );
  return {
    json: {
      ...objectJson(site, report),
      shardFileSize: report.fileSize,
      losses,
      places: held,
      placeLosses: spread.survived,
      fatalPlaces: spread.fatal.map((place) => places[place]),
      setAside: report.setAside.map((kept) => kept.name),
    },
    lines: [
      `Encoded ${formatBytes(report.settings.length)} into ${places.length > 1 ? counted(places.length, 'place') : places[0]}: ` +
        `${counted(n, 'shard')} of ${formatBytes(report.fileSize)}.`,
      ...(places.length > 1
        ? table(
            held.map(({ place, shards }) => [place, shardList(shards)]),
            '  ',
          )
        : []),
      `The code is ${shortName(codec.code.name)}. ` +
        (losses > 0
          ? `Any ${counted(losses, 'shard')} can be lost.`
          : 'It may not survive the loss of one shard.'),
      survivalLine(spread, places),
    ],
    warnings: [...sharedDeviceWarnings(uses), ...report.warnings],
    failure: report.failure,
  };
}

async function encodeToList(file: string | undefined, options: Options, task: Task): Promise<Result> {
  const { format, output, length } = options;
  if (options.stripeSize !== undefined) {
    throw invalid('BAD_USAGE', `--format ${format} takes --unit, not --stripe-size`);
  }
  if (!output) {
    throw invalid('MISSING_OUTPUT', 'give --output once for each shard file, or once with %d in it');
  }
  const site = await listAt(output, options, task);
  if (!site.settings.code) {
    throw invalid('MISSING_CODE', `--format ${format} needs --code`, { field: 'code' });
  }
  const input = await openInput(file, task);
  if (input.length !== undefined && input.length !== (length ?? input.length)) {
    throw invalid('LENGTH_MISMATCH', `--length is ${length}, but the source has ${input.length} bytes`);
  }
  const codec = await task.codecOf(site.settings.code);
  const report = await new StoredObject(site, task)
    .write(input, { codec, overwrite: options.force })
    .catch((error: unknown) => {
      if (!(error instanceof LrcdError)) throw error;
      throw new LrcdError(
        error.status,
        error.reason,
        error.message.replace(/set overwrite$/, 'add --force'),
        error.metadata,
      );
    });
  const { settings, warnings, failure } = report;
  return {
    json: { ...objectJson(site, report), locations: site.files.map(({ location }) => location) },
    lines: [
      `Encoded ${formatBytes(settings.length)} into ${counted(site.files.length, 'shard')}. To read them, give:`,
      `  --format ${report.format} --code ${shortName(settings.code)} --length ${settings.length} --unit ${settings.unit}`,
    ],
    warnings,
    failure,
  };
}

export function addEncodeCommand(program: Command): void {
  const command = program
    .command('encode')
    .description(
      'Splits a file into shard files, and spreads them over one or more places, each with a manifest.',
    )
    .argument('[file]', 'the file or s3:// URL to encode; standard input if it is - or left out')
    .option(
      '-c, --code <name>',
      `the code (default: ${codeFor(1)}; for several places, a cheap one that survives losing any one)`,
    )
    .option(
      '-o, --output <place>',
      `a folder or s3:// URL to fill; repeat it for several (default: FILE${FOLDER_SUFFIX})`,
      (place: string, earlier: string[] = []) => [...earlier, place],
    )
    .option(
      '--format <name>',
      `lrcd; lrcd1 for readers that know only version 1; or ${FOREIGN_FORMATS.join(', ')}, where --output names each shard file, or has %d`,
      'lrcd',
    )
    .option(
      '--stripe-size <bytes>',
      'bytes of the file in each stripe (default: 64KiB for each data shard)',
      byteCount,
    )
    .option('-f, --force', 'replace an earlier encoding')
    .option('--length <bytes>', 'refuse a file of any other length; not for lrcd and lrcd1', byteCount)
    .addOption(quietOption());
  addUnitOption(command);
  const examples = `
    lrcd encode photo.jpg
    lrcd encode photo.jpg -o usb1/photo -o usb2/photo -o usb3/photo
    lrcd encode photo.jpg --code pyramid:k=12,localGroups=2,globalParities=2 -o shards
    tar -c photos | lrcd encode -o photos.tar.lrcd`;

  setAction<Options>(command, examples, async (argument, options, progress) => {
    const { output, stripeSize } = options;
    const file = argument === '-' ? undefined : argument;
    if (argument === undefined && isatty(0)) {
      throw invalid('MISSING_INPUT', 'name a file to encode, or pipe one in');
    }
    if (!isLrcd(formatNamed(options.format))) {
      return withTask(progress, (task) => encodeToList(file, options, task));
    }
    if (output && isPattern(output) && command.getOptionValueSource('format') === 'cli') {
      const message = `with --format ${options.format}, --output names a place, and %d stands for nothing; give a folder`;
      throw invalid('BAD_OUTPUT', message);
    }
    if ((options.unit ?? options.length) !== undefined) {
      throw invalid(
        'BAD_USAGE',
        '--unit and --length are for the formats of other systems; see --stripe-size',
      );
    }
    const folders = output ?? [file === undefined || isUrl(file) ? '' : file + FOLDER_SUFFIX];
    if (folders.includes('') || folders.includes('-')) {
      throw invalid('MISSING_OUTPUT', '--output must name a folder for the shards');
    }
    if (stripeSize !== undefined && (stripeSize < 1 || stripeSize > MAX_STRIPE_SIZE)) {
      throw invalid(
        'BAD_STRIPE_SIZE',
        `--stripe-size must be from 1 to ${MAX_STRIPE_SIZE}, not ${stripeSize}`,
      );
    }
    return withTask(progress, (task) => encodeToPlaces(file, folders, options, task));
  });
}
