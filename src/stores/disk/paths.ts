/** Finds where a name leads, and holds it inside its store. */
import fs, { type BigIntStats } from 'node:fs';
import { basename, dirname, isAbsolute, sep } from 'node:path';
import { LrcdError } from '../../errors';
import { ignoring, pathText } from '../system';
import { ABSENT } from './files';
import type { Job, Name } from './job';

const MOST_LINKS = 40;
const QUIETLY = { bigint: true, throwIfNoEntry: false } as const;

export function statsAt(path: string): BigIntStats | undefined {
  return ignoring(() => fs.lstatSync(path, QUIETLY), ...ABSENT);
}

export function inside(folder: string, name: string): string {
  return folder.endsWith(sep) ? folder + name : folder + sep + name;
}

function realPath(path: string, location: string): string | undefined {
  const real = ignoring(() => fs.realpathSync.native(path), ...ABSENT);
  return real?.includes('\ufffd') ? pathText(fs.realpathSync.native(path, 'buffer'), location) : real;
}

/** Like realpath, but the end of the path need not exist, and a link there may lead nowhere. */
function follow(path: string, location: string, links: number): string {
  const real = realPath(path, location);
  if (real !== undefined) return real;
  if (dirname(path) === path || links === 0) fs.statSync(path);
  const entry = entryOf(path, location, links);
  if (!statsAt(entry)?.isSymbolicLink()) return entry;
  const target = pathText(fs.readlinkSync(entry, 'buffer'), location);
  return follow(isAbsolute(target) ? target : inside(dirname(entry), target), location, links - 1);
}

/** The path with no link in it, unless at its end. */
function entryOf(path: string, location: string, links: number): string {
  const name = basename(path);
  // This fails for a folder that does not exist, since up from there is nowhere.
  if (name === '..' || name === '') return pathText(fs.realpathSync.native(path, 'buffer'), location);
  const folder = follow(dirname(path), location, links);
  return name === '.' ? folder : inside(folder, name);
}

export interface Found {
  readonly real: string;
  readonly isLink: boolean;
  readonly stats?: BigIntStats;
}

export function find({ path, location, root, follows, suffix }: Name): Found {
  let real = entryOf(path, location, MOST_LINKS);
  let stats = statsAt(real);
  let isLink = stats?.isSymbolicLink() ?? false;
  if (isLink && follows) stats = statsAt((real = follow(real, location, MOST_LINKS)));
  if (suffix) {
    stats = statsAt((real += suffix));
    isLink = stats?.isSymbolicLink() ?? false;
  }
  if (root === undefined || real === root || real.startsWith(inside(root, ''))) {
    return { real, isLink, stats };
  }
  throw new LrcdError('PERMISSION_DENIED', 'OUTSIDE_STORE', `${location} leads out of its store`, {
    location,
  });
}

export function realOf({ name, notes }: Job): string {
  return name.real ?? (notes.real ??= find(name).real);
}

/** The nearest folder above a path that exists. */
export function folderAbove(path: string): { folder: string; device: bigint } {
  const folder = dirname(path);
  const stats = folder === path ? fs.lstatSync(path, { bigint: true }) : statsAt(folder);
  return stats ? { folder, device: stats.dev } : folderAbove(folder);
}
