/** Puts the handlers of all services together with the caches, the worker threads and the metrics that they share. */
import { join } from 'node:path';
import type { Registry } from 'prom-client';
import { Sites, Stores } from '../objects';
import type { Service } from './api';
import { batchHandlers } from './batches';
import { CodeCache } from './code-cache';
import { codingHandlers } from './coding';
import type { BuiltCode, Job } from './jobs';
import type { Limits } from './limits';
import { ServiceMetrics } from './metrics';
import { objectHandlers } from './objects';
import { Pool } from './pool';
import { Runner } from './runner';
import { shareHandlers } from './shares';
import { streamHandlers } from './streams';

export interface ServiceOptions {
  readonly limits: Limits;
  readonly registry: Registry;
  /** Each as NAME=URL. */
  readonly stores?: readonly string[];
  /** The names of the stores that other machines may use. */
  readonly shares?: readonly string[];
  /** Their files. */
  readonly vaults?: readonly string[];
}

export function createService({
  limits,
  registry,
  stores: settings = [],
  shares = [],
  vaults,
}: ServiceOptions): Service {
  const stores = new Stores(settings);
  const sites = new Sites(stores, vaults, true);
  const metrics = new ServiceMetrics(registry, stores.names, [...sites.vaults.values()]);
  const pool = new Pool({
    script: join(__dirname, 'worker.js'),
    workerData: limits,
    size: limits.poolSize,
    maxQueued: limits.maxQueuedJobs,
    onDeath: () => metrics.workerDeaths.inc(),
  });
  const codes = new CodeCache(
    (name, signal) => pool.run({ build: name } satisfies Job, signal) as Promise<BuiltCode>,
    limits,
    metrics,
  );
  metrics.watch('lrcd_code_cache_bytes', 'Bytes that cached codes hold.', () => codes.bytes);
  metrics.watch('lrcd_pool_busy_threads', 'Worker threads that are running a job.', () => pool.busy);
  metrics.watch('lrcd_pool_queued_jobs', 'Jobs that are waiting for a worker thread.', () => pool.queued);

  const parts = { codes, runner: new Runner(pool, limits), limits, metrics };
  const unary = codingHandlers(parts);
  const sharing = shareHandlers(stores, shares, parts);
  const handlers = {
    ...sharing.handlers,
    ...unary,
    ...streamHandlers(unary, codes, limits),
    ...batchHandlers(unary, limits),
    ...objectHandlers(sites, parts),
  };
  const close = (): Promise<void> => {
    for (const vault of sites.vaults.values()) vault.close();
    sharing.close();
    return pool.close();
  };
  return { handlers, close };
}
