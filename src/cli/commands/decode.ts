import { basename, relative, resolve } from 'node:path';
import type { Command } from 'commander';
import { invalid } from '../../errors';
import { isUrl, PlacesSite, type Range, shown, StoredObject, type Task } from '../../objects';
import { decodeInto, standardStream } from '../output';
import { folderOf, withTask } from '../places';
import { type Result, setAction } from '../report';
import { addSiteOptions, PLACES_HELP, type SiteOptions, subjectsOf } from '../sites';
import { formatBytes } from '../text';
import { byteCount } from '../values';
import {
  findingsJson,
  FOLDER_SUFFIX,
  problemLines,
  quietOption,
  readingJson,
  readingLine,
  UNCHECKED,
} from './object-report';

interface Options extends SiteOptions {
  readonly output?: string;
  readonly offset?: number;
  readonly count?: number;
  readonly force?: boolean;
}

function rangeIn({ offset = 0, count, ...rest }: Options, total: number): Range {
  const length = count ?? (rest.format === undefined ? rest.length : undefined);
  if (offset + (length ?? 0) <= total) return { offset, length: length ?? total - offset };
  const asked = `--offset ${offset}${length === undefined ? '' : ` with --${count === undefined ? 'length' : 'count'} ${length}`}`;
  throw invalid(
    'BAD_RANGE',
    `the range must lie within the ${total} bytes of the file, but ${asked} does not`,
    { total },
  );
}

/** From the name of the folder, which the user chose, and never from the name stored in it. */
function defaultOutput([folder, ...others]: readonly string[], isWhole: boolean): string {
  const path = resolve(folder);
  const name = relative('.', path.slice(0, -FOLDER_SUFFIX.length)).replace(/^-$/, './-');
  const why = [
    !isWhole && 'a range is not the whole file',
    (others.length > 0 || isUrl(folder)) && 'there is no one folder to name it after',
    (!path.endsWith(FOLDER_SUFFIX) || basename(path) === FOLDER_SUFFIX) &&
      `the folder's name does not end in ${FOLDER_SUFFIX}`,
    name.includes('\ufffd') && !folder.includes('\ufffd') && "the folder's name is not UTF-8",
  ].find(Boolean);
  if (!why) return name;
  throw invalid('MISSING_OUTPUT', `give --output FILE, or --output - for standard output: ${why}`);
}

async function decode(words: readonly string[], options: Options, task: Task): Promise<Result> {
  const [subject, ...others] = await subjectsOf(
    words,
    options.format ? options : { ...options, length: undefined },
    task,
  );
  if (others.length > 0) {
    throw invalid(
      'BAD_USAGE',
      `there are ${others.length + 1} volumes; name one by a file of it, such as ${subject.label}.vif`,
    );
  }
  const site = await subject.site(task);
  const object = new StoredObject(site, task);
  if (options.output === '' || (options.output === undefined && !(site instanceof PlacesSite))) {
    throw invalid('MISSING_OUTPUT', 'give --output FILE, or --output - for standard output');
  }
  const named = async (): Promise<string> => {
    const { length } = (await object.describe()).settings;
    return defaultOutput(words.map(folderOf), rangeIn(options, length).length === length);
  };
  const output = options.output ?? (await named());
  const report = await decodeInto(
    object,
    { rangeOf: ({ settings }) => rangeIn(options, settings.length) },
    output,
    Boolean(options.force),
    task,
  );
  const { range, description, warnings } = report;
  const isStream = standardStream(output) !== undefined;
  const hashChecked = range.length === description?.length;
  const checked = !description
    ? ''
    : hashChecked
      ? '; its SHA-256 matches'
      : '; its blocks pass their checks';
  // A place that was left out may be in perfect order, and a manifest is only a hint.
  const faults = problemLines(site, {
    stripes: report.stripes,
    problems: report.problems.filter(({ home }) => home),
    notes: report.notes.filter(({ state }) => state === 'damaged'),
  });
  if (!report.verified && warnings.length === 0) {
    warnings.push(
      description
        ? 'every shard file is cut short, so only their agreement ties these blocks to the file'
        : UNCHECKED,
    );
  }
  return {
    json: {
      ...findingsJson(site, report),
      output: isStream ? '-' : shown(output),
      range,
      hashChecked,
      ...readingJson(report),
    },
    lines: [
      ...(isStream
        ? []
        : [`Decoded ${formatBytes(range.length)} into ${shown(output)}${checked}.`, readingLine(report)]),
      ...(faults.length > 0
        ? ['It needs lrcd repair --scrub, or a look at why files cannot be read:', ...faults]
        : []),
    ],
    warnings,
  };
}

export function addDecodeCommand(program: Command): void {
  const command = program
    .command('decode')
    .description(
      'Gets the file back from its shards, working round any that are missing or damaged, and checks its SHA-256. ' +
        'It does not change the shards.',
    )
    .argument('<places...>', PLACES_HELP)
    .option(
      '-o, --output <file>',
      `the file to write, or - for standard output (default: FOLDER without ${FOLDER_SUFFIX})`,
    )
    .option('--offset <bytes>', 'start at this byte (default: 0)', byteCount)
    .option('--count <bytes>', 'write this many bytes (default: all the rest)', byteCount)
    .option('--length <bytes>', 'as --count; but with --format, the length of the object', byteCount)
    .option('-f, --force', 'replace the output if it exists, or write to a terminal')
    .addOption(quietOption());
  addSiteOptions(command);
  const examples = `
    lrcd decode photo.jpg.lrcd -o copy.jpg
    lrcd decode usb1/photo usb3/photo -o restored.jpg
    lrcd decode photos.tar.lrcd -o - | tar -x
    lrcd decode photo.jpg.lrcd --offset 1KiB --length 100 -o part.bin`;

  setAction<Options>(command, examples, (_, options, progress) =>
    withTask(progress, (task) => decode(command.args, options, task)),
  );
}
