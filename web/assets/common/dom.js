// @ts-check
/** Builds elements. A string always becomes a text node or an attribute, and never markup. */

/** @typedef {Node | string | number | false | null | undefined} Child */
/** @typedef {Record<string, string | number | boolean | undefined | ((event: Event) => unknown)>} Attributes */

/**
 * Replaces an element's children, leaving out those that are false or missing.
 * @param {Element} parent
 * @param {(Child | Child[])[]} children
 */
export function fill(parent, ...children) {
  const fragment = new DocumentFragment();
  for (const child of children.flat()) {
    if (child || child === 0) fragment.append(child instanceof Node ? child : String(child));
  }
  parent.replaceChildren(fragment);
}

/**
 * @template {Element} T
 * @param {T} element
 * @param {Attributes} attributes A function listens for the event that its key names, as in `click`.
 * @param {(Child | Child[])[]} children
 */
function complete(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === 'function') element.addEventListener(name, value);
    else if (value !== undefined && value !== false) {
      element.setAttribute(name, value === true ? '' : String(value));
    }
  }
  fill(element, ...children);
  return element;
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} attributes
 * @param {(Child | Child[])[]} children
 */
export function html(tag, attributes = {}, ...children) {
  return complete(document.createElement(tag), attributes, children);
}

/**
 * @param {keyof SVGElementTagNameMap} tag
 * @param {Attributes} attributes
 * @param {(Child | Child[])[]} children
 */
export function svg(tag, attributes = {}, ...children) {
  return complete(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);
}

/**
 * An element that the page is known to have.
 * @template {HTMLElement} [T=HTMLElement]
 * @param {string} id
 * @param {new () => T} [type]
 */
export function byId(id, type) {
  const element = document.getElementById(id);
  if (!(element instanceof (type ?? HTMLElement))) throw new Error(`the page has no #${id}`);
  return /** @type {T} */ (element);
}

/**
 * A table whose rows are headed by their first cells.
 * @param {string[]} headings
 * @param {(Child | Child[])[][]} rows
 * @param {string} [className]
 */
export function table(headings, rows, className) {
  const head = headings.map((heading) => html('th', { scope: 'col' }, heading));
  const body = rows.map(([first, ...rest]) =>
    html(
      'tr',
      {},
      html('th', { scope: 'row' }, first),
      rest.map((cell) => html('td', {}, cell)),
    ),
  );
  return html(
    'table',
    { class: className },
    html('thead', {}, html('tr', {}, head)),
    html('tbody', {}, body),
  );
}

/**
 * @param {Element} form
 * @param {() => void} action
 */
export function onSubmit(form, action) {
  form.addEventListener('submit', (event) => {
    event.preventDefault();
    action();
  });
}

/**
 * Replaces an element's content with a sign that it waits for the server.
 * @param {Element} element
 */
export function showWorking(element) {
  fill(element, html('p', { class: 'note' }, 'Working…'));
  element.setAttribute('aria-busy', 'true');
}

/**
 * Tells screen readers of something that has no visible status line.
 * @param {string} text
 */
export function announce(text) {
  fill(byId('announcer'), html('p', {}, text));
}
