/** Stores a file as shards through lrcd, repairs them and decodes them. */
import fs from 'node:fs';
import { dirname } from 'node:path';
import { CallError, createClient, repairFrom, Shard, Stripe } from 'lrcd/client';

const LIMIT = { timeoutMs: 300_000 };
const [address = 'none', command, ...args] = process.argv.slice(2);
const client = createClient(address.split(','), { token: process.env.LRCD_AUTH_TOKEN });

const shardPath = (folder: string, index?: number) => `${folder}/disk-${index}/shard`;
const report = (label: string, indices: number[]) => indices.length && console.log(label, indices.join(' '));

/** Leaves either the old file or the whole new one. */
function write(path: string, data: Uint8Array): void {
  fs.mkdirSync(dirname(path), { recursive: true });
  fs.writeFileSync(`${path}.${process.pid}.partial`, data, { flush: true });
  fs.renameSync(`${path}.${process.pid}.partial`, path);
}

/** The manifest with those of the shards that can be read. */
function load(folder: string, indices: number[] = []): Stripe {
  const stripe = Stripe.decode(fs.readFileSync(`${folder}/manifest`));
  for (const index of indices) {
    try {
      stripe.shards.push(Shard.create({ index, data: fs.readFileSync(shardPath(folder, index)) }));
    } catch {
      report('unreadable', [index]);
    }
  }
  return stripe;
}

/** The shards that are there, and those that are missing or of the wrong size. It opens none. */
function survey(folder: string): { present: number[]; lost: number[] } {
  const { checksums, shardSize } = load(folder);
  const whole = (i: number) =>
    fs.statSync(shardPath(folder, i), { throwIfNoEntry: false })?.size === shardSize;
  const all = [...checksums.keys()];
  return { present: all.filter(whole), lost: all.filter((i) => !whole(i)) };
}

async function store(code: string, file: string, folder: string): Promise<void> {
  if (fs.existsSync(`${folder}/manifest`)) throw new Error(`${folder} already holds an object`);
  const stripe = (await client.encode({ code, data: fs.readFileSync(file) }, LIMIT)).stripe!;
  for (const { index, data } of stripe.shards) write(shardPath(folder, index), data);
  write(`${folder}/manifest`, Stripe.encode({ ...stripe, shards: [] }).finish());
  console.log(`stored ${stripe.shards.length} shards`);
}

async function repair(folder: string): Promise<void> {
  async function read(index: number, offset: number, length: number): Promise<Uint8Array> {
    const file = await fs.promises.open(shardPath(folder, index));
    const reading = file.read(Buffer.alloc(length), 0, length, offset).finally(() => file.close());
    return reading.then(({ buffer, bytesRead }) => buffer.subarray(0, bytesRead));
  }
  for (let { lost } = survey(folder); lost.length > 0;) {
    const reply = await repairFrom(client, { manifest: load(folder), lost, read }, LIMIT);
    for (const { index, data } of reply.shards) write(shardPath(folder, index), data);
    report('read', reply.read);
    report('rebuilt', lost);
    // A helper that proved corrupt is rebuilt next.
    lost = reply.corrupt;
  }
}

async function decode(folder: string, file: string): Promise<void> {
  const stripe = load(folder, survey(folder).present);
  const { data, corrupt } = await client.decode({ stripe }, LIMIT);
  report('corrupt', corrupt);
  write(file, data);
  console.log(`decoded ${data.length} bytes`);
}

try {
  if (command === 'store' && args.length === 3) await store(args[0], args[1], args[2]);
  else if (command === 'repair' && args.length === 1) await repair(args[0]);
  else if (command === 'decode' && args.length === 2) await decode(args[0], args[1]);
  else throw new Error('usage: client ADDRESS (store CODE FILE FOLDER | repair FOLDER | decode FOLDER FILE)');
} catch (failure) {
  if (!(failure instanceof CallError)) throw failure;
  const facts = Object.entries(failure.metadata).map(([key, value]) => `\n  ${key}=${value}`);
  console.error(
    `${failure.status}: ${failure.message}\nreason: ${failure.reason ?? ''}${facts.sort().join('')}`,
  );
  process.exitCode = 1;
} finally {
  client.close();
}
