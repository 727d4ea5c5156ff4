// Each indicator of the chosen series: its history, its intervals and its probabilities.
import { byId, el, facts, fill } from "../dom.js";
import { fullName } from "../nodes.js";
import { CHART_CHOICES, changeIn, controlNote, headline, methodNote, observedTable, showFan, showsGap, valueTable } from "../series.js";
import { chanceOf, count, figure, sentences } from "../words.js";
import { showComparisons } from "./comparisons.js";
import { excessColumns, isCount } from "./excess.js";
import { showParts } from "./parts.js";

const WHOLE_AREA = "The whole area is its own standard, so choose one of its parts.";

const IN_YEARS = ["life_expectancy", "median_age"];

const isWhole = (kind, { point }) => kind === "standardised_ratio" && point.every((value) => Math.abs(value - 1) < 1e-9);

export function showIndicators(forecast) {
  for (const indicator of forecast.indicators.filter((it) => !isCount(forecast, it))) {
    const [heading, figures, chart, numbers] = [el("h2"), el("dl", { className: "facts" }), el("div"), el("div")];
    const details = indicator.periods.length > 0 && el("details", {}, el("summary", {}, "The numbers"), numbers);
    const past = el("div");
    const observed = indicator.pastPeriods.length > 0 && el("details", {}, el("summary", {}, "The past values"), past);
    const article = el("article", {}, heading, figures, chart, details, observed);
    byId("indicator-charts").append(article);
    const { kind, unit } = indicator;
    const change = IN_YEARS.includes(kind) ? changeIn("years") : forecast.isPercentage && kind.endsWith("rate") ? changeIn("points") : undefined;

    forecast.watch(CHART_CHOICES, () => {
      const node = forecast.nearest(indicator.rows.keys());
      const values = forecast.values(node, indicator);
      const title = `${indicator.heading} · ${fullName(node)}`;
      const chances = values.chances.map((it) => [`Chance of being ${outcome(it)}`, (step) => chanceOf(it.values.at(step))]);
      const last = values.chances.filter((it) => it.values.length).map((it) => [`Chance in ${values.periods.at(-1)} of being ${outcome(it)}`, chanceOf(it.values.at(-1))]);
      fill(heading, title);
      fill(figures, headline(forecast, values, change), facts(last));
      showFan(chart, forecast, values, { title, unit, note: sentences(isWhole(kind, values) && WHOLE_AREA, indicatorNote(forecast, node, values)) });
      fill(numbers, valueTable(forecast, values, [...chances, ...(values.observed ? excessColumns(values, figure) : [])], { title, unit }));
      fill(past, observedTable(values, { title, unit }));
    });
    showParts(forecast, indicator, article);
    showComparisons(forecast, indicator, article);
  }
}

function outcome({ side, size, since = "the last observed value" }) {
  const exactly = (value) => value.toLocaleString("en", { maximumSignificantDigits: 12 });
  if (side !== "change") return `${side} ${exactly(size)}`;
  return `at least ${exactly(100 * Math.abs(size))}% ${size < 0 ? "below" : "above"} ${since}`;
}

function indicatorNote(forecast, node, values) {
  return sentences(
    node !== forecast.node && `It is not given for ${fullName(forecast.node)}.`,
    values.estimates.some(Boolean) && "Its history rests partly on estimates.",
    showsGap(forecast, values) && "It has no figure where the series did not exist, or 1% or more of it is an estimate.",
    values.unreliable.includes(1) && `A value is unreliable with fewer than ${count(forecast.reliable.events)} events, or in a life table with fewer than ${count(forecast.reliable.population)} person-years.`,
    controlNote(values),
    methodNote(forecast),
  );
}
