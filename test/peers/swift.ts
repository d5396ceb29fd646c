/**
 * Runs pyeclib, the coder of OpenStack Swift, on one segment. A policy is `{ ecType, k, m, localParity }`, with
 * `checksums: true` for a CRC of each payload and `legacyCrc: true` for the older CRC. Fragments have their headers.
 */
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { DEBIAN, LD_LIBRARY_PATH, PYTHON } from './systems';

export const HEADER_BYTES = 80;

/** The same policy as lrcd names it. */
export function swiftName({ ecType, k, m, localParity }) {
  return `swift:ecType=${ecType},k=${k},m=${m}${localParity === undefined ? '' : `,localParity=${localParity}`}`;
}

/** Null if pyeclib refuses the policy. */
function run(action, { ecType, k, m, localParity, checksums, legacyCrc }, inputs, lost) {
  // Only Debian's older build has Jerasure.
  const [python, env] = ecType.startsWith('jerasure')
    ? ['/usr/bin/python3', { LD_LIBRARY_PATH, PYTHONPATH: join(DEBIAN, 'usr/lib/python3/dist-packages') }]
    : [PYTHON, {}];
  if (legacyCrc) env.LIBERASURECODE_WRITE_LEGACY_CRC = '1';
  const chksum_type = checksums ? 'inline_crc32' : 'none';
  const policy = { ec_type: ecType, k, m, local_parity: localParity, chksum_type };
  const texts = inputs.filter(Boolean).map((bytes) => Buffer.from(bytes).toString('base64'));
  const input = JSON.stringify({ action, policy, inputs: texts, lost });
  const output = execFileSync(python, [join(__dirname, 'swift.py')], { env, input, maxBuffer: 1 << 28 });
  return JSON.parse(output)?.map((text) => Buffer.from(text, 'base64')) ?? null;
}

export const swiftAccepts = (policy) => run('accept', policy, []) !== null;

export const swiftEncode = (policy, segment) => run('encode', policy, [segment]);

/** Lost fragments are undefined. */
export const swiftDecode = (policy, fragments) => run('decode', policy, fragments)[0];

/** What liberasurecode reads in a fragment's header. It throws if it does not accept it. */
export const swiftInspect = (policy, fragment) => JSON.parse(run('inspect', policy, [fragment])[0]);

/** The fragments that are undefined, in order. */
export function swiftRebuild(policy, fragments) {
  const lost = fragments.flatMap((fragment, index) => (fragment ? [] : [index]));
  return run('rebuild', policy, fragments, lost);
}
