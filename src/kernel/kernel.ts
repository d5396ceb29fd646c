/** What every implementation of the kernel offers. */
import type { Field } from '../algebra/field';
import type { SlotSteps } from './slots';

/** The places, among the buffers, of two that share memory, at least one of them a target. */
export type Overlap = readonly [number, number];

/**
 * Compiled steps. `buffers` has the inputs and then the outputs, all of one valid and nonzero length.
 * Every call answers an overlap, if there is one, without writing anything.
 */
export interface Routine {
  readonly byteSize: number;
  /** Up to how many bytes, summed over the terms, are not worth leaving the event loop for. */
  readonly inlineWork: number;
  /** @param checksums To be filled with the CRC-32C of each buffer. Only a kernel that has `crc32c` is given them. */
  run(buffers: Uint8Array[], checksums?: Uint32Array): Overlap | undefined;
  runAsync(buffers: Uint8Array[], checksums?: Uint32Array): Promise<Overlap | undefined>;
  /** A call that does what `run` would. It may be made only while every buffer has the length that it has now. */
  bind(buffers: Uint8Array[]): Overlap | (() => void);
}

/**
 * The bulk of the work in packing.ts. Each call stops short of the end of its buffers, or of a value that is out of
 * range, and returns how many symbols it has done: a multiple of 8, which carry whole bytes.
 */
export interface Packer {
  pack(width: number, bits: number, slice: Uint8Array, shard: Uint8Array): number;
  unpack(width: number, bits: number, shard: Uint8Array, slice: Uint8Array): number;
  countBelow(width: number, limit: number, shard: Uint8Array): number;
}

export interface Kernel {
  readonly name: string;
  readonly native: boolean;
  /** Other fields are left to the JavaScript kernel. */
  covers(field: Field): boolean;
  compile(field: Field, steps: SlotSteps): Routine;
  /** Present where it is faster than the library's. */
  readonly crc32c?: (bytes: Uint8Array) => number;
  /** Likewise. It leaves short messages to the library. */
  readonly xxh3?: (bytes: Uint8Array) => bigint | undefined;
  readonly packer?: Packer;
}
