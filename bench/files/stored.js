// The library's encodeObject and repairObject beside the least that the file system needs for the same work.
const fs = require('node:fs');
const { createCodec } = require('../../dist');
const { range } = require('../../dist/algebra/integers');
const { ratioCells, verdict } = require('../harness/cells');
const { scratchFolder } = require('../harness/processes');
const { KIB, MIB, REED_SOLOMON, assertSameBytes, sizeLabel } = require('../harness/workloads');
const { cpuSeconds, interleave, median } = require('../support/statistics');
const { floorFor } = require('./floor');
const { DISKS, foldersIn } = require('./folders');
const { writeObject } = require('./sample');

/** How many objects there are in a turn, and the most that lrcd should cost, as a multiple of the floor. */
const CASES = [
  { size: 4 * KIB, count: 200, targets: { encode: 4, repair: 6 } },
  { size: MIB, count: 40, targets: { encode: 2, repair: 3 } },
  { size: 32 * MIB, count: 3, targets: { encode: 1.5, repair: 2 } },
];
const LOST = 3;

async function cpuMsFor(objects, work) {
  const start = cpuSeconds();
  for (const object of objects) await work(object);
  return (1000 * (cpuSeconds() - start)) / objects.length;
}

/** Encodes the objects one after another, loses a shard of each, and repairs them. */
const turnOf = (objects, encode, repair) => async () => {
  const encoding = await cpuMsFor(objects, encode);
  const lost = objects.map(({ files }) => fs.readFileSync(files[LOST]));
  for (const { files } of objects) fs.rmSync(files[LOST]);
  const repairing = await cpuMsFor(objects, repair);
  objects.forEach(({ files }, i) => assertSameBytes(fs.readFileSync(files[LOST]), lost[i], files[LOST]));
  for (const file of objects.flatMap(({ files }) => files)) fs.unlinkSync(file);
  return { encode: encoding, repair: repairing };
};

module.exports = async function benchmarkStored({ quick }) {
  const { source, objectNamed } = foldersIn(scratchFolder({ inMemory: true }));
  const floor = floorFor(createCodec(REED_SOLOMON));
  const rows = [];
  for (const { size, count, targets } of CASES) {
    writeObject(source, size);
    const objects = range(quick ? 1 : count).map((i) => objectNamed(`object-${i}`));
    const turns = {
      ours: turnOf(
        objects,
        ({ encode }) => encode(),
        ({ repair }) => repair(),
      ),
      theirs: turnOf(
        objects,
        ({ files }) => floor.encode(source, files),
        ({ files }) => floor.repair(files, LOST),
      ),
    };
    // The compiler's work counts as CPU time too, and takes some thousands of calls to die down.
    await interleave(turns, quick ? 0 : size < MIB ? 10 : 2);
    const results = await interleave(turns, quick ? 1 : 11);
    for (const step of ['encode', 'repair']) {
      const [ours, theirs] = [results.ours, results.theirs].map((all) => all.map((turn) => turn[step]));
      const cells = ratioCells(ours, theirs);
      rows.push({
        table: `CPU time for an object of Reed-Solomon 12+4 in ${DISKS} folders in memory`,
        Call: `\`${step}Object\``,
        Object: sizeLabel(size),
        'lrcd, ms': median(ours),
        'Floor, ms': median(theirs),
        ...cells,
        Target: verdict(`at most ${targets[step]}`, cells.Ratio <= targets[step]),
      });
    }
  }
  return rows.sort((a, b) => a.Call.localeCompare(b.Call));
};
