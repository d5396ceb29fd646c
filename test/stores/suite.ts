/** Every promise of src/stores/store.ts, which each kind of store has to keep. */
import { randomUUID } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import { seeded } from '../support/random';

const CHANGED = { reason: 'CHANGED', kind: 'changed', status: 'ABORTED' };
const random = seeded(20);

/** A Traffic that keeps what it is told. */
export function recording() {
  const controller = new AbortController();
  setMaxListeners(0, controller.signal);
  const traffic = {
    signal: controller.signal,
    abort: (reason) => controller.abort(reason),
    bytes: { read: 0, written: 0 },
    failures: [],
    warnings: [],
    moved: (_, direction, bytes) => void (traffic.bytes[direction] += bytes),
    failed: (_, error) => void traffic.failures.push(error),
    warn: (message) => void traffic.warnings.push(message),
  };
  return traffic;
}

export async function finished(file, contents, options = {}) {
  const draft = file.draft({ bufferSize: 1 << 16, ...options });
  await draft.write(Buffer.from(contents));
  await draft.finish();
  return draft;
}

export async function put(file, contents, replacing = undefined, options = {}) {
  const draft = await finished(file, contents, options);
  return draft.commit(replacing).finally(() => draft.discard());
}

export async function bytesOf(file) {
  const { info } = await file.probe();
  if (!info) return undefined;
  const into = Buffer.alloc(info.size);
  if (info.size > 0) await file.read(info, [{ position: 0, into }]);
  return into;
}

export const textOf = async (file) => (await bytesOf(file))?.toString();

/** The index of the one job that succeeds. All the others must have been told that the file changed. */
async function winnerOf(jobs) {
  const outcomes = await Promise.allSettled(jobs);
  const losers = outcomes.filter(({ status }) => status === 'rejected').map(({ reason }) => reason.reason);
  expect(losers).toEqual(jobs.slice(1).map(() => 'CHANGED'));
  return outcomes.findIndex(({ status }) => status === 'fulfilled');
}

/**
 * Declares the tests. Each works under a prefix of its own.
 * @param open Gives a writable store, or a promise of one. Each call must lead to the same files.
 * @param options.races Unset for a store that has been told that it has a single writer.
 * @param options.removalRaces Unset for a server that ignores the condition of a delete.
 * @param options.foldsCase Set where `A` and `a` are one name.
 * @param options.large The size of a file that the store cannot write in one piece.
 */
export function storeSuite(
  open,
  { races = true, removalRaces = true, foldsCase = false, large = 5_000_000 } = {},
) {
  let store, rival, traffic, prefix;
  const file = (key, from = store) => from.file(`${prefix}/${key}`, `here/${key}`, traffic);
  const place = () => store.place(prefix, 'here', traffic);
  const names = async () => (await place().list()) ?? [];

  beforeAll(async () => ([store, rival] = [await open(), await open()]));
  beforeEach(() => void ([traffic, prefix] = [recording(), `suite-${randomUUID()}`]));

  describe('probe', () => {
    test('finds nothing under a free name, beneath a file, or under a name that is too long', async () => {
      await put(file('a'), 'x');
      for (const key of ['b', 'no/such/folder', 'a/b', 'n'.repeat(1100)]) {
        const { info, isLink, head, tail } = await file(key).probe({ head: 4, tail: 4 });
        expect([info, isLink, head.length, tail.length]).toEqual([undefined, false, 0, 0]);
      }
    });

    test.each([0, 1, 5, 8, 12, 13, 100_000])('gives the ends of a file of %i bytes', async (size) => {
      const bytes = random.bytes(size);
      await put(file('a'), bytes);
      for (const [head, tail] of [
        [8, 5],
        [0, 5],
        [8, 0],
        [0, 0],
        [1 << 23, 70_000],
      ]) {
        const probe = await file('a').probe({ head, tail });
        expect(probe.info).toMatchObject({ size, isRegular: true });
        expect(bytes.subarray(0, head).equals(probe.head)).toBe(true);
        expect(bytes.subarray(Math.max(0, size - tail)).equals(probe.tail)).toBe(true);
      }
    });

    test('gives a name one address, with or without a file, and each file its own id', async () => {
      const before = await file('a').probe();
      const [a, b] = [await put(file('a'), 'first'), await put(file('b'), 'second')];
      const [after, other] = [await file('a', rival).probe(), await file('b').probe()];
      expect([after.address, after.device, other.device]).toEqual([
        before.address,
        before.device,
        before.device,
      ]);
      expect(other.address).not.toBe(after.address);
      expect(after.info).toMatchObject({ id: a.id, version: a.version, size: 5 });
      expect(b.id).not.toBe(a.id);
      expect(Math.abs(after.info.modified - Date.now())).toBeLessThan(60_000);
    });

    test(`shows that names which differ in case are ${foldsCase ? 'one' : 'two'}`, async () => {
      await put(file('Data.bin'), 'x');
      const probes = ['Data.bin', 'data.bin', 'New', 'new'].map((key) => file(key).probe());
      const [upper, lower, ...free] = await Promise.all(probes);
      expect(upper.address === lower.address).toBe(foldsCase);
      expect(free[0].address === free[1].address).toBe(foldsCase);
      expect(lower.info?.id).toBe(foldsCase ? upper.info.id : undefined);
    });
  });

  describe('read', () => {
    test('fills spans in any order, touches nothing else, and counts the bytes', async () => {
      const bytes = random.bytes(300_000);
      const info = await put(file('a'), bytes);
      expect(traffic.bytes.written).toBe(bytes.length);
      const places = [299_000, 0, 1000, 500, 150_001];
      const memory = Buffer.alloc(places.length * 1002, 7);
      const spans = places.map((position, i) => ({
        position,
        into: memory.subarray(1002 * i + 1, 1002 * i + 1001),
      }));
      await file('a').read(info, spans);
      const framed = places.flatMap((at) => [Buffer.of(7), bytes.subarray(at, at + 1000), Buffer.of(7)]);
      expect(memory.equals(Buffer.concat(framed))).toBe(true);
      expect(traffic.bytes.read).toBeGreaterThanOrEqual(4500);
      expect((await file('a').probe()).info.version).toBe(info.version);
    });

    test('refuses a file that has been replaced, even at once and by one of its size, or removed', async () => {
      const read = (info) => file('a').read(info, [{ position: 0, into: Buffer.alloc(3) }]);
      const first = await put(file('a'), 'one');
      const second = await put(file('a', rival), 'two', first);
      await expect(read(first)).rejects.toMatchObject({
        ...CHANGED,
        message: expect.stringMatching(/^here\/a: /),
      });
      expect(traffic.failures).toMatchObject([{ kind: 'changed' }]);
      await file('a', rival).remove(second);
      await expect(read(second)).rejects.toMatchObject(CHANGED);
      await put(file('a', rival), 'six');
      await expect(read(second)).rejects.toMatchObject(CHANGED);
    });

    test('answers each call of one turn by itself', async () => {
      const keys = Array.from({ length: 20 }, (_, i) => `file-${i}`);
      const infos = await Promise.all(keys.map((key) => put(file(key), key)));
      await file(keys[7]).remove(infos[7]);
      const reads = keys.map(async (key, i) => {
        const into = Buffer.alloc(key.length);
        await file(key).read(infos[i], [{ position: 0, into }]);
        return into.toString();
      });
      expect(await Promise.all(reads.map((read) => read.catch(({ reason }) => reason)))).toEqual(
        keys.with(7, 'CHANGED'),
      );
    });
  });

  describe('a draft', () => {
    test.each([
      { length: 0, headSize: 0, bufferSize: 100 },
      { length: 0, headSize: 9, bufferSize: 100 },
      { length: 100, headSize: 0, bufferSize: 100 },
      { length: 1000, headSize: 150, bufferSize: 100 },
      { length: 70_001, headSize: 9, bufferSize: 4096, isSized: true },
      { length: large, headSize: 9, bufferSize: 1 << 18 },
      { length: large, headSize: 0, bufferSize: 1 << 23, isSized: true },
    ])('keeps a copy of what it is given, and its head: %j', async ({ length, isSized, ...options }) => {
      const [head, body] = [random.bytes(options.headSize), random.bytes(length)];
      const size = isSized ? head.length + length : undefined;
      const draft = file('deep/down/a').draft({ ...options, size });
      for (let at = 0; at < length;) {
        const piece = Buffer.from(body.subarray(at, (at += random.int(0, 1 + length / 4))));
        await draft.write(piece);
        piece.fill(0);
      }
      await draft.finish(head.length > 0 ? head : undefined);
      const info = await draft.commit(undefined);
      expect(await draft.equals(file('deep/down/a'), info)).toBe(true);
      await draft.discard();
      expect(info.size).toBe(head.length + length);
      expect((await bytesOf(file('deep/down/a'))).equals(Buffer.concat([head, body]))).toBe(true);
      expect(store.draftMemory({ ...options, size })).toBeGreaterThan(0);
    });

    test('cannot be seen before its commit, and outlasts a sweep', async () => {
      await put(file('other'), 'x');
      const bytes = random.bytes(large);
      const draft = await finished(file('a'), bytes);
      await rival.place(prefix, 'here', traffic).sweep();
      expect([(await file('a').probe()).info, await names()]).toEqual([undefined, ['other']]);
      await draft.commit(undefined);
      expect((await bytesOf(file('a'))).equals(bytes)).toBe(true);
    });

    test('touches nothing until it has something to store, and leaves nothing when it is discarded', async () => {
      const idle = file('idle/a').draft({ bufferSize: 100 });
      expect(await place().list()).toBeUndefined();
      const unfinished = file('x/y/c').draft({ bufferSize: 1 << 16 });
      await unfinished.write(Buffer.alloc(large));
      const drafts = [
        idle,
        unfinished,
        ...(await Promise.all(['x/y/a', 'x/b'].map((key) => finished(file(key), key)))),
      ];
      await Promise.all(drafts.map((draft) => draft.discard()));
      await drafts[1].discard();
      expect(await place().list()).toBeUndefined();
    });

    test('tells its own bytes from others', async () => {
      const draft = await finished(file('a'), 'the same');
      const others = { same: 'the same', other: 'the sane', shorter: 'the sam', empty: '' };
      for (const [key, text] of Object.entries(others)) {
        expect([key, await draft.equals(file(key), await put(file(key), text))]).toEqual([
          key,
          key === 'same',
        ]);
      }
      await draft.discard();
    });

    test.each([4, large])(
      'of %i bytes replaces only what it was told of, and may try again',
      async (size) => {
        const first = await put(file('a'), 'first');
        const second = await put(file('a'), 'second', first);
        expect(second.version).not.toBe(first.version);
        const bytes = random.bytes(size);
        const draft = await finished(file('a'), bytes);
        await expect(draft.commit(undefined)).rejects.toMatchObject(CHANGED);
        await expect(draft.commit(first)).rejects.toMatchObject(CHANGED);
        expect(await textOf(file('a'))).toBe('second');
        const third = await draft.commit(second);
        await draft.discard();
        expect((await file('a').probe()).info.version).toBe(third.version);
        expect([(await bytesOf(file('a'))).equals(bytes), await names()]).toEqual([true, ['a']]);
      },
    );

    test('does not bring back a file that was removed', async () => {
      const info = await put(file('a'), 'first');
      await file('a').remove(info);
      await expect(put(file('a'), 'second', info)).rejects.toMatchObject(CHANGED);
      expect(await names()).toEqual([]);
    });
  });

  describe('copyTo', () => {
    test('gives a file a second name, and then its first one back', async () => {
      const [name, aside] = [file('a'), file('a').beside('.aside')];
      const info = await put(name, 'kept');
      const copy = await name.copyTo(info, aside, undefined);
      expect([aside.location, await names()]).toEqual(['here/a.aside', ['a', 'a.aside']]);
      expect((await name.probe()).info.version).toBe(info.version);
      expect((await file('a.aside').probe()).info.version).toBe(copy.version);
      const later = await put(name, 'late', info);
      expect([await textOf(name), await textOf(aside)]).toEqual(['late', 'kept']);
      const back = await aside.copyTo(copy, name, later);
      const again = await aside.copyTo(copy, name, back);
      await aside.remove(copy);
      expect((await name.probe()).info.version).toBe(again.version);
      expect([await textOf(name), await names()]).toEqual(['kept', ['a']]);
    });

    test('changes nothing unless both names hold what it was told', async () => {
      const [a, b] = [file('a'), file('a').beside('.b')];
      const [oldA, oldB] = [await put(a, 'a1'), await put(b, 'b1')];
      const [newA, newB] = [await put(a, 'a2', oldA), await put(b, 'b2', oldB)];
      await expect(a.copyTo(oldA, b, newB)).rejects.toMatchObject(CHANGED);
      await expect(a.copyTo(newA, b, oldB)).rejects.toMatchObject(CHANGED);
      await expect(a.copyTo(newA, b, undefined)).rejects.toMatchObject(CHANGED);
      await expect(a.copyTo(newA, a.beside('.c'), newB)).rejects.toMatchObject(CHANGED);
      await a.remove(newA);
      await expect(a.copyTo(newA, b, newB)).rejects.toMatchObject(CHANGED);
      expect([await textOf(b), await names()]).toEqual(['b2', ['a.b']]);
    });
  });

  test('remove takes only the file that it was told of, and does not mind if that is gone', async () => {
    const first = await put(file('a'), 'first');
    const second = await put(file('a'), 'second', first);
    await expect(file('a').remove(first)).rejects.toMatchObject(CHANGED);
    expect(await textOf(file('a'))).toBe('second');
    await file('a').remove(second);
    await file('a').remove(second);
    await file('no/such/folder').remove(second);
    expect(await names()).toEqual([]);
  });

  test('sync changes nothing, and a name that is no link stands for itself', async () => {
    const { version } = await put(file('a'), 'x');
    await file('a').sync();
    const [followed, unfollowed] = [await file('a').probe(), await file('a').unfollowed().probe()];
    expect(unfollowed).toMatchObject({ address: followed.address, isLink: false, info: { version } });
  });

  describe('a place', () => {
    test('leads to the same files as their keys do', async () => {
      const deep = place().place('x').file('y/a b+%41é');
      await put(deep, 'found');
      expect([deep.location, deep.store, await textOf(file('x/y/a b+%41é'))]).toEqual([
        'here/x/y/a b+%41é',
        store,
        'found',
      ]);
      const within = file('x/y/a b+%41é').within();
      expect([within.name, await within.place.list()]).toEqual(['a b+%41é', ['a b+%41é']]);
      expect(await textOf(within.place.file(within.name))).toBe('found');
      expect(await place().place('none').list()).toBeUndefined();
      await place().place('none').sweep();
    });

    test('lists its names in the order of their UTF-8, page by page', async () => {
      // In UTF-16 the last two would change places.
      const listed = ['0', 'B', 'a-', 'a.txt', 'a/', 'a0', 'ab/', 'b b', 'é', '\uff5e', '\u{1f600}'];
      const keys = listed.flatMap((name) => (name.endsWith('/') ? [`${name}x`, `${name}y/z`] : [name]));
      await Promise.all(random.sample(keys).map((key) => put(file(key), 'x')));
      expect(await place().list()).toEqual(listed);
      expect(await place().list({ prefix: 'a' })).toEqual(listed.slice(2, 7));
      expect(await place().list({ prefix: 'a', after: 'a/', limit: 1 })).toEqual(['a0']);
      expect(await place().list({ prefix: 'none' })).toEqual([]);
      for (const limit of [1, 3]) {
        const pages = [await place().list({ limit })];
        while (pages.at(-1).length > 0) pages.push(await place().list({ limit, after: pages.at(-1).at(-1) }));
        expect([pages.flat(), pages[0].length]).toEqual([listed, limit]);
      }
    });
  });

  test('a signal stops probes, reads and drafts, which can still be discarded', async () => {
    const info = await put(file('a'), 'x');
    const begun = await finished(file('b'), Buffer.alloc(large));
    const reason = new Error('enough');
    traffic.abort(reason);
    await expect(file('a').probe()).rejects.toBe(reason);
    await expect(file('a').read(info, [{ position: 0, into: Buffer.alloc(1) }])).rejects.toBe(reason);
    await expect(put(file('c'), Buffer.alloc(large))).rejects.toBe(reason);
    await begun.discard();
    traffic = recording();
    expect(await names()).toEqual(['a']);
  });

  test('a signal does not stop a commit that has begun', async () => {
    const committing = (await finished(file('a'), 'whole')).commit(undefined);
    traffic.abort(new Error('enough'));
    await committing;
    traffic = recording();
    expect(await textOf(file('a'))).toBe('whole');
  });

  if (!races) return;

  describe('of writers that race', () => {
    const WRITERS = [0, 1, 2, 3, 4, 5];
    const ROUNDS = 5;
    const of = (key, writer) => file(key, writer % 2 ? rival : store);

    test('just one creates a file, and just one replaces it', async () => {
      for (let round = 0; round < 2 * ROUNDS; round++) {
        const key = `file-${round >> 1}`;
        const { info } = await file(key).probe();
        const drafts = await Promise.all(WRITERS.map((i) => finished(of(key, i), `${round} by ${i}`)));
        const winner = await winnerOf(drafts.map((draft) => draft.commit(info)));
        await Promise.all(drafts.map((draft) => draft.discard()));
        expect(await textOf(file(key))).toBe(`${round} by ${winner}`);
      }
      expect(await names()).toHaveLength(ROUNDS);
    });

    test('just one copies over a name, or into a free one', async () => {
      for (let round = 0; round < ROUNDS; round++) {
        const sources = WRITERS.map((i) => of('a', i).beside(`.${round}-${i}`));
        const infos = await Promise.all(sources.map((source, i) => put(source, `${round} by ${i}`)));
        const { info } = await file('a').probe();
        const winner = await winnerOf(sources.map((source, i) => source.copyTo(infos[i], of('a', i), info)));
        expect(await textOf(file('a'))).toBe(`${round} by ${winner}`);
      }
    });

    (removalRaces ? test : test.skip)(
      'one that removes never takes the file of one that replaces',
      async () => {
        for (let round = 0; round < ROUNDS; round++) {
          const key = `file-${round}`;
          const info = await put(file(key), 'old');
          const draft = await finished(file(key), 'new');
          const starts = [() => draft.commit(info), () => file(key, rival).remove(info)];
          const winner = await winnerOf((round % 2 ? starts.toReversed() : starts).map((start) => start()));
          await draft.discard();
          expect(await textOf(file(key))).toBe(winner === round % 2 ? 'new' : undefined);
        }
      },
    );

    test('none loses an update, and a reader sees only whole files', async () => {
      const spell = (count) => String(count).padStart(4).repeat(500);
      await put(file('count'), spell(0));
      const increment = async (name) => {
        const { info, head, tail } = await name.probe({ head: 2000, tail: 4 });
        const count = Number(Buffer.from(tail));
        expect(Buffer.from(head).toString()).toBe(spell(count));
        await put(name, spell(count + 1), info);
      };
      const writers = WRITERS.map(async (writer) => {
        for (let done = 0; done < ROUNDS;) {
          await increment(of('count', writer)).then(
            () => done++,
            (error) => expect(error).toMatchObject(CHANGED),
          );
        }
      });
      await Promise.all(writers);
      expect(await textOf(file('count'))).toBe(spell(WRITERS.length * ROUNDS));
    });
  });
}
