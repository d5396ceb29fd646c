/** One key of a vault. */
import { ascending, range } from '../../algebra/integers';
import { invalid, listed, LrcdError, quote } from '../../errors';
import type { Settings } from '../../formats/format';
import { lrcd } from '../../formats/lrcd';
import { sketch } from '../../formats/lrcd-header';
import { MAX_KEY_BYTES as MAX_S3_KEY_BYTES } from '../../stores/s3-url';
import { changed, type Place, StoreError } from '../../stores/store';
import { allOf } from '../../waiting';
import type { Beginning, Entry, Key, Room, Site, Survey } from '../site';
import {
  areUnchanged,
  ask,
  assign,
  candidatesOf,
  gather,
  look,
  unlessUnreachable,
  unreachable,
} from '../survey';
import type { Task } from '../task';
import { checkKey, shardPath, stemOf } from './names';
import { CLAIM_BYTES, CLAIM_SUFFIX, KeyState, nameOf, newId, type Version } from './state';
import type { Vault } from './vault';

/** With the key and the code's name, this covers the header and the whole shard of an object of a few KiB. */
const HEAD_BYTES = 768;
/** For the shard's number and a suffix. */
const SUFFIX_ROOM = 20;
/** How often to look again at a key that is being written or deleted. */
const TRIES = 8;

const claimFormat = { headBytes: CLAIM_BYTES, inspect: async () => undefined };

export interface KeyOptions {
  /** Shard files up to this size are read whole with their headers. */
  readonly headBytes?: number;
  /** What the caller says of the object, which must be so. */
  readonly expected?: Pick<Settings, 'length' | 'sha256'>;
  /** Set to look for claims even beside a sound object. */
  readonly seeksClaims?: boolean;
  /** By place: marks that were looked at a while ago. They stand for a place that has its shard. */
  readonly marks?: readonly Entry[];
}

export class VaultSite implements Site, Key {
  readonly format = lrcd;
  readonly settings: Settings;
  readonly label: string;
  readonly key: Key = this;
  /** By shard. */
  readonly places: readonly number[];
  private readonly stem: string;
  /** The look that a put began with. */
  private first?: KeyState;
  private marks?: readonly Entry[];

  constructor(
    readonly vault: Vault,
    readonly name: string,
    private readonly task: Task,
    private readonly options: KeyOptions = {},
  ) {
    checkKey(name);
    this.settings = { code: vault.settings.code, length: options.expected?.length };
    this.label = `${vault.settings.name}/${name}`;
    this.places = vault.placesOf(name);
    this.stem = stemOf(name);
    this.marks = options.marks;
  }

  async survey(isPatient: boolean): Promise<Survey> {
    const state = await this.look({ isPatient, seeksClaims: this.options.seeksClaims });
    const { object, homes, strays, claims } = state;
    if (state.isInDoubt) throw unreachable(state.failures, `too few shards of ${this.label} can be read`);
    if (!object) {
      const message = `the vault ${this.vault.settings.name} has no key ${quote(this.name, 200)}`;
      throw new LrcdError('NOT_FOUND', 'NO_OBJECT', message, { object: this.label });
    }
    this.requireOneVersion(state);
    const isOwn = (shard: number): boolean => object.shards.includes(shard);
    const files = candidatesOf(homes, (_, shard) => shard).filter(
      ({ position, header }) =>
        isOwn(position!) || (strays.includes(position!) && (header as { kind: string }).kind !== 'sound'),
    );
    const settings = { ...this.settings, sha256: this.options.expected?.sha256, count: homes.length };
    const opening = lrcd.open(files as Parameters<typeof lrcd.open>[0], settings, this.task.codecOf);
    const encoding = await unlessUnreachable(homes, opening);
    const debris = homes.filter(
      ({ info, failure }, shard) =>
        info && !failure && !isOwn(shard) && !strays.includes(shard) && !state.isOfRival(shard),
    );
    return {
      encoding,
      shards: assign(encoding, homes, homes),
      entries: homes,
      notes: [],
      leftovers: [],
      journals: [],
      debris: state.isEstablished(object.shards) ? [...debris, ...claims.map(({ entry }) => entry)] : [],
    };
  }

  async begin(length: number | undefined): Promise<Beginning> {
    for (const { location } of this.vault.settings.places.filter((it) => it.location.startsWith('s3://'))) {
      const size = Buffer.byteLength(location.replace(/^s3:\/\/[^/?]*|\?.*/gs, '') + this.stem) + SUFFIX_ROOM;
      if (size <= MAX_S3_KEY_BYTES) continue;
      const cause = `with its escapes and the place's prefix it takes ${size} bytes of S3's ${MAX_S3_KEY_BYTES}`;
      throw invalid('BAD_KEY', `the key ${quote(this.name)} is too long: ${cause}`);
    }
    const state = (this.first = await this.look({ isForChange: true }));
    const { object } = state;
    if (state.isInDoubt) throw unreachable(state.failures, `too few places of ${this.label} can be read`);
    if (!object) return { name: nameOf(newId(), this.name), state };
    this.requireOneVersion(state);
    // The same bytes again give the very same files.
    const { description } = object;
    if (!description || description.length !== (length ?? description.length)) throw this.refusal();
    return { name: description.name, state };
  }

  /** Whether the key holds these bytes, with a shard in every place that can be reached. It reads only headers. */
  async holds(length: number, hash: () => Promise<string>): Promise<boolean> {
    const state = await this.look();
    const { object, unknown, homes } = state;
    if (!object || !state.isPlain || object.shards.length + unknown.length < homes.length) return false;
    return object.description?.length === length && object.description.sha256 === (await hash());
  }

  async room(): Promise<Room> {
    const { homes } = this.first ?? (await this.look({ isForChange: true }));
    return { homes, leftovers: [], notes: () => [], refusal: () => this.refusal() };
  }

  /** The mark vouches for the place, so whatever is in a shard's way there is kept aside. */
  obstacle(): undefined {
    return undefined;
  }

  refusal(): LrcdError {
    const message = `${this.label} holds other bytes; a key is written once, so delete it first`;
    return new LrcdError('ALREADY_EXISTS', 'KEY_IN_USE', message, { object: this.label });
  }

  /** A look is no snapshot. So before too few shards count as an object, they must be seen to stay as they are. */
  async look({ isPatient = false, seeksClaims = false, isForChange = false } = {}): Promise<KeyState> {
    for (let tries = 1; ; tries++) {
      let state = await this.lookAtHomes(isPatient, isForChange, false);
      if (this.marks && !(await this.areMarked(state))) {
        this.marks = undefined;
        state = await this.lookAtHomes(isPatient, isForChange, false);
      }
      if (!this.suffices(state, isForChange) && this.places.some((place) => this.vault.shunned(place))) {
        state = await this.lookAtHomes(true, isForChange, true);
      }
      if (state.isPlain && !seeksClaims) return state;
      const { codec, homes, places } = state;
      const reachable = range(homes.length).filter((shard) => !homes[shard].failure);
      const found = await gather(
        reachable.map((shard) => ask(homes[shard].file.beside(CLAIM_SUFFIX), claimFormat)),
        async (answers) => answers,
        () => true,
      );
      const claims = homes.map((_, shard) => found[reachable.indexOf(shard)]);
      const known = homes.map((home, shard) =>
        claims[shard]?.failure ? { file: home.file, name: home.name, failure: claims[shard].failure } : home,
      );
      state = new KeyState(this.name, codec, known, places, claims);
      if (state.isPlain || !state.object) return state;
      if (await areUnchanged(known)) return state;
      if (tries === TRIES) throw changed(this.label);
    }
  }

  /** A put that has over half of the homes may stand beside one that was given up. Any other tie is the user's to break. */
  private requireOneVersion(state: KeyState): void {
    const object = state.object!;
    const rival = state.rivals.find(({ description }) => description!.sha256 !== object.description!.sha256);
    if (!rival) return;
    const told = ({ description, shards }: Version): string =>
      `${sketch({ ...description!, name: this.name })} in places ${listed(ascending(new Set(shards.map((shard) => this.places[shard]))))}`;
    const message =
      `${this.label} has two versions: ${told(object)}, and ${told(rival)}. ` +
      'If a disk has come back with an earlier state, put an empty one in its place, and adopt that';
    if (!state.isEstablished(object.shards)) throw invalid('MIXED_OBJECTS', message, { object: this.label });
    this.task.warn(message);
  }

  /** A home that lacks the object's shard may be on a disk that has gone since its mark was looked at. */
  private areMarked({ homes, object }: KeyState): Promise<boolean> {
    return areUnchanged(
      homes.flatMap(({ mark }, shard) => (mark && !object?.shards.includes(shard) ? mark : [])),
    );
  }

  /** Whether the places that are slow to answer can be done without. */
  private suffices(state: KeyState, isForChange: boolean): boolean {
    const { unknown, homes, object, codec } = state;
    if (unknown.length === 0) return true;
    if (!isForChange) return object ? state.decodes(object.shards) : !state.isMajority(unknown);
    const lost = unknown.length + this.vault.settings.minSpare;
    return 2 * unknown.length < homes.length && lost < codec.code.distance.lower;
  }

  private async lookAtHomes(isPatient: boolean, isForChange: boolean, insists: boolean): Promise<KeyState> {
    const { vault, task, places, name, options } = this;
    const codec = await task.codecOf(vault.settings.code);
    const headBytes = (options.headBytes ?? HEAD_BYTES) + Buffer.byteLength(name) + codec.code.name.length;
    const format = { headBytes, inspect: lrcd.inspect };
    const used = [...new Set(places)];
    const questions = used.map((place) => {
      const paths = places.flatMap((at, shard) => (at === place ? shardPath(this.stem, shard) : []));
      const lookAt = (at: Place): Promise<Entry[]> => allOf(paths.map((path) => look(at.file(path), format)));
      const otherwise = (at: Place, failure: LrcdError): Entry[] =>
        paths.map((path) => ({ file: at.file(path), name: at.file(path).location, failure }));
      return vault.ask(place, task, lookAt, otherwise, { insists, mark: this.marks?.[place] });
    });
    const depth = this.stem.split('/').length - 1;
    const open = async (answers: { mark: Entry; value: Entry[] }[]): Promise<KeyState> => {
      const dealt = used.map(() => 0);
      const homes = places.map((place): Entry => {
        const i = used.indexOf(place);
        const { mark, value } = answers[i];
        const home = value[dealt[i]++];
        if (home.failure?.reason === 'CHANGED') throw changed(home.name);
        if (home.info?.isRegular !== false) return { ...home, mark, depth };
        const failure = new StoreError('other', 'NOT_A_FILE', home.name, 'it is no regular file; remove it');
        return { file: home.file, name: home.name, failure };
      });
      return new KeyState(name, codec, homes, places);
    };
    return gather(questions, open, (state) => !isPatient && this.suffices(state, isForChange));
  }
}
