/** What an s3:// URL says. */
import type { PutObjectRequest } from '@aws-sdk/client-s3';
import { quote } from '../errors';
import type { StoreUrl } from './url';

export interface Bucket {
  readonly bucket: string;
  /** The one or two ways to read the URL's path. Each is empty, or ends in a slash. */
  readonly prefixes: readonly string[];
  readonly endpoint?: string;
  readonly region?: string;
  readonly profile?: string;
  readonly singleWriter: boolean;
  readonly partSize?: number;
  /** What each new object is given. */
  readonly objects: Pick<PutObjectRequest, 'StorageClass' | 'ServerSideEncryption' | 'SSEKMSKeyId'>;
}

export const S3_OPTIONS = [
  'endpoint',
  'region',
  'profile',
  'singleWriter',
  'storageClass',
  'sse',
  'sseKmsKeyId',
  'partSize',
];

/** The limits of S3. */
export const MAX_KEY_BYTES = 1024;
export const LEAST_PART_BYTES = 5 << 20;
const MOST_PART_MIB = 1024;

const BUCKET_NAME = /^[A-Za-z0-9][\w.-]{1,254}$/;

function asPrefix(path: string): string {
  return /^\/*$/.test(path) ? '' : path.replace(/\/*$/, '/');
}

/** With escapes decoded, and empty parts, "." and ".." resolved. Undefined if it is no URL's path. */
function decodedPrefix(path: string): string | undefined {
  try {
    const parts = decodeURIComponent(new URL(`s3://bucket/${path}`).pathname).split('/');
    return path.includes('#') ? undefined : asPrefix(parts.filter(Boolean).join('/'));
  } catch {
    return undefined;
  }
}

/**
 * Splits a path into the folders that a store must be opened on, since they can be read in two ways, and the key in that
 * store.
 */
export function splitPath(path: string, isFolder: boolean): [string, string] {
  const parts = path.replace(/\/+$/, '').split('/');
  const folders = isFolder && path !== '' ? parts : parts.slice(0, -1);
  const end = 1 + folders.findLastIndex((part) => /^\.{0,2}$|%[\da-f]{2}/i.test(part));
  // The folders must not end in an empty part, which would be taken for a final slash.
  if (parts[end - 1] === '') return end < folders.length ? cut(parts, end + 1) : cut(parts, 0);
  return cut(parts, end);
}

function cut(parts: readonly string[], at: number): [string, string] {
  return [parts.slice(0, at).join('/'), parts.slice(at).join('/')];
}

function endpointOf(url: StoreUrl): string | undefined {
  const { endpoint } = url.options;
  if (endpoint === undefined) return undefined;
  const server = URL.canParse(endpoint) ? new URL(endpoint) : undefined;
  if (server && /^https?:$/.test(server.protocol) && !server.username && !server.password) return server.href;
  throw url.bad('must have an endpoint that starts with http:// or https://, and holds no credentials');
}

function objectsOf(url: StoreUrl): Bucket['objects'] {
  const StorageClass = url.matching('storageClass', /^[\w-]{1,64}$/, 'such as STANDARD_IA');
  if (/^(GLACIER|DEEP_ARCHIVE)$/i.test(StorageClass ?? '')) {
    throw url.bad(`cannot read back what it writes as ${quote(StorageClass!)}; archive by a lifecycle rule`);
  }
  const SSEKMSKeyId = url.matching('sseKmsKeyId', /^[!-~]{1,2048}$/, "that is a key's id, alias or ARN");
  const sse = url.matching('sse', /^(AES256|aws:kms|aws:kms:dsse)$/, 'of AES256, aws:kms or aws:kms:dsse');
  if (SSEKMSKeyId && sse === 'AES256') throw url.bad('must have sse=aws:kms with sseKmsKeyId');
  const ServerSideEncryption = sse ?? (SSEKMSKeyId && 'aws:kms');
  return { StorageClass, ServerSideEncryption, SSEKMSKeyId } as Bucket['objects'];
}

function partSizeOf(url: StoreUrl): number | undefined {
  const rule = `from 5MiB to ${MOST_PART_MIB}MiB`;
  const text = url.matching('partSize', /^\d+MiB$/, rule);
  if (text === undefined) return undefined;
  const bytes = parseInt(text) * 2 ** 20;
  if (bytes >= LEAST_PART_BYTES && parseInt(text) <= MOST_PART_MIB) return bytes;
  throw url.bad(`must have a partSize ${rule}`);
}

/** @param isTyped Whether to try the path as it is written before it is tried decoded. */
export function bucketOf(url: StoreUrl, isTyped: boolean): Bucket {
  if (!BUCKET_NAME.test(url.host)) throw url.bad('must name a bucket, as in s3://bucket/prefix');
  const written = asPrefix(url.path);
  const decoded = decodedPrefix(url.path) ?? written;
  return {
    bucket: url.host,
    prefixes: [...new Set(isTyped ? [written, decoded] : [decoded, written])],
    endpoint: endpointOf(url),
    region: url.matching('region', /^[\w.-]{0,63}$/, 'such as eu-west-1') || undefined,
    profile: url.matching('profile', /^[\w@+.%:/-]{1,128}$/, 'that is a name in the AWS files'),
    singleWriter: url.flag('singleWriter'),
    partSize: partSizeOf(url),
    objects: objectsOf(url),
  };
}
