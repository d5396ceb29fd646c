/** A Report as the commands on shard files print it. */
import { Option } from 'commander';
import { groupBy } from '../../algebra/lists';
import { quote } from '../../errors';
import { type Named, PlacesSite, type Report, type Site, type Summary } from '../../objects';
import { counted, formatBytes, shardList, table } from '../text';

export const FOLDER_SUFFIX = '.lrcd';
export const UNCHECKED =
  'no checksum or spare parity check covers all that was read, so a wrong code or a damaged shard could not be noticed';
const MOST_PROBLEMS_SHOWN = 40;

export const quietOption = (): Option =>
  new Option('-q, --quiet', 'print no progress and no report, only errors');

/** Within one place, a file's name is enough. */
export function nameOf(site: Site, { name, location }: Named): string {
  return site instanceof PlacesSite && site.places.length === 1 ? name : location;
}

export function objectJson(
  site: Site,
  { format, settings, description, code: { n, k }, stripes }: Summary,
): object {
  if (!(site instanceof PlacesSite)) return { object: site.label, format, ...settings, n, k };
  return { folder: site.label, ...description, code: settings.code, n, k, stripes };
}

export function problemsJson(site: Site, { problems }: Pick<Report, 'problems'>): object[] {
  return problems.map(({ shard, home, fault, damagedBlocks, foundIn, cause }) => ({
    shard,
    file: home ? nameOf(site, home) : `shard-${shard}`,
    fault,
    damagedBlocks,
    foundIn: foundIn && nameOf(site, foundIn),
    cause: cause?.message,
  }));
}

/** What was found, for every command that looks. A manifest that is sound, but outdated, counts as damaged. */
export function findingsJson(site: Site, report: Report): object {
  const { state = 'ok' } = report.notes.find((note) => note.state !== 'ok') ?? {};
  const manifest = site instanceof PlacesSite ? (state === 'stale' ? 'damaged' : state) : undefined;
  return {
    ...objectJson(site, report),
    manifest,
    problems: problemsJson(site, report),
    verified: report.verified,
  };
}

export function readingJson({ read, blockBytes, level, global }: Report): object {
  return { read, bytesRead: blockBytes, level, global };
}

export function problemLines(
  site: Site,
  { problems, stripes, notes }: Pick<Report, 'problems' | 'stripes' | 'notes'>,
): string[] {
  const rows = problems
    .slice(0, MOST_PROBLEMS_SHOWN)
    .map(({ shard, home, fault, damagedBlocks, foundIn, cause }) => {
      const details = [fault === 'foreign' ? 'foreign: a shard of another encoding' : fault];
      if (foundIn) details.push(`found in ${quote(nameOf(site, foundIn), 200)}`);
      if (cause) details.push(cause.message.slice(cause.message.lastIndexOf(': ') + 2));
      if (damagedBlocks > 0) details.push(`${damagedBlocks} of ${counted(stripes, 'block')} found wrong`);
      else if (fault === 'damaged') details.push('in its header or tail');
      return [home ? nameOf(site, home) : `shard-${shard}`, details.join(', ')];
    });
  if (problems.length > rows.length) rows.push(['...', `and ${problems.length - rows.length} more`]);
  const odd = notes
    .filter(({ state }) => state !== 'ok')
    .map((note) => [nameOf(site, note), note.state.replace('stale', 'outdated')]);
  return table([...odd, ...rows], '  ');
}

export function readingLine({ read, blockBytes, level, global, code }: Report): string {
  const reach =
    level === 0 ? '' : global ? '; the repair was global' : `; the repair was local, at level ${level}`;
  return `Read ${shardList(read)} (${read.length} of ${code.n}, ${formatBytes(blockBytes)})${reach}.`;
}

/** @param uses For each file that counts, its place and its device. */
export function sharedDeviceWarnings(
  uses: readonly { readonly place: string; readonly device?: string }[],
): string[] {
  return groupBy(
    uses.filter(({ device }) => device),
    ({ device }) => device!,
  ).flatMap((group) => {
    const names = [...new Set(group.map(({ place }) => place))];
    const where = names[0].startsWith('s3://') ? 'in the same bucket' : 'on the same device';
    const fate = names.length === 2 ? 'both' : 'them all';
    return names.length > 1 ? `${names.join(', ')} are ${where}, so one failure takes ${fate}` : [];
  });
}
