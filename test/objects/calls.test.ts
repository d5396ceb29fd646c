/** The calls on stored objects, through the library. */
import fs from 'node:fs';
import { createCodec, openObjects } from '../../dist';
import { range, sum } from '../../src/algebra/integers';
import { CODE, scratchStore } from '../support/objects';
import { seeded } from '../support/random';

const store = scratchStore();
const { at, read, write, remove, flip, snapshot } = store;
const objects = openObjects({ disks: store.url, fixed: `${store.url}?readOnly=true` });

async function encoded({ code = CODE, format, unit, ...rest } = {}) {
  const object = store.object({ n: createCodec(code).code.n, ...rest });
  const { locations, source } = object;
  const { shards } = await objects.encodeObject({ source, shards: { locations, code, format, unit } });
  return { ...object, shards, files: locations.map(read) };
}

async function decoded({ shards, target }, range) {
  await objects.decodeObject({ shards, target, range, overwrite: true });
  return read(target);
}

const expectFiles = ({ locations, files }) =>
  expect(locations.map((location, i) => read(location)?.equals(files[i]))).toEqual(files.map(() => true));
const refusal = (reason, message = '') => ({ reason, message: expect.stringContaining(message) });

describe.each([
  ['lrcd', 0],
  ['lrcd', 1000],
  ['lrcd1', 1000],
  ['raw', 0],
  ['raw', 1000],
])('the %s format with unit %i', (format, unit) => {
  test.each([0, 1, 8000, 100_001])('keeps %i bytes through the loss of six shards', async (length) => {
    const object = await encoded({ format, unit, length });
    const { shards, locations, data } = object;
    expect(shards).toMatchObject({ format, length, code: 'lrc:q=256,n=15,k=8,r=4,delta=2' });
    const lost = [0, 1, 2, 5, 8, 14];
    remove(...lost.map((index) => locations[index]));
    expect((await decoded(object)).equals(data)).toBe(true);
    const part = { offset: length >> 2, length: length >> 1 };
    expect((await decoded(object, part)).equals(data.subarray(part.offset, part.offset + part.length))).toBe(
      true,
    );
    expect(await objects.verifyObject({ shards })).toMatchObject({
      consistent: true,
      missing: lost,
      recoverable: true,
    });
    expect(await objects.repairObject({ shards })).toMatchObject({ repaired: lost, corrupt: [] });
    expectFiles(object);
    expect(await objects.repairObject({ shards })).toMatchObject({ repaired: [], level: 0 });
  });

  test('rebuilds one shard from the bytes of four', async () => {
    const object = await encoded({ format, unit, length: 3_000_000 });
    const { shards, locations, files } = object;
    remove(locations[3]);
    const reply = await objects.repairObject({ shards });
    expect(reply).toMatchObject({ repaired: [3], read: [0, 1, 2, 8], level: 1, global: false });
    expect(reply).toMatchObject({ verified: format !== 'raw', bytesWritten: files[3].length });
    // The headers of the other ten say whether they are the object's. Without headers, two samples of each do.
    expect(reply.bytesRead).toBeLessThanOrEqual(
      4 * files[3].length + 14 * (format === 'raw' ? 2 * 4096 : 160),
    );
    expectFiles(object);
  });

  test('finds damage, works round it and repairs it with a scrub', async () => {
    const object = await encoded({ format, unit });
    const { shards, locations, data } = object;
    flip(locations[2], 5000);
    flip(locations[11], -1);
    fs.truncateSync(at(locations[6]), 700);
    const corrupt = [2, 6, 11];
    expect(await objects.verifyObject({ shards })).toMatchObject({
      consistent: false,
      corrupt,
      recoverable: true,
    });
    expect((await decoded(object)).equals(data)).toBe(true);
    expect(await objects.repairObject({ shards, scrub: true })).toMatchObject({
      repaired: corrupt,
      verified: true,
    });
    expectFiles(object);
  });

  test('takes every call twice', async () => {
    const object = await encoded({ format, unit });
    const { shards, source, target } = object;
    await objects.encodeObject({ source, shards });
    await Promise.all([1, 2].map(() => objects.decodeObject({ shards, target })));
    await objects.decodeObject({ shards, target });
    remove(shards.locations[4]);
    await Promise.all([1, 2, 3].map(() => objects.repairObject({ shards, want: [4] })));
    expectFiles(object);
    expect(Object.keys(snapshot(object.folder))).toHaveLength(17);
  });
});

test.each([100_000, 12_000_001])('raw shards of %i bytes are those of Encode', async (length) => {
  const object = await encoded({ format: 'raw', length });
  const stripe = await createCodec(CODE).encode(object.data);
  expect(stripe.shards.map(({ data }, i) => object.files[i].equals(data))).not.toContain(false);
  remove(object.locations[1]);
  flip(object.locations[5], 77);
  expect((await decoded(object)).equals(object.data)).toBe(true);
});

test('the lrcd format needs nothing but the locations, and refuses what contradicts it', async () => {
  const { locations, target, data } = await encoded();
  expect((await decoded({ shards: { locations }, target })).equals(data)).toBe(true);
  for (const [reason, change] of [
    ['WRONG_CODE', { code: 'reedSolomon:n=15,k=8' }],
    ['LENGTH_MISMATCH', { length: 5 }],
    ['WRONG_COUNT', { locations: locations.slice(1) }],
    ['REPEATED_LOCATION', { locations: locations.with(1, locations[0]) }],
    ['NO_SHARDS', { locations: locations.map((location) => `${location}x`) }],
    ['BAD_FORMAT', { format: 'minio' }],
    ['MISSING_CODE', { format: 'raw' }],
    ['TOO_MANY_SHARDS', { locations: range(513).map((i) => `disks/${i}`) }],
  ]) {
    await expect(objects.repairObject({ shards: { locations, ...change } })).rejects.toMatchObject({
      reason,
    });
  }
});

test('costs steer the repair away from a dear shard', async () => {
  const object = await encoded();
  remove(object.locations[3]);
  const costs = range(15).map((index) => (index === 0 ? 100 : 1));
  const reply = await objects.repairObject({ shards: object.shards, costs });
  expect([reply.read.includes(0), reply.global]).toEqual([false, true]);
  expectFiles(object);
});

test('what can be rebuilt is, and the error says what is lacking', async () => {
  const { shards, locations, files } = await encoded();
  remove(...[3, 4, 5, 6, 7, 9, 10, 11, 12, 13, 14].map((index) => locations[index]));
  await expect(objects.repairObject({ shards })).rejects.toMatchObject({
    reason: 'NOT_ENOUGH_SHARDS',
    metadata: { repaired: '3', survivors: '4' },
  });
  expect(read(locations[3]).equals(files[3])).toBe(true);
  expect(await objects.verifyObject({ shards })).toMatchObject({ recoverable: false });
});

describe('files with no checks', () => {
  const code = 'reedSolomon:n=6,k=4,matrix=jerasure';
  const misnamed = (shards) => ({ ...shards, code: 'reedSolomon:n=6,k=4,matrix=isalPowers' });

  test('are not written to under a wrong code', async () => {
    const object = await encoded({ code, format: 'raw' });
    const shards = misnamed(object.shards);
    // The two matrices share their first parity.
    await expect(objects.repairObject({ shards, scrub: true })).rejects.toMatchObject(
      refusal('INCONSISTENT_SHARDS', 'wrong one'),
    );
    expectFiles(object);
    remove(object.locations[0]);
    await expect(objects.repairObject({ shards })).rejects.toMatchObject({ reason: 'INCONSISTENT_SHARDS' });
    await expect(decoded({ ...object, shards })).rejects.toMatchObject({ reason: 'INCONSISTENT_SHARDS' });
    expect(await objects.verifyObject({ shards })).toMatchObject({ consistent: false, recoverable: false });
    expect(await objects.repairObject({ shards: object.shards })).toMatchObject({ verified: true });
    expectFiles(object);
  });

  test('say when nothing could be checked, and then replace nothing', async () => {
    const object = await encoded({ code, format: 'raw' });
    remove(object.locations[4]);
    const shards = misnamed(object.shards);
    await expect(objects.repairObject({ shards, want: [5] })).rejects.toMatchObject(
      refusal('INCONSISTENT_SHARDS', 'none is spare'),
    );
    remove(object.locations[0]);
    expect(await objects.repairObject({ shards: object.shards })).toMatchObject({ verified: false });
    expectFiles(object);
  });

  test('get a wrong matrix noticed in a local repair too', async () => {
    const object = await encoded({
      code: 'retrofit:k=10,parities=4,localGroups=2,matrix=vandermonde',
      format: 'raw',
    });
    remove(object.locations[2]);
    const shards = { ...object.shards, code: 'retrofit:k=10,parities=4,localGroups=2,matrix=cauchy' };
    await expect(objects.repairObject({ shards })).rejects.toMatchObject({ reason: 'INCONSISTENT_SHARDS' });
    const reply = await objects.repairObject({ shards: object.shards });
    expect(reply.read).toHaveLength(5);
    expect(reply.bytesRead).toBeLessThan(5.25 * object.files[2].length);
    expectFiles(object);
  });

  test.each([0, 1000])('refuse a length that cuts data off, with unit %i', async (unit) => {
    const object = await encoded({ code, format: 'raw', unit });
    for (const length of [99_990, 70_000, 200_000]) {
      await expect(decoded({ ...object, shards: { ...object.shards, length } })).rejects.toMatchObject({
        reason: 'LENGTH_MISMATCH',
      });
    }
  });
});

describe('no call', () => {
  test('overwrites a shard of another object, or its own source', async () => {
    const [a, b] = [await encoded(), await encoded()];
    const before = [snapshot(a.folder), snapshot(b.folder)];
    const mixed = { locations: a.locations.with(3, b.locations[3]) };
    const raw = await encoded({ format: 'raw' });
    for (const [reason, call] of [
      ['LOCATION_IN_USE', () => objects.encodeObject({ source: b.source, shards: a.shards })],
      ['LOCATION_IN_USE', () => objects.repairObject({ shards: mixed })],
      ['LOCATION_IN_USE', () => objects.repairObject({ shards: mixed, scrub: true })],
      ['LOCATION_IN_USE', () => objects.repairObject({ shards: { locations: a.locations.toReversed() } })],
      [
        'LOCATION_IN_USE',
        () =>
          objects.repairObject({
            shards: { ...raw.shards, locations: raw.locations.with(3, b.locations[3]) },
          }),
      ],
      [
        'LOCATION_IN_USE',
        () => objects.decodeObject({ shards: a.shards, target: b.locations[0], overwrite: true }),
      ],
      ['LOCATION_IN_USE', () => objects.decodeObject({ shards: a.shards, target: b.source })],
      [
        'LOCATION_IN_USE',
        () => objects.convertObject({ shards: a.shards, to: { ...b.shards, code: 'reedSolomon:n=15,k=8' } }),
      ],
      [
        'LOCATION_IN_USE',
        () => objects.convertObject({ shards: a.shards, to: { ...a.shards, code: 'reedSolomon:n=15,k=8' } }),
      ],
      [
        'REPEATED_LOCATION',
        () => objects.decodeObject({ shards: a.shards, target: a.locations[0], overwrite: true }),
      ],
      [
        'REPEATED_LOCATION',
        () =>
          objects.encodeObject({
            source: a.locations[0],
            shards: { ...a.shards, length: undefined },
            overwrite: true,
          }),
      ],
    ]) {
      await expect(call()).rejects.toMatchObject({ reason });
    }
    expect([snapshot(a.folder), snapshot(b.folder)]).toEqual(before);
    await objects.encodeObject({ source: b.source, shards: a.shards, overwrite: true });
    expect((await decoded(a)).equals(b.data)).toBe(true);
  });

  test('leaves its store, writes to a read-only one, or shows a path of the server', async () => {
    const { shards, locations, folder, source } = await encoded();
    const outside = fs.mkdtempSync(`${store.root}-outside`);
    fs.writeFileSync(`${outside}/secret`, 'secret');
    fs.symlinkSync(outside, at(`${folder}/door`));
    fs.symlinkSync(`${outside}/new`, at(`${folder}/dangling`));
    fs.symlinkSync('absent/../door/new', at(`${folder}/roundabout`));
    fs.symlinkSync('loop', at(`${folder}/loop`));
    const inFixed = (location) => location.replace('disks', 'fixed');
    remove(locations[0]);
    const errors = [];
    const expectRefusal = async (reason, call) => {
      errors.push(
        await call.then(
          () => ({}),
          (error) => error,
        ),
      );
      expect(errors.at(-1).reason).toBe(reason);
    };
    for (const [reason, location] of [
      ...[
        'disks/../x',
        'disks/a/./b',
        'disks//etc/x',
        'disks/',
        'disks',
        '/etc/x',
        'other/x',
        'disks/a\0b',
        'disks/\ud800',
        'disks/.lrcd-lock',
        `file://${outside}/secret`,
      ].map((text) => ['BAD_LOCATION', text]),
      ...['door/secret', 'door/a/b', 'dangling'].map((name) => ['OUTSIDE_STORE', `${folder}/${name}`]),
      ['ENOENT', `${folder}/roundabout`],
      ['ELOOP', `${folder}/loop`],
    ]) {
      await expectRefusal(reason, objects.decodeObject({ shards, target: location, overwrite: true }));
      await expectRefusal(reason, objects.encodeObject({ source: location, shards, overwrite: true }));
    }
    await expectRefusal(
      'OUTSIDE_STORE',
      objects.repairObject({ shards: { locations: locations.with(0, `${folder}/dangling`) } }),
    );
    await expectRefusal('ENOTDIR', objects.decodeObject({ shards, target: `${source}/x` }));
    await expectRefusal(
      'READ_ONLY_STORE',
      objects.repairObject({ shards: { locations: locations.map(inFixed) } }),
    );
    await expectRefusal('READ_ONLY_STORE', objects.decodeObject({ shards, target: inFixed(`${folder}/x`) }));
    await expectRefusal(
      'READ_ONLY_STORE',
      objects.encodeObject({ source, shards: { code: CODE, locations: locations.map(inFixed) } }),
    );
    expect(await objects.verifyObject({ shards: { locations: locations.map(inFixed) } })).toMatchObject({
      missing: [0],
    });
    expect(fs.readdirSync(outside)).toEqual(['secret']);
    expect(JSON.stringify(errors.map(({ message, metadata }) => [message, metadata]))).not.toContain(
      store.root,
    );
    fs.rmSync(outside, { recursive: true });
  });

  test('leaves anything behind when it is cancelled', async () => {
    const { source, locations, folder } = store.object({ length: 4_000_000 });
    const controller = new AbortController();
    const progress = { start() {}, advance: () => controller.abort(new Error('enough')) };
    const call = objects.encodeObject(
      { source, shards: { locations, code: CODE } },
      { signal: controller.signal, progress },
    );
    await expect(call).rejects.toThrow('enough');
    expect(fs.readdirSync(at(folder))).toEqual(['source']);
  });
});

describe('ConvertObject', () => {
  const FROM = 'reedSolomon:n=14,k=10,matrix=vandermonde';
  const TO = 'retrofit:k=10,parities=4,localGroups=2,matrix=vandermonde';
  const extended = ({ locations, folder }) => [...locations, `${folder}/added/14`, `${folder}/added/15`];

  test.each(['lrcd', 'raw'])('adds local repair to %s shards and rewrites none', async (format) => {
    const object = await encoded({ code: FROM, format, unit: 1000 });
    const inodes = () => object.locations.map((location) => fs.statSync(at(location)).ino);
    const before = inodes();
    const request = { shards: object.shards, to: { code: TO, locations: extended(object) } };
    const reply = await objects.convertObject(request);
    expect(reply).toMatchObject({ kept: range(14), written: [14, 15], verified: true });
    // It vouches for the shards that it keeps, so it reads each of them, once.
    expect(reply.bytesRead).toBeLessThan(14.5 * object.files[0].length);
    await objects.convertObject(request);
    expect(inodes()).toEqual(before);
    expect(await objects.verifyObject({ shards: object.shards })).toMatchObject({
      consistent: true,
      missing: [],
    });
    const shards = format === 'lrcd' ? { locations: reply.shards.locations } : reply.shards;
    const converted = { locations: shards.locations, files: shards.locations.map(read) };
    for (const location of shards.locations) {
      remove(location);
      expect((await objects.repairObject({ shards })).read).toHaveLength(5);
    }
    remove(...shards.locations.slice(14));
    await objects.repairObject({ shards: reply.shards });
    expectFiles(converted);
  });

  test.each(['lrcd', 'raw'])('does not build on a damaged %s shard', async (format) => {
    const [sound, damaged] = [
      await encoded({ code: FROM, format, data: seeded(9).bytes(50_000) }),
      await encoded({ code: FROM, format, data: seeded(9).bytes(50_000) }),
    ];
    flip(damaged.locations[1], 999);
    for (const object of [sound, damaged]) {
      await objects.convertObject({ shards: object.shards, to: { code: TO, locations: extended(object) } });
    }
    expect(snapshot(`${damaged.folder}/added`)).toEqual(snapshot(`${sound.folder}/added`));
  });

  test.each([
    ['lrcd', 'lrcd', 'pyramid:k=8,localGroups=2,globalParities=2'],
    ['lrcd', 'lrcd', 'reedSolomon:n=6,k=4'],
    ['lrcd1', 'lrcd', 'pyramid:k=8,localGroups=2,globalParities=2'],
    ['raw', 'lrcd', CODE],
    ['lrcd', 'raw', 'reedSolomon:n=3,k=2'],
    ['raw', 'raw', 'reedSolomon:n=10,k=8'],
  ])('copies or encodes afresh from %s to %s as %s', async (from, format, code) => {
    const object = await encoded({ format: from, length: 2_500_000 });
    remove(object.locations[2]);
    const before = snapshot(`${object.folder}/shards`);
    const locations = range(createCodec(code).code.n).map((index) => `${object.folder}/new/${index}`);
    const { shards, kept, written, bytesWritten } = await objects.convertObject({
      shards: object.shards,
      to: { code, format, locations },
    });
    expect([kept, written]).toEqual([[], range(locations.length)]);
    expect(bytesWritten).toBe(sum(locations.map((location) => read(location).length)));
    expect(snapshot(`${object.folder}/shards`)).toEqual(before);
    expect(await objects.verifyObject({ shards })).toMatchObject({ consistent: true, missing: [] });
    remove(locations[0]);
    expect((await decoded({ ...object, shards })).equals(object.data)).toBe(true);
  });
});

describe('the tail of format 2', () => {
  test('is not needed while blocks agree, and is written again', async () => {
    const object = await encoded({ unit: 16, length: 70_000 });
    for (const location of object.locations) flip(location, -20);
    expect((await decoded(object, { offset: 69_000 })).equals(object.data.subarray(69_000))).toBe(true);
    expect(await objects.repairObject({ shards: object.shards, scrub: true })).toMatchObject({
      repaired: range(15),
    });
    expectFiles(object);
  });

  test('is not needed for what is left of files that were all cut short', async () => {
    const object = await encoded({ unit: 1000 });
    for (const location of object.locations) fs.truncateSync(at(location), 5500);
    const { shards, target, data } = object;
    const reply = await objects.decodeObject({ shards, target, range: { length: 40_000 } });
    expect([reply.verified, read(target).equals(data.subarray(0, 40_000))]).toEqual([false, true]);
  });

  test("keeps another version's blocks from passing under new headers", async () => {
    const [old, fresh] = [await encoded({ unit: 1000 }), await encoded({ unit: 1000 })];
    // As a copy in place leaves them when it is cut off.
    fresh.locations.forEach((location, i) =>
      write(location, Buffer.concat([fresh.files[i].subarray(0, 2000), old.files[i].subarray(2000)])),
    );
    remove(fresh.locations[3]);
    await expect(decoded(fresh, { offset: 50_000, length: 10 })).rejects.toMatchObject({
      status: 'FAILED_PRECONDITION',
    });
    await expect(objects.repairObject({ shards: fresh.shards })).rejects.toMatchObject({
      status: 'FAILED_PRECONDITION',
    });
    expect(read(fresh.locations[3])).toBeUndefined();
  });
});

test.each([
  ['disks', 'NAME=URL'],
  ['a/b=file:///', 'NAME=URL'],
  ['a=/srv', 'must be file:///path'],
  ['a=file://srv/x', 'three slashes'],
  [`a=${store.url}/absent`, 'ENOENT'],
  [`a=${store.url}?readonly=true`, 'not "readonly"'],
  [`a=${store.url}?readOnly=yes`, 'readOnly=true'],
  ['a=s3://key:hunter2@bucket/x', 'no credentials'],
  ['a=s3://bucket?endpoint=ftp://x', 'http://'],
])('the store %s is refused', (setting, message) => {
  const { Stores } = jest.requireActual('../../dist/stores/locations');
  expect(() => new Stores([setting])).toThrow(message);
  expect(() => new Stores([setting])).not.toThrow('hunter2');
});
