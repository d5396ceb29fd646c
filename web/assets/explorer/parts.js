// @ts-check
/** The parts of shards: drawn as a strip for each shard, with those that a repair reads filled in. */
/** @import { PlanRepairResponse } from '../../messages' */
import { html, svg } from '../common/dom.js';
import { counted, listed } from './text.js';

/** With more, the lines between parts would hide the parts. */
const MAX_DIVIDED = 16;

/**
 * Neighbouring parts are one range of bytes.
 * @param {number[]} parts Ascending.
 */
function countRanges(parts) {
  return parts.filter((part, i) => parts[i - 1] !== part - 1).length;
}

/**
 * @param {number} parts How many a shard has.
 * @param {number[]} [read]
 */
export function strip(parts, read = []) {
  const filled = read.map((part) => `M${part} 0h1v1h-1z`);
  const lines = Array.from({ length: parts > MAX_DIVIDED ? 0 : parts - 1 }, (_, i) => `M${i + 1} 0v1`);
  return svg(
    'svg',
    { class: 'strip', viewBox: `0 0 ${parts} 1`, preserveAspectRatio: 'none', 'aria-hidden': 'true' },
    svg('path', { class: 'filled', d: filled.join('') }),
    svg('path', { class: 'lines', d: lines.join('') }),
  );
}

/**
 * Gives a shard's button its strip, if the code has parts.
 * @param {HTMLElement} button
 * @param {number} parts
 * @param {number[]} [read]
 */
export function markParts(button, parts, read = []) {
  if (parts === 1) return;
  button.querySelector('.strip')?.remove();
  button.append(strip(parts, read));
  button.classList.toggle('partly', read.length > 0 && read.length < parts);
}

/**
 * By shard, the parts that a plan reads.
 * @param {Partial<PlanRepairResponse>} plan
 */
export function partsRead({ partReads = [] }) {
  return new Map(partReads.map(({ index, parts }) => [index, parts]));
}

/** @param {number[]} read */
export function namedParts(read) {
  return `${read.length === 1 ? 'part' : 'parts'} ${listed(read, 6)}`;
}

/**
 * Such as "16 parts of 13 shards, in 13 ranges". Undefined if the plan reads only whole shards.
 * @param {PlanRepairResponse} plan
 */
export function partialReading({ read, partReads, cost }) {
  if (cost === read.length) return undefined;
  const total = (/** @type {(parts: number[]) => number} */ of) =>
    partReads.reduce((sum, { parts }) => sum + of(parts), 0);
  const parts = total(({ length }) => length);
  return `${counted(parts, 'part')} of ${counted(read.length, 'shard')}, in ${counted(total(countRanges), 'range')}`;
}

/**
 * A wide strip for each shard that is read.
 * @param {number} parts
 * @param {Map<number, number[]>} reads
 */
export function partReadsView(parts, reads) {
  return [...reads].map(([shard, read]) =>
    html(
      'li',
      {},
      html('span', {}, `Shard ${shard}`),
      strip(parts, read),
      html('span', {}, read.length === parts ? 'whole' : namedParts(read)),
    ),
  );
}

/**
 * What to call a coordinate: its shard, and then its part if the code has several.
 * @param {number} parts
 * @param {(shard: number) => number} [numberOf]
 */
export function coordinateNames(parts, numberOf = (shard) => shard) {
  return (/** @type {number} */ at) =>
    parts === 1 ? `${numberOf(at)}` : `${numberOf(Math.floor(at / parts))},${at % parts}`;
}
