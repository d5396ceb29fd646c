// @ts-check
/** Numbers, shard lists and code names, to and from text. */

/**
 * @param {number} value
 * @param {number} [places]
 */
export function decimal(value, places = 2) {
  return value.toLocaleString('en', { maximumFractionDigits: places });
}

/**
 * @param {number} count
 * @param {string} one
 */
export function counted(count, one, many = `${one}s`) {
  return `${decimal(count)} ${count === 1 ? one : many}`;
}

/**
 * An overhead, rounded as the server rounds it.
 * @param {number} overhead
 */
export function times(overhead) {
  return `${decimal(overhead, 3)}×`;
}

/**
 * One of the server's messages, as a sentence.
 * @param {string} message
 */
export function sentence(message) {
  const startsWithName = /^\S*[:=A-Z]|^. /.test(message);
  return `${startsWithName ? message : message.charAt(0).toUpperCase() + message.slice(1)}.`;
}

/**
 * Such as ["0-3", "7"].
 * @param {Iterable<number>} shards
 */
export function toRanges(shards) {
  const sorted = [...shards].sort((a, b) => a - b);
  const ranges = [];
  for (let start = 0, end = 0; start < sorted.length; start = ++end) {
    while (sorted[end + 1] === sorted[end] + 1) end++;
    if (end - start > 1) ranges.push(`${sorted[start]}-${sorted[end]}`);
    else ranges.push(...sorted.slice(start, end + 1).map(String));
  }
  return ranges;
}

/**
 * Shards for a sentence, cut short when there are many.
 * @param {Iterable<number>} shards
 */
export function listed(shards, most = 16) {
  const ranges = toRanges(shards);
  return ranges.slice(0, most).join(', ').replaceAll('-', '–') + (ranges.length > most ? ', …' : '');
}

/**
 * @param {string} text Such as "0-3, 7".
 * @param {number} n
 * @returns {Set<number> | string} The shards, or what is wrong with the text.
 */
export function fromRanges(text, n, what = 'Failed shards') {
  const shards = new Set();
  for (const part of text.replace(/\s*[-–]\s*/g, '-').match(/[^\s,]+/g) ?? []) {
    const [, first, last = first] = /^(\d+)(?:-(\d+))?$/.exec(part) ?? [];
    if (!(Number(first) <= Number(last) && Number(last) < n)) {
      return `${what} must be numbers or rising ranges from 0 to ${n - 1}, not “${part.slice(0, 40)}”.`;
    }
    for (let shard = Number(first); shard <= Number(last); shard++) shards.add(shard);
  }
  return shards;
}

/**
 * The same for a list in the address, which is read as empty if it is wrong.
 * @param {string | undefined} text
 * @param {number} n
 * @param {string} [what]
 * @returns {{ members: Set<number>, problem: string }}
 */
export function readList(text, n, what) {
  const found = fromRanges(text ?? '', n, what);
  return typeof found === 'string' ? { members: new Set(), problem: found } : { members: found, problem: '' };
}

/**
 * A list for the address, with some members taken out if it holds them all, and otherwise added.
 * @param {Set<number>} list
 * @param {number[]} members
 */
export function toggled(list, members) {
  const next = new Set(list);
  const change = members.every((member) => list.has(member)) ? 'delete' : 'add';
  for (const member of members) next[change](member);
  return toRanges(next).join(',');
}

/**
 * The family and the values of a name. A value may hold further names in parentheses.
 * @param {string} name
 */
export function splitName(name) {
  const colon = name.indexOf(':');
  /** @type {Map<string, string>} */
  const values = new Map();
  let depth = 0;
  let pair = '';
  for (const character of `${name.slice(colon + 1)},`) {
    depth += Number(character === '(') - Number(character === ')');
    if (character !== ',' || depth > 0) {
      pair += character;
    } else {
      const [key, ...value] = pair.split('=');
      if (key.trim()) values.set(key.trim(), value.join('=').trim());
      pair = '';
    }
  }
  return { family: name.slice(0, Math.max(colon, 0)).trim(), values };
}

/**
 * @param {string} family
 * @param {Iterable<[string, string]>} values
 */
export function joinName(family, values) {
  return `${family}:${[...values].map(([key, value]) => `${key}=${value}`).join(',')}`;
}

/**
 * A name with some values replaced. The server ignores the case of keys and any separators in them.
 * @param {string} name
 * @param {string} change Such as "k=12", or "nests=3,k=8".
 */
export function changeName(name, change) {
  const { family, values } = splitName(name);
  const fold = (/** @type {string} */ word) => word.replace(/[\s_-]/g, '').toLowerCase();
  for (const [key, value] of splitName(change).values) {
    values.set([...values.keys()].find((given) => fold(given) === fold(key)) ?? key, value);
  }
  return joinName(family, values);
}

/**
 * A name in pieces, so that a line may break after a comma.
 * @param {string} name
 */
export function breakable(name) {
  return name.split(/(?<=[:,])/).flatMap((piece) => [piece, document.createElement('wbr')]);
}
