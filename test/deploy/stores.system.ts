/** The chart's stores and scrub job, and the sidecar example, run with a folder in place of each volume. */
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { parse } from 'yaml';
import { code, same, scratchFolder, serverWith } from '../server/helpers';
import { seeded } from '../support/random';
import { MAIN } from '../support/server';
import { WITH_STORES } from './configurations';
import { variablesOf } from './pod';
import { CHART, launch, render, run } from './tools';

/** What the chart's Secret would hold. Nothing here calls the S3 store. */
const AWS = { AWS_ACCESS_KEY_ID: 'a', AWS_SECRET_ACCESS_KEY: 'b', AWS_EC2_METADATA_DISABLED: 'true' };

/** Starts a server with a pod's stores, and encodes some objects. Gives the paths of each one's shards. */
async function populate(pod, store, names) {
  const volume = scratchFolder();
  const { mountPath } = pod.containers[0].volumeMounts.at(-1);
  const moved = (text) => text.replace(new RegExp(`(^|file://)${mountPath}`), `$1${volume}`);
  const server = await serverWith([], { env: { ...AWS, LRCD_STORE: moved(variablesOf(pod).LRCD_STORE) } });
  const objects = [];
  for (const [seed, name] of names.entries()) {
    writeFileSync(path.join(volume, name), seeded(seed + 1).bytes(20_000));
    const keys = Array.from({ length: 15 }, (_, i) => `${i}/${name}/shard-${String(i).padStart(2, '0')}`);
    const shards = { code, locations: keys.map((key) => `${store}/${key}`) };
    await server.call('encodeObject', { source: `${store}/${name}`, shards });
    objects.push(keys.map((key) => path.join(volume, key)));
  }
  return { server, objects, moved };
}

test("the scrub job's parts share out the objects that the server wrote, and mend them", async () => {
  const { find } = await render(WITH_STORES);
  const { server, objects, moved } = await populate(find('Deployment').spec.template.spec, 'disks', [
    'a',
    'b',
    'c',
  ]);
  writeFileSync(
    moved(WITH_STORES.scrub.list),
    objects.map((files) => `${files.map((file) => path.dirname(file)).join('\t')}\n`).join(''),
  );
  const lost = objects
    .flatMap((files) => [files[2], files[11]])
    .map((file) => ({ file, bytes: readFileSync(file) }));
  for (const { file } of lost) rmSync(file);

  async function runPart(release, index) {
    const { args } = release.find('CronJob', '-scrub').spec.jobTemplate.spec.template.spec.containers[0];
    const words = args.map((word) => moved(word).replace('$(JOB_COMPLETION_INDEX)', index));
    return (await launch([process.execPath, MAIN, ...words]).exited).code;
  }
  const verifying = await render({ ...WITH_STORES, scrub: { ...WITH_STORES.scrub, repair: false } });
  expect(await runPart(verifying, 0)).not.toBe(0);
  expect(await runPart({ find }, 0)).toBe(0);
  expect(new Set(lost.map(({ file }) => existsSync(file)))).toEqual(new Set([true, false]));
  expect(await runPart({ find }, 1)).toBe(0);
  expect(lost.every(({ file, bytes }) => same(readFileSync(file), bytes))).toBe(true);
  expect(await runPart(verifying, 0)).toBe(0);

  // The job has left manifests beside the shards, which must not bring back an object that the server replaces.
  const volume = moved('/disks');
  const shards = { code, locations: objects[0].map((file) => `disks/${path.relative(volume, file)}`) };
  await server.call('encodeObject', { source: 'disks/b', shards, overwrite: true });
  await runPart({ find }, 0);
  expect(await server.call('verifyObject', { shards })).toMatchObject({ consistent: true, missing: [] });
  await server.call('decodeObject', { shards, target: 'disks/copy' });
  expect(same(readFileSync(path.join(volume, 'copy')), readFileSync(path.join(volume, 'b')))).toBe(true);
});

test.each([
  ['the server', ({ find }) => find('Deployment').spec.template.spec],
  ['the scrub job', ({ find }) => find('CronJob', '-scrub').spec.jobTemplate.spec.template.spec],
])('%s finds the profiles of s3.profilesSecret', async (_, podOf) => {
  const pod = podOf(await render({ ...WITH_STORES, s3: { profilesSecret: 'profiles' } }));
  const { name, secret } = pod.volumes.find((volume) => volume.secret?.secretName === 'profiles');
  const { mountPath } = pod.containers[0].volumeMounts.find((mount) => mount.name === name);
  const { AWS_CONFIG_FILE, AWS_SHARED_CREDENTIALS_FILE } = variablesOf(pod);
  expect(secret.items.map((item) => `${mountPath}/${item.path}`)).toEqual([
    AWS_CONFIG_FILE,
    AWS_SHARED_CREDENTIALS_FILE,
  ]);
});

test("the sidecar passes its probe, and writes shards to the node's volume", async () => {
  const { spec } = parse(readFileSync(path.join(CHART, '../examples/sidecar.yaml'), 'utf8')).spec.template;
  const [[sidecar], [node]] = [spec.initContainers, spec.containers];
  expect(sidecar.volumeMounts).toEqual(node.volumeMounts);
  const { server, objects } = await populate({ containers: [sidecar] }, 'local', ['a']);
  expect(objects[0].filter(existsSync)).toHaveLength(15);
  await run(sidecar.startupProbe.exec.command.map((word) => word.replace(':8080', `:${server.httpPort}`)));
});
