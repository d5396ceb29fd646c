/** What one caller sees of a vault. */
import fs from 'node:fs';
import path from 'node:path';
import { createVault, openObjects } from '../../dist';
import { range } from '../../src/algebra/integers';
import { seeded } from '../support/random';
import { bytesOf, callsOn, newVault, scratch, statusOf } from './support';

const byBytes = (a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b));
const flip = (file, at) => {
  const bytes = fs.readFileSync(file);
  bytes[at] ^= 1;
  fs.writeFileSync(file, bytes);
};

describe('put and get', () => {
  test.each([0, 1, 5000, 2_500_000])('%i bytes come back, whole and by range', async (length) => {
    const { objects, shardsOf, get, files } = await newVault();
    const data = seeded(length).bytes(length);
    const pieces = range(Math.ceil(length / 70_000)).map((i) => data.subarray(70_000 * i, 70_000 * (i + 1)));
    expect(await objects.putObject({ shards: shardsOf('k'), data: pieces })).toMatchObject({
      length,
      unwritten: [],
    });
    expect(files()).toHaveLength(6);
    expect((await get('k')).equals(data)).toBe(true);
    const offset = length >> 1;
    expect((await get('k', { offset })).equals(data.subarray(offset))).toBe(true);
  });

  test('a key is written once, and the same bytes again mend it', async () => {
    const { put, read, remove, files } = await newVault();
    await put('k', 'first');
    const before = files().map((file) => fs.readFileSync(file));
    expect([await statusOf(put('k', 'other')), await statusOf(put('k', 'longer'))]).toEqual([
      'ALREADY_EXISTS',
      'ALREADY_EXISTS',
    ]);
    flip(files()[5], before[5].length - 1);
    for (const file of files().slice(0, 4)) fs.rmSync(file);
    await put('k', 'first');
    expect(files().map((file) => fs.readFileSync(file))).toEqual(before);
    expect((await remove('k')).deleted).toEqual(range(6));
    expect([files(), await read('k'), (await remove('k')).deleted]).toEqual([[], 'NOT_FOUND', []]);
    await put('k', 'other');
    expect(await read('k')).toBe('other');
  });

  test('an upload that is cut, too long or fails stores nothing', async () => {
    const { objects, shardsOf, disks } = await newVault();
    const [shards, data] = [shardsOf('new/k'), Buffer.alloc(5_000_000)];
    function* failing() {
      yield data;
      throw new Error('the source broke');
    }
    for (const [upload, error] of [
      [[{ shards, data }], { reason: 'STREAM_CUT_SHORT' }],
      [[{ shards, data, length: 6_000_000 }], { reason: 'STREAM_CUT_SHORT' }],
      [[{ shards, data, last: true }, { data }], { reason: 'STREAM_TOO_LONG' }],
      [
        [
          { shards, data },
          { shards: shardsOf('other'), last: true },
        ],
        { reason: 'CONFLICTING_INPUT' },
      ],
      [{ shards, data: [data], length: 6_000_000 }, { reason: 'LENGTH_MISMATCH' }],
      [{ shards, data, length: 5 }, { reason: 'LENGTH_MISMATCH' }],
      [{ shards, data: failing() }, { message: 'the source broke' }],
      [{ shards, data, overwrite: true }, { reason: 'CONFLICTING_INPUT' }],
      [{ shards: { ...shards, code: 'rs:3+3' }, data }, { reason: 'WRONG_CODE' }],
      [{ shards: { object: 'other/k' }, data }, { reason: 'NO_VAULT' }],
    ]) {
      await expect(objects.putObject(upload)).rejects.toMatchObject(error);
    }
    expect(disks.flatMap((disk) => fs.readdirSync(disk))).toEqual(disks.map(() => '.vault.json'));
  });

  test('a get sends only right bytes, and never all of them if it fails', async () => {
    const { objects, shardsOf, put, files } = await newVault();
    const data = seeded(1).bytes(3_000_000);
    await put('k', data);
    for (const file of files().slice(0, 3)) flip(file, 700_000);
    const got = [];
    const reading = async () => {
      for await (const reply of objects.getObject({ shards: shardsOf('k') })) got.push(reply.data);
    };
    await expect(reading()).rejects.toMatchObject({ reason: 'NOT_ENOUGH_SHARDS' });
    expect(Buffer.concat(got).equals(data.subarray(0, 2 << 20))).toBe(true);
  });

  test("a vault's object stands in for locations in the other calls", async () => {
    const { file, files, read } = await newVault();
    const folder = scratch();
    fs.writeFileSync(`${folder}/source`, 'some bytes');
    const objects = openObjects({ disks: `file://${folder}` }, { vaults: [file] });
    const { shards } = await objects.encodeObject({ source: 'disks/source', shards: { object: 'main/k' } });
    fs.rmSync(files()[0]);
    const { missing } = await objects.verifyObject({ shards });
    expect([missing.length, (await objects.repairObject({ shards })).repaired]).toEqual([1, missing]);
    const to = { code: 'rs:2+1', locations: range(3).map((i) => `disks/${i}`) };
    await objects.convertObject({ shards, to });
    await objects.convertObject({ shards: to, to: { object: 'main/copy' } });
    await objects.decodeObject({ shards: { object: 'main/copy' }, target: 'disks/back' });
    expect([await read('copy'), fs.readFileSync(`${folder}/back`, 'utf8')]).toEqual([
      'some bytes',
      'some bytes',
    ]);
  });

  test.each(['lrcd', 'raw'])('a store hands out and deletes %s shards only with direct', async (format) => {
    const folder = scratch();
    const objects = openObjects({ open: `file://${folder}?direct`, shut: `file://${folder}` });
    const setIn = (store) => ({
      code: 'rs:2+1',
      format,
      length: 5,
      locations: range(3).map((i) => `${store}/${i}`),
    });
    await objects.putObject({ shards: setIn('shut'), data: Buffer.from('bytes') });
    await expect(bytesOf(objects.getObject({ shards: setIn('shut') }))).rejects.toMatchObject({
      reason: 'NOT_DIRECT',
    });
    await expect(objects.deleteObject({ shards: setIn('shut') })).rejects.toMatchObject({
      reason: 'NOT_DIRECT',
    });
    expect(String(await bytesOf(objects.getObject({ shards: setIn('open') })))).toBe('bytes');
    for (const deleted of [[0, 1, 2], []]) {
      expect(await objects.deleteObject({ shards: setIn('open') })).toMatchObject({ deleted });
    }
    expect(fs.readdirSync(folder)).toEqual([]);
  });
});

describe('list', () => {
  const KEYS = [
    'a',
    'A',
    'a/b',
    'a/B/c',
    'a.b',
    'a b',
    'a0',
    'a(0)',
    'a(0).put',
    '.vault.json',
    '.lrcd-x',
    '\u00e9',
    'e\u0301',
  ];
  const LONG = ['x'.repeat(199), 'x'.repeat(200), `${'x'.repeat(200)}/y`, 'X'.repeat(1024)];

  test('gives keys in order, for any prefix and size of page', async () => {
    const { put, read, keys, disks } = await newVault({ code: 'rs:2+1', count: 3 });
    const all = [...KEYS, ...LONG, ...range(30).map((i) => `n/${i}`)].sort(byBytes);
    await Promise.all(all.map((key) => put(key, key)));
    // Files of other programs are passed over, however many come in a row.
    for (const name of [...range(20).map((i) => `n/1${i}.txt`), '\u4e2d(1)']) {
      fs.writeFileSync(`${disks[0]}/${name}`, '');
    }
    expect(await Promise.all(all.map(read))).toEqual(all);
    for (const limit of [1, 7, 0]) expect(await keys({ limit })).toEqual(all);
    for (const prefix of ['a', 'a/', 'a/b/', 'A', 'n/1', '.', 'x'.repeat(200), '../', '/', 'none']) {
      expect(await keys({ prefix, limit: 2 })).toEqual(all.filter((key) => key.startsWith(prefix)));
    }
  });

  test('goes round unreachable places for as long as it can be complete', async () => {
    const vault = await newVault();
    await vault.put('k', 'bytes');
    const { objects, unreachable } = (await vault.caller({ without: [1, 4] }).pages('listObjects', {}))[0];
    expect([objects, unreachable]).toMatchObject([[{ key: 'k', length: 5 }], [1, 4]]);
    expect(await statusOf(vault.caller({ without: [0, 1, 2, 3] }).keys())).toBe('UNAVAILABLE');
    await expect(vault.keys({ pageToken: 'nonsense' })).rejects.toMatchObject({ reason: 'BAD_PAGE_TOKEN' });
  });
});

describe('places', () => {
  test('one that is unmounted, gone or swapped is never written to', async () => {
    const { disks, root, put, heal, read } = await newVault({ code: 'rs:6+5', count: 11 });
    await put('old', 'old');
    fs.renameSync(disks[0], `${root}/0`);
    fs.renameSync(disks[1], `${root}/1`);
    fs.mkdirSync(disks[1]);
    for (const [from, to] of [
      [disks[2], `${root}/2`],
      [disks[3], disks[2]],
      [`${root}/2`, disks[3]],
    ]) {
      fs.renameSync(from, to);
    }
    const contents = () => disks.slice(0, 4).map((disk) => fs.existsSync(disk) && fs.readdirSync(disk));
    const before = contents();
    expect((await put('new/k', 'new')).unwritten).toHaveLength(4);
    await expect(put('more', 'more', { minSpare: 2 })).rejects.toMatchObject({ status: 'UNAVAILABLE' });
    const { unreachable, unfinished, lost, warnings } = await heal();
    expect([unreachable, unfinished, lost, await read('old')]).toEqual([[0, 1, 2, 3], 2, [], 'old']);
    expect(warnings.join()).toMatch(/place 1 of main has no mark.*place 2 of main is marked as place 3/);
    await expect(heal({ adopt: [0] })).rejects.toThrow('does not exist');
    await expect(heal({ adopt: [2] })).rejects.toThrow('marked as place 3');
    expect(contents()).toEqual(before);
  });

  test.each([true, false])(
    'one that goes away during an upload is left as it is found (mount point: %s)',
    async (isThere) => {
      const { objects, shardsOf, disks, root } = await newVault();
      function* data() {
        yield Buffer.alloc(300_000);
        fs.renameSync(disks[2], `${root}/away`);
        if (isThere) fs.mkdirSync(disks[2]);
        yield Buffer.alloc(6_000_000);
      }
      expect((await objects.putObject({ shards: shardsOf('a/b/c'), data: data() })).unwritten).toHaveLength(
        1,
      );
      expect(fs.existsSync(disks[2]) && fs.readdirSync(disks[2])).toEqual(isThere && []);
    },
  );

  test('one that hangs holds up one call, and is used again when it answers', async () => {
    const vault = await newVault();
    let [asked, wake] = [0, undefined];
    const waking = new Promise((resolve) => (wake = resolve));
    const hook = (_, location) => (location.includes('disk3') ? (asked++, waking) : undefined);
    const { put, read, keys } = vault.caller({ hook });
    expect((await put('k', 'bytes')).unwritten).toHaveLength(1);
    const before = asked;
    for (const i of range(5)) await put(`k${i}`, 'bytes');
    expect([await read('k'), (await keys()).length]).toEqual(['bytes', 6]);
    // One question may be out in the background.
    expect(asked - before).toBeLessThanOrEqual(1);
    wake();
    await vault.keys();
    expect((await put('later', 'bytes')).unwritten).toEqual([]);
  });

  test('keys spread over all places, and each survives what create says', async () => {
    const vault = await newVault({ code: 'rs:4+2', count: 9, zoneOf: (place) => 'abc'[place % 3] });
    expect(vault.facts.survives).toEqual({ places: 2, zones: 1 });
    const keys = range(24).map(String);
    await Promise.all(keys.map((key) => vault.put(key, key.repeat(9))));
    expect(range(9).filter((place) => !vault.files(place).some((file) => file.endsWith('(0)')))).toEqual([]);
    for (const zone of range(3)) {
      const { read } = vault.caller({ without: [zone, zone + 3, zone + 6] });
      expect(await Promise.all(keys.map(read))).toEqual(keys.map((key) => key.repeat(9)));
    }
  });

  test.each([
    [1, 1, 0],
    [2, 1, 1],
    [3, 1, 1],
    [5, 1, 2],
    [16, 1, 4],
    [12, 3, 5],
  ])('%i places in %i zones get a code that survives %i', async (count, zones, places) => {
    const { facts, put, read } = await newVault({ code: '', count, zoneOf: (place) => place % zones });
    expect(facts.survives).toEqual({ places, zones: zones > 1 ? 1 : undefined });
    expect(facts.repairReads < facts.k).toBe(facts.code.startsWith('less'));
    expect(facts.reason).toContain('Reed-Solomon');
    await put('k', 'bytes');
    expect(await read('k')).toBe('bytes');
  });

  test('create names what is wrong, and leaves nothing behind', async () => {
    const [other, root] = [await newVault(), scratch()];
    fs.mkdirSync(`${root}/a`);
    fs.writeFileSync(`${root}/file`, '');
    fs.symlinkSync('a', `${root}/link`);
    for (const [places, cause] of [
      [['a', 'b', 'link'], 'are one folder'],
      [['b', 'b/'], 'are one folder'],
      [['a', 'a/b'], 'lies inside'],
      [['a', other.disks[0]], 'a place of another vault'],
      [['a?zone=x', 'b'], 'every place a zone'],
      [['a', 'b', 'file'], 'file/.vault.json'],
      [[], 'at least one place'],
    ]) {
      const request = { places: places.map((place) => path.resolve(root, place)) };
      await expect(createVault(`${root}/new.json`, request)).rejects.toThrow(cause);
    }
    await expect(createVault(other.file, { places: [`${root}/a`] })).rejects.toThrow('exists already');
    expect(fs.readdirSync(root, { recursive: true }).sort()).toEqual(['a', 'file', 'link']);
  });

  test.each([
    [({ places }) => places.reverse(), 'was reordered'],
    [({ places }) => places.pop(), 'was edited'],
    [({ places }) => (places[0] += '?zone=a'), 'was edited'],
    [({ places }) => (places[1] = places[0]), 'has one folder'],
    [(settings) => (settings.code = 'reedSolomon:n=6,k=3'), 'was edited'],
    [(settings) => (settings.placement = '1 0 2 3 4 5'), 'was edited'],
    [(settings) => (settings.minSpare = -1), 'minSpare'],
    [(settings) => delete settings.id, 'lacks fields'],
    [(settings) => (settings.format = 2), 'upgrade lrcd'],
  ])('a vault file that was changed by %s is refused', async (edit, cause) => {
    const { file } = await newVault();
    const settings = JSON.parse(fs.readFileSync(file, 'utf8'));
    edit(settings);
    fs.writeFileSync(file, JSON.stringify(settings));
    expect(() => callsOn(file)).toThrow(cause);
  });
});

describe('heal', () => {
  test('refills an adopted place in parts and pages, from the local groups', async () => {
    const vault = await newVault({ code: 'lrc:n=15,k=8,r=4', count: 15 });
    await Promise.all(range(9).map((i) => vault.put(`${i % 2}/${i}`, seeded(i).bytes(400_000))));
    const before = vault.files(3).map((file) => fs.readFileSync(file, 'hex'));
    vault.empty(3);
    const parts = await Promise.all(
      range(2).map((part) => vault.pages('healVault', { adopt: [3], part, parts: 2, limit: 2 })),
    );
    const total = (key) => parts.flat().reduce((sum, page) => sum + page[key], 0);
    expect([total('objects'), total('repaired'), total('unfinished')]).toEqual([9, 9, 0]);
    expect(total('bytesRead') / total('bytesWritten')).toBeLessThan(4.5);
    expect(vault.files(3).map((file) => fs.readFileSync(file, 'hex'))).toEqual(before);
  });

  test('takes the most endangered first, keeps to its places, and names what is lost', async () => {
    const { put, heal, files, read, remove } = await newVault();
    for (const [missing, key] of ['a', 'b', 'c', 'd'].entries()) {
      await put(key, key.repeat(99));
      for (const file of files()
        .filter((name) => name.includes(`/${key}(`))
        .slice(0, missing)) {
        fs.rmSync(file);
      }
    }
    const order = [];
    const reply = await heal({ places: [1], bytesPerSecond: 1e9 }, { onKey: (key) => order.push(key) });
    expect([order, reply.repaired, reply.lost, files(0).length]).toEqual([['d', 'c', 'b', 'a'], 1, ['d'], 1]);
    expect(await heal()).toMatchObject({ objects: 4, repaired: 2, lost: ['d'] });
    expect([await read('d'), await statusOf(put('d', 'other'))]).toEqual([
      'FAILED_PRECONDITION',
      'ALREADY_EXISTS',
    ]);
    await remove('d');
    expect(await heal()).toMatchObject({ objects: 3, repaired: 0, lost: [] });
  });

  test('finds damage with scrub, and removes the folders that deletes leave', async () => {
    const { put, heal, files, remove, disks } = await newVault();
    await put('k', seeded(1).bytes(50_000));
    await put('folder/k', 'bytes');
    await remove('folder/k');
    const sound = fs.readFileSync(files()[2]);
    flip(files()[2], 5000);
    expect([(await heal()).repaired, (await heal({ scrub: true })).repaired]).toEqual([0, 1]);
    expect([fs.readFileSync(files()[2]), fs.readdirSync(disks[0]).length]).toEqual([sound, 2]);
  });

  test('takes disks that are unmounted in the middle of a page for unreachable, not for empty', async () => {
    const { put, heal, disks } = await newVault();
    for (const key of ['a', 'b']) await put(key, key.repeat(99));
    const unmount = (disk) => (fs.renameSync(disk, `${disk}-away`), fs.mkdirSync(disk));
    const onKey = (key) => key === 'a' && disks.slice(0, 3).forEach(unmount);
    expect(await heal({ bytesPerSecond: 1e9 }, { onKey })).toMatchObject({ lost: [], unfinished: 1 });
    expect(fs.readdirSync(disks[0])).toEqual([]);
  });

  test('waits when it is ahead of its rate', async () => {
    const { put, heal } = await newVault();
    await put('k', Buffer.alloc(1_000_000));
    const signal = AbortSignal.timeout(300);
    await expect(heal({ scrub: true, bytesPerSecond: 100 }, { signal })).rejects.toMatchObject({
      name: 'TimeoutError',
    });
  });
});
