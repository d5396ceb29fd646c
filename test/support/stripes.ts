/** Damage that storage does to stripes. Each function returns a changed copy. */
import { crc32c } from '@node-rs/crc32';

export function keeping(stripe, indices) {
  return { ...stripe, shards: stripe.shards.filter((shard) => indices.includes(shard.index)) };
}

export function losing(stripe, indices) {
  return { ...stripe, shards: stripe.shards.filter((shard) => !indices.includes(shard.index)) };
}

export function replacing(stripe, replacements) {
  const shards = stripe.shards.map(
    (shard) => replacements.find(({ index }) => index === shard.index) ?? shard,
  );
  return { ...stripe, shards };
}

export function flipping(stripe, indices, offset = 0) {
  const flipped = keeping(stripe, indices).shards.map((shard) => {
    const data = Buffer.from(shard.data);
    data[offset] ^= 1;
    return { ...shard, data };
  });
  return replacing(stripe, flipped);
}

/** As another system would have stored it. */
export function unchecked(stripe) {
  return { ...stripe, checksums: [] };
}

export const hex = (bytes) => Buffer.from(bytes).toString('hex');

/** Shards in a form that compares equal whatever kind of buffer holds them. */
export function contents(shards) {
  return shards.map(({ index, data, symbols }) => [index, hex(data), symbols]);
}

/** As a program that knows only the checksums would have stored it. */
export function unsealed({ seal: _seal, ...stripe }) {
  return stripe;
}

/** A copy in which every page ends in its own CRC-32C, as a database's do. All such runs of pages have one CRC. */
export function selfChecksummed(bytes, pageSize) {
  const pages = Buffer.from(bytes);
  for (let end = pageSize; end <= pages.length; end += pageSize) {
    pages.writeUInt32LE(crc32c(pages.subarray(end - pageSize, end - 4)), end - 4);
  }
  return pages;
}

/** Just these parts of these shards, as a caller sends them. */
export function inParts(stripe, partReads, count) {
  const size = stripe.shards[0].data.length / count;
  const shards = partReads.map(({ index, parts }) => {
    const { data } = stripe.shards.find((shard) => shard.index === index);
    return {
      index,
      parts: [...parts],
      data: Buffer.concat(parts.map((t) => data.subarray(t * size, (t + 1) * size))),
    };
  });
  return { ...stripe, shards };
}
