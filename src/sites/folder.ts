/** What one place holds, and how the files in it are named. */
import pLimit from 'p-limit';
import { groupBy } from '../algebra/lists';
import { invalid, type LrcdError } from '../errors';
import { lrcd } from '../formats/lrcd';
import { type Header, identityOf } from '../formats/lrcd-header';
import { type Hint, MANIFEST_NAME, readHint } from '../formats/lrcd-manifest';
import { isFailure, PATIENCE_MS, type Place, timedOut } from '../stores/store';
import { allOf } from '../waiting';
import { JOURNAL_SUFFIX, journalFormat, journalsAmong, withStaged } from './journal';
import type { Entry, Journal } from './site';
import { ask, gather, look, type Question } from './survey';

const SHARD_NAME = /^shard-(\d+)$/;
/** A file that was in a shard's way, and is kept since it may be a good copy of something. */
export const SET_ASIDE = /^shard-\d+\.aside-\d+$/;
export const STAGED = /^(shard-\d+)\.next-([0-9a-f]{8})$/;
const JOURNAL = /^shard-\d+\.swap$/;

const GLANCES_AT_ONCE = 8;

const hintFormat = { headBytes: 1024, inspect: readHint };

export interface Folder {
  readonly place: Place;
  /** False if it is known not to exist. */
  readonly exists: boolean;
  /** Its `manifest.json`, with the failure if the place cannot be listed. */
  readonly manifest: Entry;
  /** If that is sound. */
  readonly hint?: Hint;
  /** All but the manifest and the journals. */
  readonly entries: readonly Entry[];
  readonly journals: readonly Journal[];
  /** Why it cannot be listed. */
  readonly failure?: LrcdError;
}

export function shardName(index: number, n: number): string {
  return `shard-${String(index).padStart(String(n - 1).length, '0')}`;
}

/** The shard that a file name stands for. */
export function numberOf(name: string): number | undefined {
  const match = SHARD_NAME.exec(name);
  return match ? Number(match[1]) : undefined;
}

export function soundHeader({ header }: Entry): (Header & { kind: 'sound' }) | undefined {
  return (header as Header | undefined)?.kind === 'sound'
    ? (header as Header & { kind: 'sound' })
    : undefined;
}

function unlisted(place: Place, failure: LrcdError): Folder {
  const manifest = { file: place.file(MANIFEST_NAME), name: MANIFEST_NAME, failure };
  return { place, exists: true, manifest, entries: [], journals: [], failure };
}

async function readFolder(place: Place, isPatient: boolean): Promise<Folder> {
  let listed: string[] | undefined;
  try {
    listed = await place.list();
  } catch (error) {
    if (!isFailure(error)) throw error;
    if (error.reason !== 'ENOTDIR') return unlisted(place, error);
    const message = `${place.location} is a file; give the folder for the shards`;
    throw invalid('NOT_A_FOLDER', message, { path: place.location });
  }
  const all = (listed ?? []).map((name) => name.replace(/\/$/, '')).filter((name) => name !== MANIFEST_NAME);
  // A staged file may stand for a name that is free.
  const names = [...new Set([...all.flatMap((name) => STAGED.exec(name)?.[1] ?? []), ...all])].sort();
  const questions = [
    ask(place.file(MANIFEST_NAME), hintFormat, MANIFEST_NAME),
    ...names.map((name) => ask(place.file(name), JOURNAL.test(name) ? journalFormat : lrcd, name)),
  ];
  const open = async ([manifest, ...found]: Entry[]): Promise<Folder> => {
    const isJournal = ({ name, header }: Entry): boolean => JOURNAL.test(name) && header !== undefined;
    const entries = found
      .filter((entry) => !isJournal(entry))
      .map((entry) => ({ ...entry, isSpare: SET_ASIDE.test(entry.name) || STAGED.test(entry.name) }));
    // What belongs beside a link lies beside the file that it leads to.
    const links = entries.filter(({ name, probe }) => probe?.isLink && SHARD_NAME.test(name));
    const behind = await allOf(links.map(({ file }) => look(file.beside(JOURNAL_SUFFIX), journalFormat)));
    const journals = journalsAmong([...found.filter(isJournal), ...behind]);
    return {
      place,
      exists: listed !== undefined,
      manifest,
      hint: manifest.header as Hint | undefined,
      entries,
      journals,
    };
  };
  return gather(questions, open, () => !isPatient);
}

export function askFolder(place: Place, isPatient: boolean): Question<Folder> {
  return {
    answer: readFolder(place, isPatient),
    standIn: () => unlisted(place, timedOut(place.location, PATIENCE_MS)),
  };
}

/** Release f0cd60c kept no journal. Its staged files count once a manifest names their object and code. */
export async function stagedUnderHint(folders: readonly Folder[]): Promise<string | undefined> {
  const entries = folders.flatMap((folder) => folder.entries);
  const links = entries.filter(({ name, probe }) => probe?.isLink && SHARD_NAME.test(name));
  const hints = new Map(
    folders.flatMap(({ hint }) => (hint ? [[identityOf(hint.description) + hint.code, hint]] : [])),
  );
  for (const [identity, hint] of hints) {
    const id = identity.slice(0, 8);
    const behind = (await withStaged(links, id, lrcd)).filter(({ standsFor }) => standsFor);
    const staged = [...entries.filter(({ name }) => STAGED.exec(name)?.[2] === id), ...behind];
    const codes = staged
      .flatMap((entry) => soundHeader(entry) ?? [])
      .map(({ label, description }) => label.code ?? description.code);
    if (codes.includes(hint.code)) return id;
  }
  return undefined;
}

/** The folder once staged files with this id stand for their names. */
export async function underStaged(folder: Folder, id: string | undefined): Promise<Folder> {
  const named = folder.entries.filter(({ name }) => SHARD_NAME.test(name));
  const rest = folder.entries.filter(
    ({ name }) => !SHARD_NAME.test(name) && (!id || STAGED.exec(name)?.[2] !== id),
  );
  return { ...folder, entries: [...(await withStaged(named, id, lrcd)), ...rest] };
}

/**
 * Where to write the shard with this name: through its link, if it is one, unless that plainly leads to some other
 * file. Then only the link is replaced.
 */
export async function writableHome(entry: Entry, others: readonly Entry[], size?: number): Promise<Entry> {
  const { file, name, info, probe } = entry;
  if (!probe?.isLink) return entry;
  const isTwin = (other: Entry): boolean =>
    other !== entry && SHARD_NAME.test(other.name) && other.probe?.address === probe.address;
  const header = entry.header as Header | undefined;
  const isShard =
    !info ||
    (header !== undefined &&
      (header.kind !== 'damaged' ||
        header.hasMagic ||
        info.size === 0 ||
        info.size === size ||
        /\bshard-\d+$/.test(probe.address)));
  if (isShard && !others.some(isTwin)) return entry;
  return { ...(await look(file.unfollowed(), undefined, name)), isBareLink: true };
}

/** Whether a file with this name belongs to the object of its folder. */
export function isPartOfPlace(name: string): boolean {
  return name === MANIFEST_NAME || SHARD_NAME.test(name);
}

/** What one place shows of the object in it. Undefined if it shows none. */
async function glanceAt(
  place: Place,
): Promise<{ identity: string; shards: number[]; isSpread?: boolean } | undefined> {
  const { hint, entries } = await readFolder(place, false);
  const shards = entries.filter(({ name, info }) => info && SHARD_NAME.test(name));
  const description = hint?.description ?? shards.map(soundHeader).find(Boolean)?.description;
  return (
    description && {
      identity: identityOf(description),
      shards: shards.map(({ name }) => numberOf(name)!),
      // A manifest of version 1 does not say.
      isSpread: hint && description.version > 1 ? Boolean(hint.places) : undefined,
    }
  );
}

/**
 * Whether each place holds an object of its own, and is not one of the places of a single object.
 * @param isLikely Set if the caller's other words suggest many objects.
 */
export async function areSeparate(places: readonly Place[], isLikely: boolean): Promise<boolean> {
  const limit = pLimit(GLANCES_AT_ONCE);
  const glances = await Promise.all(places.map((place) => limit(glanceAt, place).catch(() => undefined)));
  const held = glances.flatMap((glance) => glance ?? []);
  if (held.some(({ isSpread }) => isSpread)) return false;
  // Places share an object's shards out, where copies of it have the same ones.
  const isSharedOut = groupBy(held, ({ identity }) => identity).some((group) => {
    const all = group.flatMap(({ shards }) => shards);
    const isRepeated = (shard: number): boolean => all.indexOf(shard) !== all.lastIndexOf(shard);
    return (
      group.length > 1 && group.every(({ shards }) => shards.filter(isRepeated).length <= shards.length / 2)
    );
  });
  if (isSharedOut) return false;
  // With one, the others are mistyped or lost, and must not be handed shards of it.
  return isLikely || held.length > 1 || held.at(0)?.isSpread === false;
}
