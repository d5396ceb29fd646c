// Needs a C compiler. Each script runs in a process of its own, on dist/, so that a crash fails one test.
import { execFileSync } from 'node:child_process';
import { cpSync, mkdtempSync, readFileSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const root = join(__dirname, '../..');
let folder;
beforeAll(() => execFileSync(process.execPath, ['scripts/build.js'], { cwd: root }));
beforeEach(() => (folder = mkdtempSync(join(tmpdir(), 'lrcd-kernel-'))));
afterEach(() => rmSync(folder, { recursive: true }));

const PRELUDE = `
  const { Worker, parentPort } = require('node:worker_threads');
  const { once } = require('node:events');
  const { getField } = require('./dist/algebra/field');
  const { compileProgram } = require('./dist/kernel/program');
  const { activeKernel, selectKernel } = require('./dist/kernel/select');
  const program = () => compileProgram(getField(256), Array.from({ length: 40 }, (_, row) => ({
    target: 40 + row,
    sources: Uint16Array.from({ length: 40 }, (_, column) => column),
    coefficients: Uint16Array.from({ length: 40 }, (_, column) => 1 + ((row * 41 + column * row * row) % 255)),
  })));
  const stripe = () => Array.from({ length: 80 }, (_, index) => Buffer.alloc(1 << 19, index));`;

/** Runs the body of an async function, and returns what it returns. */
function evaluate(body, flags = []) {
  const script = `${PRELUDE} (async () => { ${body} })().then((value) => console.log(JSON.stringify(value)));`;
  // With this setting glibc returns large buffers to the system at once, so using a freed one crashes.
  const env = { ...process.env, LRCD_KERNEL: 'auto', MALLOC_MMAP_THRESHOLD_: '65536' };
  return JSON.parse(
    execFileSync(process.execPath, [...flags, '-e', script], { cwd: root, env, encoding: 'utf8' }),
  );
}

const selectionIn = (build) =>
  evaluate(
    `const { kernel, reason } = selectKernel('auto', ${JSON.stringify(build)}); return { ...kernel, reason };`,
  );

test('the addon is built and in use', () => {
  expect(evaluate('return activeKernel();')).toEqual({ name: expect.any(String), native: true });
});

test('the install script builds it with no development dependency, and keeps the shipped module', () => {
  const shipped = [
    'scripts/build-kernel.js',
    'src/kernel/native',
    'build/kernel.wasm',
    'node_modules/node-api-headers',
  ];
  for (const file of shipped) {
    cpSync(join(root, file), join(folder, file), { recursive: true, dereference: true });
  }
  const install = () =>
    execFileSync(process.execPath, [join(folder, 'scripts/build-kernel.js')], {
      env: { ...process.env, CC: 'cc -w' },
    });
  install();
  expect(selectionIn(join(folder, 'build')).native).toBe(true);

  const header = join(folder, 'src/kernel/native/kernel.h');
  writeFileSync(header, readFileSync(header, 'utf8').replace(/INTERFACE_VERSION \d+/, 'INTERFACE_VERSION 0'));
  install();
  expect(selectionIn(join(folder, 'build'))).toMatchObject({
    name: 'wasm',
    reason: expect.stringContaining('stale'),
  });
});

test('an addon that was cut short is not loaded', () => {
  cpSync(join(root, 'build'), folder, { recursive: true });
  truncateSync(join(folder, 'kernel.node'), 8192);
  expect(selectionIn(folder)).toMatchObject({ name: 'wasm', reason: expect.stringContaining('shorter') });
});

test('without WebAssembly either, JavaScript takes over', () => {
  cpSync(join(root, 'build/kernel.wasm'), join(folder, 'kernel.wasm'));
  const body = `delete globalThis.WebAssembly; return selectKernel('auto', ${JSON.stringify(folder)}).kernel.name;`;
  expect(evaluate(body)).toBe('javascript');
});

test('buffers and programs that only the thread pool still uses survive collection', () => {
  const body = `
    const expected = stripe();
    program().run(expected);
    const calls = Array.from({ length: 8 }, () => {
      const shards = stripe();
      const last = shards[79];
      const done = program().runAsync(shards);
      shards.length = 0;
      gc();
      return done.then(() => last.equals(expected[79]));
    });
    return Promise.all(calls);`;
  expect(evaluate(body, ['--expose-gc'])).toEqual(Array(8).fill(true));
});

test('buffers and programs that only a bound call still uses survive collection', () => {
  const body = `
    const expected = stripe();
    program().run(expected);
    const bindNew = (shards) => [program().bind(shards), shards[79]];
    const [run, last] = bindNew(stripe());
    for (let round = 0; round < 3; round++) await new Promise(setImmediate).then(gc);
    run();
    return last.equals(expected[79]);`;
  expect(evaluate(body, ['--expose-gc'])).toBe(true);
});

test('workers can load it, and be terminated in the middle of a call', () => {
  const inWorker = (call) => `${PRELUDE}
    const compiled = program(), shards = stripe();
    compiled.run(shards);
    parentPort.postMessage([activeKernel().native, shards[79][0]]);
    ${call}`;
  const sources = [
    inWorker('for (;;) compiled.run(shards);'),
    inWorker('for (let i = 0; i < 6; i++) (async () => { for (;;) await compiled.runAsync(shards); })();'),
  ];
  const { answers, expected } = evaluate(`
    const answers = [];
    for (let round = 0; round < 8; round++) {
      const worker = new Worker(${JSON.stringify(sources)}[round % 2], { eval: true });
      answers.push((await once(worker, 'message'))[0]);
      await new Promise((resolve) => setTimeout(resolve, 3 * round));
      await worker.terminate();
    }
    const shards = stripe();
    await program().runAsync(shards);
    return { answers, expected: [true, shards[79][0]] };`);
  expect(answers).toEqual(Array(8).fill(expected));
});

test('two SharedArrayBuffers over the same memory are seen to overlap', () => {
  const body = `
    const memory = new SharedArrayBuffer(1 << 19);
    const shards = stripe().with(0, new Uint8Array(memory)).with(40, new Uint8Array(structuredClone(memory)));
    return program().runAsync(shards).catch((error) => error.message);`;
  expect(evaluate(body)).toContain('shards 0 and 40 overlap');
});

test('the addon refuses a pass with more rows than it has a loop for', () => {
  const body = `
    const path = require('./build/kernel.node').paths.at(-1);
    return [4, 5].map((rows) => {
      const targets = Array.from({ length: rows }, (_, row) => 1 + row);
      const code = Uint16Array.of(2, 0, 1, 0, 1, rows, 1, 0, 0, 0, 0, ...targets, ...targets);
      try {
        return path.run(code, new Uint8Array(16384), undefined, [0, ...targets].map(() => new Uint8Array(8))) ?? 'ran';
      } catch (error) {
        return error.message;
      }
    });`;
  expect(evaluate(body)).toEqual(['ran', expect.stringContaining('malformed')]);
});

test('the addon itself refuses malformed calls', () => {
  const body = `
    const path = require('./build/kernel.node').paths.at(-1);
    const copy = Uint16Array.of(1, 0, 1, 0, 1, 0, 1, 1, 0, 0, 0, 1, 1);
    const sound = [copy, new Uint8Array(2048), undefined, [new Uint8Array(8), new Uint8Array(8)]];
    const changes = [[0, copy], [0, copy.with(0, 3)], [0, copy.with(1, 13)], [0, copy.with(2, 2)], [0, new Uint8Array(24)],
      [0, copy.subarray(0, 12)], [0, copy.subarray(0, 4)], [0, copy.with(10, 2)], [0, copy.with(4, 0)],
      [0, copy.with(4, 3)], [0, copy.with(4, 2)], [1, new Uint8Array(8)],
      [2, new Uint32Array(1)], [2, new Uint8Array(2)],
      [3, [new Uint8Array(8), new Uint8Array(7)]], [3, [new Uint8Array(8), {}]], [3, null]];
    return changes.map(([at, value]) => {
      try {
        return path.run(...sound.with(at, value)) ?? 'ran';
      } catch (error) {
        return error.message;
      }
    });`;
  expect(evaluate(body)).toEqual(['ran', ...Array(16).fill(expect.stringContaining('malformed'))]);
});
