/** Runs MinIO (.ci/install-store-tools) on a free loopback port. Plain JavaScript, so that benchmarks can load it too. */
const { spawn } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const net = require('node:net');
const os = require('node:os');
const path = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');

const MINIO = path.join(__dirname, '../../.cache/minio/bin/minio');
const BUCKET = 'shards';
const credentials = { accessKeyId: 'lrcd-test-key', secretAccessKey: 'lrcd-test-secret' };

/** For whatever uses S3 in a test: fixed credentials, and no look-up of any others. */
const S3_ENV = {
  AWS_ACCESS_KEY_ID: credentials.accessKeyId,
  AWS_SECRET_ACCESS_KEY: credentials.secretAccessKey,
  AWS_SESSION_TOKEN: '',
  AWS_PROFILE: '',
  AWS_REGION: 'us-east-1',
  AWS_EC2_METADATA_DISABLED: 'true',
  AWS_CONFIG_FILE: os.devNull,
  AWS_SHARED_CREDENTIALS_FILE: os.devNull,
  AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: 'true',
};

async function freePorts(count) {
  const servers = Array.from({ length: count }, () => net.createServer().listen(0, '127.0.0.1'));
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const ports = servers.map((server) => server.address().port);
  await Promise.all(servers.map((server) => once(server.close(), 'close')));
  return ports;
}

/**
 * Runs an S3 server in a folder, which goes when it stops.
 * @param server `isReady` is asked, with a client, until it resolves with something.
 */
async function runS3({ program, words, env, folder, port, keys = credentials, isReady }) {
  if (!fs.existsSync(program)) throw new Error(`${program} is not installed; see .ci/install-store-tools`);
  Object.assign(process.env, S3_ENV);
  const { S3 } = require('@aws-sdk/client-s3');
  const endpoint = `http://127.0.0.1:${port}`;
  const client = new S3({ endpoint, credentials: { ...keys }, region: 'us-east-1', forcePathStyle: true });
  let child;
  let exited;
  async function start() {
    const stdio = ['ignore', 'ignore', 'pipe'];
    child = spawn(program, words, { cwd: folder, env: { HOME: folder, ...env }, stdio });
    exited = once(child, 'close');
    let stderr = '';
    child.stderr.on('data', (chunk) => (stderr = (stderr + chunk).slice(-4000)));
    for (let tries = 0; !(await isReady(client).catch(() => false)); tries++) {
      if (child.exitCode !== null || tries === 1200) {
        await kill();
        throw new Error(`${program} did not start: ${stderr}`);
      }
      await sleep(50);
    }
  }
  async function kill() {
    child.kill('SIGKILL');
    await exited;
  }

  await start();
  return {
    endpoint,
    bucket: BUCKET,
    keys,
    folder,
    pid: () => child.pid,
    /** For child processes. This one has it already. */
    env: S3_ENV,
    /** The library's own client, which goes round lrcd. */
    client,
    /** For --store, or as a place on the command line. @param through The endpoint of a proxy. */
    url: (prefix = '', through = endpoint) => `s3://${BUCKET}/${prefix}?endpoint=${through}`,
    /** SIGKILL. `start` brings it back on the same port, with the same data. */
    kill,
    start,
    async stop() {
      client.destroy();
      await kill();
      fs.rmSync(folder, { recursive: true, force: true });
    },
  };
}

/** @param options `under` is the folder in which it gets one of its own. Its `drives` may be `data{1...16}`. */
async function startMinio({ under = os.tmpdir(), drives = 'data', env = {} } = {}) {
  const [port] = await freePorts(1);
  const minio = await runS3({
    program: MINIO,
    words: ['server', '--quiet', '--address', `127.0.0.1:${port}`, drives],
    env: {
      MINIO_ROOT_USER: credentials.accessKeyId,
      MINIO_ROOT_PASSWORD: credentials.secretAccessKey,
      MINIO_UPDATE: 'off',
      MINIO_BROWSER: 'off',
      MINIO_CALLHOME_ENABLE: 'off',
      MINIO_CI_CD: '1',
      ...env,
    },
    folder: fs.mkdtempSync(path.join(under, 'lrcd-minio-')),
    port,
    isReady: async () => (await fetch(`http://127.0.0.1:${port}/minio/health/cluster`)).ok,
  });
  await minio.client.createBucket({ Bucket: BUCKET });
  return minio;
}

module.exports = { BUCKET, freePorts, runS3, S3_ENV, startMinio };
