// The report of a projection: one whole and one future at a time, and then the futures side by side.
import { COLOURS, INK, showChart } from "../charts.js";
import { showIndicators } from "../demography/indicators.js";
import { byId, field, fill, select } from "../dom.js";
import { Forecast } from "../nodes.js";
import { showNotes } from "../notes.js";
import { assumptionWords, count, labelName, percent, sentences, signed } from "../words.js";
import { YEAR_AXIS, yearBandsLegend, yearBands, yearLine } from "./bands.js";
import { showProjectedPyramid } from "./pyramid.js";
import { captioned, totalName } from "../subject.js";

const FLOW_TITLES = { births: "Births", deaths: "Deaths", net_migration: "Net migration" };
const PART_OF_YEAR = { start: 0, middle: 0.5, end: 1 };
// As the legend names them, and as the chart does.
const FUTURE_DASHES = [["solid", "solid"], ["dashed", "dash"], ["dotted", "dot"]];

const people = (value) => (value === null ? "withheld" : count(Math.round(value) || 0));
const wholeName = (labels) => labels.map(labelName).join(" / ") || totalName().replace("Total", "Everyone");
const futureName = ({ futures, scenario }, future) => (futures.length > 1 || scenario) && future.name;
const yearsOf = (periods, later = 0) => periods.map((period) => Number(period) + later);
const lastBand = ({ intervals }, row, format) => intervals.slice(0, 1).map(({ lower, upper }) => `${format(lower[row].at(-1))} to ${format(upper[row].at(-1))}`);
const byYear = (traces, caption) => ({ caption, plot: () => ({ traces, xaxis: YEAR_AXIS }) });

export function showProjection(data) {
  if (!data.wholes.length) return;
  showNotes(data.warnings);
  const chosen = { whole: 0, future: data.futures.find(({ name }) => name === data.scenario) ?? data.futures[0], step: data.periods.length - 1 };
  const showPyramid = () => {
    const title = `By sex and age · ${wholeName(data.wholes[chosen.whole])}`;
    fill(byId("pyramid").querySelector("h2"), title);
    showProjectedPyramid(byId("pyramid-chart"), data, chosen, { title, scenario: futureName(data, chosen.future) });
  };
  const indicators = data.indicators && new Forecast(data.indicators);
  if (indicators) showIndicators(indicators);
  const showAll = () => {
    for (const show of [showProjectedPeople, showFlows, showFuturesTogether]) show(data, chosen);
    indicators?.choose("node", indicators.nodes[chosen.whole]);
    indicators?.choose("future", indicators.futures[data.futures.indexOf(chosen.future)]);
    showPyramid();
  };
  const choice = (label, name, options, show) => {
    const onChoice = (value) => {
      chosen[name] = value;
      show();
    };
    return options.length > 1 && field(label, select(options, chosen[name], onChoice, { id: `choose-${name}` }));
  };
  fill(
    byId("whole-controls"),
    choice("Population", "whole", data.wholes.map((labels, at) => [at, wholeName(labels)]), showAll),
    choice("Scenario", "future", data.futures.map((future) => [future, future.name]), showAll),
  );
  fill(byId("pyramid-controls"), choice("On 1 January", "step", yearsOf(data.periods, 1).map((year, at) => [at, String(year)]), showPyramid));
  showAll();
}

const pastLine = ({ past }, whole) => yearLine(yearsOf(past.periods, PART_OF_YEAR[past.at]), past.values[whole], INK);

function showProjectedPeople(data, { whole, future }) {
  const years = yearsOf(data.periods, 1);
  const [start, end] = [future.start[whole], future.end.point[whole].at(-1)];
  const [band] = lastBand(future.end, whole, people);
  const title = wholeName(data.wholes[whole]) + (data.futures.length > 1 ? `, scenario ${future.name}` : "");
  byId("population-title").textContent = title;
  byId("population-words").textContent = sentences(
    `From ${people(start)} on 1 January ${data.periods[0]}, the population goes to ${people(end)} in ${years.at(-1)} (${percent(end / start - 1, "exceptZero")}).`,
    band && `The ${future.end.intervals[0].coverage}% interval is ${band}.`,
    ...future.assumptions.map(assumptionWords),
  );
  const traces = [...yearBands(years, future.end, whole, { year: years[0] - 1, value: start }), pastLine(data, whole)];
  showChart(byId("population-chart"), { title: wholeName(data.wholes[whole]), scenario: futureName(data, future), unit: data.unit, legend: yearBandsLegend(future.end, `Observed, ${data.past.words}`), panels: [byYear(traces)] });
}

function showFlows(data, { whole, future }) {
  const { flows } = data.past;
  const past = (name) => (flows[name] ? [yearLine(yearsOf(flows.periods), flows[name][whole], INK)] : []);
  const panels = Object.entries(FLOW_TITLES).map(([name, title]) => byYear([...yearBands(yearsOf(data.periods), future[name], whole), ...past(name)], title));
  const note = flows.net_migration && "Past migration is the change in the population that births and deaths leave unexplained.";
  const [title, scenario] = [`Components of change · ${wholeName(data.wholes[whole])}`, futureName(data, future)];
  fill(byId("components").querySelector("h2"), title);
  showChart(byId("components-chart"), { title, scenario, unit: "people a year", legend: yearBandsLegend(future.end, "Past"), panels, note });
  const ends = future.end.point[whole];
  const starts = [future.start[whole], ...ends];
  const rows = data.periods.map((year, at) => [year, ...[starts[at], ...Object.keys(FLOW_TITLES).map((name) => future[name].point[whole][at]), ends[at]].map(people)]);
  fill(byId("components-table"), captioned(["Year", "At its start", ...Object.values(FLOW_TITLES), "At its end"], rows, 1, { title, scenario }));
}

function showFuturesTogether(data, { whole }) {
  if (data.futures.length < 2) return;
  const years = yearsOf(data.periods, 1);
  const looks = data.futures.map(({ name }, at) => {
    const [dash, drawn] = FUTURE_DASHES[at % FUTURE_DASHES.length];
    return { text: name, colour: COLOURS[at % COLOURS.length], dash, drawn };
  });
  const lines = data.futures.map(({ start, end }, at) => yearLine([years[0] - 1, ...years], [start[whole], ...end.point[whole]], looks[at].colour, looks[at].drawn));
  const title = `Scenarios side by side · ${wholeName(data.wholes[whole])}`;
  fill(byId("futures").querySelector("h2"), title);
  showChart(byId("futures-chart"), { title, unit: data.unit, legend: [{ text: `Observed, ${data.past.words}`, colour: INK, dash: "solid" }, ...looks], panels: [byYear([pastLine(data, whole), ...lines])] });
  const gap = (value) => signed(Math.round(value), people);
  const rows = data.futures.map(({ name, assumptions, end }) => [
    name,
    sentences(...assumptions.map(assumptionWords)) || (end.difference ? "See the settings." : "The model alone."),
    people(end.point[whole].at(-1)),
    ...(end.difference ? [gap(end.difference.point[whole].at(-1)), ...lastBand(end.difference, whole, gap)] : []),
  ]);
  const bands = data.futures[0].end.intervals.slice(0, 1).map(({ coverage }) => `Its ${coverage}% interval`);
  fill(byId("futures-table"), captioned(["Scenario", "What it assumes", `In ${years.at(-1)}`, "Difference", ...bands], rows, 2, { title, unit: data.unit }));
}
