/** Installs the clients outside the checkout, with the commands that the manual prints, and runs programs on them. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import path from 'node:path';
import { text } from 'node:stream/consumers';
import { scratchFolder } from '../server/helpers';

export const ROOT = path.join(__dirname, '../..');
const PATH = [path.join(ROOT, '.cache/interop/bin'), process.env.PATH].join(path.delimiter);
/** A short run is over before the optimising compiler pays for itself. */
const MAVEN_OPTS = `${process.env.MAVEN_OPTS ?? ''} -XX:TieredStopAtLevel=1`;

/** Those with a package in clients/. */
export const PACKAGES = ['Go', 'Python', 'Java'];
export const LANGUAGES = [...PACKAGES, 'TypeScript'];

const scratch = scratchFolder();
let paths = 0;
export const newPath = () => path.join(scratch, `path ${paths++}`);
/** Stands for a user's clone. It has no node_modules and none of the generators of clients/generate. */
export const CLONE = path.join(scratch, 'lrcd');
/** Stands for a user's own project. */
export const PROJECT = path.join(scratch, 'project');

/** The first block of code under a heading of a page. */
export function blockUnder(heading, page = 'examples/README.md') {
  const section = readFileSync(path.join(ROOT, page), 'utf8').split(`# ${heading}\n`)[1];
  return /```\w+\n(.*?)```/s.exec(section)[1];
}

/** Starts a script, by default at the root of the repository, under `wrapper` if there is one. */
export function start(script, { args = [], env = {}, wrapper = [], cwd = ROOT } = {}) {
  const [program, ...rest] = [...wrapper, 'bash', '-euo', 'pipefail', '-c', script, 'bash', ...args];
  return spawn(program, rest, {
    cwd,
    env: { ...process.env, PATH, MAVEN_OPTS, LRCD_AUTH_TOKEN: '', ...env },
  });
}

/** Waits for a program to end. */
export async function outcomeOf(child, input = '') {
  child.stdin.on('error', () => {}).end(input);
  const [stdout, stderr, [exit]] = await Promise.all([
    text(child.stdout),
    text(child.stderr),
    once(child, 'close'),
  ]);
  return { exit, stdout, stderr };
}

export function shell(script, { input, ...options } = {}) {
  return outcomeOf(start(script, options), input);
}

/** The output of a run, which must succeed. */
export async function outputOf(run) {
  const { exit, stdout, stderr } = await run;
  if (exit !== 0) throw new Error(`exit ${exit}\n${stdout}\n${stderr}`);
  return stdout;
}

/** Runs `make` once for each key. */
export function memoized(make) {
  const made = new Map();
  return (key) => made.get(key) ?? made.set(key, make(key)).get(key);
}

const cloned = memoized(() => {
  const copy =
    'git ls-files -zco --exclude-standard clients examples proto package.json | tar -c --null -T - | tar -xC "$1"';
  return outputOf(shell(`mkdir "$1" "$2"; ${copy}`, { args: [CLONE, PROJECT] }));
});

/** The TypeScript example is built on the package itself, so it stays in the checkout. */
export const homeOf = (language) => (language === 'TypeScript' ? ROOT : CLONE);

/** Builds an example, and gives the line that defines the shell function `client`. */
export const built = memoized(async (language) => {
  await cloned();
  const commands = blockUnder(language);
  await outputOf(shell(commands, { cwd: homeOf(language) }));
  return /^client\(\).*\n/m.exec(commands)[0];
});

export async function runClient(language, args, options = {}) {
  return shell(`${await built(language)} client "$@"`, { args, cwd: homeOf(language), ...options });
}

const DRIVERS = path.join(__dirname, 'drivers');
export const PYTHON = `${CLONE}/examples/python/.venv/bin/python`;
const JARS = `${CLONE}/examples/java/target/dependency/*`;

/** How to build each driver in PROJECT, and to run it. The example has installed the Python and Java clients. */
const RECIPES = {
  Go: {
    build: `cp "$DRIVERS/driver.go" . && go mod init project\n${blockUnder('Go', 'docs/clients.md')}go build -o driver`,
    run: './driver',
  },
  Python: { build: 'cp "$DRIVERS/driver.py" .', run: `'${PYTHON}' driver.py` },
  Java: {
    build: `javac -cp '${JARS}' -d . "$DRIVERS/Driver.java"`,
    // A client that held a whole stream would run out of memory.
    run: `java -Xmx96m -XX:TieredStopAtLevel=1 -cp '${JARS}:.' Driver`,
  },
};

export const builtDriver = memoized(async (language) => {
  await built(language);
  await outputOf(shell(RECIPES[language].build, { cwd: PROJECT, env: { DRIVERS, LRCD: CLONE } }));
});

/** `env` has ADDRESS, and may have TOKEN, TIMEOUT in seconds, and TLS: a folder with ca, cert and key. */
export async function startDriver(language, args, env) {
  await builtDriver(language);
  return start(`exec ${RECIPES[language].run} "$@"`, { args, cwd: PROJECT, env: { TIMEOUT: '120', ...env } });
}

export async function runDriver(language, args, env) {
  return outcomeOf(await startDriver(language, args, env));
}
