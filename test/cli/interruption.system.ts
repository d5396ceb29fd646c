import { spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import { eventually, MAIN } from '../support/server';
import {
  at,
  contents,
  encoded,
  FOLDER,
  json,
  listing,
  lrcd,
  remove,
  shard,
  shell,
  swap,
  withFault,
} from './support';

const hidden = (...names) => listing(...names).filter((name) => name.startsWith('.'));

/** Starts to replace the encoding from a pipe that stays open, and returns once some blocks are written. */
async function halfwayEncoder() {
  const child = spawn(process.execPath, [MAIN, 'encode', '--force', '-o', FOLDER], { cwd: at() });
  const exited = once(child, 'exit');
  child.stdin.on('error', () => undefined).write(Buffer.alloc(12 << 20, 7));
  await eventually(() => hidden(FOLDER).some((name) => fs.statSync(at(FOLDER, name)).size));
  return { child, exited };
}

describe('a signal in mid-write', () => {
  test.each(['SIGINT', 'SIGTERM'])('%s leaves the earlier encoding and nothing else', async (signal) => {
    const { files } = encoded();
    const { child, exited } = await halfwayEncoder();
    child.kill(signal);
    expect(await exited).toEqual([null, signal]);
    expect(listing()).toEqual([FOLDER]);
    expect(contents(at(FOLDER))).toEqual(files);
  });

  test('SIGKILL leaves the earlier encoding, and the next run clears up, but not while the writer lives', async () => {
    const { files } = encoded();
    const { child, exited } = await halfwayEncoder();
    const { status } = lrcd(`repair ${FOLDER}`);
    const whileAlive = hidden(FOLDER);
    child.kill('SIGKILL');
    await exited;
    expect([status, whileAlive.length]).toEqual([0, 15]);
    expect(json(`verify ${FOLDER}`).status).toBe('ok');
    expect(lrcd(`repair ${FOLDER}`).status).toBe(0);
    expect(contents(at(FOLDER))).toEqual(files);
  });

  test("another machine's leftovers are cleared only once they are a day old", () => {
    const [stale, fresh] = ['.lrcd-tmp-00000000-1-00000000', '.lrcd-tmp-00000000-1-11111111'];
    for (const name of [stale, fresh]) {
      fs.mkdirSync(at(name));
      if (name === fresh) fs.writeFileSync(at(name, 'shard-00'), 'growing');
      fs.utimesSync(at(name), 1, 1);
    }
    encoded();
    lrcd(`decode ${FOLDER}`);
    expect(hidden()).toEqual([fresh]);
  });
});

describe('a kill', () => {
  test('at each change of a name in encode --force leaves the old encoding whole, and from some point on the new', () => {
    const survivors = [];
    const encode = (input, options = {}) => lrcd(`encode -f -c rs:2+1 -o ${FOLDER}`, { input, ...options });
    for (let count = 1; ; count++) {
      fs.rmSync(at(FOLDER), { recursive: true, force: true });
      encode('old');
      if (!encode('new', withFault(`link+rename+unlink ${count} SIGKILL`)).signal) break;
      const { status, stdout } = lrcd(`decode ${FOLDER} -o -`);
      expect([status, json(`repair ${FOLDER}`).exit]).toEqual([0, 0]);
      expect(json(`verify ${FOLDER}`)).toMatchObject({
        status: 'ok',
        sha256: createHash('sha256').update(stdout).digest('hex'),
      });
      survivors.push(stdout);
      expect(encode('third').status).toBe(0);
      expect(listing(FOLDER)).toEqual(['manifest.json', 'shard-0', 'shard-1', 'shard-2']);
    }
    expect(survivors.join(' ')).toMatch(/^(old )+(new ?)+$/);
  });

  test('a folder of format 1 that a killed replacement left under its waiting name comes back', () => {
    const { data } = encoded({ flags: '--format lrcd1' });
    fs.renameSync(
      at(FOLDER),
      at(`.lrcd-replaced-${createHash('sha256').update(FOLDER).digest('hex').slice(0, 16)}`),
    );
    expect(lrcd(`decode ${FOLDER} -o -`).bytes).toEqual(data);
    expect(listing()).toEqual([FOLDER]);
  });

  test.each([
    ['rename', 1],
    ['link', 1],
    ['rename', 2],
    ['link', 2],
  ])('%s %i of a repair loses neither of two swapped shards', (call, count) => {
    const { files } = encoded();
    // With only the data shards left, nothing can be rebuilt from others.
    remove(8, 9, 10, 11, 12, 13, 14);
    swap(shard(0), shard(1));
    expect(lrcd(`repair ${FOLDER}`, withFault(`${call} ${count} SIGKILL`)).signal).toBe('SIGKILL');
    expect(json(`repair ${FOLDER}`).exit).toBe(0);
    expect(contents(at(FOLDER))).toEqual(files);
  });
});

describe('a failed write', () => {
  test('past the file size limit changes nothing, in any command', () => {
    const { data } = encoded({ length: 400_000, flags: '' });
    fs.writeFileSync(at('file'), data.subarray(1));
    fs.truncateSync(shard(2), 30_000);
    const before = [contents(at()), contents(at(FOLDER))];
    for (const words of [
      'encode file -f',
      'encode file -o fresh',
      `repair ${FOLDER}`,
      `decode ${FOLDER} -f`,
    ]) {
      const { status, stderr } = shell(`ulimit -f 16; lrcd ${words}`);
      expect([status, stderr]).toEqual([
        1,
        expect.stringMatching(/^lrcd: .*file too large \(EFBIG in write\)\n$/),
      ]);
      expect([contents(at()), contents(at(FOLDER))]).toEqual(before);
    }
  });

  test.each(['write 10 ENOSPC', 'fsync 15 EIO', 'fsync 20 EIO', 'rename 1 EIO'])(
    '%s keeps the earlier encoding',
    (fault) => {
      const { files } = encoded();
      const report = json(`encode -f -o ${FOLDER}`, { input: 'new', ...withFault(fault) });
      expect(report).toMatchObject({ exit: 1, error: { reason: fault.split(' ')[2] } });
      expect(listing()).toEqual([FOLDER]);
      expect(contents(at(FOLDER))).toEqual(files);
    },
  );

  test('to standard output is an error', () => {
    encoded();
    const { status, stderr } = shell(`ulimit -f 4; lrcd decode ${FOLDER} -o - > copy`);
    expect([status, stderr]).toEqual([
      1,
      expect.stringMatching(/^lrcd: standard output: file too large.*\n$/),
    ]);
  });
});

test('a block that the disk cannot read is repaired like a damaged one', () => {
  const { data } = encoded();
  const { status, bytes, stderr } = lrcd(`decode ${FOLDER} -o - --json`, withFault('read shard-02@700 EIO'));
  expect(status).toBe(0);
  expect(bytes).toEqual(data);
  expect(JSON.parse(stderr).problems).toMatchObject([{ fault: 'damaged', damagedBlocks: 1 }]);
});
