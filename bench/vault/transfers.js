// PUT and GET over HTTP, to a vault and to MinIO.
const { ratioCells, verdict } = require('../harness/cells');
const { repeat } = require('../harness/client');
const { KIB, MIB, REED_SOLOMON, sampleBytes, sizeLabel } = require('../harness/workloads');
const { interleave, median } = require('../support/statistics');
const { CONCURRENCY, DISKS, newVault, serveMinio, serveVault } = require('./systems');

const CASES = [
  { size: 4 * KIB, count: 200 },
  { size: MIB, count: 60 },
  { size: 32 * MIB, count: 4 },
];
const TARGETS = { put: 1.5, get: 1 };

const turnOf = (system, data, count) => async () => {
  const cpuMsFor = async (call) => {
    const start = system.cpuSeconds();
    await repeat(count, CONCURRENCY, (i) => system[call](`object-${i}`, data));
    return (1000 * (system.cpuSeconds() - start)) / count;
  };
  const costs = { put: await cpuMsFor('put'), get: await cpuMsFor('get') };
  await cpuMsFor('remove');
  return costs;
};

module.exports = async function benchmarkTransfers({ quick }) {
  const [ours, theirs] = [await serveVault(await newVault(REED_SOLOMON)), await serveMinio()];
  const rows = [];
  for (const { size, count } of CASES) {
    const data = sampleBytes(size);
    const turns = {
      ours: turnOf(ours, data, quick ? 2 : count),
      theirs: turnOf(theirs, data, quick ? 2 : count),
    };
    // The compiler's work counts as CPU time too, and takes some thousands of calls to die down.
    await interleave(turns, quick ? 0 : size < MIB ? 8 : 2);
    const results = await interleave(turns, quick ? 1 : 7);
    for (const [call, target] of Object.entries(TARGETS)) {
      const [lrcd, minio] = [results.ours, results.theirs].map((all) => all.map((turn) => turn[call]));
      const cells = ratioCells(minio, lrcd);
      rows.push({
        table: `The server's CPU time for an object of Reed-Solomon 12+4 in ${DISKS} folders in memory`,
        Call: call.toUpperCase(),
        Object: sizeLabel(size),
        'lrcd, ms': median(lrcd),
        'MinIO, ms': median(minio),
        ...cells,
        Target: verdict(target, cells.Ratio >= target),
      });
    }
  }
  await Promise.all([ours.close(), theirs.close()]);
  return rows.sort((a, b) => b.Call.localeCompare(a.Call));
};
