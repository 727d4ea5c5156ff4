// Drawing with Plotly. Legends and titles are ours, because Plotly reads text as markup.
import { saveButtons } from "./controls/saving.js";
import { el, fill } from "./dom.js";
import { capitalised } from "./words.js";
import { subjectParts } from "./subject.js";

export const INK = "#1b2733";
export const MUTED = "#566472";
// Okabe and Ito's colours, which colour-blind readers can tell apart. Shapes differ as well.
export const BLUE = "#0072b2";
export const VERMILION = "#d55e00";
export const COLOURS = [BLUE, VERMILION, "#009e73", "#cc79a7", "#e69f00", "#56b4e9", INK];

export const asMarkup = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");

/** Plotly's `data` and `layout` of a panel, at this size. */
function plotted({ plot }, width, height) {
  const { traces, xaxis, yaxis, ...layout } = plot(width, height);
  const axis = { automargin: true, fixedrange: true, zeroline: false, gridcolor: "#e9edf1", zerolinecolor: "#8794a1" };
  const numbers = { exponentformat: "none", separatethousands: true };
  const font = { family: getComputedStyle(document.body).fontFamily, size: 11.5, color: MUTED };
  const look = {
    font,
    showlegend: false,
    margin: { l: 30, r: 20, t: 8, b: 24 },
    hovermode: "x",
    hoverlabel: { bgcolor: "white", bordercolor: "#8794a1", font: { ...font, color: INK }, align: "left" },
    xaxis: { ...axis, ...numbers, showgrid: false, linecolor: "#8794a1", ticks: "outside", tickcolor: "#8794a1", ...xaxis },
    yaxis: { ...axis, ...numbers, ticklabelstandoff: 4, ...yaxis },
  };
  return { data: traces, layout: { ...look, ...layout } };
}

const panelOf = new WeakMap();

function draw(chart) {
  const { clientWidth: width, clientHeight: height } = chart;
  const { data, layout } = plotted(panelOf.get(chart), width, height);
  Plotly.react(chart, data, { ...layout, width, height }, { displayModeBar: false });
}

// Charts are drawn one in each turn, so that the page shows, and answers, in between.
const undrawn = new Set();

function drawNext() {
  const [chart] = undrawn;
  undrawn.delete(chart);
  if (chart?.isConnected) draw(chart);
}

function drawInTurns() {
  drawNext();
  if (undrawn.size) setTimeout(drawInTurns);
}

function drawSoon(charts) {
  if (!undrawn.size) setTimeout(drawInTurns);
  charts.forEach((chart) => undrawn.add(chart));
}

/** Plotly would only stretch a chart, and how many ticks fit depends on its width. */
export function followWidth() {
  addEventListener("resize", () => {
    if (matchMedia("print").matches) return;
    drawSoon([...document.querySelectorAll(".js-plotly-plot")].filter((it) => it.clientWidth && it.clientWidth !== it.layout.width));
  });
}

/**
 * Fill `container` with a chart, or a grid of them, that can be saved.
 *
 * Each of `panels` has `plot(width, height)`, which gives its `traces` and layout, and in a grid a
 * `caption`. An entry of `legend` has `text` and `colour`; it is a line if it has `dash`, a marker
 * if it has `glyph`, and else an area. `title` is for the saved picture and for screen readers.
 * `scenario` names the one that is drawn, if there is just one.
 */
export function showChart(container, { title, unit, legend, panels, note, scenario }) {
  container.querySelectorAll(".js-plotly-plot").forEach((chart) => Plotly.purge(chart));
  const keys = legend.filter(Boolean);
  const charts = panels.map(() => el("div", { className: "chart" }));
  const figures = panels.map(({ caption }, at) => el("figure", {}, caption && el("figcaption", {}, caption), charts[at]));
  charts.forEach((chart, at) => Object.assign(chart, { role: "img", ariaLabel: `Chart of ${figures[at].textContent || title}` }));
  const drawings = panels.map((panel, at) => ({
    caption: figures[at].textContent,
    sized: (width, height) => plotted(panel, width, height),
  }));
  const picture = { title, subject: subjectParts(scenario), unit: [capitalised(unit), ...subjectParts(scenario)].join(" · "), legend: keys, note, drawings };
  fill(
    container,
    el(
      "div",
      { className: "heading" },
      el("span", { className: "unit" }, picture.unit),
      el("div", { className: "legend" }, keys.map(legendKey)),
    ),
    el("div", { className: panels[0]?.caption ? "multiples" : "" }, figures),
    el("div", { className: "foot" }, el("p", { className: "hint" }, note), saveButtons(picture)),
  );
  charts.forEach((chart, at) => panelOf.set(chart, panels[at]));
  drawSoon(charts);
}

function legendKey({ text, colour, dash, glyph }) {
  const style = dash || glyph ? `color: ${colour}; --dash: ${dash}` : `background: ${colour}`;
  return el("span", {}, el("span", { className: dash ? "key line" : "key", style }, glyph), text);
}

export function gauge(share, mark) {
  const marked = mark && el("span", { className: "mark", style: `left: ${100 * mark}%` });
  return el("span", { className: "gauge" }, el("span", { style: `width: ${100 * share}%` }), marked);
}

export function prepareForPrint() {
  let opened = [];
  addEventListener("beforeprint", () => {
    while (undrawn.size) drawNext();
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
