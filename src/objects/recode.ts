/** Gives a stored object another code or format, and keeps the shards that both have. */
import { ascending, range, sum } from '../algebra/integers';
import { type Conversion, conversionOf, conversionPlan, sharesData } from '../code/convert';
import { invalid, listed, unmet } from '../errors';
import type { Encoding, Format } from '../formats/format';
import { Tally } from '../formats/checksums';
import type { Outcome } from '../sites/gate';
import type { Outputs } from '../sites/outputs';
import type { Entry, Room, Site, Survey } from '../sites/site';
import { absentOf, accessOf, hasFile, inUse, positionsOf } from '../sites/survey';
import type { Task } from '../sites/task';
import type { StoredFile } from '../stores/store';
import type { Codec } from '../stripe/codec';
import { computeConverted } from '../stripe/convert';
import { isShortage } from '../stripe/engine';
import { checkTails, confirmByHash, hashMismatch } from './check';
import type { Findings } from './findings';
import { type Input, streamInput } from './input';
import { Pass } from './pass';
import { Contents } from './read';
import { encodeInto, fill, type Filling, startEncoder } from './write';

/** What to convert to. */
export interface Target {
  readonly format: Format;
  readonly codec: Codec;
  /** Undefined keeps the present one where shards can be kept, and otherwise means the format's usual one. */
  readonly unit?: number;
  /**
   * Where the new encoding is to lie.
   * @param keepable In the new order: the files of the shards that both codes have. Undefined if none can be kept.
   */
  site(keepable: readonly (StoredFile | undefined)[] | undefined): Site;
  /** Whether what is in the way may be replaced. In places, that includes the present encoding. */
  readonly overwrite?: boolean;
}

/** The object under the new code, with the shards that both have. */
interface Kinship {
  readonly encoding: Encoding;
  readonly conversion: Conversion;
}

/** A conversion that has been found possible, and has not yet started. */
export class Recoding {
  /** By shard of the new code: the old shard whose file stays where it is. */
  readonly staying = new Map<number, number>();

  private constructor(
    private readonly survey: Survey,
    private readonly target: Target,
    readonly site: Site,
    readonly room: Room,
    readonly outline: Filling['outline'],
    private readonly kinship: Kinship | undefined,
    private readonly produce: (recoding: Recoding, outputs: Outputs) => Promise<Encoding>,
    private readonly findings: Findings,
    private readonly task: Task,
  ) {
    const old = survey.shards.map(({ home }) => home?.probe?.address ?? home?.file.location);
    const sources = new Set(
      survey.shards.flatMap(({ sources }) => sources.map(({ probe }) => probe!.address)),
    );
    room.homes.forEach(({ file, probe }, shard) => {
      const original = this.originalOf(shard);
      const known = [probe?.address, file.location].filter((name) => name !== undefined);
      const isOwn = room.isInPlace ? original === shard : known.includes(old[original ?? -1] ?? '');
      if (isOwn) this.staying.set(shard, original!);
      else if (!room.isInPlace && known.some((name) => old.includes(name) || sources.has(name))) {
        throw inUse(
          file,
          'belongs to the present encoding, which a conversion leaves whole; give the new shard a place of its own',
        );
      }
    });
  }

  static async plan(
    survey: Survey,
    format: Format,
    target: Target,
    findings: Findings,
    task: Task,
  ): Promise<Recoding> {
    const { encoding: from, shards } = survey;
    const { codec, overwrite } = target;
    const isAlike = target.format === format && (target.unit ?? from.settings.unit) === from.settings.unit;
    const encoding =
      isAlike && sharesData(from.codec.code, codec.code) ? await from.recoded?.(codec) : undefined;
    if (encoding) {
      const kinship = { encoding, conversion: conversionOf(from.codec.code, codec.code, task.call().budget) };
      const { kept, keptFrom } = kinship.conversion;
      const keepable = range(codec.code.n).map((position) => {
        const shard = encoding.positions?.indexOf(position) ?? position;
        return shards[keptFrom[kept.indexOf(shard)]]?.home?.file;
      });
      const site = target.site(keepable);
      const { positions, omitsEmptyFiles } = encoding;
      const outline = {
        codec,
        positions,
        omitsEmptyFiles,
        headSize: 0,
        fileSize: (shard: number) => encoding.fileSize(shard),
      };
      const room = await site.room(outline, { overwrite, from: { survey, keepsShards: true } });
      // A code with parts may need other stripes of the same files, and then the old shards are read in those.
      const isRestriped = encoding.geometry.stripes !== from.geometry.stripes;
      return new Recoding(
        isRestriped ? { ...survey, encoding: (await encoding.recoded!(from.codec))! } : survey,
        target,
        site,
        room,
        outline,
        kinship,
        (it, outputs) => it.addShards(outputs),
        findings,
        task,
      );
    }
    const input = inputOf(survey, task, findings);
    const encoder = await startEncoder(target.format, codec, input, {
      unit: target.unit,
      name: from.description?.name,
    });
    const site = target.site(undefined);
    const outline = { ...encoder, codec };
    const room = await site.room(outline, { overwrite, from: { survey, keepsShards: false } });
    return new Recoding(
      survey,
      target,
      site,
      room,
      outline,
      undefined,
      (_, outputs) => encodeInto(outputs, encoder, codec, input, task),
      findings,
      task,
    );
  }

  get mayOverwrite(): boolean {
    return Boolean(this.target.overwrite);
  }

  get isAfresh(): boolean {
    return !this.kinship;
  }

  /** The shards of the present code that it replaces or removes. */
  get givenUp(): number[] {
    const stays = new Set(this.staying.values());
    return range(this.room.isInPlace ? this.survey.shards.length : 0).filter((shard) => !stays.has(shard));
  }

  get written(): number[] {
    return range(this.room.homes.length).filter(
      (shard) => !this.staying.has(shard) && hasFile(this.outline, shard),
    );
  }

  /** The shards that stay, as far as they are known to be sound. */
  get kept(): number[] {
    const { damage, unreachable } = this.findings;
    const isSound = (old: number): boolean =>
      !this.survey.shards[old].fault && !damage.has(old) && !unreachable.has(old);
    return [...this.staying].flatMap(([shard, old]) => (isSound(old) ? shard : []));
  }

  /** What it reads and writes if it meets no damage. Shards that stay are read too, since it vouches for them. */
  forecast(): { read: number[]; bytesRead: number; bytesWritten: number } {
    const { encoding, shards } = this.survey;
    const { code, programs } = encoding.codec;
    const lost = absentOf(this.survey);
    const whole = this.kinship?.conversion.keptFrom ?? range(code.k);
    const stays = new Set(this.staying.values());
    const absent = ascending(new Set(whole.filter((shard) => lost.includes(shard) && !stays.has(shard))));
    const needed = new Set([
      ...whole,
      ...(this.kinship ? conversionPlan(this.kinship.conversion, lost).read : []),
      ...(absent.length > 0 ? programs.repairer(lost, absent).plan.read : []),
    ]);
    const read = range(code.n).filter(
      (shard) => shards[shard].sources.length > 0 && (!encoding.isChecked || needed.has(shard)),
    );
    return {
      read,
      bytesRead: sum(read.map((shard) => encoding.fileSize(shard))),
      bytesWritten: sum(this.written.map((shard) => this.outline.fileSize(shard)!)),
    };
  }

  run(): Promise<{ encoding: Encoding; outcome: Outcome }> {
    const { survey, room, outline, givenUp } = this;
    const { overwrite } = this.target;
    if (givenUp.length > 0 && !overwrite) {
      const replaces = `in place, this replaces or removes ${givenUp.length === 1 ? 'shard' : 'shards'} ${listed(givenUp)} of the old code`;
      throw invalid('OUTPUT_EXISTS', `${replaces}; allow that with --force, or give another --output`);
    }
    const staying = new Map(
      Array.from(this.staying, ([shard, old]): [number, Entry] => [shard, survey.shards[old].home!]),
    );
    const from = { survey, keepsShards: !this.isAfresh };
    const produce = (outputs: Outputs): Promise<Encoding> => this.produce(this, outputs);
    return fill(
      this.site,
      { outline, room, staying, overwrite, from, permissions: { access: accessOf(survey) }, produce },
      this.task,
    );
  }

  private originalOf(shard: number): number | undefined {
    const { kept = [], keptFrom = [] } = this.kinship?.conversion ?? {};
    return keptFrom[kept.indexOf(shard)];
  }

  /** Computes the new shards, copies the shared ones that are wanted in another place, and checks those that stay. */
  private async addShards(outputs: Outputs): Promise<Encoding> {
    const { survey, task, findings } = this;
    const { encoding, conversion } = this.kinship!;
    const from = survey.encoding;
    const shards = [...outputs.open.keys()];
    const originals = ascending(new Set(shards.flatMap((shard) => this.originalOf(shard) ?? [])));
    const stays = ascending(new Set(this.staying.values()));
    const computes = conversion.written.length > 0;
    const aligned = { ...survey, encoding: from.alignedWith?.(encoding.codec) ?? from };
    const pass = new Pass(aligned, task, findings, { isPatient: true });
    const { stripes, length } = from.geometry;
    const unsummed = this.room.unsummed?.filter((shard) => this.staying.has(shard)) ?? [];
    for (const shard of unsummed) outputs.tallies.set(shard, new Tally(this.room.scheme!));
    await outputs.write(shards, (shard) => [encoding.head(shard)]);
    task.start('Converting', length);
    for (let stripe = 0; stripe < stripes; stripe++) {
      const engine = pass.at(stripe);
      if (!from.isChecked) this.refuseWrongParities(await pass.requireConsistent(engine), stays);
      await engine.fetch(stays);
      const computed = computes
        ? await computeConverted(engine, encoding.codec.programs, conversion, task.call()).catch(
            async (error: unknown) => {
              // This says in the old code's terms what is lacking.
              if (isShortage(error)) await pass.require(engine, range(from.codec.code.k));
              throw error;
            },
          )
        : undefined;
      pass.note(engine, stays, computed?.plan);
      await pass.require(engine, originals);
      const blockOf = (shard: number): Uint8Array =>
        computed?.shards[conversion.written.indexOf(shard)] ?? engine.shards[this.originalOf(shard)!]!;
      if (unsummed.length > 0) await pass.require(engine, stays);
      for (const shard of unsummed) outputs.tallies.get(shard)!.add(blockOf(shard));
      const all = async (): Promise<Uint8Array[]> => {
        await pass.require(engine, ascending(new Set(conversion.keptFrom)));
        return range(encoding.codec.code.n).map(blockOf);
      };
      const records = new Map<number, Uint8Array[]>();
      for (const shard of shards) {
        const record = await encoding.record(shard, stripe, blockOf(shard), all);
        if (!record) throw hashMismatch(`nothing binds stripe ${stripe} to the object`);
        records.set(shard, record);
      }
      await outputs.write(shards, (shard) => records.get(shard)!);
      await task.advance(length / stripes);
    }
    if (findings.doubt) throw findings.doubt;
    if (from.isInDoubt && !(await confirmByHash(survey, task))) {
      throw hashMismatch('nothing binds the blocks to the object');
    }
    await checkTails(survey, stays, findings);
    await outputs.finish(shards, encoding, true);
    return encoding;
  }

  /**
   * With no checksums, a damaged parity looks just like one of another code. Either way it must not join a local group,
   * whose repairs nothing would check.
   */
  private refuseWrongParities(corrected: readonly number[], stays: readonly number[]): void {
    const { encoding } = this.survey;
    const wrong = positionsOf(
      encoding,
      corrected.filter((shard) => shard >= encoding.codec.code.k && stays.includes(shard)),
    );
    if (wrong.length === 0) return;
    throw unmet(
      'INCONSISTENT_SHARDS',
      `parity shard ${listed(wrong)} is not what this code gives; check the code, and if it is right, repair with a scrub first`,
      { corrupt: wrong },
    );
  }
}

/** The whole object, in whatever order the new format takes it, and checked at its end. */
function inputOf(survey: Survey, task: Task, findings: Findings): Input {
  const { length } = survey.encoding.geometry;
  const contents = new Contents(survey, task, findings, true);
  let reached = 0;
  return {
    length,
    isStream: false,
    read(offset, size) {
      const part = { offset, length: Math.max(0, Math.min(size, length - offset)) };
      const until = offset === reached && offset > 0 ? length : offset + part.length;
      reached = offset + part.length;
      return streamInput(contents.bytes(part, until), task).read(0, part.length);
    },
    async end() {
      await contents.end();
      if (findings.doubt && !findings.isVerified) throw findings.doubt;
    },
  };
}
