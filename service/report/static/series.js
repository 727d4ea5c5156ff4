// The main chart, with the controls that choose its node and method.
import { asMarkup } from "./charts.js";
import { byId, checkbox, el, facts, field, fill, keepingFocus, select, table } from "./dom.js";
import { drawFan, fanLegend, span } from "./fan.js";
import { modelName } from "./models.js";
import { fullName } from "./nodes.js";
import { figure, labelName, methodName, naturally, percent } from "./words.js";

export function showSeries(forecast) {
  forecast.watch(["node"], () => keepingFocus(() => fill(byId("series-controls"), seriesControls(forecast))));
  forecast.watch(["node", "method", "shownPeriods", "fromZero"], () => {
    const { node, method } = forecast;
    const values = forecast.values(node);
    const withBase = method !== "base";
    const title = { text: asMarkup(byId("unit").textContent), standoff: 10, font: { size: 12 } };
    const yaxis = { title, ...(forecast.fromZero && { rangemode: "tozero" }) };
    fill(byId("series-name"), fullName(node));
    fill(byId("fan-legend"), fanLegend(forecast, withBase));
    fill(byId("fan-facts"), headline(forecast, values));
    fill(byId("fan-note"), seriesNote(forecast, values));
    fill(byId("fan-table"), valueTable(forecast, values));
    byId("fan").ariaLabel = `Chart of ${fullName(node)}. Its numbers follow.`;
    drawFan(byId("fan"), forecast, node, { withBase, yaxis });
  });
}

function seriesControls(forecast) {
  const chooser = (name) => (value) => forecast.choose(name, value);
  const all = forecast.pastPeriods.length;
  const spans = [...new Set([all, forecast.shownPeriods, 20, 40, 80])].filter((it) => it <= all);
  const histories = spans.sort((a, b) => b - a).map((it) => [it, it === all ? "All" : `Last ${it}`]);
  const methods = forecast.methods.map((it) => [it, methodName(it)]);
  return [
    forecast.dimensions.flatMap((columns, dimension) =>
      columns.map((column, depth) => labelControl(forecast, column, columns.slice(0, depth), `key-${dimension}-${depth}`)),
    ),
    methods.length > 1 && field("Method", select(methods, forecast.method, chooser("method"))),
    histories.length > 1 && field("History", select(histories, forecast.shownPeriods, chooser("shownPeriods"))),
    checkbox("From zero", Boolean(forecast.fromZero), chooser("fromZero")),
  ];
}

/** One column's labels, within the labels that are chosen `above` it. */
function labelControl(forecast, column, above, id) {
  const now = forecast.node.key;
  const within = ({ key }) => above.every((it) => !now.has(it) || key.get(it) === now.get(it));
  const labels = new Set(forecast.nodes.filter(within).map(({ key }) => key.get(column)));
  labels.delete(undefined);
  const options = [[undefined, "(all)"], ...[...labels].sort(naturally).map((it) => [it, labelName(it)])];
  const choose = (label) => {
    // Not every combination is in the data, so take the node that changes the fewest choices.
    const kept = ({ key }) => forecast.dimensions.flat().filter((it) => key.get(it) === now.get(it)).length;
    const candidates = forecast.nodes.filter((node) => node.key.get(column) === label && within(node));
    forecast.choose("node", candidates.reduce((best, node) => (kept(node) > kept(best) ? node : best)));
  };
  return field(column, select(options, now.get(column), choose, { id }));
}

function headline({ periods, pastPeriods }, { history, point, bands }) {
  const last = history.findLastIndex(Number.isFinite);
  const narrowest = bands.at(-1);
  return facts([
    last >= 0 && [`Observed, ${pastPeriods[last]}`, figure(history[last])],
    periods.length > 1 && [`Forecast, ${periods[0]}`, figure(point[0])],
    [`Forecast, ${periods.at(-1)}`, figure(point.at(-1))],
    narrowest && [`${narrowest.coverage}% interval, ${periods.at(-1)}`, span(narrowest, -1)],
    history[last] > 0 && [`${pastPeriods[last]} to ${periods.at(-1)}`, percent(point.at(-1) / history[last] - 1, "exceptZero")],
  ]);
}

function seriesNote({ node, method, models }, { history, bands }) {
  const model = models.find((it) => it.node === node.index && it.target !== "exposure");
  return [
    `Method: ${methodName(method)}.`,
    model && `Model: ${modelName(model)}.`,
    bands.length && "Intervals are for the value that will be observed.",
    history.some(Number.isNaN) && "Gaps in the history are values that were missing.",
  ].filter(Boolean).join(" ");
}

function valueTable({ periods }, { point, base, bands, events, exposure }) {
  const narrowestFirst = [...bands].reverse();
  const columns = [
    ["Forecast", (step) => el("strong", {}, figure(point[step]))],
    ...narrowestFirst.map((band) => [`${band.coverage}% interval`, (step) => span(band, step)]),
    ["Base forecast", (step) => figure(base[step])],
    ...(exposure ? [["Events", (step) => figure(events[step])], ["Exposure", (step) => figure(exposure[step])]] : []),
  ];
  const rows = periods.map((period, step) => [period, ...columns.map(([, cell]) => cell(step))]);
  return table(["Period", ...columns.map(([name]) => name)], rows, 1);
}
