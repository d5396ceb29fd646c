/** Builds the Dockerfile with buildah, on the stand-ins for its base images that .ci/install-image-tools makes. */
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { cached, ROOT, run } from './tools';

const NAME = 'localhost/lrcd';

export const buildah = (...args) => [
  ...['buildah', '--root', cached('images/storage'), '--runroot', `${cached('images')}/run`],
  ...args,
];

/** Of all that the builder is sent, so that test files share one build. */
function contextDigest() {
  const hash = createHash('sha256');
  const add = (file) => {
    const place = path.join(ROOT, file);
    if (statSync(place).isFile()) hash.update(file).update(readFileSync(place));
    else for (const name of readdirSync(place).sort()) add(path.join(file, name));
  };
  const sent = readFileSync(path.join(ROOT, '.dockerignore'), 'utf8').match(/(?<=^!).*/gm);
  ['Dockerfile', '.dockerignore', ...sent].forEach(add);
  return hash.digest('hex').slice(0, 16);
}

async function build(name) {
  const npm = async (key) => (await run(['npm', 'config', 'get', key])).trim();
  // npm's cache knows a package by its registry.
  const settings = path.join(cached('images'), 'npmrc');
  writeFileSync(settings, `offline=true\ncache=/mnt\nregistry=${await npm('registry')}\n`);
  const volumes = [`--volume=${await npm('cache')}:/mnt`, `--volume=${settings}:/root/.npmrc:ro`];
  const flags = ['--pull-never', '--isolation=chroot', ...volumes, `--tag=${name}`];
  await run(['unshare', '-n', ...buildah('build', ...flags, ROOT)]);
}

/** Gives the image's `name`, and its configuration as OCI has it. */
export async function buildImage() {
  const name = `${NAME}:${contextDigest()}`;
  const names = (await run(buildah('images', '--format={{.Name}}:{{.Tag}}'))).split('\n');
  if (!names.includes(name)) {
    for (const old of names.filter((other) => other.startsWith(`${NAME}:`))) {
      await run(buildah('rmi', '--force', old));
    }
    await build(name);
  }
  return { name, ...JSON.parse(await run(buildah('inspect', '--type=image', name))).OCIv1.config };
}
