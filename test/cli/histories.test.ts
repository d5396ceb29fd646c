/** Objects with a past: converted more than once, or in a folder with stray files. */
import fs from 'node:fs';
import { range } from '../../src/algebra/integers';
import { seeded } from '../support/random';
import { at, contents, edit, encoded, expectDecodes, FOLDER, json, lrcd, remove, shard } from './support';

const flip = (file, offset) => edit(file, (bytes) => void (bytes[offset] ^= 1));

test('damage shows in shards that one conversion added and the next kept', () => {
  const { data } = encoded({ flags: '--code lrc:n=15,k=8,r=4' });
  expect([`--to rs:8+4 --force`, ''].map((flags) => json(`convert ${FOLDER} ${flags}`.trim()).exit)).toEqual([
    0, 0,
  ]);
  const files = contents(at(FOLDER));
  for (const index of [8, 11]) flip(shard(index), 1000);
  expect(json(`verify ${FOLDER}`).problems.map(({ shard }) => shard)).toEqual([8, 11]);
  expect(json(`repair --scrub ${FOLDER}`)).toMatchObject({ exit: 0, repaired: [8, 11] });
  remove(0, 1, 2, 3, 12);
  expect(json(`verify --quick ${FOLDER}`).status).toBe('repairable');
  expectDecodes(data);
  expect(contents(at(FOLDER))['shard-09']).toBe(files['shard-09']);
});

test('a list of files reads a code that was shortened after a conversion', () => {
  const { data } = encoded({ flags: '--code pyramid:k=4,localGroups=2,globalParities=1' });
  for (const code of ['rs:4+4', 'rs:4+3']) {
    expect(json(`convert ${FOLDER} --to ${code} --force`).exit).toBe(0);
  }
  fs.rmSync(at(FOLDER, 'shard-0'));
  const list = range(7).map((index) => `${FOLDER}/shard-${index}`);
  expect(lrcd(`decode --format lrcd ${list.join(' ')} -o out`).stderr).toMatch(/dropped some, the new code/);
  expect(json(`decode --format lrcd --code rs:4+3 ${list.join(' ')} -o out`).exit).toBe(0);
  expect(fs.readFileSync(at('out')).equals(data)).toBe(true);
});

test('stray shards do not take over the folder of an object that has lost too much', () => {
  encoded({ seed: 2, folder: 'other', flags: '--code rs:2+2' });
  const { report } = encoded({ flags: '--code rs:4+4' });
  for (const name of ['shard-0', 'shard-1']) fs.copyFileSync(at('other', name), at(FOLDER, name));
  for (const index of [2, 3, 4]) fs.rmSync(at(FOLDER, `shard-${index}`));
  const before = contents(at(FOLDER));
  for (const command of ['repair', 'verify']) {
    expect(json(`${command} ${FOLDER}`).error).toMatchObject({ reason: 'FOREIGN_MANIFEST' });
  }
  expect(lrcd(`decode ${FOLDER} -o out`).stderr).toContain(report.sha256.slice(0, 12));
  expect(contents(at(FOLDER))).toEqual(before);
});

test('a raw file that has grown is not replaced by other bytes that nothing confirms', () => {
  const object = '--format raw --code rs:4+2 --length 9999';
  fs.writeFileSync(at('file'), seeded(3).bytes(9999));
  expect(json(`encode file ${object} -o raw/%d`).exit).toBe(0);
  const sound = contents(at('raw'));
  fs.appendFileSync(at('raw/0'), '\n');
  fs.rmSync(at('raw/3'));
  flip(at('raw/1'), 100);
  const before = contents(at('raw'));
  expect(lrcd(`repair ${object} raw/%d`).stderr).toMatch(/none is spare to show which is right/);
  expect(contents(at('raw'))).toEqual(before);
  flip(at('raw/1'), 100);
  expect(json(`repair ${object} raw/%d`).exit).toBe(0);
  expect(contents(at('raw'))).toMatchObject(sound);
});
