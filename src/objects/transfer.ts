/** An object's bytes on their way in and out, as messages. */
import { invalid, type LrcdError } from '../errors';
import type { GetObjectResponse, PutObjectRequest } from '../gen/lrcd/v1/object';
import type { ByteRange } from '../gen/lrcd/v1/stripe';
import type { Task } from '../sites/task';
import { boundsOf } from '../stripe/decode';
import { asBytes, asCount, asFields, asSeries, type Bytes, isBytes, NO_BYTES } from '../stripe/input';
import { unlessAborted } from '../waiting';
import { type Report, shardsThatAre } from './report';
import type { ShardSetInput } from './shard-sets';
import type { StoredObject } from './stored-object';

const MESSAGE_BYTES = 1 << 20;

type Series<T> = Iterable<T> | AsyncIterable<T>;

export interface PutRequest extends Partial<Omit<PutObjectRequest, 'shards' | 'data'>> {
  readonly shards?: ShardSetInput;
  readonly data?: Bytes | Series<Bytes>;
}

export type Upload = PutRequest | Series<PutRequest>;

export interface GetRequest {
  readonly shards?: ShardSetInput;
  /** A function is asked once the object has been found. */
  readonly range?: Partial<ByteRange> | ((object: { length: number; sha256: string }) => Partial<ByteRange>);
}

interface Piece {
  readonly data?: unknown;
  readonly last?: boolean;
  readonly length?: number;
}

export function cutShort(received: number, length: number | undefined): LrcdError {
  const missing = length === undefined ? 'with no message marked last' : `of the ${length} declared`;
  return invalid('STREAM_CUT_SHORT', `the stream ended after ${received} bytes, ${missing}`, { received });
}

/**
 * The bytes that a stream's messages carry. It ends without an error only if the whole object has arrived.
 * @param check Given each later message, and the first with the length as far as that is known.
 */
export async function* bytesOf<Message extends Piece>(
  first: Message,
  rest: AsyncIterator<Message>,
  check: (first: Message, later: Message) => void,
): AsyncGenerator<Uint8Array> {
  let length = asCount(first.length, 'length');
  let [received, ended] = [0, false];
  for (let next: IteratorResult<Message> = { value: first }; !next.done; next = await rest.next()) {
    const message = next.value;
    // A sender that learns the length only at the end can still have a lost message noticed.
    if (message.last) length ??= asCount(message.length, 'length');
    if (message !== first) check({ ...first, length }, message);
    const data = asBytes(message.data ?? NO_BYTES, 'data');
    received += data.length;
    if (ended || received > (length ?? Infinity)) {
      const end = ended ? 'the message marked last' : `the declared length of ${length} bytes`;
      throw invalid('STREAM_TOO_LONG', `the stream goes on past ${end}`, { received });
    }
    ended = Boolean(message.last);
    yield data;
  }
  if (length === undefined ? !ended : received < length) throw cutShort(received, length);
}

/** Later messages may repeat the first one's settings, but not change them. */
function checkUnchanged(first: PutRequest, later: PutRequest): void {
  const field = (['shards', 'length', 'minSpare', 'overwrite'] as const).find(
    (key) => later[key] && JSON.stringify(later[key]) !== JSON.stringify(first[key]),
  );
  if (field) {
    throw invalid('CONFLICTING_INPUT', `${field} is set by the first message and cannot change`, { field });
  }
}

async function* chunksOf(data: PutRequest['data']): AsyncGenerator<Uint8Array> {
  for await (const chunk of isBytes(data) ? [data] : asSeries(data!, 'data')) yield asBytes(chunk, 'data');
}

/** Hands `work` the settings and the bytes, and closes the caller's stream afterwards. */
export async function withUpload<T>(
  upload: Upload,
  task: Task,
  work: (request: PutRequest, chunks: AsyncIterable<Uint8Array>) => Promise<T>,
): Promise<T> {
  const isSeries = Symbol.asyncIterator in Object(upload) || Symbol.iterator in Object(upload);
  if (!isSeries) {
    const request: PutRequest = asFields(upload, 'the request');
    const { data, length } = request;
    const chunks = chunksOf(data);
    const known = isBytes(data)
      ? { ...request, length: length ?? request.shards?.length ?? data.byteLength }
      : request;
    return work(known, chunks).finally(() => void chunks.return(undefined).catch(() => undefined));
  }
  const messages = (async function* () {
    for await (const message of asSeries(upload as Series<PutRequest>, 'the requests')) {
      yield asFields(message, 'a request') as PutRequest;
    }
  })();
  try {
    const opening = await unlessAborted(messages.next(), task.signal);
    if (opening.done) throw cutShort(0, undefined);
    const first = { ...opening.value, length: opening.value.length ?? opening.value.shards?.length };
    return await work(first, bytesOf(first, messages, checkUnchanged));
  } finally {
    // It may be waiting for a caller who sends no more.
    void messages.return().catch(() => undefined);
  }
}

/** Turns what `read` pushes into messages that are pulled. Each is held back until more has come, or all is checked. */
export async function* download(
  object: StoredObject,
  range: GetRequest['range'],
  task: Task,
  options: { readonly reusesMemory?: boolean; onReport?(report: Report): void } = {},
): AsyncGenerator<GetObjectResponse, void> {
  const facts = { length: 0, sha256: '' };
  let [memory, filled, left] = [NO_BYTES as Uint8Array, 0, 0];
  /** Tells the loop below that the memory is full, and how to let the reading go on. */
  let offer: (resume: (() => void) | undefined) => void;
  const gather = (bytes: Uint8Array): void | Promise<void> => {
    if (filled === 0 && (memory.length === 0 || !options.reusesMemory)) {
      task.claim('input', Math.min(left, MESSAGE_BYTES));
      memory = Buffer.allocUnsafe(Math.min(left, MESSAGE_BYTES));
    }
    const part = bytes.subarray(0, memory.length - filled);
    memory.set(part, filled);
    [filled, left] = [filled + part.length, left - part.length];
    if (part.length === bytes.length) return;
    const taken = new Promise<void>((resume) => offer(resume));
    return unlessAborted(taken, task.signal).then(() => gather(bytes.subarray(part.length)));
  };
  const nextOffer = (): Promise<(() => void) | undefined> => new Promise((resolve) => (offer = resolve));
  let offered = nextOffer();
  const reading = object.read(gather, {
    rangeOf({ settings: { length }, description }) {
      Object.assign(facts, { length, sha256: description?.sha256 ?? '' });
      const [offset, end] = boundsOf(typeof range === 'function' ? range({ ...facts }) : range, length);
      left = end - offset;
      return { offset, length: left };
    },
  });
  const ended = (): void => offer(undefined);
  reading.then(ended, ended);
  const blank = {
    last: false,
    corrupt: [],
    unreachable: [],
    verified: false,
    bytesRead: 0,
    warnings: [],
    bytesBetweenMachines: 0,
    bytesBetweenZones: 0,
  };
  for (let resume; (resume = await offered); resume()) {
    offered = nextOffer();
    yield { ...blank, ...facts, data: memory };
    filled = 0;
  }
  const report = await reading;
  options.onReport?.(report);
  yield {
    ...facts,
    data: memory.subarray(0, filled),
    last: true,
    corrupt: [...shardsThatAre('corrupt', report), ...shardsThatAre('foreign', report)].sort((a, b) => a - b),
    unreachable: shardsThatAre('unreachable', report),
    verified: report.verified,
    bytesRead: task.bytes.read,
    warnings: report.warnings,
    ...task.crossings,
  };
}
