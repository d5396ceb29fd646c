// @ts-check
/** Refusals, with a button for each working value that they name; and names that are pasted. */
/** @import { ApiError } from '../common/api.js' */
import { html } from '../common/dom.js';
import { breakable, changeName, sentence, splitName } from './text.js';

const wordsOf = (text = '') => text.match(/\S+/g) ?? [];

/**
 * @param {string} label
 * @param {() => void} click
 */
function offer(label, click) {
  return html('button', { type: 'button', click }, 'Use ', breakable(label));
}

/**
 * Why a name was refused, and the changes and names that the server offers in its place.
 * @param {string} name
 * @param {ApiError} error
 * @param {(name: string) => void} use
 */
export function refusalView(name, { message, metadata }, use) {
  const { nearest, given = name, candidates, example } = metadata;
  return html(
    'div',
    { class: 'problem' },
    html('p', {}, sentence(message)),
    wordsOf(nearest).map((change) => offer(change, () => use(changeName(given, change)))),
    wordsOf(candidates ?? example).map((other) => offer(other, () => use(other))),
  );
}

/**
 * Why nothing was recommended, and the changes to the constraints that would each give a code.
 * @param {ApiError} error
 * @param {(change: Record<string, string>) => void} relax
 */
export function noFitView({ message, metadata }, relax) {
  return html(
    'div',
    { class: 'problem wide', role: 'alert' },
    html('p', {}, sentence(message)),
    wordsOf(metadata.relax).map((change) =>
      offer(change, () => relax(Object.fromEntries(splitName(change).values))),
    ),
  );
}

/**
 * A box of one line would join the lines of a pasted profile or matrix, and so change its meaning.
 * @param {HTMLInputElement} input
 * @param {(name: string) => void} use Gets the whole name, with its lines.
 */
export function takePastedLines(input, use) {
  input.addEventListener('paste', (event) => {
    const pasted = event.clipboardData?.getData('text') ?? '';
    if (!/[\r\n]/.test(pasted.trim())) return;
    event.preventDefault();
    const { value, selectionStart, selectionEnd } = input;
    use(value.slice(0, selectionStart ?? 0) + pasted + value.slice(selectionEnd ?? value.length));
  });
}
