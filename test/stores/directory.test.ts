import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { hostname } from 'node:os';
import { Worker } from 'node:worker_threads';
import { DirectoryStore } from '../../dist/stores/directory';
import { eventually } from '../support/server';
import { namesIn, runScript, scratchFolders, scriptOf, start } from './disks';
import { finished, put, recording, storeSuite, textOf } from './suite';

const newFolder = scratchFolders();
const shared = newFolder();
const foldsCase = fs.existsSync(shared.toUpperCase());

describe('the suite', () => storeSuite(() => new DirectoryStore('disks', shared), { foldsCase }));

let root, store, traffic;
const file = (key) => store.file(key, `disks/${key}`, traffic);
const place = (key) => store.place(key, `disks/${key}`, traffic);
beforeEach(() => {
  root = newFolder();
  [store, traffic] = [new DirectoryStore('disks', root), recording()];
});

describe('paths', () => {
  test('no key and no link leads out of the store', async () => {
    const outside = newFolder();
    fs.writeFileSync(`${outside}/secret`, 'x');
    const links = {
      folder: outside,
      file: `${outside}/secret`,
      dangling: `${outside}/new`,
      chain: 'folder/../..',
    };
    for (const [name, target] of Object.entries(links)) fs.symlinkSync(target, `${root}/${name}`);
    const refused = { reason: 'OUTSIDE_STORE', message: expect.not.stringContaining(outside) };
    const keys = ['../x', 'folder/secret', 'folder/a/b', 'file', 'dangling', 'chain/x'];
    const names = [
      ...keys.map(file),
      file('file').beside('.x'),
      file('').beside('.x'),
      place('').file('../x'),
    ];
    for (const name of names) {
      await expect(name.probe()).rejects.toMatchObject(refused);
      await expect(put(name, 'x')).rejects.toMatchObject(refused);
    }
    await expect(place('folder').list()).rejects.toMatchObject(refused);
    expect(namesIn(outside)).toEqual(['secret']);
  });

  test('a link is written through, and has files beside where it leads, unless it stands for itself', async () => {
    fs.symlinkSync('disk/shard', `${root}/link`);
    const early = file('link').beside('.a');
    const info = await put(file('link'), 'x');
    await put(early, 'y');
    expect(await file('link').probe()).toMatchObject({
      isLink: true,
      address: (await file('disk/shard').probe()).address,
      info,
    });
    const link = file('link').unfollowed();
    const own = (await link.probe()).info;
    expect(own.isRegular).toBe(false);
    await link.copyTo(own, link.beside('.aside'), undefined);
    expect(namesIn(root)).toEqual(['disk', 'disk/shard', 'disk/shard.a', 'link.aside']);
    expect(await file('link').beside('.aside').probe()).toMatchObject({
      isLink: true,
      info: { isRegular: false },
    });
  });

  test('a pipe is never opened, a loop of links ends, and two hard links have one id', async () => {
    execFileSync('mkfifo', [`${root}/pipe`]);
    expect((await file('pipe').probe({ head: 9 })).info.isRegular).toBe(false);
    fs.symlinkSync('loop', `${root}/loop`);
    await expect(file('loop').probe()).rejects.toMatchObject({ reason: 'ELOOP' });
    const { id } = await put(file('a'), 'x');
    fs.linkSync(`${root}/a`, `${root}/b`);
    expect((await file('b').probe()).info.id).toBe(id);
  });

  (process.platform === 'linux' ? test : test.skip)('a path that is not UTF-8 is refused', async () => {
    const odd = Buffer.concat([Buffer.from(`${root}/`), Buffer.of(0xff)]);
    fs.mkdirSync(odd);
    fs.symlinkSync(odd, `${root}/link`);
    await expect(put(file('link/a'), 'x')).rejects.toMatchObject({ reason: 'BAD_PATH' });
    await put(file('\ufffd/a'), 'x');
    expect([await textOf(file('\ufffd/a')), fs.readdirSync(odd)]).toEqual(['x', []]);
  });

  test('a broken destination is unavailable, and a store whose folder is gone does not make it again', async () => {
    await put(file('a'), 'x');
    const broken = (reason) => ({
      status: 'UNAVAILABLE',
      reason,
      message: expect.not.stringContaining(root),
    });
    await expect(put(file('a/b/c'), 'x')).rejects.toMatchObject(broken('ENOTDIR'));
    await expect(place('a').list()).rejects.toMatchObject({ reason: 'ENOTDIR' });
    const draft = await finished(file('b'), 'x');
    fs.rmSync(root, { recursive: true });
    await expect(draft.commit(undefined)).rejects.toMatchObject(broken('ENOENT'));
    await draft.discard();
    await expect(put(file('c/d'), 'x')).rejects.toMatchObject(broken('ENOENT'));
    expect(fs.existsSync(root)).toBe(false);
  });

  test('a read-only store is not changed', async () => {
    const info = await put(file('a'), 'x');
    store = new DirectoryStore('disks', root, true);
    for (const change of [
      () => put(file('b'), 'x'),
      () => file('a').remove(info),
      () => file('a').copyTo(info, file('b')),
    ]) {
      await expect(change()).rejects.toMatchObject({ reason: 'READ_ONLY_STORE' });
    }
    expect(namesIn(root)).toEqual(['a']);
  });
});

test('a file gets the owner and the mode that are asked for, and leaves no descriptor open', async () => {
  const [uid, gid] = process.getuid() === 0 ? [1234, 4321] : [process.getuid(), process.getgid()];
  const access = { mode: 0o440, uid, gid };
  const info = await put(file('new/a'), 'x', undefined, { access });
  expect([info.access, fs.statSync(`${root}/new`).uid]).toEqual([access, uid]);
  expect((await put(file('new/a'), 'x', info, { mode: 0o600 })).access.mode).toBe(0o600);
  await (await finished(file('b'), 'x')).discard();
  const open = fs
    .readdirSync('/dev/fd')
    .map((name) => fs.statSync(`/dev/fd/${name}`, { throwIfNoEntry: false }));
  const held = open.filter((stats) => stats?.isFile() && stats.size === 1);
  expect(held).toEqual([]);
});

describe('syncs', () => {
  test('a file, its name and each new folder are synced, and a failure of any fails the write', async () => {
    const script = `return put(file('x/y/a'), 'x').then(() => 'ok', (error) => error.reason)`;
    const runs = [1, 2, 3, 4, 5].map((call) =>
      runScript(newFolder(), script, { fault: `fsync ${call} EIO` }),
    );
    expect((await Promise.all(runs)).map(({ value }) => value)).toEqual(['EIO', 'EIO', 'EIO', 'EIO', 'ok']);
  });

  test.each(['x/a', 'x/y/a'])(
    '%s syncs the folder that a killed writer made into its parent',
    async (key) => {
      fs.mkdirSync(`${root}/x`);
      const script = `return put(file('${key}'), 'x').then(() => 'ok', (error) => error.reason)`;
      expect((await runScript(root, script, { fault: `fsync ${root}$ EIO` })).value).toBe('EIO');
    },
  );

  test.each(['EINVAL', 'ENOENT'])(
    'a mount that refuses them with %s, and has no modes or links, gets one warning for each',
    async (code) => {
      const script = `
      const access = { mode: 0o640, uid: process.getuid(), gid: process.getgid() };
      const [a, b] = await Promise.all(['a', 'b'].map((key) => put(file(key), key, undefined, { access })));
      await file('a').copyTo(a, file('b'), b);
      return warnings`;
      const { value } = await runScript(root, script, {
        fault: `fsync / ${code}, fchmod / EPERM, link / EPERM`,
      });
      expect(value).toEqual([
        expect.stringMatching(/^[ab]: .*permissions/),
        expect.stringMatching(/^[ab]: .*power cut/),
      ]);
      expect([namesIn(root), await textOf(file('b'))]).toEqual([['a', 'b'], 'a']);
    },
  );
});

describe('threads', () => {
  test('disks that hang hold up no other, take few threads, and do not keep the process from ending', async () => {
    const script = `
      for (const i of range(60)) {
        place('dead').file(i + '/a').probe().catch(() => {});
        file('dead-too/' + i + '/a').probe().catch(() => {});
        await put(file('sound/' + i), 'x');
      }
      await new Promise((resolve) => setTimeout(resolve, 500));
      await put(file('sound/last'), 'x');
      controller.abort();
      process.exitCode = 7;
      return fs.readdirSync('/dev/fd').length`;
    const { status, signal, value } = await runScript(root, script, { fault: '* /dead hang' });
    expect(fs.readdirSync(`${root}/sound`)).toHaveLength(61);
    expect(value).toBeLessThan(150);
    expect(status ?? signal).toBe(fs.existsSync(`${__dirname}/../../build/kernel.node`) ? 7 : 'SIGKILL');
  });

  test('an operation that times out changes nothing when its disk comes back', async () => {
    const info = await put(file('a'), 'old');
    const script = `
      const late = file('a').run('remove', { version: ${JSON.stringify(info.version)} }, { timeoutMs: 50 });
      const { reason } = await late.catch((error) => error);
      await new Promise((resolve) => setTimeout(resolve, 1500));
      return reason`;
    const { value } = await runScript(root, script, { fault: 'open .lrcd-lock 1000ms' });
    expect([value, namesIn(root)]).toEqual(['STORE_TIMEOUT', ['a']]);
  });
});

describe('a sweep', () => {
  const LIVE = `const draft = await finished(file('a'), 'x'); console.log(0); await told(); await draft.commit()`;

  test("spares the drafts of a live process, however old, and takes a killed one's", async () => {
    const [live, doomed] = [start(root, LIVE), start(root, LIVE)];
    await Promise.all([live.spoke, doomed.spoke]);
    doomed.child.kill('SIGKILL');
    await doomed.ended;
    expect(namesIn(root)).toHaveLength(2);
    await put(file('b'), 'x');
    expect(namesIn(root)).toEqual([expect.stringContaining(`-${live.child.pid}-`), 'b']);
    fs.utimesSync(`${root}/${namesIn(root)[0]}`, 0, 0);
    await place('').sweep();
    live.child.stdin.end();
    expect([(await live.ended).status, namesIn(root)]).toEqual([0, ['a', 'b']]);
  });

  test('spares the draft of another thread', async () => {
    const draft = await finished(file('a'), 'x');
    const worker = new Worker(scriptOf(root, `await place('').sweep()`), { eval: true, stdout: true });
    worker.stdout.resume();
    expect(await new Promise((resolve) => worker.on('exit', resolve))).toBe(0);
    await draft.commit(undefined);
  });

  test("takes another machine's drafts after a day, and what earlier releases left", async () => {
    const host = createHash('sha256').update(hostname()).digest('hex').slice(0, 8);
    const [noPid, day] = [2 ** 30, 24 * 3600];
    const leftovers = [
      [`.lrcd-tmp-${host}-p000000000000-${noPid}-l1-ab-0`, 0, true],
      [`.lrcd-tmp-00000000-p000000000000-${noPid}-l1-ab-1`, day - 60, true],
      [`.lrcd-tmp-00000000-p000000000000-${noPid}-l1-ab-2`, day + 60, false],
      [`.lrcd-tmp-00000000-${noPid}-01234567-0`, day - 60, true],
      [`.lrcd-tmp-00000000-${noPid}-01234567-1`, day + 60, false],
      [`.lrcd-tmp-${host}-${process.ppid}-01234567-0`, 0, true],
      [`.lrcd-tmp-${host}-${noPid}-01234567-0`, 0, false],
      ['.lrcd-link-ab-0', 0, false],
      ['.lrcd-lock', 0, false],
      ['.lrcd-unknown', 2 * day, true],
    ];
    for (const [name, age] of leftovers) {
      fs.writeFileSync(`${root}/${name}`, 'x');
      fs.utimesSync(`${root}/${name}`, Date.now() / 1000 - age, Date.now() / 1000 - age);
    }
    fs.mkdirSync(`${root}/.lrcd-tmp-${host}-${noPid}-01234567/shard`, { recursive: true });
    await place('').sweep();
    expect(namesIn(root)).toEqual(leftovers.flatMap(([name, , stays]) => (stays ? [name] : [])).sort());
    expect(await place('').list()).toEqual([]);
  });
});

test('a writer waits for one that is halted between its check and its change, until that is killed', async () => {
  const info = await put(file('a'), 'old');
  const script = `await put(file('a'), 'halted', ${JSON.stringify(info)})`;
  const halted = start(root, script, { fault: 'rename 1 SIGSTOP' });
  const state = () =>
    execFileSync('ps', ['-o', 'stat=', '-p', String(halted.child.pid)], { encoding: 'utf8' });
  await eventually(() => state().trim().startsWith('T'));
  const waiting = put(file('a'), 'waited', info);
  await put(file('b'), 'a new name needs no lock');
  const before = await textOf(file('a'));
  halted.child.kill('SIGKILL');
  await Promise.all([waiting, halted.ended]);
  await place('').sweep();
  expect([before, await textOf(file('a')), namesIn(root)]).toEqual(['old', 'waited', ['a', 'b']]);
});
