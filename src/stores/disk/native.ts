/** Locks and extended attributes, which Node lacks. The library's version is pinned, since 1.6 crashes Node 20. */
import fs from 'node:fs';
import { ignoring, succeeds } from '../system';
import { READING, syncFile, UNSUPPORTED, withFile } from './files';
import { type Job, noteWeakness } from './job';

interface Extensions {
  tryLock(descriptor: number, options: { shared: boolean }): boolean;
  waitForLockSync(descriptor: number): void;
  listAttrsSync(descriptor: number): string[];
  getAttrSync(descriptor: number, name: string): Buffer | null;
  setAttrSync(descriptor: number, name: string, value: Buffer): void;
}

let loaded: Extensions | null | undefined;

/** Null on a platform that the library was not built for. */
export function extensions(): Extensions | null {
  try {
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- it is native code, which only writers need
    if (loaded === undefined) loaded = require('fs-native-extensions') as Extensions;
  } catch {
    loaded = null;
  }
  return loaded;
}

/** The kernel gives a lock up when the file is closed, or its process ends. Undefined where there are no locks. */
export function tryLock(descriptor: number, shared = false): boolean | undefined {
  try {
    return extensions()?.tryLock(descriptor, { shared });
  } catch {
    return undefined;
  }
}

/** False where there are no locks. */
export function waitForLock(descriptor: number): boolean {
  while (extensions()) {
    try {
      extensions()!.waitForLockSync(descriptor);
      return true;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EINTR') break;
    }
  }
  return false;
}

/** These vouch for the old bytes, or give them privileges. */
const OF_THE_CONTENTS = ['security.capability', 'security.ima', 'security.evm'];

function attributesOf(descriptor: number): [string, Buffer | null][] {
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
        if (!value || held.get(name)?.equals(value)) continue;
        // Even its owner needs the right to write to a file.
        const { mode } = fs.fstatSync(descriptor);
        const isOpened =
          name.startsWith('user.') &&
          !(mode & 0o200) &&
          succeeds(() => fs.fchmodSync(descriptor, mode | 0o200));
        try {
          extensions()!.setAttrSync(descriptor, name, value);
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
