/** Ways to wait for work that may be slow, or may fail in part. */

/** Undefined if the work takes longer than this. It goes on all the same. */
export async function within<T>(ms: number, work: Promise<T>): Promise<T | undefined> {
  let timer: NodeJS.Timeout | undefined;
  try {
    return await Promise.race([
      work,
      new Promise<undefined>((resolve) => (timer = setTimeout(resolve, ms, undefined))),
    ]);
  } finally {
    clearTimeout(timer);
  }
}

/** Waits for all the jobs, or until none has ended for this long: many may simply take their time. False if it gave up. */
export async function whileAnswering(ms: number, jobs: readonly Promise<unknown>[]): Promise<boolean> {
  let ended = 0;
  const all = Promise.all(jobs.map((job) => job.then(() => ended++)));
  for (let before = -1; ended > before;) {
    before = ended;
    if (await within(ms, all)) return true;
  }
  return false;
}

/** Stops waiting for work that cannot itself be stopped, once the signal is aborted. */
export function unlessAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const stop = (): void => reject(signal.reason);
    signal.addEventListener('abort', stop, { once: true });
    work.then(resolve, reject).finally(() => signal.removeEventListener('abort', stop));
    if (signal.aborted) stop();
  });
}

/** Like `Promise.all`, but it rejects only once nothing is still running, so that cleaning up is safe. */
export async function allOf<T>(jobs: Iterable<Promise<T> | T>): Promise<T[]> {
  return (await Promise.allSettled(jobs)).map((outcome) => {
    if (outcome.status === 'rejected') throw outcome.reason;
    return outcome.value;
  });
}
