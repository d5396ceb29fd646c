/** The Express application: a route for each RPC, the probes and the metrics. */
import express, { type ErrorRequestHandler, type Express, type RequestHandler, type Router } from 'express';
import type { Logger } from 'pino';
import { Registry } from 'prom-client';
import { invalid, LrcdError, quote } from '../errors';
import { sendFailure } from './errors';

export interface Monitoring {
  isReady(): boolean;
  /** In Prometheus's text format. */
  metrics(): Promise<string>;
  readonly log: Logger;
}

export interface Api {
  /** The RPCs, by path. */
  readonly routes: ReadonlyMap<string, RequestHandler>;
  /** For all that is under /v1/vaults. */
  readonly vaults: RequestHandler;
  /** Pages that need no token: the explorer, the API reference and /openapi.json. */
  readonly site: Router;
}

export function wrongMethod(allowed: string): RequestHandler {
  return (request, response) => {
    const message = `this path takes ${allowed}, not ${request.method}`;
    response.setHeader('allow', allowed);
    sendFailure(response, { error: new LrcdError('UNIMPLEMENTED', 'WRONG_HTTP_METHOD', message) });
  };
}

function notFound(advice: string): RequestHandler {
  return (request, response) => {
    const message = `there is nothing at ${request.method} ${quote(request.path)}; ${advice}`;
    sendFailure(response, { error: new LrcdError('NOT_FOUND', 'UNKNOWN_PATH', message) });
  };
}

/** Express would print the stack in its reply. */
function lastResort(log: Logger): ErrorRequestHandler {
  return (thrown: { status?: number }, request, response, _next) => {
    const callersFault = thrown.status !== undefined && thrown.status < 500;
    if (!callersFault) log.error({ err: thrown }, 'an HTTP request failed');
    if (response.headersSent) return void request.socket.destroy();
    const error = callersFault
      ? invalid('BAD_HTTP_REQUEST', 'the path or the headers of the request are not valid')
      : new LrcdError('INTERNAL', 'INTERNAL', 'the server failed; its log has the cause');
    sendFailure(response, { error });
  };
}

/** Without `api` it serves only the probes and the metrics, as the admin port does. None of those needs a token. */
export function createApp(monitoring: Monitoring, api?: Api): Express {
  const app = express().disable('x-powered-by').disable('etag').set('query parser', false);
  // With no group in the pattern, Express leaves the key as it was sent.
  if (api) app.all(/^\/v1\/vaults\/[^/]/, api.vaults);
  for (const [path, handler] of api?.routes ?? []) app.route(path).post(handler).all(wrongMethod('POST'));
  app.get('/healthz', (_request, response) => response.type('text').send('ok\n'));
  app.get('/readyz', (_request, response) => {
    const ready = monitoring.isReady();
    response
      .status(ready ? 200 : 503)
      .type('text')
      .send(ready ? 'ready\n' : 'draining\n');
  });
  app.get('/metrics', async (_request, response) => {
    const text = await monitoring.metrics();
    response.setHeader('content-type', Registry.PROMETHEUS_CONTENT_TYPE).end(text);
  });
  app.all(['/healthz', '/readyz', '/metrics'], wrongMethod('GET, HEAD'));
  if (api) app.use(api.site);
  app.use(
    notFound(
      api
        ? `the API is POST ${[...api.routes.keys()].join(', ')}, and /v1/vaults/VAULT/KEY`
        : 'this port serves /healthz, /readyz and /metrics',
    ),
  );
  return app.use(lastResort(monitoring.log));
}
