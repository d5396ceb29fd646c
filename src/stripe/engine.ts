/**
 * The one way to a stripe's shards. It plans, pulls from its source only what the plan reads, checks that against the
 * manifest, plans again round damage, runs the kernel and checks the result.
 */
import { ascending, range } from '../algebra/integers';
import type { PartRead } from '../code/plan';
import { isShortage } from '../code/planner';
import { listed, LrcdError, unmet } from '../errors';
import { type Allocate, allocateShards, type CallOptions, eachShard } from './call';
import type { Shape } from './layout';
import type { Manifest } from './manifest';
import { type PartialShard, Pieces } from './pieces';
import type { PlanSummary, Programs, Repairer } from './programs';
import { scrub, scrubRun } from './scrub';

export { isShortage };

/** By index. */
export type Shards = (Uint8Array | undefined)[];

/** Where the shards of one stripe come from: a request, or files. */
export interface ShardSource {
  /** Whether it is known, without reading, that there is no such shard to be had. */
  lacks(index: number): boolean;
  /** In the order asked for, with undefined for any that it cannot give. */
  fetch(indices: readonly number[]): Shards | Promise<Shards>;
  /**
   * Only for a source that has a check of its own for each part. Like `fetch`, but just these parts of each buffer are
   * filled and checked. The engine keeps the first buffer of each shard, and copies later parts into it.
   */
  fetchParts?(reads: readonly PartRead[]): Shards | Promise<Shards>;
  /** Called when too little is left. Returns the shards that it gave up on early, and will now wait for. */
  insist?(): readonly number[];
}

export interface EngineOptions {
  /** Where computed shards go. By default, into new memory that is claimed from the call. */
  readonly allocate?: Allocate;
  /** The cost of reading each shard. Without costs, a plan uses the smallest level. */
  readonly costs?: readonly number[];
}

export function sourceOf(shards: Readonly<Shards>): ShardSource {
  return { lacks: (index) => !shards[index], fetch: (indices) => indices.map((index) => shards[index]) };
}

/** The most that an engine allocates for one stripe when it computes this many shards. */
export function engineMemory({ n, k, parts }: Shape, size: number, computed: number): number {
  return computed * size + (n - k) * scrubRun(parts, size);
}

export class Engine {
  /** What has been fetched and found sound, or computed. */
  readonly shards: Shards;
  /** The shards that the source gave and that were wrong. */
  readonly corrupt = new Set<number>();
  /** After a scrub: the shards that take part in some spare parity check, all of which hold. */
  confirmed: ReadonlySet<number> = new Set();
  private readonly isLost: boolean[];
  private readonly allocate: Allocate;
  private readonly pieces: Pieces;
  private lent: ReadonlyMap<number, PartialShard> = new Map();
  private trustsParts = true;

  constructor(
    readonly programs: Programs,
    readonly manifest: Manifest,
    private readonly source: ShardSource,
    private readonly call: CallOptions,
    private readonly options: EngineOptions = {},
  ) {
    this.isLost = range(programs.code.n).map((index) => source.lacks(index));
    this.shards = this.isLost.map(() => undefined);
    this.pieces = new Pieces(manifest.size / programs.code.parts);
    this.allocate = options.allocate ?? ((count, size) => allocateShards(count, size, call));
  }

  /** The shards that are so far known to be absent or wrong, whether or not they have been rebuilt. */
  get lost(): number[] {
    return this.where(true);
  }

  /** Pulls and checks those of the shards that are not yet at hand. False if any is lost. */
  async fetch(indices: readonly number[] = this.where(false)): Promise<boolean> {
    const due = indices.filter((index) => !this.isLost[index] && !this.shards[index]);
    if (due.length > 0) {
      await eachShard(await this.source.fetch(due), this.manifest.size, this.call, (shard, i) => {
        if (!shard) this.isLost[due[i]] = true;
        else if (this.manifest.accepts(due[i], shard)) this.shards[due[i]] = shard;
        else this.reject(due[i]);
      });
    }
    return indices.every((index) => !this.isLost[index]);
  }

  /** Offers parts, which nothing has checked, of shards that the source lacks. They serve where whole shards fall short. */
  lend(parts: ReadonlyMap<number, PartialShard>): void {
    this.lent = parts;
  }

  /**
   * Fetches every shard, tests every parity check among them, and rejects the shards that break one.
   * @param locates Unset to skip the search for them.
   * @returns False if a check fails and the wrong shards cannot be told from the sound ones.
   */
  async scrub(locates = true): Promise<boolean> {
    await this.fetch();
    const held = this.shards.map((shard, index) => (this.isLost[index] ? undefined : shard));
    const outcome = await scrub(this.programs, held, this.manifest.size, this.allocate, this.call, locates);
    if (!outcome) return false;
    for (const index of outcome.damaged) this.reject(index);
    this.confirmed = outcome.confirmed;
    return true;
  }

  /** Those of the shards that the others determine, as far as is known so far. */
  rebuildable(want: readonly number[]): number[] {
    const stuck = new Set(this.programs.unrecoverable(this.lost, want, this.call.budget));
    return want.filter((index) => !stuck.has(index));
  }

  /** Puts the shards in `shards`: from the source where it has them sound, and otherwise by repair. */
  async obtain(want: readonly number[]): Promise<PlanSummary | undefined> {
    for (;;) {
      await this.fetch(want);
      const absent = want.filter((index) => !this.shards[index]);
      if (absent.length === 0) return undefined;
      try {
        return await this.rebuild(absent);
      } catch (error) {
        // A wanted shard may have come after all, once the source waited for it.
        if (!isShortage(error) || absent.every((index) => this.isLost[index])) throw error;
      }
    }
  }

  /**
   * Computes `want`, which must be ascending, from other shards. Nothing is allocated unless that is possible.
   * @throws NOT_ENOUGH_SHARDS, or CHECKSUM_MISMATCH if a result contradicts the manifest.
   */
  async rebuild(want: readonly number[]): Promise<PlanSummary> {
    const { shards, plan } = await this.compute(want, (lost) => this.repairer(lost, want));
    const inParts = plan.partReads
      ? plan.read.filter((index) => !this.shards[index] || this.isLost[index])
      : [];
    let wrong: number | undefined;
    await eachShard(want, this.manifest.size, this.call, (index, i) => {
      if (wrong !== undefined) return;
      if (this.manifest.accepts(index, shards[i])) this.shards[index] = shards[i];
      else wrong = index;
    });
    if (wrong === undefined) return plan;
    if (inParts.length === 0 || this.lent.size > 0) throw this.withCorrupt(mismatch(wrong, inParts));
    // A stale part passes its own check. Whole shards can be held against the manifest.
    this.trustsParts = false;
    return this.rebuild(want);
  }

  repairer(lost: readonly number[], want: readonly number[]): Repairer {
    const { programs, call, options } = this;
    if (programs.code.parts === 1) return programs.repairer(lost, want, call.budget, options.costs);
    const readable = this.where(false).filter((index) => !want.includes(index));
    const due = readable.filter((index) => !this.shards[index]);
    // What is at hand costs nothing.
    const costs =
      due.length === 0 || due.length === readable.length
        ? options.costs
        : this.shards.map((shard, index) => (shard ? 0 : (options.costs?.[index] ?? 1)));
    const reading = due.length === 0 || this.fetchesParts ? undefined : { wholeShards: true };
    try {
      return programs.repairer(lost, want, call.budget, costs, reading);
    } catch (error) {
      if (!isShortage(error) || this.lent.size === 0) throw error;
      const held = [...this.lent.values()].map(({ index, parts }) => ({ index, parts }));
      return programs.repairer(lost, want, call.budget, undefined, { held });
    }
  }

  /** Runs whatever program `planFor` gives for the losses known at the time, and returns its targets unchecked. */
  async compute(
    targets: readonly number[],
    planFor: (lost: readonly number[]) => Repairer,
  ): Promise<{ shards: Uint8Array[]; plan: PlanSummary }> {
    for (;;) {
      let repairer: Repairer;
      try {
        repairer = planFor(this.lost);
      } catch (error) {
        if (!isShortage(error)) throw error;
        if (await this.learnMore()) continue;
        throw this.withCorrupt(error);
      }
      const { read, partReads } = repairer.plan;
      if (!(await (partReads ? this.fetchParts(partReads) : this.fetch(read)))) continue;
      const shards = this.allocate(targets.length, this.manifest.size);
      const work = [...this.shards];
      if (partReads) for (const index of read) work[index] ??= this.pieces.blockOf(index);
      targets.forEach((index, i) => (work[index] = shards[i]));
      await repairer.program.runAsync(work);
      return { shards, plan: repairer.plan };
    }
  }

  private get fetchesParts(): boolean {
    return this.trustsParts && this.source.fetchParts !== undefined;
  }

  /** Like `fetch`, but takes no more than these parts where the source can give them so. */
  private async fetchParts(reads: readonly PartRead[]): Promise<boolean> {
    const count = this.programs.code.parts;
    const [whole, partial]: [number[], PartRead[]] = [[], []];
    for (const read of reads.filter(({ index }) => !this.shards[index])) {
      const [{ index }, parts] = [read, this.pieces.lacking(read)];
      const lent = this.lent.get(index);
      if (parts.length === 0 && (lent || this.fetchesParts)) continue;
      if (lent) this.pieces.spread(lent, allocateShards(1, this.manifest.size, this.call)[0]);
      else if (this.fetchesParts && parts.length < count) partial.push({ index, parts });
      else whole.push(index);
    }
    // Neither call may still be under way when the other's failure is thrown.
    const calls = [
      this.fetch(whole),
      (async () => (partial.length > 0 ? this.source.fetchParts!(partial) : []))(),
    ] as const;
    await Promise.allSettled(calls);
    const [isWhole, blocks] = await Promise.all(calls);
    partial.forEach((read, i) => {
      if (blocks[i]) this.pieces.add(read, blocks[i]);
      else this.isLost[read.index] = true;
    });
    return isWhole && blocks.every(Boolean);
  }

  /** Advice on what would help is true only once every shard has been looked at. */
  private async learnMore(): Promise<boolean> {
    const awaited = this.source.insist?.() ?? [];
    for (const index of awaited) this.isLost[index] = false;
    return !(await this.fetch()) || awaited.length > 0;
  }

  private reject(index: number): void {
    this.corrupt.add(index);
    this.isLost[index] = true;
    this.shards[index] = undefined;
  }

  private where(isLost: boolean): number[] {
    const indices: number[] = [];
    for (let i = 0; i < this.isLost.length; i++) if (this.isLost[i] === isLost) indices.push(i);
    return indices;
  }

  private withCorrupt(error: LrcdError): LrcdError {
    if (this.corrupt.size === 0) return error;
    const corrupt = ascending(this.corrupt);
    const message = `${error.message} (corrupt, and so not usable: ${listed(corrupt)})`;
    return new LrcdError(error.status, error.reason, message, { ...error.metadata, corrupt });
  }
}

/** @param inParts The helpers of which only parts were at hand. */
function mismatch(shard: number, inParts: readonly number[]): LrcdError {
  if (inParts.length > 0) {
    return unmet(
      'CHECKSUM_MISMATCH',
      `rebuilt shard ${shard} does not match the manifest, and a part has no digest that could show which is wrong; ` +
        `supplying shards ${listed(inParts)} whole would settle it`,
      { shard, helpful: inParts },
    );
  }
  return unmet(
    'CHECKSUM_MISMATCH',
    `rebuilt shard ${shard} does not match the manifest, although the shards read do: one of those is stale, or ` +
      'the code name or the checksums do not belong to them. If the checksums are what is damaged, send every ' +
      'shard without them, and the parity checks will be used instead',
    { shard },
  );
}
