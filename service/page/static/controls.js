// Controls that stand for one field of the request.
import { el, field, select } from "./dom.js";

const marks = (name) => ({ id: name.replaceAll(".", "-"), "data-pointer": `/${name.replaceAll(".", "/")}` });

/** `options` are pairs of a value and its text. A value that is not among them is added. */
export function choice(draft, label, name, options, onChoice = (value) => draft.set({ [name]: value })) {
  const now = draft.get(name);
  const known = options.some(([value]) => value === now);
  const all = known ? options : [[now, now === undefined ? "(choose)" : [now].flat().join(" + ")], ...options];
  return field(label, select(all, now, onChoice, marks(name)));
}

/** An empty input sets the field to `empty`, which by default leaves it out. */
export function input(draft, label, name, { type = "text", empty, ...properties } = {}) {
  const oninput = ({ target: { value } }) =>
    draft.set({ [name]: value === "" ? empty : type === "number" ? Number(value) : value });
  return field(label, el("input", { type, value: draft.get(name) ?? "", oninput, ...marks(name), ...properties }));
}

export const plainly = (values) => values.map((value) => [value, value]);
