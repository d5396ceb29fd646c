/**
 * Clay, as Ceph lays it out. The shards, and some of zeros that are not stored, fill a grid of q rows. A part's number
 * has a base-q digit for each column. Parts are mixed in pairs, and those of one number are then a Reed-Solomon codeword.
 */
import { mod, range } from '../../algebra/integers';
import { createMatrix } from '../../algebra/matrix';
import type { SystematicBlueprint } from '../../code/blueprint';
import { type Budget, BUILDING } from '../../code/budget';
import type { Cut, Shortcut } from '../../code/linear-code';
import { MAX_COORDINATES } from '../../code/parts';
import type { Relation } from '../../code/relation';
import { defineFamily } from '../family';
import { integer, optional } from '../parameters';
import { DEFAULT_CODER } from './ceph/layer-text';
import { type Coder, pluginCode } from './ceph/plugins';
import { reedSolomonCode } from './reed-solomon';

/** Ceph's limit, with the shards of zeros. */
const MOST_NODES = 254;

/** A target with no sources is zero. */
const ZERO = createMatrix(1, 0);

interface Grid {
  readonly q: number;
  /** The shards of zeros. They come between the data and the parities. */
  readonly zeros: number;
  readonly nodes: number;
  readonly parts: number;
}

export function gridOf(k: number, m: number, d: number): Grid {
  const q = d - k + 1;
  const zeros = mod(-(k + m), q);
  const nodes = k + m + zeros;
  return { q, zeros, nodes, parts: q ** (nodes / q) };
}

export function brokenClayRule(k: number, m: number, d: number): string | undefined {
  if (d < k || d >= k + m) return `d=${d} must be from k=${k} to k+m-1=${k + m - 1}`;
  const { q, nodes, parts } = gridOf(k, m, d);
  if (nodes > MOST_NODES) {
    return `k=${k} plus m=${m}, rounded up to a multiple of d-k+1=${q}, must be at most ${MOST_NODES}`;
  }
  if (nodes * parts <= MAX_COORDINATES) return undefined;
  return (
    `k=${k}, m=${m} and d=${d} cut each shard into ${parts < 1e9 ? parts : `${q}^${nodes / q}`} parts, and a code ` +
    `of this width can have at most ${Math.floor(MAX_COORDINATES / nodes)}`
  );
}

function cutOf(coder: Coder, k: number, m: number, { q, zeros, nodes, parts }: Grid, budget: Budget): Cut {
  const [layer, pair] = [
    pluginCode(coder, k + zeros, m, budget).parity,
    pluginCode(coder, 2, 2, budget).parity,
  ];
  // The parts of the shards of zeros are numbered after the stored ones, and the uncoupled parts after those.
  const shardOf = (node: number): number => (node < k ? node : node < k + zeros ? node + m : node - zeros);
  const stored = (node: number, part: number): number => shardOf(node) * parts + part;
  const weightOf = (node: number): number => q ** (nodes / q - 1 - Math.floor(node / q));
  const digitOf = (node: number, part: number): number => Math.floor(part / weightOf(node)) % q;

  let variables = nodes * parts;
  const uncoupled = range(variables);
  const pairs: Relation[] = [];
  for (const node of range(nodes)) {
    for (const part of range(parts)) {
      const gap = (node % q) - digitOf(node, part);
      if (gap <= 0) continue;
      const sources = [stored(node, part), stored(node - gap, part + gap * weightOf(node))];
      pairs.push({ sources, targets: sources.map((at) => (uncoupled[at] = variables++)), matrix: pair });
    }
  }
  const layers = range(parts).map((part): Relation => {
    const members = range(nodes).map((node) => uncoupled[stored(node, part)]);
    return { sources: members.slice(0, -m), targets: members.slice(-m), matrix: layer };
  });
  const vanishing = range((k + m) * parts, nodes * parts).map((at) => ({
    sources: [],
    targets: [at],
    matrix: ZERO,
  }));

  const real = range(nodes).filter((node) => shardOf(node) < k + m);
  const shortcuts = real.map((node): Shortcut => {
    const own = range(parts).filter((part) => digitOf(node, part) === node % q);
    return {
      reads: Uint16Array.from(real.flatMap((other) => own.map((part) => stored(other, part)))),
      needs: real.filter((other) => weightOf(other) === weightOf(node)).map(shardOf),
    };
  });
  return { parts, variables, blocks: [...vanishing, ...pairs, ...layers], shortcuts };
}

/** @param coder Its matrix must survive any m losses, with the shards of zeros as further data. */
export function clayCode(coder: Coder, k: number, m: number, d: number, budget: Budget): SystematicBlueprint {
  const grid = gridOf(k, m, d);
  const scalar = pluginCode(coder, k, m, budget);
  if (grid.parts === 1) return scalar;
  budget.require(BUILDING, { work: 200 * grid.nodes * grid.parts, bytes: 200 * grid.nodes * grid.parts });
  return {
    ...reedSolomonCode(scalar.field, k, m, 'cauchy', budget),
    distance: {
      lower: m + 1,
      proof:
        `Any two of the four values in a pair give the others. Taken in order of how many lost shards are unpaired ` +
        `in them, the layers are Reed-Solomon codewords that each lack at most ${m} values.`,
    },
    cut: () => cutOf(coder, k, m, grid, budget),
  };
}

export const clay = defineFamily({
  name: 'clay',
  purpose:
    'Stores and survives as much as Reed-Solomon, and a repair reads the least that any such code can, but in many ' +
    "short ranges. It has the bytes of Ceph's clay plugin.",
  source:
    'Vajha and others, "Clay Codes: Moulding MDS Codes to Yield an MSR Code" (2018); the clay plugin of Ceph',
  example: 'clay:k=4,m=2',
  parameters: {
    k: integer('Data shards.'),
    m: integer('Parity shards.'),
    d: optional(
      integer(
        'The helpers of a repair; from k to k + m - 1, which is the default. With q = d - k + 1, a repair reads ' +
          `d / q shard sizes, and a shard has q^ceil(n / q) parts; all shards together at most about ${MAX_COORDINATES}.`,
      ),
    ),
  },
  brokenRule: ({ k, m, d = k + m - 1 }) => brokenClayRule(k, m, d),
  complete: ({ k, m, d = k + m - 1 }) => ({ k, m, d }),
  build: ({ k, m, d = k + m - 1 }, { budget }) => clayCode(DEFAULT_CODER, k, m, d, budget),
});
