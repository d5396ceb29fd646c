/** The coder plug-in inside a real HDFS, beside a second cluster with the stock coder. */
import fs from 'node:fs';
import path from 'node:path';
import { issue } from '../../server/certificates';
import { same, serverWith } from '../../server/helpers';
import { seeded } from '../../support/random';
import { eventually } from '../../support/server';
import { HADOOP_JARS, startHdfs, writeSettings } from '../hdfs/cluster';
import { blockUnder, built, CLONE, newPath, outputOf, shell } from '../programs';

const JAR = path.join(CLONE, 'clients/hdfs/target/lrcd-hdfs.jar');
const MIB = 1 << 20;
const BLOCK_SIZE = { 'dfs.blocksize': 2 * MIB };
/** The settings that the manual prints. */
const PRINTED = Object.fromEntries(
  [...blockUnder('Settings', 'docs/clients.md').matchAll(/<name>(.*?)<\/name>\s*<value>(.*?)</g)].map(
    ([, name, value]) => [name, value],
  ),
);

const FILES = [
  // Two block groups, the second with a short block and absent ones.
  { name: 'long', policy: 'RS-6-3-1024k', size: 13 * MIB + 5 },
  { name: 'tiny', policy: 'RS-6-3-1024k', size: 1 },
  { name: 'cells', policy: 'RS-3-2-4k', size: 100_001 },
].map((file) => ({ ...file, data: seeded(file.size).bytes(file.size) }));

const contents = (groups) => groups.flat().map((file) => file && fs.readFileSync(file));
const repairsBy = async (server) => (await server.metric('lrcd_repair_locality_count')) ?? 0;

beforeAll(async () => {
  await built('Java');
  await outputOf(shell(blockUnder('HDFS', 'docs/clients.md'), { env: { LRCD: CLONE } }));
}, 1_800_000);

function compareCoders(settings) {
  const folder = newPath();
  fs.mkdirSync(folder);
  writeSettings(folder, settings);
  return shell('java -cp "$1" test/interop/hdfs/CompareCoders.java', {
    args: [`${folder}:${HADOOP_JARS}:${JAR}`],
  });
}

describe('the HDFS coder', () => {
  test('acts as the stock coder on arrays and buffers, over mutual TLS with a token', async () => {
    const authority = issue('authority');
    const own = issue('own', authority);
    const [ca, cert, key] = [authority.cert, own.cert, own.key].map((pem) => {
      const file = newPath();
      fs.writeFileSync(file, pem);
      return file;
    });
    const flags = ['--tls-cert', cert, '--tls-key', key, '--tls-client-ca', ca, '--auth-token', 'secret'];
    const server = await serverWith(flags, { token: 'secret', tls: { ca: authority.cert, ...own } });
    const settings = { ...PRINTED, 'lrcd.address': server.grpcAddress, 'lrcd.token': 'secret' };
    Object.assign(settings, { 'lrcd.tls.ca': ca, 'lrcd.tls.cert': cert, 'lrcd.tls.key': key });
    const rows = Number(await outputOf(compareCoders(settings)));
    // A quarter of the rows are empty, and each of the rest is encoded and decoded.
    expect([rows, await repairsBy(server)]).toEqual([72, 108]);
  });

  test('names the setting that it lacks', async () => {
    const alone = Object.fromEntries(
      Object.entries(PRINTED).map(([name, value]) => [name, value.split(',')[0]]),
    );
    const { stderr } = await compareCoders({ ...alone, 'lrcd.address': '' });
    expect(stderr).toContain('needs lrcd.address in core-site.xml');
  });
});

describe('HDFS on lrcd', () => {
  const stockBlocks = {};
  let server, hdfs;

  beforeAll(async () => {
    const stock = await startHdfs({ dataNodes: 9, settings: BLOCK_SIZE });
    try {
      for (const { name, policy, data } of FILES) {
        stockBlocks[name] = contents(await stock.write(name, policy, data));
      }
    } finally {
      await stock.stop();
    }
    server = await serverWith();
    const settings = { ...BLOCK_SIZE, ...PRINTED, 'lrcd.address': server.grpcAddress };
    hdfs = await startHdfs({ dataNodes: 10, settings, jars: [JAR] });
  });
  afterAll(() => hdfs?.stop());

  /** Runs `action`, which must make lrcd repair something. */
  async function throughLrcd(action) {
    const before = await repairsBy(server);
    const result = await action();
    expect(await repairsBy(server)).toBeGreaterThan(before);
    return result;
  }

  test('listens on loopback only', async () => {
    const sockets = (await outputOf(shell('ss -Hltunp')))
      .split('\n')
      .filter((line) => line.includes(`pid=${hdfs.pid},`));
    expect(sockets).not.toEqual([]);
    expect(sockets.filter((line) => !/127\.0\.0\.1]?:\d/.test(line))).toEqual([]);
  });

  test.each(FILES)(
    "writes the stock coder's blocks for $size bytes under $policy",
    async ({ name, policy, data }) => {
      const blocks = contents(await throughLrcd(() => hdfs.write(name, policy, data)));
      expect(blocks.map((block) => block?.length)).toEqual(stockBlocks[name].map((block) => block?.length));
      expect(blocks.filter((block, i) => block && !same(block, stockBlocks[name][i]))).toHaveLength(0);
    },
  );

  test('rebuilds the block of a dead data node on the spare one', async () => {
    const [[, , lost]] = await hdfs.blocks('long');
    const rebuilt = await throughLrcd(async () => {
      await hdfs.kill('long', 2);
      return eventually(async () => (await hdfs.blocks('long'))[0][2], 120_000);
    });
    expect(rebuilt).not.toBe(lost);
    expect(same(fs.readFileSync(rebuilt), stockBlocks.long[2])).toBe(true);
  });

  // No spare node is left, so these blocks stay lost.
  test('reads a file and a range of it with three blocks lost', async () => {
    const [{ name, data }] = FILES;
    for (const index of [0, 4, 7]) await hdfs.kill(name, index);
    expect(same(await throughLrcd(() => hdfs.read(name)), data)).toBe(true);
    const range = await throughLrcd(() => hdfs.read(name, { offset: 1000, length: 5 * MIB }));
    expect(same(range, data.subarray(1000, 1000 + 5 * MIB))).toBe(true);
  });

  test('fails a degraded read once lrcd has stopped', async () => {
    await server.stop();
    await expect(hdfs.read('long')).rejects.toThrow('UNAVAILABLE');
  });
});
