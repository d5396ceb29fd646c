/** lrcd convert, killed at each call that changes a folder. */
import fs from 'node:fs';
import { at, contents, encoded, expectDecodes, FOLDER, json, listing, lrcd, withFault } from '../cli/support';

const visible = (folder) => listing(folder).filter((name) => !name.startsWith('.'));

test.each([
  ['adds shards', '', ['link', 'rename']],
  ['replaces parities', '--to pyramid:k=2,localGroups=1,globalParities=2 --force', ['link', 'rename']],
  ['drops a parity', '--to reedSolomon:n=3,k=2 --force', ['rename', 'unlink']],
  ['has another k', '--to reedSolomon:n=2,k=1 --force', ['rename', 'unlink']],
])(
  'a conversion that %s leaves a whole encoding wherever it is killed, and can be run again',
  (_, flags, calls) => {
    const { data } = encoded({ flags: '--code reedSolomon:n=4,k=2 --stripe-size 4096' });
    const run = (folder, options = {}) => lrcd(`convert ${folder} ${flags}`, options);
    fs.cpSync(at(FOLDER), at('done'), { recursive: true });
    expect(run('done').status).toBe(0);
    let kills = 0;
    for (const call of calls) {
      for (let count = 1; ; count++, kills++) {
        const folder = `${call}-${count}`;
        fs.cpSync(at(FOLDER), at(folder), { recursive: true });
        if (!run(folder, withFault(`${call} ${count} SIGKILL`)).signal) break;
        const { problems, hashMatches } = json(`verify ${folder}`);
        // Only a shard that was still to be added may be missing.
        expect([hashMatches, problems.filter(({ shard }) => shard < 4)]).toEqual([true, []]);
        expect(run(folder).status).toBe(0);
        expect(visible(folder)).toEqual(visible('done'));
        expect(contents(at(folder))).toMatchObject(contents(at('done')));
      }
    }
    expect(kills).toBeGreaterThan(1);
    expectDecodes(data, 'done');
  },
);
