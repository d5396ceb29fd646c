/** What a conversion writes beside a volume: the new code, and the checksums of all its shards. */
import { range } from '../algebra/integers';
import { noteBytes, spanFor, type VolumeNote } from '../formats/seaweedfs-files';
import type { Entry, Outline, Room, Survey } from './site';
import { startsOf, type Volume } from './volume-files';

/** @param copies Where the note goes. Each folder has one, so that the loss of none loses it. */
export function noting(
  { own, ecsum, note: present, version }: Volume,
  { shards, encoding }: Survey,
  { codec: { code }, fileSize }: Outline,
  copies: readonly Entry[],
): Pick<Room, 'scheme' | 'unsummed' | 'notes'> {
  const size = fileSize(0)!;
  const span = ecsum?.span ?? present?.checksums?.span ?? spanFor(size);
  const noted = present?.checksums?.span === span ? present.checksums.crcs : [];
  const known = [...noted.slice(0, present?.code === encoding.settings.code ? shards.length : own)];
  ecsum?.crcs.forEach((crcs, shard) => (known[shard] = crcs));
  return {
    scheme: { span },
    unsummed: range(code.n).filter((shard) => !known[shard]),
    async notes(_, tallies) {
      const crcs = range(code.n).map((shard) => tallies.get(shard)?.bytes() ?? known[shard]);
      // A shard that could not be written does not count, and so neither do the others.
      if (!crcs.every(Boolean)) return [];
      const starts = ecsum ? undefined : await startsOf(range(own).map((shard) => shards[shard]?.sources[0]));
      const bytes = noteBytes({ code: code.name, volume: version, checksums: { span, size, crcs }, starts });
      const isSame = ({ header }: Entry): boolean =>
        Boolean(header) && noteBytes(header as VolumeNote).equals(bytes);
      return copies.map((entry) => ({ entry, bytes, state: isSame(entry) ? 'ok' : 'missing' }));
    },
  };
}
