/** The swift format against pyeclib, from .ci/install-peer-systems. Swift joins the fragments of each segment. */
import { execFileSync } from 'node:child_process';
import { crc32 } from '@node-rs/crc32';
import { range } from '../../src/algebra/integers';
import { seeded } from '../support/random';
import { expectSameFiles, expectTakenOver } from './shard-files';
import { swiftDecode, swiftEncode, swiftInspect, swiftName } from './swift';
import { PYTHON } from './systems';

function archives(policy, data, segment) {
  const fragments = range(Math.max(1, Math.ceil(data.length / segment))).map((i) =>
    swiftEncode(policy, data.subarray(i * segment, (i + 1) * segment)),
  );
  return fragments[0].map((_, shard) => Buffer.concat(fragments.map((list) => list[shard])));
}

// prettier-ignore
test.each([
  [{ ecType: 'isa_l_rs_cauchy', k: 10, m: 4 }, 1 << 20, (1 << 20) + 1],
  [{ ecType: 'isa_l_rs_vand', k: 3, m: 2 }, 1000, 2999],
  [{ ecType: 'isa_l_rs_vand_inv', k: 7, m: 5 }, 4096, 1],
  [{ ecType: 'isa_l_rs_lrc', k: 7, m: 4, localParity: 2 }, 5000, 10_000],
  [{ ecType: 'liberasurecode_rs_vand', k: 5, m: 3 }, 1003, 2507],
  [{ ecType: 'jerasure_rs_vand', k: 3, m: 3 }, 1003, 2507],
])('%j with segments of %i and %i bytes', async (policy, unit, length) => {
  const data = seeded(length).bytes(length);
  const set = { format: 'swift', code: swiftName(policy) };
  const theirs = archives(policy, data, unit);
  await expectTakenOver(set, data, theirs);
  const ours = await expectSameFiles({ ...set, unit }, data, theirs);
  const first = ours.map((file) => file.subarray(0, 80 + file.readUInt32LE(4)));
  expect(swiftDecode(policy, first.with(0, undefined)).equals(data.subarray(0, unit))).toBe(true);
});

test.each([false, true])(
  'CRCs of payloads are written again, and show damage (legacy: %s)',
  async (legacyCrc) => {
    const policy = { ecType: 'isa_l_rs_cauchy', k: 4, m: 2, checksums: true, legacyCrc };
    const data = seeded(1).bytes(7000);
    const set = { format: 'swift', code: swiftName(policy) };
    const { expectScrubbed } = await expectTakenOver(set, data, archives(policy, data, 4096));
    // Two parities alone could not locate two wrong fragments.
    await expectScrubbed([1, 4], -1);
  },
);

function asBeforeCrcs(fragment) {
  fragment.writeUInt32LE(0x010101, 63);
  fragment.fill(0, 67, 71);
}

function asBigEndian(fragment) {
  for (const offset of [0, 4, 8, 21, 55, 59, 63]) fragment.subarray(offset, offset + 4).reverse();
  fragment.subarray(12, 20).reverse();
  if (fragment.readUInt32LE(67) !== 0) fragment.writeUInt32BE(crc32(fragment.subarray(0, 59)), 67);
}

test.each([
  ['from before release 1.2', [asBeforeCrcs], false],
  ['from before release 1.2, with the legacy CRC', [asBeforeCrcs], true],
  ['of a big-endian machine', [asBigEndian], false],
  ['of an old big-endian machine', [asBeforeCrcs, asBigEndian], false],
])('headers %s are read, and come back as they were', async (_, changes, legacyCrc) => {
  const policy = { ecType: 'isa_l_rs_cauchy', k: 3, m: 2, checksums: true, legacyCrc };
  const data = seeded(2).bytes(6000);
  const files = archives(policy, data, 3000);
  for (const file of files) {
    for (const start of [0, 1080]) changes.forEach((change) => change(file.subarray(start)));
  }
  expect(swiftInspect(policy, files[4].subarray(1080))).toMatchObject({
    index: 4,
    size: 1000,
    chksum_mismatch: 0,
  });
  await expectTakenOver({ format: 'swift', code: swiftName(policy) }, data, files);
});

test('a mended archive keeps the metadata without which Swift does not serve it', async () => {
  const policy = { ecType: 'isa_l_rs_cauchy', k: 4, m: 2 };
  const data = seeded(3).bytes(7000);
  const set = { format: 'swift', code: swiftName(policy) };
  const { expectScrubbed, paths } = await expectTakenOver(set, data, archives(policy, data, 4096));
  const python = (call) =>
    execFileSync(PYTHON, ['-c', `import os, sys; print(os.${call})`, paths[2]], { encoding: 'utf8' }).trim();
  python('setxattr(sys.argv[1], "user.swift.metadata", b"pickled")');
  await expectScrubbed([2], -1);
  expect(python('getxattr(sys.argv[1], "user.swift.metadata")')).toBe("b'pickled'");
});

test('the lone header that pyeclib makes of no bytes comes back', async () => {
  const policy = { ecType: 'isa_l_rs_vand', k: 2, m: 1 };
  const nothing = Buffer.alloc(0);
  await expectTakenOver({ format: 'swift', code: swiftName(policy) }, nothing, archives(policy, nothing, 1));
});
