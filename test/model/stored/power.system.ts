/** Power cuts at every system call of the real command line, on real folders. Needs `strace`. */
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { range } from '../../../src/algebra/integers';
import { MAIN } from '../../support/build';
import { seeded } from '../../support/random';
import { placed } from './editions';
import { GROUNDS } from './grounds';
import { places } from './inside';
import { MemoryStore } from './memory-store';
import { Disk, STRACE_FLAGS } from './syscalls';

const PLACES = ['a0', 'a1', 'a2'];
const [OLD, NEW] = [1, 2].map((seed) => seeded(seed).bytes(200));
const random = seeded(3);

let ground;
beforeEach(() => (ground = GROUNDS.directory()));
afterEach(() => ground.close());

function lrcd(line, under = []) {
  const [program, ...words] = [...under, process.execPath, MAIN, ...line.split(' '), '--quiet'];
  execFileSync(program, words, { cwd: ground.root, stdio: 'pipe' });
}

function encoding(data, code) {
  ground.put('source', data);
  return `encode source -c ${code} --force -o ${PLACES.join(' -o ')}`;
}

async function decoded(files) {
  const store = new MemoryStore('m', 'disk');
  for (const [key, bytes] of files) store.set(key, store.entryOf(key, bytes));
  const edition = placed({ format: 'lrcd', code: 'rs:4+2' }, PLACES);
  const call = { kind: 'decode', edition, places: PLACES, target: 'copy' };
  const failure = await places.perform(call, { store }, (_, work) => work()).catch((error) => error);
  const bytes = store.files.get('copy')?.bytes;
  return bytes ? ([OLD, NEW].find((data) => data.equals(bytes)) ?? 'wrong bytes') : failure.message;
}

const shardsOf = (files) =>
  [...files]
    .flatMap(([key, bytes]) => (/shard-\d+$/.test(key) ? `${key} ${bytes.toString('hex')}` : []))
    .sort();

/** Whenever the power fails, one of `versions` decodes. Once the command has ended, all its shards are durable. */
async function expectSafe(line, versions) {
  const [disk, trace] = [new Disk(ground.root), path.join(ground.root, '.lrcd-trace')];
  lrcd(line, ['strace', ...STRACE_FLAGS, '-o', trace]);
  const tried = new Set();
  for (const { name, texts, target } of disk.replay(fs.readFileSync(trace, 'utf8'))) {
    for (const chance of versions ? [0, 0.5, 0.5, 0.5, 1] : []) {
      const files = disk.afterPowerCut(() => random.next() < chance);
      const state = [...files]
        .map(([key, bytes]) => key + bytes.toString('latin1'))
        .sort()
        .join();
      if (tried.has(state)) continue;
      tried.add(state);
      const found = await decoded(files);
      if (!versions.includes(found)) throw new Error(`after ${name} ${target} ${texts}: ${found}`);
    }
  }
  expect(tried.size).toBeGreaterThanOrEqual(versions ? 3 : 0);
  expect(shardsOf(disk.afterPowerCut(() => false))).toEqual(shardsOf(ground.snapshot()));
}

const shardFile = (shard) => [...ground.snapshot().keys()].find((key) => key.endsWith(`shard-${shard}`));

test('a first encode is durable when it ends, with the folders that it made', () =>
  expectSafe(encoding(OLD, 'rs:4+2')));

test.each(['rs:4+2', 'rs:3+1'])('an overwrite with %s leaves the old version or the new', (code) => {
  lrcd(encoding(OLD, 'rs:4+2'));
  return expectSafe(encoding(NEW, code), [OLD, NEW]);
});

test('a conversion that repairs, adds and drops shards leaves the object', () => {
  lrcd(encoding(OLD, 'rs:4+4'));
  for (const shard of [0, 1, 2]) ground.put(shardFile(shard), undefined);
  return expectSafe(`convert ${PLACES.join(' ')} --to pyramid:k=4,localGroups=2,globalParities=1 --force`, [
    OLD,
  ]);
});

test('a repair of shards that lie under the wrong names leaves the object', () => {
  lrcd(encoding(OLD, 'rs:5+1'));
  const keys = range(6).map(shardFile);
  keys.map(ground.get).forEach((bytes, shard) => ground.put(keys[(shard + 1) % 6], bytes));
  return expectSafe(`repair ${PLACES.join(' ')}`, [OLD]);
});
