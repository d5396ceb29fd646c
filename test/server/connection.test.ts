/** The relay copies every byte, so a connection gets it only if it needs it. */
import { once } from 'node:events';
import http2 from 'node:http2';
import net from 'node:net';
import { credentials } from '@grpc/grpc-js';
import { CHANNEL_OPTIONS, CodingServiceClient, createClient } from '../../src/grpc/client';
import { prepareConnection } from '../../src/grpc/connection';

/** Each starts to connect, and returns something to close. */
const CLIENTS = {
  'lrcd/client'(address) {
    const client = createClient(address);
    const controller = new AbortController();
    const ended = client.listConstructions({}, { signal: controller.signal }).catch(() => client.close());
    return { close: () => (controller.abort(), ended) };
  },
  'a bare grpc-js client with a wide window'(address) {
    const client = new CodingServiceClient(address, credentials.createInsecure(), CHANNEL_OPTIONS);
    client.getChannel().getConnectivityState(true);
    return client;
  },
  'a client that turns push off, as those of other languages do': (address) =>
    http2
      .connect(`http://${address}`, { settings: { enablePush: false, initialWindowSize: 8 << 20 } })
      .on('error', () => {}),
};

test.each([
  ['lrcd/client', false],
  ['a client that turns push off, as those of other languages do', false],
  ['a bare grpc-js client with a wide window', true],
])('%s can be retired in two steps, and is relayed: %s', async (name, isRelayed) => {
  const listener = net.createServer().listen(0, '127.0.0.1');
  await once(listener, 'listening');
  const client = CLIENTS[name](`127.0.0.1:${listener.address().port}`);
  const [socket] = await once(listener, 'connection');
  const { transport, insertFrame } = await new Promise((ready) =>
    prepareConnection(socket, { readAheadBytes: 1 << 20, ages: true }, ready),
  );
  await client.close();
  listener.close();
  socket.destroy();
  expect([transport !== socket, typeof insertFrame]).toEqual([isRelayed, 'function']);
});
