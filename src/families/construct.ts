/** From a name to the code. */
import { Budget } from '../code/budget';
import { buildCode } from '../code/build';
import type { LinearCode } from '../code/linear-code';
import { type CodeName, parseName } from './names';
import { impossible, withGiven } from './nearest';

export function constructCode(name: string | CodeName, budget = new Budget()): LinearCode {
  const { family, values, canonical } = typeof name === 'string' ? parseName(name) : name;
  const construct = (innerName: string): LinearCode => {
    const inner = constructCode(innerName, budget);
    if (inner.parts === 1) return inner;
    throw impossible(
      family.name,
      `${inner.name} cuts its shards into parts, so no other code can be built from it`,
    );
  };
  const blueprint = withGiven(
    () => canonical,
    () => family.build(values, { budget, construct }),
  );
  const code = buildCode(family.name, canonical, blueprint, budget);
  return family.sharpen?.(code, budget) ?? code;
}
