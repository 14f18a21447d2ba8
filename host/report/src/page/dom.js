// Making elements. Strings only ever become text nodes, so no name can be taken for markup.

/** @typedef {Node | string | null | undefined | false} Child */

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {NoInfer<Partial<HTMLElementTagNameMap[Tag]>>} properties
 * @param {Child[]} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function el(tag, properties, ...children) {
  const node = document.createElement(tag);
  Object.assign(node, properties);
  return fill(node, ...children);
}

/**
 * @template {Element} Parent
 * @param {Parent} parent
 * @param {Child[]} children
 */
export function fill(parent, ...children) {
  parent.replaceChildren();
  for (const child of children) if (child) parent.append(child);
  return parent;
}

/** @type {(tag: string, attributes: Record<string, string | number>, ...children: Child[]) => SVGElement} */
export function svg(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, String(value));
  return fill(node, ...children);
}

/** @type {(id: string, title: string, ...children: Child[]) => HTMLElement} */
export function section(id, title, ...children) {
  return el("section", { id }, el("h2", {}, title), ...children);
}

/** @type {(text: string, title: string, onclick: () => void) => HTMLButtonElement} */
export function button(text, title, onclick) {
  return el("button", { type: "button", title, ariaLabel: title, onclick }, text);
}

/** @type {(name: string, options: string[], chosen: string, choose: (option: string) => void) => HTMLElement} */
export function choice(name, options, chosen, choose) {
  const select = el("select", { name }, ...options.map((text) => el("option", { selected: text === chosen }, text)));
  select.onchange = () => choose(select.value);
  return el("label", {}, name, select);
}

/** @type {(facts: [string, string | undefined | false][]) => HTMLElement} */
export function factList(facts) {
  const known = facts.filter(([, value]) => value);
  return el("dl", {}, ...known.map(([term, value]) => el("div", {}, el("dt", {}, term), el("dd", {}, value))));
}

/** @type {(value: number) => string} */
export const number = (value) => value.toLocaleString("en", { maximumSignificantDigits: 17 });

/** @type {(share: number) => string} */
export const percent = (share) => `${(100 * share).toFixed(share > 0 && share < 0.0995 ? 1 : 0)}%`;

/** @type {(time: number) => string} */
export const seconds = (time) => `${time.toFixed(time < 1 ? 3 : 1)} s`;

/** @type {(text: string) => string} */
export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);
