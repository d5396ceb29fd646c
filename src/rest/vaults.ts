/** The routes under /v1/vaults, on which a body is the object itself. */
import type { OutgoingHttpHeaders } from 'node:http';
import type { Request, RequestHandler, Response } from 'express';
import { invalid, quote } from '../errors';
import type { ByteRange } from '../gen/lrcd/v1/stripe';
import type { MethodName } from '../service/api';
import type { Call } from '../service/calls/call';
import type { Dispatcher, Exchange } from '../service/calls/dispatcher';
import { type Message, type Method, METHODS, requestLimit } from '../service/calls/methods';
import { Outbound } from '../service/calls/outbound';
import { cancelled, type Failure } from '../service/calls/status';
import type { Limits } from '../service/limits';
import { wrongMethod } from './app';
import { endReply, sendFailure } from './errors';
import { invite } from './exchange';
import { queryOf, readQuery, refuseWrapped } from './formats';
import { writeJson } from './json/writer';
import { RequestReader } from './requests';
import { STREAM_BUFFER_BYTES } from './routes';

const ROOT = '/v1/vaults/';

const ON_VAULT: Record<string, MethodName> = { GET: 'listObjects', HEAD: 'listObjects' };
const ON_KEY: Record<string, MethodName> = {
  GET: 'getObject',
  HEAD: 'getObject',
  PUT: 'putObject',
  DELETE: 'deleteObject',
};

/** Whatever was stored, no browser may show or run it as a page of this server. */
const OBJECT_HEADERS = {
  'content-type': 'application/octet-stream',
  'content-disposition': 'attachment',
  'content-security-policy': "default-src 'none'; sandbox",
  'accept-ranges': 'bytes',
  'cache-control': 'no-cache',
};

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    throw invalid('BAD_KEY', `the path ${quote(text)} must be UTF-8, with %25 for a percent sign`);
  }
}

/** Undefined for a header that HTTP lets a server pass over: one that is malformed, or asks for several ranges. */
function rangeIn(
  header: string | undefined,
  total: number,
): Required<ByteRange> | 'unsatisfiable' | undefined {
  const [, from, to] = /^bytes=\s*(\d*)-(\d*)\s*$/i.exec(header ?? '') ?? [];
  if ((!from && !to) || (from && to && Number(to) < Number(from))) return undefined;
  const offset = from ? Number(from) : Math.max(0, total - Number(to));
  const end = from && to ? Math.min(total, Number(to) + 1) : total;
  return offset < total ? { offset, length: end - offset } : 'unsatisfiable';
}

class VaultExchange implements Exchange {
  private readonly outbound: Outbound;
  private reader?: RequestReader;
  private isOpen = false;
  /** Of a get, once the object has been found. */
  private reply?: { status: number; headers: OutgoingHttpHeaders };

  constructor(
    private readonly method: Method,
    private readonly limits: Limits,
    private readonly request: Request,
    private readonly response: Response,
    private readonly call: Call,
  ) {
    this.outbound = new Outbound(response, call);
    response.setHeader('x-request-id', call.id);
    response.on('close', () => response.writableEnded || call.abort(cancelled()));
  }

  /** The body is asked for only after the first message, so that a put can be refused before it is sent. */
  async read(): Promise<Message | undefined> {
    const { method, request, response, call } = this;
    if (!this.isOpen) return this.open();
    const limit = requestLimit(method, 'raw', this.limits);
    this.reader ??= new RequestReader({
      method,
      format: 'raw',
      limit,
      request,
      call,
      invite: () => invite(response),
    });
    return this.reader.read();
  }

  write(reply: Message): Promise<void> {
    const { method, response, call } = this;
    if (this.reply) {
      if (!response.headersSent) response.writeHead(this.reply.status, this.reply.headers);
      return this.outbound.send([reply.data as Uint8Array]);
    }
    const { pieces, size } = writeJson(method.reply.schema, reply, call.reserve);
    response.writeHead(200, { 'content-type': 'application/json', 'content-length': size });
    return this.outbound.send(this.request.method === 'HEAD' ? [] : pieces);
  }

  /** A reply that has begun has promised a length, and the last bytes are held back, so a failure shows as too few. */
  end(failure: Failure | undefined): void {
    const { request, response } = this;
    if (!failure) endReply(response);
    else if (!response.headersSent) sendFailure(response, failure);
    else request.socket.destroy();
  }

  private open(): Message {
    const { method, request } = this;
    const { headers } = request;
    this.isOpen = true;
    const path = decoded(request.path.slice(ROOT.length));
    const query = readQuery(method, queryOf(request), ['vault']);
    if (method.key === 'listObjects') return { ...query, vault: path.replace(/\/$/, '') };
    const shards = { object: path };
    // A caller who sends these relies on them, so they are not passed over.
    const unmet = ['if-match', 'if-unmodified-since'].find((name) => headers[name] !== undefined);
    if (unmet && method.key !== 'getObject') {
      throw invalid('BAD_VALUE', `${unmet} is not supported on a put or a delete, so nothing was changed`);
    }
    if (method.key === 'getObject') return { shards, range: this.choose.bind(this) };
    if (method.key === 'deleteObject') return { shards };
    refuseWrapped(request, 'curl -T FILE http://HOST/v1/vaults/VAULT/KEY');
    const isSized = headers['content-length'] !== undefined && headers['content-encoding'] === undefined;
    return { length: isSized ? Number(headers['content-length']) : undefined, ...query, shards };
  }

  private choose({ length, sha256 }: { length: number; sha256: string }): ByteRange {
    const { method, headers: asked } = this.request;
    const etag = `"${sha256}"`;
    const nothing = { offset: 0, length: 0 };
    if (asked['if-none-match']?.split(',').some((tag) => ['*', etag, `W/${etag}`].includes(tag.trim()))) {
      this.reply = { status: 304, headers: { etag } };
      return nothing;
    }
    // A download that is resumed must not go on with the bytes of a later put.
    const range =
      method === 'GET' && etag === (asked['if-range'] ?? etag) ? rangeIn(asked.range, length) : undefined;
    if (range === 'unsatisfiable') {
      this.response.setHeader('content-range', `bytes */${length}`);
      throw invalid(
        'RANGE_NOT_SATISFIABLE',
        `the range ${quote(asked.range!)} lies past the object's ${length} bytes`,
      );
    }
    const headers: OutgoingHttpHeaders = {
      ...OBJECT_HEADERS,
      etag,
      'content-length': range?.length ?? length,
    };
    if (range) {
      headers['content-range'] = `bytes ${range.offset}-${range.offset + range.length - 1}/${length}`;
    }
    this.reply = { status: range ? 206 : 200, headers };
    return method === 'HEAD' ? nothing : (range ?? { offset: 0, length });
  }
}

export function vaultRoute(dispatcher: Dispatcher): RequestHandler {
  const methods = new Map(METHODS.map((method) => [method.key, method]));
  return (request, response, next) => {
    const verbs = /\/./.test(request.path.slice(ROOT.length)) ? ON_KEY : ON_VAULT;
    const method = methods.get(verbs[request.method]);
    if (!method) return wrongMethod(Object.keys(verbs).join(', '))(request, response, next);
    return dispatcher.dispatch({
      method,
      transport: 'rest',
      peer: request.socket.remoteAddress,
      header: (name) => request.headers[name] as string | undefined,
      bufferedBytes: method.streaming ? STREAM_BUFFER_BYTES : 0,
      connect: (call) => new VaultExchange(method, dispatcher.limits, request, response, call),
    });
  };
}
