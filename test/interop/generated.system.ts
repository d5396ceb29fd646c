/** Needs the generators that .ci/install-stub-generators installs. */
import { execFileSync, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import policy from '../../clients/service-config.json';
import { CHANNEL_OPTIONS } from '../../src/grpc/client';
import { scratchFolder } from '../server/helpers';

const ROOT = path.join(__dirname, '../..');
const GENERATED = ['go/lrcdv1', 'go/service-config.json', 'python/src/lrcd/v1'];

test('the generated files of the clients are current; if not, run clients/generate', () => {
  const fresh = scratchFolder();
  execFileSync(path.join(ROOT, 'clients/generate'), [fresh]);
  const differences = GENERATED.map((part) => {
    const folders = [path.join(fresh, part), path.join(ROOT, 'clients', part)];
    const { stdout, stderr } = spawnSync('diff', ['-rq', '-x', '__pycache__', ...folders], {
      encoding: 'utf8',
    });
    return stdout + stderr;
  });
  expect(differences.join('')).toBe('');
});

test('the TypeScript client and the manual have the policy that the other clients are given', () => {
  expect(JSON.parse(CHANNEL_OPTIONS['grpc.service_config'])).toEqual(policy);
  const { maxAttempts, initialBackoff, retryableStatusCodes } = policy.methodConfig[0].retryPolicy;
  const [, section] = /## Retries\n(.*?)\n## /s.exec(
    fs.readFileSync(path.join(ROOT, 'docs/clients.md'), 'utf8'),
  );
  for (const fact of [`${maxAttempts} times`, initialBackoff.replace('s', ' s'), ...retryableStatusCodes]) {
    expect(section).toContain(fact);
  }
});
