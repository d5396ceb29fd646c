/**
 * Prepares a connection for HTTP/2. Node normally reads and writes the socket itself, which is fastest. In two cases it
 * is given a relay instead, at the cost of a copy each way:
 * - Node stops reading a connection while a write to it is blocked. If the client is Node too, and both have granted
 *   windows larger than the kernel's buffers, each can wait for the other for ever. The relay keeps reading.
 * - A connection that ages needs a frame of our own among Node's (see go-away.ts), and under TLS there is no other way in.
 * test/server/connection.test.ts checks who gets one. grpc-wire.test.ts and go-away.system.ts fail without it.
 */
import { writeSync } from 'node:fs';
import type { Socket } from 'node:net';
import { Duplex } from 'node:stream';
import { TLSSocket } from 'node:tls';
import { KEEPS_READING_WINDOW } from './client/sockets';

export const HTTP2_DEFAULT_WINDOW = 65535;

const PREFACE_BYTES = 24;
const FRAME_HEADER_BYTES = 9;
const SETTING_BYTES = 6;
const ENABLE_PUSH = 2;
const INITIAL_WINDOW_SIZE = 4;
/** Far more than the settings that exist. Anything longer is left to HTTP/2 to refuse. */
const MAX_SETTINGS_BYTES = 600;
const PREFACE_TIMEOUT_MS = 10_000;

/** The client's first SETTINGS frame, by identifier, or undefined until it has all arrived. */
function settingsIn(start: Buffer): Map<number, number> | undefined {
  const first = PREFACE_BYTES + FRAME_HEADER_BYTES;
  if (start.length < first) return undefined;
  const length = start.readUIntBE(PREFACE_BYTES, 3);
  const settings = new Map<number, number>();
  if (length > MAX_SETTINGS_BYTES) return settings;
  if (start.length < first + length) return undefined;
  for (let at = first; at + SETTING_BYTES <= first + length; at += SETTING_BYTES) {
    settings.set(start.readUInt16BE(at), start.readUInt32BE(at + 2));
  }
  return settings;
}

/** grpc-js is known by leaving server push on, which other gRPC clients turn off. */
function couldDeadlock(settings: Map<number, number>): boolean {
  const window = settings.get(INITIAL_WINDOW_SIZE) ?? 0;
  return window > HTTP2_DEFAULT_WINDOW && window !== KEEPS_READING_WINDOW && settings.get(ENABLE_PUSH) !== 0;
}

function relay(socket: Socket, readAheadBytes: number): Duplex {
  const relayed = new Duplex({
    readableHighWaterMark: readAheadBytes,
    read: () => socket.resume(),
    writev(writes, written) {
      socket.cork();
      writes.forEach(({ chunk }, i) => socket.write(chunk, i === writes.length - 1 ? written : undefined));
      socket.uncork();
    },
    final: (ended) => socket.end(ended),
    destroy(error, destroyed) {
      socket.destroy();
      destroyed(error);
    },
  });
  socket.on('data', (chunk) => relayed.push(chunk) || socket.pause());
  socket.on('end', () => relayed.push(null)).on('close', () => relayed.destroy());
  return relayed;
}

export interface Connection {
  /** What HTTP/2 runs on. */
  readonly transport: Duplex;
  readonly socket: Socket;
  readonly peer: string | undefined;
  /** Sends a frame between two of Node's, or returns false if it must be tried again later. */
  readonly insertFrame?: (frame: Buffer) => boolean;
  /** While it is set, replies keep back their status until it resolves. */
  lull?: Promise<void>;
}

export interface ConnectionNeeds {
  /** The most that a client may send without hearing from the server. */
  readonly readAheadBytes: number;
  readonly ages: boolean;
}

/** Once HTTP/2 owns a socket, socket.write could abort the process. Its file descriptor is still safe to write to. */
function directInserter(socket: Socket): Connection['insertFrame'] {
  const { _handle: handle } = socket as unknown as { _handle?: { fd: number; writeQueueSize: number } };
  if (socket instanceof TLSSocket || !handle || !(handle.fd >= 0) || handle.writeQueueSize !== 0) {
    return undefined;
  }
  return (frame) => {
    // Node queues only whole frames, so with its queue empty the last one is complete.
    if (socket.destroyed || handle.writeQueueSize > 0) return false;
    try {
      if (writeSync(handle.fd, frame) < frame.length) socket.destroy();
      return true;
    } catch {
      // The kernel's buffer is full, or the connection has failed, which Node will notice.
      return false;
    }
  };
}

function connectionOver(socket: Socket, settings: Map<number, number>, needs: ConnectionNeeds): Connection {
  const shared = { socket, peer: socket.remoteAddress };
  const insertFrame = directInserter(socket);
  if (!couldDeadlock(settings) && (insertFrame || !needs.ages)) {
    return { ...shared, transport: socket, insertFrame };
  }
  return {
    ...shared,
    transport: relay(socket, needs.readAheadBytes),
    insertFrame(frame) {
      socket.write(frame);
      return true;
    },
  };
}

export function prepareConnection(
  socket: Socket,
  needs: ConnectionNeeds,
  ready: (connection: Connection) => void,
): void {
  let start = Buffer.alloc(0);
  const timer = setTimeout(() => socket.destroy(), PREFACE_TIMEOUT_MS).unref();
  const onData = (chunk: Buffer): void => {
    start = Buffer.concat([start, chunk]);
    const settings = settingsIn(start);
    if (!settings) return;
    clearTimeout(timer);
    socket.off('data', onData).pause().unshift(start);
    ready(connectionOver(socket, settings, needs));
  };
  // An error closes the socket, and that is all the handling it needs.
  socket
    .on('error', () => {})
    .on('close', () => clearTimeout(timer))
    .on('data', onData);
}
