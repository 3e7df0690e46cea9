// The history of each parameter and derived quantity, with the band of every estimator.
/** @import { Details } from '../data/details.js' */
/** @import { Estimate, Experiment, Parameter, Range } from '../data/types.js' */
/** @import { Route } from '../route.js' */
import { h } from '../dom.js';
import { counted, localTime, percent, withError, withUnit } from '../format.js';
import { band, dots, line } from '../plot/marks.js';
import { plot } from '../plot/plot.js';
import { rangeOf } from '../plot/scale.js';
import { legend, panel, placeholder, switcher } from './parts.js';
import { Timeline } from './timeline.js';

/** @typedef {{ x: number, value: number, range: Range | null, estimate: Estimate }} Point */

const AXES = ['shots', 'log', 'time'];

/** A logarithm of shots makes sense only within a run. @param {Route} route */
export function showsAllRuns(route) {
  return route.choice('axis', AXES) !== 'log' && route.choice('runs', ['all', 'current']) === 'all';
}

/** @param {Experiment} experiment @param {Details} details @param {Route} route */
export function historyPanel(experiment, details, route) {
  const axis = route.choice('axis', AXES);
  const anytime = route.choice('band', ['interval', 'anytime']) === 'anytime';
  const tools = [
    legend([
      ...experiment.estimators.map(name => /** @type {[string, string]} */ ([name, name])),
      ['doubted', 'not usable'],
    ]),
    axis !== 'log' && experiment.run > 1 && switcher(route, 'runs', [['all', 'all runs'], ['current', 'this run']]),
    switcher(route, 'axis', [['shots', 'shots'], ['log', 'log shots'], ['time', 'time']]),
    switcher(route, 'band', [['interval', `${percent(experiment.estimates[0].confidence)} band`], ['anytime', 'anytime']]),
  ];
  const { value: history, problem } = details.history;
  const series = details.series();
  if (!history || !series[0]?.length) {
    const text = history ? 'The history starts with the first shot.' : 'Loading…';
    return panel('history', 'History', tools, placeholder(text, problem));
  }

  const timeline = new Timeline(axis, series[0], history.runs);
  const derived = experiment.derived.map(each => ({ ...each, min: -Infinity, max: Infinity, periodic: false, nuisance: false }));
  return panel('history', 'History', tools, h('div', 'plots', [...experiment.parameters, ...derived].map((parameter, index) => {
    const curves = series.map(estimates => estimates.flatMap(estimate => {
      const { value, interval, anytime_interval } = quantity(estimate, index);
      const range = anytime ? anytime_interval : interval;
      return value === null ? [] : [{ x: timeline.place(estimate), value, range, estimate }];
    }));
    return h('figure', {},
      h('figcaption', {}, withUnit(parameter.name, parameter.unit), parameter.nuisance && ', a nuisance'),
      plot('history-plot', `History of ${parameter.name}`, {
        x: timeline.axis,
        y: { range: valueRange(curves.flat(), parameter, timeline) },
        marks: [
          ...curves.toSorted((a, b) => layer(a) - layer(b)).flatMap(curve => curveMarks(curve, parameter)),
          timeline.runMarks(),
          ...timeline.driftMarks(parameter.name),
        ],
        readout: { xs: curves[0].map(point => point.x), describe: i => describe(curves, curves[0][i], index) },
      }));
  })));
}

/** @param {Estimate} estimate @param {number} index Among the parameters, and then the derived quantities. */
function quantity({ parameters, derived }, index) {
  return parameters[index] ?? derived[index - parameters.length];
}

/** The window has the widest band, so it goes under the others. @param {Point[]} curve */
function layer(curve) {
  return curve[0]?.estimate.estimator === 'window' ? 0 : 1;
}

/**
 * The first shots of a run have bands that would flatten the rest, so they may leave the plot.
 * @param {Point[]} points @param {Parameter} parameter @param {Timeline} timeline
 */
function valueRange(points, { min, max, periodic }, timeline) {
  const early = timeline.axis.kind === 'log' ? 0.01 : 0.1;
  const settled = points.filter(({ estimate }) =>
    estimate.run_shots >= early * (timeline.ends.get(estimate.run)?.run_shots ?? 0));
  const banded = settled.some(point => point.estimate.usable) ? settled.filter(point => point.estimate.usable) : settled;
  const edges = banded.flatMap(point => point.range ?? []).map(edge => periodic ? edge : Math.min(Math.max(edge, min), max));
  return rangeOf([...settled.map(point => point.value), ...edges], 0.08);
}

/**
 * No line joins two runs, or the two ends of a period. A stretch is solid only between two usable estimates.
 * @param {Point[]} curve @param {Parameter} parameter
 */
function curveMarks(curve, { min, max, periodic }) {
  /** @type {{ usable: boolean, points: Point[] }[]} */
  const stretches = [];
  curve.forEach((point, i) => {
    const before = curve[i - 1];
    const joined = before?.estimate.run === point.estimate.run
      && !(periodic && Math.abs(point.value - before.value) > (max - min) / 2);
    const usable = point.estimate.usable && (!joined || before.estimate.usable);
    const stretch = stretches.at(-1);
    if (joined && stretch?.usable === usable) {
      stretch.points.push(point);
    } else {
      stretches.push({ usable, points: joined ? [before, point] : [point] });
    }
  });

  const last = curve.at(-1);
  return !last ? [] : [
    ...stretches.filter(({ points }) => points.length > 1).flatMap(({ usable, points }) => {
      const style = `${last.estimate.estimator} ${usable ? '' : 'doubted'}`;
      return [
        band(points.flatMap(({ x, range }) => range ? [[x, ...range]] : []), style),
        line(points.map(({ x, value }) => [x, value]), style),
      ];
    }),
    // An old run has only its result, which makes no line.
    ...[true, false].map(usable => dots(
      stretches.filter(stretch => stretch.points.length === 1 && stretch.usable === usable)
        .map(({ points: [{ x, value }] }) => [x, value]),
      `${last.estimate.estimator} ${usable ? 'large' : 'doubted'}`)),
    dots([[last.x, last.value]], `head ${last.estimate.estimator}`),
  ];
}

/** @param {Point[][]} curves @param {Point} at @param {number} index The quantity's. */
function describe(curves, { x, estimate: { run, run_shots, time } }, index) {
  return [
    `run ${run}, ${counted(run_shots, 'shot')}`,
    localTime(Date.parse(time)),
    ...curves.flatMap(curve => {
      const estimate = curve.findLast(point => point.x <= x && point.estimate.run === run)?.estimate;
      if (!estimate) {
        return [];
      }
      const { value, standard_error, interval } = quantity(estimate, index);
      return `${estimate.estimator}: ${withError(value, standard_error, interval)}${estimate.usable ? '' : ' not usable'}`;
    }),
  ];
}
