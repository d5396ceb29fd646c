/** Makes a vault, and takes a new disk into one. */
import { randomBytes } from 'node:crypto';
import { resolve } from 'node:path';
import { range, sum } from '../../algebra/integers';
import { costOf } from '../../code/plan';
import { invalid, LrcdError, quote, unmet } from '../../errors';
import { publish } from '../../sites/gate';
import { limitList } from '../../sites/list';
import type { Entry } from '../../sites/site';
import { look } from '../../sites/survey';
import { Task } from '../../sites/task';
import {
  MARK_BYTES,
  MARK_NAME,
  markBytes,
  parseMark,
  parsePlace,
  type PlaceSetting,
  vaultBytes,
  vaultName,
} from '../../sites/vault/file';
import { layOut, shapeFor, zonesOf } from '../../sites/vault/layout';
import { Vault } from '../../sites/vault/vault';
import { Paths, readOnlyRefusal, shown } from '../../stores/locations';
import { type Codec, createCodec } from '../../stripe/codec';
import { asCount, asFields, asList } from '../../stripe/input';
import { allOf } from '../../waiting';
import { textOf } from '../shard-sets';

/** What a disk holds when it has just been formatted. */
const BLANK = /^(lost\+found\/|\.Trashes\/|\.fseventsd\/|System Volume Information\/)$/;
const markFormat = { headBytes: MARK_BYTES, inspect: async () => undefined };

export interface NewVault {
  /** Paths or URLs, each with an optional ?zone=. */
  readonly places: readonly string[];
  /** By default, one that survives as much as Reed-Solomon and repairs with fewer reads. */
  readonly code?: string;
  /** A put may leave out unreachable shards so long as any this many more can be lost. It is 1 by default. */
  readonly minSpare?: number;
}

export interface VaultFacts {
  readonly name: string;
  readonly code: string;
  readonly n: number;
  readonly k: number;
  readonly minSpare: number;
  readonly places: readonly PlaceSetting[];
  /** Every object survives the loss of any this many places, and of any this many zones if there are zones. */
  readonly survives: { readonly places: number; readonly zones?: number };
  /** What the repair of one shard reads on average, in shard sizes. Reed-Solomon reads k. */
  readonly repairReads: number;
  /** Why the code was chosen, if none was given. */
  readonly reason?: string;
  readonly warnings: string[];
}

function repairReads({ code, programs }: Codec): number {
  return (
    sum(range(code.n).map((shard) => costOf(programs.repairer([shard], [shard]).plan, code.parts))) / code.n
  );
}

function chooseCodec(places: readonly PlaceSetting[]): { codec: Codec; reason: string } {
  const { k, m } = shapeFor(places);
  try {
    const codec = createCodec(`less:k=${k},m=${m}`);
    const reads = Number(repairReads(codec).toFixed(2));
    const reason = `It stores and survives as much as Reed-Solomon ${k}+${m}, but a repair reads ${reads} shard sizes and not ${k}.`;
    if (reads < k) return { codec, reason };
  } catch (error) {
    if (!(error instanceof LrcdError) || error.status !== 'INVALID_ARGUMENT') throw error;
  }
  const reason = `At ${k}+${m}, LESS cannot be built or would read no less than Reed-Solomon.`;
  return { codec: createCodec(`rs:${k}+${m}`), reason };
}

function inUse(location: string, problem: string): LrcdError {
  return new LrcdError('ALREADY_EXISTS', 'FOLDER_IN_USE', `${location} ${problem}`, { path: location });
}

/** Two places in one folder would be lost together, and one inside another would be listed as keys. */
function requireApart(places: readonly PlaceSetting[], marks: readonly Entry[]): void {
  const folders = marks.map(({ probe }) => probe!.address.slice(0, -MARK_NAME.length));
  folders.forEach((folder, place) => {
    const other = folders.findIndex((above, i) => i !== place && folder.startsWith(above));
    if (other < 0) return;
    const [a, b] = [place, other].map((i) => `${shown(places[i].location)} (place ${i})`);
    const problem = folders[other] === folder ? `${a} and ${b} are one folder` : `${a} lies inside ${b}`;
    throw invalid('REPEATED_LOCATION', `${problem}; each place needs a folder of its own`);
  });
}

/** Writes small files that are not there yet, all or none. */
async function addAll(files: readonly (readonly [Entry, Uint8Array])[], task: Task): Promise<void> {
  const refusal = ({ file }: Entry): LrcdError => inUse(file.location, 'exists already');
  try {
    await publish('add', task, async (outputs) => {
      outputs.start(files.map(([entry, { length: size }], i) => [i, entry, { size }]));
      await outputs.write(files.keys(), (i) => [files[i][1]]);
      await outputs.each(files.keys(), ({ draft }) => draft.finish());
      return { refusal };
    });
  } catch (error) {
    if (files.length === 1) throw error;
    const now = await allOf(files.map(([{ file }]) => look(file, { ...markFormat, headBytes: 1 << 20 })));
    const entries = now.filter(({ probe }, i) => probe && Buffer.from(files[i][1]).equals(probe.head));
    await publish('delete', task, () => ({ entries }));
    throw error;
  }
}

/** Marks the places, whose folders are made if need be, and writes the vault's file. Its base name names the vault. */
export async function createVault(path: string, request: NewVault): Promise<VaultFacts> {
  const name = vaultName(textOf(path, 'the path'));
  const texts = asList(asFields(request, 'the vault').places, 'places');
  limitList(texts.length, 'places');
  if (texts.length === 0) throw invalid('MISSING_PLACE', 'a vault needs at least one place');
  const places = texts.map((text) => parsePlace(textOf(text, 'a place'), '.'));
  const unzoned = places.filter(({ zone }) => zone === undefined);
  if (unzoned.length > 0 && unzoned.length < places.length) {
    throw invalid(
      'BAD_PATH',
      `give every place a zone, or none: ${quote(shown(unzoned[0].location), 200)} has none`,
    );
  }
  const given = textOf(request.code, 'code');
  const { codec, reason } = given ? { codec: createCodec(given), reason: undefined } : chooseCodec(places);
  const { code } = codec;
  limitList(code.n, "the code's list of shards");
  const minSpare = asCount(request.minSpare, 'minSpare') ?? 1;
  const { placement, survived } = layOut(code, places);
  const settings = { name, id: randomBytes(8).toString('hex'), code: code.name, minSpare, places, placement };
  const vault = new Vault(settings);
  const task = new Task();
  try {
    const [file, ...marks] = await allOf([
      look(new Paths().file(resolve(path), task)),
      ...places.map((_, place) => look(vault.place(place, task).file(MARK_NAME))),
    ]);
    if (file.info) throw new LrcdError('ALREADY_EXISTS', 'OUTPUT_EXISTS', `${path} exists already`, { path });
    for (const { failure, file: at } of [file, ...marks]) {
      if (failure ?? readOnlyRefusal(at)) throw failure ?? readOnlyRefusal(at);
    }
    requireApart(places, marks);
    const taken = marks.findIndex(({ info }) => info);
    if (taken >= 0) throw inUse(shown(places[taken].location), 'is a place of another vault');
    await addAll(
      [[file, vaultBytes(settings)], ...marks.map((mark, i) => [mark, markBytes(vault.markOf(i))] as const)],
      task,
    );

    const hasZones = zonesOf(places).length > 1;
    const devices = new Set(marks.map(({ probe }) => probe!.device)).size;
    if (devices < places.length) {
      task.warn(
        `the ${places.length} places lie on only ${devices} of the file systems or buckets that lrcd can tell apart, so one failure may take several`,
      );
    }
    if (survived.places === 0) task.warn('the loss of one place can lose objects');
    else if (hasZones && survived.zones === 0) task.warn('the loss of one zone can lose objects');
    return {
      name,
      code: code.name,
      n: code.n,
      k: code.k,
      minSpare,
      places: places.map(({ location, zone }) => ({ location: shown(location), zone })),
      survives: { places: survived.places, zones: hasZones ? survived.zones : undefined },
      repairReads: repairReads(codec),
      reason,
      warnings: [...task.warnings],
    };
  } finally {
    task.end();
  }
}

/** Marks empty places as the replacements of those that were there. One that has its mark already is left alone. */
export async function adopt(vault: Vault, places: readonly number[], task: Task): Promise<void> {
  const markAt = (place: number): Promise<Entry> =>
    look(vault.place(place, task).file(MARK_NAME), markFormat);
  const due = await allOf(
    places.map(async (place) => {
      const { location } = vault.place(place, task);
      const refuse = (problem: string): LrcdError =>
        unmet('FOLDER_IN_USE', `place ${place}, ${location}, cannot be adopted: ${problem}`, { place });
      // Its mark comes last, since another caller may be adopting and filling it meanwhile.
      const names = await vault.place(place, task).list({ limit: 8 });
      const entry = await markAt(place);
      if (entry.failure) throw entry.failure;
      const [mark, own] = [entry.info && parseMark(entry.probe!.head), vault.markOf(place)];
      if (mark && markBytes(mark).equals(markBytes(own))) return [];
      if (mark) {
        throw refuse(
          mark.vault === own.vault ? `it is marked as place ${mark.place}` : 'it is a place of another vault',
        );
      }
      const other = names?.find((name) => !BLANK.test(name));
      if (other !== undefined) throw refuse(`it is not empty, but holds ${quote(other)}`);
      return [{ refuse, entry: { ...entry, depth: 0 }, bytes: markBytes(own) }];
    }),
  );
  for (const { entry, bytes, refuse } of due.flat()) {
    await addAll([[entry, bytes]], task).catch((error: unknown) => {
      throw error instanceof LrcdError && error.reason === 'ENOENT'
        ? refuse('its folder does not exist; mount the disk, or make the folder')
        : error;
    });
  }
}
