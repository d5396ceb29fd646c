/** Plans a repair for the least total cost of the shards read. */
import { ascending, range, sum } from '../algebra/integers';
import { Budget, ifAffordable } from './budget';
import { ReadSetSearch } from './cheapest-search';
import { groupsOf } from './groups';
import type { Distance, Structure } from './linear-code';
import { cutOf } from './parts';
import { costOf as costOfPlan, sourcesOf, type Step } from './plan';
import { planParts, planRepair, type Reading, type RepairPlan } from './planner';
import { type Ranking, solveRelation } from './relation';
import { solveWhole } from './solve';

interface CostedPlan extends RepairPlan {
  /** The sum of the costs of `read`. */
  readonly cost: number;
  /** Whether it is proven that no read set costs less. */
  readonly cheapest: boolean;
}

/** The allowances are fixed, so that a plan does not depend on the limits or on the machine. */
const GUESS_WORK = 1e7;
/** Enough to visit every basis of a code with up to 20 shards. */
const SEARCH_WORK = 6e6;
/** The search runs on codes whose parity matrix has at most this many entries. */
const SEARCH_ENTRIES = 1 << 16;
const WHAT = 'finding the cheapest repair';

interface Problem {
  readonly code: Structure;
  readonly wanted: ReadonlySet<number>;
  readonly costs: readonly number[];
  /** Each survivor's cost, and Infinity for the others. */
  readonly price: Ranking;
}

/** Repairs each shard in the group that adds the least cost for each shard that it rebuilds. */
function throughGroups({ code, wanted, costs, price }: Problem, budget: Budget): number[] {
  const pending = new Set(wanted);
  // Shards that are already read or rebuilt are free.
  const held = new Set<number>();
  const rank = (shard: number): number => (held.has(shard) ? -1 : price(shard));
  const take = (steps: Step[]): void => {
    for (const shard of sourcesOf(steps)) held.add(shard);
    for (const { target } of steps) if (pending.delete(target)) held.add(target);
  };
  for (let before = Infinity; pending.size > 0 && pending.size < before;) {
    before = pending.size;
    for (const shard of pending) {
      const options = code.levels
        .flatMap((level) => groupsOf(level, shard))
        .map((group) => {
          budget.spend(WHAT, 8 * group.shards.length + group.matrix.data.length);
          return solveRelation(code.field, group, rank, (other) => pending.has(other), budget);
        })
        .filter((steps) => steps.some((step) => step.target === shard))
        .map((steps) => {
          const added = sum(sourcesOf(steps).map((source) => (held.has(source) ? 0 : costs[source])));
          return { steps, each: added / steps.length };
        });
      if (options.length > 0) take(options.reduce((a, b) => (b.each < a.each ? b : a)).steps);
    }
  }
  if (pending.size > 0) take(solveWhole(code, rank, pending, budget));
  return [...held].filter((shard) => !wanted.has(shard));
}

/** Runs an optional part of the work on its own allowance, and gives it up when that is gone. */
function attempt<T>(budget: Budget, job: (allowance: Budget) => T): T | undefined {
  const allowance = new Budget({ workBudget: GUESS_WORK });
  const result = ifAffordable(() => job(allowance));
  budget.spend(WHAT, allowance.spent);
  return result;
}

/** Looks for a read set that costs less than `bound`, and says whether the search was complete. */
function search(
  { code, wanted, costs, price }: Problem,
  bound: number,
  budget: Budget,
): { read?: number[]; complete: boolean } {
  const present = new Set(range(code.n).filter((shard) => wanted.has(shard) || price(shard) < Infinity));
  const steps = solveWhole(code, price, present, budget);
  const [targets, spares] = [true, false].map((is) => steps.filter((step) => wanted.has(step.target) === is));
  const tree = new ReadSetSearch(code.field, targets, spares, costs, bound);
  // A search that cannot finish stays in one corner of the tree, so the sets near the root are tried first.
  const complete =
    tree.run(1, SEARCH_WORK / 4) || tree.run(2, SEARCH_WORK / 4) || tree.run(Infinity, SEARCH_WORK);
  budget.spend(WHAT, tree.work);
  return { read: tree.best, complete };
}

/**
 * Like `planRepair`, for the least total cost. It never costs more than `planRepair`'s plan, nor than the first k
 * survivors (or, where those fall short, the first that suffice).
 *
 * @param code With its `distance`, a code that meets the Singleton bound needs no search.
 * @param costs One finite number, at least 0, for each shard.
 */
export function cheapestPlan(
  code: Structure & { readonly distance?: Distance },
  lost: readonly number[],
  want: readonly number[],
  costs: readonly number[],
  budget = new Budget(),
  reading: Reading = {},
): CostedPlan {
  const cut = cutOf(code);
  if (cut) {
    const plan = planParts(code, lost, want, { ...reading, costs, budget }, (outline) =>
      cheapestPlan(outline, lost, want, costs, budget),
    );
    const cost = costOfPlan(plan, cut.parts, costs);
    return Object.assign(plan, { cost, cheapest: cost === 0 });
  }
  const { n, k } = code;
  const plain = planRepair(code, lost, want, { budget });
  const costOf = (shards: readonly number[]): number => sum(shards.map((shard) => costs[shard]));
  let best = { read: plain.read, cost: costOf(plain.read) };
  if (best.cost === 0) return { ...plain, cost: 0, cheapest: true };
  const offer = (shards: readonly number[] | undefined): void => {
    if (!shards) return;
    const read = ascending(shards);
    const cost = costOf(read);
    if (cost < best.cost || (cost === best.cost && read.length < best.read.length)) best = { read, cost };
  };

  const prices = Float64Array.from(costs);
  for (const shard of [...lost, ...want]) prices[shard] = Infinity;
  const price = (shard: number): number => prices[shard];
  const survivors = range(n).filter((shard) => prices[shard] < Infinity);
  const byIndex = (shard: number): number => (prices[shard] < Infinity ? shard : Infinity);
  const problem: Problem = { code, wanted: new Set(want), costs, price };
  const fromBasis = (rank: Ranking, on: Budget): number[] =>
    sourcesOf(solveWhole(code, rank, problem.wanted, on));

  let cheapest = code.distance?.lower === n - k + 1;
  if (cheapest) {
    // Any k shards will do, and no fewer.
    offer(survivors.toSorted((a, b) => costs[a] - costs[b]).slice(0, k));
  } else {
    offer(attempt(budget, (allowance) => throughGroups(problem, allowance)));
    // This comparison is a promise, so it may outlast an allowance.
    if (best.cost > costOf(survivors.slice(0, k))) offer(fromBasis(byIndex, budget));
    else offer(attempt(budget, (allowance) => fromBasis(byIndex, allowance)));
    if (k * (n - k) <= SEARCH_ENTRIES) {
      const { read, complete } = search(problem, best.cost, budget);
      offer(read);
      cheapest = complete;
    } else offer(attempt(budget, (allowance) => fromBasis(price, allowance)));
  }

  const chosen = new Set(best.read);
  const unread = range(n).filter((shard) => !chosen.has(shard));
  const plan = best.read === plain.read ? plain : planRepair(code, unread, want, { budget });
  const cost = costOf(plan.read);
  return { ...plan, cost, cheapest: cheapest || cost === 0 };
}
