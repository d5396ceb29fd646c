/** Repair of a stripe that a caller sends. */
import { ascending, mod } from '../algebra/integers';
import type { LinearCode } from '../code/linear-code';
import { invalid } from '../errors';
import type { Position, RepairResponse, Window } from '../gen/lrcd/v1/stripe';
import type { CallOptions } from './call';
import { examine, isVouchedFor } from './examine';
import { asFields, asNumbers } from './input';
import type { IndexedShard } from './manifest';
import type { Programs } from './programs';
import { checkIndices, receive, type StripeInput } from './receive';

export interface RepairInput {
  /** By default, all that is missing or corrupt. A wanted shard is rebuilt even if it is given. */
  readonly want?: readonly number[];
  /** For a convolutional code: the only time steps to read. By default only the oldest is rebuilt. */
  readonly window?: Window;
}

export interface RepairResult extends RepairResponse {
  shards: IndexedShard[];
}

/** For each shard, how many time steps it lies after the start of the window. */
function agesIn({ timeline, family }: LinearCode, { start, length }: Window): number[] {
  if (!timeline) throw invalid('BAD_WINDOW', `window applies to convolutional codes, not to ${family}`);
  const { period } = timeline;
  const isWhole = Number.isInteger(start) && Number.isInteger(length);
  if (!(isWhole && start >= 0 && start < period && length >= 1 && length <= period)) {
    throw invalid(
      'BAD_WINDOW',
      `window.start must be from 0 to ${period - 1} and window.length from 1 to ${period}, not ${start} and ${length}`,
      { start, length, period },
    );
  }
  return timeline.time.map((time) => mod(time - start, period));
}

function positionsOf({ timeline }: LinearCode, shards: readonly number[]): Position[] {
  if (!timeline) return [];
  return shards.map((shard) => ({ shard, stream: timeline.stream[shard], time: timeline.time[shard] }));
}

export async function repair(
  programs: Programs,
  given: StripeInput,
  input: RepairInput,
  call: CallOptions,
): Promise<RepairResult> {
  const { code } = programs;
  const received = receive(code, given, true);
  const { window } = asFields(input, 'the second argument of repair') as RepairInput;
  const asked = asNumbers(input.want ?? [], 'want');
  checkIndices(asked, code.n, 'want');
  const ages = window ? agesIn(code, window) : undefined;
  ages?.forEach((age, index) => {
    if (age >= window!.length) received.shards[index] = undefined;
  });
  // With no checksums, a shard that the caller distrusts must not count as evidence against the others.
  if (received.manifest.checksums.length === 0) for (const index of asked) received.shards[index] = undefined;

  const { engine, contradiction, manifestDamage } = await examine(programs, received, call);
  if (contradiction) throw contradiction;
  engine.lend(received.partial);
  const isMissing = (index: number): boolean => !ages?.[index] && !received.partial.has(index);
  const want = asked.length > 0 ? ascending(asked) : engine.lost.filter(isMissing);
  const { read, partReads = [], level, global } = await engine.rebuild(want);
  return {
    shards: want.map((index) => engine.manifest.toShard(index, engine.shards[index]!)),
    read: [...read],
    partReads: partReads.map(({ index, parts }) => ({ index, parts: [...parts] })),
    level,
    global,
    corrupt: ascending(engine.corrupt),
    verified: engine.manifest.checksums.length > 0 && isVouchedFor(engine, read),
    readPositions: positionsOf(code, read),
    manifestDamage,
  };
}
