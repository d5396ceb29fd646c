import { startServer } from '../support/server';
import { runCopiedLine, settled, useBrowser } from './browser';

const SMALL = 'lrc:q=13,n=9,k=4,r=2';
const LRC = 'lrc:q=256,n=15,k=8,r=4,delta=2';

const openPage = useBrowser();
let server;
beforeAll(async () => (server = await startServer()));
afterAll(() => server.stop());

const api = async (method, request) => (await server.post(`/v1/${method}`, request)).json;

async function explore(address, options = {}) {
  const page = await openPage(server.url, `/#${new URLSearchParams(address)}`, options);
  await settled(page);
  return page;
}

async function enter(page, label, text) {
  await page.getByLabel(label, { exact: true }).fill(text);
  await page.keyboard.press('Enter');
  await settled(page);
}

async function press(page, name, within = page) {
  await within.getByRole('button', { name, exact: true }).click();
  await settled(page);
}

const cellsOf = (page, name) =>
  page
    .getByRole('region', { name, exact: true })
    .locator('tbody tr')
    .evaluateAll((rows) =>
      rows.map((row) => [...row.querySelectorAll('td')].map((cell) => cell.textContent)),
    );
const matrixOf = async (page, name) => (await cellsOf(page, name)).map((row) => row.map(Number));
const codeword = async (page) => (await page.locator('#codeword button').allTextContents()).map(Number);
const dot = (a, b) => a.reduce((total, value, i) => total + value * b[i], 0) % 13;

describe('for the reader of the papers', () => {
  test('n/k is the headline, and the cost of packing bytes is beside it', async () => {
    const page = await explore({ code: SMALL });
    expect(await page.locator('#figures b').nth(1).textContent()).toBe('2.25×');
    expect(await page.locator('#figures').textContent()).toContain('6× with bytes packed');
    expect(await page.locator('.plot').getAttribute('aria-label')).toContain('overhead 2.25');
  });

  test.each(['', 'source'])(
    'the matrices, the codeword and its equations agree, in order %j',
    async (order) => {
      const page = await explore({ code: SMALL, view: 'algebra', order });
      const message = [5, 0, 12, 7];
      await enter(page, 'Message', '(5, 0, 12, 7)');
      const [generator, word] = [await matrixOf(page, 'Generator'), await codeword(page)];
      expect(word).toEqual(
        generator[0].map((_, j) =>
          dot(
            message,
            generator.map((row) => row[j]),
          ),
        ),
      );
      expect((await matrixOf(page, 'Parity checks')).map((row) => dot(row, word))).toEqual([0, 0, 0, 0, 0]);

      await press(page, `Symbol 8 is ${word[8]}`);
      const equations = await page.locator('#equations li').allTextContents();
      expect(equations).toHaveLength(2);
      for (const equation of equations) {
        const [target, symbolic, numeric, value] = equation.split(' = ');
        expect(symbolic.replace(/c(\d+)/g, (_, index) => word[index])).toBe(numeric);
        const terms = numeric.split(' + ').map((term) => term.split('·').reduce((a, b) => a * b, 1));
        expect([terms.reduce((a, b) => a + b) % 13, Number(value)]).toEqual(
          Array(2).fill(word[target.slice(1)]),
        );
      }

      await page.reload();
      await settled(page);
      expect(await page.locator('#equations li').allTextContents()).toEqual(equations);
      await page.getByRole('button', { name: 'Copy the generator' }).click();
      await page.getByText('Copied', { exact: true }).waitFor();
      expect(JSON.parse(await page.evaluate(() => navigator.clipboard.readText()))).toEqual(generator);
    },
  );

  test('a message may be text, and a bad one leaves no codeword on show', async () => {
    const page = await explore({ code: LRC, view: 'algebra', message: 'Hi' });
    expect((await codeword(page)).slice(0, 3)).toEqual([72, 105, 0]);
    for (const [message, problem] of [
      ['1 256', 'from 0 to 255, not “256”'],
      ['Much too long', 'has 13 symbols'],
    ]) {
      await enter(page, 'Message', message);
      expect(await page.locator('#message-problem').textContent()).toContain(problem);
      expect(await codeword(page)).toEqual([]);
    }
  });

  test('shows the points and the bounds of the API', async () => {
    const page = await explore({ code: SMALL });
    await press(page, 'See each bound worked out');
    expect(await page.locator('#worked-bounds').textContent()).toContain(
      '9 − 4 + 1 − (⌈4/2⌉ − 1)(2 − 1) = 5',
    );
    const { bounds } = await api('check-bound', { code: SMALL });
    expect(await page.locator('#worked-bounds dt').count()).toBe(
      1 + bounds.filter(({ applies }) => applies).length,
    );

    for (const name of [SMALL, 'elliptic:q=13,groupSizes=3,topPowers=2']) {
      await enter(page, 'Code', name);
      const { code } = await api('construct-code', { code: name, includeMatrices: true });
      expect(await cellsOf(page, 'Evaluation points')).toEqual([code.points.labels]);
    }
  });

  test('a long code gets the line that fetches its matrices', async () => {
    const page = await explore({ code: 'reedSolomon:q=65536,n=302,k=300', view: 'algebra' });
    expect(await page.locator('.matrix').count()).toBe(0);
    expect(await codeword(page)).toHaveLength(302);
    expect((await runCopiedLine(page, 'these matrices')).code.parityCheck.rows).toHaveLength(2);
  });
});

describe('for the operator', () => {
  const side = (page, title) => page.getByRole('region', { name: `${title} in zones` });
  const outcomes = (page) => page.locator('#sides .outcome').allTextContents();

  test('a zone that the present code cannot lose is survived by the candidate', async () => {
    const page = await explore({ code: LRC });
    await press(page, 'Compare on zones');
    await enter(page, 'Present code', 'RS(10,4)');
    const { placement } = await api('analyze-code', { code: 'rs:10+4', zones: 3 });
    const [zone] = placement.zones.fatal;
    const drawn = side(page, 'Present code')
      .getByRole('group', { name: `Zone ${zone}` })
      .getByRole('button');
    expect((await drawn.allTextContents()).map(Number)).toEqual(
      placement.shardZones.flatMap((each, shard) => (each === zone ? [shard] : [])),
    );

    await press(page, `Fail zone ${zone}`);
    const expected = [
      expect.stringMatching(/^Data is lost/),
      expect.stringMatching(/^Survives: reads 8 shards to rebuild 5/),
    ];
    expect(await outcomes(page)).toEqual(expected);
    await page.reload();
    await settled(page);
    expect(await outcomes(page)).toEqual(expected);

    await press(page, `Fail zone ${zone}`);
    for (const title of ['Present code', 'Candidate']) await press(page, 'Shard 0', side(page, title));
    expect(await outcomes(page)).toEqual([
      expect.stringMatching(/reads 10 shards.* [67] blocks cross between zones, or 2 if/),
      expect.stringMatching(/reads 4 shards.* Nothing crosses/),
    ]);
  });

  test('shows the comparison of the API, and suggests candidates', async () => {
    const page = await explore({ code: LRC, view: 'compare', present: 'RS-6-3-1024k' });
    expect(
      await page
        .getByRole('row', { name: /^Reads for one loss/ })
        .getByRole('cell')
        .allTextContents(),
    ).toEqual(['6', '4']);
    const { gains, drawbacks } = (await runCopiedLine(page, 'this comparison')).comparison;
    const text = await page.locator('#measures').textContent();
    for (const point of [gains[0], drawbacks[0]]) expect(text).toContain(point.slice(1));

    await press(page, 'Suggest candidates');
    const first = page.locator('#candidates button').first();
    const name = await first.getAttribute('value');
    await first.click();
    await settled(page);
    expect(await side(page, 'Candidate').locator('code').textContent()).toBe(name);
    expect(await page.locator('#present').inputValue()).toBe('reedSolomon:q=256,n=9,k=6,matrix=cauchy');
  });

  test('a present code that is refused hides the old figures', async () => {
    const page = await explore({ code: LRC, view: 'compare' });
    await enter(page, 'Present code', 'RS(14,10)');
    expect(await page.locator('#measured').isVisible()).toBe(false);
    await page.getByRole('button', { name: /Use reedSolomon:\s?q=256,\s?n=14,/ }).click();
    await settled(page);
    expect(await page.locator('#measures').textContent()).toMatch(/Shards in a stripe\s*14\s*15/);
  });
});

test('names are taken as typed or pasted, and a doubtful one gets buttons', async () => {
  const page = await explore({ code: 'LRC(12,2,2)' });
  const shown = async () => (await settled(page), page.locator('#name').inputValue());
  await page.getByRole('button', { name: /^Use pyramid/ }).click();
  expect(await shown()).toBe('pyramid:q=256,k=12,localGroups=2,globalParities=2');

  await enter(page, 'Code', 'lrc n=15 k=14 r=4');
  await press(page, 'Use k=12');
  expect(await shown()).toBe('lrc:q=256,n=15,k=12,r=4,delta=2');

  await page.evaluate(() => navigator.clipboard.writeText('1 0 1\n0 1 1\n'));
  await page.locator('#name').fill('custom:generator=');
  await page.keyboard.press('Control+V');
  expect(await shown()).toBe('custom:q=256,generator=1.0.1/0.1.1');
});

test.each([320, 390])('at %i px no view overflows, and no button breaks its word', async (width) => {
  const page = await explore({ code: LRC }, { viewport: { width, height: 800 } });
  for (const view of ['Algebra', 'Compare on zones', 'Repair']) {
    await press(page, view);
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(width);
    const squeezed = await page
      .locator('main button:visible')
      .evaluateAll((all) =>
        all
          .filter(
            (button) =>
              button.offsetHeight > 56 || (!button.dataset.state && button.scrollWidth > button.clientWidth),
          )
          .map((button) => button.textContent),
      );
    expect(squeezed).toEqual([]);
  }
});
