import { startServer } from '../support/server';
import { settled, useBrowser } from './browser';

const openPage = useBrowser();
let server;
beforeAll(async () => (server = await startServer()));
afterAll(() => server.stop());

async function explore(address) {
  const page = await openPage(server.url, `/#${new URLSearchParams(address)}`);
  await settled(page);
  return page;
}

/** The parts of each shard that are drawn as read, found by probing the middle of each in its strip. */
function drawnParts(within) {
  return within.locator('button.shard').evaluateAll((buttons) =>
    buttons
      .map((button) => {
        const all = [...Array(button.querySelector('svg').viewBox.baseVal.width).keys()];
        const isFilled = (part) =>
          button.querySelector('.filled').isPointInFill(new DOMPoint(part + 0.5, 0.5));
        return { index: Number(button.textContent), parts: all.filter(isFilled) };
      })
      .filter(({ parts }) => parts.length > 0)
      .sort((a, b) => a.index - b.index),
  );
}

test.each([
  ['less:10+4', 0, /reads 4 shard sizes to rebuild 1\. It reads 16 parts of 13 shards, in 13 ranges.* 60%/],
  ['clay:8+4', 11, /reads 2\.75 shard sizes to rebuild 1\. It reads 176 parts of 11 shards/],
  ['pyramid:k=12,localGroups=2,globalParities=2,coupled=true', 15, /reads 6\.5 shard sizes/],
])('%s shows which parts the repair of shard %i reads', async (code, shard, outcome) => {
  const page = await explore({ code });
  const diagram = page.locator('#diagram');
  expect(await drawnParts(diagram)).toEqual([]);
  // The second loss changes the parts of shards that are read both times.
  const lost = [];
  for (const next of [shard, 5]) {
    await page.locator(`[data-shard="${next}"]`).click();
    await settled(page);
    lost.push(next);
    const { partReads } = (await server.post('/v1/plan-repair', { code, lost })).json;
    expect(await drawnParts(diagram)).toEqual(partReads);
    if (lost.length > 1) continue;
    expect(await page.locator('#outcome').textContent()).toMatch(outcome);
    expect(await page.locator('#part-list li').count()).toBe(partReads.length);
  }
});

test('the headline, the plot, the losses and the comparison all count bytes', async () => {
  const page = await explore({ code: 'less:10+4', present: 'rs:10+4', candidateLost: '0' });
  expect(await page.locator('#figures').textContent()).toMatch(
    /4 parts each.*4\.64 reads on average, from 13/,
  );
  expect(await page.locator('.plot').getAttribute('aria-label')).toContain('reads 4.64');
  const first = page.locator('#losses tbody tr').first().getByRole('cell');
  expect(await first.allTextContents()).toEqual(['100%', '4.64', '13', '13', '10']);

  await page.getByRole('button', { name: 'Compare on zones' }).click();
  await settled(page);
  expect(await page.locator('#measures').textContent()).toMatch(
    /Reads for one loss104\.64.*second loss costs/,
  );
  const side = page.getByRole('region', { name: 'Candidate in zones' });
  expect(await side.getByRole('status').textContent()).toMatch(
    /^Survives: reads 4 shard sizes to rebuild 1\./,
  );
  expect(await drawnParts(side)).toHaveLength(13);
});

test('Algebra has a symbol and a column for each part', async () => {
  const page = await explore({ code: 'clay:2+2', view: 'algebra', message: '0 0 1', erased: '' });
  const generator = page.getByRole('region', { name: 'Generator', exact: true });
  const word = await page.locator('#codeword button').allTextContents();
  expect(word).toHaveLength(16);
  expect(await generator.locator('tbody tr').nth(2).locator('td').allTextContents()).toEqual(word);

  await page.getByRole('button', { name: /^Symbol 0,2 is 1/ }).click();
  await settled(page);
  const count = (state) => page.locator(`#codeword [data-state="${state}"]`).count();
  expect([await count('lost'), await count('read')]).toEqual([4, 6]);
  expect(await page.locator('#equations li b').allTextContents()).toEqual(['0', '0', '1', '0']);
});
