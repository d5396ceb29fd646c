/** Heals one page of a vault. */
import { setTimeout } from 'node:timers/promises';
import { range, sum } from '../../algebra/integers';
import { invalid, LrcdError, quote } from '../../errors';
import type { HealVaultRequest, HealVaultResponse } from '../../gen/lrcd/v1/object';
import { isYoung, publish, untilUndisturbed } from '../../sites/gate';
import type { Entry } from '../../sites/site';
import { look } from '../../sites/survey';
import { Task } from '../../sites/task';
import { hashOf } from '../../sites/vault/layout';
import { VaultSite } from '../../sites/vault/site';
import type { Vault } from '../../sites/vault/vault';
import type { Listed } from '../../sites/vault/walk';
import { asCount, asNumbers } from '../../stripe/input';
import { checkIndices } from '../../stripe/receive';
import { allOf, unlessAborted } from '../../waiting';
import type { ObjectOptions } from '../objects';
import { StoredObject } from '../stored-object';
import { adopt } from './create';
import { Page } from './pages';

/** Objects that are repaired side by side. */
const LANES = 8;
/** About the most that one of them claims. */
const LANE_BYTES = 48 << 20;
/** A put whose claims are younger than this is left to its writer. */
const PUT_MS = 60_000;
const MOST_WARNINGS = 20;

type Request = Partial<HealVaultRequest>;

function shareOf(request: Request): (key: string) => boolean {
  const [part, parts] = [asCount(request.part, 'part') ?? 0, asCount(request.parts, 'parts') || 1];
  if (part < parts) return (key) => parts === 1 || hashOf(`part ${key}`) % parts === part;
  throw invalid('INDEX_OUT_OF_RANGE', `part must be from 0 to ${parts - 1}, not ${part}`, { field: 'part' });
}

/** How many keys a heal would go through from this page on. It reads only names. */
export async function countKeys(vault: Vault, request: Request, task: Task): Promise<number> {
  const page = new Page(vault, { ...request, limit: Number.MAX_SAFE_INTEGER }, task, {
    prefix: '',
    isWanted: shareOf(request),
  });
  let count = 0;
  for (let keys; (keys = await page.take(page.limit)).length > 0;) count += keys.length;
  return count;
}

/** Clears a folder of the drafts of dead writers, and removes one that deletes have left empty. */
async function tidy(
  vault: Vault,
  place: number,
  folder: string,
  isEmpty: boolean,
  task: Task,
): Promise<void> {
  const root = vault.place(place, task);
  if (root.store.readOnly) return;
  await (folder ? root.place(folder) : root).sweep();
  const entry = folder && isEmpty ? await look(root.file(folder)) : undefined;
  if (entry?.info?.isRegular === false && !entry.probe!.isLink) {
    await publish('delete', task, () => ({ entries: [entry] }));
  }
}

class Healing {
  readonly counts = { objects: 0, repaired: 0, unfinished: 0, cleared: 0 };
  readonly lost = new Set<string>();
  readonly warnings = new Set<string>();

  constructor(
    private readonly vault: Vault,
    private readonly marks: readonly Entry[],
    private readonly places: readonly number[],
    private readonly scrub: boolean,
    private readonly options: ObjectOptions,
  ) {}

  /** What goes wrong with one key is counted, and stops no other. */
  async heal({ key, hasClaims }: Listed, task: Task): Promise<void> {
    const site = new VaultSite(this.vault, key, task, { seeksClaims: hasClaims, marks: this.marks });
    try {
      await this.repair(site, task).catch((error: unknown) => {
        if (!(error instanceof LrcdError) || error.reason !== 'NO_OBJECT') throw error;
        return this.clear(site, task);
      });
    } catch (error) {
      task.signal.throwIfAborted();
      if (!(error instanceof LrcdError) || ['OVERLOADED', 'CALL_TOO_LARGE'].includes(error.reason)) {
        throw error;
      }
      this.counts.objects++;
      this.note(key, error);
    }
    this.options.onKey?.(key);
  }

  private async repair(site: VaultSite, task: Task): Promise<void> {
    const { places, scrub, counts } = this;
    const among = range(site.places.length).filter(
      (shard) => places.length === 0 || places.includes(site.places[shard]),
    );
    const report = await new StoredObject(site, task).heal({ scrub, among });
    this.options.onReport?.(report);
    counts.objects++;
    if (report.written.length > 0) counts.repaired++;
    for (const { location } of report.setAside) this.warn(`what was in a shard's way is kept as ${location}`);
    if (report.failure) this.note(site.name, report.failure);
    else if (report.problems.some(({ kind, shard }) => kind === 'unreachable' && among.includes(shard))) {
      counts.unfinished++;
    }
  }

  /** Finishes a delete, or gives up a put whose writer has. */
  private clear(key: VaultSite, task: Task): Promise<void> {
    return untilUndisturbed(async () => {
      const state = await key.look({ seeksClaims: true });
      if (state.object || isYoung(state, PUT_MS)) return;
      const { removed } = await publish('bury', task, () => ({ key, state, isDelete: false }));
      if (removed.length > 0) this.counts.cleared++;
    });
  }

  private note(key: string, error: LrcdError): void {
    if (error.status === 'FAILED_PRECONDITION') return void this.lost.add(key);
    this.counts.unfinished++;
    this.warn(`${quote(key, 200)}: ${error.message}`);
  }

  warn(message: string): void {
    if (this.warnings.size < MOST_WARNINGS) this.warnings.add(message);
  }
}

export async function healPage(
  vault: Vault,
  request: Request,
  task: Task,
  options: ObjectOptions,
): Promise<HealVaultResponse> {
  const [places, adopted] = (['places', 'adopt'] as const).map((field) => {
    const numbers = asNumbers(request[field] ?? [], field);
    checkIndices(numbers, vault.settings.places.length, field);
    return numbers;
  });
  const rate = asCount(request.bytesPerSecond, 'bytesPerSecond');
  const began = performance.now();
  const bytes = (direction: keyof Task['bytes']): number =>
    sum([task, ...lanes].map((it) => it.bytes[direction]));
  const pace = (): Promise<void> | undefined => {
    const early = rate ? began + (1000 * (bytes('read') + bytes('written'))) / rate - performance.now() : 0;
    const { signal } = task;
    return early > 1
      ? unlessAborted(setTimeout(Math.min(early, 2 ** 31 - 1), undefined, { signal }), signal)
      : undefined;
  };
  const laneOptions = { ...options, signal: task.signal, progress: undefined, pace };
  // At a limited rate, more lanes would only make it burst.
  const fitting = Math.floor((options.memory ?? Infinity) / LANE_BYTES);
  const lanes = range(rate ? 1 : Math.max(1, Math.min(LANES, fitting))).map(() => new Task(laneOptions));
  // A folder that a writer has just begun to use cannot be removed, which is no failure of its store.
  const unobserved = new Task({ signal: task.signal });
  const page = new Page(vault, request, task, {
    prefix: '',
    isWanted: shareOf(request),
    visit: (place, folder, isEmpty) => tidy(vault, place, folder, isEmpty, unobserved),
  });
  await adopt(vault, adopted, task);
  const listed = await page.take(page.limit);
  const nextPageToken = await page.end();
  const healing = new Healing(vault, page.marks, places, Boolean(request.scrub), options);
  const queue = listed.toSorted((a, b) => a.files - b.files).values();
  await allOf(
    lanes.map(async (lane) => {
      for (const key of queue) {
        await healing.heal(key, lane);
        await lane.advance(0);
      }
    }),
  );
  const failures = page.marks.flatMap(({ failure }) => failure?.message ?? []);
  const warnings = [...failures, ...healing.warnings, ...[task, ...lanes].flatMap((it) => [...it.warnings])];
  return {
    ...healing.counts,
    lost: listed.flatMap(({ key }) => (healing.lost.has(key) ? key : [])),
    bytesRead: bytes('read'),
    bytesWritten: bytes('written'),
    bytesBetweenMachines: bytes('betweenMachines'),
    bytesBetweenZones: bytes('betweenZones'),
    nextPageToken,
    unreachable: page.unreachable,
    warnings: [...new Set(warnings)].slice(0, MOST_WARNINGS),
  };
}
