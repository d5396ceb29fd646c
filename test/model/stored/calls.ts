/** The calls that the model makes, and what is to go wrong with them. */
import { range } from '../../../src/algebra/integers';
import { convertedSpec, describe, FORMAT_NAMES, hasHeaders, placed, randomSpec } from './editions';
import { MISHAPS, OUTAGES } from './stage';

/** The folders of one of two sites. */
const randomPlaces = (random, site) => range(random.pick([1, 1, 2, 3, 5])).map((i) => `${site}${i}`);

function encode({ random, subject, format, editions }) {
  const spec =
    subject && random.next() < 0.15 ? subject : randomSpec(random, subject?.format ?? format, subject);
  const { code, unit, length, name, data } = spec;
  const places = subject?.places ?? editions[0]?.places ?? randomPlaces(random, 'a');
  const to = placed({ format: spec.format, code, unit, length, name, data }, places, subject?.homes);
  return { kind: 'encode', to, source: 'in/source', force: random.next() < (subject ? 0.85 : 0.3) };
}

function convert({ random, subject }) {
  const isInPlace = random.next() < 0.6;
  const spec = convertedSpec(
    random,
    subject,
    isInPlace || random.next() < 0.6 ? undefined : random.pick(FORMAT_NAMES),
  );
  const places = isInPlace ? subject.places : randomPlaces(random, subject.places[0][0] === 'a' ? 'b' : 'a');
  return {
    kind: 'convert',
    to: placed(spec, places, isInPlace ? subject.homes : []),
    isInPlace,
    force: isInPlace && random.next() < 0.6,
  };
}

function decode({ random, subject }) {
  const offset = random.int(0, subject.length);
  return {
    kind: 'decode',
    range:
      random.next() < 0.8 && subject.length > offset
        ? { offset, length: random.int(1, subject.length - offset) }
        : undefined,
  };
}

function repair({ random, subject }) {
  const want =
    random.next() < 0.3 ? random.sample(range(subject.n), random.pick([1, 2, subject.n])) : undefined;
  return { kind: 'repair', scrub: random.next() < 0.65, want };
}

const verify = () => ({ kind: 'verify' });
const remove = () => ({ kind: 'remove' });

function made(session, maker, way) {
  const { random, subject } = session;
  const call = maker(session);
  // Formats with no headers cannot lie in places.
  if (way.takes?.({ edition: subject, ...call }) === false) [way] = session.ways;
  if (call.kind === 'encode') return { ...call, way };
  if (call.kind === 'remove' && !way.canRemove) return made(session, verify, way);
  // Only a conversion in places replaces anything.
  const force = call.force && !way.isListed(subject);
  return { ...call, force, way, edition: subject, places: random.sample(subject.places) };
}

const USUAL = [encode, encode, encode, convert, convert, decode, decode, decode, verify, verify];
const MAKERS = [...USUAL, ...USUAL, ...new Array(10).fill(repair), remove];

export function randomCall(session) {
  const { random, subject, ways } = session;
  return made(session, subject ? random.pick(MAKERS) : encode, random.pick(ways));
}

/** A second call, to race with the first. */
export function randomRival(session, first) {
  const { random, subject } = session;
  if (first.to && subject && first.to.places !== subject.places) return undefined;
  const makers = first.to ? [encode, encode, encode, repair, repair, decode] : [encode, encode, repair];
  const rival = made(session, subject ? random.pick(makers) : encode, first.way);
  if (rival.way !== first.way) return undefined;
  if (rival.to && !subject) rival.to = placed(rival.to, first.to.places);
  return rival.to ? { ...rival, source: 'in2/source' } : rival;
}

export function randomMishap(random, { kind, way, to, edition, isRepeat }, racers) {
  const writes = kind !== 'decode' && kind !== 'verify';
  if (isRepeat || !way.mishaps || random.next() > (writes ? 0.4 : 0.15) / racers) return undefined;
  const { n } = to ?? edition;
  const countsReads = !writes || random.next() < 0.3;
  const most = countsReads ? random.pick([2, 5, 12]) * n : to ? random.pick([1, 1, 3]) * n + 4 : 3;
  return {
    kind: random.pick(way.mishaps === true ? MISHAPS : way.mishaps),
    at: random.int(1, most),
    countsReads,
  };
}

export function randomOutages(random, { to, edition, isRepeat }) {
  if (isRepeat || random.next() > 0.2) return undefined;
  const places = [...new Set([...(edition?.places ?? []), ...(to?.places ?? [])])];
  const failing = random.sample(places, Math.min(places.length, random.pick([1, 1, 1, 2, 5])));
  return new Map(failing.map((place) => [place, random.pick(Object.keys(OUTAGES))]));
}

export function told({ kind, way, to, edition, force, range: part, scrub, want, mishap }) {
  const words = [
    `${way.name} ${kind}`,
    edition && !hasHeaders(edition) && edition.format,
    to && `${describe(to)} to ${to.places}`,
    force && 'by force',
    part && `${part.length} from ${part.offset}`,
    scrub && 'scrub',
    want && `want ${want}`,
    mishap && `(${mishap.kind} at ${mishap.countsReads ? 'call' : 'change'} ${mishap.at})`,
  ];
  return words.filter(Boolean).join(' ');
}
