import type { Budget } from '../code/budget';
import { factoredEncoding } from '../code/factored';
import type { Structure } from '../code/linear-code';
import { cutOf } from '../code/parts';
import { encodingSteps } from '../code/schedule';
import { compileProgram, type Program } from './program';
import { currentKernel } from './select';

/** The program that computes every parity shard from the data shards. */
export function compileEncoder(code: Structure, budget?: Budget, kernel = currentKernel()): Program {
  const steps = factoredEncoding(code, budget) ?? encodingSteps(code, budget);
  return compileProgram(code.field, steps, kernel, cutOf(code)?.parts);
}
