/** An S3 object on its way up: in one PUT if it is small, and otherwise in parts. */
import { unlessAborted } from '../waiting';
import type { S3File } from './s3-file';
import { failed } from './s3-requests';
import { Upload } from './s3-upload';
import { type Bucket, LEAST_PART_BYTES } from './s3-url';
import { Spool } from './spool';
import type { Draft, DraftOptions, FileInfo, StoredFile } from './store';

export const MOST_PARTS = 10_000;
const EQUAL_PARTS = 9000;

/**
 * Cloudflare R2 wants all parts but the last to be of one size. They differ only when a file of unknown size is about
 * to run out of parts: they then double after each hundred, which reaches about 1 TB.
 */
export function partSizeOf({ partSize }: Bucket, size: number | undefined, part: number): number {
  const least = partSize ?? LEAST_PART_BYTES;
  if (size !== undefined) return Math.max(1, Math.min(size, least), Math.ceil(size / MOST_PARTS));
  return partSize ?? least * 2 ** Math.max(0, Math.ceil((part + 1 - EQUAL_PARTS) / 100));
}

export class S3Draft implements Draft {
  private readonly spool: Spool;
  private readonly upload: Upload;
  private size: number;

  constructor(
    readonly file: S3File,
    options: DraftOptions,
  ) {
    this.upload = new Upload(file);
    this.size = options.headSize ?? 0;
    this.spool = new Spool({
      chunkSize: (part) => partSizeOf(file.store.where, options.size, part),
      headSize: this.size,
      overlaps: false,
      store: (bytes, _, part) => file.reporting(() => this.store(bytes, part)),
    });
  }

  write(bytes: Uint8Array): Promise<void> | undefined {
    this.size += bytes.length;
    return this.spool.write(bytes);
  }

  async finish(head?: Uint8Array): Promise<void> {
    if (!this.spool.isSingle) return this.spool.finish(head);
    this.upload.whole = this.spool.whole(head);
    await this.file.reporting(() => this.requireConditions('put'));
  }

  equals(file: StoredFile, info: FileInfo): Promise<boolean> {
    return this.spool.equals(file, info);
  }

  commit(replacing: FileInfo | undefined): Promise<FileInfo> {
    return this.file.reporting(() => this.upload.publish(this.size, replacing));
  }

  async discard(): Promise<void> {
    await this.spool.settle();
    await this.upload.abort();
  }

  /** So that a store is refused before a write has changed anything, or sent much. */
  private async requireConditions(kind: 'put' | 'parts'): Promise<void> {
    const { file } = this;
    file.traffic.signal.throwIfAborted();
    await unlessAborted(file.store.conditions.of(kind, file), file.traffic.signal);
  }

  private async store(bytes: Uint8Array, part: number): Promise<void> {
    if (part >= MOST_PARTS) {
      throw failed(
        this.file.location,
        `S3 takes at most ${MOST_PARTS} parts; give the URL a larger partSize`,
      );
    }
    await this.requireConditions('parts');
    await this.upload.putPart(part, bytes);
  }
}
