/** The hash of a large object, which another thread takes. */
import { createHash } from 'node:crypto';
import { startHash } from '../../dist/objects/hash';
import { Task } from '../../dist/sites/task';
import { seeded } from '../support/random';

const LARGE = 1 << 30;
const data = Buffer.alloc(13_000_001, seeded(1).bytes(65_537));
const sha256 = (bytes) => createHash('sha256').update(bytes).digest('hex');

async function hashed(bytes, pieceSize, task = new Task()) {
  const [hash, piece] = [startHash(LARGE, task), Buffer.alloc(pieceSize)];
  for (let at = 0; at < bytes.length; at += pieceSize) {
    await hash.update(piece.subarray(0, bytes.copy(piece, 0, at)));
    piece.fill(0);
  }
  return hash.digest();
}

test('hashes that run side by side are each right, whatever the size of their pieces', async () => {
  const cases = [
    [data, 65_521],
    [data, 9_000_000],
    [data.subarray(0, 8 << 20), 1 << 20],
    [data.subarray(0, 0), 1],
  ];
  expect(await Promise.all(cases.map(([bytes, size]) => hashed(bytes, size)))).toEqual(
    cases.map(([bytes]) => sha256(bytes)),
  );
});

test('a cancelled task stops waiting, and the next hash is not disturbed', async () => {
  const controller = new AbortController();
  const task = new Task({ signal: controller.signal });
  const hashing = hashed(data, 1 << 20, task).then(() => task.advance(0));
  controller.abort(new Error('cancelled'));
  await expect(hashing).rejects.toThrow('cancelled');
  expect(await hashed(data, 1 << 20)).toBe(sha256(data));
});
