/**
 * Puts and deletes under a vault's key, with no lock and no trust in clocks:
 * - a put commits only into homes that are empty or hold tombstones, and needs over half, so two cannot both succeed;
 * - claims make writers take turns, and show that a put has not finished. Nothing else rests on them;
 * - to give up another's put, a writer first takes the homes that are still free, so that it can never be established;
 * - a delete turns every shard into a tombstone before it removes any.
 */
import { setTimeout } from 'node:timers/promises';
import { range } from '../../algebra/integers';
import type { LrcdError } from '../../errors';
import { type Description, identityOf } from '../../formats/lrcd-header';
import { changed, isFailure, type StoreError } from '../../stores/store';
import { allOf } from '../../waiting';
import { soundHeader } from '../folder';
import type { Output, Outputs } from '../outputs';
import type { Entry, Key } from '../site';
import { areUnchanged, inUse, look, unreachable } from '../survey';
import type { Task } from '../task';
import {
  buriedBy,
  CLAIM_SUFFIX,
  claimBytes,
  idOf,
  type KeyState,
  tombstoneBytes,
  type Version,
} from '../vault/state';
import { keepAside, Outcome, removeAll, unlessChanged, writeSmall } from './steps';

/** How long a put waits for another's claim before it takes that writer for dead. */
const TURN_MS = 3000;
const ROUNDS = 8;
const MOST_PAUSE_MS = 100;

/** Returns the failures, by shard. */
async function tryEach(
  shards: readonly number[],
  job: (shard: number) => Promise<unknown>,
): Promise<Map<number, StoreError>> {
  const failures = new Map<number, StoreError>();
  const note = (shard: number) => (error: unknown) =>
    isFailure(error) ? failures.set(shard, error) : Promise.reject(error);
  await allOf(shards.map((shard) => job(shard).catch(note(shard))));
  return failures;
}

function entomb({ file, info, depth }: Entry, ids: readonly string[]): Promise<unknown> {
  return writeSmall(file, tombstoneBytes(ids), info, { depth });
}

function reachable({ homes }: KeyState): number[] {
  return range(homes.length).filter((shard) => !homes[shard].failure);
}

/** Whether a put is still under way, as far as the age of its claims shows. */
export function isYoung({ pending, claims }: KeyState, ms: number): boolean {
  return claims.some(
    ({ id, entry }) => pending.some((put) => put.id === id) && entry.info!.modified > Date.now() - ms,
  );
}

export interface Burial {
  readonly key: Key;
  readonly state: KeyState;
  /** Set if the caller asks for a delete. Otherwise the key holds no object, and is cleared of what is left. */
  readonly isDelete: boolean;
}

/** Ends every put that `state` shows, and removes the tombstones too if no home is in doubt. */
export async function bury({ key, state: first, isDelete }: Burial, outcome: Outcome): Promise<void> {
  const ids = [...first.versions, ...first.claims].map(({ id }) => id);
  const named = [...ids, ...first.buried].filter(Boolean);
  const shardsIn = ({ versions }: KeyState): number[] =>
    versions.flatMap(({ id, shards }) => (ids.includes(id) ? shards : []));
  const requireEnough = (state: KeyState, missed: readonly number[], causes: readonly LrcdError[]): void => {
    if (2 * missed.length < state.homes.length && !(isDelete && first.object && state.decodes(missed))) {
      return;
    }
    throw unreachable(causes, `too few places of ${key.label} can be written`);
  };
  requireEnough(first, first.unknown, first.failures);
  const living = [...first.versions, ...first.pending].filter(({ id }) => !first.buried.has(id));
  let state = isDelete || living.length === 0 ? first : await fence(key, first, living);
  /** A file is kept unless it is known to be unwanted. */
  const mayMatter = (shard: number): boolean => {
    if (state.strays.includes(shard)) return !isDelete || soundHeader(state.homes[shard]) !== undefined;
    const put = first.pending.find(({ shards }) => shards.includes(shard));
    return !isDelete && put !== undefined && !first.isProvenUnfinished(put);
  };
  const failures = new Map<number, LrcdError>();
  for (let round = 0; ; round++) {
    const { homes } = state;
    const files = [...shardsIn(state), ...state.strays];
    // Free homes get tombstones too, so that a repair or a put that is under way cannot fill them.
    const isNeeded = round === 0 && files.length + (ids.length > 0 ? state.unknown.length : 0) > 0;
    const due = (isNeeded ? reachable(state) : files).filter((shard) => !failures.has(shard));
    if (due.length === 0) break;
    if (round === ROUNDS) throw changed(key.label);
    const failed = await tryEach(due, async (shard) => {
      const home = homes[shard];
      if (mayMatter(shard)) await keepAside(home, outcome);
      await entomb(home, named).catch(async (error: unknown) => {
        if (!isFailure(error, 'full')) throw error;
        // It has to be possible to delete from disks that have no room for a tombstone.
        if (home.info) await home.file.remove(home.info);
        await entomb({ ...home, info: undefined }, named).catch(() => undefined);
      });
      if (files.includes(shard)) outcome.removed.push(home);
    });
    for (const [shard, error] of failed) if (error.kind !== 'changed') failures.set(shard, error);
    state = await key.look({ isForChange: true });
  }
  const missed = range(state.homes.length).filter(
    (shard) =>
      failures.has(shard) || (state.unknown.includes(shard) && !outcome.removed.includes(first.homes[shard])),
  );
  for (const shard of missed) outcome.failures.set(shard, failures.get(shard) ?? state.homes[shard].failure!);
  requireEnough(state, missed, [...outcome.failures.values()]);
  // With no tombstone, the shards that were missed would pass for an object that has lost the rest.
  if (isDelete && first.object && missed.length > 0 && state.tombstones.length === 0) {
    throw unreachable([...outcome.failures.values()], `no place of ${key.label} has room for a tombstone`);
  }
  await removeAll(
    first.claims.map(({ entry }) => entry),
    outcome,
  );
  if (missed.length > 0 || state.unknown.length > 0 || state.versions.length > 0) return;
  await removeAll(
    state.tombstones.map((shard) => state.homes[shard]),
    outcome,
  );
}

/** Takes every home that these puts could still commit into. @throws CHANGED if one has got there first. */
async function fence(key: Key, state: KeyState, puts: readonly Version[]): Promise<KeyState> {
  const { homes, tombstones, unknown } = state;
  const free = reachable(state).filter((shard) => !homes[shard].info || tombstones.includes(shard));
  const requireDoomed = (open: readonly number[], causes: readonly LrcdError[]): void => {
    if (!puts.some(({ shards }) => state.isEstablished([...shards, ...open]))) return;
    throw unreachable(
      causes,
      `an earlier put of ${key.label} may have finished in places that cannot be read`,
    );
  };
  requireDoomed(unknown, state.failures);
  const failed = await tryEach(free, (shard) => entomb(homes[shard], [...state.buried]));
  if ([...failed.values()].some(({ kind }) => kind === 'changed')) throw changed(key.label);
  requireDoomed([...unknown, ...failed.keys()], [...state.failures, ...failed.values()]);
  const now = await key.look({ isForChange: true, seeksClaims: true });
  const isKnown = ({ id }: { id: string }): boolean =>
    [...state.versions, ...state.claims].some((it) => it.id === id);
  if (now.object || ![...now.versions, ...now.claims].every(isKnown)) throw changed(key.label);
  return now;
}

export interface Put {
  readonly key: Key;
  /** Of the drafts. */
  readonly description: Description;
  /** The key as it was before they were begun. If it held an object, they have its id. */
  readonly first: KeyState;
  /** Set if they were written straight after that look. */
  readonly isPrompt: boolean;
}

class Putter {
  private readonly id: string;
  private claims: Entry[] = [];

  constructor(
    private readonly put: Put,
    private readonly outputs: Outputs,
    private readonly outcome: Outcome,
    private readonly task: Task,
  ) {
    this.id = idOf(put.description);
  }

  async run(): Promise<void> {
    const { key, first, isPrompt } = this.put;
    const isRepeat = first.object !== undefined;
    const began = performance.now();
    /** The homes that could not be cleared of what an earlier put has left. */
    const stuck = new Set<number>();
    for (let round = 0, burials = 0; ; round++) {
      const waited = performance.now() - began;
      if (round > 0) {
        if (waited > 4 * TURN_MS || burials > ROUNDS) throw changed(key.label);
        await this.task.shielded(
          () => setTimeout(Math.random() * Math.min(MOST_PAUSE_MS, 2 ** round)),
          false,
        );
      }
      // During an upload, a disk may have been unmounted.
      const isFresh = round === 0 && isPrompt && first.homes.every(({ info }) => !info);
      const state = isFresh
        ? first
        : await key.look({ isForChange: true, seeksClaims: round > 0 || isRepeat });
      for (const shard of state.unknown) this.drop(shard, state.homes[shard].failure!);
      if (state.isInDoubt) throw unreachable(state.failures, `too few places of ${key.label} can be read`);
      if (state.object) {
        const { id, shards } = state.object;
        const isWriting =
          shards.length < this.outputs.open.size && state.claims.some((claim) => claim.id === id);
        if (!isRepeat && this.isSame(state) && (round === 0 || (isWriting && waited < TURN_MS))) continue;
        return this.join(state);
      }
      // Tombstones may name the id that these drafts have.
      if (isRepeat || state.buried.has(this.id)) throw changed(key.label);
      const { versions, strays, claims } = state;
      const taken = [
        ...versions.flatMap(({ shards }) => shards),
        ...strays,
        // A claim of its own, whose write seemed to fail, is no reason to give itself up.
        ...claims.flatMap(({ id, shard }) => (id === this.id ? [] : shard)),
      ];
      if (taken.every((shard) => stuck.has(shard))) {
        if (await this.stake(state)) return this.commit(state);
      } else if (waited > TURN_MS || !isYoung(state, TURN_MS)) {
        burials++;
        const burial = new Outcome();
        await bury({ key, state, isDelete: false }, burial).catch(unlessChanged);
        for (const [shard, failure] of burial.failures) this.drop(shard, failure);
        for (const shard of burial.failures.keys()) stuck.add(shard);
      }
    }
  }

  /** Does without a shard. @throws Its failure, if too many are left out. */
  private drop(shard: number, failure: LrcdError): void {
    if (this.outputs.open.has(shard)) this.outputs.fail(shard, failure);
  }

  private isSame({ object }: KeyState): boolean {
    return object!.description?.sha256 === this.put.description.sha256;
  }

  /** Claims lie in two places or, where a minority of the shards could be decoded, beside every one. */
  private async stake({ homes, places, codec }: KeyState): Promise<boolean> {
    const open = range(homes.length).filter((shard) => this.outputs.open.has(shard));
    const second = open.find((shard) => places[shard] !== places[open[0]]);
    const shards = 2 * codec.code.k <= homes.length ? open : [open[0], second ?? []].flat();
    const bytes = claimBytes(this.id, shards);
    const failed = await tryEach(shards, async (shard) => {
      const { file: home, name, depth } = homes[shard];
      const file = home.beside(CLAIM_SUFFIX);
      this.claims.push({ file, name, info: await writeSmall(file, bytes, undefined, { depth }) });
    });
    if (failed.size === 0) return true;
    await this.release();
    for (const [shard, error] of failed) if (error.kind !== 'changed') this.drop(shard, error);
    return false;
  }

  private async release(): Promise<void> {
    await removeAll(this.claims.splice(0), new Outcome());
  }

  private async commit(state: KeyState): Promise<void> {
    const { outputs, outcome, put } = this;
    const { homes } = state;
    const committed = new Map<number, Entry>();
    const commit = async ({ draft }: Output, shard: number): Promise<void> => {
      const home = homes[shard];
      const info = await draft.commit(home.info).catch(async (error: unknown) => {
        if (!isFailure(error, 'changed')) throw error;
        const now = await look(home.file);
        // A heal may have cleared the tombstone away, or have rebuilt this very shard from the others.
        if (!now.info) return draft.commit(undefined);
        if (!(await draft.equals(home.file, now.info))) throw error;
        await home.file.sync();
        return now.info;
      });
      committed.set(shard, { ...home, info });
    };
    const failed = await tryEach([...outputs.open.keys()], (shard) =>
      commit(outputs.open.get(shard)!, shard),
    );
    // Whoever gives this put up removes its claims before any home is free again.
    const isUndisturbed = await areUnchanged(this.claims);
    const now = isUndisturbed && failed.size === 0 ? undefined : await put.key.look({ isForChange: true });
    const held = now ? (now.versions.find(({ id }) => id === this.id)?.shards ?? []) : [...committed.keys()];
    const unsure = now?.unknown.filter((shard) => outputs.open.has(shard)) ?? [];
    const causes = [...failed.values()].filter(({ kind }) => kind !== 'changed');
    if (now?.buried.has(this.id) || !state.isEstablished([...held, ...unsure])) {
      await this.withdraw(state, now!, held, unsure);
      if (now!.object && now!.isPlain && now!.object.id !== this.id) return this.join(now!);
      throw causes[0] ?? changed(put.key.label);
    }
    if (state.isEstablished(held)) await this.release();
    for (const shard of [...outputs.open.keys()]) {
      if (held.includes(shard) && committed.has(shard)) outcome.written.add(shard);
      else this.drop(shard, this.causeOf(now!.homes[shard], failed.get(shard)));
    }
  }

  private causeOf(home: Entry, failure?: LrcdError): LrcdError {
    if (failure && !isFailure(failure, 'changed')) return failure;
    const cause = inUse(home.file, 'was taken by another writer');
    return home.failure ?? unreachable([cause], 'a shard could not be written');
  }

  /** Takes back shards that can never be established. The claims stay for as long as any of them may. */
  private async withdraw(
    before: KeyState,
    now: KeyState,
    held: readonly number[],
    unsure: readonly number[],
  ): Promise<void> {
    const failed = await tryEach(held, (shard) => {
      const [ids, home] = [buriedBy(before.homes[shard]), now.homes[shard]];
      return ids ? entomb(home, ids) : home.file.remove(home.info!);
    });
    if (failed.size + unsure.length === 0) await this.release();
  }

  /** The key holds an object already. If these drafts are of its very files, they make up for those that are faulty. */
  private async join(state: KeyState): Promise<void> {
    const { outputs, outcome, put } = this;
    const { homes, strays, claims } = state;
    const { id, description, shards } = state.object!;
    if (!this.isSame(state)) throw put.key.refusal();
    const isTwin = identityOf(description!) === identityOf(put.description);
    const rewritten: number[] = [];
    const failed = await tryEach([...outputs.open.keys()], async (shard) => {
      const [home, { draft }] = [homes[shard], outputs.open.get(shard)!];
      const isThere =
        shards.includes(shard) && (!isTwin || (await draft.equals(home.file, home.info!).catch(() => false)));
      if (isThere) await home.file.sync();
      else if (!isTwin) throw changed(home.name);
      else {
        if (strays.includes(shard) || state.isOfRival(shard)) await keepAside(home, outcome);
        await draft.commit(home.info);
        rewritten.push(shard);
      }
    });
    // A shard that was itself rewritten is no witness, and with none left the new ones are all there is to go by.
    const witness = homes[shards.find((shard) => !rewritten.includes(shard)) ?? -1];
    if (rewritten.length > 0 && witness) await confirmLiving({ ...put, witness }, rewritten);
    for (const [shard, error] of failed) this.drop(shard, this.causeOf(homes[shard], error));
    for (const shard of outputs.open.keys()) outcome.written.add(shard);
    await removeAll(
      claims.filter((claim) => claim.id === id).map(({ entry }) => entry),
      new Outcome(),
    );
  }
}

export function put(change: Put, outputs: Outputs, outcome: Outcome, task: Task): Promise<void> {
  return new Putter(change, outputs, outcome, task).run();
}

export interface Living {
  readonly key: Key;
  readonly description: Description;
  /** One of its shards. A delete frees no home while that is as it was. */
  readonly witness: Entry;
}

/**
 * A delete may have come and gone between a writer's look and its commits. Then these shards must not stay.
 * @throws CHANGED in that case.
 */
export async function confirmLiving(
  { key, description, witness }: Living,
  written: readonly number[],
): Promise<void> {
  if (await areUnchanged([witness])) return;
  const { versions, buried, homes, unknown } = await key.look();
  const id = idOf(description);
  const shards = versions.find((version) => version.id === id)?.shards ?? [];
  const own = shards.filter((shard) => written.includes(shard));
  if (!buried.has(id) && (own.length < shards.length || unknown.length > 0)) return;
  await removeAll(
    own.map((shard) => homes[shard]),
    new Outcome(),
  );
  throw changed(key.label);
}
