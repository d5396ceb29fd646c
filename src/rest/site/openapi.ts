/** The OpenAPI 3.1 document, made from the descriptors and tables that drive the REST routes themselves. */
import { createFileRegistry, type DescMessage, type Registry } from '@bufbuild/protobuf';
import { version } from '../../about';
import { ObjectServiceDefinition } from '../../gen/lrcd/v1/object';
import { CodingServiceDefinition } from '../../gen/lrcd/v1/service';
import { descriptorSet, type Method, POSTED_METHODS } from '../../service/calls/methods';
import { GIVES_RAW, mediaTypeOf, NOT_IN_QUERY, TAKES_RAW } from '../formats';
import { commentOn } from './comments';
import { EXAMPLE_STORE, EXAMPLES, RAW_EXAMPLE } from './examples';
import { FAILURE_RESPONSES, FAILURE_SCHEMAS, failureRefs } from './failures';
import { messageSchemas, scalarSchema, type Schema, schemaRef } from './schemas';
import { vaultPaths, VAULTS_TAG } from './vaults';

const JSON_RULES =
  'Bodies are ProtoJSON, and the schemas give its canonical form. A request may also spell a field in snake_case, ' +
  'give any number with or without quotes, give a size with a unit, as in "64KiB", give an enum by number, use unpadded or URL-safe base64, give a matrix ' +
  'or a group as a bare list, and give null for a field that it leaves out. ' +
  'Unknown fields are refused. A body is read as JSON whatever its content type, ' +
  'unless that is `application/x-protobuf`, and may be compressed with gzip, deflate or br.';

const TAGS = {
  codes: { name: 'Codes', description: 'Choose a code, learn what it guarantees, and plan its repairs.' },
  data: { name: 'Data', description: 'Encode, repair and decode one stripe in each call.' },
  batches: {
    name: 'Batches',
    description: 'Many small stripes in one call. Each succeeds or fails by itself.',
  },
  streams: {
    name: 'Streams',
    description:
      'Objects of any size. Both bodies are sequences of messages: in JSON one on each line, and in protobuf each ' +
      'after its length as a varint. Read the reply while sending. If a stream fails after its first reply, the ' +
      'connection closes without the final chunk, and in JSON the last line is an Error.',
  },
  objects: { name: 'Objects' },
  vaults: VAULTS_TAG,
  monitoring: { name: 'Monitoring', description: 'Probes and metrics. They never need a token.' },
};

const usesStores = ({ service }: Method): boolean => service === ObjectServiceDefinition.fullName;

function tagOf(method: Method): string {
  const { name, streaming, payload } = method;
  if (usesStores(method)) return TAGS.objects.name;
  if (name.endsWith('Batch')) return TAGS.batches.name;
  if (streaming) return TAGS.streams.name;
  return payload === 'none' ? TAGS.codes.name : TAGS.data.name;
}

const binary = (description: string): Schema => ({ type: 'string', format: 'binary', description });

/** OpenAPI 3.1 cannot describe a sequence, so a stream's JSON schema is that of each line. */
function messageContent(message: DescMessage, streaming: boolean): Schema {
  const protobuf = streaming ? `Length-delimited ${message.typeName} messages.` : `A ${message.typeName}.`;
  return {
    [mediaTypeOf('json', streaming)]: { schema: schemaRef(message) },
    [mediaTypeOf('protobuf', streaming)]: { schema: binary(protobuf) },
  };
}

/** An example says itself what it needs of the server, since a reader may see nothing else. */
function examplesOf(method: Method): object {
  const setUp = usesStores(method) && { description: EXAMPLE_STORE };
  return Object.fromEntries(
    Object.entries(EXAMPLES[method.key as keyof typeof EXAMPLES]).map(([name, example]) => [
      name,
      { ...setUp, ...example },
    ]),
  );
}

function requestOf(method: Method): Schema {
  const { key, request, streaming } = method;
  const { schema } = request;
  // One message is a stream too, so the examples always go under the type that every OpenAPI tool can send.
  const content = messageContent(schema, streaming);
  content[mediaTypeOf('json', false)] = { schema: schemaRef(schema), examples: examplesOf(method) };
  if (!TAKES_RAW.has(key)) return { requestBody: { content } };

  content[mediaTypeOf('raw', streaming)] = {
    schema: binary('The object itself, with the other fields in the query string.'),
    examples: {
      raw: { summary: 'Raw bytes', value: RAW_EXAMPLE.body, 'x-query': RAW_EXAMPLE.query },
    },
  };
  const parameters = schema.fields
    .filter((field) => field.fieldKind === 'scalar' && !NOT_IN_QUERY.has(field.name))
    .map((field) => ({
      name: field.jsonName,
      in: 'query',
      description: `${commentOn(field)} Only with a raw body.`,
      schema: scalarSchema(field),
    }));
  const description = 'With a query string the body is the object itself, whatever its content type.';
  return { parameters, requestBody: { description, content } };
}

function successOf({ key, reply: { schema }, streaming }: Method): Schema {
  const content = messageContent(schema, streaming);
  const headers: Schema = {
    'X-Request-Id': {
      description: 'Names this call in the log.',
      required: true,
      schema: { type: 'string' },
    },
  };
  if (GIVES_RAW.has(key)) {
    content[mediaTypeOf('raw', streaming)] = { schema: binary('The object itself.') };
    if (!streaming) {
      headers['Lrcd-Corrupt'] = {
        description: 'With a raw reply: the shards found damaged, joined with commas.',
        schema: { type: 'string' },
      };
      headers['Lrcd-Verified'] = {
        description: 'With a raw reply: whether a wrong shard would have been noticed.',
        schema: { type: 'boolean' },
      };
    }
  }
  return { description: 'Success, in the format that Accept asks for.', headers, content };
}

function operationOf(method: Method, registry: Registry): Schema {
  return {
    operationId: method.key,
    summary: method.name,
    description: commentOn(registry.getService(method.service)!.method[method.key]),
    tags: [tagOf(method)],
    ...requestOf(method),
    responses: { 200: successOf(method), ...failureRefs(usesStores(method)) },
  };
}

function monitoring(operationId: string, summary: string, description: string, replies: object): Schema {
  const content = { 'text/plain': { schema: { type: 'string' } } };
  const responses = Object.fromEntries(
    Object.entries(replies).map(([code, meaning]) => [code, { description: meaning, content }]),
  );
  return {
    get: { operationId, summary, description, tags: [TAGS.monitoring.name], security: [], responses },
  };
}

export function openApiDocument(): object {
  const registry = createFileRegistry(descriptorSet);
  const [coding, objects] = [CodingServiceDefinition, ObjectServiceDefinition].map(({ fullName }) =>
    commentOn(registry.getService(fullName)!),
  );
  const tags = {
    ...TAGS,
    objects: { ...TAGS.objects, description: objects!.split('\n\n')[0] },
  };
  return {
    openapi: '3.1.0',
    info: { title: 'lrcd', version, description: `${coding}\n\n${JSON_RULES}` },
    tags: Object.values(tags),
    // The empty requirement stands for a server that was given no token.
    security: [{ bearer: [] }, {}],
    paths: {
      ...Object.fromEntries(
        POSTED_METHODS.map((method) => [method.restPath, { post: operationOf(method, registry) }]),
      ),
      ...vaultPaths(registry),
      '/healthz': monitoring('health', 'Liveness', 'Answers for as long as the process runs.', {
        200: 'Alive.',
      }),
      '/readyz': monitoring('readiness', 'Readiness', 'Says whether to send this replica new calls.', {
        200: 'Ready.',
        503: 'Shutting down.',
      }),
      '/metrics': monitoring('metrics', 'Metrics', 'Counters and histograms for Prometheus.', {
        200: "In Prometheus's text format.",
      }),
    },
    components: {
      schemas: { ...messageSchemas(), ...FAILURE_SCHEMAS },
      responses: FAILURE_RESPONSES,
      securitySchemes: {
        bearer: {
          type: 'http',
          scheme: 'bearer',
          description:
            'A server started with `--auth-token` or `--auth-token-file` needs `Authorization: Bearer TOKEN` on every call under /v1. A token that is limited to reading gets 403 from those that may change what is stored.',
        },
      },
    },
  };
}
