// Four machines with four disks each, on links of one rate: a vault beside a MinIO of four nodes. It needs root.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');
const { range } = require('../../dist/algebra/integers');
const { Network } = require('../../test/support/machines');
const { megabytes } = require('../harness/cells');
const { ROOT } = require('../harness/processes');
const { MIB, sampleBytes } = require('../harness/workloads');

const RATE = '400mbit';
const SIZE = 16 * MIB;
const DISK = 1;
const JOIN_MS = 8000;
const MINIO = path.join(ROOT, '.cache/minio/bin/minio');
const SIGNED = [
  '--aws-sigv4',
  'aws:amz:us-east-1:s3',
  '-u',
  'benchmark:benchmark',
  '-H',
  'x-amz-content-sha256: UNSIGNED-PAYLOAD',
];

async function until(isDone, what, everyMs = 20) {
  for (const end = Date.now() + 90_000; !(await isDone()); await sleep(everyMs)) {
    assert.ok(Date.now() < end, what);
  }
}

function lrcdWith(code) {
  return async (network) => {
    await network.serve({ main: [code, (machine) => `m${machine}`] });
    const [first] = network.machines;
    return {
      url: `http://${first.address}:8080/v1/vaults/main`,
      flags: ['-H', 'authorization: Bearer machines'],
      folder: path.join(first.disks[DISK], 'main'),
      async refill(begin) {
        begin();
        const { status } = await first.curl(
          '/v1/heal-vault',
          '-d',
          JSON.stringify({ vault: 'main', adopt: [DISK], places: [DISK] }),
        );
        assert.equal(status, 200);
      },
    };
  };
}

/** It looks for empty drives every ten seconds. Its time starts when it has found this one. */
async function minio({ machines, root }) {
  const drives = machines.flatMap(({ address, disks }) =>
    disks.map((disk) => `http://${address}:9000${disk}`),
  );
  const env = {
    PATH: process.env.PATH,
    HOME: root,
    MINIO_ROOT_USER: 'benchmark',
    MINIO_ROOT_PASSWORD: 'benchmark',
    MINIO_STORAGE_CLASS_STANDARD: 'EC:4',
    MINIO_UPDATE: 'off',
    MINIO_BROWSER: 'off',
    MINIO_CI_CD: '1',
  };
  for (const machine of machines) {
    machine.spawn(MINIO, ['server', '--quiet', '--address', `${machine.address}:9000`, ...drives], {
      env,
      stdio: 'ignore',
    });
  }
  const [first] = machines;
  const url = `http://${first.address}:9000/main`;
  await until(
    () =>
      first.run('curl', ['-sf', '--noproxy', '*', ...SIGNED, '-X', 'PUT', url]).then(Boolean, () => false),
    'MinIO did not start',
    500,
  );
  // A bucket can be made before every node has joined.
  await sleep(JOIN_MS);
  const has = (name) => fs.existsSync(path.join(first.disks[DISK], name));
  return {
    url,
    flags: SIGNED,
    folder: first.disks[DISK],
    async refill(begin, count) {
      await until(
        () => has('.minio.sys/buckets/.healing.bin') && has('main'),
        'MinIO did not find its empty drive',
        5,
      );
      begin();
      const isWhole = () => range(count).every((i) => has(`main/object${i}/xl.meta`));
      await until(isWhole, 'MinIO did not refill its drive');
    },
  };
}

function bytesIn(folder) {
  const names = fs.readdirSync(folder, { recursive: true }).filter((name) => name.includes('object'));
  return names
    .map((name) => fs.statSync(path.join(folder, name)))
    .reduce((bytes, stat) => bytes + (stat.isFile() ? stat.size : 0), 0);
}

async function measure(start, count) {
  const network = new Network({ folder: '/dev/shm' });
  try {
    const { url, flags, folder, refill } = await start(network);
    for (const machine of network.machines) machine.limit(RATE);
    const data = sampleBytes(SIZE);
    fs.writeFileSync(path.join(network.root, 'object'), data);
    const timed = async (work) => {
      let mark;
      const begin = () => (mark = { time: performance.now(), sent: network.sent });
      await work(begin);
      return { seconds: (performance.now() - mark.time) / 1000, sent: network.sent - mark.sent };
    };
    const each = (words) => (begin) => {
      begin();
      const calls = range(count).flatMap((i) => [...words(i), `${url}/object${i}`]);
      return network.machines[0].run('curl', [
        '-sf',
        '--noproxy',
        '*',
        '-Z',
        '--parallel-max',
        '4',
        ...flags,
        ...calls,
      ]);
    };
    const put = await timed(each(() => ['-T', 'object']));
    const get = await timed(each((i) => ['-o', `copy${i}`]));
    for (const i of range(count)) {
      assert.ok(fs.readFileSync(path.join(network.root, `copy${i}`)).equals(data));
    }
    const size = bytesIn(folder);
    fs.renameSync(folder, `${folder}-dead`);
    fs.mkdirSync(folder);
    const rebuild = await timed((begin) => refill(begin, count));
    assert.equal(bytesIn(folder), size);
    return { put, get, rebuild, size };
  } finally {
    await network.close();
  }
}

module.exports = async function benchmarkMachines({ quick }) {
  const count = quick ? 2 : 32;
  const rows = [];
  for (const [System, start] of [
    ['MinIO, 12+4', minio],
    ...['rs:12+4', 'lrc:n=16,k=9,r=3'].map((code) => [`\`${code}\``, lrcdWith(code)]),
  ]) {
    const { put, get, rebuild, size } = await measure(start, count);
    rows.push({
      table: `${count} objects of 16 MiB on four machines, with links of ${RATE}`,
      System,
      'Put, s': put.seconds,
      'Get, s': get.seconds,
      'Rebuild, s': rebuild.seconds,
      'Between machines, MB': megabytes(rebuild.sent),
      'For each block rebuilt': rebuild.sent / size,
    });
  }
  return rows;
};
