/** `--workers N`: a primary process that hands connections to N workers, adds up their metrics and replaces the dead. */
import cluster, { type Worker } from 'node:cluster';
import { randomUUID } from 'node:crypto';
import type { Logger } from 'pino';
import { Counter, Gauge, Registry } from 'prom-client';
import { invalid } from '../errors';
import { CombinedMetrics, type Snapshot } from './combined-metrics';
import type { Description, Running } from './instance';
import { createConnectionMetrics } from './listener';
import type { Settings } from './settings';

export type ToPrimary =
  | { type: 'started'; description: Description }
  | { type: 'failed'; message: string }
  | { type: 'snapshot'; snapshot: Snapshot }
  | { type: 'scrape' }
  | { type: 'heartbeat' };

export type ToWorker = { type: 'stop' } | { type: 'report' } | { type: 'metrics'; text: string };

/** Carries the settings to a worker. */
export const WORKER_SETTINGS_VARIABLE = 'LRCD_WORKER_SETTINGS';

export const HEARTBEAT_MS = 1000;
/** A worker that misses this many is frozen. Its callers wait on it, and no probe of the primary would notice. */
const MAX_MISSED_HEARTBEATS = 30;
/** A worker that is slower than this to report is counted as it last was. */
const REPORT_TIMEOUT_MS = 2000;
/** Keeps a worker that dies as it starts from taking a whole core. */
const RESTART_DELAY_MS = 250;
/** What a worker gets beyond its own deadlines before it is killed. */
const KILL_MARGIN_MS = 3000;

function tell(worker: Worker, message: ToWorker): void {
  // The worker may have just died, which its exit event deals with.
  worker.send(message, () => {});
}

export async function startWorkers(settings: Settings, log: Logger): Promise<Running> {
  /** Each live worker, and the promise of its exit. */
  const alive = new Map<Worker, Promise<void>>();
  const serving = new Set<Worker>();
  const missedHeartbeats = new Map<Worker, number>();
  const awaitedReports = new Map<Worker, () => void>();
  const combined = new CombinedMetrics();
  let replaceTheDead = false;
  let collecting: Promise<string> | undefined;

  const registry = new Registry();
  const registers = [registry];
  const workers = new Gauge({ name: 'lrcd_workers', help: 'Worker processes that are serving.', registers });
  const restarts = new Counter({
    name: 'lrcd_worker_restarts_total',
    help: 'Worker processes that died and were replaced.',
    registers,
  });

  // prom-client leaves the workers' start times out of their sum. The primary's shows a restart of the whole server.
  new Gauge({
    name: 'process_start_time_seconds',
    help: 'When the primary process started, in seconds since 1970.',
    registers,
    aggregator: 'first',
  }).set(Math.round(performance.timeOrigin / 1000));

  // Counting beats, and not time, spares the workers when the whole machine has been paused.
  setInterval(() => {
    for (const worker of serving) {
      const missed = (missedHeartbeats.get(worker) ?? 0) + 1;
      missedHeartbeats.set(worker, missed);
      if (missed !== MAX_MISSED_HEARTBEATS) continue;
      log.error({ workerPid: worker.process.pid }, 'a worker is frozen; killing it');
      worker.process.kill('SIGKILL');
    }
  }, HEARTBEAT_MS).unref();

  const metrics = (): Promise<string> => (collecting ??= collect().finally(() => (collecting = undefined)));

  async function collect(): Promise<string> {
    const reports = [...serving].map(
      (worker) =>
        new Promise<void>((resolve) => {
          awaitedReports.set(worker, resolve);
          setTimeout(resolve, REPORT_TIMEOUT_MS).unref();
          tell(worker, { type: 'report' });
        }),
    );
    await Promise.all(reports);
    awaitedReports.clear();
    workers.set(serving.size);
    return combined.text(await registry.getMetricsAsJSON());
  }

  function onExit(worker: Worker): void {
    alive.delete(worker);
    serving.delete(worker);
    missedHeartbeats.delete(worker);
    awaitedReports.get(worker)?.();
    combined.retire(worker.id);
    if (!replaceTheDead) return;
    const { pid, exitCode, signalCode } = worker.process;
    log.error({ workerPid: pid, exitCode, signal: signalCode }, 'a worker died; starting another');
    restarts.inc();
    setTimeout(() => {
      if (!replaceTheDead) return;
      fork().catch((error: Error) => log.error({ problem: error.message }, 'a worker could not start'));
    }, RESTART_DELAY_MS);
  }

  // To peers, the workers are one machine.
  const machine = randomUUID();

  function fork(): Promise<Description> {
    const worker = cluster.fork({
      [WORKER_SETTINGS_VARIABLE]: JSON.stringify({ ...settings, adminPort: undefined }),
      MACHINE_OF_LRCD_WORKERS: machine,
    });
    alive.set(worker, new Promise((resolve) => worker.once('exit', () => resolve())));
    worker.on('error', (error) => log.warn({ err: error }, 'could not reach a worker'));
    return new Promise((resolve, reject) => {
      worker.once('exit', () => {
        reject(new Error('a worker died as it started'));
        onExit(worker);
      });
      worker.on('message', (message: ToPrimary) => {
        if (message.type === 'started') {
          serving.add(worker);
          const { grpcPort, httpPort } = message.description;
          log.info({ workerPid: worker.process.pid, grpcPort, httpPort }, 'a worker started');
          resolve(message.description);
        } else if (message.type === 'failed') {
          reject(invalid('BAD_SETTING', message.message));
        } else if (message.type === 'snapshot') {
          if (alive.has(worker)) combined.update(worker.id, message.snapshot);
          awaitedReports.get(worker)?.();
        } else if (message.type === 'heartbeat') {
          missedHeartbeats.delete(worker);
        } else {
          void metrics().then((text) => tell(worker, { type: 'metrics', text }));
        }
      });
    });
  }

  function killAll(): void {
    for (const worker of alive.keys()) worker.process.kill('SIGKILL');
  }

  /** The primary answers here itself, so that no frozen worker can hold a scrape or a probe. */
  async function openAdminPort(): Promise<number | undefined> {
    if (settings.adminPort === undefined) return undefined;
    const { listenForAdmin } = await import('./admin.js');
    const monitoring = { isReady: () => replaceTheDead && serving.size > 0, metrics, log };
    return (await listenForAdmin(monitoring, { settings, log, metrics: createConnectionMetrics(registry) }))
      .port;
  }

  async function stop(): Promise<void> {
    replaceTheDead = false;
    for (const worker of alive.keys()) {
      if (serving.has(worker)) tell(worker, { type: 'stop' });
      else worker.process.kill('SIGKILL');
    }
    setTimeout(killAll, settings.drainDelay + settings.shutdownTimeout + KILL_MARGIN_MS).unref();
    await Promise.all(alive.values());
  }

  // The advanced serialization keeps the NaN and Infinity that metrics can hold.
  cluster.setupPrimary({ exec: require.resolve('./worker-main'), args: [], serialization: 'advanced' });
  try {
    const [description] = await Promise.all(Array.from({ length: settings.workers }, fork));
    const adminPort = await openAdminPort();
    if (serving.size < settings.workers) throw new Error('a worker died as it started');
    replaceTheDead = true;
    return { description: { ...description, adminPort }, stop };
  } catch (error) {
    killAll();
    throw error;
  }
}
