import { startServer } from '../support/server';
import { runCopiedLine, settled, useBrowser } from './browser';

const HIERARCHICAL = 'hierarchical:q=256,n=30,k=16,groupSizes=5.15,localDims=4.8';
const LRC = 'lrc:q=256,n=15,k=8,r=4,delta=2';

const openPage = useBrowser();
let server;
beforeAll(async () => (server = await startServer()));
afterAll(() => server.stop());

const api = async (method, request) => (await server.post(`/v1/${method}`, request)).json;

async function explore(code, lost = '', options = {}) {
  const page = await openPage(server.url, `/#${new URLSearchParams({ code, lost })}`, options);
  await settled(page);
  return page;
}

async function type(page, name) {
  await page.getByLabel('Code', { exact: true }).fill(name);
  await page.keyboard.press('Enter');
}

const shard = (page, index) => page.locator(`[data-shard="${index}"]`).first();
const outcome = async (page) => (await settled(page), page.locator('#outcome').textContent());
const focused = (page) => page.locator(':focus').getAttribute('aria-label');

/** The distinct shards drawn in a state, in order. */
async function marked(page, state) {
  await settled(page);
  const cells = page.locator(`#diagram [data-state="${state}"]`);
  return [...new Set((await cells.allTextContents()).map(Number))].sort((a, b) => a - b);
}

/** Each box's name, and the distinct shards inside it at any depth. */
function drawnGroups(page) {
  return page
    .locator('#diagram [role="group"]')
    .evaluateAll((boxes) =>
      boxes.map((box) => [
        box.ariaLabel,
        [...new Set([...box.querySelectorAll('.shard')].map((cell) => Number(cell.textContent)))].sort(
          (a, b) => a - b,
        ),
      ]),
    );
}

describe('repair', () => {
  test('climbs the levels as shards fail, and marks what the server would read', async () => {
    const page = await explore(HIERARCHICAL);
    const outer = page.getByRole('group', { name: 'Group 2.1' });
    expect(await outer.getByRole('group').count()).toBe(3);

    await shard(page, 0).click();
    expect(await outcome(page)).toMatch(
      /^Level 1 repair: reads 4 shards to rebuild 1\..*reads 16, so this saves 75%/,
    );
    expect(await marked(page, 'read')).toEqual([1, 2, 3, 16]);
    expect(await page.locator('.repairing > .heading').allTextContents()).toEqual(['Group 1.1']);

    await page.getByRole('button', { name: 'Group 1.1' }).click();
    const lost = [0, 1, 2, 3, 16];
    expect(await marked(page, 'lost')).toEqual(lost);
    expect(await outcome(page)).toMatch(/^Level 2 repair/);
    expect(await marked(page, 'read')).toEqual((await api('plan-repair', { code: HIERARCHICAL, lost })).read);

    await page.getByRole('button', { name: 'Group 1.1' }).click();
    expect(await outcome(page)).toMatch(/^Nothing has failed/);
  });

  test('says when it is global, and why it is impossible', async () => {
    const page = await explore(LRC, '0,1');
    expect(await outcome(page)).toMatch(/^Global repair: reads 8 shards/);

    await type(page, HIERARCHICAL);
    await settled(page);
    await page.getByRole('button', { name: 'Group 2.2' }).click();
    await shard(page, 0).click();
    expect(await outcome(page)).toMatch(
      /^Data is lost: shards 8–15, 23–29 cannot be rebuilt\. The data takes 16 shards, and 14 are left/,
    );
    expect(await marked(page, 'helpful')).toHaveLength(8);
    expect(await marked(page, 'lost')).toEqual([0]);
    expect(await marked(page, 'read')).toEqual([1, 2, 3, 16]);
  });

  test('finds a fatal loss as small as the distance', async () => {
    const page = await explore(LRC);
    await page.getByRole('button', { name: 'Find a fatal loss' }).click();
    expect(await outcome(page)).toMatch(/^Data is lost/);
    expect(await page.locator('.shard[aria-pressed="true"]').count()).toBe(7);
  });

  test('takes a typed list, and refuses a bad one without losing the last', async () => {
    const page = await explore(LRC, '3');
    const input = page.getByLabel('Failed', { exact: true });
    for (const bad of ['15', '4-2', 'x', '0-99999999999']) {
      await input.fill(bad);
      await input.press('Enter');
      expect(await page.locator('#lost-problem').textContent()).toContain(`from 0 to 14, not “${bad}”`);
      expect(await marked(page, 'lost')).toEqual([3]);
    }
    await input.fill('9, 0 - 2');
    await input.press('Enter');
    expect(await marked(page, 'lost')).toEqual([0, 1, 2, 9]);
    expect(page.url()).toMatch(/&lost=0-2,9$/);
  });
});

describe('choosing', () => {
  test('every family draws exactly its groups, and its form rebuilds the same code', async () => {
    const page = await explore(LRC);
    for (const { family, example } of (await api('list-constructions')).constructions) {
      const { code } = await api('construct-code', { code: example });
      await page.getByLabel('Family').selectOption(family);
      await page.locator('#results:not([aria-busy])').waitFor();
      const drawn = await drawnGroups(page);
      const groups = code.levels.flatMap((level, i) =>
        level.groups.map(({ shards }, j) => [`Group ${i + 1}.${j + 1}`, shards.toSorted((a, b) => a - b)]),
      );
      expect(Object.fromEntries(drawn.filter(([name]) => name.startsWith('Group')))).toEqual(
        Object.fromEntries(groups),
      );
      expect(new Set(drawn.flatMap(([, shards]) => shards)).size).toBe(code.n);

      // A name typed in fills the form with every default spelled out.
      await type(page, code.name);
      await page.locator('#results:not([aria-busy])').waitFor();
      await page.getByRole('button', { name: 'Build' }).click();
      await page.locator('#results:not([aria-busy])').waitFor();
      expect(await page.locator('#name').inputValue()).toBe(code.name);
    }
  });

  test('crossing groups show each shard once for each direction', async () => {
    const page = await explore('multicyclic:side=5,localities=4.4,distance=6');
    expect(await page.locator('#diagram h3').allTextContents()).toEqual([
      'By level 1',
      'The same shards by level 2',
    ]);
    await shard(page, 0).click();
    expect(await page.getByRole('button', { name: 'Shard 0, data, failed', pressed: true }).count()).toBe(2);
  });

  test('an impossible name offers the nearest that work', async () => {
    const page = await explore('lrc: N=15, K=14, r=4');
    expect(await page.locator('#refusal').textContent()).toContain('k=14 must be at most 12');
    expect(await page.locator('#results').isVisible()).toBe(false);
    await page.getByRole('button', { name: 'Use k=12' }).click();
    await settled(page);
    expect(await page.locator('#figures').textContent()).toContain('12 data, 3 parity');
  });

  test('constraints give the recommendations of the API, and survive a reload', async () => {
    const page = await explore(LRC);
    await page.getByRole('button', { name: 'By constraints' }).click();
    await page.getByLabel('Nodes').fill('18');
    await page.getByRole('button', { name: 'Recommend', exact: true }).click();
    const names = (
      await api('recommend-code', { nodes: 18, losses: 3, maxOverhead: 1.5 })
    ).recommendations.map(({ code }) => code);
    await page.locator('#recommendations li button').nth(1).click();
    await settled(page);
    await page.reload();
    await settled(page);
    expect(await page.locator('#recommendations li code').allTextContents()).toEqual(names);
    expect(await page.locator('#name').inputValue()).toBe(names[1]);
    expect(await page.locator('.recommendation[aria-current="true"] code').textContent()).toBe(names[1]);

    await page.getByLabel('Losses to survive', { exact: true }).fill('17');
    await page.keyboard.press('Enter');
    const { error } = await api('recommend-code', { nodes: 18, losses: 17, maxOverhead: 1.5 });
    expect(await page.locator('#recommendations .problem').textContent()).toContain(error.message.slice(1));
  });

  test('Back returns to the last code with its failures', async () => {
    const page = await explore(LRC);
    await shard(page, 5).click();
    await type(page, 'reedSolomon:n=6,k=4');
    await settled(page);
    await page.goBack();
    await page.getByRole('button', { name: 'Shard 5, data, failed' }).waitFor();
    expect(await page.locator('#name').inputValue()).toBe(LRC);
  });
});

test('shows the bounds of the API, and plots the code beside Reed-Solomon', async () => {
  const page = await explore(HIERARCHICAL);
  const { bounds } = await api('check-bound', { code: HIERARCHICAL });
  const values = bounds.filter(({ applies }) => applies).map(({ value }) => value);
  const bars = (await page.locator('.bar').allTextContents()).map((text) => parseInt(text));
  expect(bars).toEqual([7, ...values.sort((a, b) => a - b)]);

  expect(await page.locator('.plot').getAttribute('aria-label')).toBe(
    'This code has overhead 1.875 and reads 4 shard sizes to repair one. Reed-Solomon 16+6 has overhead 1.375 and reads 16.',
  );
  const [own, baseline] = await Promise.all(
    ['.own', '.baseline'].map((kind) => page.locator(`.plot ${kind}`).boundingBox()),
  );
  expect([own.x > baseline.x, own.y > baseline.y]).toEqual([true, true]);

  await page.getByText('The points as a table').click();
  const other = page.locator('#plot .link').first();
  const name = await other.textContent();
  await other.click();
  await settled(page);
  expect(await page.locator('#name').inputValue()).toBe(name);
});

test('works from the keyboard alone', async () => {
  const page = await explore(HIERARCHICAL);
  const press = async (...keys) => {
    for (const key of keys) await page.keyboard.press(key);
    await settled(page);
    return focused(page);
  };
  expect(await press('Tab', 'Enter')).toBe('Group 2.1, 15 shards');
  expect(await press('ArrowDown', 'ArrowDown', 'ArrowRight', 'ArrowLeft')).toMatch(/^Shard [01], data$/);
  expect(await press('Home', 'ArrowRight', 'ArrowRight', 'Space')).toBe('Shard 0, data, failed');
  expect(await press('ArrowRight')).toBe('Shard 1, data, read by the repair');
  expect(await page.locator(':focus').evaluate((cell) => getComputedStyle(cell).outlineStyle)).toBe('solid');
  expect(await press('PageDown', 'Enter')).toBe('Group 1.2, 5 shards');
  expect(await marked(page, 'lost')).toEqual([0, 4, 5, 6, 7, 17]);
  expect(await press('End')).toBe('Shard 29, parity');
  expect(await press('Tab', 'Tab')).toBe('Copy the curl line for this repair');
  expect(await press('Shift+Tab', 'Shift+Tab')).toBe('Shard 29, parity');
  expect(await page.getByRole('status').textContent()).toMatch(/^Level 2 repair/);
});

test('the copied curl line gives the plan on show', async () => {
  const page = await explore(LRC, '3,4');
  const reply = await runCopiedLine(page, 'this repair');
  expect(reply.read).toEqual(await marked(page, 'read'));
  expect(reply.steps.map(({ target }) => target)).toEqual([3, 4]);
});

test('markup from a caller stays text', async () => {
  const markup = '<img/src=x>';
  const page = await explore(`lrc:n=${markup}`);
  expect(await page.locator('#refusal').textContent()).toContain(markup);
  await page.goto(`${server.url}/#${new URLSearchParams({ code: LRC, lost: '<b>', [markup]: '%' })}`);
  await page.getByText('not “<b>”').waitFor();
  expect(await page.locator('main img, #lost-problem b').count()).toBe(0);
});

test('a late reply does not replace a newer one', async () => {
  const page = await explore(LRC);
  // With abort disabled the late replies really arrive, as one does that is already being read.
  await page.evaluate(() => {
    const { fetch } = window;
    window.held = [];
    window.fetch = async (url, options) => {
      const response = await fetch(url, { ...options, signal: null });
      const reply = await response.json();
      if (/n=6,|"lost":\[0\]/.test(options.body)) await new Promise((release) => window.held.push(release));
      return Object.assign(response, { json: async () => reply });
    };
  });
  await type(page, 'reedSolomon:n=6,k=4');
  await type(page, HIERARCHICAL);
  await shard(page, 29).waitFor();
  await shard(page, 0).click();
  await shard(page, 1).click();
  await settled(page);
  await page.waitForFunction(() => window.held.length === 2);
  await page.evaluate(
    () => (window.held.forEach((release) => release()), new Promise(requestAnimationFrame)),
  );
  expect(await outcome(page)).toMatch(/^Level 2 repair: reads 8 shards to rebuild 2/);
  expect(await page.locator('#name').inputValue()).toBe(HIERARCHICAL);
});

describe('large codes', () => {
  test.each([1360, 375])('500 shards fit a window %i wide, and stay put when one fails', async (width) => {
    const code = 'lrc:q=65536,n=500,k=400,r=9';
    const page = await explore(code, '', { viewport: { width, height: 800 }, colorScheme: 'dark' });
    expect(await page.locator('#diagram .shard').count()).toBe(500);
    await shard(page, 499).scrollIntoViewIfNeeded();
    const before = await shard(page, 499).boundingBox();
    await shard(page, 499).click();
    expect(await marked(page, 'read')).toEqual((await api('plan-repair', { code, lost: [499] })).read);
    expect(await shard(page, 499).boundingBox()).toEqual(before);
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(width);
  });

  test('thousands are shown a page at a time, each shard once', async () => {
    const page = await explore('cyclicUnbounded:q=4,m=6,groupSizes=3,localDims=2', '4094');
    expect(await outcome(page)).toMatch(/^Level 1 repair: reads 2 shards/);
    const seen = [];
    for (let number = 1; number <= 4; number++) {
      expect(await page.locator('#page-number').textContent()).toBe(`Page ${number} of 4`);
      seen.push(...(await page.locator('#diagram .shard').allTextContents()));
      await page.locator('#next-page').click();
    }
    expect([seen.length, new Set(seen).size]).toEqual([4095, 4095]);
  });
});

test('asks for a token, keeps it out of the address and the curl line, and reports a server that is gone', async () => {
  const token = 'open-sesame';
  const guarded = await startServer(['--auth-token', token]);
  try {
    const page = await openPage(guarded.url, '/#lost=0');
    const field = page.getByLabel('Bearer token');
    await field.fill('wrong');
    await field.press('Enter');
    await page.getByText('The server did not accept that token.').waitFor();
    await field.fill(token);
    await field.press('Enter');
    expect(await outcome(page)).toMatch(/^Level 1 repair/);
    await page.reload();
    expect(await outcome(page)).toMatch(/^Level 1 repair/);
    expect(page.url() + (await page.content())).not.toContain(token);
    expect((await runCopiedLine(page, 'this repair', { LRCD_AUTH_TOKEN: token })).level).toBe(1);

    await guarded.stop();
    await shard(page, 1).click();
    expect(await outcome(page)).toContain('The server cannot be reached.');
    expect(await marked(page, 'read')).toEqual([]);
  } finally {
    await guarded.stop();
  }
});
