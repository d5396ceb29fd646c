/** An object whose shard files are listed one by one, in the format's own order. */
import { invalid, LrcdError, tooLarge } from '../errors';
import type { Format, Settings } from '../formats/format';
import type { StoredFile } from '../stores/store';
import type { Codec } from '../stripe/codec';
import { furnished, withCompanions } from './companions';
import { currentOf, journalFiles, journalFormat, journalsAmong, withStaged } from './journal';
import type { Entry, Journal, Outline, Room, RoomOptions, ShardFiles, Site, Survey } from './site';
import {
  ask,
  assign,
  byShard,
  candidatesOf,
  gather,
  hasFile,
  inUse,
  mayDecode,
  requireDistinct,
  unlessUnreachable,
} from './survey';
import type { Task } from './task';

/** Plans for longer codes would hold up the event loop, and each shard has a file and buffers of its own. */
const MAX_LOCATIONS = 512;

/** @param what The list, as the caller knows it. */
export function limitList(count: number, what: string): void {
  if (count <= MAX_LOCATIONS) return;
  const message = `${what} has ${count} entries; the limit is ${MAX_LOCATIONS}`;
  throw tooLarge('TOO_MANY_SHARDS', message, { n: count, limit: MAX_LOCATIONS });
}

export function occupied({ file, info }: Entry): LrcdError {
  const isFile = info?.isRegular ?? true;
  return inUse(
    file,
    isFile ? 'holds something else; choose another location, or set overwrite' : 'is no regular file',
  );
}

function vacated(entry: Entry): Entry {
  return { ...entry, info: undefined };
}

export class ListSite implements Site {
  readonly label: string;

  constructor(
    readonly format: Format,
    readonly files: readonly StoredFile[],
    readonly settings: Settings,
    private readonly task: Task,
  ) {
    this.label = files[0].location;
  }

  async survey(isPatient: boolean): Promise<Survey> {
    const { format, files, settings, task } = this;
    if (settings.code) this.checkCount(await task.codecOf(settings.code));
    return this.look(
      async (found, journals) => {
        const entries = await withStaged(found, currentOf(journals), format);
        if (entries.every(({ info, failure }) => !info && !failure) && settings.length !== 0) {
          const message = `none of the ${files.length} shard files exists, from ${this.label} on`;
          throw new LrcdError('NOT_FOUND', 'NO_SHARDS', message, { location: this.label });
        }
        // With no headers, only the journal tells the files of the old version from those of the new.
        const isStagedOnly = format.headBytes === 0 && entries.some(({ standsFor }) => standsFor);
        const counts = ({ standsFor }: Entry): boolean => !isStagedOnly || standsFor !== undefined;
        const candidates = candidatesOf(
          entries.map((entry) => (counts(entry) ? entry : vacated(entry))),
          (_, i) => i,
        );
        const open = async (known: Settings): Promise<Survey> => {
          const opening = format.open(candidates, { ...known, count: files.length }, task.codecOf);
          const encoding = await unlessUnreachable(entries, opening);
          this.checkCount(encoding.codec);
          const homes = byShard(encoding, entries);
          const leftovers = homes.filter(
            (home, shard) => home.info && !counts(home) && !hasFile(encoding, shard),
          );
          const current = homes.map((home) => (leftovers.includes(home) ? vacated(home) : home));
          return {
            encoding,
            shards: assign(encoding, current, entries),
            entries,
            journals,
            notes: [],
            leftovers,
          };
        };
        return withCompanions(format, entries, settings, open, task);
      },
      (survey) => !isPatient && mayDecode(survey),
    );
  }

  async room(outline: Outline, options: RoomOptions): Promise<Room> {
    this.checkCount(outline.codec);
    return this.look(
      async (entries, journals) => {
        const room = {
          homes: byShard(outline, entries),
          leftovers: [],
          journals,
          notes: () => [],
          refusal: occupied,
        };
        return options.isFollowUp ? room : furnished(room, this.format, entries, outline, options, this.task);
      },
      () => Boolean(options.isHasty),
    );
  }

  /** A list says where each shard is, so a file that says otherwise is more likely a slip in the list. */
  obstacle({ home, fault }: ShardFiles, isNamed: boolean): LrcdError | undefined {
    const { file, info } = home!;
    if (!info!.isRegular) {
      return inUse(file, 'is no regular file, and is left alone; check the locations, or remove it');
    }
    if (fault !== 'foreign') {
      return inUse(
        file,
        'holds another shard of this object, and is left alone; check the locations and their order',
      );
    }
    if (isNamed) return undefined;
    return inUse(
      file,
      'holds a shard of another object or version, and is left alone; check the locations, and if they are right, ' +
        'name that shard as one to rebuild, which sets the file aside',
    );
  }

  private look<T>(
    open: (entries: Entry[], journals: Journal[]) => Promise<T>,
    suffices: (opened: T) => boolean,
  ): Promise<T> {
    const { files, format } = this;
    const questions = [
      ...files.map((file) => ask(file, format)),
      ...journalFiles(files).map((file) => ask(file, journalFormat)),
    ];
    const opened = async (answers: Entry[]): Promise<T> => {
      const entries = answers.slice(0, files.length);
      requireDistinct(entries);
      return open(entries, journalsAmong(answers.slice(files.length)));
    };
    return gather(questions, opened, suffices);
  }

  private checkCount({ code: { n } }: Codec): void {
    const { length } = this.files;
    if (length === n) return;
    const message = `the code has n=${n} shards, so it takes as many locations, not ${length}`;
    throw invalid('WRONG_COUNT', message, { value: length, n });
  }
}
