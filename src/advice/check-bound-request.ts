/** Checks a CheckBound request, and turns a described code into what the bounds take. */
import { checkFieldOrder } from '../algebra/field';
import { ascending, largest } from '../algebra/integers';
import { createMatrix } from '../algebra/matrix';
import {
  brokenGroupRule,
  type LevelProfile,
  MAX_LEVELS,
  type Profile,
  profileCost,
  profileOf,
} from '../code/bounds/profile';
import { type Budget, MAX_SHARDS } from '../code/budget';
import { invalid, type LrcdError } from '../errors';
import type { CheckBoundRequest } from '../gen/lrcd/v1/bounds';
import type { Level } from '../gen/lrcd/v1/common';
import { badValue } from './inputs';

const WHAT = 'checking these parameters';

function conflict(field: string, message: string): LrcdError {
  return invalid('CONFLICTING_FIELDS', message, { field });
}

function checkRange(
  field: string,
  value: number | undefined,
  min: number,
  max: number,
  limit = `${max}`,
): void {
  if (value === undefined || (Number.isInteger(value) && value >= min && value <= max)) return;
  throw badValue(field, `from ${min} to ${limit}`, value);
}

/** Refuses fields that do not belong together. */
export function checkForm(request: CheckBoundRequest, isNamed: boolean): void {
  const { n, k, d, q, levels, dataLocalityOnly, availability, period, certify, maxWork, relativeDistance } =
    request;
  if (isNamed) {
    const described = {
      n,
      k,
      d,
      q,
      levels: levels[0],
      dataLocalityOnly: dataLocalityOnly || undefined,
      availability,
      period,
      parts: request.parts,
    };
    const [extra] = Object.entries(described).find(([, value]) => value !== undefined) ?? [];
    if (extra) throw conflict(extra, `${extra} cannot be given with code or spec, which fixes it`);
  } else {
    if (certify) throw conflict('certify', 'certify needs a code or spec to search');
    const onlyRates =
      relativeDistance !== undefined && [n, k, d, availability, period].every((value) => value === undefined);
    if (!onlyRates && (n === undefined || k === undefined)) {
      const field = n === undefined ? 'n' : 'k';
      throw invalid('MISSING_CODE', `${field} is missing: give code or spec, or n and k`, { field });
    }
    if (relativeDistance !== undefined && q === undefined) {
      throw conflict('q', 'relativeDistance needs the field order q');
    }
  }
  if (maxWork !== undefined && !certify) {
    throw conflict('maxWork', 'maxWork limits certify, which is not set');
  }
  if (relativeDistance !== undefined && !(relativeDistance > 0 && relativeDistance < 1)) {
    throw badValue('relativeDistance', 'above 0 and below 1', relativeDistance);
  }
}

function checkLevel({ size, r, delta, groups }: Level, key: string, n: number): void {
  checkRange(`${key}.r`, r, 1, MAX_SHARDS);
  checkRange(`${key}.delta`, delta, groups.length > 0 ? 1 : 2, MAX_SHARDS);
  if (size !== 0) checkRange(`${key}.size`, size, 2, n, `n=${n}`);
  if (size !== 0 && size < r + delta - 1) {
    throw badValue(`${key}.size`, `0 or at least r + delta - 1 = ${r + delta - 1}`, size);
  }
  if (groups.length === 0) return;
  const rule = brokenGroupRule(
    n,
    groups.map(({ shards }) => shards),
    `${key}.groups`,
  );
  if (rule) throw invalid('BAD_PARAMETER', rule, { field: `${key}.groups` });
  const widest = largest(groups.map(({ shards }) => shards.length));
  if (size !== 0 && size !== widest) {
    throw badValue(`${key}.size`, `0 or the size of its largest group, ${widest}`, size);
  }
}

function checkOrder(levels: readonly Level[]): void {
  for (const key of ['size', 'r'] as const) {
    let inner = 0;
    levels.forEach(({ [key]: value }, i) => {
      if (value !== 0 && value < inner) {
        throw badValue(
          `levels[${i}].${key}`,
          `at least ${inner}, as levels are listed innermost first`,
          value,
        );
      }
      inner = Math.max(inner, value);
    });
  }
}

function fromGroups(
  { levels, dataLocalityOnly, availability }: CheckBoundRequest,
  n: number,
  k: number,
  budget: Budget,
): Profile {
  const bare = levels.findIndex(({ groups }) => groups.length === 0);
  if (bare >= 0) {
    throw conflict(`levels[${bare}].groups`, `levels[${bare}] needs groups, as another level has them`);
  }
  if (dataLocalityOnly || availability !== undefined) {
    const field = dataLocalityOnly ? 'dataLocalityOnly' : 'availability';
    throw conflict(field, `${field} cannot be given with groups, which show it`);
  }
  budget.spend(
    WHAT,
    profileCost(
      n,
      levels.flatMap(({ groups }) => groups.map(({ shards }) => shards)),
    ),
  );
  const matrix = createMatrix(0, 0);
  return profileOf({
    n,
    k,
    levels: levels.map(({ r, delta, groups }) => ({
      size: largest(groups.map(({ shards }) => shards.length)),
      r,
      delta,
      // Without the checks, only the whole of a group is known to determine it.
      groups: groups.map(({ shards }) => ({
        shards: ascending(shards),
        sources: shards,
        targets: [],
        matrix,
      })),
    })),
  });
}

function fromSizes(
  { levels, dataLocalityOnly, availability = 1 }: CheckBoundRequest,
  n: number,
  k: number,
): Profile {
  checkOrder(levels);
  if (availability > 1 && (levels.length === 0 || dataLocalityOnly)) {
    throw conflict(
      'availability',
      'availability needs a level that holds every shard, to give the size r of its repair sets',
    );
  }
  const reach = dataLocalityOnly ? 'data' : 'all';
  return {
    n,
    k,
    levels: levels.map(({ size, r, delta }): LevelProfile => ({ size: size || undefined, r, delta, reach })),
    nested: true,
    partitioned: !dataLocalityOnly && levels.every(({ size }, i) => (levels[i + 1]?.size ?? n) % size === 0),
    availability: availability > 1 ? { sets: availability, r: levels[0].r } : undefined,
  };
}

/** A request for asymptotic rates alone has no n or k. It is read as the longest code, of which only the levels count. */
export function describedProfile(given: CheckBoundRequest, budget: Budget): Profile {
  // As in code names, a level repairs one loss unless it says otherwise.
  const request = { ...given, levels: given.levels.map((level) => ({ ...level, delta: level.delta || 2 })) };
  const { n = MAX_SHARDS, k = n, d, q, levels, availability, period, parts } = request;
  budget.require(WHAT, { shards: request.n });
  checkRange('n', n, 1, MAX_SHARDS);
  checkRange('k', k, 1, n, `n=${n}`);
  checkRange('d', d, 1, MAX_SHARDS);
  checkRange('parts', parts, 1, 2 ** 32 - 1);
  if (q !== undefined) checkFieldOrder(q);
  checkRange('availability', availability, 1, Math.max(1, n - 1), `n - 1 = ${n - 1}`);
  if (period !== undefined && (n % period !== 0 || k % period !== 0)) {
    throw badValue('period', `a divisor of n=${n} and k=${k}`, period);
  }
  if (levels.length > MAX_LEVELS) throw badValue('levels', `at most ${MAX_LEVELS} in number`, levels.length);
  levels.forEach((level, i) => checkLevel(level, `levels[${i}]`, n));
  const hasGroups = levels.some(({ groups }) => groups.length > 0);
  return { ...(hasGroups ? fromGroups(request, n, k, budget) : fromSizes(request, n, k)), q, period, parts };
}
