/** The ways of other providers and networks, mocked by a proxy in front of MinIO. */
import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import net from 'node:net';
import path from 'node:path';
import tls from 'node:tls';
import { promisify } from 'node:util';
import { range } from '../../src/algebra/integers';
import { openStore, Paths } from '../../src/stores/locations';
import { issue } from '../server/certificates';
import { scratchFolder } from '../server/helpers';
import { startMinio } from '../support/minio';
import { seeded } from '../support/random';
import { MAIN } from '../support/server';
import { faults, startProxy } from './proxy';
import { holds, keysUnder, LARGE, SMALL, traffic, write } from './s3-support';

const SIZES = [
  ['one PUT', SMALL],
  ['parts', LARGE],
];
const scratch = scratchFolder();
let minio, proxy, plainEnv;
let folders = 0;

beforeAll(async () => {
  minio = await startMinio();
  proxy = await startProxy(minio.endpoint);
  plainEnv = { ...process.env };
  const Statement = [
    { Effect: 'Allow', Principal: '*', Action: 's3:*', Resource: 'arn:aws:s3:::shards/open/*' },
  ];
  const Policy = JSON.stringify({ Version: '2012-10-17', Statement });
  await minio.client.putBucketPolicy({ Bucket: minio.bucket, Policy });
});
afterAll(async () => {
  proxy?.stop();
  await minio?.stop();
});
beforeEach(() => proxy.use());
afterEach(() => {
  for (const name of Object.keys(process.env)) delete process.env[name];
  Object.assign(process.env, plainEnv);
});

const fileAt = (url) => openStore('s3', url).file('file', 's3/file', traffic);

/** A file in a new folder of a new store, on a server that behaves in this manner. */
function fileOn(manner, query = '') {
  proxy.use(undefined, manner);
  const prefix = `open/${folders++}/`;
  return Object.assign(fileAt(minio.url(prefix, proxy.endpoint) + query), { prefix });
}

/** Makes every kind of change, and has every kind refused. */
async function expectWorking(file, bytes) {
  const [copy, other] = [file.beside('.copy'), bytes.subarray(1)];
  const changed = { kind: 'changed' };
  const first = await write(file, other);
  await expect(write(file, bytes)).rejects.toMatchObject(changed);
  const second = await write(file, bytes, first);
  await expect(write(file, other, first)).rejects.toMatchObject(changed);
  await expect(file.remove(first)).rejects.toMatchObject(changed);
  await expect(file.copyTo(first, copy, undefined)).rejects.toMatchObject(changed);
  await file.copyTo(second, copy, undefined);
  await expect(file.copyTo(second, copy, undefined)).rejects.toMatchObject(changed);
  await file.remove(second);
  await expect(write(file, other, second)).rejects.toMatchObject(changed);
  expect(await holds(copy, bytes)).toBe(true);
  expect(await keysUnder(minio, file.prefix)).toEqual([`${file.prefix}file.copy`]);
}

const isConditional = ({ headers }) => headers['if-match'] ?? headers['if-none-match'];
const refusing = (status, code) => (request) => isConditional(request) && faults.answer(status, code);
const ignoring = (header, only) => (request) =>
  request.headers[header] && (!only || request.operation === only) && faults.without(header);

describe.each(SIZES)('a file that goes up in %s', (_, bytes) => {
  test.each([
    [
      'refuses a quoted ETag, as Ceph RGW may',
      ({ headers }) => headers['if-match']?.includes('"') && faults.answer(412, 'PreconditionFailed'),
    ],
    ['ignores a condition on a delete', ignoring('if-match', 'delete')],
    ['refuses one', (request) => request.operation === 'delete' && refusing(501, 'NotImplemented')(request)],
    ['cannot copy', ({ headers }) => headers['x-amz-copy-source'] && faults.answer(501, 'NotImplemented')],
  ])('is changed safely on a server that %s', (_, manner) => expectWorking(fileOn(manner), bytes));

  test.each([
    ['does not implement conditions', 501, refusing(501, 'NotImplemented')],
    ['does not implement conditions', 400, refusing(400, 'InvalidArgument')],
    ['ignores If-None-Match', 200, ignoring('if-none-match')],
    ['ignores If-Match', 200, ignoring('if-match')],
    [
      'refuses every If-Match',
      412,
      ({ headers }) => headers['if-match'] && faults.answer(412, 'PreconditionFailed'),
    ],
  ])('needs singleWriter on a server that %s (%i)', async (cause, _, manner) => {
    const file = fileOn(manner);
    await expect(write(file, bytes)).rejects.toMatchObject({
      reason: 'STORE_UNCONDITIONAL',
      message: expect.stringMatching(`^s3/file: the S3 server ${cause} .* add singleWriter`),
    });
    expect([proxy.requests, await keysUnder(minio, file.prefix)]).toEqual([[], []]);
    await expectWorking(fileOn(manner, '&singleWriter'), bytes);
    expect([proxy.trials, proxy.requests.filter(isConditional)]).toEqual([[], []]);
  });

  test('gets a new version when a copy of the same bytes replaces it', async () => {
    const source = fileOn();
    const [file, info] = [source.beside('.copy'), await write(source, bytes)];
    let replaced = await write(file, bytes);
    for (let round = 0; round < 2; round++) {
      const copy = await source.copyTo(info, file, replaced);
      await expect(write(file, SMALL, replaced)).rejects.toMatchObject({ kind: 'changed' });
      replaced = copy;
    }
    expect(await holds(file, bytes)).toBe(true);
  });

  test('is committed after a 409', async () => {
    const conflict = faults.answer(409, 'ConditionalRequestConflict');
    let conditions = 0;
    await expectWorking(
      fileOn((request) => isConditional(request) && conditions++ % 2 === 0 && conflict),
      bytes,
    );
  });

  test('carries its checksum, storage class and encryption, and so does its copy', async () => {
    const sent = [];
    // MinIO would need a key server.
    const manner = ({ operation, headers }) => {
      sent.push({ operation, ...headers });
      delete headers['x-amz-server-side-encryption-aws-kms-key-id'];
      return faults.without('x-amz-server-side-encryption');
    };
    const file = fileOn(manner, '&storageClass=REDUCED_REDUNDANCY&sseKmsKeyId=alias/shards');
    await file.copyTo(await write(file, bytes), file.beside('.copy'), undefined);
    for (const request of sent.filter(({ operation }) => ['put', 'create'].includes(operation))) {
      expect(request).toMatchObject({
        'x-amz-server-side-encryption': 'aws:kms',
        'x-amz-server-side-encryption-aws-kms-key-id': 'alias/shards',
      });
    }
    const bodies = sent.filter(
      (request) => /put|part/.test(request.operation) && !request['x-amz-copy-source'],
    );
    expect(bodies.filter((request) => !request['content-md5'])).toEqual([]);
    const digest = createHash('md5').update(bytes.subarray(0, 5 << 20));
    expect(bodies.map((request) => request['content-md5'])).toContain(digest.digest('base64'));
    const { Contents } = await minio.client.listObjectsV2({ Bucket: minio.bucket, Prefix: file.prefix });
    expect(Contents.map(({ StorageClass }) => StorageClass)).toEqual(
      range(2).map(() => 'REDUCED_REDUNDANCY'),
    );
  });
});

test('conditions that hold on a PUT are not taken to hold on an upload in parts', async () => {
  const file = fileOn(ignoring('if-none-match', 'complete'));
  const info = await write(file, SMALL);
  await expect(write(file, LARGE, info)).rejects.toThrow('ignores If-None-Match on multipart uploads');
});

test('conditions are tried once for many writes, and again if the trial failed', async () => {
  const file = fileOn(() => faults.answer(403, 'AccessDenied'));
  await expect(write(file, SMALL)).rejects.toMatchObject({ kind: 'denied' });
  proxy.use();
  await Promise.all(range(10).map((i) => write(file.beside(`${i}`), SMALL)));
  expect(proxy.trials.flatMap(({ status }) => status ?? [])).toEqual([200, 412, 412, 200, 204]);
  expect(proxy.requests).toHaveLength(10);
});

test.each([
  [409, 'ConditionalRequestConflict'],
  [404, 'NoSuchUpload'],
])('a completion that always gets %i blames another writer only if there is one', async (status, code) => {
  const file = fileOn();
  proxy.use(({ operation }) => operation === 'complete' && faults.answer(status, code));
  await expect(write(file, LARGE)).rejects.toMatchObject({
    kind: 'other',
    message: expect.stringContaining(code),
  });
  await write(file, SMALL);
  await expect(write(file, LARGE)).rejects.toMatchObject({ kind: 'changed' });
});

test("a delete that is sent again does not take a later writer's file", async () => {
  const file = fileOn();
  const info = await write(file, SMALL);
  const later = { Bucket: minio.bucket, Key: `${file.prefix}file`, Body: 'later' };
  const overtaken = ({ request }) => minio.client.putObject(later).then(() => request.socket.destroy());
  proxy.use(({ operation }) => operation === 'delete' && proxy.seen('delete').length === 1 && overtaken);
  await expect(file.remove(info)).rejects.toMatchObject({ kind: 'changed' });
  expect(await holds(file, Buffer.from('later'))).toBe(true);
});

test('a storage class that the server lacks is not blamed on conditions', async () => {
  await expect(write(fileOn(undefined, '&storageClass=NONE'), SMALL)).rejects.toThrow(
    '400 InvalidStorageClass',
  );
});

test('a copy is refused if its source is replaced on the way', async () => {
  const file = fileOn();
  const info = await write(file, LARGE);
  const other = { Bucket: minio.bucket, Key: `${file.prefix}file`, Body: Buffer.alloc(LARGE.length) };
  proxy.use(({ operation }) => operation === 'part' && faults.after(() => minio.client.putObject(other)));
  await expect(file.copyTo(info, file.beside('.copy'), undefined)).rejects.toMatchObject({ kind: 'changed' });
  expect(await keysUnder(minio, file.prefix)).toEqual([other.Key]);
  expect(proxy.seen('abort')).toHaveLength(1);
});

test('a file of several ranges is copied by the server', async () => {
  const bytes = Buffer.concat(range(13).map(() => LARGE));
  const [file, copy] = [fileOn(), '.copy'];
  const info = await write(file, bytes);
  proxy.use();
  await file.copyTo(info, file.beside(copy), undefined);
  expect(
    proxy.seen('part').filter(({ headers }) => headers['x-amz-copy-source-range']).length,
  ).toBeGreaterThan(1);
  expect(proxy.seen('get')).toEqual([]);
  expect(await holds(file.beside(copy), bytes)).toBe(true);
});

test('every change is made though a quarter of all requests fail', async () => {
  const random = seeded(3).bytes(100_000);
  const kinds = [
    faults.reset,
    faults.loseReply,
    faults.answer(500, 'InternalError'),
    faults.answer(503, 'SlowDown'),
  ];
  let requests = 0;
  const file = fileOn(() => kinds[random[requests++] % 16]);
  await Promise.all(
    range(150).map(async (i) => {
      const [one, bytes] = [file.beside(`${i}`), i < 3 ? LARGE : SMALL];
      const info = await write(one, bytes, await write(one, bytes.subarray(1)));
      await one.copyTo(info, one.beside('.copy'), undefined);
      await one.remove(info);
      expect(await holds(one.beside('.copy'), bytes)).toBe(true);
    }),
  );
  expect(await keysUnder(minio, file.prefix)).toHaveLength(150);
});

test('every kind of request is sent again after a silent connection', async () => {
  const file = fileOn();
  const [small, large] = [await write(file, SMALL), await write(file.beside('.large'), LARGE)];
  const wanted = {
    a: 'put',
    b: 'create',
    c: 'part',
    d: 'complete',
    e: 'head',
    f: 'get',
    '': 'get',
    '.large': 'delete',
  };
  proxy.use(({ key, operation }) => {
    const suffix = key.slice(`${file.prefix}file`.length);
    return (
      wanted[suffix] === operation &&
      delete wanted[suffix] &&
      (suffix ? faults.stall : faults.halfBody('stall'))
    );
  });
  await Promise.all([
    ...['a', 'b', 'c', 'd'].map((suffix) => write(file.beside(suffix), suffix === 'a' ? SMALL : LARGE)),
    file.beside('e').probe(),
    file.beside('f').probe({ head: 10 }),
    file.read(small, [{ position: 0, into: Buffer.alloc(SMALL.length) }]),
    file.beside('.large').remove(large),
  ]);
  expect(wanted).toEqual({});
  expect(await keysUnder(minio, file.prefix)).toEqual(
    ['', ...'abcd'].map((end) => `${file.prefix}file${end}`),
  );
});

test('parts share a connection', async () => {
  await write(fileOn(), LARGE);
  expect(proxy.requests).toHaveLength(5);
  expect(new Set(proxy.requests.map(({ socket }) => socket)).size).toBeLessThanOrEqual(2);
});

test('a probe with a head takes one request, whether or not the file is there', async () => {
  const file = fileOn();
  await write(file, SMALL);
  proxy.use();
  expect(Buffer.from((await file.probe({ head: 160 })).head)).toEqual(Buffer.from(SMALL.subarray(0, 160)));
  expect((await file.beside('.absent').probe({ head: 160 })).info).toBeUndefined();
  expect(proxy.requests).toHaveLength(2);
});

test('a redirect to another region is followed once', async () => {
  const moved = faults.answer(301, 'PermanentRedirect', { 'x-amz-bucket-region': 'eu-west-1' });
  let redirects = 0;
  await expectWorking(
    fileOn(({ headers }) => !headers.authorization.includes('/eu-west-1/') && ++redirects && moved),
    SMALL,
  );
  expect(redirects).toBe(1);
});

test('an archived object needs a restore', async () => {
  const file = fileOn(({ operation }) => operation === 'get' && faults.answer(403, 'InvalidObjectState'));
  const info = await write(file, SMALL);
  const archived = {
    reason: 'STORE_ARCHIVED',
    kind: 'other',
    message: expect.stringContaining('needs a restore'),
  };
  await expect(file.probe({ head: 10 })).rejects.toMatchObject(archived);
  await expect(file.read(info, [{ position: 0, into: Buffer.alloc(10) }])).rejects.toMatchObject(archived);
});

test.each([0, 10])('a 404 from a gateway is no absent file, with a head of %i', async (head) => {
  const file = fileOn();
  expect((await file.probe({ head })).info).toBeUndefined();
  proxy.use(
    () =>
      ({ response }) =>
        response.writeHead(404).end('no route'),
  );
  await expect(file.probe({ head })).rejects.toThrow('S3 answered 404');
});

test('a bucket with Object Lock retention takes every change', async () => {
  const Bucket = 'locked';
  await minio.client.createBucket({ Bucket, ObjectLockEnabledForBucket: true });
  const Rule = { DefaultRetention: { Mode: 'COMPLIANCE', Days: 1 } };
  await minio.client.putObjectLockConfiguration({
    Bucket,
    ObjectLockConfiguration: { ObjectLockEnabled: 'Enabled', Rule },
  });
  const file = fileAt(`s3://${Bucket}?endpoint=${minio.endpoint}`);
  await file.remove(await write(file, LARGE, await write(file, SMALL)));
  await write(file, SMALL);
  expect(await holds(file, SMALL)).toBe(true);
});

describe('the AWS files', () => {
  function configure(text) {
    process.env.AWS_CONFIG_FILE = path.join(scratch, `config-${folders++}`);
    fs.writeFileSync(process.env.AWS_CONFIG_FILE, text);
  }
  const keys = () =>
    `aws_access_key_id=${minio.keys.accessKeyId}\naws_secret_access_key=${minio.keys.secretAccessKey}`;
  const byName = () => proxy.endpoint.replace('127.0.0.1', 'localhost');

  test.each([
    ['a profile', () => `[default]\nendpoint_url=${byName()}`],
    ['its services', () => `[default]\nservices=mine\n[services mine]\ns3 =\n  endpoint_url=${byName()}`],
  ])('give an endpoint in %s, which gets the bucket in its path', async (_, text) => {
    configure(text());
    await write(fileAt(`s3://shards/${folders}`), SMALL);
    expect(proxy.requests.map(({ headers }) => headers.host)).toEqual([new URL(byName()).host]);
  });

  test("give a named profile's keys, region and endpoint, whatever the variables say", async () => {
    configure(`[profile mine]\n${keys()}\nregion=eu-north-1\nendpoint_url=${proxy.endpoint}`);
    Object.assign(process.env, { AWS_SECRET_ACCESS_KEY: 'wrong', AWS_ENDPOINT_URL: minio.endpoint });
    await write(fileAt(`s3://shards/${folders}?profile=mine`), SMALL);
    expect(proxy.requests[0].headers.authorization).toContain('/eu-north-1/');
  });

  test('may name a role, which is assumed through the same connections', async () => {
    const { accessKeyId, secretAccessKey } = minio.keys;
    const asked = [];
    const sts = http.createServer(async (request, response) => {
      asked.push(new URLSearchParams((await request.toArray()).join('')).get('WebIdentityToken'));
      response.end(`<AssumeRoleWithWebIdentityResponse><AssumeRoleWithWebIdentityResult><Credentials>
        <AccessKeyId>${accessKeyId}</AccessKeyId><SecretAccessKey>${secretAccessKey}</SecretAccessKey>
        </Credentials></AssumeRoleWithWebIdentityResult></AssumeRoleWithWebIdentityResponse>`);
    });
    await once(sts.listen(0, '127.0.0.1'), 'listening');
    const token = path.join(scratch, 'token');
    fs.writeFileSync(token, 'of the pod');
    configure(`[profile role]\nrole_arn=arn:aws:iam::1:role/a\nweb_identity_token_file=${token}`);
    const env = { ...process.env, AWS_ENDPOINT_URL_STS: `http://127.0.0.1:${sts.address().port}` };
    const words = [MAIN, 'encode', token, '-c', 'rs:2+1', '-o', `${minio.url('role')}&profile=role`];
    await promisify(execFile)(process.execPath, words, { env }).finally(() =>
      sts.close().closeAllConnections(),
    );
    expect([asked, await keysUnder(minio, 'role/shard')]).toEqual([
      ['of the pod'],
      range(3).map(() => expect.any(String)),
    ]);
  });

  test('must have the profile, since other credentials are not to be used in its place', async () => {
    await expect(fileOn(undefined, '&profile=typo').probe()).rejects.toThrow('have no profile "typo"');
    expect(proxy.requests).toEqual([]);
  });
});

describe('over TLS', () => {
  const authority = issue('authority');
  const bundle = path.join(scratch, 'bundle.pem');
  const sockets = [];
  let front, tunnel, tunnels, verdict;
  function join(socket, port) {
    const onward = net.connect(port, '127.0.0.1');
    sockets.push(socket, onward);
    for (const end of [socket, onward]) end.on('error', () => undefined);
    socket.pipe(onward).pipe(socket);
  }
  const secureFile = () => fileAt(minio.url(`${folders++}`, `https://127.0.0.1:${front.address().port}`));

  beforeAll(async () => {
    fs.writeFileSync(bundle, authority.cert);
    front = tls.createServer(issue('server', authority), (socket) =>
      join(socket, new URL(minio.endpoint).port),
    );
    tunnel = http.createServer().on('connect', (request, socket) => {
      tunnels.push(request.url);
      socket.write(`HTTP/1.1 ${verdict}\r\n\r\n`);
      join(socket, front.address().port);
    });
    await Promise.all([front, tunnel].map((server) => once(server.listen(0, '127.0.0.1'), 'listening')));
  });
  afterAll(() => {
    for (const socket of sockets) socket.destroy();
    for (const server of [front, tunnel]) server.close();
  });
  beforeEach(() => {
    [tunnels, verdict] = [[], '200 OK'];
    for (const name of Object.keys(process.env)) if (/proxy/i.test(name)) delete process.env[name];
    Object.assign(process.env, {
      AWS_CA_BUNDLE: bundle,
      HTTPS_PROXY: `http://127.0.0.1:${tunnel.address().port}`,
    });
  });

  test('requests go through HTTPS_PROXY, on connections that are kept', async () => {
    const file = secureFile();
    const info = await write(file, LARGE);
    const before = tunnels.length;
    await write(file, LARGE, info);
    expect(await holds(file, LARGE)).toBe(true);
    expect(new Set(tunnels)).toEqual(new Set([`127.0.0.1:${front.address().port}`]));
    expect(tunnels.length - before).toBeLessThanOrEqual(1);
  });

  test('NO_PROXY is obeyed', async () => {
    process.env.NO_PROXY = '127.0.0.1';
    await write(secureFile(), SMALL);
    expect(tunnels).toEqual([]);
  });

  test("a proxy's refusal is not taken for the server's", async () => {
    verdict = '404 Not Found';
    await expect(secureFile().probe()).rejects.toThrow('S3 cannot be reached (ProxyAnswered404)');
  });

  test('only AWS_CA_BUNDLE makes the server trusted', async () => {
    delete process.env.AWS_CA_BUNDLE;
    await expect(secureFile().probe()).rejects.toThrow('UNABLE_TO_VERIFY_LEAF_SIGNATURE');
    process.env.AWS_CA_BUNDLE = `${bundle}.absent`;
    await expect(secureFile().probe()).rejects.toThrow(
      'AWS_CA_BUNDLE or ca_bundle names cannot be read (ENOENT)',
    );
  });
});

describe('a URL', () => {
  const ways = {
    named: (folder) => openStore('s3', minio.url(folder)).file('in/file', 's3/in/file', traffic),
    'typed as a file': (folder) => new Paths().file(minio.url(`${folder}/in/file`), traffic),
    'typed as a place': (folder) => new Paths().place(minio.url(`${folder}/in/`), traffic).file('file'),
  };

  describe.each([
    ['a b+é', 'a b+é'],
    ['100%#1', '100%#1'],
    ['a%20b', 'a b'],
    ['a//b', 'a/b'],
  ])('with the folder %s', (written, decoded) => {
    // MinIO refuses a key with an empty part.
    const writers = written.includes('//') ? ['named'] : Object.keys(ways);
    test.each(writers)(
      'that is %s writes the keys that it always has, and all ways find them',
      async (way) => {
        const top = `url-${folders++}`;
        await write(ways[way](`${top}/${written}`), SMALL);
        expect(await keysUnder(minio, `${top}/`)).toEqual([
          `${top}/${way === 'named' ? decoded : written}/in/file`,
        ]);
        for (const other of Object.values(ways)) {
          expect(await holds(other(`${top}/${written}`), SMALL)).toBe(true);
        }
      },
    );
  });

  test('keeps its own reading where both hold something', async () => {
    for (const folder of ['both a', 'both%20a']) {
      await minio.client.putObject({ Bucket: minio.bucket, Key: `${folder}/in/file`, Body: folder });
    }
    expect(await holds(ways.named('both%20a'), Buffer.from('both a'))).toBe(true);
    expect(await holds(ways['typed as a place']('both%20a'), Buffer.from('both%20a'))).toBe(true);
  });
});
