// The mean record of each column and setting, with the contrast's fit and the residuals.
/** @import { Polled } from '../data/polled.js' */
/** @import { Experiment, Trace } from '../data/types.js' */
/** @import { Point } from '../plot/marks.js' */
/** @import { Route } from '../route.js' */
import { h } from '../dom.js';
import { counted, digitsFor, fixed, withError, withUnit } from '../format.js';
import { band, dots, line } from '../plot/marks.js';
import { plot } from '../plot/plot.js';
import { rangeOf, ticksOf } from '../plot/scale.js';
import { legend, panel, picker, placeholder, switcher } from './parts.js';

const POINTS = ['500', '100', '2000'];

/** With more, one setting is shown at a time. */
const MOST_TRACES = 8;

/** @param {Route} route */
export function tracePoints(route) {
  return route.choice('points', POINTS);
}

/** @param {Experiment} experiment @param {Polled<Trace[]>} traces @param {Route} route */
export function tracesPanel({ time_unit, samples }, { value, problem }, route) {
  const all = value ?? [];
  const settings = [...new Set(all.map(trace => trace.setting))];
  const setting = all.length > MOST_TRACES && settings.length > 1 ? route.choice('setting', settings) : null;
  const shown = all.filter(trace => setting === null || trace.setting === setting);
  const tools = [
    legend([['measured', 'mean'], ['contrast', 'fit']]),
    setting !== null && picker('setting', 'Setting', settings, setting),
    samples > 100 && switcher(route, 'points', [['100', '100'], ['500', '500'], ['2000', '2,000 points']], POINTS[0]),
  ];
  return panel('traces', 'Mean record', tools, all.length === 0
    ? placeholder(value ? 'This run has no shots yet.' : 'Loading…', problem)
    : h('div', 'plots', shown.map(trace => figure(trace, time_unit))));
}

/** @param {Trace} trace @param {string} timeUnit */
function figure({ setting, column, shots, times, mean, fit, standard_error: errors }, timeUnit) {
  /** @type {(values: (number | null)[]) => Point[]} */
  const against = values => values.map((value, i) => [times[i], value]);
  const residuals = times.map((_, i) => {
    const [measured, fitted, error] = [mean[i], fit[i], errors[i]];
    return measured === null || fitted === null || !error ? null : (measured - fitted) / error;
  });
  const reach = Math.max(3.5, ...residuals.map(residual => 1.15 * Math.abs(residual ?? 0)));
  const level = reach < 7 ? 2 : Number((0.6 * reach).toPrecision(1));
  const x = { range: rangeOf(times, 0.01) };
  const y = { range: rangeOf([...mean, ...fit], 0.06), label: 'mean' };
  const gutter = Math.max(4, ...ticksOf(y, 6).map(tick => tick.text.length));
  const size = times.length <= 150 ? 'measured large' : 'measured';
  const name = setting ? `${column}, ${setting}` : column;

  /** @param {number} i */
  const describe = i => {
    const { write, power } = digitsFor(mean[i], errors[i]);
    return [
      `t = ${Number(times[i].toPrecision(5))} ${timeUnit}`,
      `mean ${withError(mean[i], errors[i])}`,
      `fit ${write(fit[i])} ${power}`,
    ];
  };
  return h('figure', {},
    h('figcaption', {}, name, ' ', h('span', 'quiet', counted(shots, 'shot'))),
    plot('trace-plot', `Mean record and fit of ${name}`, {
      x, y, gutter, marks: [dots(against(mean), size), line(against(fit), 'contrast')], readout: { xs: times, describe },
    }),
    plot('residual-plot', `Residuals of ${name}, in standard errors`, {
      x: { ...x, label: withUnit('time', timeUnit) },
      y: { range: [-reach, reach], label: 'residual / σ', ticks: [-level, 0, level].map(at => ({ at, text: fixed(at, 0) })) },
      gutter,
      marks: [band(x.range.map(time => [time, -2, 2]), 'measured'), dots(against(residuals), size)],
    }));
}
