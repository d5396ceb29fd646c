/** The command line on places in S3, on places that a kill interrupts, and on a terminal. */
import fs from 'node:fs';
import { range } from '../../src/algebra/integers';
import { startMinio } from '../support/minio';
import { seeded } from '../support/random';
import { at, encoded, FOLDER, json, listing, lrcd, shard, shell, withFault } from './support';

const outputs = (places) => places.flatMap((place) => ['-o', place]);
const decoded = (places) => lrcd(['decode', ...places, '-o', '-']).bytes;

describe('in S3', () => {
  let minio;
  beforeAll(async () => (minio = await startMinio()));
  afterAll(() => minio?.stop());

  const run = (words, input) => json(words, { env: minio.env, input });
  const fetched = (places) => lrcd(['decode', ...places, '-o', '-'], { env: minio.env }).bytes;
  async function objectsUnder(Prefix) {
    const { Contents = [] } = await minio.client.listObjectsV2({ Bucket: minio.bucket, Prefix });
    return Contents.map(({ Key, ETag }) => ({ Key, ETag }));
  }
  async function lose(prefix) {
    for (const { Key } of await objectsUnder(prefix)) {
      await minio.client.deleteObject({ Bucket: minio.bucket, Key });
    }
  }

  test('URLs and folders mix, in any order, and a lost prefix gets its shards back', async () => {
    const data = seeded(1).bytes(500_000);
    await minio.client.putObject({ Bucket: minio.bucket, Key: 'in/a photo.jpg', Body: data });
    const places = [minio.url('one/f'), 'disk/f', minio.url('two é/f/')];
    const report = run(['encode', minio.url('in/a photo.jpg'), ...outputs(places)]);
    expect(report).toMatchObject({ exit: 0, name: 'a photo.jpg', placeLosses: 1 });
    expect(report.warnings).toEqual([expect.stringMatching(/one\/f, s3:.* are in the same bucket/)]);
    const before = await objectsUnder('two');
    expect(before).toHaveLength(9);

    await lose('two');
    expect(run(['verify', ...places.toReversed()]).status).toBe('repairable');
    expect(run(['repair', ...places.toReversed()])).toMatchObject({ exit: 0, repaired: range(16, 24) });
    expect(await objectsUnder('two')).toEqual(before);
    const copy = run(['decode', places[2], places[0], '-o', minio.url('out/copy')]);
    expect(copy).toMatchObject({ exit: 0, output: `s3://${minio.bucket}/out/copy` });
    expect((await objectsUnder('out'))[0].ETag).toBe((await objectsUnder('in'))[0].ETag);

    await lose('one');
    const list = `${[places[1], places[2], places[0]].join('\t')}\n${minio.url('absent')}\n`;
    expect(run(['repair', '--scrub', '--list', '-'], list).summary).toEqual({
      objects: 2,
      repaired: 1,
      failed: 1,
    });
  });

  test('a pipe goes up in parts, and only --force replaces it, wholly', async () => {
    const [first, second] = [seeded(2).bytes(24_000_000), seeded(3).bytes(1000)];
    const place = minio.url('piped');
    expect(run(['encode', '-c', 'rs:2+1', '-o', place], first).exit).toBe(0);
    expect((await objectsUnder('piped/shard-2'))[0].ETag).toMatch(/-3"$/);
    expect(run(['encode', '-o', place], second).error.reason).toBe('OUTPUT_EXISTS');
    expect(fetched([place]).equals(first)).toBe(true);
    expect(run(['encode', '-o', place, '--force'], second).exit).toBe(0);
    expect([fetched([place]).equals(second), (await objectsUnder('piped')).length]).toEqual([true, 16]);
  });

  test('a server that is down is done without, and is no loss', async () => {
    const data = seeded(4).bytes(50_000);
    const places = [minio.url('down'), 'a', 'b'];
    run(['encode', ...outputs(places)], data);
    await minio.kill();
    expect(fetched(places).equals(data)).toBe(true);
    fs.rmSync(at('a'), { recursive: true });
    for (const command of ['verify', 'repair']) {
      const { exit, error } = run([command, ...places]);
      expect([exit, error.message]).toEqual([
        1,
        expect.stringContaining('S3 cannot be reached (ECONNREFUSED)'),
      ]);
    }
    await minio.start();
    expect(run(['repair', ...places]).exit).toBe(0);
    expect(run(['verify', ...places]).status).toBe('ok');
  });
});

// One rename makes the staged shards count, three replace the manifests, and the others give shards their names.
test.each([1, 3, 5])(
  '--force across places, killed at rename %i, leaves a version that repair completes',
  (when) => {
    const places = ['a', 'b', 'c'];
    const versions = [1, 2].map((seed) => seeded(seed).bytes(5000));
    const encode = ['encode', 'f', '-c', 'rs:4+2', '--force'];
    fs.writeFileSync(at('f'), versions[0]);
    lrcd([...encode, ...outputs(places)]);
    fs.writeFileSync(at('f'), versions[1]);
    const killed = lrcd([...encode, ...outputs(['b', 'c', 'a'])], withFault(`rename ${when} SIGKILL`));
    expect(killed.signal).toBe('SIGKILL');
    expect(versions).toContainEqual(decoded(places));
    const repair = lrcd(['repair', ...places]);
    expect(repair.status).toBe(0);
    expect(json(['verify', ...places]).status).toBe('ok');
    for (const lost of places) {
      expect(versions).toContainEqual(decoded(places.filter((place) => place !== lost)));
    }
    // Files that do not count yet may be a live writer's, so only the next writer removes them.
    if (when === 1) {
      expect(repair.stderr).toMatch(/staged for a replacement that has not taken over/);
      expect(lrcd([...encode, ...outputs(places)]).status).toBe(0);
    }
    expect(places.flatMap((place) => listing(place)).join()).not.toMatch(/\.next|\.lrcd/);
  },
);

test('repair waits for a disk that takes its time to wake', () => {
  encoded();
  fs.rmSync(shard(3));
  expect(json(`repair ${FOLDER}`, withFault('open shard-14 5000ms'))).toMatchObject({
    exit: 0,
    repaired: [3],
    problems: [{ shard: 3 }],
  });
});

test('decode does without a place that does not answer', () => {
  const data = seeded(5).bytes(5000);
  json(['encode', ...outputs(['a', 'b', 'hung'])], { input: data });
  const report = json('decode hung a b -o copy', withFault('* hung hang'));
  expect([report.exit, report.problems[0].cause]).toEqual([0, 'hung: the store gave no answer in 2 s']);
  expect(fs.readFileSync(at('copy')).equals(data)).toBe(true);
});

test('a terminal sees the survey, and which of many objects is being worked on', () => {
  encoded({ folder: 'a' });
  encoded({ folder: 'b', seed: 2 });
  const { stdout } = shell(`TERM=xterm script -qec '"$NODE" "$MAIN" verify a b' /dev/null < /dev/null`);
  expect(stdout).toMatch(/Surveying \[-+\] 0% 0 objects[^]*\[2\/2\] Verifying \[[^]*2 objects: 2 ok\./);
});
