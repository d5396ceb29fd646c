/** Failing disks, syncs and costs, as the system sees them. Needs `strace`, and `unshare` from util-linux. */
import { randomFillSync } from 'node:crypto';
import fs from 'node:fs';
import {
  at,
  callApart,
  expectBytes,
  flip,
  lrcd,
  named,
  objects,
  read,
  remove,
  snapshot,
  source,
  stored,
  write,
} from './support';

const strace = (...flags) => ['strace', '-f', '-qq', '-o', at('trace'), ...flags];
const onDisks = { code: 'rs:4+2', locations: named('d/disk%d/shard-%d', 6) };

describe.each([
  ['full', 'mount -t tmpfs -o size=4k none disk1 && head -c 4096 /dev/zero > disk1/.filler'],
  ['read-only', 'mount -t tmpfs -o ro none disk1'],
])('a %s disk does not stop the repair of the others', (_, mount) => {
  const under = ['unshare', '--map-root-user', '--mount', 'sh', '-c', `${mount} && exec "$@"`, 'sh'];

  test('by the library', async () => {
    const { shards, locations, files } = await stored(onDisks);
    remove(locations[1], locations[4]);
    const { error } = callApart('repairObject', { shards }, { under });
    expectBytes(locations[4], files[4]);
    expect(error.metadata).toMatchObject({ repaired: '4' });
  });

  test('by the command line', () => {
    source('file', 5000);
    const places = named('disk%d', 6);
    lrcd(`encode file -c rs:4+2 -o ${places.join(' -o ')}`);
    const whole = snapshot('disk4');
    for (const name of Object.keys(whole)) if (name.startsWith('shard')) remove(`disk4/${name}`);
    const report = lrcd(`repair ${places.join(' ')}`, under);
    expect(snapshot('disk4')).toEqual(whole);
    expect(report).toMatchObject({ exit: 1, repaired: [expect.any(Number)] });
    expect(report.error.message).toContain('disk1');
  });
});

describe('EIO on every read is an outage, and no loss', () => {
  const READS = 'read,pread64,readv,preadv,preadv2';
  const failing = (names) =>
    strace(...names.flatMap((name) => ['-P', at(name)]), '-e', `inject=${READS}:error=EIO`);

  test.each(['verify f', 'repair f --scrub', 'decode f -o copy'])('to %s', (line) => {
    source('file', 5000);
    lrcd('encode file -c rs:4+2 -o f');
    const before = snapshot('f');
    const report = lrcd(line, failing(named('f/shard-%d', 6)));
    expect(report).toMatchObject({ exit: 1, error: { status: 'UNAVAILABLE' } });
    expect(report.status).not.toBe('lost');
    expect(snapshot('f')).toEqual(before);
  });

  test.each(['lrcd', 'raw'])('to VerifyObject on %s shards', async (format) => {
    const { shards, locations } = await stored({ ...onDisks, format });
    const outcome = callApart('verifyObject', { shards }, { under: failing(locations.slice(0, 4)) });
    expect(outcome).toMatchObject({ error: { status: 'UNAVAILABLE' } });
  });
});

test('an EncodeObject that finds its shards in place syncs their folders before it answers', async () => {
  await stored(onDisks);
  const under = strace('-y', '-e', 'trace=fsync,fdatasync');
  expect(callApart('encodeObject', { source: 'd/source', shards: onDisks }, { under }).reply).toBeDefined();
  for (const disk of named('disk%d', 6)) expect(String(read('trace'))).toContain(`<${at(disk)}>`);
});

describe.each([40, 400])('a raw object of %i MB is read only a few times over', (megabytes) => {
  const length = megabytes * 1e6;
  const bytesRead = () => Number(/rchar: (\d+)/.exec(fs.readFileSync('/proc/self/io', 'utf8'))[1]);

  test('by a decode from offset 1, a conversion, and a scrub with a damaged parity', async () => {
    const data = write('source', randomFillSync(Buffer.allocUnsafe(length)));
    const set = { code: 'rs:10+4', format: 'raw', locations: named('d/s/%d', 14) };
    const { shards } = await objects().encodeObject({ source: 'd/source', shards: set });
    remove('source');
    const times = {};
    const measure = async (name, method, request) => {
      const before = bytesRead();
      await objects()[method]({ shards, ...request });
      times[name] = (bytesRead() - before) / length;
    };

    await measure('range', 'decodeObject', { target: 'd/copy', range: { offset: 1 } });
    expectBytes('copy', data.subarray(1));
    remove('copy');
    await measure('convert', 'convertObject', { to: { code: 'rs:8+4', locations: named('d/new/%d', 12) } });
    expectBytes('new/7', data.subarray((length / 8) * 7));
    remove('new');
    const parity = read('s/12');
    flip('s/12');
    await measure('damaged', 'decodeObject', { target: 'd/copy' });
    expectBytes('copy', data);
    await measure('scrub', 'repairObject', { scrub: true });
    expectBytes('s/12', parity);
    // The shards hold 1.4 times the object.
    expect(Object.entries(times).filter(([, multiple]) => multiple > 4.5)).toEqual([]);
  });
});

describe('a request of absurd proportions gets an answer or a refusal', () => {
  // A limit on CPU time holds however busy the machine is.
  const bounded = {
    under: ['sh', '-c', 'ulimit -t 15; exec "$@"', 'sh'],
    flags: ['--max-old-space-size=96'],
  };
  const expectEnded = ({ reply, error }) =>
    expect(reply ? 'OK' : error.status).toMatch(/OK|INVALID_ARGUMENT|RESOURCE_EXHAUSTED|FAILED_PRECONDITION/);

  test.each(['raw', 'hdfs', 'lrcd'])('with a unit of one byte in %s', (format) => {
    const data = write('source', randomFillSync(Buffer.allocUnsafe(40e6)));
    const shards = { code: 'rs:4+2', format, unit: 1, locations: named('d/s/%d', 6) };
    const outcome = callApart('encodeObject', { source: 'd/source', shards }, bounded);
    expectEnded(outcome);
    if (!outcome.reply) return;
    const request = { shards: outcome.reply.shards, target: 'd/copy' };
    expect(callApart('decodeObject', request, bounded).reply).toBeDefined();
    expectBytes('copy', data);
  });

  test.each(['verifyObject', 'repairObject'])('from %s, with one byte of HDFS for 2^45', (method) => {
    write('s/0', 'x');
    const shards = { code: 'RS-3-2-16384k', format: 'hdfs', length: 2 ** 45, locations: named('d/s/%d', 5) };
    const outcome = callApart(method, { shards, scrub: true }, bounded);
    expectEnded(outcome);
    expect(outcome.reply?.recoverable).not.toBe(true);
    expect(snapshot('s')).toEqual({ 0: '78' });
  });
});
