/**
 * Replaces shards that stand or fall together. Three things make that safe under any kill or race, with no lock:
 * - the new shards are all staged, and read back, before the journal says that they are the object;
 * - they stay staged until every one also has its name, so whoever overwrites a shard has a whole copy of its own;
 * - a writer looks at a file, then at the journal, and changes the file only if it is still the same, so it never
 *   undoes the work of a writer that came after it.
 */
import { setTimeout } from 'node:timers/promises';
import { changed, isFailure, type StoredFile } from '../../stores/store';
import { allOf } from '../../waiting';
import { STAGED } from '../folder';
import {
  journalBytes,
  journalFiles,
  journalFormat,
  journalsAmong,
  stagedSuffix,
  type Words,
} from '../journal';
import type { Outputs } from '../outputs';
import type { Entry, Journal } from '../site';
import { inUse, look, lookAgain, requireUnchanged } from '../survey';
import type { Task } from '../task';
import { keepAside, Outcome, removeAll, retire, unlessChanged, writeSmall } from './steps';

/** How often a writer takes its names again from one that shares its files but not its journal. */
const ROUNDS = 8;
const BACKOFF_MS = 20;

export interface Swap {
  /** By shard: a staged file, which has `standsFor`. */
  readonly staged: ReadonlyMap<number, Entry>;
  /** The shard files that the new encoding has no use for, as they are now. */
  leftovers(): Promise<readonly Entry[]>;
  /** Set to keep what is replaced under other names. */
  readonly keepsOld?: boolean;
  /** Whether to keep a leftover under another name, if that is not so for all. */
  keepsLeftovers?(entry: Entry): boolean;
}

async function readJournal(file: StoredFile): Promise<Journal> {
  const entry = await look(file, journalFormat);
  if (entry.failure) throw entry.failure;
  if (entry.info && !entry.header) {
    throw inUse(file, 'is no journal of lrcd, which needs that name; move it away');
  }
  return journalsAmong([entry]).at(0) ?? { entry };
}

async function writeJournal({ entry }: Journal, words: Words): Promise<Journal> {
  return {
    ...words,
    entry: { ...entry, info: await writeSmall(entry.file, journalBytes(words), entry.info) },
  };
}

/** Removes the files that another writer, which can no longer succeed, has staged beside these homes. */
export async function removeStaged(homes: readonly StoredFile[], id: string | undefined): Promise<void> {
  const found = await allOf(id === undefined ? [] : homes.map((home) => look(home.beside(stagedSuffix(id)))));
  await removeAll(
    found.filter(({ info }) => info),
    new Outcome(),
  );
}

/** Takes this writer's word out of a journal, and leaves that of any other. */
async function withdraw(file: StoredFile, id: string): Promise<void> {
  const journal = await readJournal(file);
  const [current, next] = [journal.current, journal.next].map((word) => (word === id ? undefined : word));
  if (current === journal.current && next === journal.next) return;
  // A writer that is staging has to find its journal as it left it. A word with no staged files means nothing.
  if (next) return;
  if (current) await writeJournal(journal, { current, isCopy: journal.isCopy }).catch(unlessChanged);
  else await file.remove(journal.entry.info!).catch(unlessChanged);
}

/**
 * Gives staged files that are the object their names, and clears up.
 * @param journals The first has the last word. There is none for what release f0cd60c has staged.
 * @returns False if a later writer has taken over, which then clears up.
 */
export async function rollForward(
  swap: Swap,
  id: string,
  journals: readonly StoredFile[],
  outcome: Outcome,
): Promise<boolean> {
  const staged = [...swap.staged];
  const copied = new Map<number, string>();
  const hasName = (shard: number, { info }: Entry): boolean =>
    info !== undefined &&
    (info.id === swap.staged.get(shard)!.info!.id || info.version === copied.get(shard));
  for (let round = 0; ; round++) {
    const homes = await lookAgain(staged.map(([, { standsFor, name }]) => ({ file: standsFor!, name })));
    const leftovers = (await swap.leftovers()).filter(({ name }) => !STAGED.test(name));
    if (journals.length > 0 && (await readJournal(journals[0])).current !== id) return false;
    const due = staged.flatMap(([shard, entry], i) =>
      hasName(shard, homes[i]) ? [] : { shard, entry, home: homes[i] },
    );
    // A writer that was killed may have given these their names and not have synced them.
    const inherited = staged.filter(([shard], i) => hasName(shard, homes[i]) && !copied.has(shard));
    await outcome.each(inherited, ([, { standsFor }]) => standsFor!.sync());
    if (due.length === 0 && leftovers.length === 0) break;
    if (round === ROUNDS) throw changed((due.at(0)?.home ?? leftovers[0]).file.location);
    if (round > 1) await setTimeout(Math.random() * BACKOFF_MS * round);
    await allOf(
      due.map(async ({ shard, entry, home }) => {
        try {
          if (home.failure) throw home.failure;
          if (swap.keepsOld && home.info) await keepAside(home, outcome);
          copied.set(shard, (await entry.file.copyTo(entry.info!, home.file, home.info)).version);
        } catch (error) {
          if (!isFailure(error)) throw error;
          if (error.kind !== 'changed') outcome.troubles.push(error);
        }
      }),
    );
    const removal = new Outcome();
    await removeAll(leftovers, removal, (entry) => Boolean(swap.keepsOld ?? swap.keepsLeftovers?.(entry)));
    for (const [entry, aside] of removal.setAside) outcome.setAside.set(entry, aside);
    outcome.troubles.push(...removal.troubles.filter((error) => !isFailure(error, 'changed')));
    // The staged files go on standing for their names until a repair can finish this.
    if (outcome.troubles.length > 0) return true;
  }
  if (outcome.troubles.length > 0) return true;
  const [first, ...copies] = journals;
  await outcome.each(copies, (file) => withdraw(file, id));
  // The staged files stop counting before any goes, and the journal names them until all have gone.
  await outcome.each(journals.slice(0, 1), async (file) => {
    const journal = await readJournal(file);
    if (journal.current === id && !journal.next) {
      await writeJournal(journal, { next: id, isDone: true }).catch(unlessChanged);
    }
  });
  if (outcome.troubles.length > 0) return true;
  await removeAll([...swap.staged.values()], new Outcome());
  if (first) await new Outcome().each([first], (file) => withdraw(file, id));
  return true;
}

export interface Replacement extends Omit<Swap, 'staged'> {
  /** Every home, in the format's own order. */
  readonly homes: readonly Entry[];
  /** The journals that were seen, wherever they lie. */
  readonly journals: readonly Journal[];
  /** The files that stay, and that the new shards were made from. */
  readonly witnesses: readonly Entry[];
  /** What goes just before the new encoding counts. */
  readonly retired?: readonly Entry[];
  /** Reads the new encoding from these files and the witnesses, and throws unless it decodes. */
  confirm(staged: ReadonlyMap<number, Entry>): Promise<void>;
  /** Called once the new encoding counts, before anything old is removed. */
  taken(): Promise<void>;
}

/** @param outputs Finished drafts of the staged files. */
export async function replace(
  change: Replacement,
  id: string,
  outputs: Outputs,
  outcome: Outcome,
  task: Task,
): Promise<void> {
  const homes = change.homes.map(({ file }) => file);
  const ends = [change.homes[0], change.homes.at(-1)!];
  const files = journalFiles(homes).filter((_, i) => !ends[i].failure);
  if (files.length === 0) throw ends[0].failure!;
  const earlier = await readJournal(files[0]);
  if (earlier.current && change.witnesses.length > 0) throw changed(files[0].location);
  const staged = new Map<number, Entry>();
  // From here on, a writer that was staging cannot take over, and a later one can stop this one in the same way.
  const journal = await writeJournal(earlier, { current: earlier.current, next: id });
  try {
    await removeStaged(homes, earlier.next);
    await outputs.each(outputs.open.keys(), async ({ home, draft }, shard) => {
      staged.set(shard, {
        file: draft.file,
        name: home.name,
        info: await draft.commit(undefined),
        standsFor: home.file,
      });
    });
    await task.shielded(() => change.confirm(staged), false);
    await allOf(change.witnesses.map(({ file }) => file.sync()));
    await requireUnchanged(change.witnesses);
    await retire(change.retired);
    await writeJournal(journal, { current: id });
  } catch (error) {
    // A write that failed may have happened all the same, and then the staged files are the object.
    const now = await readJournal(files[0]).catch(() => undefined);
    if (now && now.current !== id) {
      await withdraw(files[0], id).catch(() => undefined);
      const after = await readJournal(files[0]).catch(() => undefined);
      if (after && after.current !== id && after.next !== id) {
        await removeStaged(homes, id).catch(() => undefined);
      }
    }
    throw now && now.current !== id && now.next !== id ? changed(files[0].location) : error;
  }
  for (const shard of staged.keys()) outcome.written.add(shard);
  // The copy only matters if the disk of the journal is lost too, so nothing depends on it.
  await new Outcome().each(files.slice(1), async (file) => {
    const copy = await look(file, journalFormat);
    if (!copy.info || (copy.header as Words | undefined)?.isCopy) {
      await writeJournal({ entry: copy }, { current: id, isCopy: true });
    }
  });
  await change.taken();
  if (await rollForward({ ...change, staged }, id, files, outcome)) {
    if (outcome.troubles.length > 0) return;
    const elsewhere = change.journals.filter(
      ({ entry }) => !files.some(({ location }) => location === entry.file.location),
    );
    const removal = new Outcome();
    await removeAll(
      elsewhere.map(({ entry }) => entry),
      removal,
    );
    // A writer whose journal has gone can no longer take over.
    const doomed = elsewhere.flatMap(({ entry, next }) => (removal.removed.includes(entry) && next) || []);
    if (doomed.length > 0) {
      const isDoomed = ({ name }: Entry): boolean => doomed.includes(STAGED.exec(name)?.[2] ?? '');
      await removeAll((await change.leftovers()).filter(isDoomed), new Outcome());
    }
    await removeStaged(homes, earlier.current);
    return;
  }
  await new Outcome().each(files.slice(1), (file) => withdraw(file, id));
  task.warn('another writer came right after this one, and may have replaced what it wrote');
}
