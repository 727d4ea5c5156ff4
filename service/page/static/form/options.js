// What to run: a forecast, a backtest or an excess job, how far ahead, and by which methods.
import { FAMILIES, METHODS } from "../choices.js";
import { byId, checkbox, field, fill, select } from "../dom.js";
import { groupingsOf, methodsOf, usualSplit } from "../draft/hierarchy.js";
import { KIND_NAMES } from "../draft/naming.js";
import { familyTitle, methodName } from "../words.js";
import { choice, input, plainly } from "./controls.js";
import { regressorsAhead } from "./regressors.js";

const KINDS = [["forecast", "Forecast"], ["backtest", "Backtest"], ["excess", "Excess events"]];
const ABOUT = {
  forecast: "A forecast goes on from the end of the data.",
  backtest: "A backtest forecasts from points in the past, and scores each method against what happened.",
  excess: "An excess job learns up to the end of the baseline, and compares the rest of the data with what was expected.",
};
const MODELS = FAMILIES.map((family) => [family === "auto" ? undefined : family, familyTitle(family)]);
const EVENTS = [[undefined, "Found from the data"], ["deaths", "Deaths of all causes"], ["births", "Births"], ["other", "Something else"]];
const EXPOSURES = [[undefined, "Forecast too"], ["actual", "As observed"]];
const SPANS = [[undefined, "Where it helps"], ["year", "Years"], ["quarter", "Quarters"], ["quarter,year", "Quarters and years"], ["", "Nothing else"]];
const DAYS = { year: 365, financial_year: 365, quarter: 91, month: 30, week: 7, mmwr_week: 7, day: 1 };
const BEFORE_COVID = { year: "2019", financial_year: "2018/19", quarter: "2019-Q4", month: "2019-12", week: "2019-W52", mmwr_week: "2019-12-28", day: "2019-12-31" };

// An excess job has none, and it should be there again afterwards.
let lastHorizon;

export function showOptions(draft) {
  const { kind } = draft;
  const chooseKind = (chosen) => {
    lastHorizon = draft.get("horizon") ?? lastHorizon;
    draft.set({ regressors_ahead: undefined, ...(chosen !== "forecast" && { future_regressors: undefined }) });
    draft.set({ first_origin: undefined, step: undefined, exposure: undefined, baseline_end: undefined, alert_rate: undefined, horizon: lastHorizon });
    const fields = {
      backtest: () => ({ first_origin: periodBefore(draft, lastHorizon), methods: draft.get("methods") ?? ["mint_shrink", "base", "bottom_up"] }),
      excess: () => ({ baseline_end: likelyBaselineEnd(draft), horizon: undefined }),
    };
    draft.change(fields[chosen]?.() ?? {});
  };
  fill(
    byId("run-controls"),
    field("Job", select(KINDS, kind, chooseKind, { id: "kind" })),
    kind === "excess" ? input(draft, "baseline_end", { empty: "" }) : input(draft, "horizon", { type: "number", min: kind === "forecast" ? 0 : 1 }),
    kind === "excess" && input(draft, "alert_rate", { type: "number", min: 0, step: "any", placeholder: "0.05" }),
    kind === "backtest" && [input(draft, "first_origin", { empty: "" }), draft.get("measure") !== "count" && choice(draft, "exposure", EXPOSURES)],
    regressorsAhead(draft),
    choice(draft, "model.family", MODELS),
    spansChoice(draft),
    draft.get("measure") !== "count" && choice(draft, "events_are", EVENTS),
  );
  fill(byId("run-note"), ABOUT[kind]);
  const keep = (kept) => draft.set({ keep: kept || undefined });
  fill(byId("name-controls"), input(draft, "label", { maxLength: 200 }), checkbox("Keep it until it is erased", draft.get("keep") === true, keep, { id: "keep" }));
  const toggle = (method) => (on) => {
    draft.set({ methods: [...methodsOf(draft).filter((it) => it !== method), ...(on ? [method] : [])] });
    draft.change(Object.fromEntries(Object.entries(usualSplit(draft)).map(([name, usual]) => [name, usual && (draft.get(name) ?? usual)])));
  };
  const box = (method) => checkbox(methodName(method), methodsOf(draft).includes(method), toggle(method), { id: `method-${method}` });
  fill(byId("methods"), METHODS.map(box));
  fill(byId("run"), `Run the ${KIND_NAMES[kind]}`);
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

/** About `periods` before the data end, in their own spelling, and no earlier than their middle. */
function periodBefore(draft, periods) {
  if (!draft.found.periods) return "";
  const { last, frequency, count } = draft.found.periods;
  const days = DAYS[frequency] * Math.max(1, Math.min(Number(periods) || 1, count >> 1, count - 8));
  if (["day", "mmwr_week"].includes(frequency)) return new Date(Date.parse(last) - days * 864e5).toISOString().slice(0, 10);
  const year = parseInt(last) - Math.ceil(days / 365);
  if (frequency === "financial_year") return `${year}/${String(year + 1).slice(2)}`;
  return year + last.slice(4).replace("W53", "W52");
}

/** The end of 2019 if the data have enough on both sides of it, and else a year before their end. */
function likelyBaselineEnd(draft) {
  const { first, last, frequency } = draft.found.periods ?? {};
  const spansCovid = parseInt(first) <= (DAYS[frequency] === 365 ? 2011 : 2016) && parseInt(last) >= 2020;
  return spansCovid ? BEFORE_COVID[frequency] : periodBefore(draft, Math.floor(365 / DAYS[frequency]));
}
