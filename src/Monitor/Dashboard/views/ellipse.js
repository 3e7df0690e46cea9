// The joint confidence region of two parameters.
/** @import { Experiment } from '../data/types.js' */
/** @import { Route } from '../route.js' */
import { fixed, percent, withUnit } from '../format.js';
import { area, dots, ellipse } from '../plot/marks.js';
import { plot } from '../plot/plot.js';
import { rangeOf } from '../plot/scale.js';
import { legend, panel, picker, placeholder } from './parts.js';

/** @param {Experiment} experiment @param {Route} route */
export function ellipsePanel({ parameters, estimates }, route) {
  const names = parameters.map(parameter => parameter.name);
  if (names.length < 2) {
    return null;
  }

  const across = route.choice('x', names);
  const others = names.filter(name => name !== across);
  const up = route.choice('y', others);
  const [i, j] = [names.indexOf(across), names.indexOf(up)];
  const regions = estimates.flatMap(({ estimator, usable, covariance, confidence, parameters: values }) => {
    const [x, y] = [values[i].value, values[j].value];
    if (x === null || y === null || !covariance || !(covariance[i][i] > 0 && covariance[j][j] > 0)) {
      return [];
    }
    const [xx, xy, yy] = [covariance[i][i], covariance[i][j], covariance[j][j]];
    return [{
      estimator, x, y,
      style: `${estimator} ${usable ? '' : 'doubted'}`,
      outline: ellipse([x, y], [xx, xy, yy], confidence),
      correlation: xy / Math.sqrt(xx) / Math.sqrt(yy),
    }];
  });

  const outlines = regions.flatMap(region => region.outline);
  return panel('ellipse', `${percent(estimates[0].confidence)} ellipse`,
    [picker('y', 'Parameter on the upright axis', others, up), 'against', picker('x', 'Parameter across', names, across)],
    regions.length === 0 ? placeholder('There is no covariance yet.') : [
      plot('ellipse-plot', `Confidence ellipse of ${across} and ${up}`, {
        x: { range: rangeOf(outlines.map(([x]) => x), 0.12), label: withUnit(across, parameters[i].unit) },
        y: { range: rangeOf(outlines.map(([, y]) => y), 0.12), label: withUnit(up, parameters[j].unit) },
        marks: regions.flatMap(({ outline, style, x, y, estimator }) =>
          [area(outline, `outlined ${style}`), dots([[x, y]], `head ${estimator}`)]),
      }),
      legend(regions.map(({ style, estimator, correlation }) => [style, `${estimator}, ρ = ${fixed(correlation, 2)}`])),
    ]);
}
