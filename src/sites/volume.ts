/** Finds the erasure-coded volumes in the folders of SeaweedFS, and the shards that lrcd has added to them. */
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { range } from '../algebra/integers';
import { invalid } from '../errors';
import { selectedCode } from '../families/selector';
import type { Settings } from '../formats/format';
import { MANIFEST_NAME } from '../formats/lrcd-manifest';
import { seaweedCode, seaweedfs } from '../formats/seaweedfs';
import type { StoredFile } from '../stores/store';
import { ListSite } from './list';
import type { Site } from './site';
import { look } from './survey';
import type { Task } from './task';

const SHARD_FILE = /^(.+)\.ec\d\d$/;
const VOLUME_FILE = /^(.+)\.(ec\d\d|ecx|vif|lrc\d\d+|lrc\.json)$/;

export interface FoundVolume {
  /** The folder and the name that its files start with. */
  readonly base: string;
  site(fileAt: (path: string) => StoredFile, task: Task): Promise<Site>;
}

interface Volume {
  readonly settings: Settings & { readonly code: string };
  readonly warnings: readonly string[];
  /** Where a shard is, or is to be written. Added shards have names that SeaweedFS passes over. */
  pathOf(shard: number): string;
  /** The file that names the code of the added shards. */
  readonly notePath: string;
  note(code: string): Buffer;
}

function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder).sort();
  } catch {
    return [];
  }
}

/** A folder stands for all its volumes, and a file for its own. */
function volumesAt(word: string): { folder: string; name: string }[] {
  const names = namesIn(word);
  if (names.includes(MANIFEST_NAME)) return [];
  const own = names.length === 0 ? VOLUME_FILE.exec(basename(word))?.[1] : undefined;
  const folder = own === undefined ? word : dirname(word);
  return (own === undefined ? names : namesIn(folder))
    .flatMap((file) => SHARD_FILE.exec(file)?.[1] ?? [])
    .filter((name) => name === (own ?? name))
    .map((name) => ({ folder, name }));
}

export function holdsVolumes(words: readonly string[]): boolean {
  return words.some((word) => volumesAt(word).length > 0);
}

function readJson(path: string): Record<string, unknown> | undefined {
  const size = statSync(path, { throwIfNoEntry: false })?.size;
  if (!size) return undefined;
  try {
    return Object(JSON.parse(size < 1 << 20 ? readFileSync(path, 'utf8') : ''));
  } catch (error) {
    if (!(error instanceof SyntaxError)) throw error;
    throw invalid('BAD_VOLUME', `${path} is not the JSON that it should be; restore it, or move it away`, {
      path,
    });
  }
}

/** SeaweedFS writes large numbers as strings, and 0 for what it does not know. */
function countIn(value: unknown, key: string, path: string): number | undefined {
  if (value === undefined || /^\d{1,15}$/.test(String(value))) return Number(value) || undefined;
  throw invalid('BAD_VOLUME', `${key} in ${path} must be a whole number`, { path });
}

function openVolume(name: string, folders: readonly string[]): Volume {
  const find = (ending: string): string => {
    const paths = folders.map((folder) => join(folder, name + ending));
    return paths.find((path) => existsSync(path)) ?? paths[0];
  };
  const [vifPath, notePath] = [find('.vif'), find('.lrc.json')];
  const vif = readJson(vifPath);
  const config: Record<string, unknown> = Object(vif?.ecShardConfig);
  const [k = 10, parities = 4, unit] = ['dataShards', 'parityShards', 'blockSize'].map((key) =>
    countIn(config[key], key, vifPath),
  );
  const length = countIn(vif?.datFileSize, 'datFileSize', vifPath);
  // SeaweedFS may decode a volume and encode it again under the same name, and it leaves the added shards behind.
  const size = length ?? `index of ${statSync(find('.ecx'), { throwIfNoEntry: false })?.size ?? 0}`;
  const volume = `${size} ${config.encodeTsNs ?? ''}`.trim();
  const note = readJson(notePath);
  const isCurrent = note?.volume === volume && typeof note.code === 'string';
  const code = selectedCode({ code: isCurrent ? (note.code as string) : seaweedCode(k, parities) }).canonical;
  const base = join(folders[0], name);
  return {
    settings: { code, length, unit },
    warnings: [
      ...(vif ? [] : [`${vifPath} is missing, so the volume is taken to have ${k} + ${parities} shards`]),
      ...(note && !isCurrent
        ? [
            `${base}.lrc* do not belong to this version of the volume, and were not used; remove them, and convert again`,
          ]
        : []),
    ],
    pathOf: (shard) => find(`.${shard < k + parities ? 'ec' : 'lrc'}${String(shard).padStart(2, '0')}`),
    notePath,
    note: (code) => Buffer.from(`${JSON.stringify({ code, volume }, null, 2)}\n`),
  };
}

async function siteOf(
  label: string,
  volume: Volume,
  fileAt: (path: string) => StoredFile,
  task: Task,
): Promise<Site> {
  const { settings, pathOf } = volume;
  volume.warnings.forEach((warning) => task.warn(warning));
  const listOf = (n: number): ListSite =>
    new ListSite(
      seaweedfs,
      range(n).map((shard) => fileAt(pathOf(shard))),
      settings,
      task,
    );
  const list = listOf((await task.codecOf(settings.code)).code.n);
  return {
    format: seaweedfs,
    settings,
    label,
    survey: (isPatient) => list.survey(isPatient),
    obstacle: (files, isNamed) => list.obstacle(files, isNamed),
    async room(outline, options) {
      const { name, n } = outline.codec.code;
      const entry = await look(fileAt(volume.notePath));
      // The added shards count from the moment when this names them.
      const note = {
        entry,
        bytes: volume.note(name),
        state: name === settings.code ? 'ok' : 'missing',
      } as const;
      return { ...(await listOf(n).room(outline, options)), notes: () => [note] };
    },
  };
}

/** A volume's files may be spread over the folders. Those that are missing belong in the first that has any. */
export function volumesIn(words: readonly string[]): FoundVolume[] {
  const found = words.map(volumesAt);
  const bare = range(words.length).filter((i) => found[i].length === 0);
  // This fails for a folder that is not there or cannot be read, whose shards would otherwise count as lost.
  for (const i of bare) readdirSync(words[i]);
  return [...new Set(found.flat().map(({ name }) => name))].map((name) => {
    const own = found.flat().filter((volume) => volume.name === name);
    const others = words.map((word, i) => found[i][0]?.folder ?? word);
    const folders = [...new Set([...own.map(({ folder }) => folder), ...others])];
    const base = join(folders[0], name);
    return { base, site: async (fileAt, task) => siteOf(base, openVolume(name, folders), fileAt, task) };
  });
}
