// The panel of a readout's sweep: the mean results, the fit, the residuals, and where the shots went.
/** @import { Polled } from '../data/polled.js' */
/** @import { Experiment, Means } from '../data/types.js' */
/** @import { Point } from '../plot/marks.js' */
/** @import { Route } from '../route.js' */
/** @import { Slice } from './sweep-slices.js' */
import { h } from '../dom.js';
import { counted, digitsFor, withError, withUnit } from '../format.js';
import { band, dots, line, tiles } from '../plot/marks.js';
import { plot } from '../plot/plot.js';
import { rangeOf, ticksOf } from '../plot/scale.js';
import { RAMP, residualsOf } from './overlay.js';
import { legend, panel, picker, placeholder } from './parts.js';
import { labelsOf, MOST_CURVES, slicesOf, spacingOf, valueText } from './sweep-slices.js';
import { residualAxis } from './trace-figures.js';

const MAP_BINS = 64;
const MAP_RESIDUAL = 4;

/** @typedef {{ c: number, label: string }} Along A control that is drawn along an axis. */

/** @param {Experiment} experiment @param {Polled<Means>} means @param {Route} route */
export function sweepPanel({ controls, shots }, { value, problem }, route) {
  if (!value?.sweeps.length) {
    const text = !value ? 'Loading…' : shots > 0 ? 'There is no fit to draw yet.' : 'This run has no shots yet.';
    return panel('traces', 'Sweep', null, placeholder(text, problem));
  }

  const { axes, slices } = slicesOf(value.sweeps);
  const along = axes.map(c => ({ c, label: withUnit(controls[c].name, controls[c].unit) }));
  const labels = labelsOf(slices);
  const together = axes.length < 2 && labels.length <= MOST_CURVES;
  const chosen = route.choice('setting', labels);
  const shown = slices.filter(slice => together || slice.label === chosen);
  const columns = [...new Set(shown.map(slice => slice.sweep.column))];
  const style = (/** @type {string} */ label) => together && labels.length > 1 ? `setting-${labels.indexOf(label)}` : '';
  const tools = [
    axes.length < 2
      && legend(style(chosen) ? labels.map(label => [style(label), label]) : [['measured', 'mean'], ['contrast', 'fit']]),
    !together && labels.length > 1 && picker('setting', 'Part of the sweep', labels, chosen),
  ];
  return panel(axes.length > 1 || columns.length > 1 ? 'traces wide' : 'traces', 'Sweep', tools, axes.length > 1
    ? h('div', 'plots maps', shown.map(slice => maps(slice, along)))
    : h('div', 'plots', columns.map(column => curves(shown.filter(slice => slice.sweep.column === column), along[0], style))));
}

/** @param {Slice[]} slices Of one column. @param {Along | undefined} along @param {(label: string) => string} style */
function curves(slices, along, style) {
  const { column } = slices[0].sweep;
  /** @type {(slice: Slice, j: number) => number} */
  const at = ({ sweep }, j) => along ? sweep.controls[along.c].values[j] : 0;
  const sorted = slices.map(slice => slice.points.toSorted((a, b) => at(slice, a) - at(slice, b)));
  /** @type {(values: (slice: Slice) => (number | null)[]) => Point[][]} */
  const against = values => slices.map((slice, k) => {
    const all = values(slice);
    return sorted[k].map(j => [at(slice, j), all[j]]);
  });
  const [means, fits] = [against(({ sweep }) => sweep.mean), against(({ sweep }) => sweep.fit)];
  const [residuals, shots] = [against(({ sweep }) => residualsOf(sweep)), against(({ sweep }) => sweep.shots)];
  const heights = (/** @type {Point[][]} */ series) => series.flat().map(([, height]) => height);
  const x = { range: rangeOf(means.flat().map(([place]) => place), 0.02) };
  const y = { range: rangeOf(heights([...means, ...fits]), 0.06), label: 'mean result' };
  const gutter = Math.max(6, ...ticksOf(y, 6).map(tick => tick.text.length));
  const styles = slices.map(slice => style(slice.label));
  const size = means.flat().length <= 300 ? 'large' : '';
  /** @type {(series: Point[][]) => import('../plot/marks.js').Mark[]} */
  const dotted = series => series.map((points, k) => dots(points, `measured ${styles[k]} ${size}`));
  return h('figure', {},
    h('figcaption', {}, column),
    plot('trace-plot', `Mean result and fit of ${column}`, {
      x, y, gutter,
      marks: [...dotted(means), ...fits.map((points, k) => line(points, styles[k] || 'contrast'))],
      readout: { series: means, describePoint: (k, i) => describe(slices[k], sorted[k][i]) },
    }),
    plot('strip-plot', `Residuals of ${column}, in standard errors`, {
      x, y: residualAxis(heights(residuals)), gutter,
      marks: [band(x.range.map(place => [place, -2, 2]), 'measured'), ...dotted(residuals)],
    }),
    plot('residual-plot', 'Shots at each point', {
      x: { ...x, label: along?.label ?? ' ' }, gutter,
      y: { range: [0, rangeOf([0, ...heights(shots)], 0.08)[1]], label: 'shots' },
      marks: shots.map((points, k) => line(points.flatMap(([place, height]) =>
        /** @type {Point[]} */ ([[place, 0], [place, height], [place, null]])), styles[k] || 'contrast')),
    }));
}

/** @param {Slice} slice @param {Along[]} along */
function maps(slice, along) {
  const { sweep, points } = slice;
  const [xs, ys] = along.map(({ c }) => points.map(j => sweep.controls[c].values[j]));
  const [x, y] = [xs, ys].map((values, k) => ({ range: rangeOf(values, 0.02), label: along[k].label }));
  const [width, height] = [spacingOf(xs, MAP_BINS), spacingOf(ys, MAP_BINS)];
  const results = rangeOf(points.flatMap(j => [sweep.mean[j], sweep.fit[j]]));
  /** @type {[string, (number | null)[], number[]][]} */
  const layers = [
    ['mean', sweep.mean, results], ['fit', sweep.fit, results],
    ['residual / σ', residualsOf(sweep), [-MAP_RESIDUAL, MAP_RESIDUAL]], ['shots', sweep.shots, rangeOf([0, ...sweep.shots])],
  ];
  /** @type {Point[]} */
  const places = xs.map((place, i) => [place, ys[i]]);
  return layers.map(([name, values, [low, high]]) => {
    const levels = points.map(j => values[j] === null ? null
      : Math.min(Math.max(Math.floor(RAMP * (values[j] - low) / (high - low)), 0), RAMP - 1));
    const { write, power } = digitsFor(Math.max(-low, high), high - low);
    return h('figure', {},
      h('figcaption', {}, `${sweep.column}, ${name}`),
      legend([['ramp-0', `${write(low)} ${power}`], [`ramp-${RAMP - 1}`, `${write(high)} ${power}`]]),
      plot('plane-plot', `Map of the ${name} of ${sweep.column}`, {
        x, y,
        marks: Array.from({ length: RAMP }, (_, level) =>
          tiles(places.filter((_, i) => levels[i] === level), width, height, `ramp-${level}`)),
        readout: { series: [places], describePoint: (_, i) => describe(slice, points[i]) },
      }));
  });
}

/** @param {Slice} slice @param {number} j */
function describe({ sweep }, j) {
  return [
    ...sweep.controls.map((_, c) => valueText(sweep, c, j)), counted(sweep.shots[j], 'shot'),
    `mean ${withError(sweep.mean[j], sweep.standard_error[j])}`,
  ];
}
