import { crc32c as libraryCrc32c } from '@node-rs/crc32';
import { xxh3 as libraryXxh3 } from '@node-rs/xxhash';
import type { Kernel } from './kernel';
import { currentKernel } from './select';

/** XXH3 hashes shorter messages in other ways, which the kernels leave to the library. */
const MOST_SHORT_BYTES = 240;

export function crc32cWith(kernel: Kernel, bytes: Uint8Array): number {
  return kernel.crc32c ? kernel.crc32c(bytes) : libraryCrc32c(bytes);
}

/** CRC-32C (Castagnoli), as an unsigned integer. */
export function crc32c(bytes: Uint8Array): number {
  return crc32cWith(currentKernel(), bytes);
}

export function xxh3With(kernel: Kernel, bytes: Uint8Array): bigint {
  return (bytes.length > MOST_SHORT_BYTES ? kernel.xxh3?.(bytes) : undefined) ?? libraryXxh3.xxh64(bytes);
}

/** XXH3-64, with the default secret and seed. */
export function xxh3(bytes: Uint8Array): bigint {
  return xxh3With(currentKernel(), bytes);
}
