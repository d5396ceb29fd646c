/** Node waits for every thread as it exits, which for one that a dead disk holds is for ever. */
import { join } from 'node:path';
import { isMainThread } from 'node:worker_threads';

const ADDON = join(__dirname, '../../../build/kernel.node');

function exitAtOnce(code: number): void {
  try {
    const addon = { exports: {} as { exit(code: number): never } };
    process.dlopen(addon, ADDON);
    addon.exports.exit(code);
  } catch {
    process.kill(process.pid, 'SIGKILL');
  }
}

/** @param halt Stops the threads, and is false if one is stuck. Without the addon, the exit code is then lost. */
export function exitDespiteHangs(halt: () => boolean): void {
  if (!isMainThread) return;
  process.on('exit', function onExit(code) {
    if (halt()) return;
    const listeners = process.listeners('exit');
    for (const later of listeners.slice(listeners.indexOf(onExit) + 1)) later(code);
    exitAtOnce(Number(process.exitCode ?? code));
  });
}
