/** @import { Axis } from './scale.js' */
/** @import { Mark } from './marks.js' */
import { h, render } from '../dom.js';
import { scale, ticksOf } from './scale.js';

/**
 * @typedef {object} Figure
 * @property {Axis} x Without a label it has no numbers either, for a plot that sits on top of another.
 * @property {Axis} y
 * @property {Mark[]} marks
 * @property {number} [gutter] The characters to leave for the numbers of y, so that stacked plots line up.
 * @property {{ xs: number[], describe: (index: number) => string[] }} [readout] Lines of text for the point at the pointer.
 */

const CHARACTER = 7;
const LINE = 16;

/** The page's smallest type, in pixels. Plots are laid out for it, and grow with it. */
const TYPE = 15;

/** An SVG plot that fills whatever box the style sheet gives it. */
class Plot extends HTMLElement {
  /** @type {Figure | null} */
  #figure = null;
  /** @type {number | null} */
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
    this.addEventListener('pointermove', event => this.#point((event.clientX - this.getBoundingClientRect().left) / this.#zoom));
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

  /** @param {number | null} pointer */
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

/** @param {Figure} figure @param {{ width: number, height: number }} size @param {number | null} pointer */
function drawing(figure, size, pointer) {
  const [top, right, bottom] = [8, 12, figure.x.label ? 42 : 4];
  const height = Math.max(size.height - top - bottom, 1);
  const yTicks = ticksOf(figure.y, Math.max(height / 28, 3));
  const characters = figure.gutter ?? Math.max(5, ...yTicks.map(tick => tick.text.length));
  const left = CHARACTER * characters + (figure.y.label ? 30 : 10);
  const width = Math.max(size.width - left - right, 1);
  const longest = Math.max(...ticksOf(figure.x, 6).map(tick => tick.text.length), 4);
  const xTicks = ticksOf(figure.x, Math.max(width / (CHARACTER * longest + 36), 2.5));
  const frame = { x: scale(figure.x, 0, width), y: scale(figure.y, height, 0), width, height };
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
    pointer !== null && figure.readout && readout(figure.readout, frame, pointer - left)));
}

/** @param {NonNullable<Figure['readout']>} source @param {import('./marks.js').Frame} frame @param {number} pointer */
function readout({ xs, describe }, { x, width, height }, pointer) {
  if (xs.length === 0) {
    return null;
  }
  const nearest = xs.reduce((best, value, i) => Math.abs(x(value) - pointer) < Math.abs(x(xs[best]) - pointer) ? i : best, 0);
  const [at, lines] = [Math.min(Math.max(x(xs[nearest]), 0), width), describe(nearest)];
  const boxWidth = CHARACTER * Math.max(...lines.map(text => text.length)) + 12;
  return h('g', 'readout',
    h('line', { x1: at, x2: at, y2: height }),
    h('g', { transform: `translate(${at + 8 + boxWidth <= width ? at + 8 : Math.max(at - 8 - boxWidth, 0)} 2)` },
      h('rect', { width: boxWidth, height: LINE * lines.length + 10, rx: 5 }),
      lines.map((text, i) => h('text', { x: 8, y: LINE * (i + 1) + 1 }, text))));
}
