// Where estimates, runs and drift alarms lie along the axis that the history plots share.
/** @import { Estimate, Run } from '../data/types.js' */
/** @import { Axis } from '../plot/scale.js' */
import { flags, shade } from '../plot/marks.js';

export class Timeline {
  /** @type {Map<number, number>} The shots of the plotted runs before each run. */
  #before = new Map();
  #byTime;
  #runs;
  #points;

  /**
   * @param {string} kind "shots", "log" or "time".
   * @param {Estimate[]} points The contrast's history, oldest first; not empty.
   * @param {Run[]} runs
   */
  constructor(kind, points, runs) {
    this.#byTime = kind === 'time';
    this.#points = points;
    this.#runs = runs.filter(run => run.number >= points[0].run);

    /** The last estimate of each run. */
    this.ends = new Map(points.map(point => [point.run, point]));

    // The list of runs may be a moment older than the estimates, and thinning may have left a run without any.
    const last = points[points.length - 1];
    const lengths = new Map(runs.map(run => [run.number, run.shots]));
    const numbers = new Set([...this.#runs.map(run => run.number), ...this.ends.keys()]);
    let total = 0;
    for (const run of [...numbers].sort((a, b) => a - b)) {
      this.#before.set(run, total);
      total += Math.max(lengths.get(run) ?? 0, this.ends.get(run)?.run_shots ?? 0);
    }

    const start = kind === 'shots' ? 0 : this.place(points[0]);
    /** @type {Axis} */
    this.axis = {
      range: [start, Math.max(this.place(last), start + (this.#byTime ? 2000 : 1))],
      kind: this.#byTime ? 'time' : kind === 'log' ? 'log' : 'count',
      label: this.#byTime ? 'local time' : last.run > points[0].run ? 'shots, run after run' : 'shots',
    };
  }

  /** @param {Estimate} estimate */
  place(estimate) {
    return this.#byTime ? Date.parse(estimate.time) : (this.#before.get(estimate.run) ?? 0) + estimate.run_shots;
  }

  runMarks() {
    const starts = this.#runs.map(run => ({
      at: Math.max(this.#byTime ? Date.parse(run.started) : this.#before.get(run.number) ?? Infinity, this.axis.range[0]),
      text: `run ${run.number}`,
    }));
    return flags(starts.length > 1 ? starts : [], 'run');
  }

  /** A shade from the change to its alarm. The label says whether it was this parameter that moved. @param {string} parameter */
  driftMarks(parameter) {
    const alarms = [...this.ends.values()].flatMap(({ run, drift_alarms }) => drift_alarms.map(alarm => ({
      from: this.#placeOfShot(run, alarm.changed_at),
      at: this.#placeOfShot(run, alarm.detected_at),
      text: alarm.parameters.includes(parameter) ? 'drift' : `drift in ${alarm.parameters.join(', ') || 'the model'}`,
    })));
    return [...alarms.map(({ from, at }) => shade(from, at, 'drift')), flags(alarms, 'drift', 1)];
  }

  /** @param {number} run @param {number} shots */
  #placeOfShot(run, shots) {
    if (!this.#byTime) {
      return (this.#before.get(run) ?? 0) + shots;
    }
    const points = this.#points.filter(point => point.run === run);
    const after = points.find(point => point.run_shots >= shots) ?? points[points.length - 1];
    const before = points.findLast(point => point.run_shots < shots) ?? after;
    const part = before === after ? 0 : (shots - before.run_shots) / (after.run_shots - before.run_shots);
    return this.place(before) + part * (this.place(after) - this.place(before));
  }
}
