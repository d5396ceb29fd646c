/** Wording and layout for people, and the escaping that keeps other people's text from steering a terminal. */

/** Control characters other than the line feed, and the invisible ones that reorder or break a line. */
const UNSAFE = /(?!\n)[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}]/gu;

/** As JSON spells them. */
function escapeUnits(text: string): string {
  return text.replace(/[^]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** Keeps line feeds. JSON stays JSON of the same value. */
export function printable(text: string): string {
  return text.replace(UNSAFE, escapeUnits);
}

export function printableLine(text: string): string {
  return printable(text).replace(/\n/g, escapeUnits);
}

export function counted(count: number, noun: string, plural = `${noun}s`): string {
  return `${count} ${count === 1 ? noun : plural}`;
}

export function formatBytes(bytes: number): string {
  if (bytes < 1024) return counted(bytes, 'byte');
  const power = Math.min(5, Math.floor(Math.log2(bytes) / 10));
  return `${(bytes / 1024 ** power).toFixed(1)} ${'KMGTP'[power - 1]}iB`;
}

export function formatDuration(ms: number): string {
  const seconds = Math.ceil(ms / 1000);
  if (seconds < 120) return `${seconds} s`;
  return seconds < 7200 ? `${Math.round(seconds / 60)} min` : `${rounded(seconds / 3600, 1)} h`;
}

/** With at most this many decimals, and no zeros at the end. */
export function rounded(value: number, decimals = 2): string {
  return String(Number(value.toFixed(decimals)));
}

/** Ascending numbers with their runs joined, as in "0-3, 8". */
export function runs(values: readonly number[], most = 32): string {
  const parts: string[] = [];
  let next = 0;
  while (next < values.length && parts.length < most) {
    let last = next;
    while (values[last + 1] === values[last] + 1) last++;
    if (last === next + 1) last = next;
    parts.push(last > next ? `${values[next]}-${values[last]}` : `${values[next]}`);
    next = last + 1;
  }
  return parts.join(', ') + (next < values.length ? ` and ${values.length - next} more` : '');
}

export function shardList(shards: readonly number[]): string {
  return shards.length === 0 ? 'no shard' : `${shards.length === 1 ? 'shard' : 'shards'} ${runs(shards)}`;
}

/** A custom code's name can run to pages. */
export function shortName(code: string): string {
  return code.length > 200 ? `${code.slice(0, 200)}...` : code;
}

/** Left-aligned columns. */
export function table(rows: readonly (readonly (string | number)[])[], indent = ''): string[] {
  const widths: number[] = [];
  for (const row of rows) {
    row.forEach((cell, i) => (widths[i] = Math.max(widths[i] ?? 0, String(cell).length)));
  }
  return rows.map((row) =>
    (indent + row.map((cell, i) => String(cell).padEnd(widths[i])).join('  ')).trimEnd(),
  );
}

/** Breaks a paragraph at spaces. */
export function wrapped(paragraph: string, indent = ''): string[] {
  const lines = paragraph.match(/\S.{0,98}(?=\s|$)|\S+/g) ?? [];
  return lines.map((line) => indent + line);
}
