import { execFileSync } from 'node:child_process';
import { getEventListeners, once } from 'node:events';
import { readdirSync, writeFileSync } from 'node:fs';
import http2 from 'node:http2';
import path from 'node:path';
import { credentials, Metadata, status } from '@grpc/grpc-js';
import * as exported from '../../src/grpc/client';
import { DEFAULT_LIMITS } from '../../src/service/limits';
import { issue } from '../server/certificates';
import { code, frame, same, scratchFolder, serverWith, without } from '../server/helpers';
import { seeded } from '../support/random';
import { eventually } from '../support/server';
import { deadAddress, startRelay } from './relay';

const {
  CallError,
  CHANNEL_OPTIONS,
  CodingServiceClient,
  createClient,
  EncodeResponse,
  LrcdError,
  PlanRepairRequest,
  repairFrom,
} = exported;
const root = path.join(__dirname, '../..');
const large = seeded(1).bytes(5 << 20);
const question = { code, lost: [3] };

const clients = [];
afterAll(() => clients.forEach((client) => client.close()));
function connect(address, options = undefined) {
  clients.push(createClient(address, options));
  return clients.at(-1);
}

async function collect(replies) {
  const all = [];
  for await (const reply of replies) all.push(reply);
  return all;
}

/** A stream that sends its code and then waits for ever. */
async function* stalled() {
  yield { code };
  await new Promise(() => {});
}

let server, client;
beforeAll(async () => {
  server = await serverWith();
  client = connect(server.grpcAddress);
});

describe('unary calls', () => {
  test('carry an object past 4 MiB through encoding, repair and decoding', async () => {
    const { stripe } = await client.encode({ code, data: large });
    const { read } = await client.planRepair(question);
    const helpers = { ...stripe, shards: read.map((index) => stripe.shards[index]) };
    const { shards } = await client.repair({ stripe: helpers, want: [3] });
    expect(same(shards[0].data, stripe.shards[3].data)).toBe(true);
    expect(same((await client.decode({ stripe: without(stripe, 0, 3) })).data, large)).toBe(true);
  });

  test('need no request when every field has its default', async () => {
    expect((await client.listConstructions()).constructions.length).toBeGreaterThan(0);
  });

  test('fail with the status, reason and metadata that REST gives', async () => {
    const request = { code, lost: [0, 1, 2, 3, 4, 5, 6, 7] };
    const { error } = (await server.post('/v1/plan-repair', request)).json;
    const failure = await client.planRepair(request, { headers: { 'x-request-id': 'mine' } }).catch((e) => e);
    expect(failure).toBeInstanceOf(CallError);
    expect(failure.message).toBe(error.message);
    expect(failure).toMatchObject({
      status: 'FAILED_PRECONDITION',
      reason: 'NOT_ENOUGH_SHARDS',
      requestId: 'mine',
    });
    expect(failure.metadata).toEqual(error.details[0].metadata);
  });

  test('end at a signal, and leave no listener on it', async () => {
    const controller = new AbortController();
    const { signal } = controller;
    await client.planRepair(question, { signal });
    await eventually(() => getEventListeners(signal, 'abort').length === 0);
    const running = client.planRepair(question, { signal });
    controller.abort();
    await expect(running).rejects.toMatchObject({ status: 'CANCELLED' });
    await expect(client.planRepair(question, { signal })).rejects.toMatchObject({ status: 'CANCELLED' });
  });
});

describe('repairFrom', () => {
  const data = large.subarray(0, 100_001);

  /** Repairs from the stripe's own shards, as `change` leaves what is read of them. */
  async function repairing(name, lost, { change = (_index, bytes) => bytes, object = data } = {}) {
    const { stripe } = await client.encode({ code: name, data: object });
    const lengths = [];
    const read = (index, offset, length) => {
      lengths.push(length);
      return change(index, Buffer.from(stripe.shards[index].data.subarray(offset, offset + length)));
    };
    const reply = await repairFrom(client, { manifest: { ...stripe, shards: [] }, lost, read });
    expect(reply.shards.map(({ index, data }) => same(data, stripe.shards[index].data))).toEqual(
      lost.map(() => true),
    );
    const sizesRead = lengths.reduce((a, b) => a + b, 0) / stripe.shardSize;
    return { ...reply, ranges: lengths.length, sizesRead };
  }

  test.each([code, 'less:10+4', 'clay:10+4', 'pyramid:k=12,localGroups=2,globalParities=2,coupled=true'])(
    'reads just what the plan costs, for %s',
    async (name) => {
      for (const lost of [[0], [7], [13], [2, 12]]) {
        const { cost } = await client.planRepair({ code: name, lost });
        const { sizesRead, verified } = await repairing(name, lost);
        expect([sizesRead, verified]).toEqual([expect.closeTo(cost), true]);
      }
    },
  );

  test('reads parts that adjoin as one range', async () => {
    const { ranges, read, sizesRead } = await repairing('less:10+4', [0]);
    expect([ranges, read.length]).toEqual([13, 13]);
    expect(sizesRead).toBeLessThan(5);
  });

  describe.each([code, 'less:10+4', 'clay:6+3'])('with %s', (name) => {
    test.each([
      ['corrupt', (bytes) => bytes.map((byte) => byte ^ 1), true],
      ['short', (bytes) => bytes.subarray(1), false],
      ['unreadable', () => Promise.reject(new Error('the disk is away')), false],
    ])('goes round a helper that is %s', async (_, spoil, isCorrupt) => {
      const helper = (await client.planRepair({ code: name, lost: [3] })).read.at(-1);
      const change = (index, bytes) => (index === helper ? spoil(bytes) : bytes);
      const { read, corrupt } = await repairing(name, [3], { change });
      expect([read.includes(helper), corrupt]).toEqual([false, isCorrupt ? [helper] : []]);
    });

    test('tells helpers that are away from helpers that are wrong', async () => {
      const away = new Error('the disk is away');
      await expect(repairing(name, [3], { change: () => Promise.reject(away) })).rejects.toBe(away);
      const wrong = repairing(name, [3], { change: (_, bytes) => bytes.map((byte) => byte ^ 1) });
      await expect(wrong).rejects.toMatchObject({ reason: 'NOT_ENOUGH_SHARDS' });
    });

    test('repairs an empty object', async () => {
      expect((await repairing(name, [3], { object: Buffer.alloc(0) })).verified).toBe(true);
    });
  });

  test('reads nothing when nothing is lost, and refuses a manifest with no shard size', async () => {
    expect((await repairing(code, [])).ranges).toBe(0);
    const request = { manifest: { code }, lost: [3], read: () => Buffer.alloc(0) };
    await expect(repairFrom(client, request)).rejects.toThrow(/shardSize must be above 0/);
  });
});

describe('streams', () => {
  test('encode from a source that reuses its buffer, then repair and decode', async () => {
    function* pieces() {
      yield { code, length: large.length };
      const data = Buffer.alloc(4096);
      for (let at = 0; at < large.length; at += data.length) {
        large.copy(data, 0, at);
        yield { data };
      }
    }
    const encoded = await collect(client.encodeStream(pieces()));
    expect(encoded.length).toBeGreaterThan(1);
    const damaged = encoded.map((reply) => ({ ...reply, stripe: without(reply.stripe, 2) }));
    const repaired = await collect(client.repairStream(damaged));
    expect(
      repaired.map(({ repair }, i) => same(repair.shards[0].data, encoded[i].stripe.shards[2].data)),
    ).toEqual(encoded.map(() => true));
    const decoded = await collect(client.decodeStream(damaged));
    expect(same(Buffer.concat(decoded.map(({ data }) => data)), large)).toBe(true);
  });

  test('fail when they are cut short', async () => {
    const replies = collect(client.encodeStream([{ code, data: Buffer.from('no end') }]));
    await expect(replies).rejects.toMatchObject({
      name: 'CallError',
      reason: expect.stringMatching(/^[A-Z_]+$/),
    });
  });

  test("rethrow their source's error", async () => {
    const error = new Error('the disk failed');
    function* failing() {
      yield { code, data: large };
      throw error;
    }
    await expect(collect(client.encodeStream(failing()))).rejects.toBe(error);
  });

  test.each([
    ['the reader leaves', code, 'left'],
    ['the server refuses', 'nonsense:n=1', 'INVALID_ARGUMENT'],
  ])('close an endless source when %s', async (_, name, outcome) => {
    let closed = false;
    function* endless() {
      try {
        yield { code: name };
        for (;;) yield { data: large.subarray(0, 1 << 16) };
      } finally {
        closed = true;
      }
    }
    const replies = client.encodeStream(endless());
    const first = replies.next().then(() => replies.return().then(() => 'left'));
    expect(await first.catch((failure) => failure.status)).toBe(outcome);
    await eventually(() => closed);
  });

  test('end at a timeout or a signal while their source is silent', async () => {
    await expect(collect(client.encodeStream(stalled(), { timeoutMs: 50 }))).rejects.toMatchObject({
      status: 'DEADLINE_EXCEEDED',
    });
    await expect(
      collect(client.encodeStream(stalled(), { signal: AbortSignal.timeout(50) })),
    ).rejects.toMatchObject({
      status: 'CANCELLED',
    });
  });
});

describe('input of another type', () => {
  const bytes = Uint8Array.from([9, 9, 1, 2, 3, 4, 5, 6, 7, 8, 9, 9]);
  const shared = new SharedArrayBuffer(8);
  new Uint8Array(shared).set(bytes.subarray(2, 10));
  const transferred = new Uint8Array(8);
  structuredClone(transferred.buffer, { transfer: [transferred.buffer] });

  test.each([
    ['an ArrayBuffer', bytes.buffer.slice(2, 10)],
    ['a SharedArrayBuffer', shared],
    ['a DataView', new DataView(bytes.buffer, 2, 8)],
    ['a Uint16Array', new Uint16Array(bytes.buffer, 2, 4)],
  ])('is taken as its bytes when it is %s', async (_, data) => {
    const { stripe } = await client.encode({ code, data });
    const [streamed] = await collect(client.encodeStream([{ code, data, last: true }]));
    for (const kept of [stripe, streamed.stripe]) {
      expect([...(await client.decode({ stripe: kept })).data]).toEqual([1, 2, 3, 4, 5, 6, 7, 8]);
    }
  });

  test('is taken when an integer comes as text or a bigint, or a list as a typed array', async () => {
    const { stripe } = await client.encode({ code, data: bytes });
    const { data } = await client.decode({ stripe: { ...stripe, length: '12' }, range: { offset: 8n } });
    expect([...data]).toEqual([7, 8, 9, 9]);
    expect((await client.planRepair({ code, lost: Uint8Array.of(3), spec: null })).read).toHaveLength(4);
  });

  test.each([
    ['encode', bytes, 'request must be an object'],
    ['encode', null, 'not of type Null'],
    ['encode', Promise.resolve({ code }), 'not of type Promise'],
    ['encode', { code, data: 'text' }, 'request.data must be bytes'],
    ['encode', { code, data: [1, 2] }, 'request.data must be bytes'],
    ['encode', { code, data: null }, 'request.data must be bytes'],
    ['encode', { code, data: bytes.length }, 'request.data must be bytes'],
    ['encode', { code, data: transferred }, 'request.data has been transferred'],
    ['encodeObject', { source: 'a/\ud800' }, 'request.source holds half of a surrogate pair'],
    ['encode', { code, dataShards: bytes }, 'request.dataShards must be an array'],
    ['encode', { code, body: bytes }, 'request has no field "body"'],
    ['encode', { code, spec: {} }, 'both given'],
    ['encode', { code, parityOnly: 'false' }, 'must be a boolean'],
    ['encodeBatch', { requests: [{ code }, bytes] }, 'request.requests[1] must be an object'],
    ['decode', { stripe: { shards: [bytes] } }, 'request.stripe.shards[0] must be an object'],
    ['decode', { stripe: { shards: [{ index: 1.5 }] } }, 'shards[0].index must be an integer'],
    ['decode', { stripe: { length: -1 } }, 'length must be an integer from 0'],
    ['decode', { range: { start: 1 } }, 'request.range has no field "start"'],
    ['repairObject', { shards: { locations: 'a/b' } }, 'locations must be an array'],
    ['encodeStream', [{ code }, bytes, { last: true }], 'request must be an object'],
    ['encodeStream', [{ code, data: 'text', last: true }], 'request.data must be bytes'],
    ['encodeStream', bytes, 'requests must be an iterable of requests'],
    ['encodeStream', { code, last: true }, 'requests must be an iterable of requests'],
  ])('is refused by %s: case %#', async (method, request, message) => {
    const started = client[method](request);
    const failure = await (method.endsWith('Stream') ? collect(started) : started).catch((e) => e);
    expect(failure).toBeInstanceOf(LrcdError);
    expect(failure).toMatchObject({ status: 'INVALID_ARGUMENT', message: expect.stringContaining(message) });
  });

  test.each([
    [5000, 'options'],
    [{ timeoutMs: '50' }, 'timeoutMs'],
    [{ timeoutMs: NaN }, 'timeoutMs'],
    [{ signal: new AbortController() }, 'signal'],
    [{ headers: new Map([['a', 'b']]) }, 'headers'],
    [{ headers: { authorization: 'hunter2\n' } }, 'headers'],
  ])('is refused in the options of a call: %j', async (options, field) => {
    for (const call of [client.planRepair(question, options), collect(client.encodeStream([], options))]) {
      const failure = await call.catch((e) => e);
      expect(failure).toMatchObject({ name: 'LrcdError', metadata: { field } });
      expect(failure.message).not.toContain('hunter2');
    }
  });

  test.each([
    [[50051], 'address'],
    [[], 'address'],
    [['a:1', 'secret'], 'options'],
    [['a:1', { token: 7 }], 'token'],
    [['a:1', { tls: 'false' }], 'tls'],
    [['a:1', { tls: { ca: 'ca.pem' } }], 'tls.ca'],
    [['a:1', { tls: { cert: '-----BEGIN' } }], 'tls'],
  ])('is refused by createClient: %j', (given, field) => {
    expect(() => createClient(...given)).toThrow(
      expect.objectContaining({ name: 'LrcdError', metadata: { field } }),
    );
  });
});

describe('connections', () => {
  test('retry a large request while the server is busy', async () => {
    const relay = await startRelay(server, 2);
    const { stripe } = await connect(relay.address).encode({ code, data: large });
    expect([stripe.length, relay.calls.length]).toEqual([large.length, 3]);
  });

  test('give up after five attempts, with no reason when lrcd gave none', async () => {
    const relay = await startRelay(server, Infinity);
    const failure = await connect(relay.address)
      .planRepair(question)
      .catch((e) => e);
    expect([failure.status, failure.reason, failure.metadata]).toEqual(['UNAVAILABLE', undefined, {}]);
    expect(relay.calls).toHaveLength(5);
  });

  test('take the live servers in turn', async () => {
    const relays = [await startRelay(server, 0), await startRelay(server, 0)];
    const balanced = connect([await deadAddress(), ...relays.map(({ address }) => address)]);
    await eventually(() =>
      balanced.planRepair(question).then(() => relays.every(({ calls }) => calls.length > 0)),
    );
    for (const { calls } of relays) calls.length = 0;
    for (let i = 0; i < 10; i++) await balanced.planRepair(question);
    // The dead server's reconnections can restart the rotation.
    for (const { calls } of relays) expect(calls.length).toBeGreaterThanOrEqual(3);
  });

  test('go on reading while an upload is blocked, so that a Node server need not', async () => {
    // A Unix socket has small buffers, so both sides soon block.
    const address = path.join(scratchFolder(), 'socket');
    const data = large.subarray(2 << 20);
    const reply = frame(
      EncodeResponse.encode(EncodeResponse.create({ stripe: { shards: [{ data }] } })).finish(),
    );
    const peer = http2.createServer({ settings: { initialWindowSize: 16 << 20 }, maxSessionMemory: 1000 });
    peer.on('session', (session) => session.setLocalWindowSize(16 << 20));
    peer.on('stream', (stream) => {
      stream
        .on('error', () => {})
        .resume()
        .respond({ 'content-type': 'application/grpc' }, { waitForTrailers: true });
      stream.on('wantTrailers', () => stream.sendTrailers({ 'grpc-status': 0 })).write(reply);
      stream.on('end', () => stream.end());
    });
    await once(peer.listen(address), 'listening');
    const both = connect(`unix:${address}`);
    const calls = Array.from({ length: 6 }, () => both.encode({ code, data }, { timeoutMs: 20_000 }));
    const replies = await Promise.all(calls).finally(() => (both.close(), peer.close()));
    expect(replies.every(({ stripe }) => same(stripe.shards[0].data, data))).toBe(true);
  });

  test('use mutual TLS and a token', async () => {
    const authority = issue('authority');
    const own = issue('server', authority);
    const folder = scratchFolder();
    const flags = Object.entries({ cert: own.cert, key: own.key, 'client-ca': authority.cert }).flatMap(
      ([name, pem]) => {
        writeFileSync(path.join(folder, name), pem);
        return [`--tls-${name}`, path.join(folder, name)];
      },
    );
    const { grpcPort } = await serverWith([...flags, '--auth-token', 'secret']);
    const { cert, key } = issue('client', authority);
    const tls = { ca: authority.cert, cert, key };
    const trusted = connect(`localhost:${grpcPort}`, { tls, token: 'secret' });
    expect((await trusted.planRepair(question)).read).toHaveLength(4);
    expect(await collect(trusted.encodeStream([{ code, last: true }]))).toHaveLength(1);
    await expect(connect(`localhost:${grpcPort}`, { tls }).planRepair(question)).rejects.toMatchObject({
      status: 'UNAUTHENTICATED',
    });
    const doubting = connect(`localhost:${grpcPort}`, { tls: true, channel: { 'grpc.enable_retries': 0 } });
    await expect(doubting.planRepair(question)).rejects.toThrow(/certificate/);
  });

  test.each([[''], [[]], [['one:1', 'two:2']], [['127.0.0.1:1', '[::1]:2']]])(
    'refuse the address %j',
    (address) => {
      expect(() => createClient(address)).toThrow(/^address must be/);
    },
  );

  test('refuse a bad token without repeating it', () => {
    expect(() => createClient(server.grpcAddress, { token: 'secret\n' })).toThrow(
      /^token must be printable ASCII with no spaces$/,
    );
  });
});

describe('the module', () => {
  test('keeps the status when the details are garbled', () => {
    const metadata = new Metadata();
    metadata.set('grpc-status-details-bin', Buffer.from([0x1a, 0x7f, 1]));
    const failure = new CallError({ code: status.INTERNAL, details: 'broken', metadata });
    expect([failure.status, failure.message, failure.reason]).toEqual(['INTERNAL', 'broken', undefined]);
  });

  test("accepts the server's largest reply", () => {
    const bytesAroundAShard = 20;
    expect(CHANNEL_OPTIONS['grpc.max_receive_message_length']).toBeGreaterThan(
      DEFAULT_LIMITS.maxReplyBytes + 65535 * bytesAroundAShard,
    );
  });

  test('exports the generated client and every message', async () => {
    const bare = new CodingServiceClient(server.grpcAddress, credentials.createInsecure(), CHANNEL_OPTIONS);
    clients.push(bare);
    const reply = await new Promise((resolve) =>
      bare.planRepair(PlanRepairRequest.create(question), (error, plan) => resolve(error ?? plan)),
    );
    expect(reply.read).toHaveLength(4);
    const generated = path.join(root, 'src/gen/lrcd/v1');
    // Only lrcd itself calls StoreService.
    for (const file of readdirSync(generated).filter((name) => !['service.ts', 'store.ts'].includes(name))) {
      expect(exported).toMatchObject({ ...(await import(path.join(generated, file))) });
    }
  });

  test('loads as lrcd/client without the server or the codecs', () => {
    const script = "require('lrcd/client'); console.log(JSON.stringify(Object.keys(require.cache)))";
    const loaded = JSON.parse(execFileSync(process.execPath, ['-e', script], { cwd: root }))
      .map((file) => path.relative(root, file))
      .filter((file) => /^dist\/(?!gen\/)/.test(file));
    expect(loaded.filter((file) => !file.startsWith('dist/grpc/client/')).sort()).toEqual([
      'dist/errors.js',
      'dist/grpc/client.js',
    ]);
  });
});
