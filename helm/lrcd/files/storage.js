// What the storage mode runs in the lrcd image beside the server. The variable TASK has the role and the settings.
const assert = require('node:assert');
const { spawn } = require('node:child_process');
const { once } = require('node:events');
const { existsSync, mkdirSync, mkdtempSync, readFileSync, writeFileSync } = require('node:fs');
const https = require('node:https');
const { text } = require('node:stream/consumers');
const { setTimeout: sleep } = require('node:timers/promises');

const task = JSON.parse(process.env.TASK);
const { vault, pods, disks, code, minSpare, shape, configMap, files } = task;
const VAULT_FILE = `/run/lrcd/${vault}.json`;
const RECORD = '/etc/lrcd/vault';
const ACCOUNT = '/var/run/secrets/kubernetes.io/serviceaccount';
const POLL_MS = 1000;

const read = (file) => readFileSync(file, 'utf8');
const range = (length) => Array.from({ length }, (_, i) => i);
const addressOf = (pod) => `${task.statefulSet}-${pod}.${task.domain}:${task.port}`;
const eachDisk = (nameOf) => range(pods).flatMap((pod) => range(disks).map((disk) => nameOf(pod, disk)));

// To the vault each pod is a zone, since its disks are lost together.
const query = Object.entries(files).map((option) => `${option.join('=')}&`);
const places = eachDisk(
  (pod, disk) => `${files.ca ? 'lrcds' : 'lrcd'}://${addressOf(pod)}/disks/${disk}/shards?${query.join('')}zone=pod-${pod}`,
);

function requireShape(recorded) {
  assert(recorded === shape, `the ConfigMap ${configMap} is for "${recorded}", not "${shape}"; restore those values`);
}

async function shareUntil(isDone) {
  console.log(`sharing the disks until the ConfigMap ${configMap} has the vault`);
  const env = { ...process.env, LRCD_VAULT: undefined, LRCD_DRAIN_DELAY: '0' };
  const server = spawn('lrcd', ['serve'], { env, stdio: 'inherit' });
  const exited = once(server, 'exit');
  while (!isDone()) assert(!(await Promise.race([exited, sleep(POLL_MS)])), 'the server exited');
  server.kill();
  await exited;
}

/** Before a pod's server starts: waits for the vault, and writes its file with today's addresses and credentials. */
async function join() {
  const index = Number(/\d+$/.exec(process.env.POD_NAME));
  assert(index < pods, `the vault has ${pods} pods and cannot grow; scale the StatefulSet back`);
  for (const disk of range(disks)) onDisk(disk, (root) => mkdirSync(`${root}/shards`, { recursive: true }));
  const isMade = () => existsSync(`${RECORD}/vault.json`);
  if (!isMade()) await shareUntil(isMade);
  requireShape(read(`${RECORD}/shape`));
  const record = read(`${RECORD}/vault.json`);
  writeFileSync(VAULT_FILE, JSON.stringify({ ...JSON.parse(record), places, minSpare }));
  // With these copies, the disks are enough even if the cluster is lost.
  for (const disk of range(disks)) {
    onDisk(disk, (root) => {
      const copy = `${root}/vault.json`;
      if (!existsSync(copy) || read(copy) === '') writeFileSync(copy, record, { flush: true });
    });
  }
}

/** A disk that is full or broken must not keep the pod's others from being served. */
function onDisk(disk, work) {
  try {
    work(`/var/lib/lrcd/${disk}`);
  } catch (error) {
    console.error(`disk ${disk}: ${error.message}`);
  }
}

async function callConfigMap(method, patch) {
  const request = https.request({
    host: process.env.KUBERNETES_SERVICE_HOST,
    port: process.env.KUBERNETES_SERVICE_PORT,
    path: `/api/v1/namespaces/${task.namespace}/configmaps/${configMap}`,
    method,
    ca: read(`${ACCOUNT}/ca.crt`),
    headers: { authorization: `Bearer ${read(`${ACCOUNT}/token`).trim()}`, 'content-type': 'application/merge-patch+json' },
    signal: AbortSignal.timeout(30_000),
  });
  const [response] = await once(request.end(JSON.stringify(patch)), 'response');
  const reply = await text(response);
  assert(response.statusCode === 200, `Kubernetes answered ${response.statusCode}: ${reply}`);
  return JSON.parse(reply);
}

async function markPlaces() {
  const { createVault } = require('./dist');
  const trial = mkdtempSync('/run/lrcd/trial-');
  const folders = eachDisk((pod, disk) => `${trial}/${pod}-${disk}?zone=pod-${pod}`);
  const { zones } = (await createVault(`${trial}/trial.json`, { places: folders, code })).survives;
  assert(zones >= task.survives, `${code} survives the loss of ${zones} pods, not ${task.survives}`);
  for (let last; ; await sleep(POLL_MS)) {
    try {
      return await createVault(VAULT_FILE, { places, code, minSpare });
    } catch (error) {
      assert(
        error.reason !== 'FOLDER_IN_USE',
        `${error.message}. To keep that vault, copy vault.json from the top of one of its disks into the ConfigMap ` +
          `${configMap}. To start afresh, delete the claims and the pods`,
      );
      if (!error.status || error.status === 'INVALID_ARGUMENT') throw error;
      if (error.message !== last) console.log(`waiting for the pods: ${(last = error.message)}`);
    }
  }
}

/** Makes the vault, unless the ConfigMap has one. The disks cannot be the record, because they may have been emptied. */
async function create() {
  const { data, metadata } = await callConfigMap('GET');
  requireShape(data.shape);
  const isMade = 'vault.json' in data;
  if (!isMade && !existsSync(VAULT_FILE)) await markPlaces();
  const record = data['vault.json'] ?? read(VAULT_FILE);
  console.log(`the vault ${isMade ? 'exists already' : 'is made'}:\n${record}`);
  const { resourceVersion } = metadata;
  await callConfigMap('PATCH', { metadata: { resourceVersion }, data: { 'vault.json': record }, immutable: true });
}

/** One part of a heal, an adoption or a scrub. The work is done by the pod of the part's index. */
async function heal() {
  const { createClient } = require('./dist/grpc/client');
  const pod = Number(process.env.JOB_COMPLETION_INDEX);
  const [ca, cert, key] = [files.ca, files.cert, files.key].map((file) => file && readFileSync(file));
  const client = createClient(addressOf(pod), {
    token: files.tokenFile && /^\s*([^#\s]\S*)/m.exec(read(files.tokenFile))?.[1],
    tls: ca && { ca, cert, key },
    channel: { 'grpc.keepalive_time_ms': 60_000 },
  });
  const own = range(disks).map((disk) => pod * disks + disk);
  // A scrub reads all of an object's shards, so the parts share out the keys rather than the disks.
  const share = task.role === 'scrub' ? { scrub: true, part: pod, parts: pods } : { places: own };
  const request = { vault, bytesPerSecond: task.rate, ...share };
  let adopt = [];
  if (task.role === 'adopt') {
    // This fails if most places are gone, where adopting them would make the vault look whole and empty.
    const { unreachable } = await client.healVault({ ...request, limit: 1 });
    adopt = own.filter((place) => unreachable.includes(place));
    console.log(`adopting the places [${adopt}]`);
  }
  const sum = { objects: 0, repaired: 0, unfinished: 0, bytesRead: 0, bytesWritten: 0, lost: 0 };
  const away = new Set();
  let pageToken = '';
  do {
    const page = await client.healVault({ ...request, adopt, pageToken });
    for (const name of Object.keys(sum)) sum[name] += page[name].length ?? page[name];
    for (const place of page.unreachable) if (own.includes(place)) away.add(place);
    const { lost, warnings } = page;
    if (lost.length + warnings.length > 0) console.log(JSON.stringify({ lost, warnings }));
    [pageToken, adopt] = [page.nextPageToken, []];
  } while (pageToken);
  console.log(JSON.stringify(sum));
  const claims = [...away].map((place) => `disk-${place % disks}-${task.statefulSet}-${pod}`);
  assert(claims.length === 0, `the vault cannot use ${claims.join(', ')}; mend that, or adopt an empty disk`);
  assert(sum.lost + sum.unfinished === 0, `${sum.lost} objects are lost, and ${sum.unfinished} not yet whole`);
}

// As process 1, node would ignore it.
process.on('SIGTERM', () => process.exit(143));
({ join, create, heal, adopt: heal, scrub: heal })[task.role]().then(
  () => process.exit(0),
  (error) => {
    console.error(`failed: ${error.message}`);
    process.exit(1);
  },
);
