// @ts-check
/** Repair steps and polynomials, written as in a paper. */
/** @import { RepairStep } from '../../messages' */
import { html } from '../common/dom.js';

const MAX_TERMS = 40;

/** @param {string} index */
export const symbolName = (index) => html('span', {}, html('var', {}, 'c'), html('sub', {}, index));

/**
 * @param {RepairStep} step
 * @param {(shard: number) => Node | string} show
 */
export function sumOf({ sources, coefficients }, show) {
  const terms = sources
    .map((source, i) => ({ source, coefficient: coefficients[i] }))
    .sort((a, b) => a.source - b.source)
    .slice(0, MAX_TERMS)
    .map(({ source, coefficient }) =>
      html('span', { class: 'term' }, coefficient === 1 ? '' : `${coefficient}·`, show(source)),
    );
  const rest = sources.length > MAX_TERMS ? ` + ${sources.length - MAX_TERMS} more terms` : '';
  return terms.length === 0 ? ['0'] : [...terms.flatMap((term) => [' + ', term]).slice(1), rest];
}

/**
 * @param {RepairStep} step
 * @param {(coordinate: number) => string} numberOf What each coordinate is called.
 */
export function equation(step, numberOf) {
  const name = (/** @type {number} */ shard) => symbolName(numberOf(shard));
  return html('span', { class: 'maths' }, name(step.target), ' = ', sumOf(step, name));
}

/** @param {number[]} coefficients Lowest degree first. */
export function polynomial(coefficients) {
  const terms = coefficients.flatMap((coefficient, degree) => {
    const factor = coefficient === 1 && degree > 0 ? '' : String(coefficient);
    const power = [degree > 0 && html('var', {}, 'x'), degree > 1 && html('sup', {}, degree)];
    return coefficient === 0 ? [] : [html('span', { class: 'term' }, factor, power), ' + '];
  });
  return html('span', { class: 'maths' }, terms.reverse().slice(1));
}

/**
 * A formula from the server, with x^2, q^(k − 1) and d_max raised and lowered.
 * @param {string} text
 */
export function typeset(text) {
  const pieces = text.split(/([\^_](?:\([^()]*\)|[\p{L}\d]+))/u);
  const script = (/** @type {string} */ piece) =>
    html(piece[0] === '^' ? 'sup' : 'sub', {}, piece.slice(1).replace(/^\(|\)$/g, ''));
  return html(
    'span',
    { class: 'maths' },
    pieces.map((piece, i) => (i % 2 ? script(piece) : piece)),
  );
}
