/** @import { Axis } from './scale.js' */
/** @import { Mark } from './marks.js' */
/** @import { ByPoint, ByX } from './readout.js' */
import { h, render } from '../dom.js';
import { readout } from './readout.js';
import { CHARACTER, equalised, scale, ticksOf } from './scale.js';

/**
 * @typedef {object} Figure
 * @property {Axis} x Without a label it has no numbers either, for a plot that sits on top of another.
 * @property {Axis} y
 * @property {Mark[]} marks
 * @property {number} [gutter] The characters to leave for the numbers of y, so that stacked plots line up.
 * @property {boolean} [equalScales] Widens one range, so that a unit is as long across as up.
 * @property {ByX | ByPoint} [readout] Lines of text for the point at the pointer.
 */

/** The page's smallest type, in pixels. Plots are laid out for it, and grow with it. */
const TYPE = 15;

/** An SVG plot that fills whatever box the style sheet gives it. */
class Plot extends HTMLElement {
  /** @type {Figure | null} */
  #figure = null;
  /** @type {[number, number] | null} */
  #pointer = null;
  #size = { width: 0, height: 0 };
  #zoom = 1;
  #resizes = new ResizeObserver(([entry]) => {
    this.#zoom = parseFloat(getComputedStyle(document.documentElement).fontSize) / TYPE;
    this.#size = { width: entry.contentRect.width / this.#zoom, height: entry.contentRect.height / this.#zoom };
    this.#draw();
  });

  constructor() {
    super();
    this.addEventListener('pointermove', event => {
      const { left, top } = this.getBoundingClientRect();
      this.#point([(event.clientX - left) / this.#zoom, (event.clientY - top) / this.#zoom]);
    });
    this.addEventListener('pointerleave', () => this.#point(null));
  }

  /** @param {Figure} figure */
  set figure(figure) {
    this.#figure = figure;
    this.#draw();
  }

  connectedCallback() {
    this.#resizes.observe(this);
  }

  disconnectedCallback() {
    this.#resizes.disconnect();
  }

  /** @param {[number, number] | null} pointer */
  #point(pointer) {
    this.#pointer = pointer;
    this.#draw();
  }

  #draw() {
    if (this.#figure && this.#size.width > 0) {
      render(this, drawing(this.#figure, this.#size, this.#pointer));
    }
  }
}

customElements.define('sme-plot', Plot);

/** @param {string} style @param {string} description For those who cannot see it. @param {Figure} figure */
export function plot(style, description, figure) {
  return h('sme-plot', { class: style, role: 'img', 'aria-label': description, figure });
}

/** @param {Figure} figure @param {{ width: number, height: number }} size @param {[number, number] | null} pointer */
function drawing(figure, size, pointer) {
  const [top, right, bottom] = [8, 12, figure.x.label ? 42 : 4];
  const height = Math.max(size.height - top - bottom, 1);
  const axesFor = (/** @type {number} */ room) =>
    figure.equalScales ? equalised(figure.x, figure.y, room, height) : [figure.x, figure.y];
  const upright = (/** @type {Axis} */ axis) => ticksOf(axis, Math.max(height / (figure.equalScales ? 64 : 28), 3));
  const characters = figure.gutter ?? Math.max(5, ...upright(axesFor(size.width)[1]).map(tick => tick.text.length));
  const left = CHARACTER * characters + (figure.y.label ? 30 : 10);
  const width = Math.max(size.width - left - right, 1);
  const [x, y] = axesFor(width);
  const yTicks = upright(y);
  const longest = Math.max(...ticksOf(x, 6).map(tick => tick.text.length), 4);
  const roomy = Math.max(width / (CHARACTER * longest + 36), 2.5);

  // One number gives no scale, so short ones may stand closer.
  const xTicks = ticksOf(x, ticksOf(x, roomy).length < 2 && longest <= 5 ? 2 * roomy : roomy);
  const frame = { x: scale(x, 0, width), y: scale(y, height, 0), width, height };
  const crisp = (/** @type {number} */ coordinate) => Math.round(coordinate) + 0.5;

  return h('svg', { viewBox: `0 0 ${size.width} ${size.height}` }, h('g', { transform: `translate(${left} ${top})` },
    h('path', {
      class: 'grid',
      d: xTicks.map(({ at }) => `M${crisp(frame.x(at))} 0V${height}`).join('')
        + yTicks.map(({ at }) => `M0 ${crisp(frame.y(at))}H${width}`).join(''),
    }),
    h('path', { class: 'axes', d: `M0.5 0V${crisp(height)}H${width}` }),
    h('g', { 'text-anchor': 'end' }, yTicks.map(({ at, text }) => h('text', { x: -7, y: frame.y(at) + 4 }, text))),
    h('g', { 'text-anchor': 'middle' },
      figure.y.label
        && h('text', { class: 'label', transform: `translate(${13 - left} ${height / 2}) rotate(-90)` }, figure.y.label),
      figure.x.label && h('text', { class: 'label', x: width / 2, y: height + 37 }, figure.x.label),
      figure.x.label && xTicks.map(({ at, text }) => frame.x(at) + CHARACTER * text.length / 2 <= width + right
        && h('text', { x: frame.x(at), y: height + 18 }, text))),

    // An inner svg clips what it holds.
    h('svg', { width: width + 4, height }, figure.marks.map(mark => mark(frame))),
    pointer !== null && figure.readout && readout(figure.readout, frame, [pointer[0] - left, pointer[1] - top])));
}
