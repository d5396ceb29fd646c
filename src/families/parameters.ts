/** The kinds of value that a code name can hold, each with its text form and its form in a CodeSpec. */
import { checkFieldOrder, MAX_FIELD_ORDER } from '../algebra/field';
import { type Facts, invalid, type LrcdError, quote } from '../errors';
import { fold, splitOutside } from './name-text';

export { fold };

export type Kind = 'integer' | 'list' | 'choice' | 'flag' | 'matrix' | 'groups' | 'codes' | 'text';

export interface Parameter<T> {
  readonly kind: Kind;
  /** What it means and the rules on it, for ListConstructions. */
  readonly about: string;
  readonly required: boolean;
  readonly default?: T;
  readonly choices?: readonly string[];
  /** @param canonical Gives the canonical form of a code name nested in this one. */
  parse(text: string, key: string, canonical: (name: string) => string): T;
  format(value: NonNullable<T>): string;
}

export type Parameters = Record<string, Parameter<unknown>>;
export type ValuesOf<P extends Parameters> = {
  readonly [K in keyof P]: P[K] extends Parameter<infer T> ? T : never;
};

/** Every integer is a uint32 in a CodeSpec. */
const MAX_INTEGER = 2 ** 32 - 1;

function badValue(key: string, rule: string, text: string, more?: Facts): LrcdError {
  return invalid('BAD_PARAMETER', `${key} must be ${rule}, not ${quote(text)}`, {
    field: key,
    value: text.slice(0, 60),
    ...more,
  });
}

function parseInteger(text: string, key: string, min: number, max: number): number {
  if (!/^[-+]?\d+$/.test(text)) throw badValue(key, 'a whole number', text);
  const value = Number(text);
  if (value < min) throw badValue(key, `at least ${min}`, text);
  if (value > max) throw badValue(key, `at most ${max}`, text);
  return Math.abs(value);
}

function parseList(text: string, key: string, min: number): number[] {
  return text.split('.').map((item) => parseInteger(item, `each entry of ${key}`, min, MAX_INTEGER));
}

export function integer(about: string, min = 1, max = MAX_INTEGER): Parameter<number> {
  return {
    kind: 'integer',
    about,
    required: true,
    parse: (text, key) => parseInteger(text, key, min, max),
    format: String,
  };
}

/** The number in 256, 2^8, 2**8, GF(2^8) or F_256. It need not be a prime power. */
export function parseFieldOrder(text: string): number | undefined {
  const power = /^(?:G?F_?)?[({]?(\d+)(?:(?:\^|\*\*)\{?(\d+))?[)}]{0,2}$/i.exec(text);
  const order = power ? Number(power[1]) ** Number(power[2] ?? 1) : NaN;
  return Number.isSafeInteger(order) ? order : undefined;
}

/** A prime power up to 65536. */
export function fieldOrder(about: string): Parameter<number> {
  const base = integer(about, 0);
  return {
    ...base,
    parse(text, key, canonical) {
      const q = base.parse(String(parseFieldOrder(text) ?? text), key, canonical);
      checkFieldOrder(q, key);
      return q;
    },
  };
}

/** Integers joined with dots. */
export function list(about: string, min = 1): Parameter<readonly number[]> {
  return {
    kind: 'list',
    about,
    required: true,
    parse: (text, key) => parseList(text, key, min),
    format: (values) => values.join('.'),
  };
}

/** Lists joined with slashes: the rows of a `Matrix` message, or repeated `Group` messages. */
export function table(kind: 'matrix' | 'groups', about: string): Parameter<readonly (readonly number[])[]> {
  return {
    kind,
    about,
    required: true,
    parse: (text, key) => text.split('/').map((row) => parseList(row, key, 0)),
    format: (rows) => rows.map((row) => row.join('.')).join('/'),
  };
}

export function choice<const C extends string>(about: string, choices: readonly C[]): Parameter<C> {
  return {
    kind: 'choice',
    about,
    required: true,
    choices,
    parse(text, key) {
      const found = choices.find((word) => fold(word) === fold(text));
      if (found !== undefined) return found;
      const nearest = choices.map((word) => `${key}=${word}`).join(' ');
      throw badValue(key, `one of ${choices.join(', ')}`, text, { nearest });
    },
    format: String,
  };
}

export function flag(about: string): Parameter<boolean> {
  const words = choice(about, ['true', 'false']);
  return {
    kind: 'flag',
    about,
    required: true,
    parse: (text, key, canonical) => words.parse(text, key, canonical) === 'true',
    format: String,
  };
}

/** Code names, each in parentheses, joined with dots. The values are canonical names. */
export function codes(about: string): Parameter<readonly string[]> {
  return {
    kind: 'codes',
    about,
    required: true,
    parse: (text, key, canonical) =>
      splitOutside(text, '.').map((part) => {
        if (!/^\(.*\)$/s.test(part)) throw badValue(key, 'code names in parentheses, joined with dots', part);
        return canonical(part.slice(1, -1));
      }),
    format: (names) => names.map((name) => `(${name})`).join('.'),
  };
}

export function withDefault<T>(parameter: Parameter<T>, value: NoInfer<T>): Parameter<T> {
  return { ...parameter, required: false, default: value };
}

export function optional<T>(parameter: Parameter<T>): Parameter<T | undefined> {
  return { ...parameter, required: false };
}

/** The `q` that every family starts with. */
export const q = withDefault(fieldOrder(`The field order: a prime power up to ${MAX_FIELD_ORDER}.`), 256);
