/** Runs a command on one object or on many: which they are, which are this run's part, and in what order. */
import { isUtf8 } from 'node:buffer';
import { existsSync, readFileSync } from 'node:fs';
import { type Command, InvalidArgumentError } from 'commander';
import pLimit from 'p-limit';
import { invalid } from '../errors';
import { areSeparate, type Place, StoredObject, type Task } from '../objects';
import { checkPath, folderOf, placeAt, withTask } from './places';
import type { Progress } from './progress';
import { errorJson, EXIT, exitCodeOf, type Result, say } from './report';
import { placesAt, type SiteOptions, type Subject, subjectsOf } from './sites';
import { counted } from './text';

const SURVEYS_AT_ONCE = 4;
/** The exit code of a run is the first of these that any object has. */
const GRAVITY = [EXIT.lost, EXIT.failed, EXIT.tooNew, EXIT.usage, EXIT.repairable, EXIT.ok];

export interface ManyOptions extends SiteOptions {
  readonly list?: string;
  readonly part?: { readonly index: number; readonly count: number };
}

/** A result with the word that the summary counts it under. */
export interface Outcome extends Result {
  readonly word: string;
}

export function part(text: string): ManyOptions['part'] {
  const [, index, count] = (/^(\d{1,9})\/(\d{1,9})$/.exec(text) ?? []).map(Number);
  if (index < count) return { index, count };
  throw new InvalidArgumentError('It must be I/N with I from 0 to N - 1, such as 0/4.');
}

export function addManyOptions(command: Command): Command {
  return command
    .option(
      '--list <file>',
      'work on many objects: one on each line, its places separated by tabs; - for standard input',
    )
    .option('--part <I/N>', 'take only every Nth object, from number I on, counted from 0', part);
}

/** Spaces round a place are a slip of the keyboard, unless there is such a place. */
function readList(path: string): string[][] {
  const bytes = readFileSync(path === '-' ? 0 : checkPath(path));
  const encoding = { fffe: 'utf-16le', feff: 'utf-16be' }[bytes.toString('hex', 0, 2)];
  if (!encoding && !isUtf8(bytes)) {
    throw invalid('BAD_PATH', `${path} holds a path that is not UTF-8; rename that`, { path });
  }
  const lines = new TextDecoder(encoding).decode(bytes).split(/\r\n|[\r\n\0]/);
  const meant = (place: string): string =>
    place === place.trim() || existsSync(place) ? place : place.trim();
  return lines
    .map((line) => line.split('\t').map(meant).filter(Boolean))
    .filter((places) => places.length > 0);
}

/** How many more shards it could lose for certain. What cannot be helped comes last. */
function marginOf({ site }: Subject): Promise<number> {
  return withTask(undefined, async (task) => {
    const { margin = Infinity, problems } = await new StoredObject(await site(task), task).describe();
    // Whatever has lost something comes before a thin code that has lost nothing.
    return margin + (problems.some(({ fault }) => fault !== 'misplaced') ? 0 : 2 ** 20);
  }).catch(() => Infinity);
}

async function byUrgency(subjects: readonly Subject[], progress: Progress): Promise<Subject[]> {
  progress.start('Surveying', subjects.length, 'object');
  const limit = pLimit(SURVEYS_AT_ONCE);
  const margins = await Promise.all(
    subjects.map((subject) => limit(marginOf, subject).finally(() => progress.advance(1))),
  );
  return [...subjects.keys()].sort((a, b) => margins[a] - margins[b] || 0).map((i) => subjects[i]);
}

/** @param maySplit Set if each argument may be an object of its own. */
export async function runOnEach(
  words: readonly string[],
  options: ManyOptions,
  progress: Progress,
  work: (object: StoredObject, task: Task) => Promise<Outcome>,
  maySplit = true,
): Promise<Result> {
  const { list, part } = options;
  if ((list === undefined) === (words.length === 0)) {
    throw invalid(
      'BAD_USAGE',
      list === undefined ? "missing required argument 'places'" : 'give places or --list, not both',
    );
  }
  const run = ({ site }: Subject): Promise<Outcome> =>
    withTask(progress, async (task) => work(new StoredObject(await site(task), task), task));
  const subjects = await withTask(undefined, async (task) => {
    const limit = pLimit(SURVEYS_AT_ONCE);
    const lines = list === undefined ? [words] : readList(list);
    const found = (await Promise.all(lines.map((line) => limit(subjectsOf, line, options, task)))).flat();
    const places = (): Place[] => words.map((word) => placeAt(folderOf(word), task));
    const isSplit =
      maySplit && words.length > 1 && found[0].isPlaces && (await areSeparate(places(), Boolean(part)));
    return isSplit ? words.map((word) => placesAt([word], options)) : found;
  });
  if (subjects.length === 1 && list === undefined && !part) return run(subjects[0]);
  const ours = subjects.filter((_, i) => !part || i % part.count === part.index);
  const isSorted = subjects.some(({ isPlaces }) => isPlaces);
  return runInTurn(isSorted ? await byUrgency(ours, progress) : ours, progress, run);
}

/** One failure does not stop the others. */
async function runInTurn(
  objects: readonly Subject[],
  progress: Progress,
  runOn: (subject: Subject) => Promise<Outcome>,
): Promise<Result> {
  const reports: object[] = [];
  const summary: Record<string, number> = {};
  const exitCodes = new Set<number>([EXIT.ok]);
  for (const [done, subject] of objects.entries()) {
    const [counter, folder] = [`[${done + 1}/${objects.length}]`, subject.label];
    progress.prefix = counter;
    const outcome = await runOn(subject).catch((failure: unknown): Outcome => ({
      json: { folder },
      lines: [],
      word: '',
      failure,
    }));
    const { lines, warnings = [], failure } = outcome;
    const error = failure === undefined ? undefined : errorJson(failure);
    const exitCode = error ? exitCodeOf(failure) : (outcome.exitCode ?? EXIT.ok);
    const word = !error ? outcome.word : exitCode === EXIT.lost ? 'lost' : 'failed';
    summary[word] = (summary[word] ?? 0) + 1;
    exitCodes.add(exitCode);
    reports.push({ ...outcome.json, outcome: word, ...(warnings.length > 0 && { warnings }), error });
    progress.clear();
    say([`${counter} ${folder}: ${word}`, ...(word === 'ok' ? [] : lines.map((line) => `  ${line}`))]);
    // Standard error may be read by itself, so each line there names its object.
    const complaints = [
      ...warnings.map((warning) => `warning: ${warning}`),
      ...(error ? [error.message] : []),
    ];
    say(
      complaints.map((complaint) => `lrcd: ${folder}: ${complaint.replace(`${folder}: `, '')}`),
      true,
    );
  }
  const tally = Object.entries(summary).map(([word, count]) => `${count} ${word}`);
  return {
    json: { objects: reports, summary: { objects: objects.length, ...summary } },
    lines: [`${counted(objects.length, 'object')}${tally.length > 0 ? `: ${tally.join(', ')}` : ''}.`],
    exitCode: GRAVITY.find((code) => exitCodes.has(code)),
  };
}
