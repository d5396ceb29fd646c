/** The store of a file system: one folder for a server, or any path for the command line. */
import { basename, dirname, join } from 'node:path';
import { LrcdError } from '../errors';
import { chunkSizeOf, DirectoryDraft, inPieces, syncTimeout } from './directory-draft';
import { copyBytes, ROOM_BYTES } from './disk/board';
import type { Name, Notes, Weakness } from './disk/job';
import type { Probed } from './disk/looking';
import type { Input, Operation, Output } from './disk/operations';
import { run } from './disk/run';
import type { Request } from './disk/task';
import {
  type Draft,
  type DraftOptions,
  type FileInfo,
  isFailure,
  type Page,
  type Place,
  type Probe,
  READ_TIMEOUT_MS,
  type Span,
  type Store,
  type StoredFile,
  type Traffic,
} from './store';

export { infoOf } from './disk/identity';

const NOTHING = Buffer.alloc(0);
/** A folder may hold millions of names. */
const LIST_TIMEOUT_MS = 120_000;
const READ_ONLY: Operation[] = ['probe', 'read', 'list', 'sync'];
const STOPPABLE: Operation[] = ['probe', 'read', 'list', 'write', 'sweep'];

type Extras = Pick<Request, 'timeoutMs' | 'bytes' | 'sizes' | 'isKept' | 'take' | 'ended'>;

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
    const name = this.nameOf(key, location);
    return new DirectoryPlace(this, name, traffic, name.path);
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
    protected readonly disk?: string,
  ) {}

  get location(): string {
    return this.name.location;
  }

  /** Runs an operation on this name, and reports its failure and its warnings. */
  async run<O extends Operation>(operation: O, input: Input<O>, extras: Extras): Promise<Output<O>> {
    const { name, store, traffic, location, disk } = this;
    const { timeoutMs, bytes, sizes, isKept, take } = extras;
    const ended = (notes: Notes): void => {
      const { path, root, follows, suffix } = name;
      if (notes.real !== undefined) this.name = { path, location, root, follows, suffix, real: notes.real };
      extras.ended?.(notes);
      notes.weaknesses?.forEach((weakness) => this.warn(weakness));
    };
    if (store.readOnly && !READ_ONLY.includes(operation)) {
      ended({});
      throw new LrcdError('PERMISSION_DENIED', 'READ_ONLY_STORE', `${location} is in a read-only store`, {
        location,
      });
    }
    const signal = STOPPABLE.includes(operation) ? traffic.signal : undefined;
    try {
      return await run({
        operation,
        name,
        input,
        disk,
        call: traffic,
        bytes,
        sizes,
        timeoutMs,
        signal,
        isKept,
        take,
        ended,
      });
    } catch (error) {
      if (isFailure(error) && error !== signal?.reason) traffic.failed(store, error);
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
    return new DirectoryFile(this.store, this.nameOf(key), this.traffic, this.disk);
  }

  place(key: string): Place {
    return new DirectoryPlace(this.store, this.nameOf(key), this.traffic, this.disk);
  }

  list({ prefix, after, limit }: Page = {}): Promise<string[] | undefined> {
    return this.run(
      'list',
      { prefix, after, limit: limit === Infinity ? undefined : limit },
      { timeoutMs: LIST_TIMEOUT_MS },
    );
  }

  sweep(): Promise<void> {
    return this.run('sweep', undefined, { timeoutMs: LIST_TIMEOUT_MS }).catch(() => undefined);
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
    if (head + tail > ROOM_BYTES) return this.probeInSteps(head, tail);
    let ends: Buffer[] = [];
    const take = (memory: Uint8Array[], probed: unknown): void => {
      const { info } = probed as Probed;
      if (info?.isRegular) ends = memory.map((room) => copyOf(room.subarray(0, info.size)));
    };
    const sizes = head + tail > 0 ? [head, tail] : undefined;
    const probed = await this.run('probe', undefined, { timeoutMs: READ_TIMEOUT_MS, sizes, take });
    const { address = this.name.real!, device, isLink, info } = probed;
    this.moved('read', ends);
    return { address, device, isLink, info, head: ends[0] ?? NOTHING, tail: ends[1] ?? NOTHING };
  }

  async read({ version }: FileInfo, spans: readonly Span[]): Promise<void> {
    for (const { memory, positions } of inPieces(spans)) {
      await this.run(
        'read',
        { version, positions },
        {
          timeoutMs: READ_TIMEOUT_MS,
          sizes: memory.map(({ length }) => length),
          take: (rooms) => rooms.forEach((room, i) => copyBytes(room, memory[i])),
        },
      );
      this.moved('read', memory);
    }
  }

  draft(options: DraftOptions): Draft {
    return new DirectoryDraft(this, options);
  }

  copyTo(info: FileInfo, other: StoredFile, replacing: FileInfo | undefined): Promise<FileInfo> {
    return this.run(
      'copy',
      { info, to: (other as DirectoryFile).name, replacing: replacing?.version },
      { timeoutMs: syncTimeout(info.size) },
    );
  }

  remove({ version }: FileInfo): Promise<void> {
    return this.run('remove', { version }, { timeoutMs: syncTimeout(0) });
  }

  sync(): Promise<void> {
    return this.run('sync', undefined, { timeoutMs: syncTimeout(0) });
  }

  beside(ending: string): StoredFile {
    const { path, location, root, follows, suffix = '', real } = this.name;
    // Beside the store's own folder is outside it, which only a look-up refuses.
    const name: Name =
      real === undefined || real === root
        ? { path, location: location + ending, root, follows, suffix: suffix + ending }
        : { path: real + ending, location: location + ending, root, follows: false, real: real + ending };
    return new DirectoryFile(this.store, name, this.traffic, this.disk);
  }

  within(): { place: Place; name: string } {
    const { path, location, root, suffix = '' } = this.name;
    const folder = { path: dirname(path), location: dirname(location), root, follows: true };
    return {
      place: new DirectoryPlace(this.store, folder, this.traffic, this.disk),
      name: basename(path) + suffix,
    };
  }

  unfollowed(): StoredFile {
    if (this.name.suffix || !this.name.follows) return this;
    return new DirectoryFile(
      this.store,
      { ...this.name, follows: false, real: undefined },
      this.traffic,
      this.disk,
    );
  }

  moved(direction: 'read' | 'written', memory: readonly Uint8Array[]): void {
    const bytes = memory.reduce((sum, { length }) => sum + length, 0);
    if (bytes > 0) this.traffic.moved(this.store, direction, bytes);
  }

  private async probeInSteps(headSize: number, tailSize: number): Promise<Probe> {
    const probe = await this.probe();
    if (!probe.info?.isRegular) return probe;
    const { size } = probe.info;
    const [head, tail] = [headSize, tailSize].map((most) => Buffer.allocUnsafe(Math.min(most, size)));
    await this.read(probe.info, [
      { position: 0, into: head },
      { position: size - tail.length, into: tail },
    ]);
    return { ...probe, head, tail };
  }
}

function copyOf(bytes: Uint8Array): Buffer {
  if (bytes.length === 0) return NOTHING;
  const copy = Buffer.allocUnsafe(bytes.length);
  copyBytes(bytes, copy);
  return copy;
}
