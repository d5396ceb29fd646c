/** What a listing and a heal share: a walk through a vault that is handed out in pages. */
import { randomBytes } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { ascending, sum } from '../../algebra/integers';
import { invalid } from '../../errors';
import type { Entry } from '../../sites/site';
import { gather } from '../../sites/survey';
import type { Task } from '../../sites/task';
import { checkKey } from '../../sites/vault/names';
import type { Vault } from '../../sites/vault/vault';
import { type Cursor, type Listed, Walk, type WalkOptions } from '../../sites/vault/walk';
import { asCount } from '../../stripe/input';
import { textOf } from '../shard-sets';

const USUAL_LIMIT = 1000;
const MOST_LIMIT = 10_000;
/** A folder with fewer names than this is listed afresh for each page. */
const FEW_NAMES = 2000;

/** A page whose cursor is not here, because another process gave the token or time has passed, only lists again. */
const cursors = new LRUCache<string, Cursor>({
  maxSize: 1 << 18,
  sizeCalculation: (cursor) => FEW_NAMES + sum([...cursor.values()].map(({ names }) => names.length)),
  ttl: 60 * 60 * 1000,
});

function parseToken(token: string): { id: string; after?: string } {
  if (token === '') return { id: randomBytes(6).toString('hex') };
  const [, id, key = ''] = /^([0-9a-f]{12})\.([\w-]+)$/.exec(token) ?? [];
  const after = Buffer.from(key, 'base64url').toString();
  try {
    checkKey(after);
    return { id, after };
  } catch {
    throw invalid('BAD_PAGE_TOKEN', 'pageToken must be the nextPageToken of an earlier page', {
      field: 'pageToken',
    });
  }
}

export class Page {
  readonly limit: number;
  /** By place, as they were when the page began. */
  marks: readonly Entry[] = [];
  private readonly id: string;
  private readonly cursor: Cursor;
  private readonly cursorName: string;
  private after?: string;
  private walk?: Walk;
  private keys?: AsyncGenerator<Listed>;

  /** It touches no place. @param isWanted Which keys count. */
  constructor(
    private readonly vault: Vault,
    request: { readonly pageToken?: string; readonly limit?: number },
    private readonly task: Task,
    private readonly options: Pick<WalkOptions, 'prefix' | 'visit'> & { isWanted?(key: string): boolean },
  ) {
    this.limit = Math.min(MOST_LIMIT, asCount(request.limit, 'limit') || USUAL_LIMIT);
    ({ id: this.id, after: this.after } = parseToken(textOf(request.pageToken, 'pageToken')));
    this.cursorName = `${vault.settings.id} ${this.id} ${options.prefix}`;
    this.cursor = new Map(cursors.get(this.cursorName));
  }

  get unreachable(): number[] {
    return ascending(this.walk?.failures.keys() ?? []);
  }

  /** The next keys; fewer only at the end of the vault. */
  async take(count: number): Promise<Listed[]> {
    const keys = (this.keys ??= await this.open());
    const taken: Listed[] = [];
    for (let next; taken.length < count && !(next = await keys.next()).done;) {
      if (this.options.isWanted?.(next.value.key) ?? true) taken.push(next.value);
    }
    this.after = taken.at(-1)?.key ?? this.after;
    return taken;
  }

  /** The token of the next page, if there is one. */
  async end(): Promise<string> {
    const { after, cursor, cursorName } = this;
    cursors.delete(cursorName);
    if ((await this.take(1)).length === 0) return '';
    for (const [folder, { isLast, names }] of cursor) {
      if (isLast && names.length < FEW_NAMES) cursor.delete(folder);
    }
    if (cursor.size > 0) cursors.set(cursorName, cursor);
    return `${this.id}.${Buffer.from(after!).toString('base64url')}`;
  }

  private async open(): Promise<AsyncGenerator<Listed>> {
    const { vault, task, after, limit, cursor } = this;
    const nothing = async (): Promise<void> => undefined;
    this.marks = await gather(
      vault.settings.places.map((_, place) => vault.ask(place, task, nothing, () => undefined)),
      async (answers) => answers.map(({ mark }) => mark),
      (marks) => 2 * marks.filter(({ failure }) => failure).length < marks.length,
    );
    this.walk = new Walk(vault, this.marks, task, { ...this.options, after, limit, cursor });
    return this.walk.keys();
  }
}
