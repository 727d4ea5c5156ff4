// The main chart, with the controls that choose its node and method.
import { showChart } from "./charts.js";
import { seriesSearch } from "./controls/search.js";
import { byId, checkbox, el, facts, field, fill, select } from "./dom.js";
import { fanLegend, fanPlot, shownPart, span } from "./fan.js";
import { modelName } from "./models.js";
import { NOWCAST, comparable, fullName, estimateMark, standing, standingOfAll } from "./nodes.js";
import { assumptionWords, count, figure, methodName, percent, sentences, signed } from "./words.js";
import { captioned, scenarioOf } from "./subject.js";

/** The choices on which a chart of the chosen series depends. */
export const CHART_CHOICES = ["node", "method", "shownPeriods", "fromZero"];

export const showControls = (forecast) => fill(byId("series-controls"), seriesControls(forecast));

export function showSeries(forecast) {
  forecast.watch(CHART_CHOICES, () => {
    const { node, method, main, kind } = forecast;
    const values = forecast.values(node);
    const model = forecast.models.find((it) => it.node === node.index && it.target !== "exposure");
    const note = sentences(pastNote(forecast, values), controlNote(values), methodNote(forecast), model && `Model: ${modelName(model)}.`);
    const withBase = method !== "base" && kind !== "excess" && Boolean(values.base);
    fill(byId("series-name"), kind === "excess" && "Against the baseline · ", fullName(node));
    fill(byId("fan-facts"), headline(forecast, values, forecast.isPercentage ? changeIn("points") : undefined));
    const about = { title: fullName(node), unit: main.unit };
    showFan(byId("fan"), forecast, values, { ...about, note, withBase });
    const { events, exposure, base } = values;
    const more = [base && [kind === "excess" ? "Expected, before reconciliation" : "Base forecast", base], exposure && [kind === "excess" ? "Expected events" : "Events", events], exposure && ["Exposure", exposure]];
    const columns = more.filter(Boolean).map(([name, row]) => [name, (step) => figure(row[step])]);
    if (main.dates) columns.push(["Date", (step) => main.dates[step]]);
    fill(byId("fan-table"), valueTable(forecast, values, columns, about));
    if (byId("fan-past")) fill(byId("fan-past"), observedTable(values, about));
  });
}

export function showFan(container, forecast, values, { withBase, ...words }) {
  const plot = fanPlot(forecast, values, { withBase, yaxis: forecast.fromZero ? { rangemode: "tozero" } : {} });
  showChart(container, { ...words, scenario: scenarioOf(forecast), legend: fanLegend(forecast, [values], withBase), panels: [{ plot }] });
}

function seriesControls(forecast) {
  const chooser = (name) => (value) => forecast.choose(name, value);
  const all = forecast.pastPeriods.length;
  const spans = [...new Set([all, forecast.shownPeriods, 20, 40, 80])].filter((it) => it <= all);
  const histories = spans.sort((a, b) => b - a).map((it) => [it, it === all ? "All" : `Last ${it}`]);
  const methods = select(forecast.methods.map((it) => [it, methodName(it)]), forecast.method, chooser("method"));
  forecast.watch(["method"], () => (methods.selectedIndex = forecast.methods.indexOf(forecast.method)));
  const futures = select(forecast.futures.map((it) => [it, it.name]), forecast.future, chooser("future"));
  forecast.watch(["method"], () => (futures.selectedIndex = forecast.futures.indexOf(forecast.future)));
  return [
    seriesSearch(forecast),
    forecast.futures.length > 1 && field("Scenario", futures),
    forecast.methods.length > 1 && field("Method", methods),
    histories.length > 1 && field("History", select(histories, forecast.shownPeriods, chooser("shownPeriods"))),
    checkbox("From zero", false, chooser("fromZero")),
  ];
}

const relativeChange = (now, before) => before > 0 && percent(now / before - 1, "exceptZero");

export const changeIn = (unit) => (now, before) => `${signed(now - before, (it) => it.toFixed(2))} ${unit}`;

/** The last period's figures, beside the latest known value of its season. */
export function headline({ pointName }, values, change = relativeChange) {
  const { periods, pastPeriods, history, estimates, observed, point, bands } = values;
  if (!periods.length) {
    const { nowcast } = values;
    const [at, band] = [nowcast.steps.at(-1), nowcast.bands.at(-1)];
    return facts([[`Nowcast, ${pastPeriods[at]}`, figure(history[at])], band && [`${band.coverage}% interval`, span(band, -1)]]);
  }
  const end = periods.at(-1);
  const last = observed ? -1 : comparable(values, end);
  const narrowest = bands.at(-1);
  const moved = Number.isFinite(history[last] + point.at(-1)) && change(point.at(-1), history[last]);
  // A change from a shock is partly its passing.
  const struck = shownPart(values, "").shaded.some(([from, to]) => from <= last && last <= to);
  return facts([
    last >= 0 && [`${standing(estimates[last])}, ${pastPeriods[last]}${struck ? " (in a shock)" : ""}`, figure(history[last])],
    observed ? [`${standing(estimates[history.length + periods.length - 1])}, ${end}`, figure(observed.at(-1))] : periods.length > 1 && [`${pointName}, ${periods[0]}`, figure(point[0])],
    [`${pointName}, ${end}`, figure(point.at(-1))],
    narrowest && [`${narrowest.coverage}% interval, ${end}`, span(narrowest, -1)],
    moved && [`Change, ${pastPeriods[last]} to ${end}`, moved],
  ]);
}

export const scenarioNote = ({ hasScenarios, future }) => hasScenarios && `Scenario: ${future.name}.`;

export const withheldNote = ({ minEvents, secondary }) =>
  minEvents && `Values that rest on fewer than ${count(minEvents)} events are withheld${secondary ? ", and so are others that would give them away" : ""}.`;

export const methodNote = ({ method, minEvents, secondary, hasScenarios, future, periods }) =>
  sentences(
    scenarioNote({ hasScenarios, future }),
    withheldNote({ minEvents, secondary }),
    periods?.length !== 0 && `Method: ${methodName(method)}.`,
    method === "base" && "These forecasts do not add up.",
  );

export function listed(words, labels) {
  const distinct = [...new Set(labels)];
  const more = distinct.length > 4 ? ` and ${count(distinct.length - 4)} more` : "";
  return distinct.length > 0 && `${words}: ${distinct.slice(0, 4).join(", ")}${more}.`;
}

export const controlNote = ({ controlled, assumed }) =>
  sentences(listed("Scaled to meet a control total", controlled), ...assumed.slice(0, 4).map(assumptionWords), assumed.length > 4 && `There are ${count(assumed.length - 4)} more assumptions.`);

/** Whether a chart shows a gap that is not for a withheld value. */
export function showsGap({ minEvents, since }, values) {
  const { history, observed = [] } = values;
  return !minEvents && [...history.slice(shownPart(values, since).first), ...observed].some(Number.isNaN);
}

function pastNote(forecast, values) {
  const { estimates, bands, shocks, breaks } = values;
  const pastPeriods = [...values.pastPeriods, ...(values.observed ? values.periods : [])];
  const during = ({ first, last }) => (first === last ? first : `${first} to ${last}`);
  const runsOf = (estimate) =>
    pastPeriods.flatMap((first, at) => {
      if (estimates[at] !== estimate || estimates[at - 1] === estimate) return [];
      const length = estimates.slice(at).findIndex((it) => it !== estimate);
      return during({ first, last: pastPeriods[length < 0 ? Infinity : at + length - 1] ?? pastPeriods.at(-1) });
    });
  return sentences(
    listed("Declared as a shock, and not learnt from", shocks.filter((it) => it.declared).map(during)),
    listed("Found to be a shock, and not learnt from", shocks.filter((it) => !it.declared).map(during)),
    listed("The level may jump at a break", breaks.map((it) => it.period)),
    listed("Missing from the data, and estimated", runsOf(2)),
    listed("Some of the series in this sum were estimated", runsOf(1)),
    listed("Still being reported, and nowcast", runsOf(NOWCAST)),
    showsGap(forecast, values) && "A gap is a period without an observation.",
    bands.length && "Intervals are for the value that will be observed.",
  );
}

/** A row for each period ahead. `more` are pairs of a heading and what gives its cells. */
export function valueTable({ pointName, hasScenarios, future }, { periods, history, estimates, observed, point, bands }, more, about) {
  const columns = [
    ...(observed ? [[standingOfAll(estimates.slice(history.length)), (step) => figure(observed[step]) + estimateMark(estimates[history.length + step])]] : []),
    [pointName, (step) => el("strong", {}, figure(point[step]))],
    ...[...bands].reverse().map((band) => [`${band.coverage}% interval`, (step) => span(band, step)]),
    ...more,
  ];
  const rows = periods.map((period, step) => [period, ...columns.map(([, cell]) => cell(step))]);
  return captioned(["Period", ...columns.map(([name]) => name)], rows, 1, { ...about, scenario: scenarioOf({ hasScenarios, future }) });
}

/** A row for each past period. */
export function observedTable({ pastPeriods, history, estimates, confidence, unreliable }, about) {
  const columns = [
    [standingOfAll(estimates.slice(0, history.length)), (at) => figure(history[at]) + estimateMark(estimates[at])],
    confidence && [`${confidence.coverage}% confidence interval`, (at) => span(confidence, at)],
    unreliable.includes(1) && ["Note", (at) => (unreliable[at] ? "Unreliable" : "")],
  ].filter(Boolean);
  const rows = pastPeriods.map((period, at) => [period, ...columns.map(([, cell]) => cell(at))]);
  return captioned(["Period", ...columns.map(([name]) => name)], rows, 1, about);
}
