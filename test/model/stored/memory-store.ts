/**
 * A store in memory, with the manners of a disk or of S3. On a disk, folders exist by themselves, a copy is a hard link,
 * and a change that is cut off may be seen before it is durable. In S3, equal bytes have the same version.
 */
import { crc32c } from '@node-rs/crc32';
import { built } from '../../support/build';

const { changed } = built('stores/store.js');
const NO_BYTES = Buffer.alloc(0);

export class MemoryStore {
  readOnly = false;
  readSize = 1 << 20;
  /** Each key's `bytes`, which never change, and `info`. */
  files = new Map();
  folders = new Set();
  /** What a power cut may bring back under each name. */
  unsynced = new Map();
  /** While set, changes stop short of their sync. */
  isCutOff = false;
  written = 0;

  /** @param manners 'disk' or 's3'. */
  constructor(name, manners) {
    Object.assign(this, { name, isDisk: manners === 'disk' });
  }

  draftMemory = ({ size }) => size || 1;
  file = (key, location, traffic) => new MemoryFile(this, key, location, traffic);
  place = (key, location, traffic) => new MemoryPlace(this, key, location, traffic);

  entryOf(key, bytes) {
    const number = ++this.written;
    const version = this.isDisk ? `${number}` : `${bytes.length}-${crc32c(bytes)}`;
    const id = `${this.name}:${this.isDisk ? number : key}`;
    return { bytes, info: { size: bytes.length, version, id, modified: Date.now(), isRegular: true } };
  }

  /** @param entry Undefined to remove the file. */
  set(key, entry) {
    if (!this.isCutOff) this.unsynced.delete(key);
    else if (this.isDisk && !this.unsynced.has(key)) this.unsynced.set(key, this.files.get(key));
    if (!entry) return void this.files.delete(key);
    this.files.set(key, entry);
    for (let end = key.indexOf('/'); end > 0; end = key.indexOf('/', end + 1)) {
      this.folders.add(key.slice(0, end));
    }
  }

  /** Drops each change that was not synced, if `isDropped` says so. */
  cutPower(isDropped) {
    for (const [key, entry] of [...this.unsynced]) if (isDropped(key)) this.set(key, entry);
    this.unsynced.clear();
  }
}

class MemoryFile {
  constructor(store, key, location, traffic) {
    this.store = store;
    this.key = key;
    this.location = location;
    this.traffic = traffic;
  }

  /** Its entry, which must be the one that `info` describes. */
  holding(info) {
    const entry = this.store.files.get(this.key);
    if (entry?.info.version === info?.version) return entry;
    const error = changed(this.location);
    this.traffic.failed(this.store, error);
    throw error;
  }

  async probe({ head = 0, tail = 0 } = {}) {
    const { store, key, traffic } = this;
    traffic.signal.throwIfAborted();
    const { info, bytes = NO_BYTES } = store.files.get(key) ?? {};
    const ends = [bytes.subarray(0, head), bytes.subarray(Math.max(0, bytes.length - tail))];
    const count = ends[0].length + ends[1].length;
    if (count > 0) traffic.moved(store, 'read', count);
    return {
      address: `${store.name}:${key}`,
      device: store.isDisk ? `${store.name}:${key.slice(0, key.indexOf('/') + 1)}` : store.name,
      isLink: false,
      info,
      head: ends[0].length > 0 ? Buffer.from(ends[0]) : NO_BYTES,
      tail: ends[1].length > 0 ? Buffer.from(ends[1]) : NO_BYTES,
    };
  }

  async read(info, spans) {
    this.traffic.signal.throwIfAborted();
    const { bytes } = this.holding(info);
    for (const { position, into } of spans) {
      if (into.length > 0 && position + into.length > bytes.length) throw changed(this.location);
      into.set(bytes.subarray(position, position + into.length));
      this.traffic.moved(this.store, 'read', into.length);
    }
  }

  draft(options) {
    return new MemoryDraft(this, options);
  }

  async copyTo(info, other, replacing) {
    const entry = this.holding(info);
    other.holding(replacing);
    const copy = this.store.isDisk ? entry : this.store.entryOf(other.key, entry.bytes);
    this.store.set(other.key, copy);
    return copy.info;
  }

  async remove(info) {
    if (this.store.files.has(this.key)) this.holding(info);
    this.store.set(this.key, undefined);
  }

  async sync() {
    if (!this.store.isCutOff) this.store.unsynced.delete(this.key);
  }

  beside(suffix) {
    return new MemoryFile(this.store, this.key + suffix, this.location + suffix, this.traffic);
  }

  within() {
    const name = this.key.split('/').at(-1);
    const [key, location] = [this.key, this.location].map((text) => text.slice(0, -name.length - 1));
    return { place: this.store.place(key, location, this.traffic), name };
  }

  unfollowed() {
    return this;
  }
}

class MemoryDraft {
  parts = [];

  constructor(file, { headSize = 0 }) {
    this.file = file;
    this.headSize = headSize;
  }

  write(bytes) {
    this.parts.push(Buffer.from(bytes));
  }

  async finish(head = NO_BYTES) {
    const { store, traffic } = this.file;
    traffic.signal.throwIfAborted();
    if (head.length !== this.headSize) throw new Error(`a head of ${head.length} for ${this.headSize} bytes`);
    this.bytes = Buffer.concat([head, ...this.parts]);
    traffic.moved(store, 'written', this.bytes.length);
  }

  async equals(file, info) {
    if (info.size !== this.bytes.length) return false;
    const into = Buffer.alloc(info.size);
    await file.read(info, [{ position: 0, into }]);
    return into.equals(this.bytes);
  }

  async commit(replacing) {
    if (!this.bytes || !this.parts) {
      throw new Error('a draft is committed that is not finished, or is discarded');
    }
    const { store, key } = this.file;
    this.file.holding(replacing);
    const entry = store.entryOf(key, this.bytes);
    store.set(key, entry);
    return entry.info;
  }

  async discard() {
    this.parts = undefined;
  }
}

const inByteOrder = (a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b));

class MemoryPlace {
  constructor(store, key, location, traffic) {
    Object.assign(this, { store, key, location, traffic, start: key ? `${key}/` : '' });
  }

  file(key) {
    return this.store.file(this.start + key, `${this.location}/${key}`, this.traffic);
  }

  place(key) {
    return this.store.place(this.start + key, `${this.location}/${key}`, this.traffic);
  }

  async list({ prefix = '', after, limit } = {}) {
    const { store, start } = this;
    this.traffic.signal.throwIfAborted();
    const names = new Set();
    for (const key of store.files.keys()) {
      if (key.startsWith(start)) {
        names.add(key.slice(start.length, key.indexOf('/', start.length) + 1 || undefined));
      }
    }
    if (names.size === 0 && start && !(store.isDisk && store.folders.has(this.key))) return undefined;
    const wanted = [...names].filter(
      (name) => name.startsWith(prefix) && (after === undefined || inByteOrder(name, after) > 0),
    );
    return wanted.sort(/[^ -~]/.test(wanted.join('')) ? inByteOrder : undefined).slice(0, limit);
  }

  async sweep() {}
}
