// @ts-check
/** The shards inside their groups, as buttons that fail and restore them. */
/** @import { Code } from '../../messages' */
/** @import { Box, View } from './layout.js' */
import { announce, byId, fill, html } from '../common/dom.js';
import { amend } from './address.js';
import { moveWithArrows } from './arrows.js';
import { arrange, cellsIn, groupName } from './layout.js';
import { markParts, namedParts } from './parts.js';
import { counted, decimal } from './text.js';

/**
 * @typedef {object} Marks
 * @property {Set<number>} lost
 * @property {Map<number, number[]>} [read] The parts that are read of each shard.
 * @property {Set<number>} [stuck] Lost shards that cannot be rebuilt.
 * @property {Set<number>} [helpful] Lost shards whose return would be enough.
 * @property {Set<string>} [groups] The names of the groups that repair.
 */

/** More than this many are shown a page at a time, which keeps a click quick at any n. */
const CELLS_PER_PAGE = 1200;
const DENSE_FROM = 100;

const STATES = {
  healthy: '',
  read: ', read by the repair',
  lost: ', failed',
  stuck: ', failed, cannot be rebuilt',
  helpful: ', failed, its return would help',
};

/**
 * @param {number} shard
 * @param {Marks} marks
 * @returns {keyof typeof STATES}
 */
function stateOf(shard, { lost, read, stuck, helpful }) {
  if (!lost.has(shard)) return read?.has(shard) ? 'read' : 'healthy';
  if (helpful?.has(shard)) return 'helpful';
  return stuck?.has(shard) ? 'stuck' : 'lost';
}

export class Diagram {
  #root = byId('diagram');
  #k = 0;
  #parts = 1;
  #page = 0;
  #pages = 1;
  /** @type {View[]} */
  #views = [];
  /** @type {Marks} */
  #marks = { lost: new Set() };
  /** @type {{ shard: number, button: HTMLElement }[]} */
  #cells = [];
  /** @type {{ box: Box, frame: HTMLElement, button: HTMLElement }[]} */
  #groups = [];
  /** Cells that come before the one being drawn, on any page. */
  #position = 0;
  #toggle;

  /** @param {(shards: number[]) => void} toggle */
  constructor(toggle) {
    this.#toggle = toggle;
    moveWithArrows(this.#root);
    for (const type of ['pointerover', 'focusin']) {
      this.#root.addEventListener(type, ({ target }) => this.#showTwins(target));
    }
    for (const type of ['pointerleave', 'focusout']) {
      this.#root.addEventListener(type, () => this.#showTwins(null));
    }
    byId('previous-page').addEventListener('click', () => this.#turn(-1));
    byId('next-page').addEventListener('click', () => this.#turn(1));
  }

  /** @param {Code} code */
  show({ n, k, parts, levels }) {
    this.#k = k;
    this.#parts = parts;
    byId('legend-partly').hidden = parts === 1;
    this.#views = arrange(n, levels);
    const cells = cellsIn(this.#views.flatMap(({ boxes }) => boxes));
    this.#page = -1;
    this.#pages = Math.ceil(cells / CELLS_PER_PAGE);
    this.#marks = { lost: new Set() };
    this.#root.classList.toggle('dense', cells >= DENSE_FROM);
    this.#root.style.setProperty('--digits', String(String(n - 1).length));
    byId('pager').hidden = this.#pages === 1;
    byId('legend-shared').hidden = this.#views.every(({ shared }) => shared.size === 0);
  }

  /** @param {number} number From 1. A page that the code lacks is read as the first. */
  turnTo(number) {
    const page = Number.isInteger(number) && number >= 1 && number <= this.#pages ? number - 1 : 0;
    if (page === this.#page) return;
    this.#page = page;
    this.#draw();
  }

  /** @param {Marks} marks */
  mark(marks) {
    this.#marks = marks;
    for (const { shard, button } of this.#cells) {
      const state = stateOf(shard, marks);
      if (button.dataset.state === state && this.#parts === 1) continue;
      const read = marks.read?.get(shard) ?? [];
      const share = read.length > 0 && read.length < this.#parts ? `, ${namedParts(read)} only` : '';
      markParts(button, this.#parts, read);
      button.dataset.state = state;
      button.setAttribute('aria-pressed', String(marks.lost.has(shard)));
      button.setAttribute(
        'aria-label',
        `Shard ${shard}, ${shard < this.#k ? 'data' : 'parity'}${STATES[state]}${share}`,
      );
    }
    for (const { box, frame, button } of this.#groups) {
      const failed = box.shards.filter((shard) => marks.lost.has(shard)).length;
      button.setAttribute(
        'aria-pressed',
        failed === box.shards.length ? 'true' : failed > 0 ? 'mixed' : 'false',
      );
      frame.classList.toggle('repairing', marks.groups?.has(groupName(box)) ?? false);
    }
  }

  /** @param {number} step */
  #turn(step) {
    const page = (this.#page + step + this.#pages) % this.#pages;
    amend({ page: page > 0 ? String(page + 1) : undefined });
    announce(byId('page-number').textContent ?? '');
  }

  #draw() {
    this.#cells = [];
    this.#groups = [];
    this.#position = 0;
    const crossing = this.#views.length > 1;
    const sections = this.#views.map((view, i) => {
      const boxes = this.#drawBoxes(view.boxes, view);
      const levels = `${view.levels.length > 1 ? 'levels' : 'level'} ${view.levels.join(', ')}`;
      const title = crossing && html('h3', {}, i === 0 ? `By ${levels}` : `The same shards by ${levels}`);
      return boxes && html('div', { class: 'view' }, title, boxes);
    });
    fill(this.#root, sections);
    this.#root.scrollTop = 0;
    this.#root.querySelector('button')?.setAttribute('tabindex', '0');
    byId('page-number').textContent = `Page ${decimal(this.#page + 1)} of ${decimal(this.#pages)}`;
    this.mark(this.#marks);
  }

  /**
   * @param {Box[]} boxes
   * @param {View} view
   * @returns {HTMLElement | false}
   */
  #drawBoxes(boxes, view) {
    const drawn = boxes.map((box) => this.#drawBox(box, view)).filter(Boolean);
    return drawn.length > 0 && html('div', { class: 'boxes' }, drawn);
  }

  /**
   * @param {Box} box
   * @param {View} view
   */
  #drawBox(box, view) {
    const start = this.#page * CELLS_PER_PAGE;
    const end = start + CELLS_PER_PAGE;
    if (this.#position + box.cells <= start || this.#position >= end) {
      this.#position += box.cells;
      return false;
    }
    const boxes = this.#drawBoxes(box.boxes, view);
    const loose = box.loose.slice(Math.max(0, start - this.#position), Math.max(0, end - this.#position));
    this.#position += box.loose.length;
    const cells = loose.map((shard) => this.#drawShard(shard, view));

    const ungrouped = view.levels.length > 0 ? 'In no group' : 'No local groups';
    const name = box.level > 0 ? groupName(box) : ungrouped;
    const button = html(
      'button',
      {
        class: 'heading',
        tabindex: -1,
        'aria-label': `${name}, ${counted(box.shards.length, 'shard')}`,
        title: 'Fail or restore all of these',
        click: () => this.#toggle(box.shards),
      },
      name,
    );
    const frame = html(
      'div',
      { class: 'box', role: 'group', 'aria-label': name, 'data-level': box.level },
      button,
      boxes,
      cells.length > 0 && html('div', { class: 'cells' }, cells),
    );
    this.#groups.push({ box, frame, button });
    return frame;
  }

  /**
   * @param {number} shard
   * @param {View} view
   */
  #drawShard(shard, { shared }) {
    const button = html(
      'button',
      {
        class: `shard ${shard < this.#k ? 'data' : 'parity'}${shared.has(shard) ? ' shared' : ''}`,
        tabindex: -1,
        'data-shard': shard,
        click: () => this.#toggle([shard]),
      },
      shard,
    );
    this.#cells.push({ shard, button });
    return button;
  }

  /**
   * Points out the other places where a shard is drawn.
   * @param {EventTarget | null} target
   */
  #showTwins(target) {
    const pointed = target instanceof HTMLElement ? Number(target.dataset.shard) : NaN;
    for (const { shard, button } of this.#cells) {
      button.classList.toggle('twin', shard === pointed && button !== target);
    }
  }
}
