/** Finds out, from the sizes and headers of files, which shards of an object they hold. It reads no block. */
import { range } from '../algebra/integers';
import { invalid, LrcdError } from '../errors';
import type { Candidate, Claim, Encoding, Format } from '../formats/format';
import { lrcd } from '../formats/lrcd';
import type { Header } from '../formats/lrcd-header';
import { FileReader } from '../stores/reader';
import {
  type Access,
  changed,
  isFailure,
  PATIENCE_MS,
  type StoredFile,
  type StoreError,
  timedOut,
} from '../stores/store';
import { allOf, whileAnswering } from '../waiting';
import type { Entry, Fault, ShardFiles, Survey } from './site';

export function readerOf({ file, info, probe }: Entry, windowSize?: number, isEager?: boolean): FileReader {
  return new FileReader(file, info!, probe, windowSize, isEager);
}

/** A store's failure is a result. @param format Set to read the header too. */
export async function look(
  file: StoredFile,
  format?: Pick<Format, 'headBytes' | 'inspect'>,
  name = file.location,
): Promise<Entry> {
  try {
    const probe = await file.probe({ head: format?.headBytes });
    const { info } = probe;
    const header =
      format && info?.isRegular ? await format.inspect(new FileReader(file, info, probe)) : undefined;
    return { file, name, probe, info, header };
  } catch (error) {
    if (isFailure(error)) return { file, name, failure: error };
    throw error;
  }
}

/** What stands in for a file that is slow to answer. */
export function silent(file: StoredFile, name = file.location): Entry {
  return { file, name, failure: timedOut(file.location, PATIENCE_MS) };
}

export interface Question<Answer> {
  readonly answer: Promise<Answer>;
  standIn(): Answer;
}

export function ask(file: StoredFile, format: Parameters<typeof look>[1], name?: string): Question<Entry> {
  return { answer: look(file, format, name), standIn: () => silent(file, name) };
}

/**
 * Returns what `open` makes of the answers. Those that are slow to come are done without, unless `open` then fails or
 * `suffices` is false.
 */
export async function gather<Answer, T>(
  questions: readonly Question<Answer>[],
  open: (answers: Answer[]) => Promise<T>,
  suffices: (opened: T) => boolean,
): Promise<T> {
  const answers = new Array<Answer>(questions.length);
  const jobs = questions.map(async ({ answer }, i) => void (answers[i] = await answer));
  if (await whileAnswering(PATIENCE_MS, jobs)) return open(answers);
  const opened = await open(questions.map(({ standIn }, i) => answers[i] ?? standIn())).catch(
    () => undefined,
  );
  if (opened !== undefined && suffices(opened)) return opened;
  await Promise.all(jobs);
  return open(answers);
}

export function isReadable({ info, failure }: Entry): boolean {
  return Boolean(info?.isRegular) && !failure;
}

export function candidatesOf(
  entries: readonly Entry[],
  positionOf: (entry: Entry, i: number) => number | undefined,
): Candidate[] {
  return entries.flatMap((entry, i): Candidate | [] => {
    if (!isReadable(entry)) return [];
    const role = entry.standsFor ? 'staged' : entry.isSpare ? 'spare' : undefined;
    const { info, header } = entry;
    return { size: info!.size, header, position: positionOf(entry, i), role, reader: () => readerOf(entry) };
  });
}

/** A disk and a soft mount that has lost its server both say EIO, but the disk still gives other bytes of the file. */
export async function isBadSector({ file, info }: Entry, error: StoreError): Promise<boolean> {
  if (error.kind !== 'damaged' || error.metadata.location !== file.location) return false;
  const ends = [0, info!.size - 1].map((position) => file.read(info!, [{ position, into: Buffer.alloc(1) }]));
  return Promise.any(ends).then(
    () => true,
    () => false,
  );
}

/** Says which files could not be read, and why. */
export function unreachable(failures: readonly LrcdError[], consequence: string): LrcdError {
  const causes = [...new Set(failures.map(({ message }) => message))];
  const more = causes.length > 3 ? `; and ${causes.length - 3} more` : '';
  const message = `${consequence}, but nothing is known to be lost: ${causes.slice(0, 3).join('; ')}${more}`;
  return new LrcdError('UNAVAILABLE', 'SHARDS_UNREACHABLE', message, { cause: failures[0].reason });
}

/** What a format concludes from too few files says nothing, if others could not be read. */
export async function unlessUnreachable<T>(
  entries: readonly Pick<Entry, 'failure'>[],
  opening: Promise<T>,
): Promise<T> {
  try {
    return await opening;
  } catch (error) {
    const causes = entries.flatMap(({ failure }) => failure ?? []);
    if (causes.length === 0 || !(error instanceof LrcdError) || error.status !== 'FAILED_PRECONDITION') {
      throw error;
    }
    throw unreachable(causes, 'too few files can be read');
  }
}

export function inUse({ location }: StoredFile, what: string): LrcdError {
  return new LrcdError('ALREADY_EXISTS', 'LOCATION_IN_USE', `${location} ${what}`, { location });
}

/** Whether a file says that it is a shard of the lrcd format, which a call in another format cannot know. */
export async function isLrcdShard({ file, info }: Entry): Promise<boolean> {
  const { header } = info?.isRegular ? await look(file, lrcd) : {};
  return header !== undefined && (header as Header).kind !== 'damaged';
}

/** Two names for one file would make one write undo another, or destroy the source. */
export function requireDistinct(entries: readonly Entry[]): void {
  const seen = new Map<string, string>();
  for (const { file, probe } of entries) {
    const { location } = file;
    const other = seen.get(probe?.address ?? location);
    seen.set(probe?.address ?? location, location);
    if (other === undefined) continue;
    const same = other === location ? `${location} is named twice` : `${other} and ${location} are one file`;
    const message = `${same}; every shard, the source and the target need a place of their own`;
    throw invalid('REPEATED_LOCATION', message, { location });
  }
}

/** @throws CHANGED if another writer has been at one of the files. One that no longer answers tells nothing. */
export async function requireUnchanged(entries: Iterable<Entry>): Promise<void> {
  const asked = [...entries].filter(({ failure }) => !failure);
  const check = async (now: Entry[]): Promise<void> => {
    const moved = now.find(({ info, failure }, i) => !failure && info?.version !== asked[i].info?.version);
    if (moved) throw changed(moved.file.location);
  };
  await gather(
    asked.map(({ file }) => ask(file, undefined)),
    (now) => check(now).then(() => true),
    Boolean,
  );
}

export async function areUnchanged(entries: readonly Entry[]): Promise<boolean> {
  try {
    if (entries.length > 0) await requireUnchanged(entries);
    return true;
  } catch (error) {
    if (isFailure(error, 'changed')) return false;
    throw error;
  }
}

/** Looks at the same names again. */
export function lookAgain(
  entries: readonly Pick<Entry, 'file' | 'name'>[],
  format?: Format,
): Promise<Entry[]> {
  return allOf(entries.map(({ file, name }) => look(file, format, name)));
}

export function claimOf(encoding: Encoding, entry: Entry): Claim {
  return isReadable(entry) ? encoding.claim(entry.header) : undefined;
}

/** @param homes For each shard, the entry under its name. */
export function assign(
  encoding: Encoding,
  homes: readonly (Entry | undefined)[],
  entries: readonly Entry[],
): ShardFiles[] {
  const claims = new Map(entries.map((entry) => [entry, claimOf(encoding, entry)]));
  const copies = homes.map((): Entry[] => []);
  for (const [entry, claim] of claims) if (typeof claim === 'number') copies[claim]?.push(entry);

  return homes.map((home, shard): ShardFiles => {
    const others = copies[shard].filter((entry) => entry !== home);
    const elsewhere = (fault: Fault, isOccupied = false): ShardFiles => ({
      home,
      sources: others,
      fault: others.length > 0 && !home?.failure ? 'misplaced' : fault,
      isOccupied,
    });
    if (home?.failure) return elsewhere('unreadable');
    if (!home?.info) return hasFile(encoding, shard) ? elsewhere('missing') : { home, sources: [] };
    if (!home.info.isRegular) return elsewhere('unreadable', true);
    const claim = claims.get(home);
    if (claim === 'foreign') return elsewhere('foreign', true);
    if (typeof claim === 'number' && claim !== shard) return elsewhere('missing', true);
    const sources = [home, ...others];
    const excess = home.info.size - encoding.fileSize(shard, home.header);
    if (excess !== 0) return { home, sources, fault: excess < 0 ? 'truncated' : 'extended' };
    return { home, sources, fault: claim === 'damaged' ? 'damaged' : undefined };
  });
}

export function hasFile(
  encoding: { omitsEmptyFiles?: boolean; fileSize(shard: number): number | undefined },
  shard: number,
): boolean {
  return !encoding.omitsEmptyFiles || encoding.fileSize(shard) !== 0;
}

/** The shards of which no file has been found. */
export function absentOf({ encoding, shards }: Survey): number[] {
  return range(shards.length).filter(
    (shard) => shards[shard].sources.length === 0 && hasFile(encoding, shard),
  );
}

/** Whether the files that have answered may be enough for anything. */
export function mayDecode(survey: Survey): boolean {
  const lost = absentOf(survey);
  return survey.encoding.codec.programs.unrecoverable(lost, lost).length === 0;
}

/** The owner and mode that the object's files have. */
export function accessOf({ shards }: Survey): Access | undefined {
  const held = shards.filter(({ sources }) => sources.length > 0);
  return (held.find(({ fault }) => !fault) ?? held.at(0))?.sources[0].info?.access;
}

/** A list of shards as callers number them. */
export function positionsOf({ positions }: Pick<Encoding, 'positions'>, shards: Iterable<number>): number[] {
  return Array.from(shards, (shard) => positions?.[shard] ?? shard).sort((a, b) => a - b);
}

/** A list in the format's own order, by shard. */
export function byShard<T>({ positions }: Pick<Encoding, 'positions'>, list: readonly T[]): T[] {
  return positions?.map((position) => list[position]) ?? [...list];
}
