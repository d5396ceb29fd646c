import fs from 'node:fs';
import path from 'node:path';
import { version } from '../../package.json';
import { startServer } from '../support/server';
import { at, json, lrcd, shell } from './support';

const LRC = 'lrc:n=15,k=8,r=4';
const DOCS = fs.readFileSync(path.join(__dirname, '../../docs/cli.md'), 'utf8');

describe('--json gives the reply that REST does', () => {
  let server;
  beforeAll(async () => (server = await startServer()));
  afterAll(() => server.stop());

  test.each([
    [`construct ${LRC} --matrices`, 'construct-code', { code: LRC, includeMatrices: true }],
    ['families', 'list-constructions', {}],
    [`check-bound ${LRC} --certify`, 'check-bound', { code: LRC, certify: true }],
    [
      'check-bound -n 30 -k 16 -d 6 -q 256 --level r=4,size=5 --level r=8,delta=7,size=15',
      'check-bound',
      {
        n: 30,
        k: 16,
        d: 6,
        q: 256,
        levels: [
          { r: 4, delta: 2, size: 5 },
          { r: 8, delta: 7, size: 15 },
        ],
      },
    ],
    [
      'recommend --nodes 12 --max-overhead 1.6 --losses 3 --zones 3 --objective losses --limit 2 --repair-hours 6',
      'recommend-code',
      {
        nodes: 12,
        maxOverhead: 1.6,
        losses: 3,
        zones: 3,
        objective: 'OBJECTIVE_LOSSES',
        limit: 2,
        failureModel: { repairHours: 6 },
      },
    ],
    [
      'recommend --present rs:4+2 --zones 3 --max-cross-zone-reads 2 --limit 2 --repair-bandwidth 1GB',
      'recommend-code',
      { present: 'rs:4+2', zones: 3, maxCrossZoneReads: 2, limit: 2, failureModel: { repairBandwidth: 1e9 } },
    ],
    [
      'analyze lrc:n=6,k=3,r=2 --max-losses 3 --racks 3 --shard-racks 0,1,2,0,1,2 --annual-failure-rate 0.1',
      'analyze-code',
      {
        code: 'lrc:n=6,k=3,r=2',
        maxLosses: 3,
        racks: 3,
        shardRacks: [0, 1, 2, 0, 1, 2],
        failureModel: { annualFailureRate: 0.1 },
      },
    ],
  ])('lrcd %s', async (words, route, request) => {
    const reply = await server.post(`/v1/${route}`, request);
    expect(json(words)).toEqual({ exit: 0, ...reply.json });
  });
});

describe('every example runs', () => {
  function expectToRun(lines) {
    fs.writeFileSync(at('photo.jpg'), Buffer.alloc(5000, 'photo'));
    fs.mkdirSync(at('photos'));
    expect(lines.length).toBeGreaterThan(10);
    for (const line of lines) {
      const { status, stderr } = shell(line);
      // The disks of the examples are folders on one file system here, which lrcd warns of.
      const errors = stderr.replace(/^lrcd: warning: .*\n/gm, '');
      expect({ line, status, errors }).toEqual({ line, status: 0, errors: '' });
    }
  }

  test('in the manual', () => {
    expectToRun([...DOCS.matchAll(/```sh\n([^`]+)\n```/g)].flatMap(([, block]) => block.split('\n')));
  });

  test('in the help', () => {
    const [, listed] = /Commands:\n([^]+?)\n\n/.exec(lrcd('--help').stdout);
    const commands = listed.match(/(?<=^ {2})[a-z-]+/gm).filter((name) => !['serve', 'help'].includes(name));
    const examplesOf = (name) => /Examples:\n([^]+?)\n\n/.exec(lrcd(`${name} --help`).stdout)[1].split('\n');
    const lines = commands.flatMap(examplesOf);
    // These need another system's files, so they must at least be well formed.
    const isForeign = (line) => /identify|seaweed|--format/.test(line);
    for (const line of lines.filter(isForeign)) {
      expect([line, JSON.parse(shell(`${line} --json`).stdout).error?.reason]).not.toEqual([
        line,
        'BAD_USAGE',
      ]);
    }
    fs.writeFileSync(at('objects.txt'), 'photo.jpg.lrcd\n');
    lrcd('encode -c rs:10+4 -o reed-solomon.lrcd', { input: 'data' });
    expectToRun(lines.filter((line) => !isForeign(line)));
  });
});

test.each([
  ['check-bound -n 16 -k 10 -r 5 -d 5', 0, /Distance 5 meets/],
  ['check-bound -n 16 -k 10 -r 5 -d 6', 5, /No such code exists/],
  ['check-bound -n 16 -k 10 -r 5 -d 7', 5, /No such code exists/],
  ['check-bound -n 16 -k 10 --level delta=2', 2, /must give r/],
  ['check-bound', 2, /name a code/],
  ['check-bound lrc n=15 k=8 r=4', 0, /^lrc:q=256,n=15,k=8,r=4/],
  ['construct Reed-Solomon 10+4 q=2^16', 0, /^reedSolomon:q=65536,n=14,k=10/],
  ['construct rs:4+2 rs:6+3', 2, /expected one code, but got 2/],
  ['analyze Reed-Solomon 4+2 lrc n=6 k=3 r=2 --max-losses 1', 0, /^A +reedSolomon:.*\nB +lrc:q=256,n=6/],
  [
    'recommend --nodes 6 --max-overhead 1.1 --losses 4',
    5,
    /^lrcd: no code was found for --max-overhead 1.1, --losses 4, --nodes 6; /,
  ],
  ['recommend --nodes 6', 2, /--losses, or at least one of --max-overhead, --max-repair-reads and -k;/],
  [
    'recommend --nodes 6 -k 2 --zones 3 --racks 2',
    2,
    /--racks must be at least --zones 3, as it counts the racks of all zones, not 2/,
  ],
  ['analyze lrc:n=15,k=8,r=4 --repair-hours 0', 2, /^lrcd: --repair-hours must be from /],
  ['analyze pyramid:k=12,localGroups=2,globalParities=2 --max-losses 4', 0, /\n4 +86\.15% /],
  [
    'analyze rs:10+4 lrc:n=15,k=10,r=4 --max-losses 2',
    0,
    /\nMean reads, 1 lost +10 +4\n[^]*B against A:\n +\+ reads for one/,
  ],
  ['analyze rs:4+2 rs:3+3 --racks 2 --shard-racks 0,1,0,1,0,1', 2, /placement of one code/],
  [
    'recommend --present rs:6+3 --zones 3 --limit 2',
    0,
    /Cross-zone[^]*\nNow +9 +6 [^]*Converting keeps 9 shards/,
  ],
  [
    'construct less:4+2',
    0,
    /Parts +2 in[^]*reads 3 shard sizes, in 5 ranges of 5 shards:\n {2}shard 0 +█·\n/,
  ],
  ['analyze clay:4+2', 0, /Shards contacted +Ranges.*\n1 +100% +2\.5 +2\.5 +5 +11\.67 /],
  ['analyze rs:4+2 less:4+2', 0, /\nShards contacted, 1 lost +4 +5\nRanges, 1 lost +4 +5\n/],
  ['recommend --present rs:10+4', 0, /4\.64, 4\.75 +13 +13 .*less:k=10,m=4[^]*- a second loss costs/],
  ['recommend -n 12 -k 8 --losses 4 --max-repair-reads 4', 5, /give --max-repair-cost 4 in place of/],
  ['recommend -n 12 -k 8 --losses 4 --max-repair-cost 3 --whole-shards', 5, /or leaving out --whole-shards/],
  ['check-bound -n 14 -k 10 -d 5 -q 2 --parts 4', 0, /cut-set bound[^]*3\.25/],
  ['construct lrc:n=16,k=10,r=4', 0, /Optimal +no\n[^]*bestLrc/],
  ['construct lrc:n=240,k=160,r=4 --work-budget 1e3', 2, /work budget/],
  ['families pyramid', 0, /globalParities +integer +required/],
  ['families \x1b[2J\x9b', 2, /^lrcd: unknown family "\\u001b\[2J\\u009b"/],
  ['encode --\x1b[2J', 2, /^lrcd: unknown option '--\\u001b\[2J'\n$/],
  ['encod', 2, /did you mean encode/],
  ['', 2, /Usage: lrcd/],
  ['--version', 0, new RegExp(`^${version}\n$`)],
])('lrcd %j exits with %i', (words, exit, text) => {
  const { status, stdout, stderr } = lrcd(words);
  expect([status, stdout + stderr]).toEqual([exit, expect.stringMatching(text)]);
});
