// @ts-check
/** curl lines for a POSIX shell, and a box to copy them from. */
import { urlOf } from './api.js';
import { announce, html } from './dom.js';
import { currentToken } from './token.js';

const COPIED_MS = 1500;

/** @param {string} word */
function shellQuote(word) {
  return /^[\w./:-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}

/**
 * @param {string} path
 * @param {string} [body] Without one the request is a GET, unless `method` says otherwise.
 * @param {string} [method]
 */
export function curlLine(path, body, method) {
  const url = urlOf(path);
  return [
    'curl -s',
    // curl would read the brackets of an IPv6 address as a range.
    url.includes('[') && '-g',
    method === 'HEAD' && '-I',
    (method === 'PUT' || method === 'DELETE') && `-X ${method}`,
    shellQuote(url),
    currentToken() && '-H "authorization: Bearer $LRCD_AUTH_TOKEN"',
    // With -d, a body that starts with @ names a file to send.
    body !== undefined && `${body.startsWith('@') ? '--data-raw' : '-d'} ${shellQuote(body)}`,
  ]
    .filter(Boolean)
    .join(' ');
}

/** @param {string} text */
async function copyText(text) {
  try {
    await navigator.clipboard.writeText(text);
    return true;
  } catch {
    // Over plain HTTP only localhost has the clipboard API.
    const supply = (/** @type {ClipboardEvent} */ event) => {
      event.clipboardData?.setData('text/plain', text);
      event.preventDefault();
    };
    document.addEventListener('copy', supply);
    const copied = document.execCommand('copy');
    document.removeEventListener('copy', supply);
    return copied;
  }
}

/**
 * @param {string} label
 * @param {string} text
 */
export function copyButton(label, text) {
  const button = html('button', { type: 'button', 'aria-label': label }, 'Copy');
  button.addEventListener('click', async () => {
    button.textContent = (await copyText(text)) ? 'Copied' : 'Not copied';
    announce(`${button.textContent}.`);
    setTimeout(() => (button.textContent = 'Copy'), COPIED_MS);
  });
  return button;
}

/**
 * @param {string} line
 * @param {string} subject What the line asks for, to tell the page's copy buttons apart.
 */
export function curlBox(line, subject) {
  const code = html('code', { tabindex: 0 }, line);
  return html('div', { class: 'curl' }, code, copyButton(`Copy the curl line for ${subject}`, line));
}
