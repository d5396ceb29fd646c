/** The streaming RPCs: the unary handlers, stripe by stripe. */
import { invalid } from '../errors';
import { namesCode, selectedCode } from '../families/selector';
import type { EncodeStreamRequest } from '../gen/lrcd/v1/stream';
import { EncodeRequest, type Stripe } from '../gen/lrcd/v1/stripe';
import { bytesOf, cutShort } from '../objects';
import { layoutOf } from '../stripe/layout';
import { checkFrames, defaultStripeSize, encodeFrames, refuseSymbols } from '../stripe/stream';
import type { CallContext, Handlers, PeerName, StreamName } from './api';
import type { CodeCache } from './code-cache';
import { checkObjectSize, checkReplySize, type Limits } from './limits';

/** Later messages may repeat the first one's settings, but not change them. */
function checkUnchanged(first: EncodeStreamRequest, later: EncodeStreamRequest): void {
  const field =
    namesCode(later) && selectedCode(later).canonical !== selectedCode(first).canonical
      ? 'code'
      : (['length', 'stripeSize', 'parityOnly'] as const).find(
          (key) => later[key] && later[key] !== first[key],
        );
  if (field) {
    throw invalid('CONFLICTING_INPUT', `${field} is set by the first message and cannot change`, { field });
  }
}

export function streamHandlers(
  unary: Pick<Handlers, 'encode' | 'repair' | 'decode'>,
  codes: CodeCache,
  limits: Limits,
): Pick<Handlers, Exclude<StreamName, PeerName>> {
  const repairAll = (call: CallContext) => async (stripe: Stripe) => ({
    ...(await unary.repair({ stripe, want: [], window: undefined }, call)),
    code: selectedCode(stripe).canonical,
  });
  return {
    async *encodeStream(requests, call) {
      const messages = requests[Symbol.asyncIterator]();
      try {
        const opening = await messages.next();
        if (opening.done) throw cutShort(0, undefined);
        const first = opening.value;
        const { packed } = await codes.get(selectedCode(first), call);
        const size = first.stripeSize || Math.min(defaultStripeSize(packed), limits.maxObjectBytes);
        checkObjectSize(size, limits, 'stripeSize');
        checkReplySize(packed.n * layoutOf(packed, size).shardSize, limits);
        const settings = EncodeRequest.create({ code: packed.name, parityOnly: first.parityOnly });
        const encode = async (data: Uint8Array): Promise<Stripe> =>
          (await unary.encode({ ...settings, data }, call)).stripe!;
        call.reserve(size);
        for await (const frame of encodeFrames(
          bytesOf(first, messages, checkUnchanged),
          size,
          encode,
          true,
        )) {
          yield frame;
          if (!frame.last) call.reserve(size);
        }
      } finally {
        await messages.return?.();
      }
    },

    async *repairStream(requests, call) {
      for await (const { stripe, want, sequence, last } of checkFrames(requests, repairAll(call))) {
        yield { repair: await unary.repair({ stripe, want, window: undefined }, call), sequence, last };
      }
    },

    async *decodeStream(requests, call) {
      for await (const { stripe, sequence, last } of checkFrames(requests, repairAll(call))) {
        refuseSymbols(stripe);
        const { data, corrupt, manifestDamage, verified } = await unary.decode(
          { stripe, range: undefined },
          call,
        );
        yield { data, sequence, last, corrupt, manifestDamage, verified };
      }
    },
  };
}
