/**
 * The public library and the executable, in a scratch folder that each test gets to itself. It is the store `d`.
 * TEST_DIST names the dist folder of another build to test.
 */
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { range } from '../../src/algebra/integers';
import { DIST, library, MAIN } from '../support/build';
import { seeded } from '../support/random';

let home;
beforeEach(() => (home = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'lrcd-faults-')))));
afterEach(() => fs.rmSync(home, { recursive: true, force: true }));

/** Takes a path in the scratch folder, or a location in its store. */
export const at = (name = '') => path.join(home, name.replace(/^d\//, ''));
export const read = (name) => fs.readFileSync(at(name));
export const exists = (name) => fs.existsSync(at(name));
export const remove = (...names) => names.forEach((name) => fs.rmSync(at(name), { recursive: true }));
export const move = (from, to) => fs.renameSync(at(from), at(to));

export function write(name, bytes) {
  fs.mkdirSync(path.dirname(at(name)), { recursive: true });
  fs.writeFileSync(at(name), bytes);
  return bytes;
}

export const source = (name, length, seed = 1) => write(name, seeded(seed).bytes(length));

export function flip(name, offset = fs.statSync(at(name)).size >> 1) {
  const bytes = read(name);
  bytes[offset] ^= 0x55;
  write(name, bytes);
}

export function exchange(a, b) {
  const held = read(a);
  write(a, read(b));
  write(b, held);
}

/** Every file under a folder, with its contents. */
export const snapshot = (folder) =>
  Object.fromEntries(
    fs
      .readdirSync(at(folder), { recursive: true })
      .filter((name) => fs.lstatSync(path.join(at(folder), name)).isFile())
      .map((name) => [name, fs.readFileSync(path.join(at(folder), name), 'hex')]),
  );

export const expectBytes = (name, bytes) => expect(Buffer.compare(read(name), bytes)).toBe(0);

/** @param pattern Has %d, or %02d, for the number. */
export const named = (pattern, n) =>
  range(n).map((i) => pattern.replaceAll('%d', i).replaceAll('%02d', String(i).padStart(2, '0')));

export const objects = () => library.openObjects({ d: `file://${home}` });

/** Encodes seeded bytes with EncodeObject. */
export async function stored(set, { length = 5000, seed = 1, overwrite = false } = {}) {
  const data = source('source', length, seed);
  const { shards } = await objects().encodeObject({ source: 'd/source', shards: set, overwrite });
  const files = shards.locations.map((location) => (exists(location) ? read(location) : undefined));
  return { data, shards, files, locations: shards.locations };
}

export const failureOf = (call) =>
  call.then(
    (reply) => Promise.reject(new Error(`the call answered ${JSON.stringify(reply)}`)),
    (error) => error,
  );

/** @param under A command that runs the rest of its arguments. */
function node(words, under = []) {
  const [program, ...rest] = [...under, process.execPath, ...words];
  const { status, stdout, stderr, error } = spawnSync(program, rest, { cwd: home, timeout: 120_000 });
  if (error) throw error;
  if (stdout.length === 0) throw new Error(`it ended with ${status} and no report: ${stderr}`);
  return { exit: status, ...JSON.parse(stdout) };
}

/** The JSON report, with the exit code as `exit`. */
export const lrcd = (line, under) => node([MAIN, ...line.split(' '), '--json'], under);

/** One call of the library in a process of its own. It gives `reply` or `error`. */
export function callApart(method, request, { under, flags = [] } = {}) {
  const script = `
    const print = (outcome) => console.log(JSON.stringify(outcome));
    require(${JSON.stringify(DIST)}).openObjects({ d: ${JSON.stringify(`file://${home}`)} })
      .${method}(${JSON.stringify(request)})
      .then((reply) => print({ reply }), (error) => print({ error }));`;
  return node([...flags, '-e', script], under);
}

export function expectDecodes(places, data) {
  expect(lrcd(`decode ${places} -o decoded --force`)).toMatchObject({ exit: 0 });
  expectBytes('decoded', data);
}
