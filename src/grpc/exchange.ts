/** One gRPC call: length-prefixed messages in and out, then a status. */
import { constants, type OutgoingHttpHeaders, type ServerHttp2Stream } from 'node:http2';
import { invalid, LrcdError } from '../errors';
import type { Call } from '../service/calls/call';
import type { Exchange } from '../service/calls/dispatcher';
import { decompressed } from '../service/calls/compression';
import { Chunks, Inbound } from '../service/calls/inbound';
import type { Message, Method, SizeLimit } from '../service/calls/methods';
import { Outbound } from '../service/calls/outbound';
import { readProtobuf } from '../service/calls/protobuf-reader';
import { writeProtobuf } from '../service/calls/protobuf-writer';
import { cancelled, type Failure } from '../service/calls/status';
import type { Connection } from './connection';
import { REPLY_HEADERS, type Terms, trailersOf, unsupportedEncoding } from './headers';

const PREFIX_BYTES = 5;
/** A client cancels at its deadline by its own clock, which can be just before the server's timer. */
const DEADLINE_SLACK_MS = 20;
/** How long a caller may keep a stream open after its status has been sent. */
const LINGER_MS = 2000;
/** A reset that cannot be written for this long means that nothing is reading the connection. */
const RESET_TIMEOUT_MS = 30_000;
/** A reply of this size leaves in one write, so nothing can go wrong between it and its status. */
const SMALL_REPLY_BYTES = 64 << 10;
const REPLY_OPTIONS = { waitForTrailers: true, sendDate: false };

export interface GrpcCall {
  readonly method: Method;
  readonly limit: SizeLimit;
  readonly terms: Terms;
  readonly stream: ServerHttp2Stream;
  readonly connection: Connection;
  readonly call: Call;
}

function deadlineExceeded(): LrcdError {
  return new LrcdError('DEADLINE_EXCEEDED', 'DEADLINE_EXCEEDED', "the caller's deadline passed");
}

function unlessClosed(stream: ServerHttp2Stream, withinMs: number, act: () => void): void {
  if (stream.destroyed) return;
  const timer = setTimeout(act, withinMs).unref();
  stream.once('close', () => clearTimeout(timer));
}

export class GrpcExchange implements Exchange {
  private readonly inbound: Inbound;
  private readonly outbound: Outbound;
  private readonly deadlineTimer?: NodeJS.Timeout;
  private trailers: OutgoingHttpHeaders = { 'grpc-status': 0 };
  private ended = false;

  constructor(private readonly grpc: GrpcCall) {
    const { stream, call, terms } = grpc;
    this.inbound = new Inbound(new Chunks(stream, call, cancelled).next, call);
    this.outbound = new Outbound(stream, call);
    const deadline = performance.now() + (terms.timeoutMs ?? Infinity);
    const interrupt = (): void => {
      if (this.ended) return;
      call.abort(performance.now() + DEADLINE_SLACK_MS < deadline ? cancelled() : deadlineExceeded());
    };
    // Node ends the readable side of a reset stream as if the caller had finished, but it emits "aborted" first.
    stream.on('aborted', interrupt).on('close', interrupt);
    if (terms.timeoutMs === undefined) return;
    this.deadlineTimer = setTimeout(() => {
      const error = deadlineExceeded();
      call.abort(error);
      // The handler may take a while to notice.
      this.end({ error });
    }, terms.timeoutMs);
  }

  async read(): Promise<Message | undefined> {
    const { inbound } = this;
    const { method, limit, terms, call } = this.grpc;
    if (terms.refusal) throw terms.refusal;
    if (await inbound.atEnd()) {
      if (method.streaming) return undefined;
      throw invalid('REQUEST_MISSING', `${method.name} takes one request message, and got none`);
    }
    const prefix = await inbound.take(PREFIX_BYTES);
    if (prefix[0] > 1) {
      throw invalid('MALFORMED_PROTOBUF', `a message has the unknown gRPC flag ${prefix[0]}`);
    }
    const size = prefix.readUInt32BE(1);
    inbound.admit(size, limit);
    let bytes = await inbound.take(size, method.streaming);
    if (!method.streaming && !(await inbound.atEnd())) {
      throw invalid('REQUEST_REPEATED', `${method.name} takes one request message, and got more`);
    }
    if (prefix[0] === 1 && size > 0) bytes = await this.decompress(bytes);
    return readProtobuf(method.request, bytes, (heap) => call.holdRequest(heap));
  }

  write(reply: Message): Promise<void> {
    const { method, stream, call } = this.grpc;
    call.throwIfAborted();
    if (stream.closed || stream.destroyed) throw cancelled();
    const { pieces, size } = writeProtobuf(method.reply, reply, 'grpc', call.reserve);
    if (!stream.headersSent) {
      stream.on('wantTrailers', () => this.sendTrailers());
      stream.respond({ ...REPLY_HEADERS, 'x-request-id': call.id }, REPLY_OPTIONS);
    }
    return this.outbound.send(pieces, !method.streamsReplies && size <= SMALL_REPLY_BYTES);
  }

  end(failure: Failure | undefined): void {
    const { stream, connection, call } = this.grpc;
    if (this.ended) return;
    this.ended = true;
    clearTimeout(this.deadlineTimer);
    if (stream.closed || stream.destroyed) return void (failure && stream.destroy());
    if (this.outbound.unflushed) {
      // A status would queue behind the reply that the caller is not reading, and keep it in memory.
      stream.close(constants.NGHTTP2_CANCEL);
      return unlessClosed(stream, RESET_TIMEOUT_MS, () => connection.socket.destroy());
    }
    // Clients retry only a call that failed before any headers, so a failure carries the id in its trailers.
    if (failure) this.trailers = { ...trailersOf(failure), 'x-request-id': call.id };
    if (!stream.headersSent) {
      stream.respond({ ...REPLY_HEADERS, 'x-request-id': call.id, ...this.trailers }, { endStream: true });
    } else if (!stream.writableEnded) stream.end();
    if (stream.readableEnded || stream.destroyed) return;
    stream.removeAllListeners('data').resume();
    unlessClosed(stream, LINGER_MS, () => stream.close());
  }

  private sendTrailers(): void {
    const { stream, connection } = this.grpc;
    if (connection.lull) void connection.lull.then(() => this.sendTrailers());
    else if (!stream.closed && !stream.destroyed) stream.sendTrailers(this.trailers);
  }

  private decompress(bytes: Buffer): Promise<Buffer> {
    const { terms, limit, call } = this.grpc;
    if (terms.encoding === 'identity') throw unsupportedEncoding('and this call names none');
    const source = [bytes];
    return new Inbound(
      decompressed(async () => source.pop(), terms.encoding, call),
      call,
    ).gather(limit);
  }
}
