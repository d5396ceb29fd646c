/** Gathers the steps that read the same sources, in time linear in their terms. */
import type { SlotSteps } from './slots';

/** A dense block of steps, and the plain sums that can run with it or right after it. */
export interface Group {
  /** The slots that the rows read. */
  readonly columns: number[];
  /** Steps that multiply. None of them reads a target of this group. */
  readonly rows: number[];
  /** Steps whose coefficients are all 1, in their original order. */
  readonly sums: number[];
  /** Nonzero coefficients in the rows. */
  terms: number;
}

/** A row joins a block only while this share of the block is nonzero. Below it, reading twice is cheaper. */
const LEAST_FILL = 0.75;

/**
 * Running the groups in order gives the same result as running the steps in order.
 * @param hasSums Whether a sum is an XOR. If not, only steps without any term count as sums.
 */
export function groupSteps(
  { slotCount, targets, starts, sources, coefficients }: SlotSteps,
  hasSums: boolean,
): Group[] {
  const groups: Group[] = [];
  const lastUser = new Int32Array(slotCount).fill(-1);
  const lastColumnIn = new Int32Array(slotCount).fill(-1);
  const writer = new Int32Array(slotCount).fill(-1);

  const fits = (index: number, from: number, to: number): boolean => {
    const { columns, rows, terms } = groups[index];
    let width = columns.length;
    for (let term = from; term < to; term++) {
      if (writer[sources[term]] === index) return false;
      if (lastColumnIn[sources[term]] !== index) width++;
    }
    return terms + to - from >= LEAST_FILL * width * (rows.length + 1);
  };

  for (let step = 0; step < targets.length; step++) {
    const from = starts[step];
    const to = starts[step + 1];
    // The last group to use any of the sources is late enough for all of them to have been written.
    let home = -1;
    let isSum = true;
    for (let term = from; term < to; term++) {
      home = Math.max(home, lastUser[sources[term]]);
      isSum &&= hasSums && coefficients[term] === 1;
    }
    if (home < 0 || (!isSum && !fits(home, from, to))) {
      home = groups.push({ columns: [], rows: [], sums: [], terms: 0 }) - 1;
    }
    const group = groups[home];
    (isSum ? group.sums : group.rows).push(step);
    if (!isSum) group.terms += to - from;
    for (let term = from; term < to; term++) {
      lastUser[sources[term]] = home;
      if (isSum || lastColumnIn[sources[term]] === home) continue;
      lastColumnIn[sources[term]] = home;
      group.columns.push(sources[term]);
    }
    lastUser[targets[step]] = writer[targets[step]] = home;
  }
  return groups;
}
