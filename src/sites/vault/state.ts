/**
 * What the files under one key of a vault add up to. Each home holds a shard, a tombstone or nothing.
 *
 * Every put has a random id, which is in the headers of its shards. While it commits them, claims with that id lie
 * beside some homes. Its shards are *established* once they fill over half of the homes and decode. No put is
 * acknowledged before that, and from then on only a delete takes them away. So too few shards with a claim are a put
 * that did not finish, and too few without one are an object that has lost the rest.
 */
import { randomBytes } from 'node:crypto';
import { range } from '../../algebra/integers';
import { groupBy } from '../../algebra/lists';
import type { LrcdError } from '../../errors';
import type { Description } from '../../formats/lrcd-header';
import type { Codec } from '../../stripe/codec';
import { soundHeader } from '../folder';
import type { Entry } from '../site';

export const CLAIM_SUFFIX = '.put';
export const CLAIM_BYTES = 4096;
const ID_BYTES = 8;
/** So that a tombstone fits the bytes that are read of any shard's file. Older puts are outnumbered by then. */
const MOST_IDS = 6;
const TOMBSTONE = /^lrcd-deleted [0-9a-f]{8}((?: [0-9a-f]{16})*)\n$/;
const CLAIM = /^lrcd-put ([0-9a-f]{16})((?: \d+)+)\n$/;

export function newId(): string {
  return randomBytes(ID_BYTES).toString('hex');
}

/** What the headers of a put have as the object's name. */
export function nameOf(id: string, key: string): string {
  return `${id} ${key}`;
}

export function idOf({ name }: Description): string {
  return name.slice(0, 2 * ID_BYTES);
}

/** No two are alike, since S3 tells the versions of a file apart by their bytes. With no ids it only takes the home. */
export function tombstoneBytes(ids: readonly string[]): Buffer {
  const words = ['lrcd-deleted', randomBytes(4).toString('hex'), ...[...new Set(ids)].slice(0, MOST_IDS)];
  return Buffer.from(`${words.join(' ')}\n`);
}

/** @param shards Those whose homes get this claim. */
export function claimBytes(id: string, shards: readonly number[]): Buffer {
  return Buffer.from(`lrcd-put ${id} ${shards.join(' ')}\n`);
}

function textOf({ probe }: Entry): string {
  return probe ? Buffer.from(probe.head).toString('latin1') : '';
}

/** Undefined unless it is a tombstone. */
export function buriedBy(home: Entry): string[] | undefined {
  return home.info && !soundHeader(home) ? TOMBSTONE.exec(textOf(home))?.[1].split(' ').slice(1) : undefined;
}

export interface Claim {
  readonly entry: Entry;
  /** The shard beside whose home it lies. */
  readonly shard: number;
  /** Empty if it is damaged. */
  readonly id: string;
  readonly shards: readonly number[];
}

/** What one put has left. */
export interface Version {
  readonly id: string;
  /** Undefined if no sound header is left. */
  readonly description?: Description;
  /** Those whose homes hold its files. */
  readonly shards: readonly number[];
}

export class KeyState {
  /** The shards whose homes are unreachable, hold tombstones, or hold files that are no shards of this key. */
  readonly unknown: number[] = [];
  readonly tombstones: number[] = [];
  readonly strays: number[] = [];
  /** The ids that tombstones name. */
  readonly buried = new Set<string>();
  /** Those with the most shards first. */
  readonly versions: readonly Version[];
  readonly claims: readonly Claim[];
  /** Puts that have not finished, and may yet. */
  readonly pending: readonly Version[];
  /** The object under the key, whether or not enough is left of it. */
  readonly object?: Version;
  /**
   * Other puts that can be decoded, and that no tombstone or claim accounts for. Only a disk that comes back with an
   * earlier state leaves these, and nothing says which is the later one, so none of their files is ever destroyed.
   */
  readonly rivals: readonly Version[];

  /**
   * @param homes By shard.
   * @param places By shard.
   * @param claims By shard, if they were looked for.
   */
  constructor(
    readonly key: string,
    readonly codec: Codec,
    readonly homes: readonly Entry[],
    readonly places: readonly number[],
    claims: readonly (Entry | undefined)[] = [],
  ) {
    const held: { shard: number; description: Description }[] = [];
    homes.forEach((home, shard) => {
      if (home.failure) return void this.unknown.push(shard);
      if (!home.info) return;
      const description = soundHeader(home)?.description;
      if (description?.name.slice(2 * ID_BYTES + 1) === key) return void held.push({ shard, description });
      const ids = buriedBy(home);
      (ids ? this.tombstones : this.strays).push(shard);
      for (const id of ids ?? []) this.buried.add(id);
    });
    this.versions = groupBy(held, ({ description }) => description.name)
      .map((group) => {
        const [{ description }] = group;
        return { id: idOf(description), description, shards: group.map(({ shard }) => shard) };
      })
      .sort((a, b) => b.shards.length - a.shards.length);
    this.claims = claims.flatMap((entry, shard) => {
      if (!entry?.info) return [];
      const [, id = '', shards = ` ${shard}`] = CLAIM.exec(textOf(entry)) ?? [];
      return { entry, shard, id, shards: shards.split(' ').slice(1).map(Number) };
    });
    this.pending = [...new Set(this.claims.map(({ id }) => id))]
      .map((id) => this.versions.find((version) => version.id === id) ?? { id, shards: [] })
      .filter((version) => this.isPending(version));
    const whole = this.versions.filter(
      (version) =>
        !this.buried.has(version.id) && !this.pending.includes(version) && this.decodes(version.shards),
    );
    const standing = this.standing();
    this.object = standing && whole.includes(standing) ? standing : (whole.at(0) ?? standing);
    this.rivals = whole.filter((version) => version !== this.object);
  }

  get failures(): LrcdError[] {
    return this.unknown.map((shard) => this.homes[shard].failure!);
  }

  /** Whether a look at the claims could change nothing. */
  get isPlain(): boolean {
    return this.object ? this.isEstablished(this.object.shards) : this.versions.length === 0;
  }

  isOfRival(shard: number): boolean {
    return this.rivals.some(({ shards }) => shards.includes(shard));
  }

  decodes(shards: readonly number[]): boolean {
    const { code, programs } = this.codec;
    if (shards.length < code.k) return false;
    if (code.n - shards.length < code.distance.lower) return true;
    const lost = range(code.n).filter((shard) => !shards.includes(shard));
    return programs.unrecoverable(lost, lost).length === 0;
  }

  isMajority(shards: readonly number[]): boolean {
    return 2 * shards.length > this.homes.length;
  }

  isEstablished(shards: readonly number[]): boolean {
    return this.isMajority(shards) && this.decodes(shards);
  }

  /** Whether every claim of a put is there, which proves that it was never acknowledged. */
  isProvenUnfinished({ id }: Version): boolean {
    const own = this.claims.filter((claim) => claim.id === id);
    return own.length > 0 && own.length === own[0].shards.length;
  }

  /** Whether the homes that cannot be read may hold an object, or what would change the verdict on this one. */
  get isInDoubt(): boolean {
    const { object, unknown, strays } = this;
    if (unknown.length === 0 || (object && this.decodes([...object.shards, ...strays]))) return false;
    const open = object ? [object] : this.pending.filter((version) => !this.isProvenUnfinished(version));
    return this.isMajority(unknown) || open.some(({ shards }) => this.decodes([...shards, ...unknown]));
  }

  /** A writer removes its claims only when it has done, so a shard that has lost its claim shows that it has. */
  private isPending({ id, shards }: Version): boolean {
    if (this.buried.has(id) || this.isEstablished(shards)) return false;
    const own = this.claims.filter((claim) => claim.id === id);
    return !own[0].shards.some(
      (shard) => shards.includes(shard) && !own.some((claim) => claim.shard === shard),
    );
  }

  /** A put that was acknowledged had over half of the homes, so it has ended if half hold what came later. */
  private standing(): Version | undefined {
    const done = this.versions.filter((version) => !this.pending.includes(version));
    const taken = done.reduce((count, { shards }) => count + shards.length, this.tombstones.length);
    const object = done.find(
      ({ id, shards }) => !this.buried.has(id) && 2 * (taken - shards.length) < this.homes.length,
    );
    const isStray = this.strays.length > this.tombstones.length + this.versions.length + this.claims.length;
    return object ?? (isStray && this.versions.length === 0 ? { id: '', shards: this.strays } : undefined);
  }
}
