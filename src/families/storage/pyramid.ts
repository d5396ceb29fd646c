/** Data in local groups with one sum each, then global parities that belong to no group. */
import { type Field, getField } from '../../algebra/field';
import { evenRuns, range } from '../../algebra/integers';
import { createMatrix, type Matrix } from '../../algebra/matrix';
import { BUILDING } from '../../code/budget';
import { MAX_COORDINATES } from '../../code/parts';
import { defineFamily } from '../family';
import { flag, integer, optional, q } from '../parameters';
import { coupleGlobals } from './coupled';
import { chooseGlobalChecks } from './pyramid-checks';

const COUPLING =
  'Coupling loses no pattern: the parts that are numbered like surviving global parities are solved first, and ' +
  'uncouple the rest.';

function sumCheck(field: Field, terms: number): Matrix {
  return createMatrix(1, terms + 1, (_, j) => (j < terms ? 1 : field.neg(1)));
}

export const pyramid = defineFamily({
  name: 'pyramid',
  purpose:
    'The Azure and wide-stripe shape: groups of data shards with one XOR parity each, then global parities. ' +
    'Data is repaired locally, and a global parity from k shards, or from a part of each if they are coupled.',
  source:
    'Huang, Chen and Li, "Pyramid Codes" (2007); Huang and others, "Erasure Coding in Windows Azure Storage" (2012); ' +
    'for coupling, Li, Tang and Tian, "A Generic Transformation to Enable Optimal Repair in MDS Codes for ' +
    'Distributed Storage Systems"',
  example: 'pyramid:k=12,localGroups=2,globalParities=2',
  parameters: {
    q,
    k: integer('Data shards; with global parities, k + globalParities must be below q.'),
    localGroups: integer('Groups of data shards, as equal as possible, with one parity each; at most k.'),
    globalParities: integer('Parities over all the data.', 0),
    coupled: optional(
      flag(
        'Cuts shards into g = globalParities parts, at least 2, and mixes those of the global parities, so that ' +
          'one is rebuilt from (k + g - 1) / g shard sizes. It is false by default.',
      ),
    ),
  },
  brokenRule({ q, k, localGroups, globalParities, coupled }) {
    if (localGroups > k) return `localGroups=${localGroups} must be at most k=${k}`;
    if (globalParities > 0 && k + globalParities >= q) {
      return `k=${k} plus globalParities=${globalParities} must be below q=${q}`;
    }
    if (coupled && globalParities < 2) {
      return `globalParities=${globalParities} must be at least 2 to be coupled`;
    }
    const n = k + localGroups + globalParities;
    if (coupled && n * globalParities > MAX_COORDINATES) {
      return `the ${n} shards times globalParities=${globalParities} must be at most ${MAX_COORDINATES} to be coupled`;
    }
    return undefined;
  },
  complete: (values) => ({ ...values, coupled: values.coupled || undefined }),
  build({ q, k, localGroups, globalParities, coupled }, { budget }) {
    const n = k + localGroups + globalParities;
    budget.require(BUILDING, {
      shards: n,
      work: 4 * (globalParities + 1) ** 2 * n,
      bytes: 16 * (globalParities + 1) * n,
    });
    const field = getField(q);
    const groups = evenRuns(k, localGroups);
    const global = chooseGlobalChecks(field, groups, globalParities);
    return {
      field,
      n,
      k,
      levels: [
        {
          delta: 2,
          groups: groups.map((data, i) => ({
            coordinates: [...data, k + i],
            checks: sumCheck(field, data.length),
          })),
        },
      ],
      globalChecks: [
        {
          coordinates: [...range(k), ...range(k + localGroups, n)],
          checks: global.build(),
        },
      ],
      // One data shard touches only itself, its local parity and the global parities.
      distance: {
        lower: globalParities + 2,
        upper: globalParities + 2,
        proof: coupled ? `${global.proof} ${COUPLING}` : global.proof,
      },
      cut: coupled ? (outline) => coupleGlobals(outline, globalParities, budget) : undefined,
    };
  },
  details({ k, localGroups, globalParities }, { field, n }) {
    const { maximal } = chooseGlobalChecks(field, evenRuns(k, localGroups), globalParities);
    return {
      notes: [
        `The local parities start at shard ${k}` +
          (globalParities > 0 ? `, and the global ones at shard ${n - globalParities}.` : '.'),
        maximal
          ? 'Maximally recoverable: it repairs every loss pattern that any code with these groups can.'
          : 'Not known to be maximally recoverable: beyond its distance, it may fail on some loss patterns ' +
            'that a code with these groups over a larger field repairs.',
      ],
    };
  },
});
