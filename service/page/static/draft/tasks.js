// What the analyst can set out to do with a table, and the fields that each task starts with.
import { withEdits } from "./edits.js";

export const DAYS = { year: 365, financial_year: 365, quarter: 91, month: 30, week: 7, mmwr_week: 7, week_of_52: 7, day: 1 };
const BEFORE_COVID = { year: "2019", financial_year: "2018/19", quarter: "2019-Q4", month: "2019-12", week: "2019-W52", mmwr_week: "2019-12-28", week_of_52: "2019-W52", day: "2019-12-31" };

// These belong to one task. They are put by when it is left, and are there again on coming back.
const OF_A_TASK = [
  "horizon", "methods", "middle_level", "split_order", "assumptions", "scenarios", "control_totals", "future_regressors",
  "first_origin", "step", "exposure", "baseline_end", "alert_rate", "regressors_ahead",
];

/** `start` gives a task's fields, from those of the forecast. */
export const TASKS = {
  forecast: {
    name: "Forecast",
    about: "Rates or counts ahead, with any scenarios",
    title: "Forecasts that agree at every level",
    lead: "Start from a table of events and exposure, such as deaths and population, by period and group.",
    step: "The forecast",
    note: "It goes on from the end of the data.",
    run: "Run the forecast",
    example: "synthetic_deaths.csv",
    start: (draft) => ({ horizon: draft.suggestion?.suggested?.horizon || 10 }),
  },
  nowcast: {
    name: "Nowcast",
    about: "Complete the periods that are still being reported",
    title: "What will the last periods come to?",
    lead: "Start from a table of events by period and date of report, or say what share of the last periods is in.",
    step: "The nowcast",
    note: "It completes the last periods, and goes no further. To go on from them, choose “Forecast”.",
    run: "Run the nowcast",
    example: "synthetic_reports.csv",
    start: () => ({ horizon: 0 }),
  },
  excess: {
    name: "Excess and alerts",
    about: "Compare recent events with what was expected",
    title: "Were there more events than expected?",
    lead: "Start from a table of events by period and group, with some ordinary years before the periods in question.",
    step: "The baseline",
    note: "The job learns up to the end of the baseline, and compares the rest of the data with what was expected.",
    run: "Run the excess job",
    example: "synthetic_months.csv",
    start: (draft) => ({ baseline_end: likelyBaselineEnd(draft) }),
  },
  backtest: {
    name: "Backtest",
    about: "See how accurate forecasts would have been",
    title: "How accurate would the forecasts have been?",
    lead: "Start from the table that you would forecast.",
    step: "The backtest",
    note: "It forecasts from points in the past, and scores each method against what happened.",
    run: "Run the backtest",
    example: "synthetic_deaths.csv",
    start: (draft, { horizon, methods, middle_level, split_order }) => ({
      horizon,
      first_origin: periodBefore(draft, horizon),
      methods: methods ?? ["mint_shrink", "base", "bottom_up"],
      middle_level,
      split_order,
    }),
  },
};

/** The task that a request does. */
export const taskOf = (request) => ("baseline_end" in request ? "excess" : "first_origin" in request ? "backtest" : request.horizon === 0 ? "nowcast" : "forecast");

/** Whether the request has yet to become the chosen task's. */
export const isBehind = ({ task, request }) => task !== taskOf(request) && !(task === "forecast" && request.horizon === 0);

/** The request for the chosen task. */
export function requestForTask(draft) {
  const { task, request, putBy } = draft;
  putBy[taskOf(request)] = Object.fromEntries(OF_A_TASK.map((name) => [name, request[name]]));
  const own = putBy[task] ?? TASKS[task].start(draft, putBy.forecast ?? TASKS.forecast.start(draft));
  return withEdits(request, OF_A_TASK.map((name) => [[name], own[name]]));
}

/** About `periods` before the data end, in their own spelling, and no earlier than their middle. */
function periodBefore(draft, periods) {
  const { last, frequency, count } = draft.periods;
  const days = DAYS[frequency] * Math.max(1, Math.min(Number(periods) || 1, count >> 1, count - 8));
  if (["day", "mmwr_week"].includes(frequency)) return new Date(Date.parse(last) - days * 864e5).toISOString().slice(0, 10);
  const year = parseInt(last) - Math.ceil(days / 365);
  if (frequency === "financial_year") return `${year}/${String(year + 1).slice(2)}`;
  return year + last.slice(4).replace("W53", "W52");
}

/** The end of 2019 if the data have enough on both sides of it, and else a year before their end. */
function likelyBaselineEnd(draft) {
  const { first, last, frequency } = draft.periods;
  const spansCovid = parseInt(first) <= (DAYS[frequency] === 365 ? 2011 : 2016) && parseInt(last) >= 2020;
  return spansCovid ? BEFORE_COVID[frequency] : periodBefore(draft, Math.floor(365 / DAYS[frequency]));
}
