/** The .meta file that HDFS keeps beside each block: 7 bytes of header, and a CRC for each chunk. */
import type { Encoding } from '../formats/format';
import { CRC_BYTES, crcCount, type Scheme, type Checksums, type Tally } from '../formats/checksums';
import type { FileReader } from '../stores/reader';
import { isFailure, type Place, type StoredFile } from '../stores/store';
import type { Entry, Note, Outline, Room, Survey } from './site';
import { byShard, hasFile, look, readerOf } from './survey';
import type { Task } from './task';

const HEADER_BYTES = 7;
const VERSION = 1;
const [NO_CHECKSUM, CRC_32, CRC_32C] = [0, 1, 2];
const MOST_SPAN = 16 << 20;

/** Its header is a scheme, or null if the cluster keeps no checksums. */
const metaFormat = {
  headBytes: HEADER_BYTES,
  async inspect(file: FileReader): Promise<Scheme | null | undefined> {
    const bytes = Buffer.from(await file.read(0, HEADER_BYTES));
    if (bytes.length < HEADER_BYTES || bytes.readUInt16BE(0) !== VERSION) return undefined;
    const [type, span] = [bytes[2], bytes.readUInt32BE(3)];
    if (type === NO_CHECKSUM) return file.info.size === HEADER_BYTES ? null : undefined;
    return type <= CRC_32C && span > 0 && span <= MOST_SPAN ? { span, isZlib: type === CRC_32 } : undefined;
  },
};

function metaBytes({ span, isZlib }: Scheme, tally: Tally): Buffer {
  const header = Buffer.from([0, VERSION, isZlib ? CRC_32 : CRC_32C, 0, 0, 0, 0]);
  header.writeUInt32BE(span, 3);
  return Buffer.concat([header, tally.bytes()]);
}

/** Where a block's .meta is, or would be. */
interface Slot {
  readonly place: Place;
  /** The block's name without an extension. */
  readonly stem: string;
  /** What follows that: a generation stamp, which is the same for a whole group, and .meta. */
  readonly ending?: string;
  readonly entry?: Entry;
}

function stemOf(name: string): string {
  return name.replace(/(?<=.)\.[a-z]+$/i, '');
}

async function slotOf(block: StoredFile): Promise<Slot> {
  const { place, name } = block.within();
  const stem = stemOf(name);
  const finding = async (): Promise<Slot> => {
    const endings = ((await place.list({ prefix: stem })) ?? []).map((found) => found.slice(stem.length));
    const ending = endings
      .filter((found) => /^(_\d+)?\.meta$/.test(found))
      .sort((a, b) => a.localeCompare(b, 'en', { numeric: true }))
      .at(-1);
    return {
      place,
      stem,
      ending,
      entry: ending ? await look(place.file(stem + ending), metaFormat) : undefined,
    };
  };
  return finding().catch((error: unknown) => {
    if (!isFailure(error)) throw error;
    return {
      place,
      stem,
      entry: error.kind === 'denied' ? undefined : { file: block, name, failure: error },
    };
  });
}

/** The .meta files of one block group. */
export class Metas {
  /** The scheme and the ending that new ones take from those that are there. */
  private readonly model?: { readonly scheme: Scheme; readonly ending: string };

  /** @param slots In the format's own order. */
  private constructor(private readonly slots: readonly Slot[]) {
    const sound = slots.find(({ entry }) => entry?.header);
    this.model = sound && { scheme: sound.entry!.header as Scheme, ending: sound.ending! };
  }

  /** @param blocks As they were found. One that does not answer is not asked again. */
  static async beside(blocks: readonly Entry[]): Promise<Metas> {
    const files = blocks.map(({ file, standsFor }) => standsFor ?? file);
    const stems = files.map((file) => `${file.within().place.location}/${stemOf(file.within().name)}`);
    if (new Set(stems).size < stems.length) return new Metas([]);
    const slots = files.map((file, i) =>
      blocks[i].failure ? { place: file.within().place, stem: stemOf(file.within().name) } : slotOf(file),
    );
    return new Metas(await Promise.all(slots));
  }

  /** The survey with the checksums. A block whose .meta is damaged counts as damaged, since HDFS does not serve it. */
  surveyed(survey: Survey, task: Task): Survey {
    const { encoding } = survey;
    const { model } = this;
    for (const { entry } of this.slots) {
      if (entry?.failure) task.warn(`a .meta file was not used: ${entry.failure.message}`);
    }
    if (!model) return survey;
    const slots = byShard(encoding, this.slots);
    const checksums = slots.map(({ entry }, shard) => checksumsIn(entry, encoding, shard));
    const shards = survey.shards.map((files, shard) => {
      const { entry } = slots[shard];
      const isDamaged =
        entry?.info?.isRegular && !entry.failure && entry.header !== null && !checksums[shard];
      return isDamaged && files.home?.info?.size && !files.fault
        ? { ...files, fault: 'damaged' as const }
        : files;
    });
    return {
      ...survey,
      shards,
      checksums,
      companions: {
        scheme: model.scheme,
        mayRenewChecksums: true,
        async notesFor(tallies) {
          const notes = [...tallies].map(async ([shard, tally]) => {
            const isSound = checksums[shard] && (await tally!.matches(checksums[shard]));
            return isSound
              ? []
              : noteOf(slots[shard], model.ending, metaBytes(checksums[shard] ?? model.scheme, tally!));
          });
          return (await Promise.all(notes)).flat();
        },
      },
    };
  }

  /** New blocks get a .meta if any of the group has one. Those of blocks that are replaced go first. */
  furnished(room: Room, outline: Outline, overwrite = false): Room {
    const { model } = this;
    if (!model) return room;
    const found = byShard(outline, this.slots);
    const slots = overwrite ? found.map((slot) => ({ ...slot, entry: undefined })) : found;
    return {
      ...room,
      scheme: model.scheme,
      retired: overwrite ? found.flatMap(({ entry }) => (entry?.info?.isRegular ? entry : [])) : [],
      async notes(_, tallies) {
        const notes = [...tallies].map(([shard, tally]) =>
          noteOf(slots[shard], model.ending, metaBytes(model.scheme, tally)),
        );
        return (await Promise.all(notes)).flat();
      },
    };
  }
}

function checksumsIn(entry: Entry | undefined, encoding: Encoding, shard: number): Checksums | undefined {
  const scheme = entry?.header as Scheme | undefined;
  if (!entry || !scheme || !hasFile(encoding, shard)) return undefined;
  if (entry.info!.size !== HEADER_BYTES + CRC_BYTES * crcCount(encoding.fileSize(shard), scheme.span)) {
    return undefined;
  }
  const crcs: Checksums['crcs'] = (first, count) =>
    readerOf(entry).read(HEADER_BYTES + CRC_BYTES * first, CRC_BYTES * count);
  return { ...scheme, location: entry.file.location, isProof: true, crcs };
}

async function noteOf(
  { place, stem, ending, entry }: Slot,
  usualEnding: string,
  bytes: Buffer,
): Promise<Note[]> {
  if (!entry?.info) {
    const file = place.file(stem + (ending ?? usualEnding));
    return [{ entry: { file, name: file.location }, bytes, state: 'missing' }];
  }
  const isSame =
    entry.info.size === bytes.length && bytes.equals(await readerOf(entry).read(0, bytes.length));
  return isSame ? [] : [{ entry, bytes, state: 'stale' }];
}
