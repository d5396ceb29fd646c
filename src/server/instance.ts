/** One process's share of the service: it wires the handlers to both transports, and shuts them down in order. */
import net from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import tls from 'node:tls';
import { setFlagsFromString } from 'node:v8';
import type { Logger } from 'pino';
import { collectDefaultMetrics, Gauge, type Registry } from 'prom-client';
import { version } from '../about';
import { createGrpcTransport } from '../grpc/server';
import { activeKernel } from '../kernel/select';
import { selfTest } from '../kernel/self-test';
import { createApp } from '../rest/app';
import { rpcRoutes } from '../rest/routes';
import { createHttpServer } from '../rest/server';
import { siteRouter } from '../rest/site/router';
import { vaultRoute } from '../rest/vaults';
import { Tokens } from '../service/calls/auth';
import { Dispatcher } from '../service/calls/dispatcher';
import { createService } from '../service/service';
import { listenForAdmin } from './admin';
import { createConnectionMetrics, listen } from './listener';
import { type Certificates, keepReloading, readCertificates, readTokens } from './secrets';
import { limitsOf, type Settings } from './settings';
import { startTracing } from './telemetry';

/** What the "listening" line of the log says. */
export interface Description {
  readonly version: string;
  readonly host: string;
  readonly grpcPort: number;
  readonly httpPort: number;
  readonly adminPort?: number;
  readonly tls: 'off' | 'on' | 'mutual';
  readonly auth: boolean;
  readonly kernel: ReturnType<typeof activeKernel>;
}

export interface Running {
  readonly description: Description;
  stop(): Promise<void>;
}

/**
 * V8 counts new buffers against the room it leaves the heap to grow. This heap is small and steady, so left alone it
 * gets so little room that a full collection runs for every few dozen megabytes of traffic.
 */
const HEAP_GROWTH_PERCENT = 300;
const HANDSHAKE_TIMEOUT_MS = 10_000;
/** How long calls that are already on their way may take to arrive, once clients have been told to go. */
const GO_AWAY_MS = 5000;
/** How long each tidying step of a shutdown may take: last bytes on the wire, last spans, the pool's threads. */
const TIDY_MS = 1000;

/** Whether the work finished in time. */
function finishesWithin(ms: number, work: Promise<unknown>): Promise<boolean> {
  return Promise.race([work.then(() => true), sleep(ms, false)]);
}

function describeProcess(registry: Registry, { name, native }: Description['kernel']): void {
  collectDefaultMetrics({ register: registry });
  const info = (metric: string, help: string, labels: Record<string, string>): void =>
    new Gauge({
      name: metric,
      help,
      labelNames: Object.keys(labels),
      registers: [registry],
      aggregator: 'max',
    }).set(labels, 1);
  info('lrcd_build_info', 'The version of lrcd.', { version });
  info('lrcd_kernel_info', 'The kernel that does the arithmetic.', { kernel: name, native: String(native) });
}

async function startTokens(settings: Settings, log: Logger): Promise<Tokens> {
  const tokens = new Tokens();
  const read = (): Promise<string[]> => readTokens(settings);
  const initial = await read();
  tokens.replace(initial);
  if (settings.authTokenFile) {
    const apply = (latest: string[]): void => tokens.replace(latest);
    keepReloading({ what: 'tokens', initial, read, apply }, settings.reloadInterval, log);
  }
  return tokens;
}

function rotateCertificates(
  servers: readonly tls.Server[],
  initial: Certificates,
  { settings, registry, log }: InstanceOptions,
): void {
  const expiry = new Gauge({
    name: 'lrcd_tls_certificate_expiry_timestamp_seconds',
    help: 'When the certificate in use expires.',
    registers: [registry],
    aggregator: 'min',
  });
  expiry.set(initial.expires);
  const read = async (): Promise<Certificates> => (await readCertificates(settings))!;
  const apply = ({ context, expires }: Certificates): void => {
    for (const server of servers) server.setSecureContext(context);
    expiry.set(expires);
  };
  keepReloading({ what: 'certificates', initial, read, apply }, settings.reloadInterval, log);
}

export interface InstanceOptions {
  readonly settings: Settings;
  readonly log: Logger;
  readonly registry: Registry;
  /** The text of /metrics, which with several workers covers them all. */
  metrics(): Promise<string>;
}

export async function startInstance(options: InstanceOptions): Promise<Running> {
  const { settings, log, registry, metrics } = options;
  setFlagsFromString(`--heap-growing-percent=${HEAP_GROWTH_PERCENT}`);
  selfTest();
  const kernel = activeKernel();
  describeProcess(registry, kernel);
  const certificates = await readCertificates(settings);
  const tokens = await startTokens(settings, log);
  const tracing = await startTracing(settings, log);
  const limits = limitsOf(settings);
  const service = createService({
    limits,
    registry,
    stores: settings.store ?? [],
    shares: settings.share,
    vaults: settings.vault ?? [],
  });
  const dispatcher = new Dispatcher({
    handlers: service.handlers,
    limits,
    tokens,
    registry,
    log,
    tracing,
    stallTimeoutMs: settings.stallTimeout,
    retryDelayMs: settings.retryDelay,
  });

  let draining = false;
  const monitoring = { isReady: () => !draining, metrics, log };
  const site = siteRouter({ explorer: settings.explorer });
  const mutual = settings.tlsClientCa !== undefined;
  const secure: tls.TlsOptions | undefined = certificates && {
    ...certificates.context,
    requestCert: mutual,
    rejectUnauthorized: mutual,
    handshakeTimeout: HANDSHAKE_TIMEOUT_MS,
  };
  const connections = {
    maxConnectionAgeMs: settings.maxConnectionAge,
    keepAliveMs: settings.httpKeepAlive,
    isDraining: () => draining,
  };

  const grpc = createGrpcTransport({
    ...connections,
    dispatcher,
    log,
    uploadWindowBytes: settings.uploadWindowBytes,
    maxConnections: settings.maxConnections,
  });
  const grpcServer = secure
    ? tls.createServer({ ...secure, ALPNProtocols: ['h2'], noDelay: true }, grpc.accept)
    : net.createServer({ noDelay: true }, grpc.accept);
  const restServer = createHttpServer(
    createApp(monitoring, {
      routes: rpcRoutes(dispatcher, settings.restStreams),
      vaults: vaultRoute(dispatcher),
      site,
    }),
    {
      ...connections,
      tls: secure,
    },
  );
  if (certificates) rotateCertificates([grpcServer, restServer] as tls.Server[], certificates, options);

  const listening = { settings, log, metrics: createConnectionMetrics(registry) };
  const grpcListener = await listen(grpcServer, 'grpcPort', listening);
  const restListener = await listen(restServer, 'httpPort', listening);
  const adminListener =
    settings.adminPort === undefined ? undefined : await listenForAdmin(monitoring, listening);

  async function stop(): Promise<void> {
    draining = true;
    grpc.reportNotServing();
    // Load balancers take a while to notice, and until then new calls still arrive.
    await sleep(settings.drainDelay);

    const closed = Promise.all([grpcListener.close(), restListener.close()]);
    const drained = finishesWithin(GO_AWAY_MS, grpc.goAway()).then(() => dispatcher.drain());
    if (!(await finishesWithin(settings.shutdownTimeout, drained))) {
      log.warn(
        { calls: dispatcher.abortAll() },
        'the shutdown timeout passed; failing the calls still in flight',
      );
    }
    setInterval(() => restServer.closeIdleConnections(), 20).unref();
    await finishesWithin(TIDY_MS, closed);
    for (const listener of [grpcListener, restListener, adminListener]) listener?.dropConnections();
    await finishesWithin(TIDY_MS, Promise.all([tracing.close(), service.close()]));
  }

  return {
    description: {
      version,
      host: settings.host,
      grpcPort: grpcListener.port,
      httpPort: restListener.port,
      adminPort: adminListener?.port,
      tls: mutual ? 'mutual' : secure ? 'on' : 'off',
      auth: Boolean(settings.authToken ?? settings.readOnlyToken ?? settings.authTokenFile),
      kernel,
    },
    stop,
  };
}
