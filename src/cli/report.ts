/** How a command's result or failure reaches its caller: as text or JSON, and as an exit code. */
import { fstatSync, statSync } from 'node:fs';
import { constants } from 'node:os';
import { getSystemErrorMap } from 'node:util';
import type { Command } from 'commander';
import { LrcdError, type Status } from '../errors';
import { Progress } from './progress';
import { printable, printableLine } from './text';

export const EXIT = { ok: 0, failed: 1, usage: 2, repairable: 3, lost: 4, impossible: 5, tooNew: 6 } as const;

export const EXIT_HELP = `Exit codes:
  0  done, or nothing is wrong
  1  the system failed: a full disk, a file that cannot be read or written
  2  a bad command line, a missing input, a limit, or an output that exists
  3  verify found damage, all of which can be repaired
  4  data is lost: too little is left to repair or decode
  5  no such code: check-bound rules it out, or recommend finds none
  6  the shards need a later version of lrcd`;

const EXIT_BY_STATUS: Partial<Record<Status, number>> = {
  INVALID_ARGUMENT: EXIT.usage,
  NOT_FOUND: EXIT.usage,
  ALREADY_EXISTS: EXIT.usage,
  RESOURCE_EXHAUSTED: EXIT.usage,
  FAILED_PRECONDITION: EXIT.lost,
  UNIMPLEMENTED: EXIT.tooNew,
};

export interface Result {
  readonly json: object;
  readonly lines: readonly string[];
  /** Shown on standard error, also with --quiet. JSON has them as `warnings`. */
  readonly warnings?: readonly string[];
  readonly exitCode?: number;
  /** What kept a part of the work from being done. */
  readonly failure?: unknown;
}

type StreamName = 'stdout' | 'stderr';

/** Read from the words themselves, since parsing may stop before it comes to an option. */
const words = process.argv.slice(2, process.argv.includes('--') ? process.argv.indexOf('--') : undefined);
const wantsJson = words.includes('--json');
let isQuiet = false;

function decodeOutput(): string | undefined {
  const outputs = words.flatMap((word, i) => {
    const match = /^(?:--output(?:=|$)|-[fq]*o)(.*)$/s.exec(word);
    return match ? match[1] || (words[i + 1] ?? '') : [];
  });
  return words[0] === 'decode' || words[0] === 'vault' ? outputs.at(-1) : undefined;
}

/** The standard streams that the data of a decode goes to, under whatever name. Nothing else is written to those. */
export function dataStreams(output = decodeOutput()): StreamName[] {
  if (!output) return [];
  try {
    const data = output === '-' ? fstatSync(1) : statSync(output);
    // A terminal or /dev/null keeps nothing that a report could spoil.
    if (data.isCharacterDevice()) return output === '-' || output === '/dev/stdout' ? ['stdout'] : [];
    return (['stdout', 'stderr'] as const).filter((_, i) => {
      const { dev, ino } = fstatSync(i + 1);
      return dev === data.dev && ino === data.ino;
    });
  } catch {
    return [];
  }
}

const closed = new Set(dataStreams());

function print(text: string, usual: StreamName): void {
  const stream = [usual, 'stdout', 'stderr'].find((name) => !closed.has(name as StreamName)) as
    StreamName | undefined;
  if (stream && text) process[stream].write(text);
}

/** Prints lines for people at once. @param isUrgent Set for standard error, which --quiet does not silence. */
export function say(lines: readonly string[], isUrgent = false): void {
  if (wantsJson || (isQuiet && !isUrgent)) return;
  print(lines.map((line) => `${printableLine(line)}\n`).join(''), isUrgent ? 'stderr' : 'stdout');
}

function printJson(value: object): void {
  print(`${printable(JSON.stringify(value, null, 2))}\n`, 'stdout');
}

function toLrcdError(error: unknown): LrcdError {
  if (error instanceof LrcdError) return error;
  const { errno, code, syscall, path, message = String(error) } = Object(error) as NodeJS.ErrnoException;
  if (!code || !syscall) return new LrcdError('INTERNAL', 'INTERNAL', message);
  const cause = getSystemErrorMap().get(errno!)?.[1] ?? message;
  const status = code === 'ENOENT' || code === 'ENOTDIR' ? 'NOT_FOUND' : 'UNAVAILABLE';
  const text = path === undefined ? message : `${path}: ${cause} (${code} in ${syscall})`;
  return new LrcdError(status, code, text, path === undefined ? {} : { path });
}

export function exitCodeOf(thrown: unknown): number {
  const { status, reason } = toLrcdError(thrown);
  return reason === 'NO_CODE_FITS' ? EXIT.impossible : (EXIT_BY_STATUS[status] ?? EXIT.failed);
}

export function errorJson(thrown: unknown): Omit<LrcdError, 'name'> & { exitCode: number } {
  const { status, reason, message, metadata } = toLrcdError(thrown);
  return { exitCode: exitCodeOf(thrown), status, reason, message, metadata };
}

/** @param partial What was done in spite of the failure. */
export function reportFailure(thrown: unknown, partial: object = {}): void {
  const error = errorJson(thrown);
  process.exitCode = error.exitCode;
  if (wantsJson) printJson({ ...partial, error });
  else say([`lrcd: ${error.message}`], true);
}

/** A reader that has seen enough, such as head, ends the command as quietly as SIGPIPE would. */
export function stopOnOutputError(error: NodeJS.ErrnoException): never {
  if (error.code === 'EPIPE') process.exit(128 + constants.signals.SIGPIPE);
  closed.add('stdout');
  reportFailure(Object.assign(error, { path: 'standard output' }));
  process.exit();
}

/** Adds --json and the action. A command only returns its result, so all that it prints is escaped here. */
export function setAction<Options>(
  command: Command,
  examples: string,
  run: (argument: string | undefined, options: Options, progress: Progress) => Result | Promise<Result>,
): void {
  command
    .option('--json', 'print the result, or the error, as JSON')
    .addHelpText('after', `\nExamples:${examples.replace(/\n\s*/g, '\n  ')}\n\n${EXIT_HELP}`)
    .action(async () => {
      const options = command.opts() as Options & { quiet?: boolean };
      isQuiet = Boolean(options.quiet);
      const progress = new Progress(!isQuiet && !closed.has('stderr'));
      let result: Result;
      try {
        result = await run(command.args[0], options, progress);
      } finally {
        progress.clear();
      }
      const { lines, warnings = [], failure, exitCode } = result;
      const json = warnings.length > 0 ? { ...result.json, warnings } : result.json;
      say(lines);
      say(
        warnings.map((warning) => `lrcd: warning: ${warning}`),
        true,
      );
      process.exitCode = exitCode;
      if (failure) reportFailure(failure, json);
      else if (wantsJson) printJson(json);
    });
}
