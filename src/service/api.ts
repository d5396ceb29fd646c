/** What a transport sees of the service: one handler for each RPC, named as in the service definition. */
import type { Budget } from '../code/budget';
import type { ObjectServiceDefinition } from '../gen/lrcd/v1/object';
import type { CodingServiceDefinition } from '../gen/lrcd/v1/service';
import type { StoreServiceDefinition } from '../gen/lrcd/v1/store';

export interface CallContext {
  /** Aborted, with an LrcdError as its reason, when the caller cancels or its deadline passes. */
  readonly signal: AbortSignal;
  /**
   * Claims memory that a handler is about to allocate, on top of the request's own. It is held until the reply has
   * been sent; in a stream, until the next reply has.
   *
   * @throws UNAVAILABLE when the server has too much in flight.
   */
  reserve(bytes: number): void;
  /** Set for the items of a batch, which share the work budget of one call. */
  readonly budget?: Budget;
}

type Methods = CodingServiceDefinition['methods'] &
  ObjectServiceDefinition['methods'] &
  StoreServiceDefinition['methods'];
/** The calls of StoreService, which have no REST routes. */
export type PeerName = keyof StoreServiceDefinition['methods'];
export type MethodName = keyof Methods;
export type RequestOf<M extends MethodName> = ReturnType<Methods[M]['requestType']['create']>;
export type ResponseOf<M extends MethodName> = ReturnType<Methods[M]['responseType']['create']>;
type NamesWith<Requests extends boolean, Replies extends boolean> = {
  [M in MethodName]: Methods[M] extends { requestStream: Requests; responseStream: Replies } ? M : never;
}[MethodName];
export type StreamName = NamesWith<true, true>;
export type UnaryName = NamesWith<false, false>;

export type UnaryHandler<M extends UnaryName> = (
  request: RequestOf<M>,
  call: CallContext,
) => Promise<ResponseOf<M>>;

/**
 * It pulls a request only when the transport pulls a reply, so a stalled reader pauses the work. The bytes of a request,
 * and those of a reply, are valid only until the next is pulled.
 */
export type StreamHandler<M extends StreamName> = (
  requests: AsyncIterable<RequestOf<M>>,
  call: CallContext,
) => AsyncIterable<ResponseOf<M>>;

/** Handlers throw LrcdError; anything else is a fault of the server. They never write to a request's buffers. */
export type Handlers = { readonly [M in UnaryName]: UnaryHandler<M> } & {
  readonly [M in StreamName]: StreamHandler<M>;
} & {
  readonly [M in NamesWith<true, false>]: (
    requests: AsyncIterable<RequestOf<M>>,
    call: CallContext,
  ) => Promise<ResponseOf<M>>;
} & {
  readonly [M in NamesWith<false, true>]: (
    request: RequestOf<M>,
    call: CallContext,
  ) => AsyncIterable<ResponseOf<M>>;
};

export interface Service {
  readonly handlers: Handlers;
  /** Ends the worker threads. */
  close(): Promise<void>;
}
