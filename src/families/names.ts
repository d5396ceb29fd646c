/** Code names: `family:key=value,...`. One parser serves every family, and takes the other ways in which people write them. */
import { sum } from '../algebra/integers';
import { invalid, LrcdError, quote, tooLarge } from '../errors';
import type { Family } from './family';
import { checkRules, nameOf, withGiven } from './nearest';
import { type Entry, fold, plain, splitEntries, unwrapped } from './name-text';
import { families } from './registry';
import {
  familyOfKeys,
  NUMBERS,
  OTHER_FAMILY_WORDS,
  ownEntries,
  type Reading,
  type Readings,
  readNumbers,
  takesKey,
} from './shorthands';
import { type FileReader, valueText } from './typed-values';

/** Room for a custom matrix of about 60,000 entries. */
const MAX_NAME_LENGTH = 256 << 10;
const MAX_NESTING = 3;
/** Each guess at a name is checked in full, so only short names get guesses. */
const LONGEST_GUESSED = 200;
/** What surrounds the keys in a command of Ceph's or a section of swift.conf. */
const PROFILE_FRAME = /^ceph osd erasure-code-profile set \S+|^\[storage-policy:\d+\]|^#.*$/gm;

/** A name that has been read and breaks no rule. */
export interface CodeName {
  readonly family: Family;
  readonly values: Readonly<Record<string, unknown>>;
  /** With every default spelled out. Equal codes of a family share it. */
  readonly canonical: string;
  /** The size of the pieces that data is dealt in, where the text gave one, as RS-6-3-1024k does. It is no part of the code. */
  readonly unit?: number;
}

interface Context {
  /** How many names enclose this one. */
  readonly depth: number;
  readonly readFile?: FileReader;
}

function familyNamed(word: string): Family | undefined {
  const wanted = fold(OTHER_FAMILY_WORDS.get(fold(word)) ?? word);
  return families.find(({ name }) => fold(name) === wanted);
}

export function findFamily(word: string): Family {
  const family = familyNamed(word);
  if (family) return family;
  const known = families.map(({ name }) => name).join(', ');
  throw invalid('UNKNOWN_FAMILY', `unknown family ${quote(word)}; the families are ${known}`, {
    family: word.slice(0, 60),
  });
}

function checkLength(length: number): void {
  if (length <= MAX_NAME_LENGTH) return;
  throw tooLarge(
    'CODE_NAME_TOO_LONG',
    `the code name has ${length} characters; the limit is ${MAX_NAME_LENGTH}`,
    {
      length,
      limit: MAX_NAME_LENGTH,
    },
  );
}

function spelled(family: Family, entries: readonly Entry[]): string {
  return `${family.name}:${entries.map((entry) => entry.join('=')).join(',')}`;
}

/** Checks keys and values that are already split, with each value in its canonical form. */
export function resolveName(
  family: Family,
  entries: readonly Entry[],
  context: Context = { depth: 0 },
): CodeName {
  checkLength(sum(entries.map(([, text]) => text.length)));
  const keys = Object.keys(family.parameters);
  const nested = (name: string): string => readName(name, { ...context, depth: context.depth + 1 }).canonical;
  let values: Record<string, unknown> = {};
  const keyed = entries.map(([word, text]) => ({
    word,
    text,
    key: keys.find((known) => fold(known) === fold(word)),
  }));
  // Unknown keys come last, since a known one may explain them: technique=liberation says more than its keys.
  for (const { word, text, key } of keyed.sort((a, b) => Number(!a.key) - Number(!b.key))) {
    if (key === undefined) {
      throw invalid(
        'UNKNOWN_KEY',
        `${family.name} has no key ${quote(word)}; its keys are ${keys.join(', ')}`,
        {
          family: family.name,
          key: word.slice(0, 60),
        },
      );
    }
    if (key in values) throw invalid('REPEATED_KEY', `${key} is given twice in the code name`, { key });
    values[key] = withGiven(
      () => spelled(family, entries),
      () => family.parameters[key].parse(text, key, nested),
    );
  }
  for (const key of keys.filter((known) => !(known in values))) {
    const { required, about, default: fallback } = family.parameters[key];
    if (required) {
      throw invalid('MISSING_KEY', `${family.name} needs ${key}, as in ${family.example}. ${key}: ${about}`, {
        key,
        example: family.example,
      });
    }
    values[key] = fallback;
  }
  checkRules(family, values);
  values = family.complete?.(values) ?? values;
  const canonical = nameOf(family, values);
  // Replies carry the canonical name, so it must be short enough to come back.
  checkLength(canonical.length);
  return { family, values, canonical };
}

function resolveReading(reading: Reading, context: Context): CodeName {
  const family = findFamily(reading.family);
  const { entries, unit = reading.unit } = ownEntries(family, reading.entries);
  // A matrix is read in its field, wherever q stands in the name.
  const typedQ = entries.find(([key]) => key === 'q')?.[1];
  const field = family.parameters.q;
  const q = withGiven(
    () => spelled(family, entries),
    () => (typedQ && field ? field.parse(valueText('integer', 'q', typedQ), 'q', String) : field?.default),
  );
  const values = entries.map(([key, text]): Entry => {
    if (!Object.hasOwn(family.parameters, key)) return [key, text];
    return [key, valueText(family.parameters[key].kind, key, text, q as number, context.readFile)];
  });
  return { ...resolveName(family, values, context), ...(unit && { unit }) };
}

/** The one reading that is a possible code. With several, the error offers their names. */
function choose(text: string, { readings, isGuess }: Readings, context: Context, none: LrcdError): CodeName {
  const possible = new Map<string, { name: CodeName; convention?: string }>();
  let failure: LrcdError | undefined;
  for (const reading of readings) {
    try {
      const name = resolveReading(reading, context);
      if (!possible.has(name.canonical)) {
        possible.set(name.canonical, { name, convention: reading.convention });
      }
    } catch (error) {
      if (!(error instanceof LrcdError)) throw error;
      failure ??= error;
    }
  }
  if (possible.size === 0) throw (!isGuess && failure) || none;
  if (possible.size === 1 && !isGuess) return [...possible.values()][0].name;
  const offers = [...possible].map(([name, { convention }]) =>
    convention ? `${name} (${convention})` : name,
  );
  throw invalid(
    'AMBIGUOUS_CODE_NAME',
    `${quote(text)} could mean ${offers.join(' or ')}; give the name that you mean`,
    {
      candidates: [...possible.keys()].join(' '),
    },
  );
}

/** The words at the start that name a family, as in "Reed Solomon k=4", or undefined. */
function leadingFamily(text: string): string | undefined {
  const [beforeColon] = text.split(':', 1);
  if (familyNamed(beforeColon)) return beforeColon;
  const start = /^[a-z][-a-z_\s]{0,60}/i.exec(text)?.[0] ?? '';
  const prefixes = [...start.matchAll(/[a-z]+/gi)].map((word) => start.slice(0, word.index + word[0].length));
  return prefixes.findLast((prefix) => familyNamed(prefix) && !/^\s?=/.test(text.slice(prefix.length)));
}

/** A CodeSpec, or a profile as Ceph prints it with --format json, rewritten as keys and values. */
function fromJson(text: string): string {
  const pairs = (object: object): string =>
    Object.entries(object)
      .map(([key, value]) => `${key}=${typeof value === 'string' ? value : JSON.stringify(value)}`)
      .join('\n');
  try {
    const object = JSON.parse(text) as object;
    const [[word, inner], ...others] = Object.entries(object) as [string, unknown][];
    return others.length === 0 && inner instanceof Object ? `${word}:${pairs(inner)}` : pairs(object);
  } catch {
    return unwrapped(text, '{');
  }
}

function readWithoutFamily(text: string, context: Context): CodeName {
  // Unless it starts with a key, it starts with a family that does not exist.
  if (!/^[-\w]+\s?=/.test(text)) findFamily(/^[^:(=\d]+(?=[:(\d]|$)|^[^\s=]+/.exec(text)?.[0].trim() ?? text);
  const entries = splitEntries(text, () => false);
  const family = familyOfKeys(entries);
  if (family) return resolveReading({ family, entries }, context);
  const fitting = families.filter((each) => entries.every(([key]) => takesKey(each, key)));
  const readings =
    text.length > LONGEST_GUESSED ? [] : fitting.map(({ name }) => ({ family: name, entries }));
  const none = invalid(
    'UNKNOWN_FAMILY',
    `${quote(text)} must start with a family, as in ${families[1].example}`,
    { example: families[1].example },
  );
  return choose(text, { readings, isGuess: true }, context, none);
}

function readName(typed: string, context: Context): CodeName {
  checkLength(typed.length);
  if (context.depth > MAX_NESTING) {
    throw invalid('BAD_CODE_NAME', `code names nest at most ${MAX_NESTING} deep`);
  }
  let text = unwrapped(plain(typed), '"\'`')
    .replace(PROFILE_FRAME, (frame) => (frame[0] === 'c' ? 'ceph' : ''))
    .trim();
  if (text.startsWith('{')) text = plain(fromJson(text));
  if (text === '') throw invalid('MISSING_CODE', 'the code name is empty; give one such as lrc:n=15,k=8,r=4');
  const word = /^\d+ ?\+ ?\d/.test(text) ? '' : leadingFamily(text);
  if (word === undefined) return readWithoutFamily(text, context);

  const family = findFamily(word || 'rs');
  const body = text.slice(word.length).replace(/^\s?[:,]?\s?/, '');
  const numbers = NUMBERS.exec(body)?.[0].trim() ?? '';
  const keys = unwrapped(
    body
      .slice(numbers.length)
      .trim()
      .replace(/^code\b\s?/i, ''),
    '({[',
  ).replace(/(^|\s)over (?=G?F)/i, ' q=');
  const entries = splitEntries(keys, (key) => takesKey(family, key));
  if (numbers === '' && !/^(xor|rslegacy)$/.test(fold(word))) {
    return resolveReading({ family: family.name, entries }, context);
  }
  const meant = numbers === '' ? { readings: [] } : readNumbers(family, fold(word), numbers);
  const readings = meant.readings.map((each) => ({ ...each, entries: [...each.entries, ...entries] }));
  const none = invalid(
    'BAD_CODE_NAME',
    `${quote(text)} names no code; expected key=value, as in ${family.example}`,
    { example: family.example },
  );
  return choose(text, { ...meant, readings }, context, none);
}

/** Reads a name and checks it against its family's rules, without building anything. */
export function parseName(name: string): CodeName {
  return readName(name, { depth: 0 });
}

/** The same for the command line, where a matrix may be a file. */
export function parseNameWithFiles(name: string, readFile: FileReader): CodeName {
  return readName(name, { depth: 0, readFile });
}
