/** Codes and families as the API describes them. */
import { toRows } from '../algebra/matrix';
import { cutSetBound, cutSetNote } from '../code/bounds/cut-set';
import type { Budget } from '../code/budget';
import type { LinearCode } from '../code/linear-code';
import { generatorMatrix, parityCheckMatrix } from '../code/matrices';
import { outlineOf } from '../code/parts';
import { repairLimitNotes } from '../code/repair-work';
import { parseName } from '../families/names';
import { families } from '../families/registry';
import { toSpec } from '../families/spec';
import type { Code, Construction } from '../gen/lrcd/v1/code';
import { overheadOf } from '../stripe/layout';
import { isOptimal, shortfallOf } from './promises';
import { zeroShardNotes } from './zero-shards';

interface DescribeOptions {
  readonly includeMatrices?: boolean;
  readonly includePolynomials?: boolean;
}

export function describeCode(code: LinearCode, options: DescribeOptions, budget: Budget): Code {
  const name = parseName(code.name);
  const details = name.family.details?.(name.values, code, {
    polynomials: options.includePolynomials ?? false,
    budget,
  });
  const matrix = (make: typeof generatorMatrix): Code['generator'] =>
    options.includeMatrices ? { rows: toRows(make(code, budget)).map((values) => ({ values })) } : undefined;
  const { notes, better } = shortfallOf(code);
  const points = options.includeMatrices ? details?.points : undefined;
  return {
    name: code.name,
    spec: toSpec(name),
    q: code.field.q,
    fieldModulus: [...code.field.modulus],
    n: code.n,
    k: code.k,
    parts: code.parts,
    cutSetBound: cutSetBound(code.n, code.k, code.distance.lower),
    overhead: overheadOf(code),
    distance: code.distance,
    optimal: isOptimal(code),
    levels: code.levels.map(({ size, r, delta, groups }) => ({
      size,
      r,
      delta,
      groups: groups.map(({ shards }) => ({ shards: [...shards] })),
    })),
    coordinates: [...code.coordinates],
    generator: matrix(generatorMatrix),
    parityCheck: matrix(parityCheckMatrix),
    cyclic: details?.cyclic,
    convolutional: details?.convolutional,
    notes: [
      ...notes,
      ...(code.parts > 1 ? cutSetNote(code.n, code.k, code.distance.lower) : []),
      ...zeroShardNotes(outlineOf(code)),
      ...(details?.notes ?? []),
      ...repairLimitNotes(code, budget.spent + budget.remaining),
    ],
    better,
    points: points && { labels: code.coordinates.map((coordinate) => points[coordinate]) },
  };
}

export function listConstructions(): Construction[] {
  return families.map(({ name, purpose, parameters, source, example }) => ({
    family: name,
    purpose,
    parameters: Object.entries(parameters).map(([key, parameter]) => ({
      name: key,
      kind: parameter.kind,
      description: parameter.about,
      required: parameter.required,
      defaultValue: parameter.default === undefined ? '' : parameter.format(parameter.default!),
      choices: [...(parameter.choices ?? [])],
    })),
    source,
    example,
  }));
}
