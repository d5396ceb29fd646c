/** The figures of a code before it is built. */
import type { Needs } from './needs';

export interface Figures {
  readonly n: number;
  readonly k: number;
  readonly losses: number;
  /** In shard sizes. */
  readonly averageRepairReads: number;
  readonly maxRepairCost: number;
  readonly maxDataRepairCost: number;
  /** In shards, whether they are read whole or in part. */
  readonly maxRepairReads: number;
  readonly maxDataRepairReads: number;
  /** These two means are costly, and are worked out only for needs that weigh them. */
  readonly twoLossReads?: number;
  readonly crossZoneReads?: number;
}

/** Codes of one length and layout. From step `first` to `last`, k rises, losses never rise and reads never fall. */
export interface Series {
  readonly first: number;
  readonly last: number;
  /** The reads for two losses in one group, where that is fewer than k. */
  readonly pairReads?: number;
  forecast(step: number): Figures;
  name(step: number): string;
}

export function figures(
  n: number,
  k: number,
  losses: number,
  reads: number,
  average = reads,
  data = reads,
): Figures {
  return {
    n,
    k,
    losses,
    averageRepairReads: average,
    maxRepairCost: reads,
    maxDataRepairCost: data,
    maxRepairReads: reads,
    maxDataRepairReads: data,
  };
}

/** The mean over all `total` shards of the size of their part, when they are split as equally as possible. */
export function meanPart(total: number, parts: number): number {
  const small = Math.floor(total / parts);
  return small + ((total % parts) * (small + 1)) / total;
}

/** The degree of the last of the k lowest monomials, when a group of `sizes[i]` has dimension `dimensions[i]`. */
export function topDegree(k: number, sizes: readonly number[], dimensions: readonly number[]): number {
  let [degree, rest] = [0, k - 1];
  for (let i = sizes.length - 1; i >= 0; i--) {
    degree += Math.floor(rest / dimensions[i]) * sizes[i];
    rest %= dimensions[i];
  }
  return degree + rest;
}

/** Two levels on the line: groups with one parity, inside groups with up to four more. */
export function* twoLevels(
  n: number,
  [inner, outer]: readonly number[],
  name: (k: number, dimension: number, extra: number) => string,
  extras = [1, 2, 3, 4],
): Iterable<Series> {
  const r = inner - 1;
  for (const extra of extras) {
    const dimension = (outer / inner) * r - extra;
    if (dimension <= r) continue;
    yield {
      first: dimension + 1,
      last: (n / outer) * dimension,
      pairReads: dimension,
      forecast: (k) => figures(n, k, n - 1 - topDegree(k, [inner, outer], [r, dimension]), r),
      name: (k) => name(k, dimension, extra),
    };
  }
}

/** The reads across zones, if the groups stay within zones wherever the data then survives. */
function crossZoneReads(found: Figures, size: number, { topology, zoneLosses = 0 }: Needs): number {
  const { n, k, averageRepairReads, maxDataRepairReads: r } = found;
  const zones = topology?.zones ?? 1;
  // A repair from more than k shards takes a part of each, wherever it lies.
  if (r > k) return (averageRepairReads * (n - Math.ceil(n / zones))) / (n - 1);
  const lost = zoneLosses * Math.ceil(Math.ceil(n / size) / zones) * size;
  const mustSpread = r < k && k * size > (n - lost) * r;
  return Math.max(0, averageRepairReads - Math.max(0, (mustSpread ? size : n) / zones - 1));
}

/** Adds rough figures for two losses and for zones. No theorem promises these, so a real code may be worse. */
export function withTraffic(found: Figures, { pairReads }: Series, needs: Needs): Figures {
  const { n, k, averageRepairReads, maxDataRepairReads: r } = found;
  const size = r + (pairReads === r ? 2 : 1);
  const together = r < k ? Math.min(r, averageRepairReads) / (n - 1) : 1;
  return {
    ...found,
    twoLossReads: together * (pairReads ?? k) + (1 - together) * 2 * Math.min(r, averageRepairReads),
    crossZoneReads: crossZoneReads(found, size, needs),
  };
}
