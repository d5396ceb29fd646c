/** Shares and lrcd:// stores, on real servers. */
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { credentials, Metadata } from '@grpc/grpc-js';
import { openObjects } from '../../dist';
import { QueryRequest, StoreServiceClient } from '../../dist/gen/lrcd/v1/store';
import { openStore } from '../../dist/stores/locations';
import { range } from '../../src/algebra/integers';
import { at, json, lrcd } from '../cli/support';
import { issue } from '../server/certificates';
import { seeded } from '../support/random';
import { eventually, startServer } from '../support/server';
import { finished, put, recording, storeSuite, textOf } from './suite';

const root = fs.mkdtempSync(path.join(os.tmpdir(), 'lrcd-peer-'));
const inRoot = (...names) => path.join(root, ...names);
const saved = (name, contents) => (fs.writeFileSync(inRoot(name), contents), inRoot(name));
const DISKS = ['--store', `disks=file://${inRoot('disks')}`, '--share', 'disks'];
const running = [];
let server;

async function serving(flags, options = {}) {
  running.push(await startServer(flags, options));
  return running.at(-1);
}

const urlOf = (share = 'disks', token = 'writer', from = server) =>
  `lrcd://${from.grpcAddress}/${share}?tokenFile=${inRoot(token)}`;
const fileIn = (url, key) => openStore('far', url).file(key, `far/${key}`, recording());
const drafts = () =>
  fs.readdirSync(inRoot('disks'), { recursive: true }).filter((name) => name.includes('.lrcd-'));

beforeAll(async () => {
  for (const folder of ['disks', 'private']) fs.mkdirSync(inRoot(folder));
  for (const token of ['writer', 'reader', 'stranger']) saved(token, `# A comment\n${token}-token\n`);
  server = await serving(
    [
      ...DISKS,
      ...['--store', `fixed=file://${inRoot('disks')}?readOnly`, '--share', 'fixed'],
      ...['--store', `private=file://${inRoot('private')}`],
      ...['--auth-token-file', saved('tokens', 'writer-token\nreader-token read-only\n')],
    ],
    { token: 'writer-token' },
  );
});

afterAll(async () => {
  await Promise.all(running.map((each) => (each.signal('SIGCONT'), each.stop())));
  fs.rmSync(root, { recursive: true });
});

describe('a peer', () => storeSuite(() => openStore('far', urlOf())));

test('probing many files is one call', async () => {
  const calls = () => server.metric('lrcd_request_duration_seconds_count', { method: 'Query', status: 'OK' });
  const [store, traffic] = [openStore('far', urlOf()), recording()];
  await store.file('first', 'first', traffic).probe();
  await new Promise((resolve) => setTimeout(resolve, 200));
  const before = await calls();
  await Promise.all(range(200).map((i) => store.file(`many/${i}`, `${i}`, traffic).probe({ head: 160 })));
  await eventually(async () => (await calls()) > before);
  expect(await calls()).toBe(before + 1);
});

test('the command line and foreign formats work on a peer', async () => {
  const data = seeded(1).bytes(3_000_000);
  fs.writeFileSync(at('file'), data);
  const places = [urlOf('disks/one/f'), urlOf('disks/two/f'), 'here/f'];
  expect(json(['encode', 'file', ...places.flatMap((place) => ['-o', place])]).exit).toBe(0);
  fs.rmSync(inRoot('disks/one'), { recursive: true });
  expect(json(['repair', ...places])).toMatchObject({ exit: 0, repaired: range(8) });
  expect(lrcd(['decode', places[0], places[1], '-o', '-']).bytes.equals(data)).toBe(true);

  const raw = ['--format', 'hdfs', '--code', 'RS-3-2-1k', '--length', '3000000'];
  const files = range(5).map((i) => urlOf(`disks/hdfs/${i}`));
  expect(json(['encode', 'file', ...raw, ...files.flatMap((file) => ['-o', file])]).exit).toBe(0);
  const lost = fs.readFileSync(inRoot('disks/hdfs/1'));
  fs.rmSync(inRoot('disks/hdfs/1'));
  expect(json(['repair', ...raw, ...files])).toMatchObject({ exit: 0, repaired: [1] });
  expect(fs.readFileSync(inRoot('disks/hdfs/1')).equals(lost)).toBe(true);
});

test('a writer that vanishes leaves no draft behind', async () => {
  const writer = await serving(['--store', `far=${urlOf()}&direct`]);
  const objects = openObjects({ far: `${urlOf()}&direct` });
  const stopping = new AbortController();
  async function* requests() {
    yield { shards: { code: 'rs:2+1', locations: range(3).map((i) => `far/vanishing/${i}`) } };
    yield { data: Buffer.alloc(16 << 20) };
    await new Promise(() => undefined);
  }
  const putting = objects.putObject(requests(), { signal: stopping.signal }).catch((error) => error);
  await eventually(() => drafts().length === 3);
  stopping.abort(new Error('gone'));
  expect((await putting).message).toBe('gone');
  await eventually(() => drafts().length === 0);

  fs.writeFileSync(inRoot('disks/source'), Buffer.alloc(200 << 20));
  const shards = { code: 'rs:2+1', locations: range(3).map((i) => `far/killed/${i}`) };
  writer.call('encodeObject', { source: 'far/source', shards }).catch(() => undefined);
  await eventually(() => drafts().length > 0);
  writer.signal('SIGKILL');
  await eventually(() => drafts().length === 0 && !fs.existsSync(inRoot('disks/killed')));
});

describe('nobody gets in who does not belong:', () => {
  test('nothing is shared by default, nor beyond loopback without credentials, nor twice', async () => {
    const plain = await serving(DISKS.slice(0, 2));
    await expect(fileIn(urlOf('disks', 'writer', plain), 'a').probe()).rejects.toMatchObject({
      kind: 'denied',
    });
    await expect(fileIn(urlOf('private'), 'a').probe()).rejects.toMatchObject({
      kind: 'denied',
      reason: 'NOT_SHARED',
    });
    for (const [flags, message] of [
      [[...DISKS, '--host', '0.0.0.0'], 'beyond loopback also needs'],
      [['--share', 'disks'], 'no --store'],
      [['--store', `far=${urlOf()}`, '--share', 'far'], 'cycle'],
    ]) {
      await expect(startServer(flags)).rejects.toThrow(message);
    }
  });

  test('a wrong token reads nothing, and read-only stays read-only', async () => {
    await put(fileIn(urlOf(), 'kept'), 'kept');
    for (const token of ['stranger', 'absent']) {
      await expect(fileIn(urlOf('disks', token), 'kept').probe()).rejects.toMatchObject({ kind: 'denied' });
    }
    for (const url of [urlOf('disks', 'reader'), urlOf('fixed')]) {
      const file = fileIn(url, 'kept');
      const { info } = await file.probe();
      expect(await textOf(file)).toBe('kept');
      for (const change of [
        () => put(file, 'other', info),
        () => file.remove(info),
        () => file.copyTo(info, file.beside('.b')),
      ]) {
        await expect(change()).rejects.toMatchObject({ kind: 'denied' });
      }
    }
    expect(fs.readFileSync(inRoot('disks/kept'), 'utf8')).toBe('kept');
  });

  test('no key leaves its share, no answer shows a path, and sizes are bounded', async () => {
    saved('private/secret', 'secret');
    fs.symlinkSync(inRoot('private'), inRoot('disks/door'));
    const client = new StoreServiceClient(server.grpcAddress, credentials.createInsecure());
    const metadata = new Metadata();
    metadata.set('authorization', 'Bearer writer-token');
    const ask = (...operations) =>
      client.query(metadata).end(QueryRequest.fromPartial({ operations })).toArray();
    const name = (key, ...steps) => ({ share: 'disks', key, steps });
    const helpers = [{ name: name('kept'), shard: 0 }];
    const answers = await ask(
      ...[
        name('../private/secret'),
        name('door/secret'),
        name('kept', '/../../private/secret'),
        name('', '.x'),
        name('.lrcd-x'),
      ].map((each) => ({ name: each, probe: { head: 6 } })),
      { name: name('door'), list: { limit: 5 } },
      { name: name('..'), list: { limit: 5 } },
      { sum: { code: 'rs:2+1', stripes: 2 ** 31, terms: [{ helpers, rows: [{}] }] } },
      {
        sum: {
          code: 'rs:2+1',
          stripes: 1,
          terms: [
            { helpers, rows: [{}] },
            { machine: '127.0.0.1:1', helpers, rows: [{}] },
          ],
        },
      },
    );
    expect(answers.map(({ failure, data, names }) => [Boolean(failure), data.length, names])).toEqual(
      range(9).map(() => [true, 0, []]),
    );
    expect(JSON.stringify([answers, await ask({ name: name('kept'), probe: {} })])).not.toContain(root);
    for (const operations of [
      range(1025).map(() => ({ name: name('kept'), probe: {} })),
      [{ name: name('kept'), probe: { head: 2 ** 30 } }],
    ]) {
      await expect(ask(...operations)).rejects.toThrow('RESOURCE_EXHAUSTED');
    }
    client.close();
    expect((await server.post('/v1/query', {})).status).toBe(404);
  });

  test('lrcds:// checks the server, and shows its own certificate', async () => {
    const [authority, other] = [issue('authority'), issue('other')];
    const [own, client] = [issue('localhost', authority), issue('client', authority)];
    const secure = await serving(
      [
        ...DISKS,
        '--tls-cert',
        saved('cert', own.cert),
        '--tls-key',
        saved('key', own.key),
        '--tls-client-ca',
        saved('ca', authority.cert),
      ],
      { tls: { ca: authority.cert, ...client } },
    );
    const url = (query) => `lrcds://localhost:${secure.grpcPort}/disks?${query}`;
    const shown = `cert=${saved('client-cert', client.cert)}&key=${saved('client-key', client.key)}`;
    const draft = await finished(fileIn(url(`ca=${inRoot('ca')}&${shown}`), 'secure'), 'secure');
    await draft.commit(undefined).finally(() => draft.discard());
    expect(fs.readFileSync(inRoot('disks/secure'), 'utf8')).toBe('secure');
    for (const query of [`ca=${inRoot('ca')}`, `ca=${saved('other', other.cert)}&${shown}`]) {
      await expect(fileIn(url(query), 'secure').probe()).rejects.toMatchObject({ status: 'UNAVAILABLE' });
    }
  });
});
