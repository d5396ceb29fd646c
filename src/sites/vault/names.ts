/**
 * The paths under which a vault's keys lie. Paths sort as their keys do, and hold only lower-case ASCII, so no file
 * system folds two keys into one. Stored data depends on everything here.
 */
import { invalid, quote } from '../../errors';

export const MAX_KEY_BYTES = 1024;
/** A name goes on in a folder from this length, which leaves room for suffixes within 255 bytes. */
const NAME_LENGTH = 200;
const CONTINUED = ')/)';
/** Ends a key's stem. It sorts before every character that a key is written with. */
const END = '(';
const UNFIT = /[\p{Cc}\p{Cs}\\]/u;
const PLAIN = /^[a-z0-9_-][a-z0-9_.-]*$/;
const ESCAPE = /\)\/\)|\.~~\/|(?<=^|\/)\.=|[,=]([0-9a-f]{2})|@~(\d)|@([a-z])|~([0-9a-z]{4})/g;

/** Each escape starts with a character that sorts where those that it stands for do. */
function escaped(character: string): string {
  const point = character.codePointAt(0)!;
  if (/[-./0-9_`a-z]/.test(character)) return character;
  if (point < 0x2d) return `,${point.toString(16)}`;
  if (point <= 0x40) return `=${point.toString(16)}`;
  if (point <= 0x5a) return `@${character.toLowerCase()}`;
  if (point <= 0x5e) return `@~${point - 0x5b}`;
  return `~${point.toString(36).padStart(4, '0')}`;
}

/** What the paths of all keys with this prefix start with. */
export function pathOf(prefix: string): string {
  if (prefix.length < NAME_LENGTH && PLAIN.test(prefix)) return prefix;
  let [path, name] = ['', ''];
  for (const character of prefix) {
    if (character === '/') {
      // FAT and SMB drop a dot at the end of a name.
      [path, name] = [path + name + (name.endsWith('.') ? '.~~/' : '/'), ''];
      continue;
    }
    // A dot at the start would let a key pass for a store's hidden file, or for the mark.
    name += name === '' && character === '.' ? '.=' : escaped(character);
    if (name.length >= NAME_LENGTH) [path, name] = [path + name + CONTINUED.slice(0, 2), CONTINUED[2]];
  }
  return path + name;
}

/** What the paths of all files of this key start with, and those of no other. */
export function stemOf(key: string): string {
  return pathOf(key) + END;
}

export function shardPath(stem: string, shard: number): string {
  return `${stem}${shard})`;
}

/** Splits a file's name. Undefined if it has no stem. */
export function splitName(name: string): { stem: string; suffix: string } | undefined {
  const match = /^([^(]+\()\d+\)(.*)$/s.exec(name);
  return match ? { stem: match[1], suffix: match[2] } : undefined;
}

/** Undefined if no key has this stem. */
export function keyOf(stem: string): string | undefined {
  const restore = (all: string, hex?: string, digit?: string, letter?: string, far?: string): string => {
    if (letter) return letter.toUpperCase();
    const point = hex ? parseInt(hex, 16) : digit ? 0x5b + Number(digit) : far && parseInt(far, 36);
    if (typeof point === 'number') return String.fromCodePoint(Math.min(point, 0x10ffff));
    return all === '.=' ? '.' : all === CONTINUED ? '' : '/';
  };
  const key = stem.slice(0, -END.length).replace(ESCAPE, restore);
  return !keyProblem(key) && stemOf(key) === stem ? key : undefined;
}

function textProblem(text: string): string | undefined {
  const bytes = Buffer.byteLength(text);
  if (bytes > MAX_KEY_BYTES) return `is too long: it has ${bytes} bytes, and the limit is ${MAX_KEY_BYTES}`;
  return UNFIT.test(text) ? 'holds a control character, a backslash or text that is not Unicode' : undefined;
}

function keyProblem(key: string): string | undefined {
  if (key === '') return 'is empty';
  const leaves = /(^|\/)\.{0,2}(\/|$)/.test(key);
  return (
    textProblem(key) ?? (leaves ? 'has an empty part, "." or "..", which could leave its place' : undefined)
  );
}

export function checkKey(key: string): void {
  const problem = keyProblem(key);
  if (problem) throw invalid('BAD_KEY', `the key ${quote(key)} ${problem}`);
}

export function checkPrefix(prefix: string): void {
  const problem = textProblem(prefix);
  if (problem) throw invalid('BAD_KEY', `the prefix ${quote(prefix)} ${problem}`);
}

/** Whether any key can start with this. */
export function mayStartKey(prefix: string): boolean {
  return !/(^|\/)\.{0,2}\//.test(prefix);
}
