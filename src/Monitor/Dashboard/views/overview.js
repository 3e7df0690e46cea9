// A card for each experiment.
/** @import { Entry, Live } from '../data/live.js' */
/** @import { Experiment, Preparation } from '../data/types.js' */
/** @import { Route } from '../route.js' */
import { h } from '../dom.js';
import { brief, counted, duration } from '../format.js';
import { readings } from './estimate.js';
import { notice, switcher } from './parts.js';
import { badge, verdictOf, VERDICTS, warnings } from './verdict.js';

const ESTIMATORS = ['contrast', 'window', 'likelihood'];

/** @param {Live} live @param {Route} route */
export function overview(live, route) {
  const entries = (live.names ?? []).flatMap(name => live.entries.get(name) ?? []);
  if (entries.length === 0 && live.preparing.length === 0) {
    return notice('No experiments yet',
      h('p', {}, 'Make one from a model file, and send it shots. It appears here by itself.'),
      h('pre', {}, 'sme create q0 model.toml\nsme send q0 shots.npy'));
  }

  const offered = ESTIMATORS.filter(name => entries.some(({ experiment }) => experiment.estimators.includes(name)));
  const chosen = route.choice('estimator', ESTIMATORS);
  const verdicts = entries.map(({ experiment }) => verdictOf(shown(experiment, chosen), live.state === 'live', experiment.shots));
  return [
    h('div', 'heading',
      h('h1', {}, counted(entries.length, 'experiment')),
      h('ul', 'tally', Object.values(VERDICTS).map(verdict => {
        const number = verdicts.filter(other => other === verdict).length;
        return number > 0 && h('li', {}, badge({ ...verdict, words: `${verdict.words}: ${number}` }));
      })),
      h('div', 'tools', offered.length > 1 && switcher(route, 'estimator', offered.map(name => [name, name])))),
    h('div', entries.length <= 4 ? 'cards few' : 'cards', entries.map(entry => card(entry, chosen, live)),
      live.preparing.map(preparation => preparingCard(preparation, live))),
  ];
}

/** @param {Preparation} preparation @param {Live} live */
function preparingCard({ name, started, obstacle }, live) {
  return h('section', { class: `card ${VERDICTS.preparing.style}`, 'data-preparing': name },
    h('header', {}, h('h2', {}, name), badge(VERDICTS.preparing)),
    h('p', {}, obstacle ?? 'Its model is being prepared.'),
    h('p', 'quiet', h('code', {}, `sme delete ${name}`), ' cancels it.'),
    h('footer', 'quiet', h('span', {}, `for ${duration(Math.max(1, (live.time - Date.parse(started)) / 1000))}`)));
}

/**
 * The chosen estimator's estimate, or the contrast's where that one is off.
 * @param {Experiment} experiment @param {string} chosen
 */
function shown({ estimates }, chosen) {
  return estimates.find(estimate => estimate.estimator === chosen) ?? estimates.at(0);
}

/** @param {Entry} entry @param {string} chosen @param {Live} live */
function card({ experiment, activity }, chosen, live) {
  const current = live.state === 'live';
  const estimate = shown(experiment, chosen);
  const verdict = verdictOf(estimate, current, experiment.shots);
  const { rate, quiet } = activity.at(live.time);
  const usableOthers = current && !estimate?.usable ? experiment.estimates.filter(other => other.usable) : [];
  return h('a', { class: `card ${verdict.style}`, href: `#/${experiment.name}`, 'data-experiment': experiment.name },
    h('header', {}, h('h2', {}, experiment.name), badge(verdict)),
    estimate ? [readings(estimate, false), warnings(estimate, false)] : h('p', 'failure', experiment.failure),
    usableOthers.length > 0 && h('p', 'others', `Usable: ${usableOthers.map(other => other.estimator).join(', ')}`),
    h('footer', 'quiet',
      h('span', {},
        chosen !== 'contrast' && estimate && `${estimate.estimator} · `,
        `run ${experiment.run} · ${brief(estimate?.shots || experiment.shots)} shots`),
      experiment.rejected > 0 && h('span', 'attention', `${brief(experiment.rejected)} rejected`),
      current && quiet !== null && h('span', 'attention', `idle ${duration(quiet)}`),
      current && rate !== null && h('span', {}, `${brief(rate, 2)}/s`)));
}
