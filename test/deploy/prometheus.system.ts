/** A real Prometheus scrapes real servers, and answers every query of the dashboard and the alerts. */
import { readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { stringify } from 'yaml';
import { createVault } from '../../dist';
import { issue } from '../server/certificates';
import { code, scratchFolder, serverWith, without } from '../server/helpers';
import { eventually } from '../support/server';
import { CHART, freePort, launch, ROOT } from './tools';

const PATIENCE_MS = 120_000;
const RULES = path.join(CHART, 'files/alerts.yaml');
const dashboard = JSON.parse(readFileSync(path.join(CHART, 'files/dashboard.json'), 'utf8'));
const manual = readFileSync(path.join(ROOT, 'docs/operations.md'), 'utf8');

/** What Grafana puts in for its variables when everything is selected. */
const VARIABLES = { job: 'lrcd', namespace: '.*', instance: '.*', __range: '1h', __rate_interval: '5m' };
const interpolate = (text) => text.replace(/\$(\w+)/g, (_, name) => VARIABLES[name] ?? `$${name}`);

let origin;
async function api(route, parameters = {}) {
  const reply = await (await fetch(`${origin}/api/v1/${route}?${new URLSearchParams(parameters)}`)).json();
  expect(reply).toMatchObject({ status: 'success' });
  return reply.data;
}
const query = async (text) => (await api('query', { query: text })).result;
const rules = async () => (await api('rules')).groups.flatMap((group) => group.rules);

async function startPrometheus(folder, ports) {
  const targets = ports.map((port) => `127.0.0.1:${port}`);
  const settings = {
    global: { scrape_interval: '2s', scrape_timeout: '2s', evaluation_interval: '1s' },
    rule_files: [RULES],
    scrape_configs: [{ job_name: 'lrcd', static_configs: [{ targets, labels: { namespace: 'storage' } }] }],
  };
  writeFileSync(path.join(folder, 'prometheus.yaml'), stringify(settings));
  const address = `127.0.0.1:${await freePort()}`;
  origin = `http://${address}`;
  const flags = [
    '--config.file=prometheus.yaml',
    '--storage.tsdb.path=data',
    `--web.listen-address=${address}`,
  ];
  const prometheus = launch(['prometheus', ...flags], { cwd: folder });
  await prometheus.until(eventually(() => prometheus.output().includes('ready to receive'), PATIENCE_MS));
}

/** Local and global repairs, a corrupt shard, a stripe past repair and a call that is shed. */
async function exercise(server) {
  const { stripe } = await server.call('encode', { code, data: Buffer.alloc(8000, 'lrcd') });
  const damaged = { ...stripe, shards: stripe.shards.with(3, { index: 3, data: Buffer.alloc(1000) }) };
  expect(await server.call('repair', { stripe: damaged })).toMatchObject({ corrupt: [3], global: false });
  expect((await server.call('repair', { stripe: without(stripe, 0, 1, 2, 3) })).global).toBe(true);
  await expect(server.call('decode', { stripe: without(stripe, 0, 1, 2, 3, 4, 5, 6, 7) })).rejects.toThrow(
    'FAILED_PRECONDITION',
  );

  const upload = server.open(`/v1/encode?code=${code}`, { 'content-length': 900_000 }).on('error', () => {});
  upload.write(Buffer.alloc(890_000));
  await eventually(async () => (await server.post('/v1/construct-code', { code })).status === 503);
  upload.destroy();
  await eventually(async () => (await server.metric('lrcd_in_flight_bytes')) === 0);
}

beforeAll(async () => {
  const folder = scratchFolder();
  const certificate = issue('server', issue('authority'));
  const tlsFlags = ['cert', 'key'].flatMap((part) => {
    writeFileSync(path.join(folder, part), certificate[part]);
    return [`--tls-${part}`, path.join(folder, part)];
  });
  const vault = path.join(folder, 'main.json');
  await createVault(vault, { places: [path.join(folder, 'place')] });
  // Some metrics exist only with a store, a vault, TLS or workers.
  const [plain, secure] = await Promise.all([
    serverWith(['--max-in-flight-bytes', '1MiB', '--store', `disk=file://${folder}`, '--vault', vault], {
      env: { LRCD_KERNEL: 'javascript' },
    }),
    serverWith([...tlsFlags, '--workers', '2', '--admin-port', '0', '--auth-token', 'secret']),
  ]);
  await startPrometheus(folder, [plain.httpPort, secure.adminPort]);

  // A rate needs a sample before the increase and one after.
  for (const round of [1, 2]) {
    await exercise(plain);
    const scraped = `sum(lrcd_requests_shed_total) >= ${round} and sum(lrcd_corrupt_shards_total) == ${round}`;
    await eventually(async () => (await query(scraped)).length > 0, PATIENCE_MS);
  }
  const bothScraped = 'count(count_over_time(lrcd_build_info[1h]) >= 2) == 2';
  await eventually(async () => (await query(bothScraped)).length > 0, PATIENCE_MS);
});

const targets = dashboard.panels.flatMap(({ title, targets = [] }) =>
  targets.map((target) => [title, target]),
);
const selectorsIn = (text) => text.match(/\w+\{[^}]*\}/g);

test.each(targets)(
  'the panel "%s" has data, and the labels of its legend',
  async (_, { expr, legendFormat = '' }) => {
    const labels = [...legendFormat.matchAll(/{{(\w+)}}/g)].map(([, label]) => label);
    for (const selector of selectorsIn(interpolate(expr))) {
      expect(await query(`last_over_time(${selector}[1h])`)).not.toEqual([]);
    }
    const series = await eventually(async () =>
      (await query(interpolate(expr))).find(({ value }) => Number.isFinite(Number(value[1]))),
    );
    expect(Object.keys(series.metric)).toEqual(expect.arrayContaining(labels));
  },
);

test('the first panels give the locality and the saving of the repairs that were made', async () => {
  const [locality, saved] = targets.map(([, { expr }]) => interpolate(expr));
  // A local repair read 4 shards and a global one 8. Prometheus extrapolates an increase, but both sides of a ratio alike.
  expect(Number((await query(locality))[0].value[1])).toBeCloseTo(6, 0);
  expect(Number((await query(saved))[0].value[1])).toBeGreaterThanOrEqual(4000);
});

test("the dashboard's variables have values", async () => {
  for (const variable of dashboard.templating.list.filter(({ type }) => type === 'query')) {
    const [, selector, label] = /^label_values\((.*), (\w+)\)$/.exec(interpolate(variable.query));
    expect(await api(`label/${label}/values`, { 'match[]': selector })).not.toEqual([]);
  }
});

test('every alert evaluates, and each of its selectors matches a real series', async () => {
  for (const { query: text } of await rules()) {
    await query(text);
    for (const selector of selectorsIn(text)) {
      // No request can make the server fail, so this one status has no series.
      const reachable = selector.replace('status="INTERNAL"', 'status="OK"');
      expect([selector, await query(`last_over_time(${reachable}[1h])`)]).not.toEqual([selector, []]);
    }
  }
});

test.each([
  'LrcdCorruptShards',
  'LrcdUnrecoverableStripes',
  'LrcdShedding',
  'LrcdPortableKernel',
  'LrcdCertificateExpiring',
])('what happened raises %s', async (name) => {
  const { annotations } = await eventually(
    async () => (await rules()).find((rule) => rule.name === name).alerts[0],
  );
  expect(annotations.summary).not.toMatch(/error expanding| {2}|^ /);
});

test('the operations page lists every metric with its type, and every alert', async () => {
  const listed = (pattern) => [...manual.matchAll(pattern)].map((match) => match.slice(1).join(' ')).sort();
  const metrics = Object.entries(await api('metadata')).filter(([name]) => name.startsWith('lrcd_'));
  expect(listed(/^\| `(lrcd_\w+)` \| (\w+) /gm)).toEqual(
    metrics.map(([name, [{ type }]]) => `${name} ${type}`).sort(),
  );
  expect(listed(/^\| `(Lrcd\w+)` \| (\w+) /gm)).toEqual(
    (await rules()).map(({ name, labels }) => `${name} ${labels.severity}`).sort(),
  );
});
