// Sorts traces into columns, pairs I with Q, and names them.
/** @import { Trace } from '../data/types.js' */

/**
 * @typedef {object} Column
 * @property {string} name It need not be unique: an envelope's x.I may stand beside a channel that is itself called x.I.
 * @property {boolean} envelope Whether it was demodulated from a carrier.
 * @property {Trace[]} traces One for each setting that is shown.
 */

const FREQUENCY_UNITS = new Map([
  ['s', 'Hz'], ['ms', 'kHz'], ['us', 'MHz'], ['\u00b5s', 'MHz'], ['\u03bcs', 'MHz'], ['ns', 'GHz'],
  ['', 'cycles per unit of time'],
]);

/** The columns by channel: I with its Q, and any other alone. @param {Trace[]} traces @returns {Column[][]} */
export function channelsOf(traces) {
  /** @type {Map<string, Column>} */
  const columns = new Map();
  for (const trace of traces) {
    const envelope = trace.carrier !== null;
    const key = `${envelope} ${trace.column}`;
    const column = columns.get(key) ?? { name: trace.column, envelope, traces: [] };
    column.traces.push(trace);
    columns.set(key, column);
  }

  /** @type {Column[][]} */
  const channels = [];
  for (const column of columns.values()) {
    const last = channels.at(-1);
    if (last?.length === 1 && arePair(last[0], column)) {
      last.push(column);
    } else {
      channels.push([column]);
    }
  }
  return channels;
}

/** "envelope at 50 MHz", or nothing for the samples themselves. @param {Column} column @param {string} timeUnit */
export function envelopeText({ envelope, traces }, timeUnit) {
  const carriers = traces.map(trace => Number(trace.carrier?.toPrecision(6)));
  const ends = new Set([Math.min(...carriers), Math.max(...carriers)]);
  return envelope ? `envelope at ${[...ends].join(' to ')} ${FREQUENCY_UNITS.get(timeUnit) ?? `cycles/${timeUnit}`}` : '';
}

/** @param {Column} i @param {Column} q */
function arePair(i, q) {
  /** @param {Column} column */
  const shape = ({ traces }) => JSON.stringify(traces.map(({ setting, carrier, times }) => [setting, carrier, times.length]));
  return i.name.endsWith('.I') && q.name === `${i.name.slice(0, -1)}Q` && shape(i) === shape(q);
}
