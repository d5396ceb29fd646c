/**
 * The memory that a disk's thread shares with the event loop. The thread claims the operations of a batch one by one,
 * and notes each reply here. So when one hangs, the event loop can still have the replies before it, and take back the
 * operations after it.
 */
import type { Status } from '../../errors';
import type { FailureKind } from '../store';
import type { Name, Notes } from './job';
import type { Operation } from './operations';

/** The most bytes that the operations of one batch read and write. */
export const ROOM_BYTES = 2 << 20;
const REPLY_BYTES = 128 << 10;
const WORD_BYTES = 64;

/** How many operations have been claimed. The event loop takes the rest back by making it `CLOSED`. */
export const CLAIMED = 0;
/** Where the replies end. */
export const REPLIED = 1;
/** 1 once nobody waits for the operation that is running. */
export const ABANDONED = 2;
/** 1 while it waits for another writer. */
export const LOCKED_OUT = 3;
/** 1 from when a batch is sent until the thread has done with it. */
export const BUSY = 4;

/** Its number in Linux's /proc. The words before this one are cleared for each batch. */
export const THREAD_ID = 5;

export const CLOSED = 1 << 30;

export class Board {
  readonly words: Int32Array;
  /** Each in JSON, with a comma after it. The last of a batch comes as a message instead, and may be of any size. */
  readonly replies: Buffer;
  readonly room: Uint8Array;

  constructor(readonly memory = new SharedArrayBuffer(WORD_BYTES + REPLY_BYTES + ROOM_BYTES)) {
    this.words = new Int32Array(memory, 0, WORD_BYTES / 4);
    this.replies = Buffer.from(memory, WORD_BYTES, REPLY_BYTES);
    this.room = new Uint8Array(memory, WORD_BYTES + REPLY_BYTES);
  }
}

/** The operation's memory is pieces of these sizes, which lie one after another in the room. */
export type Order = [
  operation: Operation,
  name: Name,
  input: unknown,
  start: number,
  sizes: readonly number[],
];

export interface Failure {
  readonly message: string;
  readonly status?: Status;
  readonly reason?: string;
  readonly metadata?: Record<string, string>;
  readonly kind?: FailureKind;
}

export interface Reply extends Notes {
  value?: unknown;
  failure?: Failure;
}

/** `set` copies shared memory a word or even a byte at a time, while `fill` is a memcpy. */
export function copyBytes(from: Uint8Array, into: Uint8Array): void {
  if (from.length < 256) into.set(from);
  else Buffer.prototype.fill.call(into, from, 0, from.length);
}
