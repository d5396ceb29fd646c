/** Needs Ceph's erasure code tool, from .ci/install-peer-systems. */
import { range } from '../../src/algebra/integers';
import { parseName } from '../../src/families/names';
import { createCodec } from '../../src/stripe/codec';
import { seeded } from '../support/random';
import { cephAccepts, cephDecode, cephEncode, cephName } from './ceph';
import { expectSameCode, hex } from './peer';

const UNIT = 128;
const object = seeded(1).bytes(40_000);

const shaped = (profile, shapes) => shapes.map(([k, m]) => ({ ...profile, k, m }));
const jerasure = (technique, w) => ({ plugin: 'jerasure', technique, w });
const isa = (technique) => ({ plugin: 'isa', technique });
const layered = (mapping, layers) => ({ plugin: 'lrc', mapping, layers: JSON.stringify(layers) });
const named = (profiles) => profiles.map((profile) => [cephName(profile), profile]);

function lrcdAccepts(profile) {
  try {
    return Boolean(parseName(cephName(profile)));
  } catch (error) {
    if (error.reason !== 'IMPOSSIBLE_PARAMETERS') throw error;
    return false;
  }
}

const shec = range(1, 13).flatMap((k) =>
  range(1, Math.min(k, 20 - k) + 1).flatMap((m) => range(1, m + 1).map((c) => ({ plugin: 'shec', k, m, c }))),
);
const lrc = range(2, 13).flatMap((k) =>
  range(1, 7).flatMap((m) => range(1, k + m).map((l) => ({ plugin: 'lrc', k, m, l }))),
);

// prettier-ignore
const profiles = [
  ...shaped(jerasure('reed_sol_van', 8), [[2, 1], [2, 2], [3, 7], [8, 3], [10, 4], [17, 5], [200, 56]]),
  ...shaped(jerasure('reed_sol_van', 16), [[2, 1], [3, 7], [10, 4], [280, 20]]),
  ...shaped(jerasure('reed_sol_r6_op', 8), [[2, 2], [11, 2], [254, 2]]),
  ...shaped(jerasure('reed_sol_r6_op', 16), [[2, 2], [20, 2]]),
  ...shaped(isa('reed_sol_van'), [[2, 1], [2, 4], [8, 3], [21, 4], [32, 3]]),
  ...shaped(isa('cauchy'), [[2, 1], [9, 1], [2, 2], [10, 4], [12, 20], [200, 56]]),
  { plugin: 'isa' },
  ...seeded(1).sample(shec, 80),
  ...seeded(2).sample(shec, 30).map((profile) => ({ ...profile, technique: 'single' })),
  ...seeded(3).sample(shec, 6).map((profile) => ({ ...profile, w: 16 })),
  ...lrc.filter(lrcdAccepts),
  layered('DD_', [['DDc', '']]),
  layered('__DD__DD', [['_cDD_cDD', ''], ['cDDD____', ''], ['____cDDD', '']]),
  layered('__DD__DD', [['_cDD_cDD', 'plugin=isa technique=cauchy'], ['cDDD____', 'plugin=isa'], ['____cDDD', '']]),
  layered('DDD__DDD____', [['DDD__DDD__cc', { plugin: 'isa' }], ['DDDcc_______', ''], ['_____DDDcc__', '']]),
  layered('DDDD____', [['DDDD__cc', 'w=16'], ['DD__c___', 'w=16'], ['__DD_c__', 'w=16']]),
  layered('DDDD____', [['DDDDcc__', 'technique=reed_sol_r6_op'], ['D_D___c_', ''], ['_D__D_Dc', '']]),
];

test.each(named(profiles))('%s has the bytes and the numbering of Ceph', async (name, profile) => {
  const theirs = cephEncode(profile, UNIT, object);
  const { k, coordinates } = await expectSameCode(name, theirs);
  const firstStripe = range(k).map((shard) => theirs[coordinates[shard]].subarray(0, UNIT));
  expect(hex([Buffer.concat(firstStripe)])).toEqual(hex([object.subarray(0, k * UNIT)]));
});

const clay = (more, shapes) =>
  shapes.map(([k, m, d]) => ({ plugin: 'clay', ...more, k, m, ...(d && { d }) }));

// prettier-ignore
test.each(named([
  { plugin: 'clay' },
  ...clay({}, [[2, 1], [2, 2], [4, 2, 4], [5, 2], [4, 3, 5], [4, 3], [5, 3], [6, 3], [2, 5], [8, 4], [8, 4, 9], [10, 4], [10, 4, 12]]),
  ...clay({ technique: 'reed_sol_r6_op' }, [[4, 2], [5, 2]]),
  ...clay({ scalar_mds: 'isa' }, [[4, 2], [5, 3], [9, 4]]),
  ...clay({ scalar_mds: 'isa', technique: 'cauchy' }, [[3, 1], [5, 2], [7, 4, 9]]),
]))('%s has the bytes of Ceph, and each rebuilds the shards of the other', async (name, profile) => {
  const codec = createCodec(name);
  const { n, k, parts } = codec.code;
  const unit = 32 * parts;
  const data = seeded(n).bytes(k * unit);
  const theirs = cephEncode(profile, unit, data);
  await expectSameCode(name, theirs);
  for (const lost of range(n)) {
    const shards = theirs.map(() => Buffer.alloc(unit));
    const { read, partReads } = codec.planRepair([lost]);
    for (const [i, index] of read.entries()) {
      for (const part of partReads?.[i].parts ?? [0]) theirs[index].copy(shards[index], 32 * part, 32 * part, 32 * (part + 1));
    }
    codec.repairInto(shards, [lost]);
    expect(shards[lost].equals(theirs[lost])).toBe(true);
  }

  const ours = (await codec.encode(data)).shards.map((shard) => shard.data);
  const lost = [0, ...seeded(k).sample(range(1, n), n - k - 1)];
  const left = ours.map((shard, index) => (lost.includes(index) ? undefined : shard));
  expect(cephDecode(profile, unit, left).equals(data)).toBe(true);
});

test('layerPlugin=isa is the layers of k, m and l on that plugin', async () => {
  const maps = ['DDDcc_DDDcc_', 'DDDDDc______', '______DDDDDc'];
  const profile = layered(
    'DDD___DDD___',
    maps.map((map) => [map, 'plugin=isa']),
  );
  await expectSameCode('ceph:plugin=lrc,k=6,m=4,l=5,layerPlugin=isa', cephEncode(profile, UNIT, object));
});

test('lrcd refuses the profiles that Ceph refuses, and no others', () => {
  // prettier-ignore
  const trials = [
    ...shaped(isa('reed_sol_van'), [[1, 1], [32, 3], [33, 1], [21, 4], [22, 4], [4, 5]]),
    ...shaped(isa('cauchy'), [[1, 2], [33, 5]]),
    ...shaped(jerasure('reed_sol_van', 8), [[1, 1], [2, 9]]),
    ...shaped(jerasure('reed_sol_van', 7), [[4, 2]]),
    ...shaped(jerasure('reed_sol_r6_op', 8), [[4, 1], [4, 2], [4, 3]]),
    ...shaped(jerasure('cauchy', 8), [[4, 2]]),
    ...shaped(isa('reed_sol_r6_op'), [[4, 2]]),
    ...shaped({ plugin: 'shec', c: 2 }, [[12, 8], [12, 9], [13, 2], [3, 4], [4, 1]]),
    { plugin: 'shec', k: 4, m: 3 },
    ...clay({}, [[1, 2], [4, 2, 3], [4, 2, 4], [4, 2, 6]]),
    ...clay({ technique: 'reed_sol_r6_op' }, [[4, 3]]),
    ...clay({ scalar_mds: 'isa' }, [[4, 5]]),
    ...clay({ technique: 'cauchy' }, [[4, 2]]),
    { plugin: 'lrc' },
    { plugin: 'lrc', k: 4, m: 2 },
    { plugin: 'lrc', k: 8, m: 4, l: 4 },
    ...seeded(4).sample(lrc, 60),
    layered('DD__', [['DDc', '']]),
    layered('DD_', [['D_c', '']]),
  ];
  expect(trials.filter((profile) => lrcdAccepts(profile) !== cephAccepts(profile))).toEqual([]);
});

test('with a single lrc group, Ceph does not store the code that its profile describes', () => {
  const profile = { plugin: 'lrc', k: 4, m: 2, l: 6 };
  const global = cephEncode({ ...jerasure('reed_sol_van', 8), k: 4, m: 2 }, UNIT, object);
  const theirs = cephEncode(profile, UNIT, object);
  expect(hex(theirs.slice(0, 4))).toEqual(hex(global.slice(0, 4)));
  expect(hex(theirs.slice(4, 6))).not.toEqual(hex(global.slice(4)));
  expect(lrcdAccepts(profile)).toBe(false);
});

test('Ceph decodes without a shard', () => {
  const profile = { plugin: 'lrc', k: 4, m: 2, l: 3 };
  const shards = cephEncode(profile, UNIT, object).with(4, undefined);
  expect(cephDecode(profile, UNIT, shards).subarray(0, object.length).equals(object)).toBe(true);
});
