/** The codes that storage systems and libraries are known to write, by their shape. */
import { JERASURE_FIELD } from '../algebra/field';
import { divisors, range } from '../algebra/integers';
import type { LinearCode } from '../code/linear-code';
import { parityMatrix } from '../code/matrices';
import { parseName } from '../families/names';
import { MATRICES, MATRIX_NAMES, mostShards } from '../families/storage/parity-matrices';

/** The ids of the fields that they use. */
export const KNOWN_FIELDS = [256, JERASURE_FIELD];

export const USUAL_GROUPS = 2;

/** Larger numbers of local groups, and wider overlaps, are not tried. */
const MOST_GROUPS = 8;

/** A name to try, which need not be a possible code. */
export interface Guess {
  readonly name: string;
  /** A cheaper code that its first shards must satisfy. */
  readonly start?: string;
}

const upTo = (most: number): number[] => range(1, Math.min(most, MOST_GROUPS) + 1);

function cephNames(n: number, k: number): string[] {
  const m = n - k;
  const layered = upTo(m - 1).filter((groups) => n % groups === 0);
  return [
    `ceph:plugin=jerasure,technique=reed_sol_van,k=${k},m=${m}`,
    `ceph:plugin=jerasure,technique=reed_sol_r6_op,k=${k},m=${m}`,
    ...['reed_sol_van', 'cauchy'].map((technique) => `ceph:plugin=isa,technique=${technique},k=${k},m=${m}`),
    ...layered.flatMap((groups) =>
      ['jerasure', 'isa'].map(
        (plugin) => `ceph:plugin=lrc,k=${k},m=${m - groups},l=${n / groups - 1},layerPlugin=${plugin}`,
      ),
    ),
    ...shecNames(k, m, 8),
  ];
}

function shecNames(k: number, m: number, w: number): string[] {
  return upTo(m - 1).flatMap((c) =>
    ['multiple', 'single'].map(
      (technique) => `ceph:plugin=shec,technique=${technique},k=${k},m=${m},c=${c},w=${w}`,
    ),
  );
}

function wideNames(k: number, m: number): string[] {
  return [
    ...['reed_sol_van', 'reed_sol_r6_op'].map(
      (technique) => `ceph:plugin=jerasure,technique=${technique},k=${k},m=${m},w=16`,
    ),
    ...['jerasure_rs_vand', 'liberasurecode_rs_vand'].map((type) => `swift:ecType=${type},k=${k},m=${m}`),
    ...shecNames(k, m, 16),
  ];
}

/** Where two are one code, the more general name comes first. */
export function knownCodes(fieldId: number, n: number, k: number): Guess[] {
  const m = n - k;
  if (fieldId === JERASURE_FIELD) return wideNames(k, m).map((name) => ({ name }));
  const groups = upTo(m - 1);
  const names = [
    ...MATRIX_NAMES.map((matrix) => `reedSolomon:n=${n},k=${k},matrix=${matrix}`),
    ...cephNames(n, k),
    ...['vand', 'cauchy', 'vand_inv'].map((type) => `swift:ecType=isa_l_rs_${type},k=${k},m=${m}`),
    ...upTo(m).map((locals) => `swift:ecType=isa_l_rs_lrc,k=${k},m=${m},localParity=${locals}`),
    ...groups.map((count) => `pyramid:k=${k},localGroups=${count},globalParities=${m - count}`),
    ...range(2, k)
      .filter((r) => Math.ceil(k / r) <= m)
      .map((r) => `lrc:n=${n},k=${k},r=${r}`),
    ...range(2, m).flatMap((locals) =>
      divisors(locals)
        .filter((zones) => zones === 2 || zones === 3)
        .map((zones) => `cubefs:k=${k},globalParities=${m - locals},localParities=${locals},zones=${zones}`),
    ),
  ];
  const retrofits = groups.flatMap((count) =>
    MATRIX_NAMES.map((matrix) => ({
      name: `retrofit:k=${k},parities=${m - count},matrix=${matrix},localGroups=${count}`,
      start: `reedSolomon:n=${n - count},k=${k},matrix=${matrix}`,
    })),
  );
  return [...names.map((name) => ({ name })), ...retrofits];
}

/** The name of the code with local groups added, if it is Reed-Solomon by any name. A retrofit keeps its own base. */
export function retrofitOf(code: LinearCode, localGroups?: number): string | undefined {
  const { field, n, k, family, name } = code;
  if (family === 'retrofit') {
    return localGroups === undefined ? name : name.replace(/(?<=localGroups=)\d+/, `${localGroups}`);
  }
  if (field.id !== field.q || n === k || code.parts > 1) return undefined;
  const { data } = parityMatrix(code);
  const matrix =
    family === 'reedSolomon'
      ? (parseName(name).values.matrix as string)
      : MATRIX_NAMES.find(
          (known) =>
            n <= mostShards(known, field.q) &&
            MATRICES[known].parity(field, k, n - k).data.every((entry, i) => entry === data[i]),
        );
  return (
    matrix &&
    `retrofit:q=${field.q},k=${k},parities=${n - k},matrix=${matrix},localGroups=${localGroups ?? USUAL_GROUPS}`
  );
}
