/** Every format, by the name that callers give. */
import { invalid, quote } from '../errors';
import { ceph, cephOptimized } from './ceph';
import type { Format } from './format';
import { hdfs } from './hdfs';
import { lrcd, lrcd1 } from './lrcd';
import { raw } from './raw';
import { seaweedfs } from './seaweedfs';
import { swift } from './swift';

export const formats: readonly Format[] = [lrcd, lrcd1, raw, ceph, cephOptimized, swift, hdfs, seaweedfs];

/** @param name Empty for the default. */
export function formatNamed(name: string): Format {
  const format = formats.find((known) => known.name === (name.trim().toLowerCase() || lrcd.name));
  if (format) return format;
  const names = formats.map((known) => known.name).join(', ');
  throw invalid('BAD_FORMAT', `the format must be one of ${names}, not ${quote(name)}`, { field: 'format' });
}
