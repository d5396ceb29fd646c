/** The hdfs format against the block files of a running cluster. Needs .ci/install-interop-tools. */
import fs from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { openObjects } from '../../dist';
import { startHdfs } from '../interop/hdfs/cluster';
import { seeded } from '../support/random';
import { expectSameFiles, expectTakenOver } from './shard-files';

const BLOCK_BYTES = 2 << 20;
let hdfs;

// The coders that the manual lists, in a cluster that lacks the jar of the first.
const coders = fs
  .readFileSync(join(__dirname, '../../docs/clients.md'), 'utf8')
  .matchAll(/<name>([\w.]+rawcoders)<\/name><value>(.+?)</g);
const settings = {
  'dfs.blocksize': BLOCK_BYTES,
  ...Object.fromEntries(Array.from(coders, (match) => match.slice(1))),
};

beforeAll(async () => {
  expect(settings['io.erasurecode.codec.rs.rawcoders']).toMatch(/^rs_lrcd/);
  hdfs = await startHdfs({ dataNodes: 9, settings });
});
afterAll(() => hdfs?.stop());

test.each([
  ['RS-6-3-1k', 6, 1],
  ['RS-6-3-1k', 6, 2048],
  ['RS-6-3-1k', 6, 3500],
  ['RS-6-3-1k', 6, 6 * 1024 + 7],
  ['RS-LEGACY-6-3-4k', 6, 100_001],
  ['XOR-2-1-1k', 2, 5003],
  ['RS-3-2-1024k', 3, 3 * BLOCK_BYTES + 1_500_000],
])('%s with k=%i and %i bytes', async (code, k, length) => {
  const whole = seeded(length).bytes(length);
  const name = `${code}-${length}`;
  const groups = await hdfs.write(name, code, whole);
  expect(groups).toHaveLength(Math.ceil(length / (k * BLOCK_BYTES)));
  for (const [group, paths] of groups.entries()) {
    const data = whole.subarray(group * k * BLOCK_BYTES, (group + 1) * k * BLOCK_BYTES);
    const set = { format: 'hdfs', code, length: data.length };
    const theirs = paths.map((path) => path && fs.readFileSync(path));
    await expectTakenOver(set, data, theirs);
    const ours = await expectSameFiles(set, data, theirs);
    paths.forEach((path, shard) => path && fs.writeFileSync(path, ours[shard]));
  }
  expect((await hdfs.read(name)).equals(whole)).toBe(true);
});

test("a data node's .meta shows a damaged block, and is written for a lost one", async () => {
  const data = seeded(1).bytes(100_001);
  const [paths] = await hdfs.write('metas', 'RS-3-2-1k', data);
  const metaOf = (path) =>
    join(
      dirname(path),
      fs.readdirSync(dirname(path)).find((name) => name.startsWith(`${basename(path)}_`)),
    );
  const files = [...paths, ...paths.map(metaOf)];
  const theirs = files.map((path) => fs.readFileSync(path, 'hex'));
  fs.writeFileSync(paths[1], fs.readFileSync(paths[1]).fill(0, 5000, 5008));
  for (const path of [metaOf(paths[0]), paths[0]]) fs.rmSync(path);
  const [, root] = /^(.*)\/dfs\//.exec(paths[0]);
  const locations = paths.map((path) => path.replace(root, 'nodes'));
  const shards = { format: 'hdfs', code: 'RS-3-2-1k', length: data.length, locations };
  const reply = await openObjects({ nodes: `file://${root}` }).repairObject({ shards });
  expect(reply).toMatchObject({ repaired: [0, 1], corrupt: [1], setAside: [] });
  expect(files.map((path) => fs.readFileSync(path, 'hex'))).toEqual(theirs);
  expect((await hdfs.read('metas')).equals(data)).toBe(true);
});
