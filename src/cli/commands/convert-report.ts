/** What a conversion costs and gains, as `lrcd convert` reports it. */
import { largest, range, sum } from '../../algebra/integers';
import { costOf } from '../../code/plan';
import type { Forecast } from '../../objects';
import type { Codec } from '../../stripe/codec';
import { overheadOf } from '../../stripe/layout';
import { formatBytes, rounded, shardList, shortName, table } from '../text';

/** Planning the repair of every shard of a longer code could take longer than converting. */
const MOST_SHARDS_PLANNED = 512;

export type Cost = Pick<Forecast, 'kept' | 'read' | 'written' | 'bytesRead' | 'bytesWritten'>;

interface Merits {
  readonly code: string;
  readonly n: number;
  readonly overhead: number;
  /** Any this many shards can be lost. */
  readonly losses: number;
  /** The shard sizes read to rebuild one. Undefined for a long code, or one that may not survive a loss. */
  readonly repairReads?: { readonly mean: number; readonly worst: number };
}

export function meritsOf({ code, programs }: Codec): Merits {
  const losses = code.distance.lower - 1;
  const reads = range(losses > 0 && code.n <= MOST_SHARDS_PLANNED ? code.n : 0).map((shard) =>
    costOf(programs.repairer([shard], [shard]).plan, code.parts),
  );
  const repairReads =
    reads.length > 0 ? { mean: sum(reads) / reads.length, worst: largest(reads) } : undefined;
  return { code: code.name, n: code.n, overhead: overheadOf(code), losses, repairReads };
}

export function conversionLines(both: readonly Merits[], cost: Cost, isDone: boolean): string[] {
  const [keeps, reads, writes] = isDone
    ? ['Kept', 'Read', 'Wrote']
    : ['Would keep', 'Would read', 'Would write'];
  const row = (title: string, cell: (merits: Merits) => string | number): (string | number)[] => [
    title,
    ...both.map(cell),
  ];
  return [
    ...table([
      ['From', shortName(both[0].code)],
      ['To', shortName(both[1].code)],
    ]),
    `${keeps} ${shardList(cost.kept)}.`,
    `${reads} ${shardList(cost.read)} (${formatBytes(cost.bytesRead)}).`,
    `${writes} ${shardList(cost.written)} (${formatBytes(cost.bytesWritten)}).`,
    ...table([
      ['', 'before', 'after'],
      row('Shards read for a repair', ({ repairReads: reads }) =>
        !reads
          ? '-'
          : reads.mean === reads.worst
            ? rounded(reads.worst)
            : `${rounded(reads.mean, 1)}, at most ${rounded(reads.worst)}`,
      ),
      row('Losses always survived', ({ losses }) => losses),
      row('Bytes stored for each byte', ({ overhead }) => rounded(overhead)),
    ]),
  ];
}
