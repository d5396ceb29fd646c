/** What one or more passes over an object have read and found. */
import type { LrcdError } from '../errors';
import type { Entry, Survey } from '../sites/site';

export class Findings {
  readonly read = new Set<number>();
  /** The shards that computed blocks were made from. */
  readonly helpers = new Set<number>();
  /** The files that were read and still answer, which the gate looks at again. */
  readonly files = new Set<Entry>();
  /** The files in which some block has passed a check that ties it to the object. */
  readonly ours = new Set<Entry>();
  /** The files that contradict a checksum which another system recorded as it wrote them. */
  readonly disproved = new Set<Entry>();
  /** The files with a sector that cannot be read, which may yet hold the right bytes. */
  readonly partlyUnread = new Set<Entry>();
  /** Of the records that were used, without headers or what was read ahead. */
  bytesRead = 0;
  level = 0;
  /** Bytes of the blocks and parts that computed blocks were made from. */
  helperBytes = 0;
  /** For each shard, the stripes in which it was wrong or out of place: how many, and the last. */
  readonly damage = new Map<number, { blocks: number; last: number }>();
  readonly unreachable = new Map<number, LrcdError>();
  /** False once a block has been used that neither a check of its own nor a parity check has confirmed. */
  isVerified = true;
  /** Set if the damage that was inferred has a second explanation, so that no file may be replaced on it. */
  doubt?: LrcdError;

  constructor({ shards }: Pick<Survey, 'shards'>) {
    shards.forEach(({ home }, shard) => home?.failure && this.unreachable.set(shard, home.failure));
  }

  /** A later pass over the same stripes counts nothing twice. */
  noteDamage(shard: number, stripe: number): void {
    const { blocks = 0, last = -1 } = this.damage.get(shard) ?? {};
    if (stripe > last) this.damage.set(shard, { blocks: blocks + 1, last: stripe });
  }
}
