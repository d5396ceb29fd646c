/** The operator's procedure on a master and four volume servers. Needs .ci/install-peer-systems. */
import fs from 'node:fs';
import { join } from 'node:path';
import { range } from '../../src/algebra/integers';
import { at, edit, json, lrcd } from '../cli/support';
import { seeded } from '../support/random';
import { eventually } from '../support/server';
import { startSeaweed } from './seaweedfs';
import { RECENT_SEAWEEDFS, SEAWEEDFS } from './systems';

let seaweed;
afterEach(() => seaweed?.stop());

/** Release 4.48 copies no shard between loopback addresses, so its volume is encoded on one server and shared out. */
function dealOut(source, folders) {
  for (const folder of folders) fs.mkdirSync(folder);
  for (const name of fs.readdirSync(source)) {
    const [, shard] = /\.ec(\d\d)$/.exec(name) ?? [];
    const takers = shard ? [folders[shard % folders.length]] : /\.(ec\w+|vif)$/.test(name) ? folders : [];
    for (const folder of takers) fs.copyFileSync(join(source, name), join(folder, name));
  }
}

test.each([
  ['4.48, with an .ecsum and a block size', RECENT_SEAWEEDFS, true],
  ['4.18, with neither', SEAWEEDFS, false],
])('SeaweedFS %s serves what lrcd rebuilds, with no restart', async (_, weed, isRecent) => {
  const all = ['a', 'b', 'c', 'd'].map((name) => at(name));
  seaweed = await startSeaweed(weed, at('master'), isRecent ? [at('first')] : all);
  let { servers } = seaweed;
  const files = [12_500_000, 1000, 5_000_000].map((length) => seeded(length).bytes(length));
  const ids = await seaweed.store(files, 'my_photos');
  const volume = parseInt(ids[0]);
  const find = (ending) =>
    servers.map(({ folder }) => join(folder, `my_photos_${volume}.${ending}`)).find(fs.existsSync);
  const shard = (index) => find(`ec${String(index).padStart(2, '0')}`);
  const folders = () => servers.map(({ folder }) => folder);
  const named = () => servers.map(({ folder, address }) => `${folder}?volumeServer=${address}`);
  const serves = async (server) => {
    for (const [i, id] of ids.entries()) {
      if (!(await seaweed.read(server, id))?.equals(files[i])) return false;
    }
    return true;
  };
  const expectServed = async () => {
    for (const server of servers) await eventually(() => serves(server), 60_000);
  };

  const dat = fs.readFileSync(find('dat'));
  await seaweed.shell(`ec.encode -collection=my_photos -volumeId=${volume} -force`);
  if (isRecent) {
    await servers[0].lose();
    dealOut(at('first'), all);
    servers = await Promise.all(all.map(seaweed.addServer));
  }
  expect([find('dat'), Boolean(find('ecsum'))]).toEqual([undefined, isRecent]);
  const theirs = range(14).map((index) => fs.readFileSync(shard(index)));
  const changed = (path) => range(14).filter((index) => !fs.readFileSync(path(index)).equals(theirs[index]));
  await expectServed();

  const { matches } = json(['identify', ...range(14).map(shard)]);
  expect(matches).toEqual([['reedSolomon:q=256,n=14,k=10,matrix=vandermonde']]);
  const { status, unit } = json(['verify', ...folders()]);
  expect([status, unit]).toEqual(['ok', (isRecent ? 2 : 1) << 20]);
  expect(json(['verify', servers[0].folder]).error.message).toContain('other volume servers');
  fs.writeFileSync(at('copy.dat'), dat);
  expect(lrcd(`encode copy.dat --format seaweedfs --unit ${unit} -o ours/%d`).status).toBe(0);
  expect(changed((index) => at('ours', `${index}`))).toEqual([]);
  const list = ['--format', 'seaweedfs', '--length', `${dat.length}`, ...range(14).map(shard)];
  expect(lrcd(['decode', ...(isRecent ? folders() : list), '-o', '-']).bytes.equals(dat)).toBe(true);
  expect(json(['convert', ...folders()])).toMatchObject({ exit: 0, written: [14, 15], verified: true });

  // A shard rots, and its server goes on using the file that it has open.
  const rot = () => edit(shard(1), (bytes) => bytes.fill(7, 5000, 5008));
  rot();
  expect(json(['repair', ...folders(), '--scrub'])).toMatchObject({
    repaired: [1],
    warnings: expect.arrayContaining([expect.stringContaining('restart that volume server')]),
  });
  expect(await serves(servers[0])).toBe(false);
  expect(json(['repair', ...named(), '--shards', '1'])).toMatchObject({ exit: 0, repaired: [1] });
  await expectServed();

  rot();
  fs.rmSync(shard(1));
  const { repaired, read, verified } = json(['repair', ...named()]);
  expect([repaired, read.length, verified]).toEqual([[1], 5, true]);
  await expectServed();

  // A server is lost, and an empty one takes over.
  const lost = servers.find(({ folder }) => shard(0).startsWith(`${folder}/`));
  await lost.lose();
  const fresh = await seaweed.addServer(at('e'));
  servers = servers.map((server) => (server === lost ? fresh : server));
  const report = json(['repair', ...named()]);
  expect(report).toMatchObject({ exit: 0, repaired: expect.arrayContaining([0]), verified: true });
  expect(report.read.length).toBeLessThanOrEqual(10);
  expect(shard(0).startsWith(`${fresh.folder}/`)).toBe(true);
  expect(changed(shard)).toEqual([]);
  await expectServed();

  // The files survive a second loss only if the new server's shards count.
  const next = servers.find((server) => server !== fresh);
  await next.lose();
  servers = servers.filter((server) => server !== next);
  await expectServed();
  // This names an HTTP port as that of gRPC.
  const gone = `${next.folder}?volumeServer=${fresh.address}.${fresh.port}`;
  const own = range(14).find((index) => !shard(index));
  expect(json(['repair', ...named(), gone, '--shards', `${own}`])).toMatchObject({
    exit: 1,
    repaired: [own],
    error: { reason: 'REMOUNT_FAILED' },
  });
});
