/** lrcd convert: what it keeps and what it checks. */
import fs from 'node:fs';
import { range } from '../../src/algebra/integers';
import {
  at,
  contents,
  damage,
  encoded,
  expectDecodes,
  FOLDER,
  json,
  listing,
  lrcd,
  remove,
  shard,
} from '../cli/support';
import { seeded } from '../support/random';

const RS = 'reedSolomon:n=14,k=10,matrix=vandermonde';
const RETROFIT = 'retrofit:q=256,k=10,parities=4,matrix=vandermonde,localGroups=2';
const stored = (flags = `--code ${RS} --stripe-size 1280`) => encoded({ flags });

describe('lrcd convert', () => {
  test('adds two shards to 10+4 in place, at the cost that a dry run gives', () => {
    const { data, files } = stored();
    const inodes = () => range(14).map((index) => fs.statSync(shard(index)).ino);
    const before = inodes();
    const planned = json(`convert ${FOLDER} --dry-run`);
    expect(planned).toMatchObject({
      kept: range(14),
      written: [14, 15],
      to: { code: RETROFIT, losses: 4, overhead: 1.6 },
    });
    expect(planned.read).toEqual(range(14));
    expect(contents(at(FOLDER))).toEqual(files);
    expect(json(`convert ${FOLDER}`)).toMatchObject({ exit: 0, verified: true });
    expect(inodes()).toEqual(before);
    expect(planned.bytesWritten).toBe(fs.statSync(shard(14)).size + fs.statSync(shard(15)).size);
    remove(3);
    expect(json(`repair ${FOLDER}`)).toMatchObject({ repaired: [3], read: [0, 1, 2, 4, 14] });
    expectDecodes(data);
  });

  test('works round damage in what it reads', () => {
    stored();
    fs.cpSync(at(FOLDER), at('sound'), { recursive: true });
    damage(1, 2);
    remove(12);
    expect(json(`convert ${FOLDER}`).problems.map(({ shard }) => shard)).toEqual([1, 12]);
    lrcd('convert sound');
    for (const index of [14, 15]) {
      expect(fs.readFileSync(shard(index))).toEqual(fs.readFileSync(shard(index, 'sound')));
    }
  });

  test('gives up old shards only with --force, and none with --output', () => {
    const { data, files } = stored();
    for (const [i, code] of ['pyramid:k=10,localGroups=2,globalParities=2', 'lrc:n=9,k=4,r=2'].entries()) {
      expect(json(`convert ${FOLDER} --to ${code}`).error.reason).toBe('OUTPUT_EXISTS');
      for (let run = 0; run < 2; run++) {
        expect(json(`convert ${FOLDER} --to ${code} -o new${i}`).exit).toBe(0);
      }
      expect(json(`verify new${i}`)).toMatchObject({ exit: 0, name: 'file' });
      expectDecodes(data, `new${i}`);
    }
    expect(json(`convert ${FOLDER} -o new1`).error.reason).toBe('OUTPUT_EXISTS');
    expect(contents(at(FOLDER))).toEqual(files);
  });

  test('spreads the added shards over the places of the object, and needs them all', () => {
    const { data } = encoded({ flags: '-o b -o c --code reedSolomon:n=6,k=4', folder: 'a' });
    expect(json('convert a b').error.reason).toBe('MISSING_PLACE');
    expect(json('convert c a b').exit).toBe(0);
    expect(json('verify a b c')).toMatchObject({ exit: 0, n: 8 });
    expect(['a', 'b', 'c'].map((place) => listing(place).length - 1)).toEqual([3, 2, 3]);
    fs.rmSync(at('c'), { recursive: true });
    expect(lrcd('decode a b -o -').bytes.equals(data)).toBe(true);
  });

  test('moves an object between formats, and back to the same bytes', () => {
    const data = seeded(1).bytes(30_000);
    fs.writeFileSync(at('file'), data);
    const code = 'ceph:plugin=lrc,k=4,m=2,l=3';
    lrcd(`encode file --format ceph --code ${code} -o old/%d`);
    expect(
      json(`convert --format ceph --code ${code} --length 30000 old/%d --to-format lrcd -o ${FOLDER}`).exit,
    ).toBe(0);
    expectDecodes(data);
    expect(json(`convert ${FOLDER} --to-format ceph -o new/%d`).exit).toBe(0);
    expect(contents(at('new'))).toEqual(contents(at('old')));
  });

  test("retrofits Ceph's default matrix, given only the names of the new files", () => {
    fs.writeFileSync(at('file'), seeded(1).bytes(30_000));
    const flags = '--format ceph --code ceph:k=6,m=3';
    lrcd(`encode file ${flags} -o s/%d`);
    const { code, written } = json(`convert ${flags} s/%d --local-groups 3 -o s/9 -o s/10 -o s/11`);
    expect([code, written]).toEqual([
      'retrofit:q=256,k=6,parities=3,matrix=jerasure,localGroups=3',
      [9, 10, 11],
    ]);
    expect(json(`verify --format ceph --code ${code} s/%d`)).toMatchObject({ exit: 0, verified: true });
  });
});
