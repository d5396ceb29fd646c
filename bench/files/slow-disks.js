// How many delays a call takes when each sync and each read of a disk takes 10 ms more.
const { execFile } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { promisify } = require('node:util');
const { verdict } = require('../harness/cells');
const { ROOT, scratchFolder } = require('../harness/processes');
const { KIB, assertSameBytes, sizeLabel } = require('../harness/workloads');
const { median } = require('../support/statistics');
const { DISKS, foldersIn } = require('./folders');
const { writeObject } = require('./sample');

const DELAY_MS = 10;
const SIZE = 64 * KIB;

async function wallMs(work) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

/** Runs in the process whose disks are slow. */
async function measure(root, rounds) {
  const { source, objectNamed } = foldersIn(root);
  writeObject(source, SIZE);
  const times = { encode: [], repair: [] };
  for (let round = 0; round < rounds; round++) {
    const { files, encode, repair } = objectNamed(`object-${round}`);
    times.encode.push(await wallMs(encode));
    const lost = fs.readFileSync(files[0]);
    fs.rmSync(files[0]);
    times.repair.push(await wallMs(repair));
    assertSameBytes(fs.readFileSync(files[0]), lost, files[0]);
  }
  return times;
}

module.exports = async function benchmarkSlowDisks({ quick }) {
  const injector = path.join(ROOT, 'test/cli/inject-fault.js');
  const words = ['--require', injector, __filename, scratchFolder({ inMemory: true }), quick ? '2' : '60'];
  const env = { ...process.env, FAULT: `fsync+read /disk- ${DELAY_MS}ms` };
  const times = JSON.parse((await promisify(execFile)(process.execPath, words, { env })).stdout);
  return Object.entries(times).map(([step, all]) => {
    // The first calls have to start the threads.
    const usual = median(all.slice(all.length / 2));
    return {
      table: `${sizeLabel(SIZE)} on ${DISKS} disks, with ${DELAY_MS} ms added to each sync and read`,
      Call: `\`${step}Object\``,
      'First call, ms': all[0],
      'Later calls, ms': usual,
      Delays: usual / DELAY_MS,
      Target: verdict(`under ${DISKS / 2}`, usual / DELAY_MS < DISKS / 2),
    };
  });
};

if (require.main === module) {
  measure(process.argv[2], Number(process.argv[3])).then((times) => console.log(JSON.stringify(times)));
}
