/**
 * The gRPC transport, on connections that the caller accepts. lrcd's own methods are answered straight on their HTTP/2
 * streams: grpc-js would buffer a message whole before it could be refused, and copy it again on the way out.
 */
import http2, { type IncomingHttpHeaders, type ServerHttp2Session, type ServerHttp2Stream } from 'node:http2';
import type { Socket } from 'node:net';
import type { Logger } from 'pino';
import type { Dispatcher } from '../service/calls/dispatcher';
import { GRPC_METHODS, requestLimit } from '../service/calls/methods';
import { createBuiltInServices } from './built-in';
import { type Connection, HTTP2_DEFAULT_WINDOW, prepareConnection } from './connection';
import { GrpcExchange } from './exchange';
import { goAway } from './go-away';
import { isGrpc, REPLY_HEADERS, termsOf, trailersOf } from './headers';

export interface GrpcOptions {
  readonly dispatcher: Dispatcher;
  readonly log: Logger;
  readonly uploadWindowBytes: number;
  readonly maxConnections: number;
  /** 0 for no limit. */
  readonly maxConnectionAgeMs: number;
}

export interface GrpcTransport {
  accept(socket: Socket): void;
  /** Turns health to NOT_SERVING. Calls are still answered. */
  reportNotServing(): void;
  /** Tells every client to open no more calls, and resolves once the calls already on their way have arrived. */
  goAway(): Promise<void>;
}

/** On average: a watch, and a probe or reflection. */
const BUILT_IN_CALLS_PER_CONNECTION = 2;
const MAX_CALLS_PER_CONNECTION = 1024;
/** TCP finds a peer that vanished. Node cannot send HTTP/2 pings after a GOAWAY. */
const KEEPALIVE_MS = 60_000;
/** No stream's window may take more than this share of the memory for calls. */
const MAX_WINDOW_SHARE = 1 / 32;
/** The connection's window covers this many uploads at full speed. */
const STREAMS_PER_CONNECTION_WINDOW = 2;
/** Connections that were opened together must not all be renewed together. */
const AGE_JITTER = 0.1;

const METHODS_BY_PATH = new Map(GRPC_METHODS.map((method) => [method.grpcPath, method]));

export function createGrpcTransport(options: GrpcOptions): GrpcTransport {
  const { dispatcher, log, maxConnectionAgeMs } = options;
  const windowBytes = Math.max(
    HTTP2_DEFAULT_WINDOW,
    Math.min(options.uploadWindowBytes, Math.floor(dispatcher.limits.maxInFlightBytes * MAX_WINDOW_SHARE)),
  );
  const builtIn = createBuiltInServices(
    dispatcher.tokens,
    BUILT_IN_CALLS_PER_CONNECTION * options.maxConnections,
  );
  /** For each open connection, the function that retires it. */
  const retirements = new Set<() => Promise<void>>();
  /** Connections that have yet to speak HTTP/2. Each promise resolves once its own has, or has closed. */
  const opening = new Set<Promise<unknown>>();
  let closing = false;

  function route(stream: ServerHttp2Stream, headers: IncomingHttpHeaders, connection: Connection): void {
    // An error closes the stream, and that is all the handling it needs.
    stream.on('error', () => {});
    if (stream.closed || stream.destroyed) return;
    if (!isGrpc(headers)) return stream.respond({ ':status': 415 }, { endStream: true });
    const method = METHODS_BY_PATH.get(headers[':path']!);
    const terms = termsOf(headers);
    if (method) {
      const limit = requestLimit(method, 'protobuf', dispatcher.limits);
      void dispatcher.dispatch({
        method,
        transport: 'grpc',
        peer: connection.peer,
        header: (name) => headers[name] as string | undefined,
        // Only a stream is ever paused, and then the caller can fill its window.
        bufferedBytes: method.streaming ? windowBytes : 0,
        connect: (call) => new GrpcExchange({ method, limit, terms, stream, connection, call }),
      });
    } else if (terms.refusal) {
      stream.respond({ ...REPLY_HEADERS, ...trailersOf({ error: terms.refusal }) }, { endStream: true });
    } else {
      // grpc-js keeps a timeout in 32 bits, so a very long one would wrap round and end the call early.
      if (terms.timeoutMs === undefined) delete headers['grpc-timeout'];
      builtIn.answer(stream, headers);
    }
  }

  function adopt(session: ServerHttp2Session, connection: Connection): void {
    session.setLocalWindowSize(windowBytes * STREAMS_PER_CONNECTION_WINDOW);
    session.on('stream', (stream, headers) => route(stream, headers, connection));
    // Its calls are logged only as cancelled, which would hide a disagreement about the protocol.
    session.on('error', ({ code, message }: NodeJS.ErrnoException) => {
      const level = code?.startsWith('ERR_HTTP2') ? 'warn' : 'debug';
      log[level]({ peer: connection.peer, code, problem: message }, 'a gRPC connection failed');
    });
    let retiring: Promise<void> | undefined;
    const retire = (): Promise<void> => (retiring ??= goAway(session, connection));
    const age = maxConnectionAgeMs * (1 + AGE_JITTER * (2 * Math.random() - 1));
    const timer = age > 0 ? setTimeout(retire, age).unref() : undefined;
    retirements.add(retire);
    session.once('close', () => {
      clearTimeout(timer);
      retirements.delete(retire);
    });
    if (closing) void retire();
  }

  // TLS, if any, has been handled by the listener. Admission bounds memory, so Node's own limit is lifted.
  const server = http2.createServer({
    maxSessionMemory: Number.MAX_SAFE_INTEGER,
    settings: { maxConcurrentStreams: MAX_CALLS_PER_CONNECTION, initialWindowSize: windowBytes },
  });
  const needs = {
    // A client can send one connection window unasked; a further stream's worth leaves room for framing.
    readAheadBytes: (STREAMS_PER_CONNECTION_WINDOW + 1) * windowBytes,
    ages: maxConnectionAgeMs > 0,
  };
  return {
    accept(socket) {
      const opened: Promise<unknown> = new Promise((resolve) => {
        socket.once('close', resolve);
        prepareConnection(socket.setKeepAlive(true, KEEPALIVE_MS), needs, (connection) => {
          server
            .once('session', (session) => resolve(adopt(session, connection)))
            .emit('connection', connection.transport);
        });
      }).then(() => opening.delete(opened));
      opening.add(opened);
    },
    reportNotServing: builtIn.health.reportNotServing,
    async goAway() {
      closing = true;
      const retireAll = (): Promise<unknown> => Promise.all([...retirements].map((retire) => retire()));
      const retired = retireAll();
      builtIn.health.endWatches();
      await Promise.all([retired, ...opening]);
      await retireAll();
    },
  };
}
