// One of 16 disks of mixed objects is emptied, and a vault or MinIO fills it again.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');
const { range, sum } = require('../../dist/algebra/integers');
const { megabytes, verdict } = require('../harness/cells');
const { repeat } = require('../harness/client');
const { bytesRead } = require('../harness/processes');
const { KIB, MIB, REED_SOLOMON, sampleBytes } = require('../harness/workloads');
const { median } = require('../support/statistics');
const { CONCURRENCY, DISKS, newVault, serveMinio, serveVault } = require('./systems');

/** How many objects there are of each size. */
const MIX = [
  [4 * KIB, 700],
  [MIB, 200],
  [32 * MIB, 12],
];
const CODES = [REED_SOLOMON, 'pyramid:k=12,localGroups=2,globalParities=2', 'less:k=12,m=4'];
const TARGET = 2;
const MINIO_PATIENCE_MS = 300_000;

/** The size of each file. */
function contentsOf(folder) {
  const names = fs.readdirSync(folder, { recursive: true }).sort();
  const stats = names.map((name) => [name, fs.statSync(path.join(folder, name))]);
  return stats.flatMap(([name, stat]) => (stat.isFile() ? `${name} ${stat.size}` : []));
}

async function refillVault(vault, disk) {
  for await (const { lost, unfinished } of vault.pages('heal-vault', { adopt: [disk] })) {
    assert.deepEqual([lost, unfinished], [[], 0]);
  }
}

/** MinIO looks for empty drives every ten seconds. It gives each object a folder, which it moves in whole. */
async function refillMinio({ disks, bucket }, disk, objects) {
  const folder = path.join(disks[disk], bucket);
  const names = () => (fs.existsSync(folder) ? fs.readdirSync(folder) : []);
  const isWhole = (name) => fs.existsSync(path.join(folder, name, 'xl.meta'));
  for (const end = Date.now() + MINIO_PATIENCE_MS; names().length < objects || !names().every(isWhole);) {
    assert.ok(Date.now() < end, 'MinIO did not refill its drive');
    await sleep(50);
  }
}

async function measure(system, refill, sizes, rounds) {
  const sample = sampleBytes(Math.max(...sizes) + sizes.length);
  const dataOf = (i) => sample.subarray(i, i + sizes[i]);
  await repeat(sizes.length, CONCURRENCY, (i) => system.put(`object-${i}`, dataOf(i)));
  const turns = [];
  for (const disk of range(3, 3 + rounds)) {
    const folder = path.join(system.disks[disk], system.bucket ?? '');
    const before = contentsOf(folder);
    fs.renameSync(system.disks[disk], `${system.disks[disk]}-dead`);
    fs.mkdirSync(system.disks[disk]);
    fs.rmSync(`${system.disks[disk]}-dead`, { recursive: true });
    const start = { seconds: system.cpuSeconds(), read: bytesRead(system.child) };
    await refill(system, disk, sizes.length);
    turns.push({ seconds: system.cpuSeconds() - start.seconds, read: bytesRead(system.child) - start.read });
    assert.deepEqual(contentsOf(folder), before);
  }
  await repeat(sizes.length, CONCURRENCY, (i) => system.get(`object-${i}`, dataOf(i)));
  await system.close();
  return {
    seconds: median(turns.map(({ seconds }) => seconds)),
    read: median(turns.map(({ read }) => read)),
  };
}

module.exports = async function benchmarkRebuild({ quick }) {
  const sizes = MIX.flatMap(([size, count]) => range(quick ? Math.floor(count / 50) : count).fill(size));
  const rounds = quick ? 1 : 3;
  const minio = await measure(await serveMinio(), refillMinio, sizes, rounds);
  const rowOf = (System, code, { seconds, read }) => ({
    table: `Rebuilding one of ${DISKS} disks, which hold ${sizes.length} objects and ${Math.round(sum(sizes) / 1e6)} MB`,
    System,
    Code: code,
    'CPU, s': seconds,
    'Read, MB': megabytes(read),
    Ratio: minio.seconds / seconds,
  });
  const rows = [rowOf('MinIO', 'Reed-Solomon 12+4', minio)];
  for (const code of CODES) {
    const row = rowOf(
      'lrcd',
      `\`${code}\``,
      await measure(await serveVault(await newVault(code)), refillVault, sizes, rounds),
    );
    rows.push(code === REED_SOLOMON ? { ...row, Target: verdict(TARGET, row.Ratio >= TARGET) } : row);
  }
  return rows;
};
