/** The small changes that the gate is made of. Nothing outside this folder imports them. */
import type { LrcdError } from '../../errors';
import {
  type Access,
  type DraftOptions,
  type FileInfo,
  isFailure,
  type StoredFile,
} from '../../stores/store';
import { allOf } from '../../waiting';
import type { Entry, Note } from '../site';
import { look } from '../survey';

/** What a change has come to. */
export class Outcome {
  readonly written = new Set<number>();
  /** The shards that were not written, each with the reason. */
  failures = new Map<number, LrcdError>();
  readonly removed: Entry[] = [];
  /** Each file that was kept, by the entry that it had been. */
  readonly setAside = new Map<Entry, Entry>();
  /** What else could not be done: a note, or the removal of a file. */
  readonly troubles: LrcdError[] = [];

  /** Does each job by itself, so that the failure of a store stops only its own. */
  async each<T>(items: readonly T[], job: (item: T) => Promise<unknown>): Promise<void> {
    await allOf(
      items.map((item) =>
        job(item).catch((error: unknown) =>
          isFailure(error) ? this.troubles.push(error) : Promise.reject(error),
        ),
      ),
    );
  }
}

export async function writeSmall(
  file: StoredFile,
  bytes: Uint8Array,
  replacing: FileInfo | undefined,
  options: Pick<DraftOptions, 'access' | 'mode' | 'depth'> = {},
): Promise<FileInfo> {
  const draft = file.draft({ size: bytes.length, bufferSize: bytes.length, ...options });
  try {
    await draft.write(bytes);
    await draft.finish();
    return await draft.commit(replacing);
  } finally {
    await draft.discard();
  }
}

/** For what another writer may have done already, or has a better right to do. */
export function unlessChanged(error: unknown): undefined {
  if (!isFailure(error, 'changed')) throw error;
}

export function writeNotes(
  notes: readonly Note[],
  permissions: { access?: Access; mode?: number },
  outcome: Outcome,
): Promise<void> {
  return outcome.each(
    notes.filter(({ state }) => state !== 'ok'),
    async ({ entry, bytes, keepsOld }) => {
      const { file, info, depth } = entry;
      if (keepsOld) await keepAside(entry, outcome);
      const access = info?.isRegular && !permissions.access ? info.access : permissions.access;
      return writeSmall(file, bytes, info, { ...permissions, access, depth }).catch(unlessChanged);
    },
  );
}

/** Gives a file a second, free name beside it, unless an earlier try has. */
export async function keepAside(entry: Entry, outcome: Outcome): Promise<void> {
  const { file, name, info } = entry;
  for (let count = 1; ; count++) {
    const suffix = `.aside-${count}`;
    const aside = await look(file.beside(suffix), undefined, name + suffix);
    if (aside.failure) throw aside.failure;
    if (aside.info && aside.info.id !== info!.id) continue;
    outcome.setAside.set(entry, {
      ...aside,
      info: aside.info ?? (await file.copyTo(info!, aside.file, undefined)),
    });
    return;
  }
}

/** Removes files that must be gone before the next step. */
export async function retire(entries: readonly Entry[] = []): Promise<void> {
  await allOf(entries.map(({ file, info }) => file.remove(info!)));
}

/** @param keeps Which of them to keep under other names. */
export function removeAll(
  entries: readonly Entry[],
  outcome: Outcome,
  keeps?: (entry: Entry) => boolean,
): Promise<void> {
  return outcome.each(entries, async (entry) => {
    if (keeps?.(entry) && !entry.isBareLink) await keepAside(entry, outcome);
    await entry.file.remove(entry.info!);
    outcome.removed.push(entry);
  });
}
