/** Requests to one bucket: their turns, their tries, and what their failures mean. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { S3, S3ServiceException } from '@aws-sdk/client-s3';
import pLimit from 'p-limit';
import { sum } from '../algebra/integers';
import { LrcdError } from '../errors';
import { unlessAborted } from '../waiting';
import type * as Connect from './s3-connect';
import type { Attempt } from './s3-http';
import type { Bucket } from './s3-url';
import { changed, READ_TIMEOUT_MS, StoreError, timedOut } from './store';

/** It may be called several times. */
export type Send<T> = (client: S3, attempt: Attempt) => Promise<T>;

export interface Manner {
  /** For each try that meets silence, how long it waits. */
  readonly silencesMs: readonly number[];
  readonly outlivesCall?: boolean;
  readonly tries?: number;
}

export const READ: Manner = { silencesMs: [READ_TIMEOUT_MS / 3, (2 * READ_TIMEOUT_MS) / 3] };
/** The parts of every shard may share one thin line, and what the system has buffered leaves unseen. */
export const UPLOAD: Manner = { silencesMs: [10_000, 20_000, 40_000, 80_000] };
/** If a change were cut off, nobody would know whether it had happened. */
export const CHANGE: Manner = { ...UPLOAD, outlivesCall: true };
export const CLEAN_UP: Manner = { silencesMs: [5000], outlivesCall: true, tries: 6 };

const MOST_REQUESTS = 64;
/** If a quarter of all tries fail, one request in a million does. */
const TRIES = 10;
const FIRST_BACKOFF_MS = 20;
const LONGEST_BACKOFF_MS = 1000;
const PASSING_STATUSES = [408, 429, 500, 502, 503, 504];
const PASSING_NAMES =
  /^(ConditionalRequestConflict|OperationAborted|RequestTimeout|SlowDown|InternalError|BadDigest|IncompleteBody)$/;
/** Failures with no reply that another try would only repeat. */
const LASTING_NAMES =
  /CERT|SIGNATURE|^ERR_(TLS|SSL|INVALID)|^ProxyAnswered4|^(EPROTO|ENOTFOUND|CredentialsProviderError)$/;

export function statusOf(error: unknown): number | undefined {
  return (error as Partial<S3ServiceException>)?.$metadata?.httpStatusCode;
}

/** The library's messages can hold the endpoint or a key id, so only the names of errors are passed on. */
export function nameOf(error: unknown): string {
  const { name, code } = Object(error) as NodeJS.ErrnoException;
  return /^\w{1,60}$/.exec(code ?? name ?? '')?.[0] ?? 'Error';
}

function mayPass(error: unknown): boolean {
  const status = statusOf(error);
  if (error instanceof LrcdError) return false;
  if (status === undefined) return !LASTING_NAMES.test(nameOf(error));
  const skewed = Object(error).$metadata.clockSkewCorrected === true;
  // An error with a status of success was in the reply's body, or the body broke off.
  return skewed || status < 300 || PASSING_STATUSES.includes(status) || PASSING_NAMES.test(nameOf(error));
}

export function failed(location: string, cause: string): StoreError {
  return new StoreError('other', 'STORE_FAILED', location, cause);
}

export function fromS3Error(error: unknown, location: string): unknown {
  if (error instanceof LrcdError) return error;
  const [status, name] = [statusOf(error), nameOf(error)];
  if (status === 412 || name === 'NoSuchKey') return changed(location);
  if (name === 'NoSuchBucket') return failed(location, "the store's bucket does not exist");
  if (name === 'InvalidObjectState') {
    const cause = 'it is archived, and needs a restore (aws s3api restore-object) before it can be read';
    return new StoreError('other', 'STORE_ARCHIVED', location, cause);
  }
  if (name === 'CredentialsProviderError') {
    return new StoreError('denied', 'STORE_DENIED', location, 'no S3 credentials were found');
  }
  if (status === undefined) return failed(location, `S3 cannot be reached (${name})`);
  const cause = `S3 answered ${status}${name.startsWith('Unknown') ? '' : ` ${name}`}`;
  const isFull = status === 507 || /Quota|StorageFull/.test(name);
  if (isFull) return new StoreError('full', 'STORE_FAILED', location, cause);
  const isDenied = status === 401 || status === 403;
  return isDenied ? new StoreError('denied', 'STORE_DENIED', location, cause) : failed(location, cause);
}

/** The region that a refusal says the bucket is in. */
function regionIn(error: unknown): string | undefined {
  const { $response, Region } = Object(error);
  const region = $response?.headers?.['x-amz-bucket-region'] ?? Region;
  return [301, 307, 400].includes(statusOf(error)!) && /^[\w-]{1,63}$/.test(region ?? '')
    ? region
    : undefined;
}

export class Requests {
  private readonly turns = pLimit(MOST_REQUESTS);
  private connection?: Promise<Connect.Connection>;

  constructor(private readonly where: Bucket) {}

  /** A failure is not kept, since the files may be mended while a server runs. */
  connect(location: string): Promise<Connect.Connection> {
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- it takes longer to load than all of lrcd
    this.connection ??= (require('./s3-connect') as typeof Connect).connect(this.where);
    return this.connection.catch((error: Error) => {
      this.connection = undefined;
      throw failed(location, error.message);
    });
  }

  /** Rejects with the library's own error, for `fromS3Error`. */
  async send<T>(send: Send<T>, manner: Manner, location: string, callSignal?: AbortSignal): Promise<T> {
    const signal = manner.outlivesCall ? undefined : callSignal;
    const connection = await this.connect(location);
    const mostTries = manner.tries ?? (Number(process.env.AWS_MAX_ATTEMPTS) || TRIES);
    for (let tries = 1, silences = 0, redirects = 0; ; tries++) {
      const attempt = { abortSignal: signal, requestTimeout: manner.silencesMs[silences] };
      const { region } = connection;
      try {
        const reply = this.turns(() => (signal?.throwIfAborted(), send(connection.client, attempt)));
        // Other calls' requests may hold every turn for a long time.
        return await (signal ? unlessAborted(reply, signal) : reply);
      } catch (error) {
        signal?.throwIfAborted();
        const home = regionIn(error) ?? region;
        if (home !== region && redirects++ < 2) {
          connection.region = home;
          continue;
        }
        if (nameOf(error) === 'ConnectionSilent' && ++silences === manner.silencesMs.length) {
          throw timedOut(location, sum(manner.silencesMs));
        }
        if (tries >= mostTries || !mayPass(error)) throw error;
      }
      await sleep(Math.random() * Math.min(FIRST_BACKOFF_MS * 2 ** tries, LONGEST_BACKOFF_MS));
    }
  }
}
