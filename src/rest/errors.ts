/** Failures over HTTP, before and after the first byte of a reply. */
import type { IncomingMessage, ServerResponse } from 'node:http';
import { detailsAsJson, type Failure, STATUS_CODES } from '../service/calls/status';

/** Where HTTP has a more exact code than the one that the gRPC status maps to. */
const HTTP_CODES_BY_REASON: Record<string, number> = {
  WRONG_HTTP_METHOD: 405,
  CALLER_STALLED: 408,
  UNSUPPORTED_ENCODING: 415,
  UNSUPPORTED_MEDIA_TYPE: 415,
  RANGE_NOT_SATISFIABLE: 416,
};

/**
 * How long the rest of a refused upload is read and dropped. Closing at once would reset the connection, and a client
 * that reads only after it has sent everything would never see why.
 */
const LINGER_MS = 5000;

function httpCodeOf({ error }: Failure): number {
  return HTTP_CODES_BY_REASON[error.reason] ?? STATUS_CODES[error.status].http;
}

export function errorLine(failure: Failure): string {
  const { status, message } = failure.error;
  const error = { code: httpCodeOf(failure), status, message, details: detailsAsJson(failure) };
  return `${JSON.stringify({ error })}\n`;
}

function discardRest(request: IncomingMessage): void {
  request.removeAllListeners('data').resume();
}

/** Ends the reply once the request has ended too, since Node may close the connection as soon as the reply ends. */
export function endReply(response: ServerResponse): void {
  const { req: request } = response;
  discardRest(request);
  if (request.complete) return void response.end();
  const timer = setTimeout(() => request.socket.destroy(), LINGER_MS).unref();
  request.once('close', () => clearTimeout(timer)).once('end', () => response.end());
}

export function sendFailure(response: ServerResponse, failure: Failure): void {
  const body = errorLine(failure);
  if (failure.retryDelayMs !== undefined) {
    response.setHeader('retry-after', Math.max(1, Math.round(failure.retryDelayMs / 1000)));
  }
  if (failure.error.status === 'UNAUTHENTICATED') response.setHeader('www-authenticate', 'Bearer');
  response.writeHead(httpCodeOf(failure), {
    'content-type': 'application/json',
    'content-length': Buffer.byteLength(body),
  });
  response.write(body);
  endReply(response);
}

/**
 * Ends a reply that has already said 200. The connection closes without the final chunk, which every HTTP/1.1 client
 * reports as an error.
 */
export function breakReply(response: ServerResponse, lastWords: string): void {
  const { socket } = response.req;
  response.write(lastWords, () => socket.end());
  discardRest(response.req);
  setTimeout(() => socket.destroy(), LINGER_MS).unref();
}
