// The dashboard's arithmetic, which needs no browser. Run with: npm test
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Activity } from '../../src/Monitor/Dashboard/data/activity.js';
import { brief, digitsFor, duration } from '../../src/Monitor/Dashboard/format.js';
import { ellipse } from '../../src/Monitor/Dashboard/plot/marks.js';
import { rangeOf, ticksOf } from '../../src/Monitor/Dashboard/plot/scale.js';
import { Timeline } from '../../src/Monitor/Dashboard/views/timeline.js';
import { verdictOf } from '../../src/Monitor/Dashboard/views/verdict.js';

test('a value is written to the second digit of its error', () => {
  for (const [value, error, expected] of [
    [1.25812, 0.0412, '1.258 0.041 '],
    [1.25812, 0.0996, '1.26 0.10 '],
    [-0.0004, 0.2, '0.00 0.20 '],
    [-31415.9, 270, '−31420 270 '],
    [1.7e6, 1.23e4, '1.700 0.012 ×10⁶'],
    [2.5e-7, 1.1e-8, '2.50 0.11 ×10⁻⁷'],
    [1.2, null, '1.20000 – '],
    [null, null, '– – '],
  ]) {
    const { write, power } = digitsFor(value, error);
    assert.equal(`${write(value)} ${write(error)} ${power}`, expected);
  }
});

test('an error or an end far beyond the value leaves every number short and legible', () => {
  const { write, power } = digitsFor(1.234, 3e130, [0.5, 3]);
  assert.deepEqual([1.234, 3e130, 0.5, 3, -2.5e9].map(write), ['1.2', '3.0×10¹³⁰', '0.5', '3.0', '−2.5×10⁹']);
  assert.equal(power, '');
});

test('a run whose shots are not fitted yet is not said to have none', () => {
  const estimate = { run_shots: 0, usable: false, warnings: [] };
  assert.deepEqual([0, 6000].map(accepted => verdictOf(estimate, true, accepted).words), ['No shots yet', 'Being fitted']);
});

test('counts and durations are brief', () => {
  assert.deepEqual([0, 0.25, 999.7, 12_540, 3e6].map(number => brief(number)), ['0', '0.25', '1k', '12.5k', '3M']);
  assert.deepEqual([8e-5, 0.0021, 45, 600, 1e6].map(duration), ['80 µs', '2.1 ms', '45 s', '10 min', '12 days']);
});

test('every point of an ellipse is at the quantile of chi-squared', () => {
  const [xx, xy, yy] = [4e6, -1.7, 1e-6];
  for (const [x, y] of ellipse([100, 2], [xx, xy, yy], 0.95)) {
    const [u, v] = [x - 100, y - 2];
    assert.ok(Math.abs((yy * u * u - 2 * xy * u * v + xx * v * v) / (xx * yy - xy * xy) - 5.991465) < 1e-5);
  }
});

test('ticks are distinct and within any range', () => {
  for (const values of [[], [0], [5], [-1, 1], [1.2001, 1.2002], [5e9, 5e9 + 3], [1e-9, 3e-9], [-2e12, null, 7e11]]) {
    const range = rangeOf(values, 0.05);
    const ticks = ticksOf({ range }, 6);
    assert.ok(ticks.length >= 2 && ticks.length <= 7, `${ticks.length} ticks for ${values}`);
    assert.ok(ticks.every(({ at }) => at >= range[0] && at <= range[1]));
    assert.equal(new Set(ticks.map(tick => tick.text)).size, ticks.length);
  }
});

test('the rate follows the shots, and gives way to the time since they stopped', () => {
  const activity = new Activity();
  const note = (seconds, run, shots) => activity.note({ time: new Date(1000 * seconds).toISOString(), run, run_shots: shots });
  for (let seconds = 1; seconds <= 20; seconds++) {
    note(seconds, 1, seconds <= 10 ? 10 * seconds : 250 * (seconds - 10) + 100);
  }
  assert.deepEqual(activity.at(20_500), { rate: 250, quiet: null });
  assert.deepEqual(activity.at(80_000), { rate: null, quiet: 60 });
  note(81, 2, 0);
  assert.deepEqual(activity.at(81_000), { rate: null, quiet: null });
});

test('runs follow each other along the shots, also one that thinning left out', () => {
  const points = [{ run: 1, run_shots: 60 }, { run: 3, run_shots: 5 }, { run: 4, run_shots: 7 }];
  const timeline = new Timeline('shots', points, [{ number: 1, shots: 100 }, { number: 2, shots: 30 }, { number: 3, shots: 2 }]);
  assert.deepEqual(points.map(point => timeline.place(point)), [60, 135, 142]);
});

test('the runs that are kept of a long life follow each other, however far apart their numbers', () => {
  const points = [{ run: 1, run_shots: 60 }, { run: 13_000_000, run_shots: 5 }, { run: 26_000_000, run_shots: 7 }];
  const timeline = new Timeline('shots', points, points.map(({ run, run_shots }) => ({ number: run, shots: run_shots })));
  assert.deepEqual(points.map(point => timeline.place(point)), [60, 65, 72]);
});
