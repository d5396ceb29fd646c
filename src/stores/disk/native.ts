/** Locks and extended attributes, which Node lacks. The library's version is pinned, since 1.6 crashes Node 20. */
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { ignoring, succeeds } from '../system';
import { READING, syncFile, UNSUPPORTED, withFile } from './files';
import { type Job, noteWeakness } from './job';

const LIBRARY = 'fs-native-extensions';

interface Extensions {
  tryLock(descriptor: number, offset: 0, length: 0, isExclusive: boolean): void;
  waitForLockSync(descriptor: number, offset: 0, length: 0, isExclusive: boolean): void;
  listAttrsSync(descriptor: number): string[];
  getAttrSync(descriptor: number, name: string): ArrayBuffer | null;
  setAttrSync(descriptor: number, name: string, value: ArrayBuffer, offset: 0, length: number): void;
}

let loaded: Extensions | null | undefined;

/** Null on a platform that the library was not built for. Its own loader would add half to a thread's start. */
export function extensions(): Extensions | null {
  if (loaded !== undefined) return loaded;
  try {
    const folder = join(
      dirname(require.resolve(LIBRARY)),
      'prebuilds',
      `${process.platform}-${process.arch}`,
    );
    const addon = { exports: {} as Extensions };
    process.dlopen(addon, join(folder, `${LIBRARY}.node`));
    return (loaded = addon.exports);
  } catch {
    return (loaded = null);
  }
}

/** The kernel gives a lock up when the file is closed, or its process ends. Undefined where there are no locks. */
export function tryLock(descriptor: number, shared = false): boolean | undefined {
  if (!extensions()) return undefined;
  try {
    extensions()!.tryLock(descriptor, 0, 0, !shared);
    return true;
  } catch (error) {
    return ['EAGAIN', 'EBUSY'].includes((error as NodeJS.ErrnoException).code!) ? false : undefined;
  }
}

/** False where there are no locks. */
export function waitForLock(descriptor: number): boolean {
  while (extensions()) {
    try {
      extensions()!.waitForLockSync(descriptor, 0, 0, true);
      return true;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EINTR') break;
    }
  }
  return false;
}

/** These vouch for the old bytes, or give them privileges. */
const OF_THE_CONTENTS = ['security.capability', 'security.ima', 'security.evm'];

function attributesOf(descriptor: number): [string, ArrayBuffer | null][] {
  try {
    return extensions()!
      .listAttrsSync(descriptor)
      .filter((name) => !OF_THE_CONTENTS.includes(name))
      .map((name) => [name, extensions()!.getAttrSync(descriptor, name)]);
  } catch (error) {
    if (UNSUPPORTED.includes((error as NodeJS.ErrnoException).code!)) return [];
    throw error;
  }
}

/** Gives one regular file the extended attributes of another, durably. */
export function passAttributes(job: Job, from: string, to: string): void {
  let isChanged = false;
  try {
    const attributes = ignoring(() => withFile(from, READING, attributesOf), 'ENOENT') ?? [];
    if (attributes.length === 0) return;
    withFile(to, READING, (descriptor) => {
      const held = new Map(attributesOf(descriptor));
      for (const [name, value] of attributes) {
        const own = held.get(name);
        if (!value || (own && Buffer.from(own).equals(Buffer.from(value)))) continue;
        // Even its owner needs the right to write to a file.
        const { mode } = fs.fstatSync(descriptor);
        const isOpened =
          name.startsWith('user.') &&
          !(mode & 0o200) &&
          succeeds(() => fs.fchmodSync(descriptor, mode | 0o200));
        try {
          extensions()!.setAttrSync(descriptor, name, value, 0, value.byteLength);
          isChanged = true;
        } catch {
          noteWeakness(job, 'attributes');
        }
        if (isOpened) fs.fchmodSync(descriptor, mode);
      }
    });
  } catch {
    noteWeakness(job, 'attributes');
  }
  if (isChanged) withFile(to, READING, (descriptor) => syncFile(job, descriptor));
}
