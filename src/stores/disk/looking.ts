/** The operations that change nothing. */
import fs from 'node:fs';
import { HIDDEN_PREFIX } from '../housekeeping';
import { changed, type FileInfo, type Page } from '../store';
import { ignoring, succeeds } from '../system';
import { ABSENT, readAt, READING, withFile } from './files';
import { eachEntry } from './housekeeping';
import { addressOf, infoOf } from './identity';
import type { Job } from './job';
import { find, folderAbove, inside, realOf } from './paths';

const MOST_TRIES = 8;

export interface Probed {
  /** Unless it is the real path. */
  readonly address?: string;
  readonly device: string;
  readonly isLink: boolean;
  readonly info?: FileInfo;
}

/** Fills the memory, if it is that version. */
function readVersion(
  job: Job,
  real: string,
  version: string,
  positions: readonly number[],
  size = Infinity,
): boolean {
  const readAll = (descriptor: number): boolean =>
    job.memory.every((room, i) => {
      const into = room.length > size ? room.subarray(0, size) : room;
      return readAt(descriptor, into, positions[i]) === into.length;
    }) && infoOf(fs.fstatSync(descriptor, { bigint: true }), real).version === version;
  return ignoring(() => withFile(real, READING, readAll), ...ABSENT, 'ELOOP', 'EISDIR', 'ESPIPE') ?? false;
}

/** The memory is for the head and the tail. */
export function probe(job: Job): Probed {
  for (let tries = 0; tries < MOST_TRIES; tries++) {
    const { real, isLink, stats } = find(job.name);
    job.notes.real = real;
    const info = stats && infoOf(stats, real);
    if (info?.isRegular && info.size > 0 && job.memory.length > 0) {
      const positions = [0, Math.max(0, info.size - job.memory[1].length)];
      if (!readVersion(job, real, info.version, positions, info.size)) continue;
    }
    const device = stats?.dev ?? folderAbove(real).device;
    const address = addressOf(real, device);
    return { address: address === real ? undefined : address, device: String(device), isLink, info };
  }
  throw changed(job.name.location);
}

export function read(job: Job, { version, positions }: { version: string; positions: number[] }): void {
  if (!readVersion(job, realOf(job), version, positions)) throw changed(job.name.location);
}

/** A name that is not UTF-8 comes with U+FFFD in it, and so seems to hold no file. */
export function list(job: Job, { prefix = '', after = '', limit = Infinity }: Page): string[] | undefined {
  const folder = realOf(job);
  // With a character for each byte, strings sort as their UTF-8 does.
  const keyOf = (name: string): string =>
    /^[ -~]*$/.test(name) ? name : Buffer.from(name).toString('latin1');
  const start = keyOf(after);
  let keys: string[] = [];
  const visit = (entry: fs.Dirent): void => {
    if (entry.name.startsWith(HIDDEN_PREFIX)) return;
    const isFolder = entry.isSymbolicLink()
      ? ignoring(() => fs.statSync(inside(folder, entry.name)).isDirectory())
      : entry.isDirectory();
    const name = isFolder ? `${entry.name}/` : entry.name;
    if (!name.startsWith(prefix)) return;
    const key = keyOf(name);
    if (key > start && keys.push(key) > 2 * limit) keys = keys.sort().slice(0, limit);
  };
  if (!succeeds(() => eachEntry(folder, visit), 'ENOENT', 'ENAMETOOLONG')) return undefined;
  return keys
    .sort()
    .slice(0, limit)
    .map((key) => Buffer.from(key, 'latin1').toString());
}
