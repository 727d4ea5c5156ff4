// Building elements, for the report and the web page. Text is only ever added as text.

export const byId = (id) => document.getElementById(id);

/** An element with these properties, or attributes where the name has a hyphen. */
export function el(tag, properties = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(properties)) {
    if (name.includes("-")) element.setAttribute(name, value);
    else element[name] = value;
  }
  return fill(element, ...children);
}

/** Replace the children. Arrays are spread, and what is false or absent is left out. */
export function fill(element, ...children) {
  element.replaceChildren(...children.flat(2).filter((child) => child || child === ""));
  return element;
}

let fields = 0;

export function field(label, control) {
  control.id ||= `field-${++fields}`;
  return el("div", { className: "field" }, el("label", { htmlFor: control.id }, label), control);
}

/** `options` are pairs of a value, of any type, and its text. */
export function select(options, chosen, onChoice, properties = {}) {
  const onchange = ({ target }) => onChoice(options[target.selectedIndex][0]);
  const choices = options.map(([value, text]) => el("option", { selected: value === chosen }, text));
  return el("select", { onchange, ...properties }, choices);
}

export function checkbox(label, checked, onChoice, properties = {}) {
  const onchange = ({ target }) => onChoice(target.checked);
  const box = el("input", { type: "checkbox", checked, onchange, ...properties });
  return el("label", { className: "check" }, box, label);
}

/** The columns from `numbersFrom` on are set to the right. */
export function table(head, rows, numbersFrom = Infinity) {
  const row = (tag) => (cells) =>
    el("tr", {}, cells.map((cell, at) => el(tag, { className: at < numbersFrom ? "" : "number" }, cell)));
  const parts = [el("thead", {}, row("th")(head)), el("tbody", {}, rows.map(row("td")))];
  return el("div", { className: "scroll" }, el("table", {}, parts));
}

/** Pairs of a name and a figure, for a `dl`. */
export const facts = (pairs) =>
  pairs.filter(Boolean).map(([name, value]) => el("div", {}, el("dt", {}, name), el("dd", {}, value)));

/** Call `update`, and give the focus back to the control that it drew anew, or else to the nearest. */
export function keepingFocus(update) {
  const had = document.activeElement;
  const around = [];
  for (let it = had.parentElement; it; it = it.parentElement) around.push(it);
  update();
  const takesFocus = (it) => it && !it.disabled && (it.checkVisibility?.() ?? it.getClientRects().length > 0);
  if (had === document.body || (document.activeElement !== document.body && takesFocus(document.activeElement))) return;
  const nearest = () => around.filter((it) => it.isConnected).flatMap((it) => [...it.querySelectorAll("input, select, a, button:not(.link)")]).find(takesFocus);
  (takesFocus(byId(had.id)) ? byId(had.id) : nearest())?.focus({ preventScroll: true });
}

/** Call `show` with a page of `items`, now and whenever the buttons in `container` turn it. */
export function paged(container, items, size, show, start = 0) {
  const end = Math.min(start + size, items.length);
  const turn = (text, to, disabled) => {
    const onclick = () => keepingFocus(() => paged(container, items, size, show, to));
    return el("button", { id: `${container.id}-${text}`, disabled, onclick }, text);
  };
  container.className = "pager";
  container.hidden = items.length <= size;
  fill(
    container,
    el("span", { className: "hint" }, `${start + 1} to ${end} of ${items.length.toLocaleString("en")}`),
    turn("Previous", start - size, start === 0),
    turn("Next", end, end === items.length),
  );
  show(items.slice(start, end));
}
