/** Everything that can be done to one stored object, wherever its shards lie and whoever asks. */
import { createHash } from 'node:crypto';
import { basename, dirname } from 'node:path';
import { ascending } from '../algebra/integers';
import { invalid, LrcdError } from '../errors';
import type { Encoding } from '../formats/format';
import { isPartOfPlace } from '../sites/folder';
import { publish, untilUndisturbed } from '../sites/gate';
import type { Entry, Site, Survey } from '../sites/site';
import {
  absentOf,
  accessOf,
  byShard,
  claimOf,
  isLrcdShard,
  look,
  mayDecode,
  positionsOf,
  requireUnchanged,
} from '../sites/survey';
import type { Task } from '../sites/task';
import type { StoredFile } from '../stores/store';
import type { Codec } from '../stripe/codec';
import { checkIndices } from '../stripe/receive';
import { checkPresence, scrub } from './check';
import { Findings } from './findings';
import { heal, type HealOptions, settle } from './heal';
import type { Input } from './input';
import { Contents, type Range } from './read';
import { Recoding, type Target } from './recode';
import { type Report, reportOf, shardsThatAre, type Summary, summaryOf, type Work } from './report';
import { encodeInto, fill, startEncoder } from './write';

/** The bytes are valid only until it returns, or until its promise settles. */
export type Sink = (bytes: Uint8Array) => void | Promise<void>;

export interface ReadOptions {
  /** Called before any block is read. By default, all of the object is wanted. */
  rangeOf?(object: Summary): Range;
}

export interface ReadReport extends Report {
  readonly range: Range;
}

/** Why a file may not be the one that an object is decoded into. */
export type Objection = 'ownShard' | 'otherShard' | 'irregular' | 'exists';

export interface WriteOptions {
  readonly codec: Codec;
  /** The name that the file had, for people to read. */
  readonly name?: string;
  /** In place of the site's unit: bytes of the object in each stripe. */
  readonly stripeSize?: number;
  readonly overwrite?: boolean;
  /** Set to refuse an object that is complete there, even one with the very same bytes. */
  readonly mustBeNew?: boolean;
  /** If set, shards may be left out, so long as over half are written and any this many more can be lost. */
  readonly minSpare?: number;
}

export interface Removal {
  readonly removed: number[];
  readonly unreachable: number[];
  /** Why some file that was found could not be removed. */
  readonly failure?: LrcdError;
}

export interface RecodeReport extends Report {
  readonly from: Summary;
  /** The shards of the new code that stay where they are, and were found sound. */
  readonly kept: number[];
  /** The shards of the old code that are replaced or removed. */
  readonly givenUp: number[];
}

/** What a conversion would do. Only headers have been read. */
export interface Forecast extends Pick<RecodeReport, 'from' | 'kept' | 'givenUp' | 'read' | 'written'> {
  readonly bytesRead: number;
  readonly bytesWritten: number;
  /** The locations of the new shards, in the new order. */
  readonly homes: readonly string[];
}

/**
 * Every operation may be repeated, and starts again by itself when another writer comes between. One that could do
 * only a part of its work says so in `Report.failure`; one that could do nothing rejects.
 */
export class StoredObject {
  constructor(
    readonly site: Site,
    private readonly task: Task,
  ) {}

  /** From the sizes and headers of the files. `margin` is how many more shards it could lose for certain. */
  async describe(): Promise<Report & { readonly margin: number | undefined }> {
    const survey = await this.site.survey(false);
    const faulty = survey.shards.filter(({ fault }) => fault && fault !== 'misplaced').length;
    const margin = mayDecode(survey) ? survey.encoding.codec.code.distance.lower - 1 - faulty : undefined;
    return { ...this.report(survey, new Findings(survey)), verified: false, margin };
  }

  /** Hands the bytes to the sink in order, each checked as far as the format allows. */
  read(sink: Sink, options: ReadOptions = {}): Promise<ReadReport> {
    let hasBegun = false;
    const begin: Sink = (bytes) => ((hasBegun = true), sink(bytes));
    return this.attempt(
      false,
      (survey) => this.decode(survey, begin, options),
      () => !hasBegun,
    );
  }

  /** Like `read`, into a file that appears only once it is whole and checked. It never replaces a shard. */
  readInto(
    target: StoredFile,
    options: ReadOptions & {
      refusal(objection: Objection): LrcdError | undefined;
      readonly mayRepeat?: boolean;
    },
  ): Promise<ReadReport> {
    const { task } = this;
    return this.attempt(false, async (survey) => {
      const own = [
        ...survey.shards.flatMap(({ home, sources }) => (home ? [home, ...sources] : sources)),
        ...[...survey.notes, ...survey.journals].map(({ entry }) => entry),
      ];
      const refusal = async (entry: Entry): Promise<LrcdError | undefined> => {
        const { file, info, probe } = entry;
        const isOwn = (other: Entry): boolean =>
          (other.standsFor ?? other.file).location === file.location ||
          other.probe?.address === probe?.address ||
          (info !== undefined && other.info?.id === info.id);
        const isReserved = (note: Entry): boolean =>
          isPartOfPlace(basename(probe!.address)) &&
          dirname(note.probe?.address ?? '') === dirname(probe!.address);
        if (own.some(isOwn) || survey.notes.some((note) => isReserved(note.entry))) {
          return options.refusal('ownShard');
        }
        if (!info) return undefined;
        if (!info.isRegular) return options.refusal('irregular');
        return (
          options.refusal('exists') ??
          ((await isLrcdShard(entry)) ? options.refusal('otherShard') : undefined)
        );
      };
      const home = await look(target);
      if (home.failure) throw home.failure;
      const range = this.rangeOf(survey, options);
      const error = await refusal(home);
      // A file of the right size may be left from an earlier try of this very call.
      if (
        error &&
        !(
          options.mayRepeat &&
          home.info?.size === range.length &&
          error.reason === options.refusal('exists')?.reason
        )
      ) {
        throw error;
      }
      let report!: ReadReport;
      await publish('add', task, async (outputs) => {
        const mode = ((accessOf(survey)?.mode ?? 0o666) & 0o666) | 0o600;
        outputs.start([[0, home, { size: range.length, access: home.info?.access, mode }]]);
        report = await this.decode(survey, (bytes) => outputs.write([0], () => [bytes]), options);
        await outputs.each([0], ({ draft }) => draft.finish());
        return { refusal };
      });
      return { ...report, warnings: [...task.warnings] };
    });
  }

  /** Stores the input as this object. */
  async write(input: Input, options: WriteOptions): Promise<Report> {
    const { site, task } = this;
    const { codec, name, stripeSize, overwrite, mustBeNew, minSpare } = options;
    let hasBegun = false;
    const work = async (): Promise<Report> => {
      const put = await site.key?.begin(input.length);
      const encoder = await startEncoder(site.format, codec, input, {
        name: put?.name ?? name,
        stripeSize,
        unit: site.settings.unit,
      });
      const outline = { ...encoder, codec };
      const choices = { overwrite, mustBeNew, inputId: input.info?.id, isHasty: minSpare !== undefined };
      const room = await site.room(outline, choices);
      const { encoding, outcome } = await fill(
        site,
        {
          ...choices,
          outline,
          room,
          minSpare,
          begun: put && { first: put.state, isPrompt: Boolean(input.isAtHand) },
          permissions: { mode: ((input.info?.access?.mode ?? 0o666) & 0o666) | 0o600 },
          produce: (outputs) => ((hasBegun = true), encodeInto(outputs, encoder, codec, input, task)),
          mustKeep: input.isPiped ? (fresh) => this.mayHaveFed(fresh) : undefined,
        },
        task,
      );
      const summary = summaryOf(site.format.name, encoding, room.homes);
      // The shards that `minSpare` let it leave out are no failure.
      return {
        ...reportOf({ summary, change: { outcome, encoding } }, task),
        failure: outcome.troubles.at(0),
      };
    };
    return untilUndisturbed(work, () => !input.isStream || !hasBegun);
  }

  /** Damage is a result, not an error. @param isQuick Set to read only headers. */
  check(isQuick = false): Promise<Report> {
    return this.attempt(true, async (survey) => {
      if (survey.stranger && !this.site.settings.sha256) throw survey.stranger;
      if (survey.shortfall) throw survey.shortfall;
      const findings = new Findings(survey);
      const verdict = isQuick ? checkPresence(survey, findings) : await scrub(survey, this.task, findings);
      // Files that another writer was changing prove nothing.
      if (!verdict.recoverable || findings.unreachable.size > 0) await requireUnchanged(survey.entries);
      if (findings.doubt) this.task.warn(findings.doubt.message);
      return this.report(survey, findings, { verdict });
    });
  }

  /** Rebuilds what is faulty, as far as it can. */
  async heal(options: HealOptions = {}): Promise<Report> {
    const { site, task } = this;
    await site.sweep?.();
    // Unless the shards are named, each file is judged, and a disk may take seconds to wake.
    const isPatient = Boolean(options.scrub) || (!options.want && site.sweep !== undefined);
    return this.attempt(isPatient, async (found) => {
      const isUnsettled = await settle(site, found, task);
      const survey = isUnsettled ? await site.survey(isPatient) : found;
      const { encoding } = survey;
      checkIndices(options.want ?? [], survey.shards.length, '--shards');
      if (survey.stranger && !site.settings.sha256 && !options.want) throw survey.stranger;
      if (survey.shortfall && !options.want) throw survey.shortfall;
      const want = options.want?.map((position) => encoding.positions?.indexOf(position) ?? position);
      const costs = options.costs && byShard(encoding, options.costs);
      const findings = new Findings(survey);
      const outcome = await heal(site, survey, { ...options, want, costs }, findings, task);
      outcome.troubles.push(...((await survey.afterWriting?.([...outcome.written])) ?? []));
      if (outcome.failures.size > 0 && outcome.written.size === 0) await requireUnchanged(survey.entries);
      for (const { home } of survey.shards.filter((_, shard) => outcome.written.has(shard))) {
        if (home!.isBareLink) {
          task.warn(
            `${home!.name} was a link to a file that is no shard; the shard now lies in the folder itself`,
          );
        }
      }
      return { ...this.report(survey, findings, { change: { outcome, encoding } }), isUnsettled };
    });
  }

  /** What `recode` would do. @param targetOf Given the object as it is. */
  forecast(targetOf: (object: Summary) => Promise<Target>): Promise<Forecast> {
    return this.attempt(true, async (survey) => {
      const recoding = await this.plan(survey, targetOf, new Findings(survey));
      const { read, ...bytes } = recoding.forecast();
      const { outline, room, kept, written, givenUp } = recoding;
      const homes = room.homes.map((_, at) => room.homes[outline.positions?.indexOf(at) ?? at].file.location);
      const from = this.summary(survey);
      return {
        from,
        kept: positionsOf(outline, kept),
        written: positionsOf(outline, written),
        read: positionsOf(survey.encoding, read),
        givenUp,
        homes,
        ...bytes,
      };
    });
  }

  /** Gives it another code or format. */
  recode(targetOf: (object: Summary) => Promise<Target>): Promise<RecodeReport> {
    const { site, task } = this;
    return this.attempt(true, async (found) => {
      let survey = found;
      let findings = new Findings(survey);
      let recoding = await this.plan(survey, targetOf, findings);
      const staysPut = recoding.room.isInPlace || recoding.staying.size > 0;
      let isStale = staysPut && (await settle(site, survey, task));
      // The shards that stay will have to do without those that go, so they are first made sound.
      const losesShards = recoding.givenUp.length > 0 && recoding.staying.size > 0 && recoding.mayOverwrite;
      // A conversion that was cut off while it added shards has left the new code with some missing.
      const isResumed =
        recoding.room.isInPlace &&
        recoding.outline.codec === survey.encoding.codec &&
        absentOf(survey).length > 0;
      if (losesShards || isResumed) {
        const { failure, unread, written } = await this.heal({ scrub: true });
        if (failure ?? unread) throw failure ?? unread;
        if (written.length > 0) task.warn(`shards ${written.join(', ')} were rebuilt first`);
        isStale = true;
      }
      if (isStale || (staysPut && survey.journals.length > 0)) {
        survey = await site.survey(true);
        findings = new Findings(survey);
        recoding = await this.plan(survey, targetOf, findings);
      }
      const change = await recoding.run();
      const summary = summaryOf(recoding.site.format.name, change.encoding, recoding.room.homes);
      const from = this.summary(survey);
      const report = reportOf(
        {
          summary: { ...summary, mayBePadded: from.mayBePadded && !recoding.isAfresh },
          source: { survey, findings },
          change,
        },
        task,
      );
      return {
        ...report,
        from,
        kept: positionsOf(change.encoding, recoding.kept),
        givenUp: recoding.givenUp,
      };
    });
  }

  /** Removes its shard files, and no file that says that it is another's. */
  remove(): Promise<Removal> {
    const { site, task } = this;
    const { key } = site;
    if (key) {
      return untilUndisturbed(async () => {
        const state = await key.look({ isForChange: true, seeksClaims: true });
        const { removed, failures } = await publish('bury', task, () => ({ key, state, isDelete: true }));
        const isGone = (shard: number): boolean =>
          removed.some(({ name }) => name === state.homes[shard].name);
        return {
          removed: state.object?.shards.filter(isGone) ?? [],
          unreachable: ascending(failures.keys()),
        };
      });
    }
    return this.attempt(true, async (found) => {
      const survey = (await settle(site, found, task)) ? await site.survey(true) : found;
      const isOurs = (entry: Entry): boolean => claimOf(survey.encoding, entry) !== 'damaged';
      const files = survey.shards.map(({ sources }) => sources.filter(isOurs));
      const notes = survey.notes
        .filter(({ entry, state }) => entry.info && state === 'ok')
        .map(({ entry }) => entry);
      const outcome = await publish('delete', task, () => ({ entries: [...files.flat(), ...notes] }));
      const gone = files.flatMap((entries, shard) =>
        entries.some((entry) => outcome.removed.includes(entry)) ? shard : [],
      );
      const report = this.report(survey, new Findings(survey), {
        change: { outcome, encoding: survey.encoding },
      });
      const unreachable = shardsThatAre('unreachable', report);
      return { removed: positionsOf(survey.encoding, gone), unreachable, failure: report.failure };
    });
  }

  /** A survey is no snapshot, so what looks lost or mixed may only have been caught in the middle of a change. */
  private attempt<T>(
    isPatient: boolean,
    work: (survey: Survey) => Promise<T>,
    mayRepeat?: () => boolean,
  ): Promise<T> {
    return untilUndisturbed(async () => {
      const survey = await this.site.survey(isPatient).catch((error: unknown) => {
        if (error instanceof LrcdError && error.reason === 'MIXED_OBJECTS') {
          return this.site.survey(isPatient);
        }
        throw error;
      });
      try {
        return await work(survey);
      } catch (error) {
        if (error instanceof LrcdError && error.status === 'FAILED_PRECONDITION') {
          await requireUnchanged(survey.entries);
        }
        throw error;
      }
    }, mayRepeat);
  }

  private summary({ encoding, shards, recordedLength }: Survey): Summary {
    const { format, settings } = this.site;
    const mayBePadded = format.headBytes === 0 && (settings.length ?? recordedLength) === undefined;
    return {
      ...summaryOf(
        format.name,
        encoding,
        shards.map(({ home }) => home),
      ),
      mayBePadded,
    };
  }

  private report(survey: Survey, findings: Findings, more: Pick<Work, 'change' | 'verdict'> = {}): Report {
    return reportOf({ summary: this.summary(survey), source: { survey, findings }, ...more }, this.task);
  }

  private rangeOf(survey: Survey, { rangeOf }: ReadOptions): Range {
    return rangeOf?.(this.summary(survey)) ?? { offset: 0, length: survey.encoding.geometry.length };
  }

  private async decode(survey: Survey, sink: Sink, options: ReadOptions): Promise<ReadReport> {
    const { task } = this;
    const range = this.rangeOf(survey, options);
    const findings = new Findings(survey);
    const contents = new Contents(survey, task, findings, range.length === survey.encoding.geometry.length);
    let last = 1;
    task.start('Decoding', range.length);
    for await (const bytes of contents.bytes(range)) {
      last = bytes.at(-1)!;
      await sink(bytes);
      await task.advance(bytes.length);
    }
    await contents.end();
    if (findings.doubt) task.warn(findings.doubt.message);
    if (last === 0 && this.summary(survey).mayBePadded) {
      findings.isVerified = false;
      task.warn('no length was given, so the zeros at the end may be padding, and no part of the object');
    }
    if (survey.stranger) task.warn(survey.stranger.message);
    return { ...this.report(survey, findings), range };
  }

  private async plan(
    survey: Survey,
    targetOf: (object: Summary) => Promise<Target>,
    findings: Findings,
  ): Promise<Recoding> {
    const from = this.summary(survey);
    const recoding = await Recoding.plan(survey, this.site.format, await targetOf(from), findings, this.task);
    const { length } = from.settings;
    if (!recoding.isAfresh || !from.mayBePadded || length === 0) return recoding;
    const end = new Contents(survey, this.task, new Findings(survey), false).bytes({
      offset: length - 1,
      length: 1,
    });
    if ((await end.next()).value[0] !== 0) return recoding;
    const message = `the ${from.format} format does not record the length, and the new encoding would take the padding for data; give the length`;
    throw invalid('MISSING_LENGTH', message, { field: 'length' });
  }

  /**
   * `lrcd decode F -o - | lrcd encode -o F --force` must not lose F when decode fails, which encode cannot see. So the
   * earlier encoding is decoded here too. Returns whether it has to be kept, as it may have fed the pipe and failed.
   * @throws INPUT_CUT_SHORT if the input is just what an unfinished decode would have given.
   */
  private async mayHaveFed({ description: fresh }: Encoding): Promise<boolean> {
    const hash = createHash('sha256');
    let [hashed, isWhole] = [0, false];
    try {
      const survey = await this.site.survey(false);
      if (survey.encoding.description?.sha256 === fresh!.sha256) return false;
      const feed: Sink = (bytes) => {
        hash.update(bytes.subarray(0, Math.max(0, fresh!.length - hashed)));
        hashed += bytes.length;
      };
      await this.decode(survey, feed, {});
      isWhole = true;
    } catch (error) {
      this.task.signal.throwIfAborted();
      if (!(error instanceof LrcdError)) throw error;
    }
    if (hashed < fresh!.length || hash.digest('hex') !== fresh!.sha256) {
      if (!isWhole) {
        this.task.warn(
          'the earlier encoding cannot be decoded, so it may have fed the pipe; its shards are kept aside',
        );
      }
      return !isWhole;
    }
    throw new LrcdError(
      'ABORTED',
      'INPUT_CUT_SHORT',
      `the pipe gave ${fresh!.length} bytes, which is just how a decode of ${this.site.label} that failed would end, so ` +
        'nothing was replaced; if that is what you want, give the input as a file',
    );
  }
}
