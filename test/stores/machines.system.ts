/** Vaults on four machines with four disks each. Bytes are counted at the links. */
import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { range, sum } from '../../src/algebra/integers';
import { Network } from '../support/machines';
import { seeded } from '../support/random';

const own = (machine) => `m${machine}`;
const VAULTS = {
  rs: ['rs:12+4', own],
  local: ['lrc:n=16,k=9,r=3', own],
  less: ['less:12+4', own],
  zoned: ['rs:12+4', (machine) => (machine === 0 ? 'here' : 'there')],
  wide: ['rs:8+8', own],
};
const random = seeded(23);
let network, machines;

beforeAll(async () => {
  network = new Network();
  ({ machines } = network);
  await network.serve(VAULTS);
});
afterAll(() => network?.close());

let files = 0;
async function put(machine, name, data) {
  const file = path.join(network.root, `upload-${files++}`);
  fs.writeFileSync(file, data);
  return (await machine.curl(`/v1/vaults/${name}`, '-T', file).finally(() => fs.rmSync(file))).status;
}

async function heal(machine, request) {
  const { status, body } = await machine.curl('/v1/heal-vault', '-d', JSON.stringify(request));
  expect([status, status === 200 || `${body}`]).toEqual([200, true]);
  return JSON.parse(body);
}

function shardsIn(folder) {
  const names = fs
    .readdirSync(folder, { recursive: true })
    .filter((name) => /object/.test(name))
    .sort();
  return names.map((name) => ({
    file: path.join(folder, name),
    bytes: fs.readFileSync(path.join(folder, name)),
  }));
}

/** Empties a disk's folder of a vault, and has its own machine rebuild it. Sizes are in blocks for each one rebuilt. */
async function rebuild(vault, disk = 1) {
  const folder = path.join(machines[0].disks[disk], vault);
  const before = shardsIn(folder);
  fs.rmSync(folder, { recursive: true });
  fs.mkdirSync(folder);
  const start = network.sent;
  const reply = await heal(machines[0], { vault, adopt: [disk], places: [disk] });
  const [sent, size] = [network.sent - start, sum(before.map(({ bytes }) => bytes.length))];
  expect(shardsIn(folder).map(({ bytes }, i) => bytes.equals(before[i].bytes))).toEqual(
    before.map(() => true),
  );
  return {
    atLinks: sent / size,
    machines: (reply.bytesBetweenMachines ?? 0) / size,
    zones: (reply.bytesBetweenZones ?? 0) / size,
  };
}

describe('a disk is rebuilt', () => {
  const objects = range(2).map(() => random.bytes(9_000_001));
  const fill = async (vault) => {
    for (const [i, data] of objects.entries()) {
      expect(await put(machines[i + 1], `${vault}/object${i}`, data)).toBe(200);
    }
  };

  test.each([
    ['rs', 2.9, 3.3],
    ['less', 2.9, 3.3],
    ['local', 0, 0.2],
  ])('in %s with from %d to %d blocks between machines for each', async (vault, least, most) => {
    await fill(vault);
    const { atLinks, machines: told } = await rebuild(vault);
    expect(told).toBeGreaterThanOrEqual(least);
    expect(atLinks).toBeGreaterThanOrEqual(told);
    expect(atLinks).toBeLessThanOrEqual(most);
  });

  test('with one block from a zone of three machines', async () => {
    await fill('zoned');
    const { atLinks, machines: told, zones } = await rebuild('zoned');
    expect([Math.round(zones), Math.round(told), Math.round(atLinks)]).toEqual([1, 3, 3]);
    const { body } = await machines[0].curl('/metrics');
    expect(Number(/^lrcd_peer_bytes_total\{between="zones"\} (\d+)/m.exec(body)[1])).toBeGreaterThan(0);
  });

  test.each(['rs', 'zoned'])('in %s round damaged helpers, which are named and mended', async (vault) => {
    const helpers = machines.slice(1).map(({ disks }) => shardsIn(path.join(disks[0], vault))[0]);
    for (const [i, { file, bytes }] of helpers.entries()) {
      fs.writeFileSync(file, Buffer.from(bytes).fill(7, 100_000 * (i + 1), 100_000 * (i + 1) + 9));
    }
    fs.rmSync(shardsIn(path.join(machines[0].disks[1], vault))[0].file);
    const { status, body } = await machines[0].curl(
      '/v1/repair-object',
      '-d',
      JSON.stringify({ shards: { object: `${vault}/object0` } }),
    );
    const { corrupt, repaired } = JSON.parse(body);
    expect([status, corrupt.length > 0, repaired.length]).toEqual([200, true, corrupt.length + 1]);
    await heal(machines[0], { vault, scrub: true });
    expect(helpers.map(({ file, bytes }) => fs.readFileSync(file).equals(bytes))).toEqual([true, true, true]);
    expect((await machines[3].curl(`/v1/vaults/${vault}/object0`)).body.equals(objects[0])).toBe(true);
  });
});

test('a machine that is killed, cut off, frozen or emptied costs no object and no wrong byte', async () => {
  const acknowledged = new Map();
  const [caller, victim] = [machines[0], machines[2]];
  const expectRight = async (key) => {
    const { status, body } = await caller.curl(`/v1/vaults/${key}`);
    expect([key, status, body.equals(acknowledged.get(key))]).toEqual([key, 200, true]);
  };
  let isRunning = true;
  const load = (async () => {
    for (let i = 0; isRunning && i < 500; i++) {
      const [key, data] = [`wide/object${i}`, random.bytes(random.int(0, 1_500_000))];
      if ((await put(caller, key, data)) === 200) acknowledged.set(key, data);
      if (acknowledged.size > 0) await expectRight(random.sample([...acknowledged.keys()], 1)[0]);
    }
  })();
  const putsGoOn = async () => {
    const goal = acknowledged.size + 3;
    while (acknowledged.size < goal) expect(await Promise.race([load, sleep(50, true)])).toBe(true);
  };
  try {
    for (const [fail, recover] of [
      [() => victim.kill(), () => victim.serve(...network.flags)],
      [() => victim.connect(false), () => victim.connect(true)],
      [() => victim.child.kill('SIGSTOP'), () => victim.child.kill('SIGCONT')],
    ]) {
      await putsGoOn();
      await fail();
      await putsGoOn();
      await recover();
    }
    await victim.kill();
    for (const disk of victim.disks) fs.rmSync(path.join(disk, 'wide'), { recursive: true });
    for (const disk of victim.disks) fs.mkdirSync(path.join(disk, 'wide'));
    await victim.serve(...network.flags);
    await putsGoOn();
  } finally {
    isRunning = false;
    await load;
  }

  await Promise.all(machines.slice(1).map((machine) => machine.kill()));
  const [first] = acknowledged.keys();
  expect([
    (await caller.curl(`/v1/vaults/${first}`)).status,
    await put(caller, 'wide/late', random.bytes(9)),
  ]).toEqual([503, 503]);
  await Promise.all(machines.slice(1).map((machine) => machine.serve(...network.flags)));
  await sleep(2000);
  expect((await heal(victim, { vault: 'wide', adopt: range(8, 12) })).lost ?? []).toEqual([]);
  const { repaired = 0, unfinished = 0, objects } = await heal(victim, { vault: 'wide', scrub: true });
  expect([repaired, unfinished, objects >= acknowledged.size]).toEqual([0, 0, true]);
  for (const key of acknowledged.keys()) await expectRight(key);
});
