// Lists and heals a vault whose keys all lie in one folder, at two sizes.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const { createVault, openObjects } = require('../../dist');
const { range } = require('../../dist/algebra/integers');
const { megabytes } = require('../harness/cells');
const { repeat } = require('../harness/client');
const { peakBytes, scratchFolder } = require('../harness/processes');
const { serveVault } = require('./systems');

/** Each file takes a page of memory, so there are few places. */
const [CODE, PLACES] = ['reedSolomon:n=4,k=2', 4];

const JOBS = {
  List: (vault) => [vault.pages('list-objects', {}), ({ objects }) => objects.length],
  Heal(vault) {
    fs.rmSync(vault.disks[1], { recursive: true });
    fs.mkdirSync(vault.disks[1]);
    return [vault.pages('heal-vault', { adopt: [1] }), ({ repaired }) => repaired];
  },
};

module.exports = async function benchmarkScale({ quick }) {
  const root = scratchFolder({ inMemory: true });
  const [file, disks] = [`${root}/main.json`, range(PLACES).map((disk) => `${root}/disk${disk}`)];
  await createVault(file, { places: disks, code: CODE });
  const objects = openObjects({}, { vaults: [file] });
  const rows = [];
  let stored = 0;
  for (const count of quick ? [100, 1500] : [10_000, 100_000]) {
    const put = (i) =>
      objects.putObject({ shards: { object: `main/all/object-${stored + i}` }, data: Buffer.from(`${i}`) });
    await repeat(count - stored, 16, put);
    stored = count;
    for (const [job, start] of Object.entries(JOBS)) {
      const vault = await serveVault({ root, disks, file });
      const before = vault.cpuSeconds();
      const [pages, countOf] = start(vault);
      let done = 0;
      for await (const page of pages) done += countOf(page);
      assert.equal(done, count);
      rows.push({
        table: `A fresh server, on a vault of ${PLACES} places with all its keys in one folder`,
        Work: job,
        Objects: String(count),
        'CPU for each, µs': (1e6 * (vault.cpuSeconds() - before)) / count,
        'Peak memory, MB': megabytes(peakBytes(vault.child)),
      });
      await vault.stop();
    }
  }
  return rows.sort((a, b) => b.Work.localeCompare(a.Work));
};
