/** An open vault: its places, and which of them answer. */
import { Paths } from '../../stores/locations';
import { PeerStore } from '../../stores/peer/store';
import { isFailure, type Place, StoreError, type Traffic } from '../../stores/store';
import { within } from '../../waiting';
import type { Entry } from '../site';
import { type Question, silent } from '../survey';
import { layoutOf, type Mark, MARK_BYTES, MARK_NAME, parseMark, type VaultSettings } from './file';
import { rotation } from './layout';

/** A place that takes this long to fail is not asked again by each call. */
const SLOW_FAILURE_MS = 100;
/** How often such a place is asked in the background, while calls come. */
const RETRY_MS = 250;
const MOST_REST_MS = 60_000;

interface Health {
  /** The version of its mark that was last found right. */
  version?: string;
  /** Why it was unreachable when it was last asked. */
  failure?: Entry['failure'];
  /** Set while calls go round it without asking. */
  isShunned?: boolean;
  /** When to ask it next. Infinity while a question is out. */
  retryAt: number;
  /** How often it has fallen silent of late, and when last. */
  silences: number;
  silentAt: number;
}

export class Vault {
  /** By shard. */
  readonly placesOf: (key: string) => number[];
  private readonly openers: ((traffic: Traffic) => Place)[];
  private readonly layout: string;
  private readonly health: Health[];
  private readonly closing = new AbortController();
  private readonly background: Traffic = {
    signal: this.closing.signal,
    moved: () => undefined,
    failed: () => undefined,
    warn: () => undefined,
  };

  /** It touches no place. @param hidesPaths Set to call place 3 `NAME[3]`, for callers who are not to see paths. */
  constructor(
    readonly settings: VaultSettings,
    hidesPaths = false,
  ) {
    const { name, places, placement } = settings;
    const paths = new Paths(`vault/${name}`);
    this.openers = places.map(({ location }, place) =>
      paths.opener(location, hidesPaths ? `${name}[${place}]` : undefined),
    );
    this.placesOf = rotation(places, placement);
    this.layout = layoutOf(settings);
    this.health = places.map(() => ({ retryAt: 0, silences: 0, silentAt: -Infinity }));
    const zoned: PeerStore[] = [];
    places.forEach(({ zone }, place) => {
      const { store } = this.place(place, this.background);
      if (store instanceof PeerStore && zone) store.locate(zone, zoned);
    });
  }

  /** By place: why it failed when it was last asked, if it did. */
  get failures(): Entry['failure'][] {
    return this.health.map(({ failure }) => failure);
  }

  place(place: number, traffic: Traffic): Place {
    return this.openers[place](traffic);
  }

  markOf(place: number): Mark {
    return { vault: this.settings.id, place, layout: this.layout };
  }

  /** Why calls go round a place for now, if they do. */
  shunned(place: number): Entry['failure'] {
    const health = this.health[place];
    if (!health.isShunned) return undefined;
    if (health.retryAt <= performance.now()) void this.retry(place);
    return health.failure;
  }

  /** Brings `failures` up to date, as far as the places answer promptly. */
  async watch(): Promise<void> {
    const asked = this.health.flatMap(({ retryAt }, place) =>
      retryAt <= performance.now() ? this.retry(place) : [],
    );
    await within(RETRY_MS, Promise.all(asked));
  }

  /**
   * Asks a place for something together with its mark. The mark has a `failure` unless it is the right one.
   * @param otherwise The answer of a place that is unreachable.
   * @param options `insists` asks even a place that calls go round, and `mark` is one that has just been looked at.
   * `isLong` says that a sound place may be slow to answer, so that other calls are not to go round it.
   */
  ask<T>(
    place: number,
    traffic: Traffic,
    question: (at: Place) => Promise<T>,
    otherwise: (at: Place, failure: NonNullable<Entry['failure']>) => T,
    options: { readonly insists?: boolean; readonly mark?: Entry; readonly isLong?: boolean } = {},
  ): Question<{ mark: Entry; value: T }> {
    const at = this.place(place, traffic);
    const without = (mark: Entry): { mark: Entry; value: T } => ({
      mark,
      value: otherwise(at, mark.failure!),
    });
    const failure = options.mark?.failure ?? (options.insists ? undefined : this.shunned(place));
    const answer = failure
      ? Promise.resolve(without({ file: at.file(MARK_NAME), name: MARK_NAME, failure }))
      : Promise.all([options.mark ?? this.lookAtMark(place, at), question(at)]).then(([mark, value]) =>
          mark.failure ? without(mark) : { mark, value },
        );
    const standIn = (): { mark: Entry; value: T } => {
      const mark = silent(at.file(MARK_NAME), MARK_NAME);
      if (!options.isLong) this.noteSilence(this.health[place], mark.failure);
      return without(mark);
    };
    return { answer, standIn };
  }

  /** Stops the questions that are out in the background. */
  close(): void {
    this.closing.abort();
  }

  /** A disk may give its mark from a cache and hang on all else, so one that does so again is left alone for longer. */
  private noteSilence(health: Health, failure: Entry['failure']): void {
    if (health.isShunned) return;
    const now = performance.now();
    const silences = now - health.silentAt < 2 * MOST_REST_MS ? health.silences + 1 : 0;
    const retryAt = now + Math.min(MOST_REST_MS, RETRY_MS * (4 ** silences - 1));
    Object.assign(health, { failure, isShunned: true, silences, silentAt: now, retryAt });
  }

  private retry(place: number): Promise<unknown> {
    const health = this.health[place];
    // With no version to go by, the mark is read, which a disk that answers from its cache alone cannot do.
    Object.assign(health, { retryAt: Infinity, version: undefined });
    return this.lookAtMark(place, this.place(place, this.background))
      .catch(() => undefined)
      .finally(() => (health.retryAt = performance.now() + RETRY_MS));
  }

  private async lookAtMark(place: number, at: Place): Promise<Entry> {
    const health = this.health[place];
    const file = at.file(MARK_NAME);
    const started = performance.now();
    try {
      const known = health.version;
      let probe = await file.probe(known === undefined ? { head: MARK_BYTES } : {});
      if (known === undefined || probe.info?.version !== known) {
        if (known !== undefined && probe.info) probe = await file.probe({ head: MARK_BYTES });
        const failure = this.objection(place, at, probe.info && (parseMark(probe.head) ?? 'damaged'));
        Object.assign(health, {
          failure,
          isShunned: false,
          version: failure ? undefined : probe.info!.version,
        });
        if (failure) return { file, name: MARK_NAME, probe, info: probe.info, failure };
      }
      health.failure = undefined;
      health.isShunned = false;
      return { file, name: MARK_NAME, probe, info: probe.info };
    } catch (failure) {
      if (!isFailure(failure)) throw failure;
      Object.assign(health, { failure, isShunned: performance.now() - started > SLOW_FAILURE_MS });
      return { file, name: MARK_NAME, failure };
    }
  }

  private objection(
    place: number,
    { location }: Place,
    mark: Mark | 'damaged' | undefined,
  ): StoreError | undefined {
    const { id, name } = this.settings;
    const refusal = (reason: 'UNMARKED_PLACE' | 'FOREIGN_PLACE', cause: string): StoreError =>
      new StoreError('other', reason, location, `place ${place} of ${name} ${cause}`);
    if (!mark) return refusal('UNMARKED_PLACE', 'has no mark; mount its disk, or adopt an empty one');
    if (mark === 'damaged') return refusal('UNMARKED_PLACE', `has a damaged mark, ${MARK_NAME}`);
    if (mark.vault !== id) return refusal('FOREIGN_PLACE', 'is marked as a place of another vault');
    if (mark.place !== place) {
      return refusal('FOREIGN_PLACE', `is marked as place ${mark.place}; were disks swapped or linked?`);
    }
    if (mark.layout === this.layout) return undefined;
    return refusal('FOREIGN_PLACE', 'is marked with another layout, so the vault file was edited');
  }
}
