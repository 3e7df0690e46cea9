/** @import { Range } from '../data/types.js' */
import { brief, fixed, localTime, place, powerOfTen } from '../format.js';

/**
 * @typedef {object} Axis
 * @property {Range} range
 * @property {'number' | 'count' | 'log' | 'time'} [kind] A time is in milliseconds.
 * @property {string} [label]
 * @property {Tick[]} [ticks] In place of those that would be chosen.
 */

/** @typedef {{ at: number, text: string }} Tick */

/** The pixels that a character of a plot's text is given. */
export const CHARACTER = 7;

const DAY = 86_400;
const TIME_STEPS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200, DAY, 2 * DAY, 7 * DAY];

/**
 * A range that holds the values, with a margin. It is never empty.
 * @param {(number | null)[]} values
 * @param {number} margin As a fraction of the range.
 * @returns {Range}
 */
export function rangeOf(values, margin = 0) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) {
    if (value !== null && Number.isFinite(value)) {
      [low, high] = [Math.min(low, value), Math.max(high, value)];
    }
  }
  if (low > high) {
    return [0, 1];
  }
  const extra = high - low > 1e-13 * Math.abs(high) ? margin * (high - low) : Math.abs(high) / 10 || 1;
  return [low - extra, high + extra];
}

/**
 * The two axes, with one widened about its middle so that a unit takes as many pixels on either.
 * @param {Axis} x
 * @param {Axis} y
 * @param {number} width
 * @param {number} height
 * @returns {[Axis, Axis]}
 */
export function equalised(x, y, width, height) {
  const pixel = Math.max((x.range[1] - x.range[0]) / width, (y.range[1] - y.range[0]) / height);
  /** @type {(axis: Axis, pixels: number) => Axis} */
  const widened = (axis, pixels) => {
    const middle = (axis.range[0] + axis.range[1]) / 2;
    return { ...axis, range: [middle - pixel * pixels / 2, middle + pixel * pixels / 2] };
  };
  return [widened(x, width), widened(y, height)];
}

/** From data to pixels. @param {Axis} axis @param {number} start @param {number} end @returns {(value: number) => number} */
export function scale({ range, kind }, start, end) {
  const stretch = kind === 'log' ? Math.log : Number;
  const [low, high] = range.map(value => stretch(value));
  return value => start + (end - start) * (stretch(value) - low) / (high - low);
}

/** @param {Axis} axis @param {number} most About how many fit. @returns {Tick[]} */
export function ticksOf({ range: [low, high], kind, ticks }, most) {
  if (ticks) {
    return ticks;
  }
  if (kind === 'time') {
    return timeTicks(low, high, most);
  }
  if (kind === 'log' && high > 10 * low) {
    const decades = Math.log10(high / low);
    return multiples(place(low), place(high), Math.ceil(decades / most))
      .flatMap(decade => (3 * decades <= most ? [1, 2, 5] : [1]).map(digit => digit * 10 ** decade))
      .filter(at => at >= low && at <= high)
      .map(at => ({ at, text: brief(at) }));
  }

  const step = roundStep((high - low) / most);
  if (kind === 'count' || kind === 'log') {
    return multiples(low, high, Math.max(step, 1)).map(at => ({ at, text: brief(at, 6) }));
  }
  const size = place(Math.max(Math.abs(low), Math.abs(high)));
  const exponent = size >= -3 && size < 6 ? 0 : size;
  const power = exponent ? `×${powerOfTen(exponent)}` : '';
  return multiples(low, high, step).map(at => ({
    at,
    text: exponent && at === 0 ? '0' : fixed(at / 10 ** exponent, exponent - place(step)) + power,
  }));
}

/** The next of 1, 2, 5, 10, ... @param {number} least */
function roundStep(least) {
  const decade = 10 ** place(least);
  return decade * ([1, 2, 5].find(digit => digit * decade >= least) ?? 10);
}

/** @param {number} low @param {number} high @param {number} step */
function multiples(low, high, step) {
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.min(Math.floor(high / step) - first + 1, 100) }, (_, i) => (first + i) * step);
}

/** Round times of the viewer's clock. @param {number} low @param {number} high @param {number} most */
function timeTicks(low, high, most) {
  const least = (high - low) / 1000 / most;
  const step = TIME_STEPS.find(seconds => seconds >= least) ?? DAY * roundStep(least / DAY);
  const zone = new Date(high).getTimezoneOffset() * 60_000;
  return multiples(low - zone, high - zone, 1000 * step).map(local => {
    const text = localTime(local + zone);
    const isDate = local % (1000 * DAY) === 0;
    return { at: local + zone, text: isDate ? text.slice(5, 10) : text.slice(11, step < 60 ? 19 : 16) };
  });
}
