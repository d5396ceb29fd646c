/** Runs a model from a range of seeds, and prints its tally and its failures as JSON. */
import { parseArgs } from 'node:util';
import { startMinio } from '../../support/minio';
import { seeded } from '../../support/random';
import { performer } from './bench';
import { Twin } from './editions';
import { GROUNDS } from './grounds';
import { Session } from './session';
import { WAYS } from './ways';

const text = (value) => ({ type: 'string', default: value });
const { values: options } = parseArgs({
  options: {
    ground: text('memory-disk'),
    /** Of WAYS, or `vault` for the model of vaults. */
    ways: text('service,places'),
    seed: text('0'),
    /** It takes further seeds until it has made this many calls. */
    calls: text('1'),
    /** How many failures to collect. */
    failures: text('1'),
    /** Prints each step, and each call of the store. */
    trace: { type: 'boolean' },
  },
});
const trace = options.trace ? console.error : undefined;
// Most calls here end in an error or an abort, whose stacks take longer than their work.
if (!trace) Error.stackTraceLimit = 0;

// A long run that is stopped still gives its tally.
let isStopped = false;
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => (isStopped = true));

async function runSeeds(ground, other) {
  const isVault = options.ways === 'vault';
  const Model = isVault ? (await import('./vault')).VaultSession : Session;
  const ways = isVault ? [] : await Promise.all(options.ways.split(',').map((name) => WAYS[name]()));
  const twin = new Twin(other, performer(other, seeded(0)));
  const [counts, failures] = [{ calls: 0 }, []];
  const tally = (name) => (counts[name] = (counts[name] ?? 0) + 1);
  for (
    let seed = Number(options.seed);
    !isStopped && counts.calls < options.calls && failures.length < options.failures;
    seed++
  ) {
    const [steps, random] = [[], seeded(seed)];
    const log = trace ?? ((line) => steps.push(line));
    const perform = performer(ground, random, { tally, trace });
    tally('seeds');
    await new Model({ ground, twin, ways, perform, log, trace }, random).run().catch((error) => {
      failures.push({ seed, message: error.code === 'ERR_ASSERTION' ? error.message : error.stack, steps });
    });
  }
  return { counts, failures };
}

async function main() {
  const minio = options.ground === 's3' ? await startMinio() : undefined;
  const grounds = await Promise.all([0, 1].map(() => GROUNDS[options.ground](minio)));
  const result = await runSeeds(...grounds).finally(async () => {
    for (const ground of grounds) {
      await (await ground.server)?.stop();
      await ground.close();
    }
    await minio?.stop();
  });
  process.stdout.write(`${JSON.stringify(result, null, 2)}\n`, () =>
    process.exit(Math.sign(result.failures.length)),
  );
}

void main();
