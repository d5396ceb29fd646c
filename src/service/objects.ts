/** The handlers of ObjectService: the library's calls, with the server's codes, limits and metrics. */
import { LrcdError } from '../errors';
import { selectedCode } from '../families/selector';
import type { ObjectServiceDefinition } from '../gen/lrcd/v1/object';
import { type ObjectOptions, Objects, shardsThatAre, type Sites } from '../objects';
import type { CallContext, Handlers } from './api';
import type { Parts } from './coding';

export function objectHandlers(
  sites: Sites,
  { codes, limits, metrics }: Parts,
): Pick<Handlers, keyof ObjectServiceDefinition['methods']> {
  const objects = new Objects(sites);
  const onReport: ObjectOptions['onReport'] = (report) => {
    const { code, fileSize, helpers, helperBytes, level, global, verdict } = report;
    metrics.corruptShards.inc(shardsThatAre('corrupt', report).length);
    // A check computes blocks only to hash them.
    if (verdict) return;
    metrics.recordRepair({
      family: code.family,
      k: code.k,
      shardSize: fileSize,
      reads: helpers.length,
      cost: code.parts > 1 ? helperBytes / Math.max(1, fileSize) : undefined,
      level,
      global,
    });
  };
  const optionsOf = (call: CallContext): ObjectOptions => ({
    signal: call.signal,
    reserve: (bytes) => call.reserve(bytes),
    codecOf: (code) => codes.codec(selectedCode({ code }), call),
    limits,
    observer: metrics.storeObserver,
    onReport,
    reusesMemory: true,
    memory: limits.maxInFlightBytes / 2,
  });
  const counted = <Reply extends { unwritten: number[] }>(reply: Reply): Reply => {
    metrics.unwrittenShards.inc(reply.unwritten.length);
    return reply;
  };
  return {
    putObject: (requests, call) => objects.putObject(requests, optionsOf(call)).then(counted),
    async *getObject(request, call) {
      try {
        yield* objects.getObject(request, optionsOf(call));
      } catch (error) {
        const vault = request.shards?.object.split('/')[0] ?? '';
        const isLost = error instanceof LrcdError && error.status === 'FAILED_PRECONDITION';
        if (isLost && sites.vaults.has(vault)) metrics.lostObjects.inc({ vault });
        throw error;
      }
    },
    deleteObject: (request, call) => objects.deleteObject(request, optionsOf(call)),
    listObjects: (request, call) => objects.listObjects(request, optionsOf(call)),
    async healVault(request, call) {
      const reply = await objects.healVault(request, optionsOf(call));
      metrics.lostObjects.inc({ vault: request.vault }, reply.lost.length);
      return reply;
    },
    encodeObject: (request, call) => objects.encodeObject(request, optionsOf(call)).then(counted),
    repairObject: (request, call) => objects.repairObject(request, optionsOf(call)),
    decodeObject: (request, call) => objects.decodeObject(request, optionsOf(call)),
    verifyObject: (request, call) => objects.verifyObject(request, optionsOf(call)),
    convertObject: (request, call) => objects.convertObject(request, optionsOf(call)),
  };
}
