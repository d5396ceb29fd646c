/** Convert: the shards that a stripe lacks under another code. */
import { ascending, range } from '../algebra/integers';
import { type Conversion, conversionOf, conversionPlan } from '../code/convert';
import type { ConvertResponse } from '../gen/lrcd/v1/convert';
import { allocateShards, type CallOptions, eachShard } from './call';
import { encode } from './encode';
import type { Engine } from './engine';
import { checkPadding, examine, isVouchedFor } from './examine';
import { grainOf, keepsLayout } from './layout';
import type { IndexedStripe } from './manifest';
import type { PlanSummary, Programs } from './programs';
import { checkWholeParts, receive, type StripeInput } from './receive';
import { digestAt } from './seal';

export interface ConvertResult extends ConvertResponse {
  stripe: IndexedStripe;
}

/** The written shards of a conversion to `to`, in order, from what the engine can pull. */
export function computeConverted(
  engine: Engine,
  to: Programs,
  conversion: Conversion,
  { budget }: CallOptions,
): Promise<{ shards: Uint8Array[]; plan: PlanSummary }> {
  const { programs } = engine;
  checkWholeParts(to.code, engine.manifest.size, 'each shard');
  return engine.compute(conversion.targets, (lost) =>
    programs.cached(`${programs.id} convert ${to.id} ${lost.join()}`, () =>
      programs.compile(conversionPlan(conversion, lost, budget)),
    ),
  );
}

/** The whole stripe under a code that gives its length another shard size, so that no shard can be kept. */
async function encodeAfresh(engine: Engine, to: Programs, call: CallOptions): Promise<ConvertResult> {
  const { manifest } = engine;
  const holding = manifest.holding(0, manifest.objectLength);
  const plan = await engine.obtain(holding);
  const [data] = allocateShards(1, manifest.objectLength, call);
  await eachShard(holding, manifest.size, call, (index) =>
    data.set(manifest.slice(index, engine.shards[index]!), index * manifest.sliceSize),
  );
  const read = ascending([...holding.filter((index) => !engine.lost.includes(index)), ...(plan?.read ?? [])]);
  return {
    stripe: await encode(to, data, call),
    kept: [],
    keptFrom: [],
    read,
    corrupt: ascending(engine.corrupt),
    verified: isVouchedFor(engine, read),
  };
}

export async function convert(
  programs: Programs,
  given: StripeInput,
  to: Programs,
  call: CallOptions,
): Promise<ConvertResult> {
  const conversion = conversionOf(programs.code, to.code, call.budget);
  const { kept, keptFrom, written } = conversion;
  // The new shards get new digests, so nothing later could show that their source was wrong.
  const { engine, contradiction, doubt } = await examine(programs, receive(programs.code, given), call, true);
  if (contradiction ?? doubt) throw contradiction ?? doubt;
  checkPadding(engine);
  const { length, size } = engine.manifest;
  const fits =
    length === undefined || (keepsLayout(programs.code, to.code, length) && size % grainOf(to.code) === 0);
  if (!fits) return encodeAfresh(engine, to, call);
  const { shards, plan } = await computeConverted(engine, to, conversion, call);

  // A written shard starts with the entry of shard 0, which `withShards` then replaces.
  const origins = range(to.code.n).fill(0);
  kept.forEach((index, i) => (origins[index] = keptFrom[i]));
  const { digests, checksums } = engine.manifest;
  const carried = {
    checksums: checksums.length > 0 ? origins.map((origin) => checksums[origin]) : [],
    digests: digests && Buffer.concat(origins.map((origin) => digestAt(digests, origin))),
  };
  const fresh = new Map(written.map((index, i) => [index, shards[i]]));
  return {
    stripe: engine.manifest
      .with(carried, to.code)
      .withShards(fresh)
      .toStripe([...fresh]),
    kept: [...kept],
    keptFrom: [...keptFrom],
    read: [...plan.read],
    corrupt: ascending(engine.corrupt),
    verified: isVouchedFor(engine, plan.read),
  };
}
