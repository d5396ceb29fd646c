/** The OpenAPI description of the routes under /v1/vaults. */
import type { Registry } from '@bufbuild/protobuf';
import type { MethodName } from '../../service/api';
import { type Method, METHODS } from '../../service/calls/methods';
import { commentOn } from './comments';
import { EXAMPLE_VAULT, VAULT_EXAMPLE } from './examples';
import { failureRefs } from './failures';
import { scalarSchema, type Schema, schemaRef } from './schemas';

export const VAULTS_TAG = {
  name: 'Vaults',
  description: `Objects by key, in the vaults that the server was started with. A body is the object itself. ${EXAMPLE_VAULT}`,
};

const TEXT = { type: 'string' };
const BYTES = { 'application/octet-stream': { schema: { type: 'string', format: 'binary' } } };

const inPath = (name: 'vault' | 'key', description: string): Schema => ({
  name,
  in: 'path',
  required: true,
  description,
  schema: TEXT,
  example: VAULT_EXAMPLE[name],
});
const inHeader = (name: string, description: string): Schema => ({
  name,
  in: 'header',
  description,
  schema: TEXT,
});

const VAULT = inPath('vault', "The vault's name.");
const KEY = inPath('key', 'Up to 1024 bytes of UTF-8, which may hold slashes.');
const ETAG = { ETag: { description: "The object's SHA-256, in quotes.", schema: TEXT } };
const CONTENT_RANGE = {
  'Content-Range': { description: 'With the length of the whole object.', schema: TEXT },
};
const IF_NONE_MATCH = inHeader('If-None-Match', 'An ETag that the caller has the bytes of.');
const NOT_MODIFIED = { description: 'The object has the ETag in If-None-Match.' };

export function vaultPaths(registry: Registry): Schema {
  const methodOf = (key: MethodName): Method => METHODS.find((method) => method.key === key)!;
  const inQuery = (key: MethodName, names: readonly string[]): Schema[] =>
    registry
      .getMessage(methodOf(key).request.schema.typeName)!
      .fields.flatMap((field) =>
        field.fieldKind === 'scalar' && names.includes(field.jsonName)
          ? { name: field.jsonName, in: 'query', description: commentOn(field), schema: scalarSchema(field) }
          : [],
      );
  const reply = (key: MethodName): Schema => ({
    200: {
      description: 'Success.',
      content: { 'application/json': { schema: schemaRef(methodOf(key).reply.schema) } },
    },
  });
  const operation = (
    operationId: string,
    summary: string,
    description: string,
    parameters: Schema[],
    responses: Schema,
  ): Schema => ({
    operationId,
    summary,
    description,
    tags: [VAULTS_TAG.name],
    parameters,
    responses: { ...responses, ...failureRefs(true) },
  });
  const examples = {
    text: { summary: 'A few bytes', description: EXAMPLE_VAULT, value: VAULT_EXAMPLE.body },
  };
  return {
    '/v1/vaults/{vault}': {
      get: operation(
        'listKeys',
        'List keys',
        'ListObjects, with its fields in the query string.',
        [VAULT, ...inQuery('listObjects', ['prefix', 'pageToken', 'limit'])],
        reply('listObjects'),
      ),
    },
    '/v1/vaults/{vault}/{key}': {
      put: {
        ...operation(
          'putObject',
          'PutObject',
          'Stores the body. The same bytes again succeed, and others get 409 until the key is deleted.',
          [VAULT, KEY, ...inQuery('putObject', ['minSpare'])],
          reply('putObject'),
        ),
        requestBody: {
          content: { 'application/octet-stream': { ...BYTES['application/octet-stream'], examples } },
        },
      },
      get: operation(
        'getObject',
        'GetObject',
        'Sends the object. If it fails midway, the connection closes short of Content-Length.',
        [
          VAULT,
          KEY,
          inHeader('Range', 'One range of bytes. A request for several gets the whole object.'),
          inHeader('If-Range', 'An ETag, without which the whole object is sent.'),
          IF_NONE_MATCH,
        ],
        {
          200: { description: 'The object.', headers: ETAG, content: BYTES },
          206: { description: 'The range.', headers: { ...ETAG, ...CONTENT_RANGE }, content: BYTES },
          304: NOT_MODIFIED,
          416: {
            description: 'The range starts past the end.',
            headers: CONTENT_RANGE,
            content: { 'application/json': { schema: schemaRef({ name: 'Error' }) } },
          },
        },
      ),
      head: operation(
        'headObject',
        'Look up a key',
        "Gives the object's length and ETag, from the headers of its shards.",
        [VAULT, KEY, IF_NONE_MATCH],
        { 200: { description: 'The object is there.', headers: ETAG }, 304: NOT_MODIFIED },
      ),
      delete: operation(
        'deleteKey',
        'Delete a key',
        'DeleteObject. It is no error if there is no such key.',
        [VAULT, KEY],
        reply('deleteObject'),
      ),
    },
  };
}
