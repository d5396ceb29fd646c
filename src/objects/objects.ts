/** The calls of ObjectService, for the server and the library alike: from requests to a StoredObject, and its Report to replies. */
import { invalid, LrcdError } from '../errors';
import { selectedCode } from '../families/selector';
import type { Format } from '../formats/format';
import { isLrcd } from '../formats/lrcd';
import { formatNamed } from '../formats/registry';
import type * as Api from '../gen/lrcd/v1/object';
import type { ByteRange } from '../gen/lrcd/v1/stripe';
import { limitList, ListSite } from '../sites/list';
import { inUse, look, requireDistinct } from '../sites/survey';
import { Task, type TaskOptions } from '../sites/task';
import { requireWritable, Stores } from '../stores/locations';
import type { Codec } from '../stripe/codec';
import { boundsOf } from '../stripe/decode';
import { asCount, asFields, asList, asNumbers, wrongType } from '../stripe/input';
import { checkIndices } from '../stripe/receive';
import { fileInput } from './input';
import { type Report, shardsThatAre, type Summary } from './report';
import { type Objection, StoredObject } from './stored-object';

export type ShardSetInput = Partial<Api.ShardSet> & Pick<Api.ShardSet, 'locations'>;
type Request<T> = Partial<Omit<T, 'shards' | 'to' | 'range'>> & { readonly shards?: ShardSetInput };

export interface ObjectOptions extends TaskOptions {
  /** Told what a call has found and done, also if it then fails. */
  onReport?(report: Report): void;
  /** Told of each repair. */
  onRepair?(facts: { readonly reply: Api.RepairObjectResponse }): void;
}

function textOf(value: unknown, field: string): string {
  if (value === undefined || value === null || typeof value === 'string') return value ?? '';
  throw wrongType(field, 'a string', value);
}

function completed({ homes, format, settings, mayBePadded }: Summary): Api.ShardSet {
  const locations = homes.map((home) => home!.location);
  return {
    locations,
    format,
    ...settings,
    length: mayBePadded ? undefined : settings.length,
    version: '',
    object: '',
  };
}

/** Fails a call that did only a part of its work, and says which. */
function requireDone({ failure, written }: Report, key: string): void {
  if (failure)
    throw new LrcdError(failure.status, failure.reason, failure.message, {
      ...failure.metadata,
      [key]: written,
    });
}

function codecIn({ settings: { code } }: ListSite, field: string, task: Task): Promise<Codec> {
  if (code) return task.codecOf(code);
  throw invalid('MISSING_CODE', `${field}.code is required, such as lrc:n=15,k=8,r=4`, {
    field: `${field}.code`,
  });
}

/**
 * Works on shard files where they lie. A location is NAME/key, in one of the stores. Every call may be repeated, and
 * one that fails or is cancelled leaves no partial file under a final name. Failures are LrcdErrors.
 */
export class Objects {
  constructor(private readonly stores: Stores) {}

  /** Turns a stored file into n shard files. */
  encodeObject(
    request: Request<Api.EncodeObjectRequest>,
    options?: ObjectOptions,
  ): Promise<Api.EncodeObjectResponse> {
    return this.run(request, options, async (task) => {
      const site = this.site(request.shards, 'shards', task);
      const file = this.stores.file(textOf(request.source, 'source'), 'source', task);
      const codec = await codecIn(site, 'shards', task);
      const minSpare = asCount(request.minSpare, 'minSpare');
      if (minSpare === undefined) site.files.forEach(requireWritable);
      const source = await look(file);
      const { info, failure } = source;
      if (failure) throw failure;
      for (const shard of site.files.filter(({ location }) => location === file.location))
        requireDistinct([source, { ...source, file: shard }]);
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
      const overwrite = Boolean(request.overwrite);
      const report = await new StoredObject(site, task).write(fileInput(file, info, task), {
        codec,
        overwrite,
        minSpare,
      });
      options?.onReport?.(report);
      requireDone(report, 'written');
      const { unwritten, warnings } = report;
      return {
        shards: completed(report),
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
      const site = this.site(request.shards, 'shards', task);
      const { length: n } = site.files;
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
      const site = this.site(request.shards, 'shards', task);
      const target = this.stores.file(textOf(request.target, 'target'), 'target', task);
      requireWritable(target);
      requireDistinct([target, ...site.files].map((file) => ({ file, name: file.location })));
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
      const report = await new StoredObject(this.site(request.shards, 'shards', task), task).check();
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
      const from = this.site(request.shards, 'shards', task);
      const to = this.site(request.to, 'to', task, from.format);
      const codec = await codecIn(to, 'to', task);
      const report = await new StoredObject(from, task).recode(async ({ settings: { length } }) => {
        if (length === (to.settings.length ?? length))
          return { format: to.format, codec, unit: to.settings.unit, site: () => to };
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
        shards: completed(report),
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

  private async run<T>(
    request: object,
    options: ObjectOptions | undefined,
    work: (task: Task) => Promise<T>,
  ): Promise<T> {
    this.stores.requireAny();
    asFields(request, 'the request');
    const task = new Task(options);
    try {
      return await work(task);
    } finally {
      task.end();
    }
  }

  /** @param usual The format to assume. */
  private site(set: ShardSetInput | undefined, field: string, task: Task, usual?: Format): ListSite {
    if (!set)
      throw invalid('MISSING_SHARDS', `${field} is required: the locations of the shard files`, { field });
    const locations = asList(asFields(set, field).locations, `${field}.locations`);
    limitList(locations.length, `${field}.locations`);
    if (locations.length === 0)
      throw invalid('WRONG_COUNT', `${field}.locations must hold one for each shard`, { field });
    const files = locations.map((location, i) =>
      this.stores.file(textOf(location, `${field}.locations[${i}]`), `${field}.locations[${i}]`, task),
    );
    const [code, formatName] = [textOf(set.code, `${field}.code`), textOf(set.format, `${field}.format`)];
    const format = !formatName && usual ? usual : formatNamed(formatName);
    const name = code ? selectedCode({ code }) : undefined;
    const settings = {
      code: name?.canonical,
      length: asCount(set.length, `${field}.length`),
      // A name such as RS-6-3-64k also says how the data is dealt.
      unit: asCount(set.unit, `${field}.unit`) || (isLrcd(format) ? undefined : name?.unit),
      sha256: textOf(set.version, `${field}.version`).toLowerCase() || undefined,
    };
    return new ListSite(format, files, settings, task);
  }
}

/**
 * @param stores Each name with its URL: file:///path or s3://bucket/prefix.
 * @example
 * const objects = openObjects({ disks: 'file:///srv/disks' });
 * await objects.repairObject({ shards: { locations } });
 */
export function openObjects(stores: Readonly<Record<string, string>>): Objects {
  const settings = Object.entries(asFields(stores, 'stores')).map(
    ([name, url]) => `${name}=${textOf(url, name)}`,
  );
  return new Objects(new Stores(settings));
}
