/** The layouts that storage systems use today. */
import type { Family } from '../family';
import { bestLrc } from './best-lrc';
import { ceph } from './ceph';
import { clay } from './clay';
import { cubefs } from './cubefs';
import { less } from './less';
import { lrc } from './lrc';
import { pyramid } from './pyramid';
import { reedSolomon } from './reed-solomon';
import { retrofit } from './retrofit';
import { swift } from './swift';

export const storageFamilies: readonly Family[] = [
  reedSolomon,
  lrc,
  bestLrc,
  pyramid,
  retrofit,
  cubefs,
  ceph,
  swift,
  less,
  clay,
];
