/** The description as JSON, beside the shards. Its checksum covers the values, so the spelling of the file is free. */
import { createHash } from 'node:crypto';
import type { FileReader } from '../stores/reader';
import { type Description, identityOf, isWellFormed, LATEST_VERSION, laterVersion } from './lrcd-header';

export const MANIFEST_NAME = 'manifest.json';
const FORMAT = 'lrcd-shards';
/** The longest code names in UTF-32, with room to spare. */
const MAX_MANIFEST_BYTES = 4 << 20;

/** What a `manifest.json` says. The shard files overrule it. */
export interface Hint {
  readonly description: Description;
  /** The present code, which a conversion changes. */
  readonly code: string;
  /** For shards that are spread over several places: each shard's, counted from 0. */
  readonly places?: readonly number[];
}

export function hintChecksum({ description, code, places = [] }: Hint): string {
  const identity = identityOf(description);
  if (description.version === 1) return identity;
  return createHash('sha256').update(`${identity}\n${code}\n${places.join()}`).digest('hex');
}

/** ASCII only, so that no change of code page or Unicode normal form can alter the name. */
export function hintBytes(hint: Hint): Buffer {
  const { description, code, places } = hint;
  const { version, name, length, sha256, stripeSize } = description;
  const firstCode = description.code === code ? undefined : description.code;
  const fields = { format: FORMAT, version, name, length, sha256, code, firstCode, stripeSize };
  const text = JSON.stringify(
    { ...fields, places: version > 1 ? places?.join(' ') : undefined, checksum: hintChecksum(hint) },
    null,
    2,
  );
  const escape = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return Buffer.from(`${text.replace(/[\u007f-\uffff]/g, escape)}\n`);
}

/** JSON starts with an ASCII character, so UTF-16 shows in the first two bytes with or without a mark. */
function decodeText(bytes: Buffer): string {
  const isBigEndian = bytes[0] === 0xfe || bytes[0] === 0;
  const isLittleEndian = bytes[0] === 0xff || bytes[1] === 0;
  if (!isBigEndian && !isLittleEndian) return bytes.toString();
  const units = bytes.subarray(0, bytes.length & ~1);
  return (isBigEndian ? units.swap16() : units).toString('utf16le');
}

function parseFields(bytes: Buffer): Record<string, unknown> {
  try {
    // To `trim`, a byte-order mark is white space.
    return Object(JSON.parse(decodeText(bytes).trim()));
  } catch {
    return {};
  }
}

/**
 * Undefined if it is damaged.
 * @throws LATER_FORMAT for a version that this program does not know.
 */
export async function readHint(file: FileReader): Promise<Hint | undefined> {
  if (file.info.size > MAX_MANIFEST_BYTES) return undefined;
  const fields = parseFields(Buffer.from(await file.read(0, file.info.size)));
  const { format, version, checksum, name, length, sha256, code, stripeSize } = fields;
  if (format !== FORMAT || typeof version !== 'number') return undefined;
  if (version > LATEST_VERSION) {
    throw laterVersion(
      file.file.location,
      version,
      ', or delete the manifest if it is damaged: the shards can do without',
    );
  }
  // Version 1 ignores keys that it does not know.
  const { firstCode = code, places } = version === 1 ? ({} as typeof fields) : fields;
  const description = { version, name, length, sha256, code: firstCode, stripeSize };
  if (!isWellFormed(description) || typeof code !== 'string') return undefined;
  if (places !== undefined && !(typeof places === 'string' && /^\d{1,5}( \d{1,5})*$/.test(places))) {
    return undefined;
  }
  const hint = { description, code, places: places?.split(' ').map(Number) };
  return hintChecksum(hint) === checksum ? hint : undefined;
}
