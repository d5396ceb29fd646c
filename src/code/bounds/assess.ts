/** Places a code's proven distance against the upper bounds that apply to it. */
import type { Blueprint } from '../blueprint';
import type { LinearCode, Structure } from '../linear-code';
import { applyBounds } from './bounds';
import { unrepairablePattern } from './pattern';
import { profileOf } from './profile';

/**
 * `optimal` is true when the proven distance meets the tightest bound, and false when the true distance is proven
 * to lie below it. No bound is known to be tight for codes with several repair sets for each shard, so falling short
 * of one leaves them undecided.
 */
export function assessDistance(
  code: Structure,
  claim: Blueprint['distance'],
  parts = 1,
): Pick<LinearCode, 'distance' | 'optimal'> {
  const profile = { ...profileOf(code), parts };
  const { tightest } = applyBounds(profile);
  const upper = Math.min(tightest.value, unrepairablePattern(code).length, claim.upper ?? Infinity);
  if (claim.lower > upper) {
    throw new Error(
      `a [${code.n},${code.k}] code claims distance ${claim.lower}, but it is at most ${upper}`,
    );
  }
  const fallsShort = upper < tightest.value && profile.availability === undefined;
  return {
    distance: { ...claim, upper },
    optimal: claim.lower === tightest.value ? true : fallsShort ? false : undefined,
  };
}
