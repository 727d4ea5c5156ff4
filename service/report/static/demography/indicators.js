// Each indicator of the chosen series: its history, its intervals and its probabilities.
import { byId, el, facts, fill } from "../dom.js";
import { fullName } from "../nodes.js";
import { CHART_CHOICES, changeIn, controlNote, headline, methodNote, showFan, showsGap, valueTable } from "../series.js";
import { capitalised, figure, sentences } from "../words.js";
import { excessColumns, isCount } from "./excess.js";

const TITLES = { standardised_rate: "Standardised rate", life_expectancy: "Life expectancy", total_fertility: "Total fertility" };

export function showIndicators(forecast) {
  for (const indicator of forecast.indicators.filter((it) => !isCount(forecast, it))) {
    const [heading, figures, chart, numbers] = [el("h2"), el("dl", { className: "facts" }), el("div"), el("div")];
    const details = el("details", {}, el("summary", {}, "The numbers"), numbers);
    byId("indicator-charts").append(el("article", {}, heading, figures, chart, details));
    const { name, kind, unit } = indicator;
    const change = kind === "life_expectancy" ? changeIn("years") : forecast.isPercentage && kind.endsWith("rate") ? changeIn("points") : undefined;

    forecast.watch(CHART_CHOICES, () => {
      const node = forecast.nearest(indicator.rows.keys());
      const values = forecast.values(node, indicator);
      const title = `${name === kind ? (TITLES[kind] ?? capitalised(kind)) : name} · ${fullName(node)}`;
      const chances = values.chances.map((it) => [`Chance of being ${outcome(it)}`, (step) => chance(it.values.at(step))]);
      const last = values.chances.map((it) => [`Chance in ${values.periods.at(-1)} of being ${outcome(it)}`, chance(it.values.at(-1))]);
      fill(heading, title);
      fill(figures, headline(forecast, values, change), facts(last));
      showFan(chart, forecast, values, { title, unit, note: indicatorNote(forecast, node, values) });
      fill(numbers, valueTable(forecast, values, [...chances, ...(values.observed ? excessColumns(values, figure) : [])]));
    });
  }
}

function outcome({ side, size, since = "the last observed value" }) {
  const exactly = (value) => value.toLocaleString("en", { maximumSignificantDigits: 12 });
  if (side !== "change") return `${side} ${exactly(size)}`;
  return `at least ${exactly(100 * Math.abs(size))}% ${size < 0 ? "below" : "above"} ${since}`;
}

/** It is a share of the simulated paths, which cannot show that something is certain. */
function chance(share) {
  if (!Number.isFinite(share)) return "–";
  return share < 0.01 ? "under 1%" : share > 0.99 ? "over 99%" : `${Math.round(100 * share)}%`;
}

function indicatorNote(forecast, node, values) {
  return sentences(
    node !== forecast.node && `It is not given for ${fullName(forecast.node)}.`,
    forecast.values(node).estimates.some(Boolean) && "Its history rests partly on estimates.",
    showsGap(forecast, values) && "It has no figure where the series did not exist, or 1% or more of it is an estimate.",
    controlNote(values),
    methodNote(forecast),
  );
}
