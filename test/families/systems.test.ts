/** What needs no peer: test/peers compares the bytes with Ceph and pyeclib themselves. */
import { getField, JERASURE_FIELD } from '../../src/algebra/field';
import { range } from '../../src/algebra/integers';
import { toRows } from '../../src/algebra/matrix';
import { parityMatrix } from '../../src/code/matrices';
import { constructCode } from '../../src/families/construct';
import { parseName } from '../../src/families/names';
import { parseSpec, toSpec } from '../../src/families/spec';
import { packCode, unpackCode } from '../../src/service/jobs';
import { expectClaimsHold } from '../support/claims';
import { seeded } from '../support/random';
import { trueDistance } from '../support/true-distance';

const rowsOf = (name) => toRows(parityMatrix(constructCode(name)));
const groupsOf = ({ levels, coordinates }) =>
  levels.map(({ groups }) =>
    groups.map(({ shards }) => shards.map((shard) => coordinates[shard]).sort((a, b) => a - b)),
  );

describe('ceph', () => {
  test.each([
    ['plugin=jerasure', 'plugin=jerasure,technique=reed_sol_van,k=2,m=2,w=8'],
    ['k=8,m=3', 'plugin=jerasure,technique=reed_sol_van,k=8,m=3,w=8'],
    ['plugin=isa,w=8', 'plugin=isa,technique=reed_sol_van,k=7,m=3'],
    ['plugin=shec', 'plugin=shec,technique=multiple,k=4,m=3,c=2,w=8'],
    ['l=3,m=2,k=4,plugin=lrc,layerPlugin=jerasure', 'plugin=lrc,k=4,m=2,l=3'],
    ['plugin=lrc,mapping=DDc,layers=[ [ "DDc", "" ], ]', 'plugin=lrc,mapping=DD_,layers=DDc'],
    [
      'plugin=lrc,mapping=DD__,layers=[["DDc_","technique=cauchy plugin=isa"],["D_Dc",{"w":"8"}]]',
      'plugin=lrc,mapping=DD__,layers=DDc_(plugin=isa,technique=cauchy).D_Dc(w=8)',
    ],
  ])('%s is %s', (given, canonical) => {
    const name = parseName(`ceph:${given}`);
    expect(name.canonical).toBe(`ceph:${canonical}`);
    expect(parseName(name.canonical).canonical).toBe(name.canonical);
    expect(parseSpec(toSpec(name)).canonical).toBe(name.canonical);
  });

  test.each([
    ['plugin=clay,k=4,m=2,d=6', /d=6 must be from k=4 to k\+m-1=5/],
    ['d=5,k=4,m=2,plugin=clay,scalar_mds=shec', /scalarMds=shec is a code that does not survive/],
    ['packetsize=2048,technique=cauchy_good', /technique=cauchy_good is a code that works on packets/],
    ['technique=liber8tion', /technique=liber8tion is a code that works on packets/],
    ['w=32', /does not support 32-bit symbols/],
    ['plugin=isa,w=16', /w=16 must be 8 with plugin=isa/],
    ['technique=cauchy', /technique=cauchy must be reed_sol_van or reed_sol_r6_op/],
    ['k=1', /k=1 must be at least 2/],
    ['k=200,m=57', /must be at most 256/],
    ['technique=reed_sol_r6_op,m=3', /m=3 must be 2/],
    ['plugin=isa,k=8,m=5', /uses technique=cauchy/],
    ['k=4,m=2,l=3', /l belongs to plugin=lrc/],
    ['plugin=shec,k=4,m=3', /all of k, m and c/],
    ['plugin=lrc,k=4,m=2', /either k, m and l, or mapping and layers/],
    ['plugin=lrc,k=8,m=4,l=4', /3 groups must divide k=8/],
    ['plugin=lrc,k=4,m=2,l=6', /never computes its global parities/],
    ['plugin=lrc,mapping=DD_,layers=DDc_', /layer 0 must have 3 characters/],
    ['plugin=lrc,mapping=DD__,layers=DDc_', /shard 3 must be a D of mapping or a c/],
    ['plugin=lrc,mapping=DD__,layers=D_Dc.DDc_', /layer 0 reads shard 2/],
    ['plugin=lrc,mapping=DD_,layers=DDc.DDc', /layer 1 writes shard 2/],
    ['plugin=lrc,mapping=DD__,layers=DDc_.DDDc', /layer 1 must leave out some shard/],
    ['plugin=lrc,mapping=DD__,layers=DDc_.DD_c(w=16)', /the same w/],
    ['plugin=lrc,mapping=DD_,layers=[["DDc","technique=liberation"]]', /technique=liberation is a code/],
    ['plugin=lrc,mapping=DD_,layers=[["DDc","plugin=shec"]]', /must be jerasure or isa/],
    ['plugin=lrc,mapping=DD_,layers=[["DDc","k=3"]]', /among plugin, technique and w/],
    ['plugin=lrc,mapping=DD_,layers=[7]', /each of layers must be/],
    ['plugin=lrc,mapping=dd_,layers=DDc', /mapping must be a string of D and _/],
  ])('%s is refused', (keys, message) => {
    expect(() => parseName(`ceph:${keys}`)).toThrow(message);
  });

  test('isa takes the XOR for a single parity, whatever the technique', () => {
    expect(rowsOf('ceph:plugin=isa,technique=cauchy,k=4,m=1')).toEqual([[1, 1, 1, 1]]);
  });

  test("lrc puts the data first, and gives Ceph's numbers as coordinates", () => {
    const code = constructCode('ceph:plugin=lrc,k=4,m=2,l=3');
    expect(code.coordinates).toEqual([0, 1, 4, 5, 2, 3, 6, 7]);
    expect(groupsOf(code)).toEqual([[range(4), range(4, 8)]]);
  });

  test('shec keeps a window of each row', () => {
    expect(rowsOf('ceph:plugin=shec')).toEqual([
      [1, 1, 1, 1],
      [1, 217, 0, 0],
      [0, 0, 143, 200],
    ]);
  });

  test.each([
    ['plugin=lrc,k=4,m=2,l=3', 3],
    ['plugin=lrc,k=8,m=4,l=3', 7],
    ['plugin=lrc,k=8,m=4,l=6', 5],
    ['plugin=shec,k=12,m=8,c=4', 5],
    ['plugin=lrc,mapping=__DD__DD,layers=_cDD_cDD.cDDD____.____cDDD', 3],
    ['plugin=lrc,mapping=DDDD_____,layers=DD__c____.__DD_cc__.DDDD___cc', 3],
    ['plugin=lrc,mapping=DDD_,layers=DD_c', 1],
  ])('%s has distance %i', (keys, distance) => {
    const code = constructCode(`ceph:${keys}`);
    expect(code.distance).toMatchObject({ lower: distance, upper: distance });
    expect(trueDistance(code)).toBe(distance);
    if (code.n < 16) expectClaimsHold(code, seeded(distance));
  });
});

describe('swift', () => {
  test.each([
    ['jerasure_rs_cauchy,k=4,m=2', /ecType=jerasure_rs_cauchy is a code that works on packets/],
    ['flat_xor_hd_3,k=10,m=5', /ecType=flat_xor_hd_3 is a flat XOR code/],
    ['isa_l_rs_lrc,k=8,m=4', /localParity must be given/],
    ['isa_l_rs_vand,k=8,m=4,localParity=2', /and for no other/],
  ])('%s is refused', (keys, message) => {
    expect(() => parseName(`swift:ecType=${keys}`)).toThrow(message);
  });

  test('isa_l_rs_lrc has its local parities last, and the larger groups first', () => {
    expect(groupsOf(constructCode('swift:ecType=isa_l_rs_lrc,k=5,m=3,localParity=2'))).toEqual([
      [
        [0, 1, 2, 6],
        [3, 4, 7],
      ],
    ]);
  });

  test('isa_l_rs_vand reports where it falls short', () => {
    expect(constructCode('swift:ecType=isa_l_rs_vand,k=6,m=5').distance).toMatchObject({
      lower: 5,
      upper: 5,
    });
  });
});

describe("Jerasure's field", () => {
  const name = 'swift:ecType=liberasurecode_rs_vand,k=4,m=2';

  test('is not the other field of its order', () => {
    const { field } = constructCode(name);
    expect([field.q, field.id, field.mul(0x8000, 2)]).toEqual([65536, JERASURE_FIELD, 0x100b]);
    expect(getField(65536).mul(0x8000, 2)).toBe(0x2d);
    expect(rowsOf(name)[1]).toEqual([20483, 52230, 27503, 30722]);
    expect(() => getField(JERASURE_FIELD)).toThrow(/must be a prime power/);
  });

  test('survives the trip to a worker thread', () => {
    const packed = structuredClone(packCode(constructCode(name)));
    expect(unpackCode(packed).field.id).toBe(JERASURE_FIELD);
  });
});
