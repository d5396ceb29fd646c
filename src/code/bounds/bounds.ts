/** Every upper bound on the distance, each applied only where its proof holds. docs/bounds.md has the arguments. */
import { largest, sum } from '../../algebra/integers';
import { cadambeMazumdar, griesmer, hamming, largestPassing, plotkin, type Test } from './alphabet';
import { columnDistanceBound } from './column-distance';
import { overlapOf } from './overlap';
import type { LevelProfile, Profile } from './profile';

export interface Bound {
  readonly name: string;
  /** The largest distance that it allows, 0 if it allows no code; undefined where it does not apply. */
  readonly value: number | undefined;
  /** Why it applies, or why not. */
  readonly why: string;
  /** Where it applies: the formula, then the same with the numbers filled in. */
  readonly formula?: string;
  /** For the bound on the rate: the largest k / n. */
  readonly rate?: number;
}

/** A value with its reason, or only the reason why there is none. */
type Rule = (profile: Profile) => Omit<Bound, 'name'> | string;

const NO_LEVELS = 'There are no local groups.';
const NO_FIELD = 'No field order q was given.';
const DATA_UNCOVERED = 'The groups are not known to determine the data.';

const describe = ({ r, delta }: LevelProfile): string => `r=${r}, delta=${delta}`;

type Worked = { readonly value: number; readonly formula: string };

function worked(symbols: string, numbers: string, value: number): Worked {
  return { value, formula: `d ≤ ${symbols} = ${numbers} = ${value}` };
}

/** What a bound that needs the level's groups to determine the data still says, given what is known of that. */
function ifDetermining(level: LevelProfile, found: Worked, subject: string): (Worked & { why: string })[] {
  const { reach, distanceIfShort: short } = level;
  if (reach !== 'some') return [{ ...found, why: `${subject} determine the data.` }];
  if (short === undefined) return [];
  return [
    {
      value: Math.max(found.value, short),
      formula: `${found.formula} if the groups determine the data, and d ≤ ${Math.max(0, short)} if not`,
      why: `${subject} determine the data, or else some codeword lies in the shards that are in no group.`,
    },
  ];
}

/** Applies a bound for one level to each level whose groups may determine the data, and keeps the tightest. */
function tightestLevel({ levels }: Profile, bound: (level: LevelProfile) => Worked): ReturnType<Rule> {
  const [best] = levels
    .flatMap((level) => ifDetermining(level, bound(level), `The groups with ${describe(level)}`))
    .sort((a, b) => a.value - b.value);
  return best ?? (levels.length === 0 ? NO_LEVELS : DATA_UNCOVERED);
}

function singletonType(n: number, k: number, levels: readonly LevelProfile[]): Worked {
  let [value, numbers, inner] = [n - k + 1, `${n} − ${k} + 1`, 1];
  for (const { r, delta } of levels) {
    // A group has at least the distance of the groups that determine it, so a delta that does not grow adds nothing.
    value -= (Math.ceil(k / r) - 1) * Math.max(0, delta - inner);
    if (delta > inner) numbers += ` − (⌈${k}/${r}⌉ − 1)(${delta} − ${inner})`;
    inner = Math.max(inner, delta);
  }
  const cost = levels.length === 1 ? '(⌈k/r⌉ − 1)(δ − 1)' : 'Σ (⌈k/r_i⌉ − 1)(δ_i − δ_(i−1))';
  return worked(`n − k + 1 − ${cost}`, numbers, value);
}

const singleton: Rule = ({ n, k }) => ({
  ...worked('n − k + 1', `${n} − ${k} + 1`, n - k + 1),
  why: 'It holds for every code.',
});

const locality: Rule = (profile) =>
  tightestLevel(profile, (level) => singletonType(profile.n, profile.k, [level]));

const hierarchical: Rule = ({ n, k, levels, nested }) => {
  if (levels.length === 0) return NO_LEVELS;
  if (!nested) return 'The levels are not nested: some group is not determined by smaller groups within it.';
  const subject = 'The levels are nested, and their groups';
  return ifDetermining(levels.at(-1)!, singletonType(n, k, levels), subject)[0] ?? DATA_UNCOVERED;
};

function whyNoPartition({ levels, partitioned }: Profile): string | undefined {
  if (levels.length === 0) return NO_LEVELS;
  if (levels.some(({ size }) => size === undefined)) return 'It needs the size of the groups at every level.';
  if (!partitioned) {
    return 'The levels do not split the shards into disjoint equal groups, each level refining the next.';
  }
  return undefined;
}

const partition: Rule = (profile) => {
  const whyNot = whyNoPartition(profile);
  if (whyNot) return whyNot;
  let [rank, zeros, numbers] = [profile.k - 1, 0, `${profile.n}`];
  for (const { size, r } of profile.levels.toReversed()) {
    zeros += Math.floor(rank / r) * size!;
    numbers += ` − ⌊${rank}/${r}⌋·${size}`;
    rank %= r;
  }
  return {
    ...worked('n − (the most shards of rank k − 1)', `${numbers} − ${rank}`, profile.n - zeros - rank),
    why: 'Each level splits the shards into disjoint equal groups, and refines the next.',
  };
};

const nested: Rule = (profile) => {
  const { n, k, levels } = profile;
  if (levels.length !== 2) return `It needs two levels, not ${levels.length}.`;
  const whyNot = whyNoPartition(profile);
  if (whyNot) return whyNot;
  if (levels[0].delta !== 2) return `It needs an inner delta of 2, not ${levels[0].delta}.`;
  const [b, nest, lambda] = [levels[0].size! - 1, levels[1].size!, levels[1].delta - 1];
  if (lambda < 2 || lambda > b) {
    return `It needs an outer delta from 3 to the inner group size ${b + 1}, not ${lambda + 1}.`;
  }
  const rho = (b * nest) / (b + 1) - (lambda - 1);
  const [nests, rest] = [Math.floor((k - 1) / rho), (k - 1) % rho];
  return {
    ...worked(
      'n − u·s_2 − v − ⌊v/b⌋',
      `${n} − ${nests}·${nest} − ${rest} − ⌊${rest}/${b}⌋`,
      n - nests * nest - rest - Math.floor(rest / b),
    ),
    why: `Equal nests of ${nest} shards repair ${lambda} losses, and split into groups of ${b + 1} that repair one.`,
  };
};

const rate: Rule = ({ n, k, levels }) => {
  const limit = ({ r, delta }: LevelProfile): number => r / (r + delta - 1);
  const [level] = levels.filter(({ reach }) => reach === 'all').sort((a, b) => limit(a) - limit(b));
  if (!level) return levels.length === 0 ? NO_LEVELS : 'It needs a level with every shard in a group.';
  const fits = k / n <= limit(level);
  return {
    value: fits ? n - k + 1 : 0,
    rate: limit(level),
    formula: `k/n ≤ r/(r + δ − 1): ${k}/${n} ${fits ? '≤' : '>'} ${level.r}/(${level.r} + ${level.delta} − 1)`,
    why:
      `Every shard is in a group with ${describe(level)}, so the rate is at most ${level.r}/${level.r + level.delta - 1}. ` +
      `k/n = ${k}/${n} is ${fits ? 'within that, which leaves the distance free' : 'above that'}.`,
  };
};

const overlap: Rule = ({ n, k, levels }) => {
  const [found] = levels
    .filter(({ reach, r, delta }) => reach === 'all' && delta > 1 && r < k)
    .map((level) => ({ level, ...overlapOf(n, k, level), locality: singletonType(n, k, [level]).value }))
    .filter(({ groups, needed, forced, allowed }) => needed <= groups && forced > allowed)
    .sort((a, b) => a.locality - b.locality);
  if (!found) {
    return 'It needs every shard in a group, and a length at which the groups must overlap or fall short by too much.';
  }
  const { level, groups, needed, wasted, forced, allowed, locality } = found;
  const size = level.r + level.delta - 1;
  return {
    ...worked('(the locality bound) − 1', `${locality} − 1`, locality - 1),
    why:
      allowed === 0
        ? `With r=${level.r} dividing k, the locality bound takes disjoint groups of ${size} shards, and ${size} does not divide n=${n} (Gopalan et al.).`
        : `${groups} groups of ${size} have ${wasted} more places than there are shards, so some ${needed} of them waste ${forced} or more; the locality bound allows ${allowed}.`,
  };
};

const availability: Rule = ({ n, k, availability: given }) => {
  if (!given) return 'It needs two or more disjoint repair sets for every shard.';
  const { sets, r } = given;
  const terms: number[] = [];
  for (let term = k - 1; term > 0 && terms.length <= sets; term = Math.floor(term / r)) terms.push(term);
  return {
    ...worked('n − Σ ⌊(k − 1)/r^i⌋', [n, ...terms].join(' − '), n - sum(terms)),
    why: `Every shard has ${sets} disjoint repair sets of at most ${r} shards.`,
  };
};

const columnDistance: Rule = (profile) => {
  const { n, k, period } = profile;
  if (period === undefined) return 'It is for convolutional codes.';
  const shape = { streams: n / period, inputs: k / period, period };
  const found = tightestLevel(profile, ({ r, delta }) =>
    worked(
      'n − k + δ − ⌈K/r⌉(δ − 1)',
      `${n} − ${k} + ${delta} − ⌈${shape.inputs}/${r}⌉(${delta} − 1)`,
      columnDistanceBound({ ...shape, r, delta }),
    ),
  );
  if (typeof found === 'string') return found;
  return {
    ...found,
    why: `The code is tail-biting, so its column distance over all ${period} time steps is its distance.`,
  };
};

/** @param condition What `passes` tests, written with the given n, k and q. */
const overField =
  (passes: Test, condition: (...terms: (number | string)[]) => string): Rule =>
  ({ n, k, q }) => {
    if (q === undefined) return NO_FIELD;
    const value = largestPassing(n, (d) => passes(n, k, d, q));
    return {
      value,
      formula: `${condition('n', 'k', 'q')}; here ${condition(n, k, q)}, so d ≤ ${value}`,
      why: `It holds for every linear code over GF(${q}).`,
    };
  };

const shortening: Rule = (profile) => {
  const { n, k, q } = profile;
  if (q === undefined) return NO_FIELD;
  return tightestLevel(profile, ({ r, delta }) =>
    worked(
      'min over t of d_max(n − t(r + δ − 1), k − t·r)',
      `min over t < ${Math.ceil(k / r)} of d_max(${n} − ${r + delta - 1}t, ${k} − ${r}t)`,
      cadambeMazumdar(n, k, q, { r, delta }),
    ),
  );
};

/** On a tie the earlier one is named as the tightest. */
const RULES: Record<string, Rule> = {
  singleton,
  locality,
  hierarchical,
  nested,
  partition,
  rate,
  overlap,
  availability,
  columnDistance,
  griesmer: overField(griesmer, (n, k, q) => `Σ ⌈d/${q}^i⌉ ≤ ${n} for i < ${k}`),
  plotkin: overField(plotkin, (n, k, q) => `d ≤ ${n}(${q} − 1)·${q}^(${k} − 1)/(${q}^${k} − 1)`),
  hamming: overField(hamming, (n, k, q) => `Σ C(${n}, i)(${q} − 1)^i ≤ ${q}^(${n} − ${k}) for i < d/2`),
  cadambeMazumdar: shortening,
};

/** These count only sizes. The proofs of the others take a shard to be one element of the field, of rank 0 or 1. */
const HOLD_WITH_PARTS = new Set(['singleton', 'locality', 'rate']);
const HAS_PARTS = 'It is proven only for shards that are not cut into parts.';

export interface Bounds {
  readonly bounds: readonly Bound[];
  readonly tightest: Bound & { readonly value: number };
  /** Groups that determine the data give the whole code at least their own distance. */
  readonly floor: number;
}

export function applyBounds(profile: Profile): Bounds {
  const bounds = Object.entries(RULES).map(([name, rule]): Bound => {
    const found = (profile.parts ?? 1) > 1 && !HOLD_WITH_PARTS.has(name) ? HAS_PARTS : rule(profile);
    if (typeof found === 'string') return { name, value: undefined, why: found };
    return { name, ...found, value: Math.max(0, found.value!) };
  });
  return {
    bounds,
    tightest: bounds
      .filter((bound): bound is Bounds['tightest'] => bound.value !== undefined)
      .reduce((a, b) => (b.value < a.value ? b : a)),
    floor: largest([1, ...profile.levels.filter(({ reach }) => reach !== 'some').map(({ delta }) => delta)]),
  };
}
