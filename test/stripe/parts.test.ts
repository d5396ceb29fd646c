import { planRepair } from '../../src/advice/questions';
import { range } from '../../src/algebra/integers';
import { createCodec } from '../../src/stripe/codec';
import { Engine } from '../../src/stripe/engine';
import { Manifest } from '../../src/stripe/manifest';
import { seeded } from '../support/random';
import { contents, flipping, inParts, keeping, losing, unchecked, unsealed } from '../support/stripes';

const PYRAMID = 'pyramid:k=6,localGroups=2,globalParities=3';
const COUPLED = `${PYRAMID},coupled=true`;
const failure = (reason) => expect.objectContaining({ reason });

describe.each([
  'less:10+4',
  'less:k=6,m=4,parts=3',
  'clay:4+4',
  'clay:k=5,m=4,d=6',
  COUPLED,
  COUPLED.replace(':', ':q=257,'),
])('%s', (name) => {
  const codec = createCodec(name);
  const { n, k, parts } = codec.code;
  const data = seeded(n).bytes(5003);
  let stripe;
  beforeAll(async () => (stripe = await codec.encode(data)));
  const planned = (lost, want = lost) => inParts(stripe, codec.planRepair(lost, want).partReads, parts);

  test('just the planned parts rebuild each shard, also with a second one lost', async () => {
    for (const lost of range(n).flatMap((shard) => [
      [shard],
      [shard, (shard + 1) % n],
      [shard, (shard + 5) % n],
    ])) {
      const want = lost.slice(0, 1);
      const result = await codec.repair(planned(lost, want), { want });
      expect(contents(result.shards)).toEqual(contents(keeping(stripe, want).shards));
      expect(result.verified).toBe(true);
    }
  });

  test('a wrong part is noticed, and the whole shards that are named settle it', async () => {
    const want = [n - 1];
    const { index, parts: read } = codec.planRepair(want).partReads[0];
    const damaged = flipping(stripe, [index], (read[0] * stripe.shardSize) / parts);
    const sent = inParts(damaged, codec.planRepair(want).partReads, parts);
    const error = await codec.repair(sent, { want }).catch((thrown) => thrown);
    expect(error).toEqual(failure('CHECKSUM_MISMATCH'));
    const helpful = error.metadata.helpful.split(',').map(Number);
    const shards = [...losing(sent, helpful).shards, ...keeping(damaged, helpful).shards];
    const result = await codec.repair({ ...stripe, shards }, { want });
    expect([result.corrupt, contents(result.shards)]).toEqual([[index], contents(stripe.shards.slice(-1))]);
  });

  test('without a seal, a repair from parts is not called verified', async () => {
    for (const strip of [unsealed, unchecked]) {
      const result = await codec.repair(strip(planned([n - 1])), { want: [n - 1] });
      expect([result.verified, contents(result.shards)]).toEqual([false, contents(stripe.shards.slice(-1))]);
    }
  });

  test('a range of a lost shard is decoded from the planned parts', async () => {
    const { data: bytes } = await codec.decode(planned([0]), { offset: 3, length: 200 });
    expect(data.subarray(3, 203).equals(bytes)).toBe(true);
  });

  test('damage in any part is located from the parity checks alone', async () => {
    const random = seeded(k);
    for (const count of [1, 2, 2]) {
      const wrong = random.sample(range(n), count).sort((a, b) => a - b);
      const damaged = unchecked(flipping(stripe, wrong, random.int(0, stripe.shardSize - 1) & ~1));
      expect(await codec.verify(damaged)).toMatchObject({
        consistent: false,
        corrupt: wrong,
        recoverable: true,
      });
      expect(data.equals((await codec.decode(damaged)).data)).toBe(true);
    }
  });

  test('an overwrite gives what encoding afresh does, and needs whole shards', async () => {
    const updates = [{ index: 1, data: Buffer.from([1, 0, 2, 0]) }];
    const result = await codec.update(stripe, { updates, offset: 10 });
    const dataShards = stripe.shards.slice(0, k).map((shard) => Buffer.from(shard.data));
    updates[0].data.copy(dataShards[1], 10);
    const fresh = await codec.encode({ dataShards });
    expect(result.stripe.checksums).toEqual(fresh.checksums);
    const ranges = stripe.shards.map(({ index, data }) => ({ index, data: data.subarray(10, 14) }));
    await expect(
      codec.update({ ...unchecked(stripe), shards: ranges }, { updates, offset: 10 }),
    ).rejects.toEqual(failure('WHOLE_SHARDS_NEEDED'));
  });

  test('buffers in place need only the planned parts', async () => {
    const size = stripe.shardSize / parts;
    const shards = range(n).map(() => Buffer.alloc(stripe.shardSize));
    for (const { index, parts: read } of codec.planRepair([n - 1]).partReads) {
      for (const t of read) {
        shards[index].set(stripe.shards[index].data.subarray(t * size, (t + 1) * size), t * size);
      }
    }
    codec.bindRepair(shards, [n - 1])();
    expect(shards[n - 1].equals(stripe.shards[n - 1].data)).toBe(true);
    range(k).forEach((index) => shards[index].set(stripe.shards[index].data));
    expect(await codec.encodeIntoWithChecksums(shards)).toEqual(stripe.checksums);
    expect(() => codec.encodeInto(shards.map((shard) => shard.subarray(2)))).toThrow(
      failure('INDIVISIBLE_SHARD_SIZE'),
    );
  });

  test("the plan's steps, combined zone by zone, give the shard", async () => {
    const size = stripe.shardSize / parts;
    const partAt = (at) =>
      stripe.shards[Math.floor(at / parts)].data.subarray((at % parts) * size).subarray(0, size);
    const plan = planRepair({ code: name, lost: [n - 1], zones: range(n).map((shard) => `z${shard % 3}`) });
    const read = plan.partReads.flatMap(({ index, parts: held }) => held.map((t) => index * parts + t));
    expect(plan.cost).toBeCloseTo(read.length / parts);
    expect(plan.steps.map(({ target }) => target)).toEqual(range((n - 1) * parts, n * parts));
    for (const { target } of plan.steps) {
      const sums = [];
      for (const { zone, step } of plan.partialSums.parts.filter((each) => each.step.target === target)) {
        expect(
          step.sources.filter((at) => !read.includes(at) || `z${Math.floor(at / parts) % 3}` !== zone),
        ).toEqual([]);
        sums.push(
          await codec.combine(
            step.sources.map((at) => ({ data: partAt(at) })),
            step.coefficients,
          ),
        );
      }
      expect(Buffer.compare((await codec.combine(sums)).data, partAt(target))).toBe(0);
    }
  });
});

describe('less:10+4', () => {
  const codec = createCodec('less:10+4');
  const data = seeded(1).bytes(4000);
  const { partReads } = codec.planRepair([0]);
  let stripe, sent;
  beforeAll(async () => {
    stripe = await codec.encode(data);
    sent = inParts(stripe, partReads, 4);
  });
  const changing = (change) => ({ ...sent, shards: sent.shards.with(5, { ...sent.shards[5], ...change }) });

  test('shards that come in parts are not missing, and give the size by themselves', async () => {
    const result = await codec.repair({ shards: sent.shards.toReversed() });
    expect([contents(result.shards), result.partReads]).toEqual([
      contents(stripe.shards.slice(0, 1)),
      partReads,
    ]);
  });

  test.each([
    [{ parts: [4] }, 'BAD_PARTS'],
    [{ parts: [0, 0] }, 'BAD_PARTS'],
    [{ parts: [1, 0] }, 'BAD_PARTS'],
    [{ parts: 'all' }, 'BAD_INPUT'],
    [{ parts: [0, 1] }, 'UNEQUAL_SHARD_SIZES'],
    [{ parts: [] }, 'UNEQUAL_SHARD_SIZES'],
    [{ parts: [1] }, 'NOT_ENOUGH_SHARDS'],
  ])('a shard with %j is refused', async (change, reason) => {
    await expect(codec.repair(changing(change))).rejects.toEqual(failure(reason));
  });

  test('the calls that need whole shards say so, and so do sizes that cannot be cut', async () => {
    const update = { updates: [stripe.shards[1]] };
    for (const call of [codec.verify(sent), codec.update(sent, update), codec.convert(sent, codec)]) {
      await expect(call).rejects.toEqual(failure('WHOLE_SHARDS_NEEDED'));
    }
    const dataShards = range(10).map(() => Buffer.alloc(6));
    await expect(codec.encode({ dataShards })).rejects.toEqual(failure('INDIVISIBLE_SHARD_SIZE'));
    await expect(codec.verify({ shards: [{ index: 0, data: dataShards[0] }] })).rejects.toEqual(
      failure('INDIVISIBLE_SHARD_SIZE'),
    );
  });

  test('a stream is repaired from parts, with its seals or without', async () => {
    const frames = [];
    for await (const frame of codec.encodeStream(data, { stripeSize: 1501 })) frames.push(frame);
    for (const strip of [(same) => same, unsealed]) {
      const left = frames.map((frame) => ({ ...frame, stripe: strip(inParts(frame.stripe, partReads, 4)) }));
      const rebuilt = [];
      for await (const { shards } of codec.repairStream(left)) rebuilt.push(...shards);
      expect(contents(rebuilt)).toEqual(contents(frames.map((frame) => frame.stripe.shards[0])));
    }
  });

  /** An engine on a source that counts the shard sizes that it gives, and has junk in the parts that it does not. */
  function counted(stored, { givesParts = true, failing = [] } = {}) {
    const tally = { read: 0 };
    const source = {
      lacks: (index) => !stored.shards.some((shard) => shard.index === index),
      fetch(indices) {
        tally.read += indices.length;
        return indices.map((index) =>
          failing.includes(index) ? undefined : keeping(stored, [index]).shards[0].data,
        );
      },
      fetchParts: (reads) =>
        reads.map(({ index, parts }) => {
          const block = Buffer.alloc(400, 0xa5);
          for (const t of parts) {
            block.set(keeping(stored, [index]).shards[0].data.subarray(100 * t, 100 * t + 100), 100 * t);
          }
          tally.read += parts.length / 4;
          return failing.includes(index) ? undefined : block;
        }),
    };
    if (!givesParts) delete source.fetchParts;
    const manifest = new Manifest(codec.code, { size: 400, digests: Buffer.from(stripe.seal.digests) });
    return { tally, engine: new Engine(codec.programs, manifest, source, {}) };
  }

  test.each([
    ['gives parts', {}, [0], 4],
    ['gives only whole shards', { givesParts: false }, [0], 10],
    ['fails on a helper, without reading any part twice', { failing: [13] }, [0], 7.75],
    ['has given the rest of the data already', {}, range(10), 10],
  ])('a source that %s', async (_, options, want, read) => {
    const { engine, tally } = counted(losing(stripe, [0]), options);
    await engine.obtain(want);
    expect([Buffer.compare(engine.shards[0], stripe.shards[0].data), tally.read]).toEqual([0, read]);
  });

  test('a stale part, which passes the check of its source, is found among whole shards', async () => {
    const { engine } = counted(losing(flipping(stripe, [5]), [0]));
    await engine.rebuild([0]);
    expect([Buffer.compare(engine.shards[0], stripe.shards[0].data), [...engine.corrupt]]).toEqual([0, [5]]);
  });
});

describe('convert', () => {
  const DATA = range(6);
  const GLOBALS = [8, 9, 10];

  test.each([
    ['rs:6+3', 'less:6+3', DATA, DATA],
    ['rs:6+3', 'clay:6+3', DATA, DATA],
    ['less:6+4', 'clay:6+3', DATA, DATA],
    ['clay:6+2', 'lrc:n=10,k=6,r=4', DATA, DATA],
    ['rs:6+3', COUPLED, DATA, DATA],
    [PYRAMID, COUPLED, range(8), GLOBALS],
    [COUPLED, PYRAMID, range(8), GLOBALS],
    ['clay:6+3', 'ceph:plugin=clay,k=6,m=3', range(9), []],
    ['less:6+3', 'less:6+3', range(9), []],
  ])('%s to %s', async (old, fresh, kept, read) => {
    const [from, to] = [old, fresh].map((name) => createCodec(name));
    expect(from.planConvert(to)).toMatchObject({ kept, read });
    const data = seeded(5).bytes(6 * 16 * 27 - 2);
    const [stripe, expected] = [await from.encode(data), await to.encode(data)];
    for (const sent of [keeping(stripe, read), losing(stripe, [0, from.code.n - 1])]) {
      const result = await from.convert(sent, to);
      expect(contents(result.stripe.shards)).toEqual(contents(losing(expected, kept).shards));
      expect({ ...result.stripe, shards: [] }).toEqual({ ...expected, shards: [] });
    }
  });

  test.each([
    ['rs:6+3', 'less:6+3'],
    ['less:6+3', 'rs:6+3'],
    [PYRAMID, COUPLED],
  ])('%s to %s keeps nothing where the shard size changes', async (old, fresh) => {
    const [from, to] = [old, fresh].map((name) => createCodec(name));
    const data = seeded(6).bytes(601);
    const result = await from.convert(losing(await from.encode(data), [2]), to);
    expect([result.kept, contents(result.stripe.shards)]).toEqual([
      [],
      contents((await to.encode(data)).shards),
    ]);
  });
});
