/** The suite of all stores, on three real S3 servers. Each is reached by a profile of its own, in one process. */
import fs from 'node:fs';
import path from 'node:path';
import { openStore } from '../../src/stores/locations';
import { allOf } from '../../src/waiting';
import { json, lrcd } from '../cli/support';
import { scratchFolder } from '../server/helpers';
import { startMinio } from '../support/minio';
import { seeded } from '../support/random';
import { startGarage, startSeaweedS3 } from './s3-servers';
import { holds, keysUnder, LARGE, SMALL, traffic, write } from './s3-support';
import { storeSuite } from './suite';

const servers = {};

beforeAll(async () => {
  const starts = { minio: startMinio, garage: startGarage, seaweedfs: startSeaweedS3 };
  await allOf(Object.entries(starts).map(async ([name, start]) => (servers[name] = await start())));
  const profiles = Object.entries(servers).map(
    ([name, { endpoint, keys }]) => `
      [profile ${name}]
      endpoint_url = ${endpoint}
      aws_access_key_id = ${keys.accessKeyId}
      aws_secret_access_key = ${keys.secretAccessKey}`,
  );
  process.env.AWS_CONFIG_FILE = path.join(scratchFolder(), 'config');
  fs.writeFileSync(process.env.AWS_CONFIG_FILE, profiles.join('').replaceAll(/^ +/gm, ''));
});
afterAll(() => Promise.all(Object.values(servers).map((server) => server.stop())));

describe.each([
  ['minio', { removalRaces: false }],
  ['garage&singleWriter', { races: false }],
  ['seaweedfs', {}],
])('%s', (profile, options) => {
  const open = () => openStore('s3', `s3://shards/suite?profile=${profile}`);
  storeSuite(open, { large: LARGE.length, ...options });

  test('copies a file of several parts', async () => {
    const file = open().file('large +%41é', 'large', traffic);
    const copy = file.beside('.copy');
    const info = await write(file, LARGE);
    const first = await file.copyTo(info, copy, await write(copy, SMALL));
    await expect(file.copyTo(info, copy, undefined)).rejects.toMatchObject({ kind: 'changed' });
    await file.remove(info);
    expect([(await copy.probe()).info.version, await holds(copy, LARGE)]).toEqual([first.version, true]);
  });

  test('does not take a mistyped bucket for an absent file', async () => {
    const file = openStore('s3', `s3://typo?profile=${profile}`).file('a', 'a', traffic);
    for (const head of [0, 10]) await expect(file.probe({ head })).rejects.toThrow('bucket does not exist');
  });
});

test.each([[SMALL], [LARGE]])('Garage is found to ignore conditions (%#)', async (bytes) => {
  const file = openStore('s3', 's3://shards/refused?profile=garage').file('a', 'a', traffic);
  await expect(write(file, bytes)).rejects.toMatchObject({ reason: 'STORE_UNCONDITIONAL' });
  expect(await keysUnder(servers.garage, 'refused/')).toEqual([]);
});

test('the command line keeps one object at all three, and says which of them is down', async () => {
  const env = { ...servers.minio.env, AWS_CONFIG_FILE: process.env.AWS_CONFIG_FILE, AWS_MAX_ATTEMPTS: '2' };
  const run = (words, input) => json(words, { env, input });
  const places = ['minio', 'garage&singleWriter', 'seaweedfs'].map(
    (profile) => `s3://shards/all?profile=${profile}`,
  );
  const encode = ['encode', '-c', 'rs:4+2', ...places.flatMap((place) => ['-o', place])];
  const data = seeded(5).bytes(100_000);
  const careless = run(
    encode.map((word) => word.replace('&singleWriter', '')),
    data,
  );
  expect(careless.error.message).toMatch(/shard-\d\?profile=garage: .* add singleWriter/);
  for (const server of Object.values(servers)) expect(await keysUnder(server, 'all/')).toEqual([]);

  const { exit, warnings } = run(encode, SMALL);
  expect([exit, warnings]).toEqual([0, undefined]);
  expect(run([...encode, '--force'], data).exit).toBe(0);
  const { client, bucket } = servers.seaweedfs;
  for (const Key of await keysUnder(servers.seaweedfs, 'all/')) {
    await client.deleteObject({ Bucket: bucket, Key });
  }
  expect(run(['repair', ...places])).toMatchObject({ exit: 0, repaired: [4, 5] });
  await servers.garage.kill();
  expect(lrcd(['decode', ...places, '-o', '-'], { env }).bytes.equals(data)).toBe(true);
  expect(JSON.stringify(run(['verify', ...places]))).toContain(
    's3://shards/all?profile=garage: S3 cannot be reached',
  );
});
