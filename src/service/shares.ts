/** The handlers of StoreService, which the server also calls directly when a place is one of its own shares. */
import { selectedCode } from '../families/selector';
import { type Link, offerLocally, Shares, type Stores, type TaskOptions } from '../objects';
import type { CallContext, Handlers, PeerName } from './api';
import type { Parts } from './coding';

export function shareHandlers(
  stores: Stores,
  names: readonly string[],
  { codes, limits, metrics }: Parts,
): { handlers: Pick<Handlers, PeerName>; close(): void } {
  const shares = new Shares(stores, names, process.env.MACHINE_OF_LRCD_WORKERS);
  const optionsOf = (call: CallContext): TaskOptions => ({
    signal: call.signal,
    reserve: call.reserve,
    codecOf: (code) => codes.codec(selectedCode({ code }), call),
    limits,
    observer: { ...metrics.storeObserver, crossed: undefined },
  });
  // The call that asks has claimed the memory already.
  const link: Link = (method, requests, signal) =>
    shares.serve(method, requests, optionsOf({ signal, reserve: () => undefined }));
  return {
    handlers: {
      query: (requests, call) => shares.serve('query', requests, optionsOf(call)),
      change: (requests, call) => shares.serve('change', requests, optionsOf(call)),
      writeDraft: (requests, call) => shares.serve('writeDraft', requests, optionsOf(call)),
    },
    close: offerLocally(shares.machine, link),
  };
}
