/**
 * Lowers steps over a field of characteristic 2, or a prime field, to passes, which the C and WebAssembly kernels run.
 *
 * A pass reads each of its sources once and keeps its results in registers. It has rows, which multiply every
 * source by a coefficient, and sums, which XOR runs of sources. In 16-bit words it is:
 *
 *     rows, sources, sums   how many of each
 *     summedRows            a bit for each row that the last sum also takes in
 *     accumulate            1 if the rows add to their targets instead of replacing them
 *     the slot of each source: first those in no sum, then the run of each sum in turn
 *     the target slot of each row, then of each sum
 *     the length of each sum's run
 *     the coefficients, source by source
 */
import type { Field } from '../algebra/field';
import { largest } from '../algebra/integers';
import { type Group, groupSteps } from './groups';
import type { SlotSteps } from './slots';

/** The rows that every kernel takes in one pass, over any field. */
export const ROWS = 4;

// These have twins in native/kernel.h.
const MAX_ROWS = 6;
export const MAX_SOURCES = 32;
const MAX_SUMS = 8;
const MAX_WIDE_SLOTS = 256;

/**
 * The sources in a pass of a wide program, one that is too wide for a single pass but has long shards. Memory delivers
 * a few streams faster than many. A program with more slots has short shards, and gains more from fewer passes.
 */
const WIDE_SOURCES = 12;

/** The rows that the addon takes in one pass. Only bytes in characteristic 2 leave it registers for more. */
export const nativeRows = ({ p, q }: Field): number => (p === 2 && q <= 256 ? MAX_ROWS : ROWS);

interface Sum {
  readonly target: number;
  readonly run: readonly number[];
  readonly summedRows: number;
}

/** Cuts a list into the fewest parts of at most `most` values, as even as they can be. */
function evenParts(values: readonly number[], most: number): number[][] {
  const count = Math.ceil(values.length / most);
  const cut = (part: number): number => Math.ceil((part * values.length) / count);
  const parts = [];
  for (let part = 0; part < count; part++) parts.push(values.slice(cut(part), cut(part + 1)));
  return parts;
}

class PassWriter {
  private words = new Uint16Array(32);
  private length = 0;
  /** Where each slot is among the columns of the group in hand. */
  private readonly columnOf: Int32Array;

  constructor(
    private readonly field: Field,
    private readonly steps: SlotSteps,
    private readonly mostRows: number,
  ) {
    this.columnOf = new Int32Array(steps.slotCount);
  }

  get code(): Uint16Array {
    return this.words.slice(0, this.length);
  }

  writeGroup(group: Group): void {
    const bands = evenParts(group.rows, this.mostRows);
    const canFuse = this.field.p === 2 && bands.length > 0 && group.columns.length <= MAX_SOURCES;
    const fused = canFuse ? this.fusableSums(group, bands[bands.length - 1]) : [];
    const left = new Set(
      group.sums.filter((step) => !fused.some((sum) => sum.target === this.targetOf(step))),
    );
    if (bands.length > 0) this.writeRows(group, bands, fused, left);
    for (const step of left) this.writeSum(step);
  }

  private write(values: ArrayLike<number>): void {
    if (this.length + values.length > this.words.length) {
      const grown = new Uint16Array(2 * (this.length + values.length));
      grown.set(this.words);
      this.words = grown;
    }
    this.words.set(values, this.length);
    this.length += values.length;
  }

  private targetOf(step: number): number {
    return this.steps.targets[step];
  }

  private sourcesOf(step: number): number[] {
    const { starts, sources } = this.steps;
    const slots = [];
    for (let term = starts[step]; term < starts[step + 1]; term++) slots.push(sources[term]);
    return slots;
  }

  /** Sums over columns that no other sum has taken. One of them may also read the rows of `band`. */
  private fusableSums(group: Group, band: readonly number[]): Sum[] {
    const free = new Set(group.columns);
    const rowTargets = band.map((step) => this.targetOf(step));
    const fused: Sum[] = [];
    for (const step of group.sums) {
      const sources = this.sourcesOf(step);
      const run = sources.filter((slot) => !rowTargets.includes(slot));
      let summedRows = 0;
      for (const slot of sources) if (rowTargets.includes(slot)) summedRows ^= 1 << rowTargets.indexOf(slot);
      if (summedRows !== 0 && fused.some((sum) => sum.summedRows !== 0)) continue;
      if (!run.every((slot) => free.has(slot)) || new Set(run).size < run.length) continue;
      for (const slot of run) free.delete(slot);
      if (fused.push({ target: this.targetOf(step), run, summedRows }) === MAX_SUMS) break;
    }
    return fused.sort((a, b) => a.summedRows - b.summedRows);
  }

  /** Takes a few columns at a time through all the bands, so that they stay in the cache, and then through the
   * sums that they complete, which it removes from `left`. */
  private writeRows(
    group: Group,
    bands: readonly number[][],
    fused: readonly Sum[],
    left: Set<number>,
  ): void {
    const { field, columnOf } = this;
    const { starts, sources, coefficients } = this.steps;
    const summed = fused.flatMap((sum) => sum.run);
    const columns = group.columns.filter((slot) => !summed.includes(slot)).concat(summed);
    columns.forEach((slot, column) => (columnOf[slot] = column));

    const matrices = bands.map((band) => {
      const matrix = new Uint16Array(columns.length * band.length);
      band.forEach((step, row) => {
        for (let term = starts[step]; term < starts[step + 1]; term++) {
          const place = columnOf[sources[term]] * band.length + row;
          matrix[place] = field.add(matrix[place], coefficients[term]);
        }
      });
      return matrix;
    });

    const sumsEndingAt = new Map<number, number[]>();
    for (const step of left) {
      const places = this.sourcesOf(step).map((slot) =>
        columns[columnOf[slot]] === slot ? columnOf[slot] : Infinity,
      );
      const last = columns[largest(places)];
      if (last !== undefined && !sumsEndingAt.get(last)?.push(step)) sumsEndingAt.set(last, [step]);
    }

    const isWide = columns.length > MAX_SOURCES && this.steps.slotCount <= MAX_WIDE_SLOTS;
    evenParts(columns, isWide ? WIDE_SOURCES : MAX_SOURCES).forEach((part, partIndex) => {
      bands.forEach((band, bandIndex) => {
        const sums = bandIndex === bands.length - 1 ? fused : [];
        const accumulate = partIndex > 0 ? 1 : 0;
        const header = [
          band.length,
          part.length,
          sums.length,
          sums.at(-1)?.summedRows ?? 0,
          accumulate,
          ...part,
        ];
        for (const step of band) header.push(this.targetOf(step));
        for (const sum of sums) header.push(sum.target);
        for (const sum of sums) header.push(sum.run.length);
        this.write(header);
        const first = columnOf[part[0]] * band.length;
        this.write(matrices[bandIndex].subarray(first, first + part.length * band.length));
      });
      for (const step of part.flatMap((slot) => sumsEndingAt.get(slot) ?? [])) {
        this.writeSum(step);
        left.delete(step);
      }
    });
  }

  /** A sum too long for one pass carries on in the next, with its own target as a source. */
  private writeSum(step: number): void {
    const target = this.targetOf(step);
    const [first = [], ...rest] = evenParts(this.sourcesOf(step), MAX_SOURCES - 1);
    for (const run of [first, ...rest.map((part) => [target, ...part])]) {
      this.write([0, run.length, 1, 0, 0, ...run, target, run.length]);
    }
  }
}

export function lowerToPasses(field: Field, steps: SlotSteps, mostRows = ROWS): Uint16Array {
  const writer = new PassWriter(field, steps, mostRows);
  for (const group of groupSteps(steps, field.p === 2)) writer.writeGroup(group);
  return writer.code;
}
