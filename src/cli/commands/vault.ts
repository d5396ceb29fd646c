/** `lrcd vault`: create, list, delete and heal. */
import type { Command } from 'commander';
import { invalid, LrcdError, quote, unmet } from '../../errors';
import type { HealVaultResponse, ListedObject } from '../../gen/lrcd/v1/object';
import { countKeys, createVault, type VaultFacts } from '../../objects';
import { type ManyOptions, part as share } from '../many';
import { checkPath } from '../places';
import type { Progress } from '../progress';
import { type Result, say, setAction } from '../report';
import { counted, formatBytes, formatDuration, rounded, runs, shardList, shortName, wrapped } from '../text';
import { byteCount, readCode, shardIndices, wholeNumber } from '../values';
import { quietOption } from './object-report';
import { addGetCommand, addPutCommand } from './vault-files';
import { listAll, type Opened, VAULT_HELP, withVault } from './vault-open';

/** How often a heal says where it can be resumed. */
const RESUME_EVERY_MS = 10_000;

interface HealOptions {
  readonly adopt?: number[];
  readonly places?: number[];
  readonly scrub?: boolean;
  readonly part?: ManyOptions['part'];
  readonly rate?: number;
  readonly resume?: string;
  readonly limit?: number;
}

function createdLines(facts: VaultFacts): string[] {
  const { name, code, n, k, places, survives, minSpare, reason, repairReads } = facts;
  const zones = survives.zones === undefined ? '' : `, or of any ${counted(survives.zones, 'zone')}`;
  return [
    `Made the vault ${name} on ${counted(places.length, 'place')}, with the code ${shortName(code)}.`,
    ...wrapped(
      reason ?? `The repair of one shard reads ${rounded(repairReads)} shard sizes; Reed-Solomon reads ${k}.`,
    ),
    `It stores ${rounded(n / k)} bytes for each byte, and survives the loss of any ${counted(survives.places, 'place')}${zones}.`,
    `A put goes round unreachable places so long as the object can lose ${counted(minSpare, 'more shard')}.`,
  ];
}

function addCreateCommand(parent: Command): void {
  const command = parent
    .command('create')
    .description("Marks the places, and writes the vault's file. Keep a copy of that file.")
    .argument('<file>', 'the file to write; its base name names the vault')
    .argument('<places...>', 'folders or URLs, each with an optional ?zone=NAME; they count from 0')
    .option(
      '-c, --code <name>',
      'the code (default: one that survives as much as Reed-Solomon, and reads less to repair)',
    )
    .option(
      '--min-spare <shards>',
      'how many more shards a new object must be able to lose (default: 1)',
      wholeNumber,
    );
  const examples = `
    lrcd vault create main.json disk{1..16} --code rs:12+4
    lrcd vault create main.json /mnt/{a,b}?zone=left /mnt/{c,d}?zone=right`;
  setAction<{ code?: string; minSpare?: number }>(command, examples, async (_, { code, minSpare }) => {
    const [file, ...places] = command.args.map(checkPath);
    const { warnings, ...facts } = await createVault(file, {
      places,
      code: code && readCode(code),
      minSpare,
    });
    return { json: facts, lines: createdLines({ ...facts, warnings }), warnings };
  });
}

function addListCommand(parent: Command): void {
  const command = parent
    .command('list')
    .description('Lists the lengths and the keys of the objects, in the order of the keys.')
    .argument('<file>', VAULT_HELP)
    .argument('[prefix]', 'list only the keys that start with this');
  setAction<{ json?: boolean }>(command, '\nlrcd vault list main.json 2026/', (file, { json }) =>
    withVault(file!, async (opened) => {
      const objects: ListedObject[] = [];
      for await (const page of listAll(opened, command.args[1] ?? '')) {
        if (json) objects.push(...page);
        else say(page.map(({ key, length }) => `${String(length).padStart(12)}  ${key}`));
      }
      return { json: { objects }, lines: [] };
    }),
  );
}

function addDeleteCommand(parent: Command): void {
  const command = parent
    .command('delete')
    .description('Deletes objects. What it cannot reach, a later heal removes.')
    .argument('<file>', VAULT_HELP)
    .argument('<keys...>', 'the keys to delete')
    .addOption(quietOption());
  setAction(command, '\nlrcd vault delete main.json 2026/photo.jpg', (file) =>
    withVault(file!, async ({ objects, shardsOf, options }) => {
      const deleted: string[] = [];
      const warnings: string[] = [];
      try {
        for (const key of command.args.slice(1)) {
          const reply = await objects.deleteObject({ shards: shardsOf(key) }, options);
          if (reply.deleted.length === 0) warnings.push(`there is no key ${quote(key, 200)}`);
          else if (deleted.push(key) && reply.unreachable.length > 0) {
            warnings.push(`${shardList(reply.unreachable)} of ${quote(key, 200)} will be left until a heal`);
          }
        }
        return { json: { deleted }, lines: [`Deleted ${counted(deleted.length, 'object')}.`], warnings };
      } catch (failure) {
        return { json: { deleted }, lines: deleted.map((key) => `Deleted ${key}`), warnings, failure };
      }
    }),
  );
}

function healResult(sum: HealVaultResponse, plainBytes: number): Result {
  const {
    objects,
    repaired,
    cleared,
    unfinished,
    lost,
    unreachable,
    bytesRead,
    bytesWritten,
    warnings,
    ...rest
  } = sum;
  const lines = [`Looked at ${counted(objects, 'object')}, and repaired ${repaired}.`];
  if (repaired > 0) {
    const plain = `Reed-Solomon would read at least ${formatBytes(plainBytes)}`;
    lines.push(`Read ${formatBytes(bytesRead)} and wrote ${formatBytes(bytesWritten)}; ${plain}.`);
  }
  if (cleared > 0) {
    lines.push(`Cleared ${counted(cleared, 'key')} of what a delete or a failed put had left.`);
  }
  if (unreachable.length > 0) {
    lines.push(`Could not reach ${unreachable.length === 1 ? 'place' : 'places'} ${runs(unreachable)}.`);
  }
  lines.push(...lost.map((key) => `Lost: ${key}`));
  let failure: LrcdError | undefined;
  if (lost.length > 0) {
    failure = unmet('NOT_ENOUGH_SHARDS', `too little is left of ${counted(lost.length, 'object')}`);
  } else if (unfinished > 0) {
    const message = `${counted(unfinished, 'object')} could not be made whole; heal again when the cause is mended`;
    failure = new LrcdError('UNAVAILABLE', 'SHARDS_UNREACHABLE', message);
  }
  const json = {
    objects,
    repaired,
    lost,
    unfinished,
    cleared,
    unreachable,
    bytesRead,
    bytesWritten,
    ...rest,
  };
  return { json, lines, warnings, failure };
}

async function heal(opened: Opened, choices: HealOptions, progress: Progress): Promise<Result> {
  const { objects, vault, task } = opened;
  const {
    places,
    scrub,
    part: { index: part, count: parts } = { index: 0, count: 1 },
    rate: bytesPerSecond,
    limit,
  } = choices;
  if (bytesPerSecond === 0) throw invalid('BAD_USAGE', '--rate must be more than 0');
  const request = { vault: vault.settings.name, places, scrub, part, parts, bytesPerSecond, limit };
  let [pageToken, adopt] = [choices.resume ?? '', choices.adopt];
  // With too few places to count, the heal itself says why, once it has adopted what it was told to.
  const total = await countKeys(vault, { part, parts, pageToken }, task).catch((error: unknown) => {
    if (!(error instanceof LrcdError) || error.status !== 'UNAVAILABLE') throw error;
    return 0;
  });
  let plainBytes = 0;
  const began = performance.now();
  let [done, saidAt] = [0, began];
  const options: Opened['options'] = {
    ...opened.options,
    onKey: () => void (done++, progress.advance(1)),
    onReport: ({ written, code, fileSize }) =>
      void (plainBytes += written.length > 0 ? code.k * fileSize : 0),
  };
  let sum: HealVaultResponse | undefined;
  progress.start('Healing', total, 'key');
  do {
    const page = await objects.healVault({ ...request, adopt, pageToken }, options);
    for (const key of [
      'objects',
      'repaired',
      'unfinished',
      'cleared',
      'bytesRead',
      'bytesWritten',
    ] as const) {
      page[key] += sum?.[key] ?? 0;
    }
    const warnings = [...new Set([...(sum?.warnings ?? []), ...page.warnings])].slice(0, 100);
    sum = { ...page, lost: [...(sum?.lost ?? []), ...page.lost], warnings };
    [pageToken, adopt] = [page.nextPageToken, undefined];
    if (pageToken && performance.now() - saidAt > RESUME_EVERY_MS) {
      saidAt = performance.now();
      const left = formatDuration(((saidAt - began) * Math.max(0, total - done)) / Math.max(1, done));
      progress.clear();
      say([
        `${done} of ${total} keys are done, with about ${left} left. To go on from here: --resume ${pageToken}`,
      ]);
    }
  } while (pageToken);
  return healResult(sum, plainBytes);
}

function addHealCommand(parent: Command): void {
  const command = parent
    .command('heal')
    .description(
      'Rebuilds missing shards, the most endangered objects of each page first, and finishes deletes.',
    )
    .argument('<file>', VAULT_HELP)
    .option(
      '--adopt <places>',
      'first mark these empty places, such as 3 or 0-2,7, as replacements',
      shardIndices,
    )
    .option('--places <places>', 'rebuild only the shards that belong in these', shardIndices)
    .option('--scrub', 'read every shard, to find damage inside the files')
    .option('--part <i/n>', 'heal one of n shares of the keys, from 0', share)
    .option('--rate <bytes>', 'the most to read and write in a second, such as 50MB', byteCount)
    .option('--limit <keys>', 'the size of a page (default: 1000)', wholeNumber)
    .option('--resume <token>', 'go on from where an earlier heal said that it was')
    .addOption(quietOption());
  const examples = `
    lrcd vault heal main.json --adopt 3
    lrcd vault heal main.json --scrub --rate 50MB --part 0/4`;
  setAction<HealOptions>(command, examples, (file, options, progress) =>
    withVault(file!, (opened) => heal(opened, options, progress)),
  );
}

const VAULT_EXAMPLES = `
Examples:
  lrcd vault create main.json a b c d
  lrcd vault put main.json photo.jpg 2026/photo.jpg
  lrcd vault get main.json 2026/photo.jpg -o from-vault.jpg

Each command has a --help of its own.`;

export function addVaultCommand(program: Command): void {
  const parent = program
    .command('vault')
    .description('Keeps objects by key in a fixed list of places, with no index and no server.')
    .addHelpText('after', VAULT_EXAMPLES);
  const commands = [
    addCreateCommand,
    addPutCommand,
    addGetCommand,
    addListCommand,
    addDeleteCommand,
    addHealCommand,
  ];
  for (const add of commands) add(parent);
}
