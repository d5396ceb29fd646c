/**
 * One stripe in careless storage. The model knows every version of the object, and which of them the stored manifest
 * was written for: that one's bytes are the right ones.
 */
import assert from 'node:assert/strict';
import { range } from '../../src/algebra/integers';
import { flipped, seeded } from '../support/random';
import { inParts, unsealed } from '../support/stripes';
import { CODES, CODES_WITH_PARTS, KINDS, PAGE, same, unlessRefused } from './world';

const STEPS = 14;

async function versionOf(codec, data) {
  const { shards, ...manifest } = await codec.encode(data);
  return { data, manifest, shards: shards.map((shard) => Buffer.from(shard.data)) };
}

const spelt = ({ code, length, checksums, seal }) =>
  JSON.stringify([code, length, checksums, seal && [seal.length, ...seal.digests, ...seal.hash]]);

class Storage {
  isEdited = false;

  constructor(call, random, codecs, kind, isSealed) {
    Object.assign(this, { call, random, codecs, kind, isSealed, ...codecs[0].code });
  }

  start(version, other) {
    this.versions = [version, other];
    this.shards = [...version.shards];
    this.storeManifest(version);
  }

  storeManifest(version) {
    this.version = version;
    this.manifest = this.isSealed ? version.manifest : unsealed(version.manifest);
    this.isEdited = false;
  }

  get stripe() {
    return { ...this.manifest, shards: this.shards.flatMap((data, index) => (data ? { index, data } : [])) };
  }

  get faults() {
    return this.shards.filter((shard, index) => !shard || !same(shard, this.version.shards[index])).length;
  }

  /** Whether a refusal would be a fault too. Without it, a program that refused everything would pass. */
  get mustAnswer() {
    if (!this.isSealed) {
      return !this.isEdited && 2 * this.faults < this.distance.lower && this.kind !== 'pages';
    }
    return !this.isEdited && this.faults < this.distance.lower;
  }

  /** Checksums alone cannot see every stale page, and then the reply must say that it is not verified. */
  believes(reply) {
    if (!reply || this.isSealed || this.kind !== 'pages') return Boolean(reply);
    // Two versions can even have all their checksums in common, and then either is the right one.
    const checksums = new Map(
      this.versions.map(({ data, manifest }) => [data.toString('hex'), manifest.checksums.join()]),
    );
    return reply.verified && new Set(checksums.values()).size === checksums.size;
  }

  some(most = 2) {
    return this.random.sample(range(this.n), this.random.int(1, most));
  }

  checkShards(shards, version = this.version) {
    for (const { index, data } of shards) {
      assert(same(data, version.shards[index]), `shard ${index} is wrong`);
    }
  }
}

const MANIFEST_EDITS = {
  checksum: ({ checksums }, { random, n }) => ({
    checksums: checksums.with(random.int(0, n - 1), random.int(0, 9)),
  }),
  length: ({ length }, { random }) => ({ length: Math.max(0, length + random.pick([-3, -1, 1, 3, 64])) }),
  code: (_, { codecs }) => ({ code: codecs[1].code.name }),
  digest: ({ seal }, { random }) => ({ seal: { ...seal, digests: flipped(random, seal.digests) } }),
  hash: ({ seal }, { random }) => ({ seal: { ...seal, hash: flipped(random, seal.hash) } }),
  sealedLength: ({ seal }) => ({ seal: { ...seal, length: seal.length + 2 } }),
};

const ACCIDENTS = {
  lose: (storage) => storage.some(3).forEach((index) => (storage.shards[index] = undefined)),
  flip({ shards, random, n }) {
    const index = random.int(0, n - 1);
    shards[index] &&= flipped(random, shards[index]);
  },
  swap({ shards, random, n }) {
    const [a, b] = random.sample(range(n), 2);
    [shards[a], shards[b]] = [shards[b], shards[a]];
  },
  stale(storage) {
    const { shards } = storage.random.pick(storage.versions);
    for (const index of storage.some()) storage.shards[index] = shards[index];
  },
  edit(storage) {
    // Only a seal covers the code and the length, and only a seal tells two damaged entries from an overwrite.
    if (!storage.isSealed && storage.isEdited) return undefined;
    const edit = storage.isSealed ? storage.random.pick(Object.keys(MANIFEST_EDITS)) : 'checksum';
    storage.manifest = { ...storage.manifest, ...MANIFEST_EDITS[edit](storage.manifest, storage) };
    storage.isEdited = true;
    return edit;
  },
};

/** A caller who fetches only the planned parts, of whatever is stored. */
async function repairFromParts(storage) {
  const { codecs, stripe, shards, parts, n, distance } = storage;
  const want = storage.some(1);
  const lost = range(n).filter((index) => !shards[index] || index === want[0]);
  if (lost.length >= distance.lower) return;
  const sent = inParts(stripe, codecs[0].planRepair(lost, want).partReads, parts);
  const reply = await unlessRefused(storage.call('repair', { stripe: sent, want }));
  if (storage.believes(reply)) storage.checkShards(reply.shards);
  assert(
    reply || storage.isEdited || storage.faults > shards.filter((shard) => !shard).length,
    'sound parts were refused',
  );
}

/** Each returns whether its call was answered. */
const CALLS = {
  async decode(storage) {
    const { call, random, stripe, version } = storage;
    const offset = random.int(0, version.data.length);
    const range = { offset, length: random.int(0, version.data.length - offset) };
    const part = await unlessRefused(call('decode', { stripe, range }));
    if (storage.believes(part)) {
      assert(same(part.data, version.data.subarray(offset, offset + range.length)), 'the range is wrong');
    }
    const whole = await unlessRefused(call('decode', { stripe }));
    if (storage.believes(whole)) assert(same(whole.data, version.data), 'the object is wrong');
    const verdict = await unlessRefused(call('verify', { stripe }));
    assert.equal(verdict?.recoverable ?? false, Boolean(whole), 'Verify and Decode disagree');
    if (verdict?.consistent && storage.believes(whole ?? {})) storage.checkShards(stripe.shards);
    return whole;
  },

  async repair(storage) {
    const want = storage.random.next() < 0.3 && storage.faults === 0 ? storage.some(1) : [];
    if (storage.parts > 1) await repairFromParts(storage);
    const reply = await unlessRefused(storage.call('repair', { stripe: storage.stripe, want }));
    if (!storage.believes(reply)) return Boolean(reply);
    storage.checkShards(reply.shards);
    // A kill loses the later writes.
    for (const { index, data } of reply.shards) if (storage.random.next() < 0.9) storage.shards[index] = data;
    return true;
  },

  async convert(storage) {
    const to = storage.codecs[1];
    const reply = await unlessRefused(storage.call('convert', { stripe: storage.stripe, to: to.code.name }));
    if (storage.believes(reply)) {
      storage.checkShards(reply.stripe.shards, await versionOf(to, storage.version.data));
    }
    return reply;
  },

  async update(storage) {
    const { random, version, k, kind } = storage;
    const data = Buffer.from(version.data);
    const start = PAGE * random.int(0, Math.floor(data.length / PAGE));
    KINDS[kind](random, PAGE).copy(data, start);
    const next = await versionOf(storage.codecs[0], data);
    const changed = range(k).filter((index) => !same(version.shards[index], next.shards[index]));
    const indices = changed.length > 0 ? changed : [0];
    const firstChange = (index) =>
      next.shards[index].findIndex((byte, i) => byte !== version.shards[index][i]);
    const offset = random.next() < 0.5 ? Math.max(0, Math.min(...indices.map(firstChange))) & ~1 : undefined;
    const updates = indices.map((index) => ({ index, data: next.shards[index].subarray(offset) }));
    const reply = await unlessRefused(
      storage.call('updateParity', { stripe: storage.stripe, updates, offset }),
    );
    if (!reply) return false;
    // Zeros are a stripe of every code, so nothing can show that their code name has been edited.
    if (reply.stripe.code !== storage.name) {
      assert(
        version.data.every((byte) => byte === 0),
        'updated under another code',
      );
      return false;
    }
    storage.checkShards(reply.stripe.shards, next);
    if (!storage.isEdited) {
      assert.equal(spelt(reply.stripe), spelt(storage.isSealed ? next.manifest : unsealed(next.manifest)));
    }
    storage.versions.push(next);
    const kept = random.pick([1, 1, 0.8, 0.4]);
    for (const { index, data } of reply.stripe.shards) if (random.next() < kept) storage.shards[index] = data;
    if (random.next() < kept) storage.storeManifest(next);
    return true;
  },
};

export function stripeModel(call, isSealed = true) {
  return async (seed, tally, log) => {
    const random = seeded(seed);
    const [codecs, kind] = [random.pick([...CODES, ...CODES_WITH_PARTS]), random.pick(Object.keys(KINDS))];
    const storage = new Storage(call, random, codecs, kind, isSealed);
    const length = kind === 'pages' ? storage.k * PAGE * random.int(1, 3) : random.int(0, 400);
    const make = () => versionOf(codecs[0], KINDS[kind](random, length));
    storage.start(await make(), await make());
    log.push(`${length} bytes of ${kind} in ${storage.name}`);
    for (let step = 0; step < STEPS; step++) {
      const accident = random.pick(Object.keys(ACCIDENTS));
      log.push(`${accident} ${ACCIDENTS[accident](storage) ?? ''}`.trim());
      const name = random.pick(['decode', 'decode', 'repair', 'repair', 'update', 'convert']);
      const { mustAnswer, faults, isEdited } = storage;
      log.push(name);
      const answer = await CALLS[name](storage);
      assert(answer || !mustAnswer || (name === 'update' && faults > 0), `refused with ${faults} faults`);
      if (faults > 0 || isEdited) tally[answer ? 'answered' : 'refused']++;
      // Someone restores from a backup, so that the later steps have something to get right.
      if (!answer && random.next() < 0.7) {
        storage.shards = [...storage.version.shards];
        storage.storeManifest(storage.version);
        log.push('restore');
      }
    }
  };
}
