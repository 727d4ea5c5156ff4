// The population by sex and age in one year, against that at the start.
import { BLUE, INK, VERMILION, asMarkup, showChart } from "../charts.js";
import { el, fill } from "../dom.js";
import { count } from "../words.js";

const PYRAMID_SIDES = [{ text: "Women", colour: VERMILION, sign: 1 }, { text: "Men", colour: BLUE, sign: -1 }];

/** Groups may differ in width, so a bar's length is the people at each year of age. */
function sideTraces(data, future, rows, step, { colour, sign }) {
  const { ages } = data;
  const length = (values) => rows.map((row, at) => (sign * values(row)) / ages[at].width);
  const x = length((row) => future.cells.point[row][step]);
  const [interval] = future.cells.intervals;
  const [lower, upper] = interval ? [interval.lower, interval.upper].map((bound) => length((row) => bound[row][step])) : [];
  const reach = (bound) => bound.map((value, at) => Math.abs(value - x[at]));
  const whiskers = interval && { array: reach(sign > 0 ? upper : lower), arrayminus: reach(sign > 0 ? lower : upper), width: 0, thickness: 1, color: "#566472" };
  const bars = {
    type: "bar",
    orientation: "h",
    x,
    y: ages.map(({ start, width }) => start + width / 2),
    width: ages.map(({ width }) => 0.92 * width),
    marker: { color: colour, opacity: 0.55 },
    error_x: whiskers,
    hovertext: rows.map((row, at) => `${asMarkup(ages[at].label)}: ${count(future.cells.point[row][step])}`),
    hoverinfo: "text",
  };
  const outline = {
    x: length((row) => data.first[row]).flatMap((value) => [value, value]),
    y: ages.flatMap(({ start, width }) => [start, start + width]),
    mode: "lines",
    line: { color: INK, width: 1.3 },
    hoverinfo: "skip",
  };
  return { traces: [bars, outline], most: Math.max(...[...(upper ?? x), ...outline.x].map(Math.abs)) };
}

export function showProjectedPyramid(container, data, { future, whole, step }, { title, scenario }) {
  const sides = data.pyramids[whole].flatMap((rows, at) => (rows.length ? [sideTraces(data, future, rows, step, PYRAMID_SIDES[at])] : []));
  if (!sides.length) {
    fill(container, el("p", { className: "hint" }, "Its series by sex and age were not selected."));
    return;
  }
  const most = Math.max(...sides.map((side) => side.most), 1);
  const unit = 10 ** Math.floor(Math.log10(most));
  const gap = unit * (most / unit > 5 ? 2 : most / unit > 2 ? 1 : 0.5);
  const tickvals = Array.from({ length: 13 }, (_, at) => (at - 6) * gap);
  const xaxis = { tickvals, ticktext: tickvals.map((value) => Math.abs(value).toLocaleString("en")), range: [-1.05 * most, 1.05 * most], showgrid: true };
  const year = Number(data.periods[step]) + 1;
  const [interval] = future.cells.intervals;
  showChart(container, {
    title: `${title}, 1 January ${year}`,
    scenario,
    unit: "people at each year of age",
    legend: [...PYRAMID_SIDES.filter((_, at) => data.pyramids[whole][at].length).reverse().map(({ text, colour }) => ({ text: `${text}, ${year}`, colour })), { text: `1 January ${data.periods[0]}`, colour: INK, dash: "solid" }],
    panels: [{ plot: () => ({ traces: sides.flatMap((side) => side.traces), xaxis, yaxis: { showgrid: false }, barmode: "overlay", hovermode: "y" }) }],
    note: `${interval ? `The thin lines are ${interval.coverage}% intervals. ` : ""}The oldest group has no end, and is drawn as wide as the one below it.`,
  });
}
