/** The programs that .ci/install-deploy-tools and .ci/install-image-tools install, and the means to run them. */
import { spawn } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, realpathSync } from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import { parseAllDocuments } from 'yaml';

export const ROOT = path.join(__dirname, '../..');
export const CHART = path.join(ROOT, 'helm/lrcd');

export function cached(file) {
  const place = path.join(ROOT, '.cache', file);
  if (!existsSync(place)) {
    throw new Error(`${place} is missing; run .ci/install-deploy-tools and .ci/install-image-tools`);
  }
  // Python finds its environment by the link that it was started through.
  return path.join(realpathSync(path.join(ROOT, '.cache')), file);
}

const running = new Set();
afterAll(() => running.forEach((child) => child.kill('SIGKILL')));

/** Starts a program, which is killed if it outlives the test file. `exited` gives { code, stdout, output }. An `input` of null is left open. */
export function launch([command, ...args], { input, ...options } = {}) {
  const child = spawn(command, args, options);
  running.add(child);
  let stdout = '';
  let output = '';
  child.stdout.setEncoding('utf8').on('data', (text) => ((stdout += text), (output += text)));
  child.stderr.setEncoding('utf8').on('data', (text) => (output += text));
  child.stdin.on('error', () => {});
  if (input !== null) child.stdin.end(input);
  const exited = once(child, 'close').then(([code]) => ({ code, stdout, output }));
  return {
    child,
    exited,
    output: () => output,
    /** Waits for `readiness`, and fails with the program's output if it exits first. */
    until: (readiness) =>
      Promise.race([readiness, exited.then(() => Promise.reject(new Error(`${command} exited: ${output}`)))]),
  };
}

/** The standard output of a program that must succeed. */
export async function run(command, options) {
  const { code, stdout, output } = await launch(command, options).exited;
  if (code !== 0) throw new Error(`${command.join(' ').slice(0, 200)} exited with ${code}:\n${output}`);
  return stdout;
}

/** Runs a command of helm that needs no cluster. */
export function helm(args, values = {}) {
  return run([cached('helm/bin/helm'), ...args, '--values', '-'], { input: JSON.stringify(values) });
}

/** The chart's manifests, with `find(kind, suffix)` to pick one. */
export async function render(values, release = 'store') {
  const text = await helm(['template', release, CHART, '--namespace', 'storage'], values);
  const manifests = parseAllDocuments(text, { version: '1.1' }).map((document) => {
    if (document.errors.length > 0) throw document.errors[0];
    return document.toJS();
  });
  const find = (kind, suffix = 'lrcd') =>
    manifests.find((manifest) => manifest.kind === kind && manifest.metadata.name.endsWith(suffix));
  return { manifests, find };
}

const givenPorts = new Set();

/** A free loopback port below those that the system hands out, so that nothing else takes it while it is closed. */
export async function freePort() {
  for (;;) {
    const port = randomInt(20_000, 30_000);
    if (givenPorts.has(port)) continue;
    givenPorts.add(port);
    const server = net.createServer().listen(port, '127.0.0.1');
    if (!(await once(server, 'listening').catch(() => false))) continue;
    await once(server.close(), 'close');
    return port;
  }
}
