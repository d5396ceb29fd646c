/** Ways in which the command line has destroyed data, given the wrong version or disagreed with the service. */
import { createHash } from 'node:crypto';
import {
  exchange,
  exists,
  expectDecodes,
  flip,
  lrcd,
  move,
  named,
  objects,
  remove,
  snapshot,
  source,
  stored,
  write,
} from './support';

const sha256 = (bytes) => createHash('sha256').update(bytes).digest('hex');
const succeed = (line) => expect(lrcd(line)).toMatchObject({ exit: 0 });

function encoded(flags, seed = 1, length = 20_000) {
  const data = source('file', length, seed);
  succeed(`encode file ${flags}`);
  return data;
}

describe('convert', () => {
  test.each([
    ['rs:10+2', 3, remove],
    ['rs:10+2', 3, flip],
    ['pyramid:k=10,localGroups=2,globalParities=2', 4, remove],
  ])('to %s with --force first repairs the %i shards that it keeps (%p)', (code, count, spoil) => {
    const data = encoded('-c rs:10+4 -o f');
    for (const name of named('f/shard-%02d', count)) spoil(name);
    const { exit } = lrcd(`convert f --to ${code} --force`);
    expectDecodes('f', data);
    expect(exit).toBe(0);
    expect(lrcd('verify f')).toMatchObject({ exit: 0, problems: [] });
  });

  test('that is run again with one more place leaves the object which that holds', () => {
    encoded('-c rs:4+2 -o src');
    encoded('-c rs:4+2 -o other', 2);
    succeed('convert src --to rs:3+3 -o new');
    const before = snapshot('other');
    const { exit } = lrcd('convert src --to rs:3+3 -o new -o other');
    expect(snapshot('other')).toEqual(before);
    expect(exit).toBe(2);
  });

  test('does not record the padding of Ceph as data', () => {
    encoded('--format ceph -c rs:4+2 -o s/%d');
    const line = 'convert --format ceph -c rs:4+2 s/%d --to-format lrcd -o new';
    expect(lrcd(line)).toMatchObject({ exit: 2, error: { reason: 'MISSING_LENGTH' } });
    expect(exists('new')).toBe(false);
  });

  test.each([
    ['some shards', ['new/manifest.json', 'new/shard-4', 'new/shard-5']],
    ['every shard', ['new/manifest.json']],
    ['everything', []],
  ])('from another format runs again after a kill that left %s', (_, unwritten) => {
    const data = encoded('--format raw -c rs:4+2 -o s/%d');
    const line = `convert --format raw -c rs:4+2 --length ${data.length} s/%d --to-format lrcd -o new`;
    succeed(line);
    const whole = snapshot('new');
    remove(...unwritten);
    succeed(line);
    expect(snapshot('new')).toEqual(whole);
  });

  test('writes lrcd1 into a folder', () => {
    const data = encoded('-c rs:4+2 -o f');
    succeed('convert f --to-format lrcd1 -o new');
    expect(Buffer.from(snapshot('new')['shard-0'], 'hex').readUInt32LE(8)).toBe(1);
    expectDecodes('new', data);
  });
});

describe('files with no checksums', () => {
  test('zeroed HDFS parities give neither zeros nor a repair', () => {
    encoded('--format hdfs -c RS-3-2-1024k -o s/%d', 1, 700);
    for (const name of ['s/3', 's/4']) write(name, Buffer.alloc(700));
    const before = snapshot('s');
    const list = '--format hdfs -c RS-3-2-1024k --length 700 s/%d';
    const errors = [`decode ${list} -o copy`, `repair ${list} --scrub`].map((line) => lrcd(line).error);
    expect(snapshot('s')).toEqual(before);
    expect(errors).toMatchObject([{ reason: 'INCONSISTENT_SHARDS' }, { reason: 'INCONSISTENT_SHARDS' }]);
  });

  test('a scrub leaves two files whose names are exchanged, and names them', () => {
    encoded('--format raw -c rs:10+4 -o s/%d');
    exchange('s/2', 's/7');
    const before = snapshot('s');
    const { error } = lrcd('repair --scrub --format raw -c rs:10+4 s/%d');
    expect(snapshot('s')).toEqual(before);
    expect(error.reason).toBe('INCONSISTENT_SHARDS');
    expect(error.message).toMatch(/2.*7|7.*2/);
  });
});

describe('two whole versions', () => {
  function expectBothNamed(line, versions) {
    const { error } = lrcd(line);
    expect(error?.reason).toBe('MIXED_OBJECTS');
    for (const data of versions) expect(error.message).toContain(sha256(data).slice(0, 8));
  }

  test('in two places are refused in either order, until one is chosen', () => {
    const old = encoded('-o A -o B');
    move('A', 'unplugged');
    const fresh = encoded('-o A -o B --force', 2);
    remove('A');
    move('unplugged', 'A');
    const before = [snapshot('A'), snapshot('B')];
    for (const places of ['A B', 'B A']) {
      expectBothNamed(`decode ${places} -o copy`, [old, fresh]);
      expectBothNamed(`repair ${places}`, [old, fresh]);
      for (const data of [old, fresh]) expectDecodes(`${places} --sha256 ${sha256(data).slice(0, 8)}`, data);
    }
    expect([snapshot('A'), snapshot('B')]).toEqual(before);
  });

  test('after an overwrite with fewer shards, the command line does not bring the old one back', async () => {
    const locations = named('d/f/shard-%02d', 15);
    const old = await stored({ code: 'lrc:n=15,k=8,r=4', locations });
    const set = { code: 'rs:4+2', locations: locations.slice(0, 6) };
    const fresh = await stored(set, { seed: 2, overwrite: true });
    const before = snapshot('f');
    expectBothNamed('decode f -o copy', [old.data, fresh.data]);
    expectBothNamed('repair f --scrub', [old.data, fresh.data]);
    expect(snapshot('f')).toEqual(before);
    expectDecodes(`f --sha256 ${sha256(fresh.data).slice(0, 8)}`, fresh.data);
  });
});

describe('what the service wrote', () => {
  test.each(['d/f/shard-%d', 'd/f/shard-%02d'])('as %s passes verify', async (pattern) => {
    await stored({ code: 'rs:10+4', locations: named(pattern, 14) });
    expect(lrcd('verify f')).toMatchObject({ exit: 0, status: 'ok', problems: [] });
  });

  test('over a folder of the command line is read in spite of the stale manifest', async () => {
    encoded('-c rs:4+2 -o f');
    const set = { code: 'rs:4+2', locations: named('d/f/shard-%d', 6) };
    const { data } = await stored(set, { seed: 2, overwrite: true });
    expectDecodes('f', data);
    expect(lrcd('verify f')).toMatchObject({ exit: 0, problems: [] });
  });

  test('is scrubbed with the shards that ConvertObject added', async () => {
    encoded('-c rs:10+4 -o f');
    const locations = named('d/f/shard-%02d', 16);
    await objects().convertObject({
      shards: { locations: locations.slice(0, 14) },
      to: { code: 'retrofit:k=10,parities=4,localGroups=2', locations },
    });
    const whole = snapshot('f');
    flip('f/shard-15');
    expect(lrcd('verify f')).toMatchObject({ exit: 3, problems: [{ shard: 15 }] });
    expect(lrcd('repair f --scrub')).toMatchObject({ exit: 0, repaired: [15] });
    expect(snapshot('f')['shard-15']).toBe(whole['shard-15']);
  });

  test('with a shard on each disk gets each back on its own', async () => {
    const set = { code: 'lrc:n=15,k=8,r=4', locations: named('d/disks/%d/photo/shard-%d', 15) };
    const { locations, files } = await stored(set);
    remove(locations[3], locations[10]);
    // In the order of the shell's disks/*/photo.
    succeed(`repair ${named('disks/%d/photo', 15).sort().join(' ')}`);
    for (const shard of [3, 10]) {
      const held = Object.entries(snapshot(`disks/${shard}/photo`)).filter(([name]) => /^shard/.test(name));
      expect(held).toEqual([[`shard-${shard}`, files[shard].toString('hex')]]);
    }
  });
});

test('verify gives a verdict when the shards that cannot be recovered hold only padding', () => {
  encoded('--format raw -c rs:4+2 -o s/%d', 1, 1);
  remove('s/2', 's/3', 's/4');
  const { exit, status } = lrcd('verify --format raw -c rs:4+2 --length 1 s/%d');
  expect(['3 repairable', '4 lost']).toContain(`${exit} ${status}`);
});

describe('a place that is made afresh is reported', () => {
  /** Every place here is on one device, which has a warning of its own. */
  const warningsOf = ({ warnings = [] }) => warnings.filter((text) => !text.includes('device')).join('\n');

  test('when a space follows its name in a list', () => {
    encoded('-o A -o B -o C');
    write('list', 'A\tB \tC\n');
    const report = lrcd('repair --list list');
    // The slip may also be refused, or seen through.
    const said = [report, ...(report.objects ?? [])].map(warningsOf).join('\n');
    expect(!exists('B ') || said.includes('B ')).toBe(true);
    succeed('verify A B C');
  });

  test('when it takes over from a lost one', () => {
    encoded('-o A -o B -o C');
    remove('B');
    const report = lrcd('repair A newDisk C');
    expect(report.exit).toBe(0);
    expect(warningsOf(report)).toContain('newDisk');
  });
});
