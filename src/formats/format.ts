/** How an object's shards lie in files. A format frames blocks; the engine does everything else. */
import type { LrcdError } from '../errors';
import type { FileReader } from '../stores/reader';
import type { Codec } from '../stripe/codec';
import type { Geometry } from './geometry';
import type { Description } from './lrcd-header';
import type { Hint } from './lrcd-manifest';

/** What a caller says of an object. A format that records a value itself needs none. */
export interface Settings {
  /** A canonical name. */
  readonly code?: string;
  readonly length?: number;
  /** The size of the pieces in which data is dealt to the shards. */
  readonly unit?: number;
  /** How many shard files there are to be, when that is known. */
  readonly count?: number;
  /** The start of the SHA-256 of the version that is meant, where the files hold several. */
  readonly sha256?: string;
  /** What lies beside the files. */
  readonly hints?: readonly Hint[];
  /** From checksums that lie beside the files: the size of a shard, and whether they bind every shard to this code. */
  readonly recorded?: { readonly size: number; readonly isComplete: boolean };
}

/** A regular file that may be one of the object's shards. */
export interface Candidate<Header = unknown> {
  readonly size: number;
  readonly header: Header;
  /** Where the caller listed it, in the format's own order, if that is known. */
  readonly position?: number;
  /** `staged` if it is about to take its name, and so decides; `spare` if it lies aside, and so decides nothing. */
  readonly role?: 'staged' | 'spare';
  /** A reader of its own, which does not read ahead. */
  reader(): FileReader;
}

/**
 * What a file's header says that it holds: a shard of this encoding, by its index in the code; something of another
 * encoding; or nothing, as the header is damaged. Undefined where files have no header.
 */
export type Claim = number | 'foreign' | 'damaged' | undefined;

/** One shard's part of one stripe. */
export interface Block {
  /** Valid until the next block of the same file is read. */
  readonly bytes: Uint8Array;
  /** Set when it is sound, but does not lie where it should, or the rest of its record is not. */
  readonly needsRewriting?: boolean;
}

/**
 * Undefined when the block is not in the file, or fails its check; `disproved` when it fails one that another system
 * recorded as it wrote it.
 * @param last The last stripe that may be wanted, which limits reading ahead.
 * @param sample Set when only this many bytes from its start are wanted. A format may give more.
 */
export type BlockReader = (
  stripe: number,
  last: number,
  sample?: number,
) => Promise<Block | 'disproved' | undefined>;

/**
 * Gives a block in which just these parts are filled, or undefined if one fails its check. Those that it has given of
 * the same stripe stay valid.
 */
export type PartReader = (
  stripe: number,
  last: number,
  parts: readonly number[],
) => Promise<{ bytes: Uint8Array; bytesRead: number; isChecked: boolean } | undefined>;

/** One encoded object: a shard file is its head, a record for each stripe, and a tail. */
export interface Encoding<Header = unknown> {
  readonly codec: Codec;
  readonly geometry: Geometry;
  /** The settings that name it in full. */
  readonly settings: Required<Pick<Settings, 'code' | 'length' | 'unit'>>;
  /** Whether each block carries a check of its own. If not, only spare parity checks can show damage. */
  readonly isChecked: boolean;
  /** Of the whole object, if the format records it. */
  readonly description?: Description;
  /** Set once a block has been accepted that nothing ties to this object. Only the SHA-256 can then confirm it. */
  readonly isInDoubt?: boolean;
  /** Set if it is not known how the object lies in its shards, which can then be repaired but not decoded. */
  readonly disorder?: LrcdError;
  /** Each shard's place in the format's own order, if that is not its index in the code. */
  readonly positions?: readonly number[];
  /** Whether a shard of no bytes has no file. */
  readonly omitsEmptyFiles?: boolean;
  claim(header: Header): Claim;
  /** @param header Of the file at hand, where that can change the size. */
  fileSize(shard: number, header?: Header): number;
  /** Where a stripe's record ends in a shard's file. Stripe -1 ends with the head. */
  recordEnd(shard: number, stripe: number, header?: Header): number;
  blocks(file: FileReader, shard: number, header: Header): BlockReader;
  /** Undefined, or left out, if this stripe's blocks can be read only whole. */
  partSize?(stripe: number): number | undefined;
  /** For a file of the right size. */
  parts?(file: FileReader, shard: number, header: Header): PartReader;
  /** The test for a block that was made from unchecked parts. Undefined if what it needs has been lost. */
  vouching?(stripe: number): Promise<((shard: number, block: Uint8Array) => boolean) | undefined>;
  head(shard: number): Uint8Array;
  /**
   * A block's record, piece by piece. Undefined if what it needs has been lost.
   * @param all Gives all n blocks of the stripe, which few records need.
   */
  record(
    shard: number,
    stripe: number,
    block: Uint8Array,
    all?: () => Promise<readonly Uint8Array[]>,
  ): Promise<Uint8Array[] | undefined>;
  /** What follows the last record, in every file alike. */
  tail?(): AsyncIterable<Uint8Array>;
  /** Whether a file of the right size has a sound tail. */
  checkTail?(file: FileReader): Promise<boolean>;
  /**
   * The same object under a code with the same data shards, such that files with the same blocks stay valid.
   * Undefined, or left out, if the format cannot do that.
   */
  recoded?(codec: Codec): Promise<Encoding<Header> | undefined>;
  /** The same, with blocks filled with zeros so that they can be cut into the parts of that code. */
  alignedWith?(codec: Codec): Encoding<Header>;
}

/** An encoding that is being written, in one pass. */
export interface Encoder {
  /** Its length is Infinity if the object's is not yet known. */
  readonly geometry: Geometry;
  readonly positions?: readonly number[];
  readonly omitsEmptyFiles?: boolean;
  /** Whether `finish` needs the SHA-256. */
  readonly hashes: boolean;
  /** The same for every shard. */
  readonly headSize: number;
  /** Undefined if the length is not yet known. */
  fileSize(shard: number): number | undefined;
  /** For each of the n blocks of the next stripe, the parts of its record. */
  records(stripe: number, blocks: readonly Uint8Array[]): Uint8Array[][] | Promise<Uint8Array[][]>;
  /** The encoding, which gives the heads and the tail. */
  finish(length: number, sha256: string | undefined): Encoding;
}

export interface NewObject extends Pick<Settings, 'length' | 'unit'> {
  /** The name that the file had, for people to read. */
  readonly name?: string;
  /** In place of `unit`: bytes of the object in each stripe. */
  readonly stripeSize?: number;
  /** Reads the whole object an extra time, for a format that needs its SHA-256 first. A stream has no way to. */
  hash?(): Promise<string>;
}

export type CodecOf = (name: string) => Promise<Codec>;

export interface Format<Header = unknown> {
  readonly name: string;
  /** How much of a file's start usually holds its header. A format with none records no length either. */
  readonly headBytes: number;
  /** Reads as little as it can of a file's start. A header that is damaged is a result, not an error. */
  inspect(file: FileReader): Promise<Header>;
  /** Works out from the files and the settings which encoding they are of. */
  open(files: readonly Candidate<Header>[], settings: Settings, codecOf: CodecOf): Promise<Encoding<Header>>;
  create(codec: Codec, object: NewObject): Promise<Encoder>;
}
