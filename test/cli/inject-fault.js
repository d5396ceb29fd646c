// Loaded with --require, so in every thread. FAULT is "CALL WHEN OUTCOME", or several of those with commas between.
//
// CALL     The name of a blocking call in node:fs less its "Sync", several joined by "+", or "*" for all of them.
// WHEN     "2" is the second such call of the whole process. "/disk3/" is every one on a path that has this in it, and
//          "/" every one at all; a "$" stands for the end of the path. "shard-02@700" is every read or write of that
//          byte of a file whose path ends so.
// OUTCOME  "SIGKILL" or "SIGSTOP" just before the call, an error such as "EIO" in its place, a delay such as "10ms", or
//          "hang", which blocks the thread in the kernel for ever, as a dead disk does. "meet16" holds each
//          call until 16 have come.
//
// So: "rename 2 SIGKILL", "fsync 1 EIO", "read shard-02@700 EIO", "fsync+read / 10ms" or "* /disk3/ hang".
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const { constants, tmpdir } = require('node:os');
const threads = require('node:worker_threads');

const CALLS =
  'open read write fsync fchmod link rename unlink mkdir rmdir lstat stat statfs opendir readlink'.split(' ');
const real = { ...fs };
const faults = process.env.FAULT.split(',').map((fault) => fault.trim().split(' '));

// The store's threads take no options from the command line.
if (!process.env.NODE_OPTIONS?.includes('inject-fault')) {
  process.env.NODE_OPTIONS = `${process.env.NODE_OPTIONS ?? ''} --require ${JSON.stringify(__filename)}`;
}

// A thread gets this from the one that started it.
const counts =
  threads.getEnvironmentData('faults') ?? new Int32Array(new SharedArrayBuffer(4 * faults.length));
threads.setEnvironmentData('faults', counts);

function pathOf(file) {
  if (typeof file !== 'number') return String(file);
  try {
    return real.readlinkSync(`/proc/self/fd/${file}`);
  } catch {
    return opened.get(file) ?? '';
  }
}

// For a system with no /proc.
const opened = new Map();
fs.openSync = (path, ...rest) => {
  const descriptor = real.openSync(path, ...rest);
  opened.set(descriptor, String(path));
  return descriptor;
};

/** Node's own use of these calls, to load code and to print, is left alone. */
function isOfAStore() {
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = 4;
  const { stack } = new Error();
  Error.stackTraceLimit = stackTraceLimit;
  return /[\\/]stores[\\/]disk[\\/]/.test(
    stack.split('\n').find((line, i) => i > 0 && !line.includes(__filename)),
  );
}

function isDue(index, when, [file, , , length, position]) {
  if (String(file).startsWith('/proc/')) return false;
  if (/^\d+$/.test(when)) return Atomics.add(counts, index, 1) + 1 === Number(when);
  const [part, place] = when.split('@');
  if (place === undefined) {
    return [`${pathOf(file)}/`, `${pathOf(file)}$`].some((path) => path.includes(part));
  }
  return pathOf(file).endsWith(part) && position <= place && place < position + length;
}

/** Reads from a pipe that nobody writes to. Node cannot interrupt that. */
function hang() {
  const pipe = `${tmpdir()}/lrcd-hang-${process.pid}-${threads.threadId}`;
  execFileSync('mkfifo', [pipe]);
  const descriptor = real.openSync(pipe, 'r+');
  real.unlinkSync(pipe);
  real.readSync(descriptor, Buffer.alloc(1));
}

const sleep = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);

/** It is the main thread that takes a signal, and this one must not go on before that has. */
function signal(name) {
  process.kill(process.pid, name);
  const isPending = () => /^ShdPnd:\s*0*[1-9a-f]/m.test(fs.readFileSync('/proc/self/status', 'utf8'));
  do sleep(50);
  while (process.platform === 'linux' && isPending());
}

function meet(index, count) {
  Atomics.add(counts, index, 1);
  while (Atomics.load(counts, index) < count) sleep(10);
}

function strike(call, outcome, index) {
  if (outcome.startsWith('meet')) return meet(index, Number(outcome.slice(4)));
  if (outcome === 'hang') return hang();
  if (outcome.startsWith('SIG')) return signal(outcome);
  if (outcome.endsWith('ms')) return sleep(parseFloat(outcome));
  throw Object.assign(new Error(outcome), { code: outcome, errno: -constants.errno[outcome], syscall: call });
}

for (const call of new Set(faults.flatMap(([calls]) => (calls === '*' ? CALLS : calls.split('+'))))) {
  const original = fs[`${call}Sync`];
  fs[`${call}Sync`] = (...args) => {
    if (isOfAStore()) {
      faults.forEach(([calls, when, outcome], index) => {
        if ((calls === '*' || calls.split('+').includes(call)) && isDue(index, when, args)) {
          strike(call, outcome, index);
        }
      });
    }
    return original(...args);
  };
}
