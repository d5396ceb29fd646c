/** Renumbers a plan's shards densely, so that a kernel sees only the buffers it uses. */
import type { Field } from '../algebra/field';
import type { Step } from '../code/plan';

/** Slots are numbered in 16 bits. */
const MAX_SLOTS = 1 << 16;

/** Steps over slots. The parts of the inputs have the first, intermediate results the next, and the outputs' parts the last. */
export interface SlotSteps {
  /** The equal parts of each buffer. */
  readonly parts: number;
  /** The buffers that are read. */
  readonly inputCount: number;
  /** The intermediate results, for which the kernel finds the memory. */
  readonly scratchCount: number;
  readonly slotCount: number;
  /** The slot that each step writes. */
  readonly targets: Uint16Array;
  /** Step i has the terms from `starts[i]` up to `starts[i + 1]`. */
  readonly starts: Uint32Array;
  readonly sources: Uint16Array;
  /** Never zero. */
  readonly coefficients: Uint16Array;
}

/** Also gives the shard in each buffer. Coefficients move from `field` into `stored`, which contains it. */
export function assignSlots(
  steps: readonly Step[],
  field: Field,
  stored: Field,
  parts = 1,
): SlotSteps & { shards: Uint16Array } {
  const writer = new Map(steps.map((step, index) => [step.target, index]));
  if (writer.size < steps.length) throw new RangeError('two steps write the same shard');

  // From 1, in an array that grows as needed: a plan can have millions of terms, and a Map is too slow for each.
  let places = new Int32Array(64);
  const placeOf = (shard: number): number => (shard < places.length ? places[shard] : 0);
  const place = (shard: number, value: number): void => {
    if (shard >= places.length) {
      const grown = new Int32Array(2 * shard);
      grown.set(places);
      places = grown;
    }
    places[shard] = value;
  };
  const shards: number[] = [];
  const buffers = new Map<number, number>();
  const placeInBuffer = (at: number, skipped: number): void => {
    const shard = Math.floor(at / parts);
    if (!buffers.has(shard)) buffers.set(shard, shards.push(shard) - 1);
    place(at, skipped + buffers.get(shard)! * parts + (at % parts) + 1);
  };
  const starts = new Uint32Array(steps.length + 1);
  steps.forEach(({ target, sources, coefficients }, index) => {
    let count = 0;
    for (let i = 0; i < sources.length; i++) {
      if (coefficients[i] === 0) continue;
      if (!(coefficients[i] < field.q)) {
        throw new RangeError(`the step for shard ${target} has ${coefficients[i]}, not in GF(${field.q})`);
      }
      count++;
      if (placeOf(sources[i]) > 0) continue;
      const written = writer.get(sources[i]);
      if (written === undefined) placeInBuffer(sources[i], 0);
      else if (written >= index) throw new RangeError(`shard ${sources[i]} is read before it is written`);
    }
    starts[index + 1] = starts[index] + count;
  });
  const inputCount = shards.length;
  let scratchCount = 0;
  for (const { target, scratch } of steps) if (scratch) place(target, inputCount * parts + ++scratchCount);
  for (const { target, scratch } of steps) if (!scratch) placeInBuffer(target, scratchCount);
  if ((shards.length - inputCount) * parts !== steps.length - scratchCount) {
    throw new RangeError('the steps must write every part of a shard, or none');
  }

  const sources = new Uint16Array(starts[steps.length]);
  const coefficients = new Uint16Array(sources.length);
  const isEmbedded = stored.q !== field.q;
  steps.forEach((step, index) => {
    for (let i = 0, term = starts[index]; i < step.sources.length; i++) {
      const coefficient = step.coefficients[i];
      if (coefficient === 0) continue;
      sources[term] = places[step.sources[i]] - 1;
      coefficients[term++] = isEmbedded ? stored.embed(field, coefficient) : coefficient;
    }
  });
  const slotCount = shards.length * parts + scratchCount;
  if (slotCount > MAX_SLOTS) throw new RangeError(`the steps need ${slotCount} slots`);
  return {
    parts,
    inputCount,
    scratchCount,
    slotCount,
    targets: Uint16Array.from(steps, ({ target }) => places[target] - 1),
    starts,
    sources,
    coefficients,
    shards: Uint16Array.from(shards),
  };
}
