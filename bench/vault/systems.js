// A vault and MinIO, each on 16 folders in memory, behind the same few HTTP calls.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const http = require('node:http');
const path = require('node:path');
const { createVault } = require('../../dist');
const { range } = require('../../dist/algebra/integers');
const { startMinio } = require('../../test/support/minio');
const { afterSuite, cpuSeconds, scratchFolder, startLrcd } = require('../harness/processes');

const DISKS = 16;
const CONCURRENCY = 4;

function clientOf(origin) {
  const agent = new http.Agent({ keepAlive: true });
  afterSuite(() => agent.destroy());
  return (method, target, body) =>
    new Promise((resolve, reject) => {
      const request = http.request(origin + target, { method, agent }, (response) => {
        const chunks = [];
        response.on('data', (chunk) => chunks.push(chunk)).on('error', reject);
        response.on('end', () => {
          const bytes = Buffer.concat(chunks);
          if (response.statusCode < 300) resolve(bytes);
          else reject(new Error(`${method} ${target} gave ${response.statusCode}: ${bytes}`));
        });
      });
      request.on('error', reject).end(body);
    });
}

function objectCalls(send, base) {
  return {
    put: (key, data) => send('PUT', `${base}/${key}`, data),
    get: async (key, data) => assert.ok(data.equals(await send('GET', `${base}/${key}`)), `${key} differs`),
    remove: (key) => send('DELETE', `${base}/${key}`),
  };
}

async function newVault(code) {
  const root = scratchFolder({ inMemory: true });
  const disks = range(DISKS).map((disk) => path.join(root, `disk${disk}`));
  const file = path.join(root, 'main.json');
  await createVault(file, { places: disks, code });
  return { root, disks, file };
}

async function serveVault({ root, disks, file }) {
  const server = await startLrcd(['--vault', file, '--log-level', 'warn']);
  const send = clientOf(`http://127.0.0.1:${server.httpPort}`);
  return {
    ...server,
    ...objectCalls(send, '/v1/vaults/main'),
    disks,
    /** Yields the reply of each page. */
    async *pages(call, request) {
      for (let pageToken = '', isFirst = true; isFirst || pageToken; isFirst = false) {
        const reply = JSON.parse(
          await send('POST', `/v1/${call}`, JSON.stringify({ vault: 'main', ...request, pageToken })),
        );
        pageToken = reply.nextPageToken;
        yield reply;
      }
    },
    async close() {
      await server.stop();
      fs.rmSync(root, { recursive: true });
    },
  };
}

/** With four parities, and a bucket that needs no signatures. */
async function serveMinio() {
  const minio = await startMinio({
    under: scratchFolder({ inMemory: true }),
    drives: `disk{1...${DISKS}}`,
    env: { MINIO_STORAGE_CLASS_STANDARD: 'EC:4' },
  });
  afterSuite(() => void minio.kill());
  const { bucket: Bucket } = minio;
  const Statement = [
    { Effect: 'Allow', Principal: '*', Action: 's3:*', Resource: `arn:aws:s3:::${Bucket}/*` },
  ];
  await minio.client.putBucketPolicy({
    Bucket,
    Policy: JSON.stringify({ Version: '2012-10-17', Statement }),
  });
  return {
    ...objectCalls(clientOf(minio.endpoint), `/${Bucket}`),
    bucket: Bucket,
    child: { pid: minio.pid() },
    disks: range(DISKS).map((disk) => path.join(minio.folder, `disk${disk + 1}`)),
    cpuSeconds: () => cpuSeconds(minio.pid()),
    close: () => minio.stop(),
  };
}

module.exports = { CONCURRENCY, DISKS, newVault, serveMinio, serveVault };
