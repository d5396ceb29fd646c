/** Certificates and tokens, read from files that may be replaced while the server runs. */
import { createPrivateKey, X509Certificate } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { createSecureContext, type SecureContextOptions } from 'node:tls';
import { isDeepStrictEqual } from 'node:util';
import type { Logger } from 'pino';
import { quote } from '../errors';
import { READ_ONLY } from '../service/calls/auth';
import { badSetting, type Settings, TOKEN_PATTERN } from './settings';

type FileKey = 'tlsCert' | 'tlsKey' | 'tlsClientCa' | 'authTokenFile';

export interface Certificates {
  readonly context: SecureContextOptions;
  /** In seconds since 1970. */
  readonly expires: number;
}

/** Windows editors and shells add a byte-order mark or save UTF-16. */
async function readText(settings: Settings, key: FileKey): Promise<string> {
  const file = settings[key]!;
  try {
    const bytes = await readFile(file);
    return new TextDecoder(bytes[0] === 0xff ? 'utf-16le' : bytes[0] === 0xfe ? 'utf-16be' : 'utf-8').decode(
      bytes,
    );
  } catch (error) {
    // A key or token given in place of its file's name must not reach the log.
    const name = file.includes('-----') || !/[\\/.]/.test(file) ? 'its file' : quote(file, 200);
    throw badSetting(key, `cannot read ${name}: ${(error as NodeJS.ErrnoException).code}`);
  }
}

function parsed<T>(key: FileKey, what: string, parse: () => T): T {
  try {
    return parse();
  } catch (error) {
    throw badSetting(key, `must hold ${what}: ${(error as Error).message}`);
  }
}

export async function readCertificates(settings: Settings): Promise<Certificates | undefined> {
  if (!settings.tlsCert) return undefined;
  const cert = await readText(settings, 'tlsCert');
  const key = await readText(settings, 'tlsKey');
  const ca = settings.tlsClientCa && (await readText(settings, 'tlsClientCa'));
  const leaf = parsed('tlsCert', 'a PEM certificate', () => new X509Certificate(cert));
  const privateKey = parsed('tlsKey', 'a PEM private key with no passphrase', () => createPrivateKey(key));
  if (!leaf.checkPrivateKey(privateKey)) throw badSetting('tlsKey', 'is not the key of the certificate');
  if (ca !== undefined) parsed('tlsClientCa', 'PEM certificates', () => new X509Certificate(ca));
  const context: SecureContextOptions = { cert, key, ca, minVersion: 'TLSv1.2' };
  parsed('tlsCert', 'a certificate chain that TLS accepts', () => createSecureContext(context));
  return { context, expires: Date.parse(leaf.validTo) / 1000 };
}

export async function readTokens(settings: Settings): Promise<string[]> {
  const tokens = settings.authToken ? [settings.authToken] : [];
  if (settings.readOnlyToken) tokens.push(`${settings.readOnlyToken} read-only`);
  if (!settings.authTokenFile) return tokens;
  const lines = (await readText(settings, 'authTokenFile'))
    .split(/\r\n?|\n/)
    .map((line) => line.replace(/(^|\s)#.*/s, '').trim());
  const bad = lines.findIndex((line) => line !== '' && !TOKEN_PATTERN.test(line.replace(READ_ONLY, '')));
  if (bad >= 0) {
    const rule = 'must be printable ASCII with no spaces, but for a final " read-only"';
    throw badSetting('authTokenFile', `line ${bad + 1} ${rule}`);
  }
  const listed = lines.filter((line) => line !== '');
  if (listed.length === 0) throw badSetting('authTokenFile', 'holds no token');
  return [...tokens, ...listed];
}

export interface Reloaded<T> {
  /** For the log: "certificates" or "tokens". */
  readonly what: string;
  readonly initial: T;
  read(): Promise<T>;
  apply(value: T): void;
}

/**
 * Applies the files whenever they change. It polls, because Kubernetes swaps a symbolic link, which file watchers
 * miss. Files that are bad, as they may be halfway through a rotation, leave the last good ones in use.
 */
export function keepReloading<T>(source: Reloaded<T>, intervalMs: number, log: Logger): void {
  if (intervalMs === 0) return;
  let current = source.initial;
  let lastProblem: string | undefined;
  const check = async (): Promise<void> => {
    try {
      const latest = await source.read();
      lastProblem = undefined;
      if (isDeepStrictEqual(latest, current)) return;
      source.apply((current = latest));
      log.info(`reloaded the ${source.what}`);
    } catch (error) {
      const problem = (error as Error).message;
      if (problem !== lastProblem) log.warn({ problem }, `kept the old ${source.what}`);
      lastProblem = problem;
    } finally {
      timer.refresh();
    }
  };
  const timer = setTimeout(check, intervalMs).unref();
}
