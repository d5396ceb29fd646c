/** Finds the erasure-coded volumes in the folders of SeaweedFS. */
import { groupBy } from '../algebra/lists';
import { invalid, LrcdError } from '../errors';
import { isUrl } from '../stores/locations';
import { isFailure, PATIENCE_MS, type Place } from '../stores/store';
import { allOf, whileAnswering, within } from '../waiting';
import { isPartOfPlace } from './folder';
import type { Site } from './site';
import { look } from './survey';
import type { Task } from './task';
import { VolumeSite } from './volume';
import { type Remounter, type VolumeServer, withoutServer } from './volume-servers';

const SHARD_FILE = /^(.+)\.(ec\d\d|lrc\d\d+|lrc\.json)$/;
const VOLUME_FILE = /^(.*\/)?([^/]+)\.(?:ec\d\d|ecx|ecsum|vif|lrc\d\d+|lrc\.json)$/s;
/** A volume with fewer files than this may be only what a move has left behind. */
const FEW_FILES = 10;
/** Most places are lrcd's own, which the first shows by itself. */
const HEAD_START_MS = 200;

/** How the caller reaches folders and servers. */
export interface Reach {
  placeAt(text: string, task: Task): Place;
  readonly remounter: Remounter;
}

export interface FoundVolume {
  /** A folder and the name that the volume's files start with. */
  readonly label: string;
  site(task: Task): Promise<Site>;
}

interface Listing {
  /** The folder, as `placeAt` takes it. */
  readonly text: string;
  readonly server?: VolumeServer;
  /** The shard files and notes in it, each with its volume's name and its own ending. */
  readonly files: readonly { place: Place; name: string; ending: string }[];
  /** Set if lrcd encode has filled it. */
  readonly isOwn?: boolean;
}

/** A folder stands for all its volumes, and a file for its own. One that cannot be read shows none. */
async function listingOf(word: string, { placeAt, remounter }: Reach, task: Task): Promise<Listing> {
  const [given, server] = withoutServer(word, remounter);
  const list = async (text: string, only?: string): Promise<Listing | undefined> => {
    try {
      const place = placeAt(text, task);
      const names = await place.list({ prefix: only && `${only}.` });
      const files = (names ?? []).flatMap((file) => {
        const [, name, ending] = SHARD_FILE.exec(file) ?? [];
        return name !== undefined && name === (only ?? name) ? { place, name, ending } : [];
      });
      return names && { text, server, files, isOwn: names.some(isPartOfPlace) };
    } catch (error) {
      if (isFailure(error) || error instanceof LrcdError) return undefined;
      throw error;
    }
  };
  const [, path, query] = (isUrl(given) ? /^([^?]*)(.*)$/s.exec(given) : undefined) ?? ['', given, ''];
  const [, folder = '.', name] = VOLUME_FILE.exec(path) ?? [];
  const parent = folder.replace(/(?<=[^/])\/+$/, '') + query;
  return (
    (await list(given)) ?? (name ? await list(parent, name) : undefined) ?? { text: given, server, files: [] }
  );
}

/** It does not wait for a slow folder once another has shown what they are. Undefined for lrcd's own. */
async function listingsOf(
  words: readonly string[],
  reach: Reach,
  task: Task,
): Promise<Listing[] | undefined> {
  const listings = words.map((word): Listing => {
    const [text, server] = withoutServer(word, reach.remounter);
    return { text, server, files: [] };
  });
  const ask = async (i: number): Promise<void> => void (listings[i] = await listingOf(words[i], reach, task));
  const isOwn = (): boolean => listings.some((listing) => listing.isOwn);
  const jobs = [ask(0)];
  await within(HEAD_START_MS, jobs[0]);
  if (isOwn()) return undefined;
  jobs.push(...words.slice(1).map((_, i) => ask(i + 1)));
  const shows = (): boolean => isOwn() || listings.some(({ files }) => files.length > 0);
  await Promise.race([
    Promise.all(jobs),
    ...jobs.map((job) => job.then(() => (shows() ? undefined : Promise.all(jobs)))),
  ]);
  if (!isOwn()) await whileAnswering(PATIENCE_MS, jobs);
  return isOwn() ? undefined : [...listings];
}

/** Why these files of one name make no volume, if they do not. */
async function remainsOf(files: Listing['files']): Promise<string | undefined> {
  const shards = files.filter(({ ending }) => ending.startsWith('ec'));
  if (shards.length >= FEW_FILES) return undefined;
  const fileOf = ({ place, name, ending }: Listing['files'][number]): ReturnType<Place['file']> =>
    place.file(`${name}.${ending}`);
  const entries = await allOf(shards.map((shard) => look(fileOf(shard))));
  if (entries.some(({ info }) => info?.size !== 0)) return undefined;
  const added = files.filter((file) => !shards.includes(file)).map((file) => fileOf(file).location);
  if (added.length === 0) return `${entries[0].name} is empty, and no other shard of its volume is here`;
  return (
    `${added.sort().join(', ')} have no shard of SeaweedFS beside them. If ec.decode has orphaned them, remove them, ` +
    'or run lrcd convert --force after the next ec.encode'
  );
}

/** Undefined unless the words are folders or files of SeaweedFS. A volume's files may be spread over the folders. */
export async function volumesIn(
  words: readonly string[],
  reach: Reach,
  task: Task,
): Promise<FoundVolume[] | undefined> {
  const listings = await listingsOf(words, reach, task);
  if (!listings?.some(({ files, server }) => files.length > 0 || server)) return undefined;
  const groups = groupBy(
    listings.flatMap(({ files }) => files),
    ({ name }) => name,
  ).sort(([a], [b]) => (a.name < b.name ? -1 : 1));
  const remains = await allOf(groups.map(remainsOf));
  const warnings = remains.filter((warning) => warning !== undefined);
  const volumes = groups
    .filter((_, i) => !remains[i])
    .map((files, i): FoundVolume => {
      const [{ name }] = files;
      const [label] = files.map(({ place }) => place.file(name).location.replace(/^\.\//, '')).sort();
      const site = async (own: Task): Promise<Site> => {
        if (i === 0) warnings.forEach((warning) => own.warn(warning));
        const places = listings.map(({ text, server }) => ({ place: reach.placeAt(text, own), server }));
        return new VolumeSite(label, name, places, own);
      };
      return { label, site };
    });
  const none = invalid('BAD_VOLUME', ['the folders hold no erasure-coded volume', ...warnings].join('; '));
  const label = reach.placeAt(listings[0].text, task).location;
  return volumes.length > 0 ? volumes : [{ label, site: () => Promise.reject(none) }];
}
