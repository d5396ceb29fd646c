/** Checks a format against the files that its system wrote. */
import { openObjects } from '../../dist';
import { range } from '../../src/algebra/integers';
import { scratchStore } from '../support/objects';

const store = scratchStore();
const objects = openObjects({ disks: store.url });
const areSame = (ours, theirs) =>
  ours.map((bytes, i) => (bytes && theirs[i] ? bytes.equals(theirs[i]) : bytes === theirs[i]));

/**
 * Verifies the files, and loses each in turn: the object must decode, and the file come back byte for byte.
 * @param files Undefined where the system has none.
 */
export async function expectTakenOver(set, data, files) {
  const { locations, target } = store.object({ n: files.length, data });
  const shards = { ...set, locations };
  const present = range(files.length).filter((shard) => files[shard]);
  for (const shard of present) store.write(locations[shard], files[shard]);
  expect(await objects.verifyObject({ shards })).toMatchObject({
    consistent: true,
    missing: [],
    verified: true,
  });
  for (const shard of present) {
    store.remove(locations[shard]);
    await objects.decodeObject({ shards, target, overwrite: true });
    expect(store.read(target).equals(data)).toBe(true);
    expect((await objects.repairObject({ shards })).repaired).toEqual([shard]);
    expect(areSame(locations.map(store.read), files)).not.toContain(false);
  }
  return {
    paths: locations.map(store.at),
    /** Flips a bit in each of these files, and has a scrub put them right. */
    async expectScrubbed(damaged, offset) {
      for (const shard of damaged) store.flip(locations[shard], offset);
      expect((await objects.repairObject({ shards, scrub: true })).corrupt).toEqual(damaged);
      expect(areSame(locations.map(store.read), files)).not.toContain(false);
    },
  };
}

/** Returns the files that lrcd writes, which must be the system's. */
export async function expectSameFiles(set, data, files) {
  const { locations, source } = store.object({ n: files.length, data });
  await objects.encodeObject({ source, shards: { ...set, locations } });
  const ours = locations.map(store.read);
  expect(areSame(ours, files)).not.toContain(false);
  return ours;
}
