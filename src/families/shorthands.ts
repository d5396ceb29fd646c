/** What other systems and papers call codes and their keys, in lrcd's terms. */
import { invalid, quote } from '../errors';
import type { Family } from './family';
import { type Entry, fold } from './name-text';

/** One thing that a name may mean. */
export interface Reading {
  readonly family: string;
  readonly entries: readonly Entry[];
  /** Whose convention it is, for a caller who has to choose. */
  readonly convention?: string;
  readonly unit?: number;
}

export interface Readings {
  readonly readings: readonly Reading[];
  /** The caller must choose even if only one of them is a possible code, since the numbers may hold a slip. */
  readonly isGuess?: boolean;
}

/** Words that start a name besides the families' own. */
export const OTHER_FAMILY_WORDS: ReadonlyMap<string, string> = new Map([
  ['rs', 'reedSolomon'],
  ['ec', 'reedSolomon'],
  ['xor', 'reedSolomon'],
  ['rslegacy', 'reedSolomon'],
  ['azure', 'pyramid'],
  ['azurelrc', 'pyramid'],
  ['tamobarg', 'lrc'],
]);

/** By family, or * for all. A family's own keys come first. */
const OTHER_KEYS: Record<string, Record<string, string>> = {
  '*': { δ: 'delta', data: 'k', datashards: 'k', locality: 'r', field: 'q' },
  reedSolomon: { m: 'm', parity: 'm', parities: 'm', parityshards: 'm' },
  less: { parity: 'm', parities: 'm', parityshards: 'm', α: 'parts', alpha: 'parts' },
  clay: { parity: 'm', parities: 'm', parityshards: 'm' },
  retrofit: { m: 'parities', l: 'localGroups' },
  pyramid: { l: 'localGroups', g: 'globalParities' },
  swift: { ecnumdatafragments: 'k', ecnumparityfragments: 'm' },
};

/** Settings in another system's profile that do not change its code. */
const IGNORED_KEYS: Record<string, RegExp> = {
  ceph: /^(crush\w*|ruleset\w*|directory|name|packetsize|jerasureperchunkalignment)$/,
  swift: /^(name|aliases|policytype|default|deprecated|diskfilemodule)$/,
};
const UNIT_KEYS: Record<string, string> = { ceph: 'stripeunit', swift: 'ecobjectsegmentsize' };

/** The matrix of each codec in an HDFS policy. */
const HDFS_MATRICES = new Map(Object.entries({ rs: 'cauchy', xor: 'isalPowers', rslegacy: 'legacy' }));

/** The zones of CubeFS's code modes, which their names leave out. */
const CUBEFS_ZONES = new Map(
  Object.entries({ '6,10,2': 2, '16,20,2': 2, '6,3,3': 3, '4,4,2': 2, '6,6,9': 3, '6,8,10': 2 }),
);

function keyFor(family: Family, word: string): string | undefined {
  const folded = fold(word);
  const own = Object.keys(family.parameters).find((key) => fold(key) === folded);
  const others = Object.entries({ ...OTHER_KEYS['*'], ...OTHER_KEYS[family.name] });
  const other = others.find(([known]) => known === folded)?.[1];
  return own ?? (other === 'm' || (other && other in family.parameters) ? other : undefined);
}

export function takesKey(family: Family, word: string): boolean {
  return keyFor(family, word) !== undefined;
}

/** Ceph and HDFS both count in powers of 1024. */
function parseUnit(text: string): number {
  const [, digits, prefix] = /^(\d{1,10}) ?([km]?)(?:i?b?)$/i.exec(text) ?? [];
  const unit = Number(digits) * 1024 ** ['', 'k', 'm'].indexOf(prefix?.toLowerCase());
  if (unit > 0 && unit < 2 ** 32) return unit;
  throw invalid(
    'BAD_CODE_NAME',
    `the unit in the code name must be a size such as 4096 or 64k, not ${quote(text)}`,
  );
}

/** Reed-Solomon is often given by its parities, m, in place of n or of k. */
function withoutM(entries: Entry[]): Entry[] {
  const given = entries.filter(([key]) => key === 'm');
  if (given.length === 0) return entries;
  if (given.length > 1) throw invalid('REPEATED_KEY', 'm is given twice in the code name', { key: 'm' });
  const [n, k, m] = ['n', 'k', 'm'].map((wanted) => {
    const text = entries.find(([key]) => key === wanted)?.[1];
    if (text === undefined) return undefined;
    if (/^\d{1,9}$/.test(text) && Number(text) > 0) return Number(text);
    throw invalid('BAD_PARAMETER', `${wanted} must be a whole number from 1, not ${quote(text)}`, {
      field: wanted,
    });
  });
  const rest = entries.filter(([key]) => key !== 'm');
  if (k === undefined && n !== undefined) return [...rest, ['k', String(n - m!)]];
  if (k === undefined) throw invalid('MISSING_KEY', 'reedSolomon needs k beside m', { key: 'k' });
  if (n === undefined) return [...rest, ['n', String(k + m!)]];
  if (n === k + m!) return rest;
  throw invalid('CONFLICTING_INPUT', `n=${n} must be k=${k} plus m=${m}; give two of the three`);
}

/** The entries under the family's own keys. Unknown keys are left for the caller to refuse. */
export function ownEntries(family: Family, given: readonly Entry[]): { entries: Entry[]; unit?: number } {
  const entries: Entry[] = [];
  let unit: number | undefined;
  for (const [word, value] of given) {
    // Ceph prints -1 for the k, m and l that a profile with layers does not use.
    if (family.name === 'ceph' && value === '-1') continue;
    const key = keyFor(family, word);
    const isSingleCopy = family.name === 'swift' && fold(word) === 'ecduplicationfactor' && value === '1';
    if (key) entries.push([key, value]);
    else if (UNIT_KEYS[family.name] === fold(word)) unit = parseUnit(value);
    else if (!isSingleCopy && !IGNORED_KEYS[family.name]?.test(fold(word))) entries.push([word, value]);
  }
  return { entries: family.name === 'reedSolomon' ? withoutM(entries) : entries, unit };
}

/** The family of keys that come without one, where a key gives it away. */
export function familyOfKeys(entries: readonly Entry[]): string | undefined {
  const keys = entries.map(([key]) => fold(key));
  if (keys.includes('ectype')) return 'swift';
  return keys.some((key) => /^(plugin|technique|crush\w+)$/.test(key)) ? 'ceph' : undefined;
}

function reading(family: string, values: Record<string, number | string>, convention?: string): Reading {
  return { family, entries: Object.entries(values).map(([key, value]) => [key, String(value)]), convention };
}

function reedSolomonReadings(word: string, text: string, [a, b, c]: number[]): Reading[] {
  const byParities = reading('reedSolomon', { n: a + b, k: a }, `${a} data and ${b} parity shards`);
  const byLength = reading('reedSolomon', { n: a, k: b }, `${a} shards, ${b} of them data`);
  if (c !== undefined) return c === a - b + 1 && text.includes(',') ? [byLength] : [];
  // MinIO's EC:4 and the like give too little to name a code.
  if (b === undefined) return [];
  if (text.includes('+') || word === 'ec') return [byParities];
  if (text.startsWith('[')) return [byLength];
  // Storage writes RS(k, m) and textbooks RS(n, k). With b at most half of a, the second would store twice the data or more.
  return b >= a || 2 * b <= a ? [byParities] : [byParities, byLength];
}

function hdfsPolicy(word: string, [, k, m, cell]: RegExpExecArray): Reading {
  if (word === 'xor' && m !== '1') {
    throw invalid('BAD_CODE_NAME', `an XOR policy has one parity, not ${Number(m)}`);
  }
  const matrix = HDFS_MATRICES.get(word)!;
  return { ...reading('reedSolomon', { q: 256, k, m, matrix }), unit: cell ? parseUnit(cell) : undefined };
}

function lrcReadings([a, b, c]: number[]): Reading[] {
  return [
    reading('pyramid', { k: a, localGroups: b, globalParities: c }, "Azure's data, local, global"),
    reading('lrc', { n: a, k: b, r: c }, 'n, k, r'),
    reading('pyramid', { k: a, localGroups: c, globalParities: b }, 'data, global, local'),
    reading('lrc', { n: a + b, k: a, r: c }, 'data, parities, r'),
    reading('ceph', { plugin: 'lrc', k: a, m: b, l: c }, "Ceph's k, m, l"),
  ];
}

/** The numbers that may follow a family's word: -6-3-1024k, 6P10L2, (12,2,2) or 10+4. */
export const NUMBERS =
  /^(?:[-_]\d+[-_]\d+(?:[-_]\d+[km]?)?|\d+p\d+l\d+|[([]? ?\d+(?: ?[-,+/: ] ?\d+){0,7} ?[)\]]?)(?![\w.])/i;

/**
 * What bare numbers may mean.
 * @param word The folded word before them.
 */
export function readNumbers(family: Family, word: string, text: string): Readings {
  const numbers = text.match(/\d+/g)!.map(Number);
  const [a, b, c] = numbers;
  const policy = /^[-_](\d+)[-_](\d+)(?:[-_](\w+))?$/.exec(text);
  if (policy && HDFS_MATRICES.has(word)) return { readings: [hdfsPolicy(word, policy)] };
  const zones = /p.*l/i.test(text) && CUBEFS_ZONES.get(numbers.join());
  if (zones && ['ec', 'cubefs'].includes(word)) {
    return { readings: [reading('cubefs', { k: a, globalParities: b, localParities: c, zones })] };
  }
  if (/[a-z]/i.test(text) || word === 'xor' || word === 'rslegacy') return { readings: [] };
  if (family.name === 'reedSolomon') {
    return { readings: numbers.length > 3 ? [] : reedSolomonReadings(word, text, numbers) };
  }
  if (['less', 'clay'].includes(word) && numbers.length === 2 && text.includes('+')) {
    return { readings: [reading(family.name, { k: a, m: b })] };
  }
  if (word === 'lrc' && numbers.length === 3) return { readings: lrcReadings(numbers), isGuess: true };
  const keys = Object.keys(family.parameters).filter((key) => family.parameters[key].required);
  const inOrder = reading(
    family.name,
    Object.fromEntries(keys.map((key, i) => [key, numbers[i]])),
    keys.join(', '),
  );
  return { readings: keys.length === numbers.length ? [inOrder] : [], isGuess: !word.startsWith('azure') };
}
