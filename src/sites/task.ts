/** One operation on stored objects: its limits, its cancellation, its progress and the bytes that it moves. */
import { setMaxListeners } from 'node:events';
import { setImmediate } from 'node:timers/promises';
import { LRUCache } from 'lru-cache';
import { Budget, type WorkLimits } from '../code/budget';
import { codeByteSize } from '../code/linear-code';
import type { CodecOf } from '../formats/format';
import { borrow, giveBack, MOST_LENT_BYTES } from '../stores/memory';
import type { Store, StoreError, Traffic } from '../stores/store';
import { type Allocate, allocateShards, type CallOptions } from '../stripe/call';
import { type Codec, createCodec } from '../stripe/codec';

/** Files that are cached in memory never make a task wait, so it gives way by itself this often. */
const TURN_MS = 20;
/** Making an error takes as long as reading several files. */
const ENDED: unknown = AbortSignal.abort().reason;

/** A code takes longer to build, and its repairs to plan, than a small object takes to store. */
const recentCodecs = new LRUCache<string, Codec>({
  maxSize: 8 << 20,
  sizeCalculation: ({ code }) => 4096 + codeByteSize(code),
  memoMethod: (name) => createCodec(name),
});

export interface Progress {
  /** @param total In bytes, if it is known. */
  start(label: string, total?: number): void;
  advance(bytes: number): void;
}

export interface TaskOptions extends Pick<CallOptions, 'signal' | 'reserve'> {
  /** They apply to building each code, and afresh to planning each stripe. */
  readonly limits?: Partial<WorkLimits>;
  readonly progress?: Progress;
  /** Awaited between stripes, to hold the work to a rate. */
  pace?(): Promise<unknown> | undefined;
  /** By default, codes are built in this thread. */
  readonly codecOf?: CodecOf;
  /** Told of the bytes that are moved and of each failure of a store. */
  readonly observer?: Pick<Traffic, 'moved' | 'failed' | 'crossed'>;
}

export class Task implements Traffic {
  readonly bytes = { read: 0, written: 0, betweenMachines: 0, betweenZones: 0 };
  /** For the caller to know, although the operation may succeed. */
  readonly warnings = new Set<string>();
  private readonly ending = new AbortController();
  private readonly codecs = new Map<string, Promise<Codec>>();
  private readonly claims = new Map<string, number>();
  private readonly cancelling: AbortSignal;
  private isShielded = false;
  private turnStart = performance.now();

  constructor(private readonly options: TaskOptions = {}) {
    this.cancelling = options.signal
      ? AbortSignal.any([options.signal, this.ending.signal])
      : this.ending.signal;
    setMaxListeners(0, this.cancelling, this.ending.signal);
  }

  get signal(): AbortSignal {
    return this.isShielded ? this.ending.signal : this.cancelling;
  }

  /** Runs work that the caller's signal does not stop, or with `isShielded` unset, a part of such work that it does. */
  async shielded<T>(work: () => Promise<T>, isShielded = true): Promise<T> {
    const before = this.isShielded;
    this.cancelling.throwIfAborted();
    this.isShielded = isShielded;
    try {
      const result = await work();
      if (!isShielded) this.cancelling.throwIfAborted();
      return result;
    } finally {
      this.isShielded = before;
    }
  }

  readonly codecOf: CodecOf = (name) => {
    const { limits } = this.options;
    const { codecOf = async () => (limits ? createCodec(name, limits) : recentCodecs.memo(name)) } =
      this.options;
    if (!this.codecs.has(name)) this.codecs.set(name, codecOf(name));
    return this.codecs.get(name)!;
  };

  /** For the work on one stripe. */
  call(): CallOptions {
    return { signal: this.signal, budget: new Budget(this.options.limits) };
  }

  /** Claims memory for a purpose. A later claim for the same purpose replaces this one. */
  claim(purpose: 'input' | 'reading' | 'writing' | 'blocks' | 'hashing' | 'sums', bytes: number): void {
    const held = this.claims.get(purpose) ?? 0;
    if (bytes <= held) return;
    this.options.reserve?.(bytes - held);
    this.claims.set(purpose, bytes);
  }

  start(label: string, total?: number): void {
    this.options.progress?.start(label, total);
  }

  /** Stops here if the task has been cancelled. */
  async advance(bytes: number): Promise<void> {
    this.options.progress?.advance(bytes);
    const pause = this.options.pace?.();
    if (pause) await pause;
    if (performance.now() - this.turnStart > TURN_MS) {
      await setImmediate();
      this.turnStart = performance.now();
    }
    this.signal.throwIfAborted();
  }

  /** Stops the reads that were left behind as too slow. */
  end(): void {
    this.ending.abort(ENDED);
  }

  moved(store: Store, direction: 'read' | 'written', bytes: number): void {
    this.bytes[direction] += bytes;
    this.options.observer?.moved(store, direction, bytes);
  }

  /** As replies give them. */
  get crossings(): { bytesBetweenMachines: number; bytesBetweenZones: number } {
    return { bytesBetweenMachines: this.bytes.betweenMachines, bytesBetweenZones: this.bytes.betweenZones };
  }

  crossed(bytes: number, isBetweenZones: boolean): void {
    this.bytes.betweenMachines += bytes;
    if (isBetweenZones) this.bytes.betweenZones += bytes;
    this.options.observer?.crossed?.(bytes, isBetweenZones);
  }

  warn(message: string): void {
    this.warnings.add(message);
  }

  failed(store: Store, error: StoreError): void {
    this.options.observer?.failed(store, error);
  }
}

/** The memory for the computed blocks of one stripe, which is used again for the next. */
export class Arena {
  private memory: Uint8Array = new Uint8Array(0);
  private used = 0;

  constructor(private readonly task: Task) {}

  readonly allocate: Allocate = (count, size) => {
    // The kernel is fastest on blocks that lie whole cache lines apart.
    const stride = 64 * Math.ceil(size / 64);
    const start = this.used;
    this.used += count * stride;
    if (this.used > this.memory.length) {
      this.task.claim('blocks', this.used);
      this.memory = this.used > MOST_LENT_BYTES ? allocateShards(1, this.used, {})[0] : borrow(this.used);
    }
    return Array.from({ length: count }, (_, i) =>
      this.memory.subarray(start + i * stride, start + i * stride + size),
    );
  };

  reset(): void {
    this.used = 0;
  }

  /** Lets others use its memory, so no block of it is valid any more. */
  release(): void {
    giveBack(this.memory);
    [this.memory, this.used] = [new Uint8Array(0), 0];
  }
}
