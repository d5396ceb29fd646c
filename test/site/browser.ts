/** A real Chromium, in which any script error, policy violation or request outside the server's address fails the test. */
import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import path from 'node:path';
import { promisify } from 'node:util';
import { chromium } from 'playwright-core';

function findChromium() {
  const found = ['chromium', 'chromium-browser']
    .flatMap((name) => process.env.PATH.split(path.delimiter).map((folder) => path.join(folder, name)))
    .find(existsSync);
  if (!found) throw new Error('chromium is not on PATH; .ci/install-site-tools installs it');
  return found;
}

/** Sets up the hooks of a test file, and returns a function that opens a page of a server. */
export function useBrowser() {
  let browser;
  let faults = [];
  beforeAll(async () => {
    browser = await chromium.launch({
      executablePath: findChromium(),
      args: [
        '--disable-gpu',
        '--disable-quic',
        '--no-first-run',
        '--disable-background-networking',
        '--disable-component-update',
        '--disable-sync',
        '--no-proxy-server',
        '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
      ],
    });
  });
  afterAll(() => browser?.close());
  afterEach(async () => {
    await Promise.all(browser.contexts().map((context) => context.close()));
    const seen = faults;
    faults = [];
    expect(seen).toEqual([]);
  });

  return async (origin, route, options = {}) => {
    const context = await browser.newContext({
      viewport: { width: 1360, height: 900 },
      permissions: ['clipboard-read', 'clipboard-write'],
      ...options,
    });
    context.setDefaultTimeout(60_000);
    context.on('request', (request) => {
      if (!request.url().startsWith(`${origin}/`)) faults.push(`a request for ${request.url()}`);
    });
    context.on('weberror', (failure) => faults.push(failure.error().stack));
    context.on('console', (message) => {
      // The browser logs each call that fails, and the tests provoke those.
      const provoked =
        message.location().url.includes('/v1/') || /ERR_CONNECTION_REFUSED/.test(message.text());
      if (message.type() === 'error' && !provoked) faults.push(message.text());
    });
    const page = await context.newPage();
    await page.goto(origin + route);
    return page;
  };
}

/** Waits until the page has shown every reply that it asked for. */
export async function settled(page) {
  await page.locator('[aria-busy="true"]').first().waitFor({ state: 'detached' });
}

/** Presses a copy button, runs what reaches the clipboard in a shell, and parses its output. */
export async function runCopiedLine(page, subject, env = {}) {
  const button = page.getByRole('button', { name: `Copy the curl line for ${subject}`, exact: true });
  await button.click();
  await button.getByText('Copied').waitFor();
  const line = await page.evaluate(() => navigator.clipboard.readText());
  const options = { env: { ...process.env, no_proxy: '127.0.0.1', ...env } };
  return JSON.parse((await promisify(execFile)('sh', ['-c', line], options)).stdout);
}
