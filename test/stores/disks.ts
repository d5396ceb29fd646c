/** Runs scripts against the directory store in processes of their own, where its system calls can be made to fail. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';

export const NODE_OPTIONS = `--require ${JSON.stringify(path.join(__dirname, '../cli/inject-fault.js'))}`;

/** A folder that is removed after the tests, and a function that makes a new one in it. */
export function scratchFolders() {
  const base = fs.realpathSync(fs.mkdtempSync(`${tmpdir()}/lrcd-directory-`));
  fs.chmodSync(base, 0o755);
  afterAll(() => fs.rmSync(base, { recursive: true }));
  return () => fs.mkdtempSync(`${base}/`);
}

/** What a script has at hand. Its value is printed as JSON. */
export const scriptOf = (root, body) => `
  const fs = require('node:fs');
  const { DirectoryStore } = require(${JSON.stringify(path.join(__dirname, '../../dist/stores/directory'))});
  const [root, warnings, controller] = [${JSON.stringify(root)}, [], new AbortController()];
  const traffic = { signal: controller.signal, moved() {}, failed() {}, warn: (text) => warnings.push(text) };
  const store = new DirectoryStore('disks', root);
  const file = (key) => store.file(key, key, traffic);
  const place = (key) => store.place(key, key, traffic);
  const finished = async (name, text, options) => {
    const draft = name.draft({ bufferSize: 100, ...options });
    await draft.write(Buffer.from(text));
    await draft.finish();
    return draft;
  };
  const put = async (name, text, replacing, options) => (await finished(name, text, options)).commit(replacing);
  const range = (count) => Array.from({ length: count }, (_, i) => i);
  const told = () => new Promise((resolve) => process.stdin.on('end', resolve).resume());
  (async () => { ${body} })().then((value) => console.log(JSON.stringify(value ?? null)));`;

/** @param options.under A command that runs Node, such as `unshare`. */
export function start(root, body, { fault = undefined, under = [] } = {}) {
  const [command, ...words] = [...under, process.execPath, '-e', scriptOf(root, body)];
  const env = { ...process.env, ...(fault && { FAULT: fault, NODE_OPTIONS }) };
  const child = spawn(command, words, {
    env,
    stdio: ['pipe', 'pipe', 'inherit'],
    timeout: 100_000,
    killSignal: 'SIGKILL',
  });
  let output = '';
  child.stdout.on('data', (data) => (output += data));
  const ended = once(child, 'close').then(([status, signal]) => {
    const last = output.trim().split('\n').at(-1);
    return { status, signal, value: last ? JSON.parse(last) : undefined };
  });
  return { child, ended, spoke: once(child.stdout, 'data') };
}

export const runScript = (...args) => start(...args).ended;

export const namesIn = (folder) => fs.readdirSync(folder, { recursive: true }).sort();
