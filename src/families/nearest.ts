/** Refuses impossible parameters, and finds the nearest that work by changing one number at a time. */
import { MAX_FIELD_ORDER } from '../algebra/field';
import { nearest, primePower } from '../algebra/integers';
import { invalid, LrcdError } from '../errors';
import type { Family } from './family';

type Values = Readonly<Record<string, unknown>>;

/** How far to look on either side of a number, and the longest list whose entries are tried. */
const REACH = 300;
const LONGEST_LIST = 6;
/** Longer input makes each trial slow, so it gets the rule alone. */
const LONGEST_INPUT = 2000;
const SUGGESTIONS = 4;

/**
 * @param near Changes that would work, such as `k=10`.
 * @param given The name that they are changes to, as keys and values, however it was typed.
 */
export function impossible(
  family: string,
  rule: string,
  near: readonly string[] = [],
  proviso = '',
  given?: string,
): LrcdError {
  const advice = near.length > 0 ? `; nearest that work: ${near.join(' or ')}${proviso}` : '';
  return invalid('IMPOSSIBLE_PARAMETERS', `${family}: ${rule}${advice}`, {
    family,
    rule,
    nearest: near.join(' '),
    ...(given && { given }),
  });
}

/** Runs a step that may offer changes without knowing the whole name, and adds the name that they are changes to. */
export function withGiven<T>(given: () => string, step: () => T): T {
  try {
    return step();
  } catch (error) {
    if (error instanceof LrcdError && error.metadata.nearest && !error.metadata.given) {
      const name = given();
      if (name.length <= LONGEST_INPUT) error.metadata.given = name;
    }
    throw error;
  }
}

/** The values as a name, with the keys in the family's order. */
export function nameOf(family: Family, values: Values): string {
  const pairs = Object.entries(family.parameters)
    .map(([key, parameter]) => [key, values[key] === undefined ? '' : parameter.format(values[key]!)])
    .filter(([, text]) => text !== '');
  return `${family.name}:${pairs.map((pair) => pair.join('=')).join(',')}`;
}

function nearestValues(family: Family, values: Values): string[] {
  const found: { change: string; distance: number }[] = [];
  for (const [key, parameter] of Object.entries(family.parameters)) {
    const works = (value: NonNullable<unknown>): boolean => {
      if (family.brokenRule({ ...values, [key]: value }) !== undefined) return false;
      parameter.parse(parameter.format(value), key, String);
      return true;
    };
    const vary = (from: number, make: (to: number) => NonNullable<unknown>): void => {
      const isOrder = parameter.kind === 'integer' && /^q$|Field$/.test(key);
      const accept = (to: number): boolean => {
        try {
          return (!isOrder || primePower(to) !== undefined) && works(make(to));
        } catch (error) {
          if (error instanceof LrcdError) return false;
          throw error;
        }
      };
      const near = nearest(from, Math.max(0, from - REACH), from + REACH, accept);
      // The two fields that store bytes without waste are worth naming however far away they are.
      const wide = isOrder ? [256, MAX_FIELD_ORDER].find(accept) : undefined;
      for (const to of new Set(wide === undefined ? near : [near.at(-1) ?? wide, wide])) {
        found.push({
          change: `${key}=${parameter.format(make(to))}`,
          distance: isOrder ? REACH : Math.abs(to - from),
        });
      }
      if (near.length === 0 && !isOrder && from > REACH) {
        const [low] = nearest(REACH + 1, 0, REACH, accept);
        if (low !== undefined) {
          found.push({ change: `${key}=${parameter.format(make(low))}`, distance: from });
        }
      }
    };
    const value = values[key];
    if (typeof value === 'number') vary(value, (to) => to);
    else if (parameter.kind === 'list' && Array.isArray(value) && value.length <= LONGEST_LIST) {
      value.forEach((from: number, i) => vary(from, (to) => value.with(i, to)));
    }
  }
  return found
    .sort((a, b) => a.distance - b.distance)
    .slice(0, SUGGESTIONS)
    .map(({ change }) => change);
}

export function checkRules(family: Family, values: Values): void {
  const rule = family.brokenRule(values);
  if (rule === undefined) return;
  const near = JSON.stringify(values).length > LONGEST_INPUT ? [] : nearestValues(family, values);
  const error = impossible(
    family.name,
    near.length > 0 ? rule : `${rule}; one that works is ${family.example}`,
    near,
    family.refusesWhileBuilding && ' (unless building the code shows otherwise)',
    near.length > 0 ? nameOf(family, values) : undefined,
  );
  if (near.length === 0) error.metadata.example = family.example;
  throw error;
}
