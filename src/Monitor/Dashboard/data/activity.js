/** @import { Estimate } from './types.js' */

const SPAN_MS = 5000;
const SHORTEST_QUIET_MS = 5000;

/** How fast one experiment's shots come. All times are milliseconds on the server's clock. */
export class Activity {
  /** @type {{ time: number, shots: number }[]} */
  #readings = [];
  #run = 0;

  /** @param {Estimate} estimate */
  note(estimate) {
    const readings = this.#readings;
    const reading = { time: Date.parse(estimate.time), shots: estimate.run_shots };
    if (estimate.run !== this.#run || reading.shots < (readings.at(-1)?.shots ?? 0)) {
      this.#run = estimate.run;
      readings.length = 0;
    }
    if (reading.shots !== readings.at(-1)?.shots) {
      readings.push(reading);
    }
    while (readings.length > 2 && reading.time - readings[0].time > SPAN_MS) {
      readings.shift();
    }
  }

  /**
   * @param {number} now
   * @returns {{ rate: number | null, quiet: number | null }} Shots a second, or else the seconds since they stopped.
   */
  at(now) {
    const [first, last] = [this.#readings.at(0), this.#readings.at(-1)];
    if (!first || !last || last.shots === 0) {
      return { rate: null, quiet: null };
    }

    // An instrument that sends a batch every ten seconds is not idle in between.
    const span = last.time - first.time;
    const usualGap = Math.min(span / Math.max(1, this.#readings.length - 1), 30_000);
    return now - last.time > Math.max(SHORTEST_QUIET_MS, 2 * usualGap)
      ? { rate: null, quiet: (now - last.time) / 1000 }
      : { rate: span > 0 ? 1000 * (last.shots - first.shots) / span : null, quiet: null };
  }
}
