/** Runs a plan's steps over the caller's buffers. */
import { setImmediate } from 'node:timers/promises';
import { isUint8Array } from 'node:util/types';
import { type Field, getField } from '../algebra/field';
import type { Step } from '../code/plan';
import { invalid, type LrcdError } from '../errors';
import { crc32cWith } from './checksum';
import { javascriptKernel } from './javascript';
import type { Kernel, Overlap, Routine } from './kernel';
import { currentKernel } from './select';
import { assignSlots } from './slots';
import { symbolFormat } from './symbols';

/** By shard number. Only those that the steps name are touched, and they must have equal lengths. */
export type Shards = readonly (Uint8Array | undefined)[];

export interface Program {
  /** The memory that it keeps, for caches. */
  readonly byteSize: number;
  /** Overwrites the targets. If it throws, nothing has been written. */
  run(shards: Shards): void;
  /** Does large work off the event loop. Until it settles, the buffers must not be transferred or resized. */
  runAsync(shards: Shards): Promise<void>;
  /** Like `runAsync`, and gives the CRC-32C of each shard in `shards`, by shard number, from the same pass over memory. */
  runWithChecksums(shards: Shards): Promise<number[]>;
  /** Checks the buffers once, and returns a call that is like `run` on them but costs less. */
  bind(shards: Shards): () => void;
}

/** The objects around a program's arrays, at their largest. */
const OVERHEAD_BYTES = 1200;
/** A term costs about this many bytes' worth of work however short the shards are. */
const LEAST_TERM_WORK = 64;
/** The checksum of a buffer costs about this many terms. */
const CHECKSUM_TERMS = 4;
/** Bytes to checksum on the event loop before other work gets a turn. */
const BYTES_PER_TURN = 8 << 20;

export function indivisible(field: string, size: number, parts: number, width: number): LrcdError {
  return invalid(
    'INDIVISIBLE_SHARD_SIZE',
    `${field} has ${size} bytes, but is cut into ${parts} equal parts, and so needs a multiple of ${parts * width}`,
    { field, size, multiple: parts * width },
  );
}

class CompiledProgram implements Program {
  constructor(
    private readonly kernel: Kernel,
    private readonly routine: Routine,
    private readonly shardInSlot: Uint16Array,
    private readonly parts: number,
    private readonly width: number,
    private readonly terms: number,
    /** Whether the routine can take checksums as it goes. */
    private readonly canFuse: boolean,
  ) {}

  get byteSize(): number {
    return OVERHEAD_BYTES + this.shardInSlot.byteLength + this.routine.byteSize;
  }

  run(shards: Shards): void {
    const buffers = this.gather(shards);
    if (buffers[0]?.length) this.refuse(this.routine.run(buffers));
  }

  async runAsync(shards: Shards): Promise<void> {
    const buffers = this.gather(shards);
    if (buffers[0]?.length) this.refuse(await this.start(buffers));
  }

  async runWithChecksums(shards: Shards): Promise<number[]> {
    const { kernel, shardInSlot } = this;
    const buffers = this.gather(shards);
    const given = shards.slice();
    const checksums = new Array<number>(given.length).fill(0);
    if (buffers[0]?.length) {
      const fused = this.canFuse ? new Uint32Array(buffers.length) : undefined;
      this.refuse(await this.start(buffers, fused));
      for (let slot = 0; fused && slot < fused.length; slot++) {
        checksums[shardInSlot[slot]] = fused[slot];
        given[shardInSlot[slot]] = undefined;
      }
    }
    for (let index = 0, bytes = 0; index < given.length; index++) {
      const shard = given[index];
      if (!shard) continue;
      checksums[index] = crc32cWith(kernel, shard);
      if ((bytes += shard.length) < BYTES_PER_TURN) continue;
      bytes = 0;
      await setImmediate();
    }
    return checksums;
  }

  bind(shards: Shards): () => void {
    const buffers = this.gather(shards);
    const length = buffers[0]?.length;
    if (!length) return () => {};
    const run = this.routine.bind(buffers);
    if (typeof run !== 'function') throw this.overlapError(run);
    return () => {
      // Memory that has been transferred or has shrunk shows in the length, and must not be written to.
      for (let slot = 0; slot < buffers.length; slot++) {
        if (buffers[slot].length !== length) throw this.resizedError(slot);
      }
      run();
    };
  }

  private start(
    buffers: Uint8Array[],
    checksums?: Uint32Array,
  ): Overlap | undefined | Promise<Overlap | undefined> {
    const { routine } = this;
    const terms = this.terms + CHECKSUM_TERMS * (checksums?.length ?? 0);
    const inline = terms * Math.max(buffers[0].length / this.parts, LEAST_TERM_WORK) <= routine.inlineWork;
    return inline ? routine.run(buffers, checksums) : routine.runAsync(buffers, checksums);
  }

  private gather(shards: Shards): Uint8Array[] {
    const { shardInSlot } = this;
    const buffers: Uint8Array[] = [];
    let length = 0;
    for (let slot = 0; slot < shardInSlot.length; slot++) {
      const index = shardInSlot[slot];
      const shard = shards[index];
      if (!isUint8Array(shard)) {
        const found = shard === undefined || shard === null ? 'missing' : 'of another type';
        throw invalid('MISSING_BUFFER', `shard ${index} must be a Uint8Array, but is ${found}`, { index });
      }
      if (slot === 0) length = shard.length;
      if (shard.length !== length) {
        throw invalid(
          'UNEQUAL_SHARD_SIZES',
          `shards must be of one size, but shard ${index} has ${shard.length} bytes ` +
            `and shard ${shardInSlot[0]} has ${length}`,
          { index, size: shard.length, expected: length },
        );
      }
      buffers.push(shard);
    }
    if (length % this.width !== 0) {
      throw invalid('ODD_SHARD_SIZE', `shards of 2-byte symbols must have an even size, not ${length}`, {
        size: length,
      });
    }
    if (length % (this.parts * this.width) !== 0) {
      throw indivisible('each shard', length, this.parts, this.width);
    }
    return buffers;
  }

  private refuse(overlap: Overlap | undefined): void {
    if (overlap) throw this.overlapError(overlap);
  }

  private resizedError(slot: number): LrcdError {
    const index = this.shardInSlot[slot];
    return invalid('RESIZED_BUFFER', `shard ${index} has been transferred or resized since it was bound`, {
      index,
    });
  }

  private overlapError(overlap: Overlap): LrcdError {
    const shards = overlap.map((slot) => this.shardInSlot[slot]).sort((a, b) => a - b);
    return invalid(
      'OVERLAPPING_BUFFERS',
      `a shard that is written must have memory of its own, but shards ${shards.join(' and ')} overlap`,
      { shards },
    );
  }
}

/**
 * Takes time and memory linear in the number of terms. Each target is written by one step, before any use.
 * @param parts Above 1, the steps name coordinates, and each shard is cut into this many.
 */
export function compileProgram(
  field: Field,
  steps: readonly Step[],
  kernel: Kernel = currentKernel(),
  parts = 1,
): Program {
  const { width, bits, packed } = symbolFormat(field.q);
  const stored = packed || field.q === 2 ** bits ? field : getField(2 ** bits);
  const { shards, ...slotSteps } = assignSlots(steps, field, stored, parts);
  const runner = kernel.covers(stored) ? kernel : javascriptKernel;
  const terms = slotSteps.sources.length + steps.length;
  return new CompiledProgram(
    kernel,
    runner.compile(stored, slotSteps),
    shards,
    parts,
    width,
    terms,
    Boolean(runner.crc32c) && parts === 1,
  );
}
