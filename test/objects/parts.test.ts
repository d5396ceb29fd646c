/** Stored objects under codes with parts. The layout of format 3 is written from docs/format.md. */
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { crc32c } from '@node-rs/crc32';
import { xxh3 } from '@node-rs/xxhash';
import { createCodec, openObjects } from '../../dist';
import { range } from '../../src/algebra/integers';
import { scratchStore } from '../support/objects';

const store = scratchStore();
const { at, read, write, remove, flip } = store;
const objects = openObjects({ disks: store.url });
const VECTORS = path.join(__dirname, '../vectors/files');

async function encoded(code, length, unit = 0) {
  const object = store.object({ n: createCodec(code).code.n, length });
  const { source, locations } = object;
  const { shards } = await objects.encodeObject({ source, shards: { locations, code, unit } });
  return { ...object, shards, files: locations.map(read) };
}

async function decoded({ shards, target }) {
  await objects.decodeObject({ shards, target, overwrite: true });
  return read(target);
}

const expectFiles = ({ locations, files }) =>
  expect(locations.map((location, i) => read(location)?.equals(files[i]))).toEqual(files.map(() => true));

/** The shard sizes that the plan for one shard reads. */
function planned(code, shard) {
  const codec = createCodec(code);
  const { partReads } = codec.planRepair([shard]);
  return partReads.flatMap(({ parts }) => parts).length / codec.code.parts;
}

async function expectCheapRepairs(object, shards) {
  for (const shard of shards) {
    remove(object.locations[shard]);
    const { bytesRead, verified } = await objects.repairObject({ shards: object.shards });
    expect(verified).toBe(true);
    expect(bytesRead / object.files[shard].length).toBeLessThan(1.05 * planned(object.shards.code, shard));
  }
  expectFiles(object);
}

describe.each(['less:10+4', 'clay:4+2', 'pyramid:k=6,localGroups=2,globalParities=2,coupled=true'])(
  '%s',
  (code) => {
    const { n, distance } = createCodec(code).code;

    test('rebuilds a shard from the parts that its plan names', async () => {
      await expectCheapRepairs(await encoded(code, 1_300_001, 48 << 10), [0, n - 3, n - 2, n - 1]);
    });

    test.each([0, 1, 700, 100_001])(
      'keeps %i bytes through all the losses that it promises',
      async (length) => {
        const object = await encoded(code, length, 4096);
        remove(...object.locations.slice(0, distance.lower - 1));
        expect((await decoded(object)).equals(object.data)).toBe(true);
        await objects.repairObject({ shards: object.shards });
        expectFiles(object);
      },
    );

    test('names a helper whose part is damaged, works round it and mends it', async () => {
      const object = await encoded(code, 300_000, 16 << 10);
      const codec = createCodec(code);
      const { index, parts } = codec.planRepair([n - 1]).partReads[0];
      const file = object.files[index];
      remove(object.locations[n - 1]);
      flip(object.locations[index], file.readUInt32LE(12) + parts[0] * (8 + (16 << 10) / codec.code.parts));
      expect(await objects.repairObject({ shards: object.shards })).toMatchObject({
        corrupt: [index],
        repaired: [index, n - 1],
      });
      expectFiles(object);
    });
  },
);

describe.each([
  ['rs:10+4', 'less:10+4', 4],
  ['rs:6+3', 'less:6+3', 3],
  ['rs:4+2', 'clay:4+2', 2],
  [
    'pyramid:k=6,localGroups=2,globalParities=2',
    'pyramid:k=6,localGroups=2,globalParities=2,coupled=true',
    2,
  ],
])('from %s to %s', (from, code, count) => {
  async function converted() {
    const object = await encoded(from, 1_500_001);
    const { kept, written } = createCodec(from).planConvert(createCodec(code));
    const locations = object.locations.map((location, i) =>
      kept.includes(i) ? location : `${location}-new`,
    );
    const inodes = () => kept.map((i) => fs.statSync(at(locations[i])).ino);
    const before = inodes();
    const reply = await objects.convertObject({ shards: object.shards, to: { code, locations } });
    expect([reply.kept, reply.written.length, inodes()]).toEqual([kept, count, before]);
    return { ...object, locations, written, shards: reply.shards, files: locations.map(read) };
  }

  test('the files that stay are read in parts too', async () => {
    const object = await converted();
    await expectCheapRepairs(object, [0, ...object.written]);
    remove(...object.written.map((i) => object.locations[i]));
    await objects.repairObject({ shards: object.shards });
    expectFiles(object);
    remove(object.locations[0], object.locations[1]);
    expect((await decoded(object)).equals(object.data)).toBe(true);
  });

  test('a damaged part of such a file is noticed, with or without the tables', async () => {
    const object = await converted();
    const [lost] = object.written;
    const codec = createCodec(code);
    const { index, parts } = codec.planRepair([lost]).partReads[0];
    for (const spoilsTables of [false, true]) {
      remove(object.locations[lost]);
      flip(
        object.locations[index],
        object.files[index].readUInt32LE(12) + parts[0] * Math.ceil(65536 / codec.code.parts),
      );
      for (const other of spoilsTables ? object.written.slice(1) : []) {
        const block = codec.code.parts * (8 + Math.ceil(65536 / codec.code.parts));
        flip(object.locations[other], object.files[other].readUInt32LE(12) + block + 3);
      }
      expect((await objects.repairObject({ shards: object.shards })).corrupt).toContain(index);
      await objects.repairObject({ shards: object.shards, scrub: true });
      expectFiles(object);
    }
  });
});

describe('format 3', () => {
  const join = (...parts) => Buffer.concat(parts.flat(2).map((part) => Buffer.from(part)));
  const sha256 = (bytes) => createHash('sha256').update(bytes).digest();
  const little = (bytes) => (value) =>
    Buffer.from(value.toString(16).padStart(2 * bytes, '0'), 'hex').reverse();
  const [u32, u64] = [little(4), little(8)];
  const hash = (...parts) => xxh3.xxh64(join(...parts));

  test('is written as it is specified', async () => {
    const { data, files, shards } = await encoded('less:4+2', 2 * 1024 + 100, 256);
    const codec = createCodec(shards.code);
    const { code } = shards;
    const description = join(u64(data.length), u32(1024), sha256(data), u32(code.length), code);
    const expected = range(6).map((index) => {
      const header = join(
        'LRCDSHRD',
        u32(3),
        u32(36 + description.length),
        u32(index),
        u32(0),
        u32(2),
        u32(3),
        description,
      );
      return [header, u32(crc32c(header))];
    });
    const tags = [];
    for (const stripe of range(3)) {
      const blocks = (await codec.encode(data.subarray(1024 * stripe, 1024 * (stripe + 1)))).shards.map(
        (shard) => shard.data,
      );
      const tag = hash(blocks.slice(0, 4).map((block) => u64(hash(block))));
      tags.push(u64(tag));
      blocks.forEach((block, index) => {
        const cells = stripe < 2 ? [block.subarray(0, 128), block.subarray(128)] : [block];
        cells.forEach((cell, i) =>
          expected[index].push(cell, u64(hash([hash(cell), hash(code), index, stripe, i].map(u64)) ^ tag)),
        );
      });
    }
    const tail = join(tags, u64(hash(sha256(join(description, u32(3))), u64(0), tags)));
    expect(files.map((file) => file.toString('hex'))).toEqual(
      expected.map((parts) => join(parts, tail).toString('hex')),
    );
  });

  // Never edit these files.
  test.each(['version-3.lrcd', 'version-2-converted-to-less.lrcd'])(
    '%s repairs and decodes',
    async (name) => {
      const object = store.object({ n: 6 });
      const files = range(6).map((i) => fs.readFileSync(path.join(VECTORS, name, `shard-${i}`)));
      const shards = { locations: object.locations };
      files.forEach((bytes, i) => write(object.locations[i], bytes));
      for (const lost of [[0], [5], [1, 4]]) {
        remove(...lost.map((i) => object.locations[i]));
        expect(await decoded({ ...object, shards })).toEqual(
          fs.readFileSync(path.join(VECTORS, 'object.bin')),
        );
        await objects.repairObject({ shards });
        expectFiles({ ...object, files });
      }
    },
  );
});
