/** A volume server keeps its shards open and looks for no new ones, so it has to be told of each that is rebuilt. */
import { groupBy } from '../algebra/lists';
import { invalid, listed, LrcdError, quote } from '../errors';
import type { Place } from '../stores/store';
import type { Task } from './task';

const OPTION = /([?&])volumeServer=([^&]*)(&?)/;
/** As SeaweedFS writes it: the HTTP port, and after a dot that of gRPC, unless that is 10,000 higher. */
const ADDRESS = /^([\w.-]+|\[[\da-f:.]+\]):(\d{1,5})(?:\.(\d{1,5}))?$/i;
const GRPC_OFFSET = 10_000;
const MOST_PORT = 65_535;

export interface Remount {
  readonly collection: string;
  readonly volumeId: number;
  readonly unmount: readonly number[];
  readonly mount: readonly number[];
}

/** Calls the first of these gRPC addresses that is a volume server. */
export type Remounter = (addresses: readonly string[], request: Remount) => Promise<void>;

export interface VolumeServer {
  readonly name: string;
  remount(request: Remount): Promise<void>;
}

export interface VolumePlace {
  readonly place: Place;
  readonly server?: VolumeServer;
}

/** Takes `volumeServer` out of the query of a URL, or off the end of a path. */
export function withoutServer(word: string, remounter: Remounter): [text: string, server?: VolumeServer] {
  const [option, lead, name, more] = OPTION.exec(word) ?? [];
  if (option === undefined) return [word];
  const [, host, port, grpcPort] = ADDRESS.exec(name) ?? [];
  if (![port, grpcPort ?? port].every((number) => Number(number) > 0 && Number(number) <= MOST_PORT)) {
    throw invalid('BAD_USAGE', `volumeServer must be HOST:PORT or HOST:PORT.GRPC_PORT, not ${quote(name)}`);
  }
  // The one port may be that of gRPC already.
  const ports = grpcPort ? [Number(grpcPort)] : [Number(port), Number(port) + GRPC_OFFSET];
  const addresses = ports.filter((number) => number <= MOST_PORT).map((number) => `${host}:${number}`);
  return [
    word.replace(option, more ? lead : ''),
    { name, remount: (request) => remounter(addresses, request) },
  ];
}

export function unseen(shards: readonly number[], where: string): string {
  return (
    `a running SeaweedFS does not see the rebuilt ${shards.length === 1 ? 'shard' : 'shards'} ${listed(shards)} in ` +
    `${where}; restart that volume server, or repair again with --shards ${shards.join()} and the folder as ` +
    'FOLDER?volumeServer=HOST:PORT'
  );
}

/**
 * Has each shard mounted where it now lies. The other servers let go of it, since one may still be serving a bad file
 * that has been removed.
 * @param rebuilt For each shard, the place where it was written, and then any other that has a copy.
 */
export async function remountAll(
  name: string,
  rebuilt: readonly { readonly shard: number; readonly places: readonly Place[] }[],
  places: readonly VolumePlace[],
  task: Task,
): Promise<LrcdError[]> {
  const [, collection = '', id] = /^(?:(.*)_)?(\d{1,10})$/.exec(name) ?? [];
  const remounts = groupBy(places, ({ place, server }) => server?.name ?? place.location).map(
    async (group) => {
      const [{ server, place }] = group;
      const isHere = (other: Place): boolean => group.some((given) => given.place === other);
      const mount = rebuilt.filter(({ places: [home] }) => isHere(home)).map(({ shard }) => shard);
      const unmount = rebuilt
        .filter(({ shard, places: holders }) => mount.includes(shard) || !holders.some(isHere))
        .map(({ shard }) => shard);
      if (!server && mount.length > 0) task.warn(unseen(mount, place.location));
      if (!server || unmount.length === 0) return [];
      try {
        if (id === undefined) throw new Error(`${quote(name)} is no name of a volume`);
        await server.remount({ collection, volumeId: Number(id), unmount, mount });
        return [];
      } catch (error) {
        const refusal = `the volume server ${server.name} could not be told of the repair (${(error as Error).message})`;
        if (mount.length === 0) task.warn(refusal);
        const message = `${refusal}, so ${unseen(mount, place.location)}`;
        return mount.length > 0
          ? new LrcdError('UNAVAILABLE', 'REMOUNT_FAILED', message, { server: server.name })
          : [];
      }
    },
  );
  return (await Promise.all(remounts)).flat();
}
