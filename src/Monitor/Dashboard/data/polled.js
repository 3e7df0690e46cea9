import { explain } from './api.js';

const RETRY_MS = 3000;

/** The pause after a request, as a multiple of its duration. It keeps a page from weighing on a busy experiment. */
const REST = 10;
const LONGEST_REST_MS = 10_000;

/**
 * An answer that is too large for the event stream, and is fetched again when it is out of date.
 * @template T
 */
export class Polled {
  /** @type {T | null} */
  value = null;
  problem = '';

  #subject = '';
  #version = '';
  #restedAt = 0;
  #dueAt = 0;
  #busy = false;
  #period;
  #changed;

  /** @param {number} period The least milliseconds between two requests. @param {() => void} changed */
  constructor(period, changed) {
    this.#period = period;
    this.#changed = changed;
  }

  /**
   * @param {string} subject What is wanted. A new one discards the value at once.
   * @param {string} version A new one has the value fetched again, when that is due.
   * @param {() => Promise<T>} fetchValue
   */
  async want(subject, version, fetchValue) {
    if (subject !== this.#subject) {
      [this.#subject, this.#version, this.value, this.problem] = [subject, '', null, ''];
      this.#dueAt = this.#restedAt = 0;
    }
    const started = performance.now();
    if (this.#busy || version === this.#version || started < Math.max(this.#dueAt, this.#restedAt)) {
      return;
    }

    [this.#busy, this.#dueAt] = [true, started + this.#period];
    const answer = await fetchValue()
      .then(value => ({ value, problem: '' }), error => ({ value: null, problem: explain(error) }));
    this.#busy = false;
    if (subject === this.#subject) {
      const now = performance.now();
      [this.value, this.problem, this.#version] = [answer.value, answer.problem, answer.problem ? '' : version];
      this.#restedAt = now + (answer.problem ? RETRY_MS : Math.min(REST * (now - started), LONGEST_REST_MS));
      this.#dueAt = answer.problem ? 0 : this.#dueAt;
    }
    this.#changed();
  }

  /** Lets the next request go without waiting for the period. */
  hurry() {
    this.#dueAt = 0;
  }
}
