import { readFileSync } from 'node:fs';
import path from 'node:path';
import { issue } from '../server/certificates';
import { seeded } from '../support/random';
import { eventually, metricValue } from '../support/server';
import { CONFIGURATIONS } from './configurations';
import { buildImage } from './image';
import { createNetwork } from './network';
import { runContainer, startServerPod, variablesOf } from './pod';
import { render, ROOT } from './tools';

const authority = issue('authority');
const clientAuthority = issue('client authority');
const asSecret = ({ cert, key }) => ({ 'tls.crt': cert, 'tls.key': key, 'ca.crt': authority.cert });
const secrets = {
  'server-certificate': asSecret(issue('server', authority)),
  'client-certificate': asSecret(issue('client', clientAuthority)),
  'client-authority': { 'bundle.pem': clientAuthority.cert },
  tokens: { token: 'only-token', list: '# rotated in spring\nnew-token\nold-token\n' },
};

let node;
beforeAll(async () => {
  node = { image: await buildImage(), network: await createNetwork() };
}, 1_800_000);

const plain = (container = {}) => ({ containers: [container] });
const shell = (script, ...args) =>
  runContainer(node, plain({ command: ['sh', '-c', script, 'sh', ...args] }));

describe('the image', () => {
  test('holds the runtime dependencies, and no tools or sources', async () => {
    const { packages } = JSON.parse(readFileSync(path.join(ROOT, 'package-lock.json'), 'utf8'));
    const wanted = Object.keys(packages[''].dependencies).map((name) => `node_modules/${name}`);
    const unwanted = [
      ...Object.keys(packages).filter((name) => packages[name].dev),
      'src',
      'scripts',
      '/usr/bin/cc',
    ];
    const { stdout } = await shell(
      'for name; do test -e "$name" && echo "$name"; done',
      ...wanted,
      ...unwanted,
    );
    expect(stdout.trim().split('\n')).toEqual(wanted);
  });

  test('starts node itself, to listen on every address', () => {
    const { Env, ExposedPorts, Entrypoint } = node.image;
    expect(Env).toContain('LRCD_HOST=0.0.0.0');
    expect(Object.keys(ExposedPorts).map((port) => parseInt(port))).toEqual([50051, 8080]);
    expect(Entrypoint[0]).toBe('node');
  });

  test('is not root, and cannot write to its own files', async () => {
    const files = ['new', 'dist/cli/main.js', 'build/kernel.node'];
    const { output } = await shell('id -u; for name; do touch "$name"; done', ...files);
    expect(output).toMatch(/^1000$/m);
    expect(output.match(/Permission denied/g)).toHaveLength(files.length);
  });

  test('has lrcd on its path', async () => {
    const { version } = JSON.parse(readFileSync(path.join(ROOT, 'package.json'), 'utf8'));
    expect(await shell('cd / && lrcd --version')).toMatchObject({
      code: 0,
      stdout: expect.stringContaining(version),
    });
  });

  test('serves a repair on Node 24 with the native kernel, and exits 0 on SIGTERM', async () => {
    const server = await startServerPod(node, plain());
    const post = async (route, body) =>
      JSON.parse((await server.request(8080, route, ['--json', '@-'], JSON.stringify(body))).text);
    const data = Buffer.from(seeded(1).bytes(5000)).toString('base64');
    const { stripe } = await post('/v1/encode', { code: 'lrc:n=15,k=8,r=4', data });
    const [lost] = stripe.shards.splice(3, 1);
    expect((await post('/v1/repair', { stripe })).shards).toEqual([lost]);

    const { text } = await server.request(8080, '/metrics');
    expect(metricValue(text, 'nodejs_version_info', { major: 24 })).toBe(1);
    expect(metricValue(text, 'lrcd_kernel_info', { native: true })).toBe(1);
    for (const page of ['/', '/openapi.json']) expect((await server.request(8080, page)).status).toBe(200);
    expect((await server.stop()).code).toBe(0);
  });
});

async function install(values) {
  const { find } = await render(values);
  const { spec } = find('Deployment').spec.template;
  const server = await startServerPod(node, spec, { secrets });

  /** The chart's test, led to the server through the ports of the Service. */
  function helmTest(changedSecrets = {}) {
    const pod = find('Pod', '-test').spec;
    const { metadata, spec: service } = find('Service');
    const { HOST, GRPC_PORT, HTTP_PORT } = variablesOf(pod);
    expect(HOST).toBe(`${metadata.name}.${metadata.namespace}.svc`);
    const through = (port) =>
      server.portOf(service.ports.find((entry) => entry.port === Number(port)).targetPort);
    const env = { HOST: '127.0.0.1', GRPC_PORT: through(GRPC_PORT), HTTP_PORT: through(HTTP_PORT) };
    return runContainer(node, pod, { secrets: { ...secrets, ...changedSecrets }, env });
  }
  return { spec, server, helmTest };
}

const stranger = issue('stranger');
const wrongToken = [{ tokens: { token: 'wrong', list: 'wrong' } }, /UNAUTHENTICATED/];
const wrongAuthority = [{ 'server-certificate': { 'ca.crt': stranger.cert } }, /verify/];
const wrongClient = [{ 'client-certificate': asSecret(issue('client', stranger)) }, /UNAVAILABLE/];

test.each([
  ['defaults', { tls: 'off', auth: false, workers: 1 }, []],
  ['tokens', { tls: 'off', auth: true }, [wrongToken]],
  ['tls', { tls: 'on', auth: false }, [wrongAuthority]],
  ['everything', { tls: 'mutual', auth: true, workers: 2 }, [wrongToken, wrongClient]],
])('a pod with %s passes its probes and the chart test, then drains', async (name, expected, mistakes) => {
  const { spec, server, helmTest } = await install(CONFIGURATIONS[name]);
  const variables = variablesOf(spec);
  expect(variables.LRCD_HOST).toBe('::');
  expect(server.listening).toMatchObject({ ...expected, kernel: { native: true } });
  // A variable that is not a setting draws a warning.
  expect(server.output()).not.toContain('"level":"warn"');
  for (const probe of ['startup', 'readiness', 'liveness']) expect(await server.probe(probe)).toBe(200);
  expect(metricValue((await server.request('admin', '/metrics')).text, 'lrcd_in_flight_limit_bytes')).toBe(
    variables.LRCD_MAX_IN_FLIGHT_BYTES * variables.LRCD_WORKERS,
  );

  expect(await helmTest()).toMatchObject({ code: 0, output: expect.stringMatching(/^passed/m) });
  for (const [changed, message] of mistakes) {
    expect(await helmTest(changed)).toMatchObject({ code: 1, output: expect.stringMatching(message) });
  }

  const exited = server.stop();
  await eventually(async () => (await server.probe('readiness')) === 503);
  expect(await server.probe('liveness')).toBe(200);
  expect((await exited).code).toBe(0);
});

test('with mutual TLS and no client certificate, the chart test says what it needs', async () => {
  const values = { ...CONFIGURATIONS.everything, workers: 1, tests: { serverName: 'localhost' } };
  const { server, helmTest } = await install(values);
  expect(await helmTest()).toMatchObject({ code: 1, output: expect.stringContaining('tests.clientSecret') });
  await server.stop();
});
