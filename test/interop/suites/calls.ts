/** Each client package through its driver: streams, batches, objects, errors, TLS and retries. */
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import policy from '../../../clients/service-config.json';
import { createClient, EncodeStreamResponse, RepairStreamResponse, Stripe } from '../../../src/grpc/client';
import { issue } from '../../server/certificates';
import { code, same, serverWith, without } from '../../server/helpers';
import { seeded } from '../../support/random';
import { eventually } from '../../support/server';
import { startFaultyProxy } from '../faulty-proxy';
import {
  builtDriver,
  LANGUAGES,
  memoized,
  newPath,
  outcomeOf,
  outputOf,
  PACKAGES,
  runDriver,
  startDriver,
} from '../programs';
import { deadAddress } from '../relay';

const MIB = 1 << 20;
const { maxAttempts } = policy.methodConfig[0].retryPolicy;

function fileOf(bytes, file = newPath()) {
  fs.mkdirSync(path.dirname(file), { recursive: true });
  fs.writeFileSync(file, bytes);
  return file;
}

/** The drivers keep a stream in a file, each message after its length. */
function readMessages(file, type = EncodeStreamResponse) {
  const messages = [];
  for (let rest = fs.readFileSync(file); rest.length > 0; rest = rest.subarray(4 + rest.readUInt32BE())) {
    messages.push(type.decode(rest.subarray(4, 4 + rest.readUInt32BE())));
  }
  return messages;
}

function streamFile(messages) {
  const file = fileOf('');
  for (const message of messages) {
    const [size, bytes] = [Buffer.alloc(4), EncodeStreamResponse.encode(message).finish()];
    size.writeUInt32BE(bytes.length);
    fs.appendFileSync(file, size);
    fs.appendFileSync(file, bytes);
  }
  return file;
}

const lessShards = (messages, ...lost) =>
  messages.map((message) => ({ ...message, stripe: without(message.stripe, ...lost) }));
const listed = (indices) => `[${indices.join(' ')}]`;

/** Past gRPC's default limit of 4 MiB, and no multiple of k or of the stripe size. */
const object = seeded(17).bytes(5 * MIB + 3);
const store = newPath();
const objectFile = fileOf(object, path.join(store, 'object'));
const smallFile = fileOf(object.subarray(0, 1000));

let server, client, plain;
beforeAll(async () => {
  server = await serverWith(['--store', `store=${pathToFileURL(store)}`]);
  client = createClient(server.grpcAddress);
  plain = { ADDRESS: server.grpcAddress };
});
afterAll(() => client.close());

async function streamOf(data, name = code) {
  const pieces = [{ code: name, stripeSize: MIB, length: data.length }];
  for (let at = 0; at < data.length; at += MIB) pieces.push({ data: data.subarray(at, at + MIB) });
  const messages = [];
  for await (const message of client.encodeStream(pieces)) messages.push(message);
  return messages;
}

const helpfulFor = async (stripe) =>
  (await client.decode({ stripe }).catch((error) => error)).metadata.helpful.split(',');

describe.each(PACKAGES)('the %s client', (language) => {
  beforeAll(() => builtDriver(language), 1_800_000);
  const run = (args, env = plain) => runDriver(language, args, env);

  async function expectRoundTrip(file, env) {
    const copy = newPath();
    const { read } = await client.planRepair({ code, lost: [3] });
    expect(await outputOf(run(['round-trip', file, copy], env))).toBe(`${listed(read)} 1\n`);
    expect(same(fs.readFileSync(copy), fs.readFileSync(file))).toBe(true);
  }

  test('encodes, repairs and decodes past 4 MiB', () => expectRoundTrip(objectFile, plain));

  test('gives the reason, the helpful and corrupt shards and the request id of a failure', async () => {
    const stripe = without((await client.encode({ code, data: object })).stripe, 0, 1, 2, 3, 4, 5, 6);
    stripe.shards[0].data[0] ^= 1;
    const { exit, stdout } = await run(['decode', fileOf(Stripe.encode(stripe).finish())]);
    const requestId = stdout.trim().split(' ').at(-1);
    const helpful = listed(await helpfulFor(stripe));
    expect([exit, stdout]).toEqual([
      3,
      `FAILED_PRECONDITION NOT_ENOUGH_SHARDS ${helpful} [7] ${requestId}\n`,
    ]);
    await eventually(() => server.logs.some((line) => line.requestId === requestId));
  });

  test.each([0, 2 * MIB])('streams an object of %i bytes', async (size) => {
    const [stream, copy] = [newPath(), newPath()];
    await outputOf(run(['encode-stream', fileOf(object.subarray(0, size)), stream]));
    await outputOf(run(['decode-stream', stream, copy]));
    expect(same(fs.readFileSync(copy), object.subarray(0, size))).toBe(true);
  });

  test('repairs the wanted shard of a stream, and reports damage while it decodes', async () => {
    const whole = await streamOf(object);
    const [repairs, copy] = [newPath(), newPath()];
    await outputOf(run(['repair-stream', streamFile(lessShards(whole, 3, 9)), repairs]));
    const rebuilt = readMessages(repairs, RepairStreamResponse).map(({ repair }, i) =>
      repair.shards.map(({ data }) => same(data, whole[i].stripe.shards[3].data)),
    );
    expect(rebuilt).toEqual(whole.map(() => [true]));

    whole[2].stripe.shards[5].data[0] ^= 1;
    expect(await outputOf(run(['decode-stream', streamFile(whole), copy]))).toBe('2 [5]\n');
    expect(same(fs.readFileSync(copy), object)).toBe(true);
  });

  test('repairs a stream from the parts in a plan, and decodes it', async () => {
    const whole = await streamOf(object, 'less:10+4');
    const plan = await client.planRepair({ code: 'less:10+4', lost: [3] });
    const inParts = whole.map(({ stripe, ...links }) => {
      const size = stripe.shardSize / plan.parts;
      const shards = plan.partReads.map(({ index, parts }) => {
        const pieces = parts.map((part) =>
          stripe.shards[index].data.subarray(part * size, (part + 1) * size),
        );
        return { index, parts, data: Buffer.concat(pieces), symbols: [] };
      });
      return { ...links, stripe: { ...stripe, shards } };
    });
    const [repairs, copy] = [newPath(), newPath()];
    await outputOf(run(['repair-stream', streamFile(inParts), repairs]));
    const rebuilt = readMessages(repairs, RepairStreamResponse).map(({ repair }, i) =>
      same(repair.shards[0].data, whole[i].stripe.shards[3].data),
    );
    expect(rebuilt).toEqual(whole.map(() => true));
    await outputOf(run(['decode-stream', streamFile(lessShards(whole, 0, 1, 6, 13)), copy]));
    expect(same(fs.readFileSync(copy), object)).toBe(true);
  });

  test.each([
    ['no last stripe', (messages) => messages.pop()],
    ['a wrong running checksum', (messages) => (messages[1].runningChecksum >>>= 1)],
    ['a wrong running seal', (messages) => (messages[1].runningSeal[0] ^= 1)],
  ])('fails a stream with %s', async (_, spoil) => {
    const messages = await streamOf(object.subarray(0, 2 * MIB + 1));
    spoil(messages);
    for (const command of ['decode-stream', 'repair-stream']) {
      expect(await run([command, streamFile(messages), newPath()])).toMatchObject({
        exit: 3,
        stdout: expect.stringMatching(/^(INVALID_ARGUMENT|FAILED_PRECONDITION) \w+ \[] \[] \S+\n$/),
      });
    }
  });

  test("hands back its source's error, and never ends such an object", async () => {
    expect(await outputOf(run(['broken-source']))).toBe('the disk broke\n');
  });

  test('reads no further, and cancels the call, when its caller leaves a stream', async () => {
    const from = server.logs.length;
    const driver = await startDriver(language, ['leave'], plain);
    try {
      // The driver lives until its input ends, so it is not its exit that ends the call.
      const [mibRead] = await once(driver.stdout, 'data');
      expect(Number(mibRead)).toBeLessThan(128);
      await eventually(() => server.logs.slice(from).some(({ status }) => status === 'CANCELLED'));
    } finally {
      await outcomeOf(driver);
    }
  });

  test('keeps each failure of a batch to its own item', async () => {
    const { stripe } = await client.encode({ code, data: Buffer.from('two') });
    const helpful = listed(await helpfulFor(without(stripe, 0, 1, 2, 3, 4, 5, 6, 7)));
    expect((await outputOf(run(['batches']))).split('\n')).toEqual([
      ...['one', `FAILED_PRECONDITION NOT_ENOUGH_SHARDS ${helpful} [] `, 'three'],
      ...['[3]', 'NOT_ENOUGH_SHARDS', 'INVALID_ARGUMENT', ''],
    ]);
  });

  test('encodes, converts, verifies, repairs and decodes a stored object, and retries', async () => {
    const proxy = await startFaultyProxy(server, ['busy']);
    const output = await outputOf(run(['objects', store, language], { ADDRESS: proxy.address }));
    expect(output).toBe('[14 15] [3] [3]\n');
    expect(proxy.calls.slice(0, 3)).toEqual(['EncodeObject', 'EncodeObject', 'ConvertObject']);
    expect(same(fs.readFileSync(path.join(store, language, 'copy')), object)).toBe(true);
  });

  // grpcio's own retries lose a piece of the stream here.
  test('retries a call and a stream that a proxy resets', async () => {
    const faults = ['reset', 'cancel', 'busy'];
    const [first, second] = [await startFaultyProxy(server, faults), await startFaultyProxy(server, faults)];
    await expectRoundTrip(objectFile, { ADDRESS: first.address });
    expect(first.calls).toEqual([...Array(4).fill('Encode'), 'PlanRepair', 'Repair', 'Decode']);

    const stream = newPath();
    await outputOf(run(['encode-stream', objectFile, stream], { ADDRESS: second.address }));
    expect(second.calls).toEqual(Array(4).fill('EncodeStream'));
    expect(same(fs.readFileSync(stream), fs.readFileSync(streamFile(await streamOf(object))))).toBe(true);
  });

  test('gives up after the attempts of the policy, or at its time limit', async () => {
    const busy = await startFaultyProxy(server, Array(2 * maxAttempts).fill('busy'));
    const args = ['round-trip', smallFile, newPath()];
    expect(await run(args, { ADDRESS: busy.address })).toMatchObject({ stdout: 'UNAVAILABLE  [] [] \n' });
    expect(busy.calls).toHaveLength(maxAttempts);
    const silent = await startFaultyProxy(server, Array(maxAttempts).fill('silence'));
    expect(await run(args, { ADDRESS: silent.address, TIMEOUT: '1' })).toMatchObject({
      stdout: 'DEADLINE_EXCEEDED  [] [] \n',
    });
  });

  test('uses mutual TLS and a token on calls and streams, and trusts no other authority', async () => {
    const [authority, stranger] = [issue('authority'), issue('stranger')];
    const folderFor = (ca, own) => {
      const folder = newPath();
      Object.entries({ ca: ca.cert, cert: own.cert, key: own.key }).forEach(([name, pem]) =>
        fileOf(pem, path.join(folder, name)),
      );
      return folder;
    };
    const pem = folderFor(authority, issue('server', authority));
    const guarded = await serverWith([
      ...['--tls-cert', `${pem}/cert`, '--tls-key', `${pem}/key`, '--tls-client-ca', `${pem}/ca`],
      ...['--auth-token', 'secret'],
    ]);
    const own = issue('client', authority);
    const env = { ADDRESS: guarded.grpcAddress, TLS: folderFor(authority, own), TOKEN: 'secret' };
    await expectRoundTrip(smallFile, { ...env, ADDRESS: `${await deadAddress()},${guarded.grpcAddress}` });
    const args = ['encode-stream', smallFile, newPath()];
    await outputOf(run(args, env));
    expect((await run(args, { ...env, TOKEN: 'wrong' })).stdout).toMatch(/^UNAUTHENTICATED /);
    expect((await run(args, { ...env, TLS: folderFor(stranger, own) })).stdout).toMatch(/^UNAVAILABLE /);
  });

  test.each([
    [{ ADDRESS: '127.0.0.1:1,' }, 'address must be host:port'],
    [{ TOKEN: 'secret\n' }, 'token must be printable ASCII'],
  ])('refuses the setting %j before it connects', async (env, message) => {
    expect((await run(['batches'], { ...plain, ...env })).stderr).toContain(message);
  });
});

describe('a stream of 100 MB', () => {
  let large, largeFile;
  beforeAll(() => {
    // The block's length is no multiple of the stripe size, so no two stripes are alike.
    large = Buffer.alloc(100_000_000, object);
    largeFile = fileOf(large);
  });

  async function encode(language) {
    if (language === 'TypeScript') return streamOf(large);
    const file = newPath();
    await outputOf(runDriver(language, ['encode-stream', largeFile, file], plain));
    const messages = readMessages(file);
    fs.rmSync(file);
    return messages;
  }

  async function decode(language, file) {
    if (language === 'TypeScript') {
      const pieces = [];
      for await (const { data } of client.decodeStream(readMessages(file))) pieces.push(data);
      return Buffer.concat(pieces);
    }
    await outputOf(runDriver(language, ['decode-stream', file, `${file}.copy`], plain));
    return fs.readFileSync(`${file}.copy`);
  }

  describe.each(LANGUAGES)('that %s wrote', (writer) => {
    const damaged = memoized(async () => streamFile(lessShards(await encode(writer), 0, 1, 6, 14)));
    afterAll(async () =>
      [await damaged(), `${await damaged()}.copy`].forEach((file) => fs.rmSync(file, { force: true })),
    );

    test.each(LANGUAGES.filter((reader) => reader !== writer))(
      'is read by %s, less four shards',
      async (reader) => {
        expect(same(await decode(reader, await damaged()), large)).toBe(true);
      },
    );
  });
});
