// Starts servers on free loopback ports, and reads their CPU time and memory from Linux's /proc.
const { spawn, spawnSync } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');

const ROOT = path.join(__dirname, '../..');
const LRCD = path.join(ROOT, 'dist/cli/main.js');

/**
 * @typedef {object} Server
 * @property {number} grpcPort
 * @property {number} httpPort
 * @property {import('node:child_process').ChildProcess} child
 * @property {() => number} cpuSeconds User and system time of all its threads and workers.
 * @property {() => Promise<void>} stop
 */

/** @type {(() => unknown)[]} */
const cleanups = [];

/** Runs `cleanup` when the suite ends, however it ends. */
const afterSuite = (cleanup) => void cleanups.push(cleanup);

function cleanUp() {
  for (const cleanup of cleanups.splice(0).reverse()) cleanup();
}

/** @returns {string} A new folder that lasts as long as the suite. */
function scratchFolder({ inMemory = false } = {}) {
  const folder = fs.mkdtempSync(path.join(inMemory ? '/dev/shm' : os.tmpdir(), 'lrcd-bench-'));
  afterSuite(() => fs.rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** @param {string} advice What to install if `command` is not on the path. */
function requireTool(command, advice) {
  if (spawnSync(command, ['--help']).error) throw new Error(`It needs ${command}: install ${advice}.`);
}

/**
 * Starts a process that ends with the suite. It inherits no setting of lrcd but the choice of kernel, and none of Node:
 * extra certificates alone triple the time that Node takes to start.
 */
function launch(command, args) {
  if (process.platform !== 'linux') throw new Error('It needs Linux, whose /proc gives CPU time and memory.');
  const inherited = Object.entries(process.env).filter(([name]) => !/^(LRCD_(?!KERNEL$)|NODE_)/.test(name));
  const child = spawn(command, args.map(String), {
    env: Object.fromEntries(inherited),
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  afterSuite(() => child.kill('SIGKILL'));
  return child;
}

const readProc = (pid, file) => fs.readFileSync(`/proc/${pid}/${file}`, 'utf8');

const statusBytes = (pid, key) =>
  Number(new RegExp(`${key}:\\s+(\\d+)`).exec(readProc(pid, 'status'))?.[1] ?? 0) * 1024;

const residentBytes = ({ pid }) => statusBytes(pid, 'VmRSS');

/** The kernel's own high-water mark, so no spike between two samples is missed. */
const peakBytes = ({ pid }) => statusBytes(pid, 'VmHWM');

const resetPeak = ({ pid }) => fs.writeFileSync(`/proc/${pid}/clear_refs`, '5');

/** All that its read calls have returned, from files and sockets. */
const bytesRead = ({ pid }) => Number(/rchar: (\d+)/.exec(readProc(pid, 'io'))[1]);

const openFiles = ({ pid }) => fs.readdirSync(`/proc/${pid}/fd`).length;

/** The scheduler counts nanoseconds for each living thread; the totals in `stat` are in steps of 10 ms. */
function cpuSeconds(pid) {
  let seconds = 0;
  for (const thread of fs.readdirSync(`/proc/${pid}/task`)) {
    seconds += parseInt(readProc(pid, `task/${thread}/schedstat`)) / 1e9;
  }
  return seconds;
}

/**
 * Waits for the JSON line "listening", and then reads and drops the log.
 * @returns {Promise<Server>}
 */
async function startServer(command, args) {
  const child = launch(command, args);
  const exited = once(child, 'exit');
  const {
    grpcPort,
    httpPort,
    workers = 1,
  } = await new Promise((resolve, reject) => {
    let log = '';
    child.stdout.on('data', function scan(chunk) {
      log += chunk;
      const line = /^.*"msg":"listening".*\n/m.exec(log);
      if (!line) return;
      child.stdout.off('data', scan).resume();
      resolve(JSON.parse(line[0]));
    });
    exited.then(([status]) => reject(new Error(`${args.join(' ')} ended with ${status}: ${log}`)), reject);
  });
  const pids = [child.pid];
  if (workers > 1) pids.push(...readProc(child.pid, `task/${child.pid}/children`).trim().split(' '));
  return {
    grpcPort,
    httpPort,
    child,
    cpuSeconds: () => pids.reduce((sum, pid) => sum + cpuSeconds(pid), 0),
    async stop() {
      child.kill('SIGKILL');
      await exited;
    },
  };
}

/** @param {string[]} flags Whatever they leave out is at its default. */
const startLrcd = (flags = [], main = LRCD) =>
  startServer(process.execPath, [main, 'serve', '--grpc-port', 0, '--http-port', 0, ...flags]);

module.exports = {
  LRCD,
  ROOT,
  afterSuite,
  bytesRead,
  cleanUp,
  cpuSeconds,
  launch,
  openFiles,
  peakBytes,
  requireTool,
  resetPeak,
  residentBytes,
  scratchFolder,
  startLrcd,
  startServer,
};
