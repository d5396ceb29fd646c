// @ts-check
/** Repair cost against overhead: a code, other codes that survive as many losses, and Reed-Solomon. */
import { html, svg, table } from '../common/dom.js';
import { breakable, counted, decimal, times } from './text.js';

/** @typedef {{ name: string, overhead: number, reads: number }} Point */

const WIDTH = 440;
const HEIGHT = 270;
const MARGIN = { left: 46, right: 14, top: 14, bottom: 40 };

/**
 * An axis with round ticks that covers the range.
 * @param {number} low
 * @param {number} high
 * @param {number} from Where it starts in the picture.
 * @param {number} to Where it ends.
 */
function axis(low, high, from, to) {
  const rough = (high - low) / 6;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10);
  const first = Math.floor(low / step + 1e-9);
  const ticks = Array.from({ length: Math.ceil(high / step) - first + 1 }, (_, i) => (first + i) * step);
  const max = ticks[ticks.length - 1];
  const place = (/** @type {number} */ value) => from + ((to - from) * (value - ticks[0])) / (max - ticks[0]);
  return { ticks, max, place };
}

/**
 * @param {'own' | 'other' | 'baseline'} kind Each has its own shape.
 * @param {number} x
 * @param {number} y
 * @param {string} [title]
 */
function marker(kind, x, y, title) {
  const shapes = {
    own: 'm0-8l8 8l-8 8l-8-8z',
    other: 'm-4.5 0a4.5 4.5 0 1 0 9 0a4.5 4.5 0 1 0-9 0',
    baseline: 'm-4.5-4.5h9v9h-9z',
  };
  return svg('path', { class: kind, d: `M${x} ${y}${shapes[kind]}` }, title && svg('title', {}, title));
}

/**
 * @param {SVGElement} symbol
 * @param {string} text
 */
function key(symbol, text) {
  return html('li', {}, svg('svg', { viewBox: '-9 -9 18 18', 'aria-hidden': 'true' }, symbol), text);
}

/**
 * @param {object} data
 * @param {Point} data.own
 * @param {Point[]} data.others
 * @param {number} data.k
 * @param {number} data.losses
 * @param {(name: string) => void} choose
 */
export function plotView({ own, others, k, losses }, choose) {
  /** Reed-Solomon with this many data shards reads them all, and needs one parity for each loss. */
  const overheadAt = (/** @type {number} */ reads) => 1 + losses / reads;
  const baseline = { name: `Reed-Solomon ${k}+${losses}`, overhead: overheadAt(k), reads: k };
  const widest = Math.max(1.05, ...[own, baseline, ...others].map(({ overhead }) => overhead));
  const x = axis(1, widest + 0.15 * (widest - 1), MARGIN.left, WIDTH - MARGIN.right);
  const y = axis(0, Math.max(4, 1.15 * k), HEIGHT - MARGIN.bottom, MARGIN.top);

  const fewest = Math.max(1, losses / (x.max - 1));
  const curve = Array.from({ length: 61 }, (_, i) => fewest * (y.max / fewest) ** (i / 60))
    .map((reads) => `${x.place(overheadAt(reads))},${y.place(reads)}`)
    .join(' ');
  /**
   * @param {Parameters<typeof marker>[0]} kind
   * @param {Point} point
   */
  const place = (kind, { name, overhead, reads }) =>
    marker(kind, x.place(overhead), y.place(reads), `${name}: ${times(overhead)}, ${counted(reads, 'read')}`);

  const summary =
    `This code has overhead ${decimal(own.overhead, 3)} and reads ${decimal(own.reads)} shard sizes to repair one. ` +
    `${baseline.name} has overhead ${decimal(baseline.overhead, 3)} and reads ${k}.`;
  const floor = HEIGHT - MARGIN.bottom;
  const picture = svg(
    'svg',
    { class: 'plot', viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: 'img', 'aria-label': summary },
    y.ticks.flatMap((tick) => [
      svg('path', { class: 'grid', d: `M${MARGIN.left} ${y.place(tick)}H${WIDTH - MARGIN.right}` }),
      svg('text', { x: MARGIN.left - 7, y: y.place(tick) + 4, 'text-anchor': 'end' }, decimal(tick)),
    ]),
    x.ticks.map((tick) => svg('text', { x: x.place(tick), y: floor + 16 }, `${decimal(tick)}×`)),
    svg('text', { x: (WIDTH + MARGIN.left) / 2, y: HEIGHT - 4 }, 'Overhead, n/k'),
    svg(
      'text',
      { transform: `translate(11 ${(floor + MARGIN.top) / 2}) rotate(-90)` },
      'Reads to repair one shard',
    ),
    svg('polyline', { class: 'curve', points: curve }),
    place('baseline', baseline),
    others.map((point) => place('other', point)),
    place('own', own),
  );
  const legend = html(
    'ul',
    { class: 'legend' },
    key(marker('own', 0, 0), 'This code'),
    key(marker('baseline', 0, 0), baseline.name),
    key(svg('path', { class: 'curve', d: 'M-9 0H9' }), 'Reed-Solomon at other k'),
    others.length > 0 && key(marker('other', 0, 0), `Recommended at k = ${k}`),
  );
  const rows = [own, baseline, ...others].map((point) => [
    others.includes(point)
      ? html('button', { class: 'link', click: () => choose(point.name) }, breakable(point.name))
      : point === own
        ? 'This code'
        : point.name,
    times(point.overhead),
    decimal(point.reads),
  ]);
  return [
    html('p', {}, `All of these survive any ${counted(losses, 'loss', 'losses')}. Lower left is better.`),
    picture,
    legend,
    html(
      'details',
      {},
      html('summary', {}, 'The points as a table'),
      table(['Code', 'Overhead', 'Average reads'], rows, 'numbers'),
    ),
  ];
}
