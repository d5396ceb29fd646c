/** What an operation on a stored object has found and done. Shards have the format's own numbers. */
import type { LinearCode } from '../code/linear-code';
import type { LrcdError } from '../errors';
import type { Encoding } from '../formats/format';
import type { Description } from '../formats/lrcd-header';
import type { Outcome } from '../sites/gate';
import type { Entry, Fault, Note, Survey } from '../sites/site';
import { positionsOf, unreachable } from '../sites/survey';
import type { Task } from '../sites/task';
import type { Verdict } from './check';
import type { Findings } from './findings';

/** A file, by its location and by its name within its place. */
export interface Named {
  readonly location: string;
  readonly name: string;
}

/** What is wrong with one shard. */
export interface Problem {
  readonly shard: number;
  /** Undefined if the place where it belongs was not given. */
  readonly home?: Named;
  readonly fault: Fault;
  /** The same, as replies sort it. */
  readonly kind: 'missing' | 'corrupt' | 'foreign' | 'unreachable';
  /** Among the blocks that were read. */
  readonly damagedBlocks: number;
  /** For a misplaced shard: the file that holds it. */
  readonly foundIn?: Named;
  /** For an unreachable one: why. */
  readonly cause?: LrcdError;
}

/** An object as it is stored. */
export interface Summary {
  readonly format: string;
  readonly code: LinearCode;
  /** With the format, they name it in later calls. */
  readonly settings: Encoding['settings'];
  /** Set if the length is not known, so that `settings.length` may count padding. */
  readonly mayBePadded?: boolean;
  /** If the format records one. */
  readonly description?: Description;
  readonly stripes: number;
  /** That of the first shard. */
  readonly fileSize: number;
  /** Where each shard belongs, and the file system or bucket that that is on. */
  readonly homes: readonly ((Named & { readonly device?: string }) | undefined)[];
}

export interface Report extends Summary {
  /** As they were found. After a conversion, these are of the old code, like `read` and `helpers`. */
  readonly problems: Problem[];
  /** The manifests and the like, as they were found. */
  readonly notes: readonly (Named & Pick<Note, 'state'> & { readonly device?: string })[];
  /** Set if a replacement was cut off, so that staged files stand for some shards until a repair. */
  readonly isUnsettled: boolean;
  /** The shards whose blocks were read, and those from which others were computed. */
  readonly read: number[];
  readonly helpers: number[];
  /** What was used of the helpers, which for a code with parts is not all of each. */
  readonly helperBytes: number;
  /** Of the blocks that were used. `Task.bytes` also counts headers, and what was read ahead. */
  readonly blockBytes: number;
  /** The outermost level needed, from 1; 0 if nothing was computed. */
  readonly level: number;
  readonly global: boolean;
  /** Whether checks of their own or spare parity checks confirmed all the bytes that the result rests on. */
  readonly verified: boolean;
  readonly written: number[];
  /** The shards that were due, and were not written. */
  readonly unwritten: number[];
  /** Where files were kept that were replaced without proof of damage. */
  readonly setAside: Named[];
  /** After a check. */
  readonly verdict?: Verdict;
  readonly warnings: string[];
  /** Why a part of the work was not done. All the rest was. */
  readonly failure?: LrcdError;
  /** Set if some file could not be read, so that not all could be judged. */
  readonly unread?: LrcdError;
}

function named({ file, name, standsFor, probe }: Entry): Named & { device?: string } {
  return { location: (standsFor ?? file).location, name, device: probe?.device };
}

/** @param homes By shard. */
export function summaryOf(
  format: string,
  encoding: Encoding,
  homes: readonly (Entry | undefined)[],
): Summary {
  const { codec, settings, description, geometry, positions } = encoding;
  const inOrder = homes.map((_, position) => homes[positions?.indexOf(position) ?? position]);
  return {
    format,
    code: codec.code,
    settings,
    description,
    stripes: geometry.stripes,
    fileSize: encoding.fileSize(0),
    homes: inOrder.map((home) => home && named(home)),
  };
}

/** Joins what the headers and sizes show with what reading has found. */
function problemsOf({ encoding, shards }: Survey, findings: Findings): Problem[] {
  const problems = shards.flatMap(({ fault, sources, home }, shard): Problem | [] => {
    const damage = findings.damage.get(shard);
    const cause = findings.unreachable.get(shard);
    if (!fault && !damage && !cause) return [];
    return {
      shard: encoding.positions?.[shard] ?? shard,
      home: home && named(home),
      fault: cause ? 'unreadable' : (fault ?? 'damaged'),
      kind: cause ? 'unreachable' : fault === 'foreign' ? fault : home?.info ? 'corrupt' : 'missing',
      damagedBlocks: damage?.blocks ?? 0,
      foundIn: fault === 'misplaced' ? named(sources[0]) : undefined,
      cause,
    };
  });
  return problems.sort((a, b) => a.shard - b.shard);
}

export interface Work {
  readonly summary: Summary;
  /** What was read, if anything was. */
  readonly source?: { readonly survey: Survey; readonly findings: Findings };
  /** What was written, and under which encoding. */
  readonly change?: { readonly outcome: Outcome; readonly encoding: Encoding };
  readonly verdict?: Verdict;
}

export function reportOf({ summary, source, change, verdict }: Work, task: Task): Report {
  const { survey, findings } = source ?? {};
  const { outcome } = change ?? {};
  const read = (shards: Iterable<number> = []): number[] => positionsOf(survey?.encoding ?? {}, shards);
  const written = (shards: Iterable<number> = []): number[] => positionsOf(change?.encoding ?? {}, shards);
  const unread = [
    ...(findings?.unreachable.values() ?? []),
    ...(survey?.notes ?? []).flatMap(({ entry }) => entry.failure ?? []),
  ];
  const level = findings?.level ?? 0;
  return {
    ...summary,
    problems: source ? problemsOf(source.survey, source.findings) : [],
    notes: (survey?.notes ?? []).map(({ entry, state }) => ({ ...named(entry), state })),
    isUnsettled: survey?.entries.some(({ standsFor }) => standsFor) ?? false,
    read: read(findings?.read),
    helpers: read(findings?.helpers),
    helperBytes: findings?.helperBytes ?? 0,
    blockBytes: findings?.bytesRead ?? 0,
    level,
    global: level > (survey?.encoding.codec.code.levels.length ?? 0),
    verified: findings?.isVerified ?? true,
    written: written(outcome?.written),
    unwritten: written(outcome?.failures.keys()),
    setAside: Array.from(outcome?.setAside.values() ?? [], named),
    verdict,
    warnings: [...task.warnings],
    failure: outcome && [...outcome.failures.values(), ...outcome.troubles].at(0),
    unread: unread.length > 0 ? unreachable(unread, 'some files could not be read') : undefined,
  };
}

/** The shards with one kind of problem. */
export function shardsThatAre(kind: Problem['kind'], { problems }: Report): number[] {
  return problems.flatMap((problem) => (problem.kind === kind ? problem.shard : []));
}
