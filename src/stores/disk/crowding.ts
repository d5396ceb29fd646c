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

/** A wait, and the entry of some folder that it is beneath. */
type Beneath = [entry: string, wait: Wait];

const diskOf = ({ request }: Task): string => request.disk ?? dirname(request.name.path);

/** The files that one call asks for at once are shards, and where their folders part is above their disks. */
function areApart([entry, { task }]: Beneath, [otherEntry, { task: other }]: Beneath): boolean {
  const isTogether = task.request.call === other.request.call && task.turn === other.turn;
  return isTogether && entry !== otherEntry && diskOf(task) !== diskOf(other);
}

function hungFolders(hung: readonly Wait[]): [folder: string, since: number][] {
  const folders = new Map<string, Beneath[]>();
  for (const wait of hung) {
    let entry = wait.task.request.name.path;
    for (let folder = dirname(entry); folder !== entry; [entry, folder] = [folder, dirname(folder)]) {
      folders.set(folder, [...(folders.get(folder) ?? []), [entry, wait]]);
    }
  }
  return [...folders]
    .filter(([, waits]) => new Set(waits.map(([entry]) => entry)).size >= MANY_ENTRIES)
    .filter(([, waits]) => !waits.some((wait) => waits.some((other) => areApart(wait, other))))
    .map(([folder, waits]) => [folder + sep, Math.max(...waits.map(([, { since }]) => since))]);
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
