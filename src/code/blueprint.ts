/** What a family describes, in its source's coordinate order. `buildCode` turns it into a LinearCode. */
import type { Field } from '../algebra/field';
import type { Matrix } from '../algebra/matrix';
import type { Cut, Structure, Timeline } from './linear-code';

export interface LevelBlueprint<G> {
  /** Proven for every group. Size and r are measured by the builder. */
  readonly delta: number;
  readonly groups: readonly G[];
}

/** Levels whose groups are lists of coordinates, innermost first. */
export type Levels = readonly LevelBlueprint<readonly number[]>[];

/** Checks on some coordinates, with one column for each. Equal blocks should share one matrix object. */
export interface CheckBlock {
  readonly coordinates: readonly number[];
  readonly checks: Matrix;
}

interface Common {
  readonly field: Field;
  /** The dimension that the proof assumes. The builder refuses to go on if the rank differs. */
  readonly k?: number;
  /** `upper` only where a codeword of that weight is known; the builder applies the general bounds. */
  readonly distance: { readonly lower: number; readonly upper?: number; readonly proof: string };
  readonly timeline?: Timeline;
  /** For a code with parts, whose outline the rest describes: the checks on its parts. */
  readonly cut?: (outline: Structure) => Cut;
}

export interface RowLevel extends LevelBlueprint<readonly number[]> {
  /** For each group, a few rows that span the code on its coordinates. They save reducing all k rows for it. */
  readonly spans?: readonly Matrix[];
}

/** The builder finds each group's checks by itself. */
interface ByRows extends Common {
  readonly levels: readonly RowLevel[];
  /** Scales columns so that each innermost group with a single check sums to zero. The groups must be disjoint. */
  readonly sumToZero?: boolean;
}

/** Rows that span the code. They may be dependent. */
export interface GeneratorBlueprint extends ByRows {
  readonly generator: Matrix;
  /** The cost of reducing them, where their zeros make it less than that of a dense matrix. */
  readonly work?: number;
}

export interface SystematicBlueprint extends ByRows {
  /** (n - k) x k: the last shards in terms of the first k. */
  readonly parity: Matrix;
  /** Each shard's coordinate, where the source does not put its data first. */
  readonly coordinates?: readonly number[];
}

/** Sparse checks, which may be dependent. This is the form for long codes: nothing dense is ever built. */
export interface ChecksBlueprint extends Common {
  readonly n: number;
  /** A group's block holds all its checks, those of the groups inside it included. */
  readonly levels: readonly LevelBlueprint<CheckBlock>[];
  readonly globalChecks: readonly CheckBlock[];
}

export type Blueprint = GeneratorBlueprint | SystematicBlueprint | ChecksBlueprint;
