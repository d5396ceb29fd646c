/** Ceph's two Reed-Solomon plugins, which serve a pool by themselves or as a layer of its lrc plugin. */
import { type Field, fieldById, JERASURE_FIELD } from '../../../algebra/field';
import type { SystematicBlueprint } from '../../../code/blueprint';
import type { Budget } from '../../../code/budget';
import { choice } from '../../parameters';
import type { MatrixName } from '../parity-matrices';
import { reedSolomonCode } from '../reed-solomon';
import { PACKET_CODE, refusing } from '../refusing';

/** The techniques of each plugin, with the default first. */
export const TECHNIQUES = {
  jerasure: ['reed_sol_van', 'reed_sol_r6_op'],
  isa: ['reed_sol_van', 'cauchy'],
  shec: ['multiple', 'single'],
  // Ceph ignores this key here, and gives its layers this technique.
  lrc: ['reed_sol_van'],
} as const;

export type Plugin = keyof typeof TECHNIQUES;
export type Technique = (typeof TECHNIQUES)[Plugin][number];

export const plugin = choice('The plugin.', ['jerasure', 'isa', 'lrc', 'shec', 'clay']);

export const scalarMds = refusing(
  'ceph',
  choice('For clay: the plugin that it is built on; jerasure by default.', ['jerasure', 'isa']),
  { shec: 'a code that does not survive every m losses' },
);

export const technique = refusing(
  'ceph',
  choice(
    'For jerasure, reed_sol_van or reed_sol_r6_op; for isa, reed_sol_van or cauchy; for shec, multiple or ' +
      'single. The first is the default. Clay takes those of its scalarMds.',
    [...new Set(Object.values(TECHNIQUES).flat())],
  ),
  Object.fromEntries(
    ['cauchy_orig', 'cauchy_good', 'liberation', 'blaum_roth', 'liber8tion'].map((word) => [
      word,
      PACKET_CODE,
    ]),
  ),
);

/** What chooses a matrix, apart from its shape. */
export interface Coder {
  readonly plugin: Plugin;
  readonly technique: Technique;
  /** Bits in a symbol. */
  readonly w: number;
}

export function fieldOf(w: number): Field {
  return fieldById(w === 16 ? JERASURE_FIELD : 256);
}

export function brokenCoderRule({ plugin, technique, w }: Coder): string | undefined {
  const known: readonly Technique[] = TECHNIQUES[plugin];
  if (!known.includes(technique)) {
    return `technique=${technique} must be ${known.join(' or ')} with plugin=${plugin}`;
  }
  const widths = plugin === 'jerasure' || plugin === 'shec' ? [8, 16] : [8];
  if (widths.includes(w)) return undefined;
  const reason = w === 32 && widths.length > 1 ? ', because lrcd does not support 32-bit symbols' : '';
  return `w=${w} must be ${widths.join(' or ')} with plugin=${plugin}${reason}`;
}

export function brokenShapeRule({ plugin, technique, w }: Coder, k: number, m: number): string | undefined {
  if (k < 2) return `k=${k} must be at least 2`;
  if (k + m > 2 ** w) return `k=${k} plus m=${m} must be at most ${2 ** w}`;
  if (technique === 'reed_sol_r6_op' && m !== 2) return `m=${m} must be 2 with technique=${technique}`;
  if (plugin === 'isa' && technique === 'reed_sol_van' && (m > 4 || k > (m === 4 ? 21 : 32))) {
    return (
      `k=${k} and m=${m} are past what Ceph allows isa with reed_sol_van (m up to 4, and k up to 32, or 21 when ` +
      'm=4); a release that accepts them uses technique=cauchy'
    );
  }
  return undefined;
}

function matrixOf({ plugin, technique }: Coder, m: number): MatrixName {
  if (plugin !== 'isa') return technique === 'reed_sol_r6_op' ? 'isalPowers' : 'jerasure';
  // With one parity the isa plugin leaves its matrix aside and takes the XOR.
  return technique === 'cauchy' && m > 1 ? 'cauchy' : 'isalPowers';
}

export function pluginCode(coder: Coder, k: number, m: number, budget: Budget): SystematicBlueprint {
  return reedSolomonCode(fieldOf(coder.w), k, m, matrixOf(coder, m), budget);
}
