// An excess job's alerts, the latest first, and what it could not judge.
import { byId, fill, paged } from "../dom.js";
import { count, eventCount, sentences } from "../words.js";
import { captioned } from "../subject.js";

const ROWS_A_PAGE = 15;
const REASONS = {
  not_observed: "The count is missing, or is partly an estimate",
  too_few_reports: "Too few reports are in",
  no_intervals: "The job has no intervals, so no series was assessed",
};

const latestFirst = (a, b) => b.period.localeCompare(a.period) || (a.p_value ?? 1) - (b.p_value ?? 1) || a.node - b.node;
const chance = (value) => (value === null ? "–" : value < 1e-4 ? "< 0.0001" : value.toPrecision(1));

export function showAlerts(forecast) {
  const { alerts, nodes, periods, nowcastPeriods = [] } = forecast;
  const last = periods.at(-1);
  const unassessed = alerts.notAssessed.filter(({ period }) => period === last);
  const listed = (name, rows, head, cells, numbersFrom) =>
    paged(byId(`${name}-pager`), rows.toSorted(latestFirst), ROWS_A_PAGE, (page) => {
      const shown = page.map((it) => [it.period, forecast.link(nodes[it.node]), ...cells(it)]);
      fill(byId(`${name}-table`), page.length > 0 && captioned(["Period", "Series", ...head], shown, numbersFrom));
    });

  forecast.watch(["method"], () => {
    const found = alerts.found.filter(({ method }) => method === forecast.method);
    const now = found.filter(({ period }) => period === last).length;
    const none = unassessed.some(({ reason }) => reason === "no_intervals");
    const summary = sentences(
      `${last} has ${now ? count(now) : "no"} ${now > 1 ? "alerts" : "alert"}${forecast.minEvents ? " that may be shown" : ""}.`,
      unassessed.length > 0 && `It was not assessed in ${none ? "any" : count(unassessed.length)} series.`,
      periods.length > 1 && `The periods before it have ${count(found.length - now)}.`,
    );
    fill(byId("alert-summary"), summary);
    const cells = (it) => [
      `${eventCount(it.observed)}${nowcastPeriods.includes(it.period) ? " (nowcast)" : ""}`,
      ...[it.expected, it.threshold].map((value) => eventCount(value ?? NaN)),
      chance(it.p_value),
    ];
    listed("alert", found, ["Events", "Expected", "Threshold", "P-value"], cells, 2);
  });
  if (alerts.notAssessed.length) listed("unassessed", alerts.notAssessed, ["Why"], ({ reason }) => [REASONS[reason]]);
}
