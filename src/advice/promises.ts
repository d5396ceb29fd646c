/** A code against what its name asked for, so that it is never called optimal for an easier question. */
import { applyBounds } from '../code/bounds/bounds';
import { type Profile, profileOf } from '../code/bounds/profile';
import { Budget } from '../code/budget';
import type { LinearCode } from '../code/linear-code';
import { outlineOf } from '../code/parts';
import { LrcdError } from '../errors';
import { constructCode } from '../families/construct';
import { parseName } from '../families/names';

/** For building a rival. It is fixed, so that a description does not depend on the limits. */
const ALLOWANCE = { workBudget: 3e8, maxWorkBytes: 16 << 20 };

type Value = number | readonly number[];

/** The keys of code names that describe the result, with what the code has for each. */
function delivered({ n, k, levels }: LinearCode): Record<string, Value | undefined> {
  const [dimensions, only] = [levels.map(({ r }) => r), levels.length === 1 ? levels[0] : undefined];
  return {
    n,
    k,
    r: only?.r,
    delta: only?.delta,
    groupSizes: levels.map(({ size }) => size),
    localDims: dimensions,
    localities: dimensions,
  };
}

function asked({ name }: LinearCode): Record<string, Value | undefined> {
  return parseName(name).values as Record<string, Value | undefined>;
}

/** The name's r, where the code's one level has less. Smaller groups cost distance that the name did not give up. */
function largerR(code: LinearCode): number | undefined {
  const { r } = asked(code);
  return code.levels.length === 1 && typeof r === 'number' && r > code.levels[0].r ? r : undefined;
}

/** What the bounds judge a named code by. */
export function askedProfile(code: LinearCode): Profile {
  const profile = { ...profileOf(outlineOf(code)), parts: code.parts, period: code.timeline?.period };
  const r = largerR(code);
  return r === undefined ? profile : { ...profile, levels: [{ ...profile.levels[0], r }] };
}

/** As `code.optimal`, but among the codes with the r of the name. */
export function isOptimal(code: LinearCode): boolean | undefined {
  if (largerR(code) === undefined) return code.optimal;
  const { value } = applyBounds(askedProfile(code)).tightest;
  return code.distance.lower === value ? true : code.distance.upper < value ? false : undefined;
}

/** Other names that ask for the same shape, the quickest to build first. They need not be valid. */
function rivalNames(code: LinearCode): string[] {
  const { r, delta, groupSizes, localDims } = asked(code);
  const shape = `q=${code.field.q},n=${code.n},k=${code.k}`;
  const dihedral = (sizes: Value, dimensions: Value): string =>
    `dihedral:${shape},groupSizes=${spelled(sizes)},localDims=${spelled(dimensions)}`;
  const [listed, searched] = [`bestLrc:${shape},r=${r}`, `bestLrc:${shape},r=${r},search=true`];
  if (code.family === 'hierarchical') return [dihedral(groupSizes!, localDims!)];
  if (code.family === 'bestLrc') return code.name === searched ? [] : [searched];
  if (code.family !== 'lrc') return [];
  return delta === 2 ? [listed, searched] : [dihedral(Number(r) + Number(delta) - 1, r!)];
}

function betterCode(code: LinearCode): LinearCode | undefined {
  const budget = new Budget(ALLOWANCE);
  let best = code;
  for (const name of rivalNames(code)) {
    if (isOptimal(best)) break;
    try {
      const rival = constructCode(name, budget);
      const protects = code.levels.every(({ delta }, i) => rival.levels[i]?.delta >= delta);
      if (protects && rival.distance.lower > best.distance.lower) best = rival;
    } catch (error) {
      if (!(error instanceof LrcdError)) throw error;
    }
  }
  return best === code ? undefined : best;
}

function spelled(value: Value): string {
  return [value].flat().join('.');
}

/** Where a code differs from its name, and a code that does better with the same request. */
export function shortfallOf(code: LinearCode): { notes: string[]; better?: string } {
  const wanted = asked(code);
  const notes = Object.entries(delivered(code)).flatMap(([key, value]) => {
    const want = wanted[key];
    // Some families list fewer sizes than they have levels.
    if (want === undefined || value === undefined || [want].flat().length !== [value].flat().length) {
      return [];
    }
    const [has, named] = [spelled(value), spelled(want)];
    return has === named ? [] : [`It is built with ${key}=${has}, not the ${key}=${named} in its name.`];
  });
  if (code.optimal && !isOptimal(code)) {
    notes.push(`Distance ${code.distance.lower} is optimal only for r=${code.levels[0].r}.`);
  }
  const better = betterCode(code);
  if (better) {
    notes.push(`${better.name} has distance ${better.distance.lower} for the parameters that were asked.`);
  }
  return { notes, better: better?.name };
}
