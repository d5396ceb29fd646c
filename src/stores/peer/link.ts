/** The gRPC connection to another machine's StoreService. The client library is loaded on first use. */
import { readFileSync } from 'node:fs';
import type * as Grpc from '@grpc/grpc-js';
import type { ChangeRequest, DraftStep, QueryRequest, StoreAnswer } from '../../gen/lrcd/v1/store';

export interface Requests {
  query: QueryRequest;
  change: ChangeRequest;
  writeDraft: DraftStep;
}

/** StoreService, on another machine or in this process. A call ends when its signal is aborted. */
export type Link = <M extends keyof Requests>(
  method: M,
  requests: AsyncIterable<Requests[M]> | Iterable<Requests[M]>,
  signal: AbortSignal,
) => AsyncIterable<StoreAnswer>;

export interface Endpoint {
  /** HOST:PORT. */
  readonly address: string;
  readonly isSecure: boolean;
  /** Paths of files. */
  readonly tokenFile?: string;
  readonly ca?: string;
  readonly cert?: string;
  readonly key?: string;
}

/** Secrets are rotated under a running process. */
const REREAD_MS = 10_000;
const CHANNEL: Grpc.ChannelOptions = {
  'grpc.max_receive_message_length': 80 << 20,
  'grpc-node.flow_control_window': 4 << 20,
  // A machine that has come back must not go on counting as unreachable.
  'grpc.initial_reconnect_backoff_ms': 100,
  'grpc.max_reconnect_backoff_ms': 1000,
  'grpc.dns_min_time_between_resolutions_ms': 1000,
  'grpc.service_config_disable_resolution': 1,
  'grpc.enable_http_proxy': 0,
  'grpc.enable_channelz': 0,
  'grpc.use_local_subchannel_pool': 1,
};

/** Why a call as a whole failed. It names no address or file, which the callers of a server must not see. */
export class LinkError extends Error {
  constructor(
    readonly isDenied: boolean,
    message: string,
  ) {
    super(message);
  }
}

export class Connection {
  private client?: { readonly grpc: Grpc.Client; readonly secrets: string };
  private token?: string;
  private readAt = -Infinity;

  constructor(private readonly endpoint: Endpoint) {}

  readonly link: Link = (method, requests, signal) => this.call(method, requests, signal);

  /** A connection to a machine that was cut off may stay silent long after the machine is back. */
  reset(): void {
    this.client?.grpc.close();
    [this.client, this.readAt] = [undefined, -Infinity];
  }

  private async *call(...[method, requests, signal]: Parameters<Link>): AsyncGenerator<StoreAnswer> {
    /* eslint-disable @typescript-eslint/no-require-imports -- they take long to load, and few commands need them */
    const grpc = require('@grpc/grpc-js') as typeof Grpc;
    const { StoreServiceService } =
      require('../../gen/lrcd/v1/store') as typeof import('../../gen/lrcd/v1/store');
    /* eslint-enable @typescript-eslint/no-require-imports */
    const { path, requestSerialize, responseDeserialize } = StoreServiceService[
      method
    ] as Grpc.MethodDefinition<unknown, StoreAnswer>;
    const client = this.connect(grpc);
    const metadata = new grpc.Metadata();
    if (this.token) metadata.set('authorization', `Bearer ${this.token}`);
    signal.throwIfAborted();
    const call = client.makeBidiStreamRequest(path, requestSerialize, responseDeserialize, metadata);
    const cancel = (): void => call.cancel();
    signal.addEventListener('abort', cancel);
    const send = async (): Promise<void> => {
      for await (const request of requests) call.write(request);
      call.end();
    };
    send().catch(cancel);
    try {
      yield* call;
    } catch (error) {
      signal.throwIfAborted();
      const { code, details } = error as Grpc.ServiceError;
      const isDenied = code === grpc.status.UNAUTHENTICATED || code === grpc.status.PERMISSION_DENIED;
      const word = /\bE[A-Z]{4,}\b|certificate/.exec(details ?? '')?.[0];
      if (code === grpc.status.UNAVAILABLE) {
        throw new LinkError(false, `the peer cannot be reached${word ? ` (${word})` : ''}`);
      }
      throw new LinkError(isDenied, `the peer answered ${grpc.status[code]} (${details?.slice(0, 200)})`);
    } finally {
      signal.removeEventListener('abort', cancel);
      call.on('error', () => undefined).cancel();
    }
  }

  private connect(grpc: typeof Grpc): Grpc.Client {
    if (this.client && performance.now() - this.readAt < REREAD_MS) return this.client.grpc;
    const [token, ca, key, cert] = (['tokenFile', 'ca', 'key', 'cert'] as const).map((option) => {
      const path = this.endpoint[option];
      try {
        return path === undefined ? undefined : readFileSync(path);
      } catch (error) {
        throw new LinkError(true, `its ${option} cannot be read (${(error as NodeJS.ErrnoException).code})`);
      }
    });
    // The server's own file serves too: its first token is used, and one that may write if there is one.
    const lines = [...(token?.toString() ?? '').matchAll(/^[\s\ufeff]*([!"$-~][!-~]*)( +read-only)?/gm)];
    this.token = (lines.find(([, , isReadOnly]) => !isReadOnly) ?? lines.at(0))?.[1];
    this.readAt = performance.now();
    const secrets = [ca, key, cert].join();
    if (this.client?.secrets === secrets) return this.client.grpc;
    this.client?.grpc.close();
    try {
      const security = this.endpoint.isSecure
        ? grpc.credentials.createSsl(ca, key, cert)
        : grpc.credentials.createInsecure();
      this.client = { grpc: new grpc.Client(`dns:${this.endpoint.address}`, security, CHANNEL), secrets };
    } catch {
      this.client = undefined;
      throw new LinkError(true, 'its ca, cert or key is not the PEM that it should be');
    }
    return this.client.grpc;
  }
}
