/** Vaults in scratch folders, and callers that can be held up, killed or cut off from some places. */
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { createVault, openObjects } from '../../dist';
import { DirectoryFile } from '../../dist/stores/directory';
import { DirectoryDraft } from '../../dist/stores/directory-draft';
import { range } from '../../src/algebra/integers';

const base = fs.realpathSync(
  fs.mkdtempSync(path.join(fs.existsSync('/dev/shm') ? '/dev/shm' : os.tmpdir(), 'lrcd-vault-')),
);
afterAll(() => fs.rmSync(base, { recursive: true, force: true }));

export const scratch = () => fs.mkdtempSync(`${base}/`);

/** By caller: what is awaited before each of its operations on a file. */
const hooks = new Map();
for (const [prototype, operation] of [
  [DirectoryDraft.prototype, 'commit'],
  [DirectoryFile.prototype, 'remove'],
  [DirectoryFile.prototype, 'probe'],
]) {
  const real = prototype[operation];
  prototype[operation] = async function (...input) {
    const { store, location } = this.file ?? this;
    await hooks.get(store.name)?.(operation, location);
    return real.apply(this, input);
  };
}

export async function bytesOf(replies) {
  const pieces = [];
  for await (const { data } of replies) pieces.push(data);
  return Buffer.concat(pieces);
}

/** The status of a call's failure, or OK. */
export const statusOf = (call) =>
  call.then(
    () => 'OK',
    (error) => error.status ?? Promise.reject(error),
  );

export function callsOn(file) {
  const vault = path.basename(file, '.json');
  const objects = openObjects({}, { vaults: [file] });
  const shardsOf = (key) => ({ object: `${vault}/${key}` });
  const pages = async (call, request) => {
    const replies = [await objects[call]({ vault, ...request })];
    while (replies.at(-1).nextPageToken) {
      replies.push(await objects[call]({ vault, ...request, pageToken: replies.at(-1).nextPageToken }));
    }
    return replies;
  };
  return {
    objects,
    shardsOf,
    pages,
    put: (key, data, more = {}) =>
      objects.putObject({ shards: shardsOf(key), data: Buffer.from(data), ...more }),
    get: (key, range?) => bytesOf(objects.getObject({ shards: shardsOf(key), range })),
    /** The object as text, or the status of the failure. */
    read: (key) =>
      bytesOf(objects.getObject({ shards: shardsOf(key) })).then(
        String,
        (error) => error.status ?? Promise.reject(error),
      ),
    remove: (key) => objects.deleteObject({ shards: shardsOf(key) }),
    keys: async (request = {}) =>
      (await pages('listObjects', request)).flatMap(({ objects }) => objects.map(({ key }) => key)),
    heal: (request = {}, options?) => objects.healVault({ vault, ...request }, options),
  };
}

let callers = 0;

export async function newVault({ code = 'rs:4+2', count = 6, zoneOf = undefined, ...more } = {}) {
  const root = scratch();
  const disks = range(count).map((place) => path.join(root, `disk${place}`));
  const file = path.join(root, 'main.json');
  const places = disks.map((disk, place) => (zoneOf ? `${disk}?zone=${zoneOf(place)}` : disk));
  const facts = await createVault(file, { places, code, ...more });
  /** Of every place, or of one, without the marks. */
  const files = (place?) =>
    (place === undefined ? disks : [disks[place]]).flatMap((disk) =>
      fs
        .readdirSync(disk, { recursive: true })
        .map((name) => path.join(disk, name))
        .filter((name) => fs.lstatSync(name).isFile() && !/\/\.(vault\.json|lrcd-)[^/]*$/.test(name))
        .sort(),
    );
  return {
    root,
    disks,
    file,
    facts,
    files,
    ...callsOn(file),
    empty(place) {
      fs.rmSync(disks[place], { recursive: true });
      fs.mkdirSync(disks[place]);
    },
    /** Makes the claims of puts an hour old. */
    age() {
      const then = Date.now() / 1000 - 3600;
      for (const claim of files().filter((name) => name.endsWith('.put'))) fs.utimesSync(claim, then, then);
    },
    /** Another process, which cannot reach some places. `hook` is awaited before each of its operations. */
    caller({ without = [], hook = undefined } = {}) {
      const settings = JSON.parse(fs.readFileSync(file, 'utf8'));
      for (const place of without) settings.places[place] = settings.places[place].replace('disk', 'gone');
      const name = `caller${callers++}`;
      fs.writeFileSync(path.join(root, `${name}.json`), JSON.stringify(settings));
      hooks.set(`vault/${name}`, hook);
      return callsOn(path.join(root, `${name}.json`));
    },
    /** Runs work that is stopped before a change of a name. It gives the way to let it go on, unless it ended first. */
    async stopped(changes, work, without = []) {
      let [left, onStop, resume] = [changes, undefined, undefined];
      const [stop, going] = [new Promise((done) => (onStop = done)), new Promise((done) => (resume = done))];
      const hook = (operation) => {
        if (operation === 'probe' || left-- > 0) return undefined;
        onStop();
        return going;
      };
      const running = statusOf(work(this.caller({ without, hook })));
      if (await Promise.race([running, stop])) return undefined;
      // The changes that were let through are still on their way to a thread.
      await this.keys();
      return () => (resume(), running);
    },
  };
}
