/** What `lrcd encode` reads: a file, an object in a store, a device or a pipe. */
import { createReadStream, fstatSync, openSync, realpathSync, statSync } from 'node:fs';
import { invalid, LrcdError } from '../errors';
import { fileInput, infoOf, type Input, inputChanged, isUrl, streamInput, type Task } from '../objects';
import { checkPath, fileAt } from './places';

/** On some file systems only its path tells which file it is. */
function pathOf(descriptor: number): string | undefined {
  const link = `/proc/self/fd/${descriptor}`;
  try {
    return realpathSync.native(link);
  } catch {
    return undefined;
  }
}

/** For what has no size to go by: standard input, pipes, devices, and the files of /proc. */
function openStream(path: string | undefined, task: Task): Input {
  const descriptor = path === undefined ? 0 : openSync(path, 'r');
  const label = path ?? 'standard input';
  const before = fstatSync(descriptor, { bigint: true });
  if (before.isDirectory()) {
    throw invalid(
      'NOT_A_FILE',
      `${label} is a folder; pack it first, as in: tar -c FOLDER | lrcd encode -o OUT`,
    );
  }
  const isPiped = !before.isFile() && !before.isBlockDevice();
  async function* chunks(): AsyncGenerator<Uint8Array> {
    yield* path === undefined && isPiped
      ? process.stdin
      : createReadStream('', { fd: descriptor, autoClose: false, highWaterMark: 1 << 20 });
    const after = fstatSync(descriptor, { bigint: true });
    if (before.isFile() && infoOf(after).version !== infoOf(before).version) throw inputChanged(label);
  }
  return {
    ...streamInput(chunks(), task),
    info: before.isFile() ? infoOf(before, pathOf(descriptor)) : undefined,
    isPiped,
  };
}

/** @param path Undefined for standard input. */
export async function openInput(path: string | undefined, task: Task): Promise<Input> {
  if (path === undefined) return openStream(path, task);
  const stats = isUrl(path) ? undefined : statSync(checkPath(path));
  if (stats && (!stats.isFile() || /^\/(dev|proc|sys)\/(?!shm\/)/.test(path))) return openStream(path, task);
  const file = fileAt(path, task);
  const { info } = await file.probe();
  if (info) return fileInput(file, info, task);
  throw new LrcdError('NOT_FOUND', 'ENOENT', `${file.location}: no such file`, { path: file.location });
}
