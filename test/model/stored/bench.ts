/** Makes the model's calls on one ground, and keeps the tally. */
import assert from 'node:assert/strict';
import crypto from 'node:crypto';
import { seeded } from '../../support/random';
import { staged } from './stage';

const TARGET = 'out/copy';

/** A crash is no refusal. */
function refusalOf(error, { mishap }) {
  if (mishap?.kind === 'cancel' && error.name === 'AbortError') {
    return { reason: 'CANCELLED', message: 'cancelled' };
  }
  if (!error.reason || !error.status || error.status === 'INTERNAL') throw error;
  return error;
}

/**
 * @param random Seeds the order of the store's calls, and all that lrcd leaves to chance.
 * @returns A function of the calls and the options of `staged`. Each outcome gains `isOk`, and for a decode `bytes`.
 */
export function performer(ground, random, { tally, trace } = {}) {
  return async (calls, options) => {
    const chance = seeded(random.int(0, 2 ** 31));
    [Math.random, crypto.randomBytes] = [chance.next, chance.bytes];
    for (const { source, to } of calls) if (source) await ground.put(source, to.data);
    const jobs = calls.map((call) => ({
      mishap: call.mishap,
      start: (around, signal) => call.way.perform({ ...call, target: TARGET }, ground, around, signal),
    }));
    const result = await staged(ground, chance, jobs, { ...options, trace });
    for (const [i, call] of calls.entries()) {
      const outcome = result.outcomes[i];
      outcome.error &&= refusalOf(outcome.error, call);
      outcome.isOk = !outcome.error && !outcome.isKilled;
      tally?.('calls');
      tally?.(`${call.kind} ${outcome.isOk ? 'ok' : outcome.error ? 'failed' : 'killed'}`);
      if (call.kind !== 'decode') continue;
      outcome.bytes = await ground.get(TARGET);
      assert(outcome.bytes || !outcome.isOk, 'a decode answered OK and wrote nothing');
      await ground.put(TARGET, undefined);
    }
    if (calls.length > 1) tally?.('races');
    return result;
  };
}
