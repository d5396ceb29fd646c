// @ts-check
/** What a code guarantees: its headline figures, its levels, its distance against the bounds and its odds. */
/** @import { AnalyzeCodeResponse, CheckBoundResponse, Code, Figure } from '../../messages' */
import { byId, fill, html, table } from '../common/dom.js';
import { typeset } from './equations.js';
import { breakable, counted, decimal, times } from './text.js';

/** @type {Record<string, string>} */
const BOUND_TITLES = { cadambeMazumdar: 'Cadambe-Mazumdar', columnDistance: 'Column distance' };

/** @param {string} name */
const titleOf = (name) => BOUND_TITLES[name] ?? name.charAt(0).toUpperCase() + name.slice(1);

/**
 * @param {string} term
 * @param {string} value
 * @param {string} note
 */
function figure(term, value, note) {
  return html(
    'div',
    {},
    html('dt', {}, term),
    html('dd', {}, html('b', {}, value), ' ', html('span', {}, note)),
  );
}

/**
 * @param {Code} code
 * @param {(name: string) => void} choose
 */
export function showFigures({ n, k, q, parts, overhead, distance, optimal, levels, notes, better }, choose) {
  const { lower = 1, upper = 1 } = distance ?? {};
  const range = lower === upper ? decimal(lower) : `${decimal(lower)} to ${decimal(upper)}`;
  const reads = levels.length > 0 ? Math.min(...levels.map(({ r }) => r)) : k;
  const packing = overhead > n / k + 1e-9 ? `; ${times(overhead)} with bytes packed into its symbols` : '';
  fill(
    byId('figures'),
    figure(
      'Shards',
      decimal(n),
      `${decimal(k)} data, ${decimal(n - k)} parity${parts > 1 ? `; ${decimal(parts)} parts each` : ''}`,
    ),
    figure('Overhead, n/k', times(n / k), `over GF(${q})${packing}`),
    figure(
      'Survives any',
      counted(lower - 1, 'loss', 'losses'),
      `distance ${range}${optimal ? ', optimal' : ''}`,
    ),
    levels.length > 0
      ? figure('Local repair', counted(reads, 'read'), `Reed-Solomon reads ${decimal(k)}`)
      : parts > 1
        ? figure('Repair', '…', `Reed-Solomon reads ${decimal(k)}`)
        : figure('Repair', counted(reads, 'read'), 'no local groups'),
  );
  const describeLevel = levels.map(({ groups, size, r, delta }, i) => {
    const equal = groups.every(({ shards }) => shards.length === size);
    const shape = `${counted(groups.length, 'group')} of ${equal ? '' : 'up to '}${decimal(size)}`;
    const power = `rebuilds any ${decimal(delta - 1)} from ${equal ? '' : 'at most '}${decimal(r)}`;
    return html(
      'li',
      {},
      html('b', {}, `Level ${i + 1}:`),
      ` ${shape}; ${groups.length > 1 ? 'each' : 'it'} ${power}`,
    );
  });
  fill(byId('levels'), describeLevel);
  fill(
    byId('notes'),
    notes.map((note) => html('p', { class: 'note' }, note)),
    better && html('button', { class: 'link', click: () => choose(better) }, 'Show ', breakable(better)),
  );
}

/**
 * Completes the figures of a code whose repairs gain from its parts alone.
 * @param {AnalyzeCodeResponse} analysis
 */
export function showPartialRepair({ k, losses: [{ averageReads, averageContacted }] }) {
  const note = `on average, from ${average(averageContacted)} shards; Reed-Solomon reads ${decimal(k)}`;
  byId('figures').lastElementChild?.replaceWith(figure('Repair', `${average(averageReads)} reads`, note));
}

function showWorkedBounds() {
  byId('algebra-tab').click();
  byId('worked-title').focus();
}

/** @param {CheckBoundResponse} reply */
export function boundsView({ bounds, distance, explanation }) {
  const { lower = 0, upper = 0, proof = '' } = distance ?? {};
  const applying = bounds.filter(({ applies }) => applies).sort((a, b) => a.value - b.value);
  const longest = Math.max(upper, ...applying.map(({ value }) => value));
  /**
   * @param {string} kind
   * @param {number} value
   * @param {string} remark
   */
  const bar = (kind, value, remark) => {
    const track = html('div', { class: `bar ${kind}` }, html('i'), html('span', {}, decimal(value), remark));
    track.style.setProperty('--value', String(value / longest));
    track.style.setProperty('--proven', String(lower / longest));
    return track;
  };
  const rows = [
    ['This code', bar('own', lower, ' proven')],
    ...applying.map(({ name, value }) => [
      titleOf(name),
      bar(value === lower ? 'met' : 'above', value, value === lower ? ' met' : ''),
    ]),
  ];
  return [
    html('p', {}, explanation),
    table(['Bound', 'Largest distance allowed'], rows, 'bars'),
    html('p', { class: 'note' }, proof),
    html('button', { class: 'link', click: showWorkedBounds }, 'See each bound worked out'),
  ];
}

/** @param {CheckBoundResponse} reply */
export function workedBoundsView({ bounds, distance }) {
  const applying = bounds.filter(({ applies }) => applies).sort((a, b) => a.value - b.value);
  const others = bounds.filter(({ applies }) => !applies).map(({ name, why }) => [titleOf(name), why]);
  const entries = applying.flatMap(({ name, formula, why, met }) => [
    html('dt', {}, titleOf(name), met && html('small', {}, ' met')),
    html('dd', {}, typeset(formula ?? ''), html('small', {}, why)),
  ]);
  const own = [
    html('dt', {}, 'This code'),
    html(
      'dd',
      {},
      html(
        'span',
        { class: 'maths' },
        `d ${distance?.lower === distance?.upper ? '=' : '≥'} ${distance?.lower}`,
      ),
      html('small', {}, distance?.proof),
    ),
  ];
  return [
    html('dl', {}, own, entries),
    html(
      'details',
      {},
      html('summary', {}, 'The bounds that do not apply'),
      table(['Bound', 'Why not'], others),
    ),
  ];
}

/**
 * A sampled share is never shown as certain, nor a share that is merely near all or none rounded to it.
 * @param {Figure | undefined} share
 */
function percent(share) {
  if (!share) return '–';
  const { value, low, high, exact } = share;
  if (!exact) return `${decimal(Math.floor(1000 * low) / 10)}–${decimal(Math.ceil(1000 * high) / 10)}%`;
  return `${decimal(value > 0 && value < 1 ? Math.min(99.99, Math.max(0.01, 100 * value)) : 100 * value)}%`;
}

/**
 * As the server and the command line word a figure.
 * @param {Figure | undefined} reads
 */
function average(reads) {
  if (!reads) return '–';
  const [value, low, high] = [reads.value, reads.low, reads.high].map((each) => decimal(each));
  return reads.exact ? value : low === high ? `about ${value}` : `${value} (${low} to ${high})`;
}

/** @param {AnalyzeCodeResponse} reply */
export function lossesView({ losses, n, k, parts }) {
  const rows = losses.map(({ losses: count, recoverable, averageReads, averageContacted, averageRanges }) => [
    count,
    percent(recoverable),
    average(averageReads),
    ...(parts > 1 ? [average(averageContacted), average(averageRanges)] : []),
    count > n - k ? 'cannot repair' : decimal(k),
  ]);
  const baseline = `Reads of Reed-Solomon ${k}+${n - k}`;
  return [
    table(
      [
        'Shards lost',
        'Can be repaired',
        'Average reads',
        ...(parts > 1 ? ['Shards contacted', 'Ranges'] : []),
        baseline,
      ],
      rows,
      'numbers',
    ),
    html(
      'p',
      { class: 'note' },
      'Every pattern is taken as equally likely. Reads are in shard sizes. A sampled figure has its 95% interval.',
    ),
  ];
}
