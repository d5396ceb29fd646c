import { once } from 'node:events';
import http2 from 'node:http2';

const { NGHTTP2_CANCEL, NGHTTP2_INTERNAL_ERROR } = http2.constants;
const closers = [];
afterAll(() => closers.forEach((close) => close()));

/** Sends a GetObjectResponse that has one byte of data and is not marked last, and then a status. */
function cutShort(stream, status) {
  stream.respond({ ':status': 200, 'content-type': 'application/grpc' }, { waitForTrailers: true });
  stream.on('wantTrailers', () => stream.sendTrailers({ 'grpc-status': status }));
  stream.end(Buffer.from([0, 0, 0, 0, 3, 0x0a, 1, 0x78]));
}

const FAULTS = {
  // What a proxy does when the replica behind it dies.
  reset: (stream) => stream.close(NGHTTP2_INTERNAL_ERROR),
  cancel: (stream) => stream.close(NGHTTP2_CANCEL),
  busy: (stream) =>
    stream.respond(
      { ':status': 200, 'content-type': 'application/grpc', 'grpc-status': '14' },
      { endStream: true },
    ),
  silence() {},
  short: (stream) => cutShort(stream, '0'),
  broken: (stream) => cutShort(stream, '14'),
  // Busy, once more has arrived than a client keeps of a put.
  late(stream) {
    let received = 0;
    stream.on('data', ({ length }) => {
      if ((received += length) > 12 << 20 && !stream.headersSent) FAULTS.busy(stream);
    });
  },
};

function forward(stream, headers, upstream) {
  const call = upstream.request(headers).on('error', () => stream.destroy());
  stream.pipe(call);
  call.on('response', (head) => {
    if ('grpc-status' in head) return stream.respond(head, { endStream: true });
    const trailers = once(call, 'trailers');
    stream.respond(head, { waitForTrailers: true });
    stream.on('wantTrailers', async () => stream.sendTrailers((await trailers)[0]));
    call.pipe(stream);
  });
}

/**
 * Stands in front of a server on loopback. Each of the first calls meets the next of `faults` once its first bytes
 * have arrived, and the rest are passed on. `calls` names every call that arrived.
 */
export async function startFaultyProxy(server, faults) {
  const upstream = http2.connect(`http://${server.grpcAddress}`).on('error', () => {});
  const calls = [];
  const proxy = http2.createServer().on('stream', (stream, headers) => {
    stream.on('error', () => {});
    const fault = faults[calls.push(headers[':path'].split('/')[2]) - 1];
    if (fault) stream.once('data', () => FAULTS[fault](stream));
    else forward(stream, headers, upstream);
  });
  proxy.on('session', (session) => closers.push(() => session.destroy()));
  closers.push(
    () => proxy.close(),
    () => upstream.destroy(),
  );
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  return { address: `127.0.0.1:${proxy.address().port}`, calls };
}
