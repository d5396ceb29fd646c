/** A loopback proxy in front of an S3 server, which records requests and can stall or fail those that a test picks. */
import { once } from 'node:events';
import http from 'node:http';

function operationOf(method, query, key) {
  if (query.has('uploads')) return 'create';
  if (query.has('uploadId')) return { PUT: 'part', POST: 'complete', DELETE: 'abort' }[method];
  if (key === '') return method === 'HEAD' ? 'bucket' : 'list';
  return method.toLowerCase();
}

/** Each is given the two ends of an exchange, and `forward`, which resolves with the server's reply. */
export const faults = {
  answer:
    (status, code, headers = {}) =>
    ({ request, response }) =>
      request.resume().on('end', () => {
        response.writeHead(status, { 'content-type': 'application/xml', ...headers });
        response.end(
          `<Error><Code>${code}</Code><Message>${request.headers.authorization}</Message></Error>`,
        );
      }),
  /** Passes the request on without a header, and so unsigned: the bucket must be open to all. */
  without:
    (header) =>
    ({ request, pass }) => {
      for (const name of [header, 'authorization']) delete request.headers[name];
      return pass();
    },
  stall: ({ request }) => request.resume(),
  reset: ({ request }) => request.socket.destroy(),
  /** The server does the work, and the client never hears of it. */
  loseReply: async ({ request, forward }) => {
    await (await forward()).toArray();
    request.socket.destroy();
  },
  halfBody:
    (then) =>
    async ({ response, forward }) => {
      const reply = await forward();
      const body = Buffer.concat(await reply.toArray());
      response.writeHead(reply.statusCode, reply.headers);
      response.write(body.subarray(0, body.length >> 1), () => then === 'reset' && response.destroy());
    },
  after: (wait) => async (exchange) => {
    await wait();
    await exchange.pass();
  },
};

export async function startProxy(upstream) {
  const agent = new http.Agent({ keepAlive: true });
  const server = http.createServer((request, response) => {
    const { method, headers, url } = request;
    const { pathname, searchParams } = new URL(url, upstream);
    const key = decodeURIComponent(pathname.split('/').slice(2).join('/'));
    const [, first, last] = (/^bytes=(\d+)-(\d+)$/.exec(headers.range) ?? []).map(Number);
    const operation = operationOf(method, searchParams, key);
    const seen = { operation, key, headers, first, length: last - first + 1, socket: request.socket };
    const isTrial = /(^|\/)\.lrcd-/.test(key);
    (isTrial ? proxy.trials : proxy.requests).push(seen);
    proxy.open++;
    proxy.mostOpen = Math.max(proxy.mostOpen, proxy.open);
    response.on('close', () => proxy.open--);
    const forward = () =>
      new Promise((resolve, reject) => {
        const onward = http.request(upstream, { method, headers, agent, path: url }, resolve);
        request.pipe(onward.on('error', reject));
        response.on('close', () => response.writableFinished || onward.destroy());
      });
    const pass = async () => {
      const reply = await forward();
      seen.status = reply.statusCode;
      reply.on('error', () => response.destroy()).pipe(response.writeHead(reply.statusCode, reply.headers));
    };
    const handle = proxy.manner(seen) || (!isTrial && proxy.rule(seen)) || pass;
    Promise.resolve(handle({ request, response, forward, pass })).catch(() => response.destroy());
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const proxy = {
    endpoint: `http://127.0.0.1:${server.address().port}`,
    /** Requests that have not been answered or given up. */
    open: 0,
    /**
     * Forgets what was seen.
     * @param rule Returns a fault for a request, or nothing to let it pass. It does not see a store try conditions out.
     * @param manner The same, for every request.
     */
    use(rule = () => undefined, manner = () => undefined) {
      Object.assign(proxy, { rule, manner, requests: [], trials: [], mostOpen: 0 });
    },
    seen: (operation) => proxy.requests.filter((request) => request.operation === operation),
    stop() {
      server.close().closeAllConnections();
      agent.destroy();
    },
  };
  proxy.use();
  return proxy;
}
