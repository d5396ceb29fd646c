/** One erasure-coded volume in the folders of SeaweedFS, with the shards that lrcd has added to it. */
import { range } from '../algebra/integers';
import { compareKeys, groupBy } from '../algebra/lists';
import { invalid, listed, LrcdError, unmet } from '../errors';
import type { Format, Settings } from '../formats/format';
import { seaweedfs } from '../formats/seaweedfs';
import type { Vif } from '../formats/seaweedfs-files';
import type { Place } from '../stores/store';
import type { Codec } from '../stripe/codec';
import { allOf } from '../waiting';
import { occupied } from './list';
import type { Entry, Note, Outline, Room, RoomOptions, ShardFiles, Site, Survey } from './site';
import {
  absentOf,
  assign,
  candidatesOf,
  gather,
  inUse,
  look,
  mayDecode,
  readerOf,
  requireDistinct,
  silent,
  unlessUnreachable,
} from './survey';
import type { Task } from './task';
import {
  ADDED_SHARD,
  DELETIONS,
  ECSUM,
  endingOf,
  type Folder,
  headerIn,
  INDEX,
  NOTE,
  readFolder,
  shardsIn,
  unlisted,
  VIF,
  type Volume,
  volumeAmong,
} from './volume-files';
import { noting } from './volume-note';
import { remountAll, type VolumePlace } from './volume-servers';

const ELSEWHERE =
  "the rest may be on other volume servers: give every server's folder, as a path or as lrcd://HOST:PORT/SHARE";

/** What a look at all the folders has found. */
interface View {
  /** In the order of their locations. */
  readonly folders: readonly Folder[];
  readonly volume: Volume;
  /** By shard: the folder that it is in, or belongs in. Undefined if it may be in one that cannot be read. */
  readonly placement: readonly (Folder | undefined)[];
}

export class VolumeSite implements Site {
  readonly format: Format = seaweedfs;
  readonly settings: Settings = {};
  private readonly views = new WeakMap<Survey['shards'], View>();

  constructor(
    readonly label: string,
    private readonly name: string,
    private readonly places: readonly VolumePlace[],
    private readonly task: Task,
  ) {}

  survey(isPatient: boolean): Promise<Survey> {
    const questions = this.places.map(({ place }) => ({
      answer: readFolder(place, this.name),
      standIn: () => unlisted(place, silent(place.file(this.name)).failure!),
    }));
    const open = (found: Folder[]): Promise<Survey> => {
      const sorted = found.sort((a, b) => (a.place.location < b.place.location ? -1 : 1));
      const folders = groupBy(sorted, ({ address }) => address).map(([folder]) => folder);
      return unlessUnreachable(folders, this.surveyOf(folders));
    };
    return gather(questions, open, (survey) => !isPatient && mayDecode(survey));
  }

  obstacle({ home }: ShardFiles): LrcdError {
    return occupied(home!);
  }

  /** Only shards are added: SeaweedFS's own stay as they are. */
  async room(outline: Outline, { overwrite, from }: RoomOptions): Promise<Room> {
    const { survey, keepsShards } = from!;
    const { folders, volume, placement: old } = this.views.get(survey.shards)!;
    const { own } = volume;
    const { codec } = outline;
    const { n } = codec.code;
    if (!keepsShards || n < own) {
      const message = `SeaweedFS reads the ${own} shards of ${this.label}, so a conversion can only add to them; give --output`;
      throw invalid('MISSING_OUTPUT', message);
    }
    if (survey.shortfall) throw survey.shortfall;
    // Without --force, an added shard that nothing names may be left from an earlier try of this very conversion.
    const orphans = overwrite ? this.orphansIn(folders, volume, survey.entries) : [];
    const known = range(n).map((shard) => {
      const holder = folders.find(({ files }) => files.has(endingOf(shard, own)));
      return shard < old.length ? old[shard] : overwrite ? undefined : holder;
    });
    const placement = this.completed(known, folders, volume, (shard) => shard >= old.length);
    this.warnOfCrowding(placement, codec);
    const entryIn = (folder: Folder, ending: string): Entry => {
      const entry = folder.files.get(ending);
      return entry && !orphans.includes(entry) ? entry : this.absent(folder, ending);
    };
    const copies = folders
      .filter((folder) => placement.includes(folder) || entryIn(folder, NOTE).info)
      .map((folder) => entryIn(folder, NOTE));
    return {
      ...noting(volume, survey, outline, copies),
      homes: placement.map(
        (folder, shard) => survey.shards[shard]?.home ?? entryIn(folder!, endingOf(shard, own)),
      ),
      leftovers: [],
      retired: orphans,
      refusal: ({ file }) =>
        inUse(file, 'is left from another version of the volume; add --force to replace it'),
    };
  }

  private async surveyOf(folders: readonly Folder[]): Promise<Survey> {
    const { task, label } = this;
    const volume = await volumeAmong(folders, task);
    const { settings, own, outdated, checksums } = volume;
    const codec = await task.codecOf(settings.code);
    const { n } = codec.code;
    const current = folders.filter((folder) => !outdated.includes(folder));
    const copies = range(n).map((shard) =>
      current.flatMap((folder) => {
        const entry = folder.files.get(endingOf(shard, own));
        return entry && entry.info?.size !== 0 ? { folder, entry } : [];
      }),
    );
    const all = copies.flat().map(({ entry }) => entry);
    const sizes = copies.flatMap((found, shard) =>
      groupBy(
        candidatesOf(
          found.map(({ entry }) => entry),
          () => shard,
        ),
        ({ size }) => size,
      ).map(([file]) => file),
    );
    if (sizes.length === 0) {
      throw unmet('NOT_ENOUGH_SHARDS', `no shard of ${label} is here, but ${ELSEWHERE}`);
    }
    const encoding = await unlessUnreachable(all, this.format.open(sizes, settings, task.codecOf));
    if (settings.length === undefined) {
      const message = `no .vif gives the length of ${label}; list its shards with --format seaweedfs, and give --length`;
      Object.assign(encoding, { disorder: invalid('MISSING_LENGTH', message, { field: 'length' }) });
    }
    const isWhole = ({ entry }: { entry: Entry }): number =>
      Number(entry.info?.size === encoding.fileSize(0));
    for (const found of copies) found.sort((a, b) => isWhole(b) - isWhole(a));

    const unread = folders.find(({ failure }) => failure);
    const placement = this.completed(
      copies.map((found) => found.at(0)?.folder),
      folders,
      volume,
      () => !unread,
    );
    const homes = await allOf(
      placement.map((folder, shard) => {
        const ending = endingOf(shard, own);
        if (!folder) return { ...this.absent(unread!, ending), failure: unread!.failure };
        return folder.files.get(ending) ?? look(this.absent(folder, ending).file);
      }),
    );
    requireDistinct(homes);
    const shards = assign(encoding, homes, homes).map((files, shard) => {
      const twins = copies[shard]
        .slice(1)
        .filter(isWhole)
        .map(({ entry }) => entry);
      for (const { name } of twins) {
        task.warn(`${name} is a second copy, which is read only if ${homes[shard].name} fails`);
      }
      return { ...files, sources: [...files.sources, ...twins] };
    });
    const entries = [...new Set([...homes, ...all])];
    const found: Survey = { encoding, shards, entries, checksums, notes: [], leftovers: [], journals: [] };
    this.views.set(shards, { folders, volume, placement });
    this.warnOfFiles(folders, volume, entries);

    const absent = absentOf(found).filter((shard) => !homes[shard].failure && !copies[shard].length);
    const isPartial = codec.programs.unrecoverable(absent, absent).length > 0;
    if (!isPartial) this.warnOfCrowding(placement, codec);
    const here = `${n - absent.length} of the ${n} shards of ${label} are in the places given, which is not enough`;
    return {
      ...found,
      recordedLength: settings.length,
      shortfall: isPartial
        ? unmet('NOT_ENOUGH_SHARDS', `${here}, but ${ELSEWHERE}`, { survivors: n - absent.length })
        : undefined,
      companions: {
        notesFor: (tallies) => this.furnishing([...tallies.keys()], { folders, volume, placement }),
      },
      afterWriting: (written) => {
        const holders = (shard: number): Place[] =>
          [placement[shard]!, ...copies[shard].map(({ folder }) => folder)].map(({ place }) => place);
        const rebuilt = written
          .filter((shard) => shard < own)
          .map((shard) => ({ shard, places: holders(shard) }));
        return remountAll(this.name, rebuilt, this.places, task);
      },
    };
  }

  private absent({ place }: Folder, ending: string): Entry {
    const file = place.file(this.name + ending);
    return { file, name: file.location };
  }

  /** One failure takes all the folders of a server. */
  private domainOf({ place }: Folder): string {
    return this.places.find((given) => given.place === place)!.server?.name ?? place.location;
  }

  /** Each shard with no folder goes back to its empty file, unless that crowds it, or else to where the fewest are. */
  private completed(
    known: readonly (Folder | undefined)[],
    folders: readonly Folder[],
    { own, outdated }: Volume,
    isDue: (shard: number) => boolean,
  ): (Folder | undefined)[] {
    const isTaken = (folder: Folder): boolean =>
      outdated.includes(folder) &&
      (shardsIn(folder).length > 0 || [...folder.files.keys()].some((ending) => ADDED_SHARD.test(ending)));
    const open = folders.filter((folder) => !folder.failure && !isTaken(folder));
    const placement = [...known];
    const load = (list: readonly (Folder | undefined)[], folder: Folder): number =>
      list.filter((other) => other && this.domainOf(other) === this.domainOf(folder)).length;
    const share = Math.ceil(known.length / new Set(open.map((folder) => this.domainOf(folder))).size);
    for (const shard of range(known.length).filter((at) => !known[at] && isDue(at))) {
      const rank = (folder: Folder): number[] => [
        Number(folder.place.store.readOnly),
        Number(!folder.files.has(endingOf(shard, own)) || load(placement, folder) >= share),
        load(placement, folder),
        load(known, folder),
        placement.filter((other) => other === folder).length,
      ];
      [placement[shard]] = open.toSorted((a, b) => compareKeys(rank(a), rank(b)));
    }
    return placement;
  }

  private warnOfCrowding(placement: readonly (Folder | undefined)[], { programs }: Codec): void {
    const placed = range(placement.length).filter((shard) => placement[shard]);
    for (const held of this.places.length > 1
      ? groupBy(placed, (shard) => this.domainOf(placement[shard]!))
      : []) {
      if (programs.unrecoverable(held, held).length === 0) continue;
      this.task.warn(
        `${this.domainOf(placement[held[0]]!)} is the place of ${held.length} of the ${placement.length} shards ` +
          `(${listed(held)}), which is more than the code can lose; add a place, or move some`,
      );
    }
  }

  /** The files of lrcd that count for nothing in this version of the volume. */
  private orphansIn(folders: readonly Folder[], { note }: Volume, used: readonly Entry[]): Entry[] {
    const isOrphan = ([ending, entry]: [string, Entry]): boolean =>
      ending === NOTE ? !note : ADDED_SHARD.test(ending) && !used.includes(entry);
    return folders.flatMap(({ files }) =>
      [...files].filter(isOrphan).flatMap(([, entry]) => (entry.info ? entry : [])),
    );
  }

  private warnOfFiles(folders: readonly Folder[], volume: Volume, used: readonly Entry[]): void {
    const { task, name } = this;
    const orphans = this.orphansIn(folders, volume, used).map((entry) => entry.name);
    if (orphans.length > 0) {
      task.warn(
        `${orphans.join(', ')} do not belong to this version of the volume, and were not used; lrcd convert --force replaces them`,
      );
    }
    for (const { place } of volume.outdated.filter((folder) => shardsIn(folder).length > 0)) {
      task.warn(
        `the shards of volume ${name} in ${place.location} are of another version, by their .vif, and were not used`,
      );
    }
    for (const { failure } of folders) if (failure) task.warn(failure.message);
    if (!volume.ecsum && !folders.some((folder) => headerIn(folder, VIF))) {
      task.warn(`${this.label}${VIF} is missing, so the volume is taken to have 10 + 4 shards`);
    }
  }

  /** SeaweedFS mounts a shard only beside the volume's index and description, so a folder that lacks them gets copies. */
  private async furnishing(shards: readonly number[], { folders, volume, placement }: View): Promise<Note[]> {
    const { outdated, own } = volume;
    const isStub = (folder: Folder): boolean => !headerIn<Vif>(folder, VIF)?.length;
    // A deletion is recorded by the server of its data shard and by those of the parities.
    const rank = (folder: Folder): number[] => [
      Number(shardsIn(folder).length === 0),
      -(folder.files.get(DELETIONS)?.info?.size ?? 0),
      -(shardsIn(folder).at(-1)?.[0] ?? 0),
    ];
    const donors = folders
      .filter((folder) => !outdated.includes(folder))
      .sort((a, b) => compareKeys(rank(a), rank(b)));
    // Deletions change a copy of the index, but not its size, so one of an odd size is damaged.
    const indexSize = ({ files }: Folder): number => files.get(INDEX)?.info?.size ?? -1;
    const alike = groupBy(
      donors.filter((folder) => indexSize(folder) >= 0),
      (folder) => String(indexSize(folder)),
    );
    const indexed = alike.sort((a, b) => b.length - a.length).at(0)?.[0];
    const sourceOf = (ending: string): Entry | undefined => {
      if (ending === INDEX || ending === DELETIONS) return indexed?.files.get(ending);
      const header = ending === ECSUM ? volume.ecsum : volume.note;
      const isSource = (folder: Folder): boolean =>
        ending === VIF ? !isStub(folder) : header !== undefined && headerIn(folder, ending) === header;
      return donors.find(isSource)?.files.get(ending);
    };
    const notes: Note[] = [];
    for (const ending of [VIF, ECSUM, DELETIONS, INDEX, NOTE]) {
      const source = sourceOf(ending);
      const lacks = (folder: Folder): boolean => {
        const entry = folder.files.get(ending);
        if (entry?.failure || outdated.includes(folder)) return !entry?.failure;
        if (ending === DELETIONS) return !entry && !folder.files.has(INDEX);
        return ending === VIF ? isStub(folder) : !entry?.info?.size;
      };
      const takers = new Set(
        shards.filter((shard) => shard < own || ending === NOTE).map((shard) => placement[shard]!),
      );
      const due = [...takers].filter((folder) => lacks(folder) && folder.files.get(ending) !== source);
      if (!source?.info || due.length === 0) continue;
      this.task.claim('input', source.info.size);
      const bytes = await readerOf(source).read(0, source.info.size);
      for (const folder of due) {
        const entry = folder.files.get(ending) ?? this.absent(folder, ending);
        notes.push({
          entry,
          bytes,
          state: entry.info ? 'stale' : 'missing',
          keepsOld: Boolean(entry.info?.size),
        });
      }
    }
    return notes;
  }
}
