/** The operations that write. A file is written under a hidden name beside its place, synced, and only then named. */
import fs from 'node:fs';
import { dirname } from 'node:path';
import { changed, type FileInfo, timedOut } from '../store';
import { ignoring, succeeds, systemCode } from '../system';
import {
  ABSENT,
  adoptFolder,
  grant,
  makeFolder,
  readAt,
  READING,
  syncFile,
  syncFolder,
  UNSUPPORTED,
  withFile,
  writeAt,
  WRITING,
} from './files';
import { draftName, linkName, sweepFolder, whileLocked } from './housekeeping';
import { infoAt, infoOf, isBlurred } from './identity';
import type { DraftPlan, Hidden, Job, Name } from './job';
import { passAttributes, tryLock } from './native';
import { find, inside, realOf, statsAt } from './paths';

const MOST_TRIES = 8;
const COPY_BYTES = 1 << 20;
/** How a hard link is refused where there are none, or none to this file. */
const NO_LINK = [...UNSUPPORTED, 'EPERM', 'EACCES', 'EMLINK', 'EXDEV'];

/** Makes a draft, and returns it open. */
function create(
  job: Job,
  folder: string,
  { access, mode = 0o666, depth, staysOpen, isFirst }: DraftPlan,
): number {
  if (isFirst) {
    sweepFolder(folder);
    adoptFolder(job, folder);
  }
  for (let tries = 1; ; tries++) {
    try {
      if (tries > 1) makeFolder(job, folder, access, depth);
      const path = inside(folder, draftName(staysOpen ? fs.statSync(folder).dev : undefined));
      const descriptor = fs.openSync(path, 'wx', access ? 0o600 : mode);
      job.notes.hidden = { path, descriptor: staysOpen ? descriptor : undefined };
      // Until it is locked, a sweep takes it for a dead writer's.
      if (!staysOpen || (tryLock(descriptor) !== false && fs.existsSync(path))) return descriptor;
      discard(job, { hidden: job.notes.hidden });
    } catch (error) {
      // Another draft that is discarded may remove the empty folder just after it has been made.
      if (systemCode(error) !== 'ENOENT' || tries >= MOST_TRIES) throw error;
    }
  }
}

function withDraft(job: Job, folder: string, plan: DraftPlan, use: (descriptor: number) => void): void {
  const { hidden } = plan;
  const descriptor = hidden
    ? (hidden.descriptor ?? fs.openSync(hidden.path, WRITING))
    : create(job, folder, plan);
  try {
    use(descriptor);
  } finally {
    if ((hidden ?? job.notes.hidden)?.descriptor === undefined) fs.closeSync(descriptor);
  }
}

function seal(job: Job, descriptor: number, { hidden, access }: DraftPlan): void {
  if (access) grant(job, descriptor, access);
  // A mount that cannot sync may still send a file off, and report errors, when that is closed.
  if (!syncFile(job, descriptor)) {
    ignoring(() => withFile((hidden ?? job.notes.hidden)!.path, WRITING, () => undefined), 'EACCES');
  }
}

export function write(job: Job, plan: DraftPlan & { positions: number[]; isLast: boolean }): void {
  withDraft(job, dirname(realOf(job)), plan, (descriptor) => {
    job.memory.forEach((bytes, i) => writeAt(descriptor, bytes, plan.positions[i]));
    if (plan.isLast) seal(job, descriptor, plan);
  });
}

/** @param folders To remove if they are empty, innermost first. */
export function discard(job: Job, { hidden, folders = [] }: { hidden?: Hidden; folders?: string[] }): void {
  if (hidden) {
    release(job, hidden);
    ignoring(() => fs.unlinkSync(hidden.path));
  }
  for (const folder of folders) ignoring(() => fs.rmdirSync(folder));
}

function release(job: Job, { descriptor }: Hidden): void {
  job.notes.hidden = null;
  if (descriptor !== undefined) ignoring(() => fs.closeSync(descriptor));
}

function expectAt(real: string, version: string | undefined, { location }: Name): void {
  if (infoAt(real)?.version !== version) throw changed(location);
}

/** A link, unlike a rename, fails if the name is taken, and so needs no lock. False if there can be none. */
function linkNew(job: Job, from: string, to: string, name: Name): boolean {
  if (job.isAbandoned()) throw timedOut(name.location, 0);
  try {
    return succeeds(() => fs.linkSync(from, to), ...NO_LINK);
  } catch (error) {
    throw systemCode(error) === 'EEXIST' ? changed(name.location) : error;
  }
}

/** Readies a file to take the place of another. Where time is all that tells versions apart, it must be the later. */
function succeed(job: Job, heir: string, real: string): void {
  const old = statsAt(real);
  if (!old?.isFile()) return;
  passAttributes(job, real, heir);
  if (!isBlurred(old, real) || fs.lstatSync(heir, { bigint: true }).mtimeNs > old.mtimeNs) return;
  const later = Number(old.mtimeMs) / 1000 + 2;
  ignoring(() => fs.utimesSync(heir, later, later));
}

/** Gives a finished draft its name. @param check Throws if something else speaks against that. */
function publish(
  job: Job,
  hidden: Hidden,
  real: string,
  name: Name,
  replacing?: string,
  check?: () => void,
): FileInfo {
  let info: FileInfo | undefined;
  if (replacing === undefined && !check) {
    const stats = fs.lstatSync(hidden.path, { bigint: true });
    if (linkNew(job, hidden.path, real, name)) {
      discard(job, { hidden });
      info = infoOf(stats, real);
    }
  }
  if (!info) {
    expectAt(real, replacing, name);
    succeed(job, hidden.path, real);
    info = whileLocked(job, dirname(real), () => {
      check?.();
      expectAt(real, replacing, name);
      fs.renameSync(hidden.path, real);
      release(job, hidden);
      return infoOf(fs.lstatSync(real, { bigint: true }), real);
    });
  }
  syncFolder(job, dirname(real));
  return info;
}

export function commit(job: Job, { hidden, replacing }: { hidden: Hidden; replacing?: string }): FileInfo {
  return publish(job, hidden, realOf(job), job.name, replacing);
}

interface Copy {
  readonly info: FileInfo;
  readonly to: Name;
  readonly replacing?: string;
}

/** For a file system that has no hard links. */
function copyBytes(job: Job, from: string, real: string, { info, to, replacing }: Copy): FileInfo {
  const plan = { access: info.access, staysOpen: true, isFirst: false };
  const memory = Buffer.allocUnsafe(Math.min(COPY_BYTES, info.size));
  try {
    withDraft(job, dirname(real), plan, (descriptor) => {
      const copyAll = (source: number): void => {
        for (let position = 0, got; (got = readAt(source, memory, position)) > 0; position += got) {
          writeAt(descriptor, memory.subarray(0, got), position);
        }
      };
      if (!succeeds(() => withFile(from, READING, copyAll), ...ABSENT)) throw changed(job.name.location);
      seal(job, descriptor, plan);
    });
    passAttributes(job, from, job.notes.hidden!.path);
    return publish(job, job.notes.hidden!, real, to, replacing, () => expectAt(from, info.version, job.name));
  } finally {
    discard(job, { hidden: job.notes.hidden ?? undefined });
  }
}

export function copy(job: Job, request: Copy): FileInfo {
  const { info, to, replacing } = request;
  const [from, real] = [realOf(job), to.real ?? find(to).real];
  const folder = dirname(real);
  const check = (): void => {
    expectAt(from, info.version, job.name);
    expectAt(real, replacing, to);
  };
  const link = (): boolean => {
    if (replacing === undefined) return linkNew(job, from, real, to);
    const spare = inside(folder, linkName());
    if (!succeeds(() => fs.linkSync(from, spare), ...NO_LINK)) return false;
    try {
      fs.renameSync(spare, real);
    } finally {
      // A rename does nothing if both names are of one file.
      if (fs.existsSync(spare)) ignoring(() => fs.unlinkSync(spare));
    }
    return true;
  };
  check();
  if (info.isRegular && replacing !== undefined && statsAt(real)?.isFile()) passAttributes(job, real, from);
  const copied = whileLocked(job, folder, () => {
    check();
    if (!info.isRegular) fs.renameSync(from, real);
    else if (!link()) return undefined;
    return infoOf(fs.lstatSync(real, { bigint: true }), real);
  });
  if (!copied) return copyBytes(job, from, real, request);
  syncFolder(job, folder);
  return copied;
}

export function remove(job: Job, { version }: { version: string }): void {
  const real = realOf(job);
  const unlink = (): void => {
    const stats = statsAt(real);
    if (!stats) return;
    if (infoOf(stats, real).version !== version) throw changed(job.name.location);
    if (stats.isDirectory()) fs.rmdirSync(real);
    else fs.unlinkSync(real);
  };
  // Whoever removed it first may have been killed before it synced.
  ignoring(
    () => {
      if (statsAt(real)) whileLocked(job, dirname(real), unlink);
      syncFolder(job, dirname(real));
    },
    ...ABSENT,
  );
}

/** The folders above it need no sync, since each is synced into its parent as it is made, before it holds a file. */
export function sync(job: Job): void {
  const real = realOf(job);
  if (statsAt(real)?.isFile()) {
    ignoring(() => withFile(real, READING, (descriptor) => syncFile(job, descriptor)), ...ABSENT);
  }
  syncFolder(job, dirname(real));
}

export function sweep(job: Job): void {
  sweepFolder(realOf(job));
}
