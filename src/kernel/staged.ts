/**
 * The common part of the WebAssembly and JavaScript kernels. Both work on one block of every buffer at a time,
 * copied to a stage: WebAssembly can reach no other memory, and JavaScript gets aligned symbols in one array.
 */
import { setImmediate } from 'node:timers/promises';
import { range } from '../algebra/integers';
import type { Overlap, Routine } from './kernel';
import type { SlotSteps } from './slots';

/** Blocks on the stage are padded to a multiple of this. */
export const GRANULE = 64;

/** The stage should fit in any second-level cache, unless that leaves blocks too short to be worth copying. */
const WORKING_SET = 256 * 1024;
const SHORT_BLOCK = 256;
/** The event loop waits for a whole block, so that has at most this many bytes, summed over the terms. */
const BLOCK_WORK = 2 ** 24;
const SLICE_MILLISECONDS = 2;

function findOverlap(buffers: readonly Uint8Array[], inputCount: number): Overlap | undefined {
  const slotsByMemory = new Map<ArrayBufferLike, number[]>();
  for (let slot = buffers.length - 1; slot >= 0; slot--) {
    const memory = buffers[slot].buffer;
    const slots = slotsByMemory.get(memory);
    if (slots) slots.push(slot);
    else if (slot >= inputCount) slotsByMemory.set(memory, [slot]);
  }
  const { length } = buffers[0];
  for (const slots of slotsByMemory.values()) {
    slots.sort((a, b) => buffers[a].byteOffset - buffers[b].byteOffset);
    // Lengths are equal, so a buffer that overlaps any other overlaps a neighbour.
    for (let i = 1; i < slots.length; i++) {
      const distance = buffers[slots[i]].byteOffset - buffers[slots[i - 1]].byteOffset;
      if (distance < length && Math.max(slots[i - 1], slots[i]) >= inputCount) {
        return [slots[i - 1], slots[i]];
      }
    }
  }
  return undefined;
}

export abstract class StagedRoutine implements Routine {
  abstract readonly byteSize: number;
  abstract readonly inlineWork: number;
  private readonly inputCount: number;
  private readonly scratchCount: number;
  private readonly parts: number;
  /** The slots of the inputs that some step reads. */
  private readonly read: Uint16Array;
  private readonly block: number;

  /** @param leastBlock The shortest block that the kernel handles well, a divisor of the granule. */
  constructor({ parts, inputCount, scratchCount, slotCount, sources }: SlotSteps, leastBlock: number) {
    this.inputCount = inputCount;
    this.scratchCount = scratchCount;
    this.parts = parts;
    const isRead = new Uint8Array(slotCount);
    for (const source of sources) isRead[source] = 1;
    this.read = Uint16Array.from(range(inputCount * parts).filter((slot) => isRead[slot]));
    const most = Math.min(Math.max(WORKING_SET / slotCount, SHORT_BLOCK), BLOCK_WORK / sources.length);
    this.block = Math.max(1, Math.floor(most / leastBlock)) * leastBlock;
  }

  /** At least `size` bytes. Routines share the stage, so it holds nothing from one block to the next. */
  protected abstract stage(size: number): Uint8Array;

  /** Computes `length` bytes of each target. Slot i is at `i * stride` on the stage. */
  protected abstract compute(stride: number, length: number): void;

  run(buffers: Uint8Array[]): Overlap | undefined {
    const overlap = findOverlap(buffers, this.inputCount);
    if (!overlap) this.runBlocks(buffers);
    return overlap;
  }

  bind(buffers: Uint8Array[]): Overlap | (() => void) {
    return findOverlap(buffers, this.inputCount) ?? (() => this.runBlocks(buffers));
  }

  async runAsync(buffers: Uint8Array[]): Promise<Overlap | undefined> {
    const overlap = findOverlap(buffers, this.inputCount);
    if (overlap) return overlap;
    const length = buffers[0].length / this.parts;
    for (let from = 0; from < length;) {
      await setImmediate();
      const pause = performance.now() + SLICE_MILLISECONDS;
      do {
        this.runBlock(buffers, from, length);
        from += this.block;
      } while (from < length && performance.now() < pause);
    }
    return undefined;
  }

  private runBlocks(buffers: readonly Uint8Array[]): void {
    const length = buffers[0].length / this.parts;
    for (let from = 0; from < length; from += this.block) this.runBlock(buffers, from, length);
  }

  /** @param end The length of a part. */
  private runBlock(buffers: readonly Uint8Array[], from: number, end: number): void {
    const length = Math.min(this.block, end - from);
    // An odd number of cache lines apart, the slots do not compete for the same cache sets.
    const stride = (Math.ceil(length / GRANULE) | 1) * GRANULE;
    const { parts } = this;
    const stage = this.stage((buffers.length * parts + this.scratchCount) * stride);
    for (const slot of this.read) {
      const input = buffers[Math.floor(slot / parts)];
      const start = input.byteOffset + (slot % parts) * end + from;
      stage.set(length === input.length ? input : new Uint8Array(input.buffer, start, length), slot * stride);
    }
    this.compute(stride, length);
    for (let i = this.inputCount * parts; i < buffers.length * parts; i++) {
      const start = (i + this.scratchCount) * stride;
      buffers[Math.floor(i / parts)].set(stage.subarray(start, start + length), (i % parts) * end + from);
    }
  }
}
