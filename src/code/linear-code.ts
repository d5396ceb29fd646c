/** The one shape that every family yields. Apart from `field` it is plain data. */
import type { Field } from '../algebra/field';
import type { Relation } from './relation';

/** Shards that can repair each other, with all the checks that lie within them. */
export interface Group extends Relation {
  /** Sources and targets together, ascending. */
  readonly shards: readonly number[];
}

export interface Level {
  /** The largest group. */
  readonly size: number;
  /** The largest group dimension: solving one group of this level reads no more shards. */
  readonly r: number;
  /** Every group repairs any delta - 1 losses by itself. */
  readonly delta: number;
  /** They may overlap, and need not cover every shard. */
  readonly groups: readonly Group[];
}

/** `sum of coefficients[i] * shards[i] = 0`. */
export interface Check {
  readonly shards: Uint16Array;
  readonly coefficients: Uint16Array;
}

export interface Distance {
  /** Proven: any lower - 1 losses can be repaired. */
  readonly lower: number;
  readonly upper: number;
  /** The argument for `lower`. */
  readonly proof: string;
}

/** Where each shard of a convolutional code sits. */
export interface Timeline {
  readonly period: number;
  readonly stream: readonly number[];
  readonly time: readonly number[];
}

/**
 * What lies beyond the groups: either every parity shard in terms of the data or, when that matrix would be too large,
 * only the checks that the groups lack.
 */
export type GlobalChecks = { readonly parity: Relation } | { readonly checks: readonly Check[] };

/** Parts that rebuild a shard when it alone is lost. Shards with the same one share the object. */
export interface Shortcut {
  /** Their coordinates. They may hold more than is needed, and parts of the shard itself. */
  readonly reads: Uint16Array;
  /** The shards that it cannot do without. Others can stand in for each other. */
  readonly needs: readonly number[];
}

/**
 * The checks of a code whose shards are cut into parts. Its variables are first the coordinates, numbered
 * shard * parts + part, and then values that are not stored, through which the checks stay short.
 */
export interface Cut {
  readonly parts: number;
  readonly variables: number;
  /** All the checks, in small blocks, and the cheapest to solve first. Equal blocks share one matrix. */
  readonly blocks: readonly Relation[];
  /** By shard. */
  readonly shortcuts: readonly Shortcut[];
  /** Where the code only mixes some shards of its outline: the variable that holds each coordinate unmixed. */
  readonly unmixed?: Uint16Array;
}

/** The algebra of a code. Shards 0 to k - 1 are the data, and everything here uses shard indices. */
export interface Structure {
  readonly field: Field;
  readonly n: number;
  readonly k: number;
  /** Innermost first. */
  readonly levels: readonly Level[];
  /** A code with parts also has an outline: with these checks instead, it would survive just the same losses. */
  readonly whole: GlobalChecks | { readonly cut: Cut; readonly outline: GlobalChecks };
  /** Each shard's position in the order of the construction's source. */
  readonly coordinates: readonly number[];
}

export interface LinearCode extends Structure {
  /** The canonical name. */
  readonly name: string;
  readonly family: string;
  /** The equal, contiguous parts of each shard. Everything else here is counted in whole shards. */
  readonly parts: number;
  readonly distance: Distance;
  /** Whether the distance meets the tightest bound that applies; undefined when that is unknown. */
  readonly optimal: boolean | undefined;
  readonly timeline?: Timeline;
}

/** Those of the code or, if it has parts, of its outline. */
export function globalChecksOf({ whole }: Structure): GlobalChecks {
  return 'cut' in whole ? whole.outline : whole;
}

/** Roughly the memory that a code holds, with the index that planning adds to it. */
export function codeByteSize(code: LinearCode): number {
  const matrices = new Set<Uint16Array>();
  let bytes = 2048 + 2 * code.name.length + code.field.byteSize + 32 * code.n;
  for (const level of code.levels) {
    bytes += 8 * code.n;
    for (const group of level.groups) {
      bytes += 256 + 16 * group.shards.length;
      matrices.add(group.matrix.data);
    }
  }
  if ('cut' in code.whole) {
    for (const { sources, targets, matrix } of code.whole.cut.blocks) {
      bytes += 128 + 8 * (sources.length + targets.length);
      matrices.add(matrix.data);
    }
    for (const { reads } of code.whole.cut.shortcuts) matrices.add(reads);
  }
  const whole = globalChecksOf(code);
  if ('parity' in whole) matrices.add(whole.parity.matrix.data);
  else for (const check of whole.checks) matrices.add(check.shards).add(check.coefficients);
  for (const data of matrices) bytes += 256 + data.byteLength;
  return bytes;
}
