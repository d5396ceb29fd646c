/** How a command line names an object: by its places, file by file, or as a volume in the folders of SeaweedFS. */
import { type Command, InvalidArgumentError } from 'commander';
import { range } from '../algebra/integers';
import { invalid } from '../errors';
import { selectedCode } from '../families/selector';
import {
  type Format,
  formatNamed,
  formats,
  isLrcd,
  limitList,
  ListSite,
  type Place,
  PlacesSite,
  seaweedCode,
  type Settings,
  shown,
  type Site,
  type StoredFile,
  type Task,
  volumesIn,
} from '../objects';
import { fileAt, folderOf, placeAt } from './places';
import { remounter } from './remount';
import { byteCount, readCode } from './values';

const NUMBER = /%(?:0(\d))?d/g;

export const PLACES_HELP = 'the folders or URLs that lrcd encode filled, in any order';
export const FOREIGN_FORMATS = formats.filter((format) => !isLrcd(format)).map(({ name }) => name);

export interface SiteOptions {
  readonly format?: string;
  readonly code?: string;
  readonly length?: number;
  readonly unit?: number;
  readonly sha256?: string;
}

/** One object of a command line. */
export interface Subject {
  readonly label: string;
  /** Set for places that lrcd encode filled. */
  readonly isPlaces?: boolean;
  site(task: Task): Promise<Site>;
}

function hashStart(text: string): string {
  if (/^[0-9a-f]{4,64}$/i.test(text)) return text.toLowerCase();
  throw new InvalidArgumentError('It must be 4 to 64 hexadecimal digits.');
}

/** Ceph and HDFS both write 64k for 64 KiB. */
export function unitSize(text: string): number {
  const bytes = byteCount(text.replace(/(?<=\d)[km]$/i, (prefix) => `${prefix.toUpperCase()}iB`));
  if (bytes < 2 ** 32) return bytes;
  throw new InvalidArgumentError('It must be less than 4GiB.');
}

export function addUnitOption(command: Command): Command {
  const help = "with --format: the stripe unit, cell size or segment size (default: the system's usual one)";
  return command.option('--unit <bytes>', help, unitSize);
}

/** A command that has its own --length keeps it. */
export function addSiteOptions(command: Command): Command {
  command
    .option(
      '--format <name>',
      `take the arguments as the shard files, in order, or as one name with %d: ${FOREIGN_FORMATS.join(', ')} or lrcd`,
    )
    .option('-c, --code <name>', 'with --format: the code, or the profile or policy of the other system')
    .option('--sha256 <start>', 'where the shards hold two versions: the one that is meant', hashStart);
  if (!command.options.some(({ long }) => long === '--length')) {
    command.option('--length <bytes>', 'with --format: the length of the object', byteCount);
  }
  return addUnitOption(command);
}

export function isPattern(words: readonly string[]): boolean {
  return words.length === 1 && words[0].search(NUMBER) >= 0;
}

/** One word with %d or %02d stands for all n. */
export function filesAt(words: readonly string[], n: number | undefined, task: Task): StoredFile[] {
  const count = isPattern(words) ? n : words.length;
  if (count === undefined) {
    throw invalid('MISSING_CODE', 'a name with %d needs --code, which says how many files it means');
  }
  limitList(count, 'the list of shard files');
  const named = (shard: number): string =>
    isPattern(words)
      ? words[0].replace(NUMBER, (_, width = 0) => String(shard).padStart(Number(width), '0'))
      : words[shard];
  return range(count).map((shard) => fileAt(named(shard), task));
}

/** A name such as RS-6-3-64k also gives the unit. */
export function settingsOf(format: Format, { code, length, unit, sha256 }: SiteOptions): Settings {
  code = code === undefined ? (format.name === 'seaweedfs' ? seaweedCode() : undefined) : readCode(code);
  const name = code === undefined ? undefined : selectedCode({ code });
  return { code: name?.canonical, length, unit: unit || (isLrcd(format) ? undefined : name?.unit), sha256 };
}

export async function listAt(words: readonly string[], options: SiteOptions, task: Task): Promise<ListSite> {
  const format = formatNamed(options.format!);
  const settings = settingsOf(format, options);
  const n = settings.code === undefined ? undefined : (await task.codecOf(settings.code)).code.n;
  return new ListSite(format, filesAt(words, n, task), settings, task);
}

/** The object that the words name, or each volume in the folders of SeaweedFS that they name. */
export async function subjectsOf(
  words: readonly string[],
  options: SiteOptions,
  task: Task,
): Promise<Subject[]> {
  const label = shown(words[0]);
  if (options.format !== undefined) return [{ label, site: (own) => listAt(words, options, own) }];
  const stray = (['code', 'unit', 'length'] as const).find((key) => options[key] !== undefined);
  if (stray) {
    throw invalid('BAD_USAGE', `--${stray} describes a list of shard files, so it needs --format too`);
  }
  return (await volumesIn(words, { placeAt, remounter }, task)) ?? [placesAt(words, options)];
}

export function placesAt(words: readonly string[], { sha256 }: SiteOptions): Subject {
  const places = (task: Task): Place[] => words.map((word) => placeAt(folderOf(word), task));
  return {
    label: shown(words[0]),
    isPlaces: true,
    site: async (task) => new PlacesSite(places(task), task, { sha256 }),
  };
}
