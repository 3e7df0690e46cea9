// A line that shows which way it runs.
/** @import { Mark, Point } from './marks.js' */
import { h } from '../dom.js';
import { line } from './marks.js';

/** The least pixels of line for each arrow. */
const SPACING = 33;

/** A line with a ring at its start and arrows along it. @param {Point[]} points @param {string} style @param {number} most */
export function trail(points, style, most) {
  /** @type {Mark} */
  const mark = frame => {
    /** @type {[number, number][]} */
    const pixels = points.flatMap(([x, y]) => y === null ? [] : [[frame.x(x), frame.y(y)]]);
    return pixels.length > 0 && h('g', `trail ${style}`,
      line(points, style)(frame),
      h('circle', { cx: pixels[0][0], cy: pixels[0][1], r: 5 }),
      arrowsAlong(pixels, most).map(({ x, y, degrees }) =>
        h('path', { class: 'arrow', d: 'M6 0L-6 5V-5Z', transform: `translate(${x} ${y}) rotate(${degrees})` })));
  };
  return mark;
}

/** Places at even distances, each with the line's direction there. @param {[number, number][]} pixels @param {number} most */
export function arrowsAlong(pixels, most) {
  const steps = pixels.slice(1).map(([x, y], i) => [x - pixels[i][0], y - pixels[i][1]]);
  const total = steps.reduce((sum, step) => sum + Math.hypot(...step), 0);
  const count = Math.min(most, Math.floor(total / SPACING));
  /** @type {{ x: number, y: number, degrees: number }[]} */
  const arrows = [];
  const next = () => (arrows.length + 0.5) * total / count;
  let covered = 0;
  steps.forEach(([dx, dy], i) => {
    const length = Math.hypot(dx, dy);
    while (arrows.length < count && next() < covered + length) {
      const part = (next() - covered) / length;
      arrows.push({ x: pixels[i][0] + part * dx, y: pixels[i][1] + part * dy, degrees: Math.atan2(dy, dx) * 180 / Math.PI });
    }
    covered += length;
  });
  return arrows;
}
