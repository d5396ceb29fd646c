/** The S3 store, used directly. */
import { setMaxListeners } from 'node:events';
import { seeded } from '../support/random';

export const traffic = { signal: new AbortController().signal, moved() {}, failed() {}, warn() {} };
setMaxListeners(0, traffic.signal);
export const SMALL = seeded(1).bytes(3000);
/** It goes up in three parts. */
export const LARGE = seeded(2).bytes(11_000_000);

export async function write(file, bytes, replacing = undefined) {
  const draft = file.draft({ size: bytes.length, bufferSize: 1 << 20 });
  try {
    await draft.write(bytes);
    await draft.finish();
    return await draft.commit(replacing);
  } finally {
    await draft.discard();
  }
}

export async function holds(file, bytes) {
  const { info } = await file.probe();
  if (info?.size !== bytes.length) return false;
  const into = Buffer.alloc(info.size);
  await file.read(info, [{ position: 0, into }]);
  return into.equals(bytes);
}

export async function keysUnder({ client, bucket }, Prefix) {
  const { Contents = [] } = await client.listObjectsV2({ Bucket: bucket, Prefix });
  return Contents.map(({ Key }) => Key);
}
