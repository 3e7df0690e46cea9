// The figures of the mean record and the contrast's fit: a column against time, and the I/Q plane.
/** @import { Trace } from '../data/types.js' */
/** @import { Point } from '../plot/marks.js' */
/** @import { Column } from './columns.js' */
/** @import { Overlay } from './overlay.js' */
import { h } from '../dom.js';
import { counted, digitsFor, fixed, withError, withUnit } from '../format.js';
import { band, dots, line } from '../plot/marks.js';
import { plot } from '../plot/plot.js';
import { rangeOf, ticksOf } from '../plot/scale.js';
import { trail } from '../plot/trail.js';
import { envelopeText } from './columns.js';
import { residualsOf } from './overlay.js';

/** @param {Column} column @param {Overlay} overlay @param {string} timeUnit */
export function timeFigure(column, overlay, timeUnit) {
  const { traces } = column;
  const name = withSetting(column.name, traces);
  const styles = stylesOf(traces, overlay);
  /** @type {(trace: Trace, values: (number | null)[]) => Point[]} */
  const against = ({ times }, values) => values.map((value, i) => [times[i], value]);
  const residuals = traces.map(residualsOf);
  const x = { range: rangeOf(traces.flatMap(trace => trace.times), 0.01) };
  const y = {
    range: rangeOf(traces.flatMap(({ mean, fit }) => [...mean, ...fit]), 0.06),
    label: column.envelope ? 'mean envelope' : 'mean',
  };
  const gutter = Math.max(4, ...ticksOf(y, 6).map(tick => tick.text.length));

  /** @param {number} k The trace. @param {number} i */
  const describePoint = (k, i) => {
    const { mean, fit, standard_error: errors } = traces[k];
    const { write, power } = digitsFor(mean[i], errors[i]);
    return [...where(traces, k, i, timeUnit), `mean ${withError(mean[i], errors[i])}`, `fit ${write(fit[i])} ${power}`];
  };
  const means = traces.map(trace => against(trace, trace.mean));
  const shots = counted(traces.reduce((sum, trace) => sum + trace.shots, 0), 'shot');
  return h('figure', {},
    caption(name, envelopeText(column, timeUnit), shots),
    plot('trace-plot', `Mean record and fit of ${name}`, {
      x, y, gutter,
      marks: [
        ...means.map((points, k) => dots(points, styles[k].mean)),
        ...traces.map((trace, k) => line(against(trace, trace.fit), styles[k].fit)),
      ],
      readout: traces.length === 1 ? { xs: traces[0].times, describe: i => describePoint(0, i) }
        : { series: means, describePoint },
    }),
    plot('residual-plot', `Residuals of ${name}, in standard errors`, {
      x: { ...x, label: withUnit('time', timeUnit) },
      y: residualAxis(residuals.flat()),
      gutter,
      marks: [
        band(x.range.map(time => [time, -2, 2]), 'measured'),
        ...traces.map((trace, k) => dots(against(trace, residuals[k]), styles[k].mean)),
      ],
    }));
}

/** @param {(number | null)[]} residuals In standard errors. @returns {import('../plot/scale.js').Axis} */
export function residualAxis(residuals) {
  const reach = Math.max(3.5, ...rangeOf(residuals).map(end => 1.15 * Math.abs(end)));
  const level = reach < 7 ? 2 : Number((0.6 * reach).toPrecision(1));
  return { range: [-reach, reach], label: 'residual / σ', ticks: [-level, 0, level].map(at => ({ at, text: fixed(at, 0) })) };
}

/** @param {Column} across I. @param {Column} up Q. @param {Overlay} overlay @param {string} timeUnit */
export function planeFigure(across, up, overlay, timeUnit) {
  const { traces } = across;
  const name = withSetting(across.name.slice(0, -2), traces);
  const styles = stylesOf(traces, overlay);
  /** @type {(part: 'mean' | 'fit') => Point[][]} */
  const paths = part => traces.map((trace, k) =>
    trace[part].map((x, i) => x === null ? [NaN, null] : [x, up.traces[k][part][i]]));
  const [means, fits] = [paths('mean'), paths('fit')];
  const points = [...means, ...fits].flat();

  /** @param {number} k The trace. @param {number} i */
  const describePoint = (k, i) => {
    /** @param {Trace} trace */
    const value = ({ mean, standard_error: errors }) => withError(mean[i], errors[i]);
    return [...where(traces, k, i, timeUnit), `I ${value(traces[k])}`, `Q ${value(up.traces[k])}`];
  };
  return h('figure', 'plane',
    caption(name, across.envelope ? 'I/Q plane of the envelope' : 'I/Q plane', 'starts at ○'),
    plot('plane-plot', `Mean record and fit of ${name} in the I/Q plane`, {
      x: { range: rangeOf(points.map(([x]) => x), 0.06), label: 'I' },
      y: { range: rangeOf(points.map(([, y]) => y), 0.06), label: 'Q' },
      equalScales: true,
      marks: [
        ...means.map((mean, k) => dots(mean, styles[k].mean)),
        ...fits.map((fit, k) => trail(fit, styles[k].fit, overlay.crowded ? 2 : 4)),
      ],
      readout: { series: means, describePoint },
    }));
}

/** With one setting, colour is free to tell the mean from the fit. @param {Trace[]} traces @param {Overlay} overlay */
function stylesOf(traces, { styles }) {
  const size = traces.reduce((sum, trace) => sum + trace.times.length, 0) <= 150 ? ' large' : '';
  return traces.map(({ setting }) => styles.size === 1
    ? { mean: `measured${size}`, fit: 'contrast' }
    : { mean: `measured ${styles.get(setting)}${size}`, fit: `${styles.get(setting)}` });
}

/** @param {string} name @param {Trace[]} traces */
function withSetting(name, traces) {
  return traces.length === 1 && traces[0].setting ? `${name}, ${traces[0].setting}` : name;
}

/** @param {string} name @param {string[]} remarks */
function caption(name, ...remarks) {
  return h('figcaption', {}, name, ' ', h('span', 'quiet', remarks.filter(Boolean).join(', ')));
}

/** The first lines of a readout. @param {Trace[]} traces @param {number} k @param {number} i @param {string} timeUnit */
function where(traces, k, i, timeUnit) {
  const { setting, shots, times } = traces[k];
  const time = `t = ${Number(times[i].toPrecision(5))} ${timeUnit}`;
  return traces.length > 1 ? [`${setting}, ${counted(shots, 'shot')}`, time] : [time];
}
