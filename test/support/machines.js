/** Servers with disks of their own, each in a network namespace, joined by a bridge in one more. It needs root. */
const { execFile, execFileSync, spawn } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { promisify } = require('node:util');

const MAIN = path.join(__dirname, '../../dist/cli/main.js');
const TOKEN = 'machines';
const ip = (...words) =>
  execFileSync(
    'ip',
    words.flatMap((word) => word.split(' ')),
  );
const numbers = (count) => [...Array(count).keys()];
let networks = 0;

class Machine {
  constructor(network, index, disks) {
    this.index = index;
    this.space = `${network.name}-${index}`;
    this.address = `10.77.0.${index + 1}`;
    this.folder = path.join(network.root, `machine${index}`);
    this.disks = numbers(disks).map((disk) => path.join(this.folder, `${disk}`));
    this.network = network;
    for (const disk of this.disks) fs.mkdirSync(disk, { recursive: true });
    ip(`netns add ${this.space}`);
    ip(`-n ${network.name} link add port${index} type veth peer name eth0 netns ${this.space}`);
    ip(`-n ${network.name} link set port${index} master bridge0 up`);
    ip(`-n ${this.space} addr add ${this.address}/24 dev eth0`);
    for (const link of ['lo', 'eth0']) ip(`-n ${this.space} link set ${link} up`);
  }

  /** Runs a program on it, and resolves with its output. */
  async run(program, words, options = {}) {
    const settings = { encoding: 'buffer', maxBuffer: 1 << 28, cwd: this.network.root, ...options };
    return (await promisify(execFile)('ip', ['netns', 'exec', this.space, program, ...words], settings))
      .stdout;
  }

  lrcd(...words) {
    return this.run(process.execPath, [MAIN, ...words, '--json']).then(JSON.parse);
  }

  spawn(program, words, options = {}) {
    this.child = spawn('ip', ['netns', 'exec', this.space, program, ...words], {
      cwd: this.network.root,
      ...options,
    });
    this.exited = once(this.child, 'exit');
    return this.child;
  }

  async serve(...flags) {
    await this.kill();
    const share = ['--store', `disks=file://${this.folder}`, '--share', 'disks'];
    const words = [
      MAIN,
      'serve',
      '--host',
      this.address,
      '--auth-token',
      TOKEN,
      '--log-level',
      'error',
      ...share,
      ...flags,
    ];
    const child = this.spawn(process.execPath, words, { stdio: ['ignore', 'pipe', 'inherit'] });
    await Promise.race([
      once(child.stdout, 'data'),
      this.exited.then(() => Promise.reject(new Error('no server'))),
    ]);
    child.stdout.resume();
  }

  async kill() {
    this.child?.kill('SIGKILL');
    await this.exited;
  }

  /** Calls its own server. Resolves with the HTTP status and the body. */
  async curl(route, ...words) {
    const flags = [
      '-s',
      '--noproxy',
      '*',
      '-m',
      '90',
      '-H',
      `authorization: Bearer ${TOKEN}`,
      '-w',
      '%{http_code}',
    ];
    const output = await this.run('curl', [...flags, ...words, `http://${this.address}:8080${route}`]).catch(
      () => Buffer.from('000'),
    );
    return { status: Number(output.subarray(-3)), body: output.subarray(0, -3) };
  }

  connect(isConnected) {
    ip(`-n ${this.network.name} link set port${this.index} ${isConnected ? 'up' : 'down'}`);
  }

  /** Holds its link to a rate in both directions, such as 200mbit. */
  limit(rate) {
    for (const [space, link] of [
      [this.space, 'eth0'],
      [this.network.name, `port${this.index}`],
    ]) {
      execFileSync(
        'tc',
        `-n ${space} qdisc replace dev ${link} root tbf rate ${rate} burst 256k latency 100ms`.split(' '),
      );
    }
  }

  /** The bytes that have left it, with every header. */
  get sent() {
    return JSON.parse(ip(`-n ${this.space} -j -s link show eth0`))[0].stats64.tx.bytes;
  }
}

class Network {
  constructor({ machines = 4, disks = 4, folder = os.tmpdir() } = {}) {
    this.name = `lrcd${process.pid}n${networks++}`;
    this.root = fs.mkdtempSync(path.join(folder, 'lrcd-machines-'));
    fs.writeFileSync(path.join(this.root, 'token'), TOKEN);
    ip(`netns add ${this.name}`);
    ip(`-n ${this.name} link add bridge0 up type bridge`);
    this.machines = numbers(machines).map((index) => new Machine(this, index, disks));
  }

  get sent() {
    return this.machines.reduce((bytes, machine) => bytes + machine.sent, 0);
  }

  /** Makes vaults, each with a folder on every disk, and has every server serve them. @param vaults By name: [code, zoneOf]. */
  async serve(vaults) {
    await Promise.all(this.machines.map((machine) => machine.serve()));
    for (const [name, [code, zoneOf]] of Object.entries(vaults)) {
      const places = this.machines.flatMap(({ address, disks, index }) =>
        disks.map(
          (_, disk) =>
            `lrcd://${address}:50051/disks/${disk}/${name}?tokenFile=${this.root}/token&zone=${zoneOf(index)}`,
        ),
      );
      await this.machines[0].lrcd('vault', 'create', `${name}.json`, ...places, '--code', code);
    }
    this.flags = Object.keys(vaults).flatMap((name) => ['--vault', `${name}.json`]);
    await Promise.all(this.machines.map((machine) => machine.serve(...this.flags)));
  }

  async close() {
    await Promise.all(this.machines.map((machine) => machine.kill()));
    for (const { space } of this.machines) ip(`netns delete ${space}`);
    ip(`netns delete ${this.name}`);
    fs.rmSync(this.root, { recursive: true });
  }
}

module.exports = { Network };
