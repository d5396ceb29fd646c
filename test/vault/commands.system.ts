import fs from 'node:fs';
import { at, json, lrcd, shell } from '../cli/support';
import { seeded } from '../support/random';

const TREE = { 'a.txt': 'a', 'A.txt': 'A', empty: '', 'deep/er/\u00e9 x': seeded(1).bytes(1_500_000) };

beforeEach(() => {
  fs.mkdirSync(at('tree/deep/er'), { recursive: true });
  for (const [name, bytes] of Object.entries(TREE)) fs.writeFileSync(at('tree', name), bytes);
  expect(lrcd('vault create main.json d0 d1 d2 d3 d4 d5').stdout).toMatch(
    /as much as Reed-Solomon 4\+2[^]*any 2 places/,
  );
});

test('a tree is archived, skipped the next time, and restored whole or by file', () => {
  expect(json('vault put main.json tree')).toMatchObject({ exit: 0, stored: 4, skipped: 0 });
  expect(json('vault get main.json tree/ -o out')).toMatchObject({ exit: 0, written: 4 });
  expect(shell('diff -r tree out/tree').status).toBe(0);
  expect(json('vault get main.json tree/ -o out')).toMatchObject({ exit: 0, written: 0, skipped: 4 });
  expect(lrcd('vault get main.json tree/A.txt -o -').stdout).toBe('A');
  expect(shell('lrcd vault get main.json tree/a.txt && cmp a.txt tree/a.txt').status).toBe(0);

  fs.writeFileSync(at('tree/a.txt'), 'b');
  fs.writeFileSync(at('tree/new'), 'new');
  fs.symlinkSync('new', at('tree/link'));
  const { failures, warnings, ...counts } = json('vault put main.json tree');
  expect(counts).toMatchObject({ exit: 2, stored: 1, skipped: 3, failed: 1 });
  expect([failures[0].key, failures[0].error.reason, warnings.join()]).toEqual([
    'tree/a.txt',
    'KEY_IN_USE',
    expect.stringContaining('tree/link'),
  ]);
  expect(lrcd('vault put main.json - tree/piped', { input: 'piped' }).status).toBe(0);
  expect(json('vault delete main.json tree/A.txt tree/none').deleted).toEqual(['tree/A.txt']);
  expect(lrcd('vault list main.json tree/').stdout.match(/\S+ {2}.*/g)).toEqual([
    '1  tree/a.txt',
    '1500000  tree/deep/er/\u00e9 x',
    '0  tree/empty',
    '3  tree/new',
    '5  tree/piped',
  ]);
  expect(json('vault get main.json none')).toMatchObject({ exit: 2, error: { reason: 'NO_OBJECT' } });
});

test('get follows no link out of its folder, and replaces files only with --force', () => {
  lrcd(['vault', 'put', 'main.json', 'tree', '']);
  shell(
    'mkdir out outside && echo kept > outside/file && ln -s ../outside out/deep && ln -s ../outside/file out/a.txt && echo x > out/A.txt',
  );
  const get = (...flags) => json(['vault', 'get', 'main.json', '', '-o', 'out', ...flags]);
  expect(get()).toMatchObject({ exit: 2, written: 1, failed: 3 });
  expect(get('--force')).toMatchObject({ exit: 2, written: 1, skipped: 1, failed: 2 });
  expect([fs.readdirSync(at('outside')), fs.readFileSync(at('outside/file'), 'utf8')]).toEqual([
    ['file'],
    'kept\n',
  ]);
});

test('put leaves the places out of a tree that holds them', () => {
  expect(json('vault put main.json . all')).toMatchObject({ exit: 0, stored: 5 });
});

test('heal says what it could not reach, what it read and what is lost', () => {
  lrcd('vault put main.json tree');
  shell('rm -r d3 && mkdir d3');
  expect(json('vault heal main.json')).toMatchObject({ exit: 1, unreachable: [3], unfinished: 4, lost: [] });
  const first = lrcd('vault heal main.json --adopt 3 --part 0/2 --limit 1 --rate 1GB');
  const second = lrcd('vault heal main.json --part 1/2');
  expect([first.status, second.status]).toEqual([0, 0]);
  expect(first.stdout + second.stdout).toMatch(
    /Read .* and wrote .*; Reed-Solomon would read at least 1.4 MiB/,
  );
  expect(json('vault heal main.json --scrub')).toMatchObject({ exit: 0, objects: 4, repaired: 0 });
  shell('rm d[0-2]/tree/deep/er/*');
  expect(json('vault heal main.json')).toMatchObject({ exit: 4, lost: ['tree/deep/er/\u00e9 x'] });
  expect(json('vault put main.json tree')).toMatchObject({ exit: 0, stored: 1, skipped: 3 });
  expect(json('vault heal main.json --adopt 6')).toMatchObject({ exit: 2 });
});
