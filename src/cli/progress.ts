/** A progress bar on standard error, when that is a terminal. */
import { counted, formatBytes, formatDuration } from './text';

const DRAW_EVERY_MS = 100;
const BAR_WIDTH = 24;
const ERASE_LINE = '\r\x1b[K';

export class Progress {
  /** Which of many objects is being worked on. */
  prefix = '';
  private readonly isShown: boolean;
  private label = '';
  private total?: number;
  private unit?: string;
  private done = 0;
  private startedAt = 0;
  private drawnAt = 0;

  constructor(isWanted: boolean) {
    this.isShown = isWanted && process.stderr.isTTY && process.env.TERM !== 'dumb';
  }

  /** @param total If it is known: in bytes, or in `unit`s. */
  start(label: string, total?: number, unit?: string): void {
    this.unit = unit;
    [this.label, this.total, this.done, this.startedAt] = [label, total, 0, performance.now()];
    this.draw(this.startedAt);
  }

  advance(bytes: number): void {
    this.done += bytes;
    const now = performance.now();
    if (now - this.drawnAt >= DRAW_EVERY_MS) this.draw(now);
  }

  clear(): void {
    if (this.isShown && this.label) process.stderr.write(ERASE_LINE);
  }

  private draw(now: number): void {
    this.drawnAt = now;
    if (!this.isShown) return;
    const { label, total, done, unit } = this;
    const parts = this.prefix ? [this.prefix, label] : [label];
    if (total) {
      const share = Math.min(1, done / total);
      parts.push(
        `[${'#'.repeat(Math.round(share * BAR_WIDTH)).padEnd(BAR_WIDTH, '-')}]`,
        `${Math.floor(100 * share)}%`,
      );
    }
    parts.push(unit ? counted(done, unit) : formatBytes(done));
    const rate = Math.round((1000 * done) / (now - this.startedAt + 1));
    if (done > 0 && !unit) parts.push(`at ${formatBytes(rate)}/s`);
    if (done > 0 && unit && total) {
      parts.push(`about ${formatDuration(((now - this.startedAt) * Math.max(0, total - done)) / done)} left`);
    }
    // A line that wraps could not be erased.
    process.stderr.write(ERASE_LINE + parts.join(' ').slice(0, (process.stderr.columns || 80) - 1));
  }
}
