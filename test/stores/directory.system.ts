/** The directory store under kills, deadlines and full disks. Needs `unshare` from util-linux, for a small disk. */
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { CODE, scratchStore } from '../support/objects';
import { seeded } from '../support/random';
import { eventually, MAIN, startServer } from '../support/server';

const store = scratchStore();
const { at, read, remove } = store;
const serve = (env) => startServer(['--store', `disks=${store.url}`, '--workers', '1'], { env });
const withFault = (FAULT) => ({
  FAULT,
  NODE_OPTIONS: `--require ${JSON.stringify(path.join(__dirname, '../cli/inject-fault.js'))}`,
});
const namesIn = (folder) => fs.readdirSync(at(folder), { recursive: true }).sort();

let server;
beforeAll(async () => (server = await serve()));
afterAll(() => server.stop());

/** An object that has lost three shards, with the files that it should have. */
async function damaged() {
  const object = store.object({ length: 1_000_000 });
  const { source, locations, target, folder } = object;
  const request = { source, target, shards: { code: CODE, locations } };
  await server.call('encodeObject', request);
  const [files, names] = [locations.map(read), namesIn(folder)];
  remove(locations[1], locations[6], locations[12]);
  const wrong = () => locations.filter((location, i) => read(location)?.equals(files[i]) === false);
  return { ...object, request, names, wrong };
}

test.each([
  ['encodeObject', 'write 9'],
  ['encodeObject', 'link 2'],
  ['repairObject', 'write 2'],
  ['repairObject', 'link 2'],
  ['decodeObject', 'fsync 1'],
])(
  '%s, killed at %s, leaves no partial file, and the next server finishes it and clears up',
  async (method, when) => {
    const { request, folder, names, wrong, target, data } = await damaged();
    const victim = await serve(withFault(`${when} SIGKILL`));
    await expect(victim.call(method, request)).rejects.toThrow('UNAVAILABLE');
    expect(await victim.stop()).toMatchObject({ signal: 'SIGKILL' });
    expect([wrong(), read(target), namesIn(folder).join()]).toEqual([
      [],
      undefined,
      expect.stringContaining('.lrcd-tmp'),
    ]);

    const next = await serve();
    await next.call(method, request).finally(next.stop);
    if (method === 'decodeObject') expect(read(target).equals(data)).toBe(true);
    else expect([wrong(), namesIn(folder)]).toEqual([[], names]);
    expect(namesIn(folder).join()).not.toContain('.lrcd-');
  },
);

test('a full disk is named and counted, costs only its own shard, and the same call then finishes the job', async () => {
  const { request, folder, names, wrong, locations } = await damaged();
  const full = await serve(withFault('write 2 ENOSPC'));
  const { status, json } = await full.post('/v1/repair-object', { shards: request.shards });
  expect([status, json.error.message]).toEqual([
    503,
    expect.stringMatching(/^disks\/object-\d+\/shards\/\d+: no space left/),
  ]);
  expect(await full.metric('lrcd_store_errors_total', { store: 'disks', kind: 'full' })).toBe(1);
  const unwritten = locations.findIndex((location) => json.error.message.startsWith(`${location}:`));
  expect(namesIn(folder)).toEqual(names.filter((name) => name !== `shards/${unwritten}`));
  const reply = await full.call('repairObject', { shards: { locations } }).finally(full.stop);
  expect([reply.repaired, wrong(), namesIn(folder)]).toEqual([[unwritten], [], names]);
});

test.each(['a deadline', 'a caller that hangs up'])(
  '%s stops an encoding, and nothing is left',
  async (cause) => {
    const { source, locations, folder } = store.object();
    // A hole, which takes far longer to encode than the test waits.
    fs.truncateSync(at(source), 2 ** 34);
    const request = { source, shards: { code: CODE, locations } };
    const hasBegun = eventually(() => fs.existsSync(at(`${folder}/shards`)));
    if (cause === 'a deadline') {
      await expect(server.call('encodeObject', request, { deadline: Date.now() + 1000 })).rejects.toThrow(
        'DEADLINE_EXCEEDED',
      );
      await hasBegun;
    } else {
      const call = server.open('/v1/encode-object').on('error', () => {});
      call.end(JSON.stringify(request));
      await hasBegun;
      call.destroy();
    }
    await eventually(() => fs.readdirSync(at(folder)).join() === 'source');
  },
);

test('on a disk that is really full, commands change nothing, and finish once there is room', () => {
  const cwd = at('disks/full');
  store.write('disks/full/old', seeded(1).bytes(600_000));
  store.write('disks/full/new', seeded(2).bytes(600_000));
  const script = `
    lrcd() { "${process.execPath}" "${MAIN}" "$@" -q 2>&1; echo "exit $?"; }
    mkdir small && mount -t tmpfs -o size=2m small small
    lrcd encode old -o small/f -o large/f
    fill() { cat /dev/zero > small/filler 2> /dev/null; find small large -type f | sort | xargs cksum > before; }
    same() { find small large -type f | sort | xargs cksum | cmp - before && rm small/filler; }
    fill; lrcd encode new -o small/f -o large/f --force; same
    fill; lrcd decode small/f large/f -o small/copy; same
    rm small/f/shard-*
    fill; lrcd repair small/f large/f; same
    lrcd repair large/f small/f
    lrcd decode small/f -o copy; cmp copy old`;
  const output = execFileSync('unshare', ['--map-root-user', '--mount', 'sh', '-c', script], {
    cwd,
    encoding: 'utf8',
  });
  // Places on two devices get no warning.
  expect(output).toMatch(
    /^exit 0\n(lrcd: small\/\S+: no space left on device.*\nexit 1\n){3}exit 0\nexit 0\n$/,
  );
});
