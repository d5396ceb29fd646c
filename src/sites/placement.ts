/** Which place each shard belongs in. Places count from 0, in the order in which they were given. */
import { choosePlacement, proposeSitings } from '../advice/placement/placement';
import { ascending, largest, range } from '../algebra/integers';
import { Budget } from '../code/budget';
import type { LinearCode } from '../code/linear-code';
import { invalid } from '../errors';

const ONE_PLACE_CODE = 'lrc:n=15,k=8,r=4';
/** With about this many shards, the one that is spare for damage costs little. */
const SHARDS_TO_SPREAD = 24;
/** From here on each place gets one shard, and groups make the loss of a place a local repair. */
const MANY_PLACES = 12;

/** For each shard, its place if that is known. */
export type Placement = readonly (number | undefined)[];

export interface Spread {
  readonly placement: number[];
  /** The loss of any this many places is survived. */
  readonly survived: number;
  /** The places whose loss alone is not. */
  readonly fatal: number[];
}

/** For several places, a cheap code that survives the loss of any one, and damage to one more shard beside it. */
export function codeFor(places: number): string {
  if (places === 1) return ONE_PLACE_CODE;
  if (places >= MANY_PLACES) {
    const groups = Math.ceil(places / 8);
    return `pyramid:k=${places - groups - 1},localGroups=${groups},globalParities=1`;
  }
  const each = Math.ceil(SHARDS_TO_SPREAD / places);
  return `reedSolomon:n=${places * each},k=${(places - 1) * each - 1}`;
}

export function spreadOver(code: LinearCode, places: number): Spread {
  if (places === 1) return { placement: range(code.n).fill(0), survived: 0, fatal: [0] };
  if (places > code.n) {
    throw invalid('TOO_MANY_PLACES', `the code has n=${code.n}, too few shards for ${places} places`);
  }
  const budget = new Budget();
  const sitings = proposeSitings(code, { zones: places, racks: places }, budget);
  const { shardZones, zones } = choosePlacement(code, sitings, budget);
  return { placement: shardZones, survived: zones!.lossesSurvived, fatal: zones!.fatal };
}

function countsOf(placement: Placement, places: number): number[] {
  const counts = range(places).fill(0);
  for (const place of placement) if (place !== undefined) counts[place]++;
  return counts;
}

/** Each shard with no place goes to the one with the fewest shards, for as long as that has fewer than `most`. */
export function filledUp(placement: Placement, places: number, most = Infinity): Placement {
  const counts = countsOf(placement, places);
  return placement.map((place) => {
    if (place !== undefined) return place;
    const emptiest = counts.indexOf(Math.min(...counts));
    return counts[emptiest]++ < most ? emptiest : undefined;
  });
}

/**
 * Completes a placement from the shards that are left. Nothing but their names and their order tells empty places
 * apart, so whichever of the two agrees with all the others is followed.
 * @param sets The placement that a manifest gives, whose places may have been given in another order.
 * @returns Whether empty places had to be told apart by a guess.
 */
export function completed(
  seen: Placement,
  locations: readonly string[],
  sets?: readonly number[],
): { placement: Placement; isGuess?: boolean } {
  const [n, places] = [seen.length, locations.length];
  if (!seen.includes(undefined)) return { placement: seen };
  const counts = countsOf(seen, places);
  const empty = range(places).filter((place) => counts[place] === 0);
  const byName = range(places).sort((a, b) =>
    locations[a].localeCompare(locations[b], 'en', { numeric: true }),
  );
  const patterns = sets
    ? [sets]
    : [range(n).map((shard) => shard % places), range(n).map((shard) => Math.floor((shard * places) / n))];
  // With one shard in each place, a shard with none left for it belongs in a place that was not given.
  const mayDouble = places === 1 || largest(counts) > 1;
  for (const pattern of mayDouble || places === n ? patterns : []) {
    for (const order of sets ? [range(places), byName] : [byName, range(places)]) {
      const placement = pattern.map((place) => order[place]);
      const agrees = placement.every(
        (place, shard) => place !== undefined && place === (seen[shard] ?? place),
      );
      if (agrees && new Set(placement).size === places) return { placement };
    }
  }
  const isGuess = empty.length > 1;
  if (!sets) {
    return {
      placement: filledUp(seen, places, places === 1 ? n : mayDouble ? largest(counts) + 1 : 1),
      isGuess,
    };
  }
  const placeOf = new Map<number, number | undefined>();
  for (const set of ascending(new Set(sets))) {
    placeOf.set(
      set,
      seen.find((place, shard) => place !== undefined && sets[shard] === set) ?? empty.shift(),
    );
  }
  return { placement: seen.map((place, shard) => place ?? placeOf.get(sets[shard])), isGuess };
}
