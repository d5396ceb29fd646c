/** The library's entry: one code, and everything that can be done to bytes with it. */
import { range } from '../algebra/integers';
import { Budget, type WorkLimits } from '../code/budget';
import { planConversion } from '../code/convert';
import type { LinearCode } from '../code/linear-code';
import { invalid } from '../errors';
import { constructCode } from '../families/construct';
import { parseName } from '../families/names';
import type { PlanConvertResponse } from '../gen/lrcd/v1/convert';
import type { ByteRange, CombineResponse, DecodeResponse, VerifyResponse } from '../gen/lrcd/v1/stripe';
import { symbolFormat } from '../kernel/symbols';
import type { CallOptions } from './call';
import { combine } from './combine';
import { convert, type ConvertResult } from './convert';
import { decode, verify } from './decode';
import { encode, type EncodeInput } from './encode';
import { asCount, asFields, asList, asNumbers, asSeries, type Bytes, isBytes, wrongType } from './input';
import type { IndexedStripe } from './manifest';
import { createPlanCache, type PlanCache, type PlanSummary, Programs, type Repairer } from './programs';
import { checkIndices, checkStoredSymbols, type ShardInput, type StripeInput } from './receive';
import { repair, type RepairInput, type RepairResult } from './repair';
import {
  checkFrames,
  defaultStripeSize,
  encodeFrames,
  type Frame,
  type FrameInput,
  refuseSymbols,
  wholeShardsOf,
} from './stream';
import { update, type UpdateInput, type UpdateResult } from './update';

/** The stripe of an object, which always has its length. */
export interface ObjectStripe extends IndexedStripe {
  length: number;
}

export interface EncodeStreamOptions extends CallOptions {
  /** Bytes of the object in each stripe. The default keeps a stripe's n shards within about 2 MiB. */
  readonly stripeSize?: number;
}

type Series<T> = Iterable<T> | AsyncIterable<T>;
type Buffers = readonly (Uint8Array | undefined)[];

const sharedPlans = createPlanCache(32 << 20);

function isSame(a: readonly number[], b: readonly number[]): boolean {
  return a.length === b?.length && a.every((value, i) => value === b[i]);
}

/**
 * Every method throws, or rejects with, an LrcdError that names what is wrong. Only those that work on buffers in
 * place write to their input. Leave the buffers of a call alone until its promise settles.
 */
export class Codec {
  /** @internal */
  readonly programs: Programs;
  private readonly isPacked: boolean;
  /** Rebuilding a disk repeats one pattern, and the cache look-up would be a tenth of each local repair. */
  private latest?: { lost: number[]; want: number[]; repairer: Repairer };

  constructor(
    readonly code: LinearCode,
    plans: PlanCache = sharedPlans,
    private readonly limits: Partial<WorkLimits> = {},
  ) {
    this.programs = new Programs(code, plans);
    this.isPacked = symbolFormat(code.field.q).packed;
  }

  /** Cuts an object into n shards, and seals them. The data shards of the result may be views of the object. */
  encode(input: Bytes, call?: CallOptions): Promise<ObjectStripe>;
  /** The same from k shards or k field elements, or with the parity shards only. */
  encode(input: Bytes | EncodeInput, call?: CallOptions): Promise<IndexedStripe>;
  async encode(input: Bytes | EncodeInput, call?: CallOptions): Promise<IndexedStripe> {
    return encode(this.programs, input, this.options(call));
  }

  /**
   * Rebuilds missing and corrupt shards from the smallest groups that suffice, and checks them against the manifest.
   * @throws NOT_ENOUGH_SHARDS, whose metadata lists the `helpful` shards; CHECKSUM_MISMATCH or INCONSISTENT_SHARDS
   * when something is wrong and cannot be placed.
   */
  async repair(stripe: StripeInput, input: RepairInput = {}, call?: CallOptions): Promise<RepairResult> {
    return repair(this.programs, this.own(stripe), input, this.options(call));
  }

  /**
   * Returns the object, or a range of it, which needs only the shards that hold it or their helpers. Corrupt shards
   * are named and worked round. A stripe with no length gives its k data shards joined.
   * @throws What `repair` does; LENGTH_MISMATCH when the length contradicts the seal or the padding.
   */
  async decode(stripe: StripeInput, part?: Partial<ByteRange>, call?: CallOptions): Promise<DecodeResponse> {
    return decode(this.programs, this.own(stripe), part, this.options(call));
  }

  /** Checks the given shards against the manifest and every parity check among them. Damage is a result, not an error. */
  async verify(stripe: StripeInput, call?: CallOptions): Promise<VerifyResponse> {
    return verify(this.programs, this.own(stripe), this.options(call));
  }

  /**
   * Overwrites data shards, or a range of them. The stripe must hold their old contents and the parities that depend on
   * them. Store the returned shards, manifest and chain together.
   * @throws NOT_ENOUGH_SHARDS, naming the old shards that it needs; BAD_OFFSET.
   */
  async update(stripe: StripeInput, input: UpdateInput, call?: CallOptions): Promise<UpdateResult> {
    return update(this.programs, this.own(stripe), input, this.options(call));
  }

  /** `update` for whole shards of a stripe that is in no stream. */
  async updateParity(
    stripe: StripeInput,
    updates: readonly ShardInput[],
    call?: CallOptions,
  ): Promise<IndexedStripe> {
    return (await this.update(stripe, { updates }, call)).stripe;
  }

  /**
   * Computes the shards that the stripe lacks under another code, and its manifest under that code.
   * @throws INCOMPATIBLE_CODES unless the two have the same k and field.
   */
  async convert(stripe: StripeInput, to: Codec, call?: CallOptions): Promise<ConvertResult> {
    return convert(this.programs, this.own(stripe), checkCodec(to).programs, this.options(call));
  }

  /** The shards that `convert` would keep, read and write. */
  planConvert(to: Codec, call?: CallOptions): PlanConvertResponse {
    const { kept, keptFrom, read, written } = planConversion(
      this.code,
      checkCodec(to).code,
      this.options(call).budget,
    );
    return { kept: [...kept], keptFrom: [...keptFrom], read: [...read], written: [...written] };
  }

  /** The sum of the shards, each times its coefficient, or times 1. Nothing checks the shards or the result. */
  async combine(
    shards: readonly ShardInput[],
    coefficients: readonly number[] = [],
    call?: CallOptions,
  ): Promise<CombineResponse> {
    return combine(this.code, shards, coefficients, this.options(call));
  }

  /**
   * Encodes an object of any size, such as a readable stream, in constant memory. It reads only as frames are taken.
   * @example
   * for await (const frame of codec.encodeStream(fs.createReadStream('disk.img'))) await store(frame);
   */
  async *encodeStream(
    object: Bytes | Series<Bytes>,
    options: EncodeStreamOptions = {},
  ): AsyncGenerator<Frame<ObjectStripe>> {
    const size =
      asCount(asFields(options, 'options').stripeSize, 'stripeSize') || defaultStripeSize(this.code);
    const chunks = isBytes(object) ? [object] : asSeries(object, 'the input of encodeStream');
    yield* encodeFrames(chunks, size, (data) => this.encode(data, options));
  }

  /**
   * The bytes of each frame in turn. Trust them only once the stream has ended without an error.
   * @throws STRIPE_OUT_OF_ORDER, FOREIGN_STRIPE or STREAM_CUT_SHORT when the frames are not those that were written.
   */
  async *decodeStream(frames: Series<FrameInput>, call?: CallOptions): AsyncGenerator<Uint8Array> {
    for await (const { stripe } of this.checked(frames, call)) {
      refuseSymbols(stripe);
      yield (await this.decode(stripe, undefined, call)).data;
    }
  }

  /** The repair of each frame in turn, with the checks of `decodeStream`. */
  async *repairStream(
    frames: Series<FrameInput & RepairInput>,
    call?: CallOptions,
  ): AsyncGenerator<RepairResult> {
    for await (const frame of this.checked(frames, call)) yield await this.repair(frame.stripe, frame, call);
  }

  /** Overwrites shards k to n - 1 with the parity of shards 0 to k - 1. All n must be of one size. */
  encodeInto(shards: readonly Uint8Array[]): void {
    this.checkBuffers(shards);
    this.programs.encoder().run(shards);
  }

  /** `encodeInto`, which also returns the CRC-32C of all n shards from the same pass over memory. */
  async encodeIntoWithChecksums(shards: readonly Uint8Array[]): Promise<number[]> {
    this.checkBuffers(shards);
    return this.programs.encoder().runWithChecksums(shards);
  }

  /**
   * Overwrites the shards in `want` with their true contents, reading none in `lost`. Entries that are neither
   * wanted nor read may be undefined, and of a shard in the plan's `partReads` only those parts need be filled.
   * It has no manifest, so it trusts the shards that it reads.
   */
  repairInto(shards: Buffers, lost: readonly number[], want: readonly number[] = lost): PlanSummary {
    const { program, plan } = this.repairer(lost, want);
    this.checkBuffers(shards, plan.read);
    program.run(shards);
    return plan;
  }

  /** `encodeInto` on these buffers, as a function that skips the checks of each call. It pays for small shards. */
  bindEncode(shards: readonly Uint8Array[]): () => void {
    this.checkCount(shards);
    return this.guarded(this.programs.encoder().bind(shards), shards);
  }

  /** The same for `repairInto`. */
  bindRepair(shards: Buffers, lost: readonly number[], want: readonly number[] = lost): () => void {
    const { program, plan } = this.repairer(lost, want);
    this.checkCount(shards);
    return this.guarded(program.bind(shards), shards, plan.read);
  }

  /** The shards that `repairInto` or `repair` would read. */
  planRepair(lost: readonly number[], want: readonly number[] = lost): PlanSummary {
    return this.repairer(lost, want).plan;
  }

  private checked<F extends FrameInput>(
    frames: Series<F>,
    call?: CallOptions,
  ): AsyncGenerator<F & { stripe: StripeInput }> {
    return checkFrames(asSeries(frames, 'frames'), async (stripe: StripeInput) => ({
      ...(await this.repair(wholeShardsOf(stripe, this.code.parts), {}, call)),
      code: this.code.name,
    }));
  }

  private options(call: CallOptions = {}): CallOptions {
    if (asFields(call, 'options').budget) return call;
    const { signal } = call;
    if (signal !== undefined && typeof signal?.throwIfAborted !== 'function') {
      throw wrongType('signal', 'an AbortSignal', signal);
    }
    signal?.throwIfAborted();
    return { signal, reserve: call.reserve?.bind(call), budget: new Budget(this.limits) };
  }

  private own(stripe: StripeInput): StripeInput {
    const code = asFields(stripe, 'stripe').code ?? '';
    if (typeof code !== 'string') throw wrongType('stripe.code', 'a string', code);
    const { name } = this.code;
    if (!code || code === name || parseName(code).canonical === name) return stripe;
    throw invalid('WRONG_CODE', `the stripe was encoded with ${parseName(code).canonical}, not ${name}`);
  }

  private repairer(lost: readonly number[], want: readonly number[]): Repairer {
    const { latest } = this;
    if (latest && isSame(latest.lost, lost) && isSame(latest.want, want)) return latest.repairer;
    const lists = { lost: [...asNumbers(lost, 'lost')], want: [...asNumbers(want, 'want')] };
    checkIndices(lists.lost, this.code.n, 'lost');
    checkIndices(lists.want, this.code.n, 'want');
    const repairer = this.programs.repairer(lists.lost, lists.want, new Budget(this.limits));
    this.latest = { ...lists, repairer };
    return repairer;
  }

  private checkCount(shards: Buffers): void {
    const { n } = this.code;
    const { length } = Array.isArray(shards) ? shards : asList(shards, 'shards');
    if (length !== n) {
      throw invalid('WRONG_COUNT', `shards must hold n=${n} entries, not ${length}`, { value: length, n });
    }
  }

  /** @param inputs By default, the data shards. */
  private checkBuffers(shards: Buffers, inputs?: readonly number[]): void {
    this.checkCount(shards);
    if (!this.isPacked) return;
    for (const index of inputs ?? range(this.code.k)) {
      if (ArrayBuffer.isView(shards[index])) checkStoredSymbols(this.code, shards[index], `shards[${index}]`);
    }
  }

  /** In a packed field the contents can be wrong too, and they change from call to call. */
  private guarded(run: () => void, shards: Buffers, inputs?: readonly number[]): () => void {
    if (!this.isPacked) return run;
    const bound = [...shards];
    return () => {
      this.checkBuffers(bound, inputs);
      run();
    };
  }
}

function checkCodec(to: Codec): Codec {
  if (to instanceof Codec) return to;
  throw wrongType('to', 'a codec from createCodec', to);
}

/**
 * Builds the named code.
 * @param limits They apply to the construction, and then afresh to the planning of each call.
 *
 * @example
 * const codec = createCodec('lrc:n=15,k=8,r=4');
 * const stripe = await codec.encode(Buffer.from('hello'));
 */
export function createCodec(name: string, limits: Partial<WorkLimits> = {}): Codec {
  if (typeof name !== 'string') throw wrongType('the code name', 'a string', name);
  for (const [key, value] of Object.entries(asFields(limits, 'limits'))) {
    if (value !== undefined && !(typeof value === 'number' && value >= 0)) {
      throw wrongType(`limits.${key}`, 'a number', value);
    }
  }
  return new Codec(constructCode(name, new Budget(limits)), sharedPlans, limits);
}
