// The regressors: their columns, how they act, and what they are ahead.
import { byId, el, fill } from "../dom.js";
import { among } from "../draft/hierarchy.js";
import { choice, entry, input, plainly } from "./controls.js";
import { columnsOf } from "./exposure.js";

const SHAPES = [[undefined, "A straight line"], ["curve", "A curve"]];
const AHEAD = [["forecast", "Forecast from their past"], ["actual", "As they were"]];
const NUMBER = { type: "number", step: "any" };

/** The columns of numbers that nothing else needs. A suggestion may have taken one for counts. */
function candidates(draft) {
  const taken = [draft.get("columns.period"), draft.get("columns.rate") ?? draft.get("columns.events")].flat().filter(Boolean);
  const isFree = ({ name, content, distinct }) => (content === "number" || distinct === 2) && !among(taken, name);
  const own = draft.found.table.layout === "long" ? draft.found.columns.filter(isFree) : [];
  const apart = columnsOf(draft, "regressor_file").filter((it) => isFree(it) && it.role !== "period" && !draft.found.columns.some(({ name }) => among([name], it.name)));
  const unused = own.filter(({ role, content }) => role === "unused" && content === "number");
  return [...new Set([...apart, ...unused, ...own.filter(({ content }) => content === "number"), ...own].map(({ name }) => name))];
}

export function showRegressors(draft) {
  const [asked, names] = [draft.list("regressors"), candidates(draft)];
  // Which columns are counts and groups depends on which are regressors, so they are suggested anew.
  const use = (regressors) => {
    const held = Object.entries(heldRow(draft, "future_regressors")).filter(([name]) => regressors.some((it) => it?.column === name));
    const future = draft.list("future_regressors").length === 1 && { future_regressors: asRows(Object.fromEntries(held)) };
    draft.readAgain({ regressors: regressors.length ? regressors : undefined, ...future });
    draft.redraw();
  };
  const regressor = (it, at) => {
    const place = `regressors.${at}`;
    const isCurve = it?.shape === "curve";
    const typed = (text) => text?.split(/[;\s]+|,\s/).filter(Boolean).map((value) => (Number.isNaN(Number(value)) ? value : Number(value)));
    return entry(
      "Regressor",
      () => use(draft.list("regressors").filter((_, other) => other !== at)),
      choice(draft, `${place}.column`, plainly(names), { label: "Its column", onChoice: (column) => use(draft.list("regressors").with(at, { column })) }),
      choice(draft, `${place}.shape`, SHAPES, { label: "Its effect is", onChoice: (shape) => draft.change({ [`${place}.shape`]: shape }) }),
      input(draft, `${place}.lags`, { label: "Lags", type: "number", min: 0, placeholder: "0" }),
      input(draft, `${place}.at`, { label: "Compare the values", now: [it?.at ?? []].flat().join(" "), placeholder: isCurve ? "percentiles" : "1", onInput: (text) => draft.set({ [`${place}.at`]: typed(text) }) }),
      input(draft, `${place}.reference`, { label: "With the value", ...NUMBER, placeholder: isCurve ? "the lowest" : "0" }),
      draft.kind === "forecast" && !draft.files.future_regressors_file && staying(draft, "future_regressors", it?.column, at, "Ahead, it stays at", "forecast it"),
    );
  };
  fill(byId("regressors"), asked.map(regressor));
  const next = names.find((name) => !asked.some((it) => it?.column === name));
  const add = () => {
    use([...draft.list("regressors"), { column: next }]);
    byId(`regressors-${asked.length}-column`).focus();
  };
  fill(
    byId("regressor-actions"),
    next ? el("button", { id: "add-regressor", onclick: add }, "Add a regressor") : !asked.length && el("span", { className: "hint" }, "The data have no further column of numbers, so a regressor needs a file of its own."),
  );
}

/** One row without a period holds for the whole horizon. */
const heldRow = (draft, field) => (draft.list(field).length === 1 ? { ...draft.list(field)[0] } : {});
const asRows = (row) => (Object.keys(row).length ? [row] : undefined);

function staying(draft, field, column, at, label, placeholder, usual = () => ({})) {
  const onInput = (value) => {
    const row = Object.entries({ ...usual(), ...heldRow(draft, field), [column]: value ?? usual()[column] });
    draft.set({ [field]: asRows(Object.fromEntries(row.filter(([, it]) => it !== undefined))) });
  };
  return input(draft, `${field}.${at}`, { label, ...NUMBER, now: heldRow(draft, field)[column] ?? "", placeholder, onInput });
}

/** A scenario's values replace the request's, so they start as a copy of those. */
export const scenarioValues = (draft, scenario) =>
  draft.list("regressors").map((it, at) =>
    staying(draft, `scenarios.${scenario}.future_regressors`, it?.column, at, `Here ${it?.column} stays at`, "a number", () => heldRow(draft, "future_regressors")),
  );

/** An excess job has no default, since its figures mean something else under each. */
export function regressorsAhead(draft) {
  const now = draft.get("regressors_ahead") ?? (draft.kind === "backtest" ? "forecast" : undefined);
  return draft.kind !== "forecast" && draft.list("regressors").length > 0 && choice(draft, "regressors_ahead", AHEAD, { now });
}
