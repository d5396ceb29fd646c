/**
 * What a power cut could leave of a folder, from the system calls that `strace` saw. Bytes are durable once their file
 * has been synced, and a change of a name once its folder has. Any of the other changes of names may have been lost.
 */
import fs from 'node:fs';
import path from 'node:path';

export const STRACE_FLAGS = [
  '-f',
  '-qq',
  '-y',
  '-xx',
  '-s',
  '65536',
  '-e',
  'trace=/^(open|pwrite|write|f.*sync|link|rename|unlink|mkdir|rmdir)',
];

const unescaped = (text) => Buffer.from(text.replaceAll('\\x', ''), 'hex');

/** The calls that succeeded, in the order of their ends. `began` is how many had ended when each began. */
function callsIn(trace) {
  const [calls, open] = [[], new Map()];
  for (const line of trace.split('\n')) {
    const [, thread, rest] = /^(\d+) +(.*)$/.exec(line) ?? [];
    if (rest?.endsWith('<unfinished ...>')) {
      open.set(thread, { start: rest.slice(0, -'<unfinished ...>'.length), began: calls.length });
      continue;
    }
    const end = /^<\.\.\. \w+ resumed>(.*)$/.exec(rest)?.[1];
    const { start, began } = end === undefined ? { start: rest, began: calls.length } : open.get(thread);
    const [, name, words, result] = /^(\w+)\((.*)\) += (\d+)/.exec(start + (end ?? '')) ?? [];
    if (!name) continue;
    const texts = [...words.matchAll(/"([\\x0-9a-f]*)"/g)].map(([, text]) => unescaped(text));
    const [, descriptor, target = ''] = /^(\d+)<([\\x0-9a-f]*)>/.exec(words) ?? [];
    calls.push({
      name,
      words,
      texts,
      began,
      descriptor,
      target: String(unescaped(target)),
      result: Number(result),
    });
  }
  return calls;
}

/** A file has `bytes`, of which `durable` are on the disk. A folder is `FOLDER`. */
const FOLDER = {};

export class Disk {
  /** By absolute path: as programs see it, and as it is on the disk. */
  seen = new Map();
  durable = new Map();
  /** Each gives some names in one folder new entries, all at once. */
  unsynced = [];

  /** All that is in the folder now is durable. */
  constructor(root) {
    this.root = root;
    for (const name of fs.readdirSync(root, { recursive: true })) {
      const file = path.join(root, name);
      const bytes = fs.statSync(file).isFile() && fs.readFileSync(file);
      this.seen.set(file, bytes ? { bytes, durable: bytes } : FOLDER);
    }
    this.durable = new Map(this.seen);
  }

  /** Yields after each call that has changed what a power cut could leave. */
  *replay(trace) {
    for (const [at, call] of callsIn(trace).entries()) if (this.apply(call, at)) yield call;
  }

  apply({ name, words, texts, began, target, result }, at) {
    const [from, to] = texts.map(String);
    const file = this.seen.get(target);
    if (name.endsWith('sync')) return this.sync(target, began);
    if (name.includes('write')) {
      if (!file) return false;
      const position = name.startsWith('p') ? Number(/(\d+) *$/.exec(words)[1]) : file.bytes.length;
      const bytes = Buffer.concat([file.bytes], Math.max(file.bytes.length, position + result));
      Buffer.concat(texts).copy(bytes, position, 0, result);
      Object.assign(file, { bytes, writtenAt: at });
      return false;
    }
    if (!from?.startsWith(`${this.root}/`)) return false;
    const change = (...entries) => {
      for (const [key, entry] of entries) this.seen.set(key, entry);
      return this.unsynced.push({ at, folder: path.dirname(entries[0][0]), entries });
    };
    if (name.startsWith('open')) {
      return words.includes('O_CREAT') && !this.seen.get(from) && change([from, { bytes: Buffer.alloc(0) }]);
    }
    if (name.startsWith('mkdir')) return change([from, FOLDER]);
    if (name.startsWith('link')) return change([to, this.seen.get(from)]);
    if (name.startsWith('rename')) return change([to, this.seen.get(from)], [from, undefined]);
    return change([from, undefined]);
  }

  /** It covers only what had ended before it began. */
  sync(target, began) {
    const file = this.seen.get(target);
    if (file?.bytes && !(file.writtenAt >= began)) file.durable = file.bytes;
    const isCovered = ({ folder, at }) => folder === target && at < began;
    for (const { entries } of this.unsynced.filter(isCovered)) {
      for (const entry of entries) this.durable.set(...entry);
    }
    this.unsynced = this.unsynced.filter((change) => !isCovered(change));
    return true;
  }

  /** The files by their keys, without the store's hidden ones. @param survives Asked of each change that is not synced. */
  afterPowerCut(survives) {
    const names = new Map(this.durable);
    for (const { entries } of this.unsynced.filter(survives)) {
      for (const entry of entries) names.set(...entry);
    }
    const isReached = (file) => file === this.root || (names.get(file) && isReached(path.dirname(file)));
    const files = [...names].filter(
      ([file, entry]) => entry?.bytes && isReached(file) && !file.includes('/.lrcd-'),
    );
    return new Map(
      files.map(([file, { durable = Buffer.alloc(0) }]) => [path.relative(this.root, file), durable]),
    );
  }
}
