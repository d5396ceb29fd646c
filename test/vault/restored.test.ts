/** Disks that come back with an earlier state, which the manual forbids. */
import fs from 'node:fs';
import { range } from '../../src/algebra/integers';
import { newVault, statusOf } from './support';

/** A vault whose key was put, deleted and put again, and whose first disks are as they were after `backUp`. */
async function restored(options, count, history) {
  const vault = await newVault(options);
  const stale = vault.disks.slice(0, count);
  await history(vault, () => stale.forEach((disk) => fs.cpSync(disk, `${disk}.bak`, { recursive: true })));
  const fresh = range(count, options.count).flatMap((place) =>
    vault.files(place).map((file) => fs.readFileSync(file)),
  );
  for (const disk of stale) {
    fs.rmSync(disk, { recursive: true });
    fs.renameSync(`${disk}.bak`, disk);
  }
  const keepsFresh = () =>
    fresh.every((bytes) => vault.files().some((file) => fs.readFileSync(file).equals(bytes)));
  return { ...vault, keepsFresh };
}

const replacedBy =
  (text) =>
  async ({ put, remove }, backUp) => {
    await put('k', 'old');
    backUp();
    await remove('k');
    await put('k', text);
  };

test.each([
  ['rs:1+1', 2],
  ['rs:2+2', 4],
])('a tie under %s is refused, and ends when the stale disks are replaced', async (code, count) => {
  const { read, put, heal, keys, disks, keepsFresh } = await restored(
    { code, count },
    count / 2,
    replacedBy('new'),
  );
  expect([await read('k'), await statusOf(put('k', 'third')), await keys()]).toEqual([
    'INVALID_ARGUMENT',
    'INVALID_ARGUMENT',
    ['k'],
  ]);
  expect(await heal()).toMatchObject({
    cleared: 0,
    unfinished: 1,
    warnings: [expect.stringMatching(/two versions/)],
  });
  expect(keepsFresh()).toBe(true);
  for (const disk of disks.slice(0, count / 2)) {
    fs.rmSync(disk, { recursive: true });
    fs.mkdirSync(disk);
  }
  await heal({ adopt: range(count / 2) });
  expect(await read('k')).toBe('new');
});

test('a tie between the same bytes is none', async () => {
  const { read, heal } = await restored({ code: 'rs:2+2', count: 4 }, 2, replacedBy('old'));
  expect(await heal()).toMatchObject({ repaired: 1, lost: [] });
  expect(await read('k')).toBe('old');
});

test('a stale majority does not destroy a version that can be decoded', async () => {
  const { heal, keepsFresh } = await restored({ code: 'rs:2+4', count: 6 }, 4, replacedBy('new'));
  expect((await heal()).warnings).toContainEqual(expect.stringMatching(/two versions/));
  expect(keepsFresh()).toBe(true);
});

test('old tombstones do not bury a later put', async () => {
  const history = async ({ put, remove, heal, disks }, backUp) => {
    await put('k', 'old');
    fs.renameSync(disks[5], `${disks[5]}.away`);
    await remove('k');
    backUp();
    fs.renameSync(`${disks[5]}.away`, disks[5]);
    await heal();
    await put('k', 'new');
  };
  const { read, heal } = await restored({ code: 'rs:2+4', count: 6 }, 4, history);
  expect(await read('k')).toBe('new');
  expect(await heal()).toMatchObject({ repaired: 1, cleared: 0 });
  expect(await read('k')).toBe('new');
});
