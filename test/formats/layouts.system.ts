/** The formats of other systems, through the library. test/peers compares them with the systems themselves. */
import { crc32c } from '@node-rs/crc32';
import { createCodec, openObjects } from '../../dist';
import { Dealt } from '../../src/formats/geometry';
import { seaweedfs } from '../../src/formats/seaweedfs';
import { range } from '../../src/algebra/integers';
import { scratchStore } from '../support/objects';
import { seeded } from '../support/random';

const store = scratchStore();
const { read, write, remove, flip, snapshot } = store;
const objects = openObjects({ disks: store.url });
const refusal = (reason, message = '') => ({ reason, message: expect.stringContaining(message) });

async function encoded(format, code, unit, length, data = undefined) {
  const object = store.object({ n: createCodec(code).code.n, length, data });
  const { source, locations } = object;
  const { shards } = await objects.encodeObject({ source, shards: { locations, code, format, unit } });
  return { ...object, shards, files: locations.map(read) };
}

async function decoded({ shards, target }, range = undefined) {
  await objects.decodeObject({ shards, target, range, overwrite: true });
  return read(target);
}

const hex = (files) => files.map((bytes) => bytes?.toString('hex'));
const expectFiles = ({ locations, files }) => expect(hex(locations.map(read))).toEqual(hex(files));

async function expectRefused(object, call, shards, expected) {
  const before = snapshot(object.folder);
  const request = { shards: { ...object.shards, ...shards }, target: object.target };
  await expect(objects[call](request)).rejects.toMatchObject(expected);
  expect(snapshot(object.folder)).toEqual(before);
}

const CAUCHY = 'swift:ecType=isa_l_rs_cauchy,k=4,m=2';

describe.each([
  ['ceph', 'ceph:plugin=lrc,k=4,m=2,l=3', 64],
  ['ceph', 'ceph:plugin=jerasure,k=3,m=2,w=16', 128],
  ['ceph', 'ceph:plugin=shec,k=4,m=3,c=2', 0],
  ['ceph', 'ceph:plugin=clay,k=3,m=2', 0],
  ['ceph-optimized', 'ceph:plugin=isa,k=3,m=2', 8192],
  ['raw', 'rs:3+2', 1],
  ['raw', 'rs:3+2', 7],
  ['raw', 'less:4+2', 0],
  ['raw', 'clay:4+2', 64],
  ['hdfs', 'RS-3-2-1k', 0],
  ['hdfs', 'XOR-2-1', 100],
  ['swift', CAUCHY, 1001],
  ['swift', 'swift:ecType=liberasurecode_rs_vand,k=3,m=2', 1001],
  ['swift', 'swift:ecType=isa_l_rs_lrc,k=4,m=3,localParity=2', 0],
  ['seaweedfs', 'reedSolomon:n=5,k=3,matrix=vandermonde', 512],
])('%s as %s with unit %i', (format, code, unit) => {
  test.each([0, 1, 1500, 3003, 3072, 7001])(
    'keeps %i bytes through the loss of any one file',
    async (length) => {
      const object = await encoded(format, code, unit, length);
      const { shards, locations, files, data } = object;
      const part = { offset: length >> 1, length: length >> 2 };
      for (const lost of range(files.length).filter((shard) => files[shard])) {
        remove(locations[lost]);
        expect((await decoded(object)).equals(data)).toBe(true);
        expect(hex([await decoded(object, part)])).toEqual(
          hex([data.subarray(part.offset, part.offset + part.length)]),
        );
        expect(await objects.repairObject({ shards })).toMatchObject({ repaired: [lost], corrupt: [] });
      }
      expectFiles(object);
      expect(await objects.verifyObject({ shards })).toMatchObject({
        consistent: true,
        missing: [],
        verified: true,
      });
    },
  );
});

describe('files of different sizes', () => {
  const CALLS = ['repairObject', 'decodeObject', 'verifyObject'];

  test.each([
    ['raw', 0],
    ['raw', 64],
    ['ceph', 64],
    ['seaweedfs', 64],
  ])('in %s with unit %i: a short majority decides nothing', async (format, unit) => {
    const object = await encoded(format, 'rs:2+3', unit, 5000);
    for (const shard of [0, 3, 4]) write(object.locations[shard], object.files[shard].subarray(0, 1024));
    for (const call of CALLS) {
      for (const length of [undefined, 5000]) {
        const both = /shards 0, 3.*4, with 1024 bytes, may have been cut short, or shards 1.*2, with/;
        await expectRefused(object, call, { length }, { message: expect.stringMatching(both) });
      }
    }
  });

  test('a long majority does not move the slices that the length gives', async () => {
    const object = await encoded('raw', 'rs:2+3', 0, 5000);
    for (const shard of [2, 3, 4]) write(object.locations[shard], Buffer.concat([object.files[shard]], 4096));
    for (const call of CALLS) {
      await expectRefused(object, call, {}, refusal('LENGTH_MISMATCH', 'two explanations'));
    }
  });

  test('the length settles one that has grown, and a short minority needs none', async () => {
    const object = await encoded('raw', 'rs:4+2', 0, 5000);
    write(object.locations[1], Buffer.concat([object.files[1]], 2000));
    await expectRefused(object, 'repairObject', { length: undefined }, refusal('LENGTH_MISMATCH'));
    await objects.repairObject({ shards: object.shards });
    write(object.locations[2], object.files[2].subarray(1));
    await objects.repairObject({ shards: { ...object.shards, length: undefined } });
    expectFiles(object);
  });
});

test.each([
  ['lrcd', 'rs:4+2'],
  ['lrcd1', 'rs:4+2'],
  ['swift', CAUCHY],
  ['raw', 'less:4+2'],
])('%s under %s refuses millions of tiny stripes, and leaves no file', async (format, code) => {
  const object = store.object({ n: 6, length: 2e6 });
  const shards = { locations: object.locations, format, code, unit: format === 'raw' ? 2 : 1 };
  await expect(objects.encodeObject({ source: object.source, shards })).rejects.toMatchObject(
    refusal('TOO_MANY_STRIPES', 'larger unit'),
  );
  expect(Object.keys(snapshot(object.folder))).toEqual(['source']);
});

describe('codes with parts', () => {
  test.each(['less:4+2', 'clay:5+3'])('raw files of %s are what Encode gives, for each row', async (code) => {
    const codec = createCodec(code);
    const { k, n } = codec.code;
    const whole = await encoded('raw', code, 0, 3_000_001);
    const size = whole.files[0].length;
    const stripeOf = (data, unit) => {
      const shards = range(n).map((i) => Buffer.concat([data.subarray(i * unit, (i + 1) * unit)], unit));
      codec.encodeInto(shards);
      return shards;
    };
    expect(stripeOf(whole.data, size).map((shard, i) => shard.equals(whole.files[i]))).not.toContain(false);
    const unit = 8 * codec.code.parts;
    const dealt = await encoded('raw', code, unit, 3 * k * unit - 5);
    const rows = range(3).map((row) => stripeOf(dealt.data.subarray(row * k * unit), unit));
    expect(hex(dealt.files)).toEqual(hex(range(n).map((i) => Buffer.concat(rows.map((row) => row[i])))));
  });

  test.each([0, 1024])(
    'Reed-Solomon with unit %i keeps its data shards, and its parities stay',
    async (unit) => {
      const object = await encoded('raw', 'rs:4+2', unit, 6_000_000);
      const { shards, locations, folder, data } = object;
      const inPlace = objects.convertObject({ shards, to: { code: 'less:4+2', locations } });
      await expect(inPlace).rejects.toMatchObject(refusal('LOCATION_IN_USE'));
      const to = { code: 'less:4+2', locations: [...locations.slice(0, 4), `${folder}/a`, `${folder}/b`] };
      expect(await objects.convertObject({ shards, to })).toMatchObject({ kept: range(4), written: [4, 5] });
      const fresh = await encoded('raw', 'less:4+2', unit, data.length, data);
      expect(to.locations.map((location, i) => read(location).equals(fresh.files[i]))).not.toContain(false);
      expect(locations.map((location, i) => read(location).equals(object.files[i]))).not.toContain(false);
    },
  );

  test('need whole pieces that divide into parts', async () => {
    for (const [format, unit] of [
      ['raw', 100],
      ['hdfs', 1024],
    ]) {
      await expect(encoded(format, 'clay:4+2', unit, 5000)).rejects.toMatchObject(
        refusal('INDIVISIBLE_SHARD_SIZE'),
      );
    }
  });
});

describe('an optimised Ceph pool', () => {
  const PAGES = (sizes) => sizes.map((pages) => 4096 * pages);
  const run = (count, pages) => Array(count).fill(pages);

  describe.each([
    ['isa,k=10,m=4', 4096, 1 << 18, [...run(4, 7), ...run(6, 6), ...run(4, 7)]],
    ['jerasure,k=6,m=2', 4096, 4 << 20, [...run(4, 171), 170, 170, 171, 171]],
    ['isa,k=4,m=2', 16_384, 65_536 + 21_000, [8, 6, 4, 4, 8, 8]],
    ['isa,k=4,m=2', 16_384, 5000, [2, 0, 0, 0, 2, 2]],
    ['lrc,k=4,m=2,l=3', 4096, 20_000, [2, 1, 2, 2, 1, 1, 2, 2]],
  ])('of %s with unit %i and %i bytes', (profile, unit, length, pages) => {
    test.each([length, undefined])('is whole, and comes back, given a length of %s', async (given) => {
      const code = `ceph:plugin=${profile}`;
      const object = await encoded('ceph-optimized', code, unit, length);
      const { locations, files, data } = object;
      const padded = await encoded('ceph', code, unit, length, data);
      expect(files.map((file) => file.length)).toEqual(PAGES(pages));
      expect(files.map((file, i) => padded.files[i].subarray(0, file.length).equals(file))).not.toContain(
        false,
      );
      const shards = { ...object.shards, format: 'ceph', length: given };
      expect(await objects.repairObject({ shards, scrub: true })).toMatchObject({
        repaired: [],
        verified: true,
      });
      for (const lost of range(files.length)) {
        remove(locations[lost]);
        const copy = await decoded({ ...object, shards });
        expect(copy.equals(Buffer.concat([data], given ?? 4096 * Math.ceil(length / 4096)))).toBe(true);
        expect((await objects.repairObject({ shards })).repaired).toEqual([lost]);
        expect(read(locations[lost]).equals(files[lost])).toBe(true);
      }
    });
  });

  test('is told from a padded one with a shard cut short, or else the length is asked for', async () => {
    const object = await encoded('ceph', 'ceph:plugin=isa,k=4,m=2', 0, 8 * 4096);
    const shards = { ...object.shards, length: undefined };
    const cut = (shard) => write(object.locations[shard], object.files[shard].subarray(0, 4096));
    cut(3);
    expect((await objects.repairObject({ shards })).repaired).toEqual([3]);
    expectFiles(object);
    [2, 3].forEach(cut);
    await expectRefused(object, 'repairObject', shards, refusal('MISSING_LENGTH', 'two explanations'));
    await objects.repairObject({ shards: object.shards });
    expectFiles(object);
  });

  test('may keep the padding of some shards, and is never cut to suit a wrong length', async () => {
    const object = await encoded('ceph-optimized', 'ceph:plugin=isa,k=4,m=2', 0, 6 * 4096);
    write(object.locations[3], Buffer.concat([object.files[3]], 8192));
    expect(await objects.verifyObject({ shards: object.shards })).toMatchObject({ consistent: true });
    remove(object.locations[1]);
    await expectRefused(object, 'repairObject', { length: 5 * 4096 }, { reason: expect.any(String) });
  });
});

describe('ceph', () => {
  test("deals the data to Ceph's own numbers, and repairs within a layer", async () => {
    const { shards, locations, files, data } = await encoded('ceph', 'ceph:plugin=lrc,k=4,m=2,l=3', 32, 256);
    const piece = (i) => data.subarray(32 * i, 32 * i + 32);
    [0, 1, 4, 5].forEach((number, j) =>
      expect(files[number]).toEqual(Buffer.concat([piece(j), piece(4 + j)])),
    );
    remove(locations[5]);
    expect(await objects.repairObject({ shards })).toMatchObject({ read: [4, 6, 7], verified: false });
  });

  test('catches a wrong profile, order or length, and refuses by name what it lacks', async () => {
    const object = await encoded('ceph', 'ceph:plugin=isa,technique=cauchy,k=4,m=2', 0, 50_000);
    const { locations } = object;
    remove(locations[1]);
    for (const [shards, expected] of [
      [{ code: 'ceph:plugin=jerasure,k=4,m=2' }, refusal('INCONSISTENT_SHARDS')],
      [{ locations: locations.with(2, locations[3]).with(3, locations[2]) }, refusal('INCONSISTENT_SHARDS')],
      [{ length: 70_000 }, refusal('LENGTH_MISMATCH')],
      [{ unit: 1000 }, refusal('BAD_UNIT')],
      [{ code: 'ceph:plugin=clay,k=4,m=2', unit: 128 }, refusal('BAD_UNIT', '256')],
      [{ code: 'ceph:technique=liberation,k=4,m=2' }, { message: expect.stringContaining('packets') }],
      [{ code: 'ceph:technique=cauchy_good,k=4,m=2' }, { message: expect.stringContaining('cauchy_good') }],
    ]) {
      for (const call of ['repairObject', 'decodeObject']) {
        await expectRefused(object, call, shards, expected);
      }
    }
    await expectRefused(object, 'decodeObject', { length: 49_999 }, refusal('LENGTH_MISMATCH'));
    remove(locations[0]);
    expect(await objects.repairObject({ shards: object.shards })).toMatchObject({ verified: false });
    expectFiles(object);
  });
});

describe('hdfs', () => {
  test('stores no padding and no empty block', async () => {
    const { files } = await encoded('hdfs', 'RS-6-3-1k', 0, 1500);
    expect(files.map((file) => file?.length ?? 'none').join()).toBe(
      '1024,476,none,none,none,none,1024,1024,1024',
    );
  });

  test('never cuts or extends a sound block to suit a wrong length', async () => {
    const object = await encoded('hdfs', 'RS-6-3-1k', 0, 2500);
    remove(object.locations[7]);
    for (const length of [2499, 2501, 2048, 900, 30_000]) {
      await expectRefused(object, 'repairObject', { length }, refusal('LENGTH_MISMATCH'));
    }
    await expectRefused(object, 'repairObject', { length: undefined }, refusal('MISSING_LENGTH'));
  });

  test('repairs a last block that was cut short', async () => {
    const object = await encoded('hdfs', 'RS-6-3-1k', 0, 2500);
    write(object.locations[2], object.files[2].subarray(0, 100));
    expect(await objects.repairObject({ shards: object.shards })).toMatchObject({
      repaired: [2],
      verified: true,
    });
    expectFiles(object);
  });

  test('gains local repair with absent blocks', async () => {
    const { shards, locations, folder, files } = await encoded('hdfs', 'RS-6-3-1k', 0, 1500);
    const to = {
      code: 'retrofit:k=6,parities=3,localGroups=2',
      locations: [...locations, `${folder}/9`, `${folder}/10`],
    };
    const reply = await objects.convertObject({ shards, to });
    expect(reply.written).toEqual([9, 10]);
    remove(locations[1], ...locations.slice(6));
    await objects.repairObject({ shards: reply.shards });
    expectFiles({ locations, files });
  });
});

describe('hdfs with .meta files', () => {
  function metaOf(block) {
    const bytes = Buffer.from([0, 1, 2, 0, 0, 2, 0, ...Array(4 * Math.ceil(block.length / 512)).fill(0)]);
    for (let at = 0; at < block.length; at += 512) {
      bytes.writeUInt32BE(crc32c(block.subarray(at, at + 512)), 7 + at / 128);
    }
    return bytes;
  }

  async function group(code = 'RS-3-2-1k', length = 7000, unit = 0) {
    const object = await encoded('hdfs', code, unit, length);
    const metas = object.locations.map((location) => `${location}_1001.meta`);
    object.files.forEach((block, shard) => block && write(metas[shard], metaOf(block)));
    const whole = snapshot(`${object.folder}/shards`);
    return {
      ...object,
      metas,
      expectWhole: () => expect(snapshot(`${object.folder}/shards`)).toEqual(whole),
    };
  }

  test.each([0, 700])(
    'a damaged helper is found and replaced, and a lost .meta comes back (unit %i)',
    async (unit) => {
      const { shards, locations, metas, expectWhole } = await group('RS-3-2-1k', 7000, unit);
      flip(locations[1], 600);
      remove(locations[2], metas[2]);
      expect(await objects.repairObject({ shards })).toMatchObject({
        repaired: [1, 2],
        corrupt: [1],
        setAside: [],
      });
      expectWhole();
    },
  );

  test('with none to spare, a damaged block gives no wrong bytes', async () => {
    const object = await group();
    flip(object.locations[1], 600);
    remove(object.locations[3], object.locations[4]);
    for (const call of ['repairObject', 'decodeObject']) {
      await expectRefused(object, call, {}, refusal('NOT_ENOUGH_SHARDS'));
    }
  });

  test('zeroed parities are proven damaged, and a bit in every block is still found', async () => {
    const short = await group('RS-3-2-1k', 700);
    for (const location of short.locations.slice(3)) write(location, Buffer.alloc(700));
    expect(await objects.repairObject({ shards: short.shards, scrub: true })).toMatchObject({
      repaired: [3, 4],
    });
    short.expectWhole();
    const long = await group();
    long.locations.forEach((location, shard) => flip(location, 300 * shard));
    expect((await decoded(long)).equals(long.data)).toBe(true);
    await objects.repairObject({ shards: long.shards, scrub: true });
    long.expectWhole();
  });

  test('one that is damaged beside a sound block is written again', async () => {
    const { shards, metas, expectWhole } = await group();
    flip(metas[0], -1);
    write(metas[4], 'cut');
    expect(await objects.repairObject({ shards, scrub: true })).toMatchObject({ repaired: [0, 4] });
    expectWhole();
  });

  test('a wrong code or order is not believed', async () => {
    const object = await group();
    const { locations } = object;
    remove(locations[0], locations[4]);
    await expectRefused(object, 'repairObject', { code: 'RS-LEGACY-3-2-1k' }, refusal('CHECKSUM_MISMATCH'));
    const exchanged = locations.with(1, locations[2]).with(2, locations[1]);
    await expectRefused(object, 'repairObject', { locations: exchanged }, { reason: expect.any(String) });
  });

  test('blocks that are added or overwritten get theirs', async () => {
    const { shards, locations, folder } = await group('RS-6-3-1k');
    const expectMetas = (blocks) =>
      expect(hex(blocks.map((block) => read(`${block}_1001.meta`)))).toEqual(
        hex(blocks.map(read).map(metaOf)),
      );
    const to = {
      code: 'retrofit:k=6,parities=3,localGroups=2',
      locations: [...locations, `${folder}/9`, `${folder}/10`],
    };
    await objects.convertObject({ shards, to });
    expectMetas(to.locations);
    const { source } = store.object({ length: 9000 });
    await objects.encodeObject({ source, shards: { ...shards, length: undefined }, overwrite: true });
    expectMetas(locations);
  });
});

describe('swift', () => {
  const RECORD = 80 + 250;
  const archive = async (length = 3500) => {
    const object = await encoded('swift', CAUCHY, 1000, length);
    return { ...object, shards: { ...object.shards, length: undefined, unit: 0 } };
  };

  test.each([2999, 3000, 3001])('finds a length of %i in the headers', async (length) => {
    const object = await archive(length);
    expect((await decoded(object)).equals(object.data)).toBe(true);
  });

  test('finds and repairs damage to any byte of a later header, or to a payload', async () => {
    const object = await archive();
    for (const offset of [0, 12, 60, 69, ...range(RECORD, RECORD + 81), -1]) {
      flip(object.locations[2], offset);
      expect(await objects.repairObject({ shards: object.shards, scrub: true })).toMatchObject({
        repaired: [2],
      });
    }
    expectFiles(object);
  });

  test('repairs a file that was cut between fragments, but does not cut one to match a majority', async () => {
    const object = await archive();
    const cut = (shard) => write(object.locations[shard], object.files[shard].subarray(0, 2 * RECORD));
    cut(0);
    await objects.repairObject({ shards: object.shards });
    expectFiles(object);
    range(5).forEach(cut);
    await expectRefused(object, 'repairObject', {}, refusal('MIXED_OBJECTS'));
    write(object.locations[5], object.files[5].subarray(0, -1));
    await expectRefused(object, 'decodeObject', {}, refusal('MIXED_OBJECTS'));
  });

  test('reads files by their own numbers, and leaves those of others alone', async () => {
    const object = await archive();
    const { locations } = object;
    const shuffled = { ...object.shards, locations: [...locations].reverse() };
    expect((await decoded({ ...object, shards: shuffled })).equals(object.data)).toBe(true);
    write(locations[3], (await archive(700)).files[3]);
    await expectRefused(object, 'repairObject', {}, refusal('LOCATION_IN_USE', 'another object'));
  });

  test('refuses what its headers or its parities contradict', async () => {
    const object = await archive();
    for (const [shards, expected] of [
      [{ code: 'swift:ecType=isa_l_rs_vand,k=4,m=2' }, refusal('WRONG_CODE', 'isa_l_rs_cauchy')],
      [{ code: 'swift:ecType=isa_l_rs_cauchy,k=3,m=3' }, refusal('WRONG_CODE', 'k=3')],
      [{ code: 'reedSolomon:n=6,k=4,matrix=zfec' }, refusal('INCONSISTENT_SHARDS')],
      [{ code: 'swift:ecType=flat_xor_hd_3,k=3,m=3' }, { message: expect.stringContaining('flat_xor_hd_3') }],
      [{ length: 3499 }, refusal('LENGTH_MISMATCH')],
      [{ unit: 500 }, refusal('BAD_UNIT')],
    ]) {
      await expectRefused(object, 'decodeObject', shards, expected);
    }
    const bare = await encoded('raw', CAUCHY, 0, 3500);
    await expectRefused(bare, 'decodeObject', { format: 'swift' }, refusal('NO_DESCRIPTION'));
  });

  test('keeps its files under a retrofit, but not under another backend with the same data shards', async () => {
    const { shards, locations, folder } = await archive();
    const to = {
      code: 'retrofit:k=4,parities=2,localGroups=2',
      locations: [...locations, `${folder}/6`, `${folder}/7`],
    };
    const reply = await objects.convertObject({ shards, to });
    expect(reply).toMatchObject({ kept: range(6), written: [6, 7] });
    const lost = read(locations[0]);
    remove(locations[0]);
    expect((await objects.repairObject({ shards: reply.shards })).read).toEqual([1, 6]);
    expect(read(locations[0])).toEqual(lost);
    const other = {
      code: 'swift:ecType=isa_l_rs_vand,k=4,m=2',
      locations: [...locations.slice(0, 4), `${folder}/a`, `${folder}/b`],
    };
    await expect(objects.convertObject({ shards, to: other })).rejects.toMatchObject(
      refusal('LOCATION_IN_USE'),
    );
  });
});

describe('rows of larger pieces', () => {
  test('come first, and both directions agree on them', async () => {
    const { code } = createCodec('reedSolomon:n=4,k=3');
    const data = seeded(1).bytes(2 * 3 * 16 + 29);
    const sizes = [...Array(6).fill(16), ...Array(9).fill(4)];
    const padded = Buffer.concat([data], 132);
    let at = 0;
    const pieces = sizes.map((size) => padded.subarray(at, (at += size)));
    const expected = range(3).map((shard) => Buffer.concat(pieces.filter((_, i) => i % 3 === shard)));
    const geometry = new Dealt(code, data.length, 4, 44, { rows: 2, unit: 16 });
    const allocate = (count, size) => range(count).map(() => Buffer.alloc(size, 1));
    expect(await geometry.cut(0, async (from, size) => data.subarray(from, from + size), allocate)).toEqual(
      expected,
    );
    const found = range(data.length)
      .map((offset) => geometry.pieceAt(offset))
      .map(({ shard, start }) => expected[shard][start]);
    expect(found).toEqual([...data]);
  });

  test('hold each full 10 GiB of a SeaweedFS volume that has no block size', async () => {
    const codec = createCodec('reedSolomon:n=14,k=10,matrix=vandermonde');
    const [MIB, GIB] = [2 ** 20, 2 ** 30];
    const shardAt = async (length, offset, unit = 0) =>
      (await seaweedfs.create(codec, { length, unit })).geometry.pieceAt(offset).shard;
    expect(await shardAt(10 * GIB - 8, 3 * MIB)).toBe(3);
    expect(await shardAt(25 * GIB, 3 * MIB)).toBe(0);
    expect(await shardAt(25 * GIB, 17 * GIB)).toBe(7);
    expect(await shardAt(25 * GIB, 20 * GIB + 13 * MIB)).toBe(3);
    expect(await shardAt(25 * GIB, 17 * GIB, 2560 * MIB)).toBe(6);
  });
});
