// Views describe the page as plain objects, and render() changes only what differs, so selection and focus survive an update.
// Strings only ever become text nodes or attribute values: no text from the server can turn into markup.

const SVG = 'http://www.w3.org/2000/svg';

/** @typedef {Record<string, string | number | boolean | null | undefined | object>} Attributes */
/** @typedef {{ tag: string, attributes: Attributes, children: (View | string)[] }} View */
/** @typedef {View | string | null | undefined | false | Children} Child */
/** @typedef {Child[]} Children */

/** @type {WeakMap<Element, Attributes>} What views have set. An attribute such as "open" belongs to the user. */
const applied = new WeakMap();

/**
 * An element. An attribute that is false or null is left out, and one that is an object is set as a property.
 * @param {string} tag
 * @param {Attributes | string} [attributes] A string is the class.
 * @param {Children} children
 * @returns {View}
 */
export function h(tag, attributes = {}, ...children) {
  return { tag, attributes: typeof attributes === 'string' ? { class: attributes } : attributes, children: flat(children) };
}

/** @param {Element} parent @param {Children} children */
export function render(parent, ...children) {
  const views = flat(children);
  views.forEach((view, i) => {
    const old = parent.childNodes[i];
    const node = typeof view === 'string' ? text(old, view) : element(old, view, parent);
    if (!old) {
      parent.append(node);
    } else if (node !== old) {
      old.replaceWith(node);
    }
  });
  while (parent.childNodes.length > views.length) {
    parent.lastChild?.remove();
  }
}

/**
 * What is absent becomes empty text, which keeps its neighbours in their places.
 * @param {Children} children
 * @returns {(View | string)[]}
 */
function flat(children) {
  return children.flatMap(child => Array.isArray(child) ? flat(child) : [child || '']);
}

/** @param {Node | undefined} old @param {string} content */
function text(old, content) {
  const node = old instanceof Text ? old : new Text();
  if (node.data !== content) {
    node.data = content;
  }
  return node;
}

/** @param {Node | undefined} old @param {View} view @param {Element} parent */
function element(old, { tag, attributes, children }, parent) {
  const node = old instanceof Element && old.localName === tag ? old
    : document.createElementNS(tag === 'svg' ? SVG : parent.namespaceURI, tag);
  const before = applied.get(node) ?? {};
  for (const name of Object.keys({ ...before, ...attributes })) {
    const value = attributes[name] ?? false;
    if (value === (before[name] ?? false)) {
      continue;
    }

    // Once the user has chosen, an option no longer follows its attribute.
    if (typeof value === 'object' || name === 'selected') {
      Reflect.set(node, name, value);
    } else if (value === false) {
      node.removeAttribute(name);
    } else {
      node.setAttribute(name, value === true ? '' : String(value));
    }
  }
  applied.set(node, attributes);

  // A custom element draws its own inside.
  if (!tag.includes('-')) {
    render(node, children);
  }
  return node;
}
