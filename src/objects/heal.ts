/** Rebuilds the faulty shard files of an object. No file is ever changed in place. */
import { ascending, range } from '../algebra/integers';
import { invalid, type LrcdError, unmet } from '../errors';
import { type Changes, type Outcome, publish } from '../sites/gate';
import { soundHeader, STAGED } from '../sites/folder';
import type { Outputs } from '../sites/outputs';
import type { Entry, Site, Survey } from '../sites/site';
import {
  accessOf,
  claimOf,
  hasFile,
  inUse,
  isLrcdShard,
  readerOf,
  requireUnchanged,
  unreachable,
} from '../sites/survey';
import type { Task } from '../sites/task';
import { allOf } from '../waiting';
import { confirmByHash, hashMismatch, requireWhole, scrub, type Verdict } from './check';
import { Findings } from './findings';
import { Pass } from './pass';

const SAMPLE_BYTES = 4096;
/** A sample is at most this share of a shard, so that it never costs much beside the repair. */
const SAMPLE_SHARE = 1 / 64;

export interface HealOptions {
  /** Reads every shard first. */
  readonly scrub?: boolean;
  /** Rebuilds these and no others. By default, all that are found faulty. */
  readonly want?: readonly number[];
  /** Leaves faulty shards alone unless they are among these. */
  readonly among?: readonly number[];
  /** Of reading each shard. */
  readonly costs?: readonly number[];
}

/** Tests the spare checks on a little of every shard, which shows a wrong code or order at almost no cost. */
async function isPlausible(survey: Survey, task: Task): Promise<boolean> {
  const { geometry, codec } = survey.encoding;
  // The start of a block with parts is no codeword by itself.
  if (codec.code.parts > 1) return false;
  const pass = new Pass(survey, task, new Findings(survey));
  const share = 2 * Math.ceil((SAMPLE_SHARE * survey.encoding.fileSize(0)) / 4);
  for (const stripe of geometry.stripes > 0 ? new Set([0, Math.floor(geometry.stripes / 2)]) : []) {
    const size = Math.min(SAMPLE_BYTES, Math.max(16, share), geometry.manifest(stripe).size);
    if (!(await pass.at(stripe, size).scrub(false))) return false;
  }
  return true;
}

/**
 * Blocks with no checks can be tested only against each other. That takes every shard, so a local repair, whose point
 * is to read few, tests only a sample unless something else is amiss.
 */
async function needsSpareChecks(survey: Survey, targets: readonly number[], task: Task): Promise<boolean> {
  const { encoding, shards } = survey;
  // A shard whose checksums are known is tested against those.
  if (encoding.isChecked || targets.every((shard) => survey.checksums?.[shard])) return false;
  if (targets.some((shard) => shards[shard].home?.info?.size)) return true;
  const lost = range(shards.length).filter((shard) => shards[shard].fault);
  const { programs, code } = encoding.codec;
  if (programs.unrecoverable(lost, targets).length > 0) return true;
  if (programs.repairer(lost, targets).plan.read.length >= code.k) return true;
  return !(await isPlausible(survey, task));
}

/** What a scrub must have found for its corrections to be written. */
function requireTrusted({ encoding }: Survey, { hashMatches, sawContradiction, unexplained }: Verdict): void {
  if (hashMatches === false || (encoding.description && sawContradiction && !hashMatches)) {
    throw hashMismatch(
      'some blocks are wrong although they pass their checks, and no correction could be confirmed by the ' +
        'SHA-256 of the object; nothing was changed',
    );
  }
  if (unexplained) throw unexplained;
}

class Healer {
  /** The homes that hold a copy of another shard. */
  private readonly occupants: ReadonlySet<Entry>;
  /** The rebuilt shards that have the checksums which lie beside them. */
  private readonly confirmed = new Set<number>();
  /** The shards whose files have the wrong size, and other bytes than were rebuilt with nothing to confirm them. */
  private readonly contested = new Set<number>();

  constructor(
    private readonly site: Site,
    private readonly survey: Survey,
    private readonly options: HealOptions,
    private readonly findings: Findings,
    private readonly outputs: Outputs,
    private readonly task: Task,
  ) {
    this.occupants = new Set(survey.shards.flatMap(({ home, isOccupied }) => (isOccupied ? home! : [])));
  }

  /** Drafts every shard that can be rebuilt, even when others cannot. */
  async prepare(): Promise<Changes['mend']> {
    const { survey, options, findings, outputs, task } = this;
    const { encoding, shards } = survey;
    const verdict = options.scrub ? await scrub(survey, task, findings, this.distrusted()) : undefined;
    if (verdict) requireTrusted(survey, verdict);
    // What the scrub had to compute is no part of the repair.
    findings.helpers.clear();
    findings.level = findings.helperBytes = 0;
    const isWary = Boolean(verdict && (verdict.sawContradiction || !encoding.isChecked));
    // A copy that lies aside, or in another shard's home, may go only once its shard has been written afresh.
    const isDue = (shard: number): boolean =>
      (options.among?.includes(shard) ?? true) &&
      !outputs.open.has(shard) &&
      !outputs.failures.has(shard) &&
      !findings.unreachable.has(shard) &&
      Boolean(shards[shard].fault || findings.damage.has(shard) || this.copiesOf(shard).length > 0);
    const all = range(shards.length);
    if (options.want) {
      await this.rebuild(
        ascending(options.want).filter((shard) => hasFile(encoding, shard)),
        isWary,
      );
    }
    // Helpers that turn out to be damaged are repaired in their turn.
    else while (all.some(isDue)) await this.rebuild(all.filter(isDue), isWary);
    if (findings.doubt) throw findings.doubt;
    if (
      encoding.isInDoubt &&
      outputs.open.size > 0 &&
      !(verdict ? verdict.hashMatches : await confirmByHash(survey, task))
    ) {
      throw hashMismatch(
        'every tail is lost, and too little is left for the SHA-256 to confirm the blocks; nothing was changed',
      );
    }
    if (outputs.open.size > 0 || survey.notes.some(({ state }) => state !== 'ok')) survey.beforeWriting?.();
    const [staged] = survey.leftovers.filter(({ name }) => STAGED.test(name));
    if (staged) {
      task.warn(
        `${staged.file.location} and its like were staged for a replacement that has not taken over; ` +
          'if no writer is at work, they can be removed',
      );
    }
    const { key } = this.site;
    const witness = shards.find(({ fault }, shard) => !fault && !outputs.open.has(shard))?.home;
    const tallies = new Map(Array.from(outputs.open.keys(), (shard) => [shard, outputs.tallies.get(shard)]));
    return {
      companions: (await survey.companions?.notesFor(tallies)) ?? [],
      isProven: (shard) => this.isProven(shard),
      copiesOf: (shard) => this.copiesOf(shard),
      witnesses: [...findings.files],
      // Once the caller has said which version counts, the other must not come back.
      outdated: this.site.settings.sha256 ? survey.leftovers.filter(({ name }) => !STAGED.test(name)) : [],
      living: key && witness && { key, description: encoding.description!, witness },
      notes: survey.notes,
      permissions: { access: accessOf(survey) },
    };
  }

  /** With no checks, a shard that the caller distrusts must not count as evidence against the others. */
  private distrusted(): readonly number[] | undefined {
    return this.survey.encoding.isChecked ? undefined : this.options.want;
  }

  /** A copy is known to be one only by its header, so one that is rebuilt from its own blocks has lost nothing. */
  private copiesOf(shard: number): Entry[] {
    const { sources } = this.survey.shards[shard];
    const isKept = (entry: Entry): boolean =>
      this.findings.partlyUnread.has(entry) || !this.survey.encoding.isChecked;
    return sources.filter(
      (entry) => (this.occupants.has(entry) || entry.isSpare) && !isKept(entry) && !this.isYoung(entry),
    );
  }

  /** A staged file may be a live writer's, which has to find it again. */
  private isYoung({ name }: Entry): boolean {
    const id = STAGED.exec(name)?.[2];
    return (
      id !== undefined && this.survey.journals.some(({ current, next }) => id === current || id === next)
    );
  }

  private isProven(shard: number): boolean {
    const { encoding, shards } = this.survey;
    const home = shards[shard].home!;
    const isOurs = claimOf(encoding, home) === shard || this.findings.ours.has(home);
    const isReplaceable = this.confirmed.has(shard) || this.findings.isVerified;
    const isDamaged = encoding.description ? isOurs : this.findings.disproved.has(home) && isReplaceable;
    // A home that holds another shard has sound blocks too, and may have the only copy of them.
    return isDamaged && !this.occupants.has(home) && !this.findings.partlyUnread.has(home);
  }

  /** Writes whole files, from each shard's own sound blocks and repairs of the others. */
  private async rebuild(wanted: readonly number[], isWary: boolean): Promise<void> {
    const { survey, task, findings, outputs } = this;
    const { encoding, shards } = survey;
    const { geometry } = encoding;
    const obstacles = await allOf(wanted.map((shard) => this.obstacle(shard)));
    wanted.forEach((shard, i) => obstacles[i] && outputs.fail(shard, obstacles[i]));
    outputs.start(
      wanted
        .filter((_, i) => !obstacles[i])
        .map((shard) => {
          const { home, isOccupied } = shards[shard];
          const access = (!isOccupied && home!.info?.isRegular && home!.info.access) || accessOf(survey);
          const scheme = survey.checksums?.[shard] ?? survey.companions?.scheme;
          return [shard, home!, { size: encoding.fileSize(shard), access, scheme }];
        }),
    );
    const open = (): number[] => wanted.filter((shard) => outputs.open.has(shard));
    if (open().length === 0) return;
    const scrubs = isWary || (await needsSpareChecks(survey, open(), task));
    const wasVerified = findings.isVerified;
    const pass = new Pass(survey, task, findings, {
      costs: this.options.costs,
      distrusted: this.distrusted(),
    });
    await outputs.write(wanted, (shard) => [encoding.head(shard)]);

    task.start('Repairing', geometry.length);
    for (let stripe = 0; stripe < geometry.stripes && open().length > 0; stripe++) {
      const engine = pass.at(stripe);
      if (scrubs) await pass.requireConsistent(engine);
      const { stuck, failure } = await pass.obtain(engine, open());
      for (const shard of stuck) outputs.fail(shard, failure!);
      const records = new Map<number, Uint8Array[]>();
      for (const shard of open()) {
        const record = await encoding.record(shard, stripe, engine.shards[shard]!, () => pass.all(engine));
        if (record) records.set(shard, record);
        else {
          outputs.fail(
            shard,
            unmet(
              'NOT_ENOUGH_SHARDS',
              `too little is left of stripe ${stripe} to bind a block to the object`,
              { stripe },
            ),
          );
        }
      }
      if (!findings.isVerified) await allOf(Array.from(records, (each) => this.contest(stripe, ...each)));
      await outputs.write(wanted, (shard) => records.get(shard)!);
      await task.advance(geometry.length / geometry.stripes);
    }
    pass.release();
    await outputs.finish(wanted, encoding, true);
    await outputs.each(wanted, async (_, shard) => {
      const checksums = survey.checksums?.[shard];
      if (checksums && (await outputs.tallies.get(shard)!.matches(checksums))) this.confirmed.add(shard);
    });
    const doubtful = open().filter((shard) => !this.confirmed.has(shard));
    if (survey.checksums && doubtful.length === 0) findings.isVerified = wasVerified;
    // A helper that has no checksums may be what is wrong.
    if (!scrubs && !encoding.isChecked && doubtful.some((shard) => survey.checksums?.[shard])) {
      findings.isVerified = wasVerified;
      return this.rebuild(open(), true);
    }
    await outputs.each(wanted, async (_, shard) => {
      const objection = this.unread(shard) ?? (await this.mismatch(shard)) ?? (await this.objection(shard));
      if (objection) outputs.fail(shard, objection);
    });
    // The others come from the same helpers.
    const contest = [...this.contested].flatMap((shard) => outputs.failures.get(shard) ?? []).at(0);
    for (const shard of contest ? open() : []) if (!this.confirmed.has(shard)) outputs.fail(shard, contest!);
  }

  /** A file of the wrong size is no helper, but what it holds may be right, and a helper wrong. */
  private async contest(stripe: number, shard: number, record: readonly Uint8Array[]): Promise<void> {
    const { encoding, shards } = this.survey;
    const { home, fault } = shards[shard];
    if (fault !== 'extended' && fault !== 'truncated') return;
    const rebuilt = Buffer.concat(record);
    const held = await readerOf(home!).read(encoding.recordEnd(shard, stripe - 1), rebuilt.length);
    if (!rebuilt.subarray(0, held.length).equals(held)) this.contested.add(shard);
  }

  /** If the other shards give just what a file holds, then it is its checksums that are damaged. */
  private async mismatch(shard: number): Promise<LrcdError | undefined> {
    const { checksums, shards, companions } = this.survey;
    const { file, info } = shards[shard].home!;
    if (!checksums?.[shard] || this.confirmed.has(shard)) return undefined;
    const { draft } = this.outputs.open.get(shard)!;
    if (companions?.mayRenewChecksums && info?.isRegular && (await draft.equals(file, info))) {
      return undefined;
    }
    const message =
      `what the other shards give for ${file.location} fails the checksums in ${checksums[shard].location}, so it was not ` +
      'written; check the code and the order, and if that file is damaged or outdated, move it away';
    return unmet('CHECKSUM_MISMATCH', message, { location: file.location });
  }

  private unread(shard: number): LrcdError | undefined {
    const failure = this.findings.unreachable.get(shard);
    return failure && unreachable([failure], 'a shard that cannot be read is not replaced');
  }

  /** Why a shard may not be written, if it may not. */
  private async obstacle(shard: number): Promise<LrcdError | undefined> {
    const { encoding, shards } = this.survey;
    const { home, isOccupied } = shards[shard];
    if (!home) {
      return invalid(
        'MISSING_PLACE',
        `shard ${shard} belongs in a place that was not given; add it, or an empty one to take over`,
      );
    }
    const isNamed = Boolean(this.options.want ?? this.site.settings.sha256);
    const obstacle =
      this.unread(shard) ?? (isOccupied ? this.site.obstacle(shards[shard], isNamed) : undefined);
    if (obstacle || encoding.description || !(await isLrcdShard(home))) return obstacle;
    return inUse(home.file, 'holds a shard in the lrcd format, and is left alone; check the format');
  }

  /** Bytes that nothing has confirmed never take the place of others that may be sound. */
  private async objection(shard: number): Promise<LrcdError | undefined> {
    const { home, fault } = this.survey.shards[shard];
    const { file, info } = home!;
    // Unless it was distrusted as a whole, only the blocks that were found damaged have changed.
    const isMended = this.findings.damage.has(shard) && !this.options.want;
    if (this.findings.isVerified || this.confirmed.has(shard) || !info) return undefined;
    const isKept = fault
      ? this.contested.has(shard)
      : !isMended && !(await this.outputs.open.get(shard)!.draft.equals(file, info));
    if (!isKept) return undefined;
    const message =
      `${file.location} differs from what the other shards give, and none is spare to show which is right; ` +
      'if it is damaged, move it away and repair again';
    return unmet('INCONSISTENT_SHARDS', message, { location: file.location });
  }
}

/** @param options By the shards' indices in the code. */
export function heal(
  site: Site,
  survey: Survey,
  options: HealOptions,
  findings: Findings,
  task: Task,
): Promise<Outcome> {
  const prepare = (outputs: Outputs): Promise<Changes['mend']> =>
    new Healer(site, survey, options, findings, outputs, task).prepare();
  return publish('mend', task, prepare, () => true);
}

/** Finishes a replacement that was cut off, or clears away what has had its day. Returns whether the files may have changed. */
export async function settle(site: Site, survey: Survey, task: Task): Promise<boolean> {
  const { encoding, shards, entries, journals, debris = [] } = survey;
  if (debris.length > 0) {
    const homes = entries.filter((home) => debris.includes(home));
    await requireUnchanged(homes.flatMap(({ mark }) => mark ?? []));
    await publish('delete', task, () => ({ entries: debris }));
    return true;
  }
  const staged = entries.filter(({ standsFor, info }) => standsFor && info);
  if (staged.length === 0 && journals.length === 0) return false;
  const failures = entries.flatMap(({ failure }) => failure ?? []);
  // Without a header, a shard that missed the replacement would later pass for one of the new version.
  if (failures.length > 0 && (staged.length === 0 || site.format.headBytes === 0)) {
    if (staged.length === 0) return false;
    throw unreachable(failures, 'a replacement that was cut off cannot be finished');
  }
  const { troubles } = await publish('finish', task, () => ({
    staged: new Map(staged.entries()),
    journals,
    homes: shards.flatMap(({ home }) => home ?? []),
    confirm: () => requireWhole(survey, task),
    // Its writer would have removed these, but whether all are of the version that it replaced is not known.
    leftovers: async () =>
      (await site.survey(true)).leftovers.filter((entry) => typeof claimOf(encoding, entry) !== 'number'),
    keepsLeftovers: (entry) => !isSameObject(encoding, entry),
  }));
  if (troubles.length > 0) throw troubles[0];
  return staged.length > 0;
}

function isSameObject({ description }: Survey['encoding'], entry: Entry): boolean {
  return description !== undefined && soundHeader(entry)?.description.sha256 === description.sha256;
}
