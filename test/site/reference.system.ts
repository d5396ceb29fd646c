import { startServer } from '../support/server';
import { runCopiedLine, useBrowser } from './browser';

const openPage = useBrowser();
let server;
beforeAll(async () => (server = await startServer()));
afterAll(() => server.stop());

async function openReference(options?, id = 'encode') {
  const page = await openPage(server.url, `/docs#${id}`, options);
  await page.locator('#encode').waitFor();
  return page;
}

test('shows every route, and every link leads somewhere', async () => {
  const page = await openReference({ viewport: { width: 375, height: 800 } });
  const routes = (await page.locator('.route h3 code').allTextContents()).map((text) => text.split(' ')[1]);
  expect([...new Set(routes)].sort()).toEqual(
    Object.keys((await server.get('/openapi.json')).json.paths).sort(),
  );
  const links = await page
    .locator('a[href^="#"]')
    .evaluateAll((all) => all.map(({ hash }) => [hash, document.querySelectorAll(hash).length]));
  expect(links).toContainEqual(['#Stripe', 1]);
  expect(links.filter(([, targets]) => targets !== 1)).toEqual([]);
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(375);
});

test.each([
  ['decode', undefined, '"data": "SGVsbG8sIHNoYXJkcyE="'],
  ['encodeStream', 'Raw bytes', '"length": "14"'],
  ['decodeBatch', undefined, '"reason": "NOT_ENOUGH_SHARDS"'],
  ['health', undefined, 'ok'],
])('sends the example of %s', async (id, example, expected) => {
  const route = (await openReference({}, id)).locator(`#${id}`);
  if (example) await route.getByRole('combobox').selectOption(example);
  await route.getByRole('button', { name: 'Send' }).click();
  await route.getByText('200 OK').waitFor();
  expect(await route.locator('pre').textContent()).toContain(expected);
});

test('a curl line carries any body through the shell unchanged', async () => {
  const page = await openReference();
  await page.getByLabel('Example of Encode', { exact: true }).selectOption('Raw bytes');
  for (const body of [`it's "$HOME" \`echo a\` $(echo b) \\n ! é\n<b>`, '@name', '-v']) {
    await page.getByLabel('Body for Encode', { exact: true }).fill(body);
    const { data } = (await server.post('/v1/decode', await runCopiedLine(page, 'Encode'))).json;
    expect(Buffer.from(data, 'base64').toString()).toBe(body);
  }
});

test.each([1360, 390])('is a few screens long at %i px, with contents that line up', async (width) => {
  const page = await openReference({ viewport: { width, height: 800 } }, 'overview');
  expect(await page.evaluate(() => document.documentElement.scrollHeight)).toBeLessThan(8000);
  const lefts = await page
    .locator('#contents a:visible')
    .evaluateAll((links) => links.map(({ offsetLeft }) => offsetLeft));
  expect(new Set(lefts).size).toBeLessThanOrEqual(3);
  await page.locator('details').evaluateAll((all) => all.forEach((entry) => (entry.open = true)));
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(width);
});

test('search finds calls by a field in any spelling, and a link opens what it has hidden', async () => {
  const page = await openReference({}, 'overview');
  const found = () => page.locator('details.entry:visible').evaluateAll((all) => all.map(({ id }) => id));
  await page.keyboard.press('/');
  await page.keyboard.type('parity_only');
  expect(await found()).toEqual(expect.arrayContaining(['encode', 'EncodeRequest']));
  expect(await found()).not.toContain('decode');
  expect(await page.locator('#encode .matched').textContent()).toBe('In parityOnly');

  await page.keyboard.press('Enter');
  await page.locator('#encode').getByRole('link', { name: 'Stripe', exact: true }).click();
  await page.locator('#Stripe').getByRole('rowheader', { name: 'checksums' }).waitFor();

  await page.getByRole('searchbox').fill('<b>nothing like this');
  expect([await found(), await page.locator('#found').textContent()]).toEqual([[], 'Nothing matches.']);
});

test('an object example that a search finds says what it needs of the server', async () => {
  const page = await openReference({}, 'overview');
  await page.getByRole('searchbox').fill('RepairObject');
  await page.keyboard.press('Enter');
  expect(await page.locator('#repairObject').getByText('--store demo=').isVisible()).toBe(true);
});

test('a map is shown as one', async () => {
  const page = await openReference({}, 'ItemError');
  expect(
    await page
      .locator('#ItemError')
      .getByRole('row', { name: /^metadata/ })
      .textContent(),
  ).toContain('map of string');
});
