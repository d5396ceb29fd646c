/** From an object, k shards or k field elements to a sealed stripe. */
import { range } from '../algebra/integers';
import type { LinearCode } from '../code/linear-code';
import { invalid } from '../errors';
import { packSlice } from '../kernel/packing';
import { symbolFormat } from '../kernel/symbols';
import { type Allocate, allocateShards, type CallOptions, eachShard } from './call';
import { elementsToBytes } from './elements';
import { asBytes, asFields, asList, asNumbers, type Bytes, isBytes, NO_BYTES, wrongType } from './input';
import { layoutOf } from './layout';
import { type IndexedStripe, Manifest, type ManifestFields } from './manifest';
import type { Programs } from './programs';
import { checkStoredSymbols, checkWholeParts, unequalSizes } from './receive';
import { DIGEST_BYTES, writeDigest } from './seal';

/** One of an object, k equal shards and k field elements. With none, the object is empty. */
export interface EncodeInput {
  readonly data?: Uint8Array;
  readonly dataShards?: readonly Uint8Array[];
  readonly symbols?: readonly number[];
  /** Leaves the data shards out of the result. */
  readonly parityOnly?: boolean;
}

const KINDS = ['data', 'dataShards', 'symbols'] as const;

function receiveInput(given: Bytes | EncodeInput): Required<EncodeInput> {
  const input = isBytes(given) ? { data: given } : given;
  if (typeof input !== 'object' || Array.isArray(input)) {
    throw wrongType(
      'the input of encode',
      'a Uint8Array, or an object with data, dataShards or symbols',
      input,
    );
  }
  const { data, dataShards, symbols, parityOnly } = asFields(input, 'the input of encode', KINDS, [
    'parityOnly',
  ]);
  return {
    data: asBytes(data ?? NO_BYTES, 'data'),
    dataShards: asList(dataShards ?? [], 'dataShards').map((shard, i) => asBytes(shard, `dataShards[${i}]`)),
    symbols: asNumbers(symbols ?? [], 'symbols'),
    parityOnly: Boolean(parityOnly),
  };
}

/** The k data shards of an object. They are views of it wherever it holds them just as they are stored. */
export async function cutIntoShards(
  code: LinearCode,
  data: Uint8Array,
  size: number,
  allocate: Allocate,
  call: CallOptions,
): Promise<Uint8Array[]> {
  const format = symbolFormat(code.field.q);
  const sliceSize = format.packed ? layoutOf(code, data.length).sliceSize : size;
  const shards = range(code.k).map((i) => data.subarray(i * sliceSize, (i + 1) * sliceSize));
  const copied = range(code.k).filter((i) => format.packed || shards[i].length < size);
  if (copied.length === 0) return shards;
  const copies = allocate(copied.length, size);
  await eachShard(copied, size, call, (index, i) => {
    packSlice(format, shards[index], copies[i]);
    shards[index] = copies[i];
  });
  return shards;
}

/** For input that comes already cut into k shards. */
function givenShards(code: LinearCode, input: Required<EncodeInput>): [Uint8Array[], ManifestFields] {
  const { field, k } = code;
  const kinds = KINDS.filter((kind) => input[kind].length > 0);
  if (kinds.length > 1) {
    throw invalid(
      'CONFLICTING_INPUT',
      `give one of data, dataShards and symbols, not ${kinds.join(' and ')}`,
    );
  }
  const [name] = kinds;
  const count = input[name].length;
  const each = name === 'symbols' ? code.parts : 1;
  if (count !== k * each) {
    const expected =
      each === 1 ? `k=${k} entries` : `${k * each} entries, for the ${each} parts of k=${k} shards`;
    throw invalid('WRONG_COUNT', `${name} must hold ${expected}, not ${count}`, {
      field: name,
      value: count,
      k,
    });
  }
  const { width, packed } = symbolFormat(field.q);
  if (name === 'symbols') {
    const bytes = elementsToBytes(field, input.symbols, 'symbols');
    const size = width * each;
    return [range(k).map((i) => bytes.subarray(i * size, (i + 1) * size)), { size, symbolic: true }];
  }
  const size = input.dataShards[0].length;
  input.dataShards.forEach((shard, i) => {
    if (shard.length !== size) {
      throw unequalSizes(`dataShards[${i}]`, shard.length, size, 'dataShards[0] has');
    }
    checkStoredSymbols(code, shard, `dataShards[${i}]`);
  });
  checkWholeParts(code, size, 'each of dataShards');
  // Shards of a packed field need not unpack to bytes, so they make no object with a length.
  return [[...input.dataShards], { size, length: packed ? undefined : k * size }];
}

export async function encode(
  programs: Programs,
  given: Bytes | EncodeInput,
  call: CallOptions,
): Promise<IndexedStripe> {
  const { code } = programs;
  const input = receiveInput(given);
  const allocate: Allocate = (count, size) => allocateShards(count, size, call);
  const program = programs.encoder(call.budget);
  let shards: Uint8Array[], fields: ManifestFields;
  if (input.dataShards.length > 0 || input.symbols.length > 0) [shards, fields] = givenShards(code, input);
  else {
    const { length } = input.data;
    fields = { size: layoutOf(code, length).shardSize, length, sealedLength: length };
    shards = await cutIntoShards(code, input.data, fields.size, allocate, call);
  }
  for (const parity of allocate(code.n - code.k, fields.size)) shards.push(parity);
  const checksums = await program.runWithChecksums(shards);
  const digests = Buffer.allocUnsafe(code.n * DIGEST_BYTES);
  await eachShard(shards, fields.size, call, (shard, index) =>
    writeDigest(digests, index, shard, checksums[index]),
  );
  // A spread would cost a tenth of a small call.
  const { size, symbolic, length, sealedLength } = fields;
  const sent = range(input.parityOnly ? code.k : 0, code.n).map((index) => [index, shards[index]] as const);
  return new Manifest(code, { size, symbolic, length, sealedLength, digests }).toStripe(sent);
}
