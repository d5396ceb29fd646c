/** `lrcd vault put` and `get`: from files and trees to keys, and back. */
import { isUtf8 } from 'node:buffer';
import { createHash } from 'node:crypto';
import { createReadStream, lstatSync, mkdirSync, readdirSync, realpathSync, statSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import type { Command } from 'commander';
import { range } from '../../algebra/integers';
import { invalid, LrcdError, quote } from '../../errors';
import { isUrl, shown, StoredObject, Task, VaultSite } from '../../objects';
import { allOf } from '../../waiting';
import { openInput } from '../input';
import { decodeInto } from '../output';
import { checkPath } from '../places';
import type { Progress } from '../progress';
import { errorJson, type Result, say, setAction } from '../report';
import { counted, formatBytes } from '../text';
import { quietOption } from './object-report';
import { listAll, type Opened, VAULT_HELP, withVault } from './vault-open';

const FILES_AT_ONCE = 4;
const MOST_NAMED = 100;

interface Item {
  readonly key: string;
  /** Undefined for standard input. */
  readonly path?: string;
  readonly sha256?: string;
}

/** Does a job for each file. One that fails stops no other, and the command then fails as the first did. */
class Batch {
  readonly counts = { done: 0, skipped: 0, failed: 0, bytes: 0 };
  readonly warnings = new Set<string>();
  private readonly failures: { key: string; error: unknown }[] = [];

  constructor(
    private readonly opened: Opened,
    private readonly progress: Progress,
  ) {}

  warn(message: string): void {
    if (this.warnings.size < MOST_NAMED) this.warnings.add(message);
  }

  fail(key: string, error: unknown): void {
    this.opened.task.signal.throwIfAborted();
    if (this.counts.failed++ < MOST_NAMED) this.failures.push({ key, error });
  }

  /** @param job Gives the length, or nothing if it has skipped the item. */
  async run(
    label: string,
    items: AsyncIterable<Item>,
    job: (item: Item, task: Task) => Promise<number | undefined>,
  ): Promise<void> {
    const { counts, progress, opened } = this;
    const advance = (bytes: number): void => progress.advance(bytes);
    progress.start(label);
    const lane = async (): Promise<void> => {
      for await (const item of items) {
        const task = new Task({ ...opened.options, progress: { start: () => undefined, advance } });
        try {
          const length = await job(item, task);
          counts[length === undefined ? 'skipped' : 'done']++;
          counts.bytes += length ?? 0;
        } catch (error) {
          this.fail(item.key, error);
        }
        task.warnings.forEach((warning) => this.warn(warning));
        task.end();
      }
    };
    await allOf(range(FILES_AT_ONCE).map(lane));
  }

  result(verb: 'Stored' | 'Wrote'): Result {
    const { done, skipped, failed, bytes } = this.counts;
    const failures = this.failures.map(({ key, error }) => ({ key, error: errorJson(error) }));
    if (done + skipped + failed > 1) {
      say(
        failures.map(({ key, error }) => `Failed: ${key}: ${error.message}`),
        true,
      );
    }
    const rest =
      skipped > 0 ? `, and skipped ${skipped} that ${skipped === 1 ? 'was' : 'were'} there already` : '';
    return {
      json: { [verb === 'Stored' ? 'stored' : 'written']: done, skipped, failed, bytes, failures },
      lines:
        done + skipped === 0 && failed > 0
          ? []
          : [`${verb} ${counted(done, 'file')} (${formatBytes(bytes)})${rest}.`],
      warnings: [...this.warnings],
      failure: this.failures.at(0)?.error,
    };
  }
}

async function sha256Of(path: string): Promise<string> {
  const hash = createHash('sha256');
  for await (const chunk of createReadStream(path, { highWaterMark: 1 << 20 })) hash.update(chunk);
  return hash.digest('hex');
}

/** The regular files of a tree. It follows no link, and stays out of the vault's own places. */
function* filesUnder(
  folder: string,
  prefix: string,
  places: ReadonlySet<string>,
  batch: Batch,
): Generator<Item> {
  let names: Buffer[] = [];
  try {
    if (places.has(realpathSync(folder))) {
      return batch.warn(`${folder} is a place of the vault, and was left out`);
    }
    names = readdirSync(folder, 'buffer').sort(Buffer.compare);
  } catch (error) {
    batch.fail(prefix, error);
  }
  for (const name of names) {
    const [path, key] = [join(folder, name.toString()), prefix + name.toString()];
    try {
      if (!isUtf8(name)) throw invalid('BAD_PATH', `${quote(path, 200)} is not UTF-8; rename it`);
      const stats = lstatSync(path);
      if (stats.isDirectory()) yield* filesUnder(path, `${key}/`, places, batch);
      else if (stats.isFile()) yield { key, path };
      else batch.warn(`${path} is a link, a device or the like, and was left out`);
    } catch (error) {
      batch.fail(key, error);
    }
  }
}

function realOrSame(path: string): string {
  try {
    return realpathSync(path);
  } catch {
    return path;
  }
}

async function put(
  opened: Opened,
  source: string,
  given: string | undefined,
  progress: Progress,
): Promise<Result> {
  const { vault } = opened;
  const batch = new Batch(opened, progress);
  const isFolder = source !== '-' && !isUrl(source) && statSync(checkPath(source)).isDirectory();
  const name = basename(isUrl(source) ? shown(source) : resolve(source));
  const isPrefix = given === undefined || given === '' || given.endsWith('/');
  if (source === '-' && isPrefix) throw invalid('BAD_USAGE', 'standard input has no name, so give its key');
  async function* items(): AsyncGenerator<Item> {
    if (!isFolder) {
      return yield {
        key: isPrefix ? (given ?? '') + name : given,
        path: source === '-' ? undefined : source,
      };
    }
    const places = new Set(vault.settings.places.map(({ location }) => realOrSame(location)));
    yield* filesUnder(source, (given ?? name).replace(/(?<=[^/])$/, '/'), places, batch);
  }
  await batch.run('Storing', items(), async ({ key, path }, task) => {
    const site = new VaultSite(vault, key, task);
    const input = await openInput(path, task);
    if (!input.isStream && !isUrl(path!) && (await site.holds(input.length!, () => sha256Of(path!)))) {
      return undefined;
    }
    const { code, minSpare } = vault.settings;
    const report = await new StoredObject(site, task).write(input, {
      codec: await task.codecOf(code),
      minSpare,
    });
    if (report.failure) throw report.failure;
    if (report.unwritten.length > 0) {
      task.warn('some shards could not be written; lrcd vault heal writes them');
    }
    return report.settings.length;
  });
  return batch.result('Stored');
}

/** Makes the folders of a key below the output. No link is followed, so that nothing can land outside it. */
function makeWay(output: string, key: string): string {
  const parts = key.split('/');
  return parts.reduce((folder, part, i) => {
    const path = join(folder, part);
    const stats = lstatSync(path, { throwIfNoEntry: false });
    const isLast = i === parts.length - 1;
    if (stats && !(isLast ? stats.isFile() : stats.isDirectory())) {
      const kind = stats.isSymbolicLink() ? 'a link' : isLast ? 'no regular file' : 'no folder';
      throw new LrcdError('ALREADY_EXISTS', 'OUTPUT_EXISTS', `${path} is in the way: it is ${kind}`, {
        path,
      });
    }
    if (!stats && !isLast) mkdirSync(path);
    return path;
  }, output);
}

interface GetOptions {
  readonly output?: string;
  readonly force?: boolean;
}

async function get(
  opened: Opened,
  wanted: string,
  { output, force = false }: GetOptions,
  progress: Progress,
): Promise<Result> {
  const { vault } = opened;
  const batch = new Batch(opened, progress);
  const objectOf = (key: string, task: Task): StoredObject =>
    new StoredObject(new VaultSite(vault, key, task), task);
  const isKey =
    wanted !== '' &&
    !wanted.endsWith('/') &&
    (await objectOf(wanted, opened.task)
      .describe()
      .then(
        () => true,
        (error: unknown) =>
          error instanceof LrcdError && error.reason === 'NO_OBJECT' ? false : Promise.reject(error),
      ));
  const isToFolder =
    !isKey ||
    !output ||
    output.endsWith('/') ||
    (!isUrl(output) && statSync(output, { throwIfNoEntry: false })?.isDirectory());
  const folder = resolve(checkPath(output ?? '.'));
  let count = 0;
  async function* items(): AsyncGenerator<Item> {
    if (isKey) return yield { key: wanted };
    for await (const page of listAll(opened, wanted)) {
      if (page.length > 0 && (output === '-' || isUrl(output ?? ''))) {
        throw invalid('BAD_OUTPUT', 'for a prefix, --output must be a local folder');
      }
      count += page.length;
      yield* page;
    }
    if (count > 0) return;
    const message = `the vault ${vault.settings.name} has no key that is or starts with ${quote(wanted, 200)}`;
    throw new LrcdError('NOT_FOUND', 'NO_OBJECT', message);
  }
  await batch.run('Getting', items(), async ({ key, sha256 }, task) => {
    if (isToFolder) mkdirSync(folder, { recursive: true });
    const path = isToFolder ? makeWay(folder, isKey ? basename(key) : key) : output;
    if (sha256 && lstatSync(path, { throwIfNoEntry: false }) && (await sha256Of(path)) === sha256) {
      return undefined;
    }
    const {
      range: { length },
      problems,
    } = await decodeInto(objectOf(key, task), {}, path, force, task);
    if (problems.length > 0) {
      task.warn('some shards are missing or damaged; lrcd vault heal --scrub rebuilds them');
    }
    return length;
  });
  return batch.result('Wrote');
}

export function addPutCommand(parent: Command): void {
  const command = parent
    .command('put')
    .description(
      'Stores a file, or each file of a folder, and skips those that are there already with the same bytes.',
    )
    .argument('<file>', VAULT_HELP)
    .argument('<source>', 'a file, a folder, or - for standard input')
    .argument(
      '[key]',
      "the key; for a folder, or if it ends in /, the keys' prefix (default: the source's name)",
    )
    .addOption(quietOption());
  const examples = `
    lrcd vault put main.json photo.jpg 2026/photo.jpg
    lrcd vault put main.json photos
    tar -c notes | lrcd vault put main.json - notes.tar`;
  setAction(command, examples, (file, _, progress) =>
    withVault(file!, (opened) => put(opened, command.args[1], command.args[2], progress)),
  );
}

export function addGetCommand(parent: Command): void {
  const command = parent
    .command('get')
    .description(
      'Writes an object to a file, or all objects under a prefix into a folder, each under its whole key.',
    )
    .argument('<file>', VAULT_HELP)
    .argument('<key>', 'a key; if there is none such, or it ends in /, a prefix')
    .option(
      '-o, --output <path>',
      'the file or folder to write, or - for standard output (default: this folder)',
    )
    .option('-f, --force', 'replace files that hold something else')
    .addOption(quietOption());
  const examples = `
    lrcd vault get main.json 2026/photo.jpg -o copy.jpg
    lrcd vault get main.json photos/ -o restored`;
  setAction<GetOptions>(command, examples, (file, options, progress) =>
    withVault(file!, (opened) => get(opened, command.args[1], options, progress)),
  );
}
