import { readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { parse } from 'yaml';
import { scratchFolder } from '../server/helpers';
import { CONFIGURATIONS as RUN, WITH_STORES, WITH_VAULT } from './configurations';
import { schemaFaults } from './schemas';
import { CHART, helm, render, run } from './tools';

const CONFIGURATIONS = { ...RUN, stores: WITH_STORES };
const names = Object.keys(CONFIGURATIONS);
const rendered = {};
beforeAll(async () => {
  for (const name of names) rendered[name] = await render(CONFIGURATIONS[name]);
});

const chartFile = (name) => readFileSync(path.join(CHART, name), 'utf8');
const podOf = ({ find }) => find('Deployment').spec.template;
const containerOf = (release) => podOf(release).spec.containers[0];
const variable = (release, name) => containerOf(release).env.find((entry) => entry.name === name)?.value;
const selects = (selector, { metadata }) =>
  Object.entries(selector).every(([key, value]) => metadata.labels[key] === value);

test.each(names)('helm lints %s', async (name) => {
  expect(await helm(['lint', '--strict', CHART], CONFIGURATIONS[name])).toContain('0 chart(s) failed');
});

test('the chart is for this version of lrcd', () => {
  const { version } = JSON.parse(chartFile('../../package.json'));
  expect(containerOf(rendered.defaults).image).toBe(`lrcd:${version}`);
});

test('the chart refuses a Kubernetes that is too old for its jobs', async () => {
  const renderFor = (version) => helm(['template', CHART, '--kube-version', version]);
  expect(await renderFor('1.29.0-vendor.1')).toContain('kind: Deployment');
  await expect(renderFor('1.28.9')).rejects.toThrow('kubeVersion');
});

test('the extras are off until they are asked for', () => {
  const kinds = (name) => [...new Set(rendered[name].manifests.map(({ kind }) => kind))].sort();
  const standard = [
    'Deployment',
    'HorizontalPodAutoscaler',
    'Pod',
    'PodDisruptionBudget',
    'Service',
    'ServiceAccount',
  ];
  const extras = [
    'ConfigMap',
    'GRPCRoute',
    'HTTPRoute',
    'Ingress',
    'NetworkPolicy',
    'PrometheusRule',
    'ServiceMonitor',
  ];
  expect(kinds('defaults')).toEqual(standard);
  expect(kinds('everything')).toEqual([...standard, ...extras].sort());
});

test('every manifest meets its schema', async () => {
  expect(
    await schemaFaults([
      ...names.flatMap((name) => rendered[name].manifests),
      ...(await render(WITH_VAULT)).manifests,
      parse(chartFile('../examples/sidecar.yaml')),
    ]),
  ).toEqual([]);
});

test('the schema check finds unknown keys, wrong types and values out of range', async () => {
  const [deployment, monitor, route, service] = ['Deployment', 'ServiceMonitor', 'GRPCRoute', 'Service'].map(
    (kind) => structuredClone(rendered.everything.find(kind)),
  );
  deployment.spec.template.spec.containers[0].livenessProbe.periodSecond = 1;
  monitor.spec.endpoints[0].relabellings = [];
  route.spec.rules[0].backendRefs[0].port = 70_000;
  service.spec.ports[0].port = 'grpc';
  const faults = (await schemaFaults([deployment, monitor, route, service])).join('\n');
  for (const fault of [/periodSecond"/, /relabellings/, /GRPCRoute.*65535/, /Service.*integer/]) {
    expect(faults).toMatch(fault);
  }
});

describe.each(names)('%s', (name) => {
  test("every selector picks the server's pods, and not the test's", () => {
    const { find } = rendered[name];
    const pod = podOf(rendered[name]);
    const selectors = [
      find('Service').spec.selector,
      find('Service', '-headless').spec.selector,
      find('Deployment').spec.selector.matchLabels,
      find('PodDisruptionBudget').spec.selector.matchLabels,
      ...pod.spec.topologySpreadConstraints.map(({ labelSelector }) => labelSelector.matchLabels),
    ];
    expect(
      selectors.map((selector) => [selects(selector, pod), selects(selector, find('Pod', '-test'))]),
    ).toEqual(Array(6).fill([true, false]));
  });

  test('both pods meet the restricted Pod Security Standard, and hold no API token', () => {
    for (const { spec } of [podOf(rendered[name]), rendered[name].find('Pod', '-test')]) {
      expect(spec).toMatchObject({
        automountServiceAccountToken: false,
        enableServiceLinks: false,
        securityContext: { runAsNonRoot: true, seccompProfile: { type: 'RuntimeDefault' } },
      });
      expect(spec.containers[0].securityContext).toEqual({
        allowPrivilegeEscalation: false,
        readOnlyRootFilesystem: true,
        capabilities: { drop: ['ALL'] },
      });
    }
  });

  test('the grace period outlasts the drain delay and the shutdown timeout', () => {
    const [delay, timeout] = ['LRCD_DRAIN_DELAY', 'LRCD_SHUTDOWN_TIMEOUT'].map((key) =>
      Number(/^(\d+)s$/.exec(variable(rendered[name], key))[1]),
    );
    expect(podOf(rendered[name]).spec.terminationGracePeriodSeconds).toBe(delay + timeout + 5);
  });
});

test('the autoscaler or the Deployment sets the number of pods, never both', () => {
  expect(rendered.defaults.find('Deployment').spec.replicas).toBeUndefined();
  expect(rendered.defaults.find('HorizontalPodAutoscaler').spec).toMatchObject({
    scaleTargetRef: { name: 'store-lrcd' },
    minReplicas: 3,
  });
  expect(rendered.tokens.find('Deployment').spec.replicas).toBe(2);
  expect(rendered.tokens.find('HorizontalPodAutoscaler')).toBeUndefined();
});

test('the extras refer to Services and ports that exist', () => {
  const { find, manifests } = rendered.everything;
  const service = { name: 'store-lrcd' };
  const backendOf = (suffix) => find('Ingress', suffix).spec.rules[0].http.paths[0].backend.service;
  expect(find('Service').spec.ports).toMatchObject([
    { name: 'grpc', port: 443 },
    { name: 'http', port: 8443 },
  ]);
  expect(backendOf('-grpc')).toEqual({ ...service, port: { name: 'grpc' } });
  expect(backendOf('-rest')).toEqual({ ...service, port: { name: 'http' } });
  expect(find('GRPCRoute').spec.rules[0].backendRefs).toEqual([{ ...service, port: 443 }]);
  expect(find('HTTPRoute').spec.rules[0].backendRefs).toEqual([{ ...service, port: 8443 }]);

  const { selector, endpoints } = find('ServiceMonitor').spec;
  const scraped = manifests.filter(
    (other) => other.kind === 'Service' && selects(selector.matchLabels, other),
  );
  expect(scraped).toEqual([find('Service', '-headless')]);
  expect(scraped[0].spec.clusterIP).toBe('None');
  expect(scraped[0].spec.ports.map(({ name }) => name)).toContain(endpoints[0].port);
  expect(podOf(rendered.everything).spec.serviceAccountName).toBe(
    find('ServiceAccount', 'coder').metadata.name,
  );
});

test('an HTTP route lifts the time-out of its gateway, unless told not to', async () => {
  const timeoutsOf = ({ find }) => find('HTTPRoute').spec.rules[0].timeouts;
  expect(timeoutsOf(rendered.everything)).toEqual({ request: '0s' });
  expect(
    timeoutsOf(await render({ httpRoute: { ...RUN.everything.httpRoute, timeouts: null } })),
  ).toBeUndefined();
});

test('pods listen on both IP versions, and both Services take the families', () => {
  expect(variable(rendered.defaults, 'LRCD_HOST')).toBe('::');
  for (const suffix of ['lrcd', '-headless']) {
    expect(rendered.stores.find('Service', suffix).spec).toMatchObject(WITH_STORES.service);
  }
});

test('the server and the scrub job reach the same stores, and no Service picks the job', () => {
  const { find } = rendered.stores;
  const job = find('CronJob', '-scrub').spec.jobTemplate.spec;
  expect(job).toMatchObject({ completionMode: 'Indexed', completions: 2 });
  expect(variable(rendered.stores, 'LRCD_STORE')).toBe(`cold=${WITH_STORES.stores.cold} disks=file:///disks`);
  for (const { spec } of [podOf(rendered.stores), job.template]) {
    expect(spec.volumes).toContainEqual(WITH_STORES.volumes[0]);
    expect(spec.containers[0].volumeMounts).toContainEqual(WITH_STORES.volumeMounts[0]);
    expect(spec.containers[0].envFrom).toEqual([{ secretRef: { name: 'bucket-keys' } }]);
  }
  expect(selects(find('Service').spec.selector, job.template)).toBe(false);
});

test('a scrub that only verifies has its own command, and the job a name that Kubernetes takes', async () => {
  const scrub = { ...WITH_STORES.scrub, repair: false, extraArgs: ['--json'] };
  const { metadata, spec } = (await render({ ...WITH_STORES, scrub }, 'x'.repeat(53))).find(
    'CronJob',
    '-scrub',
  );
  expect(metadata.name.length).toBeLessThanOrEqual(52);
  expect(spec.jobTemplate.spec.template.spec.containers[0].args.join(' ')).toBe(
    'verify --list /disks/objects.tsv --part $(JOB_COMPLETION_INDEX)/2 --json',
  );
});

test('a network policy with no clients or scrapers admits only the test', async () => {
  const { find } = await render({ networkPolicy: { enabled: true, clients: [], scrapers: [] } });
  const { ingress, egress } = find('NetworkPolicy').spec;
  const admitted = ingress.flatMap(({ from }) => from.map(({ podSelector }) => podSelector.matchLabels));
  expect(admitted.map((labels) => selects(labels, find('Pod', '-test')))).toEqual([true]);
  expect(egress).toEqual([]);
});

test("the chart carries the dashboard as it is, and the alerts with the release's own matchers", async () => {
  const { find } = rendered.everything;
  const dashboard = find('ConfigMap', '-dashboard').data['lrcd.json'];
  expect(JSON.parse(dashboard)).toEqual(JSON.parse(chartFile('files/dashboard.json')));

  const { replacement: job } = find('ServiceMonitor').spec.endpoints[0].relabelings[0];
  const alerts = chartFile('files/alerts.yaml').replaceAll('job="lrcd"', `job="${job}", namespace="storage"`);
  const { spec } = find('PrometheusRule');
  expect(spec).toEqual(parse(alerts));
  const file = path.join(scratchFolder(), 'rules.json');
  writeFileSync(file, JSON.stringify(spec));
  expect(await run(['promtool', 'check', 'rules', file])).toContain('SUCCESS');
});

test.each(['x'.repeat(53), 'a.b', 'lrcd'])('the release %s has valid and distinct names', async (release) => {
  const { manifests } = await render(CONFIGURATIONS.everything, release);
  for (const { metadata } of manifests) expect(metadata.name).toMatch(/^[a-z][a-z0-9-]{0,61}[a-z0-9]$/);
  expect(new Set(manifests.map(({ kind, metadata }) => kind + metadata.name)).size).toBe(manifests.length);
});

describe('memory', () => {
  test.each([
    [{}, '2048Mi', '2048Mi', 1],
    [{ limits: { maxInFlightBytes: '1Gi' } }, '3072Mi', '3072Mi', 1],
    [{ limits: { maxInFlightBytes: 1_073_741_824 } }, '3072Mi', '3072Mi', 1],
    [{ workers: 2 }, '4192Mi', '4192Mi', 2],
    [{ resources: { limits: { memory: '2Gi', cpu: '500m' } } }, '2048Mi', '2Gi', '500m'],
    [{ resources: { requests: { memory: '1Gi' } } }, '1Gi', '2048Mi', 1],
    [{ resources: { requests: { memory: '3Gi' } } }, '3Gi', '3Gi', 1],
  ])('%j requests %s and is limited to %s', async (values, request, limit, cpu) => {
    expect(containerOf(await render(values)).resources).toMatchObject({
      requests: { memory: request, cpu },
      limits: { memory: limit },
    });
  });

  test('sizes reach the server as whole bytes, however they were written', () => {
    const sizes = ['OBJECT', 'REPLY', 'IN_FLIGHT'].map((key) =>
      variable(rendered.everything, `LRCD_MAX_${key}_BYTES`),
    );
    expect(sizes).toEqual(['16777216', '64000000', '134217728']);
  });
});

test.each([
  [{ resources: { limits: { memory: '1Gi' } } }, /resources.limits.memory is 1Gi, .* need 2048Mi/],
  [{ resources: { limits: { memory: '2G' } } }, /need 2048Mi/],
  [{ resources: { limits: { memory: '2Gi' } }, limits: { maxInFlightBytes: '513Mi' } }, /need 2050Mi/],
  [{ resources: { limits: { memory: '2Gi' }, requests: { memory: '3Gi' } } }, /must not exceed/],
  [{ resources: { limits: { memory: '4096m' } } }, /resources\/limits\/memory/],
  [{ limits: { maxInFlightBytes: '256Mi' } }, /limits.maxInFlightBytes .* must hold/],
  [{ limits: { maxInFlightBytes: 'lots' } }, /limits\/maxInFlightBytes/],
  [{ settings: { maxInFlightBytes: '8Gi' } }, /'maxInFlightBytes' not allowed/],
  [
    { extraEnv: [{ name: 'LRCD_MAX_IN_FLIGHT_BYTES', value: '8Gi' }] },
    /must not set LRCD_MAX_IN_FLIGHT_BYTES/,
  ],
  [{ extraEnv: [{ name: 'LRCD_DRAIN_DELAY', value: '5m' }] }, /must not set LRCD_DRAIN_DELAY/],
  [{ settings: { stallTimeout: 30 } }, /settings\/stallTimeout/],
  [{ stores: { a: 'file:///disks' } }, /stores.a names \/disks, which is in none of volumeMounts/],
  [{ ...WITH_STORES, stores: { a: 'file:///disks2' } }, /none of volumeMounts/],
  [{ stores: { a: 's3://bucket?profile=a' } }, /needs s3.profilesSecret/],
  [{ stores: { a: 's3://key:secret@bucket' } }, /stores\/a/],
  [{ stores: { a: 's3://bucket' }, networkPolicy: { enabled: true } }, /S3 store needs networkPolicy.egress/],
  [{ ...WITH_STORES, volumes: [] }, /volumeMounts names shards, which is not in volumes/],
  [{ auth: { existingSecret: 'a' }, volumes: [{ name: 'auth' }] }, /the name auth twice/],
  [{ scrub: { enabled: true } }, /scrub.list must name/],
  [{ replicas: 5 }, /'replicas' not allowed/],
  [{ replicaCount: 11 }, /autoscaling.maxReplicas \(10\), not 11/],
  [{ tls: { clientCa: { existingSecret: 'authority' } } }, /also needs tls.existingSecret/],
  [{ ingress: { rest: { enabled: true } } }, /ingress.rest.host/],
  [{ grpcRoute: { enabled: true } }, /grpcRoute.parentRefs/],
  [{ prometheusRule: { enabled: true } }, /needs serviceMonitor.enabled/],
  [
    { networkPolicy: { enabled: true }, settings: { otlpEndpoint: 'http://collector' } },
    /networkPolicy.egress/,
  ],
])('%j is refused', (values, message) => expect(render(values)).rejects.toThrow(message));
