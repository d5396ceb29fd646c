/** Requests that work as printed. test/site/openapi.test.ts sends every one. */
import type { MethodName, PeerName } from '../../service/api';

/** An example's key, and its summary and body. */
type Examples = Record<string, { summary: string; description?: string; value: object }>;

const CODE = 'lrc:n=15,k=8,r=4';
const SMALL_CODE = 'lrc:n=6,k=3,r=2';
const TEXT = 'Hello, shards!';
const DATA = Buffer.from(TEXT).toString('base64');

/** What Encode makes of TEXT with SMALL_CODE. A name gives the same bytes for ever, so these cannot go stale. */
const SHARDS = ['SGVsbG8=', 'LCBzaGE=', 'cmRzIQA=', 'ZEUfBA4=', '1e96pn0=', 'p4sJh30='];
const CHECKSUMS = [2178485787, 2656391715, 1101975705, 1526606349, 2283412207, 2361834563];

function stripeOf(...indices: number[]): object {
  const shards = indices.map((index) => ({ index, data: SHARDS[index] }));
  return { code: SMALL_CODE, length: String(TEXT.length), checksums: CHECKSUMS, shards };
}

/** Reed-Solomon, and the same with a parity added for each half of the data. */
const PLAIN_CODE = 'reedSolomon:n=6,k=4';
const RETROFITTED = 'retrofit:k=4,parities=2,matrix=cauchy,localGroups=2';

/** What the examples of ObjectService need. */
export const EXAMPLE_STORE =
  'This example needs a server with `--store demo=file:///FOLDER`, a file `hello.txt` in that folder, and EncodeObject sent first.';

export const EXAMPLE_VAULT =
  'The examples need `lrcd vault create main.json disk{1..6}`, and a server with `--vault main.json`.';

export const VAULT_EXAMPLE = { vault: 'main', key: 'hello.txt', body: TEXT };

function locationsOf(count: number): string[] {
  return Array.from({ length: count }, (_, shard) => `demo/disk${shard}/hello`);
}

const STORED = { locations: locationsOf(6), code: PLAIN_CODE, format: 'lrcd' };

/** For the methods that take an object as the body itself. */
export const RAW_EXAMPLE = { query: { code: SMALL_CODE } as Record<string, string>, body: TEXT };

export const EXAMPLES: Record<Exclude<MethodName, 'putObject' | 'getObject' | PeerName>, Examples> = {
  constructCode: {
    name: { summary: 'By name', value: { code: CODE } },
    typed: { summary: 'By a name from elsewhere', value: { code: 'RS-6-3-1024k' } },
    spec: {
      summary: 'By spec, with matrices',
      value: { spec: { lrc: { n: 6, k: 3, r: 2 } }, includeMatrices: true },
    },
  },
  listConstructions: { all: { summary: 'Every family', value: {} } },
  encode: {
    object: { summary: 'An object', value: { code: SMALL_CODE, data: DATA } },
    shards: {
      summary: 'Parity for shards already cut',
      value: { code: SMALL_CODE, dataShards: SHARDS.slice(0, 3), parityOnly: true },
    },
    symbols: { summary: 'Field elements', value: { code: 'lrc:q=13,n=9,k=4,r=2', symbols: [1, 2, 3, 4] } },
  },
  repair: {
    local: { summary: 'One shard from its group alone', value: { stripe: stripeOf(1, 3), want: [0] } },
    all: { summary: 'All that is missing', value: { stripe: stripeOf(1, 2, 3, 5) } },
  },
  planRepair: {
    local: { summary: 'One lost shard', value: { code: CODE, lost: [3] } },
    costs: {
      summary: 'Avoiding a costly helper',
      value: { code: SMALL_CODE, lost: [0], costs: [1, 9, 1, 1, 1, 1] },
    },
    zones: {
      summary: 'With one sum from each zone',
      value: { code: PLAIN_CODE, lost: [0], zones: ['a', 'a', 'b', 'b', 'c', 'c'] },
    },
  },
  decode: {
    object: { summary: 'With two data shards lost', value: { stripe: stripeOf(1, 3, 4, 5) } },
    range: { summary: 'A range', value: { stripe: stripeOf(0), range: { offset: '0', length: '5' } } },
  },
  verify: { partial: { summary: 'With one shard missing', value: { stripe: stripeOf(0, 1, 2, 3, 4) } } },
  updateParity: {
    overwrite: {
      summary: 'Overwriting shard 0',
      value: {
        stripe: stripeOf(0, 3, 4, 5),
        updates: [{ index: 0, data: Buffer.from('Howdy').toString('base64') }],
      },
    },
  },
  checkBound: {
    code: { summary: 'A code, with a certificate', value: { code: CODE, certify: true } },
    parameters: { summary: 'Bare parameters', value: { n: 16, k: 10, d: 6, levels: [{ r: 5, delta: 2 }] } },
  },
  recommendCode: {
    budget: { summary: 'Cheap repairs on 20 nodes', value: { nodes: 20, maxOverhead: 1.5, losses: 3 } },
    present: { summary: 'Beside the present code', value: { present: 'rs:6+3', zones: 3, limit: 2 } },
  },
  analyzeCode: { zones: { summary: 'Over three zones', value: { code: CODE, zones: 3, samples: 500 } } },
  encodeStream: {
    whole: { summary: 'An object in one piece', value: { code: SMALL_CODE, data: DATA, last: true } },
  },
  repairStream: {
    whole: { summary: 'An object of one stripe', value: { stripe: stripeOf(1, 2, 3, 5), last: true } },
  },
  decodeStream: {
    whole: { summary: 'An object of one stripe', value: { stripe: stripeOf(1, 3, 4, 5), last: true } },
  },
  encodeBatch: {
    two: {
      summary: 'Two objects',
      value: { requests: [DATA, SHARDS[0]].map((data) => ({ code: SMALL_CODE, data })) },
    },
  },
  repairBatch: {
    two: {
      summary: 'Two stripes',
      value: { requests: [{ stripe: stripeOf(1, 3), want: [0] }, { stripe: stripeOf(0, 1, 2) }] },
    },
  },
  decodeBatch: {
    mixed: {
      summary: 'Two stripes, one beyond repair',
      value: { requests: [{ stripe: stripeOf(1, 3, 4, 5) }, { stripe: stripeOf(0) }] },
    },
  },
  planConvert: { local: { summary: 'Adding local parities', value: { code: PLAIN_CODE, to: RETROFITTED } } },
  convert: {
    plain: { summary: 'To Reed-Solomon', value: { stripe: stripeOf(0, 1, 2), to: 'reedSolomon:n=5,k=3' } },
  },
  combine: {
    sum: {
      summary: 'Shard 0 as the sum of its group',
      value: { code: SMALL_CODE, shards: [{ data: SHARDS[1] }, { data: SHARDS[3] }], coefficients: [1, 1] },
    },
  },
  encodeObject: {
    file: { summary: 'Across six disks', value: { source: 'demo/hello.txt', shards: STORED } },
  },
  repairObject: {
    scrub: { summary: 'All that is absent or damaged', value: { shards: STORED, scrub: true } },
  },
  decodeObject: { file: { summary: 'To a new file', value: { shards: STORED, target: 'demo/hello.out' } } },
  verifyObject: { all: { summary: 'Every shard', value: { shards: STORED } } },
  convertObject: {
    local: {
      summary: 'Adding local parities',
      value: { shards: STORED, to: { locations: locationsOf(8), code: RETROFITTED } },
    },
  },
  deleteObject: {
    key: {
      summary: "A vault's key",
      description: EXAMPLE_VAULT,
      value: { shards: { object: 'main/hello.txt' } },
    },
  },
  listObjects: {
    prefix: { summary: 'By prefix', description: EXAMPLE_VAULT, value: { vault: 'main', prefix: 'hello' } },
  },
  healVault: {
    all: { summary: 'The first page', description: EXAMPLE_VAULT, value: { vault: 'main' } },
    disk: {
      summary: 'A new disk',
      description: EXAMPLE_VAULT,
      value: { vault: 'main', adopt: [3], places: [3] },
    },
  },
};
