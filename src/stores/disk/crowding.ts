/** Keeps a slow or hung disk from taking every thread. A name cannot be asked what disk it is on, since that may hang. */
import { dirname, sep } from 'node:path';
import type { Task } from './task';

/** How many threads may wait for one place, or for one folder. */
const MOST_FOR_A_DISK = 4;
/** From this many hung threads on, a folder is taken for a disk if so many of its entries have one beneath them. */
const MANY_HUNG = 8;
const MANY_ENTRIES = 6;

export interface Wait {
  readonly task: Task;
  readonly since: number;
  readonly isHung: boolean;
}

const diskOf = ({ request }: Task): string => request.disk ?? dirname(request.name.path);

function hungFolders(hung: readonly Wait[]): [folder: string, since: number][] {
  const folders = new Map<string, { entries: Set<string>; since: number }>();
  for (const { task, since } of hung) {
    let entry = task.request.name.path;
    for (let folder = dirname(entry); folder !== entry; [entry, folder] = [folder, dirname(folder)]) {
      const seen = folders.get(folder) ?? { entries: new Set(), since };
      folders.set(folder, { entries: seen.entries.add(entry), since: Math.max(seen.since, since) });
    }
  }
  return [...folders]
    .filter(([, { entries }]) => entries.size >= MANY_ENTRIES)
    .map(([folder, { since }]) => [folder + sep, since]);
}

export class Crowding {
  private readonly disks = new Map<string, { count: number; since: number }>();
  private readonly folders: [folder: string, since: number][];

  constructor(waits: readonly Wait[]) {
    for (const { task, since } of waits) this.add(task, since);
    const hung = waits.filter(({ task, isHung }) => isHung && task.request.disk === undefined);
    this.folders = hung.length < MANY_HUNG ? [] : hungFolders(hung);
  }

  add(task: Task, since: number): void {
    const { count, since: before } = this.disks.get(diskOf(task)) ?? { count: 0, since };
    this.disks.set(diskOf(task), { count: count + 1, since: Math.max(before, since) });
  }

  /** If the task has to wait for its disk: when that was last given an operation. */
  heldSince(task: Task): number | undefined {
    if (this.disks.size === 0) return undefined;
    const disk = this.disks.get(diskOf(task));
    if (disk && disk.count >= MOST_FOR_A_DISK) return disk.since;
    if (task.request.disk !== undefined) return undefined;
    return this.folders.find(([folder]) => task.request.name.path.startsWith(folder))?.[1];
  }
}
