/** A route for each RPC. */
import type { RequestHandler } from 'express';
import type { Dispatcher } from '../service/calls/dispatcher';
import { type Method, POSTED_METHODS } from '../service/calls/methods';
import { RestExchange } from './exchange';
import type { StreamMode } from './upload-first';

/** Node's buffers and the read-ahead of a paused upload. */
export const STREAM_BUFFER_BYTES = 256 << 10;

/** By path. */
export function rpcRoutes(dispatcher: Dispatcher, streams: StreamMode): Map<string, RequestHandler> {
  const routeOf =
    (method: Method): RequestHandler =>
    (request, response) =>
      dispatcher.dispatch({
        method,
        transport: 'rest',
        peer: request.socket.remoteAddress,
        header: (name) => request.headers[name] as string | undefined,
        bufferedBytes: method.streaming ? STREAM_BUFFER_BYTES : 0,
        connect: (call) => new RestExchange(method, dispatcher.limits, streams, request, response, call),
      });
  return new Map(POSTED_METHODS.map((method) => [method.restPath, routeOf(method)]));
}
