/** A thread that runs operations on disks, batch after batch. */
import { readlinkSync } from 'node:fs';
import { basename } from 'node:path';
import { parentPort, workerData } from 'node:worker_threads';
import { LrcdError } from '../../errors';
import { isFailure } from '../store';
import { fromSystemError, ignoring } from '../system';
import {
  ABANDONED,
  Board,
  BUSY,
  CLAIMED,
  LOCKED_OUT,
  type Order,
  REPLIED,
  type Reply,
  THREAD_ID,
} from './board';
import type { Job } from './job';
import { LOOKS, OPERATIONS } from './operations';

const { words, replies, room } = new Board(workerData as SharedArrayBuffer);

// A missing file is an exception to most of Node's calls, and its stack would be most of the cost.
Error.stackTraceLimit = 0;

words[THREAD_ID] = Number(basename(ignoring(() => readlinkSync('/proc/thread-self')) ?? ''));

const isAbandoned = (): boolean => Atomics.load(words, ABANDONED) === 1;
const setLockedOut = (isLockedOut: boolean): void =>
  void Atomics.store(words, LOCKED_OUT, Number(isLockedOut));

function perform([operation, name, input, start, sizes]: Order): Reply {
  const reply: Reply = {};
  const memory = sizes.map((size) => room.subarray(start, (start += size)));
  const job: Job = { name, memory, notes: reply, isAbandoned, setLockedOut };
  try {
    reply.value = (OPERATIONS[operation] as (job: Job, input: unknown) => unknown)(job, input);
  } catch (thrown) {
    const error = fromSystemError(thrown, name.location, !LOOKS.includes(operation)) as Error;
    const { status, reason, metadata } = error instanceof LrcdError ? error : ({} as Partial<LrcdError>);
    reply.failure = {
      message: error.message,
      status,
      reason,
      metadata,
      kind: isFailure(error) ? error.kind : undefined,
    };
  }
  return reply;
}

/** Returns the last reply, unless that is on the board. */
function performAll(orders: Order[]): string {
  for (let index, end = 0; (index = Atomics.add(words, CLAIMED, 1)) < orders.length;) {
    const reply = JSON.stringify(perform(orders[index]));
    if (index === orders.length - 1 || end + 3 * reply.length >= replies.length) return reply;
    end += replies.write(`${reply},`, end);
    Atomics.store(words, REPLIED, end);
  }
  return '';
}

parentPort!.on('message', (batch: string) => {
  const last = performAll(JSON.parse(batch) as Order[]);
  Atomics.store(words, BUSY, 0);
  Atomics.notify(words, BUSY);
  parentPort!.postMessage(last);
});
parentPort!.postMessage('');
