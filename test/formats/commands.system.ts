/** The command line on other systems' files. */
import fs from 'node:fs';
import { createCodec } from '../../dist';
import { range } from '../../src/algebra/integers';
import { at, contents, edit, json, listing, lrcd } from '../cli/support';
import { seeded } from '../support/random';

const MIB = 1 << 20;
const remove = (...names) => names.forEach((name) => fs.rmSync(at(name)));

function encoded(flags, { length = 20_000, pattern = 's/%d', data = seeded(length).bytes(length) } = {}) {
  fs.writeFileSync(at('file'), data);
  expect(json(`encode file ${flags} -o ${pattern}`)).toMatchObject({ exit: 0, length: data.length });
  return data;
}

describe('lists of shard files', () => {
  test.each([
    ['--format ceph --code ceph:plugin=lrc,k=4,m=2,l=3,stripe_unit=1k', ' --length 20000', 1024],
    ['--format hdfs --code RS-3-2 --unit 2k', ' --length 20000', 2048],
    ['--format swift --code swift:ecType=isa_l_rs_vand,k=4,m=2', '', MIB],
  ])('%s', (flags, length, unit) => {
    const data = encoded(flags);
    const files = contents(at('s'));
    const words = `${flags}${length} ${range(listing('s').length)
      .map((i) => `s/${i}`)
      .join(' ')}`;
    remove('s/4');
    expect(json(`verify ${words}`)).toMatchObject({
      exit: 3,
      unit,
      problems: [{ shard: 4, file: 's/4', fault: 'missing' }],
    });
    expect(lrcd(`decode ${words} -o -`).bytes.equals(data)).toBe(true);
    expect(lrcd(`decode ${words} -o - --offset 5000 --count 99`).bytes).toEqual(data.subarray(5000, 5099));
    expect(json(`repair ${flags}${length} s/%d`)).toMatchObject({ exit: 0, repaired: [4] });
    expect(contents(at('s'))).toEqual(files);
  });

  const RAW = '--format raw --code reedSolomon:n=5,k=3';

  test('say when nothing could be checked, and when the code is wrong', () => {
    encoded(RAW);
    remove('s/0');
    expect(json(`repair ${RAW},matrix=zfec s/%d`)).toMatchObject({
      exit: 4,
      error: { reason: 'INCONSISTENT_SHARDS' },
    });
    expect(json(`verify ${RAW},matrix=zfec s/%d`)).toMatchObject({ exit: 4, verified: false });
    remove('s/1');
    expect(json(`repair ${RAW} s/%d`)).toMatchObject({
      exit: 0,
      verified: false,
      warnings: [expect.stringContaining('could not be noticed')],
    });
  });

  test('are taken from --list, one object to a line', () => {
    for (const name of ['a', 'b']) encoded(RAW, { pattern: `${name}/%02d` });
    remove('b/03');
    const { exit, summary } = json(`repair ${RAW} --list -`, { input: 'a/%02d\nb/%02d\nc/%02d\n' });
    expect([exit, summary]).toEqual([2, { objects: 3, ok: 1, repaired: 1, failed: 1 }]);
    expect(contents(at('b'))).toEqual(contents(at('a')));
  });

  test('refuse mistakes, and change nothing', () => {
    encoded(RAW);
    fs.writeFileSync(at('other'), 'other');
    const files = contents(at('s'));
    for (const [words, message] of [
      [`repair ${RAW} s/0 s/1`, 'n=5'],
      ['repair --code reedSolomon:n=5,k=3 s/%d', 'needs --format'],
      [`encode other ${RAW} -o s/%d`, 'add --force'],
      [`decode ${RAW} s/%d -o s/2 --force`, 'part of the encoding'],
      [`convert ${RAW} s/%d --to reedSolomon:n=5,k=3,matrix=zfec`, 'belongs to the present encoding'],
    ]) {
      expect(json(words)).toMatchObject({ exit: 2, error: { message: expect.stringContaining(message) } });
    }
    expect(contents(at('s'))).toEqual(files);
  });
});

describe('lrcd identify', () => {
  const identify = (n) => json(['identify', ...range(n).map((i) => `s/${i}`)]);

  test.each([
    ['raw', 'reedSolomon:n=7,k=4,matrix=vandermonde'],
    ['raw', 'retrofit:k=4,parities=2,matrix=zfec,localGroups=2'],
    ['raw', 'lrc:n=9,k=4,r=2'],
    ['ceph', 'ceph:plugin=lrc,k=4,m=2,l=3'],
    ['ceph', 'ceph:plugin=jerasure,k=3,m=3,w=16'],
    ['hdfs', 'RS-LEGACY-3-2-1k'],
    ['swift', 'swift:ecType=isa_l_rs_lrc,k=4,m=4,localParity=2'],
  ])('names %s shards of %s, with one lost', (format, code) => {
    encoded(`--format ${format} --code ${code}`, { length: 300_001 });
    remove('s/1');
    const { name, n } = createCodec(code).code;
    expect(identify(n)).toMatchObject({
      exit: 0,
      verdict: 'identified',
      matches: [expect.arrayContaining([name])],
    });
  });

  test('says when the data cannot tell codes apart', () => {
    encoded('--format raw --code reedSolomon:n=6,k=4', { data: Buffer.alloc(999) });
    expect(identify(6)).toMatchObject({ exit: 5, verdict: 'undecided', rank: 0 });
    // With only the first data shard in use, both matrices copy it to every parity.
    encoded('--format ceph --code ceph:plugin=isa,k=4,m=2 --force', { length: 99 });
    const { verdict, matches } = identify(6);
    expect(verdict).toBe('undecided');
    const names = ['isalPowers', 'jerasure'].map((matrix) => `reedSolomon:q=256,n=6,k=4,matrix=${matrix}`);
    expect(matches.map(([name]) => name)).toEqual(expect.arrayContaining(names));
  });

  test('does not mistake the absent blocks of HDFS for a smaller k', () => {
    encoded('--format hdfs --code RS-6-3-1k', { length: 1500 });
    const { verdict, matches } = identify(9);
    expect([verdict, matches.at(-1)[0]]).toEqual(['undecided', 'reedSolomon:q=256,n=9,k=6,matrix=cauchy']);
  });

  test('finds no code for damaged shards', () => {
    encoded('--format raw --code reedSolomon:n=6,k=4');
    edit(at('s/2'), (bytes) => (bytes[7] ^= 1));
    expect(identify(6)).toMatchObject({ exit: 5, verdict: 'unknown', matches: [] });
  });
});
