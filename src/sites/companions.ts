/** What other systems keep beside the shard files of a list: the .meta files of HDFS, and the small files of a volume. */
import { groupBy } from '../algebra/lists';
import { LrcdError } from '../errors';
import type { Format, Settings } from '../formats/format';
import { hdfs } from '../formats/hdfs';
import { seaweedCode, seaweedfs } from '../formats/seaweedfs';
import { allOf } from '../waiting';
import { Metas } from './hdfs-meta';
import type { Entry, Outline, Room, RoomOptions, Survey } from './site';
import type { Task } from './task';
import { ECSUM, endingOf, type Folder, NOTE, readFolder, volumeAmong } from './volume-files';
import { noting } from './volume-note';
import { unseen } from './volume-servers';

/** The folders of a list whose files have SeaweedFS's names, in order. */
async function foldersOf(entries: readonly Entry[]): Promise<Folder[]> {
  const homes = entries.map(({ file, standsFor }) => (standsFor ?? file).within());
  const [, name] = /^(.+)\.ec00$/.exec(homes[0].name) ?? [];
  const isNamed = (home: { name: string }, shard: number): boolean =>
    [0, Infinity].some((own) => home.name === name + endingOf(shard, own));
  if (name === undefined || !homes.every(isNamed)) return [];
  const answering = homes.filter((_, shard) => !entries[shard].failure).map(({ place }) => place);
  const places = groupBy(answering, ({ location }) => location).map(([place]) => place);
  return allOf(
    places.sort((a, b) => (a.location < b.location ? -1 : 1)).map((place) => readFolder(place, name)),
  );
}

/** The caller's word counts, and the volume's files add to it where they agree with it. */
async function volumeSurvey(
  entries: readonly Entry[],
  given: Settings,
  open: (settings: Settings) => Promise<Survey>,
  task: Task,
): Promise<Survey> {
  const folders = await foldersOf(entries);
  if (folders.length === 0) return open(given);
  const volume = await volumeAmong(folders, task).catch((error: unknown) => {
    if (!(error instanceof LrcdError) || error.reason !== 'BAD_VOLUME') throw error;
    task.warn(error.message);
  });
  if (!volume) return open(given);
  const { settings, own } = volume;
  const code = given.code ?? seaweedCode();
  const [{ n }, { k }] = await allOf(
    [code, settings.code].map(async (name) => (await task.codecOf(name)).code),
  );
  const checksums = volume.checksums.slice(0, code === settings.code ? n : Math.min(n, own));
  const isComplete = checksums.length === n && [settings.code, seaweedCode(k, own - k)].includes(code);
  const recorded = settings.recorded && { ...settings.recorded, isComplete };
  const isSameLength = (given.length ?? settings.length) === (settings.length ?? given.length);
  const unit = given.unit || (isSameLength ? settings.unit : undefined);
  const survey = await open({ ...given, unit, recorded });
  const afterWriting = async (written: readonly number[]): Promise<LrcdError[]> => {
    const shards = written.filter((shard) => shard < own);
    if (shards.length > 0) task.warn(unseen(shards, entries[shards[0]].file.within().place.location));
    return [];
  };
  return { ...survey, checksums, afterWriting };
}

/** @param open Surveys the shard files themselves. */
export async function withCompanions(
  format: Format,
  entries: readonly Entry[],
  settings: Settings,
  open: (settings: Settings) => Promise<Survey>,
  task: Task,
): Promise<Survey> {
  if (format === seaweedfs) return volumeSurvey(entries, settings, open, task);
  const survey = await open(settings);
  return format === hdfs ? (await Metas.beside(entries)).surveyed(survey, task) : survey;
}

/**
 * The room with the checksums that go with its shards. Old ones must not outlive the shards that they are of.
 * @param entries In the format's own order.
 */
export async function furnished(
  room: Room,
  format: Format,
  entries: readonly Entry[],
  outline: Outline,
  { overwrite, from }: RoomOptions,
  task: Task,
): Promise<Room> {
  if (format === hdfs) return (await Metas.beside(entries)).furnished(room, outline, overwrite);
  const folders = format === seaweedfs ? await foldersOf(entries) : [];
  if (overwrite) {
    const files = folders.flatMap(({ files }) => [files.get(ECSUM), files.get(NOTE)]);
    return { ...room, retired: files.flatMap((entry) => (entry?.info ? entry : [])) };
  }
  const [, name] = /^(.+)\.lrc\d+$/.exec(entries.at(-1)!.file.within().name) ?? [];
  const isAdding =
    from?.keepsShards && from.survey.shards[0].home?.file.location === entries[0].file.location;
  if (folders.length === 0 || name === undefined || !isAdding) return room;
  const copies = folders.map(
    ({ place, files }) => files.get(NOTE) ?? { file: place.file(name + NOTE), name },
  );
  return { ...room, ...noting(await volumeAmong(folders, task), from.survey, outline, copies) };
}
