/** From the ShardSet of a request to a site, and back. */
import { invalid, LrcdError, quote } from '../errors';
import { selectedCode } from '../families/selector';
import type { Format } from '../formats/format';
import { isLrcd } from '../formats/lrcd';
import { formatNamed } from '../formats/registry';
import type { ShardSet } from '../gen/lrcd/v1/object';
import { limitList, ListSite } from '../sites/list';
import type { Site } from '../sites/site';
import type { Task } from '../sites/task';
import { badVault, readVault } from '../sites/vault/file';
import { type KeyOptions, VaultSite } from '../sites/vault/site';
import { Vault } from '../sites/vault/vault';
import type { Stores } from '../stores/locations';
import type { StoredFile } from '../stores/store';
import type { Codec } from '../stripe/codec';
import { asCount, asFields, asList, wrongType } from '../stripe/input';
import type { Summary } from './report';

/** A get takes shard files up to this size with their headers, which saves a second read of each. */
const WHOLE_SHARD_BYTES = 8 << 10;

export type ShardSetInput = Partial<ShardSet> & (Pick<ShardSet, 'locations'> | Pick<ShardSet, 'object'>);

export function textOf(value: unknown, field: string): string {
  if (value === undefined || value === null || typeof value === 'string') return value ?? '';
  throw wrongType(field, 'a string', value);
}

/** The files that the caller has named. */
export function filesOf(site: Site): readonly StoredFile[] {
  return site instanceof ListSite ? site.files : [];
}

export function completed(site: Site, { homes, format, settings, mayBePadded }: Summary): ShardSet {
  return {
    locations: site.key ? [] : homes.map((home) => home!.location),
    object: site.key?.label ?? '',
    format,
    ...settings,
    length: mayBePadded ? undefined : settings.length,
    version: '',
  };
}

export function codecIn({ settings: { code } }: Site, field: string, task: Task): Promise<Codec> {
  if (code) return task.codecOf(code);
  throw invalid('MISSING_CODE', `${field}.code is required, such as lrc:n=15,k=8,r=4`, {
    field: `${field}.code`,
  });
}

/** The stores and the vaults that requests may name. */
export class Sites {
  readonly vaults = new Map<string, Vault>();

  /** @param vaults Their files. @param hidesPaths Set to keep the paths of their places out of messages. */
  constructor(
    readonly stores: Stores,
    vaults: readonly string[] = [],
    hidesPaths = false,
  ) {
    for (const path of vaults) {
      const settings = readVault(path);
      const { name } = settings;
      if (this.vaults.has(name)) throw badVault(path, `has the name of another, ${name}; rename one`);
      this.vaults.set(name, new Vault(settings, hidesPaths));
    }
  }

  requireAny(): void {
    if (this.vaults.size === 0) this.stores.requireAny();
  }

  vault(given: unknown): Vault {
    const name = textOf(given, 'vault');
    const vault = this.vaults.get(name);
    if (vault) return vault;
    if (name === '') throw invalid('MISSING_INPUT', 'the name of a vault is required', { field: 'vault' });
    const known = [...this.vaults.keys()].join(', ');
    const advice = known ? `the vaults are ${known}` : 'start the server with --vault FILE';
    throw new LrcdError('NOT_FOUND', 'NO_VAULT', `there is no vault ${quote(name)}; ${advice}`);
  }

  /** Like `at`, for a call that hands bytes out or deletes them. */
  direct(set: ShardSetInput | undefined, field: string, task: Task): Site {
    const site = this.at(set, field, task, undefined, { headBytes: WHOLE_SHARD_BYTES });
    for (const file of filesOf(site)) this.stores.requireDirect(file);
    return site;
  }

  /** @param usual The format to assume. */
  at(set: ShardSetInput | undefined, field: string, task: Task, usual?: Format, options?: KeyOptions): Site {
    if (!set) {
      const message = `${field} is required: the locations of the shard files, or an object of a vault`;
      throw invalid('MISSING_SHARDS', message, { field });
    }
    const object = textOf(asFields(set, field).object, `${field}.object`);
    const locations = asList(set.locations ?? (object ? [] : undefined), `${field}.locations`);
    limitList(locations.length, `${field}.locations`);
    if (object && locations.length > 0) {
      throw invalid('CONFLICTING_FIELDS', `${field} takes locations or object, not both`, { field });
    }
    if (!object && locations.length === 0) {
      throw invalid('WRONG_COUNT', `${field}.locations must hold one for each shard`, { field });
    }
    const files = locations.map((location, i) =>
      this.stores.file(textOf(location, `${field}.locations[${i}]`), `${field}.locations[${i}]`, task),
    );
    const [code, formatName] = [textOf(set.code, `${field}.code`), textOf(set.format, `${field}.format`)];
    const format = !formatName && usual && !object ? usual : formatNamed(formatName);
    const name = code ? selectedCode({ code }) : undefined;
    const settings = {
      code: name?.canonical,
      length: asCount(set.length, `${field}.length`),
      // A name such as RS-6-3-64k also says how the data is dealt.
      unit: asCount(set.unit, `${field}.unit`) || (isLrcd(format) ? undefined : name?.unit),
      sha256: textOf(set.version, `${field}.version`).toLowerCase() || undefined,
    };
    if (!object) return new ListSite(format, files, settings, task);

    const slash = object.indexOf('/');
    if (slash < 1) {
      throw invalid('BAD_KEY', `${field}.object must be VAULT/KEY, not ${quote(object)}`, { field });
    }
    const vault = this.vault(object.slice(0, slash));
    const { code: own } = vault.settings;
    if (own !== (settings.code ?? own) || format.name !== 'lrcd') {
      throw invalid(
        'WRONG_CODE',
        `the vault ${vault.settings.name} has the code ${own}, and the format lrcd`,
        { field },
      );
    }
    return new VaultSite(vault, object.slice(slash + 1), task, { ...options, expected: settings });
  }
}
