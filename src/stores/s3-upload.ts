/** The requests that make one S3 object: one PUT, or a multipart upload. */
import { createHash, randomUUID } from 'node:crypto';
import type { S3File } from './s3-file';
import { CHANGE, CLEAN_UP, failed, nameOf, statusOf, UPLOAD } from './s3-requests';
import { type FileInfo, isFailure } from './store';

export type Condition = { IfMatch?: string; IfNoneMatch?: '*' };

/** The key of the metadata by which an upload knows the object that it has become. */
const MARK = 'lrcd-write';

/** A bucket with Object Lock takes no upload without a checksum. */
function bodyOf(bytes: Uint8Array): { Body: Uint8Array; ContentMD5: string } {
  return { Body: bytes, ContentMD5: createHash('md5').update(bytes).digest('base64') };
}

export class Upload {
  /** All the bytes, if they are to go in one PUT. */
  whole?: Uint8Array;
  private readonly parts: { PartNumber: number; ETag?: string }[] = [];
  private readonly mark = randomUUID();
  private uploadId?: string;

  constructor(private readonly file: S3File) {}

  /** @param part Counted from 0. */
  async putPart(part: number, bytes: Uint8Array, manner = UPLOAD): Promise<void> {
    const input = { ...(await this.begin()), PartNumber: part + 1, ...bodyOf(bytes) };
    const { ETag } = await this.file.send((client, attempt) => client.uploadPart(input, attempt), manner);
    this.parts[part] = { PartNumber: part + 1, ETag };
    this.file.moved('written', bytes.length);
  }

  /** The server copies the bytes. @param range Undefined for all of them. */
  async copyPart(part: number, source: S3File, range: string | undefined): Promise<void> {
    const { Bucket, Key } = await source.object();
    const CopySource = [Bucket, ...Key.split('/')].map(encodeURIComponent).join('/');
    const input = { ...(await this.begin()), PartNumber: part + 1, CopySource, CopySourceRange: range };
    const reply = await this.file.send((client, attempt) => client.uploadPartCopy(input, attempt), CHANGE);
    const ETag = reply.CopyPartResult?.ETag;
    // A server that does not know the header has stored an empty part.
    if (!ETag) throw { name: 'NotImplemented', $metadata: { httpStatusCode: 501 } };
    this.parts[part] = { PartNumber: part + 1, ETag };
  }

  /** Resolves with the new object's ETag. */
  async commit(condition: Condition): Promise<string> {
    const target = { ...(await this.file.object()), ...condition };
    const put = this.whole && { ...target, ...this.settings(), ...bodyOf(this.whole) };
    const parts = { ...target, UploadId: this.uploadId, MultipartUpload: { Parts: this.parts } };
    let tries = 0;
    const { ETag } = await this.file
      .send<{ ETag?: string }>((client, attempt) => {
        tries++;
        return put ? client.putObject(put, attempt) : client.completeMultipartUpload(parts, attempt);
      }, CHANGE)
      .catch(async (error: unknown) => {
        // When a reply is lost, the next try fails on the very object that the first has made.
        const isCertain = tries === 1 && nameOf(error) === 'PreconditionFailed';
        const head = isCertain ? undefined : await this.file.head(CHANGE);
        if (head?.Metadata?.[MARK] !== this.mark) throw error;
        return head;
      });
    if (!ETag) throw failed(this.file.location, 'S3 did not confirm the upload');
    this.uploadId = undefined;
    if (this.whole) this.file.moved('written', this.whole.length);
    return ETag;
  }

  /** Commits it as conditionally as the server allows. */
  async publish(size: number, replacing: FileInfo | undefined): Promise<FileInfo> {
    const { file } = this;
    if (replacing) await this.differFrom(replacing);
    const matching = await file.store.conditions.of(this.whole ? 'put' : 'parts', file);
    // Some servers let If-Match pass when the object is gone.
    if (replacing || !matching) await file.expect(replacing);
    const condition: Condition | undefined =
      matching && (replacing ? { IfMatch: matching(replacing.version) } : { IfNoneMatch: '*' });
    const ETag = await this.commit(condition ?? {}).catch(async (error: unknown) => {
      // An upload in parts may not outlive a conflict, whichever writer wins.
      if (nameOf(error) !== 'NoSuchUpload' && statusOf(error) !== 409) throw error;
      await file.expect(replacing);
      throw failed(file.location, `S3 gave the upload up (${nameOf(error)}); repeat the call`);
    });
    return file.infoOf({ ETag }, size);
  }

  /** It never rejects. */
  async abort(): Promise<void> {
    if (this.uploadId === undefined) return;
    const upload = await this.begin();
    this.uploadId = undefined;
    await this.file
      .send((client, attempt) => client.abortMultipartUpload(upload, attempt), CLEAN_UP)
      .catch(() => undefined);
  }

  /**
   * A PUT of the same bytes would leave the ETag as it is, and another writer's slow request could still replace it. An
   * upload of one part gets another ETag.
   */
  private async differFrom({ version }: FileInfo): Promise<void> {
    const { file, whole } = this;
    if (!whole?.length || createHash('md5').update(whole).digest('hex') !== version) return;
    const matching = await file.store.conditions.of('parts', file).catch((error: unknown) => {
      if (!isFailure(error) || error.reason !== 'STORE_UNCONDITIONAL') throw error;
    });
    if (!matching) return;
    await this.putPart(0, whole, CHANGE);
    this.whole = undefined;
  }

  private settings(): object {
    return { ...this.file.store.where.objects, Metadata: { [MARK]: this.mark } };
  }

  private async begin(): Promise<{ Bucket: string; Key: string; UploadId: string | undefined }> {
    const object = await this.file.object();
    const input = { ...object, ...this.settings() };
    // If this were cut off, nobody would know the id of the upload to abort.
    this.uploadId ??= (
      await this.file.send((client, attempt) => client.createMultipartUpload(input, attempt), CHANGE)
    ).UploadId;
    return { ...object, UploadId: this.uploadId };
  }
}
