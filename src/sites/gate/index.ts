/** The gate: `publish` is the one function that gives a shard file its name, or takes one away. */
import { randomBytes } from 'node:crypto';
import { ascending } from '../../algebra/integers';
import { LrcdError } from '../../errors';
import { type Access, changed, isFailure } from '../../stores/store';
import { allOf } from '../../waiting';
import { currentOf, stagedSuffix } from '../journal';
import { type Output, Outputs, type Tolerance } from '../outputs';
import type { Entry, Journal, Note } from '../site';
import { look, requireUnchanged } from '../survey';
import type { Task } from '../task';
import { type Burial, bury, confirmLiving, type Living, put, type Put } from './keys';
import { keepAside, Outcome, removeAll, retire, writeNotes } from './steps';
import { removeStaged, replace, type Replacement, rollForward, type Swap } from './swap';

export type { Outcome };
export { isYoung } from './keys';

/** How often an operation starts again because another writer came between its survey and its commit. */
const TRIES = 4;

/** What every change may bring. */
interface Extras {
  readonly notes?: readonly Note[];
  /** Of the notes. */
  readonly permissions?: { readonly access?: Access; readonly mode?: number };
}

/** The changes, by their kind. The drafts of the first four are in the `Outputs`. */
export interface Changes {
  /** New files. One that is there already with the same bytes stays, so a call may be repeated. */
  add: Extras & {
    /** Why a file with other bytes may not be replaced. Only a file that is no shard ever may. */
    refusal(entry: Entry): Promise<LrcdError | undefined> | LrcdError | undefined;
    /** The files that the new ones were made from. */
    readonly witnesses?: readonly Entry[];
    /** Set where another writer may replace the first files before the last are there. */
    readonly isReplaceable?: boolean;
    /** What goes first. */
    readonly retired?: readonly Entry[];
  };
  /** Rebuilt shards, each by itself. */
  mend: Extras & {
    /** Whether what is in a home is proven to be this shard, and damaged. Anything else is kept aside. */
    isProven(shard: number): boolean;
    readonly witnesses: readonly Entry[];
    /** By shard: the copies that lie aside or in another's home, which can go once it has been written. */
    copiesOf(shard: number): readonly Entry[];
    /** What another system needs beside them. These come first, since nothing would ask for them after a kill. */
    readonly companions: readonly Note[];
    /** Shards of another version, to be moved aside. */
    readonly outdated: readonly Entry[];
    /** Set for an object that may be deleted meanwhile. */
    readonly living?: Living;
  };
  /** The shards of a vault's key. */
  put: Put;
  /** Shards that take the place of others, all or none. */
  replace: Extras & Omit<Replacement, 'taken'>;
  /** The rest of a replacement whose writer was cut off. */
  finish: Swap & {
    readonly journals: readonly Journal[];
    /** Reads the object as the staged files make it, and throws unless it decodes. */
    confirm(): Promise<void>;
    /** Where the writers of the journals may have staged files. */
    readonly homes: readonly Entry[];
  };
  /** All that is under a vault's key. */
  bury: Burial;
  /** What the caller has asked to be rid of. The notes are written first. */
  delete: Extras & { readonly entries: readonly Entry[] };
}

/** A journal that has waited this long for staged files to count is taken to be a dead writer's. */
const STAGING_MS = 24 * 60 * 60 * 1000;

async function add(change: Changes['add'], outputs: Outputs, outcome: Outcome): Promise<void> {
  /** True if the file is there already, and false if its name may be taken. */
  const isThere = async ({ draft }: Output, home: Entry): Promise<boolean> => {
    const refusal = home.info && (await change.refusal(home));
    if (!refusal) return false;
    if (home.info!.isRegular && (await draft.equals(home.file, home.info!))) return true;
    throw refusal;
  };
  const there = new Set<number>();
  await outputs.each(
    outputs.open.keys(),
    async (output, shard) => (await isThere(output, output.home)) && there.add(shard),
  );
  await requireUnchanged(change.witnesses ?? []);
  await retire(change.retired);
  const standing: Entry[] = [];
  const commit = async (output: Output, shard: number): Promise<void> => {
    let { home } = output;
    for (let tries = 1; !there.has(shard); tries++) {
      try {
        standing.push({ ...home, info: await output.draft.commit(home.info) });
        return void outcome.written.add(shard);
      } catch (error) {
        if (!isFailure(error, 'changed') || tries === TRIES) throw error;
      }
      home = await look(home.file, undefined, home.name);
      if (home.failure) throw home.failure;
      if (await isThere(output, home)) there.add(shard);
    }
    await home.file.sync();
    standing.push(home);
    outcome.written.add(shard);
  };
  // The first file decides between two writers.
  const due = ascending(outputs.open.keys());
  while (due.length > 0 && outcome.written.size === 0) await outputs.each([due.shift()!], commit);
  await outputs.each(due, commit);
  if (change.isReplaceable) await requireUnchanged(standing);
}

async function mend(change: Changes['mend'], outputs: Outputs, outcome: Outcome): Promise<void> {
  const marks = [...outputs.open.values()].flatMap(({ home }) => home.mark ?? []);
  if (outputs.open.size > 0 || change.outdated.length > 0) {
    await requireUnchanged([...change.witnesses, ...marks]);
  }
  await writeNotes(change.companions, change.permissions ?? {}, outcome);
  await outputs.each(outputs.open.keys(), async ({ home, draft }, shard) => {
    const { info } = home;
    const mayMatter =
      info && !home.isBareLink && (!info.isRegular || info.size > 0) && !change.isProven(shard);
    const isKept = mayMatter && !(info.isRegular && (await draft.equals(home.file, info).catch(() => false)));
    if (isKept) await keepAside(home, outcome);
    await draft.commit(isKept && !info.isRegular ? undefined : info);
    outcome.written.add(shard);
  });
  if (change.living && outcome.written.size > 0) await confirmLiving(change.living, [...outcome.written]);
  const copies = [...outcome.written].flatMap((shard) => change.copiesOf(shard));
  const spare = copies.flatMap((entry) => outcome.setAside.get(entry) ?? (entry.isSpare ? entry : []));
  await removeAll(spare, new Outcome());
  for (const entry of copies) outcome.setAside.delete(entry);
  if (outputs.failures.size === 0) await removeAll(change.outdated, outcome, () => true);
}

async function finish(change: Changes['finish'], outcome: Outcome, task: Task): Promise<void> {
  const [staged] = change.staged.values();
  if (staged) {
    const id = currentOf(change.journals) ?? '';
    await task.shielded(change.confirm, false);
    const own = change.journals.filter(({ current }) => current === id);
    const files = own.map(({ entry }) => entry.file);
    // Its writer may have been killed before it synced the journal, and nothing old may go on a word that can vanish.
    await allOf(files.map((file) => file.sync()));
    await rollForward(change, id, files, outcome);
    return;
  }
  for (const { entry, next, isDone } of change.journals) {
    if (next && !isDone && entry.info!.modified > Date.now() - STAGING_MS) continue;
    // With the journal gone, its writer can no longer make those files count.
    const removal = new Outcome();
    await removeAll([entry], removal);
    if (removal.removed.length > 0) {
      await removeStaged(
        change.homes.map(({ file }) => file),
        next,
      );
    }
  }
}

/**
 * Makes one change. Whatever it has not committed is removed afterwards.
 * @param prepare Writes the drafts, and says what else belongs to the change.
 * @param tolerates By default, every shard has to be written.
 * @throws CHANGED if another writer has come between, in which case the operation may start again.
 */
export async function publish<Kind extends keyof Changes>(
  kind: Kind,
  task: Task,
  prepare: (outputs: Outputs) => Promise<Changes[Kind]> | Changes[Kind],
  tolerates: Tolerance = () => false,
): Promise<Outcome> {
  const id = kind === 'replace' ? randomBytes(4).toString('hex') : '';
  const outputs = new Outputs(task, tolerates, ({ file }) => (id ? file.beside(stagedSuffix(id)) : file));
  const outcome = new Outcome();
  outcome.failures = outputs.failures;
  try {
    const change = await prepare(outputs);
    const { notes = [], permissions = {} } = change as Extras;
    const note = (): Promise<void> => writeNotes(notes, permissions, outcome);
    const steps: { [K in keyof Changes]: (change: Changes[K]) => Promise<unknown> } = {
      add: (it) => add(it, outputs, outcome).then(note),
      mend: (it) => mend(it, outputs, outcome).then(note),
      put: (it) => put(it, outputs, outcome, task),
      bury: (it) => bury(it, outcome),
      replace: (it) => replace({ ...it, taken: note }, id, outputs, outcome, task),
      finish: (it) => finish(it, outcome, task),
      delete: (it) => note().then(() => removeAll(it.entries, outcome)),
    };
    // Once names begin to change, the change is seen through.
    await task.shielded(() => steps[kind](change));
  } finally {
    await outputs.discard();
  }
  const conflict = [...outcome.failures.values()].find(isConflict);
  if (conflict) throw changed(conflict.metadata.location ?? 'a shard');
  return outcome;
}

export function isConflict(error: unknown): boolean {
  return isFailure(error, 'changed') || (error instanceof LrcdError && error.metadata.cause === 'CHANGED');
}

/** Starts again when another writer has come between. `work` must begin with a look at the files. */
export async function untilUndisturbed<T>(
  work: () => Promise<T>,
  mayRepeat: () => boolean = () => true,
): Promise<T> {
  for (let tries = 1; ; tries++) {
    try {
      return await work();
    } catch (error) {
      if (tries === TRIES || !isConflict(error) || !mayRepeat()) throw error;
    }
  }
}
