/**
 * Two faults of Node's HTTP/2 that the client works round, on the sockets beneath grpc-js. Each has a test that fails
 * without it, in test/server/go-away.system.ts and test/interop/client.test.ts.
 */
import type { Http2Session } from 'node:http2';
import type { Socket } from 'node:net';
import type { ChannelCredentials } from '@grpc/grpc-js';

/** By this odd window the client tells the server that it keeps reading. grpc-js lets it choose no other setting. */
export const KEEPS_READING_WINDOW = (4 << 20) + 1;
/** A connection is checked often while it uploads, and otherwise seldom. */
const [STUCK_MS, IDLE_CHECK_MS, UPLOAD_BYTES] = [5, 100, 64 << 10];

/** Credentials are the one place where grpc-js shows a connection to its caller. `use` gets it once HTTP/2 has it. */
export function showingSockets(
  security: ChannelCredentials,
  use: (socket: Socket) => void,
): ChannelCredentials {
  const showing: ChannelCredentials = Object.create(security);
  showing._createSecureConnector = (...given) => {
    const connector = security._createSecureConnector(...given);
    const connect = connector.connect.bind(connector);
    connector.connect = async (socket) => {
      const secured = await connect(socket);
      setImmediate(use, secured.socket);
      return secured;
    };
    return connector;
  };
  return showing;
}

/**
 * Node refuses to ping once the server has asked for a new connection, and grpc-js takes that for a dead peer and ends
 * the calls that were allowed to finish.
 */
export function pingAfterGoAway(socket: Socket): void {
  const attached = Reflect.ownKeys(socket).map((key) => Reflect.get(socket, key));
  const session: Http2Session | undefined = attached.find((value) => typeof value?.goaway === 'function');
  if (!session) return;
  session.ping = session.ping.bind(
    Object.create(session, { closed: { value: false } }),
  ) as Http2Session['ping'];
}

/**
 * Node stops reading a connection while a write to it is blocked, so two Node peers can wait for each other for ever.
 * A client that reads on whenever its write is stuck spares the server its costly way round that.
 */
export function readWhenStuck(socket: Socket): void {
  const { _handle: handle } = socket as unknown as {
    _handle?: { writeQueueSize: number; bytesWritten: number; readStart(): void };
  };
  if (!handle) return;
  const check = (queued: number, written: number): void => {
    if (socket.destroyed) return;
    const { writeQueueSize, bytesWritten } = handle;
    if (queued > 0 && writeQueueSize === queued) handle.readStart();
    const isUploading = writeQueueSize > 0 || bytesWritten - written > UPLOAD_BYTES;
    setTimeout(check, isUploading ? STUCK_MS : IDLE_CHECK_MS, writeQueueSize, bytesWritten).unref();
  };
  check(0, 0);
}
