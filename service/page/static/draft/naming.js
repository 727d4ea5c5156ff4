// Words for a job that is being prepared.
import { JOBS } from "../choices.js";
import { count, familyTitle, methodName, scopeWords } from "../words.js";
import { groupingsOf, methodsOf } from "./hierarchy.js";

const LONGEST_NAME = 200;
const PERIODS = { financial_year: "financial year", mmwr_week: "MMWR week", week_of_52: "week" };

export const KIND_NAMES = Object.fromEntries(Object.entries(JOBS).map(([kind, { name }]) => [kind, name]));

export const listed = (names) => new Intl.ListFormat("en-GB").format(names.map(String));

export const periodCount = (number, frequency = "period") => `${count(number)} ${PERIODS[frequency] ?? frequency}${number === 1 ? "" : "s"}`;

/** The file and the settings that most often tell its runs apart. */
export function usualName(draft) {
  const { horizon, first_origin, baseline_end, first_period, last_period, as_of, model, methods } = draft.request;
  const by = listed(groupingsOf(draft).map((names) => names.at(-1)));
  const parts = [
    `${draft.files.file?.name}${by && ` by ${by}`}`,
    scopeWords(draft.get("filter")),
    (first_period || last_period) && `data${first_period ? ` from ${first_period}` : ""}${last_period ? ` up to ${last_period}` : ""}`,
    as_of && `as reported by ${as_of}`,
    horizon === 0 && "nowcast",
    horizon && `${periodCount(horizon, draft.found?.periods?.frequency)} ahead`,
    first_origin && `tested from ${first_origin}`,
    baseline_end && `excess after ${baseline_end}`,
    model?.family && familyTitle(model.family),
    methods && (methodsOf(draft).length > 1 ? `${methodsOf(draft).length} methods` : methodName(methodsOf(draft)[0])),
    draft.list("shocks").length && "with shocks",
    draft.list("breaks").length && "with breaks",
    draft.list("regressors").length && `with ${listed(draft.list("regressors").map((it) => it?.column))}`,
    draft.list("assumptions").length && "with assumptions",
    draft.list("control_totals").length && "with control totals",
    draft.list("scenarios").length && "with scenarios",
    draft.uploads.future_exposure_file && `with ${draft.uploads.future_exposure_file.name}`,
  ];
  return nameOf(parts);
}

export const nameOf = (parts) => [...parts.filter(Boolean).join(", ")].slice(0, LONGEST_NAME).join("");
