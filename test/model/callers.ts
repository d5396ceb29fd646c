/** The coding calls by each way of calling, in one shape: call(method, request). */
import { createClient } from '../../src/grpc/client';
import { CodingServiceDefinition } from '../../src/gen/lrcd/v1/service';
import { ObjectServiceDefinition } from '../../src/gen/lrcd/v1/object';
import { codecOf, collect } from './world';

const METHODS = { ...CodingServiceDefinition.methods, ...ObjectServiceDefinition.methods };

const ON_CODEC = {
  repair: (codec, { stripe, want }) => codec.repair(stripe, { want }),
  decode: (codec, { stripe, range }) => codec.decode(stripe, range),
  verify: (codec, { stripe }) => codec.verify(stripe),
  updateParity: (codec, { stripe, ...input }) => codec.update(stripe, input),
  convert: (codec, { stripe, to }) => codec.convert(stripe, codecOf(to)),
};

export async function library(method, request) {
  if (method !== 'decodeStream') return ON_CODEC[method](codecOf(request.stripe.code), request);
  return Buffer.concat(await collect(codecOf(request[0].stripe.code).decodeStream(request)));
}

export function grpc(server) {
  const client = createClient(server.grpcAddress);
  const call = async (method, request) => {
    if (method !== 'decodeStream') return client[method](request);
    return Buffer.concat((await collect(client.decodeStream(request))).map(({ data }) => data));
  };
  return Object.assign(call, { close: () => client.close() });
}

/** Bytes in JSON are base64, and the numbers of 64 bits are text. */
function fromJson(key, value) {
  if (typeof value !== 'string') return value;
  if (['data', 'digests', 'hash', 'runningSeals'].includes(key)) return Buffer.from(value, 'base64');
  return /^\d+$/.test(value) && key !== 'code' ? Number(value) : value;
}

function toJson(key, value) {
  return ArrayBuffer.isView(this[key]) ? Buffer.from(this[key]).toString('base64') : value;
}

export function rest(server) {
  return async (method, request) => {
    const route = `/v1/${method.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
    const { text } = await server.post(route, JSON.stringify(request, toJson));
    const { error } = JSON.parse(text);
    if (error) throw Object.assign(new Error(error.message), error, error.details?.[0]);
    return METHODS[method].responseType.fromPartial(JSON.parse(text, fromJson));
  };
}
