/** Moves an object's bytes between the caller's streams or files and the server. */
import { randomUUID } from 'node:crypto';
import { createReadStream, createWriteStream } from 'node:fs';
import { lstat, open, rename, rm } from 'node:fs/promises';
import { dirname, sep } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { status } from '@grpc/grpc-js';
import { invalid, quote } from '../../errors';
import type {
  DeleteObjectResponse,
  GetObjectResponse,
  ListedObject,
  PutObjectResponse,
} from '../../gen/lrcd/v1/object';
import type { Calls } from '../client';
import { endedEarly } from './call-error';
import { isSource, type Source } from './converse';
import type { CallOptions } from './options';
import { checkedBytes, kindOf, wrongType } from './requests';

const PIECE_BYTES = 256 << 10;

type Piece = Parameters<Calls['putObject']>[0] extends Source<infer T> ? T : never;
type PutTarget = string | Pick<Piece, 'shards' | 'minSpare' | 'overwrite'>;
type GetSource = string | Parameters<Calls['getObject']>[0];
type Findings = Omit<GetObjectResponse, 'data'>;

/** An object is named by `VAULT/KEY`, or by a request with its `shards` and options. */
export interface Objects {
  /** Stores bytes, or a stream of them. If the source fails, nothing is stored, and its error is thrown. */
  put(
    object: PutTarget,
    source: Uint8Array | Source<Uint8Array>,
    options?: CallOptions,
  ): Promise<PutObjectResponse>;
  putFile(object: PutTarget, path: string, options?: CallOptions): Promise<PutObjectResponse>;
  /** Ends the target once the object is whole, and destroys it if the get fails. */
  get(object: GetSource, target: NodeJS.WritableStream, options?: CallOptions): Promise<Findings>;
  /** The file appears, or is replaced, only once it is whole. */
  getFile(object: GetSource, path: string, options?: CallOptions): Promise<Findings>;
  /** It is no error if there is no such object. */
  delete(
    object: string | Parameters<Calls['deleteObject']>[0],
    options?: CallOptions,
  ): Promise<DeleteObjectResponse>;
  /** Takes a vault's name or a request, and asks for a page only when the one before is used up. */
  list(
    vault: string | Parameters<Calls['listObjects']>[0],
    options?: CallOptions,
  ): AsyncGenerator<ListedObject, void>;
}

function requestFor<T>(object: string | T): T | { shards: { object: string } } {
  if (typeof object === 'string') return { shards: { object } };
  if (kindOf(object) !== 'Object') throw wrongType('object', 'VAULT/KEY or a request', object);
  return object;
}

/** Nothing is sent before the source is read: a stream that failed meanwhile would have no listener for its error. */
async function* pieces(first: Piece, source: Source<unknown>): AsyncGenerator<Piece> {
  let head = first;
  for await (const chunk of source) {
    const bytes = checkedBytes(chunk, 'source');
    for (let at = 0; at < bytes.length; at += PIECE_BYTES) {
      yield { ...head, data: bytes.subarray(at, at + PIECE_BYTES) };
      head = {};
    }
  }
  yield { ...head, last: true };
}

async function* contentsOf(path: string): AsyncGenerator<Uint8Array> {
  yield* createReadStream(path, { highWaterMark: PIECE_BYTES });
}

async function writeWhole<T>(path: string, write: (file: NodeJS.WritableStream) => Promise<T>): Promise<T> {
  if (typeof path !== 'string') throw wrongType('path', 'a string', path);
  const old = await lstat(path).catch(() => undefined);
  if (old && !old.isFile()) {
    throw invalid('BAD_VALUE', `${quote(path)} is not a regular file`, { field: 'path' });
  }
  const partial = `${dirname(path)}${sep}.lrcd-${randomUUID()}.part`;
  const file = await open(partial, 'wx', old ? old.mode & 0o777 : 0o666);
  try {
    // The stream closes its own descriptor, so the sync needs another.
    const result = await write(createWriteStream(partial, { flags: 'r+' }));
    await file.sync();
    await rename(partial, path);
    return result;
  } finally {
    await file.close();
    await rm(partial, { force: true });
  }
}

export function objectsOf(calls: Calls): Objects {
  const objects: Objects = {
    async put(object, source, options) {
      const first = requestFor(object);
      for (const field of ['data', 'last', 'length']) {
        if (!(field in first)) continue;
        throw invalid('UNKNOWN_FIELD', `put takes ${field} from its source, not from the request`, { field });
      }
      const chunks = isSource(source) ? source : [checkedBytes(source, 'source')];
      return calls.putObject(pieces(first, chunks), options);
    },
    putFile: (object, path, options) => objects.put(object, contentsOf(path), options),
    async get(object, target, options) {
      let findings: Findings | undefined;
      await pipeline(async function* () {
        for await (const { data, ...rest } of calls.getObject(requestFor(object), options)) {
          findings = rest;
          if (data.length > 0) yield data;
        }
        if (!findings?.last) throw endedEarly(status.DATA_LOSS, 'the object was cut short');
      }, target);
      return findings!;
    },
    getFile: (object, path, options) => writeWhole(path, (file) => objects.get(object, file, options)),
    delete: async (object, options) => calls.deleteObject(requestFor(object), options),
    async *list(vault, options) {
      let request = typeof vault === 'string' ? { vault } : vault;
      for (;;) {
        const page = await calls.listObjects(request, options);
        yield* page.objects;
        if (!page.nextPageToken) return;
        request = { ...request, pageToken: page.nextPageToken };
      }
    },
  };
  return objects;
}
