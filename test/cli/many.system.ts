/** verify and repair on many objects. */
import fs from 'node:fs';
import { range } from '../../src/algebra/integers';
import { at, contents, encoded, json, listing, lrcd, shard } from './support';

/** Copies of one encoding, each without this many shards. */
function damaged(losses) {
  encoded({ length: 3000 });
  return Object.entries(losses).map(([name, count]) => {
    fs.cpSync(at('file.lrcd'), at(name), { recursive: true });
    for (const index of range(count)) fs.rmSync(shard(index, name));
    return name;
  });
}

const outcomes = ({ objects }) => objects.map(({ folder, outcome }) => `${folder} ${outcome}`);

test('those nearest to loss go first, one failure stops nothing, and the worst decides the exit code', () => {
  const names = damaged({ sound: 0, lost: 9, light: 1, grave: 6, middling: 3 });
  fs.writeFileSync(at('list'), `${['typo', ...names].join('\r\n')}\r\n\r\n`);
  const report = json('verify --list list');
  expect(outcomes(report)).toEqual([
    'grave repairable',
    'middling repairable',
    'light repairable',
    'sound ok',
    'typo failed',
    'lost lost',
  ]);
  expect(report).toMatchObject({
    exit: 4,
    summary: { objects: 6, repairable: 3, ok: 1, failed: 1, lost: 1 },
  });

  const { status, stdout, stderr } = lrcd('repair --list list');
  expect([status, ...stdout.split('\n').filter((line) => /^\S/.test(line))]).toEqual([
    4,
    '[1/6] grave: repaired',
    '[2/6] middling: repaired',
    '[3/6] light: repaired',
    '[4/6] sound: ok',
    '[5/6] typo: failed',
    '[6/6] lost: lost',
    '6 objects: 3 repaired, 1 ok, 1 failed, 1 lost.',
  ]);
  expect(stderr).toMatch(/^lrcd: typo: no such file.*\nlrcd: lost: in stripe 0.*\n$/);
  expect(contents(at('grave'))).toEqual(contents(at('sound')));
});

test('parts take every object once, whatever the others have repaired meanwhile', () => {
  const input = damaged({ a: 1, b: 5, c: 3, d: 4, e: 2 }).join('\n');
  expect(range(2).map((i) => outcomes(json(`repair --list - --part ${i}/2`, { input })))).toEqual([
    ['c repaired', 'e repaired', 'a repaired'],
    ['b repaired', 'd repaired'],
  ]);
  expect(json('verify --list - --part 7/8', { input })).toEqual({
    exit: 0,
    objects: [],
    summary: { objects: 0 },
  });
  expect(json('verify a --part 2/2').error.message).toContain('from 0 to N - 1');
});

test('a line holds the places of one object, and its warnings are kept', () => {
  fs.writeFileSync(at('f'), 'some bytes');
  lrcd(['encode', 'f', '-o', 'disk 1/f', '-o', 'disk 2/f']);
  fs.rmSync(at('disk 1'), { recursive: true });
  const input = 'disk 2/f\tdisk 1/f\ns3://key:hunter2@bucket/f?endpoint=http://127.0.0.1:1\n';
  const { status, stdout, stderr } = lrcd('repair --list -', { input });
  expect([status, listing('disk 1/f').length]).toEqual([2, 13]);
  expect(stderr).toMatch(
    /^lrcd: disk 2\/f: warning: .* made afresh.*\n.* same device.*\nlrcd: s3:\/\/bucket\/f: .* no credentials/,
  );
  expect(stdout + stderr).not.toContain('hunter2');
});

describe('arguments are objects of their own', () => {
  test('when they are copies of one', () => {
    expect(outcomes(json(['verify', ...damaged({ a: 0, b: 2 })]))).toEqual(['b repairable', 'a ok']);
  });

  test('when one has lost its manifest, or does not exist', () => {
    damaged({ a: 2 });
    const { files } = encoded({ seed: 2, folder: 'b' });
    fs.rmSync(at('b/manifest.json'));
    expect(outcomes(json('repair a typo'))).toEqual(['a repaired', 'typo failed']);
    expect(outcomes(json('repair a b'))).toEqual(['a ok', 'b repaired']);
    expect([listing(), contents(at('b'))]).toEqual([['a', 'b', 'file.lrcd'], files]);
  });

  test('but not when the shards of one folder were shared out by hand', () => {
    damaged({ a: 8 });
    for (const index of range(8, 15)) fs.rmSync(shard(index));
    expect(json('verify a file.lrcd')).toMatchObject({ exit: 0, status: 'ok' });
  });
});
