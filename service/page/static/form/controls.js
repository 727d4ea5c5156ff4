// Controls that stand for one field of the request.
import { el, field, select } from "../dom.js";
import { LABELS } from "../terms.js";

export const pointerTo = (name) => `/${name.replaceAll(".", "/")}`;

const marks = (name) => ({ id: name.replaceAll(".", "-"), "data-pointer": pointerTo(name) });

/** `options` are pairs of a value and its text. A value that is not among them is added. */
export function choice(draft, name, options, { label = LABELS[name], now = draft.get(name), onChoice, ...properties } = {}) {
  const known = options.some(([value]) => value === now);
  const all = known ? options : [[now, now === undefined ? "(choose)" : [now].flat().join(" + ")], ...options];
  return field(label, select(all, now, onChoice ?? ((value) => draft.set({ [name]: value })), { ...marks(name), ...properties }));
}

/** An empty input sets the field to `empty`, which by default leaves it out. */
export function input(draft, name, { label = LABELS[name], now = draft.get(name), onInput, type = "text", empty, ...properties } = {}) {
  const use = onInput ?? ((value) => draft.set({ [name]: value }));
  const oninput = ({ target: { value } }) => use(value === "" ? empty : type === "number" ? Number(value) : value);
  return field(label, el("input", { type, value: now ?? "", oninput, ...marks(name), ...properties }));
}

export const plainly = (values) => values.map((value) => [value, value]);

/** One entry of a list, such as a shock, with a button that takes it out. */
export function entry(title, remove, ...controls) {
  const button = el("button", { className: "link", ariaLabel: `Remove: ${title}`, onclick: remove }, "Remove");
  return el("div", { className: "entry", role: "group", ariaLabel: title }, el("h3", {}, title), button, el("div", { className: "controls" }, controls.flat()));
}

export function removeEntry(draft, list, at) {
  const others = draft.list(list).filter((_, other) => other !== at);
  draft.change({ [list]: others.length ? others : undefined });
}

/** 0.07 as 7, and not as 7.000000000000001. */
export const scaled = (value, factor) => (value === undefined ? value : Number((value * factor).toPrecision(12)));
