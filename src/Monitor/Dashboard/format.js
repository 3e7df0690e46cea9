// Numbers and times as text. Nothing here depends on the browser's language.

export const NONE = '–';

const SUPERSCRIPTS = '⁰¹²³⁴⁵⁶⁷⁸⁹';
const DIGITS_WITHOUT_ERROR = 6;
const MOST_DIGITS = 15;
const MOST_EXTRA_PLACES = 4;
const GROUPED = new Intl.NumberFormat('en-US', { maximumFractionDigits: 0 });

/**
 * Writes a value, its error and its intervals to the error's second significant digit, with one shared power of ten.
 * A number that dwarfs the rest, such as the far end of an interval near a pole, gets a further power of its own.
 * @param {number | null} value
 * @param {number | null} error
 * @param {[number, number] | null} interval The bounds may keep it far narrower than the error, and it must still be legible.
 * @returns {{ write: (number: number | null) => string, power: string }}
 */
export function digitsFor(value, error, interval = null) {
  const resolution = Math.min(error ?? 0, (interval && interval[1] - interval[0]) || Infinity);
  const size = Math.max(Math.abs(value ?? 0), resolution);
  const first = size > 1e-300 ? place(size) : 0;

  // An error of 0.0996 is written 0.10, so its first digit is found after rounding.
  const last = Math.max(resolution ? place(resolution / 0.995) - 1 : first - DIGITS_WITHOUT_ERROR + 1, first - MOST_DIGITS + 1);
  const exponent = first >= -3 && first < 6 ? 0 : first;
  /** @param {number} number */
  const write = number => {
    const own = place(Math.abs(number));
    return own > first + MOST_EXTRA_PLACES
      ? `${fixed(number / 10 ** own, 1)}×${powerOfTen(own - exponent)}`
      : fixed(number / 10 ** exponent, exponent - last);
  };
  return { write: number => number === null ? NONE : write(number), power: exponent === 0 ? '' : `×${powerOfTen(exponent)}` };
}

/**
 * "1.258 ± 0.041", or "(1.700 ± 0.012) ×10⁶".
 * @param {number | null} value @param {number | null} error @param {[number, number] | null} interval
 */
export function withError(value, error, interval = null) {
  const { write, power } = digitsFor(value, error, interval);
  return power ? `(${write(value)} ± ${write(error)}) ${power}` : `${write(value)} ± ${write(error)}`;
}

/** @param {number} size The place of its first digit: 0 for units, -1 for tenths. */
export function place(size) {
  return Math.floor(Math.log10(size));
}

/** With a true minus sign, and never a negative zero. @param {number} number @param {number} decimals May be negative. */
export function fixed(number, decimals) {
  const step = 10 ** -decimals;
  const text = Math.abs(decimals < 0 ? Math.round(number / step) * step : number).toFixed(Math.min(Math.max(decimals, 0), 100));
  return number < 0 && Number(text) !== 0 ? `−${text}` : text;
}

/** @param {number} exponent */
export function powerOfTen(exponent) {
  return `10${String(exponent).replace('-', '⁻').replace(/\d/g, digit => SUPERSCRIPTS[Number(digit)])}`;
}

/** "12,000". @param {number} number */
export function count(number) {
  return GROUPED.format(number);
}

/** "1 shot", "12,000 shots". @param {number} number @param {string} noun */
export function counted(number, noun) {
  return `${count(number)} ${noun}${number === 1 ? '' : 's'}`;
}

/** "0.25", "950", "12.5k", "3M". @param {number} number */
export function brief(number, digits = 3) {
  const rounded = Number(number.toPrecision(digits));
  const thousands = Math.min(Math.max(Math.floor(place(rounded || 1) / 3), 0), 4);
  return `${Number((rounded / 1000 ** thousands).toPrecision(digits))}${['', 'k', 'M', 'G', 'T'][thousands]}`;
}

/** @param {number} fraction */
export function percent(fraction) {
  return `${Number((100 * fraction).toFixed(4))}%`;
}

/** "80 µs", "3 s", "12 min". @param {number} seconds */
export function duration(seconds) {
  /** @type {[number, number, string][]} From how long each unit is used, its length and its name. */
  const units = [[172_800, 86_400, 'days'], [7200, 3600, 'h'], [120, 60, 'min'], [1, 1, 's'], [1e-3, 1e-3, 'ms']];
  const [, length, name] = units.find(([from]) => seconds >= from) ?? [0, 1e-6, 'µs'];
  const number = seconds / length;
  return `${number.toFixed(number < 9.95 && length <= 1 ? 1 : 0)} ${name}`;
}

/** "2026-03-01 14:05:09", in the viewer's time zone. @param {number} time In milliseconds. */
export function localTime(time) {
  return new Date(time - new Date(time).getTimezoneOffset() * 60_000).toISOString().slice(0, 19).replace('T', ' ');
}

/** "alpha (rad/us)". @param {string} name @param {string} unit */
export function withUnit(name, unit) {
  return unit ? `${name} (${unit})` : name;
}
