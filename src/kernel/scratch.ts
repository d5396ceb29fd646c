/** Lets intermediate results share memory, so that a program of many stages stays in the cache. */
import type { SlotSteps } from './slots';

/** The words before the slots of a pass, as passes.ts lays it out. */
const HEADER_WORDS = 5;

/** For each pass, its sources and targets: views of `code`. */
function slotsByPass(code: Uint16Array): Uint16Array[] {
  const passes: Uint16Array[] = [];
  for (let at = 0; at < code.length;) {
    const [rows, sources, sums] = [code[at], code[at + 1], code[at + 2]];
    at += HEADER_WORDS;
    passes.push(code.subarray(at, at + sources + rows + sums));
    at += sources + rows + 2 * sums + sources * rows;
  }
  return passes;
}

/** Renumbers the passes in place, giving a slot away after the last pass that names it. Returns how many it needs. */
export function reuseScratch(code: Uint16Array, { parts, inputCount, scratchCount }: SlotSteps): number {
  if (scratchCount === 0) return 0;
  const [first, end] = [inputCount * parts, inputCount * parts + scratchCount];
  const passes = slotsByPass(code);
  const lastPass = new Int32Array(end);
  passes.forEach((slots, pass) => slots.forEach((slot) => slot < end && (lastPass[slot] = pass)));

  const given = new Int32Array(end).fill(-1);
  const free: number[] = [];
  let count = 0;
  passes.forEach((slots, pass) => {
    const own = new Set(slots.filter((slot) => slot >= first && slot < end));
    for (const slot of own) if (given[slot] < 0) given[slot] = free.pop() ?? first + count++;
    for (const slot of own) if (lastPass[slot] === pass) free.push(given[slot]);
  });
  for (const slots of passes) {
    slots.set(
      slots.map((slot) => (slot < first ? slot : slot < end ? given[slot] : slot - scratchCount + count)),
    );
  }
  return count;
}
