/** The store that another lrcd shares, as lrcd://HOST:PORT/SHARE/PREFIX. */
import type { StoreAnswer, StoreChange, StoreFileInfo, StoreName, StoreQuery } from '../../gen/lrcd/v1/store';
import { allOf } from '../../waiting';
import {
  type Draft,
  type DraftOptions,
  type FileInfo,
  type Page,
  type Place,
  type Probe,
  type Span,
  type Store,
  type StoredFile,
  StoreError,
  type Traffic,
} from '../store';
import type { StoreUrl } from '../url';
import { PeerDraft, stepSizeOf } from './draft';
import { type Asker, Peer } from './peer';

export const PEER_OPTIONS = ['tokenFile', 'ca', 'cert', 'key', 'zone'];
/** In one operation. */
const READ_BYTES = 4 << 20;
const READ_SPANS = 8192;
export const MOST_LISTED = 10_000;
/** The numbers of StoreChangeKind, whose module would load the client library. */
export const [COPY, REMOVE, SYNC, SWEEP] = [1, 2, 3, 4];

export const NO_QUERY: StoreQuery = {
  name: undefined,
  probe: undefined,
  read: undefined,
  list: undefined,
  sum: undefined,
};

export function sent(info: FileInfo | undefined): StoreFileInfo | undefined {
  return info && { access: undefined, ...info };
}

function joined(folder: string, name: string): string {
  return folder === '' || name === '' ? folder + name : `${folder.replace(/\/+$/, '')}/${name}`;
}

/** The share, and the parts of the key. */
export function pathOf(url: StoreUrl): string[] {
  try {
    return decodeURIComponent(url.path).split('/').filter(Boolean);
  } catch {
    throw url.bad('has a malformed URL');
  }
}

/** Those of this process's vaults: the only ones that it asks on behalf of another machine. */
export const placeStores: PeerStore[] = [];

const zonedByUrl: PeerStore[] = [];

export class PeerStore implements Store {
  readonly readSize = READ_BYTES;
  readonly peer: Peer;
  readonly share: string;
  readonly prefix: string;
  readonly name: string;
  readonly readOnly: boolean;
  zone?: string;
  /** The stores whose zones are named alike. */
  private map: readonly PeerStore[] = [];

  constructor(url: StoreUrl, isPlace: boolean) {
    const { tokenFile, ca, cert, key, zone } = url.options;
    const isSecure = url.scheme === 'lrcds';
    if (!/^([\w.-]+|\[[\da-f:.]+\]):\d{1,5}$/i.test(url.host)) {
      throw url.bad('must name a host and its gRPC port, as in lrcd://host:50051/share');
    }
    if (!isSecure && (ca ?? cert ?? key) !== undefined) {
      throw url.bad('must start with lrcds:// to use ca, cert or key');
    }
    if ((cert === undefined) !== (key === undefined)) {
      throw url.bad('must have both cert and key, or neither');
    }
    const path = pathOf(url);
    if (path.length === 0) throw url.bad('must name a share, as in lrcd://host:50051/share');
    [this.name, this.readOnly, this.share, this.prefix] = [
      url.name,
      url.flag('readOnly'),
      path[0],
      path.slice(1).join('/'),
    ];
    this.peer = Peer.at({ address: url.host, isSecure, tokenFile, ca, cert, key });
    if (zone !== undefined) this.locate(zone, zonedByUrl);
    if (isPlace) placeStores.push(this);
  }

  /** @param map It joins those. */
  locate(zone: string, map: PeerStore[]): void {
    [this.zone, this.map] = [zone, map];
    map.push(this);
  }

  /** This machine is in the zone of whichever store has turned out to lie on it. With none, no border is counted. */
  get isInOtherZone(): boolean {
    const here = this.map.find(({ peer }) => peer.isHere);
    return here !== undefined && here.zone !== this.zone;
  }

  draftMemory(options: DraftOptions): number {
    return 3 * stepSizeOf(options);
  }

  file(key: string, location: string, traffic: Traffic): PeerFile {
    return new PeerFile(
      this,
      { share: this.share, key: joined(this.prefix, key), steps: [] },
      location,
      traffic,
    );
  }

  place(key: string, location: string, traffic: Traffic): Place {
    const folder = this.file(key, location, traffic);
    return {
      store: this,
      location,
      file: (name) => this.file(joined(key, name), joined(location, name), traffic),
      place: (name) => this.place(joined(key, name), joined(location, name), traffic),
      list: (page) => folder.list(page),
      sweep: () =>
        folder.change({ kind: SWEEP }).then(
          () => undefined,
          () => undefined,
        ),
    };
  }
}

export class PeerFile implements StoredFile, Asker {
  constructor(
    readonly store: PeerStore,
    readonly name: StoreName,
    readonly location: string,
    readonly traffic: Traffic,
  ) {}

  async probe({ head = 0, tail = 0 } = {}): Promise<Probe> {
    const {
      address,
      device,
      yes: isLink,
      info,
      data,
    } = await this.query({ probe: { head, tail } }, head + tail);
    const cut = info?.isRegular ? Math.min(head, info.size) : 0;
    return { address, device, isLink, info, head: data.subarray(0, cut), tail: data.subarray(cut) };
  }

  async read(info: FileInfo, spans: readonly Span[]): Promise<void> {
    const groups: Span[][] = [[]];
    let room = READ_BYTES;
    for (const { position, into } of spans) {
      for (let done = 0; done < into.length;) {
        if (room === 0 || groups.at(-1)!.length === READ_SPANS) [room] = [READ_BYTES, groups.push([])];
        const piece = into.subarray(done, done + room);
        groups.at(-1)!.push({ position: position + done, into: piece });
        [done, room] = [done + piece.length, room - piece.length];
      }
    }
    const readGroup = async (group: Span[]): Promise<void> => {
      const lengths = group.map(({ into }) => into.length);
      const bytes = lengths.reduce((a, b) => a + b, 0);
      const { data } = await this.query(
        { read: { info: sent(info), positions: group.map(({ position }) => position), lengths } },
        bytes,
      );
      if (data.length !== bytes) {
        throw new StoreError('other', 'STORE_FAILED', this.location, 'the peer sent too little');
      }
      let at = 0;
      for (const { into } of group) into.set(data.subarray(at, (at += into.length)));
    };
    await allOf(groups.map(readGroup));
  }

  draft(options: DraftOptions): Draft {
    return new PeerDraft(this, this.store.peer, this, options, (file) => (file as PeerFile).name);
  }

  async copyTo(info: FileInfo, other: StoredFile, replacing: FileInfo | undefined): Promise<FileInfo> {
    return (
      await this.change({
        kind: COPY,
        info: sent(info),
        to: (other as PeerFile).name,
        replacing: sent(replacing),
      })
    ).info!;
  }

  async remove(info: FileInfo): Promise<void> {
    await this.change({ kind: REMOVE, info: sent(info) });
  }

  async sync(): Promise<void> {
    await this.change({ kind: SYNC });
  }

  beside(suffix: string): StoredFile {
    return new PeerFile(
      this.store,
      { ...this.name, steps: [...this.name.steps, suffix] },
      this.location + suffix,
      this.traffic,
    );
  }

  within(): { place: Place; name: string } {
    const { store, name, traffic } = this;
    const key = name.key.slice(store.prefix.length).replace(/^\//, '');
    const [folder, location] = [key, this.location].map((text) =>
      text.slice(0, Math.max(0, text.lastIndexOf('/'))),
    );
    return {
      place: store.place(folder, location, traffic),
      name: key.split('/').at(-1) + name.steps.join(''),
    };
  }

  unfollowed(): StoredFile {
    return this.beside('');
  }

  async list({ prefix = '', after, limit = Infinity }: Page = {}): Promise<string[] | undefined> {
    const names: string[] = [];
    while (names.length < limit) {
      const list = {
        prefix,
        after: names.at(-1) ?? after,
        limit: Math.min(MOST_LISTED, limit - names.length),
      };
      const page = await this.query({ list }, 256 * list.limit);
      if (!page.yes) return names.length > 0 ? names : undefined;
      names.push(...page.names);
      if (page.names.length < list.limit) break;
    }
    return names;
  }

  change(fields: Partial<StoreChange> & Pick<StoreChange, 'kind'>): Promise<StoreAnswer> {
    return this.store.peer.change(
      { name: this.name, info: undefined, to: undefined, replacing: undefined, ...fields },
      this,
    );
  }

  private async query(fields: Partial<StoreQuery>, bytes: number): Promise<StoreAnswer> {
    const answer = await this.store.peer.query({ ...NO_QUERY, name: this.name, ...fields }, this, bytes);
    if (answer.data.length > 0) this.traffic.moved(this.store, 'read', answer.data.length);
    return answer;
  }
}
