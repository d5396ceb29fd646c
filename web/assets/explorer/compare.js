// @ts-check
/** The code in use beside the one on show, both placed on zones. */
/** @import { AnalyzeCodeResponse, Code, Comparison } from '../../messages' */
/** @import { Address } from './address.js' */
import { ApiError, pathOf } from '../common/api.js';
import { curlBox, curlLine } from '../common/curl.js';
import { byId, fill, html, onSubmit, showWorking, table } from '../common/dom.js';
import { amend, go, readAddress, requestValue, showIn } from './address.js';
import { markCurrent, recommendationCard } from './adviser.js';
import { firstLosses } from './analysis.js';
import { noFitView, refusalView, takePastedLines } from './naming.js';
import { counted, decimal, readList, sentence, splitName, toggled } from './text.js';
import { Watch } from './watch.js';
import { ZonedCode, zoneName } from './zones.js';

const USUAL_ZONES = '3';
const MAX_DRAWN_N = 600;

/**
 * The figures come worded from the server, so they are those of the lists beside them and of `lrcd analyze`.
 * @param {Comparison} comparison
 */
function measuresView({ measures }) {
  const rows = measures.map(({ label, present, candidate }) => [
    sentence(label).slice(0, -1),
    present,
    candidate,
  ]);
  const view = table(['Measure', 'Present', 'Candidate'], rows, 'numbers');
  measures.forEach(({ verdict }, i) => (view.tBodies[0].rows[i].cells[2].dataset.verdict = verdict));
  return view;
}

/**
 * What to compare with until a present code is given: Reed-Solomon that survives as many losses.
 * @param {Code} code
 */
function plainRival({ k, distance }) {
  const n = k + Math.max(1, (distance?.lower ?? 1) - 1);
  return `reedSolomon:${n > 256 ? 'q=65536,' : ''}n=${n},k=${k}`;
}

/** @param {Comparison} comparison */
function verdictView({ gains, drawbacks, undecided, conversion }) {
  /** @type {[string, string[]][]} */
  const lists = [
    ['Gains', gains],
    ['Drawbacks', drawbacks],
    ['Too close to tell', undecided],
  ];
  const moving =
    conversion &&
    (conversion.reencode
      ? 'The codes cut the data differently, so it is decoded and encoded again. '
      : `Each stripe keeps ${counted(conversion.kept, 'shard')}, reads ${conversion.read} and writes ${conversion.written}. `) +
      `It reads ${decimal(conversion.readPerByte)} and writes ${decimal(conversion.writtenPerByte)} times the size of the data.`;
  return html(
    'div',
    { class: 'stack' },
    lists.map(
      ([title, items]) =>
        items.length > 0 &&
        html(
          'div',
          {},
          html('h3', {}, title),
          html(
            'ul',
            { class: 'points' },
            items.map((item) => html('li', {}, sentence(item))),
          ),
        ),
    ),
    moving && html('div', {}, html('h3', {}, 'Moving stored data'), html('p', {}, moving)),
  );
}

export class ComparePanel {
  #present = byId('present', HTMLInputElement);
  #zones = byId('across', HTMLInputElement);
  #comparing = new Watch();
  #advising = new Watch();
  #choose;
  /** @type {ZonedCode[]} Empty until both codes have been placed. */
  #sides = [];
  /** The present code as the address has it, and as the box shows it. */
  #names = { given: '', shown: '' };

  /** @param {(name: string) => void} choose */
  constructor(choose) {
    this.#choose = choose;
    const form = byId('compare-form', HTMLFormElement);
    onSubmit(form, () => this.#usePresent(this.#present.value));
    takePastedLines(this.#present, (name) => this.#usePresent(name));
    byId('suggest').addEventListener('click', () => {
      if (form.reportValidity()) this.#usePresent(this.#present.value, { suggest: 'yes' });
    });
    byId('restore-zones').addEventListener('click', () =>
      amend({ down: undefined, presentLost: undefined, candidateLost: undefined }),
    );
  }

  /**
   * @param {Code} code
   * @param {Address} address
   */
  show(code, address) {
    const [present, zones] = [address.present || plainRival(code), address.zones || USUAL_ZONES];
    showIn(this.#zones, zones);
    if (this.#comparing.changed(code.name, present, zones)) void this.#compare(code, present, zones);
    if (this.#advising.changed(address.suggest, present, zones)) {
      void this.#suggest(address.suggest, present, zones);
    }
    markCurrent(byId('candidates'), code.name);
    this.#showFailures(address);
  }

  /**
   * @param {string} typed
   * @param {Address} [more]
   */
  #usePresent(typed, more) {
    const isSame = typed === this.#names.shown;
    go({
      present: isSame ? this.#names.given : typed,
      ...(this.#zones.value !== (readAddress().zones || USUAL_ZONES) && { zones: this.#zones.value }),
      ...(!isSame && { presentLost: undefined, suggest: undefined }),
      ...more,
    });
  }

  /**
   * @param {string | undefined} asked "yes", or a constraint that has been relaxed, such as "maxOverhead=2".
   * @param {string} present
   * @param {string} zones
   */
  async #suggest(asked, present, zones) {
    const list = byId('candidates');
    list.removeAttribute('aria-busy');
    if (!asked) return fill(list);
    showWorking(list);
    const relaxed = [...splitName(asked).values].flatMap(([key, value]) =>
      value ? [[key, requestValue(value)]] : [],
    );
    const request = { ...Object.fromEntries(relaxed), present, zones: requestValue(zones), limit: 6 };
    const reply = await this.#advising.call('recommendCode', request);
    list.removeAttribute('aria-busy');
    if (reply instanceof ApiError) {
      const relax = (/** @type {object} */ change) => go({ suggest: Object.entries(change)[0].join('=') });
      // A present code that is refused is explained above the list.
      return fill(list, reply.metadata.field !== 'present' && noFitView(reply, relax));
    }
    fill(
      list,
      reply.recommendations.map((each) => recommendationCard(each, this.#choose)),
      reply.assumed && html('p', { class: 'note wide' }, `Taken from the present code: ${reply.assumed}.`),
    );
    markCurrent(list, readAddress().code);
  }

  /**
   * @param {Code} code
   * @param {string} present
   * @param {string} zones
   */
  async #compare(code, present, zones) {
    const panel = byId('compare-view');
    const request = { ...firstLosses(code.name, code.n), present, zones: requestValue(zones) };
    const typed = (this.#present.value = present.replace(/\s+/g, ' '));
    this.#names = { given: present, shown: typed };
    for (const side of this.#sides.splice(0)) side.retire();
    panel.setAttribute('aria-busy', 'true');
    byId('placed').inert = true;
    const [before, after] = await Promise.all([
      this.#comparing.call('analyzeCode', { code: present, maxLosses: 1, zones: request.zones }),
      this.#comparing.call('analyzeCode', request),
    ]);
    panel.removeAttribute('aria-busy');
    byId('placed').inert = false;
    const error = [before, after].find((reply) => reply instanceof ApiError);
    this.#present.setAttribute('aria-invalid', String(before instanceof ApiError));
    fill(byId('compare-refusal'), error && refusalView(present, error, (name) => this.#usePresent(name)));
    byId('placed').hidden = byId('measured').hidden = error !== undefined;
    if (before instanceof ApiError || after instanceof ApiError) return;

    if (this.#present.value === typed) this.#present.value = this.#names.shown = before.code;
    this.#place(before, after);
    const { annualFailureRate = 0, repairHours = 0 } = after.durability?.model ?? {};
    fill(
      byId('measures'),
      html(
        'div',
        { class: 'stack' },
        after.comparison && measuresView(after.comparison),
        html(
          'p',
          { class: 'note' },
          'Reads are averages, in shard sizes. Brackets hold the 95% interval of a sampled figure. ' +
            `Nines are for one stripe and one year, if ${decimal(100 * annualFailureRate)}% of devices ` +
            `fail in a year, independently, and a repair takes ${counted(repairHours, 'hour')}.`,
        ),
      ),
      after.comparison && verdictView(after.comparison),
    );
    fill(
      byId('compare-curl'),
      curlBox(curlLine(pathOf('analyzeCode'), JSON.stringify(request)), 'this comparison'),
    );
  }

  /**
   * @param {AnalyzeCodeResponse} before
   * @param {AnalyzeCodeResponse} after
   */
  #place(before, after) {
    const isDrawn = Math.max(before.n, after.n) <= MAX_DRAWN_N;
    const count = isDrawn ? (after.placement?.zones?.count ?? 0) : 0;
    const switches = Array.from({ length: count }, (_, zone) => {
      const click = () => amend({ down: toggled(readList(readAddress().down, count).members, [zone]) });
      return html('button', { click }, `Fail ${zoneName(zone).toLowerCase()}`);
    });
    if (isDrawn) {
      this.#sides = [
        new ZonedCode('Present code', 'presentLost', before),
        new ZonedCode('Candidate', 'candidateLost', after),
      ];
    }
    byId('restore-zones').hidden = !isDrawn;
    fill(byId('zone-switches'), switches);
    fill(
      byId('sides'),
      this.#sides.map(({ element }) => element),
      !isDrawn && html('p', { class: 'note' }, `Zones are drawn for up to ${MAX_DRAWN_N} shards.`),
    );
    this.#showFailures(readAddress());
  }

  /** @param {Address} address */
  #showFailures(address) {
    if (this.#sides.length === 0) return fill(byId('zone-problem'));
    const switches = [...byId('zone-switches').children];
    const { members: down, problem } = readList(address.down, switches.length, 'Failed zones');
    switches.forEach((button, zone) => button.setAttribute('aria-pressed', String(down.has(zone))));
    const problems = [problem, ...this.#sides.map((side) => side.show(down, address))];
    byId('zone-problem').textContent = problems.filter(Boolean).join(' ');
  }
}
