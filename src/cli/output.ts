/** Where `lrcd decode` writes: a file that appears only when it is whole and checked, or a stream. */
import { createWriteStream, statSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Writable } from 'node:stream';
import { finished } from 'node:stream/promises';
import { invalid, type LrcdError } from '../errors';
import {
  isUrl,
  type Objection,
  outputExists,
  type ReadOptions,
  type ReadReport,
  type Sink,
  type StoredObject,
  type Task,
} from '../objects';
import { unlessAborted } from '../waiting';
import { checkPath, fileAt } from './places';
import { dataStreams } from './report';

const OBJECTIONS = {
  ownShard: 'part of the encoding',
  otherShard: 'a shard of another encoding',
  irregular: 'a folder',
};

function sinkOf(stream: Writable, task: Task): Sink {
  return (bytes) =>
    unlessAborted(
      new Promise((done, fail) => stream.write(bytes, (error) => (error ? fail(error) : done()))),
      task.signal,
    );
}

/** Whether the output is standard output or standard error, by any of their names. */
export function standardStream(output: string): 'stdout' | 'stderr' | undefined {
  if (output === '-' || output === '/dev/stdout') return 'stdout';
  return /^\/(dev|proc)\/(?!shm\/)/.test(output) ? dataStreams(output).at(0) : undefined;
}

export async function decodeInto(
  object: StoredObject,
  options: ReadOptions,
  output: string,
  force: boolean,
  task: Task,
): Promise<ReadReport> {
  const standard = standardStream(output);
  if (standard) {
    if (process[standard].isTTY && !force) {
      throw invalid('OUTPUT_IS_TERMINAL', 'standard output is a terminal; redirect it, or add --force');
    }
    return object.read(sinkOf(process[standard], task), options);
  }
  const stats = isUrl(output) ? undefined : statSync(checkPath(output), { throwIfNoEntry: false });
  // A rename would replace a device or a pipe, where the user means to write to it.
  if (stats && !stats.isFile() && !stats.isDirectory()) {
    if (stats.isBlockDevice() && !force) throw outputExists(output);
    const stream = createWriteStream(output);
    const writing = object.read(sinkOf(stream, task), options).finally(() => stream.end());
    return (await Promise.all([writing, finished(stream)]))[0];
  }
  const target = fileAt(output, task);
  const path = target.location;
  const refusal = (objection: Objection): LrcdError | undefined => {
    if (objection === 'exists') return force ? undefined : outputExists(path);
    return invalid(
      'BAD_OUTPUT',
      `--output must name the file to write, but ${path} is ${OBJECTIONS[objection]}`,
      { path },
    );
  };
  if (output.endsWith('/')) throw refusal('irregular');
  if (!isUrl(output)) statSync(dirname(output));
  return object.readInto(target, { ...options, refusal });
}
