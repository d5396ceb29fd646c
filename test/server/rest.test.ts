import { once } from 'node:events';
import net from 'node:net';
import { brotliCompressSync, deflateSync, gzipSync } from 'node:zlib';
import { BinaryReader, BinaryWriter } from '@bufbuild/protobuf/wire';
import { DecodeStreamResponse } from '../../src/gen/lrcd/v1/stream';
import { EncodeRequest, EncodeResponse } from '../../src/gen/lrcd/v1/stripe';
import { seeded } from '../support/random';
import { eventually, replyTo } from '../support/server';
import { code, restFailure, same, serverWith } from './helpers';

const object = seeded(5).bytes(200_001);
const base64 = object.toString('base64');
const PROTOBUF = 'application/x-protobuf';
const RAW = { accept: 'application/octet-stream' };
const streamRoute = `/v1/encode-stream?code=${code}&stripe_size=65536`;
const utf16 = (text) => Buffer.from(text, 'utf16le');

let server;
let expected;
let lines;
beforeAll(async () => {
  server = await serverWith();
  expected = (await server.post(`/v1/encode?code=${code}&parityOnly=true`, object)).text;
  lines = (await server.post(streamRoute, object)).text.split(/(?<=\n)/);
});

describe('a request as people write it gives the same reply as a clean one', () => {
  const clean = JSON.stringify({ code, data: base64, parityOnly: true }, null, 2);
  test.each([
    ['clean', clean],
    ['a byte-order mark', `\ufeff${clean}`],
    ['UTF-16 with CRLF, as PowerShell saves it', utf16(`\ufeff${clean.replaceAll('\n', '\r\n')}\r\n`)],
    ['UTF-16 with no mark', utf16(clean)],
    ['big-endian UTF-16', utf16(`\ufeff${clean}`).swap16()],
    ['snake_case and null', { code, spec: null, data: base64, parity_only: true }],
    ['numbers in quotes', { spec: { lrc: { n: '15', k: '8.0', r: 4 } }, data: base64, parityOnly: true }],
    ['URL-safe base64', { code, data: object.toString('base64url'), parityOnly: true }],
    ['base64 in lines', { code, data: base64.replace(/.{76}/g, '$&\r\n'), parityOnly: true }],
    ['escaped base64', clean.replaceAll('/', '\\/').replaceAll('+', '\\u002B').replaceAll('=', '\\u003d')],
    ['the content type of curl', clean, { 'content-type': 'application/x-www-form-urlencoded' }],
    ['chunks', clean, { 'transfer-encoding': 'chunked' }],
    ['gzip', gzipSync(clean), { 'content-encoding': 'gzip' }],
    ['deflate', deflateSync(clean), { 'content-encoding': 'deflate' }],
    ['brotli', brotliCompressSync(clean), { 'content-encoding': 'br' }],
    ['the Accept of a browser', clean, { accept: 'text/html,*/*;q=0.8' }],
  ])('%s', async (_name, body, headers = {}) => {
    expect((await server.post('/v1/encode', body, headers)).text === expected).toBe(true);
  });
});

test('defaults are printed, and fields that are unset are not', async () => {
  const { stripe } = (await server.post('/v1/encode', { code })).json;
  expect(stripe).toMatchObject({ length: '0', shardSize: 0 });
  expect(stripe.shards[0]).toEqual({ index: 0, data: '', symbols: [], parts: [] });
  expect((await server.post('/v1/construct-code', { code })).json.code).not.toHaveProperty('generator');
});

test('protobuf works in each direction by itself', async () => {
  const request = EncodeRequest.encode(
    EncodeRequest.create({ code, data: object, parityOnly: true }),
  ).finish();
  const both = await server.post('/v1/encode', request, { 'content-type': PROTOBUF });
  expect(both.headers['content-type']).toBe(PROTOBUF);
  expect(EncodeResponse.decode(both.body).stripe.checksums).toEqual(JSON.parse(expected).stripe.checksums);
  const out = await server.post(`/v1/encode?code=${code}&parityOnly=true`, object, { accept: PROTOBUF });
  expect(same(out.body, both.body)).toBe(true);
  const into = await server.post('/v1/encode', request, {
    'content-type': PROTOBUF,
    accept: 'application/json',
  });
  expect(into.text === expected).toBe(true);
});

test('gzip that is cut short is an error, not a shorter object', async () => {
  const cut = gzipSync(object).subarray(0, 100_000);
  const reply = await server.post(`/v1/encode?code=${code}`, cut, { 'content-encoding': 'gzip' });
  expect(restFailure(reply).reason).toBe('BAD_COMPRESSION');
});

describe('streams', () => {
  test.each([
    ['one object on each line', () => lines.join('')],
    ['no newlines, as curl -d sends them', () => lines.join('').replaceAll('\n', '')],
    [
      'indented, as jq prints them',
      () => lines.map((line) => JSON.stringify(JSON.parse(line), null, 2)).join('\r\n'),
    ],
    ['with escapes', () => lines.join('').replaceAll('/', '\\/')],
    ['in UTF-16', () => utf16(`\ufeff${lines.join('')}`)],
  ])('take JSON: %s', async (_name, body) => {
    const reply = await server.post('/v1/decode-stream', body(), RAW);
    expect([reply.complete, same(reply.body, object)]).toEqual([true, true]);
  });

  test('take and give length-delimited protobuf', async () => {
    const frames = await server.post(streamRoute, object, { accept: PROTOBUF });
    const reader = new BinaryReader(
      (await server.post('/v1/decode-stream', frames.body, { 'content-type': PROTOBUF })).body,
    );
    const parts = [];
    while (reader.pos < reader.len) parts.push(DecodeStreamResponse.decode(reader.bytes()).data);
    expect([parts.length, same(Buffer.concat(parts), object)]).toEqual([4, true]);

    const cut = new BinaryWriter().uint32(100).raw(Buffer.alloc(40)).finish();
    const reply = await server.post('/v1/decode-stream', cut, { 'content-type': PROTOBUF });
    expect(restFailure(reply).reason).toBe('REQUEST_CUT_SHORT');
  });

  test('answer each message before the next is sent', async () => {
    const request = server.open('/v1/repair-stream');
    request.write(lines[0]);
    const [response] = await once(request, 'response');
    const [chunk] = await once(response, 'data');
    expect(JSON.parse(chunk)).toMatchObject({ sequence: '0', last: false });
    await once(request.end(lines.slice(1).join('')) && response, 'end');
  });

  test('a failure before the first byte is an ordinary error', async () => {
    expect(restFailure(await server.post('/v1/decode-stream', lines[1], RAW)).reason).toBe(
      'STRIPE_OUT_OF_ORDER',
    );
    expect(restFailure(await server.post('/v1/encode-stream', object)).reason).toBe('MALFORMED_JSON');
  });

  test('a later failure gives an error line and no clean end', async () => {
    const reply = await server.post('/v1/decode-stream', lines.slice(0, 2).join(''));
    expect([reply.status, reply.complete]).toEqual([200, false]);
    const { error } = JSON.parse(reply.text.trimEnd().split('\n').at(-1));
    expect(error).toMatchObject({ code: 400, details: [{ reason: 'STREAM_CUT_SHORT' }] });
  });

  test('an error says which message could not be read', async () => {
    const { text } = await server.post('/v1/repair-stream', `${lines[0]}{"last":1}`);
    expect(text).toContain('message 2 of the stream: last must be true or false, not 1');
  });

  test('a later failure of a raw reply gives only true bytes and no clean end', async () => {
    const reply = await server.post('/v1/decode-stream', lines[0] + lines[1].slice(0, 5000), RAW);
    expect([reply.status, reply.complete, same(reply.body, object.subarray(0, 65536))]).toEqual([
      200,
      false,
      true,
    ]);
  });

  test.each([
    ['chunked', `transfer-encoding: chunked\r\n\r\n${object.length.toString(16)}\r\n`],
    ['of a declared length', `content-length: ${object.length + 1}\r\n\r\n`],
  ])('an upload, %s, that breaks off never gets a last stripe', async (name, headers) => {
    const id = name.replaceAll(' ', '-');
    const socket = net.connect(server.httpPort, '127.0.0.1');
    let received = '';
    socket
      .on('data', (chunk) => (received += chunk))
      .write(`POST ${streamRoute} HTTP/1.1\r\nhost: a\r\nx-request-id: ${id}\r\n${headers}`);
    socket.write(object);
    await eventually(() => received.includes('"sequence":"0"'));
    await once(socket.end(), 'close');
    expect(received).not.toContain('"last":true');
    expect(received).not.toMatch(/\r\n0\r\n\r\n$/);
    expect((await eventually(() => server.logs.find(({ requestId }) => requestId === id))).status).toBe(
      'CANCELLED',
    );
  });

  test('a raw reply is refused over HTTP/1.0, which cannot show that it was cut short', async () => {
    const socket = net.connect(server.httpPort, '127.0.0.1');
    socket.write(
      'POST /v1/decode-stream HTTP/1.0\r\naccept: application/octet-stream\r\ncontent-length: 0\r\n\r\n',
    );
    expect((await socket.toArray()).join('')).toContain('HTTP_VERSION_TOO_OLD');
  });
});

test('a client that asks first is invited only when it has been admitted', async () => {
  const ask = (length) =>
    server.open(`/v1/encode?code=${code}`, { expect: '100-continue', 'content-length': length });
  const small = ask(3);
  expect((await replyTo(small.on('continue', () => small.end('abc')))).status).toBe(200);
  const invited = jest.fn();
  const large = ask(2 ** 30).on('continue', invited);
  expect(restFailure(await replyTo(large))).toMatchObject({ http: 413, reason: 'REQUEST_TOO_LARGE' });
  expect(invited).not.toHaveBeenCalled();
  large.destroy();
});

test('a client that reads only after sending everything still sees why it was refused', async () => {
  const body = Buffer.alloc(20 << 20);
  const socket = net.connect(server.httpPort, '127.0.0.1').pause();
  socket.write(
    `POST /v1/construct-code HTTP/1.1\r\nhost: a\r\nconnection: close\r\ncontent-length: ${body.length}\r\n\r\n`,
  );
  expect(await new Promise((resolve) => socket.write(body, resolve))).toBeFalsy();
  expect((await socket.toArray()).join('')).toMatch(/^HTTP\/1.1 413.*REQUEST_TOO_LARGE/s);
});
