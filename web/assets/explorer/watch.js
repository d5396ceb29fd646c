// @ts-check
/** Decides when a piece of the page is drawn again: when what it shows has changed, or its last call got no answer. */
/** @import { MethodName } from '../../messages' */
import { ApiError, call, newestOnly } from '../common/api.js';
import { amend } from './address.js';

const PROBE_MS = 2000;

let probing = false;

/** If the server is away, waits for it and then draws the page. */
async function awaitServer() {
  if (probing) return;
  probing = true;
  let wasAway = false;
  while (document.hidden || (await call('listConstructions', {})) instanceof ApiError) {
    wasAway = true;
    await new Promise((resolve) => setTimeout(resolve, PROBE_MS));
  }
  probing = false;
  if (wasAway) amend({});
}

export class Watch {
  #nextSignal = newestOnly();
  #signal = this.#nextSignal();
  /** @type {string | undefined} */
  #shown;

  /**
   * Whether the piece must be drawn. If so, the calls that were made for it before are abandoned.
   * @param {unknown[]} inputs All that it depends on.
   */
  changed(...inputs) {
    const key = JSON.stringify(inputs);
    if (key === this.#shown) return false;
    this.forget();
    this.#shown = key;
    return true;
  }

  /** Abandons its calls, and has it drawn again next time. */
  forget() {
    this.#shown = undefined;
    this.#signal = this.#nextSignal();
  }

  /**
   * As `call`. It never settles if the inputs change meanwhile.
   * @template {MethodName} M
   * @param {M} method
   * @param {object} request
   */
  async call(method, request) {
    const reply = await call(method, request, this.#signal);
    if (reply instanceof ApiError && reply.isPassing) {
      this.#shown = undefined;
      void awaitServer();
    }
    return reply;
  }
}
