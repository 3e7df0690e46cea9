// How a sweep is cut up for drawing: curves against its main control, or maps against two.
/** @import { Sweep } from '../data/types.js' */

/** The colours that theme.css keeps apart. */
export const MOST_CURVES = 6;

/** @typedef {{ label: string, sweep: Sweep, points: number[] }} Slice The points at which the other controls are alike. */

/**
 * @param {Sweep[]} sweeps
 * @returns {{ axes: number[], slices: Slice[] }} The controls that are drawn along: none, one, or two for maps.
 */
export function slicesOf(sweeps) {
  const counts = sweeps[0].controls.map((_, c) => new Set(sweeps.flatMap(sweep => sweep.controls[c].values)).size);
  const order = [...counts.keys()].sort((a, b) => counts[b] - counts[a]);
  const curves = cut(sweeps, order.slice(1));
  return order.length < 2 || labelsOf(curves).length <= MOST_CURVES || counts[order[1]] === 1
    ? { axes: order.slice(0, 1), slices: curves }
    : { axes: order.slice(0, 2), slices: cut(sweeps, order.slice(2)) };
}

/** @param {Slice[]} slices */
export function labelsOf(slices) {
  return [...new Set(slices.map(slice => slice.label))];
}

/** The least gap between values, or that of so many bins if it is wider. @param {number[]} values @param {number} bins */
export function spacingOf(values, bins) {
  const sorted = [...new Set(values)].sort((a, b) => a - b);
  const gap = sorted.slice(1).reduce((least, value, i) => Math.min(least, value - sorted[i]), Infinity);
  return sorted.length < 2 ? 1 : Math.max(gap, (sorted[sorted.length - 1] - sorted[0]) / bins);
}

/** @param {Sweep[]} sweeps @param {number[]} held @returns {Slice[]} */
function cut(sweeps, held) {
  return sweeps.flatMap(sweep => {
    /** @type {Map<string, Slice>} */
    const slices = new Map();
    for (const j of sweep.mean.keys()) {
      const label = [sweep.setting, ...held.map(c => valueText(sweep, c, j))].filter(Boolean).join(', ');
      const slice = slices.get(label) ?? { label, sweep, points: [] };
      slice.points.push(j);
      slices.set(label, slice);
    }
    return [...slices.values()];
  });
}

/** @param {Sweep} sweep @param {number} c The control. @param {number} j The point. */
export function valueText({ controls }, c, j) {
  return `${controls[c].name} = ${Number(controls[c].values[j].toPrecision(4))}`;
}
