/** The chart against a real API server and its controllers. */
import { readFileSync } from 'node:fs';
import path from 'node:path';
import { parse } from 'yaml';
import { soon, startCluster } from './cluster';
import { CONFIGURATIONS, WITH_STORES } from './configurations';
import { createNetwork } from './network';
import { CHART } from './tools';

let createNamespace;
beforeAll(async () => {
  createNamespace = await startCluster(await createNetwork());
});

const podsOf = async ({ get }) => (await get('pods')).items;

test('the chart installs and upgrades under the restricted standard, and its pods are admitted', async () => {
  const namespace = await createNamespace('stateless');
  const { apply, get, helm, kubectl } = namespace;
  await apply({});
  await soon(async () => (await podsOf(namespace)).length > 0);

  // The cluster has no custom resources, priority class or IPv6.
  const absent = ['serviceMonitor', 'prometheusRule', 'httpRoute', 'grpcRoute', 'priorityClassName'];
  const everything = Object.entries(CONFIGURATIONS.everything).filter(([key]) => !absent.includes(key));
  await apply({
    ...WITH_STORES,
    stores: { disks: WITH_STORES.stores.disks },
    ...Object.fromEntries(everything),
  });
  const { image } = (await get('deployment/store-lrcd')).spec.template.spec.containers[0];
  expect(image).toMatch(/^registry.example/);
  const upgraded = await soon(async () =>
    (await podsOf(namespace)).find(({ spec }) => spec.containers[0].image === image),
  );
  expect(upgraded.spec.securityContext.fsGroupChangePolicy).toBe('OnRootMismatch');

  await kubectl(['create', 'job', 'now', '--from=cronjob/store-lrcd-scrub']);
  await soon(async () => (await get('job/now')).status.active === 2);
  const { stdout: testPod } = await helm(['get', 'hooks', 'store']);
  expect(await kubectl(['create', '-f', '-'], testPod)).toContain('pod/store-lrcd-test created');
});

test('the sidecar example meets the restricted standard, which does refuse a weaker pod', async () => {
  const namespace = await createNamespace('sidecar');
  const example = parse(readFileSync(path.join(CHART, '../examples/sidecar.yaml'), 'utf8'));
  const create = (manifest) => namespace.kubectl(['create', '-f', '-'], JSON.stringify(manifest));
  await create(example);
  const { spec } = await soon(async () => (await podsOf(namespace))[0]);
  expect(spec.securityContext.fsGroupChangePolicy).toBe('OnRootMismatch');

  delete spec.securityContext.seccompProfile;
  await expect(create({ apiVersion: 'v1', kind: 'Pod', metadata: { name: 'weak' }, spec })).rejects.toThrow(
    /violates PodSecurity/,
  );
  await expect(namespace.apply({ securityContext: { allowPrivilegeEscalation: true } })).rejects.toThrow(
    /would violate PodSecurity/,
  );
});
