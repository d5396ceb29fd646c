/** Rates that ever longer codes reach. Ballentine, "Locally Recoverable Codes from Algebraic Curves", 3.8. */
import type { Budget } from '../budget';
import type { Structure } from '../linear-code';
import { applyBounds } from './bounds';
import {
  type Enumerator,
  groupEnumerator,
  groupEnumeratorCost,
  logEnumeratorAt,
  mdsEnumerator,
} from './enumerator';
import type { LevelProfile, Profile } from './profile';

interface AsymptoticRate {
  readonly name: string;
  /** Undefined where it does not apply. */
  readonly rate: number | undefined;
  readonly why: string;
}

interface Question extends Pick<Profile, 'levels' | 'nested'> {
  readonly q: number;
  readonly relativeDistance: number;
  /** A code whose outermost group is to be repeated. */
  readonly code?: Structure;
}

type Shape = Required<Omit<LevelProfile, 'reach' | 'distanceIfShort'>>;
type Rule = (question: Question, budget: Budget) => { rate: number; why: string } | string;

/** A family on the Garcia-Stichtenoth tower: given sqrt(q) and the two r's, its levels and rate or its broken rule. */
type Tower = (
  root: number,
  inner: number,
  ratio: number,
) => { levels: [Shape, Shape]; loss: number } | string;

const reducedTower: Tower = (root, r, s) => {
  if (Math.min(r, s) < 2 || Math.max(r, s) >= root) {
    return `It needs the inner r, and the outer r divided by it, from 2 to ${root - 1}.`;
  }
  return {
    levels: [
      { size: root, r, delta: root + 1 - r },
      { size: root * root, r: r * s, delta: (root + 1 - r) * (root + 1 - s) },
    ],
    loss: (root + s + r - 1) / (root * root - 1),
  };
};

const tower: Tower = (root, r, s) =>
  r === root - 1 && s === r
    ? reducedTower(root, r, s)
    : `It needs r=${root - 1} inside and r=${(root - 1) ** 2} outside.`;

const powerMap: Tower = (root, a, b) => {
  const size = (a + 1) * (b + 1);
  if ((root + 1) % size !== 0) return `It needs the outer group size ${size} to divide ${root + 1}.`;
  return {
    levels: [
      { size: a + 1, r: a, delta: 2 },
      { size, r: a * b, delta: a + 3 },
    ],
    loss: (root + a * b + b - 1) / (root * root - 1),
  };
};

const onTower =
  (family: Tower): Rule =>
  ({ q, levels, nested, relativeDistance }) => {
    const root = Math.sqrt(q);
    if (!Number.isInteger(root)) return `It needs q to be a square, not ${q}.`;
    // The full tower has nothing to choose, so it needs no levels.
    const [inner, outer] =
      levels.length === 0 && family === tower ? [root - 1, (root - 1) ** 2] : levels.map(({ r }) => r);
    if (levels.length > 2 || !nested || !Number.isInteger(outer / inner)) {
      return 'It needs two nested levels, the outer r a multiple of the inner.';
    }
    const found = family(root, inner, outer / inner);
    if (typeof found === 'string') return found;
    const offered = `levels (size, r, delta) ${found.levels.map(({ size, r, delta }) => `(${size}, ${r}, ${delta})`).join(' and ')}`;
    if (
      levels.some(
        ({ size, delta }, i) => delta > found.levels[i].delta || (size ?? Infinity) < found.levels[i].size,
      )
    ) {
      return `It gives only ${offered}.`;
    }
    const { r, size } = found.levels[1];
    return {
      rate: (r / size) * (1 - relativeDistance - found.loss),
      why: `Codes on the Garcia-Stichtenoth tower reach it with ${offered}.`,
    };
  };

/** Equation 3.24. The function to minimise is convex in log s, and any s gives a valid rate. */
function randomChecksRate(enumerator: Enumerator, r: number, { q, relativeDistance }: Question): number {
  const size = enumerator.length - 1;
  const loss = (logS: number): number =>
    logEnumeratorAt(enumerator, Math.exp(logS)) / size - relativeDistance * logS;
  let [low, high] = [-60, 0];
  while (high - low > 1e-7) {
    const third = (high - low) / 3;
    if (loss(low + third) < loss(high - third)) high -= third;
    else low += third;
  }
  return r / size - loss(low) / Math.log(q);
}

const gilbertVarshamov: Rule = (question) => {
  const { q, levels, nested } = question;
  const outer = levels.at(-1);
  if (outer?.size === undefined || !nested) {
    return 'It needs nested levels, and the size of the outermost groups.';
  }
  const { size, r, delta } = outer;
  if (size > q + 1) return `It needs a Reed-Solomon code of length ${size}, and GF(${q}) has none.`;
  const group = { n: size, k: r, q, levels: levels.slice(0, -1), nested, partitioned: false };
  if (applyBounds(group).tightest.value < delta) {
    return `No [${size},${r},${delta}] code has the inner levels.`;
  }
  return {
    rate: randomChecksRate(mdsEnumerator(size, size - delta + 1, q), r, question),
    why: `Random checks across copies of a [${size},${r},${delta}] group code reach it, if that is a subcode of a Reed-Solomon code of distance ${delta}.`,
  };
};

const gilbertVarshamovExact: Rule = (question, budget) => {
  const { code, nested } = question;
  const group = nested ? code?.levels.at(-1)?.groups[0] : undefined;
  if (!code || !group) return 'It needs a named code with nested levels.';
  const shape = `[${group.shards.length},${group.sources.length}]`;
  const work = groupEnumeratorCost(group);
  if (work > budget.remaining) {
    return `The weight enumerator of the ${shape} outermost group is past the work budget.`;
  }
  budget.spend('a weight enumerator', work);
  return {
    rate: randomChecksRate(groupEnumerator(code.field, group), group.sources.length, question),
    why: `Random checks across copies of this code's first outermost group, a ${shape} code, reach it.`,
  };
};

const WITHOUT_LOCALITY = 'They have no local groups, so this shows what locality costs.';

/** Section 1.1.4: 1 - h_q(d/n). The entropy falls again past 1 - 1/q, where no rate is left. */
const gilbertVarshamovPlain: Rule = ({ q, relativeDistance: x }) => {
  const entropy = (x * Math.log(q - 1) - x * Math.log(x) - (1 - x) * Math.log1p(-x)) / Math.log(q);
  return { rate: x < 1 - 1 / q ? 1 - entropy : 0, why: `Random linear codes reach it. ${WITHOUT_LOCALITY}` };
};

/** Section 1.2.2. */
const modularCurves: Rule = ({ q, relativeDistance }) => {
  const root = Math.sqrt(q);
  if (!Number.isInteger(root)) return `It needs q to be a square, not ${q}.`;
  return {
    rate: 1 - relativeDistance - 1 / (root - 1),
    why: `Codes on modular curves reach it. ${WITHOUT_LOCALITY}`,
  };
};

const RULES: Record<string, Rule> = {
  tower: onTower(tower),
  reducedTower: onTower(reducedTower),
  powerMap: onTower(powerMap),
  gilbertVarshamov,
  gilbertVarshamovExact,
  gilbertVarshamovPlain,
  modularCurves,
};

export function asymptoticRates(question: Question, budget: Budget): AsymptoticRate[] {
  return Object.entries(RULES).map(([name, rule]) => {
    const found = rule(question, budget);
    return typeof found === 'string'
      ? { name, rate: undefined, why: found }
      : { name, rate: Math.max(0, found.rate), why: found.why };
  });
}
