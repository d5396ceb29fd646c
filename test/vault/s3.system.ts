/** Vaults in MinIO, alone and beside folders. */
import { createVault } from '../../dist';
import { range } from '../../src/algebra/integers';
import { startMinio } from '../support/minio';
import { seeded } from '../support/random';
import { callsOn, scratch, statusOf } from './support';

let minio;
beforeAll(async () => (minio = await startMinio()));
afterAll(() => minio.stop());

const namesUnder = async (Prefix) =>
  ((await minio.client.listObjectsV2({ Bucket: minio.bucket, Prefix })).Contents ?? []).map(({ Key }) => Key);

test('keys are put once, listed in order, healed and deleted', async () => {
  const file = `${scratch()}/main.json`;
  await createVault(file, {
    code: 'rs:2+2',
    places: range(4).map((i) => `${minio.url(`all/${i}`)}&zone=${i % 2}`),
  });
  const { put, get, read, keys, heal, remove } = callsOn(file);
  const all = ['.a', 'A', 'a', 'a b', 'a.b', 'a/b', 'a/b/c', 'a0', 'x'.repeat(900), '\u4e2d'];
  await Promise.all(all.map((key) => put(key, key)));
  await expect(put('X'.repeat(900), '')).rejects.toThrow('too long');
  for (const limit of [1, 3, 100]) expect(await keys({ limit })).toEqual(all);
  expect(await keys({ prefix: 'a/' })).toEqual(['a/b', 'a/b/c']);
  const data = seeded(1).bytes(12_000_000);
  await put('big', data);
  const statuses = await Promise.all(range(4).map((i) => statusOf(callsOn(file).put('race', `${i}`))));
  expect([statuses.toSorted(), await read('race')]).toEqual([
    [...range(3).map(() => 'ALREADY_EXISTS'), 'OK'],
    `${statuses.indexOf('OK')}`,
  ]);

  const before = await namesUnder('all/1/');
  for (const Key of before) await minio.client.deleteObject({ Bucket: minio.bucket, Key });
  expect((await get('big')).equals(data)).toBe(true);
  expect(await heal({ adopt: [1] })).toMatchObject({ repaired: 12, lost: [], unfinished: 0 });
  expect(await namesUnder('all/1/')).toEqual(before);
  for (const key of await keys()) await remove(key);
  expect(await namesUnder('all/')).toEqual(range(4).map((i) => `all/${i}/.vault.json`));
});

test('calls go round a server that is down, and a heal catches it up', async () => {
  const root = scratch();
  const places = [minio.url('mixed'), ...range(4).map((i) => `${root}/${i}`)];
  await createVault(`${root}/main.json`, { code: 'rs:3+2', places });
  const { put, read, remove, heal, keys } = callsOn(`${root}/main.json`);
  await put('old', 'old');
  await minio.kill();
  for (const i of range(20)) expect((await put(`new${i}`, 'new')).unwritten).toHaveLength(1);
  expect((await remove('old')).unreachable).toHaveLength(1);
  await minio.start();
  expect([await read('old'), (await keys()).length]).toEqual(['NOT_FOUND', 20]);
  while ((await heal()).unreachable.length > 0);
  await heal();
  expect(await namesUnder('mixed/')).toHaveLength(21);
});
