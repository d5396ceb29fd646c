/** The least that the repair of one shard can read. Dimakis et al., "Network Coding for Distributed Storage Systems". */

/**
 * In shard sizes, with every other shard helping. It holds only where any k shards give the data: a code that survives
 * less may read less. Undefined for those.
 */
export function cutSetBound(n: number, k: number, distance: number): number | undefined {
  return n > k && distance === n - k + 1 ? (n - 1) / (n - k) : undefined;
}

export function cutSetNote(n: number, k: number, distance: number): string[] {
  const bound = cutSetBound(n, k, distance);
  if (bound === undefined) return [];
  return [
    `By the cut-set bound, a code of this shape and distance reads at least (n - 1) / m = ${n - 1}/${n - k} = ` +
      `${Number(bound.toFixed(2))} shard sizes to rebuild a shard.`,
  ];
}
