/** Chooses the parts that a repair reads: a shard's shortcut, several shortcuts together, or else whole shards. */
import { range } from '../algebra/integers';
import { compareKeys } from '../algebra/lists';
import type { Budget } from './budget';
import type { Cut, Shortcut, Structure } from './linear-code';
import { coordinatesOf, toPartReads } from './parts';
import { joinsBlocks, peel, peelShards, type Solution } from './peel';
import { costOf, type PartRead, type Plan } from './plan';

export interface Question {
  readonly code: Structure;
  readonly cut: Cut;
  /** The shards that cannot be read whole. It is set for the targets too. */
  readonly isLost: Uint8Array;
  readonly targets: readonly number[];
  /** The outline's plan, if whole shards are enough. */
  readonly outline: Plan | undefined;
  readonly budget: Budget;
  readonly preference?: ArrayLike<number>;
  readonly costs?: readonly number[];
  readonly wholeShards?: boolean;
  readonly held?: readonly PartRead[];
}

class Chooser {
  best?: { plan: Plan; key: number[] };
  /** By coordinate. */
  private readonly isReadable: Uint8Array;
  /** All shards, the best helpers first. */
  readonly order: number[];

  constructor(private readonly question: Question) {
    const { code, cut, isLost, targets, held = [], costs, preference } = question;
    this.isReadable = new Uint8Array(code.n * cut.parts).map(
      (_, at) => 1 - isLost[Math.floor(at / cut.parts)],
    );
    for (const { index, parts } of held.filter(({ index }) => !targets.includes(index))) {
      for (const part of parts) this.isReadable[index * cut.parts + part] = 1;
    }
    const keyOf = (shard: number): number[] => [costs?.[shard] ?? 0, preference?.[shard] ?? shard];
    this.order = range(code.n).sort((a, b) => compareKeys(keyOf(a), keyOf(b)));
  }

  /** Keeps a solution if it costs less, or as much from fewer shards. Returns the shards that it reads. */
  offer({ steps, inputs, stuck }: Solution, reach?: Pick<Plan, 'level' | 'global'>): number[] | undefined {
    if (stuck.length > 0) return undefined;
    const { code, cut, costs } = this.question;
    const { level = code.levels.length + 1, global = true } = reach ?? {};
    const partReads = toPartReads(inputs, cut.parts);
    const read = partReads.map(({ index }) => index);
    const plan = { read, partReads, steps, parts: cut.parts, level, global };
    const key = [
      costOf(plan, cut.parts, costs),
      read.filter((shard) => costs?.[shard] !== 0).length,
      inputs.length,
    ];
    if (!this.best || compareKeys(key, this.best.key) < 0) this.best = { plan, key };
    return read;
  }

  /** Tries those of the coordinates that lie in the fewest of these shards, from the first. False if all are too few. */
  tryReads(coordinates: Iterable<number>, shards: readonly number[]): boolean {
    const { code, cut, targets, budget } = this.question;
    const wanted = coordinatesOf(targets, cut.parts);
    const places = new Map(shards.map((shard, place) => [shard, place]));
    const ranks = new Float64Array(cut.variables).fill(Infinity);
    for (const at of coordinates) {
      if (this.isReadable[at]) ranks[at] = places.get(Math.floor(at / cut.parts))!;
    }
    /** How many of the first `count` shards a solution needs, if they give one. */
    const attempt = (count: number): number | undefined => {
      const rank = (variable: number): number => (ranks[variable] < count ? ranks[variable] : Infinity);
      const read = this.offer(peel(code.field, cut, rank, wanted, budget));
      return read?.reduce((most, shard) => Math.max(most, places.get(shard)! + 1), 0);
    };
    let enough = attempt(shards.length);
    if (enough === undefined) return false;
    // Most shortcuts have no shard to spare, so one fewer is tried first.
    for (let tooFew = 0, count = enough - 1; count > tooFew; count = (tooFew + enough) >> 1) {
      const needed: number | undefined = attempt(count);
      if (needed === undefined) tooFew = count;
      else enough = needed;
    }
    return true;
  }

  tryShortcuts(shortcuts: ReadonlySet<Shortcut>): boolean {
    const needed = new Set([...shortcuts].flatMap(({ needs }) => needs));
    const shards = [true, false].flatMap((is) => this.order.filter((shard) => needed.has(shard) === is));
    return this.tryReads(
      [...shortcuts].flatMap(({ reads }) => Array.from(reads)),
      shards,
    );
  }
}

/** The shortcuts of the targets; then with those of the other lost shards; then with further ones, the shortest first. */
function* growingSets({ code, cut, isLost, targets }: Question): Generator<ReadonlySet<Shortcut>> {
  const set = new Set(targets.map((shard) => cut.shortcuts[shard]));
  yield set;
  const lost = range(code.n).filter((shard) => isLost[shard]);
  if (lost.length > code.n - code.k) return;
  const others = joinsBlocks(cut) ? cut.shortcuts.toSorted((a, b) => a.reads.length - b.reads.length) : [];
  for (const batch of [lost.map((shard) => cut.shortcuts[shard]), ...others.map((other) => [other])]) {
    const { size } = set;
    for (const shortcut of batch) set.add(shortcut);
    if (set.size > size) yield set;
  }
}

/** The cheapest plan found, or undefined if what can be read is too little. */
export function chooseParts(question: Question): Plan | undefined {
  const { code, cut, targets, outline, budget, wholeShards, costs } = question;
  const chooser = new Chooser(question);
  if (outline) {
    const read = new Set(outline.read);
    const helpers = chooser.order.filter((shard) => read.has(shard));
    chooser.offer(peelShards(code.field, cut, helpers, targets, budget), outline);
  }
  const isLocal = chooser.best && !chooser.best.plan.global && !costs;
  if (!wholeShards && !isLocal) for (const set of growingSets(question)) if (chooser.tryShortcuts(set)) break;
  if (!chooser.best) chooser.tryReads(range(code.n * cut.parts), chooser.order);
  return chooser.best?.plan;
}
