/** A network namespace with nothing but loopback, in which pods and the control plane take their usual ports. */
import { eventually } from '../support/server';
import { launch, run } from './tools';

export async function createNetwork() {
  const holder = launch(['unshare', '-n', 'sh', '-c', 'ip link set lo up && echo up && exec cat'], {
    input: null,
  });
  await holder.until(eventually(() => holder.output().includes('up\n')));
  const inside = (command) => ['nsenter', `--net=/proc/${holder.child.pid}/ns/net`, ...command];

  return {
    inside,
    /** The status and the text of a reply. @param flags For curl. */
    async request(url, flags = [], input = undefined) {
      const curl = ['curl', '--silent', '--show-error', '--noproxy', '*', '--write-out', '%{http_code}'];
      const text = await run(inside([...curl, ...flags, url]), { input });
      return { status: Number(text.slice(-3)), text: text.slice(0, -3) };
    },
  };
}
