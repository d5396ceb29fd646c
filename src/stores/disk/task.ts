/** An operation on a disk, from when it is asked for until its thread answers. */
import { LrcdError } from '../../errors';
import { StoreError } from '../store';
import { systemCode } from '../system';
import type { Failure, Reply } from './board';
import type { Name, Notes } from './job';
import type { Input, Operation } from './operations';

export interface Request<O extends Operation = Operation> {
  readonly operation: O;
  readonly name: Name;
  readonly input: Input<O>;
  /** The place that it was found through, all of which is taken to be on one disk. */
  readonly disk?: string;
  /** The same for the operations of one call. */
  readonly call: object;
  /** Its memory is either these bytes, or room of these sizes. */
  readonly bytes?: readonly Uint8Array[];
  readonly sizes?: readonly number[];
  /** How long its disk may go without an answer. */
  readonly timeoutMs: number;
  readonly signal?: AbortSignal;
  /** Set if it is to be run even when nobody waits for it any more. */
  readonly isKept?: boolean;
  /** Given the room, if it succeeds and is still waited for. That is valid only during the call. */
  take?(memory: Uint8Array[], value: unknown): void;
  /** Called once, when no thread is or will be at it. That is after its promise has settled if it was given up on. */
  ended?(notes: Notes): void;
}

function errorOf({ message, status, reason, metadata, kind }: Failure): Error {
  if (!status) return new Error(message);
  if (!kind) return new LrcdError(status, reason!, message, metadata);
  const { location } = metadata!;
  return new StoreError(kind, reason!, location, message.slice(`${location}: `.length), status);
}

export class Task {
  readonly sizes: readonly number[];
  readonly size: number;
  isWanted = true;

  /** @param at When it was asked for. */
  constructor(
    readonly request: Request,
    readonly at: number,
    readonly turn: number,
    private readonly resolve: (value: unknown) => void,
    private readonly reject: (error: unknown) => void,
  ) {
    this.sizes = request.sizes ?? request.bytes?.map(({ length }) => length) ?? [];
    this.size = this.sizes.reduce((sum, size) => sum + size, 0);
  }

  answer(reply: Reply, room: Uint8Array, start: number): void {
    const { request } = this;
    try {
      request.ended?.(reply);
      if (!this.isWanted) return;
      if (reply.failure) throw errorOf(reply.failure);
      request.take?.(
        this.sizes.map((size) => room.subarray(start, (start += size))),
        reply.value,
      );
      this.isWanted = false;
      this.resolve(reply.value);
    } catch (error) {
      this.giveUp(error);
    }
  }

  /** A thread may still be at it. */
  giveUp(error: unknown): void {
    this.isWanted = false;
    this.reject(error);
  }

  /** Its thread has ended, or none could be started. */
  fail(error: unknown): void {
    const why = systemCode(error) ?? (error as NodeJS.ErrnoException | undefined)?.code ?? 'no reason given';
    const cause = `the thread for its disk has failed (${why})`;
    this.request.ended?.({});
    this.giveUp(new StoreError('other', 'EIO', this.request.name.location, cause));
  }
}
