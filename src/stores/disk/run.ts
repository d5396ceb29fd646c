/**
 * Runs operations on disks, in threads of its own. All that are asked for in one turn go to one thread, so fast ones
 * cost one hop. When that stalls, the rest are taken back and spread over others, so slow ones run side by side.
 */
import { readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { StoreError, timedOut } from '../store';
import { ignoring } from '../system';
import { ROOM_BYTES } from './board';
import { Crowding } from './crowding';
import { exitDespiteHangs } from './exit';
import type { Operation, Output } from './operations';
import { type Request, Task } from './task';
import { Thread, type ThreadEvents } from './thread';

/** Each takes about 9 MB. Those that hang are replaced, up to the second limit. */
const MOST_AT_WORK = 18;
const MOST_THREADS = 40;
const HUNG_MS = 250;
/** Starting a thread costs more than this, so one is started for each such time that operations have had to wait. */
const WAIT_FOR_A_THREAD_MS = 20;
const IDLE_MS = 30_000;
const MOST_IN_A_BATCH = 256;
const QUICK_TICK_MS = 1;
const SLOW_TICK_MS = 25;
const LOCK_TIMEOUT_MS = 60_000;
const EXIT_WAIT_MS = 500;

let openFiles: number | undefined;

export function mostOpenFiles(): number {
  const limits = (): string => ignoring(() => readFileSync('/proc/self/limits', 'utf8')) ?? '';
  return (openFiles ??= Number(/open files +(\d+)/.exec(limits())?.[1] ?? 1024));
}

class Pool implements ThreadEvents {
  private threads: Thread[] = [];
  private queue: Task[] = [];
  /** How many operations go to a thread at once. It is 1 after a stall, and grows while there are none. */
  private width = MOST_IN_A_BATCH;
  private isDispatchDue = false;
  /** Whether an operation is waiting for a thread, and not for its disk. */
  private isStarved = false;
  private starvedMs = 0;
  private starvedAt = 0;
  /** It runs while an operation is waited for, and is all that keeps the process alive. */
  private timer?: NodeJS.Timeout;
  private tickMs = 0;
  private tickedAt = 0;
  private expiredAt = 0;
  private idleTimer?: NodeJS.Timeout;
  /** In milliseconds. It leaves out any time for which the whole process was stopped, which is no fault of a disk. */
  now = 0;
  turn = 0;

  constructor() {
    exitDespiteHangs(() => {
      const deadline = performance.now() + EXIT_WAIT_MS;
      return this.threads.every((thread) => thread.halt(Math.max(0, deadline - performance.now())));
    });
  }

  add(task: Task): void {
    this.queue.push(task);
    this.dispatchSoon();
  }

  warm(): void {
    if (this.threads.length === 0) this.start();
  }

  free(thread: Thread, left: Task[]): void {
    if (!thread.isStalled) this.width = Math.min(MOST_IN_A_BATCH, 4 * this.width);
    thread.since = performance.now();
    if (left.length > 0) this.queue = left.concat(this.queue);
    if (this.queue.length > 0) this.dispatchSoon();
    else if (this.tickMs === SLOW_TICK_MS && !this.isWaitedFor()) this.tickEvery(0);
  }

  ended(thread: Thread | undefined, left: Task[], error: unknown): void {
    this.threads = this.threads.filter((other) => other !== thread);
    this.queue = left.concat(this.queue);
    if (!thread?.isReady) {
      this.starvedMs = -1000;
      if (this.threads.length === 0) for (const task of this.queue.splice(0)) task.fail(error);
    }
    if (this.queue.length > 0) this.dispatchSoon();
  }

  private dispatchSoon(): void {
    if (this.isDispatchDue) return;
    this.isDispatchDue = true;
    // A tick that a microtask asks for comes after all the microtasks of the turn.
    void Promise.resolve().then(() => process.nextTick(this.dispatch));
  }

  private readonly dispatch = (): void => {
    this.isDispatchDue = this.isStarved = false;
    this.turn++;
    if (this.queue.length === 0) return;
    this.warm();
    const crowding = this.crowding();
    const idle = this.threads.filter(({ isReady, isBusy }) => isReady && !isBusy);
    const left: Task[] = [];
    let batch: Task[] = [];
    let size = 0;
    const send = (): void => {
      idle.shift()!.send(batch, this.now);
      if (this.width === 1) crowding.add(batch[0], this.now);
      [batch, size] = [[], 0];
    };
    for (const task of this.queue) {
      if (size + task.size > ROOM_BYTES) send();
      if (this.isStarved || crowding.heldSince(task) !== undefined) left.push(task);
      else if (idle.length === 0) this.isStarved = left.push(task) > 0;
      else if (this.isStillDue(task)) {
        size += task.size;
        if (batch.push(task) >= this.width) send();
      }
    }
    if (batch.length > 0) send();
    this.queue = left;
    if (this.isStarved || this.threads.some(({ isBusy, isStalled }) => isBusy && !isStalled)) {
      this.tickEvery(QUICK_TICK_MS);
    } else if (!this.timer && this.isWaitedFor()) this.tickEvery(SLOW_TICK_MS);
  };

  /** Drops a task that has not begun, if it is no longer wanted. */
  private isStillDue(task: Task): boolean {
    const { signal, isKept } = task.request;
    if (signal?.aborted) task.giveUp(signal.reason);
    if (task.isWanted || isKept) return true;
    task.request.ended?.({});
    return false;
  }

  private crowding(): Crowding {
    const waiting = this.threads.filter((thread) => thread.current && (thread.isStalled || !thread.hasMore));
    return new Crowding(
      waiting.map((thread) => ({ task: thread.current!, since: thread.since, isHung: this.isHung(thread) })),
    );
  }

  private isHung({ isBusy, isStalled, since }: Thread): boolean {
    return isBusy && isStalled && this.now - since >= HUNG_MS;
  }

  private isWaitedFor(): boolean {
    return (
      this.queue.some(({ isWanted }) => isWanted) ||
      this.threads.some(({ current, hasMore }) => hasMore || current?.isWanted)
    );
  }

  /** @param ms 0 to stop. */
  private tickEvery(ms: number): void {
    if (ms === this.tickMs) return;
    if (!this.timer) this.tickedAt = performance.now();
    clearInterval(this.timer);
    this.timer = ms > 0 ? setInterval(this.tick, ms) : undefined;
    this.tickMs = ms;
  }

  private readonly tick = (): void => {
    const elapsed = Math.min(1000, -this.tickedAt + (this.tickedAt = performance.now()));
    this.now += elapsed;
    for (const thread of this.threads) {
      if (thread.isBusy && thread.look(this.now)) {
        this.width = 1;
        this.queue = thread.takeBack().concat(this.queue);
        this.dispatchSoon();
      } else if (thread.isBusy && thread.isStalled) thread.collect('');
    }
    if (this.now - this.expiredAt >= SLOW_TICK_MS) this.expire();
    if (this.isStarved) this.grow(Math.min(elapsed, this.tickMs + 1));
    const isWatching = this.threads.some(({ isBusy, isStalled }) => isBusy && !isStalled);
    const isQuick = isWatching || this.isDispatchDue || (this.isStarved && this.canGrow());
    this.tickEvery(!this.isWaitedFor() ? 0 : isQuick ? QUICK_TICK_MS : SLOW_TICK_MS);
  };

  /** Gives up on what has been cancelled, or has had no answer for too long. */
  private expire(): void {
    this.expiredAt = this.now;
    const check = (task: Task, since: number): void => {
      const { signal, timeoutMs, name } = task.request;
      if (signal?.aborted) task.giveUp(signal.reason);
      else if (this.now - since > timeoutMs) task.giveUp(timedOut(name.location, timeoutMs));
    };
    let lastBegun = 0;
    for (const thread of this.threads) {
      const { current: task, isBusy, isStalled, since } = thread;
      lastBegun = Math.max(lastBegun, isBusy ? since : thread.isReady ? this.now : 0);
      if (!task?.isWanted || !isStalled) continue;
      if (this.now - since > LOCK_TIMEOUT_MS && thread.isLockedOut) {
        const cause = `another writer has held its folder for ${LOCK_TIMEOUT_MS / 1000} s`;
        task.giveUp(new StoreError('timeout', 'LOCKED', task.request.name.location, cause));
      } else check(task, since);
      if (!task.isWanted) thread.abandon();
    }
    if (this.queue.length === 0) return;
    const crowding = this.crowding();
    this.queue = this.queue.filter((task) => {
      if (task.isWanted) check(task, Math.max(task.at, crowding.heldSince(task) ?? lastBegun));
      return this.isStillDue(task);
    });
  }

  private canGrow(): boolean {
    const { threads } = this;
    return (
      // A thread takes four descriptors.
      threads.length < Math.min(MOST_THREADS, mostOpenFiles() >> 4) &&
      threads.filter((thread) => !this.isHung(thread)).length < MOST_AT_WORK
    );
  }

  private grow(elapsed: number): void {
    const ready = this.threads.filter(({ isReady }) => isReady);
    const cores = availableParallelism();
    if (ready.length === 0 || !this.canGrow()) return;
    if (this.tickedAt - this.starvedAt > 1000) this.starvedMs = 0;
    this.starvedAt = this.tickedAt;
    this.starvedMs += elapsed;
    const starting = this.threads.length - ready.length;
    if (this.starvedMs < WAIT_FOR_A_THREAD_MS || starting >= Math.min(cores, this.queue.length)) return;
    this.starvedMs = 0;
    // Threads that are only busy gain nothing from more than there are cores.
    const awake = ready.filter(({ isAsleep }) => !isAsleep).length;
    if (awake === 0 || awake + starting < Math.min(cores, 4)) this.start();
  }

  private start(): void {
    try {
      this.threads.push(new Thread(this));
    } catch (error) {
      this.ended(undefined, [], error);
    }
    if (this.threads.length > 1) this.idleTimer ??= setInterval(this.retire, IDLE_MS / 2).unref();
  }

  /** The first free threads are always the ones that are used, so the others fall idle. One stays. */
  private readonly retire = (): void => {
    const idle = this.threads.filter(({ isReady, isBusy }) => isReady && !isBusy).slice(1);
    const spare = idle.filter(({ since }) => performance.now() - since > IDLE_MS);
    this.threads = this.threads.filter((thread) => !spare.includes(thread));
    for (const thread of spare) thread.retire();
    if (this.threads.length > 1) return;
    clearInterval(this.idleTimer);
    this.idleTimer = undefined;
  };
}

let pool: Pool | undefined;

/** Starts the first thread, for a program that is about to use a disk and has other things to load meanwhile. */
export function warmUp(): void {
  (pool ??= new Pool()).warm();
}

/** The request's memory must fit into `ROOM_BYTES`. */
export function run<O extends Operation>(request: Request<O>): Promise<Output<O>> {
  return new Promise((resolve, reject) => {
    pool ??= new Pool();
    pool.add(new Task(request, pool.now, pool.turn, resolve as (value: unknown) => void, reject));
  });
}
