/** The hidden files that writers keep in a folder. A killed writer's need no hand work, and a live one's are safe. */
import { createHash, randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { hostname, uptime } from 'node:os';
import { HIDDEN_PREFIX } from '../housekeeping';
import { timedOut } from '../store';
import { ignoring, succeeds, systemCode } from '../system';
import { READING } from './files';
import { type Job, noteWeakness } from './job';
import { extensions, tryLock, waitForLock } from './native';
import { inside } from './paths';

const LOCK_NAME = `${HIDDEN_PREFIX}lock`;
const LINK_PREFIX = `${HIDDEN_PREFIX}link-`;
/** The host, the space of process ids, the process id, the space of locks if it is locked, and what makes it unique. */
const DRAFT_NAME = /^\.lrcd-tmp-([0-9a-f]{8})-p([0-9a-f]{12})-(\d+)-l([0-9a-f]*)-[0-9a-f]+-\d+$/;
/** Earlier releases gave only the host and the process id. */
const EARLIER_DRAFT_NAME = /^\.lrcd-tmp-([0-9a-f]{8})-(\d+)-[0-9a-f]{8}(-\d+)?$/;
const DAY_MS = 24 * 60 * 60 * 1000;

const digest = (text: string, digits: number): string =>
  createHash('sha256').update(text).digest('hex').slice(0, digits);

const HOST = digest(hostname(), 8);
/** Containers share it, and machines do not, whatever their names. Only Linux has one. */
const BOOT = ignoring(() => fs.readFileSync('/proc/sys/kernel/random/boot_id', 'utf8')) ?? hostname();
const RUN = randomBytes(6).toString('hex');
const PID_SPACE = digest(
  BOOT + (ignoring(() => fs.readlinkSync('/proc/self/ns/pid')) ?? (process.platform === 'linux' ? RUN : '')),
  12,
);
const BOOT_NUMBER = parseInt(digest(BOOT, 12), 16);

/** Two mounts of one share may not see each other's locks, even on one machine. */
const lockSpace = (device: number): string => (BOOT_NUMBER + device).toString(16);

let count = 0;

/** @param device Of its folder, if the draft will be locked for as long as its writer lives. */
export function draftName(device: number | undefined): string {
  const locks = device !== undefined && extensions() ? lockSpace(device) : '';
  return `${HIDDEN_PREFIX}tmp-${HOST}-p${PID_SPACE}-${process.pid}-l${locks}-${RUN}-${count++}`;
}

/** For a hard link that exists only while its folder is locked. */
export function linkName(): string {
  return `${LINK_PREFIX}${RUN}-${count++}`;
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return systemCode(error) === 'EPERM';
  }
}

/** The drafts of format 1 were folders. */
function lastWritten(path: string): number {
  const stats = fs.lstatSync(path);
  const within = stats.isDirectory() ? fs.readdirSync(path) : [];
  return within.reduce(
    (last, name) => Math.max(last, fs.lstatSync(inside(path, name)).mtimeMs),
    stats.mtimeMs,
  );
}

function sweepDraft(folder: string, name: string): void {
  const path = inside(folder, name);
  const [, earlierHost, earlierPid] = EARLIER_DRAFT_NAME.exec(name) ?? [];
  if (earlierHost !== undefined) {
    const isDead = earlierHost === HOST && !isRunning(Number(earlierPid));
    if (isDead || lastWritten(path) < Date.now() - DAY_MS) fs.rmSync(path, { recursive: true, force: true });
    return;
  }
  const [, host, pidSpace, pid, locks] = DRAFT_NAME.exec(name) ?? [];
  if (host === undefined) return;
  const isOfThisSpace = pidSpace === PID_SPACE;
  if (isOfThisSpace && Number(pid) === process.pid && !locks) return;
  const descriptor = ignoring(() => fs.openSync(path, READING), 'EACCES');
  try {
    const isFree = descriptor === undefined ? undefined : tryLock(descriptor, true);
    if (isFree === false) return;
    const written = lastWritten(path);
    const isDead =
      (isFree && locks === lockSpace(fs.statSync(folder).dev)) ||
      (isOfThisSpace && !isRunning(Number(pid))) ||
      (isFree && locks && host === HOST && written < Date.now() - 1000 * uptime());
    if (isDead || written < Date.now() - DAY_MS) fs.unlinkSync(path);
  } finally {
    if (descriptor !== undefined) fs.closeSync(descriptor);
  }
}

/** Calls `visit` for each entry, in memory that does not grow with the folder. */
export function eachEntry(folder: string, visit: (entry: fs.Dirent) => void): void {
  const entries = fs.opendirSync(folder, { bufferSize: 256 });
  try {
    for (let entry; (entry = entries.readSync());) visit(entry);
  } finally {
    entries.closeSync();
  }
}

/** Removes what killed writers have left in a folder, as far as it may. */
export function sweepFolder(folder: string): void {
  const names: string[] = [];
  ignoring(() => eachEntry(folder, ({ name }) => name.startsWith(HIDDEN_PREFIX) && names.push(name)));
  for (const name of names) ignoring(() => sweepDraft(folder, name));
  const links = names.filter((name) => name.startsWith(LINK_PREFIX));
  if (links.length === 0 && !names.includes(LOCK_NAME)) return;
  const unlock = ignoring(() => lockFolder(folder, (descriptor) => tryLock(descriptor) ?? true));
  if (!unlock) return;
  for (const name of links) ignoring(() => fs.unlinkSync(inside(folder, name)));
  unlock();
}

/**
 * The kernel holds the lock, and the file is only what it is attached to. A lock on the folder itself would not reach
 * the other clients of an NFS server, nor the writers of earlier releases. Undefined if `take` says no.
 */
function lockFolder(folder: string, take: (descriptor: number) => boolean): (() => void) | undefined {
  const path = inside(folder, LOCK_NAME);
  const { O_CREAT, O_NOFOLLOW, O_RDWR } = fs.constants;
  for (;;) {
    const descriptor = fs.openSync(path, O_RDWR | O_CREAT | O_NOFOLLOW, 0o666);
    let isHeld = false;
    try {
      if (!take(descriptor)) return undefined;
      // The last holder removes the file, so the one that is open may no longer be the folder's.
      const open = ignoring(() => fs.fstatSync(descriptor), 'ENOENT', 'ESTALE');
      if (!open || open.ino !== fs.lstatSync(path, { throwIfNoEntry: false })?.ino) continue;
      // Another user must be able to take it over after a kill.
      if ((open.mode & 0o666) !== 0o666 && open.nlink === 1) ignoring(() => fs.fchmodSync(descriptor, 0o666));
      isHeld = true;
      return () => {
        ignoring(() => fs.unlinkSync(path));
        ignoring(() => fs.closeSync(descriptor));
      };
    } finally {
      if (!isHeld) fs.closeSync(descriptor);
    }
  }
}

/** Keeps other writers from changing a name in the folder between a check and a change. */
export function whileLocked<T>(job: Job, folder: string, change: () => T): T {
  let unlock: (() => void) | undefined;
  const take = (descriptor: number): boolean => {
    job.setLockedOut(true);
    if (!waitForLock(descriptor)) noteWeakness(job, 'lock');
    job.setLockedOut(false);
    return true;
  };
  // It has to be possible to remove a file from a disk that has no room for another.
  if (!succeeds(() => (unlock = lockFolder(folder, take)), 'ENOSPC', 'EDQUOT')) noteWeakness(job, 'lock');
  try {
    if (job.isAbandoned()) throw timedOut(job.name.location, 0);
    return change();
  } finally {
    unlock?.();
  }
}
