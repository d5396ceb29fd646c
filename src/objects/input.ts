/** The bytes to encode. */
import { LrcdError } from '../errors';
import type { ReadObject } from '../formats/geometry';
import type { Task } from '../sites/task';
import { FileReader } from '../stores/reader';
import { type FileInfo, isFailure, type StoredFile } from '../stores/store';
import { unlessAborted } from '../waiting';

export interface Input {
  /** Undefined until a stream has ended. */
  readonly length?: number;
  /** Whether it can be read only once, and in order. */
  readonly isStream: boolean;
  /** Set if it is short and in memory. */
  readonly isAtHand?: boolean;
  /** Of the file that it is, which no shard may replace or be more open to others than. */
  readonly info?: FileInfo;
  /** Set for a pipe, whose end says nothing of how the program before it fared. */
  readonly isPiped?: boolean;
  readonly read: ReadObject;
  /** Called once all has been read. It rejects if the bytes were not what they should have been. */
  end?(): Promise<unknown>;
}

export function inputChanged(label: string): LrcdError {
  return new LrcdError(
    'UNAVAILABLE',
    'INPUT_CHANGED',
    `${label} changed while it was read; nothing was stored`,
  );
}

export function fileInput(file: StoredFile, info: FileInfo, task: Task): Input {
  const window = 2 * file.store.readSize;
  const reader = new FileReader(file, info, undefined, window);
  const read: ReadObject = (offset, length) => {
    task.claim('input', Math.min(info.size, Math.max(length, window)));
    return reader.read(offset, length, info.size).catch((error: unknown) => {
      throw isFailure(error, 'changed') ? inputChanged(file.location) : error;
    });
  };
  return { length: info.size, isStream: false, info, read, end: async () => reader.release() };
}

/** Takes in a short stream whole, so that its write can be repeated and waits for nobody. */
export async function gatheredInput(stream: Input): Promise<Input> {
  const bytes = Buffer.from(await stream.read(0, stream.length!));
  await stream.end?.();
  return {
    length: bytes.length,
    isStream: false,
    isAtHand: true,
    read: async (offset, size) => bytes.subarray(offset, offset + size),
  };
}

/** A chunk needs to be valid only until the next is taken. */
export function streamInput(
  chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
  task: Task,
  length?: number,
): Input {
  const iterator = (async function* () {
    yield* chunks;
  })();
  let [buffer, rest] = [Buffer.alloc(0), new Uint8Array(0) as Uint8Array];
  let given = 0;
  const read: ReadObject = async (_, size) => {
    for (let filled = 0; ;) {
      const part = rest.subarray(0, size - filled);
      if (buffer.length < filled + part.length) {
        // A short object is not worth a whole stripe of memory.
        const room = filled === 0 && given === 0 ? part.length : size;
        task.claim('input', room);
        const larger = Buffer.allocUnsafe(room);
        buffer.copy(larger, 0, 0, filled);
        buffer = larger;
      }
      buffer.set(part, filled);
      [filled, given, rest] = [filled + part.length, given + part.length, rest.subarray(part.length)];
      const next = filled < size ? await unlessAborted(iterator.next(), task.signal) : undefined;
      if (!next || next.done) return buffer.subarray(0, filled);
      rest = next.value;
    }
  };
  // A stream may check itself at its end, so it is read until it says that there is no more.
  const end = async (): Promise<void> => {
    await read(given, 1);
    if (given === (length ?? given)) return;
    const message = `the length is given as ${length}, but the stream has ${given > length! ? 'more' : given} bytes`;
    throw new LrcdError('INVALID_ARGUMENT', 'LENGTH_MISMATCH', message, { value: length! });
  };
  return { length, isStream: true, read, end };
}
