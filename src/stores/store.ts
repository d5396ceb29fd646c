/**
 * Where files are. A store reads ranges of a file, and changes one name at a time: atomically, durably, and only if
 * the name still holds what the caller last saw. So nobody above it holds a lock.
 *
 * Calls that are made in the same turn of the event loop may share one hop to a thread or one round trip to a peer,
 * but each is answered by itself, so that a slow disk holds up only its own. Every call ends, with STORE_TIMEOUT at
 * worst, and rejects with a StoreError when the store fails.
 */
import { LrcdError, type Status } from '../errors';

/** Who owns a file, and who may use it. */
export interface Access {
  readonly mode: number;
  readonly uid: number;
  readonly gid: number;
}

export interface FileInfo {
  readonly size: number;
  /** Changes when the file is written or replaced, and not when it is copied or read. */
  readonly version: string;
  /** The same for two names of one file. */
  readonly id: string;
  /** When it was written, in milliseconds since 1970. */
  readonly modified: number;
  /** False for a folder, a pipe, a device or the like, which is never opened. */
  readonly isRegular: boolean;
  readonly access?: Access;
}

/** What is under a name. */
export interface Probe {
  /** The same for two names that lead to one place, even if no file is there. */
  readonly address: string;
  /** The same for names that one failure takes together: a file system or a bucket. */
  readonly device: string;
  /** Whether the name is a symbolic link. All the rest is about where that leads. */
  readonly isLink: boolean;
  /** Undefined if there is no such file. */
  readonly info?: FileInfo;
  /** The first and the last bytes of a regular file: as many as were asked for, if it has them. */
  readonly head: Uint8Array;
  readonly tail: Uint8Array;
}

/** Bytes of a file, and where they are to go. */
export interface Span {
  readonly position: number;
  readonly into: Uint8Array;
}

/** One call's use of the stores. */
export interface Traffic {
  /** Stops probes, reads and the writing of drafts. It never stops a change of a name that has begun. */
  readonly signal: AbortSignal;
  moved(store: Store, direction: 'read' | 'written', bytes: number): void;
  failed(store: Store, error: StoreError): void;
  /** Bytes of files or of their sums that went between two machines, which may also be in two zones. */
  crossed?(bytes: number, isBetweenZones: boolean): void;
  /** Says that a store gives less than this interface promises, such as a mount that cannot sync. */
  warn(message: string): void;
}

export interface DraftOptions {
  /** The file's size, if it is known. */
  readonly size?: number;
  /** The first bytes, which are given last. */
  readonly headSize?: number;
  /** The memory to gather writes in. A store may need more. */
  readonly bufferSize: number;
  /** What the file must have, as far as this process may give it. */
  readonly access?: Access;
  /** Without `access`: its permissions, less the umask. */
  readonly mode?: number;
  /** How many of the folders above it may be made, if not all. The next may be a disk that is not mounted. */
  readonly depth?: number;
}

/** A file that is being written, and that nobody can see yet. */
export interface Draft {
  readonly file: StoredFile;
  /** Appends a copy of the bytes. Await a promise, if there is one, before the next call or a change to the bytes. */
  write(bytes: Uint8Array): Promise<void> | undefined;
  /** Stores all that is left, durably where the store allows that before the commit. */
  finish(head?: Uint8Array): Promise<void>;
  /** Whether a file has just the finished bytes, as it does when a call is repeated. It works after a commit too. */
  equals(file: StoredFile, info: FileInfo): Promise<boolean>;
  /**
   * Gives it its name. A file that it replaces passes its extended attributes on.
   * @throws CHANGED unless the name still holds `replacing`, or still nothing. It may then be tried again.
   */
  commit(replacing: FileInfo | undefined): Promise<FileInfo>;
  /** Leaves nothing behind, not even the folders that were made for it, and never rejects. A commit stays. */
  discard(): Promise<void>;
}

/** A name in a store, with or without a file under it. */
export interface StoredFile {
  readonly store: Store;
  /** As the caller knows it. It is the only name that goes into messages. */
  readonly location: string;
  /** A name that is too long for the store holds nothing. @param ends How many bytes to read from each end. */
  probe(ends?: { readonly head?: number; readonly tail?: number }): Promise<Probe>;
  /** Fills the spans from the file that `info` describes. @throws CHANGED if that has been replaced. */
  read(info: FileInfo, spans: readonly Span[]): Promise<void>;
  /** It touches nothing until there is something to store. Folders are then made as needed. */
  draft(options: DraftOptions): Draft;
  /**
   * Gives the file that `info` describes a second name, which is this one with a suffix added or taken off. That is a
   * hard link where there are such. What is no regular file is moved. A file that is replaced passes its extended
   * attributes on.
   * @throws CHANGED unless this name still holds `info`, and the other `replacing` or still nothing.
   */
  copyTo(info: FileInfo, other: StoredFile, replacing: FileInfo | undefined): Promise<FileInfo>;
  /** It is no error if the file is gone. @throws CHANGED if the name holds another than `info` describes. */
  remove(info: FileInfo): Promise<void>;
  /** Makes a file and its name durable, since the writer that left it may have been killed before it did. */
  sync(): Promise<void>;
  /** The name that ends in this, beside the file that this name leads to. It follows no link of its own. */
  beside(suffix: string): StoredFile;
  /** The folder that this name is in, and the name within it. It follows no link. */
  within(): { readonly place: Place; readonly name: string };
  /** The same name, which if it is a symbolic link stands for that and not for where it leads. */
  unfollowed(): StoredFile;
}

/** Which of a folder's names to list. */
export interface Page {
  readonly prefix?: string;
  /** Only those that sort after this. */
  readonly after?: string;
  readonly limit?: number;
}

/** A folder, or a prefix in a bucket. */
export interface Place {
  readonly store: Store;
  readonly location: string;
  /** @param key Relative, and with slashes if it lies deeper. */
  file(key: string): StoredFile;
  place(key: string): Place;
  /**
   * The names directly in it, in the order of their UTF-8 bytes, without the store's own hidden files. That of a
   * folder ends in a slash. Undefined if there is no such place.
   */
  list(page?: Page): Promise<string[] | undefined>;
  /** Removes the drafts of writers that are certainly dead, as far as it may. It never rejects. */
  sweep(): Promise<void>;
}

export interface Store {
  /** For metrics. */
  readonly name: string;
  readonly readOnly: boolean;
  /** The size beyond which one read is no faster than two. */
  readonly readSize: number;
  /** If set, a read of fewer bytes costs about as much as one of this many. */
  readonly leastRead?: number;
  /** The most memory that a draft holds. */
  draftMemory(options: DraftOptions): number;
  file(key: string, location: string, traffic: Traffic): StoredFile;
  place(key: string, location: string, traffic: Traffic): Place;
}

/** `damaged` is EIO in a read, which may be a bad sector or an outage. No kind says anything about the contents. */
export const FAILURE_KINDS = ['damaged', 'denied', 'timeout', 'full', 'changed', 'other'] as const;
export type FailureKind = (typeof FAILURE_KINDS)[number];

export class StoreError extends LrcdError {
  constructor(
    readonly kind: FailureKind,
    reason: string,
    location: string,
    cause: string,
    status: Status = 'UNAVAILABLE',
  ) {
    super(status, reason, `${location}: ${cause}`, { location, path: location });
  }
}

export function changed(location: string): StoreError {
  return new StoreError('changed', 'CHANGED', location, 'another writer changed it meanwhile', 'ABORTED');
}

export function timedOut(location: string, ms: number): StoreError {
  return new StoreError('timeout', 'STORE_TIMEOUT', location, `the store gave no answer in ${ms / 1000} s`);
}

export function isFailure(error: unknown, kind?: FailureKind): error is StoreError {
  return error instanceof StoreError && (kind === undefined || error.kind === kind);
}

/** How long one look-up or read may go with no answer. */
export const READ_TIMEOUT_MS = 30_000;

/** How long to wait for one file before trying to do without it. */
export const PATIENCE_MS = 2000;
