// @ts-check
/** Constraints in, and the codes that RecommendCode ranks first out. */
/** @import { Recommendation } from '../../messages' */
/** @import { Address } from './address.js' */
import { ApiError, pathOf } from '../common/api.js';
import { curlBox, curlLine } from '../common/curl.js';
import { announce, byId, fill, html, onSubmit, showWorking } from '../common/dom.js';
import { amend, go, requestValue, showIn } from './address.js';
import { noFitView } from './naming.js';
import { breakable, counted, times } from './text.js';
import { Watch } from './watch.js';

/** @param {Recommendation} recommendation */
function describe({ n, k, overhead, losses, averageRepairReads, placement, ...more }) {
  const zones = placement?.zones && placement.zones.count > 1 ? placement.zones.lossesSurvived : undefined;
  return [
    `${k} data of ${n} · ${times(overhead)} · ${counted(averageRepairReads, 'read')}`,
    more.parts > 1 &&
      `From ${counted(more.averageContacted, 'shard')}, in ${counted(more.averageRanges, 'range')}`,
    `Survives ${counted(losses, 'loss', 'losses')}${zones ? `, or ${counted(zones, 'zone')}` : ''}`,
  ].map((line) => line && html('span', {}, line));
}

/**
 * @param {Recommendation} recommendation
 * @param {(name: string) => void} choose
 */
export function recommendationCard(recommendation, choose) {
  const { code, unmet } = recommendation;
  return html(
    'button',
    { class: 'recommendation', value: code, click: () => choose(code) },
    html('code', {}, breakable(code)),
    describe(recommendation),
    unmet.map((problem) => html('small', {}, problem)),
  );
}

/**
 * @param {Element} list Of recommendation cards.
 * @param {string | undefined} name The code on show.
 */
export function markCurrent(list, name) {
  for (const card of list.querySelectorAll('.recommendation')) {
    card.setAttribute('aria-current', String(card.getAttribute('value') === name));
  }
}

export class Adviser {
  #form = byId('adviser', HTMLFormElement);
  #results = byId('recommendations');
  #watch = new Watch();
  #controls = [...this.#form.querySelectorAll('input'), ...this.#form.querySelectorAll('select')];
  #choose;
  /** @type {string | undefined} */
  #current;

  /** @param {(name: string) => void} choose */
  constructor(choose) {
    this.#choose = choose;
    onSubmit(this.#form, () =>
      go(Object.fromEntries(this.#controls.map(({ name, value }) => [name, value]))),
    );
    // The zones are those of the comparison too, so they count before anything is asked.
    const zones = byId('zones', HTMLInputElement);
    zones.addEventListener('change', () => zones.validity.valid && amend({ zones: zones.value }));
  }

  /** @param {Address} address It holds a question if it has `nodes`. */
  show(address) {
    const isAsked = Boolean(address.nodes);
    for (const control of this.#controls) {
      const initial = !isAsked && control instanceof HTMLInputElement ? control.defaultValue : '';
      showIn(control, address[control.name]?.replace(/^false$/, '') ?? initial);
    }
    markCurrent(this.#results, (this.#current = address.code));
    if (byId('adviser-panel').hidden) return;
    const given = this.#controls.flatMap(({ name }) =>
      address[name] ? [[name, requestValue(address[name])]] : [],
    );
    if (!this.#watch.changed(isAsked && given)) return;
    this.#results.removeAttribute('aria-busy');
    if (isAsked) void this.#recommend(Object.fromEntries(given));
    else fill(this.#results);
  }

  /** @param {object} request */
  async #recommend(request) {
    showWorking(this.#results);
    const reply = await this.#watch.call('recommendCode', request);
    this.#results.removeAttribute('aria-busy');
    const curl = curlBox(curlLine(pathOf('recommendCode'), JSON.stringify(request)), 'these constraints');
    if (reply instanceof ApiError) return fill(this.#results, noFitView(reply, go), curl);
    const { recommendations, baseline } = reply;
    fill(
      this.#results,
      html('h3', {}, 'Best first'),
      html(
        'ol',
        {},
        recommendations.map((recommendation) =>
          html('li', {}, recommendationCard(recommendation, this.#choose)),
        ),
      ),
      baseline && [
        html('h3', {}, 'Reed-Solomon of the same size'),
        recommendationCard(baseline, this.#choose),
      ],
      curl,
    );
    markCurrent(this.#results, this.#current);
    announce(`${counted(recommendations.length, 'code')} recommended.`);
  }
}
