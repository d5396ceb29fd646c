/** The command line on the folders of SeaweedFS. test/peers/seaweedfs.system.ts has a real cluster. */
import fs from 'node:fs';
import { BinaryWriter } from '@bufbuild/protobuf/wire';
import { crc32c } from '@node-rs/crc32';
import { createCodec, openObjects } from '../../dist';
import { range } from '../../src/algebra/integers';
import { at, contents, edit, json, listing, lrcd, withFault } from '../cli/support';
import { seeded } from '../support/random';
import { startServer } from '../support/server';

const MIB = 1 << 20;
const FOUR = 'a b c d';
const read = (name) => fs.readFileSync(at(name));
const write = (name, bytes) => fs.writeFileSync(at(name), bytes);
const remove = (...names) => names.forEach((name) => fs.rmSync(at(name)));
const flip = (name, offset = 100) => edit(at(name), (bytes) => (bytes[offset] ^= 0x40));
const ec = (shard) => `ec${String(shard).padStart(2, '0')}`;
const shardsIn = (folder) => listing(folder).filter((name) => /\.(ec|lrc)\d\d$/.test(name));
const saying = (text) => expect.arrayContaining([expect.stringContaining(text)]);

function empty(folder) {
  fs.rmSync(at(folder), { recursive: true });
  fs.mkdirSync(at(folder));
}

function ecsumOf(shards, blockSize) {
  const writer = new BinaryWriter().uint32(8).uint32(1).uint32(16).uint32(MIB);
  writer.uint32(34).fork().uint32(8).uint32(10).uint32(16).uint32(4).uint32(32).uint32(blockSize).join();
  shards.forEach((shard, id) => {
    const crcs = range(Math.ceil(shard.length / MIB)).map((i) =>
      crc32c(shard.subarray(i * MIB, (i + 1) * MIB)),
    );
    writer.uint32(42).fork().uint32(8).uint32(id).uint32(16).uint32(shard.length);
    writer
      .uint32(26)
      .bytes(Buffer.from(Uint32Array.from(crcs).buffer))
      .join();
  });
  const payload = writer.finish();
  const header = Buffer.from('ECSU\0\x01--------', 'latin1');
  header.writeUInt32BE(payload.length, 6);
  header.writeUInt32BE(crc32c(payload), 10);
  return Buffer.concat([header, payload]);
}

/** Lays a volume out with no help from the formats. Shards go to the folders in turn; a block size of 0 is none. */
function volume({
  name = '1',
  length = 80_000,
  blockSize = 8192,
  folders = 'v',
  ecsum = true,
  seed = length,
} = {}) {
  const unit = blockSize || MIB;
  const data = Buffer.alloc(length, seeded(seed).bytes(100_003));
  const rows = range(Math.ceil(length / (10 * unit)));
  const piece = (i) => Buffer.concat([data.subarray(i * unit, (i + 1) * unit)], unit);
  const shards = range(14).map((shard) => Buffer.concat(rows.map((row) => piece(10 * row + shard))));
  createCodec('reedSolomon:n=14,k=10,matrix=vandermonde').encodeInto(shards);
  const places = folders.split(' ');
  const ecShardConfig = { dataShards: 10, parityShards: 4, blockSize: `${blockSize}` };
  for (const folder of places) {
    fs.mkdirSync(at(folder), { recursive: true });
    write(`${folder}/${name}.vif`, JSON.stringify({ datFileSize: `${length}`, ecShardConfig }));
    write(`${folder}/${name}.ecx`, 'index');
    if (ecsum) write(`${folder}/${name}.ecsum`, ecsumOf(shards, blockSize));
  }
  const paths = range(14).map((shard) => `${places[shard % places.length]}/${name}.${ec(shard)}`);
  paths.forEach((path, shard) => write(path, shards[shard]));
  const expectWhole = () => expect(range(14).filter((i) => !read(paths[i]).equals(shards[i]))).toEqual([]);
  return { data, shards, paths, expectWhole };
}

test('either layout needs no flags', () => {
  const volumes = {
    1: volume({ length: 11 * MIB + 8, blockSize: 0, ecsum: false }),
    photos_2: volume({ name: 'photos_2', length: 11 * MIB + 16, blockSize: 2 * MIB }),
  };
  remove('v/1.ec00', 'v/photos_2.ec04', 'v/photos_2.ec13');
  for (const [name, { data }] of Object.entries(volumes)) {
    expect(lrcd(`decode v/${name}.vif -o -`).bytes.equals(data)).toBe(true);
  }
  expect(json('verify v')).toMatchObject({ exit: 3, summary: { repairable: 2 } });
  expect(json('repair v')).toMatchObject({ exit: 0, objects: [{ repaired: [0] }, { repaired: [4, 13] }] });
  for (const { expectWhole } of Object.values(volumes)) expectWhole();
  expect(json('decode v -o copy').error.message).toContain('2 volumes');
});

test('a repair reads five shards after a conversion, even one that was killed', () => {
  const { expectWhole } = volume({ ecsum: false });
  expect(json('convert v --dry-run')).toMatchObject({
    bytesRead: 14 * 8192,
    bytesWritten: 2 * 8192,
    from: { repairReads: { worst: 10 } },
    to: { repairReads: { worst: 5 } },
  });
  expect(shardsIn('v')).toHaveLength(14);
  expect(lrcd('convert v', withFault('link 2 SIGKILL')).signal).toBe('SIGKILL');
  expect(json('verify v')).toMatchObject({ exit: 0, n: 14 });
  expect(json('convert v')).toMatchObject({ exit: 0, written: [14, 15] });
  expect(json('convert v')).toMatchObject({ exit: 0, written: [] });
  remove('v/1.ec07');
  expect(json('repair v')).toMatchObject({
    exit: 0,
    repaired: [7],
    read: [5, 6, 8, 9, 15],
    verified: true,
    warnings: saying('restart that volume server'),
  });
  expectWhole();
});

test("SeaweedFS's parities are never replaced", () => {
  volume();
  const before = contents(at('v'));
  for (const code of ['less:10+4', 'rs:10+4', 'rs:8+4', 'reedSolomon:n=12,k=10,matrix=vandermonde']) {
    expect(json(`convert v --to ${code} --force`).exit).toBe(2);
  }
  expect(contents(at('v'))).toEqual(before);
});

describe('checksums', () => {
  test.each([
    ['the .ecsum', true, 'v/1.ec01', []],
    ['the .ecsum and the note', true, 'v/1.lrc14', []],
    ['the note alone, which proves nothing of older shards', false, 'v/1.ec01', ['v/1.ec01.aside-1']],
  ])('of %s show a damaged helper', (_, ecsum, helper, setAside) => {
    volume({ ecsum });
    lrcd('convert v');
    const whole = contents(at('v'));
    flip(helper);
    remove('v/1.ec03');
    expect(json('repair v')).toMatchObject({ exit: 0, verified: true, setAside });
    remove(...setAside);
    expect(contents(at('v'))).toEqual(whole);
  });

  test('keep a wrong shard from being written or decoded when none is spare', () => {
    volume();
    flip('v/1.ec01');
    remove('v/1.ec03', 'v/1.ec11', 'v/1.ec12', 'v/1.ec13');
    for (const words of ['repair v', 'decode v -o copy', 'convert v']) expect(json(words).exit).toBe(4);
    expect(shardsIn('v')).toHaveLength(10);
  });

  test('that six shards fail still leave the parity checks, and then confirm them', () => {
    const { paths, data, expectWhole } = volume({ length: 12 * MIB, blockSize: 1.25 * MIB });
    range(6).forEach((shard) => flip(paths[2 * shard], 150_000 * shard));
    expect(lrcd('decode v -o -').bytes.equals(data)).toBe(true);
    expect(json('repair v --scrub')).toMatchObject({ exit: 0, repaired: [0, 2, 4, 6, 8, 10], setAside: [] });
    expectWhole();
  });

  test('are not overruled by shards that were all zeroed, or by a short majority', () => {
    const { paths, shards, expectWhole } = volume();
    for (const path of paths) write(path, Buffer.alloc(8192));
    expect(json('decode v -o copy')).toMatchObject({
      exit: 4,
      error: { message: expect.stringContaining('1.ecsum') },
    });
    paths.forEach((path, shard) => write(path, shards[shard].subarray(0, shard < 6 ? 8192 : 4096)));
    expect(json('repair v').exit).toBe(4);
    paths.slice(6, 10).forEach((path, i) => write(path, shards[6 + i]));
    expect(json('repair v')).toMatchObject({ exit: 0, repaired: range(10, 14) });
    expectWhole();
  });

  test('in a damaged file are passed over', () => {
    volume({ folders: 'a b' });
    flip('a/1.ecsum');
    flip('a/1.ec02');
    expect(json('repair a b --scrub')).toMatchObject({
      repaired: [2],
      setAside: [],
      warnings: saying('a/1.ecsum is damaged'),
    });
  });

  test('are used, and recorded, for a list through the service', async () => {
    const { expectWhole, paths } = volume();
    const objects = openObjects({ d: `file://${at('.')}` });
    const locations = paths.map((path) => `d/${path}`);
    const to = {
      code: 'retrofit:k=10,parities=4,matrix=vandermonde,localGroups=2',
      locations: [...locations, 'd/v/1.lrc14', 'd/v/1.lrc15'],
    };
    const { shards } = await objects.convertObject({ shards: { format: 'seaweedfs', locations }, to });
    expect(json('verify v')).toMatchObject({ exit: 0, n: 16 });
    flip('v/1.lrc14');
    remove('v/1.ec03');
    expect(await objects.repairObject({ shards })).toMatchObject({
      repaired: [3, 14],
      corrupt: [14],
      verified: true,
    });
    expectWhole();
  });
});

describe('several folders', () => {
  test.each([true, false])(
    'share the added shards, and an emptied one is refilled from ten (.ecsum: %s)',
    (ecsum) => {
      volume({ folders: FOUR, ecsum });
      expect(json(`convert ${FOUR}`)).toMatchObject({ exit: 0, written: [14, 15] });
      expect(FOUR.split(' ').map((folder) => shardsIn(folder).length)).toEqual([4, 4, 4, 4]);
      for (const folder of FOUR.split(' ')) {
        const whole = contents(at(folder));
        empty(folder);
        const { exit, read: helpers, bytesRead } = json('repair d b c a');
        expect([exit, helpers.length <= 10, bytesRead <= 10 * 8192]).toEqual([0, true, true]);
        expect(contents(at(folder))).toEqual(whole);
      }
    },
  );

  test('get a warning when one holds more than the code can lose', () => {
    volume({ folders: FOUR });
    expect(json(`verify ${FOUR}`).warnings ?? []).toEqual([]);
    expect(json('repair a b c')).toMatchObject({
      exit: 0,
      repaired: [3, 7, 11],
      warnings: saying('more than the code can lose'),
    });
  });

  test('may lie on other machines', async () => {
    const { paths, expectWhole } = volume({ folders: FOUR });
    const server = await startServer(['--store', `far=file://${at('.')}`, '--share', 'far']);
    try {
      const places = `a b lrcd://${server.grpcAddress}/far/c lrcd://${server.grpcAddress}/far/d`;
      expect(json(`convert ${places}`)).toMatchObject({ exit: 0, written: [14, 15] });
      const whole = contents(at('d'));
      empty('d');
      expect(json(`repair ${places}`)).toMatchObject({ exit: 0, verified: true });
      expect(contents(at('d'))).toEqual(whole);
      flip(paths[2]);
      const list = paths.map((path) => `lrcd://${server.grpcAddress}/far/${path}`).join(' ');
      expect(json(`repair --format seaweedfs ${list} --scrub`)).toMatchObject({
        repaired: [2],
        setAside: [],
      });
      expectWhole();
    } finally {
      await server.stop();
    }
  });

  test('are missed when only one is given', () => {
    volume({ folders: FOUR });
    for (const words of ['verify a', 'repair a', 'decode a -o copy', 'convert a']) {
      expect(json(words).error.message).toContain('the rest may be on other volume servers');
    }
    expect(shardsIn('a')).toHaveLength(4);
  });

  test('do not lose the shards of one that cannot be read', () => {
    const { data } = volume({ folders: FOUR });
    fs.renameSync(at('d'), at('unplugged'));
    flip('a/1.ec00');
    expect(lrcd(`decode ${FOUR} -o -`).bytes.equals(data)).toBe(true);
    expect(json(`repair ${FOUR} --scrub`)).toMatchObject({
      exit: 1,
      repaired: [0],
      error: { reason: 'SHARDS_UNREACHABLE' },
    });
    expect(['a', 'b', 'c'].flatMap(shardsIn)).toHaveLength(11);
  });

  test('give the same in any order, whatever leftovers and stubs they hold', () => {
    const old = volume({ folders: 'e', length: 70_000 });
    remove(...old.paths.slice(2));
    const { data } = volume({ folders: FOUR });
    write('a/1.ec01', '');
    write('a/1.ec02', 'cut short');
    write('a/1.vif', '{"version":3,"datFileSize":"0"}');
    write('b/1.vif', '');
    write('c/7.ec03', '');
    const reports = ['a b c d e', 'e d c b a', 'c ./a a e b d'].map((folders) => json(`verify ${folders}`));
    expect(reports[0]).toMatchObject({
      exit: 0,
      length: data.length,
      warnings: saying('in e are of another version'),
    });
    expect(reports[1]).toEqual(reports[0]);
    expect(reports[2]).toMatchObject({ exit: 0, problems: [] });
    expect(lrcd('decode e a b c d -o -').bytes.equals(data)).toBe(true);
    volume({ folders: 'e', length: 70_000 });
    expect(json('verify a b c d e').error.reason).toBe('MIXED_OBJECTS');
  });
});

describe('added shards that ec.decode has orphaned', () => {
  test('are reported while the volume has no others', () => {
    const { paths } = volume();
    lrcd('convert v');
    remove(...paths);
    expect(json('verify v').error.message).toContain('ec.decode has orphaned');
    volume({ name: '2' });
    expect(json('verify v')).toMatchObject({ exit: 0, warnings: saying('v/1.lrc14') });
  });

  test.each([
    ['another length', { length: 80_008, ecsum: false }],
    ['the same length and another .ecsum', { seed: 1 }],
    ['the same length and no .ecsum', { seed: 1, ecsum: false }],
  ])('are not used for a version of %s, and --force replaces them', (_, version) => {
    volume({ folders: FOUR, ecsum: version.ecsum });
    lrcd(`convert ${FOUR}`);
    const { expectWhole } = volume({ folders: FOUR, ...version });
    remove('c/1.ec02');
    expect(json(`repair ${FOUR}`)).toMatchObject({ exit: 0, n: 14, warnings: saying('do not belong') });
    expect(json(`convert ${FOUR}`).error.message).toContain('--force');
    expect(json(`convert ${FOUR} --force`)).toMatchObject({ exit: 0, written: [14, 15] });
    const { warnings = [], ...report } = json(`verify ${FOUR}`);
    expect([report, warnings]).toMatchObject([{ exit: 0, n: 16 }, []]);
    expectWhole();
  });
});

describe('a volume without its .vif', () => {
  test('can be repaired, but not decoded', () => {
    volume({ length: 2 * MIB, blockSize: 0, ecsum: false });
    remove('v/1.vif', 'v/1.ec01');
    expect(json('repair v')).toMatchObject({ exit: 0, repaired: [1], verified: true });
    expect(json('decode v -o copy').error.reason).toBe('MISSING_LENGTH');
    write('v/1.vif', '{"datFile');
    expect(json('repair v').error.reason).toBe('BAD_VOLUME');
  });

  describe.each([0, 2 * MIB])('and with a block size of %i', (blockSize) => {
    const list = (length) => `--format seaweedfs --length ${length} v/1.ec%02d`;

    test('shows its layout by its padding, even in a lost shard', () => {
      const { data } = volume({ length: 18.5 * MIB, blockSize, ecsum: false });
      remove('v/1.vif', 'v/1.ec08', 'v/1.ec09');
      expect(lrcd(`decode ${list(data.length)} -o -`).bytes.equals(data)).toBe(true);
    });

    test('needs the layout named or recorded when both fit', () => {
      const { data } = volume({ length: 20 * MIB - 8, blockSize });
      remove('v/1.vif');
      expect(lrcd(`decode ${list(data.length)} -o -`).bytes.equals(data)).toBe(true);
      remove('v/1.ecsum', 'v/1.ec04');
      expect(json(`decode ${list(data.length)} -o copy`).error.message).toContain('both layouts fit');
      expect(json(`repair ${list(data.length)}`)).toMatchObject({ exit: 0, repaired: [4], unit: 0 });
      expect(lrcd(`decode ${list(data.length)} --unit ${blockSize || MIB} -o -`).bytes.equals(data)).toBe(
        true,
      );
    });
  });
});
