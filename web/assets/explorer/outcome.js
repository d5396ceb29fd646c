// @ts-check
/** Puts a repair plan, or the reason why there is none, into words. */
/** @import { Code, PlanRepairResponse, RepairStep } from '../../messages' */
import { ApiError } from '../common/api.js';
import { byId, fill, html, table } from '../common/dom.js';
import { equation } from './equations.js';
import { groupName, groupsByShard } from './layout.js';
import { coordinateNames, partialReading } from './parts.js';
import { counted, decimal, listed } from './text.js';

const MAX_STEPS_LISTED = 200;

/**
 * @param {'idle' | 'local' | 'global' | 'failed'} kind
 * @param {string} headline
 * @param {string} detail
 */
export function showOutcome(kind, headline, detail) {
  const outcome = byId('outcome');
  outcome.dataset.kind = kind;
  fill(outcome, html('strong', {}, headline), ' ', html('span', {}, detail));
}

/**
 * If a plan was refused because data is lost: the shards that cannot be rebuilt, and those whose return would be enough.
 * @param {PlanRepairResponse | ApiError | undefined} plan
 */
export function lossIn(plan) {
  if (!(plan instanceof ApiError && plan.reason === 'NOT_ENOUGH_SHARDS')) return undefined;
  const numbersIn = (list = '') => new Set(list.split(',').filter(Boolean).map(Number));
  return { stuck: numbersIn(plan.metadata.unrecoverable), helpful: numbersIn(plan.metadata.helpful) };
}

/** @param {number[]} shards */
export function named(shards) {
  return `${shards.length === 1 ? 'shard' : 'shards'} ${listed(shards)}`;
}

/** @param {Code} code */
export function showIdle({ distance }) {
  const losses = (distance?.lower ?? 1) - 1;
  const promise = losses > 0 ? `Any ${decimal(losses)} can be rebuilt.` : '';
  showOutcome('idle', 'Nothing has failed.', `Press a shard, or a group’s name, to fail it. ${promise}`);
}

/**
 * @param {Code} code
 * @param {PlanRepairResponse} plan
 */
export function showPlan({ k, parts, levels }, plan) {
  const { read, cost, level, global, steps } = plan;
  const rebuilt = decimal(steps.length / parts);
  const saving = cost < k ? `, so this saves ${Math.floor((100 * (k - cost)) / k)}%` : '';
  const partial = partialReading(plan);
  if (partial) {
    return showOutcome(
      'local',
      `Repair from parts: reads ${counted(cost, 'shard size')} to rebuild ${rebuilt}.`,
      `It reads ${partial}. Reed-Solomon reads ${decimal(k)}${saving}.`,
    );
  }
  const headline = `${global ? 'Global' : `Level ${level}`} repair: reads ${counted(read.length, 'shard')} to rebuild ${rebuilt}.`;
  const ungrouped = parts > 1 ? 'Parts save nothing after these failures.' : 'This code has no local groups.';
  const comparison =
    levels.length > 0
      ? `${global ? 'The groups alone are not enough. ' : ''}Reed-Solomon reads ${decimal(k)}${saving}.`
      : ungrouped;
  const reading = read.length > 0 ? `It reads ${named(read)}. ` : '';
  showOutcome(global ? 'global' : 'local', headline, reading + comparison);
}

/**
 * @param {Code} code
 * @param {number} failed How many shards are lost.
 * @param {number[]} stuck
 * @param {number[]} helpful
 */
export function showLoss({ n, k }, failed, stuck, helpful) {
  const left = n - failed;
  const cause =
    left < k
      ? `The data takes ${decimal(k)} shards, and ${decimal(left)} ${left === 1 ? 'is' : 'are'} left.`
      : `The ${decimal(left)} that are left hold fewer than ${decimal(k)} independent ones.`;
  showOutcome(
    'failed',
    `Data is lost: ${named(stuck)} cannot be rebuilt.`,
    `${cause} Getting back ${named(helpful)} would be enough.`,
  );
}

/**
 * Makes a function that names the innermost group which holds a step's target and all its sources.
 * @param {Code} code
 */
export function groupFinder({ levels, parts }) {
  const holders = groupsByShard(
    levels.flatMap(({ groups }, i) => groups.map(({ shards }, index) => ({ level: i + 1, index, shards }))),
  );
  return (/** @type {RepairStep} */ { target, sources }) => {
    const around = (/** @type {number} */ at) => holders[Math.floor(at / parts)];
    const group = around(target)?.find((candidate) =>
      sources.every((source) => around(source)?.includes(candidate)),
    );
    return group && groupName(group);
  };
}

/**
 * @param {Code} code
 * @param {RepairStep[]} steps
 * @param {(string | undefined)[]} groups The group of each step.
 */
export function showSteps({ q, parts }, steps, groups) {
  byId('steps').hidden = steps.length === 0;
  const rows = steps.slice(0, MAX_STEPS_LISTED).map((step, i) => {
    const isXor = q % 2 === 0 && step.coefficients.every((coefficient) => coefficient === 1);
    return [equation(step, coordinateNames(parts)), groups[i] ?? 'No one group', isXor ? 'XOR' : `GF(${q})`];
  });
  fill(
    byId('steps-table'),
    table(['Equation', 'Within', 'Arithmetic'], rows),
    steps.length > rows.length &&
      html('p', { class: 'note' }, `And ${decimal(steps.length - rows.length)} more.`),
  );
}
