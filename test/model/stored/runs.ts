/** Runs of the model of stored objects, as tests. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import path from 'node:path';

/** The tally of a run. It fails with the seed, the steps and the way to replay them. */
export async function runModel(options) {
  const words = (given) => Object.entries(given).flatMap(([name, value]) => [`--${name}`, String(value)]);
  const script = path.join(__dirname, 'run.js');
  const child = spawn(process.execPath, ['--max-semi-space-size=64', script, ...words(options)], {
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const [chunks] = await Promise.all([child.stdout.toArray(), once(child, 'close')]);
  const { counts, failures } = JSON.parse(Buffer.concat(chunks));
  if (failures.length === 0) return counts;
  const [{ seed, steps, message }] = failures;
  const replay = `node ${script} ${words({ ...options, seed, calls: 1 }).join(' ')} --trace`;
  throw new Error([`seed ${seed}:`, ...steps, message, `To replay it: ${replay}`].join('\n'));
}

/** @param runs Each with its ground, its ways to call and its number of calls. */
export function testRuns(runs, first, scale = 1) {
  const seeded = runs.map((run, i) => [...run, first + i * 1e6]);
  test.each(seeded)('objects on %s keep the five rules through %s', async (ground, ways, calls, seed) => {
    const counts = await runModel({ ground, ways, seed, calls: Math.ceil(calls * scale) });
    expect(counts['decode ok'] ?? counts['get ok']).toBeGreaterThan(counts.calls / 10);
  });
}
