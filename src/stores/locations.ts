/** What URLs and paths mean: the stores that an operator names, the locations in them, and what a person types. */
import { realpathSync, statSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { invalid, LrcdError, quote } from '../errors';
import { DirectoryStore } from './directory';
import { HIDDEN_PREFIX } from './housekeeping';
import { pathOf, PEER_OPTIONS, PeerStore } from './peer/store';
import { S3Store, tellApart } from './s3';
import { bucketOf, MAX_KEY_BYTES, S3_OPTIONS, splitPath } from './s3-url';
import type { Place, Store, StoredFile, Traffic } from './store';
import { pathText, systemCode } from './system';
import { badStore, StoreUrl } from './url';

const STORE_NAME = /^[A-Za-z0-9][\w.-]{0,62}$/;
/** Control characters, and halves of a surrogate pair, which would all be written as the same U+FFFD. */
const UNFIT = /[\p{Cc}\p{Cs}\\]/u;
const ESCAPES = 'must be UTF-8, with %23 for a # and %EF%BF%BD for U+FFFD';

interface Scheme {
  readonly example: string;
  /** The keys that its query takes, beside `readOnly` and `direct`. */
  readonly options: readonly string[];
  /** The store whose root the URL names. @param isTyped Whether it is for `Paths`, and not one that an operator names. */
  open(url: StoreUrl, isTyped: boolean): Store;
  /** For `Paths`: the path of the store to open, and the key in it of what the URL names. */
  split(url: StoreUrl, isFolder: boolean): [root: string, key: string];
}

const PEER: Scheme = {
  example: 'lrcd://host:port/share',
  options: PEER_OPTIONS,
  open: (url, isTyped) => new PeerStore(url, isTyped),
  split(url, isFolder) {
    const cut = isFolder ? url.path.length : url.path.lastIndexOf('/') + 1;
    return [url.path.slice(0, cut), cut < url.path.length ? pathOf(url).at(-1)! : ''];
  },
};

const SCHEMES: Readonly<Record<string, Scheme>> = {
  file: {
    example: 'file:///path',
    options: [],
    open: (url, isTyped) =>
      new DirectoryStore(url.name, isTyped ? undefined : rootOf(url), url.flag('readOnly')),
    split: (url) => ['', localPath(url)],
  },
  s3: {
    example: 's3://bucket/prefix',
    options: S3_OPTIONS,
    open: (url, isTyped) => new S3Store(url.name, bucketOf(url, isTyped), url.flag('readOnly')),
    split: (url, isFolder) => splitPath(url.path, isFolder),
  },
  lrcd: PEER,
  lrcds: PEER,
};

function localPath(url: StoreUrl): string {
  if (url.host !== '' && url.host !== 'localhost') {
    throw url.bad('must have three slashes before its path, as in file:///srv/shards');
  }
  if (/[\ufffd#]/.test(url.path)) throw url.bad(ESCAPES);
  try {
    return fileURLToPath(`file:///${url.path}`);
  } catch {
    throw url.bad('has a malformed URL');
  }
}

function rootOf(url: StoreUrl): string {
  try {
    const root = pathText(realpathSync.native(localPath(url), 'buffer'), url.name);
    if (statSync(root).isDirectory()) return root;
  } catch (error) {
    if (error instanceof LrcdError) throw error;
    const code = systemCode(error);
    throw url.bad(
      code ? `cannot be opened (${code}); it must be a folder that exists` : 'has a malformed URL',
    );
  }
  throw url.bad('must be a folder');
}

/** Whether the text is a store's URL, and not a path. */
export function isUrl(text: string): boolean {
  return Object.keys(SCHEMES).some((scheme) => text.startsWith(`${scheme}://`));
}

/** As reports give it: a URL without its query, or credentials that were put in it by mistake. */
export function shown(text: string): string {
  if (!isUrl(text)) return text;
  // A secret may hold a slash. A bucket's name holds no colon, as a host with a port does.
  return text.replace(/^(s3:\/\/)[^/?]*:.*@|^(\w+:\/\/)[^/?]*@/s, '$1$2').replace(/\?.*/s, '');
}

function parse(name: string, text: string): StoreUrl {
  if (!isUrl(text)) {
    const examples = [...new Set(Object.values(SCHEMES).map(({ example }) => example))];
    throw badStore(name, `must be ${examples.join(' or ')}`);
  }
  const url = new StoreUrl(name, text);
  if (url.host.includes('@')) {
    throw url.bad('must hold no credentials; they come from the usual AWS variables and files');
  }
  if (/[\ufffd#]/.test(url.query)) throw url.bad(ESCAPES);
  url.requireOnly([...SCHEMES[url.scheme].options, 'readOnly', 'direct']);
  return url;
}

/** @param text A URL, with options in its query. */
export function openStore(name: string, text: string): Store {
  const url = parse(name, text);
  if (text.includes('\ufffd')) throw url.bad(ESCAPES);
  return SCHEMES[url.scheme].open(url, false);
}

/** The files and places that a command line or a vault's file names, by paths or URLs. Nothing confines them. */
export class Paths {
  private readonly disk: Store;
  private readonly stores = new Map<string, Store>();

  /** @param name What metrics call all of its stores. */
  constructor(private readonly name?: string) {
    this.disk = new DirectoryStore(name ?? 'disk');
  }

  file(text: string, traffic: Traffic): StoredFile {
    const [store, key] = this.resolve(text, false);
    return store.file(key, shown(text), traffic);
  }

  place(text: string, traffic: Traffic): Place {
    return this.opener(text)(traffic);
  }

  /** For a place that many calls use. @param location What messages call it. */
  opener(text: string, location = shown(text)): (traffic: Traffic) => Place {
    const [store, key] = this.resolve(text, true);
    return (traffic) => store.place(key, location, traffic);
  }

  private resolve(text: string, isFolder: boolean): [Store, string] {
    if (text === '') throw invalid('BAD_PATH', 'a path must not be empty');
    if (!isUrl(text)) return [this.disk, text];
    const name = text.slice(0, text.indexOf(':'));
    const url = parse(name, text);
    const [root, key] = SCHEMES[name].split(url, isFolder);
    if (key === '' && !isFolder) throw invalid('BAD_PATH', `${quote(shown(text), 200)} names no file`);
    const rootUrl = `${name}://${url.host}/${root}${url.query}`;
    if (!this.stores.has(rootUrl)) {
      this.stores.set(rootUrl, SCHEMES[name].open(new StoreUrl(this.name ?? name, rootUrl), true));
      tellApart([...this.stores.values()].filter((store) => store instanceof S3Store));
    }
    return [this.stores.get(rootUrl)!, key];
  }
}

function keyProblem(key: string, most: number): string | undefined {
  if (Buffer.byteLength(key) > most) return `has a key of more than ${most} bytes`;
  if (UNFIT.test(key)) return 'holds a control character, a backslash or text that is not Unicode';
  const parts = key.split('/');
  if (parts.some((part) => part === '' || part === '.' || part === '..')) {
    return 'has an empty part, "." or ".."';
  }
  return parts.some((part) => part.startsWith(HIDDEN_PREFIX))
    ? `has a part that starts with ${HIDDEN_PREFIX}`
    : undefined;
}

export class Stores {
  private readonly byName = new Map<string, Store>();
  private readonly direct = new Set<string>();

  /** @param settings Each as NAME=URL. */
  constructor(settings: readonly string[]) {
    for (const setting of settings) {
      const [, name = '', url] = /^([^=]*)=(.*)$/s.exec(setting) ?? [];
      if (!STORE_NAME.test(name)) {
        const rule =
          'a store must be NAME=URL, with a name of letters, digits, "_", "." and "-", as in disks=file:///srv';
        throw invalid('BAD_STORE', rule);
      }
      if (this.byName.has(name)) throw badStore(name, 'is given twice');
      this.byName.set(name, openStore(name, url));
      if (parse(name, url).flag('direct')) this.direct.add(name);
    }
  }

  get names(): string[] {
    return [...this.byName.keys()];
  }

  named(name: string): Store | undefined {
    return this.byName.get(name);
  }

  requireAny(): void {
    if (this.byName.size > 0) return;
    const message = 'calls on objects need a store, and this server has none; start it with --store NAME=URL';
    throw new LrcdError('FAILED_PRECONDITION', 'NO_STORES', message);
  }

  /** Callers may have a store's bytes, or delete them, only if its URL says so. */
  requireDirect({ store: { name }, location }: StoredFile): void {
    if (this.direct.has(name)) return;
    const message = `GetObject and DeleteObject need direct in the query of the URL of the store ${name}`;
    throw new LrcdError('PERMISSION_DENIED', 'NOT_DIRECT', message, { location });
  }

  /** It touches no file. @param field Where the request has the location. */
  file(location: string, field: string, traffic: Traffic, most = MAX_KEY_BYTES): StoredFile {
    const slash = location.indexOf('/');
    const store = this.byName.get(location.slice(0, Math.max(0, slash)));
    const key = location.slice(slash + 1);
    const problem = store
      ? keyProblem(key, most)
      : `starts with no store's name; the stores are ${this.names.join(', ')}`;
    if (problem === undefined) return store!.file(key, location, traffic);
    // A caller may have sent a URL with a secret in it.
    const shown = location.includes('://') ? 'a URL' : quote(location);
    throw invalid('BAD_LOCATION', `${field} must be STORE/key, but ${shown} ${problem}`, { field });
  }
}

/** Why a file may not be written, if its store forbids that. */
export function readOnlyRefusal({ store, location }: StoredFile): LrcdError | undefined {
  if (!store.readOnly) return undefined;
  const message = `${location} would have to be written, but its store is read-only`;
  return new LrcdError('PERMISSION_DENIED', 'READ_ONLY_STORE', message, { location });
}

/** Refuses a write before any work is done for it. */
export function requireWritable(file: StoredFile): void {
  const refusal = readOnlyRefusal(file);
  if (refusal) throw refusal;
}
