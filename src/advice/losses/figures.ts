/** Exact figures, and sampled ones with 95% intervals. */
import { sum } from '../../algebra/integers';
import type { Figure } from '../../gen/lrcd/v1/advice';

const Z = 1.959964;
/** An outcome that n samples never showed has a chance below 3 / n. */
const UNSEEN = 3;

export function exactly(value: number): Figure {
  return { value, low: value, high: value, exact: true };
}

/** The one wording of a figure, so that it reads alike wherever it is shown. */
export function worded(figure: Figure, show: (value: number) => string): string {
  const [value, low, high] = [figure.value, figure.low, figure.high].map((each) => show(each));
  return figure.exact ? value : low === high ? `about ${value}` : `${value} (${low} to ${high})`;
}

/** Of two estimates of one thing, the one with the narrower interval. */
export function narrower(first: Figure, second: Figure | undefined): Figure {
  return second && second.high - second.low < first.high - first.low ? second : first;
}

/** A proportion, with Wilson's interval unless the trials were all that there are. */
export function shareOf(hits: number, trials: number, exact: boolean): Figure {
  const value = hits / trials;
  if (exact) return exactly(value);
  const centre = (hits + (Z * Z) / 2) / (trials + Z * Z);
  const reach = (Z * Math.sqrt(hits * (1 - value) + (Z * Z) / 4)) / (trials + Z * Z);
  return { value, low: hits === 0 ? 0 : centre - reach, high: hits === trials ? 1 : centre + reach, exact };
}

/** A mean of values from 0 to about `most`, which bounds the interval when the samples show no spread. */
export function meanOf(values: readonly number[], most: number, exact: boolean): Figure {
  const count = values.length;
  const value = sum(values) / count;
  if (exact) return exactly(value);
  const squares = sum(values.map((each) => (each - value) ** 2));
  const unseen = Math.min(1, UNSEEN / count);
  const reach = Z * Math.sqrt(squares / (count - 1) / count);
  const [down, up] = squares > 0 ? [reach, reach] : [unseen * value, unseen * Math.max(0, most - value)];
  return { value, low: Math.max(0, value - down), high: value + up, exact };
}
