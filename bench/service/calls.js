// What one core does by each way of calling, and the same turns as ratios to a tuned Go server and the earlier release.
const path = require('node:path');
const { megabytes, ratioCells } = require('../harness/cells');
const { startLrcd, startServer } = require('../harness/processes');
const { requireH2load } = require('../harness/saturate');
const { startWithStores } = require('../harness/store');
const { KIB, MIB, REED_SOLOMON, sizeLabel, workloads } = require('../harness/workloads');
const { RELEASE, goServer, release } = require('../peers');
const { interleave, median } = require('../support/statistics');
const { byReference, fromClient, inLibrary, streamWorkloads, underH2load } = require('./ways');

const [SMALL, MEDIUM, LARGE] = [4 * KIB, MIB, 32 * MIB];
const BATCH = 64;
/** Calls in a turn, by the size of their objects. */
const CALLS = { [SMALL]: 6000, [MEDIUM]: 256, [LARGE]: 8 };

const WAYS = {
  library: 'Library: `encode`',
  encode: 'gRPC Encode',
  client: 'Encode from `lrcd/client`',
  rest: 'REST Encode, binary',
  batch: `EncodeBatch of ${BATCH}`,
  repair: 'gRPC Repair',
  decode: 'gRPC Decode',
  encodeStream: 'EncodeStream',
  decodeStream: 'DecodeStream',
  encodeObject: 'EncodeObject',
  repairObject: 'RepairObject',
  go: 'The Go server',
};
const PEERS = { go: 'Go', release: `release ${RELEASE}`, encode: 'gRPC Encode' };

/** Ours and theirs, each as a way and a size, and the target. */
const COMPARISONS = [
  ['encode', SMALL, 'go', SMALL],
  ['encode', SMALL, 'release', SMALL, 1.3],
  ['batch', SMALL, 'go', SMALL, 1],
  ['batch', SMALL, 'encode', SMALL, 5],
  ['encode', MEDIUM, 'go', MEDIUM, 0.8],
  ['encode', MEDIUM, 'release', MEDIUM],
  ['client', MEDIUM, 'encode', MEDIUM, 0.9],
  ['encodeStream', LARGE, 'encode', MEDIUM, 1],
  ['decodeStream', LARGE, 'encode', MEDIUM, 1],
  ...['encodeObject', 'repairObject'].flatMap((way) =>
    [MEDIUM, LARGE].map((size) => [way, size, 'go', MEDIUM, 1.5]),
  ),
];

const keyOf = (way, size) => `${way} ${size}`;

/** Each kind of work has a server of its own, so that none is charged for the garbage of another. */
async function prepareTurns(quick) {
  const [unary, others, store] = [await startLrcd(), await startLrcd(), await startWithStores()];
  const peers = {
    go: await startServer(goServer(), [16, 12]),
    release: await startLrcd([], path.join(release(), 'cli/main.js')),
  };
  const turns = {};
  for (const size of [SMALL, MEDIUM, LARGE]) {
    const calls = quick ? Math.min(CALLS[size], size === LARGE ? 2 : 32) : CALLS[size];
    const on = await workloads(size, REED_SOLOMON);
    const load = (server, workload) => underH2load(server, workload, size, calls);
    const objects = await byReference(store, size, size === SMALL && !quick ? 96 : Math.min(calls, 48));
    const ways = {
      library: inLibrary(size, quick ? 0.01 : 0.4),
      encodeObject: objects.encode,
      repairObject: objects.repair,
    };
    if (size === LARGE) {
      const { encode, decode } = await streamWorkloads(others, size);
      ways.encodeStream = await load(others, encode);
      ways.decodeStream = await load(others, decode);
    } else {
      ways.encode = await load(unary, on.grpcEncode());
      for (const name in peers) ways[name] = await load(peers[name], on.grpcEncode({ sealed: false }));
      ways.rest = await load(others, on.restEncode());
      ways.repair = await load(others, on.grpcRepair());
      ways.decode = await load(others, on.grpcDecode());
    }
    if (size === MEDIUM) ways.client = await fromClient(unary, size, calls);
    if (size === SMALL) {
      ways.batch = await underH2load(others, on.grpcEncodeBatch(BATCH), BATCH * size, quick ? 8 : 256);
    }
    for (const [way, turn] of Object.entries(ways)) turns[keyOf(way, size)] = turn;
  }
  return turns;
}

module.exports = async function benchmarkCalls({ quick }) {
  requireH2load();
  const turns = await prepareTurns(quick);
  // V8 optimises a function only after thousands of calls, and small ones get it there soonest.
  const small = Object.entries(turns).filter(([key]) => key.endsWith(` ${SMALL}`));
  await interleave(Object.fromEntries(small), quick ? 0 : 3);
  await interleave(turns, quick ? 0 : 1);
  const results = await interleave(turns, quick ? 1 : 7);
  const ratesOf = (way, size) => results[keyOf(way, size)];
  const rateOf = (way, size) => ratesOf(way, size) && megabytes(median(ratesOf(way, size)));

  const rates = Object.entries(WAYS).map(([way, label]) => ({
    table: 'MB of objects a second for each core, by the size of the object',
    isDetail: way.endsWith('Object'),
    'Way of calling': label,
    ...Object.fromEntries([SMALL, MEDIUM, LARGE].map((size) => [sizeLabel(size), rateOf(way, size)])),
  }));
  const ratios = COMPARISONS.map(([way, size, peer, peerSize, target]) => ({
    table: 'The same turns, compared (MB of objects per CPU-second)',
    isDetail: peer !== 'go' || way.endsWith('Object'),
    Work: `${WAYS[way]}, ${sizeLabel(size)}`,
    Against: `${PEERS[peer]}, ${sizeLabel(peerSize)}`,
    lrcd: rateOf(way, size),
    Peer: rateOf(peer, peerSize),
    ...ratioCells(ratesOf(way, size), ratesOf(peer, peerSize), target),
  }));
  return [...rates, ...ratios];
};
