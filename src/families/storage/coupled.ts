/**
 * Couples the g global parities of a pyramid. Shards have g parts, and those of one number are a codeword of the
 * pyramid, with G(i, t) as its global parity i. That is stored as it is for t = i, and otherwise plus a multiple of G(t, i).
 */
import { range } from '../../algebra/integers';
import { fromRows } from '../../algebra/matrix';
import type { Budget } from '../../code/budget';
import type { Cut, Shortcut, Structure } from '../../code/linear-code';
import { parityMatrix } from '../../code/matrices';
import { coordinatesOf } from '../../code/parts';
import { type Relation, renumber } from '../../code/relation';

export function coupleGlobals(pyramid: Structure, parts: number, budget: Budget): Cut {
  const { field, n, k, levels } = pyramid;
  const globals = range(n - parts, n);
  const at = (global: number, part: number): number => globals[global] * parts + part;
  // It is 2 in characteristic 2. Its square is not 1, so any two of the four values in a pair give the others.
  const matrix = fromRows([
    [1, field.generator],
    [field.generator, 1],
  ]);
  let variables = n * parts;
  const unmixed = Uint16Array.from(range(variables));
  const pairs = range(parts).flatMap((i) =>
    range(i).map((t): Relation => {
      const targets = [at(i, t), at(t, i)];
      return { sources: targets.map((target) => (unmixed[target] = variables++)), targets, matrix };
    }),
  );
  const { groups } = levels[0];
  const layers = range(parts).map((part) => range(n).map((shard) => unmixed[shard * parts + part]));
  const whole = { sources: range(k), targets: range(k, n), matrix: parityMatrix(pyramid, budget) };
  const blocks = [...groups, whole].flatMap((checks) => layers.map((layer) => renumber(checks, layer)));

  const shortcuts = new Array<Shortcut>(n);
  for (const { shards } of groups) {
    const local = { reads: Uint16Array.from(coordinatesOf(shards, parts)), needs: shards };
    for (const shard of shards) shortcuts[shard] = local;
  }
  globals.forEach((shard, part) => {
    shortcuts[shard] = { reads: Uint16Array.from(range(n), (other) => other * parts + part), needs: globals };
  });
  return { parts, variables, blocks: [...pairs, ...blocks], shortcuts, unmixed };
}
