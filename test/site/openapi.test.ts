import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { createVault } from '../../dist';
import { POSTED_METHODS } from '../../src/service/calls/methods';
import { replyTo as answerTo, startServer } from '../support/server';

const TOKEN = 'site-token';
const store = mkdtempSync(join(tmpdir(), 'lrcd-site-'));
let server;
let api;
beforeAll(async () => {
  writeFileSync(join(store, 'hello.txt'), 'Hello, disks!');
  const vault = join(store, 'main.json');
  await createVault(vault, { places: [...'123456'].map((disk) => join(store, `vault${disk}`)) });
  server = await startServer(
    ['--auth-token', TOKEN, '--store', `demo=${pathToFileURL(store)}`, '--vault', vault],
    {
      token: TOKEN,
    },
  );
  api = (await getWithoutToken('/openapi.json')).json;
});
afterAll(async () => {
  await server.stop();
  rmSync(store, { recursive: true });
});

const getWithoutToken = (route) => server.get(route, { authorization: '' });
const resolve = ({ $ref }) =>
  $ref
    .split('/')
    .slice(1)
    .reduce((parent, key) => parent?.[key], api);
const exampleOf = (route, name) =>
  api.paths[route].post.requestBody.content['application/json'].examples[name].value;
const replyTo = async (route, name) => (await server.post(route, exampleOf(route, name))).json;

describe('/openapi.json', () => {
  test('lists every method and the probes, and its references resolve', () => {
    expect(api.openapi).toBe('3.1.0');
    const routes = [
      ...POSTED_METHODS.map(({ restPath }) => restPath),
      '/v1/vaults/{vault}',
      '/v1/vaults/{vault}/{key}',
      '/healthz',
      '/readyz',
      '/metrics',
    ];
    expect(Object.keys(api.paths)).toEqual(routes);
    const references = [...JSON.stringify(api).matchAll(/"\$ref":"([^"]+)"/g)].map(([, $ref]) => ({ $ref }));
    expect(references.length).toBeGreaterThan(100);
    expect(references.filter((reference) => !resolve(reference))).toEqual([]);
  });

  test('carries the comments of the proto, with fields spelled as in JSON', () => {
    const { schemas } = api.components;
    expect(api.paths['/v1/encode'].post.description).toBe('Turns an object into n shards.');
    expect(schemas.EncodeRequest.description).toContain('data, dataShards and symbols');
    expect(schemas.Verdict.description).toContain('`VERDICT_OPTIMAL`: It meets the bound.');
    const undescribed = Object.entries(schemas).flatMap(([name, { properties = {} }]) =>
      Object.keys(properties)
        .filter((key) => !properties[key].description && !properties[key].$ref && key !== '@type')
        .map((key) => `${name}.${key}`),
    );
    expect(undescribed).toEqual([]);
  });

  test.each(POSTED_METHODS.map(({ restPath }) => restPath))('every example of %s works', async (route) => {
    const { requestBody, responses } = api.paths[route].post;
    const examples = Object.entries(requestBody.content).flatMap(([type, { examples = {} }]) =>
      Object.values(examples).map((example) => ({ type, ...example })),
    );
    expect(examples).not.toEqual([]);
    for (const { type, value, 'x-query': query } of examples) {
      const target = query ? `${route}?${new URLSearchParams(query)}` : route;
      const { status, headers, json, complete } = await server.post(target, value, { 'content-type': type });
      expect({ status, complete, error: json.error }).toEqual({ status: 200, complete: true });
      const { properties, required } = resolve(responses[200].content[headers['content-type']].schema);
      expect(Object.keys(properties)).toEqual(expect.arrayContaining(Object.keys(json)));
      expect(Object.keys(json)).toEqual(expect.arrayContaining(required));
    }
  });

  test('the examples of vaults work in their order', async () => {
    const replies = [];
    for (const [route, verbs] of Object.entries(api.paths).filter(([path]) => path.includes('{key}'))) {
      for (const [verb, { parameters, requestBody, responses }] of Object.entries(verbs)) {
        const target = route.replace(
          /{(\w+)}/g,
          (_, key) => parameters.find(({ name }) => name === key).example,
        );
        const body = requestBody?.content['application/octet-stream'].examples.text.value;
        const { status, headers, text } = await answerTo(server.open(target, {}, verb).end(body));
        expect(Object.keys(responses[status].content ?? {})).toEqual(
          verb === 'head' ? [] : [headers['content-type']],
        );
        replies.push([verb, status, verb === 'get' && text]);
      }
    }
    expect(replies).toEqual([
      ['put', 200, false],
      ['get', 200, 'Hello, shards!'],
      ['head', 200, false],
      ['delete', 200, false],
    ]);
  });

  test('the examples tell one story', async () => {
    const { stripe } = await replyTo('/v1/encode', 'object');
    expect(await replyTo('/v1/repair', 'local')).toMatchObject({
      shards: [stripe.shards[0]],
      level: 1,
      verified: true,
    });
    expect((await replyTo('/v1/decode', 'object')).data).toBe(exampleOf('/v1/encode', 'object').data);
    expect(await replyTo('/v1/verify', 'partial')).toMatchObject({ consistent: true, missing: [5] });
  });

  test('the examples of batches and Combine do what they say, and an item error fits its schema', async () => {
    const [first, second] = (await replyTo('/v1/decode-batch', 'mixed')).results;
    expect(first.response.data).toBe(exampleOf('/v1/encode', 'object').data);
    expect(second.error.reason).toBe('NOT_ENOUGH_SHARDS');
    expect(api.components.schemas.ItemError.properties.metadata).toMatchObject({
      type: 'object',
      additionalProperties: { type: 'string' },
    });
    expect(new Set(Object.values(second.error.metadata).map((value) => typeof value))).toEqual(
      new Set(['string']),
    );
    const { stripe } = await replyTo('/v1/encode', 'object');
    expect((await replyTo('/v1/combine', 'sum')).data).toBe(stripe.shards[0].data);
  });

  test('the examples of objects return the file, and their failures are described', async () => {
    await replyTo('/v1/encode-object', 'file');
    await replyTo('/v1/decode-object', 'file');
    expect(readFileSync(join(store, 'hello.out'), 'utf8')).toBe('Hello, disks!');
    for (const [route, change, code] of [
      ['/v1/encode-object', { source: 'demo/absent' }, 404],
      ['/v1/decode-object', { target: 'demo/other.txt' }, 409],
    ]) {
      writeFileSync(join(store, 'other.txt'), 'Something else');
      const { status, json } = await server.post(route, { ...exampleOf(route, 'file'), ...change });
      expect(status).toBe(code);
      expect(resolve(api.paths[route].post.responses[status]).description).toContain(json.error.status);
    }
  });

  test.each(['/v1/decode', '/v1/decode-stream'])('%s answers in each format that it lists', async (route) => {
    const { requestBody, responses } = api.paths[route].post;
    const [{ value }] = Object.values(requestBody.content['application/json'].examples);
    const types = Object.keys(responses[200].content);
    expect(types).toContain('application/octet-stream');
    for (const accept of types) {
      const { status, headers } = await server.post(route, value, { accept });
      expect([status, headers['content-type']]).toEqual([200, accept]);
    }
  });

  test('describes the refusal of a call without a token', async () => {
    const { status, headers, json } = await server.post('/v1/encode', {}, { authorization: '' });
    const described = resolve(api.paths['/v1/encode'].post.responses[status]);
    expect(Object.keys(described.headers)).toEqual(['WWW-Authenticate']);
    expect(headers['www-authenticate']).toBe('Bearer');
    expect(Object.keys(json.error)).toEqual(api.components.schemas.Status.required);
    expect(Object.keys(json.error.details[0])).toEqual(api.components.schemas.ErrorInfo.required);
  });
});

describe('the pages', () => {
  test.each(['/', '/docs'])('%s needs no token, and may load only its own files', async (route) => {
    const { status, headers, text } = await getWithoutToken(route);
    expect([status, headers['content-type']]).toEqual([200, 'text/html; charset=utf-8']);
    expect(headers['content-security-policy']).toMatch(/^default-src 'none'; script-src 'self';/);
    expect(headers['content-security-policy']).not.toContain('unsafe');
    const assets = text.match(/assets\/[^"]+/g);
    for (const asset of assets) expect((await getWithoutToken(`/${asset}`)).status).toBe(200);
  });

  test('/docs/ leads to /docs', async () => {
    const { status, headers } = await server.get('/docs/');
    expect([status, new URL(headers.location, 'http://host/prefix/docs/').pathname]).toEqual([
      301,
      '/prefix/docs',
    ]);
  });

  test.each(['/tsconfig.json', '/assets/', '/assets/none.js', '/assets/..%2ftsconfig.json', '/assets/%'])(
    '%s is not served',
    async (route) => expect((await server.get(route)).json.error.status).toBe('NOT_FOUND'),
  );

  test('--explorer false switches them off, but not /openapi.json', async () => {
    const plain = await startServer(['--explorer', 'false']);
    const routes = ['/', '/docs', '/assets/explorer/main.js', '/openapi.json'];
    const replies = await Promise.all(routes.map((route) => plain.get(route))).finally(() => plain.stop());
    expect(replies.map(({ status }) => status)).toEqual([404, 404, 404, 200]);
  });
});
