/** Where the model's files lie. The model reads and damages them by itself, and never through lrcd. */
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { realClock, virtualClock } from './clock';
import { MemoryStore } from './memory-store';

let clock;

function inMemory(manners) {
  const store = new MemoryStore('m', manners);
  return {
    store,
    clock: (clock ??= virtualClock()),
    snapshot() {
      const files = new Map();
      for (const [key, { bytes }] of store.files) files.set(key, bytes);
      return files;
    },
    get: (key) => store.files.get(key)?.bytes,
    put: (key, bytes) => store.set(key, bytes && store.entryOf(key, bytes)),
    removeFolder: (key) => store.folders.delete(key),
    wipe: () => [store.files, store.folders, store.unsynced].forEach((held) => held.clear()),
    async cutOff(work) {
      store.isCutOff = true;
      await work();
      store.isCutOff = false;
    },
    hasUnsynced: () => store.unsynced.size > 0,
    cutPower: (isDropped) => store.cutPower(isDropped),
    close() {},
  };
}

const REAL = {
  clock: realClock,
  cutOff: (work) => work(),
  hasUnsynced: () => false,
  cutPower() {},
  removeFolder() {},
};

function inDirectory() {
  const root = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'lrcd-model-')));
  const at = (key) => path.join(root, key);
  const remove = (key) => fs.rmSync(at(key), { recursive: true, force: true });
  return {
    ...REAL,
    root,
    url: `file://${root}`,
    wordFor: at,
    snapshot: () =>
      new Map(
        fs
          .readdirSync(root, { recursive: true })
          .filter((key) => !key.includes('.lrcd-') && fs.statSync(at(key)).isFile())
          .sort()
          .map((key) => [key, fs.readFileSync(at(key))]),
      ),
    get: (key) => (fs.existsSync(at(key)) ? fs.readFileSync(at(key)) : undefined),
    put(key, bytes) {
      // Two names may be links to one file.
      remove(key);
      if (!bytes) return;
      fs.mkdirSync(path.dirname(at(key)), { recursive: true });
      fs.writeFileSync(at(key), bytes);
    },
    removeFolder: remove,
    wipe() {
      fs.readdirSync(root).forEach(remove);
      fs.mkdirSync(at('out'));
    },
    close: () => remove(''),
  };
}

/** A folder that a real server shares. */
async function onPeer() {
  const { startServer } = await import('../../support/server');
  const ground = inDirectory();
  const peer = await startServer(['--store', `disks=${ground.url}`, '--share', 'disks', '--workers', '1']);
  const url = `lrcd://${peer.grpcAddress}/disks`;
  return { ...ground, url, wordFor: (key) => `${url}/${key}`, close: () => peer.stop().then(ground.close) };
}

let buckets = 0;

/** @param minio From test/support/minio.js. */
function inS3({ client, bucket: Bucket, url }) {
  const Prefix = `model-${buckets++}/`;
  const named = (key) => ({ Bucket, Key: Prefix + key });
  const keys = async () =>
    ((await client.listObjectsV2({ Bucket, Prefix })).Contents ?? []).map(({ Key }) =>
      Key.slice(Prefix.length),
    );
  const get = (key) =>
    client.getObject(named(key)).then(
      async ({ Body }) => Buffer.from(await Body.transformToByteArray()),
      (error) => (error.name === 'NoSuchKey' ? undefined : Promise.reject(error)),
    );
  const put = (key, Body) =>
    Body ? client.putObject({ ...named(key), Body }) : client.deleteObject(named(key));
  return {
    ...REAL,
    url: url(Prefix),
    wordFor: (key) => url(Prefix + key),
    snapshot: async () =>
      new Map(await Promise.all((await keys()).map(async (key) => [key, await get(key)]))),
    get,
    put,
    wipe: async () => Promise.all((await keys()).map((key) => put(key, undefined))),
    close() {},
  };
}

export const GROUNDS = {
  'memory-disk': () => inMemory('disk'),
  'memory-s3': () => inMemory('s3'),
  directory: inDirectory,
  s3: inS3,
  peer: onPeer,
};
