/** @import { Estimate, Experiment, Means, Run } from './types.js' */
import { experimentUrl, request } from './api.js';
import { Polled } from './polled.js';

const HISTORY_POINTS = '600';

/** A map needs all its points. */
const SWEEP_POINTS = '5000';

/** The live estimates that extend a fetched history. Beyond this every other one goes, so memory cannot grow. */
const MOST_RECENT = 200;

/** @typedef {{ runs: Run[], model: string, estimates: Estimate[][] }} History Estimates by estimator, oldest first. */

/** The history and mean record of the experiment that is open. */
export class Details {
  /** @type {Estimate[][]} */
  #recent = [];
  #epoch = '';
  #run = 0;

  /** @param {number} interval Seconds between updates. @param {() => void} changed */
  constructor(interval, changed) {
    /** @type {Polled<History>} */
    this.history = new Polled(30_000 * interval, changed);
    /** @type {Polled<Means>} */
    this.traces = new Polled(4000 * interval, changed);
  }

  /**
   * Call it at every update.
   * @param {Experiment} experiment
   * @param {{ allRuns: boolean, points: string, connection: number }} wanted
   */
  follow(experiment, { allRuns, points, connection }) {
    const { id, name, run, estimates } = experiment;

    // After a crash the count may have stepped back, so a new connection starts afresh.
    const epoch = `${id} ${connection}`;
    if (epoch !== this.#epoch || run !== this.#run) {
      this.#recent = epoch === this.#epoch ? this.#recent : [];
      [this.#epoch, this.#run] = [epoch, run];
      this.history.hurry();
      this.traces.hurry();
    }
    this.#recent = this.#recent.filter(([contrast]) => allRuns || contrast.run === run);
    this.#remember(estimates);

    const version = `${epoch} ${estimates[0].run_shots} ${estimates[0].time}`;
    this.history.want(allRuns ? id : `${id} ${run}`, version, () => fetchHistory(experiment, allRuns));
    this.traces.want(`${id} ${run} ${points} ${estimates[0].shots > 0}`, version, () =>
      request(experimentUrl(name, '/mean-trace', { max_points: experiment.readout ? SWEEP_POINTS : points })));
  }

  /** @returns {Estimate[][]} By estimator: the fetched history, continued up to the estimate on the screen. */
  series() {
    return (this.history.value?.estimates ?? []).map((fetched, kind) => {
      const last = fetched.at(-1);
      const newer = this.#recent.map(estimates => estimates[kind]).filter(estimate => estimate && (!last
        || estimate.run > last.run || (estimate.run === last.run && estimate.run_shots > last.run_shots)));
      return fetched.concat(newer);
    });
  }

  /** @param {Estimate[]} estimates */
  #remember(estimates) {
    const last = this.#recent.at(-1)?.[0];
    if (last?.run === estimates[0].run && last.run_shots === estimates[0].run_shots) {
      this.#recent.pop();
    }
    if (this.#recent.length >= MOST_RECENT) {
      this.#recent = this.#recent.filter((_, i) => i % 2 === 1);
    }
    if (estimates[0].run_shots > 0) {
      this.#recent.push(estimates);
    }
  }
}

/** @param {Experiment} experiment @param {boolean} allRuns @returns {Promise<History>} */
async function fetchHistory({ name, estimators }, allRuns) {
  const [described, ...histories] = await Promise.all([
    request(experimentUrl(name, '')),
    ...estimators.map(estimator =>
      request(experimentUrl(name, '/history', { estimator, all_runs: String(allRuns), max_points: HISTORY_POINTS }))),
  ]);
  return { runs: described.runs, model: described.model_text, estimates: histories.map(history => history.estimates) };
}
