/** The shards of which an engine has only some parts. Each lies in a buffer of full size, as the kernel needs it. */
import type { PartRead } from '../code/plan';

/** Some parts of a shard, joined. */
export interface PartialShard extends PartRead {
  readonly data: Uint8Array;
}

export class Pieces {
  private readonly held = new Map<number, { readonly block: Uint8Array; readonly parts: Set<number> }>();

  constructor(private readonly partSize: number) {}

  blockOf(index: number): Uint8Array | undefined {
    return this.held.get(index)?.block;
  }

  /** Those of the parts that are not here yet. */
  lacking({ index, parts }: PartRead): number[] {
    return parts.filter((part) => !this.held.get(index)?.parts.has(part));
  }

  /** Takes in parts that lie at their own places in `block`. It keeps the first block of each shard. */
  add({ index, parts }: PartRead, block: Uint8Array): void {
    const { held, partSize } = this;
    if (!held.has(index)) held.set(index, { block, parts: new Set() });
    const own = held.get(index)!;
    for (const part of parts) {
      const start = part * partSize;
      if (own.block !== block) own.block.set(block.subarray(start, start + partSize), start);
      own.parts.add(part);
    }
  }

  /** Takes in joined parts, by moving them to their places in `block`. */
  spread(shard: PartialShard, block: Uint8Array): void {
    const { partSize } = this;
    shard.parts.forEach((part, i) =>
      block.set(shard.data.subarray(i * partSize, (i + 1) * partSize), part * partSize),
    );
    this.add(shard, block);
  }
}
