/** The suite of all stores, on three real S3 servers. Each is reached by a profile of its own, in one process. */
import fs from 'node:fs';
import path from 'node:path';
import { openStore } from '../../src/stores/locations';
import { allOf } from '../../src/waiting';
import { scratchFolder } from '../server/helpers';
import { startMinio } from '../support/minio';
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
