/** Chooses the shards that a repair reads. It sees indices only, never bytes. */
import { ascending, range } from '../algebra/integers';
import { listed, LrcdError, unmet } from '../errors';
import { Budget } from './budget';
import { chooseParts } from './choose-parts';
import { groupsOf, groupsTouching, isNested } from './groups';
import type { Group, Level, Structure } from './linear-code';
import { cutOf, outlineOf } from './parts';
import { directSteps, peelShards, stuckShards } from './peel';
import { type PartRead, type Plan, sourcesOf, type Step } from './plan';
import { solveRelation } from './relation';
import { schedule } from './schedule';
import { joinChecks, solveJoined, solveWhole } from './solve';

export interface RepairPlan extends Plan {
  /** Each wanted shard, or part, straight from what is read, ascending by target. `steps` gives the same result faster. */
  readonly direct: readonly Step[];
}

/** What a source of shards can give, where the code has parts. */
export interface Reading {
  /** Set if it gives only whole shards, so that reading part of one saves nothing. */
  readonly wholeShards?: boolean;
  /** Parts that can be read of shards that are otherwise lost. */
  readonly held?: readonly PartRead[];
}

export interface PlanOptions extends Reading {
  /** Each shard's place, 0 to n - 1, in the order in which to pick helpers. By default, its index. */
  readonly preference?: ArrayLike<number>;
  readonly budget?: Budget;
}

/** The groups that chain the `from` shards together through lost shards, innermost first. */
function linkedGroups(levels: readonly Level[], from: Iterable<number>, isLost: Uint8Array): Group[] {
  const groups = new Set<Group>();
  const reached = new Set(from);
  for (const shard of reached) {
    for (const group of levels.flatMap((level) => groupsOf(level, shard))) {
      if (groups.has(group)) continue;
      groups.add(group);
      for (const member of group.shards) if (isLost[member]) reached.add(member);
    }
  }
  return [...groups].sort((a, b) => a.shards.length - b.shards.length);
}

function maskOf(n: number, shards: Iterable<number>): Uint8Array {
  const mask = new Uint8Array(n);
  for (const shard of shards) mask[shard] = 1;
  return mask;
}

/** Solves outwards, level by level, until every wanted shard has a step or nothing is left to try. */
function solveOutwards(
  code: Structure,
  isLost: Uint8Array,
  wanted: ReadonlySet<number>,
  { preference, budget = new Budget() }: PlanOptions,
): { solved: Map<number, Step>; level: number } {
  const solved = new Map<number, Step>();
  const pending = new Set(wanted);
  const isRead = new Uint8Array(code.n);
  let level = 0;
  // Shards that are read anyway come first, so that wider repairs reuse them.
  const rank = (shard: number): number =>
    isLost[shard] ? Infinity : (preference?.[shard] ?? shard) + (isRead[shard] ? 0 : code.n);
  const accept = (steps: Step[], at: number): void => {
    const fresh = steps.filter((step) => pending.delete(step.target));
    if (fresh.length === 0) return;
    level = at;
    for (const step of fresh) for (const source of step.sources) isRead[source] = 1;
    // Earlier answers move to the new helpers too, which frees the helpers that have become redundant.
    for (const step of steps) {
      if (step.sources.every((source) => isRead[source])) solved.set(step.target, step);
    }
  };

  code.levels.forEach((current, i) => {
    for (const group of groupsTouching(current, pending)) {
      if (!group.shards.some((shard) => pending.has(shard))) continue;
      accept(
        solveRelation(code.field, group, rank, (shard) => wanted.has(shard), budget),
        i + 1,
      );
    }
    if (pending.size > 0 && !isNested(code.levels)) {
      const linked = linkedGroups(code.levels.slice(0, i + 1), pending, isLost);
      accept(solveJoined(joinChecks(code, linked, [], rank, budget), rank, pending), i + 1);
    }
  });
  if (pending.size > 0) accept(solveWhole(code, rank, wanted, budget), code.levels.length + 1);
  return { solved, level };
}

/** The wanted shards that the survivors do not determine, ascending. */
export function unrecoverable(
  code: Structure,
  lost: readonly number[],
  want: readonly number[] = lost,
  options: PlanOptions = {},
): number[] {
  const [isLost, cut, outline] = [maskOf(code.n, [...lost, ...want]), cutOf(code), outlineOf(code)];
  const { solved } = solveOutwards(outline, isLost, new Set(want), options);
  const stuck = ascending(want).filter((shard) => !solved.has(shard));
  if (!cut || solved.size === 0 || unrecoverable(outline, [], [...lost, ...want], options).length === 0) {
    return stuck;
  }
  // Once the data is lost, the outline may keep more of the rest than the code does.
  const survivors = range(code.n).filter((shard) => !isLost[shard]);
  const solution = peelShards(code.field, cut, survivors, [...solved.keys()], options.budget ?? new Budget());
  return ascending([...stuck, ...stuckShards(solution, cut)]);
}

/** A set of lost shards that would complete the repair: from the smallest group that can, else from anywhere. */
function helpfulShards(code: Structure, isLost: Uint8Array, stuck: number[], budget: Budget): number[] {
  const wanted = new Set(stuck);
  const rank = (shard: number): number => (wanted.has(shard) ? 2 : isLost[shard]) * code.n + shard;
  const missingFrom = (steps: Step[]): number[] => {
    const solved = new Set(steps.map((step) => step.target));
    const used = sourcesOf(steps);
    return ascending(
      [...used, ...stuck.filter((shard) => !solved.has(shard))].filter((shard) => isLost[shard]),
    );
  };
  const local = code.levels
    .flatMap((level) => groupsOf(level, stuck[0]))
    .map((group) => solveRelation(code.field, group, rank, (shard) => wanted.has(shard), budget))
    .filter((steps) => steps.length === stuck.length);
  return [...local, solveWhole(code, rank, wanted, budget)]
    .map(missingFrom)
    .reduce((best, shards) => (shards.length < best.length ? shards : best));
}

function shortage(code: Structure, isLost: Uint8Array, stuck: number[], helpful: number[]): LrcdError {
  const survivors = isLost.reduce((count, flag) => count - flag, code.n);
  return unmet(
    'NOT_ENOUGH_SHARDS',
    `too little is left: the ${survivors} usable shards of ${code.n} do not determine ` +
      `${stuck.length === 1 ? 'shard' : 'shards'} ${listed(stuck)}; ` +
      `supplying ${helpful.length === 1 ? 'shard' : 'shards'} ${listed(helpful)} would be enough`,
    { unrecoverable: stuck, helpful, survivors },
  );
}

export function isShortage(error: unknown): error is LrcdError {
  return error instanceof LrcdError && error.reason === 'NOT_ENOUGH_SHARDS';
}

/**
 * A repair under a code with parts: what `planOutline` reads whole, unless parts of shards cost less.
 * @returns Its `direct` steps are worked out when they are first asked for.
 */
export function planParts(
  code: Structure,
  lost: readonly number[],
  want: readonly number[],
  options: PlanOptions & { readonly budget: Budget; readonly costs?: readonly number[] },
  planOutline: (outline: Structure) => Plan,
): RepairPlan {
  const [isLost, targets, { budget }] = [maskOf(code.n, [...lost, ...want]), ascending(want), options];
  let outline: Plan | undefined, refusal: LrcdError | undefined;
  try {
    outline = planOutline(outlineOf(code));
  } catch (error) {
    if (!isShortage(error) || !options.held?.length) throw error;
    const message = `${error.message}. The parts that were given of others are not all that a plan for these losses reads`;
    refusal = new LrcdError(error.status, error.reason, message, error.metadata);
  }
  const plan = chooseParts({ ...options, code, cut: cutOf(code)!, isLost, targets, outline });
  if (!plan) {
    const data = range(code.k).filter((shard) => isLost[shard]);
    throw refusal ?? shortage(code, isLost, unrecoverable(code, lost, want, { budget }), data);
  }
  let direct: Step[] | undefined;
  return {
    ...plan,
    get direct() {
      return (direct ??= directSteps(code.field, plan.steps, budget));
    },
  };
}

/**
 * Plans the repair of `want` without reading any shard in `lost` or `want`. Each shard is repaired at the smallest
 * level that suffices, and every pattern that the checks determine is solved. Indices must be below n.
 *
 * @throws FAILED_PRECONDITION when too little is left, naming shards that would help.
 */
export function planRepair(
  code: Structure,
  lost: readonly number[],
  want: readonly number[] = lost,
  options: PlanOptions = {},
): RepairPlan {
  const budget = options.budget ?? new Budget();
  if (cutOf(code)) {
    const own = { ...options, budget };
    return planParts(code, lost, want, own, (outline) => planRepair(outline, lost, want, own));
  }
  const isLost = maskOf(code.n, [...lost, ...want]);
  const targets = ascending(want);
  const { solved, level } = solveOutwards(code, isLost, new Set(targets), { ...options, budget });
  const stuck = targets.filter((shard) => !solved.has(shard));
  if (stuck.length > 0) throw shortage(code, isLost, stuck, helpfulShards(code, isLost, stuck, budget));
  const direct = targets.map((shard) => solved.get(shard)!);
  const read = new Set(sourcesOf(direct));
  const fromDirect = (left: ReadonlySet<number>): Step[] => direct.filter((step) => left.has(step.target));
  return {
    read: ascending(read),
    steps:
      direct.length > 1 ? schedule(code, (shard) => read.has(shard), targets, fromDirect, budget) : direct,
    direct,
    level,
    global: level > code.levels.length,
  };
}
