// Which settings share the plots of the mean record, and in which colours. Reports/Figures/Overlay.cs does the same.
/** @import { Trace } from '../data/types.js' */

/** The numbers of styles in theme.css: colours that stay apart, and the steps of a ramp for more settings than that. */
const DISTINCT = 6;
export const RAMP = 12;

/**
 * @typedef {object} Overlay
 * @property {Map<string, string>} styles Of the settings that are shown, in order.
 * @property {boolean} crowded Whether there are too many for each to have many arrows.
 * @property {string | null} worst The setting that fits worst, if some were left out.
 */

/**
 * @param {string[]} settings All the model's, so that a few keep their colours whichever have shots.
 * @param {Trace[]} traces
 * @returns {Overlay}
 */
export function overlayOf(settings, traces) {
  const present = settingsOf(traces);
  const worst = present.length > RAMP ? worstFit(traces) : null;
  const shown = present.length > RAMP ? spread(present, worst) : present;
  const order = settings.length <= DISTINCT ? settings : shown;
  const style = (/** @type {number} */ place) =>
    order.length <= DISTINCT ? `setting-${place}` : `ramp-${stretch(place, order.length, RAMP)}`;
  const styles = new Map(shown.map(setting => [setting, style(order.indexOf(setting))]));
  return { styles, crowded: shown.length > DISTINCT, worst };
}

/** @param {Trace[]} traces */
export function settingsOf(traces) {
  return [...new Set(traces.map(trace => trace.setting))];
}

/** In standard errors. @param {Pick<Trace, 'mean' | 'fit' | 'standard_error'>} trace */
export function residualsOf({ mean, fit, standard_error: errors }) {
  return mean.map((measured, i) => {
    const [fitted, error] = [fit[i], errors[i]];
    return measured === null || fitted === null || !error ? null : (measured - fitted) / error;
  });
}

/** The setting with the largest mean square of residuals, if any has residuals. @param {Trace[]} traces */
function worstFit(traces) {
  /** @type {Map<string, { squares: number, count: number }>} */
  const sums = new Map();
  for (const trace of traces) {
    const sum = sums.get(trace.setting) ?? { squares: 0, count: 0 };
    for (const residual of residualsOf(trace).filter(value => value !== null)) {
      sum.squares += residual ** 2;
      sum.count++;
    }
    sums.set(trace.setting, sum);
  }
  const misfits = [...sums].filter(([, sum]) => sum.squares > 0)
    .map(([setting, { squares, count }]) => ({ setting, misfit: squares / count }));
  return misfits.sort((a, b) => b.misfit - a.misfit).at(0)?.setting ?? null;
}

/**
 * The worst takes the place of its nearest neighbour, so that leaving settings out hides no misfit.
 * @param {string[]} settings
 * @param {string | null} worst
 */
function spread(settings, worst) {
  const places = Array.from({ length: RAMP }, (_, k) => stretch(k, RAMP, settings.length));
  if (worst !== null) {
    const wanted = settings.indexOf(worst);
    const distances = places.map(place => Math.abs(place - wanted));
    places[distances.indexOf(Math.min(...distances))] = wanted;
  }
  return places.map(place => settings[place]);
}

/** Maps an index from one count of things to another. @param {number} index @param {number} from @param {number} to */
function stretch(index, from, to) {
  return Math.round(index * (to - 1) / (from - 1));
}
