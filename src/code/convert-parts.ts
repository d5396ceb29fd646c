/** The steps of a conversion in which either code has parts. They deal in a common multiple of the two counts. */
import { ascending, gcd, range } from '../algebra/integers';
import { tooLarge } from '../errors';
import { type Budget, MAX_SHARDS } from './budget';
import { cheapestPlan } from './cheapest';
import type { LinearCode } from './linear-code';
import { coordinatesOf, cutOf } from './parts';
import { peel, peelShards } from './peel';
import { type Plan, sourcesOf, type Step } from './plan';
import { toStep } from './relation';
import { solveWhole } from './solve';

/** The variables that hold the parts of these shards before they are mixed. */
function unmixedOf(code: LinearCode, shards: readonly number[]): number[] {
  return coordinatesOf(shards, code.parts).map((at) => cutOf(code)?.unmixed?.[at] ?? at);
}

/** Steps that mix or unmix: they give the wanted variables from the known ones. Undefined if those are too few. */
function exchange(
  code: LinearCode,
  known: readonly number[],
  wanted: readonly number[],
  budget: Budget,
): readonly Step[] | undefined {
  const [cut, isKnown] = [cutOf(code), new Set(known)];
  if (!cut) return [];
  const rank = (variable: number): number => (isKnown.has(variable) ? 0 : Infinity);
  const { steps, stuck } = peel(
    code.field,
    cut,
    rank,
    wanted.filter((variable) => !isKnown.has(variable)),
    budget,
  );
  return stuck.length === 0 ? steps : undefined;
}

function encode(code: LinearCode, shards: readonly number[], budget: Budget): readonly Step[] {
  const cut = cutOf(code);
  if (cut) return peelShards(code.field, cut, range(code.k), shards, budget).steps;
  return solveWhole(code, (shard) => (shard < code.k ? shard : Infinity), new Set(shards), budget);
}

/**
 * Joins steps of the old code to steps of the new, in the finer parts. The old shards keep their numbers, the written
 * ones follow, and all else is scratch.
 * @param bridge Variables of the old code, and those of the new that have the same bytes, each in the order of the bytes.
 */
function join(
  [from, to]: readonly LinearCode[],
  [before, after]: readonly (readonly Step[])[],
  bridge: readonly (readonly number[])[],
  written: readonly number[],
): Plan {
  const parts = (from.parts * to.parts) / gcd(from.parts, to.parts);
  let count = (from.n + written.length) * parts;
  const scratch =
    (before.length * parts) / from.parts + (after.filter((step) => step.scratch).length * parts) / to.parts;
  if (count + scratch > MAX_SHARDS) {
    const message = `converting between ${from.parts} and ${to.parts} parts needs ${parts} to a shard, which is too many; decode and encode again`;
    throw tooLarge('TOO_MANY_SHARDS', message, { parts });
  }
  const refine = (code: LinearCode, variable: number): number[] =>
    range(parts / code.parts).map((i) => (variable * parts) / code.parts + i);
  const translate = (
    code: LinearCode,
    steps: readonly Step[],
    numbers: Map<number, number>,
    isScratch: (at: number) => boolean,
  ): Step[] =>
    range(parts / code.parts).flatMap((i) =>
      steps.map(({ target, sources, coefficients }): Step => {
        const finer = (variable: number): number => (variable * parts) / code.parts + i;
        if (!numbers.has(finer(target))) numbers.set(finer(target), count++);
        const at = numbers.get(finer(target))!;
        const step = {
          target: at,
          sources: sources.map((source) => numbers.get(finer(source))!),
          coefficients,
        };
        return isScratch(at) ? { ...step, scratch: true } : step;
      }),
    );
  const isWritten = (at: number): boolean => at >= from.n * parts && at < (from.n + written.length) * parts;

  const old = new Map(range(from.n * parts).map((at) => [at, at]));
  const steps = translate(from, before, old, () => true);
  const numbers = new Map(coordinatesOf(written, parts).map((at, i) => [at, from.n * parts + i]));
  const [given, taken] = [from, to].map((code, i) => bridge[i].flatMap((variable) => refine(code, variable)));
  taken.forEach((at, i) => {
    if (numbers.has(at)) steps.push(toStep(numbers.get(at)!, [old.get(given[i])!], [1]));
    else numbers.set(at, old.get(given[i])!);
  });
  const all = steps.concat(translate(to, after, numbers, (at) => !isWritten(at)));
  const targets = new Set(all.map(({ target }) => target));
  const inputs = sourcesOf(all).filter((at) => !targets.has(at));
  const read = ascending(inputs.map((at) => Math.floor(at / parts)));
  return { read, steps: all, parts, level: to.levels.length + 1, global: true };
}

/**
 * Computes the written shards from their twins if all have one at hand, and otherwise from the data.
 * @param twins For each shard of the new code, one of the old that is the same but for the mixing of parts.
 */
export function planWithParts(
  from: LinearCode,
  to: LinearCode,
  written: readonly number[],
  twins: readonly (number | undefined)[],
  lost: readonly number[],
  budget: Budget,
): Plan {
  if (written.length === 0) return { read: [], steps: [], level: 0, global: false };
  const sources = written.flatMap((shard) => twins[shard] ?? []).filter((shard) => !lost.includes(shard));
  if (sources.length === written.length) {
    const [given, taken] = [unmixedOf(from, sources), unmixedOf(to, written)];
    const unmixing = exchange(from, coordinatesOf(sources, from.parts), given, budget);
    const mixing = exchange(to, taken, coordinatesOf(written, to.parts), budget);
    if (unmixing && mixing) return join([from, to], [unmixing, mixing], [given, taken], written);
  }
  const data = range(from.k);
  const costs = range(from.n).map((shard) => Number(shard >= from.k));
  const { steps } = cheapestPlan(
    from,
    lost,
    lost.filter((shard) => shard < from.k),
    costs,
    budget,
    { wholeShards: true },
  );
  const bridge = [from, to].map(({ parts }) => coordinatesOf(data, parts));
  return join([from, to], [steps, encode(to, written, budget)], bridge, written);
}
