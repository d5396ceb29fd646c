/** The OpenAPI description of errors. They have no message of their own in proto/. */
import { STATUS_CODES } from '../../service/calls/status';
import { type Schema, schemaRef } from './schemas';

const text = (description: string): Schema => ({ type: 'string', description });

function record(description: string, properties: Record<string, Schema>): Schema {
  return { type: 'object', description, properties, required: Object.keys(properties) };
}

function detail(name: string, description: string, properties: Record<string, Schema>): Schema {
  const type = { type: 'string', const: `type.googleapis.com/google.rpc.${name}` };
  return record(description, { '@type': type, ...properties });
}

export const FAILURE_SCHEMAS: Record<string, Schema> = {
  Error: record('The body of every failed call.', {
    error: { ...schemaRef({ name: 'Status' }), description: 'What went wrong.' },
  }),
  Status: record('A google.rpc.Status.', {
    code: { type: 'integer', description: 'The HTTP status code.' },
    status: { ...text('The gRPC status.'), enum: Object.keys(STATUS_CODES) },
    message: text('For people. It names the field, the rule and the value.'),
    details: {
      type: 'array',
      description: 'An ErrorInfo, and with UNAVAILABLE a RetryInfo.',
      items: { oneOf: [schemaRef({ name: 'ErrorInfo' }), schemaRef({ name: 'RetryInfo' })] },
      minItems: 1,
    },
  }),
  ErrorInfo: detail('ErrorInfo', 'The cause, for programs.', {
    reason: text('A stable word to branch on, such as NOT_ENOUGH_SHARDS.'),
    domain: text('Always "lrcd".'),
    metadata: {
      type: 'object',
      description: 'The values that the message mentions. Lists are joined with commas.',
      additionalProperties: { type: 'string' },
    },
  }),
  RetryInfo: detail('RetryInfo', 'When to try again.', { retryDelay: text('Seconds, such as "1.250s".') }),
};

const header = (description: string, type: string): Schema => ({
  description,
  required: true,
  schema: { type },
});

/** What any method may answer or, with `inStores`, any that works on stores. */
const FAILURES = [
  {
    code: 400,
    name: 'BadRequest',
    description:
      'INVALID_ARGUMENT: the request is wrong. FAILED_PRECONDITION: it is well formed but has no answer, as when too little is left to repair.',
  },
  {
    code: 401,
    name: 'Unauthenticated',
    description:
      'UNAUTHENTICATED: the server wants a bearer token, and the request has none that it accepts.',
    headers: { 'WWW-Authenticate': header('"Bearer".', 'string') },
  },
  {
    code: 403,
    name: 'Forbidden',
    inStores: true,
    description:
      'PERMISSION_DENIED: the token or the store is read-only, the store lacks `direct`, or it refuses the server.',
  },
  {
    code: 404,
    name: 'NotFound',
    inStores: true,
    description: 'NOT_FOUND: there is no such vault or key, or nothing is at a location that must be read.',
  },
  { code: 408, name: 'Stalled', description: 'DEADLINE_EXCEEDED: the caller stopped sending.' },
  {
    code: 409,
    name: 'Conflict',
    inStores: true,
    description:
      'ALREADY_EXISTS: a key or a location to write holds something else. ABORTED: a file changed during the call.',
  },
  {
    code: 413,
    name: 'OverLimit',
    description: 'RESOURCE_EXHAUSTED: the request is past a size or work limit.',
  },
  {
    code: 415,
    name: 'UnsupportedEncoding',
    description: 'INVALID_ARGUMENT: Content-Encoding is not gzip, deflate or br.',
  },
  { code: 500, name: 'Internal', description: 'INTERNAL: the server failed, and its log has the cause.' },
  {
    code: 501,
    name: 'TooNew',
    inStores: true,
    description: 'UNIMPLEMENTED: the shards need a later version of lrcd.',
  },
  {
    code: 503,
    name: 'Unavailable',
    description:
      'UNAVAILABLE: the server is busy or shutting down, or a store cannot be reached. Every call is safe to retry.',
    headers: { 'Retry-After': header('Seconds to wait.', 'integer') },
  },
];

export const FAILURE_RESPONSES = Object.fromEntries(
  FAILURES.map(({ name, description, headers }) => [
    name,
    { description, headers, content: { 'application/json': { schema: schemaRef({ name: 'Error' }) } } },
  ]),
);

export function failureRefs(usesStores: boolean): Schema {
  const possible = FAILURES.filter(({ inStores }) => usesStores || !inStores);
  return Object.fromEntries(
    possible.map(({ code, name }) => [code, { $ref: `#/components/responses/${name}` }]),
  );
}
