// What to run: a forecast or a backtest, how far ahead, and by which methods.
import { FAMILIES, METHODS } from "./choices.js";
import { choice, input, plainly } from "./controls.js";
import { byId, checkbox, field, fill, keepingFocus, select } from "./dom.js";
import { dimensionsOf } from "./groups.js";
import { familyTitle, methodName } from "./words.js";

const KINDS = [["forecast", "Forecast"], ["backtest", "Backtest"]];
const MODELS = FAMILIES.map((family) => [family === "auto" ? undefined : family, familyTitle(family)]);
const DAYS = { year: 365, financial_year: 365, quarter: 91, month: 30, week: 7, day: 1 };

const methodsOf = (draft) => [draft.get("methods") ?? "mint_shrink"].flat();
const splits = (methods) => methods.includes("top_down") || methods.includes("middle_out");

export function showOptions(draft) {
  const backtest = draft.kind === "backtest";
  const chooseKind = (kind) => {
    if (kind === "forecast") draft.set({ first_origin: undefined, step: undefined, exposure: undefined });
    else draft.set({ first_origin: likelyOrigin(draft), methods: draft.get("methods") ?? ["mint_shrink", "base", "bottom_up"] });
    keepingFocus(() => showOptions(draft));
  };
  fill(
    byId("run-controls"),
    field("Job", select(KINDS, draft.kind, chooseKind, { id: "kind" })),
    input(draft, "Periods ahead", "horizon", { type: "number", min: 1 }),
    backtest && input(draft, "First trained up to", "first_origin", { empty: "" }),
    choice(draft, "Model", "model.family", MODELS),
    input(draft, "Name (optional)", "label", { maxLength: 200 }),
  );
  const toggle = (method) => (on) => {
    const methods = [...methodsOf(draft).filter((it) => it !== method), ...(on ? [method] : [])];
    draft.set({
      methods,
      ...(!methods.includes("middle_out") && { middle_level: undefined }),
      ...(!splits(methods) && { split_order: undefined }),
    });
    showMethodOptions(draft);
  };
  const box = ([method, name]) => checkbox(name, methodsOf(draft).includes(method), toggle(method));
  fill(byId("methods"), METHODS.map((method) => box([method, methodName(method)])));
  fill(byId("run"), `Run the ${draft.kind}`);
  showMethodOptions(draft);
}

export function showMethodOptions(draft) {
  const dimensions = dimensionsOf(draft);
  const orders = dimensions.map((first) => [first, ...dimensions.filter((it) => it !== first)].flat());
  const inUse = (order) => (String(order) === String(draft.get("split_order")) ? draft.get("split_order") : order);
  const orderOptions = orders.map((order) => [inUse(order), order.join(", then ")]);
  fill(
    byId("method-controls"),
    methodsOf(draft).includes("middle_out") && choice(draft, "Middle-out starts from", "middle_level", plainly(levelNames(dimensions))),
    splits(methodsOf(draft)) && orders.length > 1 && choice(draft, "Split by", "split_order", orderOptions),
  );
}

/** Not from the service, which lists no levels while `middle_level` is missing. */
function levelNames(dimensions) {
  const cross = (levels, columns) => [...levels, ...columns.flatMap((it) => levels.map((level) => [...level, it]))];
  return dimensions.reduce(cross, [[]]).map((columns) => columns.join("*") || "total");
}

/** About a horizon before the data end, in their own spelling, and no earlier than their middle. */
function likelyOrigin(draft) {
  if (!draft.found.periods) return "";
  const { last, frequency, count } = draft.found.periods;
  const days = DAYS[frequency] * Math.max(1, Math.min(Number(draft.get("horizon")) || 1, count >> 1, count - 8));
  if (frequency === "day") return new Date(Date.parse(last) - days * 864e5).toISOString().slice(0, 10);
  const year = parseInt(last) - Math.ceil(days / 365);
  if (frequency === "financial_year") return `${year}/${String(year + 1).slice(2)}`;
  return year + last.slice(4).replace("W53", "W52");
}
