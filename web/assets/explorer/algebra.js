// @ts-check
/** A code as the papers give it: its field, points and matrices, and a codeword to erase symbols from. */
/** @import { Code, Matrix } from '../../messages' */
/** @import { Address } from './address.js' */
import { ApiError, pathOf } from '../common/api.js';
import { copyButton, curlBox, curlLine } from '../common/curl.js';
import { byId, fill, html } from '../common/dom.js';
import { amend } from './address.js';
import { Codeword } from './codeword.js';
import { polynomial } from './equations.js';
import { coordinateNames } from './parts.js';
import { decimal, listed, sentence } from './text.js';
import { Watch } from './watch.js';

/** The two matrices have n² entries together, and a page with many more is slow to draw. */
const MAX_DRAWN_N = 300;

/** @param {Code} code */
function fieldView({ q, fieldModulus, cyclic }) {
  const p = Math.round(q ** (1 / (fieldModulus.length - 1)));
  const field =
    fieldModulus.length === 0
      ? [`GF(${q}) is the integers modulo ${q}.`]
      : [
          `GF(${q}) is the polynomials over GF(${p}) modulo `,
          polynomial(fieldModulus),
          `. An element is written as the integer whose digits in base ${p} are its coefficients, so ${p} stands for x.`,
        ];
  return [
    html('p', {}, field),
    cyclic &&
      html(
        'p',
        {},
        `The zeros are the powers ${listed(cyclic.zeros, 60)} of a root of unity of order ${cyclic.order}.`,
      ),
    Boolean(cyclic?.generatorPolynomial.length) &&
      html('p', {}, 'The generator polynomial is ', polynomial(cyclic?.generatorPolynomial ?? []), '.'),
  ];
}

/**
 * A table with a column for each shard, which scrolls sideways.
 * @param {string} label
 * @param {(string | number)[]} headings
 * @param {[string | number, (string | number)[]][]} rows
 */
function columnsView(label, headings, rows) {
  const [corner, ...numbers] = headings.map((heading) => html('th', { scope: 'col' }, heading));
  const body = rows.map(([name, values]) =>
    html(
      'tr',
      {},
      html('th', { scope: 'row' }, name),
      values.map((value) => html('td', { class: value === 0 && 'zero' }, value)),
    ),
  );
  return html(
    'div',
    { class: 'matrix', role: 'region', tabindex: 0, 'aria-label': label },
    html('table', {}, html('thead', {}, html('tr', {}, corner, numbers)), html('tbody', {}, body)),
  );
}

export class AlgebraPanel {
  #watch = new Watch();
  #sourceOrder = byId('source-order', HTMLInputElement);
  #isInSourceOrder = false;
  #codeword = new Codeword();
  /** @type {Code | undefined} */
  #code;

  constructor() {
    this.#sourceOrder.addEventListener('change', () =>
      amend({ order: this.#sourceOrder.checked ? 'source' : undefined }),
    );
  }

  /**
   * @param {Code} code
   * @param {Address} address
   */
  show(code, address) {
    const isReordered = this.#isInSourceOrder !== (address.order === 'source');
    this.#sourceOrder.checked = this.#isInSourceOrder = address.order === 'source';
    if (this.#watch.changed(code.name)) void this.#load(code);
    else if (isReordered) this.#draw();
    this.#codeword.show(code, address);
  }

  /** @param {Code} code */
  async #load(code) {
    const request = { code: code.name, includeMatrices: true, includePolynomials: true };
    const panel = byId('algebra-view');
    this.#code = undefined;
    this.#codeword.arrange([], coordinateNames(code.parts));
    panel.setAttribute('aria-busy', 'true');
    const reply =
      code.n * code.parts > MAX_DRAWN_N
        ? new ApiError(
            `points and matrices are drawn for up to ${MAX_DRAWN_N} ${code.parts > 1 ? 'parts in all' : 'shards'}; this line fetches them`,
          )
        : await this.#watch.call('constructCode', request);
    panel.removeAttribute('aria-busy');
    fill(
      byId('algebra-curl'),
      reply instanceof ApiError && html('p', { class: 'note' }, sentence(reply.message)),
      curlBox(curlLine(pathOf('constructCode'), JSON.stringify(request)), 'these matrices'),
    );
    this.#code = reply instanceof ApiError ? code : reply.code;
    this.#draw();
  }

  #draw() {
    const code = this.#code;
    if (!code) return;
    const { n, k, parts, coordinates, points, generator, parityCheck } = code;
    const isReordered = coordinates.some((coordinate, shard) => coordinate !== shard);
    const numbers = this.#sourceOrder.checked ? coordinates : coordinates.map((_, shard) => shard);
    const order = numbers
      .map((_, shard) => shard)
      .sort((a, b) => numbers[a] - numbers[b])
      .flatMap((shard) => Array.from({ length: parts }, (_, part) => shard * parts + part));
    const nameOf = coordinateNames(parts, (shard) => numbers[shard]);
    const corner = this.#sourceOrder.checked && isReordered ? 'Coordinate' : 'Shard';
    const headings = [parts > 1 ? `${corner}, part` : corner, ...order.map(nameOf)];
    byId('algebra-view').style.setProperty('--digits', String(String(code.q - 1).length));
    byId('source-order-label').hidden = !isReordered;
    this.#codeword.arrange(order, nameOf);

    /**
     * @param {string} title
     * @param {string} remark
     * @param {Matrix} matrix
     */
    const matrixView = (title, remark, matrix) => {
      const rows = matrix.rows.map(({ values }) => order.map((shard) => values[shard]));
      const copy = copyButton(`Copy the ${title.toLowerCase()} as a list of lists`, JSON.stringify(rows));
      return html(
        'div',
        { class: 'stack' },
        html('div', { class: 'title-row' }, html('h3', {}, title, ' ', html('small', {}, remark)), copy),
        columnsView(
          title,
          headings,
          rows.map((row, i) => [`Row ${i}`, row]),
        ),
      );
    };
    fill(
      byId('field'),
      fieldView(code),
      generator && html('h3', {}, 'Evaluation points'),
      generator &&
        (points?.labels.length
          ? columnsView('Evaluation points', headings, [
              ['Point', order.map((shard) => points.labels[Math.floor(shard / parts)])],
            ])
          : html('p', { class: 'note' }, 'lrcd lists no points for this code.')),
    );
    fill(
      byId('matrices'),
      generator && matrixView('Generator', `${decimal(k * parts)} × ${decimal(n * parts)}`, generator),
      parityCheck &&
        matrixView(
          'Parity checks',
          `${decimal((n - k) * parts)} × ${decimal(n * parts)}, local checks first`,
          parityCheck,
        ),
    );
  }
}
