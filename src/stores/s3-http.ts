/** The connections to an S3 server. The library's own know no proxy or CA bundle, and have one time limit for all. */
import { readFileSync } from 'node:fs';

import http from 'node:http';
import https from 'node:https';

import { extendedEncodeURIComponent } from '@smithy/core/protocols';
import { HttpsProxyAgent } from 'https-proxy-agent';
import { getProxyForUrl } from 'proxy-from-env';

/** One try of a request. */
export interface Attempt {
  readonly abortSignal?: AbortSignal;
  /** How long its connection may go with no byte either way. */
  readonly requestTimeout?: number;
}

/** As the library has signed it. */
interface SignedRequest {
  readonly protocol: string;
  readonly hostname: string;
  readonly port?: number;
  readonly method: string;
  readonly path: string;
  readonly query?: Record<string, string | null>;
  readonly headers: Record<string, string>;
  readonly body?: Uint8Array | string;
}

interface Reply {
  readonly statusCode: number;
  readonly headers: http.IncomingHttpHeaders;
  readonly body: http.IncomingMessage;
}

/** Not every server answers `Expect: 100-continue`. */
const CONTINUE_MS = 1000;
/** For the requests that fetch credentials. */
const DEFAULT_SILENCE_MS = 10_000;

export class Connections {
  private readonly agents = new Map<string, http.Agent>();
  private readonly ca?: Buffer;

  /** @param caBundle A file of the certificates to trust, in place of Node's. */
  constructor(caBundle: string | undefined) {
    if (caBundle) this.ca = readFileSync(caBundle);
  }

  handle(signed: SignedRequest, attempt: Attempt = {}): Promise<{ response: Reply }> {
    const { protocol, hostname, port, method, headers, body } = signed;
    const { abortSignal: signal, requestTimeout: timeout = DEFAULT_SILENCE_MS } = attempt;
    const query = Object.entries(signed.query ?? {}).map(
      ([key, value]) => `${key}=${extendedEncodeURIComponent(value ?? '')}`,
    );
    const path = query.length > 0 ? `${signed.path}?${query.join('&')}` : signed.path;
    const origin = new URL(`${protocol}//${hostname}${port ? `:${port}` : ''}`);
    return new Promise((resolve, reject) => {
      const options = { method, path, headers, signal, timeout, ca: this.ca, agent: this.agentFor(origin) };
      const request = (protocol === 'https:' ? https : http).request(origin, options);
      let reply: http.IncomingMessage | undefined;
      const fail = (code = 'Error'): void => {
        const error = Object.assign(new Error(code), { code });
        (reply ?? request).destroy(error);
        reject(error);
      };
      const giveUp = (): void => fail('ConnectionSilent');
      // Until a proxy has answered there is no socket to time out.
      const connecting = setTimeout(giveUp, timeout).unref();
      const send = (): void => void (request.writableEnded || request.destroyed || request.end(body));
      const waiting = request.hasHeader('expect') ? setTimeout(send, CONTINUE_MS).unref() : undefined;
      request.on('socket', (socket) => {
        clearTimeout(connecting);
        socket.setTimeout(timeout);
      });
      // Its reply would otherwise be taken for the server's.
      request.on('proxyConnect', ({ statusCode }: { statusCode: number }) => {
        if (statusCode !== 200) fail(`ProxyAnswered${statusCode}`);
      });
      request.on('error', ({ code }: NodeJS.ErrnoException) => fail(code));
      request.on('timeout', giveUp).on('continue', send);
      request.on('response', (message) => {
        reply = message;
        clearTimeout(waiting);
        // The server still expects a body on this connection.
        if (!request.writableEnded) message.on('end', () => request.destroy());
        resolve({ response: { statusCode: message.statusCode!, headers: message.headers, body: message } });
      });
      if (!waiting) send();
    });
  }

  private agentFor(origin: URL): http.Agent {
    const isSecure = origin.protocol === 'https:';
    const proxy =
      isSecure && (process.env.https_proxy || process.env.HTTPS_PROXY) ? getProxyForUrl(origin.href) : '';
    const key = origin.protocol + proxy;
    if (!this.agents.has(key)) {
      const options = { keepAlive: true, ca: this.ca };
      const Direct = isSecure ? https.Agent : http.Agent;
      this.agents.set(key, proxy ? new HttpsProxyAgent(proxy, options) : new Direct(options));
    }
    return this.agents.get(key)!;
  }
}
