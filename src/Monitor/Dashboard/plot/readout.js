// The box of text for the point at the pointer.
/** @import { Frame, Point } from './marks.js' */
import { h } from '../dom.js';
import { CHARACTER } from './scale.js';

/** @typedef {{ xs: number[], describe: (index: number) => string[] }} ByX Reads the nearest x. */
/** @typedef {{ series: Point[][], describePoint: (series: number, index: number) => string[] }} ByPoint Reads the nearest dot. */

const LINE = 16;

/** @param {ByX | ByPoint} source @param {Frame} frame @param {[number, number]} pointer In the frame's pixels. */
export function readout(source, frame, pointer) {
  const found = 'xs' in source ? nearestX(source, frame, pointer[0]) : nearestPoint(source, frame, pointer);
  if (!found) {
    return null;
  }
  const { at, lines, marker } = found;
  const boxWidth = CHARACTER * Math.max(...lines.map(text => text.length)) + 12;
  return h('g', 'readout',
    marker,
    h('g', { transform: `translate(${at + 8 + boxWidth <= frame.width ? at + 8 : Math.max(at - 8 - boxWidth, 0)} 2)` },
      h('rect', { width: boxWidth, height: LINE * lines.length + 10, rx: 5 }),
      lines.map((text, i) => h('text', { x: 8, y: LINE * (i + 1) + 1 }, text))));
}

/** @param {ByX} source @param {Frame} frame @param {number} pointer */
function nearestX({ xs, describe }, { x, width, height }, pointer) {
  if (xs.length === 0) {
    return null;
  }
  const nearest = xs.reduce((best, value, i) => Math.abs(x(value) - pointer) < Math.abs(x(xs[best]) - pointer) ? i : best, 0);
  const at = Math.min(Math.max(x(xs[nearest]), 0), width);
  return { at, lines: describe(nearest), marker: h('line', { x1: at, x2: at, y2: height }) };
}

/** @param {ByPoint} source @param {Frame} frame @param {[number, number]} pointer */
function nearestPoint({ series, describePoint }, frame, [left, top]) {
  let best = { distance: Infinity, k: 0, i: 0, cx: 0, cy: 0 };
  series.forEach((points, k) => points.forEach(([x, y], i) => {
    const [cx, cy] = [frame.x(x), frame.y(y ?? NaN)];
    const distance = Math.hypot(cx - left, cy - top);
    best = distance < best.distance ? { distance, k, i, cx, cy } : best;
  }));
  const { distance, k, i, cx, cy } = best;
  return distance === Infinity ? null : { at: cx, lines: describePoint(k, i), marker: h('circle', { cx, cy, r: 5 }) };
}
