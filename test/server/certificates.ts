/** Throwaway certificates, made afresh in each run with only Node, so that no private key is ever committed. */
import { generateKeyPairSync, sign } from 'node:crypto';

function der(tag, ...parts) {
  const content = Buffer.concat(parts.map((part) => Buffer.from(part)));
  const { length } = content;
  const size = length < 128 ? [length] : length < 256 ? [0x81, length] : [0x82, length >> 8, length & 255];
  return Buffer.concat([Buffer.from([tag, ...size]), content]);
}

const sequence = (...parts) => der(0x30, ...parts);
const oid = (hex) => der(6, Buffer.from(hex, 'hex'));
const commonName = (name) => sequence(der(0x31, sequence(oid('550403'), der(0x0c, name))));
const inDays = (days) =>
  der(0x17, new Date(Date.now() + days * 864e5).toISOString().replace(/^\d\d|[-T:]|\.\d+/g, ''));

const ECDSA_WITH_SHA256 = sequence(oid('2a8648ce3d040302'));
const IS_AUTHORITY = sequence(oid('551d13'), der(1, [255]), der(4, sequence(der(1, [255]))));
const forLoopback = (host) =>
  sequence(oid('551d11'), der(4, sequence(der(0x82, host), der(0x87, [127, 0, 0, 1]))));

/** A certificate for loopback signed by `issuer`, or without one an authority. `cert` and `key` are PEM. */
export function issue(name, issuer = undefined, days = 1, host = 'localhost') {
  const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const body = sequence(
    der(0xa0, der(2, [2])),
    der(2, [1]),
    ECDSA_WITH_SHA256,
    commonName(issuer?.name ?? name),
    sequence(inDays(-1), inDays(days)),
    commonName(name),
    publicKey.export({ type: 'spki', format: 'der' }),
    der(0xa3, sequence(issuer ? forLoopback(host) : IS_AUTHORITY)),
  );
  const signed = sequence(
    body,
    ECDSA_WITH_SHA256,
    der(3, [0], sign('sha256', body, issuer?.key ?? privateKey)),
  );
  const lines = signed.toString('base64').match(/.{1,64}/g);
  return {
    name,
    cert: Buffer.from(`-----BEGIN CERTIFICATE-----\n${lines.join('\n')}\n-----END CERTIFICATE-----\n`),
    key: Buffer.from(privateKey.export({ type: 'pkcs8', format: 'pem' })),
  };
}
