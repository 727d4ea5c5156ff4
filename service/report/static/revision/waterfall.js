// From the earlier figure to the later one, a bar for each cause.
import { BLUE, INK, MUTED, VERMILION, showChart } from "../charts.js";
import { byId, el, fill } from "../dom.js";
import { fullName } from "../nodes.js";

/** With the decimals of the summary: four digits of the figures, and two of their difference. */
export function formatsFor({ earlier, later }) {
  const magnitude = (value) => Math.floor(Math.log10(Math.abs(value) || 1));
  const size = magnitude(Math.max(Math.abs(earlier), Math.abs(later)));
  const wanted = Math.max(3 - size, 1 - (later === earlier ? size : magnitude(later - earlier)));
  const decimals = Math.min(Math.max(Math.min(wanted, 5 - size) || 0, 0), 20);
  const format = (signDisplay) => (value) =>
    Number.isFinite(value) ? value.toLocaleString("en", { minimumFractionDigits: decimals, maximumFractionDigits: decimals, signDisplay }) : "–";
  return { plain: format("auto"), change: (value) => (value === 0 ? "0" : format("always")(value)) };
}

export function showWaterfall(revision) {
  const { figure, period } = revision.shown;
  const split = revision.split(revision.node);
  const title = `${fullName(revision.node)} · ${period}`;
  fill(byId("causes-title"), `From the earlier forecast to the later · ${title}`);
  if (![split.earlier, ...split.causes.map(({ size }) => size)].every(Number.isFinite)) {
    const why = revision.minEvents ? "This figure is withheld, or has no value." : "This figure has no value in one of the forecasts.";
    return fill(byId("waterfall"), el("p", { className: "note" }, why));
  }
  showChart(byId("waterfall"), {
    title,
    unit: figure.unit,
    legend: [
      { text: "Forecast", colour: INK, glyph: "◆" },
      { text: "Raised it", colour: VERMILION },
      { text: "Lowered it", colour: BLUE },
    ],
    panels: [{ plot: (width) => waterfallPlot(split, width) }],
    note: "The causes are taken one after the other, from left to right, so each is measured with those before it in place. The scale need not start at zero.",
  });
}

/** The two forecasts are marks, since bars on a scale without zero would mislead. */
function waterfallPlot(split, width) {
  const { earlier, later, causes } = split;
  const { plain, change } = formatsFor(split);
  const levels = causes.reduce((all, { size }) => [...all, all.at(-1) + size], [earlier]);
  const last = causes.length + 1;
  const [low, high] = [Math.min(...levels), Math.max(...levels)];
  const margin = 0.18 * (high - low) || 0.05 * Math.abs(high) || 1;
  const quiet = { hoverinfo: "skip", cliponaxis: false, textfont: { color: INK, size: width < 520 ? 10 : 13 } };
  const links = { x: levels.flatMap((_, at) => [at, at + 1, null]), y: levels.flatMap((it) => [it, it, null]) };
  const places = causes.map((_, at) => at + 1);
  const titles = ["Earlier forecast", ...causes.map(({ title }) => title), "Later forecast"];
  return {
    traces: [
      { ...quiet, ...links, mode: "lines", line: { color: MUTED, width: 1, dash: "dot" } },
      {
        ...quiet,
        type: "bar",
        x: places,
        base: levels.slice(0, -1),
        y: causes.map(({ size }) => size),
        width: 0.62,
        marker: { color: causes.map(({ size }) => (size > 0 ? VERMILION : BLUE)) },
      },
      { ...quiet, mode: "markers+text", marker: { size: 8, opacity: 0 }, x: places, y: places.map((at) => Math.max(levels[at - 1], levels[at])), text: causes.map(({ size }) => change(size)), textposition: "top center" },
      { ...quiet, mode: "markers+text", x: [0, last], y: [earlier, later], text: [earlier, later].map(plain), textposition: "top center", marker: { color: INK, symbol: "diamond", size: 12 } },
    ],
    xaxis: { range: [-0.5, last + 0.5], tickvals: titles.map((_, at) => at), ticktext: titles.map((it) => it.replace(/ (?=\S+$)/, "<br>")), ticks: "" },
    yaxis: { range: [low - margin, high + margin] },
  };
}
