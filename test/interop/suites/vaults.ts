/** Put, get, delete and list in every client, against a server with a vault and a token. */
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { Readable } from 'node:stream';
import { createVault } from '../../../dist';
import { CallError, createClient } from '../../../src/grpc/client';
import { same, serverWith } from '../../server/helpers';
import { seeded } from '../../support/random';
import { startFaultyProxy } from '../faulty-proxy';
import { builtDriver, LANGUAGES, newPath, outputOf, runDriver } from '../programs';

const TOKEN = 'secret';
const object = seeded(21).bytes((1 << 20) + 3);
const sha256 = (bytes) => createHash('sha256').update(bytes).digest('hex');
const [objectFile, emptyFile, largeFile] = [newPath(), newPath(), newPath()];

function newFolder() {
  const folder = newPath();
  fs.mkdirSync(folder);
  return (name = '') => path.join(folder, name);
}

let server, client;
beforeAll(async () => {
  fs.writeFileSync(objectFile, object);
  fs.writeFileSync(emptyFile, '');
  fs.writeFileSync(largeFile, Buffer.alloc(24 << 20));
  const at = newFolder();
  await createVault(at('main.json'), { places: [...'abcd'].map((place) => at(place)) });
  server = await serverWith(['--vault', at('main.json'), '--auth-token', TOKEN]);
  client = createClient(server.grpcAddress, { token: TOKEN });
  for (const key of ['a/1', 'a/2', 'a/3', 'a/4', 'a/5', 'b']) {
    await client.put(`main/${key}`, Buffer.from(key));
  }
});
afterAll(() => client.close());

async function* brokenSource() {
  yield object;
  throw new Error('the disk broke');
}

/** What the drivers do in the other languages. */
const STEPS = {
  put: async (own, name, file) => (await own.putFile(name, file)).sha256,
  'put-broken': (own, name) => own.put(name, Readable.from(brokenSource())).catch((error) => error.message),
  get: async (own, name, file) => (await own.getFile(name, file)).length,
  'get-range': async (own, name, file) => {
    const request = { shards: { object: name }, range: { offset: 5, length: 10 } };
    return (await own.get(request, fs.createWriteStream(file))).length;
  },
  delete: async (own, name) => (await own.delete(name)).deleted.length,
  async list(own, prefix, most) {
    const keys = [];
    for await (const { key } of own.list({ vault: 'main', prefix, limit: 2 })) {
      if (keys.push(key) === Number(most)) break;
    }
    return `[${keys.join(' ')}]`;
  },
};

/** Gives a line for each step: its result, the status of a failed call, or "local" for another failure. */
async function run(language, address, ...steps) {
  if (language !== 'TypeScript') {
    const args = steps.flatMap(([step, name, argument = '']) => [step, name, argument]);
    const output = await outputOf(runDriver(language, ['vault', ...args], { ADDRESS: address, TOKEN }));
    return output.trimEnd().split('\n');
  }
  const own = createClient(address, { token: TOKEN });
  const lines = [];
  for (const [step, ...args] of steps) {
    const failed = (error) => (error instanceof CallError ? error.status : 'local');
    lines.push(String(await STEPS[step](own, ...args).catch(failed)));
  }
  own.close();
  return lines;
}

describe.each(LANGUAGES)('the %s client', (language) => {
  beforeAll(async () => language === 'TypeScript' || (await builtDriver(language)), 1_800_000);
  const [name, empty, absent] = ['A 1', 'empty', 'absent'].map((key) => `main/${language}/${key}`);

  test('puts, gets and deletes, and stores nothing from a source that fails', async () => {
    const at = newFolder();
    fs.writeFileSync(at('copy'), 'old', { mode: 0o600 });
    fs.symlinkSync('copy', at('link'));
    const cases = [
      [['put', name, objectFile], sha256(object)],
      [['put', name, emptyFile], 'ALREADY_EXISTS'],
      [['put', empty, emptyFile], sha256('')],
      [['put-broken', absent], 'the disk broke'],
      [['put', absent, at('none')], 'local'],
      [['get', absent, at('absent')], 'NOT_FOUND'],
      [['get', name, at('copy')], `${object.length}`],
      [['get', empty, at('empty')], '0'],
      [['get', empty, at('link')], 'local'],
      [['get-range', name, at('range')], `${object.length}`],
      [['delete', name], '4'],
      [['list', `${language}/`, '9'], `[${language}/empty]`],
    ];
    const lines = await run(language, server.grpcAddress, ...cases.map(([step]) => step));
    expect(lines).toEqual(cases.map(([, line]) => line));
    expect(fs.readdirSync(at()).sort()).toEqual(['copy', 'empty', 'link', 'range']);
    expect(same(fs.readFileSync(at('copy')), object)).toBe(true);
    expect(fs.statSync(at('copy')).mode & 0o777).toBe(0o600);
    expect(same(fs.readFileSync(at('range')), object.subarray(5, 15))).toBe(true);
  });

  test('fails a get that is cut short, retries only the start of a put, and lists lazily', async () => {
    const at = newFolder();
    fs.writeFileSync(at('kept'), 'old');
    const proxy = await startFaultyProxy(server, ['short', 'broken', 'late', 'reset', 'busy']);
    const lines = await run(
      language,
      proxy.address,
      ['get', 'main/b', at('kept')],
      ['get', 'main/b', at('new')],
      ['put', absent, largeFile],
      ['put', `main/${language}-retried`, objectFile],
      ['list', 'a/', '2'],
      ['list', 'a/', '9'],
    );
    expect(lines).toEqual([
      ...['DATA_LOSS', 'UNAVAILABLE', 'UNAVAILABLE', sha256(object)],
      ...['[a/1 a/2]', '[a/1 a/2 a/3 a/4 a/5]'],
    ]);
    expect(proxy.calls).toEqual([
      ...Array(2).fill('GetObject'),
      ...Array(1 + 3).fill('PutObject'),
      ...Array(1 + 3).fill('ListObjects'),
    ]);
    expect(fs.readdirSync(at())).toEqual(['kept']);
    expect(fs.readFileSync(at('kept'), 'utf8')).toBe('old');
  });
});

test('the TypeScript client refuses text as a source, and destroys the target of a failed get', async () => {
  for (const source of ['text', ['text'], undefined]) {
    await expect(client.put('main/text', source)).rejects.toMatchObject({ reason: 'BAD_VALUE' });
  }
  const target = fs.createWriteStream(newPath());
  await expect(client.get('main/text', target)).rejects.toMatchObject({ status: 'NOT_FOUND' });
  expect([target.destroyed, target.writableEnded]).toEqual([true, false]);
});
