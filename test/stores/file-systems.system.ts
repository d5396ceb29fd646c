/** The directory store on exFAT, with extended attributes, and between containers. Needs root, and .ci/install-store-tools. */
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { DirectoryStore } from '../../dist/stores/directory';
import { seeded } from '../support/random';
import { MAIN } from '../support/server';
import { namesIn, NODE_OPTIONS, runScript, scratchFolders, start } from './disks';
import { finished, put, recording, storeSuite, textOf } from './suite';

const newFolder = scratchFolders();
const sh = (script, cwd) => execFileSync('sh', ['-ec', script], { cwd, encoding: 'utf8', stdio: 'pipe' });
const LRCD = `lrcd() { "${process.execPath}" "${MAIN}" "$@" -q; }`;
const opener =
  (root, traffic = recording()) =>
  (key) =>
    new DirectoryStore('disks', root).file(key, key, traffic);

describe('on exFAT, through FUSE', () => {
  const home = newFolder();
  const root = `${home}/disk`;
  // The loop device goes by itself once it is unmounted.
  const mount = () =>
    sh(
      'loop=$(losetup --find --show image); trap "losetup -d $loop" EXIT; mount.exfat-fuse $loop disk',
      home,
    );
  beforeAll(() => {
    sh('mkdir disk; truncate -s 256M image; mkfs.exfat image', home);
    mount();
  });
  afterAll(() => sh('umount --lazy disk', home));

  storeSuite(() => new DirectoryStore('disks', root), { foldsCase: true });

  test('a file is still the same when it has been given another inode number', async () => {
    const file = opener(root);
    const info = await put(file('numbered/a'), 'kept');
    const { ino } = fs.statSync(`${root}/numbered/a`);
    sh('umount disk', home);
    mount();
    expect(fs.statSync(`${root}/numbered/a`).ino).not.toBe(ino);
    expect((await file('NUMBERED/A').probe()).info).toEqual(info);
    await file('numbered/a').read(info, [{ position: 0, into: Buffer.alloc(4) }]);
    await put(file('numbered/a'), 'next', info);
  });

  test('a file that is replaced within the second, and differs only at its end, is another version', async () => {
    const file = opener(root);
    const versions = [];
    for (let i = 0, info; i < 4; i++) {
      versions.push((info = await put(file('quick'), String(i).padStart(9000), info)).version);
    }
    expect(new Set(versions).size).toBe(4);
  });

  test('the command line never replaces its input under another spelling', () => {
    const script = `mkdir own; cd own; echo only > Data.bin
      lrcd encode Data.bin -c rs:2+1 --format raw -o data.bin -o b -o c --force 2>&1 || true; ls; cat Data.bin
      lrcd encode Data.bin -c rs:2+1 -o f; lrcd encode -c rs:2+1 -o f --force < F/SHARD-0 2>&1 || true`;
    expect(sh(`${LRCD}; ${script}`, root)).toMatch(
      /^lrcd: data.bin is the source\nData.bin\nonly\nlrcd: .*"shard-0" in it is the input/,
    );
  });

  test('the command line encodes, replaces, repairs and decodes', () => {
    fs.writeFileSync(`${home}/file`, seeded(1).bytes(700_000));
    const script = `lrcd encode image.txt -o disk/f; lrcd encode file -o disk/f --force; rm disk/f/shard-03
      lrcd repair disk/f; lrcd verify disk/f; lrcd decode disk/F -o disk/copy; cmp file disk/copy; ls -A disk/f | wc -l`;
    expect(sh(`${LRCD}; echo old > image.txt; ${script}`, home)).toBe('16\n');
  });

  test('permissions that the mount ignores get one warning', async () => {
    const traffic = recording();
    const access = { mode: 0o600, uid: 0, gid: 0 };
    for (const key of ['secret-1', 'secret-2']) {
      await put(opener(root, traffic)(key), 'x', undefined, { access });
    }
    expect(traffic.warnings).toEqual([expect.stringMatching(/^secret-1: .*permissions/)]);
  });
});

describe('extended attributes', () => {
  const SET = `setfattr -n user.swift.metadata -v 0x8002ff00 a; setfattr -n user.empty a; setfattr -n user.long -v ${'x'.repeat(900)} a`;
  const attributes = (root) => sh('getfattr --dump --encoding=hex a', root);

  test.each([
    ['a commit', `await put(file('a'), 'new', info)`],
    ['a copy', `await file('b').copyTo(await put(file('b'), 'new'), file('a'), info)`],
    [
      'a copy without links',
      `await file('b').copyTo(await put(file('b'), 'new'), file('a'), info)`,
      'link / EPERM',
    ],
    [
      'a commit of a read-only file by a plain user',
      `process.setuid(1234); await put(file('a'), 'new', info, { mode: 0o444 })`,
    ],
  ])('are kept by %s', async (_, change, fault = undefined) => {
    const root = newFolder();
    sh(`chmod 777 .; echo old > a; ${SET}`, root);
    const before = attributes(root);
    const script = `const info = await put(file('c'), '').then(() => file('a').probe()).then(({ info }) => info); ${change}; return warnings`;
    const { value } = await runScript(root, script, { fault });
    expect(before).toContain('user.swift.metadata=0x8002ff00');
    expect([value, attributes(root), await textOf(opener(root)('a'))]).toEqual([[], before, 'new']);
  });

  test('that cannot be kept get a warning', async () => {
    const root = newFolder();
    sh(`chmod 777 .; echo old > a; ${SET}; chmod 600 a`, root);
    const script = `
      await put(file('c'), '');
      process.setuid(1234);
      await put(file('a'), 'new', (await file('a').probe()).info);
      return warnings`;
    expect((await runScript(root, script)).value).toEqual([
      expect.stringMatching(/^a: .*extended attributes/),
    ]);
  });
});

describe('containers with one host name', () => {
  const under = ['unshare', '--pid', '--fork', '--kill-child', '--mount-proc'];
  const LIVE = `const draft = await finished(file('a'), 'x'); console.log(process.pid); await told(); await draft.commit()`;

  test("spare each other's drafts, and the host's, and clear those of one that was killed", async () => {
    const root = newFolder();
    const own = await finished(opener(root)('own'), 'x');
    const [live, doomed] = [start(root, LIVE, { under }), start(root, LIVE, { under })];
    await Promise.all([live.spoke, doomed.spoke]);
    const sweep = () =>
      runScript(root, `await put(file('b'), 'x', (await file('b').probe()).info)`, { under });
    await sweep();
    await new DirectoryStore('disks', root).place('', '', recording()).sweep();
    expect(namesIn(root)).toHaveLength(4);
    doomed.child.kill('SIGKILL');
    await doomed.ended;
    await sweep();
    expect(namesIn(root)).toHaveLength(3);
    live.child.stdin.end();
    await own.commit(undefined);
    expect([(await live.ended).status, namesIn(root)]).toEqual([0, ['a', 'b', 'own']]);
  });
});

test('more drafts than a process may have open files are written, and are safe from a sweep', async () => {
  const root = newFolder();
  const script = `
    const drafts = await Promise.all(range(300).map((i) => finished(file(i % 20 + '/' + i), 'x'.repeat(250))));
    for (const i of range(20)) await place(String(i)).sweep();
    return (await Promise.all(drafts.map((draft) => draft.commit()))).length`;
  const { value } = await runScript(root, script, { under: ['prlimit', '--nofile=64:64'] });
  expect([value, namesIn(root).length]).toEqual([300, 320]);
});

test('sixteen slow disks are synced side by side, though they share a device', async () => {
  // Each sync of a draft waits until all sixteen have begun.
  const script = `await Promise.all(range(16).map((i) => finished(file(i + '/a'), 'x')))`;
  const root = newFolder();
  for (let i = 0; i < 16; i++) fs.mkdirSync(`${root}/${i}`);
  expect((await runScript(root, script, { fault: 'fsync .lrcd-tmp meet16' })).status).toBe(0);
});

test('a read of a hung disk times out', async () => {
  const root = newFolder();
  await put(opener(root)('a'), 'x');
  const script = `return file('a').probe({ head: 1 }).catch(({ reason, message }) => [reason, message])`;
  expect(await runScript(root, script, { fault: 'read /a hang' })).toMatchObject({
    status: 0,
    value: ['STORE_TIMEOUT', 'a: the store gave no answer in 30 s'],
  });
});

test('a decode does without a disk that hangs, and ends', () => {
  const home = newFolder();
  fs.writeFileSync(`${home}/file`, seeded(2).bytes(700_000));
  const script = `lrcd encode file -c rs:2+1 -o a/f -o b/f -o c/f 2> /dev/null
    export FAULT='read /a/f/shard hang' NODE_OPTIONS='${NODE_OPTIONS}'
    lrcd decode a/f b/f c/f -o copy; cmp file copy; echo same`;
  expect(sh(`${LRCD}; ${script}`, home)).toBe('same\n');
});
