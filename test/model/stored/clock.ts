/** Time for the model: it passes only when nothing else can happen, or it is real and waits are cut short. */
import timerPromises from 'node:timers/promises';

export const realTimers = { setTimeout, clearTimeout };

/** Takes over the timers of this process. */
export function virtualClock() {
  const timers = new Set();
  let now = 0;
  const set = (work, ms = 0, ...values) => {
    const timer = { due: now + ms, work, values, ref: () => timer, unref: () => timer };
    timers.add(timer);
    return timer;
  };
  const epoch = Date.now();
  Object.assign(globalThis, { setTimeout: set, clearTimeout: (timer) => timers.delete(timer) });
  timerPromises.setTimeout = (ms, value) => new Promise((resolve) => set(resolve, ms, value));
  performance.now = () => now;
  Date.now = () => epoch + now;
  return {
    after: (ms, work) => void set(work, ms),
    pass: (ms) => (now += ms),
    /** Runs the next timer. False if there is none. */
    step() {
      let first;
      for (const timer of timers) if (!first || timer.due < first.due) first = timer;
      if (!first) return false;
      timers.delete(first);
      now = Math.max(now, first.due);
      first.work(...first.values);
      return true;
    },
  };
}

export const realClock = {
  after: (ms, work) => void setTimeout(work, ms / 1000),
  pass() {},
  step: () => false,
};
