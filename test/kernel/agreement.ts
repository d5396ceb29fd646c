import { getField } from '../../src/algebra/field';
import { compileProgram } from '../../src/kernel/program';
import { availableKernels } from '../../src/kernel/select';
import { differing, randomShard, range, runPlainly } from './support';

export const kernels = [...availableKernels()];
const FENCE = 0xa5;

/** Runs the steps on every kernel given, on misaligned shards with guard bytes around them. */
export function check(random, q, steps, shardCount, size, under = kernels) {
  const field = getField(q);
  const offsets = range(0, shardCount).map((index) => index * (size + 80) + random.int(8, 71));
  const cut = (memory) => offsets.map((offset) => memory.subarray(offset, offset + size));
  const before = Buffer.alloc(shardCount * (size + 80), FENCE);
  for (const shard of cut(before)) shard.set(randomShard(random, q, size));
  const expected = Buffer.from(before);
  runPlainly(field, steps, cut(expected));
  for (const kernel of under) {
    const memory = Buffer.from(before);
    compileProgram(field, steps, kernel).run(cut(memory));
    const outcome = { wrong: differing(cut(memory), cut(expected)), intact: memory.equals(expected) };
    expect({ kernel: kernel.name, size, ...outcome }).toEqual({
      kernel: kernel.name,
      size,
      wrong: [],
      intact: true,
    });
  }
}

/** Runs steps of a code with parts on every kernel, against plain arithmetic on each part by itself. */
export function checkParts(random, { field, n, parts }, steps, size) {
  const before = range(0, n).map(() => randomShard(random, field.q, size * parts));
  const expected = before.map((shard) => Buffer.from(shard));
  const views = expected.flatMap((shard) =>
    range(0, parts).map((t) => shard.subarray(t * size, (t + 1) * size)),
  );
  for (const { target, scratch } of steps) if (scratch) views[target] = Buffer.alloc(size);
  runPlainly(field, steps, views);
  for (const kernel of kernels) {
    const shards = before.map((shard) => Buffer.from(shard));
    compileProgram(field, steps, kernel, parts).run(shards);
    expect({ kernel: kernel.name, wrong: differing(shards, expected) }).toEqual({
      kernel: kernel.name,
      wrong: [],
    });
  }
}
