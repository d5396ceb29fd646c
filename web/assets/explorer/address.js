// @ts-check
/**
 * The explorer's one state, which is its address. A control only changes the address, and the page is drawn from the
 * address alone. It is in the fragment, which has no length limit and reaches no log.
 */

/** @typedef {Record<string, string | undefined>} Address */

/** Without these keys the page shows a sample, so an empty value must be written out. */
const KEPT_EMPTY = ['message', 'erased'];

let draw = () => {};

/** @returns {Address} */
export function readAddress() {
  // Older links give the zones of the comparison as `across`.
  const { across, ...address } = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
  return across ? { ...address, zones: across } : address;
}

/**
 * Changes the address without drawing the page, as when a name is replaced by its canonical form.
 * @param {Address} changes An undefined value removes its key.
 * @param {'push' | 'replace'} how
 */
export function writeAddress(changes, how = 'replace') {
  const before = readAddress();
  const readable = (/** @type {string} */ text) =>
    encodeURIComponent(text).replace(/%(3A|3D|2C|2F)/g, decodeURIComponent);
  const hashOf = (/** @type {Address} */ address) =>
    Object.entries(address)
      .filter(([key, value]) => value || (value === '' && KEPT_EMPTY.includes(key)))
      .map(([key, value = '']) => `${encodeURIComponent(key)}=${readable(value)}`)
      .join('&');
  // Failed zones are numbered among those that there were.
  const moved = 'zones' in changes && (changes.zones || '') !== (before.zones || '');
  const hash = hashOf({ ...before, ...(moved && { down: undefined }), ...changes });
  if (hash !== hashOf(before)) history[`${how}State`](null, '', `#${hash}`);
}

/**
 * A step that Back undoes: another code, view or question.
 * @param {Address} changes
 */
export function go(changes) {
  writeAddress(changes, 'push');
  draw();
}

/**
 * A change within a view, such as a failed shard.
 * @param {Address} changes
 */
export function amend(changes) {
  writeAddress(changes);
  draw();
}

/** @param {() => void} action Draws the page, now and after every change of the address. */
export function followAddress(action) {
  draw = action;
  addEventListener('hashchange', action);
  action();
}

/** @type {WeakMap<Element, string>} */
const written = new WeakMap();

/**
 * Shows a value of the address in a control. What is being typed there stays until that value changes.
 * @param {HTMLInputElement | HTMLSelectElement} control
 * @param {string} value
 */
export function showIn(control, value) {
  if (written.get(control) !== value) control.value = value.replace(/[\r\n]\s*/g, ' ');
  written.set(control, value);
}

/**
 * A value of the address for a request. Whatever is no number goes as it is, for the server to explain.
 * @param {string} text
 */
export function requestValue(text) {
  if (text === 'true' || text === 'false') return text === 'true';
  return text.trim() && Number.isFinite(Number(text)) ? Number(text) : text;
}
