/** StoreService: what this server does for other machines in the stores that it shares. */
import { createHash, randomUUID } from 'node:crypto';
import { basename, dirname } from 'node:path';
import { sum } from '../algebra/integers';
import { invalid, LrcdError, quote, tooLarge } from '../errors';
import type * as Api from '../gen/lrcd/v1/store';
import { Task, type TaskOptions } from '../sites/task';
import { requireWritable, type Stores } from '../stores/locations';
import { MOST_STEP_BYTES } from '../stores/peer/draft';
import type { Requests } from '../stores/peer/link';
import { digestOf, MOST_ANSWER_BYTES, MOST_OPERATIONS } from '../stores/peer/peer';
import { COPY, MOST_LISTED, PeerStore, REMOVE, sent, SWEEP, SYNC } from '../stores/peer/store';
import { type Draft, isFailure, type Place, type StoredFile } from '../stores/store';
import { NO_BYTES } from '../stripe/input';
import { serveSum } from './serve-sum';
import { SUM_BYTES } from './sums';

const SUFFIX = /^(\.[\w-][\w.-]{0,63})?$/;
const MOST_STEPS = 4;
/** A vault's key grows by its escapes and its place's prefix. */
const MOST_KEY_BYTES = 4096;

type Result = Partial<Api.StoreAnswer>;
type Source<T> = AsyncIterable<T> | Iterable<T>;

function bad(problem: string): LrcdError {
  return invalid('BAD_VALUE', problem);
}

function required<T>(value: T | undefined, field: string): T {
  if (value === undefined) throw bad(`${field} is required`);
  return value;
}

/** The most bytes that the answer to a query holds. */
function sizeOf({ probe, read, list, sum: terms }: Api.StoreQuery): number {
  return (
    (probe ? probe.head + probe.tail : 0) +
    sum(read?.lengths ?? []) +
    256 * (list?.limit ?? 0) +
    (terms ? SUM_BYTES : 0)
  );
}

export class Shares {
  /** @throws BAD_STORE unless each name is that of a directory or a bucket. */
  constructor(
    private readonly stores: Stores,
    private readonly names: readonly string[],
    readonly machine: string = randomUUID(),
  ) {
    for (const name of names) {
      const store = stores.named(name);
      if (!store) {
        throw invalid('BAD_STORE', `--share ${quote(name)} is the name of no --store`, { store: name });
      }
      if (!(store instanceof PeerStore)) continue;
      const message = `the store ${name} lies on another machine, and sharing it again could make a cycle; name that machine's share instead`;
      throw invalid('BAD_STORE', message, { store: name });
    }
  }

  /** One call. The bytes of a request need to be valid only until the next is taken. */
  async *serve<M extends keyof Requests>(
    method: M,
    requests: Source<Requests[M]>,
    options: TaskOptions,
  ): AsyncGenerator<Api.StoreAnswer> {
    if (this.names.length === 0) {
      throw new LrcdError(
        'PERMISSION_DENIED',
        'NOT_SHARED',
        'this server shares no store; start it with --share NAME',
      );
    }
    const task = new Task(options);
    try {
      if (method === 'writeDraft') return yield* this.writeDraft(requests as Source<Api.DraftStep>, task);
      for await (const { operations } of requests as Source<Api.QueryRequest | Api.ChangeRequest>) {
        const bytes = method === 'query' ? sum((operations as Api.StoreQuery[]).map(sizeOf)) : 0;
        if (operations.length > MOST_OPERATIONS || bytes > MOST_ANSWER_BYTES) {
          const message = `a request may have ${MOST_OPERATIONS} operations, for ${MOST_ANSWER_BYTES} bytes in all`;
          throw tooLarge('REQUEST_TOO_LARGE', message, { operations: operations.length, bytes });
        }
        task.claim('input', bytes);
        const jobs = operations.map(
          (operation) => () =>
            'kind' in operation ? this.change(operation, task) : this.query(operation, task, options),
        );
        return yield* this.asTheyEnd(jobs.length > 0 ? jobs : [async () => ({})], task);
      }
    } finally {
      task.end();
    }
  }

  private async *asTheyEnd(
    jobs: readonly (() => Promise<Result>)[],
    task: Task,
  ): AsyncGenerator<Api.StoreAnswer> {
    const ended: Promise<Api.StoreAnswer>[] = [];
    let wake: (() => void) | undefined;
    for (const [operation, job] of jobs.entries()) {
      const answer = this.answer(operation, job, task);
      const end = (): void => (ended.push(answer), wake?.());
      answer.then(end, end);
    }
    for (let i = 0; i < jobs.length; i++) {
      if (i === ended.length) await new Promise<void>((resolve) => (wake = resolve));
      yield await ended[i];
    }
  }

  /** The failure of an operation is its answer. */
  private async answer(operation: number, job: () => Promise<Result>, task: Task): Promise<Api.StoreAnswer> {
    const result = await job().catch((error: unknown): Result => {
      task.signal.throwIfAborted();
      if (!(error instanceof LrcdError)) throw error;
      const { status, reason, message, metadata } = error;
      const named = `${metadata.location}: `;
      const cause = message.startsWith(named) ? message.slice(named.length) : message;
      // To the other machine, a share that is busy or not there is just a store that fails.
      const isOutage = !isFailure(error) && ['UNAVAILABLE', 'RESOURCE_EXHAUSTED'].includes(status);
      const kind = isFailure(error)
        ? error.kind
        : ['NOT_SHARED', 'READ_ONLY_STORE'].includes(reason)
          ? 'denied'
          : isOutage
            ? 'other'
            : '';
      return { failure: { kind, status, reason, cause } };
    });
    const { data = NO_BYTES, info } = result;
    const warnings = [...task.warnings];
    task.warnings.clear();
    return {
      ...{
        failure: undefined,
        address: '',
        device: '',
        yes: false,
        names: [],
        damaged: [],
        bytesRead: 0,
        bytesRelayed: 0,
      },
      ...result,
      ...{
        operation,
        machine: this.machine,
        warnings,
        data,
        digest: data.length > 0 ? digestOf(data) : NO_BYTES,
      },
      info: info && { ...info, id: this.masked(info.id) },
    };
  }

  /** Stands for a path or a number of this machine, which it does not show. */
  private masked(text: string): string {
    return `lrcd-${createHash('sha256').update(`${this.machine} ${text}`).digest('hex').slice(0, 24)}`;
  }

  private share({ share }: Api.StoreName): string {
    if (this.names.includes(share)) return share;
    throw new LrcdError('UNAVAILABLE', 'NOT_SHARED', `the peer shares no store ${quote(share)}`);
  }

  private file(given: Api.StoreName | undefined, task: Task): StoredFile {
    const name = required(given, 'name');
    if (name.steps.length > MOST_STEPS || !name.steps.every((step) => SUFFIX.test(step))) {
      throw bad('a suffix must be a dot and a short word');
    }
    const file = this.stores.file(`${this.share(name)}/${name.key}`, 'the name', task, MOST_KEY_BYTES);
    return name.steps.reduce((from, step) => (step ? from.beside(step) : from.unfollowed()), file);
  }

  private place(given: Api.StoreName | undefined, task: Task): Place {
    const name = required(given, 'name');
    const share = this.share(name);
    return this.stores.named(share)!.place(name.key, name.key ? this.file(name, task).location : share, task);
  }

  private async query(
    { name, probe, read, list, sum: terms }: Api.StoreQuery,
    task: Task,
    options: TaskOptions,
  ): Promise<Result> {
    if (terms) return serveSum(terms, (helper, own) => this.file(helper, own), options);
    if (list) {
      if (list.limit < 1 || list.limit > MOST_LISTED) throw bad(`limit must be from 1 to ${MOST_LISTED}`);
      const names = await this.place(name, task).list(list);
      return { names: names ?? [], yes: names !== undefined };
    }
    const file = this.file(name, task);
    if (read) {
      const info = required(read.info, 'info');
      const { positions, lengths } = read;
      if (positions.length !== lengths.length) throw bad('each span needs a position and a length');
      const data = Buffer.alloc(sum(lengths));
      let at = 0;
      await file.read(
        info,
        positions.map((position, i) => ({ position, into: data.subarray(at, (at += lengths[i])) })),
      );
      return { data };
    }
    const { address, device, isLink, info, head, tail } = await file.probe(
      required(probe, 'probe, read, list or sum'),
    );
    return {
      address: `${this.masked(dirname(address))}/${basename(address)}`,
      device: this.masked(device),
      yes: isLink,
      info: sent(info),
      data: Buffer.concat([head, tail]),
    };
  }

  private async change({ kind, name, info, to, replacing }: Api.StoreChange, task: Task): Promise<Result> {
    if (kind === SWEEP) {
      const place = this.place(name, task);
      if (!place.store.readOnly) await place.sweep();
      return {};
    }
    const file = this.file(name, task);
    requireWritable(file);
    if (kind === COPY) {
      if (to?.share !== name!.share) throw bad('a copy must stay in its share');
      return { info: sent(await file.copyTo(required(info, 'info'), this.file(to, task), replacing)) };
    }
    if (kind === REMOVE) await file.remove(required(info, 'info'));
    else if (kind === SYNC) await file.sync();
    else throw bad('kind is required');
    return {};
  }

  private async *writeDraft(steps: Source<Api.DraftStep>, task: Task): AsyncGenerator<Api.StoreAnswer> {
    let draft: Draft | undefined;
    let [headSize, isFinished] = [0, false];
    let broken: unknown;
    const store = async ({ start, data, finish }: Api.DraftStep): Promise<void> => {
      if (Boolean(start) === Boolean(draft)) throw bad('start belongs in the first step, and in no other');
      if (start) {
        const file = this.file(start.name, task);
        requireWritable(file);
        ({ headSize } = start);
        if (headSize > MOST_STEP_BYTES) throw bad(`a head may have ${MOST_STEP_BYTES} bytes`);
        // The other machine's users are not this one's, so only the permissions carry over.
        const mode = start.access?.mode ?? start.mode;
        const options = {
          size: start.size,
          headSize,
          depth: start.depth,
          mode: mode && (mode & 0o666) | 0o600,
          bufferSize: MOST_STEP_BYTES,
        };
        task.claim('writing', file.store.draftMemory(options));
        draft = file.draft(options);
      }
      if (isFinished && (data.length > 0 || finish)) throw bad('the draft is finished');
      if (data.length > 0) await draft!.write(data);
      if (finish === undefined) return;
      if (finish.length !== headSize) throw bad(`finish must have the ${headSize} bytes of the head`);
      await draft!.finish(headSize > 0 ? finish : undefined);
      isFinished = true;
    };
    const take = async (step: Api.DraftStep): Promise<Result> => {
      // A draft that has missed some bytes must never be committed.
      if (broken) throw broken;
      await store(step).catch((error: unknown) => Promise.reject((broken = error)));
      if ((step.equals || step.commit) && !isFinished) throw bad('the draft is not finished');
      if (step.equals) {
        return { yes: await draft!.equals(this.file(step.equals, task), required(step.info, 'info')) };
      }
      return step.commit ? { info: sent(await draft!.commit(step.info)) } : {};
    };
    try {
      for await (const step of steps) yield await this.answer(0, () => take(step), task);
    } finally {
      await draft?.discard();
    }
  }
}
