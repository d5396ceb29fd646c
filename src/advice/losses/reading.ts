/** What one repair reads, in the three ways that it can be counted. They differ only for a code with parts. */
import { sum } from '../../algebra/integers';
import { costOf, type Plan, runsOf } from '../../code/plan';

export type Helpers = Pick<Plan, 'read' | 'partReads'>;

export interface Reading {
  /** Bytes, in shard sizes. */
  readonly cost: number;
  /** Shards, whether they are read whole or in part. */
  readonly contacted: number;
  /** Separate ranges of bytes. */
  readonly ranges: number;
}

export function readingOf(helpers: Helpers, parts: number): Reading {
  const { read, partReads } = helpers;
  return {
    cost: costOf(helpers, parts),
    contacted: read.length,
    ranges: partReads ? sum(partReads.map((each) => runsOf(each.parts).length)) : read.length,
  };
}
