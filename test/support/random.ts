/** A seeded generator (mulberry32), so that every run of a test sees the same inputs. */
export function seeded(seed) {
  let state = seed >>> 0;
  const next = () => {
    state = (state + 0x6d2b79f5) >>> 0;
    let t = Math.imul(state ^ (state >>> 15), state | 1);
    t ^= t + Math.imul(t ^ (t >>> 7), t | 61);
    return ((t ^ (t >>> 14)) >>> 0) / 2 ** 32;
  };
  /** An integer from min to max, both included. */
  const int = (min, max) => min + Math.floor(next() * (max - min + 1));
  return {
    next,
    int,
    pick: (values) => values[int(0, values.length - 1)],
    /** `count` of the values, in random order. */
    sample(values, count = values.length) {
      const pool = [...values];
      for (let i = 0; i < count; i++) {
        const j = int(i, pool.length - 1);
        [pool[i], pool[j]] = [pool[j], pool[i]];
      }
      return pool.slice(0, count);
    },
    bytes(length) {
      const bytes = Buffer.alloc(length);
      for (let i = 0; i < length; i++) bytes[i] = next() * 256;
      return bytes;
    },
  };
}

/** A copy with one bit changed. */
export function flipped(random, bytes) {
  const copy = Buffer.from(bytes);
  if (copy.length > 0) copy[random.int(0, copy.length - 1)] ^= 1 << random.int(0, 7);
  return copy;
}
