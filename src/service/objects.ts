/** The handlers of ObjectService: the library's calls, with the server's codes, limits and metrics. */
import { selectedCode } from '../families/selector';
import { type ObjectOptions, Objects, shardsThatAre, type Stores } from '../objects';
import type { CallContext, Handlers, MethodName } from './api';
import type { Parts } from './coding';

export function objectHandlers(
  stores: Stores,
  { codes, limits, metrics }: Parts,
): Pick<Handlers, Extract<MethodName, `${string}Object`>> {
  const objects = new Objects(stores);
  const observer: ObjectOptions['observer'] = {
    moved: ({ name: store }, direction, bytes) => metrics.storeBytes.inc({ store, direction }, bytes),
    failed: ({ name: store }, { kind }) => metrics.storeErrors.inc({ store, kind }),
  };
  const onReport: ObjectOptions['onReport'] = (report) => {
    const { code, fileSize, helpers, level, global, verdict } = report;
    metrics.corruptShards.inc(shardsThatAre('corrupt', report).length);
    // A check computes blocks only to hash them.
    if (verdict) return;
    metrics.recordRepair({
      family: code.family,
      k: code.k,
      shardSize: fileSize,
      reads: helpers.length,
      level,
      global,
    });
  };
  const optionsOf = (call: CallContext): ObjectOptions => ({
    signal: call.signal,
    reserve: (bytes) => call.reserve(bytes),
    codecOf: (code) => codes.codec(selectedCode({ code }), call),
    limits,
    observer,
    onReport,
  });
  return {
    encodeObject: (request, call) => objects.encodeObject(request, optionsOf(call)),
    repairObject: (request, call) => objects.repairObject(request, optionsOf(call)),
    decodeObject: (request, call) => objects.decodeObject(request, optionsOf(call)),
    verifyObject: (request, call) => objects.verifyObject(request, optionsOf(call)),
    convertObject: (request, call) => objects.convertObject(request, optionsOf(call)),
  };
}
