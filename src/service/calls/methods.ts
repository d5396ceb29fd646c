/** The RPCs as both transports see them: the generated codecs joined with the descriptors that the build writes. */
import { type DescField, type DescMessage, ScalarType } from '@bufbuild/protobuf';
import type { BinaryWriter } from '@bufbuild/protobuf/wire';
import { ObjectServiceDefinition } from '../../gen/lrcd/v1/object';
import { CodingServiceDefinition } from '../../gen/lrcd/v1/service';
import { StoreServiceDefinition } from '../../gen/lrcd/v1/store';
import type { MethodName } from '../api';
import type { Limits } from '../limits';
import { descriptors } from './descriptors';

export { descriptorSet } from './descriptors';

/** Any message, in the form that ts-proto gives it. Its keys are the JSON names of the fields. */
export type Message = Record<string, unknown>;

export interface MessageType {
  readonly schema: DescMessage;
  encode(message: Message, writer: BinaryWriter): unknown;
  decode(bytes: Uint8Array): Message;
  /** Fills in the defaults. */
  fromPartial(message: Message): Message;
}

export interface Method {
  readonly key: MethodName;
  /** The full name of its service, such as "lrcd.v1.CodingService". */
  readonly service: string;
  /** As in the .proto file, such as "PlanRepair". */
  readonly name: string;
  readonly grpcPath: string;
  readonly restPath: string;
  /** Whether it takes a stream of requests. */
  readonly streaming: boolean;
  readonly streamsReplies: boolean;
  /** Whether it may change what is stored. */
  readonly writes: boolean;
  readonly request: MessageType;
  readonly reply: MessageType;
  /** What fills a large request, which decides its size limit. */
  readonly payload: 'shards' | 'object' | 'none';
}

const SERVICES = [CodingServiceDefinition, ObjectServiceDefinition, StoreServiceDefinition];

const READERS: readonly MethodName[] = ['getObject', 'listObjects', 'verifyObject', 'query'];

export const SERVICE_NAMES: readonly string[] = SERVICES.map(({ fullName }) => fullName);

/** Whether the message has such a field, at any depth. */
function holds(
  schema: DescMessage,
  isIt: (field: DescField) => boolean,
  seen = new Set<DescMessage>(),
): boolean {
  if (seen.has(schema)) return false;
  seen.add(schema);
  return schema.fields.some((field) => isIt(field) || (field.message && holds(field.message, isIt, seen)));
}

function payloadOf(schema: DescMessage): Method['payload'] {
  if (holds(schema, ({ message }) => message?.name === 'Shard')) return 'shards';
  return holds(schema, ({ scalar }) => scalar === ScalarType.BYTES) ? 'object' : 'none';
}

/** No two share a name, so a key or a REST path needs no service. */
export const GRPC_METHODS: readonly Method[] = SERVICES.flatMap(({ fullName: service, methods }) =>
  Object.entries(methods).map(([key, { name, requestStream, responseStream, requestType, responseType }]) => {
    const { input, output } = descriptors.getService(service)!.method[key];
    return {
      key: key as MethodName,
      service,
      name,
      grpcPath: `/${service}/${name}`,
      restPath: `/v1/${key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`,
      streaming: requestStream,
      streamsReplies: responseStream,
      writes: service !== CodingServiceDefinition.fullName && !READERS.includes(key as MethodName),
      request: { ...requestType, schema: input } as MessageType,
      reply: { ...responseType, schema: output } as MessageType,
      payload: payloadOf(input),
    };
  }),
);

/** Whether it is one that lrcd processes call on each other. Those have no REST routes. */
export function isForPeers({ service }: Method): boolean {
  return service === StoreServiceDefinition.fullName;
}

export const METHODS: readonly Method[] = GRPC_METHODS.filter((method) => !isForPeers(method));

/** Those that REST has under `restPath`. An object's own bytes travel only on the routes of vaults. */
export const POSTED_METHODS = METHODS.filter(({ streaming, streamsReplies }) => streaming === streamsReplies);

/** The most that one request may take on the wire, and the flag that sets it. */
export interface SizeLimit {
  readonly bytes: number;
  readonly flag?: string;
}

/**
 * How much each format may add to its payload. The fixed part covers the code's name and the indices and checksums of
 * 65535 shards. Base64 adds a third, and some JSON writers add more by escaping "+" and "/".
 */
const ALLOWANCES = {
  raw: { factor: 1, fixed: 0 },
  protobuf: { factor: 1, fixed: 4 << 20 },
  json: { factor: 1.5, fixed: 8 << 20 },
};

export type Format = keyof typeof ALLOWANCES;

/** A bound that is known before the request is read. The handlers apply the exact limits afterwards. */
export function requestLimit(method: Method, format: Format, limits: Limits): SizeLimit {
  const { factor, fixed } = ALLOWANCES[format];
  if (method.payload === 'none' || isForPeers(method)) return { bytes: fixed };
  const [payload, flag] =
    method.payload === 'shards'
      ? [limits.maxReplyBytes, '--max-reply-bytes']
      : [limits.maxObjectBytes, '--max-object-bytes'];
  return { bytes: Math.ceil(payload * factor) + fixed, flag };
}
