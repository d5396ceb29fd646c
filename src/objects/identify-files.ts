/** Samples shard files of unknown origin, to find their code. */
import { largest, range } from '../algebra/integers';
import { invalid, LrcdError, tooLarge } from '../errors';
import { parseName } from '../families/names';
import { lrcd } from '../formats/lrcd';
import { type FragmentHeader, HEADER_BYTES, parseHeader, STYLES, typeOf } from '../formats/swift-header';
import { soundHeader } from '../sites/folder';
import type { Entry } from '../sites/site';
import { look, readerOf, requireDistinct } from '../sites/survey';
import type { Task } from '../sites/task';
import type { StoredFile } from '../stores/store';
import type { Shards } from '../stripe/engine';
import { allOf } from '../waiting';
import { type Identified, identify } from './identify';

const MOST_FILES = 256;
/** A longer shard is sampled in this many pieces, from its start to its end. */
const PIECES = 32;
const PIECE_BYTES = 2048;
/** The rank of a wide stripe takes long to find, so its sample is thinner. */
const WIDE = { shards: 32, pieceBytes: 256 };

interface Stripe {
  readonly shards: Shards;
  /** The ec_type, if the files have the headers of Swift. */
  readonly swiftType?: string;
}

/** A short file is filled with zeros, as HDFS leaves them out. */
async function sampleOf(entry: Entry, start: number, size: number, n: number): Promise<Buffer> {
  const pieceBytes = n > WIDE.shards ? WIDE.pieceBytes : PIECE_BYTES;
  const reader = readerOf(entry);
  if (size <= PIECES * pieceBytes) return Buffer.concat([await reader.read(start, size)], size + (size % 2));
  const sample = Buffer.alloc(PIECES * pieceBytes);
  for (const piece of range(PIECES)) {
    const offset = 2 * Math.floor((piece * (size - pieceBytes)) / (PIECES - 1) / 2);
    sample.set(await reader.read(start + offset, pieceBytes), piece * pieceBytes);
  }
  return sample;
}

async function stripeOf(entries: readonly Entry[]): Promise<Stripe> {
  const headers = await allOf(
    entries.map(async (entry) => entry.info && parseHeader(await readerOf(entry).read(0, HEADER_BYTES))),
  );
  const first = headers.find(Boolean);
  if (!first) {
    const size = largest(entries.map(({ info }) => info?.size ?? 0));
    return {
      shards: await allOf(
        entries.map((entry) =>
          entry.info?.size || !size ? entry.info && sampleOf(entry, 0, size, entries.length) : undefined,
        ),
      ),
    };
  }
  const swiftType = typeOf(first.style);
  if (!Object.hasOwn(STYLES, swiftType)) {
    throw invalid('BAD_FORMAT', `these are fragments of Swift's ${swiftType}, which lrcd does not support`);
  }
  // Fragments know their numbers.
  const numbers = headers.map((header?: FragmentHeader) =>
    header && header.index < MOST_FILES ? header.index : -1,
  );
  const byNumber = range(Math.max(entries.length, largest(numbers) + 1)).map(
    (shard) => entries[numbers.indexOf(shard)],
  );
  return {
    swiftType,
    shards: await allOf(
      byNumber.map((entry) => entry && sampleOf(entry, HEADER_BYTES, first.size, entries.length)),
    ),
  };
}

export interface Sampled extends Identified, Pick<Stripe, 'swiftType'> {
  readonly n: number;
  readonly missing: number[];
  /** Bytes of each file. */
  readonly sampled: number;
}

/** @param files Of one stripe, in order. Those in the lrcd format have their code recorded. */
export async function identifyFiles(
  files: readonly StoredFile[],
  task: Task,
): Promise<Sampled | { recorded: string }> {
  if (files.length > MOST_FILES) {
    throw tooLarge('TOO_MANY_SHARDS', `identify takes up to ${MOST_FILES} files, not ${files.length}`);
  }
  const entries = await allOf(files.map((file) => look(file, lrcd)));
  requireDistinct(entries);
  for (const { failure, info, name } of entries) {
    if (failure) throw failure;
    if (info && !info.isRegular) {
      throw invalid('NOT_A_FILE', `${name} is no regular file; list the shard files themselves`);
    }
  }
  if (entries.every(({ info }) => !info)) {
    throw new LrcdError('NOT_FOUND', 'NO_SHARDS', 'none of the files exists');
  }
  const headers = entries.flatMap((entry) => soundHeader(entry) ?? []);
  if (headers.length > 0) {
    return { recorded: headers.find(({ label }) => label.code)?.label.code ?? headers[0].description.code };
  }
  if (entries.length < 2) throw invalid('WRONG_COUNT', 'list all the shard files of one stripe, in order');
  const { shards, swiftType } = await stripeOf(entries);
  const found = await identify(shards, task);
  const isOwn = (name: string): boolean =>
    parseName(name).values.ecType === swiftType || name.startsWith('retrofit');
  const own = swiftType
    ? found.matches.map((names) => names.filter(isOwn)).filter((names) => names.length > 0)
    : [];
  const result = own.length > 0 ? { ...found, matches: own } : found;
  const missing = range(shards.length).filter((shard) => !shards[shard]);
  return { ...result, swiftType, n: shards.length, missing, sampled: shards.find(Boolean)?.length ?? 0 };
}
