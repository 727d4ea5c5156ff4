// Asking for indicators, such as a standardised rate or life expectancy.
import { INDICATORS, STANDARDS } from "../choices.js";
import { byId, el, fill } from "../dom.js";
import { LABELS } from "../terms.js";
import { capitalised } from "../words.js";
import { comparingControls } from "./comparing.js";
import { choice, entry, input, removeEntry } from "./controls.js";
import { CHANGE, percentage } from "./percentages.js";

const BY_AGE = ["standardised_rate", "life_expectancy", "total_fertility", "standardised_ratio", "probability_of_dying", "potential_years_of_life_lost", "median_age", "dependency_ratio"];
const STARTING = { standardised_rate: { standard: STANDARDS[0][0] }, probability_of_dying: { ages: [30, 69] } };
const TITLES = { events: "Sum of events", exposure: "Person-years" };
const OVER = [[undefined, "Each period"], ["quarter", "Each quarter"], ["year", "Each year"], ["cumulative", "Cumulative"]];

const titleOf = (kind) => TITLES[kind] ?? capitalised(String(kind).replaceAll("_", " "));

export function showIndicators(draft) {
  const hasAges = Boolean(draft.get("hierarchy.age") ?? draft.found.settings?.hierarchy.age);
  const counts = draft.get("measure") === "count";
  const possible = INDICATORS.filter((kind) => (counts ? kind === "events" : hasAges || !BY_AGE.includes(kind)));
  // What agencies publish comes first.
  possible.sort((a, b) => BY_AGE.includes(b) - BY_AGE.includes(a));
  const adding = (kind) => el("button", { id: `add-${kind}`, onclick: () => add(draft, kind) }, `Add ${titleOf(kind).toLowerCase()}`);
  const entries = draft.list("indicators").map((it, at) => indicatorEntry(draft, it?.kind, at, hasAges));
  const least = input(draft, "reliable.events", { type: "number", min: 0, placeholder: "10" });
  fill(byId("indicators"), entries, entries.length > 0 && el("div", { className: "controls" }, least));
  fill(byId("indicator-actions"), possible.map(adding));
  fill(byId("indicator-note"), (counts || !hasAges) && "Standardised rates, life tables and total fertility need an exposure and a column of ages.");
}

function add(draft, kind) {
  const others = draft.list("indicators");
  const taken = others.map((it) => it?.name ?? it?.kind);
  let name = kind;
  for (let number = 2; taken.includes(name); number++) name = `${kind}_${number}`;
  const annual = /year/.test(draft.found.periods?.frequency);
  const indicator = { kind, name, ...structuredClone(STARTING[kind]), ...(!annual && { over: "year" }) };
  draft.change({ indicators: [...others, indicator] });
}

function indicatorEntry(draft, kind, at, hasAges) {
  const place = `indicators.${at}`;
  const ownInput = (name, properties) => input(draft, `${place}.${name}`, { label: LABELS[name], ...properties });
  const ownChoice = (name, options) => choice(draft, `${place}.${name}`, options, { label: LABELS[name] });
  const standard = draft.get(`${place}.standard`);
  const standards = [...STANDARDS, ...(typeof standard === "object" ? [[standard, "Your own weights"]] : [])];
  const ageLimit = (end, label, placeholder) => {
    const onInput = (age) => {
      const [first, last] = Object.assign([0, null], draft.list(`${place}.ages`), { [end]: age });
      draft.set({ [`${place}.ages`]: !first && last == null ? undefined : [first ?? 0, last ?? null] });
    };
    return ownInput(`ages.${end}`, { label, placeholder, type: "number", min: 0, onInput });
  };
  // Further thresholds are typed in the request, and stay.
  const setFirst = (side) => (value) => {
    const all = [value, ...draft.list(`${place}.${side}`).slice(1)].filter((it) => it !== undefined);
    draft.set({ [`${place}.${side}`]: all.length ? all : undefined });
  };
  const threshold = (side, placeholder) => ownInput(side, { type: "number", step: "any", now: draft.list(`${place}.${side}`)[0] ?? "", placeholder, onInput: setFirst(side) });
  const change = { label: LABELS.change, placeholder: "such as -10", share: draft.list(`${place}.change`)[0], onShare: setFirst("change"), within: `/indicators/${at}` };
  return entry(
    titleOf(kind),
    () => removeEntry(draft, "indicators", at),
    ownInput("name", { maxLength: 100, className: "wide" }),
    kind === "standardised_rate" && ownChoice("standard", standards),
    kind === "potential_years_of_life_lost" && [ownInput("until", { type: "number", min: 1, placeholder: "75" }), ownChoice("standard", [[undefined, "None"], ...standards])],
    kind === "life_expectancy"
      ? ownInput("age", { type: "number", min: 0, placeholder: "0" })
      : hasAges && [ageLimit(0, "From age", "youngest"), ageLimit(1, "To age", "oldest")],
    ownChoice("over", OVER.filter(([over]) => over !== "quarter" || !/year/.test(draft.found.periods?.frequency))),
    el("div", { className: "break" }),
    (draft.task !== "nowcast" || ["below", "above", "change"].some((side) => draft.get(`${place}.${side}`))) &&
      [threshold("below", "a target"), threshold("above", "a limit"), ...percentage(draft, `${place}.change`, CHANGE, change)],
    comparingControls(draft, place, kind, BY_AGE.includes(kind)),
  );
}
