/**
 * A vault's life: puts, gets, deletes, lists and heals by two replicas, with disks that fail, are unmounted and are
 * replaced. Damage stays within what the code survives, so nothing may ever be lost, and nothing deleted may come back.
 */
import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { range } from '../../../src/algebra/integers';
import { built } from '../../support/build';
import { flipped, seeded } from '../../support/random';
import { codecOf } from './editions';
import { same } from './facts';
import { intercepted } from './intercept';
import { folderOf, MISHAPS, OUTAGES } from './stage';

const { Objects, Sites, Stores } = built('objects/index.js');
const { Vault } = built('sites/vault/vault.js');
const { MARK_NAME, markBytes } = built('sites/vault/file.js');
const { stemOf } = built('sites/vault/names.js');

const STEPS = 20;
/** Each code with a number of places. */
const SHAPES = [
  ['rs:4+2', 6],
  ['rs:4+2', 6],
  ['rs:2+3', 5],
  ['rs:2+2', 4],
  ['rs:1+2', 3],
  ['rs:3+3', 3],
  ['less:k=4,m=2,parts=2', 6],
  ['lrc:n=9,k=4,r=2', 9],
];
const KEYS = ['a', 'a/b'];
const CONTENTS = [0, 40, 40, 300].map((length, i) => seeded(i).bytes(length));
const HASHES = new Map(CONTENTS.map((data) => [data, createHash('sha256').update(data).digest()]));
/** What a key holds when it holds no contents. */
const NOTHING = 'nothing';
const nameOf = (state) => (state === NOTHING ? state : `contents ${CONTENTS.indexOf(state)}`);

const CALLS = {
  put: (objects, { key, data }, options) =>
    objects.putObject({ shards: { object: `v/${key}` }, data }, options),
  delete: (objects, { key }, options) => objects.deleteObject({ shards: { object: `v/${key}` } }, options),
  list: (objects, _, options) => objects.listObjects({ vault: 'v' }, options),
  heal: (objects, { scrub, adopt }, options) => objects.healVault({ vault: 'v', scrub, adopt }, options),
  async get(objects, { key }, options) {
    const pieces = [];
    for await (const { data } of objects.getObject({ shards: { object: `v/${key}` } }, options)) {
      pieces.push(data);
    }
    return Buffer.concat(pieces);
  },
};

export function settingsOf(name, count, minSpare) {
  const { code } = codecOf(name);
  const places = range(count).map((i) => ({ location: `a${i}` }));
  const placement = range(code.n).map((shard) => shard % count);
  return { name: 'v', id: 'model', code: code.name, minSpare, places, placement };
}

export function mark(ground, settings) {
  const vault = new Vault(settings);
  settings.places.forEach(({ location }, i) =>
    ground.put(`${location}/${MARK_NAME}`, markBytes(vault.markOf(i))),
  );
}

/** One server, which remembers the places that were slow until it is killed. */
export function replica(settings) {
  let opened, current;
  return {
    restart: () => (opened = undefined),
    isWary: () => Boolean(opened?.failures.some(Boolean)),
    async perform(call, ground, around, signal) {
      current = around;
      const store = intercepted(ground.store, (step, work) => current(step, work));
      class VaultInStore extends Vault {
        place(place, traffic) {
          return store.place(`a${place}`, `m/a${place}`, traffic);
        }
      }
      const sites = new Sites(new Stores([]));
      sites.vaults.set('v', (opened ??= new VaultInStore(settings)));
      const options = { signal, codecOf: async (name) => codecOf(name) };
      return { reply: await CALLS[call.kind](new Objects(sites), call, options) };
    },
  };
}

export class VaultSession {
  /** By key: what a get gave last, and all that the answers so far allow it to hold. */
  keys = new Map(KEYS.map((key) => [key, { seen: NOTHING, allowed: new Set([NOTHING]) }]));
  /** By put and shard: the file as it was first written. */
  written = new Map();
  damaged = new WeakSet();
  /** The places whose disks were replaced, and wait to be adopted. */
  blank = [];
  /** Whether a heal has finished since the last accident. */
  isHealed = true;

  constructor(bench, random) {
    const [name, count] = random.pick(SHAPES);
    const { code } = codecOf(name);
    const places = range(count).map((i) => `a${i}`);
    this.settings = settingsOf(name, count, random.int(0, 1));
    Object.assign(this, bench, { random, code, places, replicas: [0, 1].map(() => replica(this.settings)) });
  }

  async run() {
    const { ground, random, settings } = this;
    ground.wipe();
    mark(ground, settings);
    this.log(`${settings.code} in ${this.places.length} places, minSpare ${settings.minSpare}`);
    for (let step = 0; step < STEPS && !this.isOver; step++) {
      if (random.next() < 0.25) this.damage();
      if (random.next() < 0.3) ground.clock.pass(random.pick([5e3, 2e5]));
      await this.step();
    }
  }

  /** The sound shard files of the put that has the most of them, if the key has contents. */
  shardsOf(key, data) {
    const puts = new Map();
    for (const [name, bytes] of this.ground.snapshot()) {
      const [, stem, shard] = /^a\d+\/(.*\()(\d+)\)$/.exec(name) ?? [];
      const id =
        stem === stemOf(key) &&
        !this.damaged.has(bytes) &&
        /([0-9a-f]{16}) a/.exec(bytes.toString('latin1'))?.[1];
      if (!id || !bytes.includes('LRCDSHRD')) continue;
      if (!this.written.has(id + shard)) this.written.set(id + shard, bytes);
      assert(same(bytes, this.written.get(id + shard)), `${name} was written with wrong bytes`);
      if (bytes.includes(HASHES.get(data))) {
        puts.set(id, [...(puts.get(id) ?? []), { name, shard: Number(shard) }]);
      }
    }
    return [...puts.values()].sort((a, b) => b.length - a.length)[0] ?? [];
  }

  damage() {
    const { ground, random, code } = this;
    if (!this.isHealed && [...this.keys.values()].some(({ seen }) => seen === NOTHING)) return;
    if ([...this.keys.values()].some(({ allowed }) => allowed.size > 1)) return;
    const [kind, place] = [random.pick(['lose', 'flip', 'flip', 'replace']), random.pick(this.places)];
    const held = [...ground.snapshot().keys()].filter((name) => folderOf(name) === place);
    const names =
      kind === 'replace' ? held : [random.pick(held.filter((name) => name.endsWith(')'))) ?? []].flat();
    const survives = ([key, { seen }]) =>
      seen === NOTHING ||
      code.n - this.shardsOf(key, seen).filter(({ name }) => !names.includes(name)).length <
        code.distance.lower;
    if (
      names.length === 0 ||
      ![...this.keys].every(survives) ||
      (kind === 'replace' && this.blank.length > 0)
    ) {
      return;
    }
    ground.cutPower(() => false);
    for (const name of names) {
      ground.put(name, kind === 'flip' ? flipped(random, ground.get(name)) : undefined);
      if (kind === 'flip') this.damaged.add(ground.get(name));
    }
    if (kind === 'replace') this.blank.push(this.places.indexOf(place));
    this.isHealed = false;
    this.log(`${kind} ${kind === 'replace' ? place : names}`);
  }

  randomCall(way, key) {
    const { random, code } = this;
    const kind = random.pick([
      'put',
      'put',
      'put',
      'put',
      'delete',
      'delete',
      'delete',
      'heal',
      'heal',
      'get',
      'get',
      'list',
    ]);
    const countsReads = random.next() < 0.3;
    const at = random.int(1, countsReads ? 8 * code.n : 2 * code.n + 2);
    const mishap = random.next() < 0.3 ? { kind: random.pick(MISHAPS), at, countsReads } : undefined;
    return {
      kind,
      way,
      key,
      mishap,
      data: random.pick(CONTENTS),
      scrub: random.next() < 0.7,
      adopt: [...this.blank],
    };
  }

  /** Takes a disk away and leaves its mount point. Returns the way to bring it back. */
  unmount(place) {
    const { ground } = this;
    const { files } = ground.store;
    const held = [...files].filter(([name]) => folderOf(name) === place);
    for (const [name] of held) files.delete(name);
    return () => {
      assert(
        ![...files.keys()].some((name) => folderOf(name) === place),
        `${place} was written to while unmounted`,
      );
      for (const [name, entry] of held) files.set(name, entry);
    };
  }

  async step() {
    const { random, ground, places } = this;
    const key = random.pick(KEYS);
    const calls = random
      .sample(this.replicas, random.pick([1, 1, 2]))
      .map((way) => this.randomCall(way, key));
    const failing = random.sample(places, random.pick([0, 0, 0, 0, 1, 1, 2, 3]));
    const isAdopting = this.blank.length > 0;
    const states = [...Object.keys(OUTAGES), 'unplugged', ...(isAdopting ? [] : ['unmounted', 'unmounted'])];
    const outages = new Map(failing.map((place) => [place, random.pick(states)]));
    const told = ({ kind, data, mishap }) =>
      `${kind} ${kind === 'put' ? nameOf(data) : ''} ${mishap ? `(${Object.values(mishap)})` : ''}`.trim();
    this.log(`${key}: ${calls.map(told).join(' WHILE ')} ${[...outages].join(' ')}`);

    const isWary = calls[0].way.isWary();
    const remounts = failing
      .filter((place) => outages.get(place) === 'unmounted')
      .map((place) => this.unmount(place));
    const { outcomes, disturbed } = await this.perform(calls, { outages });
    remounts.forEach((remount) => remount());
    this.log(
      `  -> ${outcomes.map(({ error, isOk }) => error?.message ?? (isOk ? 'OK' : 'killed')).join(' / ')}`,
    );
    calls.forEach(({ way }, i) => outcomes[i].isKilled && way.restart());
    const dropped = [];
    if (random.next() < 0.4) ground.cutPower((name) => random.next() < 0.7 && dropped.push(name));
    if (dropped.length > 0) this.log(`a power cut drops ${dropped.join(' ')}`);
    this.blank = this.blank.filter(
      (place) =>
        !ground.get(`${places[place]}/${MARK_NAME}`) ||
        ground.store.unsynced.has(`${places[place]}/${MARK_NAME}`),
    );

    const done = calls.map((call, i) => ({ ...call, ...outcomes[i] }));
    const isCalm =
      calls.length === 1 &&
      outages.size === 0 &&
      disturbed.size + dropped.length === 0 &&
      !isAdopting &&
      !isWary;
    const before = { ...this.keys.get(key) };
    this.judgeWrites(key, done, isCalm);
    for (const other of done.some(({ kind }) => kind === 'heal') || dropped.length > 0 ? KEYS : [key]) {
      await this.read(other, other === key ? done : [], dropped.length > 0);
    }
    for (const call of this.isOver ? [] : done) {
      this.judgeReply(call, new Set([...before.allowed, ...this.attempts(done)]), done, isCalm);
    }
  }

  attempts(done) {
    return done.flatMap(({ kind, data }) => (kind === 'put' ? [data] : kind === 'delete' ? [NOTHING] : []));
  }

  /** A key is written once, and an answer narrows what it may hold. */
  judgeWrites(key, done, isCalm) {
    const state = this.keys.get(key);
    const { allowed, seen } = state;
    const hasDelete = done.some(({ kind }) => kind === 'delete');
    const puts = done.filter(({ kind, isOk }) => kind === 'put' && isOk);
    assert(hasDelete || new Set(puts.map(({ data }) => data)).size <= 1, 'two racing puts both succeeded');
    for (const { data } of puts) {
      assert(hasDelete || allowed.has(NOTHING) || allowed.has(data), 'a put replaced other bytes');
    }
    const [{ kind, isOk, error, data }] = done;
    if (isCalm && kind === 'put' && seen !== NOTHING && seen !== data) {
      assert.equal(error?.reason, 'KEY_IN_USE');
    } else if (isCalm) {
      assert(isOk || (kind === 'get' && seen === NOTHING), `a sound vault refuses: ${error?.message}`);
    }
    const isAcknowledged = done.some((call) => call.isOk && this.attempts([call]).length > 0);
    const possible = this.attempts(done.filter((call) => call.error?.reason !== 'KEY_IN_USE'));
    const isFree = allowed.has(NOTHING) || hasDelete;
    state.allowed = new Set([
      ...(isAcknowledged ? [] : allowed),
      ...possible.filter((it) => isFree || allowed.has(it)),
    ]);
    if (puts.length > 0 && !hasDelete) state.allowed = new Set([puts[0].data]);
  }

  /** A get by a fresh server, with every place there. */
  async read(key, done, wasPowerCut) {
    const state = this.keys.get(key);
    const {
      outcomes: [{ reply, error }],
    } = await this.perform([{ kind: 'get', key, way: replica(this.settings) }]);
    if (error?.status === 'UNAVAILABLE' && this.blank.length > 0 && state.allowed.size > 1) return;
    // A delete that fails on full disks may leave too little, and no tombstones.
    state.isDoomed ||= done.some(({ kind }) => kind === 'delete');
    state.isDoomed &&= state.allowed.size > 1;
    if (state.isDoomed && error?.status === 'FAILED_PRECONDITION') return void (this.isOver = true);
    assert(!error || error.reason === 'NO_OBJECT', `${key} cannot be read: ${error?.message}`);
    const now = error ? NOTHING : CONTENTS.find((data) => same(data, reply));
    assert(
      state.allowed.has(now),
      `${key} holds ${nameOf(now)}, and not ${[...state.allowed].map(nameOf).join(' or ')}`,
    );
    const mayGo =
      wasPowerCut ||
      done.some(({ kind }) => kind === 'delete') ||
      (state.allowed.has(NOTHING) && state.isDoomed);
    assert(
      state.seen === NOTHING || now === state.seen || mayGo,
      `${key} could be read, and has gone with no delete`,
    );
    state.seen = now;
  }

  /** @param allowed What the call's key may have held at some time during it. */
  judgeReply({ kind, key, data, reply, error, scrub }, allowed, done, isCalm) {
    const { code, keys, settings } = this;
    const mayHold = (other) => (other === key ? allowed : keys.get(other).allowed);
    assert(
      error?.status !== 'FAILED_PRECONDITION' || error.reason === 'FOLDER_IN_USE',
      `something is called lost: ${error?.message}`,
    );
    if (kind === 'get' && reply) {
      assert(
        [...allowed].some((it) => it !== NOTHING && same(it, reply)),
        'a get gave other bytes',
      );
    }
    if (kind === 'get' && error?.status === 'NOT_FOUND') {
      assert(allowed.has(NOTHING), 'an object is called absent');
    }
    if (error?.reason === 'KEY_IN_USE') {
      assert(
        [...allowed].some((it) => it !== NOTHING && it !== data),
        'a free key is called taken',
      );
    }
    if (!reply) return;
    if (kind === 'put' && !done.some((call) => call.kind === 'delete')) {
      const there = this.shardsOf(key, data).map(({ shard }) => shard);
      const lacking = range(code.n).filter(
        (shard) => !there.includes(shard) && !reply.unwritten.includes(shard),
      );
      assert(lacking.length === 0, `it is untrue that shard ${lacking} was written`);
      const count = reply.unwritten.length;
      assert(
        2 * count < code.n && count + settings.minSpare <= code.n - code.k,
        'a put has left too many out',
      );
    }
    for (const other of kind === 'list' && !reply.nextPageToken ? KEYS : []) {
      const length = reply.objects.find((object) => object.key === other)?.length;
      const fits = (it) => (it === NOTHING ? length === undefined : length === it.length);
      assert(
        (isCalm ? [keys.get(other).seen] : [...mayHold(other)]).some(fits),
        `the list is wrong about ${other}`,
      );
    }
    if (kind !== 'heal') return;
    assert(reply.lost.length === 0, `${reply.lost} is called lost`);
    if (!isCalm || !scrub) return;
    assert.equal(reply.unfinished, 0, `a heal leaves work: ${reply.warnings}`);
    for (const [other, state] of keys) {
      if (state.seen !== NOTHING) {
        assert.equal(this.shardsOf(other, state.seen).length, code.n, `${other} is not healed`);
      }
    }
    this.isHealed = true;
    const isClear = ![...this.ground.snapshot().keys()].some((name) => name.endsWith('.put'));
    if (!isClear) return;
    // The system has synced by itself by now.
    this.ground.cutPower(() => false);
    for (const [other, state] of keys) {
      const left = CONTENTS.flatMap((it) => this.shardsOf(other, it));
      assert(state.seen !== NOTHING || left.length === 0, `a heal leaves shards of the deleted ${other}`);
      state.allowed = new Set([state.seen]);
    }
  }
}
