/** One object across several places. */
import fs from 'node:fs';
import { createCodec, openObjects } from '../../dist';
import { codeFor, spreadOver } from '../../dist/sites/placement';
import { range } from '../../src/algebra/integers';
import { seeded } from '../support/random';
import { at, contents, encoded, FOLDER, json, listing, lrcd, shard } from './support';

const USB = ['usb1/f', 'usb2/f', 'usb3/f', 'usb4/f'];
const data = seeded(1).bytes(30_000);
const outputs = (places) => places.flatMap((place) => ['-o', place]);
const snapshot = (places) => places.map((place) => contents(at(place)));
const lose = (...places) => places.forEach((place) => fs.rmSync(at(place), { recursive: true }));

function spread(places, ...flags) {
  fs.writeFileSync(at('f'), data);
  return json(['encode', 'f', ...outputs(places), ...flags]);
}

test('encode spreads the shards, and any one place may go, whatever the order of the others', () => {
  fs.writeFileSync(at('f'), data);
  const { status, stdout, stderr } = lrcd(['encode', 'f', ...outputs(USB)]);
  expect([status, stdout]).toEqual([
    0,
    expect.stringContaining('survives the loss of any 1 of the 4 places'),
  ]);
  expect(stderr).toContain(`warning: ${USB.join(', ')} are on the same device`);
  for (const place of USB) {
    expect(listing(place)).toEqual(['manifest.json', ...Array(6).fill(expect.stringMatching(/^shard-/))]);
  }

  const decoded = lrcd(['decode', USB[3], USB[1], USB[2], '-o', '-']);
  expect([decoded.bytes.equals(data), decoded.stderr]).toEqual([true, '']);
  const short = json(['decode', USB[3], USB[1], '-o', 'copy']);
  expect([short.exit, short.error.message]).toEqual([
    4,
    expect.stringContaining('not all of its places were given'),
  ]);

  const before = snapshot(USB);
  const shuffled = [USB[2], USB[0], USB[3], USB[1]];
  lose('usb2');
  expect(json(['verify', ...shuffled])).toMatchObject({ exit: 3, status: 'repairable' });
  expect(json(['repair', USB[0], USB[2], USB[3]])).toMatchObject({
    exit: 2,
    repaired: [],
    error: { reason: 'MISSING_PLACE' },
  });
  fs.rmSync(at(USB[3], 'shard-20'));
  expect(json(['repair', ...shuffled])).toMatchObject({
    exit: 0,
    repaired: [...range(6, 12), 20],
    // As it would be if the new disk had not been mounted.
    warnings: [expect.stringMatching(/usb2.f.* made afresh/), expect.stringContaining('same device')],
  });
  expect(snapshot(USB)).toEqual(before);
});

test.each([2, 3, 4, 5, 7, 11, 12, 16, 17, 25])(
  'the code for %i places is cheap, and survives what is claimed',
  (count) => {
    const { code, programs } = createCodec(codeFor(count));
    const { placement, survived } = spreadOver(code, count);
    const survives = (...places) => {
      const lost = range(code.n).filter((index) => places.includes(placement[index]));
      return programs.unrecoverable(lost, lost).length === 0;
    };
    expect(new Set(placement).size).toBe(count);
    expect(range(count).every((place) => survives(place))).toBe(true);
    expect(survived).toBe(range(count).every((a) => range(a).every((b) => survives(a, b))) ? 2 : 1);
    // No code that survives the loss of a place stores less than count / (count - 1).
    expect(code.n / code.k).toBeLessThan((1.25 * count) / (count - 1));
  },
);

test('a code that does not survive the loss of some place says which, and too many places are refused', () => {
  fs.writeFileSync(at('f'), data);
  const { stdout } = lrcd(['encode', 'f', '-c', 'rs:4+1', ...outputs(USB)]);
  const heavy = USB.filter((place) => listing(place).length === 3);
  expect(stdout).toContain(`It does not survive the loss of ${heavy}, only that of`);
  expect(spread(['a', 'b', 'c', 'd'], '-c', 'rs:2+1').error.reason).toBe('TOO_MANY_PLACES');
  expect(spread(['a', './a/']).error.reason).toBe('REPEATED_LOCATION');
  expect(listing()).toEqual(['f', 'usb1', 'usb2', 'usb3', 'usb4']);
});

test('two lost places get their own shards back, and --force clears each place of the old ones', () => {
  const places = ['a', 'b', 'c', 'd', 'e', 'g'];
  expect(spread(places, '-c', 'lrc:n=12,k=4,r=2').placeLosses).toBeGreaterThanOrEqual(2);
  const before = snapshot(places);
  lose('b', 'e');
  expect(json(['repair', ...places]).exit).toBe(0);
  expect(snapshot(places)).toEqual(before);
  expect(spread(places.toReversed(), '-c', 'rs:4+2', '--force').exit).toBe(0);
  expect(places.map((place) => listing(place))).toEqual(
    range(6).map((i) => ['manifest.json', `shard-${5 - i}`]),
  );
});

test('a place of another object is named and left alone, even without its manifest', () => {
  spread(USB);
  encoded({ folder: 'other' });
  const given = USB.with(1, 'other');
  for (const command of ['verify', 'repair']) {
    const before = contents(at('other'));
    expect(json([command, ...given])).toMatchObject({ exit: 2, error: { metadata: { path: 'other' } } });
    expect(contents(at('other'))).toEqual(before);
    fs.rmSync(at('other/manifest.json'), { force: true });
  }
});

test('places that cannot be read are a failure and no loss, and are not written to', () => {
  spread(USB);
  for (const disk of ['usb1', 'usb2']) {
    lose(disk);
    fs.symlinkSync(disk, at(disk));
  }
  for (const words of [['verify'], ['repair'], ['decode', '-o', 'copy']]) {
    const { exit, error } = json([...words, ...USB]);
    expect([exit, error.message]).toEqual([
      1,
      expect.stringMatching(/nothing is known to be lost: usb1\/f.*ELOOP/),
    ]);
  }
});

test('a shard is rebuilt under a name like those that a caller of the server gave the others', async () => {
  fs.writeFileSync(at('f'), data);
  const locations = range(15).map((index) => `disks/${USB[index % 3]}/shard-${index}`);
  const objects = openObjects({ disks: `file://${at()}` });
  await objects.encodeObject({ source: 'disks/f', shards: { code: 'lrc:n=15,k=8,r=4', locations } });
  lose('usb2');
  expect(json(['repair', USB[1], USB[2], USB[0]]).exit).toBe(0);
  expect(await objects.verifyObject({ shards: { locations } })).toMatchObject({
    consistent: true,
    missing: [],
  });
});

test('shards that are links stay where they lead, through repair and encode --force', () => {
  const { files } = encoded();
  const linked = [2, 3, 4];
  const away = (index) => at(`disk${index}`, 'part');
  for (const index of linked) {
    fs.mkdirSync(at(`disk${index}`));
    fs.renameSync(shard(index), away(index));
    fs.symlinkSync(`../disk${index}/part`, shard(index));
  }
  const expectLinks = () => {
    expect(linked.map((index) => fs.realpathSync(shard(index)))).toEqual(
      linked.map((index) => fs.realpathSync(away(index))),
    );
    expect(linked.map((index) => listing(`disk${index}`))).toEqual(linked.map(() => ['part']));
  };
  lose('disk2');
  fs.truncateSync(away(3), 500);
  expect(json(`repair ${FOLDER}`)).toMatchObject({ exit: 0, repaired: [2, 3] });
  expectLinks();
  expect(fs.readFileSync(away(2), 'hex')).toBe(files['shard-02']);
  expect(spread([FOLDER], '--force').exit).toBe(0);
  expectLinks();
  expect(json(`verify ${FOLDER}`)).toMatchObject({ exit: 0, length: data.length });
});
