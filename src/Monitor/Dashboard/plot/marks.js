/** @import { Child } from '../dom.js' */
import { h } from '../dom.js';

/** @typedef {{ x: (value: number) => number, y: (value: number) => number, width: number, height: number }} Frame */
/** @typedef {(frame: Frame) => Child} Mark Something that is drawn in a plot. */
/** @typedef {[number, number | null]} Point A null makes a gap. */

/** Browsers drop a whole path that has one absurd coordinate. */
const FARTHEST = 1e5;
const CORNERS = 96;

/** @param {Point[]} points @param {string} style @returns {Mark} */
export function line(points, style) {
  return frame => h('path', {
    class: `line ${style}`,
    d: points.map(([x, y], i) => y === null ? ''
      : (points[i - 1]?.[1] ?? null) === null ? `M${pixel(frame, x, y)}h0` : `L${pixel(frame, x, y)}`).join(''),
  });
}

/** @param {Point[]} points @param {string} style @returns {Mark} */
export function dots(points, style) {
  return frame => h('path', {
    class: `dots ${style}`,
    d: points.map(([x, y]) => y === null ? '' : `M${pixel(frame, x, y)}h0`).join(''),
  });
}

/** @param {Point[]} points Their middles. @param {number} width @param {number} height @param {string} style @returns {Mark} */
export function tiles(points, width, height, style) {
  return frame => h('path', {
    class: `tiles ${style}`,
    d: points.map(([x, y]) => y === null ? '' : `M${pixel(frame, x - width / 2, y - height / 2)}`
      + `H${near(frame.x(x + width / 2))}V${near(frame.y(y + height / 2))}H${near(frame.x(x - width / 2))}Z`).join(''),
  });
}

/** @param {[number, number][]} outline @param {string} style @returns {Mark} */
export function area(outline, style) {
  return frame => outline.length > 0
    && h('path', { class: `area ${style}`, d: `M${outline.map(([x, y]) => pixel(frame, x, y)).join('L')}Z` });
}

/** @param {[number, number, number][]} spans Each is x, lower, upper. @param {string} style @returns {Mark} */
export function band(spans, style) {
  /** @type {[number, number][]} */
  const lower = spans.map(([x, low]) => [x, low]);
  /** @type {[number, number][]} */
  const upper = spans.map(([x, , high]) => [x, high]);
  return area(lower.concat(upper.reverse()), style);
}

/**
 * The points p with (p - centre)' C^-1 (p - centre) = -2 ln(1 - confidence), the quantile of chi-squared for two parameters.
 * @param {[number, number]} centre
 * @param {[number, number, number]} covariance C as xx, xy, yy.
 * @param {number} confidence
 * @returns {[number, number][]}
 */
export function ellipse([x, y], [xx, xy, yy], confidence) {
  const radius = Math.sqrt(-2 * Math.log(1 - confidence));
  const lag = Math.acos(Math.min(Math.max(xy / Math.sqrt(xx) / Math.sqrt(yy), -1), 1));
  return Array.from({ length: CORNERS }, (_, k) => {
    const angle = 2 * Math.PI * k / CORNERS;
    return [x + radius * Math.sqrt(xx) * Math.cos(angle), y + radius * Math.sqrt(yy) * Math.cos(angle - lag)];
  });
}

/** Shades all between two values of x. @param {number} from @param {number} to @param {string} style @returns {Mark} */
export function shade(from, to, style) {
  return ({ x, height }) => {
    const left = Math.max(x(from), 0);
    return h('rect', { class: `shade ${style}`, x: left, width: Math.max(x(to) - left, 0), height });
  };
}

/**
 * Upright lines, each with its label if there is room. Of those that would merge, only the last is drawn.
 * @param {{ at: number, text: string }[]} events From left to right.
 * @param {string} style
 * @param {number} row The line of text on which the labels go, from the top.
 * @returns {Mark}
 */
export function flags(events, style, row = 0) {
  return ({ x, width, height }) => {
    let taken = Infinity;
    return h('g', `flags ${style}`, events.toReversed().map(({ at, text }) => {
      const [left, length] = [Math.round(x(at)) + 0.5, 7 * text.length + 8];
      if (left < 0 || left > width + 1 || taken - left < 4) {
        return null;
      }
      const flipped = left + length > width;
      const labelled = flipped ? taken === Infinity : left + length <= taken;
      taken = labelled && flipped ? left - length : left;
      return h('g', {},
        h('line', { x1: left, x2: left, y2: height }),
        labelled && h('text', { x: left + (flipped ? -5 : 5), y: 14 + 15 * row, 'text-anchor': flipped ? 'end' : null }, text));
    }).filter(Boolean));
  };
}

/** @param {Frame} frame @param {number} x @param {number} y */
function pixel(frame, x, y) {
  return `${near(frame.x(x))} ${near(frame.y(y))}`;
}

/** @param {number} coordinate */
function near(coordinate) {
  return Math.round(10 * Math.min(Math.max(coordinate, -FARTHEST), FARTHEST)) / 10;
}
