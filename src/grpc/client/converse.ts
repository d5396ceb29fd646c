import type { ClientDuplexStream, ServiceError } from '@grpc/grpc-js';
import { CallError } from './call-error';

export type Source<T> = Iterable<T> | AsyncIterable<T>;

/** Text and bytes can be iterated too, but are one value. */
export function isSource(value: unknown): value is Source<unknown> {
  if (typeof value === 'string' || ArrayBuffer.isView(value)) return false;
  return Symbol.asyncIterator in Object(value) || Symbol.iterator in Object(value);
}

/** Sends requests while yielding replies. If `requests` throws, the call is cancelled and that error is rethrown. */
export async function* converse(
  call: ClientDuplexStream<unknown, unknown>,
  requests: Source<unknown>,
  complete: (request: unknown) => unknown,
): AsyncGenerator<unknown, void> {
  let ended = false;
  let resume = (): void => {};
  let sourceFailure: { error: unknown } | undefined;
  // The loop over the replies reports errors, but a cancellation can come after it.
  call.on('error', () => {});
  call.once('status', () => {
    ended = true;
    resume();
  });
  const send = async (): Promise<void> => {
    for await (const request of requests) {
      if (ended) return;
      // Each request is serialised before the next is taken, so the source may reuse its buffer.
      await new Promise<void>((resolve) => {
        resume = resolve;
        call.write(complete(request), resume);
      });
    }
    call.end();
  };
  send().catch((error: unknown) => {
    if (!ended) sourceFailure = { error };
    call.cancel();
  });
  try {
    yield* call;
  } catch (error) {
    throw sourceFailure ? sourceFailure.error : new CallError(error as ServiceError);
  } finally {
    call.cancel();
  }
}
