// What the analyst knows about the past: shocks, breaks and periods that are not fully reported.
import { byId, el, fill } from "../dom.js";
import { entry, input, removeEntry, scaled } from "./controls.js";

const where = (key) => Object.entries(key ?? {}).map(([column, label]) => `${column} ${label}`).join(", ");
const inPart = (key) => where(key) && ` for ${where(key)}`;

export const shockWords = ({ first, last, key }) => `a shock ${last && last !== first ? `from ${first} to ${last}` : `in ${first}`}${inPart(key)}`;
export const breakWords = ({ period, key }) => `a break at ${period}${inPart(key)}`;

export function showPast(draft) {
  const last = () => draft.found.periods?.last ?? "";
  const entries = (field, title, controls) =>
    draft.list(field).map((it, at) => entry(`${title}${inPart(it?.key)}`, () => removeEntry(draft, field, at), controls(`${field}.${at}`)));
  const adding = (text, field, enlarged) => {
    const onclick = () => {
      draft.change({ [field]: enlarged() });
      // Its period is only a start, to be typed over.
      [...byId("past").querySelectorAll(`.field:first-child [id^="${field}-"]`)].at(-1).select();
    };
    return el("button", { onclick }, text);
  };
  fill(
    byId("past"),
    entries("shocks", "Shock", (place) => [
      input(draft, `${place}.first`, { label: "From", empty: "" }),
      input(draft, `${place}.last`, { label: "To", placeholder: "the same" }),
    ]),
    entries("breaks", "Break", (place) => input(draft, `${place}.period`, { label: "First period at the new level", empty: "" })),
    incomplete(draft),
  );
  fill(
    byId("past-actions"),
    adding("Add a shock", "shocks", () => [...draft.list("shocks"), { first: last() }]),
    adding("Add a break", "breaks", () => [...draft.list("breaks"), { period: last() }]),
    !Array.isArray(draft.get("completeness")) && adding("Add an incomplete period", "completeness", () => {
      const shares = { ...draft.get("completeness") };
      return { ...shares, [last() in shares ? "" : last()]: 1 };
    }),
  );
}

function incomplete(draft) {
  if (Array.isArray(draft.get("completeness"))) return el("p", { className: "hint" }, "The request gives incomplete periods by series.");
  const shares = Object.entries(draft.get("completeness") ?? {}).map(([period, share]) => [period, ...[share].flat()]);
  const asField = (rows) => ({
    completeness: rows.length ? Object.fromEntries(rows.map(([period, low, high]) => [period, high === undefined ? low : [low, high]])) : undefined,
  });
  return shares.map((row, at) => {
    const setting = (position, convert) => (value) => {
      row[position] = convert(value);
      draft.set(asField(shares));
    };
    const percent = (position) => ({ type: "number", now: scaled(row[position], 100), onInput: setting(position, (it) => scaled(it, 0.01)) });
    return entry(
      "Incomplete period",
      () => draft.change(asField(shares.filter((other) => other !== row))),
      input(draft, `completeness.${at}.period`, { label: "In", now: row[0], empty: "", onInput: setting(0, String) }),
      input(draft, `completeness.${at}.share`, { label: "Reported so far (%)", empty: 0, ...percent(1) }),
      input(draft, `completeness.${at}.most`, { label: "Or up to (%)", placeholder: "exactly", ...percent(2) }),
    );
  });
}
