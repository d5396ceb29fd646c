// Runs the benchmarks. docs/performance.md gives their method.
const { parseArgs } = require('node:util');
const { cleanUp } = require('./harness/processes');
const { onOneCore } = require('./kernel');
const { printTables } = require('./support/table');

/** @type {Record<string, (options: { quick: boolean }) => Promise<object[]>>} Each gives rows for `printTables`. */
const SUITES = {
  service: (options) => require('./service/calls')(options),
  commands: (options) => require('./files/commands')(options),
  rebuild: (options) => require('./files/rebuild')(options),
  stored: (options) => require('./files/stored')(options),
  'stored-parts': (options) => require('./files/parts')(options),
  'slow-disks': (options) => require('./files/slow-disks')(options),
  vault: (options) => require('./vault/transfers')(options),
  'vault-rebuild': (options) => require('./vault/rebuild')(options),
  'vault-scale': (options) => require('./vault/scale')(options),
  machines: (options) => require('./vault/machines')(options),
  kernel: onOneCore('peers'),
  paths: onOneCore('paths'),
  unusual: onOneCore('unusual'),
  parts: onOneCore('parts'),
  memory: (options) => require('./files/memory')(options),
  sizes: require('./service/sizes'),
  construction: require('./service/construction'),
  workers: require('./service/workers'),
  'round-trip': require('./service/round-trip'),
  isolation: require('./load/isolation'),
  overload: require('./load/overload'),
};

/** These take as long as all the others, so they run only when named. */
const SOAKS = { endurance: require('./load/endurance') };

const USAGE = `Usage: npm run bench -- [--quick | --write] [SUITE...]

  --quick  Shows that the suites run. Its figures mean nothing.
  --write  Puts the results into docs/performance.md.

Suites (all by default): ${Object.keys(SUITES).join(', ')}
Only when named: ${Object.keys(SOAKS).join(', ')}`;

function readArguments() {
  const flag = { type: 'boolean', default: false };
  try {
    const { values, positionals } = parseArgs({
      options: { quick: flag, write: flag, help: flag },
      allowPositionals: true,
    });
    const unknown = positionals.find((name) => !Object.hasOwn({ ...SUITES, ...SOAKS }, name));
    if (unknown) throw new Error(`There is no suite named ${unknown}.`);
    if (values.quick && values.write) throw new Error('The figures of --quick are not fit to be written.');
    return { ...values, names: positionals.length > 0 ? positionals : Object.keys(SUITES) };
  } catch (error) {
    console.error(`${error.message}\n\n${USAGE}`);
    return process.exit(2);
  }
}

async function main() {
  const { names, quick, write, help } = readArguments();
  if (help) return console.log(USAGE);
  const { describeMachine, writeResults } = require('./report/page');
  process.on('exit', cleanUp);
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(130));

  console.log(`${describeMachine()}\n`);
  const unfinished = [];
  for (const name of names) {
    const start = performance.now();
    try {
      const rows = await (SUITES[name] ?? SOAKS[name])({ quick });
      console.log(`## ${name} (${Math.round((performance.now() - start) / 1000)} s)\n`);
      printTables(rows);
      if (write) writeResults(name, rows);
    } catch (error) {
      console.error(`## ${name} did not finish\n\n${error.message}\n`);
      unfinished.push(name);
    } finally {
      cleanUp();
    }
  }
  if (unfinished.length === 0) return undefined;
  console.error(`Did not finish: ${unfinished.join(', ')}`);
  return process.exit(1);
}

main();
