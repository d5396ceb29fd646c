/** Finds out whether a server honours conditions on uploads, by trying them on a hidden object. */
import { randomUUID } from 'node:crypto';
import { HIDDEN_PREFIX } from './housekeeping';
import type { S3File } from './s3-file';
import { CLEAN_UP, nameOf, statusOf } from './s3-requests';
import { type Condition, Upload } from './s3-upload';
import { StoreError } from './store';

/** A server may honour conditions on one kind of upload only. */
export type UploadKind = 'put' | 'parts';

/** Spells a file's version as the server wants it in If-Match. */
export type Matching = (version: string) => string;

/** What was found: how to match, or what the server does in place of that. */
type Finding = Matching | string;

export const quoted: Matching = (version) => `"${version}"`;
/** Some releases of Ceph RGW compare the quotes too. */
export const bare: Matching = (version) => version;

export function versionOf(etag: string): string {
  return etag.replace(/^W\//, '').replaceAll('"', '');
}

export function isUnsupported(error: unknown): boolean {
  return statusOf(error) === 501 || /^(NotImplemented|NotSupported|UnsupportedHeader)$/.test(nameOf(error));
}

const NO_VERSION = '0'.repeat(32);

async function examine(kind: UploadKind, file: S3File): Promise<Finding> {
  const seed = Object.assign(new Upload(file), { whole: Buffer.from('first') });
  let upload: Upload | undefined;
  const passes = async (condition: Condition): Promise<boolean> => {
    const isUsed = upload !== undefined;
    if (!upload) {
      upload = new Upload(file);
      if (kind === 'put') upload.whole = Buffer.from('second');
      else await upload.putPart(0, Buffer.from('second'));
    }
    try {
      return Boolean(await upload.commit(condition));
    } catch (error) {
      if (statusOf(error) === 412) return false;
      if (!isUsed || nameOf(error) !== 'NoSuchUpload') throw error;
      upload = undefined;
      return passes(condition);
    }
  };
  try {
    const version = versionOf(await seed.commit({ IfNoneMatch: '*' }));
    if (await passes({ IfNoneMatch: '*' })) return 'ignores If-None-Match';
    for (const matching of [quoted, bare]) {
      if (await passes({ IfMatch: matching(NO_VERSION) })) return 'ignores If-Match';
      if (await passes({ IfMatch: matching(version) })) return matching;
    }
    return 'refuses every If-Match';
  } catch (error) {
    // A bad request may as well be a bad storage class, or the like.
    const isRefused = statusOf(error) === 400 || isUnsupported(error);
    if (isRefused && (await passes({}))) return 'does not implement conditions';
    throw error;
  } finally {
    await upload?.abort();
    const object = await file.object();
    await file
      .send((client, attempt) => client.deleteObject(object, attempt), CLEAN_UP)
      .catch(() => undefined);
  }
}

export class Conditions {
  private readonly findings = new Map<UploadKind, Promise<Finding>>();

  /**
   * Undefined if the store has a single writer, and so sends no conditions.
   * @param file What is to be written. The trial is made beside it, since a policy may allow no other place.
   */
  async of(kind: UploadKind, file: S3File): Promise<Matching | undefined> {
    const { where, requests } = file.store;
    if (where.singleWriter) return undefined;
    // Amazon documents them, and there a trial could leave versions that Object Lock keeps for years.
    if (!(await requests.connect(file.location)).endpoint) return quoted;
    const earlier = this.findings.get(kind);
    const trial = earlier ?? examine(kind, file.scratch(`${HIDDEN_PREFIX}${randomUUID().slice(0, 18)}`));
    this.findings.set(kind, trial);
    let finding: Finding;
    try {
      finding = await trial;
    } catch (error) {
      if (this.findings.get(kind) === trial) this.findings.delete(kind);
      // A refusal may hold only for the other file's folder.
      if (earlier && statusOf(error) === 403) return this.of(kind, file);
      throw error;
    }
    if (typeof finding !== 'string') return finding;
    const cause =
      `the S3 server ${finding} on ${kind === 'put' ? '' : 'multipart '}uploads, so two writers could destroy each ` +
      "other's shards; if only one call at a time ever writes an object there, add singleWriter to the URL's query";
    throw new StoreError('other', 'STORE_UNCONDITIONAL', file.location, cause, 'FAILED_PRECONDITION');
  }
}
