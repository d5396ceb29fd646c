/** `lrcd/client`: a typed gRPC client of both services. It loads nothing of the server or the codecs. */
import type { EventEmitter } from 'node:events';
import { type ChannelOptions, Client as Connection, type MethodDefinition, status } from '@grpc/grpc-js';
import { LrcdError } from '../errors';
import { ObjectServiceDefinition, ObjectServiceService } from '../gen/lrcd/v1/object';
import { CodingServiceClient, CodingServiceDefinition, CodingServiceService } from '../gen/lrcd/v1/service';
import { CallError, endedEarly } from './client/call-error';
import { converse, isSource, type Source } from './client/converse';
import { described } from './client/descriptors';
import { type Objects, objectsOf } from './client/objects';
import {
  type CallOptions,
  checkClientOptions,
  type ClientOptions,
  securityOf,
  settingsOf,
  targetOf,
} from './client/options';
import { checkedMessage, wrongType } from './client/requests';
import { KEEPS_READING_WINDOW, pingAfterGoAway, readWhenStuck, showingSockets } from './client/sockets';

export * from '../gen/lrcd/v1/advice';
export * from '../gen/lrcd/v1/batch';
export * from '../gen/lrcd/v1/bounds';
export * from '../gen/lrcd/v1/code';
export * from '../gen/lrcd/v1/common';
export * from '../gen/lrcd/v1/convert';
export * from '../gen/lrcd/v1/curve_families';
export * from '../gen/lrcd/v1/cyclic_families';
export * from '../gen/lrcd/v1/object';
export * from '../gen/lrcd/v1/product_families';
export * from '../gen/lrcd/v1/spec';
export * from '../gen/lrcd/v1/storage_families';
export * from '../gen/lrcd/v1/stream';
export * from '../gen/lrcd/v1/stripe';
export { repairFrom, type RepairFromRequest } from './client/repair-from';
export { CallError, type CallOptions, type ClientOptions, CodingServiceClient, LrcdError };

const METHODS = { ...CodingServiceDefinition.methods, ...ObjectServiceDefinition.methods };
const WIRE_FORMS = { ...CodingServiceService, ...ObjectServiceService };

type Methods = typeof METHODS;
type Name = keyof Methods;
type Request<N extends Name> = Parameters<Methods[N]['requestType']['fromPartial']>[0];
type Reply<N extends Name> = ReturnType<Methods[N]['responseType']['decode']>;
type Outcome<N extends Name> = Methods[N]['responseStream'] extends true
  ? AsyncGenerator<Reply<N>, void>
  : Promise<Reply<N>>;

/**
 * A method for each call of both services. A request may leave out any field. One with a field that is unknown or of
 * the wrong type is refused with an LrcdError before it is sent, and any other failure is a CallError.
 * A stream starts when its first reply is awaited, and leaving the loop over its replies cancels it.
 */
export type Calls = {
  readonly [N in Name]: Methods[N]['requestStream'] extends true
    ? (requests: Source<Request<N>>, options?: CallOptions) => Outcome<N>
    : (request?: Request<N>, options?: CallOptions) => Outcome<N>;
};

export type Client = Calls & Objects & { close(): void };

/** The server's default limit of 256 MiB of shards, and room for the fields around them. */
const MAX_MESSAGE_BYTES = 260 << 20;
/** A stream feels no backpressure while it fills its retry buffer, so it gets a small one. */
const STREAM_RETRY_BUFFER_BYTES = 8 << 20;

/** The limits, retries and balancing of createClient, for use with a bare CodingServiceClient. */
export const CHANNEL_OPTIONS: Readonly<ChannelOptions> = {
  'grpc.max_receive_message_length': MAX_MESSAGE_BYTES,
  // A request that does not fit these buffers is never retried.
  'grpc.per_rpc_retry_buffer_size': MAX_MESSAGE_BYTES,
  'grpc.retry_buffer_size': 4 * MAX_MESSAGE_BYTES,
  // The default of 64 KiB would allow only that much of a reply in each round trip.
  'grpc-node.flow_control_window': 4 << 20,
  'grpc.service_config': JSON.stringify({
    loadBalancingConfig: [{ round_robin: {} }],
    methodConfig: [
      {
        name: [{ service: CodingServiceDefinition.fullName }, { service: ObjectServiceDefinition.fullName }],
        retryPolicy: {
          maxAttempts: 5,
          initialBackoff: '0.2s',
          maxBackoff: '5s',
          backoffMultiplier: 2,
          // The last two are how a proxy's reset looks. gRPC never retries the caller's own cancellation.
          retryableStatusCodes: ['UNAVAILABLE', 'INTERNAL', 'CANCELLED'],
        },
      },
    ],
  }),
};

function cancelOnAbort(call: EventEmitter & { cancel(): void }, signal: AbortSignal | undefined): void {
  const cancel = (): void => call.cancel();
  if (signal?.aborted) return cancel();
  signal?.addEventListener('abort', cancel);
  call.once('status', () => signal?.removeEventListener('abort', cancel));
}

async function onlyReply(replies: AsyncIterable<unknown>): Promise<unknown> {
  let only: unknown;
  for await (const reply of replies) only = reply;
  if (!only) throw endedEarly(status.INTERNAL, 'the call ended without a reply');
  return only;
}

/**
 * Calls go in turn to every address of the name or list, and are tried up to five times if the server is
 * busy or the connection fails.
 * A stream is retried only before its first reply and within its first 8 MiB.
 *
 * @param address `host:port`, any other gRPC target, or a list of `ip:port`.
 * @example
 * const client = createClient('localhost:50051');
 * const { stripe } = await client.encode({ code: 'lrc:n=15,k=8,r=4', data });
 */
export function createClient(address: string | readonly string[], options: ClientOptions = {}): Client {
  checkClientOptions(options);
  const { token, tls, channel } = options;
  const target = targetOf(address);
  const security = showingSockets(securityOf(tls), (socket) => {
    if (channel?.['grpc.keepalive_time_ms']) pingAfterGoAway(socket);
    if (!tls) readWhenStuck(socket);
  });
  const window = tls ? {} : { 'grpc-node.flow_control_window': KEEPS_READING_WINDOW };
  const open = (overrides?: ChannelOptions): Connection =>
    new Connection(target, security, { ...CHANNEL_OPTIONS, ...window, ...overrides, ...channel });
  // Neither connects until it is used.
  const unary = open();
  const streaming = open({ 'grpc.per_rpc_retry_buffer_size': STREAM_RETRY_BUFFER_BYTES });

  function methodOf(name: Name): unknown {
    const { requestType, requestStream, responseStream } = METHODS[name];
    const { path, requestSerialize, responseDeserialize } = WIRE_FORMS[name] as MethodDefinition<
      unknown,
      unknown
    >;
    const wireForm = [path, requestSerialize, responseDeserialize] as const;
    const schema = described().getService(path.split('/')[1])!.method[name].input;
    const complete = (request: unknown): unknown =>
      requestType.fromPartial(checkedMessage(schema, request, 'request'));
    // On the wire, one message is a stream like any other.
    async function* stream(requests: unknown, callOptions: CallOptions = {}): AsyncGenerator<unknown, void> {
      if (!isSource(requests)) throw wrongType('requests', 'an iterable of requests', requests);
      const call = streaming.makeBidiStreamRequest(...wireForm, ...settingsOf(callOptions, token));
      cancelOnAbort(call, callOptions.signal);
      yield* converse(call, requests, complete);
    }
    if (requestStream) {
      if (responseStream) return stream;
      return (requests: unknown, callOptions?: CallOptions) => onlyReply(stream(requests, callOptions));
    }
    if (responseStream) {
      return (request: unknown = {}, callOptions?: CallOptions) => stream([request], callOptions);
    }
    return (request: unknown = {}, callOptions: CallOptions = {}) =>
      new Promise((resolve, reject) => {
        const call = unary.makeUnaryRequest(
          ...wireForm,
          complete(request),
          ...settingsOf(callOptions, token),
          (error, reply) => (error ? reject(new CallError(error)) : resolve(reply)),
        );
        cancelOnAbort(call, callOptions.signal);
      });
  }

  const names = Object.keys(METHODS) as Name[];
  const calls = Object.fromEntries(names.map((name) => [name, methodOf(name)])) as Calls;
  return {
    ...calls,
    ...objectsOf(calls),
    close() {
      unary.close();
      streaming.close();
    },
  };
}
