import fc from 'fast-check';
import { range } from '../../src/algebra/integers';
import { constructCode } from '../../src/families/construct';
import { families } from '../../src/families/registry';
import { Codec, createCodec } from '../../src/stripe/codec';
import { overheadOf } from '../../src/stripe/layout';
import { oracle } from '../support/brute-force';
import { seeded } from '../support/random';
import { contents, hex, keeping, losing, unchecked } from '../support/stripes';

const FIELDS = [13, 16, 27, 128, 256, 257, 1024, 65521, 65536].map((q) => `lrc:q=${q},n=12,k=6,r=3`);
const TINY_FIELDS = ['lrc:q=2,n=2,k=1,r=1', 'reedSolomon:q=3,n=3,k=2', 'reedSolomon:q=4,n=4,k=2'];

describe.each([...FIELDS, ...TINY_FIELDS, ...families.map((family) => family.example)])('%s', (name) => {
  const codec = new Codec(constructCode(name));
  const { n, k, distance, field } = codec.code;

  test('any object survives any losses below the distance', async () => {
    const object = fc
      .tuple(fc.uint8Array({ maxLength: 300, size: 'max' }), fc.nat(20))
      .map(([bytes, zeros]) => Buffer.concat([bytes, Buffer.alloc(zeros)]));
    const losses = fc.shuffledSubarray(range(n), { maxLength: distance.lower - 1 });
    const property = fc.asyncProperty(object, losses, fc.boolean(), async (data, lost, hasChecksums) => {
      const stripe = await codec.encode(data);
      const left = losing(hasChecksums ? stripe : unchecked(stripe), lost);
      expect(hex((await codec.decode(left)).data)).toBe(hex(data));
      const repair = await codec.repair(left);
      expect(contents(repair.shards)).toEqual(contents(keeping(stripe, lost).shards));
      expect(repair).toMatchObject({ corrupt: [], verified: hasChecksums });
    });
    const examples = [0, 1, k - 1, k, k + 1].map((length) => [
      Buffer.alloc(length, 255),
      range(distance.lower - 1),
      true,
    ]);
    await fc.assert(property, { seed: 7, numRuns: 15, examples });
  });

  test('field symbols encode as the generator matrix says, and repair', async () => {
    const word = oracle(codec.code).randomWord(seeded(3));
    const { parts } = codec.code;
    const message = word.slice(0, k * parts);
    const stripe = await codec.encode({ symbols: message });
    expect(stripe.shards.flatMap((shard) => shard.symbols)).toEqual(word);
    const left = losing(stripe, range(distance.lower - 1));
    expect((await codec.repair(left)).shards.flatMap((shard) => shard.symbols)).toEqual(
      word.slice(0, (distance.lower - 1) * parts),
    );
    expect((await codec.decode(unchecked(left))).symbols).toEqual(message);
    await expect(codec.encode({ symbols: message.with(0, field.q) })).rejects.toThrow('symbols[0] must be');
  });

  test('the overhead is what a large object really takes', async () => {
    const length = 400 * k;
    const { shardSize } = await codec.encode(Buffer.alloc(length));
    expect((n * shardSize) / length / overheadOf(codec.code)).toBeCloseTo(1, 1);
  });
});

describe('lrc:n=15,k=8,r=4', () => {
  const codec = createCodec('lrc:n=15,k=8,r=4');
  const data = seeded(1).bytes(1001);

  test('the data shards are the object, then zeros, even in recycled memory', async () => {
    const allocate = jest.spyOn(Buffer, 'allocUnsafe').mockImplementation((size) => Buffer.alloc(size, 0xaa));
    const stripe = await codec.encode(data);
    expect(allocate).toHaveBeenCalled();
    allocate.mockRestore();
    const joined = Buffer.concat(stripe.shards.slice(0, 8).map((shard) => shard.data));
    expect(hex(joined)).toBe(hex(data) + '00'.repeat(7));
  });

  test('parityOnly and dataShards give the same parities and checksums', async () => {
    const whole = await codec.encode(data);
    const dataShards = whole.shards.slice(0, 8).map((shard) => shard.data);
    for (const input of [{ data }, { dataShards }]) {
      const stripe = await codec.encode({ ...input, parityOnly: true });
      expect(contents(stripe.shards)).toEqual(contents(whole.shards.slice(8)));
      expect(stripe.checksums).toEqual(whole.checksums);
    }
  });

  test('four helpers are enough for one shard', async () => {
    const stripe = await codec.encode(data);
    const { read } = codec.planRepair([3]);
    const repair = await codec.repair(keeping(stripe, read), { want: [3] });
    expect(repair).toMatchObject({ read: [0, 1, 2, 8], level: 1, global: false, verified: true });
    expect(contents(repair.shards)).toEqual(contents([stripe.shards[3]]));
  });

  test('encodeInto and repairInto work in place', async () => {
    const expected = (await codec.encode(data)).shards.map((shard) => hex(shard.data));
    const shards = expected.map((text, i) => (i < 8 ? Buffer.from(text, 'hex') : Buffer.alloc(126, 9)));
    codec.encodeInto(shards);
    expect(shards.map(hex)).toEqual(expected);
    for (const index of [9, 0, 1]) shards[index].fill(7);
    expect(codec.repairInto(shards, [9, 0, 1]).global).toBe(true);
    expect(shards.map(hex)).toEqual(expected);
  });
});

test.each(['lrc:n=15,k=8,r=4', 'lrc:q=19,n=15,k=8,r=4', 'lrc:q=65536,n=15,k=8,r=4'])(
  '%s decodes any range',
  async (name) => {
    const codec = createCodec(name);
    const random = seeded(5);
    const data = random.bytes(333);
    const stripe = await codec.encode(data);
    for (let trial = 0; trial < 100; trial++) {
      const offset = random.int(0, 333);
      const length = trial % 5 === 0 ? undefined : random.int(0, 333 - offset);
      const reply = await codec.decode(losing(stripe, random.sample(range(15), 3)), { offset, length });
      expect(hex(reply.data)).toBe(hex(data.subarray(offset, length === undefined ? 333 : offset + length)));
    }
    for (const enough of [[1], [0, 2, 3, 8]]) {
      const reply = await codec.decode(keeping(stripe, enough), { offset: 50, length: 20 });
      expect(hex(reply.data)).toBe(hex(data.subarray(50, 70)));
    }
  },
);
