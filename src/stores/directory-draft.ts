/** A file that is being written to a disk. */
import { dirname } from 'node:path';
import { LRUCache } from 'lru-cache';
import { within } from '../waiting';
import type { DirectoryFile } from './directory';
import { ROOM_BYTES } from './disk/board';
import type { Hidden, Notes } from './disk/job';
import type { Input, Output } from './disk/operations';
import { mostOpenFiles } from './disk/run';
import { borrow } from './memory';
import { Spool } from './spool';
import {
  type Draft,
  type DraftOptions,
  type FileInfo,
  PATIENCE_MS,
  type Span,
  type StoredFile,
  timedOut,
} from './store';

/** How long to wait for a draft to be removed. If that takes longer, it is still done. */
const DISCARD_TIMEOUT_MS = 5000;

/** A sync may have to wait for all that others have written too, and a worn disk may write only 2 MB a second. */
export function syncTimeout(bytes: number): number {
  return 1000 * (120 + Math.floor(bytes / 2e6));
}

interface Piece {
  readonly memory: Uint8Array[];
  readonly positions: number[];
}

/** Cuts spans into as few pieces as fit into one operation each. There is always one. */
export function inPieces(spans: readonly Span[]): Piece[] {
  const pieces: Piece[] = [{ memory: [], positions: [] }];
  let room = ROOM_BYTES;
  for (const { position, into } of spans) {
    for (let done = 0; done < into.length;) {
      if (room === 0) room = pieces.push({ memory: [], positions: [] }) && ROOM_BYTES;
      const size = Math.min(room, into.length - done);
      pieces.at(-1)!.memory.push(size === into.length ? into : into.subarray(done, done + size));
      pieces.at(-1)!.positions.push(position + done);
      done += size;
      room -= size;
    }
  }
  return pieces;
}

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

/** Only so many stay open, so that a code may have more shards than the process may have open files. */
let openDrafts = 0;

export class DirectoryDraft implements Draft {
  private readonly spool: Spool;
  private hidden?: Hidden;
  private hasOpening = false;
  private isBegun = false;
  private isNamed = false;
  private isDiscarded = false;
  private written = 0;
  /** Set while a thread may be using its descriptor, which may be after the operation has been given up on. */
  private running?: Promise<void>;
  private runningSince = 0;

  constructor(
    readonly file: DirectoryFile,
    private readonly options: DraftOptions,
  ) {
    this.spool = new Spool({
      chunkSize: () => chunkSizeOf(options),
      headSize: options.headSize ?? 0,
      overlaps: true,
      allocate: borrow,
      store: (bytes, position) => this.store(bytes, position, false),
    });
  }

  write(bytes: Uint8Array): Promise<void> | undefined {
    return this.spool.write(bytes);
  }

  async finish(head?: Uint8Array): Promise<void> {
    const { spool } = this;
    if (!spool.isSingle) await spool.finish(head);
    await this.store(spool.isSingle ? spool.whole(head) : new Uint8Array(0), 0, true);
    spool.release();
  }

  equals(file: StoredFile, info: FileInfo): Promise<boolean> {
    return this.spool.equals(file, info);
  }

  async commit(replacing: FileInfo | undefined): Promise<FileInfo> {
    const { hidden } = this;
    if (!hidden) throw new Error('only a finished draft can be committed, and only once');
    const info = await this.run('commit', { hidden, replacing: replacing?.version });
    this.isNamed = true;
    if (unused.size > 0) for (const folder of unusedAbove(hidden.path)) unused.delete(folder);
    return info;
  }

  async discard(): Promise<void> {
    if (this.isNamed || this.isDiscarded) return;
    this.isDiscarded = true;
    if (!this.isBegun) return;
    const remove = async (): Promise<void> => {
      await this.running;
      const input = { hidden: this.hidden, folders: unusedAbove(this.file.name.real ?? '') };
      const ended = (): void => this.note({ hidden: null });
      if (!input.hidden && input.folders.length === 0) return ended();
      await this.file.run('discard', input, { timeoutMs: DISCARD_TIMEOUT_MS, isKept: true, ended });
    };
    const removing = remove().catch(() => undefined);
    if (!this.running || performance.now() - this.runningSince < PATIENCE_MS) {
      return within(DISCARD_TIMEOUT_MS, removing);
    }
    // Its disk is hung, or in a long sync. Only its name can go now.
    if (!this.hidden) return;
    const input = { hidden: { path: this.hidden.path } };
    await this.file.run('discard', input, { timeoutMs: PATIENCE_MS }).catch(() => undefined);
  }

  private async store(bytes: Uint8Array, position: number, ends: boolean): Promise<void> {
    const { file } = this;
    const { access, mode, depth } = this.options;
    const pieces = inPieces([{ position, into: bytes }]);
    this.written += bytes.length;
    for (const piece of pieces) {
      if (this.isDiscarded || (this.isBegun && !this.hidden)) throw new Error('the draft has ended');
      const isFirst = !this.isBegun && this.begin();
      const { memory, positions } = piece;
      const isLast = ends && piece === pieces.at(-1);
      const plan = {
        hidden: this.hidden,
        access,
        mode,
        depth,
        staysOpen: this.hasOpening,
        isFirst,
        positions,
        isLast,
      };
      await this.run('write', plan, memory);
      file.moved('written', memory);
    }
  }

  /** Whether its folder is due for a sweep. */
  private begin(): boolean {
    const { real, path } = this.file.name;
    this.isBegun = true;
    this.hasOpening = openDrafts < mostOpenFiles() >> 2;
    if (this.hasOpening) openDrafts++;
    const folder = dirname(real ?? path);
    return !swept.has(folder) && Boolean(swept.set(folder, true));
  }

  private run<O extends 'write' | 'commit'>(
    operation: O,
    input: Input<O>,
    bytes?: Uint8Array[],
  ): Promise<Output<O>> {
    const timeoutMs = syncTimeout(this.written);
    if (this.running) return Promise.reject(timedOut(this.file.location, timeoutMs));
    let release: () => void;
    this.runningSince = performance.now();
    this.running = new Promise((resolve) => (release = resolve));
    const ended = (notes: Notes): void => {
      this.note(notes);
      this.running = undefined;
      release();
    };
    return this.file.run(operation, input, { timeoutMs, bytes, ended });
  }

  private note({ hidden, made }: Notes): void {
    for (const folder of made ?? []) unused.set(folder, true);
    if (hidden !== undefined) this.hidden = hidden ?? undefined;
    if (hidden !== null || !this.hasOpening) return;
    this.hasOpening = false;
    openDrafts--;
  }
}
