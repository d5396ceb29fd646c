/** Ways in which a command could destroy data, misreport it, or change who may read it. Needs root and setpriv. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { range } from '../../src/algebra/integers';
import { seeded } from '../support/random';
import { eventually, MAIN } from '../support/server';
import {
  at,
  blockStart,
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
  shell,
  withFault,
} from './support';

const FORMATS = ['lrcd', 'lrcd1'];
const inFormat = (format, options) => encoded({ flags: `--stripe-size 1024 --format ${format}`, ...options });

function start(words, fault) {
  const env = { ...process.env, ...(fault && withFault(fault).env) };
  const child = spawn(process.execPath, [MAIN, ...words.split(' ')], { cwd: at(), env, stdio: 'ignore' });
  return { child, status: once(child, 'exit').then(([code]) => code) };
}

const halted = ({ child }) =>
  eventually(() => /\) T /.test(fs.readFileSync(`/proc/${child.pid}/stat`, 'utf8')));

describe('a repair beside a new encoding', () => {
  const newer = seeded(9).bytes(9000);
  const REPLACE = `encode newer -o ${FOLDER} --force`;
  beforeEach(() => {
    encoded();
    range(6).forEach((index) => damage(index, 1));
    fs.writeFileSync(at('newer'), newer);
  });
  const expectNewer = () => {
    expect(json(`verify ${FOLDER}`).status).toBe('ok');
    expectDecodes(newer);
  };

  test('starts again, and puts no old shard over the new ones', async () => {
    const repair = start(`repair ${FOLDER} --scrub`, 'fsync 1 SIGSTOP');
    await halted(repair);
    const { status } = lrcd(REPLACE);
    repair.child.kill('SIGCONT');
    expect([status, await repair.status]).toEqual([0, 0]);
    expectNewer();
  });

  test('finishes its renames first', async () => {
    const repair = start(`repair ${FOLDER} --scrub`, 'rename 2 SIGSTOP');
    await halted(repair);
    const encode = start(REPLACE);
    await eventually(() => listing(FOLDER).some((name) => name.includes(`-${encode.child.pid}-`)));
    repair.child.kill('SIGCONT');
    expect([await repair.status, await encode.status]).toEqual([0, 0]);
    expectNewer();
  });

  test('leaves no lock that needs hand work when it is killed', () => {
    expect(lrcd(`repair ${FOLDER} --scrub`, withFault('rename 2 SIGKILL')).signal).toBe('SIGKILL');
    expect(listing(FOLDER)).toContain('.lrcd-lock');
    expect(lrcd(REPLACE).status).toBe(0);
    expectNewer();
    expect(listing(FOLDER)).toHaveLength(16);
  });
});

describe('encoding a folder from its own decode', () => {
  const PIPELINE = `lrcd decode ${FOLDER} -o - | lrcd encode -o ${FOLDER} --force -c reedSolomon:n=6,k=4`;

  test.each([0, 5])('loses nothing when stripe %i cannot be decoded', (stripe) => {
    encoded();
    range(9).forEach((index) => damage(index, stripe));
    const before = contents(at(FOLDER));
    expect(shell(PIPELINE).status).not.toBe(0);
    expect(contents(at(FOLDER))).toEqual(before);
  });

  test('loses nothing when the decoder dies early', () => {
    const { files } = encoded();
    expect(shell(PIPELINE.replace('|', '| head -c 3000 |')).status).not.toBe(0);
    expect(contents(at(FOLDER))).toEqual(files);
  });

  test('works when the decode does, as does any other pipe', () => {
    const { data } = encoded();
    remove(0);
    expect(shell(PIPELINE).status).toBe(0);
    expectDecodes(data);
    expect(shell(`printf short | lrcd encode -o ${FOLDER} --force`).status).toBe(0);
    expectDecodes(Buffer.from('short'));
  });
});

test('a path that is not UTF-8 is refused, wherever it comes from', () => {
  encoded();
  const latin = '"$(printf \'caf\\351\')"';
  for (const script of [
    `echo a | lrcd encode -o ${latin}`,
    `lrcd decode ${FOLDER} -o ${latin}`,
    `echo a >${latin}; lrcd encode ${latin}; s=$?; rm ${latin}; exit $s`,
    `mkdir ${latin}; (cd ${latin}; echo a | lrcd encode -o f); s=$?; rmdir ${latin}; exit $s`,
    `mkdir ${latin}; ln -s ${latin} link; echo a | lrcd encode -o link/f; s=$?; rm link; rmdir ${latin}; exit $s`,
    `printf 'caf\\351\\n' | lrcd verify --list -`,
  ]) {
    expect([script, shell(script)]).toMatchObject([
      script,
      { status: 2, stderr: expect.stringContaining('UTF-8') },
    ]);
  }
  expect(listing()).toEqual([FOLDER]);
});

test.each([
  '-o -',
  '-o /dev/stdout',
  '-o /dev/fd/1',
  '-o /dev/stdout --json',
  '-o - 2>&1',
  '-o /dev/stderr 2>&1 >/dev/null',
])('nothing but data goes to the stream that carries it, with %s', (flags) => {
  const { data } = encoded();
  damage(0, 0);
  expect(shell(`lrcd decode ${FOLDER} ${flags} | cat`).bytes.equals(data)).toBe(true);
  shell(`exec >copy; lrcd decode ${FOLDER} --force ${flags}`);
  expect(fs.readFileSync(at('copy')).equals(data)).toBe(true);
});

test('shards that may not be read are a failure, and no loss', () => {
  const { files } = encoded();
  range(9).forEach((index) => fs.chmodSync(shard(index), 0));
  for (const words of ['verify', 'repair', 'decode -o copy']) {
    const { status, stdout, stderr } = shell(
      `setpriv --bounding-set=-dac_override,-dac_read_search "$NODE" "$MAIN" ${words} ${FOLDER}`,
    );
    expect([words, status, stdout + stderr]).toEqual([words, 1, expect.stringMatching(/permission denied/i)]);
  }
  expect(contents(at(FOLDER))).toEqual(files);
});

describe('the owner and the mode', () => {
  const accessOf = (file) => ((stats) => [stats.uid, stats.gid, stats.mode & 0o7777])(fs.statSync(file));
  function give(file, mode) {
    fs.chownSync(file, 1234, 4321);
    fs.chmodSync(file, mode);
  }
  const everyFile = () => listing(FOLDER).map((name) => at(FOLDER, name));
  const expectAll = () => expect(everyFile().map(accessOf)).toEqual(range(16).map(() => [1234, 4321, 0o640]));

  test('of rebuilt and replaced shards are those of the others', () => {
    encoded();
    everyFile().forEach((file) => give(file, 0o640));
    remove(3);
    damage(4, 0);
    fs.rmSync(at(FOLDER, 'manifest.json'));
    expect(lrcd(`repair ${FOLDER} --scrub`).status).toBe(0);
    expectAll();
    expect(lrcd(`encode -o ${FOLDER} --force`, { input: 'other' }).status).toBe(0);
    expectAll();
  });

  test('of a file that decode replaces are kept', () => {
    encoded();
    fs.writeFileSync(at('copy'), 'old');
    give(at('copy'), 0o750);
    expect(lrcd(`decode ${FOLDER} -o copy --force`).status).toBe(0);
    expect(accessOf(at('copy'))).toEqual([1234, 4321, 0o750]);
  });
});

describe.each(FORMATS)('in the %s format', (format) => {
  test('no shard is called usable in a stripe where all are damaged', () => {
    inFormat(format);
    range(15).forEach((index) => damage(index, 2));
    const { exit, error } = json(`decode ${FOLDER} -o copy`);
    expect([exit, error.message]).toEqual([4, expect.stringContaining('the 0 usable shards of 15')]);
    expect(error.metadata.helpful.split(',')).toHaveLength(8);
  });

  test("thirteen shards overrule another version's manifest, and its two shards are kept", () => {
    inFormat(format, { seed: 2, folder: 'other' });
    const { data, files } = inFormat(format);
    for (const name of ['manifest.json', 'shard-00', 'shard-01']) {
      fs.copyFileSync(at('other', name), at(FOLDER, name));
    }
    expectDecodes(data);
    expect(json(`verify ${FOLDER}`)).toMatchObject({
      exit: 3,
      problems: [{ fault: 'foreign' }, { fault: 'foreign' }],
    });
    expect(json(`repair ${FOLDER}`)).toMatchObject({ exit: 0, repaired: [0, 1] });
    const other = contents(at('other'));
    expect(contents(at(FOLDER))).toEqual({
      ...files,
      'shard-00.aside-1': other['shard-00'],
      'shard-01.aside-1': other['shard-01'],
    });
  });

  test.each([
    ['one byte inserted', 0, 1],
    ['one byte removed', 1, 0],
    ['a thousand bytes inserted', 0, 1000],
  ])('with %s in every shard, the later blocks are found', (_, removed, inserted) => {
    const { data, files } = inFormat(format);
    for (const index of range(15)) {
      const bytes = fs.readFileSync(shard(index));
      const place = blockStart(bytes, index % 5) + 9;
      const parts = [bytes.subarray(0, place), Buffer.alloc(inserted, 7), bytes.subarray(place + removed)];
      fs.writeFileSync(shard(index), Buffer.concat(parts));
    }
    expectDecodes(data);
    expect(json(`repair ${FOLDER}`).exit).toBe(0);
    expect(contents(at(FOLDER))).toEqual(files);
  });
});
