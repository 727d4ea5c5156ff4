// Drawing with Plotly. Legends and titles are ours, because Plotly reads text as markup.
import { el } from "./dom.js";

export const INK = "#1b2733";
// Okabe and Ito's colours, which colour-blind readers can tell apart. Shapes differ as well.
export const BLUE = "#0072b2";
export const VERMILION = "#d55e00";
export const COLOURS = [BLUE, VERMILION, "#009e73", "#cc79a7", "#e69f00", "#56b4e9", INK];

export const asMarkup = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");

export function draw(chart, traces, { xaxis, yaxis, ...layout }) {
  const axis = { automargin: true, fixedrange: true, zeroline: false, gridcolor: "#e9edf1" };
  const font = { family: getComputedStyle(document.body).fontFamily, size: 11.5, color: "#566472" };
  const look = {
    font,
    showlegend: false,
    margin: { l: 30, r: 16, t: 8, b: 24 },
    hovermode: "x",
    hoverlabel: { bgcolor: "white", bordercolor: "#8794a1", font: { ...font, color: INK }, align: "left" },
    xaxis: { ...axis, showgrid: false, linecolor: "#8794a1", ticks: "outside", tickcolor: "#8794a1", ...xaxis },
    yaxis: { ...axis, exponentformat: "none", separatethousands: true, ticklabelstandoff: 4, ...yaxis },
  };
  Plotly.react(chart, traces, { ...look, ...layout }, { displayModeBar: false, responsive: true });
}

// Small charts are drawn one in each turn, so that the page shows, and answers, in between.
const undrawn = [];

function drawNext() {
  const [chart, drawIn] = undrawn.shift() ?? [];
  if (chart?.isConnected) drawIn(chart);
}

function drawInTurns() {
  drawNext();
  if (undrawn.length) setTimeout(drawInTurns);
}

/** Fill a grid with `[caption, drawIn]` pairs. */
export function drawMultiples(grid, panels) {
  grid.querySelectorAll(".chart").forEach((chart) => Plotly.purge(chart));
  const charts = panels.map(() => el("div", { className: "chart", "aria-hidden": true }));
  grid.replaceChildren(...panels.map(([caption], at) => el("figure", {}, el("figcaption", {}, caption), charts[at])));
  if (!undrawn.length) setTimeout(drawInTurns);
  undrawn.push(...panels.map(([, drawIn], at) => [charts[at], drawIn]));
}

/** A legend's entry for a line, or for an area if there is no `dash`. */
export function legendKey(text, colour, dash, glyph) {
  const style = dash ? `color: ${colour}; --dash: ${dash}` : `background: ${colour}`;
  return el("span", {}, el("span", { className: dash ? "key line" : "key", style }, glyph), text);
}

export function gauge(share, mark) {
  const marked = mark && el("span", { className: "mark", style: `left: ${100 * mark}%` });
  return el("span", { className: "gauge" }, el("span", { style: `width: ${100 * share}%` }), marked);
}

export function prepareForPrint() {
  let opened = [];
  addEventListener("beforeprint", () => {
    while (undrawn.length) drawNext();
    for (const svg of document.querySelectorAll(".main-svg")) {
      svg.setAttribute("viewBox", `0 0 ${svg.getAttribute("width")} ${svg.getAttribute("height")}`);
    }
    opened = document.querySelectorAll("details:not([open])");
    opened.forEach((details) => (details.open = true));
  });
  addEventListener("afterprint", () => {
    document.querySelectorAll(".main-svg").forEach((svg) => svg.removeAttribute("viewBox"));
    opened.forEach((details) => (details.open = false));
  });
}
