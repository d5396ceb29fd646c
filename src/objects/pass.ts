/** One pass over an object's stripes. It is the engine's source, and keeps account of what is read and found. */
import { largest, range, sum } from '../algebra/integers';
import { costOf, type PartRead } from '../code/plan';
import { listed, type LrcdError, unmet } from '../errors';
import type { BlockReader, PartReader } from '../formats/format';
import { checkedBlocks } from '../formats/checksums';
import type { Entry, Survey } from '../sites/site';
import { isBadSector, positionsOf, readerOf, unreachable } from '../sites/survey';
import { Arena, type Task } from '../sites/task';
import type { FileReader } from '../stores/reader';
import { isFailure, PATIENCE_MS, timedOut } from '../stores/store';
import { Engine, isShortage, type Shards, type ShardSource } from '../stripe/engine';
import { Manifest } from '../stripe/manifest';
import type { PlanSummary } from '../stripe/programs';
import { whileAnswering } from '../waiting';
import { Findings } from './findings';
import { Contradiction } from './infer';
import { Sums } from './sums';
import { Salvage } from './salvage';

/** For reading ahead, in all files together. */
const READ_MEMORY = 32 << 20;
/** The contradictory stripes of one pass in which exchanged files are looked for. */
const EXCHANGE_SEARCHES = 4;

export interface PassOptions {
  /** By shard. */
  readonly costs?: readonly number[];
  /** Set to wait for slow files, when every one is to be judged. */
  readonly isPatient?: boolean;
  /** Shards whose files are not to be read. */
  readonly distrusted?: readonly number[];
}

/** Holds computed blocks against a test that the pass may come by while it reads. */
class TestedManifest extends Manifest {
  test?: (shard: number, block: Uint8Array) => boolean;

  override accepts(shard: number, block: Uint8Array): boolean {
    return (this.test?.(shard, block) ?? true) && super.accepts(shard, block);
  }
}

export class Pass implements ShardSource {
  /** Set for a stripe whose blocks are worth reading in parts. */
  fetchParts?: (reads: readonly PartRead[]) => Promise<Shards>;
  /** The stripes that are about to be gone through in order, which bounds reading ahead. */
  run: { readonly first: number; readonly last: number };
  private readonly arena: Arena;
  private stripe = 0;
  private sampleSize?: number;
  private isPatient: boolean;
  private readonly files: FileReader[] = [];
  private readonly readers = new Map<Entry, BlockReader>();
  private readonly partReaders = new Map<Entry, PartReader>();
  private readonly failed = new Set<Entry>();
  /** The reads that were left behind. A file is not read again until its last read has ended. */
  private readonly slow = new Map<number, Promise<unknown>>();
  /** The blocks of this stripe that lie on bad sectors. */
  private unread = new Map<number, LrcdError>();
  /** The blocks that were read, and not computed. */
  private readonly given = new WeakSet<Uint8Array>();
  private readonly sums?: Sums;
  private contradictions = 0;
  private salvage?: Salvage;
  private memory = 0;

  constructor(
    private readonly survey: Survey,
    private readonly task: Task,
    readonly findings: Findings,
    private readonly options: PassOptions = {},
  ) {
    this.arena = new Arena(task);
    this.isPatient = options.isPatient ?? false;
    this.run = { first: 0, last: survey.encoding.geometry.stripes - 1 };
    if (options.costs || !Sums.applies(survey)) return;
    const giveUp = (shards: readonly number[], reading: Promise<unknown>): void =>
      shards.forEach((shard) => this.giveUp(shard, reading));
    this.sums = new Sums(survey, task, { findings, allocate: this.arena.allocate, giveUp });
  }

  /**
   * The engine for a stripe. What the one before it holds is no longer valid.
   * @param sampleSize Set to work on only this many bytes from the start of each block.
   */
  at(stripe: number, sampleSize?: number): Engine {
    const { codec, geometry } = this.survey.encoding;
    [this.stripe, this.sampleSize] = [stripe, sampleSize];
    if (this.unread.size > 0) this.unread = new Map();
    this.arena.reset();
    let manifest = sampleSize ? new Manifest(codec.code, { size: sampleSize }) : geometry.manifest(stripe);
    this.fetchParts = undefined;
    if (codec.code.parts > 1 && this.gainsFromParts(stripe)) {
      const tested = (manifest = new TestedManifest(codec.code, manifest.fields));
      this.fetchParts = (reads) => this.readParts(reads, tested);
    }
    const options = { allocate: this.arena.allocate, costs: this.options.costs };
    return new Engine(codec.programs, manifest, this, this.task.call(), options);
  }

  /** Lets others use its memory, so no block of it is valid any more. A read that was left behind may need its own. */
  release(): void {
    this.arena.release();
    this.partReaders.clear();
    if (this.slow.size === 0) for (const file of this.files) file.release();
  }

  /** Has the engine get these blocks. Returns those that are beyond repair, with the reason. */
  async obtain(engine: Engine, want: readonly number[]): Promise<{ stuck: number[]; failure?: LrcdError }> {
    try {
      if (this.sums && !(await engine.fetch(want))) {
        const absent = want.filter((shard) => !engine.shards[shard]);
        if (absent.length > 0) {
          this.note(engine, [], await this.sums.rebuild(engine, this.stripe, this.run.last, absent));
        }
      }
      this.note(engine, want, await engine.obtain(want));
      return { stuck: [] };
    } catch (error) {
      if (!isShortage(error)) throw error;
      const absent = want.filter((shard) => !engine.shards[shard]);
      const possible = new Set(engine.rebuildable(absent));
      const stuck = absent.filter((shard) => !possible.has(shard));
      const rest = want.filter((shard) => !stuck.includes(shard));
      this.note(engine, rest, await engine.obtain(rest));
      if (await this.salvaged(engine, stuck)) return { stuck: [] };
      return { stuck, failure: this.explain(engine, stuck, error) };
    }
  }

  /** Whether shards that fail their checksums could be put to use all the same. */
  private async salvaged(engine: Engine, stuck: readonly number[]): Promise<boolean> {
    const { survey, findings } = this;
    if (!survey.checksums || !engine.lost.some((shard) => findings.damage.has(shard))) return false;
    const unsummed = { ...survey, checksums: undefined };
    this.salvage ??= new Salvage(survey, new Pass(unsummed, this.task, new Findings(survey), this.options));
    const found = await this.salvage.stripe(this.stripe, stuck);
    for (const shard of found ? stuck : []) engine.shards[shard] = found!.shards[shard];
    return found !== undefined;
  }

  /** Like `obtain`, when nothing less than all will do. */
  async require(engine: Engine, want: readonly number[]): Promise<void> {
    const { failure } = await this.obtain(engine, want);
    if (failure) throw failure;
  }

  /** Every block of the stripe, read or rebuilt. */
  async all(engine: Engine): Promise<Uint8Array[]> {
    await this.require(engine, range(this.survey.shards.length));
    return engine.shards as Uint8Array[];
  }

  /**
   * Reads every block of the stripe, tests the parity checks, and corrects the blocks that break them.
   * @returns Those blocks' shards, or why they cannot be told.
   */
  async scrub(engine: Engine): Promise<number[] | LrcdError> {
    if (await engine.scrub(false)) return [];
    const { findings, stripe } = this;
    const contradiction = new Contradiction(
      this.survey.encoding,
      stripe,
      [...engine.shards],
      this.where(),
      this.task,
    );
    const { corrected, doubt, isDataInDoubt } = await contradiction.explain(
      this.contradictions++ < EXCHANGE_SEARCHES,
    );
    if (!corrected) {
      const unknown = [...findings.unreachable.values(), ...this.unread.values()];
      if (unknown.length > 0) {
        throw unreachable(unknown, 'too few shards can be read to tell which are damaged');
      }
      return doubt!;
    }
    findings.doubt ??= doubt;
    findings.isVerified &&= !isDataInDoubt;
    for (const [shard, block] of corrected) {
      engine.shards[shard] = block;
      findings.noteDamage(shard, stripe);
    }
    await engine.scrub(false);
    return [...corrected.keys()];
  }

  /** Like `scrub`, when blocks that cannot be trusted are an error. */
  async requireConsistent(engine: Engine): Promise<number[]> {
    const wrong = await this.scrub(engine);
    if (Array.isArray(wrong)) return wrong;
    throw wrong;
  }

  /** Records what a result rests on. */
  note(engine: Engine, used: readonly number[], plan: PlanSummary | undefined): void {
    const { findings } = this;
    findings.level = Math.max(findings.level, plan?.level ?? 0);
    for (const shard of plan?.read ?? []) findings.helpers.add(shard);
    if (plan) findings.helperBytes += costOf(plan, engine.programs.code.parts) * engine.manifest.size;
    if (this.survey.encoding.isChecked) return;
    const lost = new Set(engine.lost);
    const inputs = [...used.filter((shard) => !lost.has(shard)), ...(plan?.read ?? [])];
    findings.isVerified &&= inputs.every((shard) => engine.confirmed.has(shard) || this.isPadding(shard));
  }

  lacks(shard: number): boolean {
    const isSlow = this.slow.has(shard) && !this.isPatient;
    return !this.isPadding(shard) && (isSlow || this.sourcesOf(shard).length === 0);
  }

  fetch(shards: readonly number[]): Promise<Shards> {
    return this.gather(shards, (shard) => this.readBlock(shard, this.stripe));
  }

  private gainsFromParts(stripe: number): boolean {
    const { encoding, entries } = this.survey;
    return (
      (encoding.partSize?.(stripe) ?? 0) > largest(entries.map(({ file }) => (file.store.leastRead ?? 1) - 1))
    );
  }

  /** A file that cannot give sound parts is read whole, which shows what is wrong with it. */
  private async readParts(reads: readonly PartRead[], manifest: TestedManifest): Promise<Shards> {
    const { stripe, findings } = this;
    const { encoding, shards } = this.survey;
    let isChecked = true;
    const read = async (shard: number, i: number): Promise<Uint8Array | undefined> => {
      const [entry] = this.sourcesOf(shard);
      if (!entry || shards[shard].fault || this.slow.has(shard)) return this.readBlock(shard, stripe);
      if (!this.partReaders.has(entry)) {
        this.claim(entry, 2 * (encoding.partSize!(stripe)! * reads[i].parts.length + manifest.size));
        const file = readerOf(entry);
        this.files.push(file);
        this.partReaders.set(entry, encoding.parts!(file, shard, entry.header));
      }
      const found = await this.partReaders.get(entry)!(stripe, this.run.last, reads[i].parts).catch(
        (error: unknown) => {
          if (!isFailure(error)) throw error;
        },
      );
      if (!found) return this.readBlock(shard, stripe);
      isChecked &&= found.isChecked;
      findings.read.add(shard);
      findings.files.add(entry);
      findings.bytesRead += found.bytesRead;
      return found.bytes;
    };
    const blocks = await this.gather(
      reads.map(({ index }) => index),
      read,
    );
    if (isChecked || manifest.test) return blocks;
    const vouches = await encoding.vouching!(stripe);
    // After a refusal the engine reads whole blocks, which have checks of their own.
    manifest.test = (shard, block) => {
      if (this.given.has(block) || vouches?.(shard, block)) return true;
      manifest.test = () => true;
      return false;
    };
    return blocks;
  }

  /** Does without the shards that are slow to come, unless it is patient. */
  private async gather(
    shards: readonly number[],
    read: (shard: number, i: number) => Promise<Uint8Array | undefined>,
  ): Promise<Shards> {
    const blocks: Shards = shards.map(() => undefined);
    const pending = new Map<number, Promise<void>>();
    for (const [i, shard] of shards.entries()) {
      const reading = read(shard, i);
      pending.set(
        shard,
        reading.then((block) => void ((blocks[i] = block), pending.delete(shard))),
      );
    }
    const readings = [...pending.values()];
    await (this.isPatient ? Promise.all(readings) : whileAnswering(PATIENCE_MS, readings));
    for (const [shard, reading] of pending) this.giveUp(shard, reading);
    const size = this.sampleSize ?? this.survey.encoding.geometry.manifest(this.stripe).size;
    const given = shards.map(
      (shard, i) => blocks[i] ?? (this.isPadding(shard) ? new Uint8Array(size) : undefined),
    );
    if (this.fetchParts) for (const block of given) if (block) this.given.add(block);
    return given;
  }

  private giveUp(shard: number, reading: Promise<unknown>): void {
    const { sources } = this.survey.shards[shard];
    this.slow.set(
      shard,
      reading.catch(() => undefined),
    );
    for (const entry of sources) this.findings.files.delete(entry);
    this.findings.unreachable.set(shard, timedOut(sources[0].file.location, PATIENCE_MS));
  }

  insist(): number[] {
    if (this.isPatient) return [];
    this.isPatient = true;
    const awaited = [...this.slow.keys()].filter((shard) => this.sourcesOf(shard).length > 0);
    for (const shard of awaited) this.findings.unreachable.delete(shard);
    return awaited;
  }

  /** What cannot be read never adds up to a loss: if it would be enough, that is what the error says. */
  private explain(engine: Engine, stuck: readonly number[], { metadata }: LrcdError): LrcdError {
    const { encoding, shards } = this.survey;
    const unknown = new Map([...this.findings.unreachable, ...this.unread]);
    const gone = engine.lost.filter((shard) => !unknown.has(shard));
    const targets = stuck.filter((shard) => !unknown.has(shard));
    if (unknown.size > 0 && engine.programs.unrecoverable(gone, targets).length === 0) {
      return unreachable([...unknown.values()], 'too few shards can be read');
    }
    if (this.survey.unlisted?.length) return unreachable(this.survey.unlisted, 'too few shards can be read');
    if (this.survey.shortfall) return this.survey.shortfall;
    const failed = engine.lost.find(
      (shard) => this.survey.checksums?.[shard] && this.findings.damage.has(shard),
    );
    const caveat =
      failed === undefined
        ? ''
        : `; some fail the checksums in ${this.survey.checksums![failed]!.location}, so if that is outdated, move it away`;
    const helpful = positionsOf(encoding, metadata.helpful.split(',').map(Number));
    const unrecoverable = positionsOf(encoding, stuck);
    const named = (list: number[]): string => `${list.length === 1 ? 'shard' : 'shards'} ${listed(list)}`;
    const survivors = shards.length - engine.lost.length;
    const hint = shards.some(({ home }) => !home) ? 'not all of its places were given, and ' : '';
    return unmet(
      'NOT_ENOUGH_SHARDS',
      `${hint}in ${this.where()}, too little is left: the ${survivors} usable shards of ${shards.length} do not ` +
        `determine ${named(unrecoverable)}; supplying ${named(helpful)} would be enough${caveat}`,
      { unrecoverable, helpful, survivors, stripe: this.stripe },
    );
  }

  private where(): string {
    const { geometry, codec } = this.survey.encoding;
    const { stripe } = this;
    const held = sum(range(codec.code.k).map((shard) => geometry.heldIn(stripe, shard)));
    if (!geometry.isSequential || held === 0) return `stripe ${stripe}`;
    const [[first]] = geometry.spans(stripe, 0);
    return `stripe ${stripe} (bytes ${first} to ${first + held - 1})`;
  }

  private sourcesOf(shard: number): Entry[] {
    if (this.options.distrusted?.includes(shard)) return [];
    return this.survey.shards[shard].sources.filter((entry) => !this.failed.has(entry));
  }

  /** A data block past the end of the object is zero, whatever has become of its file, if the length can be trusted. */
  private isPadding(shard: number): boolean {
    const { encoding } = this.survey;
    if (!encoding.description) {
      return encoding.recordEnd(shard, this.stripe) === encoding.recordEnd(shard, this.stripe - 1);
    }
    return shard < encoding.codec.code.k && encoding.geometry.heldIn(this.stripe, shard) === 0;
  }

  private async readBlock(shard: number, stripe: number): Promise<Uint8Array | undefined> {
    const { encoding } = this.survey;
    const { findings, sampleSize, unread } = this;
    if (this.slow.has(shard)) {
      if (!this.isPatient) return undefined;
      await this.slow.get(shard);
    }
    for (const entry of this.sourcesOf(shard)) {
      const end = encoding.recordEnd(shard, stripe, entry.header);
      try {
        const found = await this.readerOf(entry, shard)(stripe, this.run.last, sampleSize);
        if (found === 'disproved') findings.disproved.add(entry);
        const block = found === 'disproved' ? undefined : found;
        if (!block && entry.info!.size < end) continue;
        if (!sampleSize) {
          findings.read.add(shard);
          findings.bytesRead += end - encoding.recordEnd(shard, stripe - 1, entry.header);
        }
        findings.files.add(entry);
        if (!block || block.needsRewriting) findings.noteDamage(shard, stripe);
        if (!block) continue;
        if (encoding.isChecked) findings.ours.add(entry);
        return block.bytes.subarray(0, sampleSize);
      } catch (error) {
        if (!isFailure(error)) throw error;
        if (await isBadSector(entry, error)) {
          unread.set(shard, error);
          findings.partlyUnread.add(entry);
          findings.noteDamage(shard, stripe);
          continue;
        }
        this.failed.add(entry);
        if (error.kind !== 'changed') findings.files.delete(entry);
        findings.unreachable.set(shard, error);
      }
    }
    return undefined;
  }

  private claim({ info }: Entry, bytes: number): void {
    this.task.claim('reading', (this.memory += Math.min(2 * info!.size, bytes)));
  }

  private readerOf(entry: Entry, shard: number): BlockReader {
    let reader = this.readers.get(entry);
    if (!reader) {
      const { encoding, shards } = this.survey;
      const window = Math.min(entry.file.store.readSize, Math.floor(READ_MEMORY / shards.length));
      const { size } = encoding.geometry.manifest(0);
      // The parts of a block are joined in memory of their own.
      const checksums = this.survey.checksums?.[shard];
      this.claim(
        entry,
        Math.max(window, size, checksums?.span ?? 0) + (encoding.codec.code.parts > 1 ? size : 0),
      );
      const file = readerOf(entry, window, this.stripe === this.run.first);
      this.files.push(file);
      reader = checksums
        ? checkedBlocks(encoding, file, shard, checksums)
        : encoding.blocks(file, shard, entry.header);
      this.readers.set(entry, reader);
    }
    return reader;
  }
}
