// The numbers of one estimate.
/** @import { Estimate, ParameterEstimate, Range } from '../data/types.js' */
import { h } from '../dom.js';
import { counted, digitsFor, fixed, percent, withError } from '../format.js';
import { badge, verdictOf, warnings } from './verdict.js';

/** @type {Record<string, string>} */
const SOURCES = { contrast: 'mean record of', window: 'the last', likelihood: 'full records of' };

/** @param {Estimate} estimate @param {boolean} current @param {number} accepted The run's shots, fitted or not. */
export function estimatePanel(estimate, current, accepted) {
  const verdict = verdictOf(estimate, current, accepted);
  const { estimator, shots, fit } = estimate;
  return h('section', { class: `panel estimate ${verdict.style}`, 'data-estimator': estimator },
    h('header', {},
      h('div', {},
        h('h2', {}, h('span', `key ${estimator}`), estimator),
        h('p', 'quiet', `${SOURCES[estimator] ?? ''} ${counted(shots, 'shot')}`)),
      badge(verdict)),
    readings(estimate, true),
    warnings(estimate, true),
    fit && h('footer', { class: 'quiet', title: 'p is the chance of so large a residual from noise alone' },
      `Fit to the mean record: ${chance(fit.p_value)}, misfit ${fixed(100 * fit.misfit, 1)}% of the signal`));
}

/** Each value with its standard error and unit. Nuisances come last. @param {Estimate} estimate @param {boolean} withIntervals */
export function readings({ parameters, derived, confidence }, withIntervals) {
  const quantities = [...parameters, ...derived].sort((a, b) => Number(a.nuisance) - Number(b.nuisance));
  return h('dl', 'readings', quantities.map(parameter => {
    const kind = parameter.nuisance ? 'nuisance' : derived.includes(parameter) ? 'derived' : '';
    const { write, power } = digitsFor(parameter.value, parameter.standard_error, parameter.interval);
    const [value, error] = [write(parameter.value), write(parameter.standard_error)];
    const long = value.length + error.length + power.length > 14;
    return h('div', { class: `reading ${kind} ${long ? 'long' : ''}`, 'data-parameter': parameter.name },
      h('dt', {}, parameter.name, kind && [' ', h('span', 'kind', kind)]),
      h('dd', 'number',
        power && h('span', 'power', '('),
        h('span', 'value', value), ' ',
        parameter.value !== null && h('span', { class: 'error', title: 'One standard error' }, `± ${error}`),
        power && h('span', 'power', `) ${power}`), ' ',
        h('span', 'unit', parameter.unit)),
      withIntervals && intervals(parameter, confidence));
  }));
}

/** @param {ParameterEstimate} parameter @param {number} confidence */
function intervals(parameter, confidence) {
  const { write, power } = digitsFor(parameter.value, parameter.standard_error, parameter.interval);
  /** @param {string} name @param {Range | null} range @param {string} title */
  const interval = (name, range, title) => range
    && h('span', { title }, `${name} `, h('b', {}, `[${write(range[0])}, ${write(range[1])}]${power}`));
  return h('dd', 'intervals quiet',
    interval(percent(confidence), parameter.interval, 'Holds for one look, at a number of shots chosen beforehand'),
    interval('anytime', parameter.anytime_interval, 'Holds however often one looks'),
    parameter.rate !== null && h('span', 'rate', h('b', {}, withError(parameter.rate, parameter.rate_error)), ' per shot'));
}

/** @param {number} p */
function chance(p) {
  return p < 0.001 ? 'p < 0.001' : `p = ${fixed(p, p < 0.1 ? 3 : 2)}`;
}
