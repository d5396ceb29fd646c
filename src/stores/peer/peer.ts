/** Another machine. What one task asks of it in one turn of the event loop travels in one call. */
import { LrcdError, type Status } from '../../errors';
import type { StoreAnswer, StoreChange, StoreQuery } from '../../gen/lrcd/v1/store';
import { xxh3 } from '../../kernel/checksum';
import { type FailureKind, READ_TIMEOUT_MS, type Store, StoreError, timedOut, type Traffic } from '../store';
import { Connection, type Endpoint, type Link, LinkError } from './link';

/** In one request. */
export const MOST_OPERATIONS = 1024;
export const MOST_ANSWER_BYTES = 64 << 20;
/** Requests are kept smaller than a peer allows, so that several share its memory. */
const USUAL_ANSWER_BYTES = 16 << 20;
/** A change waits for a sync, and cannot be taken back. */
export const CHANGE_TIMEOUT_MS = 120_000;

/** Who asks, and about what. */
export interface Asker {
  readonly store: Store & { readonly isInOtherZone: boolean };
  readonly location: string;
  readonly traffic: Traffic;
}

interface Pending {
  readonly operation: StoreQuery | StoreChange;
  readonly asker: Asker;
  resolve(answer: StoreAnswer): void;
  reject(error: unknown): void;
}

interface Batch {
  readonly operations: Pending[];
  bytes: number;
}

export function digestOf(data: Uint8Array): Buffer {
  const digest = Buffer.allocUnsafe(8);
  digest.writeBigUInt64BE(xxh3(data));
  return digest;
}

/** The shares of this very server, which it uses without the network, under whatever address they are named. */
const own = new Map<string, Link>();
const peers = new Map<string, Peer>();

/** Returns the function that takes the offer back. */
export function offerLocally(machine: string, link: Link): () => void {
  own.set(machine, link);
  return () => own.delete(machine);
}

export class Peer {
  /** What it called itself in its last answer. */
  machine?: string;
  private readonly connection: Connection;
  private readonly batches = { query: new Map<AbortSignal, Batch>(), change: new Map<AbortSignal, Batch>() };
  private readonly never = new AbortController().signal;

  private constructor(endpoint: Endpoint) {
    this.connection = new Connection(endpoint);
  }

  static at(endpoint: Endpoint): Peer {
    const key = JSON.stringify(endpoint);
    if (!peers.has(key)) peers.set(key, new Peer(endpoint));
    return peers.get(key)!;
  }

  get isHere(): boolean {
    return own.has(this.machine ?? '');
  }

  get link(): Link {
    return own.get(this.machine ?? '') ?? this.connection.link;
  }

  /** Asks which machine it is. */
  async greet(signal: AbortSignal): Promise<string | undefined> {
    for await (const { machine } of this.link('query', [{ operations: [] }], signal)) this.machine = machine;
    return this.machine;
  }

  /** @param bytes The most that the answer holds. */
  query(operation: StoreQuery, asker: Asker, bytes = 0): Promise<StoreAnswer> {
    return this.enqueue('query', operation, asker, bytes);
  }

  change(operation: StoreChange, asker: Asker): Promise<StoreAnswer> {
    return this.enqueue('change', operation, asker, 0);
  }

  /** Counts bytes that went to it or came from it. */
  carried({ store, traffic }: Asker, bytes: number): void {
    if (!this.isHere && bytes > 0) traffic.crossed?.(bytes, store.isInOtherZone);
  }

  /** The answer, unless it is a failure or was damaged on the way. */
  accept(answer: StoreAnswer, asker: Asker): StoreAnswer {
    const { machine, failure, warnings, data, digest } = answer;
    const { location, traffic } = asker;
    this.machine = machine;
    for (const warning of warnings) traffic.warn(`${location}: ${warning}`);
    this.carried(asker, data.length);
    if (failure) {
      const { kind, reason, cause } = failure;
      const status = failure.status as Status;
      if (kind) {
        throw this.failure(new StoreError(kind as FailureKind, reason, location, cause, status), asker);
      }
      throw new LrcdError(status, reason, `${location}: ${cause}`, { location });
    }
    if (data.length === 0 || this.isHere || digestOf(data).equals(digest)) return answer;
    throw this.failure(new LinkError(false, "the peer's answer was damaged on the way"), asker);
  }

  /** Words the failure of a call, and counts it. */
  failure(thrown: unknown, { store, location, traffic }: Asker): unknown {
    const error =
      thrown instanceof LinkError
        ? new StoreError(
            thrown.isDenied ? 'denied' : 'other',
            thrown.isDenied ? 'STORE_DENIED' : 'STORE_FAILED',
            location,
            thrown.message,
          )
        : thrown;
    if (error instanceof StoreError) traffic.failed(store, error);
    return error;
  }

  /** For a call that has had no answer for this long. */
  silence(asker: Asker, ms: number): unknown {
    this.connection.reset();
    return this.failure(timedOut(asker.location, ms), asker);
  }

  private enqueue(
    method: 'query' | 'change',
    operation: Pending['operation'],
    asker: Asker,
    bytes: number,
  ): Promise<StoreAnswer> {
    const [batches, signal] = [this.batches[method], method === 'query' ? asker.traffic.signal : this.never];
    let batch = batches.get(signal);
    if (!batch || batch.operations.length === MOST_OPERATIONS || batch.bytes + bytes > USUAL_ANSWER_BYTES) {
      const fresh = (batch = { operations: [], bytes: 0 });
      batches.set(signal, fresh);
      setImmediate(() => {
        if (batches.get(signal) === fresh) batches.delete(signal);
        void this.send(method, fresh.operations, signal);
      });
    }
    batch.bytes += bytes;
    return new Promise((resolve, reject) => batch.operations.push({ operation, asker, resolve, reject }));
  }

  private async send(
    method: 'query' | 'change',
    batch: readonly Pending[],
    signal: AbortSignal,
  ): Promise<void> {
    const open = new Set(batch);
    const ms = method === 'query' ? READ_TIMEOUT_MS : CHANGE_TIMEOUT_MS;
    const ending = new AbortController();
    const failAll = (errorFor: (asker: Asker) => unknown): void => {
      for (const { asker, reject } of open) reject(errorFor(asker));
      open.clear();
      ending.abort();
    };
    const cancel = (): void => failAll(() => signal.reason);
    const timer = setTimeout(() => failAll((asker) => this.silence(asker, ms)), ms);
    if (method === 'query') signal.addEventListener('abort', cancel);
    try {
      signal.throwIfAborted();
      const request = { operations: batch.map(({ operation }) => operation) } as never;
      for await (const answer of this.link(method, [request], ending.signal)) {
        const pending = batch[answer.operation];
        if (!open.delete(pending)) continue;
        timer.refresh();
        try {
          pending.resolve(this.accept(answer, pending.asker));
        } catch (error) {
          pending.reject(error);
        }
      }
      if (open.size > 0) throw new LinkError(false, 'the peer left an operation unanswered');
    } catch (error) {
      failAll((asker) => this.failure(error, asker));
    } finally {
      clearTimeout(timer);
      signal.removeEventListener('abort', cancel);
    }
  }
}
