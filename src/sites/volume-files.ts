/** What the folders of SeaweedFS hold of one volume, and which of that counts. The order of the folders never matters. */
import { range } from '../algebra/integers';
import { compareKeys, groupBy } from '../algebra/lists';
import { invalid, LrcdError } from '../errors';
import { selectedCode } from '../families/selector';
import type { Settings } from '../formats/format';
import { seaweedCode, SMALL_PIECE } from '../formats/seaweedfs';
import {
  type Ecsum,
  parseEcsum,
  parseNote,
  parseVif,
  type ChecksumTable,
  type Vif,
  type VolumeNote,
} from '../formats/seaweedfs-files';
import { CRC_BYTES, type Checksums } from '../formats/checksums';
import { crc32c } from '../kernel/checksum';
import type { FileReader } from '../stores/reader';
import { isFailure, type Place } from '../stores/store';
import { allOf } from '../waiting';
import type { Entry } from './site';
import { look, readerOf } from './survey';
import type { Task } from './task';

export const [VIF, ECSUM, NOTE, INDEX, DELETIONS] = ['.vif', '.ecsum', '.lrc.json', '.ecx', '.ecj'];
/** Added shards have names that SeaweedFS passes over. */
export const OWN_SHARD = /^\.ec(\d\d)$/;
export const ADDED_SHARD = /^\.lrc(\d\d+)$/;
const MOST_SMALL_BYTES = 16 << 20;
const START_BYTES = 4096;

const PARSERS: Record<string, (bytes: Uint8Array) => unknown> = {
  [VIF]: parseVif,
  [ECSUM]: parseEcsum,
  [NOTE]: parseNote,
};

export interface Folder {
  readonly place: Place;
  /** The volume's files, by the endings of their names. The header of a small one is what it says. */
  readonly files: ReadonlyMap<string, Entry>;
  /** The same for two names of one folder. */
  readonly address: string;
  readonly failure?: LrcdError;
}

/** One version of a volume, as its small files describe it. */
export interface Volume {
  readonly settings: Settings & { readonly code: string };
  /** How many shards SeaweedFS has itself. */
  readonly own: number;
  /** As a note names this version. */
  readonly version: string;
  readonly ecsum?: Ecsum;
  /** Only if it belongs to this version. */
  readonly note?: VolumeNote;
  /** By shard. */
  readonly checksums: readonly (Checksums | undefined)[];
  /** Those whose .vif is of another version, so that their files are not used. */
  readonly outdated: readonly Folder[];
}

export function endingOf(shard: number, own: number): string {
  return `.${shard < own ? 'ec' : 'lrc'}${String(shard).padStart(2, '0')}`;
}

export function unlisted(place: Place, failure: LrcdError): Folder {
  return { place, files: new Map(), address: place.location, failure };
}

export async function readFolder(place: Place, name: string): Promise<Folder> {
  let listed: string[] | undefined;
  try {
    listed = await place.list({ prefix: `${name}.` });
  } catch (error) {
    if (isFailure(error)) return unlisted(place, error);
    throw error;
  }
  if (!listed) {
    const { location } = place;
    const message = `${location} does not exist; if it is to be filled afresh, make it first`;
    return unlisted(place, new LrcdError('NOT_FOUND', 'ENOENT', message, { location }));
  }
  const isKnown = (ending: string): boolean =>
    [ECSUM, NOTE, INDEX, DELETIONS].includes(ending) || OWN_SHARD.test(ending) || ADDED_SHARD.test(ending);
  const endings = [VIF, ...listed.map((found) => found.slice(name.length)).filter(isKnown)];
  const entries = await allOf(
    endings.map((ending) => {
      const inspect = async (file: FileReader): Promise<unknown> =>
        file.info.size > MOST_SMALL_BYTES ? undefined : PARSERS[ending](await file.read(0, file.info.size));
      return look(place.file(name + ending), PARSERS[ending] && { headBytes: START_BYTES, inspect });
    }),
  );
  const files = new Map(
    entries.flatMap((entry, i) => (entry.info || entry.failure ? [[endings[i], entry]] : [])),
  );
  return { place, files, address: entries[0].probe?.address ?? place.location };
}

/** Those of SeaweedFS itself that are not empty, as what a move leaves behind is. */
export function shardsIn({ files }: Folder): [shard: number, entry: Entry][] {
  return [...files].flatMap(([ending, entry]) =>
    OWN_SHARD.test(ending) && entry.info?.size ? [[Number(ending.slice(3)), entry]] : [],
  );
}

function heldBy(folders: readonly Folder[]): number {
  return new Set(folders.flatMap((folder) => shardsIn(folder).map(([shard]) => shard))).size;
}

export function headerIn<T>({ files }: Folder, ending: string): T | undefined {
  return files.get(ending)?.header as T | undefined;
}

/** The folders by what one of their small files says. Those with the most shards come first. */
function camps<T>(
  folders: readonly Folder[],
  ending: string,
  counts: (header: T, folder: Folder) => unknown,
): Folder[][] {
  const sound = folders.filter(
    (folder) => headerIn(folder, ending) && counts(headerIn<T>(folder, ending)!, folder),
  );
  return groupBy(sound, (folder) => JSON.stringify(headerIn(folder, ending))).sort((a, b) =>
    compareKeys([heldBy(b), b.length], [heldBy(a), a.length]),
  );
}

/** The CRC of the start of each of SeaweedFS's shards. */
export function startsOf(homes: readonly (Entry | undefined)[]): Promise<(number | null)[]> {
  const startOf = async (home?: Entry): Promise<number | null> =>
    home?.info?.size ? crc32c(await readerOf(home).read(0, START_BYTES)) : null;
  return allOf(
    homes.map((home) => startOf(home).catch((error) => (isFailure(error) ? null : Promise.reject(error)))),
  );
}

function warnOfDamage(folders: readonly Folder[], task: Task): void {
  for (const ending of Object.keys(PARSERS)) {
    const entries = folders.flatMap(({ files }) => files.get(ending) ?? []);
    for (const { file, info, header, failure } of entries) {
      if (header || info?.size === 0) continue;
      if (ending !== ECSUM && !entries.some((entry) => entry.header)) {
        const message = `${file.location} is damaged; restore it, or move it away`;
        throw failure ?? invalid('BAD_VOLUME', message, { path: file.location });
      }
      task.warn(`${failure?.message ?? `${file.location} is damaged`}, so it was not used`);
    }
  }
}

/** The .vif that most shards lie beside, and the folders that have another. */
function versionAmong(folders: readonly Folder[]): { vif?: Vif; outdated: Folder[] } {
  const [first = [], ...others] = camps<Vif>(folders, VIF, ({ length }) => length);
  const vif = first[0] && headerIn<Vif>(first[0], VIF);
  // The shards beside a stub may be of either.
  const neutral = folders.filter((folder) => !headerIn<Vif>(folder, VIF)?.length);
  const mayBeWhole = (camp: Folder[]): boolean =>
    heldBy(camp) > 0 && heldBy([...camp, ...neutral]) >= (vif!.k ?? 10);
  const rival = others.find((camp) => heldBy(camp) === heldBy(first) || mayBeWhole(camp));
  if (!rival) return { vif, outdated: others.flat() };
  const [a, b] = [first, rival].map(([{ files }]) => files.get(VIF)!.file.location);
  throw invalid(
    'MIXED_OBJECTS',
    `${a} and ${b} are of two versions of the volume; give only the folders of one`,
  );
}

function checksumsIn(
  { span, crcs }: ChecksumTable,
  shard: number,
  { file }: Entry,
  isProof: boolean,
): Checksums {
  return {
    span,
    isProof,
    location: file.location,
    crcs: async (first, count) => crcs[shard].subarray(CRC_BYTES * first, CRC_BYTES * (first + count)),
  };
}

/** @param all In the order of their locations. */
export async function volumeAmong(all: readonly Folder[], task: Task): Promise<Volume> {
  warnOfDamage(all, task);
  const { vif, outdated } = versionAmong(all);
  const folders = all.filter((folder) => !outdated.includes(folder));
  const shards = folders.flatMap(shardsIn);
  const hasSize = ({ size }: ChecksumTable): boolean => shards.some(([, { info }]) => info!.size === size);
  const fits = (found: Ecsum): boolean =>
    hasSize(found) && (!vif || (found.k === (vif.k ?? 10) && found.blockSize === vif.blockSize));
  const [[summed] = [], ...dissenters] = camps(folders, ECSUM, fits);
  const ecsum = summed && headerIn<Ecsum>(summed, ECSUM);
  const unfit = folders.find((folder) => headerIn(folder, ECSUM));
  if (unfit && !ecsum) {
    task.warn(`${unfit.files.get(ECSUM)!.file.location} is of another version, so it was not used`);
  }
  const [[stubbed] = []] = camps<Vif>(folders, VIF, ({ k }) => k);
  const { k = 10, parities = 4, blockSize } = vif ?? ecsum ?? (stubbed && headerIn<Vif>(stubbed, VIF)) ?? {};
  const own = k + parities;

  // SeaweedFS may decode a volume and encode it again under the same name, and it leaves the added shards behind.
  const indexed = folders
    .filter(({ files }) => files.get(INDEX)?.info)
    .sort((a, b) => heldBy([b]) - heldBy([a]));
  const versionBy = (found?: Vif): string =>
    `${found?.length ?? `index of ${indexed.at(0)?.files.get(INDEX)!.info!.size ?? 0}`} ${found?.stamp ?? ''}`.trim();
  const version = versionBy(vif);
  const hasStarts = !ecsum && folders.some((folder) => headerIn<VolumeNote>(folder, NOTE)?.starts);
  const starts = hasStarts ? await startsOf(range(own).map((shard) => new Map(shards).get(shard))) : [];
  const isCurrent = (note: VolumeNote, folder: Folder): boolean => {
    if (note.checksums && ecsum?.span === note.checksums.span) {
      return ecsum.crcs.every((crcs, shard) => note.checksums!.crcs[shard]?.equals(crcs));
    }
    // Two versions differ in more shards than damage may.
    const changed = starts.filter((crc, shard) => crc !== null && crc !== (note.starts?.[shard] ?? crc));
    const isNamed = [version, versionBy(headerIn(folder, VIF) ?? vif)].includes(note.volume);
    return isNamed && changed.length <= parities && (!note.checksums || hasSize(note.checksums));
  };
  const notes = camps(folders, NOTE, isCurrent).map(([folder]) => folder);
  const noted = notes.find((folder) => headerIn<VolumeNote>(folder, NOTE)!.checksums) ?? notes.at(0);
  const note = noted && headerIn<VolumeNote>(noted, NOTE);

  const checksums = range(Math.max(ecsum?.crcs.length ?? 0, note?.checksums?.crcs.length ?? 0)).map(
    (shard) =>
      ecsum?.crcs[shard]
        ? checksumsIn(ecsum, shard, summed.files.get(ECSUM)!, heldBy(dissenters.flat()) === 0)
        : checksumsIn(note!.checksums!, shard, noted!.files.get(NOTE)!, shard >= own),
  );
  const code = selectedCode({ code: note?.code ?? seaweedCode(k, parities) }).canonical;
  const { size } = ecsum ?? note?.checksums ?? {};
  const recorded = size
    ? { size, isComplete: checksums.length === (await task.codecOf(code)).code.n }
    : undefined;
  const unit = blockSize ?? (vif || ecsum ? SMALL_PIECE : undefined);
  return {
    settings: { code, length: vif?.length, unit, recorded },
    own,
    version,
    ecsum,
    note,
    checksums,
    outdated,
  };
}
