/**
 * The oracle, for one call or two that race. It holds them to three things:
 * - what decoded before decodes after, to the old bytes or the new;
 * - no sound bytes are gone, unless the caller asked for that;
 * - every claim in a reply is true.
 * Files with no checksums get what can fairly be promised: damage within the distance, `verified: false` or a refusal.
 */
import assert from 'node:assert/strict';
import { range } from '../../../src/algebra/integers';
import { hasHeaders } from './editions';
import { countIntact, homesIn, isIn, isSameFiles, isTransient, isWholeAnywhere, same, View } from './facts';
import { checkBytes, checkClaims, checkNothingLost, checkNothingWrong, partOf, saysLost } from './rules';
import { folderOf } from './stage';

/** A folder in these states can still be read. */
const READABLE = [undefined, 'full', 'readOnly'];

export class Judge {
  /**
   * @param scene The files `before` and `after`, the `calls` and their `outcomes`, the `subject` and its `baseline`
   * decode, all `editions`, the `outages`, the keys that were `disturbed`, and the editions that a race saw whole.
   */
  constructor(scene) {
    Object.assign(this, scene);
    const { subject, baseline, before, calls, outcomes } = this;
    [[this.call], [this.outcome], this.isRace] = [calls, outcomes, calls.length > 1];
    this.view = subject && this.viewOf(before, subject);
    /** An empty object decodes from no files at all, and then there is nothing to keep. */
    this.didDecode =
      Boolean(baseline?.isOk) && (baseline.bytes.length > 0 || countIntact(before, subject) > 0);
    /** Whether the subject is what decoded before. */
    this.wasRight = this.didDecode && same(baseline.bytes, subject.data) && this.view.isWithinDistance();
    const { mishap, way } = this.call;
    this.metMishap = Boolean(mishap) && (this.disturbed.size > 0 || !way.canRace);
  }

  has(kind) {
    return this.calls.some((call) => call.kind === kind);
  }

  viewOf(files, edition, isOut) {
    return new View(files, edition, this.editions, this.call.way.isListed(edition), isOut);
  }

  /** Whether the call could not read a file, or was told not to: with no checks, a repair distrusts what it rebuilds. */
  isUnread = (key) => {
    const { disturbed, outages, subject, call } = this;
    if (!hasHeaders(subject) && call.want?.includes(subject.homes.indexOf(key))) return true;
    return (
      disturbed.has(key) || disturbed.has(folderOf(key)) || !READABLE.includes(outages?.get(folderOf(key)))
    );
  };

  replies() {
    const { before, after, calls, call, outcome } = this;
    if (calls.every(({ kind }) => kind === 'decode' || kind === 'verify')) {
      assert(isSameFiles(before, after), 'a call that only reads has changed a file');
    }
    if (this.isRace) return this.race();
    assert(outcome.isOk || !call.mustSucceed, 'the call cannot be repeated');
    this.written(after);
    if (call.kind === 'encode') return;
    const view = this.viewOf(before, this.subject, this.isUnread);
    if (outcome.bytes) checkBytes(view, call, outcome);
    if (outcome.reply) checkClaims(this.possibleViews(), call, outcome);
    this.verdict();
    if (!this.metMishap && view.mustDecode()) this.work(view);
  }

  /** Before and after the call: each edition that lrcd may rightly have taken the files for, the subject first. */
  *possibleViews() {
    const { before, after, subject, editions, view } = this;
    const isPossible = (other) =>
      hasHeaders(subject) && hasHeaders(other) && (!view.isListed || other.n === subject.n);
    const there = (other) => ({
      ...other,
      places: subject.places,
      homes: range(other.n).map((i) => subject.homes[i] ?? ''),
    });
    for (const edition of [subject, ...editions.filter(isPossible).map(there)]) {
      const first = this.viewOf(before, edition, this.isUnread);
      first.hasBadSectors = (shard) => this.outages?.get(folderOf(first.homes[shard] ?? '')) === 'badSectors';
      yield [first, this.viewOf(after, edition)];
    }
  }

  /** A conversion converts what it finds, and the model knows only what the subject would give. */
  mayHaveMadeUnknown() {
    const { view, outcome, subject, wasRight, before, after } = this;
    if (!this.has('convert') || isSameFiles(before, after)) return false;
    const isConfirmed = hasHeaders(subject) || outcome.reply?.verified || !view.isHarmed();
    return this.has('encode') || !wasRight || !isConfirmed || view.isUnsettled || view.rivals().length > 0;
  }

  /** What a write says that it has written or kept is there, also after a power cut. */
  written(files) {
    const [{ kind, to }, { isOk, reply }] = [this.call, this.outcome];
    if (!to || !isOk || this.isRace || this.mayHaveMadeUnknown()) return;
    if (kind === 'convert' && (!this.wasRight || this.view.isUnsettled || this.view.rivals().length > 0)) {
      return;
    }
    const view = this.viewOf(files, to);
    const claimed =
      kind === 'encode' ? range(to.n) : [...reply.written, ...(reply.verified ? reply.kept : [])];
    const isStaged = (shard) =>
      [...files].some(([key, bytes]) => isTransient(key) && same(bytes, to.files[shard]));
    const wrong = claimed.filter((shard) => !view.intact[shard] && !isStaged(shard));
    assert(wrong.length === 0, `it is untrue that shard ${wrong} is written or kept`);
  }

  /** Unknown is not lost, and what is called recoverable is. */
  verdict() {
    const { subject, call, outcome, baseline } = this;
    // Nobody can know that a file which cannot be read holds another shard than its own.
    const { homes, found, intact } = this.view;
    const hides = (home, i) =>
      this.isUnread(home) && !intact[i] && subject.files.some((file) => same(file, found[i]));
    const isSure = this.wasRight && !homes.some(hides) && (hasHeaders(subject) || this.view.mustDecode());
    assert(!isSure || !saysLost(outcome) || call.kind === 'repair', 'an object that decodes is called lost');
    const isCalm = !this.outages && !this.metMishap;
    assert(
      !outcome.reply?.recoverable || !isCalm || baseline.isOk,
      'what is called recoverable does not decode',
    );
  }

  /** Each disk fails alone: with enough shards left, a decode succeeds, and a repair fills every healthy disk. */
  work(view) {
    const { call, outcome, outages, after, subject } = this;
    if (['MISSING_PLACE', 'FOREIGN_MANIFEST'].includes(outcome.error?.reason) && call.kind !== 'decode') {
      return;
    }
    if (call.kind === 'decode' || call.kind === 'verify') {
      assert(outcome.isOk || outcome.reply?.recoverable, 'a whole object is refused');
    }
    if (call.kind !== 'repair' || view.rivals().length > 0) return;
    const later = this.viewOf(after, subject);
    const folders = view.homes.map(folderOf);
    // Of places that hold nothing readable, nobody can tell which is whose.
    const isPlain = (shard) =>
      !outages ||
      (view.isListed
        ? !outages.has(folders[shard])
        : !outages.has(folders[shard]) &&
          view.shards((i) => view.intact[i] && folders[i] === folders[shard]).length > 0);
    const isDue = (shard) => !view.found[shard] && (call.want?.includes(shard) ?? true) && isPlain(shard);
    const left = view.shards((shard) => isDue(shard) && !later.intact[shard]);
    assert(left.length === 0, `shard ${left} could have been repaired`);
  }

  race() {
    const { calls, outcomes, wasWhole, after, editions, view } = this;
    for (const [i, call] of calls.entries()) {
      const { isOk, bytes, reply } = outcomes[i];
      if (call.kind === 'encode' && isOk) {
        const wasThere = wasWhole.has(call.to) || isWholeAnywhere(after, call.to, 0);
        assert(wasThere, 'a writer answered OK, and its shards were never all there');
      }
      if (!bytes) continue;
      const isPromised =
        hasHeaders(this.subject) || (reply?.verified && !view.isHarmed() && !this.isMisdescribed());
      assert(
        !isPromised || editions.some((edition) => same(bytes, partOf(edition, call))),
        'the bytes are wrong',
      );
    }
  }

  /** @param found The edition that a decode now gives, if any. */
  aftermath(found, reading) {
    this.stillDecodes(found, reading);
    if (isSameFiles(this.before, this.after)) return;
    checkNothingLost(this, this.subject ?? this.call.to, (key) => this.wasAsked(key, found));
    if (this.isTrusted() && !this.mayHaveMadeUnknown() && !this.isMisdescribed()) checkNothingWrong(this);
  }

  /** Whether what was computed has to be right. A local repair with no checks passes a helper's damage on, and says so. */
  isTrusted() {
    const { subject, view, outcomes, before } = this;
    if (!subject || hasHeaders(subject) || !view.isHarmed()) return true;
    if (!this.has('repair') && !this.has('convert')) return true;
    const isWithin = this.viewOf(before, subject, this.isUnread).isWithinDistance();
    return isWithin && (isSameFiles(before, this.after) || outcomes.every(({ reply }) => reply?.verified));
  }

  /** Whether a racing writer has made the settings that a caller gives for files with no header the wrong ones. */
  isMisdescribed() {
    const { subject, calls } = this;
    const differs = ({ to }) => to && ['code', 'unit', 'length'].some((key) => to[key] !== subject[key]);
    return this.isRace && calls.some(({ edition }) => edition) && !hasHeaders(subject) && calls.some(differs);
  }

  stillDecodes(found, reading) {
    const { subject, baseline, calls, outcomes } = this;
    const writes = calls.filter(({ to }) => to && to.places === (subject ?? to).places);
    const isAcknowledged = calls.some(({ kind }, i) => kind === 'encode' && outcomes[i].isOk);
    const isOwed =
      isAcknowledged || (this.didDecode && hasHeaders(subject)) || (this.wasRight && this.isTrusted());
    if (!isOwed || this.has('remove') || writes.some(({ to }) => same(to.data, found?.data))) return;
    if (!isAcknowledged && baseline?.isOk && same(reading.bytes, baseline.bytes)) return;
    if (!isAcknowledged && same(found?.data, subject.data)) return;
    // A repair of the list that a racing writer has just outdated may restore the old version. It keeps the new aside.
    if (
      this.isMisdescribed() &&
      this.has('repair') &&
      writes.every(({ to }) => isWholeAnywhere(this.after, to))
    ) {
      return;
    }
    // Two first writers that share no file can both finish, and then a reader has to choose.
    const isBothWhole = writes.length === 2 && writes.every(({ to }) => isWholeAnywhere(this.after, to));
    if (isBothWhole && reading.error?.reason === 'MIXED_OBJECTS') return;
    assert.fail(`the object is gone, or is the wrong one: ${reading.error?.message ?? 'other bytes'}`);
  }

  /** Whether the caller has asked to be rid of a file, and has got in return what it asked for. */
  wasAsked(key, found) {
    const { before, after, calls, subject, wasWhole } = this;
    // A repair takes a copy that lies aside back home, where a racing writer may then replace it.
    if (key.includes('.aside-')) {
      return this.has('remove') || (this.has('repair') && calls.some(({ force }) => force));
    }
    if (this.has('remove') && isIn(subject.places, key)) return true;
    // The writer that left a journal has asked.
    if ([...before.keys()].some((other) => other.endsWith('.swap') && other[0] === key[0])) return true;
    return calls.some(({ force, to, way }) => {
      if (!force || !(way.isListed(to) ? this.listed.get(to).includes(key) : isIn(to.places, key))) {
        return false;
      }
      return (
        wasWhole.has(to) ||
        same(found?.data, to.data) ||
        isWholeAnywhere(after, to) ||
        this.mayHaveMadeUnknown()
      );
    });
  }

  wasCutOff() {
    const { call, outcome, isRace, outages, metMishap } = this;
    return Boolean(call.to) && metMishap && !outcome.isOk && !isRace && !outages;
  }

  /** Whether nothing but its mishap stood in the way of the call. */
  couldHaveSucceeded() {
    const { before, subject, call } = this;
    const { to, kind, way, force } = call;
    if (kind === 'encode' && force && way.isListed(to)) return true;
    const isSound = !subject || (!this.view.isUnsettled && countIntact(before, subject) === subject.n);
    const isOwn = (key) =>
      subject &&
      (force || call.isInPlace) &&
      (homesIn(before, subject).includes(key) || key.endsWith('.json'));
    return isSound && [...before.keys()].every((key) => !isIn(to.places, key) || isOwn(key));
  }
}
