/** A file that is being written to a disk. */
import { readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { LRUCache } from 'lru-cache';
import type { DirectoryFile } from './directory';
import type { Hidden, Notes } from './disk/job';
import { Spool } from './spool';
import type { Draft, DraftOptions, FileInfo, StoredFile } from './store';
import { ignoring } from './system';

export function chunkSizeOf({ size = Infinity, headSize = 0, bufferSize }: DraftOptions): number {
  return Math.max(1, headSize, Math.min(size, bufferSize));
}

/** A folder may hold millions of shards, so a server does not list it for each call. */
const swept = new LRUCache<string, true>({ max: 10_000, ttl: 10 * 60 * 1000 });

/** Folders that were made for drafts and hold no file yet. Whichever draft leaves one last removes it. */
const unused = new LRUCache<string, true>({ max: 10_000 });

function unusedAbove(path: string): string[] {
  const folders = [];
  for (let folder = dirname(path); folder !== path; [path, folder] = [folder, dirname(folder)]) {
    if (unused.has(folder)) folders.push(folder);
  }
  return folders;
}

/** How many more drafts may stay open. The others do not, so a code may have more shards than there may be open files. */
let openings: number | undefined;

function takeOpening(): boolean {
  if (openings === undefined) {
    const limits = ignoring(() => readFileSync('/proc/self/limits', 'utf8'));
    openings = Number(/open files +(\d+)/.exec(limits ?? '')?.[1] ?? 256) >> 2;
  }
  return openings > 0 && openings-- > 0;
}

export class DirectoryDraft implements Draft {
  private readonly spool: Spool;
  private hidden?: Hidden;
  private hasOpening = false;
  private isBegun = false;
  private isNamed = false;
  /** Its operations share a descriptor, so each waits for the last. */
  private last: Promise<unknown> = Promise.resolve();

  constructor(
    readonly file: DirectoryFile,
    private readonly options: DraftOptions,
  ) {
    this.spool = new Spool({
      chunkSize: () => chunkSizeOf(options),
      headSize: options.headSize ?? 0,
      overlaps: true,
      store: (bytes, position) => this.store([bytes], [position], false),
    });
  }

  write(bytes: Uint8Array): Promise<void> | undefined {
    return this.spool.write(bytes);
  }

  async finish(head?: Uint8Array): Promise<void> {
    if (this.spool.isSingle) return this.store([this.spool.whole(head)], [0], true);
    await this.spool.finish(head);
    await this.store([], [], true);
  }

  equals(file: StoredFile, info: FileInfo): Promise<boolean> {
    return this.spool.equals(file, info);
  }

  async commit(replacing: FileInfo | undefined): Promise<FileInfo> {
    const { hidden } = this;
    if (!hidden) throw new Error('only a finished draft can be committed, and only once');
    const committing = this.file.run('commit', { hidden, replacing: replacing?.version }, [], this.note);
    const info = await (this.last = committing);
    this.isNamed = true;
    if (unused.size > 0) for (const folder of unusedAbove(hidden.path)) unused.delete(folder);
    return info;
  }

  async discard(): Promise<void> {
    if (this.isNamed || !this.isBegun) return;
    await this.spool.settle();
    const remove = (): Promise<void> => {
      const folders = unusedAbove(this.file.name.real ?? '');
      return this.file.run('discard', { hidden: this.hidden, folders }, [], this.note);
    };
    await (this.last = this.last.then(remove, remove).catch(() => undefined));
    this.note({ hidden: null });
  }

  private async store(memory: Uint8Array[], positions: number[], isLast: boolean): Promise<void> {
    const { file, hidden, options } = this;
    let sweeps = false;
    if (!this.isBegun) {
      this.isBegun = true;
      this.hasOpening = takeOpening();
      const folder = dirname(file.name.real ?? file.name.path);
      sweeps = !swept.has(folder);
      if (sweeps) swept.set(folder, true);
    } else if (!hidden) throw new Error('a draft that has ended cannot be written to');
    const { access, mode } = options;
    const plan = { hidden, access, mode, staysOpen: this.hasOpening, sweeps, positions, isLast };
    await (this.last = file.run('write', plan, memory, this.note));
    file.moved('written', memory);
  }

  private readonly note = ({ hidden, made }: Notes): void => {
    for (const folder of made ?? []) unused.set(folder, true);
    if (hidden !== undefined) this.hidden = hidden ?? undefined;
    if (hidden === null && this.hasOpening) [this.hasOpening, openings] = [false, openings! + 1];
  };
}
