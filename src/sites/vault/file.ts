/** A vault's file, and the marks that tie its places to it. */
import { createHash } from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import { invalid, LrcdError, quote } from '../../errors';
import { isUrl, shown } from '../../stores/locations';
import { systemCode } from '../../stores/system';

export const MARK_NAME = '.vault.json';
export const MARK_BYTES = 512;
const FORMAT = 1;
const MOST_FILE_BYTES = 1 << 20;
const VAULT_NAME = /^[A-Za-z0-9][\w.-]{0,62}$/;

export interface PlaceSetting {
  /** An absolute path or a URL, without the zone. */
  readonly location: string;
  readonly zone?: string;
}

export interface VaultSettings {
  readonly name: string;
  readonly id: string;
  readonly code: string;
  readonly minSpare: number;
  readonly places: readonly PlaceSetting[];
  /** Each shard's place, before it is rotated for a key. */
  readonly placement: readonly number[];
}

export interface Mark {
  readonly vault: string;
  readonly place: number;
  readonly layout: string;
}

function digest(value: unknown, digits: number): string {
  return createHash('sha256').update(JSON.stringify(value)).digest('hex').slice(0, digits);
}

/** Covers all that decides where a key's shards lie. */
export function layoutOf({ id, code, places, placement }: VaultSettings): string {
  return digest([id, code, places.map(({ zone }) => zone ?? ''), placement], 16);
}

export function badVault(path: string, problem: string): LrcdError {
  return invalid('BAD_VAULT', `the vault file ${path} ${problem}`, { path });
}

export function vaultName(path: string): string {
  const name = basename(path).replace(/\.json$/, '');
  if (VAULT_NAME.test(name)) return name;
  throw badVault(path, 'must have a name of letters, digits, "_", "." and "-", since that names the vault');
}

/** @param folder What a relative path starts from. */
export function parsePlace(text: string, folder: string): PlaceSetting {
  const [, start, query = ''] = (isUrl(text) ? /^([^?]*)\??(.*)$/s : /^(.*?)(?:\?(zone=.*))?$/s).exec(text)!;
  const options = query.split('&').filter(Boolean);
  const zones = options.filter((option) => /^zone(=|$)/.test(option)).map((option) => option.slice(5));
  const rest = options.filter((option) => !/^zone(=|$)/.test(option)).join('&');
  if (start === '' || start.includes('\0')) throw invalid('BAD_PATH', 'a place must be a path or a URL');
  if (zones.length > 1 || zones.some((zone) => !/^[\w.-]{1,63}$/.test(zone)) || (rest && !isUrl(text))) {
    const rule = 'takes one ?zone=NAME, with a name of letters, digits, "_", "." and "-"';
    throw invalid('BAD_PATH', `the place ${quote(shown(start), 200)} ${rule}`);
  }
  return { location: isUrl(text) ? start + (rest && `?${rest}`) : resolve(folder, start), zone: zones[0] };
}

function placeText({ location, zone }: PlaceSetting): string {
  if (zone === undefined) return location;
  return `${location}${isUrl(location) && location.includes('?') ? '&' : '?'}zone=${zone}`;
}

/** `order` shows places that were exchanged, and still lets a place be given a new path. */
export function vaultBytes(settings: VaultSettings): Buffer {
  const { id, code, minSpare, places, placement } = settings;
  const file = {
    format: FORMAT,
    id,
    code,
    minSpare,
    places: places.map(placeText),
    placement: placement.join(' '),
    layout: layoutOf(settings),
    order: places.map(({ location }) => digest(location, 8)).join(' '),
  };
  return Buffer.from(`${JSON.stringify(file, null, 2)}\n`);
}

function readJson(path: string): Record<string, unknown> {
  try {
    const stats = statSync(path);
    return Object(
      JSON.parse(stats.isFile() && stats.size < MOST_FILE_BYTES ? readFileSync(path, 'utf8') : ''),
    );
  } catch (error) {
    if (error instanceof SyntaxError) throw badVault(path, 'is not the JSON that lrcd vault create writes');
    const code = systemCode(error);
    throw badVault(path, code === 'ENOENT' ? 'does not exist' : `cannot be read (${code})`);
  }
}

export function readVault(path: string): VaultSettings {
  const { format, id, code, minSpare, places: texts, placement, layout, order } = readJson(path);
  if (typeof format === 'number' && format > FORMAT) {
    throw new LrcdError('UNIMPLEMENTED', 'LATER_FORMAT', `${path} is of a later release; upgrade lrcd`);
  }
  const isText = (value: unknown): value is string => typeof value === 'string';
  const hasTexts = isText(id) && isText(code) && isText(placement) && isText(order);
  if (format !== FORMAT || !hasTexts || !Array.isArray(texts) || !texts.every(isText)) {
    throw badVault(path, 'lacks fields that lrcd vault create writes; it was edited, or is of no vault');
  }
  if (typeof minSpare !== 'number' || !Number.isSafeInteger(minSpare) || minSpare < 0) {
    throw badVault(path, 'must have a whole number from 0 as its minSpare');
  }
  const places = texts.map((text) => parsePlace(text, dirname(path)));
  const first = order.split(' ');
  places.forEach(({ location }, place) => {
    const twin = places.findIndex((other) => other.location === location);
    if (twin < place) {
      throw badVault(path, `has one folder, ${shown(location)}, as places ${twin} and ${place}`);
    }
  });
  places.forEach(({ location }, place) => {
    const was = first.indexOf(digest(location, 8));
    if (was < 0 || was === place || first.length !== places.length) return;
    throw badVault(
      path,
      `was reordered: ${shown(location)} is place ${was}, not ${place}; restore the order`,
    );
  });
  const name = vaultName(path);
  const settings = { name, id, code, minSpare, places, placement: placement.split(' ').map(Number) };
  if (layoutOf(settings) === layout) return settings;
  throw badVault(
    path,
    'was edited: its id, code, placement, zones and number of places are fixed; ' +
      'only minSpare and the path or URL of a place may change',
  );
}

export function markBytes(mark: Mark): Buffer {
  return Buffer.from(`${JSON.stringify(mark)}\n`);
}

/** Undefined if it is damaged. */
export function parseMark(bytes: Uint8Array): Mark | undefined {
  try {
    const mark = JSON.parse(Buffer.from(bytes).toString());
    return typeof mark.vault === 'string' && Number.isInteger(mark.place) ? mark : undefined;
  } catch {
    return undefined;
  }
}
