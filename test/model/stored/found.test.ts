/** Faults that the model has found, each in its shortest form. */
import { range } from '../../../src/algebra/integers';
import { built } from '../../support/build';
import { seeded } from '../../support/random';
import { placed } from './editions';
import { places, service } from './inside';
import { MemoryStore } from './memory-store';
import { mark, replica, settingsOf } from './vault';

const { StoreError } = built('stores/store.js');
const NEVER = new Promise(() => {});
const fail = (kind) => Promise.reject(new StoreError(kind, 'EIO', 'a file', 'failed'));

let store;
beforeEach(() => (store = new MemoryStore('m', 'disk')));
const get = (key) => store.files.get(key)?.bytes;
const put = (key, bytes) => store.set(key, bytes && store.entryOf(key, bytes));

const edition = (
  code,
  { format = 'lrcd', length = 125, seed = 1, folders = ['a0'], data = seeded(seed).bytes(length) } = {},
) => placed({ code, format, unit: 16, length: data.length, data }, folders);

function call(way, kind, fields, around = (_, work) => work()) {
  const source = `in/${store.written}`;
  if (kind === 'encode') put(source, fields.to.data);
  const all = { kind, source, target: 'out/copy', places: fields.edition?.places, ...fields };
  return way.perform(all, { store }, around).catch((error) => ({ error }));
}

async function stored(...settings) {
  const to = edition(...settings);
  expect((await call(service, 'encode', { to })).error).toBeUndefined();
  return to;
}

async function expectDecodes(way, it) {
  put('out/copy', undefined);
  expect((await call(way, 'decode', { edition: it })).error).toBeUndefined();
  expect(Buffer.compare(get('out/copy'), it.data)).toBe(0);
}

/** Kills a call at the first store call that `isLast` picks. Those of that turn happen, and are not synced. */
function killed(way, kind, fields, isLast) {
  return new Promise((resolve) => {
    let isDead = false;
    call(way, kind, fields, async (step, work) => {
      if (isDead) return NEVER;
      if (!isLast(step)) return work();
      store.isCutOff = true;
      await work();
      setImmediate(() => resolve(([isDead, store.isCutOff] = [true, false])));
      return NEVER;
    });
  });
}

test('a repair that fails halfway keeps the shards that lay under the wrong names', async () => {
  const it = await stored('rs:4+1');
  const files = it.homes.map(get);
  it.homes.forEach((home, shard) => put(home, files[(shard + 1) % 5]));
  const failsSome = ({ name, key }, work) =>
    name === 'commit' && /-[13]$/.test(key) ? fail('other') : work();
  await call(places, 'repair', { edition: it }, failsSome);
  await expectDecodes(places, it);
});

test('a repair syncs the names that a killed writer gave, before it removes the staged files', async () => {
  await stored('rs:4+2');
  const to = edition('rs:4+2', { seed: 2 });
  await killed(service, 'encode', { to, force: true }, ({ name }) => name === 'copyTo');
  await call(service, 'repair', { edition: to });
  store.cutPower((key) => /-[024]$/.test(key));
  await expectDecodes(service, to);
});

test("a repair syncs a killed writer's journal, before it replaces any shard", async () => {
  await stored('rs:4+2');
  const to = edition('rs:4+2', { seed: 2 });
  const isCommit = ({ name, key }) => name === 'commit' && key.endsWith('0.swap') && store.files.has(key);
  await killed(service, 'encode', { to, force: true }, isCommit);
  const failsSome = ({ name, key }, work) =>
    name === 'copyTo' && /-[024]$/.test(key) ? fail('other') : work();
  await call(service, 'repair', { edition: to }, failsSome);
  store.cutPower(() => true);
  await expectDecodes(service, to);
});

test('a conversion syncs the shards that it keeps, before it removes the others', async () => {
  const it = await stored('rs:4+4');
  for (const home of it.homes.slice(0, 3)) put(home, undefined);
  await killed(places, 'repair', { edition: it }, ({ name }) => name === 'commit');
  const { error } = await call(places, 'convert', { edition: it, to: edition('rs:4+2'), force: true });
  expect(error).toBeUndefined();
  store.cutPower(() => true);
  await expectDecodes(places, it);
});

test('a first writer that is replaced before its last shard is there does not answer OK', async () => {
  const [slow, quick] = [edition('rs:4+4'), edition('rs:2+1', { seed: 2 })];
  const { error } = await call(service, 'encode', { to: slow }, async ({ name, key }, work) => {
    if (name === 'commit' && key.endsWith('-7')) await call(service, 'encode', { to: quick, force: true });
    return work();
  });
  expect(error).toMatchObject({ status: 'ALREADY_EXISTS' });
  await expectDecodes(service, quick);
});

test('an HDFS overwrite that is cut off opens and repairs, though an old block lies where the new has none', async () => {
  await stored('rs:3+2', { format: 'hdfs' });
  const to = edition('rs:3+2', { format: 'hdfs', length: 10 });
  await killed(service, 'encode', { to, force: true }, ({ name }) => name === 'copyTo');
  await expectDecodes(service, to);
  expect((await call(service, 'repair', { edition: to })).error).toBeUndefined();
  await expectDecodes(service, to);
  expect(to.homes.map((home) => get(home)?.length)).toEqual([10, undefined, undefined, 10, 10]);
});

test('zeroed parities are never taken for damage to a data shard, however little the data holds', async () => {
  const it = await stored('rs:3+2', { format: 'raw', data: Buffer.alloc(64, '\0\0\0x') });
  const [a, b] = it.homes.slice(3);
  for (const home of [a, b]) put(home, Buffer.alloc(get(home).length));
  for (const kind of ['decode', 'repair']) {
    const { error } = await call(service, kind, { edition: it, scrub: true });
    expect(error).toMatchObject({ reason: 'INCONSISTENT_SHARDS' });
  }
});

test('damage that an unreachable shard would locate is no loss', async () => {
  const it = await stored('rs:4+2', { format: 'raw' });
  put(it.homes[1], Buffer.from(get(it.homes[1])).fill(7, 3, 5));
  const { error } = await call(service, 'verify', { edition: it }, ({ key }, work) =>
    key === it.homes[2] ? fail('other') : work(),
  );
  expect(error).toMatchObject({ status: 'UNAVAILABLE' });
});

test('one stray file does not condemn the empty shards of an empty object', async () => {
  const it = await stored('rs:2+3', { format: 'raw', length: 0 });
  put(it.homes[4], Buffer.alloc(16));
  expect((await call(service, 'verify', { edition: it })).reply).toMatchObject({ corrupt: [4] });
});

test('shards in a place that cannot be listed are unreachable, also with no manifest', async () => {
  const folders = range(5).map((i) => `a${i}`);
  const to = placed(edition('rs:4+2'), folders, [
    'a0/shard-0',
    'a0/shard-1',
    ...range(2, 6).map((i) => `a${6 - i}/shard-${i}`),
  ]);
  await call(service, 'encode', { to });
  const { reply } = await call(places, 'verify', { edition: to }, ({ key }, work) =>
    key === 'a0' ? fail('other') : work(),
  );
  expect(reply).toMatchObject({ missing: [], unreachable: [0, 1] });
});

test('with no manifest, too few shards beside a place that cannot be listed are no loss', async () => {
  const homes = ['a0/shard-0', 'a1/shard-1', 'a1/shard-2', 'a1/shard-3', 'a2/shard-4', 'a0/shard-5'];
  const to = placed(edition('rs:4+2'), ['a0', 'a1', 'a2'], homes);
  await call(service, 'encode', { to });
  for (const home of [homes[0], homes[5]]) put(home, undefined);
  const unplugs = ({ key }, work) => (key === 'a1' ? fail('other') : work());
  const { error } = await call(places, 'verify', { edition: to }, unplugs);
  expect(error).toMatchObject({ status: 'UNAVAILABLE' });
});

describe('in a vault', () => {
  const settings = settingsOf('rs:4+3', 7, 0);
  const data = seeded(1).bytes(100);
  const ask = (kind, around) => call(replica(settings), kind, { key: 'a', data }, around);
  beforeEach(() => mark({ put }, settings));

  test('a put does not bury itself when the answer to one of its claims is lost', async () => {
    let lost;
    const losesOne = async ({ name, key }, work) => {
      const result = await work();
      return name === 'commit' && key.endsWith('.put') && !lost && (lost = key) ? fail('other') : result;
    };
    expect((await ask('put', losesOne)).reply.unwritten).toHaveLength(1);
    expect((await ask('get')).reply).toEqual(data);
  });

  test('a delete takes a damaged shard in a place that comes back meanwhile', async () => {
    await ask('put');
    const home = [...store.files.keys()].find((key) => key.endsWith('(0)'));
    put(home, Buffer.from(get(home)).fill(7, 20, 30));
    let hasBegun = false;
    await ask('delete', ({ name, key }, work) => {
      hasBegun ||= name === 'commit';
      return !hasBegun && key.startsWith(home.slice(0, 3)) ? fail('other') : work();
    });
    expect((await ask('get')).error).toMatchObject({ reason: 'NO_OBJECT' });
  });

  test('a delete that misses a place and can leave no tombstone does not answer OK', async () => {
    await ask('put');
    const isFull = ({ name, key }, work) =>
      key.startsWith('a1/') ? fail('other') : name === 'finish' ? fail('full') : work();
    expect((await ask('delete', isFull)).error).toMatchObject({ status: 'UNAVAILABLE' });
    expect((await ask('delete')).error).toBeUndefined();
    expect((await ask('get')).error).toMatchObject({ reason: 'NO_OBJECT' });
  });
});
