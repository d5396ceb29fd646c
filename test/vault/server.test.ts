/** Vaults over REST and gRPC. */
import { once } from 'node:events';
import fs from 'node:fs';
import { credentials, Metadata } from '@grpc/grpc-js';
import { GetObjectRequest, ObjectServiceClient, PutObjectRequest } from '../../src/gen/lrcd/v1/object';
import { seeded } from '../support/random';
import { eventually, replyTo, startServer } from '../support/server';
import { newVault } from './support';

const data = seeded(1).bytes(3_000_000);
let vault, server, client;
beforeAll(async () => {
  vault = await newVault({ code: 'lrc:n=9,k=4,r=2', count: 9 });
  fs.writeFileSync(`${vault.root}/tokens`, 'writer\nreader read-only # for the web\n');
  const flags = [
    '--auth-token-file',
    `${vault.root}/tokens`,
    '--read-only-token',
    'other',
    '--max-object-bytes',
    '1MiB',
  ];
  server = await startServer(flags, { token: 'writer', env: { LRCD_VAULT: vault.file } });
  client = new ObjectServiceClient('', credentials.createInsecure(), {
    channelOverride: server.client.getChannel(),
  });
  await vault.put('big', data);
});
afterAll(() => server.stop());

const open = (verb, key, headers = {}) => server.open(`/v1/vaults/main${key}`, headers, verb);
const send = (verb, key, headers?, body?) => replyTo(open(verb, key, headers).end(body));
const isIdle = () => eventually(async () => (await server.metric('lrcd_in_flight_bytes')) === 0);
const filesOf = (key) => vault.files().filter((file) => file.includes(`/${key}(`));

test('REST puts, lists, gets and deletes, and never serves a page', async () => {
  const key = `/a/${encodeURIComponent('<b>\u00e9 +?%.html')}`;
  const { json } = await send('PUT', key, { 'content-type': 'text/html' }, data);
  expect(json).toMatchObject({ shards: { object: 'main/a/<b>\u00e9 +?%.html' }, length: '3000000' });
  expect((await send('GET', '?prefix=a/')).json.objects).toEqual([
    { key: 'a/<b>\u00e9 +?%.html', length: '3000000', sha256: json.sha256 },
  ]);
  const [got, head] = [await send('GET', key, { accept: 'text/html' }), await send('HEAD', key)];
  expect([got.body.equals(data), head.text]).toEqual([true, '']);
  for (const { headers } of [got, head]) {
    expect(headers).toMatchObject({
      'content-length': '3000000',
      'content-type': 'application/octet-stream',
      'content-disposition': 'attachment',
      'x-content-type-options': 'nosniff',
      etag: `"${json.sha256}"`,
    });
  }
  expect((await send('GET', key, { 'if-none-match': got.headers.etag })).status).toBe(304);
  expect((await send('DELETE', key, { 'if-match': '"other"' })).status).toBe(400);
  expect((await send('DELETE', key)).json.deleted).toHaveLength(9);
  expect([(await send('GET', key)).status, (await send('HEAD', key)).status]).toEqual([404, 404]);
});

test.each([
  [{ range: 'bytes=5-9' }, 206, 5, 10],
  [{ range: 'bytes=1000000-' }, 206, 1_000_000, 3_000_000],
  [{ range: 'bytes=-7' }, 206, 2_999_993, 3_000_000],
  [{ range: 'bytes=2999990-9999999' }, 206, 2_999_990, 3_000_000],
  [{ range: 'bytes=0-1,5-6' }, 200, 0, 3_000_000],
  [{ range: 'bytes=5-9', 'if-range': '"other"' }, 200, 0, 3_000_000],
])('%j gives %i', async (asked, code, start, end) => {
  const { status, headers, body } = await send('GET', '/big', asked);
  expect([status, body.equals(data.subarray(start, end))]).toEqual([code, true]);
  expect(headers['content-range']).toBe(code === 206 ? `bytes ${start}-${end - 1}/3000000` : undefined);
});

test.each([
  ['GET', '/big', { range: 'bytes=3000000-' }, 416, 'RANGE_NOT_SATISFIABLE'],
  ['PUT', '/big', {}, 409, 'KEY_IN_USE'],
  ['PUT', '/a/..%2f..%2fout', {}, 400, 'BAD_KEY'],
  ['PUT', '/%ff', {}, 400, 'BAD_KEY'],
  ['PUT', '/k?colour=red', {}, 400, 'UNKNOWN_FIELD'],
  ['PUT', '/k', { 'content-type': 'multipart/form-data' }, 415, 'UNSUPPORTED_MEDIA_TYPE'],
  ['PUT', '/', {}, 405, 'WRONG_HTTP_METHOD'],
  ['GET', 'x/k', {}, 404, 'NO_VAULT'],
])('%s %s %j is refused with %i', async (verb, key, headers, code, reason) => {
  const { status, json } = await send(verb, key, headers);
  expect([status, json.error.details[0].reason]).toEqual([code, reason]);
});

test('every route needs a token, and one that is limited changes nothing', async () => {
  const shards = { object: 'main/big' };
  for (const [token, reading, writing] of [
    ['', 401, 401],
    ['reader', 200, 403],
    ['other', 200, 403],
  ]) {
    const headers = { authorization: `Bearer ${token}` };
    const reads = [
      send('GET', '', headers),
      send('GET', '/big', headers),
      send('HEAD', '/big', headers),
      server.post('/v1/verify-object', { shards }, headers),
    ];
    const calls = [
      'heal-vault',
      'delete-object',
      'encode-object',
      'repair-object',
      'decode-object',
      'convert-object',
    ];
    const writes = [
      send('PUT', '/new', headers),
      send('DELETE', '/big', headers),
      ...calls.map((call) => server.post(`/v1/${call}`, {}, headers)),
    ];
    expect((await Promise.all([...reads, ...writes])).map(({ status }) => status)).toEqual([
      ...reads.map(() => reading),
      ...writes.map(() => writing),
    ]);
  }
});

test.each([{}, { 'content-length': 6_000_000 }])(
  'an upload with %j that is cut stores nothing',
  async (headers) => {
    const request = open('PUT', '/cut/k', headers).on('error', () => {});
    await new Promise((resolve) => request.write(data, resolve));
    await eventually(async () => (await server.metric('lrcd_in_flight_requests')) === 1);
    request.destroy();
    await isIdle();
    expect(vault.disks.filter((disk) => fs.existsSync(`${disk}/cut`))).toEqual([]);
  },
);

test('a get that fails midway is cut short, and counts as a loss', async () => {
  await vault.put('hurt', data);
  for (const file of filesOf('hurt')) fs.writeFileSync(file, fs.readFileSync(file).fill(0, 700_000, 700_100));
  const { status, complete, body } = await send('GET', '/hurt');
  expect([status, complete, body.length < data.length, body.equals(data.subarray(0, body.length))]).toEqual([
    200,
    false,
    true,
    true,
  ]);
  expect(await server.metric('lrcd_vault_lost_objects_total', { vault: 'main' })).toBe(1);
  await vault.remove('hurt');
});

test('gRPC streams in and out, and a cancelled call frees its memory', async () => {
  const shards = { object: 'main/streamed' };
  const metadata = new Metadata();
  metadata.set('authorization', 'Bearer writer');
  const put = (messages) =>
    new Promise((resolve) => {
      const call = client.putObject(metadata, (error, reply) => resolve(error ?? reply));
      for (const message of messages) call.write(PutObjectRequest.fromPartial(message));
      call.end();
    });
  const pieces = [0, 1, 2].map((i) => ({ data: data.subarray(1e6 * i, 1e6 * (i + 1)) }));
  expect((await put([{ shards }, ...pieces])).details).toContain('no message marked last');
  expect(await put([{ shards }, ...pieces, { last: true }])).toMatchObject({ length: data.length });
  const get = (range?) => client.getObject(GetObjectRequest.fromPartial({ shards, range }), metadata);
  const replies = await get({ offset: 10 }).toArray();
  expect(Buffer.concat(replies.map((reply) => reply.data)).equals(data.subarray(10))).toBe(true);
  expect(replies.map(({ last }) => last)).toEqual([false, false, true]);
  const call = get().on('error', () => {});
  await once(call, 'readable');
  call.cancel();
  await isIdle();
});

test('metrics show an unreachable place, unwritten shards and degraded reads, and replies show no path', async () => {
  const place = vault.disks.findIndex((disk) => fs.existsSync(`${disk}/big(0)`));
  const places = () => server.metric('lrcd_vault_unreachable_places', { vault: 'main' });
  const repairs = () => server.metric('lrcd_repair_locality_count', { level: '1' });
  const before = (await repairs()) ?? 0;
  vault.empty(place);
  await eventually(async () => (await places()) === 1);
  await send('PUT', '/degraded', {}, 'bytes');
  expect((await send('GET', '/big')).body.equals(data)).toBe(true);
  expect([await server.metric('lrcd_unwritten_shards_total'), await repairs()]).toEqual([1, before + 1]);
  const { warnings } = await server.call('healVault', { vault: 'main' });
  expect(warnings).toEqual([
    expect.stringMatching(`^main\\[${place}\\]: place ${place} of main has no mark`),
  ]);
  const { repaired } = await server.call('healVault', { vault: 'main', adopt: [place] });
  expect([repaired, await places()]).toEqual([(await vault.keys()).length, 0]);
});
