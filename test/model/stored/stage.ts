/**
 * Runs calls of lrcd against intercepted stores. The seed decides the order of their store calls, and which of those
 * fails, hangs or is the last before a kill.
 */
import { built } from '../../support/build';
import { realTimers } from './clock';

const { StoreError, READ_TIMEOUT_MS } = built('stores/store.js');

const CHANGES = new Set(['commit', 'copyTo', 'remove', 'sync']);
/** These never reject. */
const SILENT = new Set(['discard', 'sweep']);
const NEVER = () => new Promise(() => {});

export const folderOf = (key) => (key.includes('/') ? key.slice(0, key.indexOf('/')) : key);

/** What a folder in each state does to a call: the kind of its failure, or 'hang'. */
export const OUTAGES = {
  unplugged: () => 'other',
  hung: () => 'hang',
  unreadable: (name) => (name === 'peek' || name.startsWith('read')) && 'damaged',
  lostServer: (name) => name.startsWith('read') && 'damaged',
  badSectors: (name) => name === 'read' && 'damaged',
  full: (name) => name === 'finish' && 'full',
  readOnly: (name) => (name === 'finish' || (CHANGES.has(name) && name !== 'sync')) && 'denied',
};

/**
 * What may befall the Nth call. `lose` does the work and loses the answer. `zombie` times out, and does the work after
 * the caller has gone.
 */
export const MISHAPS = ['fail', 'lose', 'slow', 'hang', 'zombie', 'cancel', 'kill', 'kill', 'kill'];

function failure(kind, { location, traffic, store }) {
  const reason = { timeout: 'STORE_TIMEOUT', full: 'ENOSPC', denied: 'EROFS' }[kind] ?? 'EIO';
  const error = new StoreError(kind, reason, location, `the model made it fail (${reason})`);
  traffic.failed(store, error);
  return error;
}

const microtasksDone = () => new Promise((resolve) => queueMicrotask(() => process.nextTick(resolve)));

class Run {
  /** Store calls that wait for their turn. */
  waiting = [];
  zombies = [];
  /** The keys whose calls were disturbed. */
  disturbed = new Set();
  wake = () => {};

  constructor(ground, random, { outages, onChange, trace }) {
    Object.assign(this, { ground, random, outages, onChange, trace });
  }

  /** @param job `start(around, signal)`, and perhaps a `mishap` with its `kind`, `at` and `countsReads`. */
  begin(job, isRace) {
    const { mishap } = job;
    const actor = { count: 0, cancelling: mishap?.kind === 'cancel' ? new AbortController() : undefined };
    const around = (call, work) => {
      if (actor.outcome?.isKilled) return NEVER();
      const isChange = CHANGES.has(call.name);
      const outage = !SILENT.has(call.name) && OUTAGES[this.outages?.get(folderOf(call.key))]?.(call.name);
      const isCounted = mishap && (isChange || (mishap.countsReads && !SILENT.has(call.name)));
      if (!isRace && !outage && !isCounted) return this.trace ? this.traced(actor, call, work) : work();
      return new Promise((resolve, reject) => {
        this.waiting.push({ actor, call, work, outage, mishap: isCounted && mishap, resolve, reject });
        this.wake();
      });
    };
    const end = (outcome) => {
      actor.outcome ??= outcome;
      this.wake();
    };
    job.start(around, actor.cancelling?.signal).then(end, (error) => end({ error }));
    return actor;
  }

  traced(actor, call, work) {
    const result = work();
    const note = (error) => this.trace(`    ${actor.label}: ${call.name} ${call.key} ${error?.reason ?? ''}`);
    if (this.trace) result.then(() => note(), note);
    return result;
  }

  async perform({ call, work, actor, resolve, reject }) {
    await this.traced(actor, call, work).then(resolve, reject);
    if (this.onChange && CHANGES.has(call.name)) await this.onChange();
  }

  /** A read that hangs ends when its caller loses interest. */
  later(ms, { call, reject }, then) {
    const { signal } = call.traffic;
    if (!CHANGES.has(call.name)) {
      if (signal.aborted) return reject(signal.reason);
      signal.addEventListener('abort', () => reject(signal.reason), { once: true });
    }
    this.ground.clock.after(ms, then);
  }

  /** Of the changes that it had begun, some happen, some happen and are not synced, and some do not. */
  async kill(turn) {
    const { actor } = turn;
    actor.outcome ??= { isKilled: true };
    const begun = [turn, ...this.waiting.filter((other) => other.actor === actor)];
    this.waiting = this.waiting.filter((other) => other.actor !== actor);
    for (const other of begun.filter(({ call, outage }) => CHANGES.has(call.name) && !outage)) {
      const unheard = () => this.perform({ ...other, resolve() {}, reject() {} });
      const fate = this.random.next();
      if (fate < 0.15) await unheard();
      else if (fate < 0.5) await this.ground.cutOff(unheard);
    }
  }

  async take(turn) {
    const { actor, call, outage, mishap, reject } = turn;
    const kind = mishap && ++actor.count === mishap.at ? mishap.kind : outage === 'hang' && 'hang';
    const fail = (how) => reject(failure(how, call));
    if (actor.outcome?.isKilled) return;
    if (!kind && !outage) return this.perform(turn);
    this.trace?.(`    ${actor.label}: ${call.name} ${call.key} meets ${kind || outage}`);
    this.disturbed.add(call.key);
    if (kind === 'kill') return this.kill(turn);
    if (kind === 'hang' || outage === 'hang') return this.later(READ_TIMEOUT_MS, turn, () => fail('timeout'));
    if (outage || kind === 'fail') return fail(outage || 'other');
    if (kind === 'lose') return this.perform({ ...turn, resolve: () => fail('other') });
    if (kind === 'zombie') {
      if (CHANGES.has(call.name)) this.zombies.push({ ...turn, resolve() {}, reject() {} });
      return this.later(READ_TIMEOUT_MS, turn, () => fail('timeout'));
    }
    if (kind === 'slow') {
      return this.later(READ_TIMEOUT_MS / 3, turn, () => {
        this.waiting.push({ ...turn, mishap: undefined });
        this.wake();
      });
    }
    actor.cancelling.abort();
    return this.perform(turn);
  }

  /** Waits for real work, such as that of a real store. */
  async idle() {
    let timer;
    await new Promise((resolve, reject) => {
      this.wake = resolve;
      timer = realTimers.setTimeout(() => reject(new Error('the call never ends')), 120_000);
    }).finally(() => realTimers.clearTimeout(timer));
  }

  async all(jobs) {
    const { random, ground } = this;
    const actors = jobs.map((job, i) => Object.assign(this.begin(job, jobs.length > 1), { label: 'AB'[i] }));
    const isOver = () => this.waiting.length === 0 && actors.every(({ outcome }) => outcome);
    // Long turns let one caller do all its work between two calls of the other.
    const keepsTurn = jobs.length > 1 ? random.pick([0.5, 0.9, 0.97]) : 1;
    let [actor] = actors;
    for (;;) {
      await microtasksDone();
      if (this.waiting.length === 0 && !isOver()) await new Promise(setImmediate);
      if (this.waiting.length === 0) {
        // What a call leaves running in the background is seen to its end too.
        if (ground.clock.step()) continue;
        if (isOver()) break;
        await this.idle();
        continue;
      }
      let own = this.waiting.filter((turn) => turn.actor === actor);
      if (own.length === 0 || random.next() > keepsTurn) own = this.waiting;
      const turn = random.pick(own);
      actor = turn.actor;
      this.waiting.splice(this.waiting.indexOf(turn), 1);
      await this.take(turn);
    }
    for (const zombie of this.zombies) await this.perform(zombie);
    return { outcomes: actors.map(({ outcome }) => outcome), disturbed: this.disturbed };
  }
}

/**
 * @param jobs One call, or two that race.
 * @param options `outages` has the state of each failing folder. `onChange` runs after each change of a name.
 * @returns The `outcomes`, each with `reply`, `error` or `isKilled`, and the keys that were `disturbed`.
 */
export const staged = (ground, random, jobs, options = {}) => new Run(ground, random, options).all(jobs);
