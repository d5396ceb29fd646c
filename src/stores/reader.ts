/** Reads a file piece by piece, in larger reads for as long as the pieces follow each other. */
import { borrow, giveBack } from './memory';
import { type FileInfo, isFailure, type Probe, type Span, type StoredFile } from './store';

const GROWTH = 4;
const NOTHING: Buffer = Buffer.alloc(0);

export class FileReader {
  private memory = NOTHING;
  private start = 0;
  private end = 0;
  private lent: Buffer[] = [];

  /**
   * @param ends What a probe has already read.
   * @param windowSize The most to read ahead at once.
   * @param isEager Set when the reader will probably go on from its first piece, and not just make a detour.
   */
  constructor(
    readonly file: StoredFile,
    readonly info: FileInfo,
    private readonly ends?: Pick<Probe, 'head' | 'tail'>,
    private readonly windowSize = 0,
    private isEager = false,
  ) {}

  /**
   * The bytes are valid until the next call, and are fewer than `length` only at the end of the file.
   * @param limit Nothing from this position on will be wanted.
   */
  async read(position: number, length: number, limit = position + length): Promise<Uint8Array> {
    const end = Math.min(position + length, this.info.size);
    if (end <= position) return this.memory.subarray(0, 0);
    if (this.ends) {
      const { head, tail } = this.ends;
      const tailStart = this.info.size - tail.length;
      if (end <= head.length) return head.subarray(position, end);
      if (position >= tailStart) return tail.subarray(position - tailStart, end - tailStart);
    }
    if (position < this.start || end > this.end) {
      const follows = this.end > 0 && position >= this.start && position <= this.end;
      const ahead = Math.min(
        this.windowSize,
        this.isEager ? Infinity : follows ? GROWTH * (this.end - this.start) : 0,
      );
      this.isEager = false;
      // Whole pieces, so that no byte is read twice.
      const wanted = Math.min(position + length * Math.floor(ahead / length), limit, this.info.size);
      await this.load(position, Math.max(end, wanted)).catch((error: unknown) => {
        // A bad sector further on must not cost this piece.
        if (wanted > end && isFailure(error, 'damaged')) return this.load(position, end);
        throw error;
      });
    }
    return this.memory.subarray(position - this.start, end - this.start);
  }

  /** Memory for the caller's own use, until `release`. */
  lend(size: number): Buffer {
    return this.lent[this.lent.push(borrow(size)) - 1];
  }

  /** Fills memory from `lend`. After a failure that is never used again, since a late read may still write to it. */
  async readInto(spans: readonly Span[]): Promise<void> {
    const { lent } = this;
    this.lent = [];
    await this.file.read(this.info, spans);
    this.lent.push(...lent);
  }

  /** Lets others use its memory, so the bytes that it gave last are no longer valid. It can still be read from. */
  release(): void {
    for (const bytes of [this.memory, ...this.lent.splice(0)]) giveBack(bytes);
    [this.memory, this.start, this.end] = [NOTHING, 0, 0];
  }

  private async load(start: number, end: number): Promise<void> {
    const memory = this.memory.length < end - start ? borrow(end - start) : this.memory;
    // A read that timed out may still fill its buffer later, so a failure gives the buffer up.
    [this.memory, this.start, this.end] = [NOTHING, 0, 0];
    await this.file.read(this.info, [{ position: start, into: memory.subarray(0, end - start) }]);
    [this.memory, this.start, this.end] = [memory, start, end];
  }
}
