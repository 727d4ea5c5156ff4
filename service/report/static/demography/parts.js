// The parts of an indicator's change: growth, structure and risk by period, or the age groups.
import { BLUE, COLOURS, INK, asMarkup, showChart } from "../charts.js";
import { el, facts, fill } from "../dom.js";
import { lineTrace, ticks, tipTrace } from "../fan.js";
import { fullName } from "../nodes.js";
import { methodNote } from "../series.js";
import { figure, sentences, signed } from "../words.js";
import { captioned, scenarioOf } from "../subject.js";

const MOST_PRINTED_PERIODS = 10;
const PART_TITLES = { growth: "Growth of the population", structure: "Ageing and other mix", risk: "Risk" };

export function showParts(forecast, indicator, article) {
  if (!indicator.partNames) return;
  const [heading, figures, chart, numbers] = [el("h3"), el("dl", { className: "facts" }), el("div"), el("div")];
  article.append(el("div", { className: "parts" }, heading, figures, chart, el("details", {}, el("summary", {}, "The numbers"), numbers)));
  const byAge = indicator.kind === "life_expectancy";
  const names = indicator.partNames.map((it) => (byAge ? it : PART_TITLES[it]));

  forecast.watch(["node", "method"], () => {
    const node = forecast.nearest(indicator.rows.keys());
    const { periods, point, parts: exact } = forecast.values(node, indicator);
    // A part that is nothing comes out as a rounding error.
    const parts = exact.map((part) => part.map((value, step) => (Math.abs(value) < 1e-12 * Math.abs(point[step]) ? 0 : value)));
    const since = indicator.partsSince[indicator.rows.get(node)];
    const whole = periods.map((_, step) => parts.reduce((sum, part) => sum + part[step], 0));
    const title = `The parts of the change${since ? ` since ${since}` : ""} · ${fullName(node)}`;
    const end = periods.at(-1);
    const last = parts.map((part) => part.at(-1));
    const withheld = forecast.minEvents && "The parts are withheld where any of their groups has too few events.";
    const whyBlank = withheld ? "Withheld" : "No figures";
    fill(heading, title);
    fill(figures, facts([[`Change to ${end}`, signed(whole.at(-1))], ...(byAge ? [] : names.map((name, at) => [name, signed(last[at])]))]));
    showChart(chart, {
      title: `${indicator.heading} · ${title}`,
      scenario: scenarioOf(forecast),
      unit: byAge ? `years that each age group adds by ${end}` : indicator.unit,
      legend: byAge ? [] : [...names.map((text, at) => ({ text, colour: partColour(names, at) })), { text: "Whole change", colour: INK, dash: "solid" }],
      panels: [{ plot: byAge ? partsByAge(names, last, whyBlank) : partsByPeriod(periods, names, parts, whole, whyBlank) }],
      note: sentences(`The parts add up to the change ${forecast.kind === "excess" ? "that was expected, and leave out the excess" : "in the point forecast"}.`, withheld, methodNote(forecast)),
    });
    const rows = [...names.map((name, at) => [name, parts[at]]), ["Whole change", whole]];
    const about = { title: `${indicator.heading} · ${title}`, unit: byAge ? "years" : indicator.unit, scenario: scenarioOf(forecast) };
    const byPeriod = () => periods.map((period, step) => [period, ...rows.map(([, own]) => signed(own[step]))]);
    fill(numbers, byAge ? agesAcrossPeriods(periods, rows, about) : captioned(["Period", ...rows.map(([name]) => name)], byPeriod(), 1, about));
  });
}

/** On paper it has only some of the periods, up to the last. */
function agesAcrossPeriods(periods, rows, about) {
  const inYears = (value) => (Number.isFinite(value) ? signed(Number(value.toFixed(3)), (it) => it.toFixed(3)) : "–");
  const box = captioned(["Age", ...periods], rows.map(([name, own]) => [name, ...Array.from(own, inYears)]), 1, about);
  const stride = Math.ceil(periods.length / MOST_PRINTED_PERIODS);
  for (const cell of box.querySelectorAll(".number")) cell.classList.toggle("screen-only", (periods.length - cell.cellIndex) % stride > 0);
  return box;
}

function partsLayout(labels, values, width, whyBlank) {
  const blank = !values.some(Number.isFinite);
  return {
    xaxis: { range: [-0.6, labels.length - 0.4], tickangle: 0, ...ticks(labels, 0, width) },
    yaxis: { zeroline: true, visible: !blank },
    annotations: blank ? [{ text: whyBlank, xref: "paper", yref: "paper", showarrow: false }] : [],
    barmode: "relative",
  };
}

const partBars = (values, color) => ({ type: "bar", x: Array.from(values, (_, at) => at), y: [...values], marker: { color }, hoverinfo: "skip" });

const partsByAge = (names, values, whyBlank) => (width) => {
  const tips = names.map((name, at) => `<b>${asMarkup(name)}</b><br>${signed(values[at])}`);
  return { traces: [partBars(values, BLUE), tipTrace([...names.keys()], values, tips)], ...partsLayout(names, values, width, whyBlank) };
};

const partsByPeriod = (periods, names, parts, whole, whyBlank) => (width) => {
  const steps = [...periods.keys()];
  const tips = periods.map((period, step) => [`<b>${asMarkup(period)}</b>`, ...names.map((name, at) => `${name}: ${signed(parts[at][step])}`), `Whole change: ${figure(whole[step])}`].join("<br>"));
  const bars = parts.map((part, at) => partBars(part, partColour(parts, at)));
  return { traces: [...bars, lineTrace(steps, whole, { color: INK, width: 2 }), tipTrace(steps, whole, tips)], ...partsLayout(periods, whole, width, whyBlank) };
};

/** A rate has no growth, and its other parts keep their colours. */
const partColour = ({ length }, at) => COLOURS[3 - length + at];
