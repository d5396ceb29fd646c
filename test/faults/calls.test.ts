/** Ways in which the object calls have destroyed data, given wrong bytes or reported what was not so. */
import fs from 'node:fs';
import {
  at,
  exchange,
  exists,
  expectBytes,
  failureOf,
  flip,
  named,
  objects,
  read,
  remove,
  snapshot,
  stored,
  write,
} from './support';

const RETROFIT = 'retrofit:k=10,parities=4,localGroups=2';
const set = (code, n, format = 'lrcd') => ({ code, format, locations: named('d/s/%d', n) });
const decode = (shards) => objects().decodeObject({ shards, target: 'd/copy', overwrite: true });

async function expectNoScrub(shards) {
  const before = snapshot('s');
  const error = await failureOf(objects().repairObject({ shards, scrub: true }));
  expect(error).toMatchObject({ reason: 'INCONSISTENT_SHARDS' });
  expect(snapshot('s')).toEqual(before);
}

describe('files with no checksums', () => {
  test('two zeroed parities do not outvote the only block of a short HDFS file', async () => {
    const { shards, locations } = await stored(set('RS-3-2-1024k', 5, 'hdfs'), { length: 700 });
    for (const location of locations.slice(3)) write(location, Buffer.alloc(700));
    await expectNoScrub(shards);
    expect(await failureOf(decode(shards))).toMatchObject({ reason: 'INCONSISTENT_SHARDS' });
    expect(exists('copy')).toBe(false);
  });

  test.each([
    [2, 5],
    [0, 13],
    [10, 11],
  ])('shards %i and %i with their names exchanged are refused', async (a, b) => {
    const { shards, locations } = await stored(set('rs:10+4', 14, 'raw'));
    exchange(locations[a], locations[b]);
    await expectNoScrub(shards);
  });

  test.each([
    ['with three names in a ring', 'rs:6+6', [1, 2, 0, 3, 4, 5, 6, 7, 8, 9, 10, 11]],
    ['with a lost name one place too late', 'rs:10+4', [0, 1, 2, 4, 3, 5, 6, 7, 8, 9, 10, 11, 12, 13], 3],
    ['with two names exchanged and a third lost', 'rs:6+6', [1, 0, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11], 7],
  ])('a list %s changes no file', async (_, code, order, lost = undefined) => {
    const { shards, locations } = await stored(set(code, order.length, 'raw'));
    if (lost !== undefined) remove(locations[lost]);
    await expectNoScrub({ ...shards, locations: order.map((i) => locations[i]) });
  });

  test('a majority of truncated files does not cut the whole ones', async () => {
    const { shards, locations } = await stored(set('rs:2+3', 5, 'raw'));
    for (const location of locations.slice(2)) fs.truncateSync(at(location), 1024);
    const before = snapshot('s');
    const call = objects().repairObject({ shards: { ...shards, length: undefined }, scrub: true });
    expect((await failureOf(call)).status).toMatch(/FAILED_PRECONDITION|INVALID_ARGUMENT/);
    expect(snapshot('s')).toEqual(before);
  });

  test('a file that only the parity checks condemn is kept aside', async () => {
    const { shards, locations, files } = await stored(set('rs:10+4', 14, 'raw'));
    flip(locations[4]);
    const rotten = read(locations[4]);
    const reply = await objects().repairObject({ shards, scrub: true });
    expectBytes(`${locations[4]}.aside-1`, rotten);
    expectBytes(locations[4], files[4]);
    expect(reply).toMatchObject({ repaired: [4], setAside: [expect.anything()] });
  });

  test('three shards that are damaged at different offsets are located and repaired', async () => {
    const { shards, locations, files } = await stored(set('rs:10+4', 14, 'raw'));
    [1, 6, 12].forEach((shard) => flip(locations[shard], 30 * shard));
    expect(await objects().verifyObject({ shards })).toMatchObject({
      corrupt: [1, 6, 12],
      recoverable: true,
    });
    expect(await objects().repairObject({ shards, scrub: true })).toMatchObject({ repaired: [1, 6, 12] });
    locations.forEach((location, shard) => expectBytes(location, files[shard]));
  });

  test('with no length, a decode that may end in padding is not called verified', async () => {
    const { shards, data } = await stored(set('rs:4+2', 6, 'raw'), { length: 4001 });
    expect(await decode({ ...shards, length: undefined })).toMatchObject({ verified: false });
    expectBytes('copy', Buffer.concat([data], 4004));
    expect(await decode(shards)).toMatchObject({ verified: true });
  });

  test('with no length, a conversion does not record padding as data', async () => {
    const { shards } = await stored({ ...set('rs:4+2', 6, 'ceph'), unit: 64 }, { length: 4001 });
    const to = { code: 'rs:4+2', format: 'lrcd', locations: named('d/new/%d', 6) };
    const call = objects().convertObject({ shards: { ...shards, length: undefined }, to });
    expect(await failureOf(call)).toMatchObject({ reason: 'MISSING_LENGTH' });
    expect(exists('new')).toBe(false);
  });
});

describe('ConvertObject', () => {
  const to = { code: RETROFIT, locations: named('d/s/%d', 16) };

  test.each(['lrcd', 'raw'])('does not count an absent %s shard as kept', async (format) => {
    const { shards, locations } = await stored(set('rs:10+4', 14, format));
    remove(locations[3], locations[12]);
    const { kept, written, missing } = await objects().convertObject({ shards, to });
    expect(kept).toEqual([0, 1, 2, 4, 5, 6, 7, 8, 9, 10, 11, 13]);
    expect({ written, missing }).toEqual({ written: [14, 15], missing: [3, 12] });
  });

  test.each([2, 12])('does not count the rotten shard %i as kept and verified', async (shard) => {
    const { shards, locations } = await stored(set('rs:10+4', 14));
    flip(locations[shard]);
    const { kept, corrupt } = await objects().convertObject({ shards, to });
    expect(kept).not.toContain(shard);
    expect(corrupt).toEqual([shard]);
  });
});

test('a shard of an earlier version is foreign, and is set aside once it is wanted', async () => {
  const old = await stored(set('rs:4+2', 6));
  const { shards, locations, files } = await stored(set('rs:4+2', 6), { seed: 2, overwrite: true });
  write(locations[1], old.files[1]);
  expect(await objects().verifyObject({ shards })).toMatchObject({ foreign: [1], recoverable: true });
  await objects()
    .repairObject({ shards, scrub: true })
    .catch((error) => expect(error.reason).toBeDefined());
  expectBytes(locations[1], old.files[1]);
  expect(await objects().repairObject({ shards, want: [1] })).toMatchObject({ repaired: [1] });
  expectBytes(locations[1], files[1]);
  expectBytes(`${locations[1]}.aside-1`, old.files[1]);
});

test('a broken destination costs only its own shard, and is not NOT_FOUND', async () => {
  const { shards, locations, files } = await stored({
    code: 'rs:4+2',
    locations: named('d/disk%d/shard', 6),
  });
  remove('disk1', locations[4]);
  write('disk1', 'no folder');
  const error = await failureOf(objects().repairObject({ shards }));
  expect(error.status).not.toBe('NOT_FOUND');
  expect(error.message).toContain('disk1');
  expect(error.metadata.repaired).toBe('4');
  expectBytes(locations[4], files[4]);
});
