import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { checkBound } from '../../src/advice/check-bound';
import { getField } from '../../src/algebra/field';
import { range } from '../../src/algebra/integers';
import { groupEnumerator } from '../../src/code/bounds/enumerator';
import { Budget } from '../../src/code/budget';
import { constructCode } from '../../src/families/construct';
import { CheckBoundRequest, CheckBoundResponse, Verdict } from '../../src/gen/lrcd/v1/bounds';
import { binomial } from '../support/brute-force';

function check(fields, budget = new Budget()) {
  const reply = checkBound(
    CheckBoundRequest.fromPartial(fields),
    fields.code && constructCode(fields.code),
    budget,
  );
  const { bounds, asymptoticRates } = CheckBoundResponse.decode(CheckBoundResponse.encode(reply).finish());
  return {
    ...reply,
    by: Object.fromEntries([...bounds, ...asymptoticRates].map((entry) => [entry.name, entry])),
  };
}

const applying = ({ bounds }) => bounds.filter(({ applies }) => applies).map(({ name }) => name);
const level = (size, r, delta) => ({ size, r, delta });
const F19 = { n: 18, k: 6, levels: [level(3, 2, 2), level(6, 3, 3)] };

describe('described codes', () => {
  const folder = join(__dirname, '../cases');
  const cases = readdirSync(folder)
    .flatMap((file) => JSON.parse(readFileSync(join(folder, file), 'utf8')))
    .filter((entry) => entry.singletonTypeBound);

  test('every case has its recorded bounds and verdict', () => {
    expect(cases.length).toBeGreaterThan(120);
    for (const {
      code,
      n,
      k,
      levels,
      distance,
      singletonTypeBound,
      partitionBound,
      columnDistanceBound,
      optimal,
    } of cases) {
      const key = (name) => Number(new RegExp(`\\b${name}=(\\d+)`).exec(code)?.[1]) || undefined;
      const sized = partitionBound ? levels : levels.map((given) => ({ ...given, size: 0 }));
      const { by, verdict } = check({
        n,
        k,
        d: distance[0],
        q: key('q'),
        period: key('period'),
        levels: sized,
      });
      expect([code, by.hierarchical.value, by.partition.value, by.columnDistance.value]).toEqual([
        code,
        singletonTypeBound,
        partitionBound ?? 0,
        columnDistanceBound ?? 0,
      ]);
      expect([code, verdict]).not.toEqual([code, Verdict.VERDICT_IMPOSSIBLE]);
      if (optimal) expect([code, verdict]).toEqual([code, Verdict.VERDICT_OPTIMAL]);
      if (code.startsWith('nestedPolynomial')) expect(by.nested.value).toBe(distance[0]);
    }
  });

  test('the F19 code is optimal, although it misses the hierarchical bound', () => {
    const reply = check({ ...F19, d: 9, q: 19 });
    expect(reply).toMatchObject({
      maxDistance: 9,
      verdict: Verdict.VERDICT_OPTIMAL,
      gap: 0,
      tightest: 'nested',
    });
    expect(reply.by.hierarchical).toMatchObject({ value: 10, applies: true, met: false });
    expect(reply.by.partition).toMatchObject({ value: 9, applies: true, met: true });
  });

  test.each([
    [8, Verdict.VERDICT_BELOW_BOUND, 1],
    [10, Verdict.VERDICT_IMPOSSIBLE, -1],
    [undefined, Verdict.VERDICT_UNSPECIFIED, undefined],
  ])('d=%s', (d, verdict, gap) =>
    expect(check({ ...F19, d })).toMatchObject({ maxDistance: 9, verdict, gap }),
  );

  test('each bound applies only with what it needs, and says what that is', () => {
    const one = { n: 15, k: 8, levels: [level(0, 4, 2)] };
    expect(applying(check({ n: 15, k: 8 }))).toEqual(['singleton']);
    expect(applying(check({ n: 15, k: 8, q: 2 }))).toEqual(['singleton', 'griesmer', 'plotkin', 'hamming']);
    expect(applying(check(one))).toEqual(['singleton', 'locality', 'hierarchical', 'rate']);
    expect(check(one).by.partition.why).toMatch(/size/);
    expect(check({ ...one, levels: [level(6, 4, 2)] }).by.partition.applies).toBe(false);
    expect(applying(check({ ...one, levels: [level(5, 4, 2)], dataLocalityOnly: true }))).toEqual([
      'singleton',
      'locality',
      'hierarchical',
    ]);
  });

  test('an outer delta that is no larger adds nothing', () => {
    const { by } = check({ n: 30, k: 9, levels: [level(0, 2, 3), level(0, 4, 2)] });
    expect([by.hierarchical.value, by.locality.value]).toEqual([14, 14]);
  });

  test.each([
    [{ n: 10, k: 9, levels: [level(0, 4, 2)] }, /locality|rate/],
    [{ n: 15, k: 13, levels: [level(0, 5, 2)] }, /13\/15 is above/],
    [{ n: 15, k: 13, levels: [level(0, 5, 2)], dataLocalityOnly: true }, /distance 2 or more/],
    [{ n: 7, k: 4, d: 4, q: 2 }, /griesmer/],
    [{ n: 16, k: 12, d: 3, q: 2 }, /hamming/],
    [{ n: 12, k: 6, d: 5, levels: [level(0, 2, 2)], availability: 2 }, /availability bound of 4/],
    [{ n: 18, k: 8, d: 6, q: 2, levels: [level(0, 1, 2)] }, /locality/],
  ])('%j is impossible', (request, reason) => {
    expect(check(request)).toMatchObject({
      verdict: Verdict.VERDICT_IMPOSSIBLE,
      explanation: expect.stringMatching(reason),
    });
  });

  test('the rule of Gopalan et al. leaves n=16, k=10, r=5 a distance of 5', () => {
    const shape = { n: 16, k: 10, levels: [{ r: 5 }] };
    expect(check({ ...shape, d: 6 })).toMatchObject({
      verdict: Verdict.VERDICT_IMPOSSIBLE,
      tightest: 'overlap',
      explanation: expect.stringMatching(/Gopalan/),
    });
    expect(check({ ...shape, d: 5 }).verdict).toBe(Verdict.VERDICT_OPTIMAL);
    expect(check({ ...shape, d: 6, dataLocalityOnly: true }).verdict).toBe(Verdict.VERDICT_OPTIMAL);
  });

  test('every bound that applies shows its working', () => {
    const { bounds, by } = check({ ...F19, q: 19 });
    expect(bounds.filter(({ applies, formula }) => applies !== Boolean(formula))).toEqual([]);
    expect(by.locality.formula).toMatch(/ = 18 − 6 \+ 1 − \(⌈6\/2⌉ − 1\)\(2 − 1\) = 11$/);
    expect(by.partition.formula).toMatch(/ = 18 − ⌊5\/3⌋·6 − ⌊2\/2⌋·3 − 0 = 9$/);
  });

  test('the binary simplex code meets the bounds that know the field', () => {
    const { by } = check({ n: 15, k: 4, d: 8, q: 2, levels: [level(0, 2, 2)] });
    expect([by.locality, by.griesmer, by.plotkin, by.cadambeMazumdar].map(({ met }) => met)).toEqual([
      false,
      true,
      true,
      true,
    ]);
  });

  test('shortening can beat every other bound', () => {
    const { by, tightest } = check({ n: 30, k: 12, q: 2, levels: [level(0, 1, 2)] });
    expect([tightest, by.cadambeMazumdar.value < by.locality.value]).toEqual(['cadambeMazumdar', true]);
  });

  test('the rate limit is met by a code with no global parity', () => {
    expect(check({ n: 15, k: 12, levels: [level(5, 4, 2)] }).by.rate).toMatchObject({
      met: true,
      maxRate: 0.8,
    });
  });

  test('the longest parameters are answered', () => {
    const levels = range(1, 17).map((r) => level(0, r, r + 1));
    expect(check({ n: 65535, k: 9000, q: 2, levels }).maxDistance).toBeLessThan(65535 - 2 * 9000);
  });

  test.each([
    'pyramid:k=12,localGroups=2,globalParities=2',
    'lrc:n=17,k=8,r=3',
    'hierarchical:n=30,k=16,groupSizes=5.15,localDims=4.8',
  ])('the levels of %s, groups and all, give the bounds of the code itself', (name) => {
    const { n, k, levels, distance } = constructCode(name);
    const values = (request) => check(request).bounds.map(({ name, value, met }) => [name, value, met]);
    expect(values({ n, k, q: 256, d: distance.lower, levels })).toEqual(values({ code: name }));
  });

  test.each([
    [{}, /n is missing/],
    [{ n: 5 }, /k is missing/],
    [{ code: 'lrc:n=15,k=8,r=4', n: 15 }, /n cannot be given with code/],
    [{ code: 'lrc:n=15,k=8,r=4', levels: [level(5, 4, 2)] }, /levels cannot be given/],
    [{ code: 'lrc:n=15,k=8,r=4', maxWork: 5 }, /certify, which is not set/],
    [{ n: 5, k: 2, certify: true }, /certify needs a code/],
    [{ n: 0, k: 0 }, /n must be from 1/],
    [{ n: 5, k: 0 }, /k must be from 1 to n=5, not 0/],
    [{ n: 5, k: 6 }, /k must be from 1 to n=5, not 6/],
    [{ n: 5, k: 2, d: 0 }, /d must be/],
    [{ n: 5, k: 2, d: 2 ** 32 - 1 }, /d must be/],
    [{ n: 5, k: 2, q: 6 }, /q must be a prime power/],
    [{ n: 6, k: 2, period: 3 }, /period must be a divisor/],
    [{ n: 6, k: 2, period: 0 }, /period must be a divisor/],
    [{ n: 6, k: 2, availability: 2 }, /availability needs a level/],
    [{ n: 6, k: 2, availability: 2 ** 32 - 1, levels: [level(0, 1, 2)] }, /availability must be/],
    [{ n: 9, k: 2, levels: [level(0, 0, 2)] }, /levels\[0\].r must be/],
    [{ n: 9, k: 2, levels: [level(0, 2, 1)] }, /levels\[0\].delta must be/],
    [{ n: 9, k: 2, levels: [level(10, 2, 2)] }, /size must be from 2 to n=9/],
    [{ n: 9, k: 2, levels: [level(3, 3, 2)] }, /at least r \+ delta - 1 = 4/],
    [{ ...F19, levels: F19.levels.toReversed() }, /innermost first/],
    [{ n: 9, k: 2, levels: range(17).map(() => level(0, 2, 2)) }, /at most 16/],
    [{ n: 9, k: 2, levels: [{ r: 2, delta: 2, groups: [{ shards: [0, 1, 9] }] }] }, /groups\[0\] holds 9/],
    [{ n: 9, k: 2, levels: [{ r: 2, delta: 2, groups: [{ shards: [0, 1, 1] }] }] }, /must not repeat/],
    [
      { n: 9, k: 2, levels: [{ r: 2, delta: 2, groups: [{ shards: [0, 1, 2] }] }, level(9, 2, 2)] },
      /levels\[1\] needs groups/,
    ],
    [{ relativeDistance: 0.5 }, /needs the field order/],
    [{ q: 4, relativeDistance: NaN }, /above 0 and below 1/],
  ])('%j is refused', (request, message) => {
    expect(() => check(request)).toThrow(
      expect.objectContaining({ status: 'INVALID_ARGUMENT', message: expect.stringMatching(message) }),
    );
  });

  test.each([
    [{ n: 2 ** 32 - 1, k: 2 ** 31 }, 'TOO_MANY_SHARDS'],
    [
      {
        n: 9000,
        k: 2,
        levels: [{ r: 1, delta: 2, groups: range(1, 9000).map((i) => ({ shards: [0, i] })) }],
      },
      'WORK_BUDGET_EXCEEDED',
    ],
  ])('input past a limit is refused (%#)', (request, reason) => {
    expect(() => check(request)).toThrow(expect.objectContaining({ status: 'RESOURCE_EXHAUSTED', reason }));
  });
});

describe('named codes', () => {
  test('the F19 code is optimal', () => {
    const reply = check({
      code: 'nestedPolynomial:q=19,h=0.0.0.1,f=0.0.1,nests=3,nestErasures=2,outerDegree=1',
    });
    expect([reply.verdict, reply.maxDistance, reply.by.hierarchical.value]).toEqual([
      Verdict.VERDICT_OPTIMAL,
      9,
      10,
    ]);
  });

  test('a convolutional code gets the column-distance bound', () => {
    const { by } = check({ code: 'convolutional:q=13,streams=4,inputs=2,period=3,r=2' });
    expect(by.columnDistance).toMatchObject({ applies: true, value: 7, met: false });
  });

  test('crossing levels get the availability bound, and none that needs nesting', () => {
    const name = 'multicyclic:side=5,localities=4.4,distance=6';
    const { by, explanation } = check({ code: name });
    expect([by.availability.value, by.hierarchical.applies, by.partition.applies]).toEqual([
      25 - 14 - 3,
      false,
      false,
    ]);
    expect([constructCode(name).optimal, explanation]).toEqual([
      undefined,
      expect.stringMatching(/No bound is known to be tight/),
    ]);
  });

  test('levels that hold two partitions each still get the partition bound', () => {
    const { by } = check({ code: 'fiberProduct:q=4,variant=availability,s=2,topPowers=1,shifts=0.0.0.0' });
    expect([by.hierarchical.value, by.partition.value, by.availability.applies]).toEqual([53, 44, true]);
  });

  test('data-only locality gets the locality bound, but not the rate limit or the partition bound', () => {
    const reply = check({ code: 'pyramid:k=12,localGroups=2,globalParities=2' });
    expect(reply).toMatchObject({ verdict: Verdict.VERDICT_OPTIMAL, maxDistance: 4, certificate: undefined });
    expect([reply.by.locality.met, reply.by.rate.applies, reply.by.partition.applies]).toEqual([
      true,
      false,
      false,
    ]);
  });
});

describe('asymptotic rates at q = 361 and relative distance 0.5', () => {
  const rates = (levels) => check({ q: 361, relativeDistance: 0.5, levels }).by;
  // x^i (x^4)^j for i < 3 and j < 4, on the 20th roots of unity.
  const field = getField(361);
  const rows = range(15)
    .filter((e) => e % 4 < 3)
    .map((e) =>
      range(20)
        .map((x) => field.pow(field.rootOfUnity(20), e * x))
        .join('.'),
    );
  const middle = `custom:q=361,generator=${rows.join('/')},groups=${range(20).join('.')}`;

  test("Ballentine's figures", () => {
    expect(rates([]).tower.rate).toBeCloseTo(0.31413, 5);
    expect(rates([level(19, 18, 2), level(361, 324, 4)]).tower.rate).toBeCloseTo(0.31413, 5);
    expect(rates([level(0, 3, 17), level(0, 12, 17)]).reducedTower.rate).toBeCloseTo(0.01431, 5);
    const { powerMap, gilbertVarshamov, tower } = rates([level(4, 3, 2), level(20, 12, 6)]);
    expect(powerMap.rate).toBeCloseTo(0.24333, 5);
    expect(gilbertVarshamov.rate).toBeCloseTo(0.19759, 5);
    expect(tower).toMatchObject({ applies: false, rate: 0 });
  });

  test('the exact enumerator of the [20,12,6] code beats the curves', () => {
    const { levels } = constructCode(middle);
    expect(Math.exp(groupEnumerator(field, levels[0].groups[0])[14]) - binomial(20, 14)).toBeCloseTo(
      158400,
      3,
    );
    expect(check({ code: middle, relativeDistance: 0.5 }).by.gilbertVarshamovExact.rate).toBeCloseTo(
      0.28534,
      5,
    );
    const { gilbertVarshamovExact } = check(
      { code: middle, relativeDistance: 0.5 },
      new Budget({ workBudget: 1e6 }),
    ).by;
    expect(gilbertVarshamovExact).toMatchObject({
      applies: false,
      why: expect.stringMatching(/work budget/),
    });
  });

  test('without locality, modular curves beat random codes from q = 49 on', () => {
    const plain = (q, relativeDistance) => {
      const { gilbertVarshamovPlain, modularCurves } = check({ q, relativeDistance }).by;
      return [gilbertVarshamovPlain.rate, modularCurves.rate];
    };
    const curvesWin = (q) => range(1, 100).some((i) => plain(q, i / 100)[1] > plain(q, i / 100)[0]);
    expect([25, 49, 64].map(curvesWin)).toEqual([false, true, true]);
    expect(plain(361, 0.5)[1]).toBeCloseTo(0.5 - 1 / 18, 12);
    expect(plain(2, 0.11)[0]).toBeCloseTo(0.5, 3);
    expect([plain(2, 0.9), plain(4, 0.8)]).toEqual([
      [0, 0],
      [0, 0],
    ]);
  });

  test('no rate is promised for levels that a family does not give', () => {
    expect(rates([level(4, 3, 2), level(20, 12, 7)])).toMatchObject({
      powerMap: { applies: false },
      gilbertVarshamov: { applies: false },
    });
    expect(rates([level(0, 3, 2), level(0, 9, 6)]).powerMap.why).toMatch(/16 to divide 20/);
    expect(check({ q: 128, relativeDistance: 0.5 }).by.tower.why).toMatch(/square/);
    expect(check({ q: 361, relativeDistance: 0.99 }).by.tower).toMatchObject({ applies: true, rate: 0 });
  });
});

test.each([1e30, Infinity])('a work budget of %d certifies as the usual one does', (workBudget) => {
  for (const maxWork of [undefined, 1e4]) {
    const request = { code: 'curveCover:q=9,topPowers=3', certify: true, maxWork };
    const { certificate } = check(request);
    expect(certificate.work).toBeGreaterThan(0);
    expect(check(request, new Budget({ workBudget })).certificate).toEqual(certificate);
  }
});

test('a level with no delta repairs one loss', () => {
  const request = CheckBoundRequest.create({ n: 16, k: 10, levels: [{ r: 5 }] });
  expect(checkBound(request, undefined, new Budget()).bounds[1]).toMatchObject({
    name: 'locality',
    value: 6,
  });
});
