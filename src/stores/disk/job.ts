/** What an operation on a disk is given, and what it hands back. But for `memory`, all of it is plain data. */
import type { Access } from '../store';

export interface Name {
  readonly path: string;
  /** The only name that goes into messages. */
  readonly location: string;
  /** The real path of the folder that it may not leave. */
  readonly root?: string;
  /** Unset to stand for a symbolic link itself. */
  readonly follows: boolean;
  /** Added to where the path leads. */
  readonly suffix?: string;
  /** Where it was last found to lead. */
  readonly real?: string;
}

/** A draft that exists. */
export interface Hidden {
  readonly path: string;
  /** If it is kept open, and locked to show that its writer lives. */
  readonly descriptor?: number;
}

export interface DraftPlan {
  readonly hidden?: Hidden;
  readonly access?: Access;
  readonly mode?: number;
  readonly depth?: number;
  readonly staysOpen: boolean;
  /** Whether it is the first in its folder for a while, and so has to see to what dead writers have left. */
  readonly isFirst: boolean;
}

/** Where a file system gives less than a store promises. */
export type Weakness = 'sync' | 'mode' | 'lock' | 'attributes';

/** What the caller has to learn even if the operation fails. */
export interface Notes {
  real?: string;
  /** Null once the draft is gone. */
  hidden?: Hidden | null;
  /** The folders that were made. */
  made?: string[];
  weaknesses?: Weakness[];
}

export interface Job {
  readonly name: Name;
  /** The bytes to write, or the room for those that are read. */
  readonly memory: readonly Uint8Array[];
  readonly notes: Notes;
  /** Whether the caller has been told that it timed out, after which it must not begin to change a name. */
  isAbandoned(): boolean;
  /** Says whether it is waiting for another writer, and not for its disk. */
  setLockedOut(isLockedOut: boolean): void;
}

export function noteWeakness({ notes }: Job, weakness: Weakness): void {
  (notes.weaknesses ??= []).push(weakness);
}
