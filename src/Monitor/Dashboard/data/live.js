/** @import { Experiment, Preparation } from './types.js' */
import { Activity } from './activity.js';
import { apiUrl, explain, Refusal, request } from './api.js';

/** The server speaks every second, so this much silence means that it is gone, even if the connection looks open. */
const SILENCE_MS = 5000;
const RETRY_MS = 1000;

/** @typedef {{ experiment: Experiment, activity: Activity }} Entry */

/** All experiments, kept current over one event stream that reconnects by itself. */
export class Live {
  /** @type {'connecting' | 'live' | 'lost' | 'signed-out'} */
  state = 'connecting';
  /** @type {string[] | null} Null until the server has said. */
  names = null;
  /** @type {Map<string, Entry>} */
  entries = new Map();
  /** @type {Preparation[]} Experiments that are not ready yet. */
  preparing = [];
  /** @type {string | null} */
  storeFailure = null;
  /** Why the connection is lost, or the last sign-in failed. */
  problem = '';
  tokenRequired = false;
  /** Counts the connections, so that others can tell when to fetch again. */
  connections = 0;
  /** The server's time when it last spoke, in milliseconds. */
  time = 0;
  /** The same moment on this machine's clock. */
  heardAt = 0;

  /** @type {EventSource | null} */
  #source = null;
  #timer = 0;
  #attempt = 0;
  #interval;
  #changed;

  /** @param {number} interval Seconds between updates. @param {() => void} changed */
  constructor(interval, changed) {
    this.#interval = interval;
    this.#changed = changed;
  }

  async connect() {
    const attempt = this.#close();
    try {
      // An event source never says why it failed, so an ordinary request goes first.
      const session = await request(apiUrl('session'), {}, SILENCE_MS);
      if (attempt === this.#attempt) {
        this.tokenRequired = session.token_required;
        this.#listen();
      }
    } catch (error) {
      if (attempt === this.#attempt) {
        this.#fail(error);
      }
    }
  }

  /** Gives the connection up until the next connect(). */
  pause() {
    this.#close();
    this.state = this.state === 'live' ? 'connecting' : this.state;
    this.#changed();
  }

  /** @param {string} token */
  async signIn(token) {
    try {
      if (!/^[!-~]+$/.test(token)) {
        throw new Refusal(401, 'A token is printable ASCII without spaces.');
      }
      await request(apiUrl('session'), { method: 'POST', headers: { Authorization: `Bearer ${token}` } });
      this.problem = 'The token is right, but this browser did not keep the cookie.';
      await this.connect();
    } catch (error) {
      this.problem = explain(error);
      this.#changed();
    }
  }

  async signOut() {
    await request(apiUrl('session'), { method: 'DELETE' }).catch(() => null);
    await this.connect();
  }

  #listen() {
    const source = this.#source = new EventSource(apiUrl('events', { interval: String(this.#interval) }));
    /** @param {string} name @param {(data: any) => void} take */
    const on = (name, take) => source.addEventListener(name, event => {
      take(JSON.parse(event.data));
      this.#changed();
    });
    on('status', status => {
      [this.time, this.heardAt, this.storeFailure] = [Date.parse(status.time), Date.now(), status.store_failure];
      this.#expectWord();
    });
    this.preparing = [];
    on('preparing', ({ preparing }) => { this.preparing = preparing; });
    on('names', ({ names }) => this.#keepOnly(names));
    on('experiment', experiment => this.#take(experiment));
    source.addEventListener('error', () => this.#fail(null));
    this.#expectWord();
  }

  /** @param {string[]} names */
  #keepOnly(names) {
    this.connections += this.state === 'live' ? 0 : 1;
    [this.state, this.names, this.problem] = ['live', names, ''];
    const kept = new Set(names);
    this.entries = new Map([...this.entries].filter(([name]) => kept.has(name)));
  }

  /** @param {Experiment} experiment */
  #take(experiment) {
    const before = this.entries.get(experiment.name);
    const activity = before?.experiment.id === experiment.id ? before.activity : new Activity();
    if (experiment.estimates.length > 0) {
      activity.note(experiment.estimates[0]);
    }
    this.entries.set(experiment.name, { experiment, activity });
  }

  #expectWord() {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#fail(null), SILENCE_MS);
  }

  /** @param {unknown} error */
  #fail(error) {
    this.#close();
    if (error instanceof Refusal && error.status === 401) {
      this.problem = this.state === 'signed-out' ? this.problem : '';
      [this.state, this.names] = ['signed-out', null];
      this.entries.clear();
    } else {
      [this.state, this.problem] = ['lost', explain(error)];
      this.#timer = setTimeout(() => this.connect(), RETRY_MS);
    }
    this.#changed();
  }

  #close() {
    clearTimeout(this.#timer);
    this.#source?.close();
    this.#source = null;
    return ++this.#attempt;
  }
}
