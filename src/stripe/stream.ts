/** Objects of any size as a numbered series of stripes, in a form that shows when the series is not the one written. */
import { invalid, LrcdError } from '../errors';
import type { Seal, Stripe } from '../gen/lrcd/v1/stripe';
import { readRunningSeal, runningChecksumOf, sealTerm, writeRunningSeal } from './chain';
import { isShortage } from './engine';
import { asBytes, asCount, asFields, asList, asNumbers, NO_BYTES } from './input';
import { capacityOf, type Shape } from './layout';
import type { StripeInput } from './receive';
import { asBuffer, checksumsIn, DIGEST_BYTES, sealOf, writeDigest } from './seal';

/** Half of what a gRPC client accepts in one message unless it is told otherwise. */
const FRAME_BYTES = 2 << 20;
const PAGE = 4096;

/** One stripe of a stream, with its place in it. Store all of it. */
export interface Frame<S = Stripe> {
  stripe: S;
  /** From 0. */
  sequence: number;
  /** Marks the final stripe. A stream that ends without it was cut short. */
  last: boolean;
  runningChecksum: number;
  runningSeal: Uint8Array;
}

/** What is left of a frame. */
export type FrameInput = Partial<Frame<StripeInput>>;

/** Bytes of an object for each stripe, so that its n shards come to about 2 MiB, with parts of whole pages where they fit. */
export function defaultStripeSize(shape: Shape): number {
  const unit = shape.parts * (FRAME_BYTES / shape.n >= PAGE * shape.parts ? PAGE : 16);
  return capacityOf(shape, unit * Math.floor(FRAME_BYTES / shape.n / unit));
}

/** Regroups chunks into pieces of `size` bytes. Only the last may be shorter; an empty object has one, empty. */
async function* cutStripes(
  chunks: AsyncIterable<unknown> | Iterable<unknown>,
  size: number,
  reuses: boolean,
): AsyncGenerator<{ data: Uint8Array; last: boolean }> {
  let piece = Buffer.allocUnsafe(0);
  let filled = 0;
  for await (const given of chunks) {
    const chunk = asBytes(given, 'each chunk of the stream');
    for (let taken = 0; taken < chunk.length;) {
      // A full piece waits for the next byte, since until then it may be the last.
      if (filled === size) {
        yield { data: piece, last: false };
        filled = 0;
      }
      if (filled === 0 && !(reuses && piece.length > 0)) piece = Buffer.allocUnsafe(size);
      const part = chunk.subarray(taken, taken + size - filled);
      piece.set(part, filled);
      filled += part.length;
      taken += part.length;
    }
  }
  yield { data: piece.subarray(0, filled), last: true };
}

/** @param reuses Set if each frame is done with before the next is taken, which then overwrites its data shards. */
export async function* encodeFrames<S extends Stripe>(
  chunks: AsyncIterable<unknown> | Iterable<unknown>,
  stripeSize: number,
  encode: (data: Uint8Array) => Promise<S>,
  reuses = false,
): AsyncGenerator<Frame<S>> {
  let [sequence, runningChecksum, sum] = [0, 0, 0n];
  for await (const { data, last } of cutStripes(chunks, stripeSize, reuses)) {
    const stripe = await encode(data);
    runningChecksum = runningChecksumOf(runningChecksum, stripe, last);
    sum ^= sealTerm(sequence, last, stripe.seal!.hash);
    yield {
      stripe,
      sequence: sequence++,
      last,
      runningChecksum,
      runningSeal: writeRunningSeal(sum, runningChecksum),
    };
  }
}

/** Rebuilds every shard that a stripe lacks or holds damaged or in part, and gives the canonical name of its code. */
type RepairAll<S> = (
  stripe: S,
) => Promise<{ code: string; shards: readonly { index?: number; data: Uint8Array }[] }>;

function foreign(link: string, sequence: number): LrcdError {
  return invalid(
    'FOREIGN_STRIPE',
    `${link} of stripe ${sequence} does not follow from the stripes so far: one of them belongs to another object, ` +
      'or its length, checksums or last mark have changed',
    { sequence },
  );
}

/** Follows both links along a stream. Either sum is undefined after a stripe that it could not be carried over. */
class Links<S extends StripeInput> {
  private checksum: number | undefined = 0;
  private seal: bigint | undefined = 0n;
  private isChained = false;

  constructor(private readonly repairAll: RepairAll<S>) {}

  /** Returns the stripe, with the checksums that the chain has confirmed if it had none. */
  async follow(stripe: S, frame: FrameInput, sequence: number, last: boolean): Promise<S> {
    const link = asCount(frame.runningChecksum, 'runningChecksum');
    this.isChained ||= link !== undefined;
    const length = asCount(stripe.length, 'stripe.length');
    const own = asNumbers(stripe.checksums ?? [], 'stripe.checksums');
    const digests = asBuffer(asBytes(stripe.seal?.digests ?? NO_BYTES, 'stripe.seal.digests'));
    const previous = this.checksum;
    const linkOf = (checksums: readonly number[]): number | undefined =>
      checksums.length > 0 && previous !== undefined
        ? runningChecksumOf(previous, { length, checksums }, last)
        : undefined;

    let checksums = own;
    if (link !== undefined && linkOf(own) !== link && digests.length % DIGEST_BYTES === 0) {
      // The seal's copy stands in for checksums that are absent, or have a damaged entry.
      const sealed = checksumsIn(digests);
      if (linkOf(sealed) === link) checksums = sealed;
    }
    if (checksums.length === 0 && this.isChained) checksums = await this.deriveChecksums(stripe, sequence);
    this.checksum = linkOf(checksums);
    if (link !== undefined && link !== this.checksum) throw foreign('runningChecksum', sequence);
    await this.followSeal(stripe, frame, sequence, last);
    return checksums === own || own.length > 0 ? stripe : { ...stripe, checksums };
  }

  private async followSeal(stripe: S, frame: FrameInput, sequence: number, last: boolean): Promise<void> {
    const given = frame.runningSeal?.length ? readRunningSeal(frame.runningSeal, 'runningSeal') : undefined;
    const link = given && given.runningChecksum === this.checksum ? given.sum : undefined;
    const previous = this.seal;
    const { code = '' } = stripe;
    const seal = stripe.seal ?? (link === undefined ? undefined : await this.deriveSeal(stripe));
    const sumWith = (hash: unknown): bigint =>
      previous! ^ sealTerm(sequence, last, asBytes(hash, 'stripe.seal.hash'));
    const sum = previous !== undefined && seal?.hash?.length ? sumWith(seal.hash) : undefined;
    // The hash is worked out again in case it is the one entry that is damaged.
    if (link !== undefined && sum !== undefined && link !== sum) {
      if (link !== sumWith(sealOf(code, seal!.length, seal!.digests).hash)) {
        throw foreign('runningSeal', sequence);
      }
    }
    this.seal = link ?? sum;
  }

  private async sealAfresh(stripe: S): Promise<Seal> {
    const { code, shards: rebuilt } = await this.repairAll(stripe);
    // What is rebuilt replaces what was given, in part or damaged.
    const shards = new Map([...stripe.shards, ...rebuilt].map(({ index = 0, data }) => [index, data]));
    const digests = Buffer.alloc(shards.size * DIGEST_BYTES);
    for (const [index, data] of shards) writeDigest(digests, index, asBytes(data ?? NO_BYTES, 'shard'));
    return sealOf(code, stripe.length, digests);
  }

  /** A stripe with too few shards for this, as in a local repair, rests on the running checksum alone. */
  private deriveSeal(stripe: S): Promise<Seal | undefined> {
    return this.sealAfresh(stripe).catch((error: unknown) => {
      if (error instanceof LrcdError && error.status === 'FAILED_PRECONDITION') return undefined;
      throw error;
    });
  }

  private async deriveChecksums(stripe: S, sequence: number): Promise<number[]> {
    try {
      return checksumsIn(asBuffer((await this.sealAfresh(stripe)).digests));
    } catch (error) {
      if (!isShortage(error)) throw error;
      const message = `stripe ${sequence} has no checksums, so its place in the stream can be checked only from all its shards, and ${error.message}`;
      throw new LrcdError(error.status, error.reason, message, error.metadata);
    }
  }
}

/** Passes frames on while they are in order. The last one is held until the input has really ended after it. */
export async function* checkFrames<S extends StripeInput, F extends Partial<Frame<S>>>(
  frames: AsyncIterable<F> | Iterable<F>,
  repairAll: RepairAll<S>,
): AsyncGenerator<F & Pick<Frame<S>, 'stripe' | 'sequence' | 'last'>> {
  const links = new Links(repairAll);
  let expected = 0;
  let final: (F & Pick<Frame<S>, 'stripe' | 'sequence' | 'last'>) | undefined;
  for await (const frame of frames) {
    const sequence = asCount(asFields(frame, 'each frame').sequence, 'sequence') ?? 0;
    if (final) {
      throw invalid('STREAM_TOO_LONG', `a message follows stripe ${final.sequence}, which is marked last`);
    }
    if (sequence !== expected) {
      const message = `sequence must be ${expected}, not ${sequence}: a stripe is missing or repeated`;
      throw invalid('STRIPE_OUT_OF_ORDER', message, { expected, sequence });
    }
    if (!frame.stripe) {
      throw invalid('MISSING_STRIPE', 'stripe is required: what is left of a reply from Encode', {
        field: 'stripe',
      });
    }
    asList(asFields(frame.stripe, 'stripe').shards, 'stripe.shards');
    const last = Boolean(frame.last);
    const checked = {
      ...frame,
      sequence,
      last,
      stripe: await links.follow(frame.stripe, frame, sequence, last),
    };
    expected++;
    if (last) final = checked;
    else yield checked;
  }
  if (!final) {
    const message = `the stream ended after ${expected} stripes, and none was marked last`;
    throw invalid('STREAM_CUT_SHORT', message, { stripes: expected });
  }
  yield final;
}

export function refuseSymbols({ shards }: StripeInput): void {
  if (shards.some((shard) => shard?.symbols?.length)) {
    throw invalid('MIXED_SHARDS', 'a stream carries bytes, but these shards hold symbols');
  }
}

/** The stripe without the shards of which it holds only some parts. */
export function wholeShardsOf<S extends StripeInput>(stripe: S, parts: number): S {
  return { ...stripe, shards: stripe.shards.filter((shard) => (shard?.parts?.length || parts) === parts) };
}
