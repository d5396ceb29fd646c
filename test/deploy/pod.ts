/** Runs a pod's containers from the image with buildah, and does for them what a kubelet would. */
import { chmodSync, chownSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { eventually } from '../support/server';
import { buildah } from './image';
import { launch, run } from './tools';

const containers = [];
const folders = [];
afterAll(async () => {
  if (containers.length > 0) await run(buildah('rm', ...containers));
  for (const folder of folders) rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
});

/** An empty volume, as Kubernetes leaves it for a pod with this fsGroup. */
export function newVolume(fsGroup = 0) {
  const folder = mkdtempSync(path.join(tmpdir(), 'lrcd-volume-'));
  folders.push(folder);
  chownSync(folder, 0, fsGroup);
  chmodSync(folder, 0o2775);
  return folder;
}

/** The folder of each of a pod's volumes, by name. Those that are not `given` must be Secrets or emptyDirs. */
export function volumesOf({ volumes = [], securityContext: { fsGroup } = {} }, secrets = {}, given = {}) {
  function make({ name, secret, emptyDir }) {
    if (!secret && !emptyDir) throw new Error(`no folder stands for the volume ${name}`);
    const folder = newVolume(fsGroup);
    for (const item of secret?.items ?? []) {
      const content = secrets[secret.secretName]?.[item.key];
      if (!content && secret.optional) continue;
      if (!content) throw new Error(`the Secret ${secret.secretName} has no ${item.key}`);
      writeFileSync(path.join(folder, item.path), content, { mode: secret.defaultMode });
    }
    return folder;
  }
  return {
    ...given,
    ...Object.fromEntries(volumes.map((volume) => [volume.name, given[volume.name] ?? make(volume)])),
  };
}

export function variablesOf({ containers: [{ env = [] }] }) {
  return Object.fromEntries(env.map(({ name, value }) => [name, value]));
}

/**
 * @param node The `image`, the `network` to run in, and the `hosts` file that stands for the cluster's DNS.
 * @param options The `container` if not the first, `secrets` by name and key or else all the `volumes`, and `env`
 *   to override the pod's.
 */
export async function startContainer({ image, network, hosts }, spec, options = {}) {
  const { container = spec.containers[0], secrets, volumes = volumesOf(spec, secrets), env } = options;
  const { command, args, volumeMounts = [] } = container;
  const words = [...(command ?? image.Entrypoint), ...(args ?? (command ? [] : image.Cmd))];
  if (/\$[$(]/.test(words.join(' '))) {
    throw new Error('Kubernetes would rewrite "$(" or "$$" in this command');
  }
  const variables = { ...variablesOf({ containers: [container] }), ...env };
  const { runAsUser, runAsGroup } = spec.securityContext ?? {};
  const flags = [
    ...Object.entries(variables).map(([name, value]) => `--env=${name}=${value}`),
    ...volumeMounts.map(({ name, mountPath, readOnly }) => {
      // /var/run is an absolute link, which buildah would follow out of the image.
      const target = mountPath.replace(/^\/var\/run\//, '/run/');
      return `--volume=${volumes[name]}:${target}:${readOnly ? 'ro' : 'rw'}`;
    }),
    ...(hosts ? ['--no-hosts', `--volume=${hosts}:/etc/hosts:ro`] : []),
    ...(runAsUser ? [`--user=${runAsUser}:${runAsGroup}`] : []),
    // buildah cannot make the root read-only, and /tmp is all that the user could write to.
    `--volume=${newVolume()}:/tmp:ro`,
  ];
  const name = (
    await run(buildah('from', '--pull-never', `--name=${path.basename(newVolume())}`, image.name))
  ).trim();
  containers.push(name);
  return launch(
    network.inside(buildah('run', '--isolation=chroot', '--cap-drop=all', ...flags, name, '--', ...words)),
  );
}

/** Runs a container to its end, and gives { code, stdout, output }. */
export const runContainer = async (...args) => (await startContainer(...args)).exited;

/** The pid of the command that buildah runs. buildah itself would answer a signal by killing it. */
async function commandOf(pid) {
  if (!readFileSync(`/proc/${pid}/cmdline`, 'utf8').startsWith('buildah')) return pid;
  return commandOf(Number(await run(['ps', '-o', 'pid=', '--ppid', String(pid)])));
}

/** Starts the server, on the `address` that stands for the pod's. */
export async function startServerPod(node, spec, { address = '127.0.0.1', ...options } = {}) {
  const [container] = spec.containers;
  const pod = await startContainer(node, spec, { ...options, env: { ...options.env, LRCD_HOST: address } });
  const [line] = await pod.until(eventually(() => /.*"msg":"listening"}/.exec(pod.output()), 120_000));
  const portOf = (port) => container.ports?.find(({ name }) => name === port)?.containerPort ?? port;
  const request = (port, route, ...rest) =>
    node.network.request(`http://${address}:${portOf(port)}${route}`, ...rest);

  return {
    ...pod,
    listening: JSON.parse(line),
    portOf,
    request,
    /** The HTTP status that one of the container's probes gets. */
    async probe(name) {
      const { httpGet } = container[`${name}Probe`];
      return (await request(httpGet.port, httpGet.path)).status;
    },
    stop: async () => (process.kill(await commandOf(pod.child.pid), 'SIGTERM'), pod.exited),
  };
}
