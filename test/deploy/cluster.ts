/** A real Kubernetes control plane in a network of the test's own. It has no kubelet, so its pods stay Pending. */
import { generateKeyPairSync, randomUUID } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import path from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { issue } from '../server/certificates';
import { eventually } from '../support/server';
import { newVolume } from './pod';
import { cached, CHART, launch, run } from './tools';

export const API = { host: '127.0.0.1', port: 6443 };
const CONTROLLERS = [
  'deployment',
  'replicaset',
  'statefulset',
  'job',
  'disruption',
  'serviceaccount',
  'garbagecollector',
  'pvc-protection',
];

/** As `eventually`, for a check that starts a program. */
export const soon = (check) =>
  eventually(async () => (await check()) || (await setTimeout(500, false)), 300_000);

export async function startCluster(network) {
  const folder = newVolume();
  const file = (name, content) => (writeFileSync(path.join(folder, name), content), path.join(folder, name));
  const authority = issue('cluster');
  const { cert, key } = issue('api', authority);
  const token = randomUUID();
  const { privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const signer = file('signer.pem', privateKey.export({ type: 'sec1', format: 'pem' }));
  const cluster = {
    server: `https://${API.host}:${API.port}`,
    'certificate-authority': file('ca.crt', authority.cert),
  };
  const KUBECONFIG = file(
    'config',
    JSON.stringify({
      clusters: [{ name: 'test', cluster }],
      users: [{ name: 'test', user: { token } }],
      contexts: [{ name: 'test', context: { cluster: 'test', user: 'test' } }],
      'current-context': 'test',
    }),
  );
  const env = { PATH: process.env.PATH, HOME: folder, KUBECONFIG };
  const program = (name, ...args) => network.inside([cached(`kubernetes/bin/${name}`), ...args]);
  const start = (name, flags) =>
    launch(program(name, ...Object.entries(flags).map(([flag, value]) => `--${flag}=${value}`)), { env });

  const store = 'http://127.0.0.1:2379';
  const etcd = start('etcd', {
    'data-dir': path.join(folder, 'etcd'),
    'listen-client-urls': store,
    'advertise-client-urls': store,
    'unsafe-no-fsync': true,
  });
  const server = start('kube-apiserver', {
    'etcd-servers': store,
    'bind-address': API.host,
    'secure-port': API.port,
    // It must not be a loopback address. With no reconciler, nothing uses it.
    'advertise-address': '192.0.2.1',
    'endpoint-reconciler-type': 'none',
    'service-cluster-ip-range': '10.0.0.0/16',
    'tls-cert-file': file('tls.crt', cert),
    'tls-private-key-file': file('tls.key', key),
    'token-auth-file': file('tokens.csv', `${token},test,test,system:masters\n`),
    'authorization-mode': 'RBAC',
    'service-account-issuer': cluster.server,
    'service-account-key-file': signer,
    'service-account-signing-key-file': signer,
  });
  const kubectl = (args, input) => run(program('kubectl', ...args), { env, input });
  const isReady = () => kubectl(['get', '--raw', '/readyz']).catch(() => false);
  await etcd.until(server.until(soon(isReady)));
  start('kube-controller-manager', {
    kubeconfig: KUBECONFIG,
    controllers: CONTROLLERS.join(),
    'leader-elect': false,
    'secure-port': 0,
  });

  /** A new namespace that refuses pods short of the restricted Pod Security Standard, and the commands for it. */
  return async function createNamespace(namespace) {
    const labels = Object.fromEntries(
      ['enforce', 'warn'].map((mode) => [`pod-security.kubernetes.io/${mode}`, 'restricted']),
    );
    await kubectl(
      ['create', '-f', '-'],
      JSON.stringify({ apiVersion: 'v1', kind: 'Namespace', metadata: { name: namespace, labels } }),
    );
    const inNamespace = (args, input) =>
      kubectl([`--namespace=${namespace}`, '--warnings-as-errors', ...args], input);
    const get = async (...what) => JSON.parse(await inNamespace(['get', ...what, '--output=json']));
    await soon(() => get('serviceaccount/default').catch(() => false));
    const helm = (args, input) =>
      launch(network.inside([cached('helm/bin/helm'), `--namespace=${namespace}`, ...args]), { env, input })
        .exited;
    return {
      authority: authority.cert,
      kubectl: inNamespace,
      get,
      helm,
      /** Installs or upgrades the release "store". Fails on a warning too, which is how a weak pod template shows. */
      async apply(values) {
        const { code, output } = await helm(
          ['upgrade', '--install', 'store', CHART, '--values=-'],
          JSON.stringify(values),
        );
        if (code !== 0 || /warning/i.test(output)) throw new Error(output);
        return output;
      },
    };
  };
}
