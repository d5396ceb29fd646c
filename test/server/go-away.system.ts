/** A connection is retired without losing a call. test/deploy/ageing.system.ts does the same with four languages. */
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import tls from 'node:tls';
import { createClient } from '../../src/grpc/client';
import { eventually } from '../support/server';
import { issue } from './certificates';
import { code, frame, scratchFolder, serverWith } from './helpers';

const [DATA, HEADERS, SETTINGS, PING, GOAWAY] = [0, 1, 4, 6, 7];
const [END_STREAM, ACK, END_HEADERS] = [1, 1, 4];

/**
 * HTTP/2 by hand, because no library will start a call after a GOAWAY, as one that is still on the wire does. Pings that
 * follow a GOAWAY are left for the test to answer.
 */
function speakHttp2(socket) {
  const frames = [];
  const send = (type, flags, stream, payload = Buffer.alloc(0)) =>
    socket.write(Buffer.concat([Buffer.from([0, 0, payload.length, type, flags, 0, 0, 0, stream]), payload]));
  let rest = Buffer.alloc(0);
  socket
    .on('error', () => {})
    .on('data', (chunk) => {
      rest = Buffer.concat([rest, chunk]);
      for (
        let end;
        rest.length >= 9 && rest.length >= (end = 9 + rest.readUIntBE(0, 3));
        rest = rest.subarray(end)
      ) {
        frames.push({ type: rest[3], stream: rest.readUInt32BE(5), payload: rest.subarray(9, end) });
        const isWarned = frames.some(({ type }) => type === GOAWAY);
        if (rest[3] === PING && !isWarned) send(PING, ACK, 0, frames.pop().payload);
        if (rest[3] === SETTINGS && rest[4] !== ACK) send(SETTINGS, ACK, 0);
      }
    });
  socket.write('PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n');
  send(SETTINGS, 0, 0);
  return { send, received: (type) => frames.filter((found) => found.type === type) };
}

const literal = (text) => [text.length, ...Buffer.from(text)];
const CALL = Buffer.from(
  Object.entries({
    ':method': 'POST',
    ':scheme': 'http',
    ':authority': 'localhost',
    ':path': '/lrcd.v1.CodingService/Encode',
    'content-type': 'application/grpc',
  }).flatMap(([name, value]) => [0, ...literal(name), ...literal(value)]),
);

const authority = issue('authority');
const certificate = issue('server', authority);
const folder = scratchFolder();
const TLS_FLAGS = ['cert', 'key'].flatMap((part) => {
  writeFileSync(path.join(folder, part), certificate[part]);
  return [`--tls-${part}`, path.join(folder, part)];
});

describe.each([
  ['at the connection age', ['--max-connection-age', '300ms'], false],
  ['at the connection age under TLS', ['--max-connection-age', '300ms', ...TLS_FLAGS], true],
  ['in a drain', [], false],
  ['in a drain, with no connection age', ['--max-connection-age', '0'], false],
])('%s', (_name, flags, secure) => {
  const start = () => serverWith([...flags, '--shutdown-timeout', '1m']);
  const drain = (server) => !flags.includes('300ms') && server.signal('SIGTERM');

  test.concurrent(
    'a call that crosses the first GOAWAY is answered, and the second waits for a round trip',
    async () => {
      const server = await start();
      const address = { port: server.grpcPort, host: '127.0.0.1' };
      const socket = secure
        ? tls.connect({ ...address, ca: authority.cert, servername: 'localhost', ALPNProtocols: ['h2'] })
        : net.connect(address);
      const { send, received } = speakHttp2(socket);
      await once(socket, 'data');
      drain(server);
      const ping = await eventually(() => received(PING)[0]);
      const lastStreams = () => received(GOAWAY).map(({ payload }) => payload.readUInt32BE(0));
      expect(lastStreams()).toEqual([2 ** 31 - 1]);
      send(HEADERS, END_HEADERS, 1, CALL);
      send(PING, ACK, 0, ping.payload);
      await eventually(() => lastStreams().length > 1);
      expect(lastStreams()[1]).toBe(1);
      send(DATA, END_STREAM, 1, frame(Buffer.from([0x0a, ...literal(code)])));
      expect((await eventually(() => received(DATA)[0])).payload.toString()).toContain('lrc:');
      socket.destroy();
    },
  );

  test.concurrent('a client with keepalive pings finishes its stream', async () => {
    const server = await start();
    const client = createClient(`${secure ? 'localhost' : '127.0.0.1'}:${server.grpcPort}`, {
      tls: secure && { ca: authority.cert },
      channel: { 'grpc.keepalive_time_ms': 100, 'grpc.enable_retries': 0 },
    });
    async function* slowly() {
      yield { code, stripeSize: 8 };
      for (let i = 1; i <= 20; i++) yield await sleep(100, { data: Buffer.alloc(8), last: i === 20 });
    }
    let count = 0;
    for await (const { sequence } of client.encodeStream(slowly())) {
      if (++count && sequence === 0) drain(server);
    }
    client.close();
    expect(count).toBe(20);
  });
});

test('a drain answers a call on a connection that was accepted before it, but is slow to speak', async () => {
  const server = await serverWith(['--shutdown-timeout', '1m']);
  const connect = () => net.connect({ port: server.grpcPort, host: '127.0.0.1' });
  const [slow, witness] = [connect(), connect()];
  const seen = speakHttp2(witness);
  await once(witness, 'data');
  server.signal('SIGTERM');
  await eventually(() => seen.received(GOAWAY)[0]);
  witness.destroy();
  await sleep(200);
  const { send, received } = speakHttp2(slow);
  send(HEADERS, END_HEADERS, 1, CALL);
  send(DATA, END_STREAM, 1, frame(Buffer.from([0x0a, ...literal(code)])));
  await eventually(() => received(HEADERS)[0]);
  const call = await eventually(() => server.logs.find(({ msg }) => msg === 'call'));
  expect(call.status).toBe('OK');
  slow.destroy();
});
