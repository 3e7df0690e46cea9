// Pieces that several views use.
/** @import { Child, Children } from '../dom.js' */
/** @import { Route } from '../route.js' */
import { h } from '../dom.js';

/** @param {string} name Its class. @param {string} heading @param {Child} tools @param {Children} content */
export function panel(name, heading, tools, ...content) {
  return h('section', `panel ${name}`, h('header', {}, h('h2', {}, heading), h('div', 'tools', tools)), content);
}

/** Stands in for a whole page. @param {string} heading @param {Children} content */
export function notice(heading, ...content) {
  return h('section', 'notice', h('h1', {}, heading), content);
}

/** Stands in for a plot. @param {string} text @param {string} [problem] Shown in its place, if there is one. */
export function placeholder(text, problem) {
  return h('p', problem ? 'placeholder problem' : 'placeholder', problem || text);
}

/**
 * A row of links, of which one is chosen.
 * @param {Route} route
 * @param {string} name
 * @param {[string, string][]} options Each is a value and its label.
 * @param {string} usual The default.
 */
export function switcher(route, name, options, usual = options[0][0]) {
  const chosen = route.choice(name, [usual, ...options.map(([value]) => value)]);
  return h('nav', { class: 'switcher', 'aria-label': name }, options.map(([value, label]) =>
    h('a', { href: route.with(name, value), 'aria-current': value === chosen && 'true' }, label)));
}

/**
 * @param {string} name
 * @param {string} label
 * @param {string[]} values
 * @param {string} chosen
 * @param {(value: string) => string} wording What a value is called in the list.
 */
export function picker(name, label, values, chosen, wording = String) {
  return h('select', { name, 'aria-label': label }, values.map(value =>
    h('option', { value, selected: value === chosen }, wording(value))));
}

/** @param {[string, Child][]} keys Each is a style and its meaning. */
export function legend(keys) {
  return h('ul', 'legend', keys.map(([style, meaning]) => h('li', {}, h('span', `key ${style}`), meaning)));
}

/** @param {string[]} headings @param {Child[][]} rows */
export function table(headings, rows) {
  return h('div', 'scroller', h('table', {},
    h('thead', {}, h('tr', {}, headings.map(heading => h('th', {}, heading)))),
    h('tbody', {}, rows.map(cells => h('tr', {}, cells.map(cell => h('td', {}, cell)))))));
}
