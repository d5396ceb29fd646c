/** Goes through a vault's keys in order, by merging the listings of its places. */
import { range } from '../../algebra/integers';
import { isFailure, type Place } from '../../stores/store';
import type { Entry } from '../site';
import { gather, unreachable } from '../survey';
import type { Task } from '../task';
import { keyOf, mayStartKey, pathOf, splitName, stemOf } from './names';
import { CLAIM_SUFFIX } from './state';
import type { Vault } from './vault';

/** A directory is read whole for each batch of its names, so batches grow from the first to this size. */
const MOST_NAMES = 32_768;
const GROWTH = 32;
/** Sorts after whatever follows a stem in a file's name. */
const PAST = '~';

export interface Listed {
  readonly key: string;
  /** How many of its homes hold a file. */
  readonly files: number;
  readonly hasClaims: boolean;
}

/** The stems and folders that follow one name in a folder. */
interface Batch {
  readonly after: string;
  readonly limit: number;
  readonly names: string[];
  /** For each name: twice the number of its files, and one more if it has claims. */
  readonly counts: number[];
  readonly isLast: boolean;
}

/** By folder: what a walk has listed and not yet handed out. The next page takes it up, if it is at hand. */
export type Cursor = Map<string, Batch>;

export interface WalkOptions {
  readonly prefix: string;
  /** The last key of the page before. */
  readonly after?: string;
  /** About how many keys are wanted. */
  readonly limit: number;
  readonly cursor: Cursor;
  /** Called for each folder of each place, once it has been listed from its start. */
  visit?(place: number, folder: string, isEmpty: boolean): Promise<void>;
}

export class Walk {
  /** The places that could not be listed. */
  readonly failures = new Map<number, NonNullable<Entry['failure']>>();

  /** @param marks By place. */
  constructor(
    private readonly vault: Vault,
    private readonly marks: readonly Entry[],
    private readonly task: Task,
    private readonly options: WalkOptions,
  ) {
    marks.forEach(({ failure }, place) => failure && this.failures.set(place, failure));
  }

  async *keys(): AsyncGenerator<Listed> {
    const { prefix, after } = this.options;
    await this.requireEnough();
    if (!mayStartKey(prefix)) return;
    const path = pathOf(prefix);
    const folder = path.slice(0, path.lastIndexOf('/') + 1);
    yield* this.under(folder, path.slice(folder.length), after ? stemOf(after).slice(folder.length) : '');
  }

  /** @param from The path, within the folder, of the last stem that was handed out. */
  private async *under(folder: string, prefix: string, from: string): AsyncGenerator<Listed> {
    const { cursor } = this.options;
    let after = from.slice(0, from.indexOf('/') + 1) || from;
    if (after !== from) yield* this.under(folder + after, '', from.slice(after.length));
    for (;;) {
      let batch = cursor.get(folder);
      if (!batch || batch.after > after || (!batch.isLast && batch.names.at(-1)! <= after)) {
        const first = this.options.limit + 2 * this.vault.settings.placement.length;
        cursor.delete(folder);
        batch = await this.list(
          folder,
          prefix,
          after,
          Math.min(MOST_NAMES, batch ? GROWTH * batch.limit : first),
        );
        cursor.set(folder, batch);
      }
      for (const [i, name] of batch.names.entries()) {
        if (name <= after) continue;
        after = name;
        const key = name.endsWith('/') ? yield* this.under(folder + name, '', '') : keyOf(folder + name);
        if (key) yield { key, files: batch.counts[i] >> 1, hasClaims: batch.counts[i] % 2 === 1 };
      }
      if (batch.isLast) return void cursor.delete(folder);
    }
  }

  private async list(folder: string, prefix: string, after: string, limit: number): Promise<Batch> {
    const { vault, task, failures, marks, options } = this;
    const counts = new Map<string, number>();
    /** The first name that some place has more to say about. */
    let end: string | undefined;
    const page = { prefix, after: after.endsWith('(') ? after + PAST : after, limit };
    const listIn = async (place: number, root: Place): Promise<void> => {
      const at = folder ? root.place(folder.slice(0, -1)) : root;
      try {
        const names = await at.list(page);
        for (const name of names ?? []) {
          const { stem, suffix } = name.endsWith('/') ? { stem: name, suffix: '' } : (splitName(name) ?? {});
          // The names of other programs may not even sort as these do.
          if (!stem || /[^ -~]/.test(stem) || (suffix && suffix !== CLAIM_SUFFIX)) continue;
          const count = counts.get(stem) ?? 0;
          counts.set(stem, suffix ? count | 1 : count + 2);
        }
        const last = names?.length === limit ? names.at(-1)! : undefined;
        if (last !== undefined && (end === undefined || last < end)) end = last;
        if (names && !after) await options.visit?.(place, folder.slice(0, -1), names.length === 0 && !prefix);
      } catch (error) {
        if (!isFailure(error)) throw error;
        if (error.reason !== 'ENOTDIR') failures.set(place, error);
      }
    };
    // The marks are looked at again, since an empty mount point lists as well as a disk does.
    const asked = range(marks.length).filter((place) => !failures.has(place));
    const answers = await gather(
      asked.map((place) =>
        vault.ask(
          place,
          task,
          (root) => listIn(place, root),
          () => undefined,
          { isLong: true },
        ),
      ),
      async (all) => all,
      (all) => 2 * all.filter(({ mark }) => mark.failure).length < all.length,
    );
    answers.forEach(({ mark: { failure } }, i) => failure && failures.set(asked[i], failure));
    await this.requireEnough();
    const names = [...counts.keys()].filter((name) => end === undefined || name < end).sort();
    if (end === undefined) {
      return { after, limit, names, counts: names.map((name) => counts.get(name)!), isLast: true };
    }
    // The last stem may have more files, so it is left for the next batch. Any other name only says where that starts.
    const open = splitName(end)?.stem;
    const whole = names.length > 1 ? names.filter((name) => name !== open) : names;
    if (end.endsWith('/') || open === undefined || whole.length === 0) whole.push(end);
    return { after, limit, names: whole, counts: whole.map((name) => counts.get(name) ?? 0), isLast: false };
  }

  /** Every object that decodes has a shard in some place that was listed, however its key is rotated. */
  private async requireEnough(): Promise<void> {
    const { places, placement, code, name } = this.vault.settings;
    const { k, n } = (await this.task.codecOf(code)).code;
    const loads = places
      .map((_, place) => placement.filter((at) => at === place).length)
      .sort((a, b) => b - a);
    const hidden = loads.slice(0, this.failures.size).reduce((sum, load) => sum + load, 0);
    if (hidden < k || 2 * hidden <= n) return;
    throw unreachable([...this.failures.values()], `too few places of ${name} can be listed`);
  }
}
