/** Blocking steps that several operations share. */
import fs from 'node:fs';
import { dirname } from 'node:path';
import { HIDDEN_PREFIX } from '../housekeeping';
import type { Access } from '../store';
import { ignoring, succeeds } from '../system';
import { type Job, noteWeakness } from './job';

const { O_NOFOLLOW, O_NONBLOCK, O_RDONLY, O_WRONLY } = fs.constants;
export const READING = O_RDONLY | O_NOFOLLOW | O_NONBLOCK;
export const WRITING = O_WRONLY | O_NOFOLLOW | O_NONBLOCK;

/** The errors that say that a name holds nothing. */
export const ABSENT = ['ENOENT', 'ENOTDIR', 'ENAMETOOLONG'];
/** How file systems say that they lack a call. */
export const UNSUPPORTED = ['EINVAL', 'ENOTSUP', 'ENOSYS', 'ENOTTY'];

export function withFile<T>(path: string, flags: number, use: (descriptor: number) => T): T {
  const descriptor = fs.openSync(path, flags);
  try {
    return use(descriptor);
  } finally {
    fs.closeSync(descriptor);
  }
}

/** Returns how many bytes there were. */
export function readAt(descriptor: number, into: Uint8Array, position: number): number {
  let done = 0;
  for (let got = 1; got > 0 && done < into.length; done += got) {
    got = fs.readSync(descriptor, into, done, into.length - done, position + done);
  }
  return done;
}

export function writeAt(descriptor: number, bytes: Uint8Array, position: number): void {
  for (let done = 0; done < bytes.length;) {
    done += fs.writeSync(descriptor, bytes, done, bytes.length - done, position + done);
  }
}

/** False if the file system cannot, which some SMB shares say with ENOENT. */
export function syncFile(job: Job, descriptor: number): boolean {
  const isSynced = succeeds(() => fs.fsyncSync(descriptor), ...UNSUPPORTED, 'ENOENT');
  if (!isSynced) noteWeakness(job, 'sync');
  return isSynced;
}

/** Makes the names in a folder durable. Windows needs no such call, and has none. */
export function syncFolder(job: Job, folder: string): void {
  if (process.platform === 'win32') return;
  const sync = (): boolean => withFile(folder, O_RDONLY, (descriptor) => syncFile(job, descriptor));
  if (!succeeds(sync, 'EISDIR', 'EPERM', 'EACCES')) noteWeakness(job, 'sync');
}

function holdsNothing(folder: string): boolean {
  const entries = fs.opendirSync(folder);
  try {
    for (let entry; (entry = entries.readSync());) if (!entry.name.startsWith(HIDDEN_PREFIX)) return false;
    return true;
  } finally {
    entries.closeSync();
  }
}

/** An empty folder may be that of a writer which was killed before it could sync it into its parent. */
export function adoptFolder(job: Job, folder: string): void {
  if (folder === job.name.root || process.platform === 'win32') return;
  ignoring(
    () => holdsNothing(folder) && withFile(dirname(folder), O_RDONLY, (parent) => fs.fsyncSync(parent)),
    ...ABSENT,
    ...UNSUPPORTED,
    ...['EISDIR', 'EPERM', 'EACCES', 'EROFS'],
  );
}

export function makeFolder(job: Job, folder: string, access: Access | undefined, depth = Infinity): void {
  const parent = dirname(folder);
  // A store whose own folder is gone may be a disk that is no longer mounted.
  if (folder === job.name.root || parent === folder || depth === 0) return;
  if (!fs.statSync(parent, { throwIfNoEntry: false })) makeFolder(job, parent, access, depth - 1);
  else adoptFolder(job, parent);
  if (!succeeds(() => fs.mkdirSync(folder), 'EEXIST')) return adoptFolder(job, folder);
  (job.notes.made ??= []).push(folder);
  if (access) ignoring(() => fs.chownSync(folder, access.uid, access.gid));
  syncFolder(job, parent);
}

/** Permissions that were meant for a group which this process cannot give are not handed to another. */
export function grant(job: Job, descriptor: number, { mode, uid, gid }: Access): void {
  const chown = (owner: number): boolean => succeeds(() => fs.fchownSync(descriptor, owner, gid));
  const hasGroup = chown(uid) || chown(-1) || fs.fstatSync(descriptor).gid === gid;
  const allowed = hasGroup ? mode : mode & (0o707 | ((mode & 0o7) << 3));
  ignoring(() => fs.fchmodSync(descriptor, allowed), ...UNSUPPORTED, 'EPERM', 'EACCES');
  // Some mounts say yes, and do nothing.
  if ((fs.fstatSync(descriptor).mode ^ allowed) & 0o066 && process.platform !== 'win32') {
    noteWeakness(job, 'mode');
  }
}
