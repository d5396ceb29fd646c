/** The calls of ObjectService, for the server and the library alike: from requests to a StoredObject, and its Report to replies. */
import { LRUCache } from 'lru-cache';
import { invalid, LrcdError } from '../errors';
import type * as Api from '../gen/lrcd/v1/object';
import type { ByteRange } from '../gen/lrcd/v1/stripe';
import type { Site } from '../sites/site';
import { inUse, look, requireDistinct } from '../sites/survey';
import { Task, type TaskOptions } from '../sites/task';
import { VaultSite } from '../sites/vault/site';
import { requireWritable, Stores } from '../stores/locations';
import { type Codec, createCodec } from '../stripe/codec';
import { boundsOf } from '../stripe/decode';
import { asCount, asFields, asList, asNumbers } from '../stripe/input';
import { checkIndices } from '../stripe/receive';
import { fileInput, gatheredInput, type Input, streamInput } from './input';
import { type Report, shardsThatAre } from './report';
import { codecIn, completed, filesOf, type ShardSetInput, Sites, textOf } from './shard-sets';
import { type Objection, type RecodeReport, type Removal, StoredObject } from './stored-object';
import { download, type GetRequest, type PutRequest, type Upload, withUpload } from './transfer';
import { healPage } from './vault/heal';
import { listPage } from './vault/list';

/** An upload of up to this size is taken in before any place is looked at. */
const SHORT_BYTES = 256 << 10;

type Request<T> = Partial<Omit<T, 'shards' | 'to' | 'range'>> & { readonly shards?: ShardSetInput };

export interface ObjectOptions extends TaskOptions {
  /** Told what a call has found and done, also if it then fails. */
  onReport?(report: Report): void;
  /** A heal works on fewer objects at once, to stay within about this many bytes. */
  readonly memory?: number;
  /** Told of each key that a heal has dealt with. */
  onKey?(key: string): void;
  /** Set if the bytes that a get yields need be valid only until the next are taken. */
  readonly reusesMemory?: boolean;
  /** Told of each repair. */
  onRepair?(facts: { readonly reply: Api.RepairObjectResponse }): void;
}

/** Fails a call that did only a part of its work, and says which. */
function requireDone({ failure, written }: Pick<Report, 'failure' | 'written'>, key: string): void {
  if (failure) {
    throw new LrcdError(failure.status, failure.reason, failure.message, {
      ...failure.metadata,
      [key]: written,
    });
  }
}

/**
 * Works on shard files where they lie. A location is NAME/key, in one of the stores. Every call may be repeated, and
 * one that fails or is cancelled leaves no partial file under a final name. Failures are LrcdErrors.
 */
export class Objects {
  private readonly codecs = new LRUCache<string, Codec>({ max: 16, memoMethod: (name) => createCodec(name) });

  constructor(private readonly sites: Sites) {}

  /** Turns a stored file into n shard files. */
  encodeObject(
    request: Request<Api.EncodeObjectRequest>,
    options?: ObjectOptions,
  ): Promise<Api.EncodeObjectResponse> {
    return this.run(request, options, async (task) => {
      const site = this.sites.at(request.shards, 'shards', task);
      const file = this.sites.stores.file(textOf(request.source, 'source'), 'source', task);
      await codecIn(site, 'shards', task);
      const source = await look(file);
      const { info, failure } = source;
      if (failure) throw failure;
      for (const shard of filesOf(site).filter(({ location }) => location === file.location)) {
        requireDistinct([source, { ...source, file: shard }]);
      }
      if (!info?.isRegular) {
        const message = `${file.location} ${info ? 'is no regular file' : 'does not exist'}`;
        throw new LrcdError('NOT_FOUND', 'NO_SOURCE', message, { location: file.location });
      }
      if (info.size !== (site.settings.length ?? info.size)) {
        throw invalid(
          'LENGTH_MISMATCH',
          `shards.length is ${site.settings.length}, but the source has ${info.size} bytes`,
        );
      }
      const report = await this.write(site, fileInput(file, info, task), request, task, options);
      const { unwritten, warnings } = report;
      return {
        shards: completed(site, report),
        bytesRead: task.bytes.read,
        bytesWritten: task.bytes.written,
        unwritten,
        warnings,
      };
    });
  }

  /** Rebuilds absent and damaged shard files in place. If some cannot be, it rebuilds the others and then fails. */
  repairObject(
    request: Request<Api.RepairObjectRequest>,
    options?: ObjectOptions,
  ): Promise<Api.RepairObjectResponse> {
    return this.run(request, options, async (task) => {
      const site = this.sites.at(request.shards, 'shards', task);
      const { length: n } = site instanceof VaultSite ? site.places : filesOf(site);
      const [want, costs] = [asNumbers(request.want ?? [], 'want'), asNumbers(request.costs ?? [], 'costs')];
      checkIndices(want, n, 'want');
      if (
        costs.length > 0 &&
        (costs.length !== n || !costs.every((cost) => cost >= 0 && Number.isFinite(cost)))
      ) {
        const message = `costs must be empty, or hold a finite number from 0 for each of the ${n} shards`;
        throw invalid('BAD_COSTS', message, { field: 'costs' });
      }
      const report = await new StoredObject(site, task).heal({
        want: want.length > 0 ? want : undefined,
        costs: costs.length > 0 ? costs : undefined,
        scrub: request.scrub,
      });
      const { written: repaired, helpers: read, level, global, verified, setAside, warnings } = report;
      const reply = {
        repaired,
        read,
        corrupt: shardsThatAre('corrupt', report),
        level,
        global,
        verified,
        bytesRead: task.bytes.read,
        bytesWritten: task.bytes.written,
        unreachable: shardsThatAre('unreachable', report),
        foreign: shardsThatAre('foreign', report),
        ...task.crossings,
        setAside: setAside.map(({ location }) => location),
        warnings,
      };
      options?.onReport?.(report);
      options?.onRepair?.({ reply });
      requireDone(report, 'repaired');
      return reply;
    });
  }

  /** Writes the object, or a range of it, to a stored file. It never replaces a shard. */
  decodeObject(
    request: Request<Api.DecodeObjectRequest> & { readonly range?: Partial<ByteRange> },
    options?: ObjectOptions,
  ): Promise<Api.DecodeObjectResponse> {
    return this.run(request, options, async (task) => {
      const site = this.sites.at(request.shards, 'shards', task);
      const target = this.sites.stores.file(textOf(request.target, 'target'), 'target', task);
      requireWritable(target);
      requireDistinct([target, ...filesOf(site)].map((file) => ({ file, name: file.location })));
      const refusal = (objection: Objection): LrcdError | undefined => {
        if (objection === 'irregular') return inUse(target, 'is no regular file');
        if (objection !== 'exists') return inUse(target, 'holds a shard, which no decoding replaces');
        return request.overwrite
          ? undefined
          : inUse(target, 'holds something else; choose another location, or set overwrite');
      };
      const report = await new StoredObject(site, task).readInto(target, {
        refusal,
        mayRepeat: true,
        rangeOf({ settings }) {
          const [offset, end] = boundsOf(request.range, settings.length);
          return { offset, length: end - offset };
        },
      });
      options?.onReport?.(report);
      return {
        corrupt: shardsThatAre('corrupt', report),
        bytesRead: task.bytes.read,
        bytesWritten: task.bytes.written,
        verified: report.verified,
        unreachable: shardsThatAre('unreachable', report),
        foreign: shardsThatAre('foreign', report),
        ...task.crossings,
        warnings: report.warnings,
      };
    });
  }

  /** Reads every shard file and scrubs it. Damage is a result, not an error. */
  verifyObject(
    request: Request<Api.VerifyObjectRequest>,
    options?: ObjectOptions,
  ): Promise<Api.VerifyObjectResponse> {
    return this.run(request, options, async (task) => {
      const report = await new StoredObject(this.sites.at(request.shards, 'shards', task), task).check();
      options?.onReport?.(report);
      const { recoverable, unexplained, hashMatches } = report.verdict!;
      const [corrupt, foreign] = [shardsThatAre('corrupt', report), shardsThatAre('foreign', report)];
      return {
        consistent: corrupt.length + foreign.length === 0 && !unexplained && hashMatches !== false,
        corrupt,
        missing: shardsThatAre('missing', report),
        recoverable,
        unreachable: shardsThatAre('unreachable', report),
        verified: report.verified,
        bytesRead: task.bytes.read,
        foreign,
        warnings: [...report.warnings, ...(unexplained ? [unexplained.message] : [])],
      };
    });
  }

  /** Adds the shard files that the object lacks under another code, or encodes it afresh. It deletes nothing. */
  convertObject(
    request: Request<Api.ConvertObjectRequest> & { readonly to?: ShardSetInput },
    options?: ObjectOptions,
  ): Promise<Api.ConvertObjectResponse> {
    return this.run(request, options, async (task) => {
      const from = this.sites.at(request.shards, 'shards', task);
      const to = this.sites.at(request.to, 'to', task, from.format);
      const codec = await codecIn(to, 'to', task);
      const report = to.key
        ? await this.copy((own) => this.sites.at(request.shards, 'shards', own), to, task, options)
        : await new StoredObject(from, task).recode(async ({ settings: { length } }) => {
            if (length === (to.settings.length ?? length)) {
              return { format: to.format, codec, unit: to.settings.unit, site: () => to };
            }
            throw invalid(
              'LENGTH_MISMATCH',
              `to.length is ${to.settings.length}, but the object has ${length} bytes`,
            );
          });
      requireDone(report, 'written');
      const { kept, written, verified, warnings } = report;
      return {
        kept,
        written,
        bytesRead: task.bytes.read,
        bytesWritten: task.bytes.written,
        shards: completed(to, report),
        verified,
        missing: shardsThatAre('missing', report),
        corrupt: [...shardsThatAre('corrupt', report), ...shardsThatAre('foreign', report)].sort(
          (a, b) => a - b,
        ),
        unreachable: shardsThatAre('unreachable', report),
        warnings,
      };
    });
  }

  /**
   * Stores bytes as an object. If they are cut short, it stores nothing.
   * @param upload One request whose `data` is all the bytes or a stream of them, or the messages of the RPC.
   */
  putObject(upload: Upload, options?: ObjectOptions): Promise<Api.PutObjectResponse> {
    return this.run({}, options, (task) =>
      withUpload(upload, task, async (request, chunks) => {
        const site = this.sites.at(request.shards, 'shards', task);
        const length = asCount(request.length, 'length') ?? asCount(request.shards!.length, 'shards.length');
        const stream = streamInput(chunks, task, length);
        const input = (length ?? Infinity) <= SHORT_BYTES ? await gatheredInput(stream) : stream;
        const report = await this.write(site, input, request, task, options);
        const { settings, description, unwritten, warnings } = report;
        return {
          shards: completed(site, report),
          length: settings.length,
          sha256: description?.sha256 ?? '',
          unwritten,
          bytesWritten: task.bytes.written,
          warnings,
        };
      }),
    );
  }

  /** Yields the object, or a range of it. The final bytes come only once all has been checked. */
  async *getObject(
    request: GetRequest,
    options?: ObjectOptions,
  ): AsyncGenerator<Api.GetObjectResponse, void> {
    const task = this.start(request, options);
    try {
      const site = this.sites.direct(request.shards, 'shards', task);
      yield* download(new StoredObject(site, task), request.range, task, options);
    } finally {
      task.end();
    }
  }

  /** Removes the object's shard files. It is no error if there are none. */
  deleteObject(
    request: Request<Api.DeleteObjectRequest>,
    options?: ObjectOptions,
  ): Promise<Api.DeleteObjectResponse> {
    return this.run(request, options, async (task) => {
      const site = this.sites.direct(request.shards, 'shards', task);
      filesOf(site).forEach(requireWritable);
      const { removed, unreachable, failure } = await new StoredObject(site, task)
        .remove()
        .catch((error: unknown): Removal => {
          if (!(error instanceof LrcdError) || error.reason !== 'NO_SHARDS') throw error;
          return { removed: [], unreachable: [] };
        });
      requireDone({ failure, written: removed }, 'deleted');
      return { deleted: removed, unreachable, warnings: [...task.warnings] };
    });
  }

  /** Lists one page of a vault's keys. */
  listObjects(
    request: Partial<Api.ListObjectsRequest>,
    options?: ObjectOptions,
  ): Promise<Api.ListObjectsResponse> {
    return this.run(request, options, (task) => listPage(this.sites.vault(request.vault), request, task));
  }

  /** Repairs one page of a vault's objects, the most endangered first. */
  healVault(request: Partial<Api.HealVaultRequest>, options?: ObjectOptions): Promise<Api.HealVaultResponse> {
    return this.run(request, options, (task) =>
      healPage(this.sites.vault(request.vault), request, task, this.withCodecs(options)),
    );
  }

  private async write(
    site: Site,
    input: Input,
    request: Pick<PutRequest, 'minSpare' | 'overwrite'>,
    task: Task,
    options: ObjectOptions | undefined,
  ): Promise<Report> {
    const codec = await codecIn(site, 'shards', task);
    let minSpare = asCount(request.minSpare, 'minSpare');
    if (minSpare === undefined) filesOf(site).forEach(requireWritable);
    const overwrite = Boolean(request.overwrite);
    if (site instanceof VaultSite) {
      if (overwrite) {
        throw invalid('CONFLICTING_INPUT', "a vault's key is written once; delete it first", {
          field: 'overwrite',
        });
      }
      minSpare = Math.max(minSpare ?? 0, site.vault.settings.minSpare);
    }
    const report = await new StoredObject(site, task).write(input, { codec, overwrite, minSpare });
    options?.onReport?.(report);
    requireDone(report, 'written');
    return report;
  }

  /** A vault's shards say which key and put they are of, so none can be kept, and the object is written afresh. */
  private async copy(
    from: (task: Task) => Site,
    to: Site,
    task: Task,
    options: ObjectOptions | undefined,
  ): Promise<RecodeReport> {
    const { settings } = await new StoredObject(from(task), task).describe();
    let source!: Report;
    // Each of the two sides needs memory of its own.
    const reading = new Task({ ...this.withCodecs(options), signal: task.signal });
    async function* chunks(): AsyncGenerator<Uint8Array> {
      const onReport = (report: Report): void => void (source = report);
      for await (const { data } of download(new StoredObject(from(reading), reading), undefined, reading, {
        onReport,
      })) {
        yield data;
      }
    }
    try {
      const report = await this.write(to, streamInput(chunks(), task, settings.length), {}, task, options);
      task.bytes.read += reading.bytes.read;
      return {
        ...report,
        problems: source.problems,
        verified: source.verified,
        from: source,
        kept: [],
        givenUp: [],
      };
    } finally {
      reading.end();
    }
  }

  /** Without a cache, each call would build its code again. */
  private withCodecs(options: ObjectOptions = {}): ObjectOptions {
    if (options.codecOf || options.limits) return options;
    return { ...options, codecOf: async (name) => this.codecs.memo(name) };
  }

  private start(request: object, options: ObjectOptions | undefined): Task {
    this.sites.requireAny();
    asFields(request, 'the request');
    return new Task(this.withCodecs(options));
  }

  private async run<T>(
    request: object,
    options: ObjectOptions | undefined,
    work: (task: Task) => Promise<T>,
  ): Promise<T> {
    const task = this.start(request, options);
    try {
      return await work(task);
    } finally {
      task.end();
    }
  }
}

/**
 * @param stores Each name with its URL: file:///path or s3://bucket/prefix.
 * @param options `vaults` are the files that `createVault` or `lrcd vault create` wrote.
 * @example
 * const objects = openObjects({ disks: 'file:///srv/disks' }, { vaults: ['main.json'] });
 * await objects.repairObject({ shards: { locations } });
 * await objects.putObject({ shards: { object: 'main/photo.jpg' }, data });
 */
export function openObjects(
  stores: Readonly<Record<string, string>>,
  options: { readonly vaults?: readonly string[] } = {},
): Objects {
  const settings = Object.entries(asFields(stores, 'stores')).map(
    ([name, url]) => `${name}=${textOf(url, name)}`,
  );
  const vaults = asList(asFields(options, 'options', ['vaults']).vaults ?? [], 'vaults');
  return new Objects(
    new Sites(
      new Stores(settings),
      vaults.map((path) => textOf(path, 'vaults')),
    ),
  );
}
