/**
 * Solves the checks of a code with parts a block at a time: whatever one block gives may complete another. The steps
 * keep those stages, and so have far fewer terms than the dense rows that they add up to.
 */
import type { Field } from '../algebra/field';
import { ascending, range, sum } from '../algebra/integers';
import type { Matrix } from '../algebra/matrix';
import type { Budget } from './budget';
import { Echelon } from './echelon';
import type { Cut } from './linear-code';
import { coordinatesOf } from './parts';
import type { Step } from './plan';
import { type Relation, solveRelation, stepsOf } from './relation';
import { solveJoined } from './solve';

const WHAT = 'planning this repair';
/** With up to this many checks, blocks that are stuck are also solved together. Every LESS code has fewer. */
const JOINED_CHECKS = 100;
/** What the search for blocks that can be solved costs for each variable. */
export const VARIABLE_WORK = 100;
/** A value that is computed ranks this far behind its worst source. */
const STAGE = 2 ** -10;

export interface Solution {
  /** In order. Those for values that are not wanted are scratch. */
  readonly steps: readonly Step[];
  /** The known variables that they take, ascending. */
  readonly inputs: readonly number[];
  /** The wanted variables that have no step. */
  readonly stuck: readonly number[];
}

/** What making one step costs, apart from the arithmetic. */
export function stepWork(terms: number): number {
  return 300 + 10 * terms;
}

export function joinsBlocks({ blocks }: Cut): boolean {
  return sum(blocks.map(({ targets }) => targets.length)) <= JOINED_CHECKS;
}

/** Gives a step with each source that has a definition replaced by it. */
function substituter(field: Field, definitions: ReadonlyMap<number, Step>): (step: Step) => Step {
  return (step) => {
    if (!step.sources.some((source) => definitions.has(source))) return step;
    const terms = new Map<number, number>();
    const add = (source: number, value: number): unknown =>
      terms.set(source, field.add(terms.get(source) ?? 0, value));
    step.sources.forEach((source, i) => {
      const [inner, factor] = [definitions.get(source), step.coefficients[i]];
      if (inner) inner.sources.forEach((each, j) => add(each, field.mul(factor, inner.coefficients[j])));
      else add(source, factor);
    });
    const sources = Uint16Array.from(terms.keys())
      .filter((source) => terms.get(source) !== 0)
      .sort();
    return { ...step, sources, coefficients: sources.map((source) => terms.get(source)!) };
  };
}

/** Each target that is not scratch, ascending, straight from the inputs. */
export function directSteps(field: Field, steps: readonly Step[], budget: Budget): Step[] {
  const definitions = new Map<number, Step>();
  const substitute = substituter(field, definitions);
  for (const step of steps) {
    const terms = sum(Array.from(step.sources, (source) => definitions.get(source)?.sources.length ?? 1));
    budget.spend(WHAT, stepWork(5 * terms));
    definitions.set(step.target, substitute(step));
  }
  return [...definitions.values()].filter(({ scratch }) => !scratch).sort((a, b) => a.target - b.target);
}

/** Steps that were solved together. They read the same sources, so the kernel runs them in one pass. */
type Stage = readonly Step[];

/** Solves one block for its unknown members. Most blocks of a code repeat a few patterns, which are kept. */
function blockSolver(field: Field, ranks: Float64Array, budget: Budget): (block: Relation) => Step[] {
  const solved = new Map<Matrix, Map<string, Step[]>>();
  return ({ sources, targets, matrix }) => {
    const members = sources.concat(targets);
    const isUnknown = (place: number): boolean => ranks[members[place]] === Infinity;
    const unknown = range(members.length).filter(isUnknown);
    // With no member to spare, the ranks do not matter.
    const key = unknown.length === targets.length ? unknown.join() : undefined;
    if (!solved.has(matrix)) solved.set(matrix, new Map());
    let steps = key === undefined ? undefined : solved.get(matrix)!.get(key);
    if (!steps) {
      const places = {
        sources: range(sources.length),
        targets: range(sources.length, members.length),
        matrix,
      };
      steps = solveRelation(field, places, (place) => ranks[members[place]], isUnknown, budget);
      if (key !== undefined) solved.get(matrix)!.set(key, steps);
    }
    budget.spend(WHAT, steps.length * stepWork(sources.length));
    return steps.map((step) => ({
      target: members[step.target],
      sources: step.sources.map((place) => members[place]),
      coefficients: step.coefficients,
    }));
  };
}

function findStages(
  field: Field,
  cut: Cut,
  ranks: Float64Array,
  wanted: readonly number[],
  budget: Budget,
): Stage[] {
  const stages: Stage[] = [];
  const accept = (steps: Step[]): void => {
    for (const { target, sources } of steps) {
      ranks[target] = sources.reduce((worst, source) => Math.max(worst, ranks[source]), -1) + STAGE;
    }
    if (steps.length > 0) stages.push(steps);
  };
  const countUnknown = (variables: readonly number[]): number =>
    variables.reduce((count, variable) => count + Number(ranks[variable] === Infinity), 0);
  budget.spend(WHAT, VARIABLE_WORK * cut.variables);
  const solve = blockSolver(field, ranks, budget);
  const unknownWhenTried = new Int32Array(cut.blocks.length);
  for (let before = -1; stages.length > before && countUnknown(wanted) > 0;) {
    before = stages.length;
    cut.blocks.forEach((block, i) => {
      const unknown = countUnknown(block.sources) + countUnknown(block.targets);
      if (unknown === 0 || unknown > block.targets.length || unknown === unknownWhenTried[i]) return;
      unknownWhenTried[i] = unknown;
      accept(solve(block));
    });
  }
  if (countUnknown(wanted) > 0 && joinsBlocks(cut)) {
    const rank = (variable: number): number => ranks[variable];
    const echelon = new Echelon(field, cut.variables, rank, budget);
    const open = cut.blocks.filter(({ sources, targets }) => countUnknown(sources.concat(targets)) > 0);
    for (const step of open.flatMap(stepsOf)) echelon.addStep(step);
    const left = wanted.filter((variable) => ranks[variable] === Infinity);
    accept(solveJoined(echelon, rank, left));
  }
  return stages;
}

/** Drops the steps that nothing wanted needs, and those that only scale a value or make it zero. */
function prune(field: Field, stages: readonly Stage[], wanted: ReadonlySet<number>): Stage[] {
  const trivial = new Map<number, Step>();
  const substitute = substituter(field, trivial);
  const shortened = stages.map((stage) =>
    stage.map(substitute).filter((step) => {
      if (step.sources.length > 1 || wanted.has(step.target)) return true;
      trivial.set(step.target, step);
      return false;
    }),
  );
  const needed = new Set(wanted);
  return shortened
    .reverse()
    .map((stage) => {
      const kept = stage.filter(({ target }) => needed.has(target));
      for (const { sources } of kept) for (const source of sources) needed.add(source);
      return kept;
    })
    .reverse();
}

/**
 * Steps for the wanted variables, from the best-ranked of the known ones.
 * @param rank Lower is better, from 0. It is asked about each variable, and is Infinity for one that is not known.
 */
export function peel(
  field: Field,
  cut: Cut,
  rank: (variable: number) => number,
  wanted: readonly number[],
  budget: Budget,
): Solution {
  const ranks = new Float64Array(cut.variables).map((_, variable) => rank(variable));
  const isWanted = new Set(wanted);
  const stages = prune(field, findStages(field, cut, ranks, wanted, budget), isWanted);
  const stageOf = new Map(stages.flatMap((stage) => stage.map(({ target }) => [target, stage] as const)));
  const [steps, inputs, done] = [[] as Step[], new Set<number>(), new Set<Stage>()];
  // Each stage comes just before its first use, while its results are still in the cache.
  const visit = (variable: number): void => {
    const stage = stageOf.get(variable);
    if (!stage) inputs.add(variable);
    if (!stage || done.has(stage)) return;
    done.add(stage);
    for (const { sources } of stage) sources.forEach(visit);
    for (const step of stage) steps.push(isWanted.has(step.target) ? step : { ...step, scratch: true });
  };
  wanted.filter((variable) => stageOf.has(variable)).forEach(visit);
  return {
    steps,
    inputs: Array.from(Uint16Array.from(inputs).sort()),
    stuck: wanted.filter((variable) => !stageOf.has(variable)),
  };
}

/** The same for all parts of the wanted shards, from all parts of the known ones, which come best first. */
export function peelShards(
  field: Field,
  cut: Cut,
  known: readonly number[],
  wanted: readonly number[],
  budget: Budget,
): Solution {
  const places = new Map(known.map((shard, place) => [shard, place]));
  const rank = (variable: number): number => places.get(Math.floor(variable / cut.parts)) ?? Infinity;
  return peel(field, cut, rank, coordinatesOf(wanted, cut.parts), budget);
}

/** The shards that some stuck coordinate belongs to, ascending. */
export function stuckShards({ stuck }: Solution, { parts }: Cut): number[] {
  return ascending(stuck.map((coordinate) => Math.floor(coordinate / parts)));
}
