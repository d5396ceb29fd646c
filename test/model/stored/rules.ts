/** What must hold of each call. `scene` has the files `before` and `after` it, and all the `editions` so far. */
import assert from 'node:assert/strict';
import { hasHeaders, numberOf } from './editions';
import { isTransient, isZero, originOf, same, soundBlocks } from './facts';

export const LETTER = Buffer.from('Dear reader, this file is no shard, and nobody has another copy of it.\n');

const isShardLike = (key) => /\/shard-/.test(key) && !isTransient(key);

/** Whether what was in a file that has been replaced or removed is still to be had, or was proven worthless. */
function isPreserved(bytes, replacement, { after, editions }, subject) {
  const all = [...after.values()];
  if (all.some((other) => same(other, bytes)) || isZero(bytes)) return true;
  if (replacement && same(replacement.subarray(0, bytes.length), bytes)) return true;
  const origin = originOf(bytes, editions);
  if (origin) {
    const heirs = all.filter((other) => same(originOf(other, editions)?.file, origin.file));
    const kept = heirs.flatMap((heir) => soundBlocks(heir, origin));
    return soundBlocks(bytes, origin).every((block) => kept.includes(block));
  }
  const isSound =
    same(bytes, LETTER) || editions.some(({ files }) => files.some((file) => same(file, bytes)));
  return !isSound && (hasHeaders(subject) || subject.format === 'swift');
}

/** No sound bytes are gone, unless `wasAsked` says that the caller asked for that. */
export function checkNothingLost(scene, subject, wasAsked) {
  for (const [key, bytes] of scene.before) {
    const now = scene.after.get(key);
    if (same(bytes, now) || isTransient(key) || key.endsWith('/manifest.json')) continue;
    assert(wasAsked(key, bytes) || isPreserved(bytes, now, scene, subject), `the bytes of ${key} are gone`);
  }
}

/** Each shard file that a call leaves is one that was meant, or one that it found and moved. */
export function checkNothingWrong({ before, after, editions }) {
  for (const [key, bytes] of after) {
    if (same(bytes, before.get(key)) || !isShardLike(key)) continue;
    const shard = numberOf(key);
    const known =
      shard < 0
        ? [...before.values(), ...editions.flatMap(({ files }) => files)]
        : editions.map(({ files }) => files[shard]);
    const isStaged = () =>
      [...before].some(([other, held]) => other.startsWith(`${key}.next-`) && same(held, bytes));
    assert(known.some((file) => same(file, bytes)) || isStaged(), `${key} was written with wrong bytes`);
  }
}

export const saysLost = ({ error, reply }) =>
  ['NOT_ENOUGH_SHARDS', 'NO_DESCRIPTION', 'NO_SHARDS', 'NOT_AN_ENCODING'].includes(error?.reason) ||
  error?.status === 'NOT_FOUND' ||
  reply?.recoverable === false;

export const partOf = ({ data }, { range }) =>
  range ? data.subarray(range.offset, range.offset + range.length) : data;

/** The bytes of a decode are those of a version, and not of another while the present one is whole. */
export function checkBytes(view, call, { bytes, reply }) {
  const { edition, editions } = view;
  if (same(bytes, partOf(edition, call))) {
    const isChoice = !view.isListed && !view.isUnsettled && view.isWhole() && view.hasWholeRival();
    assert(!isChoice, 'one of two whole versions was chosen');
  } else if (hasHeaders(edition)) {
    assert(
      editions.some((other) => same(bytes, partOf(other, call))),
      'the bytes are wrong',
    );
    assert(view.isUnsettled || !view.isWhole(), 'another version was given, though this one is whole');
  } else {
    assert(view.isHarmed() && (!view.isWithinDistance() || !reply?.verified), 'the bytes are wrong');
  }
}

/** Each gets the view before the call, that after it, the reply and the call, and names a claim that is untrue. */
const CLAIMS = {
  decode: (view, _, reply) => untrueFinding(view, reply),

  verify(view, _, reply) {
    const named = [...reply.missing, ...reply.corrupt, ...reply.foreign, ...reply.unreachable];
    const unnamed = view.shards((shard) => !view.intact[shard] && !named.includes(shard));
    const isVouchedFor = reply.consistent && reply.recoverable && reply.verified;
    return (
      untrueFinding(view, reply) ??
      (isVouchedFor && unnamed.length > 0 ? `shard ${unnamed} is sound` : undefined)
    );
  },

  repair(view, later, reply, { scrub, want, isDone, mishap }) {
    const wrong = reply.repaired.filter((shard) => !later.intact[shard]);
    if (wrong.length > 0 && reply.verified) return `shard ${wrong} was repaired`;
    const written = view.shards((shard) => later.intact[shard] && !view.intact[shard]);
    // A write whose answer was lost may have happened all the same.
    if (!mishap && written.some((shard) => !reply.repaired.includes(shard))) {
      return `only ${reply.repaired} was written`;
    }
    if (!isDone || !reply.verified) return untrueFinding(view, reply);
    const due = view.shards((shard) => (want?.includes(shard) ?? true) && (scrub || !view.found[shard]));
    const left = due.filter(
      (shard) => !later.intact[shard] && !reply.unreachable.includes(shard) && !reply.foreign.includes(shard),
    );
    return left.length > 0 ? `shard ${left} needs no more repair` : untrueFinding(view, reply);
  },

  convert: (view, _, reply) => untrueFinding(view, reply),

  remove(view, later, reply, { isDone }) {
    const left = later.shards((shard) => later.found[shard] && later.intact[shard] && !view.out[shard]);
    return isDone && left.length > 0 ? `shard ${left} was removed` : undefined;
  },
};

function untrueFinding(view, { missing = [], corrupt = [], foreign = [], unreachable = [] }) {
  const damaged = corrupt.filter((shard) => !view.hasBadSectors?.(shard));
  // With no manifest, nobody can tell which shards lie in a place that cannot be listed.
  const absent = missing.filter((shard) => view.isListed || !view.out[shard]);
  const sound = [...absent, ...damaged, ...foreign].filter((shard) => view.intact[shard] !== false);
  if (sound.length > 0) return `shard ${sound} is faulty`;
  if (!view.isListed) return undefined;
  const stranger = foreign.find(
    (shard) =>
      hasHeaders(view.edition) && !view.isForeign(shard) && !originOf(view.found[shard], view.editions),
  );
  if (stranger !== undefined) return `shard ${stranger} is foreign`;
  if (corrupt.some((shard) => !view.found[shard])) return `shard ${corrupt} is there`;
  return unreachable.some((shard) => !view.out[shard]) ? `shard ${unreachable} is unreachable` : undefined;
}

/** @param views Before and after the call, for each edition that lrcd may rightly have taken the files for. */
export function checkClaims(views, call, { reply, error }) {
  const untrue = [];
  for (const [view, later] of views) {
    if (view.isUnsettled || !view.isWithinDistance()) return;
    untrue.push(CLAIMS[call.kind](view, later, reply, { ...call, isDone: !error }));
    if (untrue.at(-1) === undefined) return;
  }
  assert.fail(`it is untrue that ${untrue[0]}: ${JSON.stringify(reply)}`);
}
