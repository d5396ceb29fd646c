/** The kernels of the C addon in native/. */
import { existsSync, readFileSync, statSync } from 'node:fs';
import type { Field } from '../algebra/field';
import type { Kernel, Overlap, Packer, Routine } from './kernel';
import { lowerToPasses, nativeRows } from './passes';
import { reuseScratch } from './scratch';
import type { SlotSteps } from './slots';
import { symbolFormat } from './symbols';
import { multiplicationTables, type TableLayout } from './tables';

// These two have twins in native/kernel.h and native/addon.c.
const INTERFACE_VERSION = 5;
const FEW_BUFFERS = 64;

type Call = [code: Uint16Array, tables: Uint8Array, checksums: Uint32Array | undefined];

interface Path {
  readonly name: string;
  readonly tableLayout: TableLayout;
  run(...call: [...Call, ...buffers: Uint8Array[] | [Uint8Array[]]]): Overlap | undefined;
  start(...call: [...Call, buffers: Uint8Array[]]): Overlap | Promise<boolean>;
  bind(...call: [...Call, buffers: Uint8Array[]]): Overlap | (() => void);
  readonly xxh3?: Kernel['xxh3'];
  readonly hasPrimes: boolean;
  readonly crc32c?: (bytes: Uint8Array) => number;
}

/** All its memory is one typed array, which the garbage collector can see. */
class NativeRoutine implements Routine {
  readonly inlineWork: number;
  private readonly code: Uint16Array;
  private readonly tables: Uint8Array;

  constructor(
    private readonly path: Path,
    field: Field,
    steps: SlotSteps,
  ) {
    const passes = lowerToPasses(field, steps, nativeRows(field));
    const header = [
      symbolFormat(field.q).width,
      field.p === 2 ? 0 : field.p,
      steps.inputCount,
      reuseScratch(passes, steps),
      steps.parts,
    ];
    this.code = new Uint16Array(header.length + passes.length);
    this.code.set(header);
    this.code.set(passes, header.length);
    // A term takes several times as long where the processor has no instructions for it.
    this.inlineWork = path.name === 'scalar' ? 2 ** 20 : field.p === 2 ? 2 ** 24 : 2 ** 22;
    this.tables = multiplicationTables(field, path.tableLayout);
  }

  get byteSize(): number {
    return this.code.byteLength;
  }

  run(buffers: Uint8Array[], checksums?: Uint32Array): Overlap | undefined {
    const { path, code, tables } = this;
    return buffers.length <= FEW_BUFFERS
      ? path.run(code, tables, checksums, ...buffers)
      : path.run(code, tables, checksums, buffers);
  }

  bind(buffers: Uint8Array[]): Overlap | (() => void) {
    return this.path.bind(this.code, this.tables, undefined, buffers);
  }

  async runAsync(buffers: Uint8Array[], checksums?: Uint32Array): Promise<Overlap | undefined> {
    const outcome = await this.path.start(this.code, this.tables, checksums, buffers);
    if (outcome === false) throw new Error('the kernel did not finish its program');
    return outcome === true ? undefined : outcome;
  }
}

/** The system's loader maps a file that was cut short without complaint, and the process dies on using it. */
function checkComplete(file: string): void {
  if (!existsSync(`${file}.json`)) return;
  const { size } = JSON.parse(readFileSync(`${file}.json`, 'utf8')) as { size: number };
  if (statSync(file).size < size) throw new Error('the addon is shorter than when it was built');
}

/** The kernels that this processor can run, fastest first. Throws if the addon cannot be used. */
export function loadNativeKernels(file: string): Kernel[] {
  if (!existsSync(file)) throw new Error('the addon is not built, which takes a C compiler');
  checkComplete(file);
  const addon = { exports: {} as { version?: number; paths: Path[]; packer: Packer } };
  process.dlopen(addon, file);
  const { version, paths, packer } = addon.exports;
  if (version !== INTERFACE_VERSION) {
    throw new Error(`the addon is stale: it has interface ${version}, not ${INTERFACE_VERSION}`);
  }
  return paths.map((path) => ({
    name: path.name,
    native: true,
    covers: ({ p, q }) => p === 2 || (path.hasPrimes && p === q && p < 256),
    compile: (field, steps) => new NativeRoutine(path, field, steps),
    crc32c: path.crc32c,
    xxh3: path.xxh3,
    packer,
  }));
}
