/** Checks a stored object without changing it. */
import { largest, range } from '../algebra/integers';
import { type LrcdError, unmet } from '../errors';
import type { Entry, Survey } from '../sites/site';
import { isBadSector, readerOf, unreachable } from '../sites/survey';
import type { Task } from '../sites/task';
import { isFailure } from '../stores/store';
import { allOf } from '../waiting';
import { Findings } from './findings';
import { startHash } from './hash';
import { Pass } from './pass';

/** The list of lost ranges must not grow with the object. */
const MOST_RANGES = 1000;

export interface Verdict {
  readonly recoverable: boolean;
  /** Whether blocks that passed their own checks have broken a parity check. */
  readonly sawContradiction?: boolean;
  /** Set if the wrong blocks could not be told from the sound ones. */
  readonly unexplained?: LrcdError;
  /** Undefined when the format has no hash, or the object could not be, or was not, read whole. */
  readonly hashMatches?: boolean;
  /** Bytes of the object that are beyond repair. Past the limit, the last range covers all the rest. */
  readonly lostRanges: { offset: number; length: number }[];
}

export function hashMismatch(message: string): LrcdError {
  return unmet('HASH_MISMATCH', message);
}

function lose(ranges: Verdict['lostRanges'], start: number, end: number): void {
  const last = ranges.at(-1);
  if (!last || (last.offset + last.length !== start && ranges.length < MOST_RANGES)) {
    ranges.push({ offset: start, length: end - start });
    return;
  }
  const stop = Math.max(end, last.offset + last.length);
  last.offset = Math.min(start, last.offset);
  last.length = stop - last.offset;
}

/** The shards with no block in this stripe, going by the sizes of their files. */
function absentFrom({ encoding, shards }: Survey, stripe: number): number[] {
  return range(shards.length).filter((shard) => {
    const isPadding =
      shard < encoding.codec.code.k && encoding.description && encoding.geometry.heldIn(stripe, shard) === 0;
    const fits = ({ info, header }: Entry): boolean =>
      encoding.description
        ? info!.size >= encoding.recordEnd(shard, stripe, header)
        : info!.size === encoding.fileSize(shard);
    return !isPadding && encoding.recordEnd(shard, stripe) > 0 && !shards[shard].sources.some(fits);
  });
}

/** From the headers and sizes alone. Files lack their ends if anything, so the last two stripes are the worst off. */
export function checkPresence(survey: Survey, findings: Findings): Verdict {
  const { geometry, codec } = survey.encoding;
  const survives = (isExcused: (shard: number) => boolean): boolean =>
    range(Math.max(0, geometry.stripes - 2), geometry.stripes).every((stripe) => {
      const lost = absentFrom(survey, stripe).filter((shard) => !isExcused(shard));
      const needed = lost.filter((shard) => shard < codec.code.k && geometry.heldIn(stripe, shard) > 0);
      return codec.programs.unrecoverable(lost, needed).length === 0;
    });
  const recoverable = survives(() => false);
  if (!recoverable && survives((shard) => findings.unreachable.has(shard))) {
    throw unreachable([...findings.unreachable.values()], 'too few shards can be read');
  }
  findings.isVerified = false;
  return { recoverable, lostRanges: [] };
}

/** @param shards Those whose files to check, unless something is known to be wrong with them. */
export async function checkTails(
  survey: Survey,
  shards: readonly number[],
  findings: Findings,
): Promise<void> {
  const check = async (shard: number): Promise<void> => {
    const { fault, home } = survey.shards[shard];
    if (fault || !home?.info || findings.damage.has(shard) || findings.unreachable.has(shard)) return;
    try {
      if ((await survey.encoding.checkTail?.(readerOf(home))) ?? true) return;
    } catch (error) {
      if (!isFailure(error)) throw error;
      if (!(await isBadSector(home, error))) return void findings.unreachable.set(shard, error);
      findings.partlyUnread.add(home);
    }
    findings.damage.set(shard, { blocks: 0, last: -1 });
  };
  await allOf(shards.map(check));
}

/**
 * Checks every block, every stripe against the parity checks, and the object against its hash.
 * @throws SHARDS_UNREACHABLE if shards that could not be read decide whether anything is lost.
 */
export async function scrub(
  survey: Survey,
  task: Task,
  findings: Findings,
  distrusted?: readonly number[],
): Promise<Verdict> {
  const { encoding, shards } = survey;
  const { geometry, description, codec } = encoding;
  const pass = new Pass(survey, task, findings, { isPatient: true, distrusted });
  const hash = description && startHash(geometry.length, task);
  const lostRanges: Verdict['lostRanges'] = [];
  const longest = largest(shards.flatMap(({ sources }) => sources.map(({ info }) => info!.size)));
  let unexplained: LrcdError | undefined;
  let sawContradiction = false;

  task.start('Verifying', geometry.length);
  for (let stripe = 0; stripe < geometry.stripes; stripe++) {
    const data = range(codec.code.k).filter((shard) => geometry.heldIn(stripe, shard) > 0);
    // A header or a caller may claim any length, so stripes that no file reaches are not walked through. And with no
    // checks to go by, one stripe that makes no sense means a wrong code far more often than bad luck.
    const isBeyond = lostRanges.length > 0 && encoding.recordEnd(0, stripe - 1) >= longest;
    if (isBeyond || (unexplained && !encoding.isChecked)) {
      if (data.length > 0) lose(lostRanges, geometry.spans(stripe, 0)[0][0], geometry.length);
      break;
    }
    const engine = pass.at(stripe);
    const wrong = await pass.scrub(engine);
    const isExplained = Array.isArray(wrong);
    sawContradiction ||= !isExplained || wrong.length > 0;
    if (isExplained) pass.note(engine, range(codec.code.n), undefined);
    else unexplained ??= wrong;
    const { stuck, failure } = isExplained
      ? await pass.obtain(engine, data)
      : { stuck: data, failure: undefined };
    if (failure?.status === 'UNAVAILABLE') throw failure;
    for (const shard of stuck) for (const span of geometry.spans(stripe, shard)) lose(lostRanges, ...span);
    let bytes = 0;
    for (let shard = 0; shard < codec.code.k && lostRanges.length === 0; shard++) {
      if (!engine.shards[shard]) continue;
      const contents = geometry.contents(stripe, shard, engine.shards[shard]!);
      await hash?.update(contents);
      bytes += contents.length;
    }
    await task.advance(bytes);
  }
  pass.release();
  await checkTails(survey, range(shards.length), findings);
  findings.isVerified &&= !unexplained;
  const hashMatches =
    hash && lostRanges.length === 0 ? (await hash.digest()) === description.sha256 : undefined;
  const recoverable = lostRanges.length === 0 && !unexplained && hashMatches !== false;
  return { recoverable, sawContradiction, unexplained, hashMatches, lostRanges };
}

/**
 * For blocks that nothing ties to their object. False if the files were merely cut short, so that the hash cannot be
 * had: other damage may be the seam between two versions, as a copy in place leaves when it is cut off.
 */
export async function confirmByHash(survey: Survey, task: Task): Promise<boolean> {
  const findings = new Findings(survey);
  const { hashMatches } = await scrub(survey, task, findings);
  if (hashMatches || (hashMatches === undefined && findings.damage.size === 0)) return hashMatches === true;
  throw hashMismatch(
    'the tail of every shard file is lost, and the SHA-256 does not confirm that the blocks are those of this object',
  );
}

/**
 * What the gate asks before it takes anything away: that these files have been read, and decode.
 * @param sound The shards that must be flawless too.
 */
export async function requireWhole(survey: Survey, task: Task, sound: readonly number[] = []): Promise<void> {
  const findings = new Findings(survey);
  const { recoverable } = await scrub(survey, task, findings);
  const unread = sound.flatMap((shard) => findings.unreachable.get(shard) ?? []);
  if (unread.length > 0) throw unreachable(unread, 'the new shards could not be read back');
  if (recoverable && !sound.some((shard) => survey.shards[shard].fault || findings.damage.has(shard))) return;
  throw unmet(
    'INCONSISTENT_SHARDS',
    'the new encoding is not whole when it is read back, so nothing of the old one was removed',
  );
}
