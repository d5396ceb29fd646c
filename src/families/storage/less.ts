/** LESS: every part lies in two Reed-Solomon check sets, and a shard is rebuilt within the one set that holds all of it. */
import { type Field, getField } from '../../algebra/field';
import { range } from '../../algebra/integers';
import { createMatrix } from '../../algebra/matrix';
import type { Cut } from '../../code/linear-code';
import { renumber, solveChecks } from '../../code/relation';
import { defineFamily } from '../family';
import { integer, optional } from '../parameters';
import { findPoints, otherSet, setsOfShards } from './less-points';
import { reedSolomonCode } from './reed-solomon';

/**
 * The largest k for each m from 2 on. The search for points has settled every shape up to these, and soon fails past them:
 * each set of m shards rules out about one in 256 of the choices for its last shard.
 */
const MOST_DATA = [125, 76, 28, 14, 10, 8, 6];
const MOST_PARITIES = MOST_DATA.length + 1;

function cutOf(field: Field, n: number, m: number, parts: number, points: Uint16Array): Cut {
  const homes = setsOfShards(n, parts);
  const sets = range(parts + 1).map((set) =>
    range(n * parts).filter((at) => {
      const home = homes[Math.floor(at / parts)];
      return home === set || otherSet(home, at % parts, parts) === set;
    }),
  );
  const blocks = sets.map((members) => {
    const checks = createMatrix(m, members.length, (power, j) => field.pow(points[members[j]], power));
    return renumber(solveChecks(field, checks), members);
  });
  const shortcuts = sets.map((members, set) => ({
    reads: Uint16Array.from(members),
    needs: range(n).filter((shard) => homes[shard] === set),
  }));
  return { parts, variables: n * parts, blocks, shortcuts: homes.map((home) => shortcuts[home]) };
}

export const less = defineFamily({
  name: 'less',
  purpose:
    'Stores and survives as much as Reed-Solomon, but a repair reads about half as much: one range of each other ' +
    'shard.',
  source: 'Cheng, Li, Li, Hu and Lee, "LESS is More for I/O-Efficient Repairs in Erasure-Coded Storage"',
  example: 'less:k=10,m=4',
  parameters: {
    k: integer(`Data shards; for m from 2 up, at most ${MOST_DATA.join(', ')}.`),
    m: integer(`Parity shards; from 2 to ${MOST_PARITIES}.`),
    parts: optional(
      integer(
        'The parts of a shard; from 2 to m, which is the default. With fewer, a repair reads more, but can spare some helpers.',
      ),
    ),
  },
  brokenRule({ k, m, parts = m }) {
    if (m < 2 || m > MOST_PARITIES) return `m=${m} must be from 2 to ${MOST_PARITIES}`;
    if (parts < 2 || parts > m) return `parts=${parts} must be from 2 to m=${m}`;
    if (k <= MOST_DATA[m - 2]) return undefined;
    return `k=${k} must be at most ${MOST_DATA[m - 2]} with m=${m}, as the search for points cannot settle wider shapes`;
  },
  complete: (values) => ({ ...values, parts: values.parts ?? values.m }),
  build({ k, m, parts = m }, { budget }) {
    const field = getField(256);
    const points = findPoints(field, k + m, m, parts, budget);
    return {
      ...reedSolomonCode(field, k, m, 'cauchy', budget),
      distance: {
        lower: m + 1,
        proof: `The points were chosen so that the checks have full rank on the parts of any ${m} shards, and every such set was tested.`,
      },
      cut: () => cutOf(field, k + m, m, parts, points),
    };
  },
});
