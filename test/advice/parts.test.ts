/** Advice about codes with parts: bytes, shards and ranges are counted apart, and no bound for whole shards is used. */
import { helpersOf } from '../../src/advice/losses/repair-reads';
import {
  analyzeCode,
  checkBound,
  constructCode,
  planRepair,
  recommendCode,
} from '../../src/advice/questions';
import { range, sum } from '../../src/algebra/integers';
import { Budget } from '../../src/code/budget';
import { constructCode as build } from '../../src/families/construct';
import { Verdict } from '../../src/gen/lrcd/v1/bounds';
import { subsets } from '../support/brute-force';
import { refusal } from './support';

const COUPLED = 'pyramid:q=256,k=12,localGroups=2,globalParities=2,coupled=true';
const mean = (values) => sum(values) / values.length;
const applying = ({ bounds }) => bounds.filter(({ applies }) => applies).map(({ name }) => name);

describe('AnalyzeCode', () => {
  test.each([
    ['rs:10+4', 10, 10, 10],
    ['less:10+4', 65 / 14, 13, 13],
    ['clay:10+4', 3.25, 13, 286],
    ['clay:8+4', 2.75, 11, 77],
    [COUPLED, 97 / 16, 110 / 16, 110 / 16],
  ])('%s reads %d shard sizes from %d shards, in %d ranges', (code, ...expected) => {
    const [{ averageReads, averageContacted, averageRanges }] = analyzeCode({ code, maxLosses: 1 }).losses;
    expect([averageReads, averageContacted, averageRanges]).toMatchObject(
      expected.map((value) => ({ value: expect.closeTo(value, 9), exact: true })),
    );
  });

  test.each(['less:5+3', 'less:k=6,m=3,parts=2', 'clay:4+2', 'clay:k=4,m=3,d=5', 'clay:3+2'])(
    'the figures of %s are those of its plans',
    (code) => {
      const { n, parts, losses, placement } = analyzeCode({ code, maxLosses: 2, zones: 3 });
      for (const { losses: count, averageReads, averageContacted, maxCost, maxReads } of losses) {
        const plans = [...subsets(range(n), count)].map((lost) => planRepair({ code, lost }));
        const [costs, shards] = [plans.map(({ cost }) => cost), plans.map(({ read }) => read.length)];
        expect([averageReads.value, averageContacted.value, maxCost, maxReads]).toEqual(
          [mean(costs), mean(shards), Math.max(...costs), Math.max(...shards)].map((x) =>
            expect.closeTo(x, 9),
          ),
        );
      }
      const zones = placement.shardZones.map(String);
      const crossings = range(n).map((shard) => planRepair({ code, lost: [shard], zones }).partialSums);
      expect(placement.zones.crossingReads.value).toBeCloseTo(
        mean(crossings.map(({ crossingsWithout }) => crossingsWithout / parts)),
      );
      for (const shard of range(n)) {
        const { partReads } = helpersOf(build(code), shard, new Budget());
        expect(partReads).toEqual(planRepair({ code, lost: [shard] }).partReads);
      }
    },
  );

  test('the time of a repair follows its bytes', () => {
    const hours = (code) =>
      analyzeCode({ code, maxLosses: 1, failureModel: { repairBandwidth: 1e9 } }).durability
        .singleRepairHours;
    expect(hours('clay:8+4') / hours('rs:8+4')).toBeCloseTo(2.75 / 8);
  });
});

describe('RecommendCode', () => {
  test.each([undefined, 3])('offers LESS for Reed-Solomon, with its drawbacks, on %s zones', (zones) => {
    const { recommendations } = recommendCode({ present: 'rs:10+4', zones, limit: 3 });
    const less = recommendations.find(({ code }) => code === 'less:k=10,m=4,parts=4');
    expect(less).toMatchObject({ overhead: 1.4, losses: 4, maxRepairCost: 4.75, maxRepairReads: 13 });
    expect(less.comparison).toMatchObject({
      gains: expect.arrayContaining(['reads for one loss: 4.64 instead of 10']),
      drawbacks: [
        'shards contacted for one loss: 13 instead of 10',
        'ranges read for one loss: 13 instead of 10',
        expect.stringMatching(/^a second loss costs up to k=10 reads/),
      ],
      conversion: { reencode: false, kept: 10, written: 4 },
    });
    expect(recommendations.map(({ family }) => family)).toContain('retrofit');
  });

  test('offers to couple a pyramid, which rewrites only its global parities', () => {
    const { recommendations } = recommendCode({ present: COUPLED.replace(',coupled=true', ''), limit: 2 });
    expect(recommendations[1]).toMatchObject({ code: COUPLED, comparison: { conversion: { written: 2 } } });
  });

  test('a limit on shards keeps parts out, and one on bytes lets them in', () => {
    const shape = { n: 12, k: 8, losses: 4 };
    const families = (more) =>
      recommendCode({ ...shape, ...more }).recommendations.map(({ family }) => family);
    expect(families({ maxRepairCost: 4.25 })).toEqual(['clay', 'less']);
    expect(families({ maxRepairCost: 4 })).toEqual(['clay']);
    expect(families({ wholeShards: true })).toEqual(['reedSolomon']);
    expect(refusal({ ...shape, maxRepairReads: 4 }).message).toMatch(/give maxRepairCost=4 in place of/);
    expect(refusal({ ...shape, maxRepairCost: 2 }).metadata.relax).toContain('maxRepairCost=2.75');
    expect(refusal({ ...shape, maxRepairCost: 3, wholeShards: true }).metadata.relax).toContain(
      'wholeShards=false',
    );
  });
});

describe('bounds', () => {
  test.each(['less:10+4', 'clay:10+4'])('%s is judged by Singleton and the cut-set bound alone', (code) => {
    const reply = checkBound({ code });
    expect(applying(reply)).toEqual(['singleton']);
    expect(reply).toMatchObject({ verdict: Verdict.VERDICT_OPTIMAL, cutSetBound: 3.25 });
    expect(reply.explanation).toMatch(/cut-set bound.* 13\/4 = 3\.25/);
    expect(constructCode({ code })).toMatchObject({ optimal: true, cutSetBound: 3.25 });
  });

  test('a code that survives less may read less, and so has no cut-set bound', () => {
    for (const code of [COUPLED, 'lrc:n=18,k=12,r=2']) {
      expect([checkBound({ code }).cutSetBound, constructCode({ code }).cutSetBound]).toEqual([
        undefined,
        undefined,
      ]);
    }
    expect(applying(checkBound({ code: COUPLED }))).toEqual(['singleton', 'locality']);
  });

  test('the size of the field does not limit a described code with parts', () => {
    // Reed-Solomon over GF(16), with each element written as four bits.
    const shape = { n: 14, k: 10, d: 5, q: 2 };
    expect(checkBound(shape)).toMatchObject({ verdict: Verdict.VERDICT_IMPOSSIBLE, cutSetBound: undefined });
    expect(checkBound({ ...shape, parts: 4 })).toMatchObject({
      verdict: Verdict.VERDICT_OPTIMAL,
      cutSetBound: 3.25,
    });
    expect(() => checkBound({ ...shape, parts: 0 })).toThrow(/parts must be from 1/);
    expect(() => checkBound({ code: 'less:10+4', parts: 4 })).toThrow(/parts cannot be given with code/);
  });
});
