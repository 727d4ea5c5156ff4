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
    adding("Add an incomplete period", "completeness", () => {
      const shares = { ...draft.get("completeness") };
      return { ...shares, [last() in shares ? "" : last()]: 1 };
    }),
  );
}

function incomplete(draft) {
  const shares = Object.entries(draft.get("completeness") ?? {});
  const asField = (pairs) => ({ completeness: pairs.length ? Object.fromEntries(pairs) : undefined });
  return shares.map((pair, at) => {
    const setting = (position, convert) => (value) => {
      pair[position] = convert(value);
      draft.set(asField(shares));
    };
    return entry(
      "Incomplete period",
      () => draft.change(asField(shares.filter((other) => other !== pair))),
      input(draft, `completeness.${at}.period`, { label: "In", now: pair[0], empty: "", onInput: setting(0, String) }),
      input(draft, `completeness.${at}.share`, {
        label: "Reported so far (%)",
        type: "number",
        now: scaled(pair[1], 100),
        empty: 0,
        onInput: setting(1, (percent) => scaled(percent, 0.01)),
      }),
    );
  });
}
