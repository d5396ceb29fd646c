/** Writers of one key that are killed, held up or racing. */
import { setImmediate } from 'node:timers/promises';
import { range } from '../../src/algebra/integers';
import { seeded } from '../support/random';
import { newVault, statusOf } from './support';

const [OLD, NEW] = ['old '.repeat(20), 'new '.repeat(20)];

/** After a heal the key has all its shards and nothing else, or nothing at all. */
async function expectSettled(vault, contents) {
  vault.age();
  expect(await vault.heal()).toMatchObject({ lost: [], unfinished: 0 });
  const isThere = contents !== 'NOT_FOUND';
  const files = vault.files().filter((file) => !file.includes('.aside-'));
  expect([await vault.read('k'), await vault.keys(), files.length]).toEqual([
    contents,
    isThere ? ['k'] : [],
    isThere ? vault.facts.n : 0,
  ]);
}

/** Stops the work before each of its changes in turn. `meanwhile` is given the way to let it go on. */
async function atEachChange(shape, before, work, meanwhile, without = []) {
  for (let changes = 0; ; changes++) {
    const vault = await newVault(shape);
    await before(vault);
    const resume = await vault.stopped(changes, work, without);
    if (!resume) return expect(changes).toBeGreaterThan(0);
    await meanwhile(vault, resume);
  }
}

const nothing = () => undefined;
const putOld = (calls) => calls.put('k', OLD);
const remove = (calls) => calls.remove('k');

function describeRaces(shape, seeds) {
  describe(`with ${shape.code} on ${shape.count} places`, () => {
    test('a killed put is whole or absent, and is not lost', () =>
      atEachChange(shape, nothing, putOld, async (vault) => {
        const found = await vault.read('k');
        expect([OLD, 'NOT_FOUND']).toContain(found);
        expect((await vault.heal()).lost).toEqual([]);
        await expectSettled(vault, found);
      }));

    test('a put that is taken for dead and then goes on cannot succeed too', () =>
      atEachChange(shape, nothing, putOld, async (vault, resume) => {
        vault.age();
        const statuses = [await statusOf(vault.put('k', NEW)), await resume()];
        expect(statuses.toSorted()).toEqual(['ALREADY_EXISTS', 'OK']);
        await expectSettled(vault, statuses[0] === 'OK' ? NEW : OLD);
      }));

    test('a put that a heal gives up is acknowledged only if it is whole', () =>
      atEachChange(shape, nothing, putOld, async (vault, resume) => {
        vault.age();
        await vault.heal();
        const status = await resume();
        const found = await vault.read('k');
        expect(status === 'OK' ? [OLD] : [OLD, 'NOT_FOUND']).toContain(found);
        await expectSettled(vault, found);
      }));

    test('a killed delete is all or nothing', () =>
      atEachChange(shape, putOld, remove, async (vault) => {
        const found = await vault.read('k');
        expect([OLD, 'NOT_FOUND']).toContain(found);
        await expectSettled(vault, found);
      }));

    test('a delete that is held up does not take a later put', () =>
      atEachChange(shape, putOld, remove, async (vault, resume) => {
        const status = await statusOf(vault.put('k', NEW));
        expect(await resume()).toBe('OK');
        await expectSettled(vault, status === 'OK' ? NEW : 'NOT_FOUND');
      }));

    test.each([
      [nothing, 'NOT_FOUND'],
      [putOld, OLD],
    ])('a heal that is held up brings nothing back (%#)', (then, contents) => {
      const before = (vault) => putOld(vault.caller({ without: [1] }));
      return atEachChange(
        shape,
        before,
        (calls) => calls.heal(),
        async (vault, resume) => {
          await remove(vault);
          await then(vault);
          await resume();
          await expectSettled(vault, contents);
        },
      );
    });

    test.each([OLD, NEW, 'NOT_FOUND'])(
      'a delete that missed a place stays done (then %#)',
      async (contents) => {
        const vault = await newVault(shape);
        const away = vault.caller({ without: [2] });
        await putOld(vault);
        expect((await remove(away)).unreachable).not.toEqual([]);
        expect([await vault.read('k'), await vault.keys()]).toEqual(['NOT_FOUND', []]);
        const alone = vault.caller({ without: range(shape.count).filter((place) => place !== 2) });
        expect(await alone.read('k')).toBe('UNAVAILABLE');
        await away.heal();
        await away.put('k', contents);
        if (contents === 'NOT_FOUND') await remove(away);
        expect(await vault.read('k')).toBe(contents);
        await expectSettled(vault, contents);
      },
    );

    test.each(range(seeds))(
      'of puts that reach different places, at most one succeeds (seed %i)',
      async (seed) => {
        const random = seeded(seed);
        const vault = await newVault({ ...shape, minSpare: 0 });
        const hook = async () => {
          for (let turns = random.int(0, 3) ** 3; turns > 0; turns--) await setImmediate();
        };
        const caller = () =>
          vault.caller({ hook, without: range(shape.away).map(() => random.int(0, shape.count - 1)) });
        const texts = range(4).map((i) => `writer ${i % 3} `.repeat(9));
        const [statuses] = await Promise.all([
          Promise.all(texts.map((text) => statusOf(caller().put('k', text)))),
          caller().heal(),
        ]);
        const winners = [...new Set(texts.filter((_, i) => statuses[i] === 'OK'))];
        expect(winners.length).toBeLessThanOrEqual(1);
        await expectSettled(vault, winners[0] ?? (await vault.read('k')));
      },
    );

    test('racing puts of the same bytes all succeed, and of others exactly one', async () => {
      const vault = await newVault(shape);
      const race = (key, textOf) =>
        Promise.all(range(5).map((i) => statusOf(vault.caller().put(key, textOf(i)))));
      expect(await race('same', () => OLD)).toEqual(range(5).map(() => 'OK'));
      expect((await race('other', String)).sort()).toEqual([...range(4).map(() => 'ALREADY_EXISTS'), 'OK']);
    });
  });
}

describeRaces({ code: 'rs:3+2', count: 5, away: 2 }, 15);
describeRaces({ code: 'rs:2+4', count: 6, away: 2 }, 15);
describeRaces({ code: 'lrc:n=9,k=4,r=2', count: 9, away: 4 }, 15);
describeRaces({ code: 'less:5+4', count: 3, away: 1 }, 15);
