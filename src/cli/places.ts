/** The places and files that a command line names, as paths or URLs, and the task that works on them. */
import { isUtf8 } from 'node:buffer';
import { createHash } from 'node:crypto';
import { existsSync, lstatSync, readFileSync, renameSync, statSync } from 'node:fs';
import { constants } from 'node:os';
import { basename, dirname } from 'node:path';
import { invalid, quote } from '../errors';
import { isPartOfPlace, isUrl, Paths, type Place, type Progress, type StoredFile, Task } from '../objects';
import { type Codec, createCodec } from '../stripe/codec';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
const paths = new Paths();
const codecs = new Map<string, Codec>();

/** Node reads bytes that are not UTF-8 as U+FFFD, which would make two names one. The real words show which it is. */
export function checkPath(path: string): string {
  if (path === '') throw invalid('BAD_PATH', 'a path must not be empty');
  if (!path.includes('\ufffd')) return path;
  const words = existsSync('/proc/self/cmdline') ? readFileSync('/proc/self/cmdline') : undefined;
  if (words && isUtf8(words)) return path;
  throw invalid('BAD_PATH', `${quote(path, 200)} is not UTF-8; rename it`);
}

export function fileAt(text: string, task: Task): StoredFile {
  return paths.file(checkPath(text), task);
}

export function placeAt(text: string, task: Task): Place {
  return paths.place(checkPath(text), task);
}

/** Format 1 was replaced by two renames of its folder, and a kill between them left it under this name. */
function undoInterruptedSwap(folder: string): void {
  const tag = createHash('sha256').update(basename(folder)).digest('hex').slice(0, 16);
  const waiting = `${dirname(folder)}/.lrcd-replaced-${tag}`;
  if (existsSync(waiting) && !lstatSync(folder, { throwIfNoEntry: false })) renameSync(waiting, folder);
}

/** A manifest or a shard file stands for the folder that it is in. */
export function folderOf(text: string): string {
  if (isUrl(checkPath(text))) return text;
  undoInterruptedSwap(text);
  return isPartOfPlace(basename(text)) && existsSync(text) && !statSync(text).isDirectory()
    ? dirname(text)
    : text;
}

const codecOf = async (name: string): Promise<Codec> => {
  if (!codecs.has(name)) codecs.set(name, createCodec(name));
  return codecs.get(name)!;
};

/** Runs work on files. A signal cancels it, so that its drafts are removed, and then ends the process as usual. */
export async function withTask<T>(
  progress: Progress | undefined,
  work: (task: Task) => Promise<T>,
): Promise<T> {
  const controller = new AbortController();
  const stopListening = (): void => SIGNALS.forEach((signal) => process.off(signal, cancel));
  const cancel = (signal: NodeJS.Signals): void => {
    stopListening();
    controller.abort(signal);
  };
  for (const signal of SIGNALS) process.on(signal, cancel);
  const task = new Task({ signal: controller.signal, progress, codecOf });
  try {
    return await work(task);
  } finally {
    stopListening();
    task.end();
    if (controller.signal.aborted) {
      const signal = controller.signal.reason as (typeof SIGNALS)[number];
      process.kill(process.pid, signal);
      // Process 1 of a container outlives a signal that it has no handler for.
      process.exit(128 + constants.signals[signal]);
    }
  }
}
