// What the analyst knows about the past: shocks, breaks and periods that are not fully reported.
import { byId, el, fill } from "../dom.js";
import { entry, input, removeEntry } from "./controls.js";
import { REPORTED, percentage } from "./percentages.js";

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
      [...byId("draft").querySelectorAll(`.field:first-child [id^="${field}-"]`)].at(-1).select();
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
  );
  fill(byId("incomplete"), incomplete(draft));
  fill(
    byId("past-actions"),
    adding("Add a shock", "shocks", () => [...draft.list("shocks"), { first: last() }]),
    adding("Add a break", "breaks", () => [...draft.list("breaks"), { period: last() }]),
  );
  fill(
    byId("incomplete-actions"),
    !draft.get("columns.reported") && !Array.isArray(draft.get("completeness")) && adding("Add an incomplete period", "completeness", () => {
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
    const percent = (name, position, properties) =>
      percentage(draft, `completeness.${at}.${name}`, REPORTED, { share: row[position], onShare: setting(position, (it) => it), within: "/completeness", ...properties });
    return entry(
      "Incomplete period",
      () => draft.change(asField(shares.filter((other) => other !== row))),
      input(draft, `completeness.${at}.period`, { label: "In", now: row[0], empty: "", onInput: setting(0, String) }),
      percent("share", 1, { label: "Reported so far (%)", empty: 0 }),
      percent("most", 2, { label: "Or up to (%)", placeholder: "exactly" }),
    );
  });
}
