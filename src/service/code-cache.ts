/** Built codes by canonical name, bounded in bytes. Callers who ask together share one construction. */
import { LRUCache } from 'lru-cache';
import { codeByteSize } from '../code/linear-code';
import type { CodeName } from '../families/names';
import { Codec } from '../stripe/codec';
import { createPlanCache, type PlanCache } from '../stripe/programs';
import { type BuiltCode, unpackCode } from './jobs';
import type { Limits } from './limits';
import type { ServiceMetrics } from './metrics';

/** Any plan for a code within these sizes takes a few milliseconds, so the event loop may make it. */
const SMALL_SHARDS = 256;
const SMALL_COORDINATES = 1024;
const SMALL_BYTES = 256 << 10;

export interface CachedCode extends BuiltCode {
  readonly family: string;
  /** Only for a small code. Larger ones are unpacked and used in the worker threads alone. */
  readonly codec?: Codec;
}

interface Construction {
  readonly result: Promise<CachedCode>;
  readonly controller: AbortController;
  waiting: number;
}

export class CodeCache {
  private readonly codes: LRUCache<string, CachedCode>;
  private readonly plans: PlanCache;
  private readonly underWay = new Map<string, Construction>();

  constructor(
    private readonly build: (name: string, signal: AbortSignal) => Promise<BuiltCode>,
    limits: Pick<Limits, 'codeCacheBytes' | 'planCacheBytes'>,
    private readonly metrics: Pick<ServiceMetrics, 'cacheHits' | 'cacheMisses'>,
  ) {
    this.plans = createPlanCache(limits.planCacheBytes);
    this.codes = new LRUCache({
      maxSize: Math.max(1, limits.codeCacheBytes),
      sizeCalculation: ({ packed, description, codec }, name) =>
        1024 +
        name.length +
        packed.bytes.length +
        description.length +
        (codec ? codeByteSize(codec.code) : 0),
    });
  }

  get bytes(): number {
    return this.codes.calculatedSize;
  }

  /** @param call Its signal is looked at only on a miss. A construction stops once every caller has left. */
  get(name: CodeName, call: { readonly signal: AbortSignal }): CachedCode | Promise<CachedCode> {
    const cached = this.codes.get(name.canonical);
    if (!cached) return this.wait(name, call.signal);
    this.metrics.cacheHits.inc();
    return cached;
  }

  /** For work on files, which stays on the event loop whatever the size of the code. */
  async codec(name: CodeName, call: { readonly signal: AbortSignal }): Promise<Codec> {
    const { codec, packed } = await this.get(name, call);
    return codec ?? new Codec(unpackCode(packed), this.plans);
  }

  private async wait(name: CodeName, signal: AbortSignal): Promise<CachedCode> {
    signal.throwIfAborted();
    const joined = this.underWay.get(name.canonical);
    (joined ? this.metrics.cacheHits : this.metrics.cacheMisses).inc();
    const construction = joined ?? this.start(name);
    construction.waiting++;
    let leave!: () => void;
    try {
      return await new Promise<CachedCode>((resolve, reject) => {
        leave = () => reject(signal.reason);
        signal.addEventListener('abort', leave, { once: true });
        construction.result.then(resolve, reject);
      });
    } finally {
      signal.removeEventListener('abort', leave);
      if (--construction.waiting === 0) {
        this.underWay.delete(name.canonical);
        if (signal.aborted) construction.controller.abort(signal.reason);
      }
    }
  }

  private start({ canonical, family }: CodeName): Construction {
    const controller = new AbortController();
    const result = this.build(canonical, controller.signal).then((built) => {
      const isSmall =
        built.packed.n <= SMALL_SHARDS &&
        built.packed.n * built.packed.parts <= SMALL_COORDINATES &&
        built.packed.bytes.length <= SMALL_BYTES;
      const codec = isSmall ? new Codec(unpackCode(built.packed), this.plans) : undefined;
      const entry = { ...built, family: family.name, codec };
      this.codes.set(canonical, entry);
      return entry;
    });
    const construction = { result, controller, waiting: 0 };
    this.underWay.set(canonical, construction);
    return construction;
  }
}
