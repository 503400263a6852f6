// Text reaches the page only through text nodes, so a scenario's names can never become markup.

/**
 * @template {Element} T
 * @param {string} selector
 * @param {new () => T} type
 * @param {ParentNode} within
 * @returns {T}
 */
export function find(selector, type, within = document) {
  const found = within.querySelector(selector);
  if (found instanceof type) return found;
  throw new Error(`the page has no ${selector}`);
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {string} className
 * @param {...(Node | string)} children
 */
export function make(tag, className, ...children) {
  const element = document.createElement(tag);
  if (className) element.className = className;
  element.append(...children);
  return element;
}

/**
 * Leaves unchanged text alone, so that it can be selected and is not announced again.
 * @param {Element | string} target an element, or a selector
 * @param {string} text
 */
export function setText(target, text) {
  const element = typeof target === "string" ? find(target, Element) : target;
  if (element.textContent !== text) element.textContent = text;
}

/**
 * Shows a state as a word, in that state's colour.
 * @param {HTMLElement} pill
 * @param {string} state
 */
export function showState(pill, state) {
  pill.dataset.state = state;
  setText(pill, state);
}

/**
 * Lists what is off, and hides the card if nothing is.
 * @param {string[]} verdict
 */
export function showVerdict(verdict) {
  find("#verdict", HTMLElement).hidden = verdict.length === 0;
  const list = find("#verdict ul", HTMLElement);
  if (list.textContent === verdict.join("").replace(/`/g, "")) return;
  list.replaceChildren(...verdict.map((caveat) => {
    const parts = caveat.split("`");
    return make("li", "", ...parts.map((part, at) => (at % 2 ? make("code", "", part) : part)));
  }));
}
