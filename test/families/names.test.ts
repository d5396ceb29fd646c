import { LrcdError } from '../../src/errors';
import { constructCode } from '../../src/families/construct';
import { parseName } from '../../src/families/names';
import { parseSpec } from '../../src/families/spec';
import { CodeSpec } from '../../src/gen/lrcd/v1/spec';

test('key order, letter case and spaces do not matter', () => {
  expect(parseName(' LRC : R=4, k = 08,\tN=15\r\n').canonical).toBe('lrc:q=256,n=15,k=8,r=4,delta=2');
  expect(parseName('reed_solomon:k=4,n=6,MATRIX=Cauchy').canonical).toBe(
    'reedSolomon:q=256,n=6,k=4,matrix=cauchy',
  );
});

test.each([
  ['', 'MISSING_CODE', 'empty'],
  ['raid:n=5', 'UNKNOWN_FAMILY', 'unknown family "raid"; the families are reedSolomon, lrc'],
  ['lrc', 'MISSING_KEY', 'lrc needs n'],
  ['lrc:n=15,k=8,r=4,m=2', 'UNKNOWN_KEY', 'no key "m"; its keys are q, n, k, r, delta'],
  ['lrc:n=15,k=8,constructor=4', 'UNKNOWN_KEY', '"constructor"'],
  ['lrc:n=15,k=8,r=4,K=8', 'REPEATED_KEY', 'k is given twice'],
  ['lrc:n=15.5,k=8,r=4', 'BAD_PARAMETER', 'n must be a whole number, not "15.5"'],
  ['lrc:n=ten,k=8,r=4', 'BAD_PARAMETER', 'n must be a whole number, not "ten"'],
  ['lrc:n=1e3,k=8,r=4', 'BAD_PARAMETER', 'whole number'],
  ['lrc:n=15,k=-8,r=4', 'BAD_PARAMETER', 'k must be at least 1'],
  ['lrc:n=1 5,k=8,r=4', 'BAD_CODE_NAME', 'space between digits'],
  ['lrc:n=15,8,r=4', 'BAD_CODE_NAME', 'expected key=value'],
  ['lrc:q=100,n=15,k=8,r=4', 'IMPOSSIBLE_PARAMETERS', 'q=97 or q=101'],
  ['lrc:n=15,k=13,r=4', 'IMPOSSIBLE_PARAMETERS', /k=13 must be at most 12.*nearest that work: .*k=12/],
  ['elliptic:groupSizes=7,topPowers=1', 'IMPOSSIBLE_PARAMETERS', 'unless building the code shows otherwise'],
  [
    'nestedPolynomial:q=67,h=0.2.11.1,f=0.0.9,nests=5,nestErasures=2,k=6',
    'IMPOSSIBLE_PARAMETERS',
    'nests=1,k=3',
  ],
  ['lrc:n=15,k=4,r=1', 'IMPOSSIBLE_PARAMETERS', 'n=14 or n=16'],
  ['lrc:n=300,k=200,r=9', 'IMPOSSIBLE_PARAMETERS', /n=256.*q=307 or q=65536/],
  ['lrc:q=65536,n=60000,k=30000,r=9', 'WORK_BUDGET_EXCEEDED', 'work budget'],
  ['reedSolomon:q=65536,n=65536,k=65535', 'TOO_MANY_SHARDS', 'the limit is 65535'],
  [`lrc:n=${'9'.repeat(300_000)}`, 'CODE_NAME_TOO_LONG', 'the limit is'],
])('refusal %#', (name, reason, message) => {
  expect(() => constructCode(name)).toThrow(message);
  expect(() => constructCode(name)).toThrow(expect.objectContaining({ reason }));
});

test('text in a spec cannot pose as further keys', () => {
  const spec = CodeSpec.fromPartial({ reedSolomon: { n: 6, k: 4, matrix: 'cauchy,q=16' } });
  expect(() => parseSpec(spec)).toThrow('matrix must be one of');
  expect(() => parseSpec(CodeSpec.create())).toThrow('exactly one family');
});

const RS_10_4 = 'reedSolomon:q=256,n=14,k=10,matrix=cauchy';
const LRC = 'lrc:q=256,n=15,k=8,r=4,delta=2';
const NESTED = 'hierarchical:q=256,n=30,k=16,groupSizes=5.15,localDims=4.8';
const PYRAMID = 'pyramid:q=256,k=12,localGroups=2,globalParities=2';

test.each([
  ...[
    'rs:10+4',
    'RS(10,4)',
    'RS (10, 4)',
    'Reed-Solomon 10+4',
    'Reed–Solomon 10 + 4',
    '10+4',
    'EC 10+4',
    'rs10+4',
  ]
    .concat(
      'RS-10-4',
      'RS[14,10]',
      'RS[14,10,5]',
      'reedSolomon:k=10,m=4',
      'reed solomon n=14 m=4',
      '"rs:10+4"',
    )
    .concat('rs n=14 k=10 m=4', 'rs data=10 parity=4', 'RS(10,4) over GF(2⁸)', 'RS(k=10, m=4)')
    .map((typed) => [typed, RS_10_4]),
  ...['lrc n=15 k=8 r=4', 'LRC(n=15, k=8, r=4)', 'lrc:n=15;k=8;r=4;', 'lrc\nn = 15\nk = 8\nr = 4\nδ = 2\n']
    .concat(
      'lrc:q=2^8,n=15,k=8,r=4',
      'lrc q=GF(2**8) n=15 k=8 r=4',
      'lrc n:15 k:8 r:4',
      '\ufefflrc：n=15，k=8，r=4',
    )
    .concat('{"lrc": {"n": 15, "k": 8, "r": 4}}')
    .map((typed) => [typed, LRC]),
  ['hierarchical:n=30,k=16,groupSizes=5,15,localDims=4,8', NESTED],
  ['hierarchical n=30 k=16 group sizes=[5, 15] local_dims=4 8', NESTED],
  ['pyramid: k=12, local groups=2, global parities=2', PYRAMID],
  ['Azure LRC(12,2,2)', PYRAMID],
  ['RS(255,223)', 'reedSolomon:q=256,n=255,k=223,matrix=cauchy'],
  ['Reed-Solomon (10, 4) code', RS_10_4],
  ['RS(4,4)', 'reedSolomon:q=256,n=8,k=4,matrix=cauchy'],
  ['rs:10+4,matrix=vandermonde', 'reedSolomon:q=256,n=14,k=10,matrix=vandermonde'],
  ['RS-6-3-1024k', 'reedSolomon:q=256,n=9,k=6,matrix=cauchy'],
  ['RS-3-2-1024k', 'reedSolomon:q=256,n=5,k=3,matrix=cauchy'],
  ['XOR-2-1-1024k', 'reedSolomon:q=256,n=3,k=2,matrix=isalPowers'],
  ['RS-LEGACY-6-3-1024k', 'reedSolomon:q=256,n=9,k=6,matrix=legacy'],
  ['EC6P10L2', 'cubefs:q=256,k=6,globalParities=10,localParities=2,zones=2'],
])('%j is %s', (typed, canonical) => {
  expect(parseName(typed).canonical).toBe(canonical);
});

test('an HDFS policy keeps its cell size beside the name', () => {
  expect(['RS-6-3-1024k', 'rs-6-3-64K', 'rs:6+3'].map((name) => parseName(name).unit)).toEqual([
    1 << 20,
    1 << 16,
    undefined,
  ]);
});

const CRUSH =
  'crush-device-class=\ncrush-failure-domain=host\ncrush-num-failure-domains=0\ncrush-root=default\n';

test.each([
  [
    `${CRUSH}jerasure-per-chunk-alignment=false\nk=4\nm=2\nplugin=jerasure\ntechnique=reed_sol_van\nw=8\n`,
    'ceph:plugin=jerasure,k=4,m=2',
  ],
  [`ceph:${CRUSH.replaceAll('\n', ' ')}k=4 l=3 m=2 plugin=lrc`, 'ceph:plugin=lrc,k=4,m=2,l=3'],
  ['{"crush-root": "default", "k": "4", "m": "2", "plugin": "isa"}', 'ceph:plugin=isa,k=4,m=2'],
  ['ceph osd erasure-code-profile set cold k=4 m=3 c=2 \\\n plugin=shec', 'ceph:plugin=shec,k=4,m=3,c=2'],
  [
    'crush-steps=[ [ "choose", "rack", 2 ] ]\nk=-1\nl=-1\nlayers=[ [ "DDc", "plugin=isa technique=cauchy" ] ]\nm=-1\nmapping=DD_\nplugin=lrc',
    'ceph:plugin=lrc,mapping=DD_,layers=DDc(plugin=isa,technique=cauchy)',
  ],
  [`plugin=lrc mapping=DD_ layers='[ [ "DDc", "" ] ]'`, 'ceph:plugin=lrc,mapping=DD_,layers=DDc'],
  [
    '[storage-policy:2]\nname = deep freeze\n# Cold data\naliases = a, b\npolicy_type = erasure_coding\nec_type = isa_l_rs_cauchy\nec_num_data_fragments = 10\nec_num_parity_fragments = 4\nec_object_segment_size = 1048576',
    'swift:ecType=isa_l_rs_cauchy,k=10,m=4',
  ],
])('the profile %j', (printed, name) => {
  expect(parseName(printed).canonical).toBe(parseName(name).canonical);
});

test('a profile keeps its unit, and a setting that lrcd cannot follow is refused', () => {
  expect(parseName('plugin=isa k=4 m=2 stripe_unit=16K').unit).toBe(16384);
  expect(parseName('d=5 k=4 m=2 plugin=clay scalar_mds=jerasure').canonical).toBe(
    'ceph:plugin=clay,technique=reed_sol_van,k=4,m=2,d=5,scalarMds=jerasure',
  );
  expect(() => parseName('ec_type=isa_l_rs_cauchy k=4 m=2 ec_duplication_factor=2')).toThrow('no key');
});

test('names nest as they are typed', () => {
  expect(parseName('matrixProduct groups=3 constituents=(rs 4+1), (RS[5,2])').canonical).toBe(
    parseName('matrixProduct:groups=3,constituents=(reedSolomon:n=5,k=4).(reedSolomon:n=5,k=2)').canonical,
  );
});

test.each([
  ['LRC(12,2,2)', [PYRAMID, 'lrc:q=256,n=12,k=2,r=2,delta=2']],
  ['LRC(15,8,4)', [LRC]],
  ['RS(14,10)', ['reedSolomon:q=256,n=24,k=14,matrix=cauchy', RS_10_4]],
  ['n=15 k=8 r=4', [LRC]],
  ['pyramid(12,2,2)', [PYRAMID]],
])('%s is answered with the names that it could mean', (typed, names) => {
  expect.assertions(3);
  try {
    parseName(typed);
  } catch (error) {
    const { reason, message, metadata } = error as LrcdError;
    expect(reason).toBe('AMBIGUOUS_CODE_NAME');
    expect(metadata.candidates.split(' ')).toEqual(expect.arrayContaining(names));
    expect(message).toContain(names[0]);
  }
});

test.each([
  '[[1,0,12],[0,1,2]]',
  '[[1.0, 0.0, 1.2e1], [0, 1, 2]]',
  '[[ 1.  0. 12.]\n [ 0.  1.  2.]]',
  'np.array([[1, 0, -1], [0, 1, 2]], dtype=int8)',
  '[ 1  0|12]\n[-----+--]\n[ 0  1| 2]',
  'matrix(GF(13), 2, 3, [(1, 0, 12), (0, 1, 2)])',
  '[1 0 12; 0 1 2]',
  '{{1,0,12},{0,1,2}}',
  '1,0,12/0,1,2',
  '1 0 12; 0 1 2',
  '1\t0\t12\r\n0\t1\t2',
])('the matrix %j', (matrix) => {
  expect(parseName(`custom generator=${matrix} q=13 groups=[[0,1,2]]`).canonical).toBe(
    'custom:q=13,generator=1.0.12/0.1.2,groups=0.1.2,groupsPerLevel=1',
  );
});

test("Sage's elements of an extension field are read in the Conway basis", () => {
  expect(parseName('custom:generator=[1 0 z8^7 + z8 + 1]\n[0 1 z8]').values.generator).toEqual([
    [1, 0, 131],
    [0, 1, 2],
  ]);
  expect(parseName('custom:q=9,generator=[1 2*a + 1 a]').values.generator).toEqual([[1, 7, 3]]);
});

test.each([
  ['RS-6-3-1024k matrix=vandermonde', 'matrix is given twice'],
  ['XOR-4-2-1024k', 'one parity, not 2'],
  ['xor k=4 m=1', 'names no code'],
  ['lrcc n=15 k=8 r=4', 'unknown family "lrcc"'],
  ['EC:4', 'names no code'],
  ['rs:10+4+2', 'names no code'],
  ['rs:300+4', 'n=304 must be at most q=256'],
  ['rs:n=15,k=10,m=4', 'n=15 must be k=10 plus m=4'],
  ['rs:k=10,m=four', 'm must be a whole number'],
  ['lrc:q=2^17,n=15,k=8,r=4', '65536'],
  ['hierarchical:n=30,k=16,groupSizes=[5.15],localDims=4.8', 'must be a whole number'],
  ['custom:generator=[[1,0,1.5]]', '"1.5" in row 1, which is not a whole number'],
  ['custom:generator=[[1,0,1],[0,1]]', '3 entries in row 1, but 2 in row 2'],
  ['custom:generator=[[1,,1]]', 'an empty cell in row 1'],
  ['custom:generator=[[1,0,1],7,[0,1,1]]', '"7" outside its rows'],
  ['custom:generator=[[[1,0,1]],[[0,1,1]]]', 'one list of rows'],
  ['custom:generator=[[1 0 ... 1]]', 'printed in short'],
  ['custom:generator=[[1,0,-1]]', 'prime field'],
  ['custom:generator=[1 0 z4 + 1]', 'nor an element of GF(256)'],
  ['custom:generator=matrix(GF(13), [[1,0,1]])', 'add q=13'],
  ['custom:generator=array([[1,0],[0,1],[1,1]]).T', 'after its rows'],
  ['custom:generator=@package.json', 'only the command line reads'],
])('%s is refused', (typed, message) => {
  expect(() => parseName(typed)).toThrow(message);
});
