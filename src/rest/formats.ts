/** Which format a REST call uses in each direction, and the fields that a raw body takes from the query string. */
import type { IncomingMessage } from 'node:http';
import { ScalarType } from '@bufbuild/protobuf';
import type { Request } from 'express';
import { invalid, quote } from '../errors';
import type { MethodName } from '../service/api';
import type { Format, Message, Method } from '../service/calls/methods';
import { badValue, fieldNamed, parseScalar, ruleFor, unknownKey } from './json/scalars';

/** With a query string, the body of these is the request's `data`. */
export const TAKES_RAW: ReadonlySet<MethodName> = new Set(['encode', 'encodeStream']);
/** These can answer with just the reply's `data`. */
export const GIVES_RAW: ReadonlySet<MethodName> = new Set(['decode', 'decodeStream']);
/** The transport sets these from the body. */
export const NOT_IN_QUERY = new Set(['data', 'last']);

const MEDIA_TYPES = new Map<string, Format>([
  ['application/json', 'json'],
  ['application/x-ndjson', 'json'],
  ['application/x-protobuf', 'protobuf'],
  ['application/protobuf', 'protobuf'],
  ['application/octet-stream', 'raw'],
]);

export function mediaTypeOf(format: Format, streaming: boolean): string {
  if (format === 'json') return streaming ? 'application/x-ndjson' : 'application/json';
  return format === 'protobuf' ? 'application/x-protobuf' : 'application/octet-stream';
}

export function queryOf({ url = '' }: IncomingMessage): string {
  const start = url.indexOf('?');
  return start < 0 ? '' : url.slice(start + 1);
}

/**
 * Taken as they are, these bodies would be stored as something that the caller did not mean.
 * @param example A command that sends the file alone.
 */
export function refuseWrapped({ headers }: Request, example: string): void {
  if (/^\s*multipart\//i.test(headers['content-type'] ?? '')) {
    throw invalid(
      'UNSUPPORTED_MEDIA_TYPE',
      `the body is a form, and must be the file alone, as in: ${example}`,
    );
  }
  if (headers['content-range'] !== undefined) {
    throw invalid('BAD_HTTP_REQUEST', 'the body must be whole; Content-Range is not taken in a request');
  }
}

/** Anything not marked as protobuf is JSON, because curl labels its bodies as forms. */
export function requestFormat(method: Method, request: Request): Format {
  const type = (request.headers['content-type'] ?? '').split(';')[0].trim().toLowerCase();
  const query = TAKES_RAW.has(method.key) ? '?code=CODE' : '';
  refuseWrapped(request, `curl --data-binary @FILE 'http://HOST${method.restPath}${query}'`);
  if (queryOf(request) !== '') {
    if (TAKES_RAW.has(method.key)) return 'raw';
    throw invalid(
      'UNEXPECTED_QUERY',
      `${method.restPath} takes its fields in the body, not in a query string`,
    );
  }
  return MEDIA_TYPES.get(type) === 'protobuf' ? 'protobuf' : 'json';
}

/** What Accept prefers; otherwise protobuf for protobuf, and JSON for the rest. */
export function replyFormat(method: Method, request: Request, received: Format): Format {
  const usual = received === 'protobuf' ? 'protobuf' : 'json';
  const { accept = '*/*' } = request.headers;
  if (accept === '*/*') return usual;
  const offered = [...MEDIA_TYPES.keys()].filter(
    (type) => MEDIA_TYPES.get(type) !== 'raw' || GIVES_RAW.has(method.key),
  );
  // Express would take a type with any parameter, such as charset, for another type. Only q means anything here.
  request.headers.accept = accept.replace(/;\s*(?!\s|q=)[^;,"]*("[^"]*")?/gi, '');
  const chosen = request.accepts([mediaTypeOf(usual, false), ...offered]);
  const format = chosen ? MEDIA_TYPES.get(chosen)! : usual;
  if (format === 'raw' && method.streaming && request.httpVersion === '1.0') {
    throw invalid(
      'HTTP_VERSION_TOO_OLD',
      'a raw stream needs HTTP/1.1, because in HTTP/1.0 one that was cut short looks complete',
    );
  }
  return format;
}

/** The fields that go with a raw body, or with none. @param inPath Those that the path gives. */
export function readQuery(
  { request: { schema } }: Method,
  query: string,
  inPath: readonly string[] = [],
): Message {
  const allowed = schema.fields.filter(
    (field) => field.fieldKind === 'scalar' && !NOT_IN_QUERY.has(field.name) && !inPath.includes(field.name),
  );
  const fields: Message = {};
  // The plus of rs:6+4 would otherwise be decoded as a space.
  for (const [key, text] of new URLSearchParams(query.replace(/(?<=\d)\+(?=\d)/g, '%2B'))) {
    const field = fieldNamed(schema, key);
    if (!field || !allowed.includes(field)) throw unknownKey('the query string', key, allowed);
    const name = field.jsonName;
    if (name in fields) throw invalid('AMBIGUOUS_FIELD', `${name} is given twice`, { field: name });
    fields[name] = parseScalar(field, text, field.scalar !== ScalarType.BOOL);
    if (fields[name] === undefined) throw badValue(name, ruleFor(field), quote(text));
  }
  return fields;
}
