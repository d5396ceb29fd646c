/** A site says where an object's shards are, and where they belong. It changes nothing: only the gate does. */
import type { LrcdError } from '../errors';
import type { Encoder, Encoding, Format, Settings } from '../formats/format';
import type { Scheme, Checksums, Tally } from '../formats/checksums';
import type { FileInfo, Probe, StoredFile } from '../stores/store';
import type { Codec } from '../stripe/codec';
import type { KeyState } from './vault/state';

/** What was found under one name. */
export interface Entry {
  readonly file: StoredFile;
  /** How reports call it. */
  readonly name: string;
  /** Undefined if it is unreachable, or is known to be absent without a look. */
  readonly probe?: Probe;
  /** Undefined if nothing is there, or the store did not say. */
  readonly info?: FileInfo;
  readonly header?: unknown;
  /** Why it is unreachable. Such a file is planned round, but never overwritten and never counted as lost. */
  readonly failure?: LrcdError;
  /** Set for a staged file that counts already: the name that it has yet to take. */
  readonly standsFor?: StoredFile;
  /** Set for a file that lies aside. It is read only for a shard that has no better. */
  readonly isSpare?: boolean;
  /** Set for a symbolic link that leads to some other file. The link may be replaced, but not what it leads to. */
  readonly isBareLink?: boolean;
  /** In a vault: the mark of its place, which has to be the same still when a file is named there. */
  readonly mark?: Entry;
  /** In a vault: how many folders lie between it and its place. No others are ever made. */
  readonly depth?: number;
}

/** What is wrong with the file in a shard's home. */
export type Fault = 'missing' | 'misplaced' | 'foreign' | 'unreadable' | 'truncated' | 'extended' | 'damaged';

export interface ShardFiles {
  /** Where it belongs. Undefined if that place was not given. */
  readonly home?: Entry;
  /** The files that may hold its blocks, its own first. */
  readonly sources: readonly Entry[];
  readonly fault?: Fault;
  /** Whether its home holds what may be a good copy of something else. */
  readonly isOccupied?: boolean;
}

/** A small file beside the shards, such as a `manifest.json`. */
export interface Note {
  readonly entry: Entry;
  /** What it should hold. */
  readonly bytes: Uint8Array;
  /** `stale` if it is sound, but of another version or code. */
  readonly state: 'ok' | 'missing' | 'stale' | 'damaged';
  /** Set to keep what it replaces under another name. */
  readonly keepsOld?: boolean;
}

/** The files that another system needs beside a shard. */
export interface Companions {
  /** How to sum a rebuilt shard of which nothing is recorded, if those files need that. */
  readonly scheme?: Scheme;
  /** Whether recorded checksums may be replaced, once a shard that fails them has proven sound. */
  readonly mayRenewChecksums?: boolean;
  /** @param tallies For each shard that is about to be written. */
  notesFor(tallies: ReadonlyMap<number, Tally | undefined>): Promise<Note[]>;
}

/** The record of a replacement. It lies beside the first shard, and a copy lies beside the last. */
export interface Journal {
  readonly entry: Entry;
  /** The id of staged files that are whole, and now are the object. */
  readonly current?: string;
  /** The id of staged files that do not count yet. */
  readonly next?: string;
  readonly isCopy?: boolean;
  /** Set if the files of `next` have all taken their names, and only wait to be removed. */
  readonly isDone?: boolean;
}

/** An object as the sizes and headers of its files show it. */
export interface Survey {
  readonly encoding: Encoding;
  /** By their index in the code. */
  readonly shards: readonly ShardFiles[];
  /** All that was looked at. */
  readonly entries: readonly Entry[];
  readonly notes: readonly Note[];
  /** The shard files that are in no home and no source: of another version, or of a code that was given up. */
  readonly leftovers: readonly Entry[];
  /** Those that exist. */
  readonly journals: readonly Journal[];
  /** What earlier puts and deletes have left under a vault's key, and the object's own shards show to be over. */
  readonly debris?: readonly Entry[];
  /** Set if a place was given that holds only another object. */
  readonly stranger?: LrcdError;
  /** Set if the places that were given have too few shards, while there may be others. */
  readonly shortfall?: LrcdError;
  /** Why some places cannot be listed, if nothing says which shards those have. */
  readonly unlisted?: readonly LrcdError[];
  /** Of the object, if a file beside the shards gives it. */
  readonly recordedLength?: number;
  /** By shard: the checksums that lie beside the files. */
  readonly checksums?: readonly (Checksums | undefined)[];
  readonly companions?: Companions;
  /** Tells another system of the shards that have been rebuilt. Returns why that has failed. */
  afterWriting?(shards: readonly number[]): Promise<LrcdError[]>;
  /** Gives the warnings that matter only if something is to be written. */
  beforeWriting?(): void;
}

/** As much of an encoding as its files' names and sizes depend on. */
export interface Outline extends Pick<Encoder, 'positions' | 'omitsEmptyFiles' | 'fileSize'> {
  readonly codec: Codec;
}

export interface RoomOptions {
  /** Whether what is there may be replaced. */
  readonly overwrite?: boolean;
  /** Set if an object that is complete there is to be refused, even if it has the very same bytes. */
  readonly mustBeNew?: boolean;
  /** The id of the file that is being encoded, which must stay. */
  readonly inputId?: string;
  /** Set when files that are slow to answer may be done without. */
  readonly isHasty?: boolean;
  /** Set for a second look in the course of a replacement, when nothing is refused any more. */
  readonly isFollowUp?: boolean;
  /** The object that is being converted, if its shards may keep their homes. */
  readonly from?: { readonly survey: Survey; readonly keepsShards: boolean };
}

/** Where the shards of a new encoding go, and what is there now. */
export interface Room {
  /** By shard. */
  readonly homes: readonly Entry[];
  /** The shard files that are in no home. */
  readonly leftovers: readonly Entry[];
  /** Those that exist. Undefined for a site in which nothing is ever replaced. */
  readonly journals?: readonly Journal[];
  /** Set if it is where the object that is being converted lies, which it may then replace. */
  readonly isInPlace?: boolean;
  /** Files that count for nothing once the new shards do, and that go just before. The homes and notes take them as gone. */
  readonly retired?: readonly Entry[];
  /** Set if the notes need the checksums of the shards that are written. */
  readonly scheme?: Scheme;
  /** The shards whose checksums they need even if those stay. */
  readonly unsummed?: readonly number[];
  notes(encoding: Encoding, tallies: ReadonlyMap<number, Tally>): Note[] | Promise<Note[]>;
  /** The error for a file that is in the way, in the caller's terms. */
  refusal(entry: Entry): LrcdError;
}

export interface Beginning {
  readonly name: string;
  readonly state: KeyState;
}

/** A vault's key, which is written once, and whose writers may not all reach the same places. */
export interface Key {
  readonly label: string;
  /** @param options `isForChange` waits for as many places as a put needs. */
  look(options?: { readonly isForChange?: boolean; readonly seeksClaims?: boolean }): Promise<KeyState>;
  /** The name for the headers of a put, and the look that it rests on. An object that is there lends its own name. */
  begin(length: number | undefined): Promise<Beginning>;
  /** The error for a put of other bytes than the key holds. */
  refusal(): LrcdError;
}

export interface Site {
  readonly format: Format;
  readonly settings: Settings;
  /** How reports call the object. */
  readonly label: string;
  readonly key?: Key;
  /** @param isPatient Set to wait for every file, when each is to be judged. */
  survey(isPatient: boolean): Promise<Survey>;
  room(outline: Outline, options: RoomOptions): Promise<Room>;
  /** Why a repair may not move what occupies a shard's home aside, if it may not. */
  obstacle(files: ShardFiles, isNamed: boolean): LrcdError | undefined;
  /** Clears what killed writers have left. */
  sweep?(): Promise<void>;
}
