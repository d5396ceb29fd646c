/**
 * Finds damage from the parity checks alone. That is inference: it gives the story with the fewest wrong blocks, so
 * it also looks for the other stories that ordinary mishaps give, such as exchanged files and zeroed parities.
 */
import { ascending, range } from '../algebra/integers';
import { listed, type LrcdError, unmet } from '../errors';
import type { Encoding } from '../formats/format';
import { isZero } from '../kernel/packing';
import { symbolFormat } from '../kernel/symbols';
import { positionsOf } from '../sites/survey';
import type { Task } from '../sites/task';
import { Engine, type Shards, sourceOf } from '../stripe/engine';
import { indicesOf } from '../stripe/locate';
import { Manifest } from '../stripe/manifest';

/** Damage in more separate runs of one stripe than this takes to find is more likely a wrong code. */
const MOST_SPLITS = 4096;
/** Every pair of files is tried on this many bytes, and only then on the whole block. */
const SAMPLE_BYTES = 256;
const MOST_SHARDS_EXCHANGED = 64;
/** A correction that makes fewer columns wholly zero is taken for a flipped bit among zeros. */
const ZEROED_COLUMNS = 16;

export interface Inference {
  /** The blocks as they should be, by shard. Undefined if the wrong ones cannot be told. */
  readonly corrected?: ReadonlyMap<number, Uint8Array>;
  /** Why not or, beside a correction, why no file may be replaced on it. */
  readonly doubt?: LrcdError;
  /** Set if the second story would give other data too. */
  readonly isDataInDoubt?: boolean;
}

/** Whether two blocks have next to nothing in common, where both hold something. */
function isUnrelated(old: Uint8Array, rebuilt: Uint8Array): boolean {
  let [compared, same] = [0, 0];
  for (let i = 0; i < old.length; i++) {
    if (old[i] === 0 || rebuilt[i] === 0) continue;
    compared++;
    if (old[i] === rebuilt[i]) same++;
  }
  return compared >= 32 && same < compared / 8;
}

/** One stripe whose blocks contradict the parity checks. */
export class Contradiction {
  private readonly size: number;
  /** The least run of bytes that is coded by itself. */
  private readonly grain: number;
  private readonly corrected = new Map<number, Uint8Array>();
  private splits = 0;

  /** @param where The stripe, for messages. */
  constructor(
    private readonly encoding: Encoding,
    private readonly stripe: number,
    private readonly blocks: Readonly<Shards>,
    private readonly where: string,
    private readonly task: Task,
  ) {
    const { code } = encoding.codec;
    this.size = blocks.find(Boolean)!.length;
    this.grain = code.parts > 1 ? this.size : symbolFormat(code.field.q).width;
  }

  /** @param triesExchanges Exchanged files show in the first stripes that differ, so later ones can be spared the search. */
  async explain(triesExchanges: boolean): Promise<Inference> {
    const isLocated = await this.correct(0, this.size);
    const { corrected, encoding } = this;
    if (encoding.isChecked) return isLocated ? { corrected } : { doubt: this.unlocated() };
    const pair = triesExchanges ? await this.exchangedPair() : undefined;
    if (pair) {
      const doubt = this.twoStories(
        `the files of ${this.named(pair)} may have been exchanged, since all checks hold in that order`,
        'put the files in order',
      );
      return isLocated && pair.every((shard) => corrected.has(shard)) ? { corrected, doubt } : { doubt };
    }
    if (!isLocated || [...corrected.keys()].some((shard) => this.storedBytes(shard) === 0)) {
      return { doubt: this.unlocated() };
    }
    const zeroed = await this.zeroed();
    if (zeroed.length > 0) {
      const story = `some of ${this.named(zeroed)} may have been zeroed, and the others be sound`;
      return { doubt: this.twoStories(story, 'move the files that are wrong away') };
    }
    const misplaced = this.misplaced();
    if (misplaced.length > 0) {
      const story = `the list may be out of order, since the files of ${this.named(misplaced)} hold the bytes of others`;
      return { corrected, doubt: this.twoStories(story, 'put the files in order') };
    }
    // Two codes can share all parities but one, which then looks just like a damaged shard.
    const strange = [...corrected].find(
      ([shard, block]) => shard >= encoding.codec.code.k && isUnrelated(this.blocks[shard]!, block),
    );
    if (!strange) return { corrected };
    const story = `the code or the order may be the wrong one, since parity ${this.named([strange[0]])} has nothing in common with what they give`;
    return { corrected, doubt: this.twoStories(story, 'check them'), isDataInDoubt: true };
  }

  private engineOf(blocks: Readonly<Shards>, from: number, to: number): Engine {
    const { programs, code } = this.encoding.codec;
    const source = sourceOf(blocks.map((block) => block?.subarray(from, to)));
    return new Engine(programs, new Manifest(code, { size: to - from }), source, this.task.call());
  }

  private middle(from: number, to: number): number {
    return from + this.grain * Math.floor((to - from) / this.grain / 2);
  }

  /** Each column is a codeword by itself, so shards that are damaged at different offsets are found run by run. */
  private async correct(from: number, to: number): Promise<boolean> {
    const engine = this.engineOf(this.blocks, from, to);
    if (await engine.scrub()) {
      const wrong = ascending(engine.corrupt);
      await engine.obtain(wrong);
      for (const shard of wrong) {
        if (!this.corrected.has(shard)) this.corrected.set(shard, Buffer.from(this.blocks[shard]!));
        this.corrected.get(shard)!.set(engine.shards[shard]!, from);
      }
      return true;
    }
    const middle = this.middle(from, to);
    if (middle === from || this.splits++ >= MOST_SPLITS) return false;
    return (await this.correct(from, middle)) && this.correct(middle, to);
  }

  private async holds(blocks: Readonly<Shards>, from: number, to: number): Promise<boolean> {
    const engine = this.engineOf(blocks, from, to);
    return (await engine.scrub(false)) && engine.confirmed.size > 0;
  }

  /** Two shards, of which one may be absent, whose exchange makes every check hold. */
  private async exchangedPair(): Promise<number[] | undefined> {
    const { blocks, size } = this;
    if (blocks.length > MOST_SHARDS_EXCHANGED) return undefined;
    let [from, to] = [0, size];
    while (to - from > SAMPLE_BYTES && this.middle(from, to) > from) {
      const middle = this.middle(from, to);
      if (await this.holds(blocks, from, middle)) from = middle;
      else to = middle;
    }
    const stored = range(blocks.length).filter((shard) => this.storedBytes(shard) > 0);
    for (const b of stored) {
      for (const a of stored.filter((shard) => shard < b && (blocks[shard] ?? blocks[b]))) {
        const exchanged = blocks.with(a, blocks[b]).with(b, blocks[a]);
        if ((await this.holds(exchanged, from, to)) && (await this.holds(exchanged, 0, size))) return [a, b];
      }
      await this.task.advance(0);
    }
    return undefined;
  }

  /** The shards that were found wrong, and that hold just what another of those should. */
  private misplaced(): number[] {
    const shards = [...this.corrected.keys()];
    const holds = (shard: number, other: number): boolean =>
      Buffer.compare(this.blocks[shard]!, this.corrected.get(other)!) === 0;
    return shards.filter(
      (shard) => !isZero(this.blocks[shard]!) && shards.some((other) => holds(shard, other)),
    );
  }

  /** The shards that the correction trusts, and whose zeros could as well be the damage. */
  private async zeroed(): Promise<number[]> {
    const { blocks, corrected } = this;
    const stored = indicesOf(blocks).filter((shard) => this.storedBytes(shard) > 0);
    const trusted = stored.filter((shard) => !corrected.has(shard));
    if (this.zeroesData()) return trusted;
    // Data is often all zeros, but a parity hardly ever is unless its data is too.
    const blank = stored.filter((shard) => isZero(blocks[shard]!));
    const suspects = blank.filter((shard) => trusted.includes(shard));
    if (suspects.length === 0 || blank.at(-1)! < this.encoding.codec.code.k) return [];
    const rest = blocks.map((block, shard) => (blank.includes(shard) ? undefined : block));
    return (await this.engineOf(rest, 0, this.size).scrub(false)) ? suspects : [];
  }

  /** Where few shards hold anything, zeroed parities make those look wrong, and the correction would erase them. */
  private zeroesData(): boolean {
    const { blocks, corrected } = this;
    const { geometry, codec } = this.encoding;
    const after = indicesOf(blocks).map((shard) => corrected.get(shard) ?? blocks[shard]!);
    // Beyond the end of the object, the data is known to be zero.
    const used = geometry.isSequential
      ? Math.max(...range(codec.code.k).map((shard) => geometry.heldIn(this.stripe, shard)))
      : this.size;
    const changed = [...corrected.keys()].map((shard) => blocks[shard]!);
    let columns = 0;
    for (let at = 0; at < used && columns < ZEROED_COLUMNS; at++) {
      if (changed.some((block) => block[at] !== 0) && after.every((block) => block[at] === 0)) columns++;
    }
    return columns >= ZEROED_COLUMNS || (columns > 0 && after.every((block) => isZero(block)));
  }

  private storedBytes(shard: number): number {
    return this.encoding.recordEnd(shard, this.stripe) - this.encoding.recordEnd(shard, this.stripe - 1);
  }

  private named(shards: readonly number[]): string {
    return `${shards.length === 1 ? 'shard' : 'shards'} ${listed(positionsOf(this.encoding, shards))}`;
  }

  private unlocated(): LrcdError {
    const message =
      `in ${this.where}, the shards contradict the parity checks, and the damaged ones cannot be located; ` +
      'check the code, the format and the order of the files';
    return unmet('INCONSISTENT_SHARDS', message, { stripe: this.stripe });
  }

  private twoStories(second: string, remedy: string): LrcdError {
    const blamed = this.corrected.size > 0 ? this.named([...this.corrected.keys()]) : 'several shards';
    return unmet(
      'INCONSISTENT_SHARDS',
      `in ${this.where}, two explanations fit: ${blamed} may be damaged, or ${second}. Nothing was changed; ${remedy}, ` +
        'or if shards are damaged, name them as the ones to rebuild',
      { stripe: this.stripe, corrupt: positionsOf(this.encoding, this.corrected.keys()) },
    );
  }
}
