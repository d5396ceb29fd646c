/** One object's life: random accidents and random calls, each followed by a decode and judged. */
import assert from 'node:assert/strict';
import { randomAccident } from './accidents';
import { randomCall, randomMishap, randomOutages, randomRival, told } from './calls';
import { describe, FORMAT_NAMES, hasHeaders, placed } from './editions';
import { countIntact, homesIn, isSameFiles, isTransient, isWholeAnywhere, same, View } from './facts';
import { Judge } from './judge';
import { checkBytes } from './rules';
import { folderOf } from './stage';

const STEPS = 14;
/** Calls on an object that is lost are worth making, but not many. */
const MOST_STEPS_LOST = 2;

export class Session {
  /** All that was ever meant to be written, the latest first. */
  editions = [];
  /** The edition that the callers take the object to be. */
  subject;
  /** The files as they were before each write. */
  history = [new Map()];
  files = new Map();
  /** By whether the files were listed: the last decode, while no file has changed. */
  readings = new Map();
  stepsLost = 0;

  /** @param bench Has the `ground`, its `twin`, the `ways` to call, and `perform` and `log`. */
  constructor(bench, random) {
    Object.assign(this, bench, { random, format: random.pick(FORMAT_NAMES) });
  }

  async run() {
    await this.ground.wipe();
    for (let step = 0; step < STEPS && this.stepsLost < MOST_STEPS_LOST; step++) {
      if (this.subject && this.random.next() < 0.5) await this.damage();
      await this.step(randomCall(this));
    }
  }

  async look() {
    const files = await this.ground.snapshot();
    for (const key of files.keys()) if (!/^[ab]\d/.test(key)) files.delete(key);
    if (!isSameFiles(files, this.files)) this.readings.clear();
    if (this.subject) this.subject.homes = homesIn(files, this.subject);
    return (this.files = files);
  }

  async damage() {
    const { ground, random } = this;
    // Accidents are far apart, and the system syncs by itself meanwhile.
    ground.cutPower(() => false);
    for (let count = random.pick([1, 1, 1, 1, 2, 3]); count > 0; count--) {
      const { name, changes } = randomAccident(this);
      if (changes.length === 0) continue;
      for (const [key, bytes] of changes) await ground.put(key, bytes);
      if (name === 'loseDisk' && random.next() < 0.5) ground.removeFolder(folderOf(changes[0][0]));
      this.log(`${name} ${changes.map(([key]) => key).join(' ')}`);
      await this.look();
    }
  }

  /** An undisturbed decode. */
  async read(way, edition) {
    const { outcomes } = await this.perform([{ kind: 'decode', way, edition, places: edition.places }]);
    this.trace?.(`  reading ${describe(edition)}: ${outcomes[0].error?.message ?? 'OK'}`);
    return outcomes[0];
  }

  /** A decode of the subject as the files are now. */
  async baseline(way) {
    const { subject, files, editions, readings } = this;
    const isListed = way.isListed(subject);
    if (!readings.has(isListed)) {
      const reading = await this.read(way, subject);
      const view = new View(files, subject, editions, isListed);
      if (reading.isOk) checkBytes(view, {}, reading);
      else assert(!view.mustDecode(), `a whole object is refused: ${reading.error.message}`);
      readings.set(isListed, reading);
    }
    return readings.get(isListed);
  }

  /** Which of these editions a decode gives, if any. Those with the most files in place are tried first. */
  async identify(way, candidates) {
    for (const edition of candidates) edition.homes = homesIn(this.files, edition);
    const lacks = new Map(
      candidates.map((edition) => [edition, edition.n - countIntact(this.files, edition)]),
    );
    const order = candidates.toSorted((a, b) => lacks.get(a) - lacks.get(b));
    let first;
    for (const edition of order) {
      const isListed = way.isListed(edition);
      const reading =
        (edition === this.subject && this.readings.get(isListed)) || (await this.read(way, edition));
      const fits = (other) => same(other.data, reading.bytes) && (!isListed || other === edition);
      const found = order.find(fits);
      if (found) return { found, reading };
      first ??= reading;
      if (!isListed) break;
    }
    return { reading: first };
  }

  /** The call, and perhaps a rival, with what is to go wrong. Undefined if the call is refused even on the twin. */
  async plan(first) {
    const { random, twin } = this;
    if (first.to && !(await twin.complete(first))) return undefined;
    const rival = first.way.canRace && !first.isRepeat && random.next() < 0.15 && randomRival(this, first);
    const calls = rival && (!rival.to || (await twin.complete(rival))) ? [first, rival] : [first];
    for (const call of calls) call.mishap = randomMishap(random, call, calls.length);
    const outages = first.way.canRace && calls.length === 1 ? randomOutages(random, first) : undefined;
    return { calls, outages };
  }

  async step(first) {
    const { subject, editions, ground, files: before } = this;
    // Nobody was promised what a killed call has made readable, so a later power cut may take that. It is spared.
    if (this.wasUnreadable && !first.isRepeat) ground.cutPower(() => false);
    const baseline = subject && (await this.baseline(first.way));
    const { calls, outages } = (await this.plan(first)) ?? {};
    if (!calls) return;
    const written = calls.flatMap(({ to }) => to ?? []);
    editions.unshift(...written);
    if (written.length > 0 && ![...before.keys()].some(isTransient)) this.history.push(before);

    const wasWhole = new Set();
    const onChange = async () => {
      const files = await ground.snapshot();
      for (const to of written) if (!wasWhole.has(to) && isWholeAnywhere(files, to, 0)) wasWhole.add(to);
    };
    this.log(calls.map(told).join(' WHILE ') + (outages ? ` with ${[...outages].join(' ')}` : ''));
    const { outcomes, disturbed } = await this.perform(calls, {
      outages,
      onChange: calls.length > 1 && onChange,
    });
    this.log(
      `  -> ${outcomes.map(({ error, isOk }) => error?.message ?? (isOk ? 'OK' : 'killed')).join(' / ')}`,
    );
    const scene = {
      subject: subject && { ...subject },
      listed: new Map(written.map((to) => [to, to.homes])),
      editions,
      baseline,
      calls,
      outcomes,
      outages,
      disturbed,
      wasWhole,
    };
    const judge = new Judge({ ...scene, before, after: await this.look() });
    this.wasUnreadable = !judge.didDecode;
    judge.replies();
    if (await this.cutPower()) judge.written(this.files);
    await this.carryOn(judge);
    if (judge.wasCutOff() && this.stepsLost < MOST_STEPS_LOST && this.random.next() < 0.5) {
      await this.repeat(first, judge);
    }
  }

  async cutPower() {
    const { ground, random } = this;
    if (!ground.hasUnsynced() || random.next() < 0.6) return false;
    const dropped = [];
    ground.cutPower((key) => random.next() < 0.7 && dropped.push(key));
    this.log(`a power cut drops ${dropped.join(' ')}`);
    return this.look();
  }

  /** Finds out what the object now is, and has that judged. */
  async carryOn(judge) {
    const { subject, editions } = this;
    const [{ way, to }] = judge.calls;
    const { places } = subject ?? to;
    // A repair may finish a replacement that was cut off long ago.
    const isUnsettled = [...judge.before.keys()].some(isTransient);
    const isCandidate = (edition) =>
      edition === subject || isUnsettled || judge.calls.some((call) => call.to === edition);
    const { found, reading } = await this.identify(
      way,
      editions.filter((it) => it.places === places && isCandidate(it)),
    );
    judge.aftermath(found, reading);

    if (found !== subject && found) this.readings.clear();
    if (found) this.readings.set(way.isListed(found), reading);
    this.subject = found ?? (judge.has('remove') ? undefined : subject);
    if (this.subject && !found) this.stepsLost++;
    if (judge.mayHaveMadeUnknown()) this.stepsLost = MOST_STEPS_LOST;
    else if (to && to.places !== places && judge.outcomes[0].isOk && this.random.next() < 0.6) {
      this.subject = Object.assign(to, { homes: homesIn(this.files, to) });
      this.readings.clear();
    }
  }

  /** A write that was cut off can be run again. */
  repeat(call, judge) {
    const { to, kind, way, edition } = call;
    if (edition && edition !== this.subject) this.readings.clear();
    this.subject = edition ?? this.subject;
    // As the manual says, a first encode into places may need --force.
    const force = call.force || (kind === 'encode' && hasHeaders(to) && !way.isListed(to));
    const again = placed(to, to.places, to.homes);
    return this.step({ ...call, to: again, force, isRepeat: true, mustSucceed: judge.couldHaveSucceeded() });
  }
}
