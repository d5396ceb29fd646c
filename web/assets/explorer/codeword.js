// @ts-check
/** A typed message, its codeword, and the equations that bring back the symbols erased from it. */
/** @import { Code, PlanRepairResponse } from '../../messages' */
/** @import { Address } from './address.js' */
import { ApiError } from '../common/api.js';
import { byId, fill, html, onSubmit } from '../common/dom.js';
import { amend } from './address.js';
import { moveWithArrows } from './arrows.js';
import { equation, sumOf, symbolName } from './equations.js';
import { lossIn } from './outcome.js';
import { partsRead } from './parts.js';
import { counted, readList, sentence, toggled } from './text.js';
import { Watch } from './watch.js';

const MAX_DRAWN_N = 1200;
const MAX_EQUATIONS = 40;

/**
 * Up to k field elements for each part or, in a field that holds a byte, text. A short message is filled with zeros.
 * @param {string} text
 * @param {Code} code
 * @returns {number[] | string} The symbols, or what is wrong with the text.
 */
function readMessage(text, code) {
  const [k, q] = [code.k * code.parts, code.q];
  const words = text.match(/[^\s,;()[\]]+/g) ?? [];
  const isNumeric = words.every((word) => /^[-+\d.]+$/.test(word));
  const symbols = isNumeric || q < 256 ? words.map(Number) : [...new TextEncoder().encode(text)];
  const odd = symbols.findIndex((symbol) => !(Number.isInteger(symbol) && symbol >= 0 && symbol < q));
  if (odd >= 0) return `A symbol is a whole number from 0 to ${q - 1}, not “${words[odd].slice(0, 40)}”.`;
  if (symbols.length > k) return `The message has ${symbols.length} symbols, and this code takes ${k}.`;
  return [...symbols, ...Array(k - symbols.length).fill(0)];
}

export class Codeword {
  #input = byId('message', HTMLInputElement);
  #root = byId('codeword');
  #encoding = new Watch();
  #planning = new Watch();
  /** @type {Code | undefined} */
  #code;
  /** @type {number[]} By coordinate; empty until the message has been encoded. */
  #symbols = [];
  /** @type {number[]} */
  #order = [];
  /** @type {(coordinate: number) => string} */
  #nameOf = String;
  #erased = new Set([0]);
  /** @type {PlanRepairResponse | ApiError | undefined} */
  #plan;

  constructor() {
    moveWithArrows(this.#root);
    onSubmit(byId('message-form'), () => amend({ message: this.#input.value }));
  }

  /**
   * @param {Code} code
   * @param {Address} address
   */
  show(code, { message, erased = '0' }) {
    if (code.name !== this.#code?.name) this.#symbols = [];
    this.#code = code;
    if (this.#encoding.changed(code.name, message)) {
      this.#input.value =
        message ??
        Array.from({ length: Math.min(code.k * code.parts, 16) }, (_, i) => (i + 1) % code.q).join(' ');
      byId('message-rule').textContent =
        `Up to ${counted(code.k * code.parts, 'number')} below ${code.q}${code.q >= 256 ? ', or text' : ''}. ` +
        `The message becomes the data symbols, in squares. Press a symbol to erase or restore ${code.parts > 1 ? 'all the parts of its shard' : 'it'}.`;
      void this.#encode();
    }
    if (this.#planning.changed(code.name, erased)) {
      this.#erased = readList(erased, code.n).members;
      void this.#solve();
    }
  }

  /**
   * @param {number[]} order The coordinates, as they are to be shown.
   * @param {(coordinate: number) => string} nameOf What each is called.
   */
  arrange(order, nameOf) {
    [this.#order, this.#nameOf] = [order, nameOf];
    this.#draw();
  }

  async #encode() {
    const code = this.#code;
    if (!code) return;
    const symbols =
      code.n * code.parts > MAX_DRAWN_N
        ? `Codewords are drawn for up to ${MAX_DRAWN_N} symbols.`
        : readMessage(this.#input.value, code);
    this.#root.setAttribute('aria-busy', 'true');
    const reply =
      typeof symbols === 'string'
        ? symbols
        : await this.#encoding.call('encode', { code: code.name, symbols });
    const outcome = reply instanceof ApiError ? sentence(reply.message) : reply;
    const failed = typeof outcome === 'string';
    this.#symbols = failed ? [] : (outcome.stripe?.shards ?? []).flatMap((shard) => shard.symbols);
    this.#input.setAttribute('aria-invalid', String(failed));
    byId('message-problem').textContent = failed ? outcome : '';
    this.#root.removeAttribute('aria-busy');
    this.#draw();
  }

  async #solve() {
    const request = { code: this.#code?.name, lost: [...this.#erased] };
    byId('equations').setAttribute('aria-busy', 'true');
    this.#plan = undefined;
    if (request.lost.length > 0) this.#plan = await this.#planning.call('planRepair', request);
    byId('equations').removeAttribute('aria-busy');
    this.#mark();
  }

  #draw() {
    const { k = 0, parts = 1 } = this.#code ?? {};
    const cells = (this.#symbols.length > 0 ? this.#order : []).map((at, i) =>
      html(
        'span',
        { class: 'symbol' },
        symbolName(this.#nameOf(at)),
        html(
          'button',
          {
            class: `shard ${at < k * parts ? 'data' : 'parity'}`,
            value: at,
            tabindex: i === 0 ? 0 : -1,
            'aria-label': `Symbol ${this.#nameOf(at)} is ${this.#symbols[at]}`,
            click: () => amend({ erased: toggled(this.#erased, [Math.floor(at / parts)]) }),
          },
          this.#symbols[at],
        ),
      ),
    );
    fill(this.#root, cells);
    this.#mark();
  }

  #mark() {
    const plan = this.#plan;
    const { partReads, steps = [] } = plan instanceof ApiError ? {} : (plan ?? {});
    const [read, parts] = [partsRead({ partReads }), this.#code?.parts ?? 1];
    for (const button of this.#root.querySelectorAll('button')) {
      const [shard, part] = [Math.floor(Number(button.value) / parts), Number(button.value) % parts];
      const isErased = this.#erased.has(shard);
      button.dataset.state = isErased ? 'lost' : read.get(shard)?.includes(part) ? 'read' : 'healthy';
      button.setAttribute('aria-pressed', String(isErased));
    }
    const value = (/** @type {number} */ shard) => String(this.#symbols[shard]);
    const lines = steps
      .slice(0, MAX_EQUATIONS)
      .map((step) =>
        html(
          'li',
          {},
          equation(step, this.#nameOf),
          this.#symbols.length > 0 &&
            html(
              'span',
              { class: 'maths worked' },
              ' = ',
              sumOf(step, value),
              ' = ',
              html('b', {}, value(step.target)),
            ),
        ),
      );
    fill(
      byId('equations'),
      lines,
      steps.length > lines.length &&
        html('li', { class: 'note' }, `And ${steps.length - lines.length} more.`),
      plan instanceof ApiError &&
        html(
          'li',
          { class: 'problem' },
          lossIn(plan)
            ? 'Data is lost: more than one codeword has the symbols that are left.'
            : sentence(plan.message),
        ),
    );
  }
}
