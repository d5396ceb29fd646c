/** What each release wrote, under its commit's name in test/vectors/files, opens and repairs to the same bytes. */
import fs from 'node:fs';
import path from 'node:path';
import { at, expectBytes, expectDecodes, flip, lrcd, named, objects, remove, snapshot } from './support';

const VECTORS = path.join(__dirname, '../vectors/files');
const [object, earlier] = ['object.bin', 'f0cd60c/earlier.bin'].map((name) =>
  fs.readFileSync(path.join(VECTORS, name)),
);

function restored(name) {
  fs.cpSync(path.join(VECTORS, name), at('f'), { recursive: true });
  return snapshot('f');
}

const shardsOf = (files) => Object.entries(files).filter(([name]) => /shard-\d+$/.test(name));

describe.each([
  ['2436a56/one-place', 'f'],
  ['f0cd60c/one-place', 'f'],
  ['f0cd60c/lrcd1', 'f'],
  ['f0cd60c/three-places', 'f/c f/a f/b'],
  ['f0cd60c/converted', 'f'],
  ['f0cd60c/converted-by-force', 'f'],
  ['f0cd60c/service', 'f'],
])('%s', (name, places) => {
  /** Loses the first shard and rots the last. */
  function damaged() {
    const whole = restored(name);
    const locations = shardsOf(whole)
      .map(([file]) => `d/f/${file}`)
      .sort();
    remove(locations[0]);
    flip(locations.at(-1), 180);
    return { whole, locations };
  }

  test('is decoded and repaired by the command line', () => {
    const { whole, locations } = damaged();
    expectDecodes(places, object);
    expect(lrcd(`repair ${places} --scrub`)).toMatchObject({ exit: 0, repaired: [0, locations.length - 1] });
    expect(snapshot('f')).toMatchObject(whole);
    expect(lrcd(`verify ${places}`)).toMatchObject({ exit: 0, status: 'ok', manifest: 'ok' });
  });

  test('is decoded and repaired by the library', async () => {
    const { whole, locations } = damaged();
    const shards = { locations };
    await objects().decodeObject({ shards, target: 'd/copy' });
    expectBytes('copy', object);
    await objects().repairObject({ shards, scrub: true });
    expect(snapshot('f')).toEqual(whole);
  });
});

test.each([
  ['killed-while-staging', earlier],
  ['killed-before-manifest', earlier],
  ['killed-after-manifest', object],
  ['killed-while-renaming', object],
])('a replacement that f0cd60c left as %s gives the version that it gave', (name, data) => {
  const left = restored(`f0cd60c/${name}`);
  expectDecodes('f', data);
  remove('f/shard-0');
  expect(lrcd('repair f --scrub')).toMatchObject({ exit: 0 });
  expectDecodes('f', data);
  expect(lrcd('verify f')).toMatchObject({ exit: 0 });
  const expected = (file) =>
    data === earlier ? left[file] : fs.readFileSync(path.join(VECTORS, 'f0cd60c/one-place', file), 'hex');
  expect(named('shard-%d', 6).map((file) => snapshot('f')[file])).toEqual(named('shard-%d', 6).map(expected));
});

test('the shards that f0cd60c added to a SeaweedFS volume repair, and are repaired', () => {
  const whole = restored('f0cd60c/seaweedfs');
  remove('f/1.ec01');
  expect(lrcd('repair f')).toMatchObject({ exit: 0, repaired: [1], global: false });
  remove('f/1.lrc07', 'f/1.ec04');
  expectDecodes('f', object);
  expect(lrcd('repair f')).toMatchObject({ exit: 0, repaired: [4, 7] });
  expect(snapshot('f')).toEqual(whole);
});
