// The page of one experiment.
/** @import { Details, History } from '../data/details.js' */
/** @import { Entry, Live } from '../data/live.js' */
/** @import { Experiment } from '../data/types.js' */
/** @import { Route } from '../route.js' */
import { experimentUrl } from '../data/api.js';
import { h } from '../dom.js';
import { brief, count, duration, localTime, NONE } from '../format.js';
import { ellipsePanel } from './ellipse.js';
import { estimatePanel } from './estimate.js';
import { historyPanel } from './history.js';
import { notice, panel, table } from './parts.js';
import { sweepPanel } from './sweep.js';
import { tracesPanel } from './traces.js';

const LISTED_RUNS = 50;

/** @param {Entry} entry @param {Live} live @param {Details} details @param {Route} route */
export function experimentPage(entry, live, details, route) {
  const { experiment } = entry;
  if (experiment.estimates.length === 0) {
    return notice(`${experiment.name} has stopped`,
      h('p', 'failure', experiment.failure),
      h('p', {}, 'What it had acknowledged is in the store. The server’s log says more.'));
  }

  const { nodes } = experiment.estimates[0];
  return [
    h('div', 'heading', h('h1', {}, experiment.name), figures(entry, live)),
    h('div', 'estimates',
      experiment.estimates.map(estimate => estimatePanel(estimate, live.state === 'live', experiment.shots))),
    historyPanel(experiment, details, route),
    h('div', 'pair',
      (experiment.readout ? sweepPanel : tracesPanel)(experiment, details.traces, route), ellipsePanel(experiment, route)),
    nodes.length > 0 && panel('nodes', 'Machines', null,
      table(['name', 'shots', 'age'], nodes.map(node => [node.name, count(node.shots), duration(node.age_seconds)]))),
    archive(experiment, details.history.value),
  ];
}

/** @param {Entry} entry @param {Live} live */
function figures({ experiment, activity }, live) {
  const { rate, quiet } = live.state === 'live' ? activity.at(live.time) : { rate: null, quiet: null };
  /** @param {string} name @param {string} value @param {string} title */
  const figure = (name, value, title, attention = false) =>
    h('div', { class: attention && 'attention', title, 'data-figure': name }, h('dt', {}, name), h('dd', {}, value));
  const latency = experiment.latency_seconds;
  return h('dl', 'figures',
    figure('run', count(experiment.run), 'A reset starts the next run'),
    figure('shots', count(experiment.estimates[0].run_shots || experiment.shots), 'In this run'),
    quiet === null
      ? figure('shots/s', rate === null ? NONE : brief(rate), 'Over the last few seconds')
      : figure('no shots for', duration(quiet), 'The estimate has not changed since', true),
    figure('rejected', count(experiment.rejected), 'Rows of this run; the log gives the reasons', experiment.rejected > 0),
    figure('duplicates', count(experiment.duplicates), 'Rows that were sent again, and skipped'),
    figure('latency', latency === null ? NONE : duration(latency), 'From the arrival of a shot to its estimate'),
    figure('sources', count(experiment.connected_sources), 'Programs that are connected to send shots'));
}

/** @param {Experiment} experiment @param {History | null} history */
function archive({ name, estimators, run: current, shots }, history) {
  /** @param {Record<string, string>} query */
  const downloads = query => estimators.map(estimator => h('span', 'downloads', `${estimator} `,
    ['csv', 'json'].map(format =>
      h('a', { href: experimentUrl(name, '/export', { format, estimator, ...query }), download: true }, format.toUpperCase()))));
  const time = (/** @type {string | null} */ text) => text ? localTime(Date.parse(text)) : NONE;
  const runs = history?.runs ?? [];
  return panel('archive', 'Export the history', downloads({}),
    h('details', {},
      h('summary', {}, runs.length > LISTED_RUNS ? `The last ${LISTED_RUNS} runs` : 'Runs'),
      table(['run', 'shots', 'started', 'ended', 'export'], runs.slice(-LISTED_RUNS).reverse().map(run => [
        count(run.number), count(run.number === current ? shots : run.shots), time(run.started), time(run.ended),
        downloads({ run: String(run.number) }),
      ]))),
    h('details', {}, h('summary', {}, 'Model'), h('pre', {}, history?.model)));
}
