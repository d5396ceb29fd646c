/** The store of a file system: one folder for a server, or any path for the command line. */
import { join } from 'node:path';
import { LrcdError } from '../errors';
import { chunkSizeOf, DirectoryDraft } from './directory-draft';
import type { Name, Notes, Weakness } from './disk/job';
import type { Input, Operation, Output } from './disk/operations';
import { run } from './disk/run';
import {
  type Draft,
  type DraftOptions,
  type FileInfo,
  isFailure,
  type Page,
  type Place,
  type Probe,
  type Span,
  type Store,
  type StoredFile,
  type Traffic,
} from './store';
import { fromSystemError } from './system';

export { infoOf } from './disk/identity';

const NOTHING = Buffer.alloc(0);
const LOOKS: Operation[] = ['probe', 'read', 'list'];

const WARNINGS: Record<Weakness, string> = {
  sync: 'its file system refuses to sync, so a power cut may lose what was just written there',
  mode: 'its file system refuses to set permissions, so files there have those of the mount',
  lock: 'its folder cannot be locked, so two writers at once may both seem to succeed',
  attributes: 'the extended attributes of the file that it replaces could not all be kept',
};

/** What each call has been warned of. */
const warned = new WeakMap<Traffic, Set<Weakness>>();

export class DirectoryStore implements Store {
  readonly readSize = 1 << 20;

  /** @param root The real path of the folder that no key may leave. Without one, a key is a path. */
  constructor(
    readonly name: string,
    readonly root?: string,
    readonly readOnly = false,
  ) {}

  draftMemory(options: DraftOptions): number {
    return Math.min(3 * chunkSizeOf(options), options.size ?? Infinity);
  }

  file(key: string, location: string, traffic: Traffic): StoredFile {
    return new DirectoryFile(this, this.nameOf(key, location), traffic);
  }

  place(key: string, location: string, traffic: Traffic): Place {
    return new DirectoryPlace(this, this.nameOf(key, location), traffic);
  }

  private nameOf(key: string, location: string): Name {
    const { root } = this;
    return { path: root === undefined ? key : join(root, key), location, root, follows: true };
  }
}

abstract class Named {
  constructor(
    readonly store: DirectoryStore,
    public name: Name,
    protected readonly traffic: Traffic,
  ) {}

  get location(): string {
    return this.name.location;
  }

  /** Runs an operation on this name, and words its errors and warnings. */
  async run<O extends Operation>(
    operation: O,
    input: Input<O>,
    memory?: readonly Uint8Array[],
    listener?: (notes: Notes) => void,
  ): Promise<Output<O>> {
    const { name, store, traffic, location } = this;
    const isLook = LOOKS.includes(operation);
    if (isLook || operation === 'write') traffic.signal.throwIfAborted();
    if (store.readOnly && !isLook && operation !== 'sync') {
      throw new LrcdError('PERMISSION_DENIED', 'READ_ONLY_STORE', `${location} is in a read-only store`, {
        location,
      });
    }
    const note = (notes: Notes): void => {
      if (notes.real !== undefined) this.name = { ...name, real: notes.real };
      notes.weaknesses?.forEach((weakness) => this.warn(weakness));
      listener?.(notes);
    };
    try {
      return await run({ operation, name, input, memory, note });
    } catch (thrown) {
      const error = fromSystemError(thrown, location, !isLook);
      if (isFailure(error)) traffic.failed(store, error);
      throw error;
    }
  }

  private warn(weakness: Weakness): void {
    const given = warned.get(this.traffic) ?? new Set();
    if (given.has(weakness)) return;
    warned.set(this.traffic, given.add(weakness));
    this.traffic.warn(`${this.location}: ${WARNINGS[weakness]}`);
  }
}

class DirectoryPlace extends Named implements Place {
  file(key: string): StoredFile {
    return new DirectoryFile(this.store, this.nameOf(key), this.traffic);
  }

  place(key: string): Place {
    return new DirectoryPlace(this.store, this.nameOf(key), this.traffic);
  }

  list({ prefix, after, limit }: Page = {}): Promise<string[] | undefined> {
    return this.run('list', { prefix, after, limit: limit === Infinity ? undefined : limit });
  }

  sweep(): Promise<void> {
    return this.run('sweep', undefined).catch(() => undefined);
  }

  private nameOf(key: string): Name {
    const under = (folder: string): string =>
      folder === '' || folder.endsWith('/') ? folder + key : `${folder}/${key}`;
    return {
      path: under(this.name.path),
      location: under(this.location),
      root: this.name.root,
      follows: true,
    };
  }
}

export class DirectoryFile extends Named implements StoredFile {
  async probe({ head = 0, tail = 0 } = {}): Promise<Probe> {
    const memory = head + tail > 0 ? [Buffer.allocUnsafe(head), Buffer.allocUnsafe(tail)] : [];
    const { address = this.name.real!, device, isLink, info } = await this.run('probe', undefined, memory);
    const ends = info?.isRegular ? memory.map((room) => room.subarray(0, info.size)) : [];
    this.moved('read', ends);
    return { address, device, isLink, info, head: ends[0] ?? NOTHING, tail: ends[1] ?? NOTHING };
  }

  async read({ version }: FileInfo, spans: readonly Span[]): Promise<void> {
    const memory = spans.map(({ into }) => into);
    await this.run('read', { version, positions: spans.map(({ position }) => position) }, memory);
    this.moved('read', memory);
  }

  draft(options: DraftOptions): Draft {
    return new DirectoryDraft(this, options);
  }

  copyTo(info: FileInfo, other: StoredFile, replacing: FileInfo | undefined): Promise<FileInfo> {
    return this.run('copy', { info, to: (other as DirectoryFile).name, replacing: replacing?.version });
  }

  remove({ version }: FileInfo): Promise<void> {
    return this.run('remove', { version });
  }

  sync(): Promise<void> {
    return this.run('sync', undefined);
  }

  beside(ending: string): StoredFile {
    const { path, location, root, follows, suffix = '', real } = this.name;
    // Beside the store's own folder is outside it, which only a look-up refuses.
    const name: Name =
      real === undefined || real === root
        ? { path, location: location + ending, root, follows, suffix: suffix + ending }
        : { path: real + ending, location: location + ending, root, follows: false, real: real + ending };
    return new DirectoryFile(this.store, name, this.traffic);
  }

  unfollowed(): StoredFile {
    if (this.name.suffix || !this.name.follows) return this;
    return new DirectoryFile(this.store, { ...this.name, follows: false, real: undefined }, this.traffic);
  }

  moved(direction: 'read' | 'written', memory: readonly Uint8Array[]): void {
    const bytes = memory.reduce((sum, { length }) => sum + length, 0);
    if (bytes > 0) this.traffic.moved(this.store, direction, bytes);
  }
}
