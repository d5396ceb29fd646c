/** Reads the journal of a replacement, which says whether staged files have become the object. */
import type { Format } from '../formats/format';
import type { FileReader } from '../stores/reader';
import type { StoredFile } from '../stores/store';
import { allOf } from '../waiting';
import type { Entry, Journal } from './site';
import { look } from './survey';

export const JOURNAL_SUFFIX = '.swap';
const MAGIC = 'lrcd-swap';
const LINE = new RegExp(`^${MAGIC} (?:-|([0-9a-f]{8})) (?:-|([0-9a-f]{8})) (first|copy|done)\n$`);

export type Words = Omit<Journal, 'entry'>;

/** To `look`, a journal is a format whose header is all there is. */
export const journalFormat = {
  headBytes: 64,
  async inspect(file: FileReader): Promise<Words | undefined> {
    const match = LINE.exec(Buffer.from(await file.read(0, 64)).toString('latin1'));
    return match
      ? { current: match[1], next: match[2], isCopy: match[3] === 'copy', isDone: match[3] === 'done' }
      : undefined;
  },
};

export function journalBytes({ current = '-', next = '-', isCopy, isDone }: Words): Buffer {
  return Buffer.from(`${MAGIC} ${current} ${next} ${isCopy ? 'copy' : isDone ? 'done' : 'first'}\n`);
}

export function stagedSuffix(id: string): string {
  return `.next-${id}`;
}

/** Where the journal of shards with these homes lies, and its copy. */
export function journalFiles(homes: readonly StoredFile[]): StoredFile[] {
  return [...new Set([homes[0], homes.at(-1)!])].map((home) => home.beside(JOURNAL_SUFFIX));
}

/** @param entries Looked at with `journalFormat`. A copy comes after the journal itself, which overrules it. */
export function journalsAmong(entries: readonly Entry[]): Journal[] {
  return entries
    .flatMap((entry) => (entry.header ? { entry, ...(entry.header as Words) } : []))
    .sort((a, b) => Number(a.isCopy) - Number(b.isCopy));
}

export function currentOf(journals: readonly Journal[]): string | undefined {
  return journals.find(({ current }) => current)?.current;
}

/** The entries, each replaced by the staged file that stands for it, if there is one. */
export async function withStaged(
  entries: readonly Entry[],
  id: string | undefined,
  format: Format,
): Promise<readonly Entry[]> {
  if (id === undefined) return entries;
  return allOf(
    entries.map(async (entry) => {
      if (entry.failure) return entry;
      const staged = await look(entry.file.beside(stagedSuffix(id)), format, entry.name);
      return staged.info || staged.failure ? { ...staged, standsFor: entry.file } : entry;
    }),
  );
}
