/** The SHA-256 of an object. It costs more than the coding, so that of a large object is taken by another thread. */
import { createHash } from 'node:crypto';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { MessageChannel, type MessagePort, Worker } from 'node:worker_threads';
import type { Task } from '../sites/task';

/** A smaller object is hashed in about the time that a thread takes to start. */
const ASIDE_FROM_BYTES = 64 << 20;
const CHUNK_BYTES = 4 << 20;

export interface ObjectHash {
  /** The bytes may change once it has returned, or once its promise has settled. */
  update(bytes: Uint8Array): Promise<void> | void;
  /** In hexadecimal. */
  digest(): Promise<string>;
}

/** One thread serves every hash of the process. */
let thread: Worker | undefined;

function connect(): MessagePort {
  if (!thread) {
    thread = new Worker(join(__dirname, 'hash-thread.js'));
    // Its end closes the ports, which is how the hashes learn of it.
    thread.on('error', () => undefined).on('exit', () => (thread = undefined));
    thread.unref();
  }
  const { port1, port2 } = new MessageChannel();
  thread.postMessage(port2, [port2]);
  return port1;
}

/** One chunk is filled while the thread hashes the other. */
class HashAside implements ObjectHash {
  private readonly port = connect();
  private chunk = new Uint8Array(CHUNK_BYTES);
  private filled = 0;
  /** The thread's answer to the last message, or undefined once the port has closed. */
  private answer: Promise<unknown> = Promise.resolve(new Uint8Array(CHUNK_BYTES));
  private onAnswer?: (answer?: unknown) => void;
  private isClosed = false;

  constructor(private readonly signal: AbortSignal) {
    const close = (): void => this.port.close();
    signal.addEventListener('abort', close);
    this.port.on('message', (answer) => {
      this.port.unref();
      this.onAnswer?.(answer);
    });
    this.port.on('close', () => {
      signal.removeEventListener('abort', close);
      this.isClosed = true;
      this.onAnswer?.();
    });
    this.port.unref();
  }

  update(bytes: Uint8Array): Promise<void> | void {
    const part = bytes.subarray(0, CHUNK_BYTES - this.filled);
    this.chunk.set(part, this.filled);
    this.filled += part.length;
    if (part.length < bytes.length) return this.flush().then(() => this.update(bytes.subarray(part.length)));
  }

  async digest(): Promise<string> {
    await this.flush();
    await this.answered();
    this.ask(null);
    return this.answered<string>().finally(() => this.port.close());
  }

  private async flush(): Promise<void> {
    const free = await this.answered<Uint8Array<ArrayBuffer>>();
    this.ask(this.chunk.subarray(0, this.filled));
    [this.chunk, this.filled] = [new Uint8Array(free.buffer), 0];
  }

  private ask(chunk: Uint8Array<ArrayBuffer> | null): void {
    this.answer = new Promise((resolve) => (this.isClosed ? resolve(undefined) : (this.onAnswer = resolve)));
    this.port.ref();
    this.port.postMessage(chunk, chunk ? [chunk.buffer] : []);
  }

  private async answered<T>(): Promise<T> {
    const answer = await this.answer;
    this.signal.throwIfAborted();
    if (answer === undefined) throw new Error('the thread that hashes objects has ended');
    return answer as T;
  }
}

/** @param length Of the object, if it is known. */
export function startHash(length: number | undefined, task: Task): ObjectHash {
  if (length !== undefined && length >= ASIDE_FROM_BYTES && availableParallelism() > 1) {
    task.claim('hashing', 2 * CHUNK_BYTES);
    return new HashAside(task.signal);
  }
  const hash = createHash('sha256');
  return { update: (bytes) => void hash.update(bytes), digest: async () => hash.digest('hex') };
}
