// How the mean record's traces are grouped, coloured and drawn. Run with: npm test
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { readout } from '../../src/Monitor/Dashboard/plot/readout.js';
import { equalised } from '../../src/Monitor/Dashboard/plot/scale.js';
import { arrowsAlong } from '../../src/Monitor/Dashboard/plot/trail.js';
import { channelsOf, envelopeText } from '../../src/Monitor/Dashboard/views/columns.js';
import { overlayOf } from '../../src/Monitor/Dashboard/views/overlay.js';

function trace(setting, column, carrier = null, fit = [1.5, 2]) {
  return { setting, column, carrier, shots: 100, times: [0, 1], mean: [1, 2], fit, standard_error: [1, 1] };
}

test('only what belongs together is paired, whatever the channels are called', () => {
  const columns = [['x.I', 50], ['x.Q', 50], ['x.I'], ['y.I'], ['y.Q', 7], ['z.I.I'], ['z.I.Q'], ['w.Q']];
  const channels = channelsOf(['g', 'e'].flatMap(setting => columns.map(column => trace(setting, ...column))));
  assert.deepEqual(channels.map(channel => channel.map(column => column.name).join(' ')),
    ['x.I x.Q', 'x.I', 'y.I', 'y.Q', 'z.I.I z.I.Q', 'w.Q']);
  assert.ok(channels.flat().every(column => column.traces.length === 2));
});

test('an envelope is named with its carriers, in the unit that goes with the time', () => {
  const text = (unit, ...carriers) => envelopeText(channelsOf(carriers.map((c, k) => trace(`${k}`, 'x.I', c)))[0][0], unit);
  assert.equal(text('us', 50, 50), 'envelope at 50 MHz');
  assert.equal(text('ns', 0.1 + 0.2, 0.05), 'envelope at 0.05 to 0.3 GHz');
  assert.equal(text('T1', 3), 'envelope at 3 cycles/T1');
  assert.equal(text('us', null), '');
});

test('a setting keeps its colour while another has no shots', () => {
  const { styles } = overlayOf(['g', 'e', 'f'], [trace('g', 'x'), trace('f', 'x')]);
  assert.deepEqual([...styles], [['g', 'setting-0'], ['f', 'setting-2']]);
});

test('of many settings twelve are shown, in order, each in its own colour, with the one that fits worst', () => {
  for (const total of [13, 300]) {
    const settings = Array.from({ length: total }, (_, k) => `${k}`);
    for (const bad of settings) {
      const { styles, worst } = overlayOf(settings, settings.map(name => trace(name, 'x', null, [name === bad ? 9 : 0, null])));
      assert.deepEqual([worst, styles.has(bad), new Set(styles.values()).size], [bad, true, 12]);
      assert.deepEqual([...styles.keys()], settings.filter(name => styles.has(name)));
    }
  }
});

test('equal scales widen one range about its middle', () => {
  assert.deepEqual(equalised({ range: [0, 2] }, { range: [10, 14] }, 256, 128), [{ range: [-3, 5] }, { range: [10, 14] }]);
});

test('arrows point onwards, and a line that hardly moves has none', () => {
  assert.deepEqual(arrowsAlong([[0, 0], [0, 0], [100, 0], [100, -100]], 2),
    [{ x: 50, y: 0, degrees: 0 }, { x: 100, y: -50, degrees: -90 }]);
  assert.deepEqual(arrowsAlong([[5, 5], [5, 5], [6, 5]], 2), []);
});

test('the readout takes the nearest dot of any series, and skips gaps', () => {
  const asked = [];
  const series = [[[0, 0], [10, null]], [[10, 30], [11, 2], [40, 0]]];
  const frame = { x: Number, y: Number, width: 99, height: 99 };
  readout({ series, describePoint: (...point) => [`${asked.push(point)}`] }, frame, [10, 0]);
  assert.deepEqual(asked, [[1, 1]]);
});
