/** A draft on another machine. It lasts as long as its call, so a writer that vanishes leaves nothing behind. */
import { PassThrough } from 'node:stream';
import type { DraftStart, DraftStep, StoreAnswer, StoreName } from '../../gen/lrcd/v1/store';
import { NO_BYTES } from '../../stripe/input';
import { unlessAborted, within } from '../../waiting';
import { type Draft, type DraftOptions, type FileInfo, PATIENCE_MS, type StoredFile } from '../store';
import { LinkError } from './link';
import { type Asker, CHANGE_TIMEOUT_MS, type Peer } from './peer';

export const MOST_STEP_BYTES = 1 << 20;
/** Well within the time after which a server gives up on a silent caller. */
const HEARTBEAT_MS = 5000;

export function stepSizeOf({ size = Infinity, bufferSize }: DraftOptions): number {
  return Math.max(1, Math.min(size, Math.max(bufferSize, MOST_STEP_BYTES / 4), MOST_STEP_BYTES));
}

export class PeerDraft implements Draft {
  private buffer?: Buffer;
  private filled = 0;
  private call?: { readonly steps: PassThrough; readonly ended: Promise<void> };
  private readonly ending = new AbortController();
  /** For each step that has not been answered, in order. */
  private readonly waiting: { resolve(answer: StoreAnswer): void; reject(error: unknown): void }[] = [];
  private failure?: { readonly error: unknown };
  private lastWrite: Promise<unknown> = Promise.resolve();
  private stored = 0;

  constructor(
    readonly file: StoredFile,
    private readonly peer: Peer,
    private readonly asker: Asker,
    private readonly options: DraftOptions,
    private readonly nameOf: (file: StoredFile) => StoreName,
  ) {}

  write(bytes: Uint8Array): Promise<void> | undefined {
    const buffer = (this.buffer ??= Buffer.allocUnsafe(stepSizeOf(this.options)));
    const room = buffer.length - this.filled;
    buffer.set(bytes.subarray(0, room), this.filled);
    this.filled += Math.min(room, bytes.length);
    if (bytes.length <= room) return undefined;
    // One step is on its way while the next is filled.
    const earlier = this.lastWrite;
    this.lastWrite = this.flush({});
    this.lastWrite.catch(() => undefined);
    return earlier.then(() => this.write(bytes.subarray(room)));
  }

  async finish(head: Uint8Array = NO_BYTES): Promise<void> {
    await Promise.all([this.lastWrite, this.flush({ finish: head })]);
  }

  async equals(file: StoredFile, info: FileInfo): Promise<boolean> {
    return (await this.step({ equals: this.nameOf(file), info: { access: undefined, ...info } })).yes;
  }

  async commit(replacing: FileInfo | undefined): Promise<FileInfo> {
    return (await this.step({ commit: true, info: replacing && { access: undefined, ...replacing } })).info!;
  }

  async discard(): Promise<void> {
    this.call?.steps.end();
    // The peer clears up by itself once the call has gone, so one that is slow to say so is not waited for.
    if (this.call) await within(PATIENCE_MS, this.call.ended);
    this.ending.abort();
  }

  private async flush(more: Partial<DraftStep>): Promise<void> {
    const { store, traffic } = this.asker;
    const data = this.buffer?.subarray(0, this.filled) ?? NO_BYTES;
    const bytes = data.length + (more.finish?.length ?? 0);
    [this.buffer, this.filled] = [undefined, 0];
    traffic.signal.throwIfAborted();
    await unlessAborted(this.step({ data, ...more }), traffic.signal);
    this.stored += bytes;
    this.peer.carried(this.asker, bytes);
    traffic.moved(store, 'written', bytes);
  }

  private step(fields: Partial<DraftStep>): Promise<StoreAnswer> {
    const { peer, asker } = this;
    if (this.failure) return Promise.reject(this.failure.error);
    const { size, headSize = 0, access, mode, depth } = this.options;
    const start: DraftStart | undefined = this.call
      ? undefined
      : { name: this.nameOf(this.file), size, headSize, access, mode, depth };
    this.call ??= this.open();
    this.call.steps.write({
      start,
      data: NO_BYTES,
      equals: undefined,
      commit: false,
      info: undefined,
      ...fields,
    } satisfies DraftStep);
    // A sync takes longer the more there is to sync.
    const ms = CHANGE_TIMEOUT_MS + Math.ceil(this.stored / 10_000);
    const timer = setTimeout(() => this.fail(peer.silence(asker, ms)), ms);
    return new Promise<StoreAnswer>((resolve, reject) => this.waiting.push({ resolve, reject }))
      .then((answer) => peer.accept(answer, asker))
      .finally(() => clearTimeout(timer));
  }

  private open(): NonNullable<PeerDraft['call']> {
    const steps = new PassThrough({ objectMode: true });
    const beat = (): unknown =>
      this.waiting.length === 0 && steps.writable && this.step({}).catch(() => undefined);
    const heartbeat = setInterval(beat, HEARTBEAT_MS).unref();
    const listen = async (): Promise<void> => {
      try {
        for await (const answer of this.peer.link('writeDraft', steps, this.ending.signal)) {
          this.waiting.shift()?.resolve(answer);
        }
        this.fail(
          steps.writable
            ? this.peer.failure(new LinkError(false, 'the peer ended a draft'), this.asker)
            : this.discarded(),
        );
      } catch (error) {
        this.fail(this.ending.signal.aborted ? this.discarded() : this.peer.failure(error, this.asker));
      } finally {
        clearInterval(heartbeat);
      }
    };
    return { steps, ended: listen() };
  }

  private discarded(): Error {
    return new Error('the draft has been discarded');
  }

  private fail(error: unknown): void {
    this.failure ??= { error };
    for (const { reject } of this.waiting.splice(0)) reject(this.failure.error);
    this.call?.steps.end();
    this.ending.abort();
  }
}
