/** One key in a bucket. */
import { randomInt } from 'node:crypto';
import type { Readable } from 'node:stream';
import type { GetObjectOutput, HeadObjectOutput } from '@aws-sdk/client-s3';
import { allOf } from '../waiting';
import type { S3Store } from './s3';
import { bare, isUnsupported, quoted, versionOf } from './s3-conditions';
import { partSizeOf, S3Draft } from './s3-draft';
import { CHANGE, failed, fromS3Error, type Manner, nameOf, READ, type Send, statusOf } from './s3-requests';
import { Upload } from './s3-upload';
import { MAX_KEY_BYTES } from './s3-url';
import {
  changed,
  type Draft,
  type DraftOptions,
  type FileInfo,
  isFailure,
  type Place,
  type Probe,
  type Span,
  type StoredFile,
  type Traffic,
} from './store';

const NOTHING = new Uint8Array(0);
const PROBE_TRIES = 3;
/** The server moves these bytes, so a part of a copy costs no memory. */
const COPY_PART_BYTES = 128 << 20;

function rangeOf(position: number, length: number): string {
  return `bytes=${position}-${position + length - 1}`;
}

export class S3File implements StoredFile {
  /** These are known once `object` has resolved. */
  private prefix?: string;
  private address = '';

  constructor(
    readonly store: S3Store,
    private readonly key: string,
    private readonly shown: string,
    readonly traffic: Traffic,
  ) {}

  get location(): string {
    return this.shown + this.store.qualifier;
  }

  probe({ head = 0, tail = 0 }: { head?: number; tail?: number } = {}): Promise<Probe> {
    return this.reporting(async () => {
      const { Key } = await this.object();
      const device = this.address.slice(0, -Key.length);
      const absent = { address: this.address, device, isLink: false, head: NOTHING, tail: NOTHING };
      if (Buffer.byteLength(Key) > MAX_KEY_BYTES) return absent;
      for (let tries = 1; ; tries++) {
        try {
          return { ...absent, ...(await this.ends(head, tail)) };
        } catch (error) {
          if (tries === PROBE_TRIES || !isFailure(fromS3Error(error, this.location), 'changed')) throw error;
        }
      }
    });
  }

  read(info: FileInfo, spans: readonly Span[]): Promise<void> {
    return this.reporting(async () => void (await allOf(spans.map((span) => this.fill(info, span)))));
  }

  draft(options: DraftOptions): Draft {
    return new S3Draft(this, options);
  }

  /** Few servers honour conditions on CopyObject, and it ends at 5 GiB. So a copy is an upload like any other. */
  copyTo(info: FileInfo, other: StoredFile, replacing: FileInfo | undefined): Promise<FileInfo> {
    return (other as S3File).reporting(async () => {
      const upload = new Upload(other as S3File);
      try {
        await this.lasting().copyInto(upload, info);
        return await upload.publish(info.size, replacing);
      } finally {
        await upload.abort();
      }
    });
  }

  remove(info: FileInfo): Promise<void> {
    return this.reporting(async () => {
      // Many servers ignore the condition, so it is checked here too. A refusal may be of its spelling alone.
      const conditions = this.store.where.singleWriter ? [] : [quoted(info.version), bare(info.version)];
      for (const IfMatch of [...conditions, undefined]) {
        const head = await this.head(CHANGE);
        if (!head) return;
        if (versionOf(head.ETag!) !== info.version) throw changed(this.location);
        try {
          return await this.delete(info, IfMatch);
        } catch (error) {
          if (nameOf(error) === 'NoSuchKey' || nameOf(error) === 'NotFound') return;
          if (!IfMatch || !([400, 412].includes(statusOf(error)!) || isUnsupported(error))) throw error;
        }
      }
    });
  }

  /** An object is durable once it can be seen. */
  async sync(): Promise<void> {}

  beside(suffix: string): StoredFile {
    return new S3File(this.store, this.key + suffix, this.shown + suffix, this.traffic);
  }

  within(): { place: Place; name: string } {
    const [key, shown] = [this.key, this.shown].map((text) =>
      text.slice(0, Math.max(0, text.lastIndexOf('/'))),
    );
    return { place: this.store.place(key, shown, this.traffic), name: this.key.split('/').at(-1)! };
  }

  unfollowed(): StoredFile {
    return this;
  }

  /** A file in the same folder for the store's own use, whose bytes are not counted. No call's end stops its requests. */
  scratch(name: string): S3File {
    const key = this.key.slice(0, this.key.lastIndexOf('/') + 1) + name;
    return new S3File(this.store, key, this.shown, { ...this.lasting().traffic, moved: () => undefined });
  }

  async object(): Promise<{ Bucket: string; Key: string }> {
    const { store } = this;
    if (this.prefix === undefined) {
      const { endpoint = '' } = await store.requests.connect(this.location);
      this.prefix = await store.prefix(this);
      this.address = `s3 ${endpoint} ${store.where.bucket}/${this.prefix}${this.key}`;
    }
    return { Bucket: store.where.bucket, Key: this.prefix + this.key };
  }

  send<T>(send: Send<T>, manner: Manner): Promise<T> {
    return this.store.requests.send(send, manner, this.location, this.traffic.signal);
  }

  moved(direction: 'read' | 'written', bytes: number): void {
    this.traffic.moved(this.store, direction, bytes);
  }

  /** Words and counts the failure of a call of the store. */
  async reporting<T>(work: () => Promise<T>): Promise<T> {
    try {
      return await work();
    } catch (thrown) {
      if (this.traffic.signal.aborted && thrown === this.traffic.signal.reason) throw thrown;
      const error = fromS3Error(thrown, this.location);
      if (isFailure(error)) this.traffic.failed(this.store, error);
      throw error;
    }
  }

  /** Undefined if there is no such object. */
  async head(manner: Manner): Promise<HeadObjectOutput | undefined> {
    const object = await this.object();
    const head = (): Promise<HeadObjectOutput> =>
      this.send((client, attempt) => client.headObject(object, attempt), manner);
    try {
      return await head();
    } catch (error) {
      if (statusOf(error) !== 404) throw error;
    }
    // A reply to HEAD has no body, so a mistyped bucket, or a gateway with no route, would look like a loss.
    try {
      const first = { ...object, Range: rangeOf(0, 1) };
      const { Body } = await this.send((client, attempt) => client.getObject(first, attempt), manner);
      (Body as Readable).destroy();
    } catch (error) {
      if (nameOf(error) === 'NoSuchKey') return undefined;
      if (statusOf(error) !== 416) throw error;
    }
    return head();
  }

  /** @throws CHANGED unless the name holds this. */
  async expect(info: FileInfo | undefined): Promise<void> {
    const head = await this.head(CHANGE);
    if ((head && versionOf(head.ETag!)) !== info?.version) throw changed(this.location);
  }

  infoOf({ ETag, LastModified }: HeadObjectOutput, size: number): FileInfo {
    if (!ETag || !Number.isSafeInteger(size)) throw failed(this.location, 'S3 gave no ETag or no size');
    const modified = LastModified?.getTime() ?? Date.now();
    return { size, version: versionOf(ETag), id: this.address, modified, isRegular: true };
  }

  /** The same file, for work that goes on when the call ends. */
  private lasting(): S3File {
    const { traffic } = this;
    return new S3File(this.store, this.key, this.shown, {
      signal: new AbortController().signal,
      moved: (...report) => traffic.moved(...report),
      failed: (...report) => traffic.failed(...report),
      warn: (message) => traffic.warn(message),
    });
  }

  private async delete(info: FileInfo, IfMatch: string | undefined): Promise<void> {
    const object = await this.object();
    let tries = 0;
    await this.send(async (client, attempt) => {
      // By the time of another try, the name may hold a later writer's file.
      const head = tries++ > 0 && (await client.headObject(object, attempt));
      if (head && versionOf(head.ETag!) !== info.version) throw changed(this.location);
      await client.deleteObject({ ...object, IfMatch }, attempt);
    }, CHANGE);
  }

  private async ends(headSize: number, tailSize: number): Promise<Partial<Probe>> {
    let info: FileInfo | undefined;
    let head = new Uint8Array(headSize);
    try {
      if (headSize > 0) info = await this.get({ position: 0, into: head });
    } catch (error) {
      if (nameOf(error) === 'NoSuchKey') return {};
      // An empty object has no first byte.
      if (statusOf(error) !== 416) throw error;
    }
    if (!info) {
      const reply = await this.head(READ);
      if (!reply) return {};
      info = this.infoOf(reply, reply.ContentLength!);
      if (headSize > 0 && info.size > 0) throw changed(this.location);
    }
    head = head.subarray(0, info.size);
    const tail = new Uint8Array(Math.min(tailSize, info.size));
    if (head.length === info.size) tail.set(head.subarray(info.size - tail.length));
    else await this.fill(info, { position: info.size - tail.length, into: tail });
    return { info, head, tail };
  }

  private async fill(info: FileInfo, span: Span): Promise<void> {
    if (span.into.length === 0) return;
    const found = await this.get(span, info).catch((error: unknown) => {
      throw statusOf(error) === 416 ? changed(this.location) : error;
    });
    if (found.size < span.position + span.into.length) throw changed(this.location);
  }

  /** Fills as much of the span as the object has. The reply's ETag is checked, since servers differ over If-Match. */
  private async get({ position, into }: Span, expected?: FileInfo): Promise<FileInfo> {
    const input = { ...(await this.object()), Range: rangeOf(position, into.length) };
    return this.send(async (client, attempt) => {
      const reply: GetObjectOutput = await client.getObject(input, attempt);
      const body = reply.Body as Readable;
      let filled = 0;
      try {
        const [, first = 0, size = reply.ContentLength] = /(\d+)-\d+\/(\d+)$/.exec(reply.ContentRange!) ?? [];
        const info = this.infoOf(reply, Number(size));
        if (expected && info.version !== expected.version) throw changed(this.location);
        const length = Math.min(into.length, info.size - position);
        if (Number(first) !== position || (reply.ContentLength ?? length) !== length) {
          throw failed(this.location, 'S3 did not send the range that was asked for');
        }
        for await (const chunk of body as AsyncIterable<Buffer>) {
          // The caller may be using the memory for something else by now.
          attempt.abortSignal?.throwIfAborted();
          into.set(chunk, filled);
          filled += chunk.length;
        }
        if (filled < length) throw { name: 'ReplyCutShort' };
        return info;
      } finally {
        body.destroy();
        this.moved('read', filled);
      }
    }, READ);
  }

  private async copyInto(upload: Upload, info: FileInfo): Promise<void> {
    const { store } = this;
    const { size } = info;
    const bytesAt = async (position: number, length: number): Promise<Uint8Array> => {
      const into = Buffer.allocUnsafe(length);
      await this.fill(info, { position, into });
      return into;
    };
    const inParts = async (
      partSize: number,
      add: (...part: [number, number, number]) => Promise<void>,
    ): Promise<void> => {
      for (let part = 0, position = 0; position < size; part++, position += partSize) {
        await add(part, position, Math.min(partSize, size - position));
      }
    };
    const partSize = partSizeOf(store.where, size, 0);
    if (size <= partSize) {
      upload.whole = await bytesAt(0, size);
      if (size === 0) await this.expect(info);
      return;
    }
    // An ETag depends on the bytes and on where the parts end. With random parts no earlier version comes back, which
    // another writer's slow request may still be waiting to replace.
    const most = Math.min(size, Math.max(2 * partSize, COPY_PART_BYTES));
    try {
      await inParts(randomInt(Math.max(partSize, Math.ceil(most / 2)), most + 1), (part, position, length) =>
        upload.copyPart(part, this, length < size ? rangeOf(position, length) : undefined),
      );
    } catch (error) {
      await this.expect(info);
      if (!isUnsupported(error)) throw error;
      await inParts(partSize + randomInt(1 << 16), async (part, ...span) =>
        upload.putPart(part, await bytesAt(...span)),
      );
    }
    // Not every server honours a condition on the source of a copy.
    await this.expect(info);
  }
}
