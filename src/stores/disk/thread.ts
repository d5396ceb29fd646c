/** The event loop's side of one thread that runs operations on disks. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { ignoring } from '../system';
import {
  ABANDONED,
  Board,
  BUSY,
  CLAIMED,
  CLOSED,
  copyBytes,
  LOCKED_OUT,
  type Order,
  REPLIED,
  type Reply,
  THREAD_ID,
} from './board';
import type { Task } from './task';

/** A thread cannot load TypeScript, so this leads to the built file from the sources too. */
const MAIN = join(__dirname, '../../../dist/stores/disk/thread-main.js');

export interface ThreadEvents {
  /** It has started, or has ended a batch, of which it did not begin these. */
  free(thread: Thread, left: Task[]): void;
  ended(thread: Thread, left: Task[], error: unknown): void;
}

export class Thread {
  isReady = false;
  isBusy = false;
  /** Whether it was at one operation at two looks in a row, during this batch. */
  isStalled = false;
  /** When it was first seen at its operation, or when it last became free. */
  since = 0;
  private readonly board = new Board();
  private readonly worker: Worker;
  private batch: Task[] = [];
  private starts: number[] = [];
  private answered = 0;
  private replied = 0;
  private claimedBefore = 0;

  constructor(events: ThreadEvents) {
    this.worker = new Worker(MAIN, {
      workerData: this.board.memory,
      execArgv: [],
      // A draft is opened by one thread and closed by another.
      trackUnmanagedFds: false,
      resourceLimits: { maxYoungGenerationSizeMb: 2, codeRangeSizeMb: 16, stackSizeMb: 1 },
    });
    let failure: unknown;
    this.worker.on('message', (last: string) => {
      const left = this.finish(last);
      this.isReady = true;
      events.free(this, left);
    });
    this.worker.on('error', (error) => (failure = error));
    this.worker.on('exit', () => {
      const left = this.takeBack();
      this.current?.fail(failure);
      events.ended(this, left, failure);
    });
    this.worker.unref();
  }

  /** The operation that it is at, as far as is known. */
  get current(): Task | undefined {
    return this.batch[this.answered];
  }

  /** Whether it has operations that another thread could take. */
  get hasMore(): boolean {
    return this.batch.length > this.answered + 1;
  }

  get isLockedOut(): boolean {
    return Atomics.load(this.board.words, LOCKED_OUT) === 1;
  }

  /** Whether it is waiting for its disk, and not for a processor. Only Linux can tell the two apart. */
  get isAsleep(): boolean {
    const stat = (): string => readFileSync(`/proc/self/task/${this.board.words[THREAD_ID]}/stat`, 'latin1');
    return this.isStalled && !/\) R [^)]*$/.test(ignoring(stat) ?? '');
  }

  send(batch: Task[], now: number): void {
    const { words, room } = this.board;
    let end = 0;
    this.starts = [];
    const orders = batch.map(({ request: { operation, name, input, bytes }, sizes, size }): Order => {
      const start = end;
      this.starts.push(start);
      for (const piece of bytes ?? []) copyBytes(piece, room.subarray(end, (end += piece.length)));
      end = start + size;
      return [operation, name, input, start, sizes];
    });
    this.batch = batch;
    this.answered = this.replied = this.claimedBefore = 0;
    this.isBusy = true;
    this.isStalled = false;
    this.since = now;
    words.fill(0, 0, THREAD_ID);
    Atomics.store(words, BUSY, 1);
    this.worker.postMessage(JSON.stringify(orders));
  }

  /** Whether it has just been found to stall. */
  look(now: number): boolean {
    const claimed = Atomics.load(this.board.words, CLAIMED);
    if (this.isStalled || claimed === 0) return false;
    if (claimed === this.claimedBefore) return (this.isStalled = Atomics.load(this.board.words, BUSY) === 1);
    [this.claimedBefore, this.since] = [claimed, now];
    return false;
  }

  /** Passes on the replies that there are, and returns the operations that it has not begun. */
  takeBack(): Task[] {
    const left = this.batch.splice(Atomics.exchange(this.board.words, CLAIMED, CLOSED));
    this.collect('');
    return left;
  }

  /** Passes on the replies that are on the board, and then this one. */
  collect(last: string): void {
    const { words, replies, room } = this.board;
    const end = Atomics.load(words, REPLIED);
    const text = end > this.replied ? replies.toString('utf8', this.replied, end) + last : last;
    this.replied = end;
    if (text === '') return;
    for (const reply of JSON.parse(`[${last ? text : text.slice(0, -1)}]`) as Reply[]) {
      this.batch[this.answered].answer(reply, room, this.starts[this.answered++]);
    }
  }

  /** Keeps it from beginning to change a name. */
  abandon(): void {
    Atomics.store(this.board.words, ABANDONED, 1);
  }

  /** Blocks the caller. False if the thread is still in a system call after this long. */
  halt(ms: number): boolean {
    const { words } = this.board;
    this.abandon();
    return Atomics.exchange(words, CLAIMED, CLOSED) === 0 || Atomics.wait(words, BUSY, 1, ms) !== 'timed-out';
  }

  retire(): void {
    void this.worker.terminate();
  }

  private finish(last: string): Task[] {
    this.collect(last);
    const left = this.batch.slice(this.answered);
    this.batch = [];
    this.answered = 0;
    this.isBusy = false;
    return left;
  }
}
