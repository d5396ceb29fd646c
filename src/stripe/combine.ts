/** Combine: one linear combination of shards, such as one zone's part of a repair. */
import type { LinearCode } from '../code/linear-code';
import { toStep } from '../code/relation';
import { invalid } from '../errors';
import type { CombineResponse } from '../gen/lrcd/v1/stripe';
import { compileProgram, type Program } from '../kernel/program';
import { allocateShards, type CallOptions, eachShard } from './call';
import { bytesToElements, elementsToBytes } from './elements';
import { asNumbers, NO_BYTES } from './input';
import { checkStoredSymbols, receiveShards, type ShardInput, unequalSizes } from './receive';

/** Computes the buffer after the last as the sum of the others, each times its coefficient. */
export function adder({ field }: LinearCode, coefficients: readonly number[]): Program {
  return compileProgram(field, [toStep(coefficients.length, [...coefficients.keys()], coefficients)]);
}

export async function combine(
  code: LinearCode,
  shards: readonly ShardInput[],
  given: readonly number[],
  call: CallOptions,
): Promise<CombineResponse> {
  const { contents, symbolic } = receiveShards(code, shards, 'shards');
  const factors = asNumbers(given, 'coefficients');
  const coefficients = factors.length > 0 ? factors : contents.map(() => 1);
  const most = code.n * code.parts;
  if (contents.length < 1 || contents.length > most || coefficients.length !== contents.length) {
    throw invalid(
      'WRONG_COUNT',
      `shards must hold from 1 to ${code.parts > 1 ? 'n*parts' : 'n'}=${most} entries, and coefficients none or as many, not ${contents.length} ` +
        `and ${factors.length}`,
    );
  }
  // This refuses a coefficient that is not in the field.
  elementsToBytes(code.field, coefficients, 'coefficients');
  const size = contents[0].length;
  await eachShard(contents, size, call, (bytes, i) => {
    if (bytes.length !== size) throw unequalSizes(`shards[${i}]`, bytes.length, size, 'shards[0] has');
    checkStoredSymbols(code, bytes, `shards[${i}]`);
  });
  const [data] = allocateShards(1, size, call);
  await adder(code, coefficients).runAsync([...contents, data]);
  return symbolic ? { data: NO_BYTES, symbols: bytesToElements(code.field, data) } : { data, symbols: [] };
}
