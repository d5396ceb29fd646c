/** UpdateParity: adds the encoding of a difference to the old parities, and brings the manifest up to date. */
import { ascending } from '../algebra/integers';
import type { LinearCode } from '../code/linear-code';
import { invalid, listed, unmet } from '../errors';
import type { Chain } from '../gen/lrcd/v1/stripe';
import { isZero } from '../kernel/packing';
import { symbolFormat } from '../kernel/symbols';
import { allocateShards, type CallOptions } from './call';
import { updateChain } from './chain';
import { adder } from './combine';
import type { Engine } from './engine';
import { checkPadding, examine } from './examine';
import { asCount, asFields } from './input';
import { layoutOf } from './layout';
import { type IndexedStripe, Manifest } from './manifest';
import type { Programs } from './programs';
import {
  checkIndices,
  checkStoredSymbols,
  receive,
  receiveFields,
  receiveShards,
  requireWhole,
  type ShardInput,
  type StripeInput,
  unequalSizes,
} from './receive';
import { checksumChange } from './seal';

export interface UpdateInput {
  /** The new contents of data shards: whole, or with an offset equally many bytes of each from there on. */
  readonly updates: readonly ShardInput[];
  /** Where the updates start within their shards. It must lie on a symbol's boundary. */
  readonly offset?: number;
  /** For a stripe of a stream: its link and all the later ones. */
  readonly chain?: Partial<Chain>;
}

export interface UpdateResult {
  /** The new manifest, and the shards that changed. */
  stripe: IndexedStripe;
  /** The links to store in place of those given. */
  chain?: Chain;
}

type Contents = Map<number, Uint8Array>;

function requireOld(
  { shards, corrupt }: Pick<Engine, 'shards' | 'corrupt'>,
  indices: number[],
  role: string,
): void {
  const needed = indices.filter((index) => !shards[index]);
  if (needed.length === 0) return;
  const damaged = needed.filter((index) => corrupt.has(index));
  throw unmet(
    'NOT_ENOUGH_SHARDS',
    `the stripe must also hold the old contents of these ${role}: ${listed(needed)}` +
      (damaged.length > 0 ? `; repair ${listed(damaged)} first, as what was given is corrupt` : ''),
    { helpful: needed, corrupt: ascending(corrupt) },
  );
}

function checkOffset({ field: { q } }: LinearCode, offset: number, length: number, size: number): void {
  const problem =
    offset % symbolFormat(q).width !== 0
      ? `must be even, since a symbol of GF(${q}) takes 2 bytes; widen the range by the byte before it`
      : offset + length > size && `with updates of ${length} bytes runs past the end of shards of ${size}`;
  if (problem) throw invalid('BAD_OFFSET', `offset ${offset} ${problem}`, { field: 'offset', value: offset });
}

/**
 * The manifest of the whole shards, if the stripe holds only the range that is overwritten.
 * @throws WHOLE_SHARDS_NEEDED if that manifest could not be kept true from a range.
 */
function manifestOfRanges(code: LinearCode, given: StripeInput, offset: number): Manifest | undefined {
  const { checksums, length, shardSize, seal } = receiveFields(code, given);
  const { contents, symbolic } = receiveShards(code, given.shards, 'stripe.shards');
  const held = contents[0]?.length ?? 0;
  const stated = shardSize || (length === undefined ? undefined : layoutOf(code, length).shardSize);
  const isWhole =
    stated === undefined ? offset === 0 || checksums.length > 0 || code.parts > 1 : held >= stated;
  if (symbolic || isWhole) return undefined;
  if (code.parts > 1) {
    throw invalid(
      'WHOLE_SHARDS_NEEDED',
      `the stripe holds ${held} bytes of each shard, but under a code with parts a change reaches other ranges of the ` +
        `parities; send whole shards of ${stated}, with the same offset and updates`,
    );
  }
  if (seal || (length !== undefined && symbolFormat(code.field.q).packed)) {
    throw invalid(
      'WHOLE_SHARDS_NEEDED',
      `the stripe holds ${held} bytes of each shard, but its ${seal ? 'digests' : 'padding'} can be kept right only ` +
        `from whole shards of ${stated}; send those, with the same offset and updates` +
        (seal ? ', or give up stripe.seal for good' : ''),
    );
  }
  return new Manifest(code, { size: stated ?? Infinity, length, checksums });
}

/** The new contents of every shard that changes, ascending. Only those shards are needed. */
async function propagate(engine: Engine, fresh: Contents, call: CallOptions): Promise<Contents> {
  const { programs, shards: old, manifest } = engine;
  const { code } = programs;
  const changedData = ascending(fresh.keys()).filter(
    (index) => Buffer.compare(old[index]!, fresh.get(index)!) !== 0,
  );
  const { program, targets } = programs.partialEncoder(changedData, call.budget);
  const touched = [...changedData, ...targets];
  const differences = new Array<Uint8Array>(code.n);
  allocateShards(touched.length, manifest.size, call).forEach(
    (buffer, i) => (differences[touched[i]] = buffer),
  );
  const subtract = adder(code, [1, code.field.neg(1)]);
  for (const index of changedData) {
    await subtract.runAsync([fresh.get(index), old[index], differences[index]]);
  }
  await program.runAsync(differences);

  const changedParity = targets.filter((index) => !isZero(differences[index]));
  requireOld(engine, changedParity, 'parity shards, which depend on the change');
  const changed: Contents = new Map(changedData.map((index) => [index, fresh.get(index)!]));
  const add = adder(code, [1, 1]);
  for (const [i, parity] of allocateShards(changedParity.length, manifest.size, call).entries()) {
    await add.runAsync([old[changedParity[i]], differences[changedParity[i]], parity]);
    changed.set(changedParity[i], parity);
  }
  return changed;
}

/** A CRC is linear, so a range is enough to update it. But it cannot check a range: only a parity check can. */
function afterRanges(whole: Manifest, engine: Engine, changed: Contents, offset: number): Manifest {
  const { size } = engine.manifest;
  const checksums = [...whole.checksums];
  for (const [index, bytes] of changed) {
    const isData = index < whole.code.k;
    if (
      isData &&
      whole.length !== undefined &&
      !isZero(bytes.subarray(Math.max(0, whole.heldBy(index) - offset)))
    ) {
      throw whole.paddingError(index);
    }
    if (checksums.length === 0) continue;
    if (isData && !engine.confirmed.has(index)) {
      throw unmet(
        'NOT_ENOUGH_SHARDS',
        `nothing confirms the old range of shard ${index}, and a wrong one would spoil the parities under valid ` +
          'checksums; also send that range of the rest of its group, or send whole shards',
        { helpful: engine.repairer([], [index]).plan.read.filter((other) => !engine.shards[other]) },
      );
    }
    const change = checksumChange(engine.shards[index]!, bytes, whole.size - offset - size);
    checksums[index] = (checksums[index] ^ change) >>> 0;
  }
  return whole.with({ checksums, size: Number.isFinite(whole.size) ? whole.size : 0 });
}

export async function update(
  programs: Programs,
  given: StripeInput,
  input: UpdateInput,
  call: CallOptions,
): Promise<UpdateResult> {
  const { code } = programs;
  const offset = asCount(asFields(input, 'the second argument of update').offset, 'offset');
  const whole = offset === undefined ? undefined : manifestOfRanges(code, given, offset);
  const received = receive(code, whole ? { shards: given.shards } : given);
  const { size, symbolic } = received.manifest;
  const { indices, contents, parts } = receiveShards(
    code,
    input.updates,
    'updates',
    given.shards.length ? symbolic : undefined,
  );
  requireWhole({ parts }, 'updates');
  if (indices.length === 0) throw invalid('NO_UPDATES', 'updates must hold at least one data shard');
  checkIndices(indices, code.k, 'updates', '.index');
  // An empty stripe has no shard size to hold the updates to, so what it lacks is the error to give.
  if (given.shards.length === 0) {
    requireOld({ shards: [], corrupt: new Set() }, ascending(indices), 'data shards');
  }
  const isPartial = offset !== undefined && !whole;
  const [expected, why] = isPartial
    ? [contents[0].length, 'updates[0] has']
    : [size, "the stripe's shards have"];
  contents.forEach((bytes, i) => {
    if (bytes.length !== expected) throw unequalSizes(`updates[${i}]`, bytes.length, expected, why);
    checkStoredSymbols(code, bytes, `updates[${i}]`);
  });
  if (offset !== undefined) checkOffset(code, offset, expected, whole?.size ?? size);

  // The new parities get new digests, so nothing later could show that the old ones did not fit this code.
  const { engine, contradiction, doubt } = await examine(programs, received, call, true);
  if (contradiction) throw unmet('INCONSISTENT_SHARDS', contradiction.message);
  if (doubt) throw doubt;
  checkPadding(engine);
  requireOld(engine, ascending(indices), 'data shards');
  const copies = isPartial ? allocateShards(indices.length, size, call) : contents;
  const fresh: Contents = new Map(indices.map((index, i) => [index, copies[i]]));
  indices.forEach((index, i) => {
    if (isPartial) {
      copies[i].set(engine.shards[index]!);
      copies[i].set(contents[i], offset);
    }
    engine.manifest.slice(index, copies[i]);
  });

  const changed = await propagate(engine, fresh, call);
  const after = whole ? afterRanges(whole, engine, changed, offset!) : engine.manifest.withShards(changed);
  const stripe = after.toStripe([...changed]);
  if (!input.chain) return { stripe };
  if (stripe.checksums.length === 0) {
    throw invalid('BAD_CHAIN', 'chain is made from the checksums, but the stripe has none');
  }
  return { stripe, chain: updateChain(input.chain, (whole ?? engine.manifest).toStripe(), stripe) };
}
