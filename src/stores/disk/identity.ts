/** Tells files, and versions of a file, apart: also where inode numbers do not last, and where case is folded. */
import { createHash } from 'node:crypto';
import fs, { type BigIntStats } from 'node:fs';
import { dirname, relative, sep } from 'node:path';
import type { FileInfo } from '../store';
import { ignoring } from '../system';
import { readAt, READING, withFile } from './files';
import { folderAbove, inside, statsAt } from './paths';

/** The types in Linux's statfs of FAT, exFAT, FUSE and SMB, which may number a file anew whenever it is looked up. */
const RENUMBERING = [0x4d44, 0x2011bab0, 0x65735546, 0x517b, 0xff534d42, 0xfe534d42];
/** A device number may pass to another file system. */
const REMEMBERED_MS = 1000;
const COARSE_NS = 10_000_000n;
const HEAD_BYTES = 4096;

interface Volume {
  readonly keepsInodes: boolean;
  readonly seenAt: number;
  foldsCase?: boolean;
  mount?: string;
}

const volumes = new Map<bigint, Volume>();

function volumeOf(device: bigint, path: string): Volume {
  let volume = volumes.get(device);
  if (!volume || Math.abs(Date.now() - volume.seenAt) > REMEMBERED_MS) {
    const type = ignoring(() => fs.statfsSync(path).type) ?? fs.statfsSync(folderAbove(path).folder).type;
    volume = { keepsInodes: !RENUMBERING.includes(type >>> 0), seenAt: Date.now() };
    volumes.set(device, volume);
  }
  return volume;
}

function mountOf(path: string, device: bigint): string {
  const { folder, device: above } = folderAbove(path);
  return above === device && folder !== path ? mountOf(folder, device) : path;
}

/** Looks a name up in its other case. Undefined if the folder has none that could tell. */
function foldsCaseIn(folder: string): boolean | undefined {
  const names = ignoring(() => fs.readdirSync(folder)) ?? [];
  const name = names.find((each) => /^[ -~]*$/.test(each) && /[a-z]/i.test(each));
  if (name === undefined) return undefined;
  const other = name === name.toUpperCase() ? name.toLowerCase() : name.toUpperCase();
  return !names.includes(other) && ignoring(() => statsAt(inside(folder, other))) !== undefined;
}

/** One spelling for all the names of a place. A volume that is too empty to tell is taken to fold case. */
export function addressOf(real: string, device: bigint): string {
  const volume = volumeOf(device, real);
  if (volume.keepsInodes && process.platform === 'linux') return real;
  if (!volume.mount || !inside(real, '').startsWith(inside(volume.mount, ''))) {
    volume.mount = mountOf(real, device);
  }
  volume.foldsCase ??= foldsCaseIn(volume.mount) ?? foldsCaseIn(dirname(real));
  if (volume.foldsCase === false) return real;
  return (
    volume.mount +
    (volume.mount.endsWith(sep) ? '' : sep) +
    relative(volume.mount, real).toUpperCase().toLowerCase()
  );
}

/** Whether two files of one size that are written in quick succession may look the same from outside. */
export function isBlurred(stats: BigIntStats, real: string): boolean {
  return stats.isFile() && !volumeOf(stats.dev, real).keepsInodes && stats.mtimeNs % COARSE_NS === 0n;
}

function digestOfHead(real: string): string {
  const head = Buffer.alloc(HEAD_BYTES);
  ignoring(() => withFile(real, READING, (descriptor) => readAt(descriptor, head, 0)));
  return createHash('sha256').update(head).digest('hex').slice(0, 16);
}

/** @param real The file's real path, without which its inode number is trusted. */
export function infoOf(stats: BigIntStats, real?: string): FileInfo {
  const isRegular = stats.isFile();
  let id = `${stats.dev}:${stats.ino}`;
  let mark = id;
  // Asking about the volume of a link would follow it.
  if (real && !volumeOf(stats.dev, stats.isSymbolicLink() ? dirname(real) : real).keepsInodes) {
    mark = isBlurred(stats, real) ? digestOfHead(real) : '';
    // Where there are hard links, the numbers have to mean something.
    if (!isRegular || stats.nlink < 2n) id = `${stats.dev}:${addressOf(real, stats.dev)}`;
  }
  return {
    size: Number(stats.size),
    version: `${mark}:${stats.size}:${stats.mtimeNs}`,
    id,
    modified: Number(stats.mtimeMs),
    isRegular,
    access: { mode: Number(stats.mode) & 0o777, uid: Number(stats.uid), gid: Number(stats.gid) },
  };
}

export function infoAt(real: string): FileInfo | undefined {
  const stats = statsAt(real);
  return stats && infoOf(stats, real);
}
