/**
 * Decides what to believe in a stripe that a caller sends: first in its manifest, then in its shards. Repair, Decode,
 * Verify, UpdateParity and Convert all start here, so they agree on what is damaged.
 */
import { ascending } from '../algebra/integers';
import { listed, type LrcdError, unmet } from '../errors';
import type { ManifestDamage, Seal } from '../gen/lrcd/v1/stripe';
import { crc32c } from '../kernel/checksum';
import { isZero } from '../kernel/packing';
import { type CallOptions, eachShard } from './call';
import { Engine, type Shards, sourceOf } from './engine';
import { indicesOf } from './locate';
import { lengthMismatch, type Manifest } from './manifest';
import type { Programs } from './programs';
import type { Received } from './receive';
import {
  asBuffer,
  checksumOfZeros,
  checksumsIn,
  digestAt,
  matchesDigest,
  sealHolds,
  writeDigest,
} from './seal';

/** Absent shards are rebuilt just to compare them with their checksums only up to these sizes. */
const WITNESS_BYTES = 32 << 20;
const WITNESS_CODE_SHARDS = 256;
/** A CRC-32 tells apart all strings of up to this many bytes. */
const CRC_BYTES = 4;

export interface Examined {
  /** It holds the sound shards, and the manifest as corrected. */
  readonly engine: Engine;
  /** Set when the shards contradict each other or the manifest, and the fault cannot be placed. */
  readonly contradiction?: LrcdError;
  /** Set when the seal is broken and too few shards were sent to find out why. Only a repair may go on. */
  readonly doubt?: LrcdError;
  readonly manifestDamage?: ManifestDamage;
}

interface Context {
  readonly programs: Programs;
  readonly shards: Shards;
  readonly call: CallOptions;
}

function inconsistent({ checksums }: Manifest): LrcdError {
  return unmet(
    checksums.length > 0 ? 'CHECKSUM_MISMATCH' : 'INCONSISTENT_SHARDS',
    `the shards ${checksums.length > 0 ? 'match their checksums but ' : ''}contradict the parity checks, and the ` +
      'damaged ones cannot be located; check the code name and the indices, and supply ' +
      `${checksums.length > 0 ? '' : 'checksums or '}more shards`,
  );
}

async function open(
  { programs, shards, call }: Context,
  manifest: Manifest,
  scrubs: boolean,
): Promise<Examined> {
  const engine = new Engine(programs, manifest, sourceOf(shards), call);
  await engine.fetch();
  return !scrubs || (await engine.scrub()) ? { engine } : { engine, contradiction: inconsistent(manifest) };
}

function withDamage(examined: Examined, entries: string[]): Examined {
  if (entries.length === 0) return examined;
  return { ...examined, manifestDamage: { entries, corrected: examined.engine.manifest.toStripe() } };
}

/** What the sound shards say that these others must be, whatever the manifest says. */
async function derive(engine: Engine, candidates: readonly number[]): Promise<Map<number, Uint8Array>> {
  const want = candidates.length > 0 ? engine.rebuildable(candidates) : [];
  if (want.length === 0) return new Map();
  const { shards } = await engine.compute(want, (lost) => engine.repairer(lost, want));
  return new Map(want.map((index, i) => [index, shards[i]]));
}

/** Whether two different shards have one checksum, which shows data that a CRC cannot vouch for. */
function isBlind({ manifest, shards }: Engine): boolean {
  const firstWith = new Map<number, Uint8Array>();
  return manifest.checksums.some((checksum, index) => {
    const [shard, first] = [shards[index], firstWith.get(checksum)];
    if (shard && !first) firstWith.set(checksum, shard);
    return shard !== undefined && first !== undefined && Buffer.compare(shard, first) !== 0;
  });
}

/**
 * A CRC misses a stale shard whose pages hold their own CRCs. So every spare check is tested, and the checksums of
 * absent shards serve as further checks: a parity's checksum does change with such pages.
 */
async function byChecksums(context: Context, manifest: Manifest): Promise<Examined> {
  const examined = await open(context, manifest, true);
  const { engine } = examined;
  if (examined.contradiction || manifest.checksums.length === 0) return examined;
  const { n, k } = manifest.code;
  const absent = engine.lost.filter((index) => !context.shards[index]);
  const isWhole = n <= WITNESS_CODE_SHARDS && engine.lost.length <= n - k;
  const witnesses = isWhole
    ? absent.slice(Math.max(0, absent.length - Math.floor(WITNESS_BYTES / manifest.size)))
    : [];
  const derived = await derive(engine, ascending([...engine.corrupt, ...witnesses]));
  const denied: number[] = [];
  await eachShard([...derived], manifest.size, context.call, ([index, shard]) => {
    if (!manifest.accepts(index, shard)) denied.push(index);
  });
  const blind = isBlind(engine);
  // A swap makes two shards wrong, and their sum still holds. Only a distance of 3 among the rest is sure to show it.
  if (blind && manifest.code.distance.lower - engine.lost.length < 3) engine.confirmed = new Set();
  if (denied.length === 0) return examined;
  if (denied.length === 1) {
    const [index] = denied;
    const given = context.shards[index];
    if (given && Buffer.compare(given, derived.get(index)!) === 0) {
      const corrected = manifest.withShards(new Map([[index, given]]));
      return withDamage(await open(context, corrected, true), [`checksums[${index}]`]);
    }
    // One damaged entry explains it, unless the checksums are known to be blind to this data.
    if (!blind && isVouchedFor(engine, indicesOf(engine.shards))) return examined;
  }
  const contradiction = unmet(
    'CHECKSUM_MISMATCH',
    `the shards that match their checksums give others that do not: ${listed(denied)}. Some are stale, or the code ` +
      'name or the checksums do not belong to them. If the checksums are what is damaged, send every shard without ' +
      'them, and the parity checks will be used instead',
    { shard: denied[0] },
  );
  return { engine, contradiction };
}

/** Finds the damaged entry by working out the whole manifest afresh. The seal then says whether that is the true one. */
async function byBrokenSeal(context: Context, manifest: Manifest, seal: Seal): Promise<Examined> {
  const examined = await open(context, manifest, true);
  if (examined.contradiction) return examined;
  const { engine } = examined;
  const known = await derive(engine, engine.lost);
  engine.shards.forEach((shard, index) => shard && known.set(index, shard));
  const [given, digests] = [asBuffer(seal.digests), Buffer.from(seal.digests)];
  await eachShard([...known], manifest.size, context.call, ([index, shard]) =>
    writeDigest(digests, index, shard),
  );
  const wrong = ascending(known.keys()).filter(
    (index) => !digestAt(given, index).equals(digestAt(digests, index)),
  );
  const reopened = await open(context, manifest.with({ digests, sealedLength: seal.length }), true);
  if (sealHolds(manifest.code.name, { ...seal, digests })) {
    return withDamage(
      reopened,
      wrong.map((index) => `seal.digests[${index}]`),
    );
  }
  if (wrong.length === 0 && known.size === manifest.code.n) return withDamage(reopened, ['seal.hash']);
  const error = unmet(
    wrong.length > 0 ? 'CHECKSUM_MISMATCH' : 'BROKEN_SEAL',
    'stripe.seal does not hold for this code name and these digests, and ' +
      (wrong.length > 0
        ? `shards ${listed(wrong)} do not come out as their digests say; check the code name`
        : 'too few shards were sent to find out why; send enough to decode'),
  );
  return wrong.length > 0 ? { engine, contradiction: error } : { ...reopened, doubt: error };
}

/**
 * Checksums that differ from the seal's are damage, or the work of a program that knows only them and has overwritten
 * shards. An overwrite reaches the parities, and it is certain once a shard has its new checksum and not its old digest.
 * Returns undefined where the seal still counts.
 */
async function byChangedChecksums(
  context: Context,
  manifest: Manifest,
  digests: Buffer,
  changed: readonly number[],
  holds: boolean,
): Promise<Examined | undefined> {
  const { code, checksums } = manifest;
  const { shards, call } = context;
  if (changed.length < (holds ? 1 : 2) || (changed.at(-1)! < code.k && code.distance.lower > 1)) {
    return undefined;
  }
  const [asSealed, overwritten]: number[][] = [[], []];
  await eachShard(changed, manifest.size, call, (index) => {
    const shard = shards[index];
    if (shard && matchesDigest(digests, index, shard)) asSealed.push(index);
    else if (shard && crc32c(shard) === checksums[index]) overwritten.push(index);
  });
  if (overwritten.length > 0) return byChecksums(context, manifest);
  if (!holds || changed.length === 1) return undefined;
  const examined = await byChecksums(context, manifest);
  if (asSealed.length === 0) return examined;
  const contradiction = unmet(
    'CHECKSUM_MISMATCH',
    `shards ${listed(asSealed)} match stripe.seal, but stripe.checksums has other values for shards ${listed(changed)}. ` +
      'Either an overwrite has not reached them, or the checksums are damaged; if so, restore them from the seal',
    { shard: asSealed[0] },
  );
  return { engine: examined.engine, contradiction };
}

/** @param scrubs Set to test the parity checks even where digests vouch for every shard. */
export async function examine(
  programs: Programs,
  { manifest, seal, shards }: Received,
  call: CallOptions,
  scrubs = false,
): Promise<Examined> {
  const context = { programs, shards, call };
  if (!seal) return byChecksums(context, manifest);
  const { code, length } = manifest;
  const digests = asBuffer(seal.digests);
  const changed: number[] = [];
  checksumsIn(digests).forEach(
    (checksum, index) => checksum !== manifest.checksums[index] && changed.push(index),
  );
  const holds = sealHolds(code.name, seal);
  const unsealed =
    changed.length > 0 && (await byChangedChecksums(context, manifest, digests, changed, holds));
  if (unsealed) return unsealed;

  const holdsWithLength = !holds && length !== undefined && sealHolds(code.name, { ...seal, length });
  if (!holdsWithLength && length !== undefined && length !== (seal.length ?? length)) {
    const why = `but the stripe was sealed with ${seal.length}; to change a length on purpose, leave out stripe.seal`;
    throw lengthMismatch(length, why, { sealed: seal.length! });
  }
  if (!holds && !holdsWithLength) return byBrokenSeal(context, manifest, seal);
  const sealed = manifest.with({ digests, sealedLength: holds ? seal.length : length });
  const entries = [...changed.map((index) => `checksums[${index}]`), ...(holds ? [] : ['seal.length'])];
  return withDamage(await open(context, sealed, scrubs), entries);
}

/**
 * Whether wrong bytes in any of these shards would have been noticed. Two shards with one checksum show data that a
 * CRC is blind to, so for those only a parity check counts.
 */
export function isVouchedFor({ manifest, shards, confirmed }: Engine, used: readonly number[]): boolean {
  const { digests, checksums, size } = manifest;
  if (digests) return true;
  // Of the others there were only parts, which no checksum covers.
  if (used.some((index) => !shards[index])) return false;
  const counts = new Map<number, number>();
  for (const checksum of checksums) counts.set(checksum, (counts.get(checksum) ?? 0) + 1);
  const isDistinctive = (index: number): boolean =>
    checksums.length > 0 &&
    (size <= CRC_BYTES || counts.get(checksums[index]) === 1 || isZero(shards[index]!));
  return used.every((index) => confirmed.has(index) || isDistinctive(index));
}

/** Refuses a length that the padding contradicts, in the shards at hand or in the checksums of the others. */
export function checkPadding({ manifest, shards }: Engine): void {
  const { code, length, checksums, size } = manifest;
  if (length === undefined || (manifest.digests && manifest.fields.sealedLength === length)) return;
  let zeros: number | undefined;
  for (let index = code.k - 1; index >= 0 && manifest.heldBy(index) < manifest.sliceSize; index--) {
    const shard = shards[index];
    if (shard) manifest.slice(index, shard);
    else if (checksums.length > 0 && manifest.heldBy(index) === 0) {
      if (checksums[index] !== (zeros ??= checksumOfZeros(size))) throw manifest.paddingError(index);
    }
  }
}
