/**
 * Large buffers that pass from one call to the next. Every few megabytes of new ones set off a full collection of
 * garbage, which costs more than reading and coding the bytes. One that is never given back is simply collected.
 */

const LEAST_BYTES = 16 << 10;
export const MOST_LENT_BYTES = 8 << 20;
const MOST_KEPT_BYTES = 48 << 20;
const KEPT_MS = 2000;

/** By size, which is a power of two. */
const kept = new Map<number, ArrayBuffer[]>();
const lent = new WeakSet<ArrayBufferLike>();
let keptBytes = 0;
let timer: NodeJS.Timeout | undefined;

/** Like `Buffer.allocUnsafe`. */
export function borrow(size: number): Buffer {
  if (size < LEAST_BYTES || size > MOST_LENT_BYTES) return Buffer.allocUnsafe(size);
  const room = 2 ** (32 - Math.clz32(size - 1));
  const used = kept.get(room)?.pop();
  if (used) keptBytes -= room;
  const memory = used ?? Buffer.allocUnsafeSlow(room).buffer;
  lent.add(memory);
  return Buffer.from(memory, 0, size);
}

/** Nothing may read or write any of it afterwards, not even an operation that has been given up on. */
export function giveBack(bytes: Uint8Array | undefined): void {
  if (!bytes || bytes.length < LEAST_BYTES || !lent.delete(bytes.buffer)) return;
  const memory = bytes.buffer as ArrayBuffer;
  if (keptBytes + memory.byteLength > MOST_KEPT_BYTES) return;
  keptBytes += memory.byteLength;
  if (!kept.get(memory.byteLength)?.push(memory)) kept.set(memory.byteLength, [memory]);
  timer = timer?.refresh() ?? setTimeout(forget, KEPT_MS).unref();
}

function forget(): void {
  kept.clear();
  keptBytes = 0;
}
