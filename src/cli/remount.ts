/** The two calls of SeaweedFS's volume_server.proto that make a volume server open a shard's file afresh. */
import { BinaryWriter, WireType } from '@bufbuild/protobuf/wire';
import type { Remounter } from '../objects';

const SERVICE = '/volume_server_pb.VolumeServer/';
const TIMEOUT_MS = 30_000;

/** Both requests have the volume as field 1 and the shards as field 3. Only a mount has the collection, as field 2. */
function requestBytes(volumeId: number, shards: readonly number[], collection = ''): Buffer {
  const writer = new BinaryWriter().tag(1, WireType.Varint).uint32(volumeId);
  if (collection) writer.tag(2, WireType.LengthDelimited).string(collection);
  for (const shard of shards) writer.tag(3, WireType.Varint).uint32(shard);
  return Buffer.from(writer.finish());
}

export const remounter: Remounter = async (addresses, { collection, volumeId, unmount, mount }) => {
  // Other commands start without it.
  const { Client, credentials, status } = await import('@grpc/grpc-js');
  for (const address of addresses) {
    const client = new Client(`dns:${address}`, credentials.createInsecure(), {
      'grpc.enable_http_proxy': 0,
    });
    const same = (bytes: Buffer): Buffer => bytes;
    const call = (method: string, request: Buffer): Promise<unknown> =>
      new Promise((resolve, reject) =>
        client.makeUnaryRequest(
          SERVICE + method,
          same,
          same,
          request,
          { deadline: Date.now() + TIMEOUT_MS },
          (error) => (error ? reject(error) : resolve(undefined)),
        ),
      );
    try {
      await call('VolumeEcShardsUnmount', requestBytes(volumeId, unmount));
      if (mount.length > 0) await call('VolumeEcShardsMount', requestBytes(volumeId, mount, collection));
      return;
    } catch (error) {
      // SeaweedFS's own refusals have no status.
      const { code, details } = error as { code: number; details: string };
      if (address === addresses.at(-1) || code === status.UNKNOWN) throw new Error(details, { cause: error });
    } finally {
      client.close();
    }
  }
};
