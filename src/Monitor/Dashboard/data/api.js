// Requests to the HTTP API.

const PATIENCE_MS = 30_000;

/** The server answered, and said no. */
export class Refusal extends Error {
  /** @param {number} status @param {string} message */
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

/**
 * Relative to the page, so that a proxy may serve both under a prefix.
 * @param {string} path
 * @param {Record<string, string>} [query]
 */
export function apiUrl(path, query = {}) {
  const search = new URLSearchParams(query).toString();
  return `api/v1/${path}${search && '?'}${search}`;
}

/** @param {string} name @param {string} path @param {Record<string, string>} [query] */
export function experimentUrl(name, path, query) {
  return apiUrl(`experiments/${encodeURIComponent(name)}${path}`, query);
}

/**
 * @param {string} url
 * @param {RequestInit} [options]
 * @returns {Promise<any>} The JSON of the answer.
 */
export async function request(url, options = {}, patience = PATIENCE_MS) {
  const abort = new AbortController();
  const timer = setTimeout(() => abort.abort(), patience);
  try {
    const response = await fetch(url, { ...options, signal: abort.signal });
    if (!response.ok) {
      const refusal = await response.json().catch(() => null);
      throw new Refusal(response.status, refusal?.message ?? `The server answered with status ${response.status}.`);
    }
    return await response.json();
  } finally {
    clearTimeout(timer);
  }
}

/** @param {unknown} error */
export function explain(error) {
  return error instanceof Refusal ? error.message : 'The server does not answer.';
}
