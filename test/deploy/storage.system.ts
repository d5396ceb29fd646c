/**
 * The life of a vault in the storage mode. A real control plane makes the pods, and the test stands in for the kubelet:
 * it runs their containers from the image, each pod on a loopback address, with a folder for each claim.
 */
import { readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { issue } from '../server/certificates';
import { seeded } from '../support/random';
import { eventually } from '../support/server';
import { API, soon, startCluster } from './cluster';
import { WITH_VAULT } from './configurations';
import { buildImage } from './image';
import { createNetwork } from './network';
import { newVolume, runContainer, startContainer, startServerPod, volumesOf } from './pod';

const PODS = [0, 1, 2];
const GROUP = 1000;
const DOMAIN = 'store-lrcd-peers.vault.svc';
const addressOf = (pod) => `127.0.0.${pod + 2}`;
const authority = issue('authority');
const asSecret = ({ cert, key }) => ({ 'tls.crt': cert, 'tls.key': key, 'ca.crt': authority.cert });
const secrets = {
  tokens: { token: '# pods use the first\nkeeper\nlooker read-only\n' },
  server: asSecret(issue('server', authority, 1, `*.${DOMAIN}`)),
  client: asSecret(issue('client', authority)),
};
const objects = Object.fromEntries(
  [1, 2, 3, 4].map((i) => [`key-${i}`, Buffer.from(seeded(i).bytes(30_000)).toString('hex')]),
);

let node, namespace;
const servers = [];
/** Folders, by the uid of their claim. */
const disks = {};
const record = newVolume(GROUP);
beforeAll(async () => {
  const hosts = path.join(newVolume(), 'hosts');
  writeFileSync(hosts, PODS.map((pod) => `${addressOf(pod)} store-lrcd-${pod}.${DOMAIN}\n`).join(''));
  node = { image: await buildImage(), network: await createNetwork(), hosts };
  namespace = await (await startCluster(node.network))('vault');
}, 1_800_000);

const withStorage = (storage) => ({ ...WITH_VAULT, storage: { ...WITH_VAULT.storage, ...storage } });
const find = (what) => soon(() => namespace.get(what).catch(() => undefined));
const diskOf = async (claim) => (disks[(await find(`pvc/${claim}`)).metadata.uid] ??= newVolume(GROUP));
const contentsOf = (folder) =>
  Object.fromEntries(
    readdirSync(folder, { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile())
      .map((entry) => path.join(entry.parentPath ?? entry.path, entry.name))
      .map((file) => [path.relative(folder, file), readFileSync(file, 'base64')]),
  );
const everyDisk = () => Object.values(disks).map(contentsOf);

async function syncRecord() {
  const { data } = await namespace.get('configmap/store-lrcd-vault');
  for (const [key, text] of Object.entries(data)) {
    writeFileSync(path.join(record, '.new'), text);
    renameSync(path.join(record, '.new'), path.join(record, key));
  }
}

/** The variables that a container takes from its pod's metadata. */
function fieldsOf({ metadata }, { env }) {
  const valueOf = (field) => {
    const [, key, inner] = /^metadata\.(\w+)(?:\['(.*)'\])?$/.exec(field);
    return inner ? metadata[key][inner] : metadata[key];
  };
  const entries = env.filter(({ valueFrom }) => valueFrom);
  return Object.fromEntries(
    entries.map(({ name, valueFrom }) => [name, valueOf(valueFrom.fieldRef.fieldPath)]),
  );
}

/** Starts a pod's init container, and gives it with `serve`, which waits for it and then starts the server. */
async function join(index) {
  const pod = await find(`pod/store-lrcd-${index}`);
  const given = { 'vault-record': record };
  for (const { name, persistentVolumeClaim: claim } of pod.spec.volumes) {
    if (claim) given[name] = await diskOf(claim.claimName);
  }
  const volumes = volumesOf(pod.spec, secrets, given);
  const [container] = pod.spec.initContainers;
  const address = addressOf(index);
  const init = await startContainer(node, pod.spec, {
    container,
    volumes,
    env: { ...fieldsOf(pod, container), LRCD_HOST: address },
  });
  async function serve() {
    expect(await init.exited).toMatchObject({ code: 0 });
    servers[index] = await startServerPod(node, pod.spec, { volumes, address });
  }
  return { ...init, serve };
}

const podsOfJob = (job, count) =>
  soon(async () => {
    const { items } = await namespace.get('pods', `--selector=job-name=${job}`);
    return items.length === count && items;
  });

async function startCreateJob() {
  const { items } = await namespace.get('jobs');
  const [{ spec }] = await podsOfJob(
    items.find(({ metadata }) => /-create-/.test(metadata.name)).metadata.name,
    1,
  );
  const account = newVolume();
  writeFileSync(path.join(account, 'ca.crt'), namespace.authority);
  writeFileSync(
    path.join(account, 'token'),
    await namespace.kubectl(['create', 'token', spec.serviceAccountName]),
  );
  const volumes = volumesOf(spec, secrets, {
    [spec.volumes.find(({ projected }) => projected).name]: account,
  });
  return startContainer(node, spec, {
    volumes,
    env: { KUBERNETES_SERVICE_HOST: API.host, KUBERNETES_SERVICE_PORT: API.port },
  });
}

let jobs = 0;
/** Runs a CronJob now. Gives each part's exit code, output and totals, by index. */
async function runJob(role) {
  const name = `${role}-${jobs++}`;
  await namespace.kubectl(['create', 'job', name, `--from=cronjob/store-lrcd-vault-${role}`]);
  const pods = await podsOfJob(name, PODS.length);
  const parts = [];
  await Promise.all(
    pods.map(async (pod) => {
      const env = fieldsOf(pod, pod.spec.containers[0]);
      const { code, output } = await runContainer(node, pod.spec, { secrets, env });
      parts[env.JOB_COMPLETION_INDEX] = {
        code,
        output,
        ...JSON.parse(/^{"objects".*/m.exec(output)?.[0] ?? '{}'),
      };
    }),
  );
  return parts;
}

const call = (pod, key, flags = [], body = undefined) =>
  servers[pod].request(
    'http',
    `/v1/vaults/main/${key}`,
    ['--header', 'authorization: Bearer keeper', ...flags],
    body,
  );
const put = async (pod, key, body) =>
  expect((await call(pod, key, ['--upload-file', '-'], body)).status).toBeLessThan(300);
async function expectObjects(pod) {
  for (const [key, text] of Object.entries(objects)) {
    expect(await call(pod, key)).toEqual({ status: 200, text });
  }
}
const OK = { code: 0 };

// Each test goes on from the one before.
test('no vault is made with a code that survives less than the values say', async () => {
  await namespace.apply(withStorage({ code: 'lrc:n=6,k=4,r=2', survives: 2 }));
  expect(await (await startCreateJob()).exited).toMatchObject({
    code: 1,
    output: expect.stringMatching(/survives the loss of \d pods, not 2/),
  });
});

test('the pods share their disks until the Job has made the vault, and then serve it', async () => {
  await namespace.apply(WITH_VAULT);
  await namespace.kubectl(['delete', 'pods', '--selector=app.kubernetes.io/component=server']);
  await syncRecord();
  const early = await Promise.all([0, 1].map(join));
  const job = await startCreateJob();
  await job.until(eventually(() => job.output().includes('waiting for the pods'), 120_000));
  const pods = [...early, await join(2)];
  expect(await job.exited).toMatchObject({ code: 0, output: expect.stringContaining('the vault is made') });
  await syncRecord();
  await Promise.all(pods.map(({ serve }) => serve()));

  for (const server of servers) expect(await server.probe('readiness')).toBe(200);
  for (const [i, [key, text]] of Object.entries(objects).entries()) await put(i % 3, key, text);
  await expectObjects(1);
  const copy = contentsOf(record)['vault.json'];
  expect(everyDisk().map((files) => files['vault.json'])).toEqual(Array(6).fill(copy));
});

test('the budget lets one pod go, and a heal gives it what was put meanwhile', async () => {
  const status = { phase: 'Running', conditions: [{ type: 'Ready', status: 'True' }] };
  for (const pod of PODS) {
    await namespace.kubectl([
      'patch',
      `pod/store-lrcd-${pod}`,
      '--subresource=status',
      '--patch',
      JSON.stringify({ status }),
    ]);
  }
  const budget = async () => (await namespace.get('pdb/store-lrcd')).status;
  await soon(async () => (await budget()).currentHealthy === 3);
  expect((await budget()).disruptionsAllowed).toBe(1);

  expect(await servers[2].stop()).toMatchObject(OK);
  await put(0, 'late', (objects.late = 'put while a pod was down'));
  await expectObjects(0);
  await (await join(2)).serve();
  await soon(async () => (await call(2, 'late')).status === 200);
  expect(await runJob('heal')).toMatchObject([0, 0, 1].map((repaired) => ({ code: 0, repaired })));
});

test.each([
  ['a disk', ['disk-1-store-lrcd-1']],
  ['a node', ['disk-0-store-lrcd-1', 'disk-1-store-lrcd-1']],
])('%s that is replaced stays empty until it is adopted, and is then as it was', async (_, claims) => {
  const contents = () => Promise.all(claims.map(async (claim) => contentsOf(await diskOf(claim))));
  const before = await contents();
  await servers[1].stop();
  await namespace.kubectl(['delete', ...claims.map((claim) => `pvc/${claim}`), '--wait=false']);
  await namespace.kubectl(['delete', 'pod/store-lrcd-1']);
  await (await join(1)).serve();
  await expectObjects(1);

  const refusal = { code: 1, output: expect.stringContaining(`cannot use ${claims.join(', ')};`) };
  expect(await runJob('heal')).toMatchObject([OK, refusal, OK]);
  expect((await contents()).flatMap(Object.keys)).toEqual(claims.map(() => 'vault.json'));
  expect(await runJob('adopt')).toMatchObject([0, 5, 0].map((repaired) => ({ code: 0, repaired })));
  expect(await contents()).toEqual(before);
});

test('upgrades and scaling cannot change the places', async () => {
  for (const change of [{ pods: 6 }, { disks: 3 }, { code: 'rs:2+4' }, { vault: 'other' }]) {
    await expect(namespace.apply(withStorage(change))).rejects.toThrow('cannot change to');
  }
  await expect(namespace.apply({ ...WITH_VAULT, fullnameOverride: 'other' })).rejects.toThrow(
    'new, empty disks',
  );
  // This is what stops manifests that were rendered with no cluster to look at.
  const patch = ['patch', 'configmap/store-lrcd-vault', '--patch', '{"data":{"shape":"other"}}'];
  await expect(namespace.kubectl(patch)).rejects.toThrow('immutable');

  await namespace.kubectl(['scale', 'statefulset/store-lrcd', '--replicas=4']);
  expect(await (await join(3)).exited).toMatchObject({
    code: 1,
    output: expect.stringContaining('cannot grow'),
  });
  await namespace.kubectl(['scale', 'statefulset/store-lrcd', '--replicas=3']);
});

const MUTUAL_TLS = {
  ...withStorage({ clientSecret: 'client' }),
  tls: { existingSecret: 'server', clientCa: { existingSecret: 'server' } },
};

test('after an upgrade to mutual TLS the vault is the same, and a scrub mends damage in it', async () => {
  const before = everyDisk();
  await namespace.apply(MUTUAL_TLS);
  await Promise.all(servers.map(({ stop }) => stop()));
  await namespace.kubectl(['delete', 'pods', '--selector=app.kubernetes.io/component=server']);
  await Promise.all(PODS.map(async (pod) => (await join(pod)).serve()));
  expect(servers[0].listening.tls).toBe('mutual');

  const shards = path.join(await diskOf('disk-0-store-lrcd-2'), 'shards');
  for (const name of Object.keys(contentsOf(shards)).filter((name) => name.includes('key-'))) {
    const bytes = readFileSync(path.join(shards, name));
    bytes[bytes.length >> 1] ^= 1;
    writeFileSync(path.join(shards, name), bytes);
  }
  const parts = await runJob('scrub');
  expect(parts).toMatchObject([OK, OK, OK]);
  const total = (name) => parts.reduce((sum, part) => sum + part[name], 0);
  expect([total('objects'), total('repaired')]).toEqual([5, 4]);
  expect(everyDisk()).toEqual(before);
});

test('with the ConfigMap lost, no vault is made over the disks, and their copy brings it back', async () => {
  const before = everyDisk();
  await namespace.kubectl(['delete', 'configmap/store-lrcd-vault']);
  await namespace.apply(MUTUAL_TLS);
  expect(await (await startCreateJob()).exited).toMatchObject({
    code: 1,
    output: expect.stringContaining('copy vault.json'),
  });
  expect(everyDisk()).toEqual(before);

  const data = {
    'vault.json': readFileSync(path.join(await diskOf('disk-1-store-lrcd-1'), 'vault.json'), 'utf8'),
  };
  await namespace.kubectl(['patch', 'configmap/store-lrcd-vault', '--patch', JSON.stringify({ data })]);
  expect(await (await startCreateJob()).exited).toMatchObject(OK);
  expect(await namespace.get('configmap/store-lrcd-vault')).toMatchObject({ data, immutable: true });
});

test('a release that is installed again makes no vault over emptied disks, and adopts none of them', async () => {
  const { data } = await namespace.get('configmap/store-lrcd-vault');
  expect(await namespace.helm(['uninstall', 'store', '--cascade=foreground', '--wait'])).toMatchObject(OK);
  await namespace.apply(MUTUAL_TLS);
  const folders = Object.values(disks).map((disk) => path.join(disk, 'shards'));
  const marked = folders.filter((folder) => contentsOf(path.dirname(folder))['shards/.vault.json']);
  for (const folder of marked) {
    for (const name of readdirSync(folder)) rmSync(path.join(folder, name), { recursive: true });
  }

  expect(await (await startCreateJob()).exited).toMatchObject({
    code: 0,
    output: expect.stringContaining('exists already'),
  });
  expect((await namespace.get('configmap/store-lrcd-vault')).data).toEqual(data);
  expect(await runJob('adopt')).toMatchObject(
    PODS.map(() => ({ code: 1, output: expect.stringContaining('too few places') })),
  );
  expect(marked.flatMap((folder) => readdirSync(folder))).toEqual([]);
});
