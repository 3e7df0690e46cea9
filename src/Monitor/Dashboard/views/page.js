// The bar, the banners, and the choice of what goes under them.
/** @import { Details } from '../data/details.js' */
/** @import { Live } from '../data/live.js' */
/** @import { Route } from '../route.js' */
import { h } from '../dom.js';
import { duration, localTime } from '../format.js';
import { experimentPage } from './experiment.js';
import { overview } from './overview.js';
import { notice } from './parts.js';
import { verdictOf } from './verdict.js';

const STATES = { connecting: 'Connecting', live: 'Live', lost: 'Disconnected', 'signed-out': 'Signed out' };

/** @param {Live} live @param {Details} details @param {Route} route */
export function page(live, details, route) {
  return [
    h('div', 'top', bar(live, route), h('div', { role: 'alert' }, banner(live))),
    h('main', live.state, content(live, details, route)),
  ];
}

/** @param {Live} live @param {Route} route */
export function title(live, route) {
  const experiment = live.entries.get(route.experiment)?.experiment;
  const { sign } = verdictOf(experiment?.estimates[0], live.state === 'live', experiment?.shots ?? 0);
  return experiment ? `${sign} ${experiment.name} · OnlineSme` : 'OnlineSme';
}

/** @param {Live} live @param {Route} route */
function bar(live, route) {
  return h('header', 'bar',
    h('a', { class: 'brand', href: '#/' }, h('img', { src: 'icon.svg', alt: '' }), 'OnlineSme'),
    route.experiment && h('a', { class: 'back', href: '#/' }, 'All experiments'),
    h('span', { class: `connection ${live.state}`, role: 'status' }, STATES[live.state]),
    h('button', { name: 'theme', title: 'Switch between light and dark', 'aria-label': 'Switch between light and dark' },
      h('span', 'half-moon')),
    live.tokenRequired && live.state !== 'signed-out' && h('button', { name: 'sign-out' }, 'Sign out'));
}

/** @param {Live} live */
function banner({ state, names, problem, heardAt, storeFailure }) {
  if (state === 'lost' && names) {
    return h('p', 'banner', h('strong', {}, 'These numbers are stale. '),
      `${problem} It last spoke at ${localTime(heardAt).slice(11)}`,
      h('span', { 'aria-hidden': 'true' }, `, ${duration(Math.max(1, (Date.now() - heardAt) / 1000))} ago`),
      '. Trying again…');
  }
  return state === 'live' && storeFailure
    && h('p', 'banner', h('strong', {}, 'The server cannot store shots. '), storeFailure);
}

/** @param {Live} live @param {Details} details @param {Route} route */
function content(live, details, route) {
  if (live.state === 'signed-out') {
    return signIn(live.problem);
  }
  if (!live.names) {
    return live.state === 'lost' ? notice('No connection', h('p', {}, `${live.problem} Trying again…`)) : null;
  }
  if (!route.experiment) {
    return overview(live, route);
  }

  const entry = live.entries.get(route.experiment);
  const preparation = live.preparing.find(({ name }) => name === route.experiment);
  if (preparation) {
    return notice('Being prepared', h('p', {}, preparation.obstacle ?? 'It appears here as soon as its model is ready.'));
  }
  return entry ? experimentPage(entry, live, details, route) : notice('No such experiment',
    h('p', {}, 'The server has none called ', h('code', {}, route.experiment), '. If one is made, it appears here.'),
    h('p', {}, h('a', { href: '#/' }, 'See all experiments')));
}

/** The field has no name, so that no browser can ever put the token into an address. @param {string} problem */
function signIn(problem) {
  return notice('Sign in', h('form', {},
    h('label', { for: 'token' }, 'This server needs an access token. A read-only one is enough.'),
    h('input', { id: 'token', type: 'password', required: true, autofocus: true, autocomplete: 'current-password' }),
    h('button', { type: 'submit' }, 'Sign in'),
    h('p', { class: 'failure', role: 'alert' }, problem)));
}
