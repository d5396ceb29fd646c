/** The unary handlers of CodingService. Each finds its codes, checks the limits and records what happened. */
import { checkForm } from '../advice/check-bound-request';
import { listConstructions } from '../advice/describe';
import { sum } from '../algebra/integers';
import { costOf } from '../code/plan';
import { invalid, LrcdError } from '../errors';
import { namesCode, selectedCode, stripeCode } from '../families/selector';
import { Code } from '../gen/lrcd/v1/code';
import type { Shard } from '../gen/lrcd/v1/stripe';
import { symbolFormat } from '../kernel/symbols';
import { engineMemory } from '../stripe/engine';
import { layoutOf, type Shape } from '../stripe/layout';
import type { CallContext, Handlers, RequestOf, ResponseOf } from './api';
import type { CachedCode, CodeCache } from './code-cache';
import { checkObjectSize, checkReplySize, type Limits } from './limits';
import type { ServiceMetrics } from './metrics';
import { BYTES_PER_NUMBER, Environment, type OperationName, type StripeOperation } from './operations';
import type { Load, Runner } from './runner';

export type CodingHandlers = Pick<Handlers, OperationName | 'listConstructions'>;

export interface Parts {
  readonly codes: CodeCache;
  readonly runner: Runner;
  readonly limits: Limits;
  readonly metrics: ServiceMetrics;
}

export function codingHandlers({ codes, runner, limits, metrics }: Parts): CodingHandlers {
  /** @param computed How many shards the call computes if none is damaged. */
  function loadOf(shape: Shape, shards: readonly Shard[], size: number, computed: number): Load {
    const symbolic = shards.some((shard) => shard.symbols.length > 0);
    const given = symbolic ? shape.n * size * BYTES_PER_NUMBER : sum(shards.map(({ data }) => data.length));
    if (symbolic) checkReplySize(given, limits);
    return { given, made: engineMemory(shape, size, computed), symbolic };
  }

  function bytesIn({ field }: Shape, shard: Shard | undefined): number {
    return shard ? shard.data.length + shard.symbols.length * symbolFormat(field.q).width : 0;
  }

  /** Of a whole shard. */
  function sizeOf(shape: Shape, [first]: readonly Shard[]): number {
    return Math.ceil((bytesIn(shape, first) * shape.parts) / (first?.parts.length || shape.parts));
  }

  async function onStripe<M extends StripeOperation>(
    operation: M,
    request: RequestOf<M>,
    call: CallContext,
    computed: (shape: Shape, absent: number) => number,
    others: readonly CachedCode[] = [],
  ): Promise<ResponseOf<M>> {
    const { stripe } = request as RequestOf<StripeOperation>;
    const code = await codes.get(stripeCode(stripe), call);
    const { packed: shape, family } = code;
    const { shards } = stripe!;
    const shardSize = sizeOf(shape, shards);
    const load = loadOf(shape, shards, shardSize, computed(shape, Math.max(0, shape.n - shards.length)));
    try {
      const reply = await runner.run(operation, request, [code, ...others], call, load);
      const {
        corrupt = [],
        read = [],
        partReads,
        level = 0,
        global = false,
      } = reply as Partial<ResponseOf<'repair'>>;
      metrics.corruptShards.inc(corrupt.length);
      const cost = costOf({ read, partReads: partReads?.length ? partReads : undefined }, shape.parts);
      metrics.recordRepair({ family, k: shape.k, shardSize, reads: read.length, cost, level, global });
      return reply;
    } catch (error) {
      const corrupt = error instanceof LrcdError && error.metadata.corrupt;
      if (corrupt) metrics.corruptShards.inc(corrupt.split(',').length);
      throw error;
    }
  }

  async function targetOf(to: string, call: CallContext): Promise<CachedCode> {
    if (to) return codes.get(selectedCode({ code: to }), call);
    throw invalid('MISSING_CODE', 'to is required: the name of the code to convert to', { field: 'to' });
  }

  return {
    listConstructions: async () => ({ constructions: listConstructions() }),

    async constructCode(request, call) {
      const code = await codes.get(selectedCode(request), call);
      if (!request.includeMatrices && !request.includePolynomials) {
        return { code: Code.decode(code.description) };
      }
      if (request.includeMatrices) {
        new Environment(limits, call).reserve(BYTES_PER_NUMBER * (code.packed.n * code.packed.parts) ** 2);
      }
      return runner.inWorker('constructCode', request, [code], call);
    },

    async encode(request, call) {
      const given = request.data.length + sum(request.dataShards.map((shard) => shard.length));
      checkObjectSize(given, limits, request.data.length > 0 ? 'data' : 'dataShards');
      const code = await codes.get(selectedCode(request), call);
      const { n, k, field } = code.packed;
      const size = request.dataShards[0]?.length ?? layoutOf(code.packed, given).shardSize;
      checkReplySize((request.parityOnly ? n - k : n) * size, limits);
      const views = symbolFormat(field.q).packed || size === 0 ? 0 : Math.floor(given / size);
      return runner.run('encode', request, [code], call, { given, made: Math.max(0, n - views) * size });
    },

    repair: (request, call) =>
      onStripe('repair', request, call, (_, absent) => request.want.length || absent),

    async decode(request, call) {
      const { stripe, range } = request;
      if (stripe?.length !== undefined) {
        checkObjectSize(range?.length ?? stripe.length - (range?.offset ?? 0), limits, 'the object');
      }
      return onStripe('decode', request, call, ({ k }, absent) => (range ? 1 : k + Math.min(k, absent)));
    },

    verify: (request, call) => onStripe('verify', request, call, ({ k }, absent) => Math.min(k, absent)),

    updateParity: (request, call) =>
      onStripe('updateParity', request, call, ({ n }, absent) => 2 * (n - absent)),

    async convert(request, call) {
      const to = await targetOf(request.to, call);
      return onStripe('convert', request, call, () => to.packed.n - to.packed.k, [to]);
    },

    async combine(request, call) {
      const code = await codes.get(selectedCode(request), call);
      const size = bytesIn(code.packed, request.shards[0]);
      return runner.run('combine', request, [code], call, {
        ...loadOf(code.packed, request.shards, size, 1),
        made: size,
      });
    },

    planRepair: async (request, call) =>
      runner.run('planRepair', request, [await codes.get(selectedCode(request), call)], call),

    async planConvert(request, call) {
      const pair = [await codes.get(selectedCode(request), call), await targetOf(request.to, call)];
      return runner.inWorker('planConvert', request, pair, call);
    },

    async checkBound(request, call) {
      checkForm(request, namesCode(request));
      const named = namesCode(request) ? [await codes.get(selectedCode(request), call)] : [];
      return runner.inWorker('checkBound', request, named, call, { isLong: request.certify });
    },

    recommendCode: (request, call) => runner.inWorker('recommendCode', request, [], call, { isLong: true }),

    analyzeCode: async (request, call) =>
      runner.inWorker('analyzeCode', request, [await codes.get(selectedCode(request), call)], call, {
        isLong: true,
      }),
  };
}
