/** What the models have in common: their codes, their data, and their one rule: the right bytes, or an error. */
import { createCodec } from '../../dist';
import { selfChecksummed } from '../support/stripes';

export const PAGE = 16;

const codecs = new Map();
export const codecOf = (name) => codecs.get(name) ?? codecs.set(name, createCodec(name)).get(name);

/** Each with another code of the same n, k and field, to be mistaken for it or converted to. */
export const CODES = [
  ['lrc:n=15,k=8,r=4', 'reedSolomon:n=15,k=8'],
  ['reedSolomon:n=6,k=4', 'reedSolomon:n=6,k=4,matrix=vandermonde'],
  ['pyramid:k=6,localGroups=2,globalParities=2', 'reedSolomon:n=10,k=6'],
  ['retrofit:k=6,parities=3,localGroups=2', 'reedSolomon:n=11,k=6'],
  ['hierarchical:n=15,k=6,groupSizes=5,localDims=3', 'reedSolomon:n=15,k=6'],
  ['reedSolomon:q=65536,n=7,k=4', 'reedSolomon:q=65536,n=7,k=4,matrix=vandermonde'],
  ['reedSolomon:q=65521,n=6,k=4', 'reedSolomon:q=65521,n=6,k=4,matrix=vandermonde'],
  ['lrc:q=13,n=9,k=4,r=2', 'reedSolomon:q=13,n=9,k=4'],
].map((names) => names.map(codecOf));

/** The same for codes with parts. */
export const CODES_WITH_PARTS = [
  ['less:5+4', 'reedSolomon:n=9,k=5'],
  ['clay:4+2', 'less:4+2'],
  ['pyramid:k=6,localGroups=2,globalParities=2,coupled=true', 'pyramid:k=6,localGroups=2,globalParities=2'],
].map((names) => names.map(codecOf));

/** Each kind fills a run of whole pages. */
export const KINDS = {
  random: (random, length) => random.bytes(length),
  zeros(random, length) {
    const bytes = Buffer.alloc(length);
    if (length > 0 && random.next() < 0.7) bytes[random.int(0, length - 1)] = random.int(1, 255);
    return bytes;
  },
  repeats: (random, length) => Buffer.alloc(length, random.pick(['a', 'ab', 'abcd', '\0\0\0x'])),
  pages: (random, length) => selfChecksummed(random.bytes(length), PAGE),
};

export async function collect(series) {
  const items = [];
  for await (const item of series) items.push(item);
  return items;
}

export const same = (a, b) => Buffer.compare(a, b) === 0;

const REFUSALS = ['INVALID_ARGUMENT', 'FAILED_PRECONDITION', 'ALREADY_EXISTS', 'UNIMPLEMENTED'];

/** The reply, or undefined if the call is refused with a reason. A crash is no refusal. */
export async function unlessRefused(call) {
  try {
    return await call;
  } catch (error) {
    if (error.reason && REFUSALS.includes(error.status)) return undefined;
    throw error;
  }
}

/** Runs a model from each seed, and names the seed and the steps of a failure. Returns the sum of their tallies. */
export async function runSeeds(first, count, model) {
  const tally = { answered: 0, refused: 0 };
  for (let seed = first; seed < first + count; seed++) {
    const log = [];
    try {
      await model(seed, tally, log);
    } catch (error) {
      error.message = `seed ${seed}, after ${log.join('; ')}: ${error.message}`;
      throw error;
    }
  }
  return tally;
}
