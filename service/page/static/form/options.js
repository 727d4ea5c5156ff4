// The chosen task's own settings, and the model and the methods.
import { FAMILIES, METHODS } from "../choices.js";
import { byId, checkbox, fill } from "../dom.js";
import { groupingsOf, methodsOf, usualSplit } from "../draft/hierarchy.js";
import { DAYS } from "../draft/tasks.js";
import { familyTitle, methodName } from "../words.js";
import { choice, input, plainly } from "./controls.js";
import { regressorsAhead } from "./regressors.js";

const MODELS = FAMILIES.map((family) => [family === "auto" ? undefined : family, familyTitle(family)]);
const EVENTS = [[undefined, "Found from the data"], ["deaths", "Deaths of all causes"], ["births", "Births"], ["other", "Something else"]];
const EXPOSURES = [[undefined, "Forecast too"], ["actual", "As observed"]];
const SPANS = [[undefined, "Where it helps"], ["year", "Years"], ["quarter", "Quarters"], ["quarter,year", "Quarters and years"], ["", "Nothing else"]];

export function showOptions(draft) {
  const { task } = draft;
  fill(
    byId("run-controls"),
    ["forecast", "backtest"].includes(task) && input(draft, "horizon", { type: "number", min: 1 }),
    task === "excess" && [input(draft, "baseline_end", { empty: "" }), input(draft, "alert_rate", { type: "number", min: 0, step: "any", placeholder: "0.05" })],
    task === "backtest" && [input(draft, "first_origin", { empty: "" }), draft.get("measure") !== "count" && choice(draft, "exposure", EXPOSURES)],
    regressorsAhead(draft),
  );
  fill(
    byId("model-controls"),
    choice(draft, "model.family", MODELS),
    spansChoice(draft),
    draft.get("measure") !== "count" && choice(draft, "events_are", EVENTS),
  );
  const keep = (kept) => draft.set({ keep: kept || undefined });
  fill(byId("name-controls"), input(draft, "label", { maxLength: 200 }), checkbox("Keep it until it is erased", draft.get("keep") === true, keep, { id: "keep" }));
  const toggle = (method) => (on) => {
    draft.set({ methods: [...methodsOf(draft).filter((it) => it !== method), ...(on ? [method] : [])] });
    draft.change(Object.fromEntries(Object.entries(usualSplit(draft)).map(([name, usual]) => [name, usual && (draft.get(name) ?? usual)])));
  };
  const box = (method) => checkbox(methodName(method), methodsOf(draft).includes(method), toggle(method), { id: `method-${method}` });
  fill(byId("methods"), METHODS.map(box));
  showMethodOptions(draft);
}

/** Of the spans that are coarser than the data's periods. */
function spansChoice(draft) {
  const [days, asked] = [DAYS[draft.found.periods?.frequency], draft.get("temporal")];
  const options = SPANS.filter(([spans]) => days < DAYS.quarter || !spans?.includes("quarter"));
  const now = asked === undefined || asked === "auto" ? undefined : String(asked);
  const onChoice = (spans) => draft.set({ temporal: spans?.split(",").filter(Boolean) });
  return (days < DAYS.year || now) && choice(draft, "temporal", options, { now, onChoice });
}

function showMethodOptions(draft) {
  const [dimensions, usual] = [groupingsOf(draft), usualSplit(draft)];
  const orders = dimensions.map((first) => [first, ...dimensions.filter((it) => it !== first)].flat());
  const inUse = (order) => (String(order) === String(draft.get("split_order")) ? draft.get("split_order") : order);
  const orderOptions = orders.map((order) => [inUse(order), order.join(", then ")]);
  fill(
    byId("method-controls"),
    usual.middle_level && choice(draft, "middle_level", plainly(levelNames(dimensions))),
    usual.split_order && choice(draft, "split_order", orderOptions),
  );
}

/** Not from the service, which lists no levels while `middle_level` is missing. */
function levelNames(dimensions) {
  const cross = (levels, columns) => [...levels, ...columns.flatMap((it) => levels.map((level) => [...level, it]))];
  return dimensions.reduce(cross, [[]]).map((columns) => columns.join("*") || "total");
}
