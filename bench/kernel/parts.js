// Codes with parts: LESS beside lrcd's own Reed-Solomon, Clay beside Ceph's plugin, and the time to build each.
const fs = require('node:fs');
const path = require('node:path');
const { createCodec } = require('../../dist');
const cases = require('../../test/cases/parts.json');
const { ratioCells, verdict } = require('../harness/cells');
const { cleanUp, scratchFolder } = require('../harness/processes');
const { KIB, MIB, assertSameBytes, sampleShards, sizeLabel } = require('../harness/workloads');
const { cephClay } = require('../peers');
const { cpuSeconds, interleave, median, raceCalls, timedTurn } = require('../support/statistics');

const TURN_SECONDS = 0.1;
const BUILD_SECONDS = 2;

/** @param bytes What one call encodes or rebuilds. */
function row(work, size, against, bytes, ours, theirs, target) {
  return {
    table: 'Codes with parts (GB/s of data encoded or rebuilt, on one core)',
    Work: work,
    Shard: sizeLabel(size),
    Against: against,
    lrcd: (median(ours) * bytes) / 1e9,
    Peer: (median(theirs) * bytes) / 1e9,
    ...ratioCells(ours, theirs, target),
  };
}

/** The two calls that are timed, on encoded shards. */
function callsOf(name, size) {
  const codec = createCodec(name);
  const shards = sampleShards(codec.code, size);
  codec.encodeInto(shards);
  const first = Buffer.from(shards[0]);
  shards[0].fill(0);
  codec.repairInto(shards, [0]);
  assertSameBytes(shards[0], first, name);
  return { shards, encode: () => codec.encodeInto(shards), repair: () => void codec.repairInto(shards, [0]) };
}

async function lessRows([k, m], size, rounds) {
  const [less, plain] = ['less', 'rs'].map((family) => callsOf(`${family}:${k}+${m}`, size));
  const race = (task) => raceCalls({ ours: less[task], theirs: plain[task] }, rounds);
  const [encodes, repairs] = [await race('encode'), await race('repair')];
  const against = `lrcd's \`rs:${k}+${m}\``;
  return [
    row(`Encode \`less:${k}+${m}\``, size, against, k * size, encodes.ours, encodes.theirs, 0.4),
    {
      ...row(`Repair \`less:${k}+${m}\``, size, against, size, repairs.ours, repairs.theirs),
      isDetail: true,
    },
  ];
}

async function clayRows([k, m], size, rounds) {
  const runCeph = cephClay();
  const { shards, encode, repair } = callsOf(`clay:${k}+${m}`, size);
  const folder = scratchFolder({ inMemory: true });
  const [input, output] = ['data', 'results'].map((name) => path.join(folder, name));
  fs.writeFileSync(input, Buffer.concat(shards.slice(0, k)));
  const turns = {
    encode: timedTurn(encode, TURN_SECONDS),
    repair: timedTurn(repair, TURN_SECONDS),
    ceph: () => runCeph({ k, m, input, output, seconds: TURN_SECONDS }),
  };
  await interleave(turns, 1);
  assertSameBytes(fs.readFileSync(output), Buffer.concat([...shards.slice(k), shards[0]]), "Ceph's plugin");
  const rates = await interleave(turns, rounds);
  const theirs = (task) => rates.ceph.map((each) => each[task]);
  return [
    row(`Encode \`clay:${k}+${m}\``, size, 'Ceph 16', k * size, rates.encode, theirs('encode'), 2),
    row(`Repair \`clay:${k}+${m}\``, size, 'Ceph 16', size, rates.repair, theirs('repair'), 2),
  ];
}

function buildRow(names) {
  const times = names.map((name) => {
    const start = cpuSeconds();
    createCodec(name);
    return cpuSeconds() - start;
  });
  const most = Math.max(...times);
  return {
    table: 'Building codes with parts',
    isDetail: true,
    Codes: String(names.length),
    Slowest: `\`${names[times.indexOf(most)]}\``,
    'CPU-seconds': most,
    Target: verdict(`under ${BUILD_SECONDS}`, most < BUILD_SECONDS),
  };
}

module.exports = async function benchmarkParts({ quick }) {
  const rounds = quick ? 1 : 9;
  const built = buildRow(cases.slice(0, quick ? 3 : undefined).map(({ code }) => code));
  const rows = [];
  const add = (more, isDetail) => rows.push(...more.map((each) => ({ isDetail, ...each })));
  try {
    for (const size of quick ? [64 * KIB] : [4 * KIB, 64 * KIB, MIB]) {
      add(await lessRows([10, 4], size, rounds), size !== MIB);
      if (!quick) add(await lessRows([20, 4], size, rounds), true);
      add(await clayRows([8, 4], size, rounds), size !== MIB);
    }
  } finally {
    cleanUp();
  }
  return [...rows, built];
};
