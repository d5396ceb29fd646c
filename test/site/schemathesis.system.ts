import { execFile } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { createVault } from '../../dist';
import { startServer } from '../support/server';

const SCHEMATHESIS = path.join(__dirname, '../../.cache/schemathesis/bin/schemathesis');
const TOKEN = 'schemathesis-token';
const TIMEOUT_MS = 1_200_000;

// A longer or another run: LRCD_TEST_EXAMPLES=500 LRCD_TEST_SEED=2.
const { LRCD_TEST_EXAMPLES = '40', LRCD_TEST_SEED = '1' } = process.env;

let server;
let folder;
beforeAll(async () => {
  // Random parameters can ask for large codes, which a small budget refuses at once.
  const limits = ['--work-budget', '300000000', '--max-reply-bytes', '8MiB'];
  folder = mkdtempSync(path.join(os.tmpdir(), 'lrcd-schemathesis-'));
  const store = path.join(folder, 'store');
  mkdirSync(store);
  writeFileSync(path.join(store, 'hello.txt'), 'Hello, disks!');
  const vault = path.join(folder, 'main.json');
  await createVault(vault, { places: [...'123456'].map((disk) => path.join(folder, `disk${disk}`)) });
  server = await startServer([
    '--vault',
    vault,
    '--auth-token',
    TOKEN,
    '--store',
    `demo=${pathToFileURL(store)}`,
    ...limits,
  ]);
});
afterAll(async () => {
  rmSync(folder, { recursive: true, force: true });
  await server.stop();
});

function runSchemathesis() {
  const args = [
    ...['run', `${server.url}/openapi.json`, '--seed', LRCD_TEST_SEED, '--max-examples', LRCD_TEST_EXAMPLES],
    ...['--generation-database', 'none', '--no-shrink', '--continue-on-failure', '--no-color'],
    // Speed is for the benchmarks, so only a call that hangs is too slow.
    ...['--request-timeout', '120', '--max-response-time', '120', '--suppress-health-check', 'too_slow'],
    ...['--checks', 'all'],
    // The one check that is off. No schema can say which strings name a code, or which shards are enough to repair.
    ...['--exclude-checks', 'positive_data_acceptance'],
    ...['--header', `Authorization: Bearer ${TOKEN}`],
  ];
  const env = {
    ...process.env,
    SCHEMATHESIS_HOOKS: path.join(__dirname, 'schemathesis_hooks.py'),
    PYTHONDONTWRITEBYTECODE: '1',
    NO_PROXY: '127.0.0.1',
  };
  return new Promise((resolve, reject) =>
    execFile(
      SCHEMATHESIS,
      args,
      { cwd: folder, env, timeout: TIMEOUT_MS, maxBuffer: 1 << 26 },
      (error, report) => (error ? reject(new Error(`${error.message}\n${report}`)) : resolve(report)),
    ),
  );
}

test(
  'schemathesis finds no server error and no mismatch',
  async () => {
    const report = await runSchemathesis();
    const { paths } = (await server.get('/openapi.json')).json;
    expect(report).toMatch(new RegExp(`Tested: ${Object.values(paths).flatMap(Object.keys).length}\\b`));
    expect(server.logs.filter(({ err }) => err)).toEqual([]);
  },
  TIMEOUT_MS,
);
