/** The frames of a stream in careless storage. The right bytes are any one whole version, and never a mixture. */
import assert from 'node:assert/strict';
import { range } from '../../src/algebra/integers';
import { seeded } from '../support/random';
import { flipping, losing, replacing, unchecked, unsealed } from '../support/stripes';
import { CODES, CODES_WITH_PARTS, collect, KINDS, PAGE, same, unlessRefused } from './world';

const withStripe = (frames, at, change) =>
  frames.with(at, { ...frames[at], stripe: change(frames[at].stripe) });

/** Each returns the frames after it. Those in HARMLESS must not stop a decode, once. */
const ACCIDENTS = {
  lose: ({ frames, at, shard }) => withStripe(frames, at, (stripe) => losing(stripe, [shard])),
  flip: ({ frames, at, shard }) => withStripe(frames, at, (stripe) => flipping(stripe, [shard])),
  staleShard: ({ frames, at, shard, other }) =>
    withStripe(frames, at, (stripe) => replacing(stripe, [other.stripe.shards[shard]])),
  dropChecksums: ({ frames, at }) => withStripe(frames, at, unchecked),
  dropSeal: ({ frames, at }) => withStripe(frames, at, unsealed),
  staleStripe: ({ frames, at, other }) => withStripe(frames, at, () => other.stripe),
  bareStaleStripe: ({ frames, at, other }) => withStripe(frames, at, () => unchecked(unsealed(other.stripe))),
  staleFrame: ({ frames, at, other }) => frames.with(at, other),
  swap: ({ frames, at }) =>
    frames.with(at, { ...frames[0], sequence: at }).with(0, { ...frames[at], sequence: 0 }),
  cutShort: ({ frames, at }) => [...frames.slice(0, at), { ...frames[at], last: true }],
  length: ({ frames, at }) => withStripe(frames, at, (stripe) => ({ ...stripe, length: stripe.length - 1 })),
};
const HARMLESS = ['lose', 'flip', 'staleShard', 'dropChecksums', 'dropSeal'];

const linksOf = (frames) => ({
  runningChecksums: frames.map((frame) => frame.runningChecksum),
  runningSeals: frames.map((frame) => frame.runningSeal),
});

/** Overwrites one stripe, and checks that the result is what encoding the new object gives. */
async function overwrite(call, { frames }, next, at, k) {
  const { stripe } = frames[at];
  const updates = next.frames[at].stripe.shards.slice(0, k);
  const chain = { sequence: at, ...linksOf(frames.slice(at)) };
  const reply = await call('updateParity', { stripe, updates, chain });
  const expected = linksOf(next.frames.slice(at));
  assert.equal(reply.chain.runningChecksums.join(), expected.runningChecksums.join());
  assert(same(Buffer.concat(reply.chain.runningSeals), Buffer.concat(expected.runningSeals)), 'wrong seals');
}

export function streamModel(call) {
  return async (seed, tally, log) => {
    const random = seeded(seed);
    const [[codec], kind] = [random.pick([...CODES, ...CODES_WITH_PARTS]), random.pick(Object.keys(KINDS))];
    const { n, k, name } = codec.code;
    const [stripeSize, count] = [k * PAGE, random.int(2, 5)];
    const versionOf = async (data) => ({
      data,
      frames: await collect(codec.encodeStream(data, { stripeSize })),
    });
    const versions = [await versionOf(KINDS[kind](random, count * stripeSize))];
    log.push(`${count} stripes of ${kind} in ${name}`);
    for (let round = 0; round < 2; round++) {
      const [data, at] = [Buffer.from(versions[0].data), random.int(0, count - 1)];
      KINDS[kind](random, PAGE).copy(data, at * stripeSize + PAGE * random.int(0, k - 1));
      versions.unshift(await versionOf(data));
      await overwrite(call, versions[1], versions[0], at, k);
    }
    for (let round = 0; round < 4; round++) {
      let { frames } = versions[0];
      const accidents = range(random.int(1, 3)).map(() => random.pick(Object.keys(ACCIDENTS)));
      for (const accident of accidents) {
        const at = random.int(0, frames.length - 1);
        const other = random.pick(versions).frames[at];
        frames = ACCIDENTS[accident]({ frames, at, shard: random.int(0, n - 1), other });
        log.push(`${accident} ${at}`);
      }
      const data = await unlessRefused(call('decodeStream', frames));
      assert(!data || versions.some((version) => same(version.data, data)), 'the object is wrong');
      if (accidents.length === 1 && HARMLESS.includes(accidents[0])) {
        assert(data && same(data, versions[0].data), 'a harmless accident lost the object');
      }
      tally[data ? 'answered' : 'refused']++;
      log.push('restore');
    }
  };
}
