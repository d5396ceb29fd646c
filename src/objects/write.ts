/** From an object's bytes to its shard files, in one pass. */
import { createHash } from 'node:crypto';
import { range } from '../algebra/integers';
import type { LrcdError } from '../errors';
import type { Encoder, Encoding, Format, NewObject } from '../formats/format';
import type { ReadObject } from '../formats/geometry';
import { currentOf } from '../sites/journal';
import { type Changes, type Outcome, publish } from '../sites/gate';
import type { OutputOptions, Outputs, Tolerance } from '../sites/outputs';
import type { Entry, Outline, Room, RoomOptions, Site, Survey } from '../sites/site';
import { assign, byShard, hasFile, inUse, look } from '../sites/survey';
import { Arena, type Task } from '../sites/task';
import { changed } from '../stores/store';
import { allOf } from '../waiting';
import { requireWhole } from './check';
import { startHash } from './hash';
import type { Input } from './input';

const HASH_READ_BYTES = 1 << 20;

export async function startEncoder(
  format: Format,
  codec: Outline['codec'],
  input: Input,
  object: Omit<NewObject, 'hash' | 'length'>,
): Promise<Encoder> {
  const hash = async (): Promise<string> => {
    const sha256 = createHash('sha256');
    for (let at = 0; at < input.length!; at += HASH_READ_BYTES) {
      sha256.update(await input.read(at, HASH_READ_BYTES));
    }
    return sha256.digest('hex');
  };
  return format.create(codec, { ...object, length: input.length, hash: input.isStream ? undefined : hash });
}

/** Encodes the input into the drafts that are open, and finishes them. */
export async function encodeInto(
  outputs: Outputs,
  encoder: Encoder,
  { code, programs }: Outline['codec'],
  input: Input,
  task: Task,
): Promise<Encoding> {
  const shards = [...outputs.open.keys()];
  const hash = encoder.hashes ? startHash(input.length, task) : undefined;
  let length = 0;
  const read: ReadObject = async (offset, size) => {
    const bytes = await input.read(offset, size);
    await hash?.update(bytes);
    length += bytes.length;
    await task.advance(bytes.length);
    return bytes;
  };
  const program = programs.encoder(task.call().budget);
  const arena = new Arena(task);
  task.start('Encoding', input.length);
  for (let stripe = 0; stripe < encoder.geometry.stripes; stripe++) {
    arena.reset();
    const data = await encoder.geometry.cut(stripe, read, arena.allocate);
    if (!data) break;
    const blocks = data.concat(arena.allocate(code.n - code.k, data[0].length));
    await program.runAsync(blocks);
    const records = await encoder.records(stripe, blocks);
    await outputs.write(shards, (shard) => records[shard]);
  }
  arena.release();
  await input.end?.();
  const encoding = encoder.finish(length, await hash?.digest());
  task.start('Syncing');
  await outputs.finish(shards, encoding, false);
  return encoding;
}

/** A write may leave shards out if over half are written, and any `spare` more could still be lost. */
export function sparing({ code, programs }: Outline['codec'], spare: number | undefined): Tolerance {
  return (unwritten) => {
    if (spare === undefined || 2 * unwritten.length >= code.n) return false;
    if (unwritten.length + spare < code.distance.lower) return true;
    const survives = (lost: readonly number[], more: number, from: number): boolean =>
      more === 0
        ? programs.unrecoverable(
            lost.toSorted((a, b) => a - b),
            range(code.k).filter((shard) => lost.includes(shard)),
          ).length === 0
        : range(from, code.n).every(
            (shard) => lost.includes(shard) || survives([...lost, shard], more - 1, shard + 1),
          );
    // Beyond the distance it depends on which shards they are, and the cases are tried as long as they are few.
    return (
      code.n ** spare <= 20_000 &&
      unwritten.length + spare <= code.n - code.k &&
      survives(unwritten, spare, 0)
    );
  };
}

/** One encoding on its way into a site. */
export interface Filling extends RoomOptions {
  readonly outline: Outline & { readonly headSize: number };
  readonly room: Room;
  /** By shard of the new code: the files that stay as they are. */
  readonly staying?: ReadonlyMap<number, Entry>;
  readonly minSpare?: number;
  /** For a vault's key. */
  readonly begun?: Pick<Changes['put'], 'first' | 'isPrompt'>;
  /** Of new files. */
  readonly permissions: OutputOptions;
  /** Writes and finishes the drafts that are open. */
  produce(outputs: Outputs): Promise<Encoding>;
  /** Whether what is replaced has to be kept aside. */
  mustKeep?(encoding: Encoding): Promise<boolean>;
}

/** The new encoding as these files, by shard, make it up. */
async function surveyOf(
  encoding: Encoding,
  format: Format,
  files: readonly (Entry | undefined)[],
): Promise<Survey> {
  const homes = await allOf(files.map((entry) => entry && look(entry.file, format, entry.name)));
  const entries = homes.flatMap((entry) => entry ?? []);
  return {
    encoding,
    shards: assign(encoding, homes, entries),
    entries,
    notes: [],
    leftovers: [],
    journals: [],
  };
}

/** Adds the shards that the room lacks or, if that is allowed and needed, replaces what it holds. */
export async function fill(
  site: Site,
  filling: Filling,
  task: Task,
): Promise<{ encoding: Encoding; outcome: Outcome }> {
  const { outline, room, staying = new Map<number, Entry>(), overwrite, minSpare } = filling;
  const { homes, journals } = room;
  const others = range(homes.length).filter((shard) => !staying.has(shard));
  const due = others.filter((shard) => hasFile(outline, shard));
  // What the format leaves out must not be left over from the object that was there.
  const unwanted = (now: Room): Entry[] => [
    ...now.leftovers,
    ...others.flatMap((shard) => (hasFile(outline, shard) || !now.homes[shard].info ? [] : now.homes[shard])),
  ];
  const occupants = others.map((shard) => homes[shard]).filter(({ info }) => info);
  for (const home of occupants) {
    if (home.info!.id === filling.inputId) throw inUse(home.file, 'is the source');
    if (!home.info!.isRegular && !home.isBareLink) throw room.refusal(home);
  }
  const isStaged = currentOf(journals ?? []) !== undefined;
  const isTaken = isStaged || occupants.length > 0 || unwanted(room).length > 0;
  const replaces = Boolean(overwrite && journals && isTaken);
  const { key } = site;
  if (!replaces && !key) {
    // A file of the right size may be left from an earlier try of this very call.
    const misfit = due.find(
      (shard) =>
        homes[shard].info &&
        !homes[shard].isBareLink &&
        homes[shard].info.size !== (outline.fileSize(shard) ?? homes[shard].info.size),
    );
    const obstacle = isStaged
      ? homes[0]
      : (homes[misfit ?? -1] ?? (room.isInPlace ? undefined : unwanted(room).at(0)));
    if (obstacle) throw room.refusal(obstacle);
  }
  // Without a header, a shard that missed a replacement would later pass for one of the new version.
  const spare = site.format.headBytes > 0 || !overwrite ? minSpare : undefined;
  // Shards that are only added to an object cost nothing if some fail.
  const tolerates = staying.size > 0 && !replaces ? () => true : sparing(outline.codec, spare);
  const old = [...occupants, ...room.leftovers].find(
    ({ info, isBareLink }) => info!.isRegular && !isBareLink,
  );
  /** A file that is replaced keeps its owner, and is no more open to others than what it is made from. */
  const permissionsOf = ({ info, isBareLink }: Partial<Entry> = {}): OutputOptions => {
    const access = (!isBareLink && info?.access) || old?.info!.access;
    const { mode = 0o777 } = filling.permissions;
    return access && replaces ? { access: { ...access, mode: access.mode & mode } } : filling.permissions;
  };
  let encoding!: Encoding;
  const produce = async (outputs: Outputs): Promise<void> => {
    const { headSize } = outline;
    outputs.start(
      due.map((shard) => [
        shard,
        homes[shard],
        { ...permissionsOf(homes[shard]), headSize, size: outline.fileSize(shard), scheme: room.scheme },
      ]),
    );
    encoding = await filling.produce(outputs);
  };
  const witnesses = [...staying.values()];

  if (key) {
    const prepare = async (outputs: Outputs): Promise<Changes['put']> => {
      await produce(outputs);
      return { key, description: encoding.description!, ...filling.begun! };
    };
    const outcome = await publish('put', task, prepare, tolerates);
    return { encoding, outcome };
  }

  const outcome = replaces
    ? await publish(
        'replace',
        task,
        async (outputs) => {
          await produce(outputs);
          return {
            homes: outline.positions
              ? byShard({ positions: range(homes.length).map((at) => outline.positions!.indexOf(at)) }, homes)
              : homes,
            journals: journals!,
            witnesses,
            retired: room.retired,
            notes: await room.notes(encoding, outputs.tallies),
            permissions: permissionsOf(),
            keepsOld: await filling.mustKeep?.(encoding),
            leftovers: async () => unwanted(await site.room(outline, { ...filling, isFollowUp: true })),
            async confirm(staged) {
              const files = homes.map((_, shard) => staged.get(shard) ?? staying.get(shard));
              await requireWhole(await surveyOf(encoding, site.format, files), task, [
                ...staged.keys(),
                ...staying.keys(),
              ]);
            },
          };
        },
        tolerates,
      )
    : await publish(
        'add',
        task,
        async (outputs) => {
          await produce(outputs);
          const notes = await room.notes(encoding, outputs.tallies);
          const other = notes.find(({ state }) => state === 'stale' || state === 'damaged');
          if (other && !overwrite && !room.isInPlace) throw room.refusal(other.entry);
          const refusal = (entry: Entry): LrcdError | undefined => {
            if (entry.isBareLink && overwrite) return undefined;
            // Another writer has filled the room meanwhile, so this one starts again, and then replaces it.
            return overwrite && journals ? changed(entry.file.location) : room.refusal(entry);
          };
          const isReplaceable = journals !== undefined;
          return {
            refusal,
            witnesses,
            isReplaceable,
            retired: room.retired,
            notes,
            permissions: filling.permissions,
          };
        },
        tolerates,
      );
  return { encoding, outcome };
}
