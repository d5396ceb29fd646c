#!/usr/bin/env node
/** The `lrcd` executable. */
import { Command, CommanderError } from 'commander';
import { description, version } from '../about';
import { invalid } from '../errors';
import { EXIT, EXIT_HELP, reportFailure, stopOnOutputError } from './report';

const COMMANDS = new Map([
  [
    'encode',
    {
      summary: 'split a file into shards, in one place or several',
      load: async () => (await import('./commands/encode.js')).addEncodeCommand,
    },
  ],
  [
    'decode',
    {
      summary: 'get the file, or a range of it, back from its shards',
      load: async () => (await import('./commands/decode.js')).addDecodeCommand,
    },
  ],
  [
    'repair',
    {
      summary: 'rebuild missing and damaged shards',
      load: async () => (await import('./commands/repair.js')).addRepairCommand,
    },
  ],
  [
    'verify',
    {
      summary: 'check the shards, and say whether they can be repaired',
      load: async () => (await import('./commands/verify.js')).addVerifyCommand,
    },
  ],
  [
    'convert',
    {
      summary: 'add local repair to stored shards, or give them another code',
      load: async () => (await import('./commands/convert.js')).addConvertCommand,
    },
  ],
  [
    'vault',
    {
      summary: 'keep objects by key on several disks, and rebuild a dead one',
      load: async () => (await import('./commands/vault.js')).addVaultCommand,
    },
  ],
  [
    'identify',
    {
      summary: 'find the code of shard files of unknown origin',
      load: async () => (await import('./commands/identify.js')).addIdentifyCommand,
    },
  ],
  [
    'construct',
    {
      summary: 'build a code, and draw its groups',
      load: async () => (await import('./commands/construct.js')).addConstructCommand,
    },
  ],
  [
    'check-bound',
    {
      summary: 'compare a code, or a wish for one, with the bounds on its distance',
      load: async () => (await import('./commands/check-bound.js')).addCheckBoundCommand,
    },
  ],
  [
    'recommend',
    {
      summary: 'find the codes that fit a cluster',
      load: async () => (await import('./commands/recommend.js')).addRecommendCommand,
    },
  ],
  [
    'analyze',
    {
      summary: 'measure the repair cost and durability of a code, or compare codes',
      load: async () => (await import('./commands/analyze.js')).addAnalyzeCommand,
    },
  ],
  [
    'families',
    {
      summary: 'list the families of codes, or the keys of one',
      load: async () => (await import('./commands/families.js')).addFamiliesCommand,
    },
  ],
  [
    'serve',
    { summary: 'serve gRPC and REST', load: async () => (await import('./serve.js')).addServeCommand },
  ],
]);

const ON_FILES = ['encode', 'decode', 'repair', 'verify', 'convert', 'identify', 'vault'];

const EXAMPLES = `
Examples:
  lrcd encode photo.jpg                    makes photo.jpg.lrcd/ with 15 shards
  lrcd repair photo.jpg.lrcd               rebuilds the shards that are missing
  lrcd decode photo.jpg.lrcd -o copy.jpg   gets the file back
  lrcd help encode                         shows the options of a command
`;

const program = new Command('lrcd')
  .description(description)
  .version(version)
  .addHelpText('after', `${EXAMPLES}\n${EXIT_HELP}`)
  // Mistakes in the command line are reported below, like any other error.
  .configureOutput({ outputError: () => undefined })
  .exitOverride();

/** Loads only the command that is named, since loading takes longer than most commands do. */
async function run(): Promise<void> {
  const named = process.argv[process.argv[2] === 'help' ? 3 : 2];
  // The server sees to its own log.
  if (process.argv[2] !== 'serve') process.stdout.on('error', stopOnOutputError);
  // A disk's thread takes as long to start as a command does to load, so the two overlap.
  if (ON_FILES.includes(process.argv[2])) (await import('../stores/disk/run.js')).warmUp();
  for (const [name, { summary, load }] of COMMANDS) {
    if (name === named) (await load())(program);
    else program.command(name).summary(summary);
  }
  await program.parseAsync();
}

run().catch((error: unknown) => {
  if (!(error instanceof CommanderError)) {
    reportFailure(error);
  } else if (error.exitCode === 0 || error.code === 'commander.help') {
    process.exitCode = error.exitCode === 0 ? EXIT.ok : EXIT.usage;
  } else {
    const message = error.message.replace(/^error: /, '').replace('\n(Did', ' (did');
    reportFailure(invalid('BAD_USAGE', message));
  }
});
