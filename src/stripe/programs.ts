/** The plans of one code, compiled for the kernel and kept in a cache that is bounded in bytes. */
import { LRUCache } from 'lru-cache';
import { ascending } from '../algebra/integers';
import { Budget } from '../code/budget';
import { cheapestPlan } from '../code/cheapest';
import type { LinearCode } from '../code/linear-code';
import { coordinatesOf } from '../code/parts';
import type { Plan, Step } from '../code/plan';
import { planRepair, type Reading, unrecoverable } from '../code/planner';
import { toStep } from '../code/relation';
import { encodingSteps } from '../code/schedule';
import { spareChecks } from '../code/spare-checks';
import { compileEncoder } from '../kernel/encoder';
import { compileProgram, type Program } from '../kernel/program';

/** What a repair reads, and how far out it has to go. */
export type PlanSummary = Omit<Plan, 'steps' | 'parts'>;

export interface Repairer {
  readonly program: Program;
  readonly plan: PlanSummary;
}

export interface Writer {
  readonly program: Program;
  /** The shards that the program writes, ascending. */
  readonly targets: readonly number[];
}

export interface Checker extends Writer {
  /** The shards that take part in some check. */
  readonly involved: ReadonlySet<number>;
}

export type PlanCache = LRUCache<string, { readonly program?: Program }>;

/** Several codes may share one. */
export function createPlanCache(bytes: number): PlanCache {
  return new LRUCache({ maxSize: Math.max(1, bytes) });
}

let instances = 0;

export class Programs {
  /** Stands for the code in cache keys, since a name can be very long. */
  readonly id = instances++;
  private readonly encodeKey = `${this.id} encode`;

  constructor(
    readonly code: LinearCode,
    private readonly cache: PlanCache,
  ) {}

  /** Computes every parity shard from the data shards. */
  encoder(budget?: Budget): Program {
    return this.cached(this.encodeKey, () => ({ program: compileEncoder(this.code, budget) })).program;
  }

  repairer(
    lost: readonly number[],
    want: readonly number[],
    budget?: Budget,
    costs?: readonly number[],
    reading?: Reading,
  ): Repairer {
    const limits = reading ? JSON.stringify(reading) : '';
    return this.cached(`${this.id} repair ${lost.join()} ${want.join()} ${costs?.join()} ${limits}`, () =>
      this.compile(
        costs
          ? cheapestPlan(this.code, lost, want, costs, budget, reading)
          : planRepair(this.code, lost, want, { ...reading, budget }),
      ),
    );
  }

  /** The wanted shards that the survivors do not determine. */
  unrecoverable(lost: readonly number[], want: readonly number[], budget?: Budget): readonly number[] {
    return this.cached(`${this.id} stuck ${lost.join()} ${want.join()}`, () => ({
      program: undefined,
      stuck: unrecoverable(this.code, lost, want, { budget }),
    })).stuck;
  }

  /** Recomputes, from the first independent shards of `present`, all the others. */
  checker(present: readonly number[], budget = new Budget()): Checker {
    return this.cached(`${this.id} check ${present.join()}`, () => {
      const { steps, involved } = spareChecks(this.code, present, budget);
      return { ...this.writer(steps), involved };
    });
  }

  /** Like `encoder` when all data shards but `changed` are zero. Parity shards that stay zero are left out. */
  partialEncoder(changed: readonly number[], budget?: Budget): Writer {
    return this.cached(`${this.id} update ${changed.join()}`, () => {
      const touched = new Set(coordinatesOf(changed, this.code.parts));
      const steps = encodingSteps(this.code, budget).flatMap((whole): Step[] => {
        const { target, sources, coefficients } = whole;
        const kept = sources.filter((source) => touched.has(source));
        if (kept.length === 0) return [];
        const step = {
          ...whole,
          sources: kept,
          coefficients: coefficients.filter((_, j) => touched.has(sources[j])),
        };
        touched.add(target);
        return [step];
      });
      return this.writer(steps);
    });
  }

  compile({ steps, parts, read, partReads, level, global }: Plan): Repairer {
    // Callers get the summary that the cache holds.
    const frozen = partReads?.map(({ index, parts }) =>
      Object.freeze({ index, parts: Object.freeze(parts) }),
    );
    return {
      program: compileProgram(this.code.field, steps, undefined, parts),
      plan: { read: Object.freeze(read), ...(frozen && { partReads: Object.freeze(frozen) }), level, global },
    };
  }

  /** @param key Starts with `id`. */
  cached<T extends { readonly program?: Program }>(key: string, make: () => T): T {
    const known = this.cache.get(key);
    if (known) return known as T;
    const made = make();
    // The lists beside a program are no longer than the lists in its key and its own slots.
    this.cache.set(key, made, { size: 1024 + 16 * key.length + 2 * (made.program?.byteSize ?? 0) });
    return made;
  }

  private writer(steps: readonly Step[]): Writer {
    const { field, parts } = this.code;
    const written = new Set(steps.flatMap(({ target, scratch }) => (scratch ? [] : [target])));
    const targets = ascending([...written].map((at) => Math.floor(at / parts)));
    const zeros = coordinatesOf(targets, parts).flatMap((at) =>
      written.has(at) ? [] : [toStep(at, [], [])],
    );
    return { program: compileProgram(field, steps.concat(zeros), undefined, parts), targets };
  }
}
