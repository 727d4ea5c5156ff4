// What the analyst takes the future to be: assumptions, control totals, and scenarios beside the main forecast.
import { byId, el, fill } from "../dom.js";
import { groupingsOf } from "../draft/hierarchy.js";
import { DAYS } from "../draft/tasks.js";
import { capitalised } from "../words.js";
import { choice, entry, input, plainly, pointerTo, removeEntry } from "./controls.js";
import { variantColumns } from "./exposure.js";
import { scenarioValues } from "./regressors.js";

const ASSUMED = { deaths: "life_expectancy", births: "total_fertility" };
const EXAMPLES = { life_expectancy: "such as 86", total_fertility: "such as 1.6" };
const CONTROLLED = [[undefined, "Rates, in the unit of “Per”"], ["events", "Numbers of events"]];
const OF_SPANS = "Name one period, or a year or a quarter. For those two, the value is a sum over the span, or a rate a year.";

const spoken = (of) => String(of).replaceAll("_", " ");
const button = (text, onclick) => el("button", { onclick }, text);

export function showFutures(draft) {
  const of = ASSUMED[draft.get("events_are") ?? draft.found.settings?.events_are];
  const isForecast = draft.kind === "forecast";
  const variants = isForecast ? variantColumns(draft) : [];
  const assuming = (list) => isForecast && of && button(`Assume a ${spoken(of)}`, () => addAssumption(draft, list, of));
  const controlling = (list) => isForecast && button("Add a control total", () => addControlTotal(draft, list));
  const scenario = (_, at) => {
    const place = `scenarios.${at}`;
    const name = input(draft, `${place}.name`, { label: "Scenario's name", empty: "", maxLength: 100 });
    const box = entry("Scenario", () => removeEntry(draft, "scenarios", at), name, variants.map((it) => variant(draft, at, it)), scenarioValues(draft, at));
    const adding = el("div", { className: "actions" }, assuming(`${place}.assumptions`), controlling(`${place}.control_totals`));
    box.append(el("div", { className: "within" }, assumptions(draft, `${place}.assumptions`), controlTotals(draft, `${place}.control_totals`), adding));
    return box;
  };
  fill(byId("futures"), assumptions(draft, "assumptions"), controlTotals(draft, "control_totals"), draft.list("scenarios").map(scenario));
  fill(byId("future-actions"), assuming("assumptions"), controlling("control_totals"), isForecast && button("Add a scenario", () => addScenario(draft)));
  fill(byId("future-note"), isForecast ? !of && "A life expectancy or a fertility can be assumed only with all the deaths or births by age." : "They are for forecasts only.");
}

function addScenario(draft) {
  const others = draft.list("scenarios");
  let number = others.length + 1;
  while (others.some((it) => it?.name === `scenario ${number}`)) number++;
  draft.change({ scenarios: [...others, { name: `scenario ${number}` }] });
  // Its name is only a start, to be typed over.
  byId(`scenarios-${others.length}-name`).select();
}

/** With its indicator, so that the report shows what was assumed. */
function addAssumption(draft, list, of) {
  const [others, indicators] = [draft.list(list), draft.list("indicators")];
  const year = parseInt(draft.found.periods?.last) + Number(draft.get("horizon"));
  const shown = indicators.some((it) => it?.kind === of) ? indicators : [...indicators, { kind: of }];
  draft.change({ [list]: [...others, { of, values: { [yearLabel(draft, year)]: null } }], indicators: shown });
  byId(`${list}.${others.length}.values.0.value`.replaceAll(".", "-")).focus();
}

function addControlTotal(draft, list) {
  const others = draft.list(list);
  draft.change({ [list]: [...others, { values: { [yearLabel(draft, parseInt(draft.found.periods?.last) + 1)]: null } }] });
  byId(`${list}.${others.length}.values.0.value`.replaceAll(".", "-")).focus();
}

const yearLabel = (draft, year) => (draft.found.periods?.frequency === "financial_year" ? `${year}/${String(year + 1).slice(2)}` : String(year || ""));

function assumptions(draft, list) {
  const age = draft.get("hierarchy.age") ?? draft.found.settings?.hierarchy.age;
  const groupings = groupingsOf(draft).filter((names) => !names.includes(age));
  return draft.list(list).map((it, at) => {
    const place = `${list}.${at}`;
    return entry(`${capitalised(spoken(it?.of))}, assumed`, () => removeEntry(draft, list, at), node(draft, place, it?.key, groupings), values(draft, place, it, 10));
  });
}

function controlTotals(draft, list) {
  return draft.list(list).map((it, at) => {
    const place = `${list}.${at}`;
    const unit = draft.get("measure") !== "count" && choice(draft, `${place}.of`, CONTROLLED, { label: "The values are" });
    const spans = DAYS[draft.found.periods?.frequency] < DAYS.year && el("p", { className: "hint break" }, OF_SPANS);
    return entry("Control total", () => removeEntry(draft, list, at), node(draft, place, it?.key, groupingsOf(draft)), unit, values(draft, place, it, 1), spans);
  });
}

/** A choice for each column of the `groupings`. A label's parents are needed too, as in any key. */
function node(draft, place, key, groupings) {
  const columns = groupings.flat().flatMap((name) => draft.found.columns.filter((it) => it.name === name));
  const controls = columns.map(({ name, values: labels, distinct }, at) => {
    const set = (label) => {
      const others = Object.entries(draft.get(`${place}.key`) ?? {}).filter(([column]) => column !== name);
      draft.set({ [`${place}.key`]: Object.fromEntries(label === undefined ? others : [...others, [name, label]]) });
      checkParents();
    };
    const [field, about] = [`${place}.key.${at}`, { label: `For ${name}`, now: key?.[name], "data-words-for": pointerTo(`${place}.key`) }];
    return labels.length === distinct
      ? choice(draft, field, [[undefined, "All together"], ...plainly(labels)], { ...about, onChoice: set })
      : input(draft, field, { ...about, placeholder: "all together", onInput: set });
  });
  function checkParents() {
    const isChosen = (name) => Object.hasOwn(draft.get(`${place}.key`) ?? {}, name);
    columns.forEach(({ name }, at) => {
      const own = groupings.find((names) => names.includes(name));
      const child = !isChosen(name) && own.slice(own.indexOf(name)).findLast(isChosen);
      controls[at].lastChild.setCustomValidity(child ? `Choose the ${name} that this ${child} is in.` : "");
    });
  }
  checkParents();
  return controls;
}

/** A period and a value for each point. An empty period takes its point out, and a new one starts `apart` years on. */
function values(draft, place, given, apart) {
  const pairs = Object.entries(given?.values ?? {});
  const asField = () => ({ [`${place}.values`]: Object.fromEntries(pairs.filter(([year]) => year)) });
  const controls = pairs.flatMap((pair, at) => {
    const setting = (position) => (value) => {
      pair[position] = value;
      draft.set(asField());
    };
    const value = { label: "Value", type: "number", step: "any", placeholder: EXAMPLES[given.of] ?? "", empty: null };
    const onInput = (number) => {
      setting(1)(number);
      check();
    };
    const number = input(draft, `${place}.values.${at}.value`, { ...value, now: pair[1], onInput, "data-words-for": pointerTo(`${place}.values`) });
    const check = () => number.querySelector("input").setCustomValidity(pair[1] === null ? "Type a number under “Value”." : "");
    check();
    return [input(draft, `${place}.values.${at}.year`, { label: "In", now: pair[0], empty: "", onInput: setting(0) }), number];
  });
  const addYear = () => {
    const latest = Math.max(parseInt(draft.found.periods?.last) || 0, ...pairs.map(([year]) => parseInt(year) || 0));
    pairs.push([yearLabel(draft, latest + apart), null]);
    draft.change(asField());
  };
  return [...controls, el("button", { id: `${place}-add-year`, onclick: addYear }, "Add a year")];
}

/** A scenario's filter replaces the request's, so it starts as a copy of that. */
function variant(draft, at, { name, values: labels }) {
  const field = `scenarios.${at}.future_exposure_filter`;
  const onChoice = (label) => {
    const usual = draft.get("future_exposure_filter") ?? {};
    const kept = { ...usual, ...draft.get(field), [name]: label === undefined ? usual[name] : [label] };
    draft.set({ [field]: JSON.stringify(kept) === JSON.stringify(usual) ? undefined : JSON.parse(JSON.stringify(kept)) });
  };
  const [now] = [draft.get(field)?.[name]].flat();
  return choice(draft, `${field}.${name}`, [[undefined, "As the main forecast"], ...plainly(labels)], { label: `The projection's ${name}`, now, onChoice });
}
