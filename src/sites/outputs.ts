/** The drafts of one operation, by shard. A destination that fails drops out, and costs only its own shard. */
import type { LrcdError } from '../errors';
import type { Encoding } from '../formats/format';
import { type Scheme, Tally } from '../formats/checksums';
import { readOnlyRefusal } from '../stores/locations';
import { type Draft, type DraftOptions, isFailure, type StoredFile } from '../stores/store';
import { allOf } from '../waiting';
import type { Entry } from './site';
import type { Task } from './task';

/** For gathering writes, in all files together. */
const WRITE_MEMORY = 8 << 20;
const MOST_BUFFER_BYTES = 1 << 20;

export interface OutputOptions extends Omit<DraftOptions, 'bufferSize'> {
  /** Set to sum what is written. */
  readonly scheme?: Scheme;
}

export interface Output {
  readonly home: Entry;
  readonly draft: Draft;
}

/** Whether the operation is of any use without these shards. */
export type Tolerance = (unwritten: readonly number[]) => boolean;

export class Outputs {
  /** Those that have not failed. */
  readonly open = new Map<number, Output>();
  readonly failures = new Map<number, LrcdError>();
  readonly tallies = new Map<number, Tally>();
  private readonly drafts: Draft[] = [];
  private memory = 0;

  /** @param fileOf The file to write for a home. */
  constructor(
    private readonly task: Task,
    private readonly tolerates: Tolerance,
    private readonly fileOf: (home: Entry) => StoredFile,
  ) {}

  /** Starts drafts that are written side by side. */
  start(targets: readonly (readonly [shard: number, home: Entry, options: OutputOptions])[]): void {
    const bufferSize = Math.min(MOST_BUFFER_BYTES, Math.ceil(WRITE_MEMORY / targets.length));
    for (const [shard, home, { scheme, ...options }] of targets) {
      const refusal = home.failure ?? readOnlyRefusal(home.file);
      if (refusal) {
        this.fail(shard, refusal);
        continue;
      }
      this.memory += home.file.store.draftMemory({ ...options, bufferSize });
      this.task.claim('writing', this.memory);
      const draft = this.fileOf(home).draft({ ...options, bufferSize, depth: home.depth });
      this.drafts.push(draft);
      this.open.set(shard, { home, draft });
      if (scheme) this.tallies.set(shard, new Tally(scheme));
    }
  }

  /** @throws The first failure, once too many shards have failed. */
  fail(shard: number, error: LrcdError): void {
    this.open.delete(shard);
    this.tallies.delete(shard);
    this.failures.set(shard, error);
    if (!this.tolerates([...this.failures.keys()])) throw [...this.failures.values()][0];
  }

  /** Does something with each of these drafts that is still open, and waits for all. */
  async each(
    shards: Iterable<number>,
    job: (output: Output, shard: number) => Promise<unknown> | undefined,
  ): Promise<void> {
    const waits: Promise<unknown>[] = [];
    for (const shard of [...shards]) {
      const output = this.open.get(shard);
      const wait = output && job(output, shard);
      if (!wait) continue;
      waits.push(
        wait.catch((error: unknown) => (isFailure(error) ? this.fail(shard, error) : Promise.reject(error))),
      );
    }
    if (waits.length > 0) await allOf(waits);
  }

  /** Appends to each draft the parts of its record. */
  write(shards: Iterable<number>, recordOf: (shard: number) => readonly Uint8Array[]): Promise<void> {
    const append = (draft: Draft, parts: readonly Uint8Array[]): Promise<void> | undefined => {
      for (const [i, part] of parts.entries()) {
        const wait = draft.write(part);
        if (wait) return wait.then(() => append(draft, parts.slice(i + 1)));
      }
      return undefined;
    };
    return this.each(shards, ({ draft }, shard) => {
      const parts = recordOf(shard);
      for (const part of parts) this.tallies.get(shard)?.add(part);
      return append(draft, parts);
    });
  }

  /** Ends shard files. @param hasHeads Unset if their heads were left for last. */
  async finish(shards: readonly number[], encoding: Encoding, hasHeads: boolean): Promise<void> {
    const isAnyOpen = shards.some((shard) => this.open.has(shard));
    for await (const part of (isAnyOpen && encoding.tail?.()) || []) await this.write(shards, () => [part]);
    await this.each(shards, ({ draft }, shard) => draft.finish(hasHeads ? undefined : encoding.head(shard)));
  }

  /** Removes whatever has not been committed. Twice, so that the draft that made a folder finds it empty. */
  async discard(): Promise<void> {
    for (let round = 0; round < 2; round++) await Promise.all(this.drafts.map((draft) => draft.discard()));
  }
}
