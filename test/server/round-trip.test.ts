import { readFileSync } from 'node:fs';
import { seeded } from '../support/random';
import { startServer } from '../support/server';
import { inParts } from '../support/stripes';
import { code, same, without } from './helpers';

const file = readFileSync(require.resolve('typescript/lib/lib.dom.d.ts'));

let first;
let second;
beforeAll(async () => ([first, second] = await Promise.all([startServer(), startServer()])));
afterAll(() => Promise.all([first.stop(), second.stop()]));

test('REST: a real file is encoded, then repaired locally and decoded on a replica that never saw the code', async () => {
  const encoded = await first.post(`/v1/encode?code=${code}`, file);
  expect(encoded.status).toBe(200);
  const { stripe } = encoded.json;
  expect(stripe.length).toBe(String(file.length));
  expect((await second.post('/v1/verify', encoded.body)).json).toEqual({
    consistent: true,
    corrupt: [],
    missing: [],
    recoverable: true,
  });

  const repair = (await second.post('/v1/repair', { stripe: without(stripe, 3) })).json;
  expect(repair).toMatchObject({ level: 1, global: false, corrupt: [], verified: true });
  expect(repair.read).toHaveLength(4);
  expect(repair.shards).toEqual([stripe.shards[3]]);

  const { data } = (await second.post('/v1/decode', { stripe: without(stripe, 0, 3, 7) })).json;
  expect(same(Buffer.from(data, 'base64'), file)).toBe(true);

  const labels = { family: 'lrc', level: '1' };
  expect(await second.metric('lrcd_repair_locality_sum', labels)).toBe(4);
  expect(await second.metric('lrcd_repair_locality_count', labels)).toBe(1);
  expect(await second.metric('lrcd_repair_saved_bytes_total')).toBe(4 * stripe.shardSize);
});

test('gRPC: the same, with the same shards as REST gives', async () => {
  const other = 'lrc:n=16,k=10,r=7';
  const { stripe } = await first.call('encode', { code: other, data: file });
  const repair = await second.call('repair', { stripe: without(stripe, 0) });
  expect(repair.read).toHaveLength(7);
  expect(same(repair.shards[0].data, stripe.shards[0].data)).toBe(true);
  expect(same((await second.call('decode', { stripe: without(stripe, 1, 2, 9) })).data, file)).toBe(true);

  const overRest = (await second.post(`/v1/encode?code=${other}`, file)).json.stripe;
  expect(overRest.checksums).toEqual(stripe.checksums);
  expect(same(Buffer.from(overRest.shards[15].data, 'base64'), stripe.shards[15].data)).toBe(true);
  const labels = { method: 'Repair', transport: 'grpc', status: 'OK' };
  expect(await second.metric('lrcd_request_duration_seconds_count', labels)).toBe(1);
});

test.each([
  ['no bytes', Buffer.alloc(0)],
  ['one byte', Buffer.from([7])],
  ['fewer bytes than k', Buffer.from('abcde')],
  ['trailing zeros', Buffer.concat([seeded(1).bytes(100), Buffer.alloc(50)])],
])('an object of %s comes back exactly on both transports', async (_name, object) => {
  const { stripe } = await first.call('encode', { code, data: object });
  expect(same((await second.call('decode', { stripe: without(stripe, 0) })).data, object)).toBe(true);
  const json = (await first.post(`/v1/encode?code=${code}`, object)).json.stripe;
  const raw = await second.post(
    '/v1/decode',
    { stripe: without(json, 0) },
    { accept: 'application/octet-stream' },
  );
  expect([raw.status, raw.body]).toEqual([200, object]);
});

test('streams: gRPC and REST give the file back', async () => {
  const frames = await first.stream('encodeStream', [
    { code, data: file.subarray(0, 1000), stripeSize: 300_000 },
    { data: file.subarray(1000), last: true },
  ]);
  expect(frames).toHaveLength(Math.ceil(file.length / 300_000));
  const damaged = frames.map((frame) => ({ ...frame, stripe: without(frame.stripe, 2) }));
  expect(
    same(Buffer.concat((await second.stream('decodeStream', damaged)).map(({ data }) => data)), file),
  ).toBe(true);
  const repairs = await second.stream('repairStream', damaged);
  expect(
    repairs.map(({ repair }, i) => same(repair.shards[0].data, frames[i].stripe.shards[2].data)),
  ).toEqual(frames.map(() => true));

  const lines = await first.post(`/v1/encode-stream?code=${code}&stripeSize=300000`, file);
  const raw = await second.post('/v1/decode-stream', lines.body, { accept: 'application/octet-stream' });
  expect([raw.status, raw.complete, same(raw.body, file)]).toEqual([200, true, true]);
});

// The second is too large for the event loop, and so crosses to a worker thread.
test.each(['less:10+4', 'clay:10+4'])(
  '%s is repaired from the planned parts, by each way of calling',
  async (name) => {
    const { parts } = (await first.call('constructCode', { code: name })).code;
    const { stripe } = await first.call('encode', { code: name, data: file.subarray(0, 100_001) });
    const { partReads, cost } = await first.call('planRepair', { code: name, lost: [3] });
    const request = { stripe: inParts(stripe, partReads, parts), want: [3] };
    expect(Buffer.concat(request.stripe.shards.map(({ data }) => data))).toHaveLength(
      cost * stripe.shardSize,
    );

    const asText = (key, value) => (value?.type === 'Buffer' ? Buffer.from(value).toString('base64') : value);
    const { json } = await first.post('/v1/repair', JSON.parse(JSON.stringify(request, asText)));
    const replies = [
      await first.call('repair', request),
      (await first.call('repairBatch', { requests: [request] })).results[0].response,
      (await first.stream('repairStream', [{ ...request, last: true }]))[0].repair,
      { ...json, shards: [{ data: Buffer.from(json.shards[0].data, 'base64') }] },
    ];
    for (const reply of replies) {
      expect(reply).toMatchObject({ verified: true, partReads });
      expect(same(reply.shards[0].data, stripe.shards[3].data)).toBe(true);
    }
  },
);
