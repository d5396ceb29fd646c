// Needs an x86-64 Linux machine with cc, its sanitizers, gcc-aarch64-linux-gnu, libc6-dev-arm64-cross and qemu-user.
import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { xxh3 } from '@node-rs/xxhash';
import nodeApi from 'node-api-headers';
import { getField } from '../../src/algebra/field';
import { lowerToPasses, nativeRows } from '../../src/kernel/passes';
import { reuseScratch } from '../../src/kernel/scratch';
import { assignSlots } from '../../src/kernel/slots';
import { symbolFormat } from '../../src/kernel/symbols';
import { multiplicationTables } from '../../src/kernel/tables';
import { seeded } from '../support/random';
import { denseSteps, randomPlan, randomShard, range, runPlainly, step } from './support';

const native = join(__dirname, '../../src/kernel/native');
const folder = mkdtempSync(join(tmpdir(), 'lrcd-kernel-'));
afterAll(() => rmSync(folder, { recursive: true }));

function buildDriver(name, compiler, flags) {
  const units = readdirSync(native).filter((file) => file.endsWith('.c') && !file.startsWith('addon'));
  const strict = ['-std=c11', '-Wall', '-Wextra', '-Werror'];
  const args = [...strict, ...flags, '-I.', ...units, join(__dirname, 'driver.c'), '-o', join(folder, name)];
  execFileSync(compiler, args, { cwd: native });
  return join(folder, name);
}

const number = (value) => Buffer.from(Uint32Array.of(value).buffer);
const blob = (array) => [
  number(array.byteLength),
  Buffer.from(array.buffer, array.byteOffset, array.byteLength),
];

function singlePassPlan(random, q) {
  const steps = [...denseSteps(random, q, range(0, 6), range(7, 7 + random.int(0, 4))), step(6, [1, 2, 3])];
  return { steps, shardCount: 11 };
}

/** The driver's input: random plans, compiled as in production, with the results of plain field arithmetic. */
function cases(q, count) {
  const random = seeded(q);
  const field = getField(q);
  const { width } = symbolFormat(q);
  const tables = ['affine', 'bits', 'nibbles'].flatMap((layout) => blob(multiplicationTables(field, layout)));
  const parts = [number(width), number(field.p === 2 ? 0 : q), ...tables, number(count)];
  for (let round = 0; round < count; round++) {
    const { steps, shardCount } = (round % 3 ? randomPlan : singlePassPlan)(random, q);
    const cuts = round % 5 === 1 ? 3 : 1;
    const size =
      cuts * width * Math.floor((round % 10 > 1 ? random.int(0, 700) : random.int(8000, 10000)) / width);
    const shards = range(0, shardCount).map(() => randomShard(random, q, size));
    runPlainly(field, steps, shards);
    const marked = steps.flatMap(({ target, sources, coefficients }, i) =>
      range(0, cuts).map((part) => ({
        ...step(
          target * cuts + part,
          Array.from(sources, (source) => source * cuts + part),
          coefficients,
        ),
        scratch: round % 4 === 1 && i < steps.length >> 1,
      })),
    );
    const slots = assignSlots(marked, field, field, cuts);
    const passes = lowerToPasses(field, slots, nativeRows(field));
    const expected = Buffer.concat(Array.from(slots.shards, (index) => shards[index]));
    parts.push(
      ...[cuts, slots.inputCount, reuseScratch(passes, slots), slots.shards.length, size].map(number),
    );
    parts.push(...blob(passes), ...blob(expected), ...blob(BigUint64Array.of(xxh3.xxh64(expected))));
  }
  return Buffer.concat(parts);
}

function expectPaths([command, ...args], count, paths) {
  for (const q of [256, 65536, 163]) {
    const { error, status, stdout, stderr } = spawnSync(command, args, {
      input: cases(q, q === 163 ? Math.max(8, count / 4) : count),
      encoding: 'utf8',
    });
    expect({ error, status, stderr: status === 0 ? '' : stderr }).toEqual({ status: 0, stderr: '' });
    expect(stdout.trim().split('\n')).toEqual(paths);
  }
}

/** The paths that this processor should get, going by what Linux says of it. */
function hostPaths() {
  const flags = /^flags\s*:(.*)/m.exec(readFileSync('/proc/cpuinfo', 'utf8'))[1].split(' ');
  const needs = {
    'avx512-gfni': ['avx512bw', 'gfni', 'vpclmulqdq'],
    'avx2-gfni': ['avx2', 'gfni'],
    avx512: ['avx512bw'],
    avx2: ['avx2'],
    ssse3: ['ssse3'],
    scalar: [],
  };
  return Object.keys(needs).filter((path) => needs[path].every((flag) => flags.includes(flag)));
}

describe('under AddressSanitizer and UBSan', () => {
  let driver;
  beforeAll(() => {
    driver = buildDriver('sanitized', 'cc', [
      '-O1',
      '-fsanitize=address,undefined',
      '-fno-sanitize-recover=all',
    ]);
  });

  test('every path gives the right bytes, and damaged programs stay in bounds', () => {
    expectPaths([driver], 120, hostPaths());
  });

  test('a buffer that is one byte short is caught', () => {
    const { stderr } = spawnSync(driver, ['short'], { input: cases(256, 3), encoding: 'utf8' });
    expect(stderr).toMatch(/ERROR: AddressSanitizer[^]* in (loop_|run_)/);
  });
});

test('the binding compiles without a warning, which other compilers would take as an error', () => {
  const headers = nodeApi.include_dir;
  const args = [
    '-std=c11',
    '-Wall',
    '-Wextra',
    '-Werror',
    '-fsyntax-only',
    '-I',
    headers,
    'addon.c',
    'addon-packer.c',
  ];
  expect(spawnSync('cc', args, { cwd: native, encoding: 'utf8' })).toMatchObject({ status: 0, stderr: '' });
});

test('NEON gives the right bytes under an emulator', () => {
  const driver = buildDriver('arm', 'aarch64-linux-gnu-gcc', ['-O2', '-static']);
  expectPaths(['qemu-aarch64', driver], 60, ['neon', 'scalar']);
});

test('older x86 processors get only the paths that they can run', () => {
  const driver = buildDriver('x86', 'cc', ['-O2', '-static']);
  const on = (processor) => ['qemu-x86_64', '-cpu', processor, driver];
  expectPaths(on('Haswell'), 8, ['avx2', 'ssse3', 'scalar']);
  expectPaths(on('Haswell,-xsave'), 8, ['ssse3', 'scalar']);
  expectPaths(on('core2duo'), 8, ['ssse3', 'scalar']);
  expectPaths(on('Opteron_G1'), 8, ['scalar']);
});
