/**
 * Finds the shards that are wrong at an offset where the parity checks fail. Both methods accept only an answer of
 * less than half the distance, and no other codeword is that close.
 */
import { ascending, range } from '../algebra/integers';
import { createMatrix, multiply, nullSpace, rowOf, transpose } from '../algebra/matrix';
import { Random } from '../algebra/random';
import { Budget } from '../code/budget';
import type { LinearCode } from '../code/linear-code';
import type { Step } from '../code/plan';
import { directChecks, spareChecks } from '../code/spare-checks';
import { symbolAt } from '../kernel/packing';
import { symbolFormat } from '../kernel/symbols';
import { type CallOptions, pause } from './call';
import { storedField } from './elements';

type Shards = readonly (Uint8Array | undefined)[];

/** The search stops when the chance of having missed a location is below e^-30, or after this much work. */
const CONFIDENCE = 30;
const SEARCH_WORK = 1e9;
const WORK_PER_TURN = 2e6;
const LOCATING = 'locating the damaged shards';
/** Symbols beyond one for each damaged shard, so that random damage has full rank even over GF(2). */
const SPARE_SYMBOLS = 16;

/** The indices that hold a shard. */
export function indicesOf(shards: Shards): number[] {
  const indices: number[] = [];
  for (let i = 0; i < shards.length; i++) if (shards[i]) indices.push(i);
  return indices;
}

/** The checks among the shards at hand, solved for the last ones in `order`, with coefficients as they are stored. */
function checksAmong(code: LinearCode, order: readonly number[], budget: Budget): Step[] {
  const stored = storedField(code.field);
  const steps = code.parts > 1 ? spareChecks(code, order, budget).steps : directChecks(code, order, budget);
  return steps.map((step) => ({
    ...step,
    coefficients: step.coefficients.map((c) => stored.embed(code.field, c)),
  }));
}

/** By how much each check fails at one symbol position, of each shard or of each part. */
function syndromeAt(code: LinearCode, checks: readonly Step[], shards: Shards, place: number): number[] {
  const stored = storedField(code.field);
  const { width } = symbolFormat(code.field.q);
  const { n, parts } = code;
  const symbols = range(n * parts).map((at) => {
    const shard = shards[Math.floor(at / parts)];
    return shard ? symbolAt(shard, width, ((at % parts) * shard.length) / (parts * width) + place) : 0;
  });
  return checks.map(({ target, sources, coefficients, scratch }) => {
    const given = symbols[target];
    symbols[target] = stored.dot(
      coefficients,
      sources.map((source) => symbols[source]),
    );
    return scratch ? 0 : stored.sub(symbols[target], given);
  });
}

/**
 * Shards that are damaged independently over a run of symbols give syndromes that span exactly their columns of the
 * checks, so one elimination names them all, however many they are.
 */
function bySpan(
  code: LinearCode,
  shards: Shards,
  place: number,
  radius: number,
  budget: Budget,
): number[] | undefined {
  const present = indicesOf(shards);
  const most = Math.min(present.length, code.n - code.k);
  if (most ** 2 * code.n > SEARCH_WORK) return undefined;
  budget.require(LOCATING, { bytes: 6 * most * code.n });
  budget.spend(LOCATING, most ** 2 * code.n);
  const stored = storedField(code.field);
  const checks = checksAmong(code, present, budget);
  const length = shards[present[0]]!.length / symbolFormat(code.field.q).width;
  const end = Math.min(length, place + radius + SPARE_SYMBOLS);
  const syndromes = range(place, end).map((at) => syndromeAt(code, checks, shards, at));
  const blind = nullSpace(
    stored,
    createMatrix(syndromes.length, checks.length, (i, j) => syndromes[i][j]),
  );
  const damaged = checks.length - blind.rows;
  if (damaged > radius) return undefined;
  const matrix = createMatrix(checks.length, code.n);
  checks.forEach(({ target, sources, coefficients }, i) => {
    const row = rowOf(matrix, i);
    sources.forEach((source, j) => (row[source] = coefficients[j]));
    row[target] = stored.neg(1);
  });
  // These combinations of the checks hold in spite of the damage, so they involve no damaged shard.
  const uses = transpose(multiply(stored, blind, matrix));
  const unused = present.filter((shard) => !rowOf(uses, shard).some(Boolean));
  return unused.length === damaged ? unused : undefined;
}

/** Re-encodes from random information sets: one that avoids the damage disagrees only where the damage is. */
async function bySampling(
  code: LinearCode,
  shards: Shards,
  place: number,
  radius: number,
  budget: Budget,
  call: CallOptions,
): Promise<number[] | undefined> {
  const order = indicesOf(shards);
  // The last 2 * radius shards of a random order are never in its first information set.
  const chance = range(radius).reduce((product, i) => (product * (2 * radius - i)) / (order.length - i), 1);
  const random = new Random(code.n);
  let [work, nextPause] = [0, WORK_PER_TURN];
  for (let trial = 0; trial < CONFIDENCE / chance && work < SEARCH_WORK; trial++) {
    const before = budget.spent;
    const checks = checksAmong(code, trial === 0 ? order : random.shuffle(order), budget);
    const syndrome = syndromeAt(code, checks, shards, place);
    const broken = checks.filter((_, i) => syndrome[i] !== 0);
    const wrong = ascending(broken.map(({ target }) => Math.floor(target / code.parts)));
    if (wrong.length <= radius) return wrong;
    // Beside an elimination, the bookkeeping costs thrice as much, and some hundreds of operations for each shard.
    budget.spend(LOCATING, (code.parts > 1 ? 0 : 3 * (budget.spent - before)) + 1000 * code.n);
    work += budget.spent - before;
    if (work < nextPause) continue;
    nextPause = work + WORK_PER_TURN;
    await pause(call);
  }
  return undefined;
}

/** @param distance Proven for the shards at hand. */
export async function locate(
  code: LinearCode,
  shards: Shards,
  offset: number,
  distance: number,
  call: CallOptions,
): Promise<number[] | undefined> {
  const radius = Math.floor((distance - 1) / 2);
  if (radius < 1) return undefined;
  await pause(call);
  const partSize = shards.find(Boolean)!.length / code.parts;
  const place = Math.floor((offset % partSize) / symbolFormat(code.field.q).width);
  const budget = call.budget ?? new Budget();
  const spanned = code.parts === 1 ? bySpan(code, shards, place, radius, budget) : undefined;
  return spanned ?? bySampling(code, shards, place, radius, budget, call);
}
