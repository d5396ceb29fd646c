/** gRPC below the generated client. */
import { once } from 'node:events';
import net from 'node:net';
import { gzipSync } from 'node:zlib';
import { create, createFileRegistry, fromBinary } from '@bufbuild/protobuf';
import { FileDescriptorProtoSchema, FileDescriptorSetSchema } from '@bufbuild/protobuf/wkt';
import { compressionAlgorithms, status } from '@grpc/grpc-js';
import { CodingServiceService } from '../../src/gen/lrcd/v1/service';
import { EncodeStreamRequest } from '../../src/gen/lrcd/v1/stream';
import { EncodeRequest } from '../../src/gen/lrcd/v1/stripe';
import { statusAsProtobuf } from '../../src/service/calls/status';
import { unmet } from '../../src/errors';
import { seeded } from '../support/random';
import { eventually } from '../support/server';
import { clientOf, code, frame, healthOf, openGrpc, readStatus, reflectionOf, serverWith } from './helpers';

const data = seeded(6).bytes(100_000);
const request = EncodeRequest.encode(EncodeRequest.create({ code, data })).finish();
const piece = (fields) => frame(EncodeStreamRequest.encode(EncodeStreamRequest.create(fields)).finish());

let server;
beforeAll(async () => (server = await serverWith(['--max-object-bytes', '1MiB'])));
afterEach(() => eventually(async () => (await server.metric('lrcd_in_flight_bytes')) === 0));

const loggedAs = async (id) =>
  (await eventually(() => server.logs.find(({ requestId }) => requestId === id))).status;

test('the upload window is widened from 64 KB, for the stream and for the connection', async () => {
  const { session, stream, outcome } = openGrpc(server, 'Encode');
  await eventually(() => session.remoteSettings.initialWindowSize === 2 << 20);
  await eventually(() => session.state.remoteWindowSize === 4 << 20);
  stream.end(frame(request));
  expect(await outcome()).toEqual({ status: 'OK' });
});

describe('a Node client with a wide window of its own', () => {
  test('is read while a reply to it is blocked, since it will not read until its own write has gone', async () => {
    const roomy = await serverWith(['--upload-window-bytes', '16MiB']);
    const upstream = net.connect(roomy.grpcPort, '127.0.0.1');
    const proxy = net.createServer((client) => {
      client.on('data', (chunk) => upstream.write(chunk)).on('error', () => {});
      upstream.on('data', (chunk) => client.write(chunk)).on('error', () => {});
    });
    await once(proxy.listen(0, '127.0.0.1'), 'listening');
    const address = { grpcAddress: `127.0.0.1:${proxy.address().port}` };
    const { session, stream, outcome } = openGrpc(
      address,
      'Encode',
      { 'x-request-id': 'wide' },
      { initialWindowSize: 64 << 20 },
    );
    try {
      // Twenty megabytes of reply, which the proxy stops reading as soon as they start.
      await once(session, 'connect');
      session.setLocalWindowSize(64 << 20);
      stream.end(
        frame(EncodeRequest.encode(EncodeRequest.create({ code: 'reedSolomon:n=200,k=1', data })).finish()),
      );
      await once(stream, 'response');
      upstream.pause();
      await roomy.get('/healthz');

      const upload = frame(Buffer.alloc(15 << 20));
      const second = session.request({
        ':method': 'POST',
        ':path': '/lrcd.v1.CodingService/Encode',
        'content-type': 'application/grpc',
      });
      second.on('error', () => {}).end(upload);
      await eventually(() => upstream.bytesWritten > upload.length && upstream.writableLength === 0);
      upstream.resume();
      expect(await outcome()).toEqual({ status: 'OK' });
      expect((await eventually(() => roomy.logs.find(({ requestId }) => requestId === 'wide'))).peer).toBe(
        '127.0.0.1',
      );
    } finally {
      for (const open of [session, upstream]) open.destroy();
      proxy.close();
    }
  });

  test('can vanish in the middle of a reply', async () => {
    for (let i = 0; i < 20; i++) {
      const { session, stream } = openGrpc(server, 'Encode', {}, { initialWindowSize: 8 << 20 });
      await once(stream.end(frame(request)), 'response');
      session.destroy();
    }
    expect(await healthOf(server).check()).toBe('SERVING');
  });
});

test('a message is put together from any pieces', async () => {
  const { stream, outcome } = openGrpc(server, 'Encode');
  const bytes = frame(request);
  for (let i = 0; i < 9; i++) await new Promise((resolve) => stream.write(bytes.subarray(i, i + 1), resolve));
  stream.end(bytes.subarray(9));
  expect(await outcome()).toEqual({ status: 'OK' });
});

test('a request that is too large is refused on its prefix, with the body unsent', async () => {
  const { stream, outcome } = openGrpc(server, 'Encode');
  stream.write(frame(Buffer.alloc(0), { length: 6 << 20 }));
  expect(await outcome()).toMatchObject({
    status: 'RESOURCE_EXHAUSTED',
    reason: 'REQUEST_TOO_LARGE',
    message: expect.stringContaining('--max-object-bytes'),
  });
});

test.each([
  [
    'bytes that are not protobuf',
    frame(Buffer.from('{"code":"lrc"}')),
    'INVALID_ARGUMENT',
    'MALFORMED_PROTOBUF',
  ],
  ['a field cut short', frame(request.subarray(0, 5000)), 'INVALID_ARGUMENT', 'MALFORMED_PROTOBUF'],
  ['data with the wrong wire type', frame(Buffer.from([0x18, 1])), 'INVALID_ARGUMENT', 'MALFORMED_PROTOBUF'],
  ['an unknown flag', frame(request, { flag: 2 }), 'INVALID_ARGUMENT', 'MALFORMED_PROTOBUF'],
  ['a message cut short', frame(request).subarray(0, 5000), 'INVALID_ARGUMENT', 'REQUEST_CUT_SHORT'],
  ['a prefix cut short', Buffer.alloc(3), 'INVALID_ARGUMENT', 'REQUEST_CUT_SHORT'],
  ['no message', Buffer.alloc(0), 'INVALID_ARGUMENT', 'REQUEST_MISSING'],
  ['two messages', Buffer.concat([frame(request), frame(request)]), 'INVALID_ARGUMENT', 'REQUEST_REPEATED'],
  [
    'damaged gzip',
    frame(gzipSync(request).subarray(0, 900), { flag: 1 }),
    'INVALID_ARGUMENT',
    'BAD_COMPRESSION',
  ],
  [
    'bytes after the end of gzip',
    frame(Buffer.concat([gzipSync(request), Buffer.alloc(9)]), { flag: 1 }),
    'INVALID_ARGUMENT',
    'BAD_COMPRESSION',
  ],
  [
    'compression that no header names',
    frame(gzipSync(request), { flag: 1 }),
    'UNIMPLEMENTED',
    'UNSUPPORTED_ENCODING',
  ],
  ['unknown compression', frame(Buffer.from('snappy'), { flag: 1 }), 'UNIMPLEMENTED', 'UNSUPPORTED_ENCODING'],
  [
    'gzip that expands too far',
    frame(gzipSync(Buffer.alloc(30 << 20)), { flag: 1 }),
    'RESOURCE_EXHAUSTED',
    'REQUEST_TOO_LARGE',
  ],
  [
    'two million empty shards',
    frame(Buffer.alloc(4e6, Buffer.from([0x22, 0]))),
    'RESOURCE_EXHAUSTED',
    'REQUEST_TOO_COMPLEX',
  ],
  [
    'two million symbols',
    frame(Buffer.alloc(4e6, Buffer.from([0x28, 1]))),
    'RESOURCE_EXHAUSTED',
    'REQUEST_TOO_COMPLEX',
  ],
])('%s is refused', async (name, bytes, status, reason) => {
  const { stream, outcome } = openGrpc(
    server,
    'Encode',
    name.includes('gzip') ? { 'grpc-encoding': 'gzip' } : {},
  );
  stream.end(bytes);
  expect(await outcome()).toMatchObject({ status, reason });
});

test.each(['gzip', 'deflate'])('a client may compress with %s', async (name) => {
  const options = { 'grpc.default_compression_algorithm': compressionAlgorithms[name] };
  const client = clientOf(CodingServiceService, server, undefined, options);
  const reply = await new Promise((resolve) =>
    client.encode(EncodeRequest.create({ code, data }), (_, got) => resolve(got)),
  );
  expect(reply.stripe.checksums).toEqual((await server.call('encode', { code, data })).stripe.checksums);
});

const openHealth = (method, headers) =>
  openGrpc(server, '', { ':path': `/grpc.health.v1.Health/${method}`, ...headers });

test.each([
  ['Encode', (headers) => openGrpc(server, 'Encode', headers)],
  ['Check', (headers) => openHealth('Check', headers)],
])('%s refuses an unknown encoding by its header, and lists the known ones', async (_name, open) => {
  const { stream, outcome } = open({ 'grpc-encoding': 'zstd' });
  const [headers] = await once(stream.end(frame(gzipSync(request), { flag: 1 })), 'response');
  expect(headers['grpc-accept-encoding']).toBe('identity,deflate,gzip');
  expect(await outcome()).toMatchObject({ status: 'UNIMPLEMENTED', reason: 'UNSUPPORTED_ENCODING' });
});

test('gRPC-Web is not taken for gRPC', async () => {
  const { stream } = openGrpc(server, 'Encode', { 'content-type': 'application/grpc-web+proto' });
  expect((await once(stream, 'response'))[0][':status']).toBe(415);
});

test('no long timeout wraps round to a short one, in a call or a watch', async () => {
  const calls = ['4294968S', '720H', '99999999H', '71583M', '99999999m'].map((timeout) => {
    const headers = { 'grpc-timeout': timeout };
    return [openGrpc(server, 'Encode', headers), openHealth('Watch', headers)];
  });
  const ended = [];
  for (const [, watch] of calls) {
    watch.outcome().then((outcome) => ended.push(outcome));
    await once(watch.stream.end(frame(Buffer.alloc(0))), 'data');
  }
  await new Promise((resolve) => setTimeout(resolve, 900));
  expect(ended).toEqual([]);
  for (const [{ stream, outcome }] of calls) {
    stream.end(frame(request));
    expect(await outcome()).toEqual({ status: 'OK' });
  }
});

test('a stream that is half-closed without its last message fails', async () => {
  const { stream, outcome } = openGrpc(server, 'EncodeStream');
  stream.end(piece({ code, data, stripeSize: 30_000 }));
  expect(await outcome()).toMatchObject({ status: 'INVALID_ARGUMENT', reason: 'STREAM_CUT_SHORT' });
});

test.each([
  ['cancelled', ({ stream }) => stream.destroy(new Error('cancelled'))],
  ['disconnected', ({ session }) => session.destroy()],
])('a stream that is %s is not taken as finished, even with all its bytes sent', async (id, end) => {
  const call = openGrpc(server, 'EncodeStream', { 'x-request-id': id });
  call.stream.write(piece({ code, data, stripeSize: 60_000, length: data.length }));
  await once(call.stream, 'data');
  end(call);
  expect(await loggedAs(id)).toBe('CANCELLED');
});

test('the deadline ends a call on the server', async () => {
  const { stream, outcome } = openGrpc(server, 'Encode', { 'grpc-timeout': '100m', 'x-request-id': 'late' });
  stream.write(frame(request).subarray(0, 100));
  expect(await outcome()).toMatchObject({ status: 'DEADLINE_EXCEEDED' });
  expect(await loggedAs('late')).toBe('DEADLINE_EXCEEDED');
});

test('a deadline months away does not end a call', async () => {
  const { stream, outcome } = openGrpc(server, 'Encode', { 'grpc-timeout': '1000H' });
  await new Promise((resolve) => stream.write(frame(request), () => setTimeout(resolve, 50)));
  stream.end();
  expect(await outcome()).toEqual({ status: 'OK' });
});

test('a connection that ends with an HTTP/2 error is logged', async () => {
  const { session, stream } = openGrpc(server, 'EncodeStream');
  stream.write(piece({ code, data, stripeSize: 60_000 }));
  await once(stream, 'response');
  session.goaway(3);
  const line = await eventually(() => server.logs.find(({ problem }) => problem?.endsWith('error code 3')));
  expect(line).toMatchObject({ level: 'warn', msg: 'a gRPC connection failed', peer: '127.0.0.1' });
});

test('an unknown method is UNIMPLEMENTED', async () => {
  expect(await openGrpc(server, 'Nothing').outcome()).toEqual({ status: 'UNIMPLEMENTED' });
});

test('a status always fits in the trailers, and says what it leaves out', () => {
  const error = unmet('LONG', '\u20ac'.repeat(9000), {
    k: 8,
    helpers: Array.from({ length: 9000 }, (_, i) => i),
  });
  const bytes = statusAsProtobuf({ error });
  expect(bytes.length).toBeLessThan(3000);
  expect(readStatus(bytes).metadata).toEqual({ k: '8', omitted: 'helpers' });
});

test('health knows the server, the service and liveness', async () => {
  const health = healthOf(server);
  for (const name of [
    '',
    'lrcd.v1.CodingService',
    'lrcd.v1.ObjectService',
    'lrcd.v1.StoreService',
    'liveness',
  ]) {
    expect(await health.check(name)).toBe('SERVING');
  }
  await expect(health.check('other')).rejects.toMatchObject({ code: status.NOT_FOUND });
  const watch = health.watch('other').on('error', () => {});
  expect(await once(watch, 'data')).toEqual([{ status: 'SERVICE_UNKNOWN' }]);
  watch.cancel();
});

test('reflection gives descriptors that describe the whole service, with comments', async () => {
  const [listed, found] = await reflectionOf(server, [
    { listServices: '' },
    { fileContainingSymbol: 'lrcd.v1.CodingService' },
  ]);
  expect(listed.listServicesResponse.service.map(({ name }) => name)).toEqual(
    expect.arrayContaining(['lrcd.v1.CodingService', 'grpc.health.v1.Health']),
  );
  const files = found.fileDescriptorResponse.fileDescriptorProto.map((bytes) =>
    fromBinary(FileDescriptorProtoSchema, bytes),
  );
  const inImportOrder = (file) => [
    ...file.dependency.flatMap((name) => inImportOrder(files.find((other) => other.name === name))),
    file,
  ];
  const registry = createFileRegistry(
    create(FileDescriptorSetSchema, { file: [...new Set(inImportOrder(files[0]))] }),
  );
  expect(registry.getService('lrcd.v1.CodingService').methods).toHaveLength(
    Object.keys(CodingServiceService).length,
  );
  expect(registry.getMessage('lrcd.v1.Shard').field.index.proto.proto3Optional).toBe(true);
  expect(
    files[0].sourceCodeInfo.location.some(({ leadingComments }) => leadingComments.includes('n shards')),
  ).toBe(true);
});
