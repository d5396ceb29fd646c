/** Every family through the folder code, in this process, with seeded lengths, stripe sizes, damage and ranges. */
import fs from 'node:fs';
import { range } from '../../src/algebra/integers';
import { placeAt } from '../../src/cli/places';
import { families } from '../../src/families/registry';
import { PlacesSite, StoredObject, streamInput, Task } from '../../src/objects';
import { shardName } from '../../src/sites/folder';
import { seeded } from '../support/random';
import { at, contents, edit } from './support';

const task = new Task();
const OTHER_FIELDS = [4, 7, 128, 257, 65536].map((q) => `reedSolomon:q=${q},n=4,k=2`);

const objectAt = (folder) => new StoredObject(new PlacesSite([placeAt(folder, task)], task), task);

async function encode(codec, data, folder, stripeSize) {
  await objectAt(folder).write(streamInput([data], task), { codec, stripeSize });
  return (await objectAt(folder).site.survey(true)).encoding;
}

async function decoded(folder, part) {
  const pieces = [];
  await objectAt(folder).read((bytes) => void pieces.push(Buffer.from(bytes)), { rangeOf: () => part });
  return Buffer.concat(pieces);
}

test.each([...families.map(({ example }) => example), ...OTHER_FIELDS])(
  '%s survives all that its distance promises',
  async (name) => {
    const random = seeded(name.length);
    const codec = await task.codecOf(name);
    const { n, k, distance } = codec.code;
    const stripeSize = random.int(k, 20 * k);
    for (const length of [1, 2 * stripeSize, random.int(2 * stripeSize + 1, 4 * stripeSize)]) {
      const [folder, data] = [at(`${length}`), random.bytes(length)];
      const encoding = await encode(codec, data, folder, stripeSize);
      const files = contents(folder);
      const file = (index) => `${folder}/${shardName(index, n)}`;

      const order = random.sample(range(n));
      const gone = order.splice(0, random.int(0, distance.lower - 1));
      for (const index of gone) fs.rmSync(file(index));
      for (const stripe of range(encoding.geometry.stripes)) {
        for (const index of random.sample(order, distance.lower - 1 - gone.length)) {
          const place = random.int(
            encoding.recordEnd(index, stripe - 1),
            encoding.recordEnd(index, stripe) - 1,
          );
          edit(file(index), (bytes) => (bytes[place] ^= random.int(1, 255)));
        }
      }
      const offset = random.int(0, length);
      const end = random.int(offset, length);
      expect(await decoded(folder, { offset, length: end - offset })).toEqual(data.subarray(offset, end));
      expect(await decoded(folder, { offset: 0, length })).toEqual(data);
      await objectAt(folder).heal({ scrub: true });
      expect(contents(folder)).toEqual(files);
    }
  },
);
