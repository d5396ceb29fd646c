/** An object in the lrcd format as people keep it: named shard files and a manifest, in one folder or in several. */
import { range } from '../algebra/integers';
import { invalid, LrcdError, quote } from '../errors';
import type { Encoding, Format, Settings } from '../formats/format';
import { lrcd } from '../formats/lrcd';
import type { LrcdEncoding } from '../formats/lrcd-encoding';
import { type Description, type Header, identityOf, sketch } from '../formats/lrcd-header';
import { type Hint, hintBytes, hintChecksum } from '../formats/lrcd-manifest';
import type { Place } from '../stores/store';
import { allOf } from '../waiting';
import {
  askFolder,
  type Folder,
  numberOf,
  SET_ASIDE,
  shardName,
  soundHeader,
  STAGED,
  stagedUnderHint,
  underStaged,
  writableHome,
} from './folder';
import { currentOf } from './journal';
import { completed, filledUp, type Placement, spreadOver } from './placement';
import type { Entry, Note, Outline, Room, RoomOptions, Site, Survey } from './site';
import {
  assign,
  candidatesOf,
  claimOf,
  gather,
  look,
  mayDecode,
  requireDistinct,
  unlessUnreachable,
} from './survey';
import type { Task } from './task';

export function outputExists(path: string): LrcdError {
  const message = `${path} exists already; choose another --output, or replace it with --force`;
  return invalid('OUTPUT_EXISTS', message, { path });
}

function isShardFile({ name, info, probe }: Entry): boolean {
  return (numberOf(name) !== undefined || STAGED.test(name)) && Boolean(info ?? probe?.isLink);
}

/** Where each shard has been seen: best under its own name, but a file of its name or with its bytes also tells. */
function seenIn(
  encoding: Encoding,
  folders: readonly Folder[],
  trustsTraces: (place: number) => boolean,
): Placement {
  const { n } = encoding.codec.code;
  const found = new Array<number | undefined>(n).fill(undefined);
  const traces = [...found];
  folders.forEach(({ entries }, place) => {
    for (const entry of entries) {
      const [number, claim] = [numberOf(entry.name), claimOf(encoding, entry)];
      if (number !== undefined && claim === number) found[number] ??= place;
      else if (typeof claim === 'number') traces[claim] ??= place;
      else if (number !== undefined && number < n && (claim !== 'foreign' || trustsTraces(place))) {
        traces[number] ??= place;
      }
    }
  });
  return found.map((place, shard) => place ?? traces[shard]);
}

/** A new file is named like the others, which a caller of the server may have numbered with no leading zeros. */
function namingOf({ first }: LrcdEncoding, entries: readonly Entry[]): (shard: number) => string {
  const padded = (shard: number): string => shardName(shard, first.n);
  const names = entries.map(({ name }) => name).filter((name) => numberOf(name) !== undefined);
  const isBare =
    !names.some((name) => /-0\d/.test(name)) && names.some((name) => name !== padded(numberOf(name)!));
  return isBare ? (shard) => `shard-${shard}` : padded;
}

function notesOf(folders: readonly Folder[], hint: Hint): Note[] {
  const [bytes, checksum] = [hintBytes(hint), hintChecksum(hint)];
  const stateOf = ({ manifest, hint: found }: Folder): Note['state'] => {
    if (manifest.failure) return 'ok';
    if (!found) return manifest.info ? 'damaged' : 'missing';
    return hintChecksum(found) === checksum ? 'ok' : 'stale';
  };
  return folders.map((folder) => ({ entry: folder.manifest, bytes, state: stateOf(folder) }));
}

/** The other object that a place's manifest names, if as many of the shard files there are its own. */
function ownerOf({ hint, entries }: Folder, { description }: LrcdEncoding): Description | undefined {
  if (!hint || hint.description.sha256 === description.sha256) return undefined;
  const count = ({ sha256 }: Description): number =>
    entries.filter((entry) => !entry.isSpare && soundHeader(entry)?.description.sha256 === sha256).length;
  return count(hint.description) >= Math.max(1, count(description)) ? hint.description : undefined;
}

/**
 * Set if a place holds another object and nothing of this one: it was given by mistake, or missed a replacement. Set
 * too if this one's shards may have strayed into the place of an object that has lost too many of its own.
 */
function strangerAmong(encoding: LrcdEncoding, folders: readonly Folder[]): LrcdError | undefined {
  const isOurs = ({ entries }: Folder): boolean =>
    entries.some((entry) => typeof claimOf(encoding, entry) === 'number');
  const known = new Set(
    folders.filter(isOurs).flatMap(({ hint }) => (hint ? identityOf(hint.description) : [])),
  );
  known.add(encoding.identity);
  for (const { place, hint, entries } of folders.filter((folder) => !isOurs(folder))) {
    const shards = entries.filter(({ isSpare }) => !isSpare).flatMap((entry) => soundHeader(entry) ?? []);
    const other =
      shards.find(({ description }) => identityOf(description) !== encoding.identity)?.description ??
      (hint && !known.has(identityOf(hint.description)) ? hint.description : undefined);
    if (!other) continue;
    const message =
      `${place.location} holds ${sketch(other)}, and the other places ${sketch(encoding.description)}. If it is another ` +
      'object, leave it out, or use --list for many. If it is an outdated version, repair with ' +
      `--sha256 ${encoding.description.sha256.slice(0, 12)}, which sets its shards aside`;
    return invalid('FOREIGN_MANIFEST', message, { path: place.location });
  }
  const isReplacing = folders.some(
    ({ journals, entries }) => journals.length > 0 || entries.some(({ standsFor }) => standsFor),
  );
  const owners = folders.map((folder) => ownerOf(folder, encoding));
  const isNamed = folders.some(({ hint }) => hint?.description.sha256 === encoding.description.sha256);
  const at = owners.findIndex(Boolean);
  if (at < 0 || isReplacing || isNamed) return undefined;
  const { location } = folders[at].place;
  const message =
    `${location} has the manifest and some shards of ${sketch(owners[at]!)}, but only ${sketch(encoding.description)} ` +
    'has enough shards there. Choose one by the start of its SHA-256, with --sha256; a repair then sets the shards of the other aside';
  return invalid('FOREIGN_MANIFEST', message, { path: location });
}

/** Refuses a place whose files may not be replaced. */
function checkOccupants({ place, manifest, hint, entries }: Folder, options: RoomOptions): void {
  const inUse = (message: string): LrcdError => invalid('FOLDER_IN_USE', message, { path: place.location });
  const files = [manifest, ...entries.filter(isShardFile)].filter(({ info }) => info);
  if (files.length === 0) return;
  // Other programs use these names too, so only the contents can tell.
  if (!hint && !files.some(({ header }) => header && (header as Header).kind !== 'damaged')) {
    throw inUse(
      `${place.location} holds ${quote(files[0].name)}, which is no sound file of lrcd; move it away, or choose another --output`,
    );
  }
  if (!options.overwrite) {
    if (options.mustBeNew && manifest.info) throw outputExists(place.location);
    return;
  }
  const input = files.find(({ info }) => info!.id === options.inputId);
  const other =
    input ??
    files.find(({ info }) => !info!.isRegular) ??
    entries.find((entry) => entry.info && !isShardFile(entry) && !SET_ASIDE.test(entry.name));
  if (!other) return;
  throw inUse(
    `--force replaces the whole of ${place.location}, but ${quote(other.name)} in it is ` +
      `${input ? 'the input' : 'no shard or manifest'}; move that away first`,
  );
}

/** A survey with what only places have. */
export interface PlacesSurvey extends Survey {
  readonly encoding: LrcdEncoding;
  readonly folders: readonly Folder[];
  readonly placement: Placement;
}

export class PlacesSite implements Site {
  readonly label: string;

  /** @param format To write. Either version is read. */
  constructor(
    readonly places: readonly Place[],
    private readonly task: Task,
    readonly settings: Settings = {},
    readonly format: Format = lrcd,
  ) {
    this.label = places[0].location;
  }

  survey(isPatient: boolean): Promise<PlacesSurvey> {
    const attempt = (waits: boolean): Promise<PlacesSurvey> =>
      gather(
        this.places.map((place) => askFolder(place, waits)),
        (folders) => this.open(folders),
        (survey) => !waits && mayDecode(survey),
      );
    if (isPatient) return attempt(true);
    const isSlow = ({ failure }: Entry): boolean => failure?.reason === 'STORE_TIMEOUT';
    return attempt(false).then(
      (survey) => (survey.entries.some(isSlow) && !mayDecode(survey) ? attempt(true) : survey),
      (error: unknown) =>
        error instanceof LrcdError && error.metadata.cause === 'STORE_TIMEOUT'
          ? attempt(true)
          : Promise.reject(error),
    );
  }

  async room({ codec: { code } }: Outline, options: RoomOptions): Promise<Room> {
    const folders = await allOf(this.places.map((place) => askFolder(place, true).answer));
    requireDistinct(folders.map(({ manifest }) => manifest));
    const entries = folders.flatMap((folder) => folder.entries);
    for (const { failure } of [...folders.map(({ manifest }) => manifest), ...entries]) {
      if (failure) throw failure;
    }
    const present = this.inPlace(folders, options.from?.survey);
    const isReplaced = !present || (options.overwrite && !options.from!.keepsShards);
    if (isReplaced && !options.isFollowUp) for (const folder of folders) checkOccupants(folder, options);
    const kept = present && options.from!.keepsShards ? present : undefined;
    const placement = kept
      ? this.placementAfter(kept, folders, code.n)
      : spreadOver(code, folders.length).placement;
    const nameOf = kept ? namingOf(kept.encoding, entries) : (shard: number) => shardName(shard, code.n);
    const homes = await allOf(
      placement.map(async (at, shard) => {
        const name = kept?.shards[shard]?.home?.name ?? nameOf(shard);
        const named = folders[at].entries.filter((entry) => numberOf(entry.name) === shard);
        const entry = named.find((found) => found.name === name) ?? named.find(({ probe }) => probe?.isLink);
        return entry ? writableHome(entry, entries) : look(folders[at].place.file(name), undefined, name);
      }),
    );
    const taken = new Set(homes.map(({ file }) => file.location));
    const leftovers = await allOf(
      entries
        .filter((entry) => isShardFile(entry) && !taken.has(entry.file.location))
        .map(async (entry) => {
          const home = await writableHome(entry, entries);
          if (!entry.probe?.isLink || home.isBareLink) return [home];
          return [
            home,
            { ...(await look(entry.file.unfollowed(), undefined, entry.name)), isBareLink: true },
          ];
        }),
    );
    if (entries.some(isShardFile) && !options.isFollowUp) this.warnOfNew(folders);
    const folderOf = (entry: Entry): Folder =>
      folders.find(({ place }) => place.file(entry.name).location === entry.file.location) ?? folders[0];
    return {
      homes,
      leftovers: leftovers.flat().filter(({ info }) => info),
      journals: folders.flatMap(({ journals }) => journals),
      isInPlace: present !== undefined,
      notes: ({ description }) =>
        notesOf(folders, {
          description: description!,
          code: code.name,
          places: folders.length > 1 ? placement : undefined,
        }),
      refusal: (entry) => outputExists(folderOf(entry).place.location),
    };
  }

  /** Whatever has a shard's name in a place is the object's business. */
  obstacle(): undefined {
    return undefined;
  }

  async sweep(): Promise<void> {
    await Promise.all(this.places.map((place) => place.sweep()));
  }

  /** A place that does not exist may be a slip of the keyboard, or the bare mount point of a disk that is not there. */
  private warnOfNew(folders: readonly Folder[]): void {
    for (const { place } of folders.filter(({ exists }) => !exists)) {
      this.task.warn(
        `${quote(place.location, 200)} did not exist, and is made afresh; check its spelling, and that its disk is mounted`,
      );
    }
  }

  /** The survey of the object that is being converted, if these are its places. */
  private inPlace(folders: readonly Folder[], from: Survey | undefined): PlacesSurvey | undefined {
    const own =
      (from as Partial<PlacesSurvey> | undefined)?.folders?.map(({ manifest }) => manifest.probe?.address) ??
      [];
    const shared = folders.filter(({ manifest }) => own.includes(manifest.probe!.address)).length;
    if (shared === 0) return undefined;
    if (shared === own.length && shared === folders.length) return from as PlacesSurvey;
    throw invalid('BAD_OUTPUT', '--output must name all the present places, or none of them');
  }

  /** A number that the old code has keeps its place, and each further one goes to the place with the fewest shards. */
  private placementAfter(from: PlacesSurvey, folders: readonly Folder[], n: number): number[] {
    const homeless = from.placement.indexOf(undefined);
    if (homeless >= 0) {
      throw invalid(
        'MISSING_PLACE',
        `shard ${homeless} belongs in a place that was not given; a conversion needs all`,
      );
    }
    const addresses = folders.map(({ manifest }) => manifest.probe!.address);
    const now = from.folders.map(({ manifest }) => addresses.indexOf(manifest.probe!.address));
    return filledUp(
      range(n).map((shard) => now[from.placement[shard] ?? -1]),
      folders.length,
    ) as number[];
  }

  private async open(listed: readonly Folder[]): Promise<PlacesSurvey> {
    requireDistinct(listed.map(({ manifest }) => manifest));
    const journals = listed
      .flatMap((folder) => folder.journals)
      .sort((a, b) => Number(a.isCopy) - Number(b.isCopy));
    const id = currentOf(journals) ?? (await stagedUnderHint(listed));
    const folders = await allOf(listed.map((folder) => underStaged(folder, id)));
    const entries = folders.flatMap((folder) => folder.entries);
    const hints = folders.flatMap(({ hint }) => hint ?? []);
    const opening = lrcd.open(
      candidatesOf(entries, ({ name }) => numberOf(name)) as Parameters<typeof lrcd.open>[0],
      { sha256: this.settings.sha256, hints },
      this.task.codecOf,
    );
    const encoding = (await unlessUnreachable(
      [...folders.map(({ manifest }) => manifest), ...entries],
      opening,
    ).catch((error: unknown) => Promise.reject(explained(folders, error)))) as LrcdEncoding;
    const {
      description,
      identity,
      codec: { code },
    } = encoding;
    const own = hints.find((hint) => identityOf(hint.description) === identity && hint.code === code.name);
    const sets = own?.places?.length === code.n ? own.places : undefined;
    const holdsOurs = (place: number): boolean =>
      folders[place].entries.some((entry) => typeof claimOf(encoding, entry) === 'number');
    // With a manifest, another version's shard says nothing of where this one's belongs.
    const seen = seenIn(
      encoding,
      folders,
      (place) => !sets && (holdsOurs(place) || this.settings.sha256 !== undefined),
    );
    const { placement, isGuess } = completed(
      seen,
      folders.map(({ place }) => place.location),
      sets,
    );
    const nameOf = namingOf(encoding, entries);
    const homes = placement.map((at, shard): Entry | undefined => {
      // A shard with no known place may be in one that cannot be listed.
      const folder = at === undefined ? folders.find(({ failure }) => failure) : folders[at];
      if (!folder) return undefined;
      const { place, failure, entries: held } = folder;
      const [name, named] = [nameOf(shard), held.filter((entry) => numberOf(entry.name) === shard)];
      return (
        named.find((entry) => claimOf(encoding, entry) === shard) ??
        named.find((entry) => entry.name === name) ?? { file: place.file(name), name, failure }
      );
    });
    const shards = await allOf(
      assign(encoding, homes, entries).map(async (files, shard) => {
        const home =
          files.fault && files.home && (await writableHome(files.home, entries, encoding.fileSize(shard)));
        return home?.isBareLink ? { ...files, home, isOccupied: false } : files;
      }),
    );
    const used = new Set([...homes, ...shards.flatMap(({ sources }) => sources)]);
    const isPlaced = !placement.includes(undefined) && folders.length > 1;
    return {
      encoding,
      shards,
      entries,
      folders,
      placement,
      journals,
      notes: notesOf(
        folders,
        own ?? { description, code: code.name, places: isPlaced ? (placement as number[]) : undefined },
      ),
      leftovers: entries.filter((entry) => !used.has(entry) && isShardFile(entry) && soundHeader(entry)),
      stranger: strangerAmong(encoding, folders),
      unlisted: sets ? [] : folders.flatMap(({ failure }) => failure ?? []),
      beforeWriting: () => {
        this.warnOfNew(folders);
        if (isGuess) {
          this.task.warn('nothing tells the empty places apart, so they were filled in the order given');
        }
      },
    };
  }
}

/** Says where each of two versions lies, since one may be another object, whose place was given by mistake. */
function located(folders: readonly Folder[], { status, reason, message, metadata }: LrcdError): LrcdError {
  const holders = metadata.versions.split(',').map((sha256) => ({
    sha256,
    places: folders
      .filter(({ entries }) => entries.some((entry) => soundHeader(entry)?.description.sha256 === sha256))
      .map(({ place }) => place.location),
  }));
  const where = holders.map(({ sha256, places }) => `${sha256.slice(0, 12)} lies in ${places.join(', ')}`);
  const [path] = holders.toSorted((a, b) => a.places.length - b.places.length)[0].places;
  const advice = 'if they are two objects, leave the places of one out';
  return new LrcdError(status, reason, `${message}. ${where.join(', and ')}; ${advice}`, {
    ...metadata,
    path,
  });
}

function explained(folders: readonly Folder[], error: unknown): unknown {
  if (error instanceof LrcdError && error.reason === 'MIXED_OBJECTS') return located(folders, error);
  if (!(error instanceof LrcdError) || error.reason !== 'NO_DESCRIPTION') return error;
  const where = folders.map(({ place }) => place.location).join(', ');
  if (folders.every(({ exists }) => !exists)) {
    return new LrcdError('NOT_FOUND', 'ENOENT', `${where}: no such file or directory`, {
      path: folders[0].place.location,
    });
  }
  const hasTraces = folders.some(({ manifest, entries }) => manifest.info || entries.some(isShardFile));
  const message = `${where} holds no sound manifest and no shard file with a sound header`;
  return hasTraces ? new LrcdError(error.status, error.reason, message) : invalid('NOT_AN_ENCODING', message);
}
