/** The life of a call on either transport: token, admission, handler, then its metric, log line and span. */
import { randomUUID } from 'node:crypto';
import { setImmediate } from 'node:timers/promises';
import type { Logger } from 'pino';
import type { Registry } from 'prom-client';
import { LrcdError } from '../../errors';
import type { CallContext, Handlers } from '../api';
import type { Limits } from '../limits';
import { Admission } from './admission';
import type { Tokens } from './auth';
import { Call } from './call';
import { type CallMetrics, createCallMetrics } from './call-metrics';
import { isForPeers, type Message, type Method } from './methods';
import { cancelled, type Failure, toFailure } from './status';
import type { HeaderReader, Tracing } from './tracing';

/** A transport's side of one call. */
export interface Exchange {
  /** The next request; in a stream, undefined once the caller has finished sending. It may overwrite the last one's bytes. */
  read(): Promise<Message | undefined>;
  /** Resolves once the reply's buffers are no longer needed. */
  write(reply: Message): Promise<void>;
  end(failure: Failure | undefined): void;
}

export interface Arrival {
  readonly method: Method;
  readonly transport: 'grpc' | 'rest';
  readonly peer: string | undefined;
  readonly header: HeaderReader;
  /** What the transport may buffer for this call before the handler asks for it. */
  readonly bufferedBytes: number;
  /** Must not throw: a bad request is reported from `read`, after the token has been checked. */
  connect(call: Call): Exchange;
}

export interface DispatcherOptions {
  readonly handlers: Handlers;
  readonly limits: Limits;
  readonly tokens: Tokens;
  readonly registry: Registry;
  readonly log: Logger;
  readonly tracing: Tracing;
  /** 0 waits for ever. */
  readonly stallTimeoutMs: number;
  readonly retryDelayMs: number;
}

/** Roughly the objects behind any call, so that a flood of empty calls is bounded too. */
const CALL_OVERHEAD_BYTES = 16 << 10;
/** One read from a socket can hold thousands of tiny messages, and other calls must get their turn. */
const MESSAGES_PER_TURN = 64;
const ACCEPTED_REQUEST_ID = /^[\w.:/+=@-]{1,128}$/;
/** A store that cannot be reached is UNAVAILABLE too, but more replicas would not help it. */
const BUSY_REASONS = new Set(['OVERLOADED', 'WORKERS_BUSY']);

function shuttingDown(): LrcdError {
  return new LrcdError('UNAVAILABLE', 'SHUTTING_DOWN', 'the server is shutting down; try again');
}

type AnyHandler = (input: unknown, call: CallContext) => Promise<Message> | AsyncIterable<Message>;

async function receive(call: Call, exchange: Exchange): Promise<Message | undefined> {
  call.forgetRequest();
  call.startWaiting();
  const request = await exchange.read();
  call.stopWaiting();
  call.throwIfAborted();
  return request;
}

async function* receiveAll(call: Call, exchange: Exchange): AsyncGenerator<Message> {
  for (let count = 1; ; count++) {
    const request = await receive(call, exchange).catch((error: unknown) => {
      if (!(error instanceof LrcdError) || error.status !== 'INVALID_ARGUMENT' || count === 1) throw error;
      throw new LrcdError(
        error.status,
        error.reason,
        `message ${count} of the stream: ${error.message}`,
        error.metadata,
      );
    });
    if (!request) return;
    yield request;
    if (count % MESSAGES_PER_TURN === 0) await setImmediate();
  }
}

export class Dispatcher {
  readonly limits: Limits;
  readonly tokens: Tokens;
  private readonly admission: Admission;
  private readonly metrics: CallMetrics;
  private readonly calls = new Set<Call>();
  private onDrained?: () => void;

  constructor(private readonly options: DispatcherOptions) {
    this.limits = options.limits;
    this.tokens = options.tokens;
    this.admission = new Admission(options.limits.maxInFlightBytes);
    this.metrics = createCallMetrics(options.registry, this.admission, () => this.calls.size);
    if (options.stallTimeoutMs > 0) {
      setInterval(() => this.abortStalled(), Math.min(1000, options.stallTimeoutMs / 4)).unref();
    }
  }

  /** Runs a call to its end. It never rejects. */
  async dispatch(arrival: Arrival): Promise<void> {
    const { method, transport, header } = arrival;
    const { log, tracing, retryDelayMs } = this.options;
    const started = performance.now();
    const givenId = header('x-request-id');
    const call = new Call(
      givenId && ACCEPTED_REQUEST_ID.test(givenId) ? givenId : randomUUID(),
      this.admission,
    );
    const trace = tracing.start(method, transport, call.id, header);
    const exchange = arrival.connect(call);
    let failure: Failure | undefined;
    let fault: unknown;

    this.calls.add(call);
    try {
      this.tokens.check(header('authorization'), method.writes);
      if (this.onDrained) throw shuttingDown();
      this.admission.requireRoomForCall();
      call.holdThroughout(CALL_OVERHEAD_BYTES + arrival.bufferedBytes);
      await this.answer(method, call, exchange);
    } catch (thrown) {
      failure = toFailure(call.abortReason ?? thrown, call.id, retryDelayMs);
      if (failure.error.status === 'INTERNAL') fault = thrown;
      call.abort(failure.error);
    }
    try {
      exchange.end(failure);
    } catch (thrown) {
      fault ??= thrown;
      failure ??= { error: cancelled() };
    }
    call.releaseMemory();
    this.calls.delete(call);

    const error = failure?.error;
    const status = error?.status ?? 'OK';
    const elapsedMs = performance.now() - started;
    this.metrics.duration.observe({ method: method.name, transport, status }, elapsedMs / 1000);
    if (error && BUSY_REASONS.has(error.reason)) this.metrics.shed.inc({ transport });
    trace?.end?.(error);
    // The error's message can quote the request, so only its reason is logged.
    log[fault ? 'error' : isForPeers(method) && !error ? 'debug' : 'info'](
      {
        requestId: call.id,
        method: method.name,
        transport,
        status,
        reason: error?.reason,
        durationMs: Math.round(elapsedMs * 100) / 100,
        bytesIn: call.bytesReceived,
        bytesOut: call.bytesSent,
        // A socket that takes both IP versions shows an IPv4 address inside an IPv6 one.
        peer: arrival.peer?.replace('::ffff:', ''),
        traceId: trace?.traceId,
        spanId: trace?.spanId,
        err: fault,
      },
      'call',
    );
    if (this.calls.size === 0) this.onDrained?.();
  }

  /** Refuses new calls, and resolves when those in progress have ended. */
  drain(): Promise<void> {
    return new Promise((resolve) => {
      this.onDrained = resolve;
      if (this.calls.size === 0) resolve();
    });
  }

  /** Fails the calls in progress, so that their callers try another replica. Returns how many there were. */
  abortAll(): number {
    this.onDrained ??= () => {};
    for (const call of this.calls) call.abort(shuttingDown());
    return this.calls.size;
  }

  private async answer(method: Method, call: Call, exchange: Exchange): Promise<void> {
    const handler = this.options.handlers[method.key] as unknown as AnyHandler;
    const answer = handler(
      method.streaming ? receiveAll(call, exchange) : await receive(call, exchange),
      call,
    );
    if (!method.streamsReplies) return exchange.write(await (answer as Promise<Message>));
    for await (const reply of answer as AsyncIterable<Message>) {
      await exchange.write(reply);
      call.forgetReply();
    }
  }

  private abortStalled(): void {
    const { stallTimeoutMs } = this.options;
    const cutoff = performance.now() - stallTimeoutMs;
    for (const call of this.calls) {
      if (call.waitingSince === undefined || call.waitingSince > cutoff) continue;
      const message =
        `the caller sent or read too little for ${stallTimeoutMs / 1000} s (--stall-timeout); ` +
        'a stream must read its replies while it sends, and so must any proxy in between';
      call.abort(
        new LrcdError('DEADLINE_EXCEEDED', 'CALLER_STALLED', message, { timeoutMs: stallTimeoutMs }),
      );
    }
  }
}
