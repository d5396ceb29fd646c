/** Gathers the small writes of a draft into chunks. The first is kept back, since a file's head is known last. */
import { xxh3 } from '../kernel/checksum';
import { giveBack } from './memory';
import type { FileInfo, StoredFile } from './store';

const NOTHING = Buffer.alloc(0);

/** One chunk's share of a file's fingerprint, which is the XOR of these. */
function termOf(bytes: Uint8Array, chunk: number): bigint {
  const hash = xxh3(bytes);
  return chunk === 0 ? hash : xxh3(Buffer.from(`${chunk} ${hash}`));
}

export interface SpoolOptions {
  /** The size of each chunk by its number, from 0. The first must have room for the head. */
  chunkSize(chunk: number): number;
  readonly headSize: number;
  /** Whether to fill a second buffer while the first is being stored. */
  readonly overlaps: boolean;
  store(bytes: Uint8Array, position: number, chunk: number): Promise<void>;
  allocate?(size: number): Buffer;
}

export class Spool {
  private buffer: Buffer;
  private spare?: Buffer;
  private first?: Buffer;
  private filled: number;
  private position = 0;
  private chunk = 0;
  private fingerprint = 0n;
  private storing: Promise<void> = Promise.resolve();

  constructor(private readonly options: SpoolOptions) {
    this.buffer = this.allocate(options.chunkSize(0));
    this.filled = options.headSize;
  }

  /** Whether all that has been written is still in one chunk. */
  get isSingle(): boolean {
    return this.chunk === 0;
  }

  write(bytes: Uint8Array): Promise<void> | undefined {
    const room = this.buffer.length - this.filled;
    this.buffer.set(bytes.length > room ? bytes.subarray(0, room) : bytes, this.filled);
    this.filled += Math.min(room, bytes.length);
    return bytes.length > room ? this.next().then(() => this.write(bytes.subarray(room))) : undefined;
  }

  /** The contents of a file that `isSingle`. */
  whole(head?: Uint8Array): Uint8Array {
    if (head) this.buffer.set(head);
    const bytes = this.buffer.subarray(0, this.filled);
    this.fingerprint = termOf(bytes, 0);
    return bytes;
  }

  async finish(head?: Uint8Array): Promise<void> {
    if (head) (this.first ?? this.buffer).set(head);
    await this.storing;
    await this.store(this.buffer.subarray(0, this.filled), this.position, this.chunk);
    if (this.first) await this.store(this.first, 0, 0);
  }

  /** Whether a file has the bytes that were written. */
  async equals(file: StoredFile, info: FileInfo): Promise<boolean> {
    if (!info.isRegular || info.size !== this.position + this.filled) return false;
    let fingerprint = 0n;
    for (let chunk = 0, position = 0; chunk <= this.chunk; chunk++) {
      const bytes = Buffer.allocUnsafe(Math.min(this.options.chunkSize(chunk), info.size - position));
      if (bytes.length > 0) await file.read(info, [{ position, into: bytes }]);
      fingerprint ^= termOf(bytes, chunk);
      position += bytes.length;
    }
    return fingerprint === this.fingerprint;
  }

  /** Resolves once nothing is being stored, whatever came of it. */
  async settle(): Promise<void> {
    await this.storing.catch(() => undefined);
  }

  /** Lets others use its memory, once all has been stored. Only `equals` works afterwards. */
  release(): void {
    for (const buffer of new Set([this.buffer, this.spare, this.first])) giveBack(buffer);
    this.buffer = NOTHING;
    this.spare = this.first = undefined;
  }

  private allocate(size: number): Buffer {
    return this.options.allocate?.(size) ?? Buffer.allocUnsafe(size);
  }

  private store(bytes: Uint8Array, position: number, chunk: number): Promise<void> {
    this.fingerprint ^= termOf(bytes, chunk);
    return this.options.store(bytes, position, chunk);
  }

  private async next(): Promise<void> {
    const { chunkSize, headSize, overlaps } = this.options;
    const full = this.buffer;
    await this.storing;
    let free = this.spare;
    if (this.chunk === 0 && headSize > 0) this.first = full;
    else {
      this.storing = this.store(full, this.position, this.chunk);
      // The failure is reported by whatever waits for it next.
      this.storing.catch(() => undefined);
      if (overlaps) this.spare = full;
      else await this.storing.then(() => (free = full));
    }
    this.position += full.length;
    const size = chunkSize(++this.chunk);
    this.buffer = free?.length === size ? free : this.allocate(size);
    this.filled = 0;
  }
}
