/** The address holds the whole state, and each figure has one source: served plainly, behind a prefix, and with TLS. */
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import http from 'node:http';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { issue } from '../server/certificates';
import { MAIN, startServer } from '../support/server';
import { runCopiedLine, settled, useBrowser } from './browser';

const LRC = 'lrc:q=256,n=15,k=8,r=4,delta=2';
const PREFIX = '/tools/lrcd';

const openPage = useBrowser();
const folder = mkdtempSync(path.join(tmpdir(), 'lrcd-site-'));
const put = (name, bytes) => (writeFileSync(path.join(folder, name), bytes), path.join(folder, name));
const bases = {};
let server, secure, proxy;
/** While set, the proxy answers calls as one does whose server is away. */
let isAway = false;

beforeAll(async () => {
  const authority = issue('test authority');
  const { cert, key } = issue('localhost', authority);
  put('ca.crt', authority.cert);
  [server, secure] = await Promise.all([
    startServer(),
    startServer(['--tls-cert', put('tls.crt', cert), '--tls-key', put('tls.key', key)], {
      tls: { ca: authority.cert },
    }),
  ]);
  proxy = http.createServer((request, response) => {
    const { url, method, headers } = request;
    if (!url.startsWith(`${PREFIX}/`)) return response.writeHead(404).end();
    if (isAway && method === 'POST') return response.writeHead(502).end();
    const forwarded = http.request(server.url + url.slice(PREFIX.length), { method, headers }, (reply) =>
      reply.pipe(response.writeHead(reply.statusCode, reply.headers)),
    );
    response.on('close', () => forwarded.destroy());
    request.pipe(forwarded.on('error', () => response.destroy()));
  });
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  Object.assign(bases, {
    plain: server.url,
    prefix: `http://127.0.0.1:${proxy.address().port}${PREFIX}`,
    tls: secure.url,
  });
});
afterEach(() => (isAway = false));
afterAll(async () => {
  proxy.close().closeAllConnections();
  await Promise.all([server.stop(), secure.stop()]);
  rmSync(folder, { recursive: true });
});

async function explore(address, base = bases.prefix, options = {}) {
  const hash = typeof address === 'string' ? address : `#${new URLSearchParams(address)}`;
  const page = await openPage(base, `/${hash}`, { ignoreHTTPSErrors: true, ...options });
  await settled(page);
  return page;
}

async function press(page, name, within = page) {
  await within.getByRole('button', { name, exact: typeof name === 'string' }).click();
  await settled(page);
}

async function enter(page, field, text) {
  await page.locator(field).fill(text);
  await page.keyboard.press('Enter');
  await settled(page);
}

const side = (page, title) => page.getByRole('region', { name: `${title} in zones` });
const row = (page, name) => page.getByRole('row', { name }).getByRole('cell').allTextContents();

/** All that a visitor sees: the text, what the fields hold, and the state of every button. */
async function appearance(page) {
  await settled(page);
  return page.locator('.columns').evaluate((root) => ({
    text: root.innerText,
    controls: [...root.querySelectorAll('input, select, button')]
      .filter((control) => control.offsetParent)
      .map(({ value, checked, ariaPressed, ariaCurrent, dataset }) =>
        [value, checked, ariaPressed, ariaCurrent, dataset.state].join(),
      ),
  }));
}

describe.each(['plain', 'prefix', 'tls'])('served %s', (kind) => {
  test('another browser sees the same at each address, and Back retraces every step', async () => {
    const page = await explore({ code: LRC }, bases[kind]);
    const steps = [
      async () => {
        await press(page, 'Algebra');
        await enter(page, '#message', '');
        await press(page, 'Symbol 0 is 0');
      },
      () => press(page, 'Compare on zones'),
      async () => {
        await enter(page, '#present', 'rs:6+3');
        await press(page, 'Shard 1', side(page, 'Candidate'));
        await press(page, 'Fail zone 0');
        await press(page, 'Shard 5', side(page, 'Present code'));
      },
      () => press(page, 'Suggest candidates'),
      async () => (await page.locator('#candidates button').first().click(), settled(page)),
      () => enter(page, '#present', 'rs:4+2'),
      () => press(page, 'By constraints'),
      async () => (await press(page, 'Repair'), press(page, /^Shard 2,/)),
    ];
    const seen = [await appearance(page)];
    for (const step of steps) {
      await step();
      seen.push(await appearance(page));
      if (kind !== 'prefix' && seen.length !== 5) continue;
      const other = await explore(new URL(page.url()).hash, bases[kind]);
      expect(await appearance(other)).toEqual(seen.at(-1));
      await other.context().close();
    }
    expect(seen[3].text).toContain('Data is lost');
    expect(new Set(seen.map(({ text }) => text)).size).toBe(seen.length);
    for (const earlier of seen.toReversed().slice(1)) {
      await page.evaluate(
        () => new Promise((resolve) => (addEventListener('hashchange', resolve), history.back())),
      );
      expect(await appearance(page)).toEqual(earlier);
    }
  });

  test('a copied line and the reference reach the same server', async () => {
    const page = await explore({ code: LRC, lost: '3' }, bases[kind]);
    const env = { CURL_CA_BUNDLE: path.join(folder, 'ca.crt') };
    expect((await runCopiedLine(page, 'this repair', env)).read).toEqual([0, 1, 2, 8]);
    await page.getByRole('link', { name: 'API reference' }).click();
    await page.locator('#contents').getByRole('link', { name: 'Decode', exact: true }).click();
    await page.locator('#decode').getByRole('button', { name: 'Send' }).click();
    await page.locator('#decode').getByText('200 OK').waitFor();
    expect(page.url()).toBe(`${bases[kind]}/docs#decode`);
  });
});

test('the table, the list beside it and lrcd analyze give the same figures', async () => {
  const code = 'lrc:n=28,k=18,r=6';
  const page = await explore({ code, view: 'compare', present: 'rs:10+4' });
  const [present, candidate] = await row(page, /^Nines/);
  expect([present, candidate]).toEqual(['14.7', expect.stringMatching(/^about|\(.* to .*\)$/)]);
  expect(await page.locator('.points').allTextContents()).toContainEqual(
    expect.stringContaining(`ines: ${candidate} instead of ${present}.`),
  );
  const printed = String(execFileSync(process.execPath, [MAIN, 'analyze', 'rs:10+4', code, '--zones', '3']));
  expect(/^Nines a year +(.*)$/m.exec(printed)[1].split(/ {2,}/)).toEqual([present, candidate]);

  const [, pairs] = await row(page, /^Reads for two losses/);
  await press(page, 'Repair');
  expect(await page.locator('#losses tbody tr').nth(1).locator('td').nth(1).textContent()).toBe(pairs);
});

test('a pressed shard stays failed while its zone fails and returns', async () => {
  const page = await explore({ code: LRC, view: 'compare' });
  const failed = () => side(page, 'Candidate').locator('[aria-pressed="true"]').allTextContents();
  await press(page, 'Shard 4', side(page, 'Candidate'));
  for (const zone of [0, 1, 0, 1]) {
    await press(page, `Fail zone ${zone}`);
    expect(await failed()).toContain('4');
  }
  expect(await failed()).toEqual(['4']);
  await press(page, 'Restore all');
  expect(await failed()).toEqual([]);
});

test('a list in the address that does not fit is explained', async () => {
  const page = await explore({ code: LRC, view: 'compare', across: '4', down: '4', candidateLost: '15' });
  expect(await page.locator('#zone-problem').textContent()).toMatch(
    /^Failed zones .* 0 to 3, not “4”\. Failed shards .* 0 to 14, not “15”\.$/,
  );
});

test('Recommend shows that it is working, and its zones are those of Compare', async () => {
  const page = await explore({ code: LRC, find: 'constraints' });
  let release;
  const held = new Promise((resolve) => (release = resolve));
  await page.route('**/recommend-code', (route) => held.then(() => route.continue()));
  await page.locator('#zones').fill('5');
  await page.getByRole('button', { name: 'Recommend', exact: true }).click();
  expect(await page.locator('#recommendations').innerText()).toBe('Working…');
  release();
  await press(page, 'Compare on zones');
  expect(await side(page, 'Candidate').getByRole('group').count()).toBe(5);
  await enter(page, '#across', '4');
  expect(await page.locator('#zones').inputValue()).toBe('4');
});

describe('an error offers each working value that it names', () => {
  test('in the form of a family', async () => {
    const page = await explore({ code: 'reedSolomon:n=6,k=4' });
    await enter(page, '#parameter-q', '100');
    expect(await page.locator('#refusal button').allTextContents()).toEqual(['Use q=97', 'Use q=101']);
    await press(page, 'Use q=101');
    expect(await page.locator('#name').inputValue()).toMatch(/^reedSolomon:q=101,n=6,k=4/);
    expect(await page.locator('#parameter-q').inputValue()).toBe('101');
  });

  test('in a name, however it was typed', async () => {
    const page = await explore({ code: LRC });
    for (const name of [
      'RS(10,4) over GF(100)',
      'rs n=6 k=4 matrix=hilbert',
      'lrc:n=15,k=8',
      'elliptic q=13 groupSizes=3 topPowers=40',
      'nestedPolynomial:h=0.0.0.1,f=0.250.1,nests=40,nestErasures=2,k=100',
    ]) {
      await enter(page, '#name', name);
      await page.locator('#refusal button').first().click();
      await settled(page);
      expect([name, await page.locator('#refusal').textContent()]).toEqual([name, '']);
    }
  });

  test('in constraints that nothing fits', async () => {
    const page = await explore({ code: LRC, nodes: '8', losses: '4', maxOverhead: '1.5' });
    await press(page, 'Use maxOverhead=2');
    expect(await page.getByLabel('Overhead, at most').inputValue()).toBe('2');
    expect(await page.locator('#recommendations li').first().textContent()).toContain('4 data of 8');
  });
});

test('errors go once the server is back', async () => {
  const page = await explore({ code: LRC });
  isAway = true;
  await press(page, 'Algebra');
  for (const id of ['#algebra-curl', '#message-problem', '#equations']) {
    expect(await page.locator(id).textContent()).toContain('HTTP 502');
  }
  await page.waitForResponse('**/list-constructions');
  isAway = false;
  await page.getByRole('region', { name: 'Generator', exact: true }).waitFor();
  expect(await appearance(page)).toEqual(await appearance(await explore(new URL(page.url()).hash)));
});

test('on a phone every control is 44 px high', async () => {
  const phone = { viewport: { width: 390, height: 800 }, hasTouch: true, isMobile: true };
  const page = await explore({ code: LRC, lost: '0', nodes: '12', losses: '2' }, bases.prefix, phone);
  const small = () =>
    page
      .locator(':is(button:not(.skip), select, input:not([type=checkbox]), summary):visible')
      .evaluateAll((all) => all.filter((each) => each.offsetHeight < 44).map((each) => each.outerHTML));
  for (const view of ['Repair', 'Algebra', 'Compare on zones', 'By family']) {
    await press(page, view);
    expect(await small()).toEqual([]);
  }
  await page.goto(`${bases.prefix}/docs#encode`);
  await page.getByRole('button', { name: 'Send Encode', exact: true }).waitFor();
  expect(await small()).toEqual([]);
});
