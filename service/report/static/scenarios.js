// The scenarios of the chosen series in one chart, and how far each is from the main forecast.
import { BLUE, COLOURS, asMarkup, showChart } from "./charts.js";
import { byId, el, field, fill, select } from "./dom.js";
import { fanLegend, fanPlot, lineTrace, span } from "./fan.js";
import { fullName } from "./nodes.js";
import { CHART_CHOICES, listed, methodNote } from "./series.js";
import { assumptionWords, capitalised, figure, sentences, signed } from "./words.js";
import { captioned } from "./subject.js";

// The main forecast has the first colour, and the history the last.
const OWN_COLOURS = COLOURS.slice(1, -1);
// A dashed line lets one that it covers show through.
const DASHES = [["dashed", "8px,4px"], ["dotted", "2px,3px"], ["solid", "solid"]];

function lookOf(position) {
  const [key, dash] = DASHES[Math.floor(position / OWN_COLOURS.length) % DASHES.length];
  return { colour: OWN_COLOURS[position % OWN_COLOURS.length], key, dash };
}

export function showScenarios(forecast) {
  const { futures, indicators, main } = forecast;
  const isAssumed = ({ kind }) => futures.some(({ assumptions }) => assumptions.some(({ of }) => of === kind));
  forecast.compared = indicators.find(isAssumed) ?? main;
  const options = [main, ...indicators].map((it) => [it, capitalised(it.unit)]);
  const choose = (quantity) => forecast.choose("compared", quantity);
  fill(byId("scenario-controls"), options.length > 1 && field("Compare", select(options, forecast.compared, choose)));

  forecast.watch([...CHART_CHOICES, "compared"], () => {
    const quantity = forecast.compared;
    const node = forecast.nearest(quantity.rows.keys());
    const all = futures.map((future) => ({ future, name: future.name, ...forecast.values(node, quantity, future) }));
    const title = `Scenarios · ${fullName(node)}`;
    fill(byId("scenarios").querySelector("h2"), title);
    const about = { title, unit: quantity.unit };
    showTogether(forecast, all, about);
    fill(byId("scenario-table"), lastPeriodTable(all, about));
    const rows = all[0].periods.map((period, step) => [period, ...all.map(({ point }) => figure(point[step]))]);
    fill(byId("scenario-numbers"), captioned(["Period", ...all.map(({ name }) => name)], rows, 1, about));
  });
}

function showTogether(forecast, [main, ...others], words) {
  const { since, minEvents, method, fromZero } = forecast;
  const ofMain = { since, minEvents, pointName: main.name };
  const fan = fanPlot(ofMain, main, { yaxis: fromZero ? { rangemode: "tozero" } : {} });
  const now = main.history.length;
  const plot = (width, height) => {
    const { traces, ...layout } = fan(width, height);
    const tips = traces.pop();
    const lines = others.map(({ point }, at) => {
      const y = [main.history[now - 1], ...point];
      return lineTrace(y.map((_, step) => now - 1 + step), y, { color: lookOf(at).colour, dash: lookOf(at).dash, width: 2 });
    });
    const ahead = (step) => (step < 0 ? [] : others.map(({ name, point }) => `${asMarkup(name)}: ${figure(point[step])}`));
    const hovertext = tips.hovertext.map((text, at) => [text, ...ahead(tips.x[at] - now)].join("<br>"));
    return { ...layout, traces: [...traces, ...lines, { ...tips, hovertext }] };
  };
  const legend = fanLegend(ofMain, [main]).filter(Boolean);
  const keys = others.map(({ name }, at) => ({ text: name, colour: lookOf(at).colour, dash: lookOf(at).key }));
  legend.splice(legend.findIndex(({ colour }) => colour === BLUE) + 1, 0, ...keys);
  const note = sentences(main.bands.length && "The intervals are those of main.", methodNote({ method, minEvents }));
  showChart(byId("scenario-chart"), { ...words, legend, note, panels: [{ plot }] });
}

function lastPeriodTable(all, about) {
  const [{ periods, bands }] = all;
  const coverage = bands.at(-1)?.coverage;
  const withInterval = ({ point, bands: own }, format) => [format(point.at(-1)), ...own.slice(-1).map((band) => span(band, -1, format))];
  const rows = all.map((values) => [
    el("strong", {}, values.name),
    changesOf(values.future),
    ...withInterval(values, figure),
    ...(values.difference ? withInterval(values.difference, (it) => signed(it)) : withInterval(values, () => "").fill("")),
  ]);
  const headed = (name) => [name, ...(coverage ? [`${coverage}% interval`] : [])];
  return captioned(["Scenario", "Rests on", ...headed(periods.at(-1)), ...headed("Difference from main")], rows, 2, about);
}

const changesOf = ({ assumptions, controls, exposure, regressors }) =>
  sentences(...assumptions.map(assumptionWords), listed("Control totals", controls.flatMap(({ periods }) => periods)), exposure, regressors) || "The model alone.";
