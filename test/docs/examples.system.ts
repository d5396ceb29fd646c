/** Runs the examples of each page in order, as printed, in a scratch folder against a fresh server. Needs curl and jq. */
import { execFile } from 'node:child_process';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { analyzeCode } from '../../src/advice/questions';
import { constructCode } from '../../src/families/construct';
import { freePorts } from '../support/minio';
import { seeded } from '../support/random';
import { MAIN, startServer } from '../support/server';
import { pages, ROOT, statedCodes } from './pages';

const BLOCK = /(<!-- not run: .*-->\n)?^```(sh|js)\n([^]*?)^```\n(?:\n```text\n([^]*?)^```$)?/gm;

const examples = pages
  .map(({ file, text }) => ({
    file,
    blocks: [...text.matchAll(BLOCK)]
      .filter(([, exempt]) => !exempt)
      .map(([, , language, source, output]) => ({ language, source, output })),
  }))
  .filter(({ blocks }) => blocks.length > 0);

/** A folder with the files that the examples mention, and lrcd installed. */
function prepare(server) {
  const folder = fs.mkdtempSync(join(tmpdir(), 'lrcd-docs-'));
  const write = (name, contents, mode) => fs.writeFileSync(join(folder, name), contents, { mode });
  write('photo.jpg', seeded(1).bytes(300_000));
  write('backup.tar', seeded(2).bytes(3_000_000));
  fs.mkdirSync(join(folder, 'photos'));
  write('photos/one.jpg', seeded(3).bytes(50_000));
  write('README.md', pages[0].text);
  // The examples say localhost:8080, and curl takes that to the test's own server.
  write('.curlrc', `connect-to = "localhost:8080:127.0.0.1:${server.httpPort}"\nnoproxy = "*"\n`);
  fs.mkdirSync(join(folder, 'node_modules/.bin'), { recursive: true });
  fs.symlinkSync(ROOT, join(folder, 'node_modules/lrcd'));
  write('node_modules/.bin/lrcd', `#!/bin/sh\nexec '${process.execPath}' '${MAIN}' "$@"\n`, 0o755);
  return folder;
}

test.each(examples)('$file', async ({ blocks }) => {
  const server = await startServer();
  const cwd = prepare(server);
  const env = {
    ...process.env,
    CURL_HOME: cwd,
    PATH: `${join(cwd, 'node_modules/.bin')}:${process.env.PATH}`,
  };
  try {
    // An example that starts a server of its own gets a port that is free.
    const [port] = await freePorts(1);
    for (const { language, source: printed, output } of blocks) {
      const source = printed.replace(/\b8081\b/g, port);
      const [command, args] =
        language === 'sh' ? ['bash', ['-euo', 'pipefail', '-c', source]] : [process.execPath, ['-e', source]];
      const { stdout } = await promisify(execFile)(command, args, { cwd, env, maxBuffer: 64 << 20 });
      if (output === undefined) expect(stdout).not.toContain('"error"');
      else expect(stdout.trimEnd()).toBe(output.trimEnd());
    }
    // curl -s exits with 0 on a refusal, so a block with no printed output could hide one.
    const shown = blocks.filter(({ source }) => source.includes('.error')).length;
    expect(server.logs.filter(({ method, status }) => method && status !== 'OK')).toHaveLength(shown);
  } finally {
    await server.stop();
    fs.rmSync(cwd, { recursive: true });
  }
});

test.each(pages.flatMap(({ text }) => statedCodes(text)))('$name is $shape', ({ name, shape }) => {
  const { n, k, distance } = constructCode(name);
  expect([n, k, distance.lower]).toEqual(shape);
});

test("the README's table gives what AnalyzeCode does", () => {
  const rows = [...pages[0].text.matchAll(/^\| `(\w+:[^`]+)`[^|]*\| ([\d.]+) \| (\d+) \| ([\d.]+) \|$/gm)];
  expect(rows.length).toBeGreaterThan(2);
  for (const [, code, ...figures] of rows) {
    const { n, k, distance } = constructCode(code);
    const { averageReads } = analyzeCode({ code, maxLosses: 1 }).losses[0];
    expect([code, n / k, distance.lower - 1, Number(averageReads.value.toFixed(2))]).toEqual([
      code,
      ...figures.map(Number),
    ]);
  }
});
