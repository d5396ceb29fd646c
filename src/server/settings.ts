/** Every setting of `lrcd serve`. The key `maxObjectBytes` is --max-object-bytes and LRCD_MAX_OBJECT_BYTES. */
import { MAX_SHARDS } from '../code/budget';
import { invalid, type LrcdError, quote } from '../errors';
import { STREAM_MODES, type StreamMode } from '../rest/upload-first';
import { DEFAULT_LIMITS, type Limits } from '../service/limits';
import { choice, duration, integer, type Kind, port, ratio, size, text, toggle, url } from './values';

export interface Setting<T> {
  readonly kind: Kind<NonNullable<T>>;
  readonly about: string;
  readonly fallback: T;
  /** Its flag may be given several times, and its variable takes several values, separated by spaces. */
  readonly repeatable?: boolean;
}

function setting<T extends NonNullable<unknown>>(kind: Kind<T>, fallback: T, about: string): Setting<T> {
  return { kind, about, fallback };
}

function optional<T extends NonNullable<unknown>>(kind: Kind<T>, about: string): Setting<T | undefined> {
  return { kind, about, fallback: undefined };
}

function limit(key: keyof Limits, kind: Kind<number>, about: string): Setting<number> {
  return setting(kind, DEFAULT_LIMITS[key], about);
}

export const TOKEN_PATTERN = /^[\x21-\x7e]+$/;
/** A protobuf message must stay under 2 GiB, and Node cannot search a buffer past that. */
const messageSize = size(1, 1 << 30);
const file = text('file');
/** createService judges each entry. A refusal here would quote it, with any password in it. */
const stores: Kind<readonly string[]> = {
  label: 'name=url',
  rule: 'NAME=URL',
  parse: (value) => value.split(/\s+/),
  show: (entries) => entries.join(' '),
};

const LIMIT_SETTINGS: Record<keyof Limits, Setting<number>> = {
  maxObjectBytes: limit(
    'maxObjectBytes',
    messageSize,
    'the largest object in one call, or stripe in a stream',
  ),
  maxReplyBytes: limit('maxReplyBytes', messageSize, 'the most bytes of shards in one reply or request'),
  maxInFlightBytes: limit('maxInFlightBytes', size(64 << 10), 'memory for all requests and replies at once'),
  maxShards: limit('maxShards', integer(1, MAX_SHARDS), 'the largest n'),
  workBudget: limit('workBudget', integer(1), 'field operations for one construction, plan or analysis'),
  maxWorkBytes: limit('maxWorkBytes', size(1), 'memory for one construction, plan or analysis'),
  codeCacheBytes: limit('codeCacheBytes', size(1), 'memory for cached codes'),
  planCacheBytes: limit('planCacheBytes', size(1), 'memory for cached repair plans'),
  poolSize: limit('poolSize', integer(1, 256), 'threads for construction and analysis'),
  maxQueuedJobs: limit('maxQueuedJobs', integer(0), 'jobs that may wait for one of those threads'),
};

export const SETTINGS = {
  host: setting(text('address'), '127.0.0.1', 'the address to listen on'),
  grpcPort: setting(port, 50051, 'the port for gRPC; 0 picks a free one'),
  httpPort: setting(port, 8080, 'the port for REST, probes and metrics; 0 picks a free one'),
  adminPort: optional(port, 'a further port for probes and metrics only, never under TLS'),
  workers: setting(integer(1, 256), 1, 'processes that share the ports; every limit applies to each'),
  explorer: setting(toggle, true, 'serve the explorer and the API reference at /'),
  store: {
    ...optional(stores, 'a place that holds shards: a file://, s3:// or lrcd:// URL; repeatable'),
    repeatable: true,
  },
  vault: {
    ...optional(
      { ...stores, label: 'file' },
      'a file that lrcd vault create wrote; its base name names the vault; repeatable',
    ),
    repeatable: true,
  },
  share: {
    ...optional({ ...stores, label: 'name', rule: 'NAME' }, 'a store to offer to other machines; repeatable'),
    repeatable: true,
  },
  ...LIMIT_SETTINGS,
  maxConnections: setting(integer(1), 4096, 'open connections on each port'),
  maxConnectionAge: setting(duration, 300_000, 'ask clients to reconnect after this long; 0 for never'),
  // Longer than the minute for which most load balancers keep an idle connection, so that they are the ones to close it.
  httpKeepAlive: setting(duration, 75_000, 'close an idle HTTP connection after this long; 0 for never'),
  restStreams: setting(
    choice('mode', STREAM_MODES) as Kind<StreamMode>,
    'auto',
    'whether proxies pass replies during an upload: auto, one-way or two-way',
  ),
  stallTimeout: setting(
    duration,
    60_000,
    'end a call whose caller makes no progress for this long; 0 for never',
  ),
  retryDelay: setting(duration, 1000, 'the average wait suggested to a caller who is refused as busy'),
  uploadWindowBytes: setting(size(64 << 10, 256 << 20), 2 << 20, 'the HTTP/2 window for each gRPC upload'),
  drainDelay: setting(duration, 0, 'on SIGTERM, go on serving for this long with readiness off'),
  shutdownTimeout: setting(duration, 20_000, 'after the drain delay, wait this long for calls in flight'),
  tlsCert: optional(file, 'a PEM certificate chain; turns on TLS for gRPC and REST'),
  tlsKey: optional(file, 'its PEM private key'),
  tlsClientCa: optional(file, 'PEM authorities; clients must show a certificate that one of them signed'),
  authToken: optional(
    text('token', 'printable ASCII with no spaces', TOKEN_PATTERN),
    'a bearer token to require',
  ),
  readOnlyToken: optional(
    text('token', 'printable ASCII with no spaces', TOKEN_PATTERN),
    'a bearer token that may change nothing that is stored',
  ),
  authTokenFile: optional(file, 'bearer tokens to require, one on each line; any of them is accepted'),
  reloadInterval: setting(duration, 10_000, 'how often to read the TLS and token files again; 0 for never'),
  logLevel: setting(choice('level', ['debug', 'info', 'warn', 'error', 'silent']), 'info', 'what to log'),
  otlpEndpoint: optional(url, 'export traces to this OTLP/HTTP collector, such as http://localhost:4318'),
  traceSampleRatio: setting(ratio, 1, 'the share of calls to trace among those with no traceparent'),
};

export type SettingKey = keyof typeof SETTINGS;
export type Settings = { readonly [K in SettingKey]: (typeof SETTINGS)[K]['fallback'] };

export const SETTING_KEYS = Object.keys(SETTINGS) as SettingKey[];

export function flagOf(key: SettingKey): string {
  return `--${key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
}

function variableOf(key: SettingKey): string {
  return `LRCD_${key.replace(/[A-Z]/g, '_$&').toUpperCase()}`;
}

/** @param problem What is wrong, to follow the setting's name. */
export function badSetting(key: SettingKey, problem: string): LrcdError {
  return invalid('BAD_SETTING', `${flagOf(key)} (${variableOf(key)}) ${problem}`, { setting: flagOf(key) });
}

/** An empty one of these is far more likely a secret that failed to arrive than a wish to let everyone in. */
const NEVER_EMPTY = new Set<SettingKey>([
  'authToken',
  'readOnlyToken',
  'authTokenFile',
  'tlsCert',
  'tlsKey',
  'tlsClientCa',
]);

function readSetting(key: SettingKey, given: string | undefined, isFlag: boolean): unknown {
  const { kind, fallback } = SETTINGS[key] as Setting<unknown>;
  const trimmed = given?.trim();
  if (trimmed === '' && NEVER_EMPTY.has(key)) {
    throw badSetting(key, 'is empty; give a value or leave it unset');
  }
  if (!trimmed) return fallback;
  const value = kind.parse(trimmed, isFlag);
  if (value !== undefined) return value;
  throw badSetting(key, `must be ${kind.rule}${key.endsWith('Token') ? '' : `, not ${quote(trimmed)}`}`);
}

function checkTogether(settings: Settings): void {
  const isLoopback = /^(127(\.\d+){3}|::1|localhost)$/.test(settings.host);
  if (
    settings.share &&
    !isLoopback &&
    !(settings.authToken ?? settings.authTokenFile ?? settings.tlsClientCa)
  ) {
    throw badSetting(
      'share',
      'beyond loopback also needs --auth-token, --auth-token-file or --tls-client-ca',
    );
  }
  for (const [key, needed] of [
    ['tlsCert', 'tlsKey'],
    ['tlsKey', 'tlsCert'],
    ['tlsClientCa', 'tlsCert'],
  ] as const) {
    if (settings[key] && !settings[needed]) throw badSetting(key, `also needs ${flagOf(needed)}`);
  }
  for (const [key, other] of [
    ['httpPort', 'grpcPort'],
    ['adminPort', 'grpcPort'],
    ['adminPort', 'httpPort'],
  ] as const) {
    if (settings[key] && settings[key] === settings[other]) {
      throw badSetting(key, `must differ from ${flagOf(other)}; both are ${settings[key]}`);
    }
  }
}

/** A flag wins over its variable. */
export function resolveSettings(
  flags: Partial<Record<SettingKey, unknown>>,
  env: NodeJS.ProcessEnv,
): Settings {
  const entries = SETTING_KEYS.map((key) => [
    key,
    Array.isArray(flags[key])
      ? flags[key]
      : readSetting(key, flags[key]?.toString() ?? env[variableOf(key)], flags[key] !== undefined),
  ]);
  const settings = Object.fromEntries(entries) as Settings;
  checkTogether(settings);
  return settings;
}

export function limitsOf(settings: Settings): Limits {
  const keys = Object.keys(LIMIT_SETTINGS) as (keyof Limits)[];
  return Object.fromEntries(keys.map((key) => [key, settings[key]])) as unknown as Limits;
}

/** Besides the settings: the choice of kernel, and what Kubernetes defines for a Service whose name starts with lrcd. */
const OTHER_VARIABLES = /^LRCD_(KERNEL$|(\w+_)?(SERVICE_(HOST|PORT)|PORT_\d+_))/;

/** Variables that look like settings and are not, which are probably misspelt. */
export function unknownVariables(env: NodeJS.ProcessEnv): string[] {
  const known = new Set(SETTING_KEYS.map(variableOf));
  return Object.keys(env).filter(
    (name) =>
      name.startsWith('LRCD_') &&
      !known.has(name) &&
      !OTHER_VARIABLES.test(name) &&
      !env[name]?.startsWith('tcp://'),
  );
}
