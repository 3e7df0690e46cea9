// The panel of the mean record: a figure for each column with the settings overlaid, and the plane of each I and Q.
/** @import { Polled } from '../data/polled.js' */
/** @import { Experiment, Means } from '../data/types.js' */
/** @import { Route } from '../route.js' */
import { h } from '../dom.js';
import { count } from '../format.js';
import { channelsOf } from './columns.js';
import { overlayOf, settingsOf } from './overlay.js';
import { legend, panel, picker, placeholder, switcher } from './parts.js';
import { planeFigure, timeFigure } from './trace-figures.js';

const POINTS = ['500', '100', '2000'];

/** No setting's name holds an equals sign. */
const ALL_SETTINGS = '=';

/** @param {Route} route */
export function tracePoints(route) {
  return route.choice('points', POINTS);
}

/** @param {Experiment} experiment @param {Polled<Means>} traces @param {Route} route */
export function tracesPanel({ time_unit, samples, settings, shots }, { value, problem }, route) {
  const all = value?.traces ?? [];
  const present = settingsOf(all);
  const choices = [ALL_SETTINGS, ...present];
  const chosen = route.choice('setting', choices);
  const overlay = overlayOf(settings, all.filter(trace => chosen === ALL_SETTINGS || trace.setting === chosen));
  const { styles, worst } = overlay;
  const channels = channelsOf(all.filter(trace => styles.has(trace.setting)));

  // An envelope may be short however many samples a shot has.
  const short = all.length > 0 && tracePoints(route) !== '100' && all.every(trace => trace.times.length <= 100);
  const tools = [
    legend([['measured', 'mean'], [styles.size > 1 ? '' : 'contrast', 'fit']]),
    present.length > 1 && picker('setting', 'Setting', choices, chosen, name => name === ALL_SETTINGS ? 'all settings' : name),
    samples > 100 && !short && switcher(route, 'points', [['100', '100'], ['500', '500'], ['2000', '2,000 points']], POINTS[0]),
  ];
  if (all.length === 0) {
    const text = !value ? 'Loading…' : shots > 0 ? 'There is no fit to draw yet.' : 'This run has no shots yet.';
    return panel('traces', 'Mean record', tools, placeholder(text, problem));
  }

  const omission = chosen === ALL_SETTINGS && styles.size < present.length
    && `Of ${count(present.length)} settings, ${styles.size} are shown, evenly spread`
      + (worst === null ? '.' : `, with the one that fits worst: ${worst}.`);
  const figures = channels.map(columns => {
    const overTime = columns.map(column => timeFigure(column, overlay, time_unit));
    return columns.length === 1 ? overTime
      : h('div', 'quadratures', overTime, planeFigure(columns[0], columns[1], overlay, time_unit));
  });
  return panel(channels.some(columns => columns.length > 1) ? 'traces wide' : 'traces', 'Mean record', tools,
    styles.size > 1 && h('div', 'settings',
      legend([...styles].map(([setting, style]) => [style, h('a', { href: route.with('setting', setting) }, setting)])),
      omission && h('p', 'quiet', omission)),
    h('div', 'plots', figures));
}
