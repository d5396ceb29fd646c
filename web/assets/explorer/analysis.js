// @ts-check
/** Fills the cards that take further calls, each as its reply arrives. */
/** @import { AnalyzeCodeResponse, Code } from '../../messages' */
/** @import { Point } from './plot.js' */
import { ApiError } from '../common/api.js';
import { byId, fill, html, showWorking } from '../common/dom.js';
import { boundsView, lossesView, showFigures, showPartialRepair, workedBoundsView } from './facts.js';
import { plotView } from './plot.js';
import { sentence } from './text.js';
import { Watch } from './watch.js';

/** Loss patterns tried, times all the parts of the shards. It keeps the wait short for a large code. */
const SAMPLED_SHARDS = 30_000;
/** The least and the most that AnalyzeCode is asked for. */
const SAMPLES = { fewest: 30, most: 1000 };
/** RecommendCode considers no longer codes. */
const MAX_RECOMMENDED_N = 256;
/** The plot's other codes repair from these shares of k. */
const READ_SHARES = [1 / 2, 1 / 3, 1 / 4, 1 / 6];

const watches = { figures: new Watch(), bounds: new Watch(), reads: new Watch() };

/**
 * @param {string} id
 * @param {Node[] | ApiError} content
 */
function finish(id, content) {
  fill(
    byId(id),
    content instanceof ApiError ? html('p', { class: 'note' }, sentence(content.message)) : content,
  );
  byId(id).removeAttribute('aria-busy');
}

/**
 * The least overhead at a few repair costs, among codes with this k that survive as many losses.
 * @param {number} k
 * @param {number} losses
 */
async function alternatives(k, losses) {
  /** @type {Map<string, Point>} */
  const points = new Map();
  if (losses === 0 || k + losses >= MAX_RECOMMENDED_N) return [];
  for (const maxRepairReads of new Set(READ_SHARES.map((share) => Math.ceil(share * k)))) {
    const request = { nodes: MAX_RECOMMENDED_N, k, losses, maxRepairReads, limit: 1 };
    const reply = await watches.reads.call('recommendCode', request);
    if (reply instanceof ApiError) break;
    const [{ code, overhead, averageRepairReads }] = reply.recommendations;
    points.set(code, { name: code, overhead, reads: averageRepairReads });
  }
  return [...points.values()];
}

/**
 * @param {Code} code
 * @param {AnalyzeCodeResponse} first
 * @param {(name: string) => void} choose
 */
async function showPlot({ name, n, k, distance }, first, choose) {
  const reads = first.losses[0]?.averageReads?.value;
  if (reads === undefined) return finish('plot', new ApiError('this code repairs no lost shard'));

  const losses = (distance?.lower ?? 1) - 1;
  const data = { own: { name, overhead: n / k, reads }, others: [], k, losses };
  fill(byId('plot'), plotView(data, choose));
  const others = (await alternatives(k, losses)).filter((point) => point.name !== name);
  finish('plot', plotView({ ...data, others }, choose));
}

/**
 * @param {Code} code
 * @param {(name: string) => void} choose
 */
async function showReads(code, choose) {
  const cards = ['plot', 'losses'];
  for (const id of cards) showWorking(byId(id));
  const samples = Math.max(
    SAMPLES.fewest,
    Math.min(SAMPLES.most, Math.round(SAMPLED_SHARDS / (code.n * code.parts))),
  );
  const further = watches.reads.call('analyzeCode', { code: code.name, samples });
  const first = await watches.reads.call('analyzeCode', firstLosses(code.name, code.n));
  if (first instanceof ApiError) return cards.forEach((id) => finish(id, first));
  void showPlot(code, first, choose);
  const rest = await further;
  if (rest instanceof ApiError) {
    const why = html('p', { class: 'note' }, `More losses are not shown. ${sentence(rest.message)}`);
    return finish('losses', [...lossesView(first), why]);
  }
  finish(
    'losses',
    lossesView({ ...rest, losses: [...first.losses, ...rest.losses.slice(first.losses.length)] }),
  );
}

/**
 * @param {Code} code
 * @param {(name: string) => void} choose
 */
async function showHeadline(code, choose) {
  const isCounted = code.parts > 1 && code.levels.length === 0;
  showFigures(code, choose);
  byId('figures').setAttribute('aria-busy', String(isCounted));
  if (!isCounted) return;
  const reply = await watches.figures.call('analyzeCode', { code: code.name, maxLosses: 1 });
  byId('figures').removeAttribute('aria-busy');
  if (!(reply instanceof ApiError)) showPartialRepair(reply);
}

/** @param {Code} code */
async function showBounds(code) {
  for (const id of ['bounds', 'worked-bounds']) showWorking(byId(id));
  const reply = await watches.bounds.call('checkBound', { code: code.name });
  finish('bounds', reply instanceof ApiError ? reply : boundsView(reply));
  finish('worked-bounds', reply instanceof ApiError ? reply : workedBoundsView(reply));
}

/**
 * The request behind the reads for one and two losses. Every view makes the same one, so that sampled figures agree.
 * @param {string} code
 * @param {number} n
 */
export function firstLosses(code, n) {
  return { code, maxLosses: Math.min(2, n) };
}

/**
 * @param {Code} code
 * @param {string} view
 * @param {(name: string) => void} choose Opens another code.
 */
export function showAnalysis(code, view, choose) {
  if (watches.figures.changed(code.name)) void showHeadline(code, choose);
  if (view !== 'compare' && watches.bounds.changed(code.name)) void showBounds(code);
  if (view === 'repair' && watches.reads.changed(code.name)) void showReads(code, choose);
}
