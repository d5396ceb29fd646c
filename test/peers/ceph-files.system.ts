/** The ceph format against Ceph's erasure code tool, from .ci/install-peer-systems. */
import { seeded } from '../support/random';
import { cephDecode, cephEncode, cephName } from './ceph';
import { expectSameFiles, expectTakenOver } from './shard-files';

const layers = JSON.stringify([
  ['_cDD_cDD', ''],
  ['cDDD____', ''],
  ['____cDDD', ''],
]);

// prettier-ignore
test.each([
  [{ plugin: 'jerasure', technique: 'reed_sol_van', k: 2, m: 2 }, 4096, 1],
  [{ plugin: 'jerasure', technique: 'reed_sol_van', k: 10, m: 4 }, 4096, 3_000_001],
  [{ plugin: 'jerasure', technique: 'reed_sol_van', k: 5, m: 3, w: 16 }, 128, 12_345],
  [{ plugin: 'jerasure', technique: 'reed_sol_r6_op', k: 7, m: 2 }, 32, 7 * 32 * 9],
  [{ plugin: 'isa', technique: 'reed_sol_van', k: 8, m: 3 }, 65_536, 700_000],
  [{ plugin: 'isa', technique: 'cauchy', k: 5, m: 1 }, 96, 5000],
  [{ plugin: 'isa', technique: 'cauchy', k: 3, m: 4 }, 4096, 12_289],
  [{ plugin: 'lrc', k: 6, m: 3, l: 3 }, 4096, 100_000],
  [{ plugin: 'lrc', k: 8, m: 4, l: 6 }, 256, 9999],
  [{ plugin: 'lrc', mapping: '__DD__DD', layers }, 256, 9999],
  [{ plugin: 'shec', k: 8, m: 4, c: 3 }, 4096, 100_000],
  [{ plugin: 'clay', k: 4, m: 2 }, 4096, 100_000],
  [{ plugin: 'clay', k: 8, m: 4, d: 11 }, 4096, 100_000],
  [{ plugin: 'clay', k: 10, m: 4 }, 8192, 250_000],
  [{ plugin: 'clay', k: 5, m: 3, d: 6, scalar_mds: 'isa', technique: 'cauchy' }, 1024, 12_345],
])('%j with unit %i and %i bytes', async (profile, unit, length) => {
  const data = seeded(length).bytes(length);
  const set = { format: 'ceph', code: cephName(profile), unit, length };
  const theirs = cephEncode(profile, unit, data);
  await expectTakenOver(set, data, theirs);
  const ours = await expectSameFiles(set, data, theirs);
  expect(cephDecode(profile, unit, ours.with(0, undefined)).subarray(0, length).equals(data)).toBe(true);
});
