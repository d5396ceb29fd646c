/** Where .ci/install-peer-systems puts Ceph, pyeclib, zfec and SeaweedFS. */
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';

const ROOT = join(__dirname, '../../.cache/peer-systems');
export const PYTHON = join(ROOT, 'python/bin/python');
export const DEBIAN = join(ROOT, 'debian');
export const SEAWEEDFS = join(ROOT, 'seaweedfs/bin/weed');
export const RECENT_SEAWEEDFS = join(ROOT, '../recent-seaweedfs/bin/weed');

const triplet = execFileSync('cc', ['-print-multiarch'], { encoding: 'utf8' }).trim();
export const LIBRARIES = join(DEBIAN, 'usr/lib', triplet);
export const LD_LIBRARY_PATH = [
  LIBRARIES,
  join(LIBRARIES, 'ceph'),
  join(LIBRARIES, 'ceph/erasure-code'),
  join(DEBIAN, 'lib', triplet),
].join(':');
