/** A SeaweedFS master and its volume servers on loopback, with telemetry off. */
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { eventually } from '../support/server';

const HOST = '127.0.0.1';
const GRPC_OFFSET = 10_000;
const PATIENCE_MS = 120_000;

async function freePort(wanted = 0) {
  const server = createServer().listen(wanted, HOST);
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** A port, and the one that SeaweedFS then takes for gRPC. */
async function freePair() {
  for (;;) {
    const port = await freePort();
    if (await freePort(port + GRPC_OFFSET).catch(() => false)) return port;
  }
}

/** @param weed The executable. @param home Holds the master's state. */
export async function startSeaweed(weed, home, folders) {
  fs.mkdirSync(home, { recursive: true });
  const options = { cwd: home, env: { HOME: home } };
  const running = new Set();

  async function start(command, flags) {
    const port = await freePair();
    const log = fs.openSync(join(home, `${command}-${port}.log`), 'w');
    const words = [command, `-ip=${HOST}`, `-ip.bind=${HOST}`, `-port=${port}`, ...flags];
    const child = spawn(weed, words, { ...options, stdio: ['ignore', log, log] });
    fs.closeSync(log);
    const exited = once(child, 'exit');
    const kill = () => (running.delete(kill), child.kill('SIGKILL'), exited);
    running.add(kill);
    return { address: `${HOST}:${port}`, port, kill };
  }

  const stop = () => Promise.all([...running].map((kill) => kill()));
  const master = await start('master', [
    '-telemetry=false',
    '-peers=none',
    `-mdir=${home}`,
    '-volumeSizeLimitMB=100',
  ]);
  const ask = async (path) =>
    (await fetch(`http://${master.address}${path}`, { headers: { connection: 'close' } })).json();
  const knows = async ({ address }) =>
    JSON.stringify(await ask('/dir/status').catch(() => '')).includes(address);

  async function addServer(folder) {
    fs.mkdirSync(folder, { recursive: true });
    const flags = [
      `-dir=${folder}`,
      `-mserver=${master.address}`,
      '-max=20',
      '-minFreeSpace=0',
      '-preStopSeconds=0',
    ];
    const server = await start('volume', flags);
    await eventually(() => knows(server), PATIENCE_MS);
    const lose = async () => {
      await server.kill();
      await eventually(async () => !(await knows(server)), PATIENCE_MS);
    };
    return { ...server, folder, lose };
  }

  const servers = await Promise.all(folders.map(addServer)).catch(async (error) => {
    await stop();
    throw error;
  });
  return {
    stop,
    servers,
    addServer,
    /** Stores the files in one volume, and returns their ids, which start with its number. */
    async store(files, collection) {
      // A master that has just started refuses for a while.
      const { fid, url } = await eventually(async () => {
        const reply = await ask(`/dir/assign?count=${files.length}&collection=${collection}`);
        return reply.fid && reply;
      }, PATIENCE_MS);
      const ids = files.map((_, i) => (i === 0 ? fid : `${fid}_${i}`));
      for (const [i, bytes] of files.entries()) {
        const headers = { 'content-type': 'application/octet-stream' };
        const reply = await fetch(`http://${url}/${ids[i]}`, { method: 'PUT', headers, body: bytes });
        if (!reply.ok) throw new Error(await reply.text());
      }
      return ids;
    },
    /** Undefined unless the server gives the file. */
    async read({ address }, id) {
      const reply = await fetch(`http://${address}/${id}`, {
        redirect: 'manual',
        headers: { connection: 'close' },
      });
      const bytes = await reply.arrayBuffer().catch(() => undefined);
      return reply.status === 200 && bytes ? Buffer.from(bytes) : undefined;
    },
    async shell(command) {
      const shell = promisify(execFile)(weed, ['shell', `-master=${master.address}`], options);
      shell.child.stdin.end(`lock\n${command}\nunlock\n`);
      return (await shell).stdout;
    },
  };
}
