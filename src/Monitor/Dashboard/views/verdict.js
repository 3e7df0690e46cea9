// Whether an estimate may be acted on, and why not.
/** @import { Estimate, Warning } from '../data/types.js' */
import { h } from '../dom.js';

/** @typedef {{ style: string, sign: string, words: string }} Verdict Each has its own sign and words, not only a colour. */

/** The worst comes first. */
export const VERDICTS = {
  stale: { style: 'stale', sign: '?', words: 'Stale' },
  stopped: { style: 'unusable', sign: '✕', words: 'Stopped' },
  unusable: { style: 'unusable', sign: '✕', words: 'Not usable' },
  caution: { style: 'caution', sign: '!', words: 'Usable, with care' },
  usable: { style: 'usable', sign: '✓', words: 'Usable' },
  fitting: { style: 'waiting', sign: '…', words: 'Being fitted' },
  waiting: { style: 'waiting', sign: '○', words: 'No shots yet' },
  preparing: { style: 'waiting', sign: '…', words: 'Being prepared' },
};

/** @type {Record<string, string>} */
const HEADLINES = {
  too_few_shots: 'Too few shots',
  at_bound: 'A parameter is at its bound',
  not_identifiable: 'The data cannot fix the parameters',
  ambiguous: 'Another solution fits as well',
  poor_fit: 'The model does not fit',
  covariance_inexact: 'The errors are not exact',
  drift: 'The parameters have drifted',
  correlated_shots: 'Shots are correlated',
  clipped: 'The signal is clipped',
  undersampled: 'The sampling is too slow',
  noise_scale: 'The noise level is off',
  coloured_noise: 'The noise is not white',
  missing_effect: 'The model lacks an effect',
  truncation: 'An oscillator needs more levels',
  weak_signal: 'The signal is too weak',
  prior_conflict: 'The shots contradict a prior',
  wild_shots: 'Wild shots were left out',
  cut_off: 'This node is cut off from the others',
  node_stale: 'A node has fallen silent',
  missed_reset: 'A node missed the reset',
  part_unreadable: 'A node is left out',
  partial_result: 'Shots of other nodes are missing',
  not_shared: 'Not shared with the other nodes',
};

/**
 * Numbers that may be out of date are never called usable.
 * @param {Estimate | undefined} estimate None if the experiment has stopped.
 * @param {boolean} current
 * @param {number} accepted The run's shots. The first fit of a heavy model comes well after them.
 * @returns {Verdict}
 */
export function verdictOf(estimate, current, accepted) {
  return !current ? VERDICTS.stale
    : !estimate ? VERDICTS.stopped
    : estimate.run_shots === 0 ? (accepted > 0 ? VERDICTS.fitting : VERDICTS.waiting)
    : !estimate.usable ? VERDICTS.unusable
    : estimate.warnings.length > 0 ? VERDICTS.caution
    : VERDICTS.usable;
}

/** @param {Verdict} verdict */
export function badge({ style, sign, words }) {
  return h('span', `badge ${style}`, h('span', { class: 'sign', 'aria-hidden': 'true' }, sign), words);
}

/** Those that block come first. @param {Estimate} estimate @param {boolean} inFull */
export function warnings(estimate, inFull) {
  const sorted = estimate.warnings.toSorted((a, b) => Number(b.blocking) - Number(a.blocking));
  return estimate.run_shots > 0 && sorted.length > 0 && h('ul', 'warnings', sorted.map(warning =>
    h('li', { class: warning.blocking ? 'unusable' : 'caution', title: !inFull && warning.message },
      h('strong', {}, headline(warning)),
      inFull && [h('code', {}, warning.code), h('p', {}, warning.message)])));
}

/** @param {Warning} warning */
function headline({ code }) {
  return HEADLINES[code] ?? code.replaceAll('_', ' ');
}
