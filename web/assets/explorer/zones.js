// @ts-check
/** One code's shards in their zones, and what it takes to repair those that have failed. */
/** @import { AnalyzeCodeResponse, PlanRepairResponse } from '../../messages' */
/** @import { Address } from './address.js' */
import { ApiError } from '../common/api.js';
import { fill, html } from '../common/dom.js';
import { amend } from './address.js';
import { moveWithArrows } from './arrows.js';
import { lossIn, named } from './outcome.js';
import { markParts, partialReading, partsRead } from './parts.js';
import { breakable, counted, decimal, readList, sentence, toggled } from './text.js';
import { Watch } from './watch.js';

/** @param {number} zone */
export const zoneName = (zone) => `Zone ${zone}`;

/**
 * @param {PlanRepairResponse | ApiError | undefined} plan
 * @param {number} parts
 * @returns {[kind: string, headline: string, detail: string]}
 */
function outcomeOf(plan, parts) {
  if (!plan) return ['idle', 'Nothing has failed.', 'Fail a zone, or press a shard.'];
  const loss = lossIn(plan);
  if (loss) return ['failed', 'Data is lost.', sentence(`${named([...loss.stuck])} cannot be rebuilt`)];
  if (plan instanceof ApiError) return ['failed', 'No plan could be made.', sentence(plan.message)];
  const partial = partialReading(plan);
  const headline = `Survives: reads ${counted(plan.cost, partial ? 'shard size' : 'shard')} to rebuild ${decimal(plan.steps.length / parts)}.`;
  const { crossings = 0, crossingsWithout = 0 } = plan.partialSums ?? {};
  const sums =
    crossings < crossingsWithout ? `, or ${decimal(crossings / parts)} if each zone sends partial sums` : '';
  const unit = parts > 1 ? 'shard size' : 'block';
  const traffic =
    crossingsWithout === 0
      ? 'Nothing crosses between zones.'
      : `${counted(crossingsWithout / parts, `${unit} crosses`, `${unit}s cross`)} between zones${sums}.`;
  return [plan.global && !partial ? 'global' : 'local', headline, plan.partialSums ? traffic : ''];
}

export class ZonedCode {
  #watch = new Watch();
  #key;
  #outcome = html('p', { class: 'outcome', role: 'status' });
  #analysis;
  #zones;
  #buttons;
  #boxes;
  /** @type {Set<number>} */
  #failedZones = new Set();
  /** @type {Set<number>} Those that failed by themselves. */
  #failedShards = new Set();

  /**
   * @param {string} title
   * @param {string} key Where the address lists its shards that failed by themselves.
   * @param {AnalyzeCodeResponse} analysis
   */
  constructor(title, key, analysis) {
    this.#key = key;
    const { code, k, placement } = (this.#analysis = analysis);
    this.#zones = placement?.shardZones ?? [];
    this.#buttons = this.#zones.map((_, shard) =>
      html(
        'button',
        {
          class: `shard ${shard < k ? 'data' : 'parity'}`,
          tabindex: -1,
          'aria-label': `Shard ${shard}`,
          click: () => this.#toggle(shard),
        },
        shard,
      ),
    );
    this.#boxes = Array.from({ length: placement?.zones?.count ?? 0 }, (_, zone) =>
      html(
        'div',
        { class: 'box', role: 'group', 'aria-label': zoneName(zone) },
        html('small', {}, zoneName(zone)),
        html(
          'div',
          { class: 'cells' },
          this.#buttons.filter((_, shard) => this.#zones[shard] === zone),
        ),
      ),
    );
    const picture = html(
      'div',
      { class: 'zones', role: 'toolbar', 'aria-label': `Shards of the ${title.toLowerCase()}` },
      this.#boxes,
    );
    picture.querySelector('button')?.setAttribute('tabindex', '0');
    moveWithArrows(picture);
    this.element = html(
      'section',
      { class: 'stack', 'aria-label': `${title} in zones` },
      html('div', {}, html('h3', {}, title), html('code', { class: 'note' }, breakable(code))),
      this.#outcome,
      picture,
    );
  }

  /**
   * @param {Set<number>} failedZones
   * @param {Address} address
   * @returns {string} What is wrong with its list of shards, if anything.
   */
  show(failedZones, address) {
    const { members, problem } = readList(address[this.#key], this.#zones.length);
    [this.#failedZones, this.#failedShards] = [failedZones, members];
    if (this.#watch.changed([...failedZones], [...members])) void this.#plan();
    return problem;
  }

  /** For when it is about to be replaced. */
  retire() {
    this.#watch.forget();
    this.#outcome.removeAttribute('aria-busy');
  }

  /** @param {number} shard */
  #toggle(shard) {
    if (this.#failedZones.has(this.#zones[shard])) return;
    amend({ [this.#key]: toggled(this.#failedShards, [shard]) });
  }

  async #plan() {
    const lost = this.#zones.flatMap((zone, shard) =>
      this.#failedZones.has(zone) || this.#failedShards.has(shard) ? [shard] : [],
    );
    const request = { code: this.#analysis.code, lost, zones: this.#zones.map(zoneName) };
    this.#outcome.setAttribute('aria-busy', 'true');
    const plan = lost.length > 0 ? await this.#watch.call('planRepair', request) : undefined;
    const read = partsRead(plan instanceof ApiError ? {} : (plan ?? {}));
    const { parts } = this.#analysis;
    const stuck = lossIn(plan)?.stuck ?? new Set();
    const failed = new Set(lost);
    this.#buttons.forEach((button, shard) => {
      button.dataset.state = stuck.has(shard)
        ? 'stuck'
        : failed.has(shard)
          ? 'lost'
          : read.has(shard)
            ? 'read'
            : 'healthy';
      markParts(button, parts, read.get(shard));
      button.setAttribute('aria-pressed', String(failed.has(shard)));
      button.setAttribute('aria-disabled', String(this.#failedZones.has(this.#zones[shard])));
    });
    this.#boxes.forEach((box, zone) => box.classList.toggle('down', this.#failedZones.has(zone)));
    const [kind, headline, detail] = outcomeOf(plan, parts);
    this.#outcome.dataset.kind = kind;
    fill(this.#outcome, html('strong', {}, headline), ' ', html('span', {}, detail));
    this.#outcome.removeAttribute('aria-busy');
  }
}
