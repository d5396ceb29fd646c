// @ts-check
/** The failed shards of the code on show, and the plan that repairs them. */
/** @import { Code, MethodName } from '../../messages' */
/** @import { Address } from './address.js' */
import { ApiError, pathOf } from '../common/api.js';
import { curlBox, curlLine } from '../common/curl.js';
import { byId, fill, onSubmit } from '../common/dom.js';
import { amend } from './address.js';
import { Diagram } from './diagram.js';
import { groupFinder, lossIn, showIdle, showLoss, showOutcome, showPlan, showSteps } from './outcome.js';
import { partReadsView, partsRead } from './parts.js';
import { fromRanges, readList, sentence, toggled, toRanges } from './text.js';
import { Watch } from './watch.js';

/** A search for a fatal loss may take this many operations, which is about a second. */
const SEARCH_WORK = '1000000000';

export class RepairPanel {
  #diagram = new Diagram((shards) => amend({ lost: toggled(this.#lost, shards) }));
  #input = byId('lost', HTMLInputElement);
  #watch = new Watch();
  /** @type {Set<number>} */
  #lost = new Set();
  /** @type {{ code: Code, groupOf: ReturnType<typeof groupFinder> } | undefined} */
  #shown;

  constructor() {
    onSubmit(byId('lost-form'), () => {
      const shards = fromRanges(this.#input.value, this.#shown?.code.n ?? 0);
      if (typeof shards === 'string') this.#showInputProblem(shards);
      else this.#fail(shards);
    });
    byId('restore').addEventListener('click', () => this.#fail([]));
    byId('find-fatal').addEventListener('click', () => this.#findFatalLoss());
  }

  /**
   * @param {Code} code
   * @param {Address} address
   */
  show(code, { lost = '', page }) {
    if (code.name !== this.#shown?.code.name) {
      this.#shown = { code, groupOf: groupFinder(code) };
      this.#diagram.show(code);
    }
    this.#diagram.turnTo(Number(page));
    if (!this.#watch.changed(code.name, lost)) return;
    const { members, problem } = readList(lost, code.n);
    this.#lost = members;
    this.#input.value = problem ? lost : toRanges(members).join(', ');
    this.#showInputProblem(problem);
    void this.#plan();
  }

  /** @param {string} problem */
  #showInputProblem(problem) {
    this.#input.setAttribute('aria-invalid', String(problem !== ''));
    byId('lost-problem').textContent = problem;
  }

  /** @param {Iterable<number>} lost */
  #fail(lost) {
    // The box and the outcome may show something else, even if the list is the same.
    this.#watch.forget();
    amend({ lost: toRanges(lost).join(',') });
  }

  async #findFatalLoss() {
    if (!this.#shown) return;
    const request = { code: this.#shown.code.name, certify: true, maxWork: SEARCH_WORK };
    this.#watch.forget();
    byId('outcome').setAttribute('aria-busy', 'true');
    showOutcome('idle', 'Working…', 'Searching for the fewest failures that lose data.');
    const reply = await this.#watch.call('checkBound', request);
    const found = reply instanceof ApiError ? [] : (reply.certificate?.unrepairable ?? []);
    if (found.length > 0) return this.#fail(found);
    const cause = reply instanceof ApiError ? sentence(reply.message) : 'The search ran out of work.';
    showOutcome('idle', 'No fatal loss was found.', cause);
    byId('outcome').removeAttribute('aria-busy');
  }

  /**
   * @param {MethodName} method
   * @param {object} request
   */
  #showCurl(method, request) {
    const subject = method === 'planRepair' ? 'this repair' : 'this code';
    fill(byId('curl'), curlBox(curlLine(pathOf(method), JSON.stringify(request)), subject));
  }

  async #plan() {
    if (!this.#shown) return;
    const { code, groupOf } = this.#shown;
    const lost = this.#lost;
    const request = { code: code.name, lost: [...lost].sort((a, b) => a - b) };
    byId('outcome').setAttribute('aria-busy', 'true');
    this.#diagram.mark({ lost });
    if (lost.size === 0) this.#showCurl('constructCode', { code: code.name });
    else this.#showCurl('planRepair', request);

    let plan = lost.size === 0 ? undefined : await this.#watch.call('planRepair', request);
    const { stuck, helpful } = lossIn(plan) ?? {};
    if (stuck && helpful) {
      const want = request.lost.filter((shard) => !stuck.has(shard));
      if (want.length > 0) plan = await this.#watch.call('planRepair', { ...request, want });
      showLoss(code, lost.size, [...stuck], [...helpful]);
    } else if (plan instanceof ApiError) {
      showOutcome('failed', 'No plan could be made.', sentence(plan.message));
    } else if (plan) {
      showPlan(code, plan);
    } else {
      showIdle(code);
    }

    const { partReads, steps = [] } = plan instanceof ApiError ? {} : (plan ?? {});
    const read = partsRead({ partReads });
    const isPartial = [...read.values()].some(({ length }) => length < code.parts);
    byId('part-reads').hidden = !isPartial;
    fill(byId('part-list'), isPartial && partReadsView(code.parts, read));
    const groups = steps.map(groupOf);
    const repairing = new Set(groups.filter((name) => name !== undefined));
    this.#diagram.mark({ lost, read, stuck, helpful, groups: repairing });
    showSteps(code, steps, groups);
    byId('legend').classList.toggle('beyond-repair', stuck !== undefined);
    byId('outcome').removeAttribute('aria-busy');
  }
}
