// Joins the data, the address and the views.
import { Details } from './data/details.js';
import { Live } from './data/live.js';
import { render } from './dom.js';
import { Route } from './route.js';
import { restoreTheme, toggleTheme } from './theme.js';
import { showsAllRuns } from './views/history.js';
import { page, title } from './views/page.js';
import { notice } from './views/parts.js';
import { tracePoints } from './views/traces.js';

const interval = Math.min(Math.max(Number(new URLSearchParams(location.search).get('interval')) || 0.5, 0.02), 60);
const root = /** @type {HTMLElement} */ (document.getElementById('page'));
const live = new Live(interval, update);
const details = new Details(interval, update);
let drawPending = false;
let shown = '';

function update() {
  if (!drawPending) {
    drawPending = true;
    requestAnimationFrame(drawOrSaySo);
  }
}

/** A page that cannot be drawn must not go on showing its last numbers as live. */
function drawOrSaySo() {
  drawPending = false;
  try {
    draw();
  } catch (error) {
    render(root, notice('The dashboard has failed', `Reload it, or try a newer browser. ${error}`));
    throw error;
  }
}

function draw() {
  if (location.hash === '' && live.names) {
    // With only one experiment, the overview would be a click in the way.
    history.replaceState(null, '', `#/${live.names.length === 1 && live.preparing.length === 0 ? live.names[0] : ''}`);
  }

  const route = new Route(location.hash);
  const open = live.entries.get(route.experiment)?.experiment;
  if (open?.estimates.length) {
    details.follow(open, { allRuns: showsAllRuns(route), points: tracePoints(route), connection: live.connections });
  }
  render(root, page(live, details, route));
  document.title = title(live, route);
  if (route.experiment !== shown) {
    shown = route.experiment;
    scrollTo(0, 0);
  }
}

root.addEventListener('click', ({ target }) => {
  const action = target instanceof Element && target.closest('button')?.name;
  if (action === 'theme') {
    toggleTheme();
  } else if (action === 'sign-out') {
    live.signOut();
  }
});

root.addEventListener('change', ({ target }) => {
  if (target instanceof HTMLSelectElement) {
    location.hash = new Route(location.hash).with(target.name, target.value);
  }
});

root.addEventListener('submit', event => {
  event.preventDefault();
  const field = /** @type {HTMLInputElement} */ (document.getElementById('token'));
  live.signIn(field.value.trim());
  field.value = '';
});

// A browser allows six connections to a server over all its tabs, so a hidden tab gives its stream up.
const followVisibility = () => document.hidden ? live.pause() : live.connect();
document.addEventListener('visibilitychange', followVisibility);
addEventListener('hashchange', update);
restoreTheme();
followVisibility();
update();
