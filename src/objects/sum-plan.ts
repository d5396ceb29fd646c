/** Chooses the repair that sends the fewest blocks between zones, then between machines, and then reads the fewest. */
import { ascending, range } from '../algebra/integers';
import { groupBy } from '../algebra/lists';
import type { Budget } from '../code/budget';
import type { LinearCode } from '../code/linear-code';
import { costOf, type Plan } from '../code/plan';
import { planRepair, unrecoverable } from '../code/planner';
import type { StoreRow } from '../gen/lrcd/v1/store';

/** Every set of this many other machines is tried; of more, only the likeliest. */
const MOST_MACHINES_SEARCHED = 7;

/** Where a shard can be had: on which other machine, counted from 0, and in which other zone. Undefined for here. */
export type Whereabouts = { readonly machine: number; readonly zone?: string } | undefined;

/** What one machine adds to each part of each wanted shard. */
export interface Share {
  readonly machine: number;
  readonly shards: readonly number[];
  readonly rows: readonly StoreRow[];
}

export interface SumPlan extends Pick<Plan, 'read' | 'partReads' | 'level' | 'global'> {
  /** Each sends one sum, from its first machine. */
  readonly senders: readonly (readonly Share[])[];
  /** What is added here, from blocks that are at hand or are cheaper to fetch than to have summed. */
  readonly rest: Omit<Share, 'machine'>;
}

/** Each wanted coordinate straight from those that are read. */
function flattened(
  { field, parts }: LinearCode,
  { steps }: Plan,
  want: readonly number[],
): Map<number, number>[] {
  const known = new Map<number, Map<number, number>>();
  for (const { target, sources, coefficients } of steps) {
    const terms = new Map<number, number>();
    sources.forEach((source, i) => {
      for (const [at, c] of known.get(source) ?? [[source, 1]]) {
        terms.set(at, field.add(terms.get(at) ?? 0, field.mul(c, coefficients[i])));
      }
    });
    known.set(target, terms);
  }
  return want.flatMap((shard) => range(shard * parts, (shard + 1) * parts).map((at) => known.get(at)!));
}

/** The shards of a plan by who sends them. A machine that would send no fewer bytes as a sum is left out. */
function sendersOf(
  plan: Plan,
  where: readonly Whereabouts[],
  wanted: number,
  parts: number,
): { senders: number[][]; cost: number[] } {
  const away = plan.read.filter((shard) => where[shard]);
  const groups = groupBy(away, (shard) => where[shard]!.zone ?? where[shard]!.machine);
  // A block that is fetched, and not summed, is fetched whole.
  const senders = groups.filter((shards) => shards.length > wanted);
  const sent = (shards: readonly number[]): number => Math.min(wanted, shards.length);
  const machines = (shards: readonly number[]): number =>
    new Set(shards.map((shard) => where[shard]!.machine)).size;
  const betweenZones = groups.reduce(
    (blocks, shards) => blocks + (where[shards[0]]!.zone === undefined ? 0 : sent(shards)),
    0,
  );
  const betweenMachines = groups.reduce(
    (blocks, shards) => blocks + (senders.includes(shards) ? wanted * machines(shards) : shards.length),
    0,
  );
  return { senders, cost: [betweenZones, betweenMachines, costOf(plan, parts)] };
}

/** The sets of machines to try, beside all of them. */
function choices(where: readonly Whereabouts[], readable: readonly number[]): number[][] {
  const held = groupBy(
    readable.filter((shard) => where[shard]),
    (shard) => where[shard]!.machine,
  );
  const isFar = (shards: number[]): number => Number(where[shards[0]]!.zone !== undefined);
  const machines = held
    .sort((a, b) => isFar(a) - isFar(b) || b.length - a.length)
    .map(([shard]) => where[shard]!.machine);
  if (machines.length > MOST_MACHINES_SEARCHED) {
    return range(machines.length + 1).map((count) => machines.slice(0, count));
  }
  return range(2 ** machines.length).map((bits) => machines.filter((_, i) => bits & (1 << i)));
}

/** Undefined if the wanted shards cannot be rebuilt. */
export function planSums(
  code: LinearCode,
  lost: readonly number[],
  want: readonly number[],
  where: readonly Whereabouts[],
  budget: Budget,
): SumPlan | undefined {
  const { n, parts } = code;
  const readable = range(n).filter((shard) => !lost.includes(shard));
  let best: ({ plan: Plan } & ReturnType<typeof sendersOf>) | undefined;
  for (const machines of choices(where, readable)) {
    const without = range(n).filter(
      (shard) => lost.includes(shard) || (where[shard] && !machines.includes(where[shard].machine)),
    );
    if (unrecoverable(code, without, want, { budget }).length > 0) continue;
    const plan = planRepair(code, without, want, { budget });
    const option = { plan, ...sendersOf(plan, where, want.length, parts) };
    if (!best || (option.cost.map((cost, i) => cost - best!.cost[i]).find(Boolean) ?? 0) < 0) best = option;
  }
  if (!best) return undefined;
  const { read, partReads, level, global } = best.plan;
  const terms = flattened(code, best.plan, want);
  const shareOf = (shards: readonly number[]): Omit<Share, 'machine'> => ({
    shards,
    rows: terms.map((row) => {
      const coordinates = ascending(row.keys()).filter(
        (at) => row.get(at) !== 0 && shards.includes(Math.floor(at / parts)),
      );
      return { coordinates, coefficients: coordinates.map((at) => row.get(at)!) };
    }),
  });
  const summed = best.senders.flat();
  return {
    read,
    partReads,
    level,
    global,
    senders: best.senders.map((shards) =>
      groupBy(shards, (shard) => where[shard]!.machine).map((own) => ({
        machine: where[own[0]]!.machine,
        ...shareOf(own),
      })),
    ),
    rest: shareOf(read.filter((shard) => !summed.includes(shard))),
  };
}
