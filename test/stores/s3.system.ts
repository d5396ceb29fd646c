/** The object calls of a real server on a real S3 server, through a proxy that stalls and fails it. */
import { range, sum } from '../../src/algebra/integers';
import { startMinio } from '../support/minio';
import { CODE, scratchStore } from '../support/objects';
import { seeded } from '../support/random';
import { eventually, startServer } from '../support/server';
import { faults, startProxy } from './proxy';

/** Shards of 11 MB, which go up in three parts. */
const LARGE = { code: 'reedSolomon:n=4,k=2', n: 4, data: seeded(1).bytes(22_000_000) };
const SMALL = { code: CODE, n: 15, data: seeded(2).bytes(2_000_000) };
const KINDS = [
  ['one PUT', SMALL, 'put'],
  ['parts', LARGE, 'complete'],
];

const disks = scratchStore();
let minio, proxy, server;

function serve(env) {
  const url = minio.url('root', proxy.endpoint);
  const stores = [`disks=${disks.url}`, `s3=${url}`, `fixed=${url}&readOnly=true`];
  stores.push(`typo=s3://absent?endpoint=${proxy.endpoint}`);
  const flags = [...stores.flatMap((store) => ['--store', store]), '--workers', '1'];
  return startServer(flags, { env: { ...minio.env, AWS_MAX_ATTEMPTS: '3', ...env } });
}

beforeAll(async () => {
  minio = await startMinio();
  proxy = await startProxy(minio.endpoint);
  server = await serve();
});
afterAll(async () => {
  proxy?.stop();
  await server?.stop();
  await minio?.stop();
});
beforeEach(() => proxy.use());

const keyOf = (location) => location.replace(/^\w+/, 'root');
const named = (location) => ({ Bucket: minio.bucket, Key: keyOf(location) });
const put = (location, Body) => minio.client.putObject({ ...named(location), Body });
const remove = (location) => minio.client.deleteObject(named(location));
const read = (location) =>
  minio.client.getObject(named(location)).then(
    async ({ Body }) => Buffer.concat(await Body.toArray()),
    (error) => (error.name === 'NoSuchKey' ? undefined : Promise.reject(error)),
  );
const failureOf = (call) =>
  call.then(
    () => ({ details: 'the call succeeded' }),
    (error) => error,
  );
const onDisk = new Map();

/** A source on disk and locations in S3, with the files that the directory store makes of it. */
async function planned(kind, format) {
  const { code, n, data } = kind;
  const { source, folder, locations: local, target } = disks.object({ n, data });
  if (!onDisk.has(code + format)) {
    await server.call('encodeObject', { source, shards: { code, format, locations: local } });
    onDisk.set(code + format, local.map(disks.read));
  }
  const locations = range(n).map((i) => `${folder.replace('disks', 's3')}/${i} +%é`);
  const shards = { code, format, locations, length: data.length };
  return { source, target, data, locations, shards, files: onDisk.get(code + format) };
}

async function stored(kind, { lost = [], format } = {}) {
  const object = await planned(kind, format);
  await Promise.all(
    object.locations.map((location, i) => lost.includes(i) || put(location, object.files[i])),
  );
  return object;
}

/** For each shard: whether it is right, or undefined if it is absent. */
const statesOf = ({ locations, files }) =>
  Promise.all(locations.map(async (location, i) => (await read(location))?.equals(files[i])));
const expectWhole = async (object) => expect(await statesOf(object)).toEqual(object.files.map(() => true));

async function unfinishedUploads({ locations }) {
  const { Uploads = [] } = await minio.client.listMultipartUploads({ Bucket: minio.bucket });
  return Uploads.filter(({ Key }) => locations.map(keyOf).includes(Key));
}

describe.each(KINDS)('shards that go up in %s', (_, kind, commit) => {
  test('are the files that a directory gets, and decode into S3', async () => {
    const object = await planned(kind);
    const { source, shards, locations, data } = object;
    await server.call('encodeObject', { source, shards });
    expect(proxy.seen(commit).map(({ headers }) => headers['if-none-match'])).toEqual(
      locations.map(() => '*'),
    );
    await server.call('encodeObject', { source, shards });
    expect(proxy.seen(commit)).toHaveLength(kind.n);
    await expectWhole(object);
    await remove(locations[0]);
    const target = `${locations[0]}.copy`;
    await server.call('decodeObject', { shards: { locations }, target });
    expect((await read(target)).equals(data)).toBe(true);
    expect(await unfinishedUploads(object)).toEqual([]);
  });

  test.each(['absent', 'damaged'])(
    'are written once when two replicas rebuild one that is %s',
    async (state) => {
      const object = await stored(kind, { lost: [1] });
      if (state === 'damaged') await put(object.locations[1], object.files[1].subarray(0, 5000));
      const other = await serve();
      // Neither commits until both are ready to.
      const meet = faults.after(() => eventually(() => proxy.seen(commit).length >= 2));
      proxy.use(({ operation }) => operation === commit && meet);
      const replies = await Promise.all(
        [server, other].map((replica) => replica.call('repairObject', { shards: object.shards })),
      ).finally(other.stop);
      expect(
        proxy
          .seen(commit)
          .map(({ status }) => status)
          .sort(),
      ).toEqual([200, 412]);
      expect(replies.flatMap(({ repaired }) => repaired)).toEqual([1]);
      await expectWhole(object);
      expect(await unfinishedUploads(object)).toEqual([]);
    },
  );

  test('do not replace what another writer has put there meanwhile', async () => {
    const object = await stored(kind, { lost: [1] });
    const { source, locations } = disks.object();
    await server.call('encodeObject', { source, shards: { code: CODE, locations } });
    const foreign = disks.read(locations[1]);
    proxy.use(
      ({ operation }) => operation === commit && faults.after(() => put(object.locations[1], foreign)),
    );
    const { details } = await failureOf(server.call('repairObject', { shards: object.shards }));
    expect(details).toContain('holds a shard of another object');
    expect((await read(object.locations[1])).equals(foreign)).toBe(true);
    expect(await unfinishedUploads(object)).toEqual([]);
  });

  test('count as written when the reply to the commit is lost', async () => {
    const object = await stored(kind, { lost: [1] });
    proxy.use(({ operation }) => operation === commit && proxy.seen(commit).length === 1 && faults.loseReply);
    expect(await server.call('repairObject', { shards: object.shards })).toMatchObject({ repaired: [1] });
    await expectWhole(object);
  });

  test('are whole or absent after lrcd is killed among the commits, and the same call finishes the job', async () => {
    const object = await planned(kind);
    const request = { source: object.source, shards: object.shards };
    const victim = await serve();
    proxy.use(({ operation }) => operation === commit && proxy.seen(commit).length > 2 && faults.stall);
    const call = failureOf(victim.call('encodeObject', request));
    await eventually(() => proxy.seen(commit).length === kind.n && proxy.seen(commit)[1].status);
    victim.signal('SIGKILL');
    await Promise.all([call, victim.stop()]);
    expect((await statesOf(object)).filter((state) => state !== undefined)).toEqual([true, true]);
    proxy.use();
    await server.call('encodeObject', request);
    await expectWhole(object);
  });
});

describe('reads', () => {
  test.each(['raw', 'lrcd'])(
    'for one %s shard take the bytes of four, as S3 and the metrics count them',
    async (format) => {
      const object = await stored(SMALL, { lost: [3], format });
      const counted = () => server.metric('lrcd_store_bytes_total', { store: 's3', direction: 'read' });
      const before = await counted();
      const reply = await server.call('repairObject', { shards: object.shards });
      const gets = proxy.seen('get').filter(({ status }) => status === 206);
      const bytesOf = (location) =>
        sum(gets.flatMap(({ key, length }) => (key === keyOf(location) ? length : [])));
      const { length: size } = object.files[0];
      const bytes = object.locations.map(bytesOf);
      // Headers, or samples of raw shards, say whether the other files are the object's.
      const beyond = bytes.map((count, i) => Math.abs(count - ([0, 1, 2, 8].includes(i) ? size : 0)));
      expect(Math.max(...beyond)).toBeLessThanOrEqual(format === 'raw' ? size / 64 : 160);
      expect([reply.bytesRead, (await counted()) - before]).toEqual([sum(bytes), sum(bytes)]);
      await expectWhole(object);
    },
  );

  test('for a range take the blocks under it', async () => {
    const { shards, target, data } = await stored(LARGE);
    await server.call('decodeObject', { shards, target, range: { offset: 15_000_000, length: 100 } });
    expect(disks.read(target).equals(data.subarray(15_000_000, 15_000_100))).toBe(true);
    expect(sum(proxy.seen('get').map(({ length }) => length))).toBeLessThan(70_000);
  });

  test('are at most 64 at once', async () => {
    const { shards } = await stored(SMALL);
    const slowly = faults.after(() => new Promise((resolve) => setTimeout(resolve, 300)));
    proxy.use(({ operation }) => operation === 'get' && proxy.requests.length < 200 && slowly);
    await Promise.all(range(8).map(() => server.call('repairObject', { shards })));
    expect(proxy.mostOpen).toBeGreaterThan(30);
    expect(proxy.mostOpen).toBeLessThanOrEqual(64);
  });

  test('need no permission on the bucket as a whole', async () => {
    const object = await stored(SMALL, { lost: [3] });
    proxy.use(({ key }) => key === '' && faults.answer(403, 'AccessDenied'));
    await server.call('repairObject', { shards: object.shards });
    await expectWhole(object);
  });
});

test.each([
  ['503 SlowDown', faults.answer(503, 'SlowDown')],
  ['a reset', faults.reset],
])('every kind of request is tried again after %s', async (_, fault) => {
  const object = await stored(LARGE, { lost: [0] });
  proxy.use(({ operation }) => proxy.seen(operation).length === 1 && fault);
  const reply = await server.call('repairObject', { shards: object.shards });
  expect(reply).toMatchObject({ repaired: [0], unreachable: [] });
  await expectWhole(object);
});

test('a body that breaks off is asked for again', async () => {
  const object = await stored(SMALL, { lost: [3] });
  let cuts = 0;
  proxy.use(({ length }) => length > 10_000 && cuts++ < 2 && faults.halfBody('reset'));
  const reply = await server.call('repairObject', { shards: object.shards });
  expect(reply).toMatchObject({ read: [0, 1, 2, 8], unreachable: [] });
  await expectWhole(object);
});

describe.each([
  ['stalls', faults.stall],
  ['fails', faults.answer(500, 'InternalError')],
])('a helper that %s', (_, fault) => {
  test.each([
    ['from the start', () => true],
    ['at its tail', ({ first }) => first > 10_000_000],
    ['in the middle of the call', ({ first, length }) => first > 2_000_000 && length > 10_000],
  ])('%s is planned round and left alone', async (_, begins) => {
    const object = await stored(LARGE, { lost: [0] });
    let isDown = false;
    proxy.use(
      (request) => request.key === keyOf(object.locations[1]) && (isDown ||= begins(request)) && fault,
    );
    const reply = await server.call('repairObject', { shards: object.shards });
    expect(reply).toMatchObject({ repaired: [0], unreachable: [1], corrupt: [] });
    await expectWhole(object);
    await eventually(() => proxy.open === 0, 5000);
  });
});

test('a body that stalls halfway is planned round', async () => {
  const { shards, target, data, locations } = await stored(SMALL);
  proxy.use(({ key, length }) => key === keyOf(locations[2]) && length > 10_000 && faults.halfBody('stall'));
  expect(await server.call('decodeObject', { shards, target })).toMatchObject({ unreachable: [2] });
  expect(disks.read(target).equals(data)).toBe(true);
  await eventually(() => proxy.open === 0, 5000);
});

test('a slow shard is waited for when nothing else will do', async () => {
  const object = await stored(LARGE, { lost: [0, 1] });
  const late = faults.after(() => new Promise((resolve) => setTimeout(resolve, 4500)));
  let delays = 0;
  proxy.use(({ key, length }) => key === keyOf(object.locations[2]) && length > 10_000 && !delays++ && late);
  const reply = await server.call('repairObject', { shards: object.shards });
  expect(reply).toMatchObject({ repaired: [0, 1], unreachable: [] });
  await expectWhole(object);
});

describe('an upload is aborted, and the same call then finishes the job,', () => {
  const isSecondPart = ({ operation }) => operation === 'part' && proxy.seen('part').length > 1;

  async function expectCleanFailure(rule, status, message, options) {
    const object = await stored(LARGE, { lost: [0] });
    proxy.use(rule);
    const error = await failureOf(server.call('repairObject', { shards: object.shards }, options?.()));
    expect(error.message).toMatch(status);
    expect(error.details).toContain(message.replace('$', object.locations[0]));
    await eventually(() => proxy.seen('abort')[0]?.status === 204);
    expect(await unfinishedUploads(object)).toEqual([]);
    expect(await statesOf(object)).toEqual([undefined, true, true, true]);
    proxy.use();
    await server.call('repairObject', { shards: object.shards });
    await expectWhole(object);
  }

  test('when the store is full', async () => {
    const full = faults.answer(507, 'XMinioStorageFull');
    await expectCleanFailure((request) => isSecondPart(request) && full, 'UNAVAILABLE', '$: S3 answered 507');
    expect(await server.metric('lrcd_store_errors_total', { store: 's3', kind: 'full' })).toBe(1);
  });

  // S3 may report the failure of a completion in the body of a 200.
  test.each([500, 200])('when its completion fails with status %i', (status) =>
    expectCleanFailure(
      ({ operation }) => operation === 'complete' && faults.answer(status, 'InternalError'),
      'UNAVAILABLE',
      'InternalError',
    ),
  );

  test('when the deadline passes', () =>
    expectCleanFailure(
      (request) => isSecondPart(request) && faults.stall,
      'DEADLINE_EXCEEDED',
      '',
      () => ({
        deadline: Date.now() + 5000,
      }),
    ));
});

test('the same call finishes the job after S3 is killed in the middle of writes', async () => {
  const object = await planned(LARGE);
  const request = { source: object.source, shards: object.shards };
  proxy.use(
    ({ operation }) => operation === 'part' && proxy.seen('part').length === 6 && faults.after(minio.kill),
  );
  const { message } = await failureOf(server.call('encodeObject', request));
  await minio.start();
  expect(message).toMatch(/UNAVAILABLE: s3\/object.*S3 cannot be reached/);
  expect(await statesOf(object)).toEqual(range(4).map(() => undefined));
  await server.call('encodeObject', request);
  await expectWhole(object);
});

test('a store that fails is never a loss, is not written to, and no error shows how it is reached', async () => {
  const object = await stored(SMALL, { lost: [3] });
  const { shards, target, locations } = object;
  const inStore = (name) => ({ locations: locations.map((location) => location.replace('s3', name)) });
  const [wrongKey, noKey] = await Promise.all([
    serve({ AWS_SECRET_ACCESS_KEY: 'hunter2' }),
    serve({ AWS_ACCESS_KEY_ID: '', AWS_SECRET_ACCESS_KEY: '' }),
  ]);
  const blocksOnly = ({ length }) => length > 10_000 && faults.answer(403, 'AccessDenied');
  try {
    for (const [replica, set, rule, cause] of [
      [server, shards, () => faults.answer(503, 'SlowDown'), 'S3 answered 503'],
      [server, shards, () => faults.reset, 'S3 cannot be reached (ECONNRESET)'],
      [server, shards, blocksOnly, 'S3 answered 403 AccessDenied'],
      [server, inStore('typo'), undefined, 'bucket does not exist'],
      [wrongKey, shards, undefined, 'S3 answered 403'],
      [noKey, shards, undefined, 'no S3 credentials'],
    ]) {
      proxy.use(rule);
      for (const [route, more] of [['repair'], ['verify'], ['decode', { target }]]) {
        const { status, text } = await replica.post(`/v1/${route}-object`, { shards: set, ...more });
        expect([status, text]).toEqual([503, expect.stringContaining(cause)]);
        expect(text).toMatch(/nothing is known to be lost: \w+\/object/);
        expect(text + JSON.stringify(replica.logs.slice(-1))).not.toMatch(/lrcd-test|hunter2|root\//);
        expect(text).not.toContain('127.0.0.1');
      }
      expect(proxy.seen('put')).toEqual([]);
    }
  } finally {
    await Promise.all([wrongKey.stop(), noKey.stop()]);
  }
  proxy.use();
  expect((await server.post('/v1/repair-object', { shards: inStore('fixed') })).status).toBe(403);
  expect(await statesOf(object)).toEqual(range(15).map((i) => i !== 3 || undefined));
});
