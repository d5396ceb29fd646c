/** The example programs, and grpcurl doing the same. */
import fs from 'node:fs';
import path from 'node:path';
import { createFileRegistry, fromBinary, fromJson, toBinary, toJson } from '@bufbuild/protobuf';
import { FileDescriptorSetSchema } from '@bufbuild/protobuf/wkt';
import api from '../../../dist/gen/api.json';
import { Stripe } from '../../../src/gen/lrcd/v1/stripe';
import { code, same, serverWith } from '../../server/helpers';
import { seeded } from '../../support/random';
import {
  blockUnder,
  built,
  homeOf,
  LANGUAGES,
  memoized,
  newPath,
  outputOf,
  runClient,
  shell,
} from '../programs';
import { deadAddress, startRelay } from '../relay';

const STRIPE = createFileRegistry(fromJson(FileDescriptorSetSchema, api)).getMessage('lrcd.v1.Stripe');
/** Shard 3 of the first needs one range of each helper, and of the second several. */
const WITH_PARTS = ['less:10+4', 'clay:6+3'];
const N = 15;
const ALL = [...Array(N).keys()];
const TOO_MANY = ALL.slice(0, 8);
/** Past gRPC's default limit of 4 MiB, and no multiple of k. */
const object = seeded(8).bytes((5 << 20) + 3);

const objectFile = newPath();
const manifestPath = (folder) => path.join(folder, 'manifest');
const shardPath = (folder, index) => path.join(folder, `disk-${index}`, 'shard');

let server, guarded, address, expected;
beforeAll(async () => {
  fs.writeFileSync(objectFile, object);
  [server, guarded] = await Promise.all([serverWith(), serverWith(['--auth-token', 'secret'])]);
  address = server.grpcAddress;
  expected = (await server.call('encode', { code, data: object })).stripe;
});

function grpcurl(method, request) {
  const args = ['-plaintext', '-format-error', '-max-msg-sz', String(64 << 20), '-d', '@', address];
  return shell('grpcurl "$@"', {
    args: [...args, `lrcd.v1.CodingService/${method}`],
    input: JSON.stringify(request),
  });
}

async function askGrpcurl(method, request) {
  return JSON.parse(await outputOf(grpcurl(method, request)));
}

function writeJsonShards(folder, shards) {
  for (const { index, data } of shards) {
    fs.mkdirSync(path.dirname(shardPath(folder, index)), { recursive: true });
    fs.writeFileSync(shardPath(folder, index), data, 'base64');
  }
}

function readJsonStripe(folder, indices) {
  const shards = indices.map((index) => ({
    index,
    data: fs.readFileSync(shardPath(folder, index), 'base64'),
  }));
  return { ...toJson(STRIPE, fromBinary(STRIPE, fs.readFileSync(manifestPath(folder)))), shards };
}

/** The examples' three commands, done with grpcurl. */
const WITH_GRPCURL = {
  async store(name, file, folder) {
    const { stripe } = await askGrpcurl('Encode', { code: name, data: fs.readFileSync(file, 'base64') });
    writeJsonShards(folder, stripe.shards);
    fs.writeFileSync(manifestPath(folder), toBinary(STRIPE, fromJson(STRIPE, { ...stripe, shards: [] })));
  },
  async repair(folder) {
    const lost = ALL.filter((index) => !fs.existsSync(shardPath(folder, index)));
    const { read } = await askGrpcurl('PlanRepair', { code, lost });
    writeJsonShards(
      folder,
      (await askGrpcurl('Repair', { stripe: readJsonStripe(folder, read), want: lost })).shards,
    );
  },
  async decode(folder, file) {
    const present = ALL.filter((index) => fs.existsSync(shardPath(folder, index)));
    fs.writeFileSync(
      file,
      (await askGrpcurl('Decode', { stripe: readJsonStripe(folder, present) })).data,
      'base64',
    );
  },
};

function perform(caller, command, ...args) {
  if (caller === 'grpcurl') return WITH_GRPCURL[command](...args);
  return outputOf(runClient(caller, [address, command, ...args]));
}

const storedBy = memoized(async (caller) => {
  const folder = newPath();
  await perform(caller, 'store', code, objectFile, folder);
  expectWhole(folder);
  return folder;
});

/** A copy of what `caller` stored, less some disks. */
async function damaged(caller, lost) {
  const folder = newPath();
  fs.cpSync(await storedBy(caller), folder, { recursive: true });
  for (const index of lost) fs.rmSync(path.dirname(shardPath(folder, index)), { recursive: true });
  return folder;
}

function corrupt(folder, index) {
  const bytes = fs.readFileSync(shardPath(folder, index));
  bytes[1000] ^= 1;
  fs.writeFileSync(shardPath(folder, index), bytes);
}

/** Every shard is right, the manifest has every field, and no partial file is left. */
function expectWhole(folder) {
  const manifest = Stripe.encode({ ...expected, shards: [] }).finish();
  expect(same(fs.readFileSync(manifestPath(folder)), manifest)).toBe(true);
  expect(ALL.filter((i) => !same(fs.readFileSync(shardPath(folder, i)), expected.shards[i].data))).toEqual(
    [],
  );
  expect(fs.readdirSync(folder, { recursive: true })).toHaveLength(2 * N + 1);
}

const planFor = async (lost) => (await server.call('planRepair', { code, lost })).read;
const errorFor = async (lost) => (await server.post('/v1/plan-repair', { code, lost })).json.error;

/** Repairs while these shards fail to open. */
function repairWithout(language, folder, unreadable) {
  const wrapper = ['strace', '-f', '--seccomp-bpf', '-o', newPath()];
  wrapper.push(...unreadable.flatMap((index) => ['-P', shardPath(folder, index)]));
  wrapper.push('-e', 'trace=/^open', '-e', 'inject=/^open:error=EIO');
  return runClient(language, [address, 'repair', folder], { wrapper });
}

describe.each(LANGUAGES)('the %s example', (language) => {
  beforeAll(() => built(language), 1_800_000);

  test('runs the session in the README', async () => {
    const session = shell((await built(language)) + blockUnder('Session'), {
      cwd: homeOf(language),
      env: { address, TMPDIR: path.dirname(objectFile) },
    });
    const helpers = (await planFor([3])).join(' ');
    expect(await outputOf(session)).toMatch(
      new RegExp(`^stored 15 shards\nread ${helpers}\nrebuilt 3\ndecoded \\d+ bytes\n$`),
    );
  });

  test('opens only the planned shards, and never writes one in place', async () => {
    const folder = await damaged(language, [3]);
    const trace = newPath();
    const wrapper = ['strace', '-f', '--seccomp-bpf', '-e', 'trace=/^open', '-o', trace];
    await outputOf(runClient(language, [address, 'repair', folder], { wrapper }));
    const opened = [...fs.readFileSync(trace, 'utf8').matchAll(/disk-(\d+)\/shard"/g)].map(
      ([, index]) => +index,
    );
    expect(opened.sort((a, b) => a - b)).toEqual(await planFor([3]));
    expect(opened).toHaveLength(4);
    expectWhole(folder);
  });

  test('decodes past a short and a corrupt shard, and plans again when that one is a helper', async () => {
    const folder = await damaged(language, []);
    const [helper] = await planFor([3]);
    fs.truncateSync(shardPath(folder, 3), 10);
    corrupt(folder, helper);
    const copy = newPath();
    expect(await perform(language, 'decode', folder, copy)).toBe(
      `corrupt ${helper}\ndecoded ${object.length} bytes\n`,
    );
    expect(same(fs.readFileSync(copy), object)).toBe(true);
    expect(await perform(language, 'repair', folder)).toMatch(
      new RegExp(
        `^read [\\d ]+\nrebuilt 3\nread ${(await planFor([helper])).join(' ')}\nrebuilt ${helper}\n$`,
      ),
    );
    expectWhole(folder);
  });

  test('plans again when a helper cannot be read, and does not write over it', async () => {
    const folder = await damaged(language, [3]);
    const [helper] = await planFor([3]);
    const output = await outputOf(repairWithout(language, folder, [helper]));
    const { read } = await server.call('planRepair', { code, lost: [helper, 3], want: [3] });
    expect(output).toBe(`read ${read.join(' ')}\nrebuilt 3\n`);
    expectWhole(folder);
  });

  test("gives the reader's error, and does not call the object lost, when too many cannot be read", async () => {
    const { exit, stderr } = await repairWithout(language, await damaged(language, [3]), ALL.slice(0, 10));
    expect([exit, stderr]).toEqual([1, expect.stringMatching(/input\/output error|i\/o error/i)]);
  });

  describe.each(WITH_PARTS)('with %s', (name) => {
    const stored = memoized(async () => {
      const folder = newPath();
      await perform(language, 'store', name, objectFile, folder);
      const { shards } = (await server.call('encode', { code: name, data: object })).stripe;
      const plan = await server.call('planRepair', { code: name, lost: [3] });
      return { folder, shards, plan, partSize: shards[0].data.length / plan.parts };
    });
    /** Loses shard 3, and flips a bit in each part that `isSpoiled` chooses. */
    async function spoiled(isSpoiled) {
      const { folder: original, shards, plan, partSize } = await stored();
      const folder = newPath();
      fs.cpSync(original, folder, { recursive: true });
      for (const { index, data } of shards) {
        const bytes = Buffer.from(data);
        for (let part = 0; part < plan.parts; part++) if (isSpoiled(index, part)) bytes[part * partSize] ^= 1;
        if (!same(bytes, data)) fs.writeFileSync(shardPath(folder, index), bytes);
      }
      fs.rmSync(shardPath(folder, 3));
      return folder;
    }

    test('repairs from the parts in the plan alone', async () => {
      const { shards, plan } = await stored();
      expect(plan.cost).toBeLessThan(plan.read.length);
      const isPlanned = (shard, part) =>
        plan.partReads.some(({ index, parts }) => index === shard && parts.includes(part));
      const folder = await spoiled((shard, part) => !isPlanned(shard, part));
      expect(await perform(language, 'repair', folder)).toBe(`read ${plan.read.join(' ')}\nrebuilt 3\n`);
      expect(same(fs.readFileSync(shardPath(folder, 3)), shards[3].data)).toBe(true);
    });

    test('decodes past a damaged part, and finds its shard by reading whole ones', async () => {
      const { shards, plan } = await stored();
      const { index, parts } = plan.partReads.find(({ parts }) => parts.length < plan.parts);
      const folder = await spoiled((shard, part) => shard === index && part === parts[0]);
      const copy = newPath();
      await perform(language, 'decode', folder, copy);
      expect(same(fs.readFileSync(copy), object)).toBe(true);
      expect((await perform(language, 'repair', folder)).match(/rebuilt.*/g)).toEqual([
        'rebuilt 3',
        `rebuilt ${index}`,
      ]);
      expect(
        shards.filter(({ index, data }) => !same(fs.readFileSync(shardPath(folder, index)), data)),
      ).toHaveLength(0);
    });
  });

  test('prints a structured error when too much is lost', async () => {
    const { message, details } = await errorFor(TOO_MANY);
    const facts = Object.entries(details[0].metadata).map(([key, value]) => `  ${key}=${value}\n`);
    expect(await runClient(language, [address, 'repair', await damaged(language, TOO_MANY)])).toEqual({
      exit: 1,
      stdout: '',
      stderr: `FAILED_PRECONDITION: ${message}\nreason: NOT_ENOUGH_SHARDS\n${facts.sort().join('')}`,
    });
  });

  test('refuses to store over an object', async () => {
    const folder = await damaged(language, []);
    const { exit, stderr } = await runClient(language, [address, 'store', code, __filename, folder]);
    expect([exit, stderr]).toEqual([1, expect.stringContaining('already holds an object')]);
    expectWhole(folder);
  });

  test('sends its token, and stores an empty file', async () => {
    const [empty, folder, copy] = [newPath(), newPath(), newPath()];
    fs.writeFileSync(empty, '');
    const store = [guarded.grpcAddress, 'store', code, empty, folder];
    expect(await runClient(language, store)).toMatchObject({
      exit: 1,
      stderr: expect.stringMatching(/^UNAUTHENTICATED: /),
    });
    await outputOf(runClient(language, store, { env: { LRCD_AUTH_TOKEN: 'secret' } }));
    await perform(language, 'decode', folder, copy);
    expect(fs.readFileSync(copy)).toHaveLength(0);
  });

  test('retries a large request while the server is busy', async () => {
    const relay = await startRelay(server, 2);
    const folder = newPath();
    await outputOf(runClient(language, [relay.address, 'store', code, objectFile, folder]));
    expect(relay.calls).toEqual(['encode', 'encode', 'encode']);
    expectWhole(folder);
  });

  test('passes over a dead server and spreads its calls over two live ones', async () => {
    // The refusals leave time for both connections to open, and a client that kept to one would finish there.
    const relays = [await startRelay(server, 2), await startRelay(server, 2)];
    const addresses = [await deadAddress(), ...relays.map((relay) => relay.address)];
    const folder = await damaged(language, [3]);
    await outputOf(runClient(language, [addresses.join(), 'repair', folder]));
    for (const { calls } of relays) expect(calls).not.toEqual([]);
    expectWhole(folder);
  });
});

describe('grpcurl alone', () => {
  test('runs the commands in the README', async () => {
    const output = await outputOf(shell(blockUnder('grpcurl'), { env: { address } }));
    expect(output).toContain('lrcd.v1.CodingService.EncodeStream\n');
    expect(JSON.parse(output.slice(output.indexOf('{'))).read).toEqual(await planFor([3]));
  });

  test('prints a structured error', async () => {
    const { message, details } = await errorFor(TOO_MANY);
    const { stdout, stderr } = await grpcurl('PlanRepair', { code, lost: TOO_MANY });
    expect(JSON.parse(stdout + stderr)).toEqual({ code: 9, message, details });
  });
});

const CALLERS = [...LANGUAGES, 'grpcurl'];
const PAIRS = CALLERS.flatMap((reader) =>
  CALLERS.filter((other) => other !== reader).map((writer) => [reader, writer]),
);

test.each(PAIRS)('%s decodes and repairs what %s stored', async (reader, writer) => {
  const folder = await damaged(writer, [0, 1, 6, 14]);
  const copy = newPath();
  await perform(reader, 'decode', folder, copy);
  expect(same(fs.readFileSync(copy), object)).toBe(true);
  await perform(reader, 'repair', folder);
  expectWhole(folder);
});
