/** The store of an S3 bucket, or of a server that speaks its API. */
import type { ListObjectsV2CommandOutput, ListObjectsV2Request } from '@aws-sdk/client-s3';
import { allOf } from '../waiting';
import { HIDDEN_PREFIX } from './housekeeping';
import { Conditions } from './s3-conditions';
import { partSizeOf } from './s3-draft';
import { S3File } from './s3-file';
import { READ, Requests, statusOf } from './s3-requests';
import type { Bucket } from './s3-url';
import type { DraftOptions, Page, Place, Store, Traffic } from './store';

const MOST_LISTED = 1000;

function within(folder: string, name: string): string {
  return folder === '' ? name : `${folder.replace(/\/+$/, '')}/${name}`;
}

function byBytes(a: string, b: string): number {
  return Buffer.compare(Buffer.from(a), Buffer.from(b));
}

function keysOf({ Contents = [], CommonPrefixes = [] }: ListObjectsV2CommandOutput): string[] {
  return [...Contents.map(({ Key }) => Key!), ...CommonPrefixes.map(({ Prefix }) => Prefix!)];
}

export class S3Store implements Store {
  readonly readSize = 4 << 20;
  readonly leastRead = 64 << 10;
  readonly requests: Requests;
  readonly conditions = new Conditions();
  /** Ends each location, if those of another store would look the same. */
  qualifier = '';
  private foundPrefix?: string;

  constructor(
    readonly name: string,
    readonly where: Bucket,
    readonly readOnly = false,
  ) {
    this.requests = new Requests(where);
    if (where.prefixes.length === 1) this.foundPrefix = where.prefixes[0];
  }

  draftMemory({ size, headSize }: DraftOptions): number {
    return Math.min((headSize ? 2 : 1) * partSizeOf(this.where, size, 0), size ?? Infinity);
  }

  file(key: string, location: string, traffic: Traffic): S3File {
    return new S3File(this, key, location, traffic);
  }

  place(key: string, location: string, traffic: Traffic): Place {
    const folder = this.file(within(key, ''), location, traffic);
    return {
      store: this,
      get location() {
        return folder.location;
      },
      file: (name) => this.file(within(key, name), within(location, name), traffic),
      place: (name) => this.place(within(key, name), within(location, name), traffic),
      list: (page = {}) => folder.reporting(() => this.list(folder, page)),
      // Nothing shows that the writer of a multipart upload is dead, so that is left to a lifecycle rule.
      sweep: async () => undefined,
    };
  }

  /** Of the URL's readings, the first that has anything under it, or else the first. */
  async prefix(asker: S3File): Promise<string> {
    for (const Prefix of this.where.prefixes) {
      if (this.foundPrefix !== undefined) break;
      const reply = await this.listing(asker, { Prefix, MaxKeys: 1 }).catch((error: unknown) => {
        // A policy, or a server's rules for keys, may allow only the reading that is meant.
        if (statusOf(error) !== 403 && statusOf(error) !== 400) throw error;
      });
      if (reply?.Contents?.length) this.foundPrefix ??= Prefix;
    }
    return this.foundPrefix ?? this.where.prefixes[0];
  }

  private listing(asker: S3File, query: Partial<ListObjectsV2Request>): Promise<ListObjectsV2CommandOutput> {
    const input = { ...query, Bucket: this.where.bucket };
    return asker.send((client, attempt) => client.listObjectsV2(input, attempt), READ);
  }

  /** SeaweedFS sorts a folder by its name without the slash, so "a/" may come before "a.txt". That must lose no name. */
  private async list(folder: S3File, page: Page): Promise<string[] | undefined> {
    const { prefix = '', after = '', limit = Infinity } = page;
    const { Key: base } = await folder.object();
    const query = { Prefix: base + prefix, Delimiter: '/', StartAfter: after ? base + after : undefined };
    const names = new Set(await this.earlyFolders(folder, base, after, prefix));
    let isThere = base === '';
    let reached = '';
    let settled = 0;
    let ContinuationToken: string | undefined;
    do {
      const MaxKeys = Math.min(MOST_LISTED, Math.max(limit + 1, names.size));
      const reply = await this.listing(folder, { ...query, MaxKeys, ContinuationToken });
      for (const name of keysOf(reply).map((key) => key.slice(base.length))) {
        // The keys in a folder sort after its name, so S3 names it again.
        if (byBytes(name, after) > 0 && !name.startsWith(HIDDEN_PREFIX)) names.add(name);
        reached = [reached, name.replace(/\/$/, '')].sort(byBytes)[1];
        isThere = true;
      }
      if (names.size >= limit) settled = [...names].filter((name) => byBytes(name, reached) <= 0).length;
      ContinuationToken = reply.NextContinuationToken;
    } while (ContinuationToken && settled < limit);
    if (isThere || names.size > 0) return [...names].sort(byBytes).slice(0, limit);
    return prefix || after ? (await this.list(folder, { limit: 0 })) && [] : undefined;
  }

  /** The folders that sort after a name, but would sort before it without their slash. */
  private async earlyFolders(asker: S3File, base: string, after: string, prefix: string): Promise<string[]> {
    const candidates = [...after.matchAll(/(?<=.)[ -.]/g)]
      .map(({ index }) => `${after.slice(0, index)}/`)
      .filter(
        (name) => name.startsWith(prefix) && !/^\.{1,2}\/$/.test(name) && !name.startsWith(HIDDEN_PREFIX),
      );
    const found = await allOf(
      candidates.map((name) => this.listing(asker, { Prefix: base + name, Delimiter: '/', MaxKeys: 1 })),
    );
    return candidates.filter((_, i) => keysOf(found[i]).length > 0);
  }
}

/** Locations leave a URL's query out. Where buckets of one name are on several servers, they get some of it back. */
export function tellApart(stores: readonly S3Store[]): void {
  const serverOf = ({ where: { endpoint, profile } }: S3Store): string => {
    if (endpoint) return `?endpoint=${endpoint.replace(/\/?([?#].*)?$/s, '')}`;
    return profile ? `?profile=${profile}` : '';
  };
  for (const store of stores) {
    const namesakes = stores.filter(({ where }) => where.bucket === store.where.bucket);
    if (new Set(namesakes.map(serverOf)).size > 1) store.qualifier = serverOf(store);
  }
}
