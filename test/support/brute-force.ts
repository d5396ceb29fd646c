/** Slow and obvious answers, from ranks of matrices alone. They share no logic with the planner. */
import { range } from '../../src/algebra/integers';
import { at, createMatrix, rank, selectColumns } from '../../src/algebra/matrix';
import { generatorMatrix, parityCheckMatrix } from '../../src/code/matrices';
import { coordinatesOf } from '../../src/code/parts';

export function* subsets(values, size, from = 0, chosen = []) {
  if (chosen.length === size) {
    yield chosen;
    return;
  }
  for (let i = from; i <= values.length - (size - chosen.length); i++) {
    yield* subsets(values, size, i + 1, [...chosen, values[i]]);
  }
}

export function binomial(n, size) {
  return range(size).reduce((product, i) => (product * (n - i)) / (i + 1), 1);
}

export function without(values, removed) {
  return values.filter((value) => !removed.includes(value));
}

export function oracle(code) {
  const { field, n, k, parts = 1 } = code;
  const generator = generatorMatrix(code);
  /** In shard sizes. */
  const rankOf = (shards) => rank(field, selectColumns(generator, coordinatesOf(shards, parts))) / parts;
  const encode = (message) =>
    range(n * parts).map((j) =>
      message.reduce((total, m, i) => field.add(total, field.mul(m, at(generator, i, j))), 0),
    );
  return {
    generator,
    rankOf,
    encode,
    randomWord: (random) => encode(range(k * parts).map(() => random.int(0, field.q - 1))),
    determines: (known, wanted) => rankOf([...known, ...wanted]) === rankOf(known),
    /** The fewest losses among `shards` that the rest of them cannot repair; Infinity if they are all zero. */
    distance(shards = range(n)) {
      const full = rankOf(shards);
      for (let size = 1; size <= shards.length; size++) {
        for (const lost of subsets(shards, size)) if (rankOf(without(shards, lost)) < full) return size;
      }
      return Infinity;
    },
  };
}

/** Runs steps over one symbol for each shard or part, in place. Reading a shard that is undefined fails. */
export function runSteps(field, steps, word) {
  for (const { target, sources, coefficients } of steps) {
    let total = 0;
    sources.forEach((source, j) => {
      if (word[source] === undefined) throw new Error(`the step for ${target} reads unknown shard ${source}`);
      total = field.add(total, field.mul(coefficients[j], word[source]));
    });
    word[target] = total;
  }
  return word;
}

/** Whether a loss is survived, by the rank of the checks on all the lost parts. */
export function survivorOf(code) {
  const checks = parityCheckMatrix(code);
  return (lost) => {
    const columns = coordinatesOf(lost, code.parts);
    return (
      rank(
        code.field,
        createMatrix(columns.length, checks.rows, (i, j) => at(checks, j, columns[i])),
      ) === columns.length
    );
  };
}
