// @ts-check
/** Calls to the public REST API of the server that sent the page. */
/** @import { MethodName, ReplyOf } from '../../messages' */
import { askForToken, currentToken } from './token.js';

const BUSY_RETRIES = 2;

export class ApiError extends Error {
  /**
   * @param {string} message
   * @param {{ reason?: string, metadata?: Record<string, string> }} [info] The reply's ErrorInfo.
   * @param {boolean} [isPassing] Whether the server gave no answer to the question, so that asking again may help.
   */
  constructor(message, { reason = '', metadata = {} } = {}, isPassing = false) {
    super(message);
    this.reason = reason;
    this.metadata = metadata;
    this.isPassing = isPassing;
  }
}

/** @param {MethodName} method */
export function pathOf(method) {
  return `/v1/${method.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
}

/**
 * Relative to the page, since a proxy may serve both under a prefix.
 * @param {string} path
 */
export function urlOf(path) {
  return new URL(`.${path}`, location.href).href;
}

/**
 * Sends a request, asking for a token until the server accepts one.
 * @param {string} path
 * @param {RequestInit} options
 */
export async function send(path, options) {
  for (;;) {
    const token = currentToken();
    const headers = { ...options.headers, ...(token && { authorization: `Bearer ${token}` }) };
    const response = await fetch(urlOf(path), { ...options, headers }).catch(() => {
      throw new ApiError('the server cannot be reached', {}, true);
    });
    if (response.status !== 401) return response;
    if (token === currentToken()) await askForToken();
  }
}

/**
 * Resolves with the reply or with an ApiError. Once `signal` is aborted it never settles, so that nothing that waits
 * for a stale reply can touch the page.
 * @template {MethodName} M
 * @param {M} method
 * @param {object} request
 * @param {AbortSignal} [signal]
 * @returns {Promise<ReplyOf<M> | ApiError>}
 */
export async function call(method, request, signal) {
  const options = {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify(request),
    signal,
  };
  const outcome = await replyTo(pathOf(method), options).catch((/** @type {ApiError} */ error) => error);
  return signal?.aborted ? new Promise(() => {}) : outcome;
}

/**
 * @param {string} path
 * @param {RequestInit} options
 */
async function replyTo(path, options) {
  let response = await send(path, options);
  for (let retries = 0; response.status === 503 && retries < BUSY_RETRIES; retries++) {
    const seconds = Number(response.headers.get('retry-after')) || 1;
    await new Promise((resolve) => setTimeout(resolve, 1000 * seconds));
    response = await send(path, options);
  }
  const body = await response.json().catch(() => undefined);
  if (response.ok && body) return body;
  const message =
    body?.error?.message ?? `the reply was not from lrcd, or was cut short (HTTP ${response.status})`;
  throw new ApiError(message, body?.error?.details?.[0], response.status >= 500 || !body?.error);
}

/** Makes a source of signals, each of which aborts the one before it. */
export function newestOnly() {
  let controller = new AbortController();
  return () => {
    controller.abort();
    controller = new AbortController();
    return controller.signal;
  };
}
