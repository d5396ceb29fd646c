/** What the planner hands to the kernel: which shards to read and how to combine them. */

/** `shard[target] = sum of coefficients[i] * shard[sources[i]]`. No sources means all zeros. */
export interface Step {
  readonly target: number;
  readonly sources: Uint16Array;
  /** Never zero. */
  readonly coefficients: Uint16Array;
  /** Set where only later steps need the target, which then has no buffer. */
  readonly scratch?: true;
}

/** Some parts of one shard. */
export interface PartRead {
  readonly index: number;
  /** Ascending. */
  readonly parts: readonly number[];
}

export interface Plan {
  /** The shards that the steps take as input, ascending. */
  readonly read: readonly number[];
  /** For a code with parts, how much of each shard in `read` they take. */
  readonly partReads?: readonly PartRead[];
  /** One for each wanted shard or part of one, to run in order: a step may use the targets of earlier ones. */
  readonly steps: readonly Step[];
  /** Where the steps deal in parts, numbered shard * parts + part: how many a shard has. */
  readonly parts?: number;
  /** The outermost level needed, from 1. It is 0 when there is nothing to rebuild. */
  readonly level: number;
  /** Whether that level is past the code's last one. */
  readonly global: boolean;
}

/** The shards that any of the steps takes as input, each once. */
export function sourcesOf(steps: readonly Step[]): number[] {
  const sources = new Set<number>();
  // The steps of a Reed-Solomon plan share one list.
  for (const list of new Set(steps.map((step) => step.sources))) {
    for (const source of list) sources.add(source);
  }
  return [...sources];
}

/** Ascending parts as runs of neighbours, each from its first part up to but not including its end. */
export function runsOf(parts: readonly number[]): [first: number, end: number][] {
  const runs: [number, number][] = [];
  for (const part of parts) {
    const last = runs.at(-1);
    if (last?.[1] === part) last[1]++;
    else runs.push([part, part + 1]);
  }
  return runs;
}

/** The shard sizes that a plan reads, each times its cost. */
export function costOf(
  { read, partReads }: Pick<Plan, 'read' | 'partReads'>,
  parts: number,
  costs?: ArrayLike<number>,
): number {
  let total = 0;
  read.forEach((shard, i) => (total += (costs?.[shard] ?? 1) * (partReads?.[i].parts.length ?? 1)));
  return partReads ? total / parts : total;
}
