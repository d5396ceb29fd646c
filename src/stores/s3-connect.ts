/** Makes the library's client from a URL's options, the AWS variables and the AWS files. It is loaded on first use. */
import { S3, type S3ClientConfig } from '@aws-sdk/client-s3';
import { CONFIG_PREFIX_SEPARATOR, getProfileName, loadSharedConfigFiles } from '@smithy/core/config';
import { quote } from '../errors';
import { Connections } from './s3-http';
import type { Bucket } from './s3-url';

export interface Connection {
  readonly client: S3;
  /** Undefined for Amazon. */
  readonly endpoint?: string;
  /** A redirect changes it. */
  region: string;
}

const quiet = (): void => undefined;

/**
 * The library would look for an endpoint in the default profile only, and not use it to choose the addressing.
 * @throws An error that callers may see, if a setting cannot be used.
 */
export async function connect(where: Bucket): Promise<Connection> {
  const { env } = process;
  const { configFile, credentialsFile } = await loadSharedConfigFiles({ ignoreCache: true });
  const name = getProfileName({ profile: where.profile });
  // Otherwise the library would go on to the machine's own role.
  if (where.profile && !Object.hasOwn(configFile, name) && !Object.hasOwn(credentialsFile, name)) {
    throw new Error(`the AWS config and credentials files have no profile ${quote(name)}`);
  }
  const profile = { ...credentialsFile[name], ...configFile[name] };
  // A profile that the URL names is more particular than the variables, which are for the whole process.
  const setting = (variable: string | undefined, inFile: string | undefined): string | undefined =>
    (where.profile ? inFile || variable : variable || inFile) || undefined;
  const services = configFile[['services', profile.services].join(CONFIG_PREFIX_SEPARATOR)];
  const configured = setting(
    env.AWS_ENDPOINT_URL_S3 || env.AWS_ENDPOINT_URL,
    services?.[['s3', 'endpoint_url'].join(CONFIG_PREFIX_SEPARATOR)] ?? profile.endpoint_url,
  );
  const ignores = setting(env.AWS_IGNORE_CONFIGURED_ENDPOINT_URLS, profile.ignore_configured_endpoint_urls);
  const endpoint = where.endpoint ?? (ignores === 'true' ? undefined : configured);
  if (endpoint && !(/^https?:\/\//i.test(endpoint) && URL.canParse(endpoint))) {
    throw new Error('the endpoint in the AWS variables or config file must start with http:// or https://');
  }
  let requestHandler;
  try {
    requestHandler = new Connections(setting(env.AWS_CA_BUNDLE, profile.ca_bundle));
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw new Error(`the file that AWS_CA_BUNDLE or ca_bundle names cannot be read (${code})`, {
      cause: error,
    });
  }
  // The library would otherwise print a notice on Node 20, into the stream of a log or a report.
  env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';
  const style = profile[['s3', 'addressing_style'].join(CONFIG_PREFIX_SEPARATOR)];
  const connection: Connection = {
    endpoint: endpoint && new URL(endpoint).href,
    region: where.region ?? setting(env.AWS_REGION, profile.region) ?? 'us-east-1',
    client: new S3({
      endpoint,
      ignoreConfiguredEndpointUrls: true,
      profile: where.profile,
      region: async () => connection.region,
      forcePathStyle: style === 'path' || (endpoint !== undefined && style !== 'virtual'),
      // Its own tries draw on a quota, which a server that fails often soon exhausts.
      maxAttempts: 1,
      // Uploads carry Content-MD5 instead, since not every server knows the newer checksums.
      requestChecksumCalculation: 'WHEN_REQUIRED',
      responseChecksumValidation: 'WHEN_REQUIRED',
      requestHandler: requestHandler as unknown as S3ClientConfig['requestHandler'],
      logger: { debug: quiet, info: quiet, warn: quiet, error: quiet },
    }),
  };
  return connection;
}
