/**
 * A checksum condemns all of its span, so a few flipped bits in different shards may leave too little. The parity checks
 * can still find them column by column, and the checksums then say whether that has given the right bytes.
 */
import { range } from '../algebra/integers';
import { spansOf, Tally } from '../formats/checksums';
import type { Survey } from '../sites/site';
import type { Engine } from '../stripe/engine';
import type { Pass } from './pass';

export class Salvage {
  /** By a shard and the start of some of its spans: whether those come out right. */
  private readonly verdicts = new Map<string, boolean>();

  /** @param pass One that takes no notice of the checksums. */
  constructor(
    private readonly survey: Survey,
    private readonly pass: Pass,
  ) {}

  /** The stripe with these shards in it, if their checksums confirm them all. It is valid until the next call. */
  async stripe(stripe: number, shards: readonly number[]): Promise<Engine | undefined> {
    const { encoding, checksums = [] } = this.survey;
    for (const shard of shards) {
      if (!checksums[shard]) return undefined;
      const [from, to] = spansOf(encoding, shard, stripe, checksums[shard].span);
      if (!this.verdicts.has(`${shard} ${from} ${to}`)) {
        await this.judge(stripe, checksums[shard].span, from, to);
      }
      if (!this.verdicts.get(`${shard} ${from} ${to}`)) return undefined;
    }
    return this.inferred(stripe);
  }

  /** Gives a verdict on every shard whose spans are these. */
  private async judge(near: number, span: number, from: number, to: number): Promise<void> {
    const { encoding, checksums = [] } = this.survey;
    const shards = range(checksums.length).filter(
      (shard) =>
        checksums[shard]?.span === span && `${spansOf(encoding, shard, near, span)}` === `${from},${to}`,
    );
    const tallies = shards.map((shard) => new Tally(checksums[shard]!));
    const startOf = (stripe: number): number => encoding.recordEnd(shards[0], stripe - 1);
    let stripe = near;
    while (startOf(stripe) > from) stripe--;
    for (; startOf(stripe) < to; stripe++) {
      const engine = await this.inferred(stripe);
      if (!engine) break;
      const [start, end] = [Math.max(0, from - startOf(stripe)), to - startOf(stripe)];
      shards.forEach(
        (shard, i) => engine.shards[shard] && tallies[i].add(engine.shards[shard].subarray(start, end)),
      );
    }
    for (const [i, shard] of shards.entries()) {
      const isWhole = tallies[i].length === to - from;
      this.verdicts.set(
        `${shard} ${from} ${to}`,
        isWhole && (await tallies[i].matches(checksums[shard]!, from)),
      );
    }
  }

  private async inferred(stripe: number): Promise<Engine | undefined> {
    const engine = this.pass.at(stripe);
    if (!Array.isArray(await this.pass.scrub(engine))) return undefined;
    await this.pass.obtain(engine, range(engine.shards.length));
    return engine;
  }
}
