// @ts-check
/** An operation's examples, to edit, send and copy. */
import { newestOnly, send } from '../common/api.js';
import { curlBox, curlLine } from '../common/curl.js';
import { fill, html } from '../common/dom.js';
import { prose } from './schemas.js';

/** @typedef {{ summary: string, description?: string, value: unknown, 'x-query'?: Record<string, string> }} Example */

const MAX_REPLY_SHOWN = 50_000;
const LINE_WIDTH = 56;

/**
 * JSON with each part that fits kept on one line.
 * @param {unknown} value
 * @returns {string}
 */
function layOut(value, indent = '') {
  const compact = JSON.stringify(value);
  if (typeof value !== 'object' || value === null || compact.length + indent.length < LINE_WIDTH) {
    return compact;
  }
  const isList = Array.isArray(value);
  if (isList && typeof value[0] === 'number') return `[${value.join(', ')}]`;
  const lines = Object.entries(value).map(
    ([key, item]) => `${indent}  ${isList ? '' : `${JSON.stringify(key)}: `}${layOut(item, `${indent}  `)}`,
  );
  return `${isList ? '[' : '{'}\n${lines.join(',\n')}\n${indent}${isList ? ']' : '}'}`;
}

/** @param {Response} response */
async function replyText(response) {
  const text = (await response.text()).trimEnd();
  if (text.length > MAX_REPLY_SHOWN) return `${text.slice(0, MAX_REPLY_SHOWN)}…`;
  if (!response.headers.get('content-type')?.includes('json')) return text;
  return text.replace(/.+/g, (line) => layOut(JSON.parse(line)));
}

/**
 * @param {string} title
 * @param {string} method
 * @param {string} path
 * @param {Example[]} examples None for a request with no body.
 */
export function trialOf(title, method, path, examples) {
  const nextSignal = newestOnly();
  const choice = html(
    'select',
    { 'aria-label': `Example of ${title}`, change: load },
    examples.map(({ summary }) => html('option', {}, summary)),
  );
  const editor = html('textarea', {
    'aria-label': `Body for ${title}`,
    spellcheck: 'false',
    input: showCurl,
  });
  const setUp = html('div', { class: 'note' });
  const curl = html('div');
  const status = html('span', { role: 'status' });
  const reply = html('pre', { tabindex: 0, hidden: true });

  function request() {
    const example = examples[choice.selectedIndex];
    if (!example) return { target: path };
    const query = example['x-query'];
    if (query) {
      return {
        target: `${path}?${decodeURIComponent(String(new URLSearchParams(query)))}`,
        body: editor.value,
      };
    }
    return { target: path, body: method === 'PUT' ? editor.value : editor.value.replace(/\n\s*/g, ' ') };
  }

  function showCurl() {
    const { target, body } = request();
    fill(curl, curlBox(curlLine(target, body, method), title));
  }

  function load() {
    const { value = '', description } = examples[choice.selectedIndex] ?? {};
    fill(setUp, prose(description));
    setUp.hidden = !description;
    editor.value = typeof value === 'string' ? value : layOut(value);
    editor.rows = editor.value.split('\n').length + 1;
    nextSignal();
    status.textContent = '';
    reply.hidden = true;
    showCurl();
  }

  async function run() {
    const signal = nextSignal();
    const { target, body } = request();
    status.textContent = 'Sending…';
    try {
      const response = await send(target, { method, body, signal });
      reply.textContent = await replyText(response);
      reply.hidden = false;
      status.textContent = `${response.status} ${response.statusText}`;
      showCurl();
    } catch {
      if (signal.aborted) return;
      reply.hidden = true;
      status.textContent = 'The reply did not arrive, or was cut short.';
    }
  }

  load();
  const button = html('button', { class: 'primary', 'aria-label': `Send ${title}`, click: run }, 'Send');
  return html(
    'div',
    { class: 'trial stack' },
    examples.length > 0 && [choice, setUp, editor],
    curl,
    html('div', { class: 'row' }, button, status),
    reply,
  );
}
