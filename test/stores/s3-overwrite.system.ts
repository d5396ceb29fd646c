/** Overwrites of an object in MinIO that overlap or are cut off. The store `slow` goes through a proxy, and `s3` does not. */
import { range } from '../../src/algebra/integers';
import { startMinio } from '../support/minio';
import { scratchStore } from '../support/objects';
import { seeded } from '../support/random';
import { eventually, startServer } from '../support/server';
import { faults, startProxy } from './proxy';
import { keysUnder } from './s3-support';

/** Three shards of each of two versions make neither. */
const CODE = 'rs:4+2';
const disks = scratchStore();
let minio, proxy, server;
let objects = 0;

beforeAll(async () => {
  minio = await startMinio();
  proxy = await startProxy(minio.endpoint);
  const stores = [`disks=${disks.url}`, `s3=${minio.url()}`, `slow=${minio.url('', proxy.endpoint)}`];
  server = await startServer([...stores.flatMap((store) => ['--store', store]), '--workers', '1'], {
    env: minio.env,
  });
});
afterAll(async () => {
  proxy?.stop();
  await server?.stop();
  await minio?.stop();
});

function versionsOf(length) {
  const [old, first, second] = [1, 2, 3].map((seed) => disks.object({ data: seeded(seed).bytes(length) }));
  return { old, first, second };
}

/** An object that holds the old version. */
async function stored(versions) {
  proxy.use();
  const prefix = `object-${objects++}/`;
  const keys = range(6).map((i) => `${prefix}shard-${i}`);
  const shardsIn = (store) => ({ code: CODE, locations: keys.map((key) => `${store}/${key}`) });
  const object = {
    keys,
    shards: shardsIn('s3'),
    /** Resolves with whether the call answers OK. */
    write: (version, store = 's3') =>
      server
        .call('encodeObject', { source: versions[version].source, shards: shardsIn(store), overwrite: true })
        .then(
          () => true,
          () => false,
        ),
    /** The name of the version that it decodes to. */
    async read() {
      const target = `disks/copy-${objects++}`;
      await server.call('decodeObject', { shards: object.shards, target });
      const bytes = disks.read(target);
      disks.remove(target);
      return Object.keys(versions).find((name) => bytes.equals(versions[name].data));
    },
    async expectWhole(version) {
      const verdict = await server.call('verifyObject', { shards: object.shards });
      expect(verdict).toMatchObject({ consistent: true, missing: [], corrupt: [], foreign: [] });
      expect(await object.read()).toBe(version);
    },
    files: () => keysUnder(minio, prefix),
  };
  expect(await object.write('old')).toBe(true);
  return object;
}

const isChange = ({ operation }) => ['put', 'complete', 'delete'].includes(operation);

/** Holds the requests that are picked until `release` is called. */
function hold(picks) {
  const held = { count: 0 };
  const released = new Promise((resolve) => (held.release = resolve));
  proxy.use((request) => picks(request) && ++held.count && faults.after(() => released));
  return held;
}

const [STAGED, NAMED] = [/shard-[345]\.next-/, /shard-[345]$/];

// An ETag depends on the bytes, so if the other call writes the old version, slow uploads might find what they expect.
test.each([
  [50_000, STAGED, 'second'],
  [50_000, NAMED, 'second'],
  [50_000, NAMED, 'old'],
  [21_500_000, NAMED, 'old'],
])(
  'of two overwrites of %i bytes one is whole, if the first is slow at %s and the other writes %s',
  async (length, slow, other) => {
    const object = await stored(versionsOf(length));
    // So that the shards have been written in the way that an overwrite writes them.
    if (length > 50_000) await object.write('old');
    const held = hold((request) => isChange(request) && slow.test(request.key));
    const first = object.write('first', 'slow');
    await eventually(() => held.count >= 3, 60_000);
    expect(await object.write(other)).toBe(true);
    await object.expectWhole(other);
    held.release();
    // The first had either been the object already, or can only succeed by starting again.
    await object.expectWhole((await first) && slow === STAGED ? 'first' : other);
    expect(await object.files()).toEqual(object.keys);
  },
);

describe('an overwrite', () => {
  let versions, changes;
  beforeAll(async () => {
    versions = versionsOf(50_000);
    await (await stored(versions)).write('first', 'slow');
    changes = proxy.requests.filter(isChange);
  });

  // Only changes are counted, since a kill at any other request leaves what a kill at the next change does.
  test('that is killed at any request leaves one version whole, which a repair or another overwrite tidies', async () => {
    const outcomes = [];
    for (const last of changes.keys()) {
      const object = await stored(versions);
      // To the bucket, a process that is refused everything from now on is dead.
      proxy.use(() => proxy.requests.filter(isChange).length > last && faults.answer(403, 'AccessDenied'));
      const isOk = await object.write('first', 'slow');
      const version = await object.read();
      expect(isOk ? ['first'] : ['old', 'first']).toContain(version);
      outcomes.push(version);
      if (last % 2) await server.call('repairObject', { shards: object.shards });
      else expect(await object.write('second')).toBe(true);
      await object.expectWhole(last % 2 ? version : 'second');
    }
    expect(outcomes.join(' ')).toMatch(/^(old )+(first ?)+$/);
  });

  test('that is held at any step, while another runs from start to end, leaves one version whole', async () => {
    for (const slow of range(changes.length).filter((i) => /swap|shard-0/.test(changes[i].key))) {
      const object = await stored(versions);
      const held = hold(
        (request) => isChange(request) && proxy.requests.filter(isChange).length === slow + 1,
      );
      const first = object.write('first', 'slow');
      await eventually(() => held.count > 0);
      expect(await object.write('second')).toBe(true);
      held.release();
      const allowed = (await first) ? ['first', 'second'] : ['second'];
      const version = await object.read();
      expect(allowed).toContain(version);
      await object.expectWhole(version);
    }
  });
});
