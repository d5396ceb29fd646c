/** The manifests of the storage mode, and its disruption budget against real vaults. */
import { existsSync, readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { scratchFolder } from '../server/helpers';
import { MAIN } from '../support/server';
import { CONFIGURATIONS, WITH_VAULT } from './configurations';
import { variablesOf } from './pod';
import { CHART, helm, launch, render, run } from './tools';

const withStorage = (storage) => ({ auth: WITH_VAULT.auth, storage: { enabled: true, ...storage } });
const range = (length) => [...Array(length).keys()];
const selects = ({ matchLabels }, { metadata }) =>
  Object.entries(matchLabels).every(([key, value]) => metadata.labels[key] === value);
const jobPods = ({ manifests }) =>
  manifests
    .filter(({ kind }) => kind.endsWith('Job'))
    .map(({ spec }) => (spec.jobTemplate?.spec ?? spec).template);

test('a StatefulSet takes the place of the Deployment and the autoscaler, on nodes and zones of its own', async () => {
  expect(await helm(['lint', '--strict', CHART], WITH_VAULT)).toContain('0 chart(s) failed');
  const release = await render({ ...WITH_VAULT, affinity: CONFIGURATIONS.everything.affinity });
  const { find } = release;
  expect([find('Deployment'), find('HorizontalPodAutoscaler')]).toEqual([undefined, undefined]);
  const { template, selector, serviceName } = find('StatefulSet').spec;
  expect(template.spec.affinity.podAntiAffinity.requiredDuringSchedulingIgnoredDuringExecution).toEqual([
    { topologyKey: 'example.com/rack', labelSelector: {} },
    { topologyKey: 'kubernetes.io/hostname', labelSelector: selector },
  ]);
  expect(
    template.spec.topologySpreadConstraints.filter(({ topologyKey }) => /zone/.test(topologyKey)),
  ).toMatchObject([
    { maxSkew: 1, minDomains: 3, whenUnsatisfiable: 'DoNotSchedule', labelSelector: selector },
  ]);
  expect(find('Service', serviceName).spec).toMatchObject({
    clusterIP: 'None',
    publishNotReadyAddresses: true,
    selector: selector.matchLabels,
  });
  expect(jobPods(release).map((pod) => selects(selector, pod))).toEqual(Array(4).fill(false));
});

test('a network policy with no clients lets pods and jobs reach the pods', async () => {
  const release = await render({
    ...WITH_VAULT,
    networkPolicy: { enabled: true, clients: [], scrapers: [] },
  });
  const { ingress, egress } = release.find('NetworkPolicy').spec;
  const server = release.find('StatefulSet').spec.template;
  const forPeers = (rules) => rules.find(({ ports }) => ports[0].port === 50051);
  for (const pod of [server, ...jobPods(release)]) {
    expect(selects(forPeers(ingress).from[0].podSelector, pod)).toBe(true);
  }
  expect(selects(forPeers(egress).to[0].podSelector, server)).toBe(true);
  expect(egress.flatMap(({ ports }) => ports)).toContainEqual({ port: 53, protocol: 'UDP' });
});

test.each([
  // The code, pods, disks, the pods that may be lost, the budget, and whether puts go on within it.
  ['rs:11+5', 4, 4, 1, 1, true],
  ['rs:12+4', 4, 4, 1, 1, false],
  ['rs:9+7', 5, 4, 2, 1, true],
  ['less:10+4', 14, 1, 4, 3, true],
  ['clay:4+2', 3, 1, 1, 1, false],
  ['rs:2+4', 6, 2, 4, 2, true],
  ['rs:4+3', 10, 2, 3, 2, true],
])(
  '%s on %i pods of %i disks survives %i pods, and has a budget of %i',
  async (code, pods, disks, survives, budget, takesPuts) => {
    const { find, manifests } = await render(withStorage({ code, pods, disks }));
    expect(find('PodDisruptionBudget').spec.minAvailable).toBe(pods - budget);
    const { spec } = manifests.find(({ kind }) => kind === 'Job').spec.template;
    expect(JSON.parse(variablesOf(spec).TASK).survives).toBe(survives);

    const cwd = scratchFolder();
    const vault = (...args) => [process.execPath, MAIN, 'vault', args[0], 'main.json', ...args.slice(1)];
    const places = range(pods * disks).map(
      (i) => `${Math.floor(i / disks)}/${i % disks}?zone=pod-${Math.floor(i / disks)}`,
    );
    const facts = JSON.parse(await run(vault('create', ...places, '--code', code, '--json'), { cwd }));
    expect(facts.survives.zones).toBe(survives);

    // The pods with the most shards of a key go down, and the same key is put again.
    writeFileSync(path.join(cwd, 'object'), code.repeat(1000));
    await run(vault('put', 'object', 'key'), { cwd });
    const shardsOn = (pod) =>
      range(disks).flatMap((disk) => readdirSync(path.join(cwd, `${pod}/${disk}`))).length;
    const fullest = range(pods).sort((a, b) => shardsOn(b) - shardsOn(a));
    await run(vault('delete', 'key'), { cwd });
    const takeDown = (count) => {
      const folders = fullest.slice(0, count).map((pod) => path.join(cwd, String(pod)));
      for (const folder of folders.filter(existsSync)) renameSync(folder, `${folder}-down`);
    };
    if (!takesPuts) await run(vault('put', 'object', 'key'), { cwd });
    takeDown(budget);
    const { code: exitCode } = await launch(vault('put', 'object', takesPuts ? 'key' : 'other'), { cwd })
      .exited;
    expect(exitCode === 0).toBe(takesPuts);
    takeDown(survives);
    expect(await run(vault('get', 'key', '-o', '-'), { cwd })).toBe(
      readFileSync(path.join(cwd, 'object'), 'utf8'),
    );
  },
);

test.each([
  [{ storage: { enabled: true } }, /needs auth.existingSecret or tls.clientCa/],
  [{ storage: { enabled: true }, tls: CONFIGURATIONS.everything.tls }, /storage.clientSecret must name/],
  [withStorage({ code: 'rs:13+3' }), /the loss of one pod loses objects/],
  [withStorage({ code: 'lrc:n=16,k=9,r=3' }), /storage.survives must say/],
  [withStorage({ survives: 2 }), /leave out storage.survives/],
  [withStorage({ zones: 3 }), /holds 2 pods, but storage.code survives the loss of only 1/],
  [withStorage({ zones: 5 }), /must not exceed storage.pods/],
  [withStorage({ pods: 1 }), /storage\/pods/],
  [withStorage({ vault: '../a' }), /storage\/vault/],
  [{ ...WITH_VAULT, stores: { disks: 's3://bucket' }, networkPolicy: {} }, /stores.disks is taken/],
  [{ ...WITH_VAULT, volumes: [{ name: 'disk-0' }] }, /must not use the name disk-0/],
  [{ ...WITH_VAULT, extraEnv: [{ name: 'LRCD_VAULT', value: 'a' }] }, /must not set LRCD_VAULT/],
])('%j is refused', (values, message) => expect(render(values)).rejects.toThrow(message));
