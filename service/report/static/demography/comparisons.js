// An indicator of one series against that of another: their ratio and their difference.
import { el, facts, field, fill, select } from "../dom.js";
import { span } from "../fan.js";
import { fullName, standing } from "../nodes.js";
import { CHART_CHOICES, controlNote, methodNote, observedTable, showFan, valueTable } from "../series.js";
import { capitalised, chanceOf, figure, sentences } from "../words.js";
import { captioned, scenarioOf } from "../subject.js";

const otherName = ({ against }) => fullName({ key: new Map(against) });

/** One pair at a time, in `article`. The pair follows the chosen series until another is picked. */
export function showComparisons(forecast, indicator, article) {
  const pairs = forecast.comparisons
    .filter(({ name }) => name === indicator.name)
    .flatMap((quantity) => [...quantity.rows.keys()].map((node) => ({ node, quantity, name: `${fullName(node)} against ${otherName(quantity)}` })));
  if (!pairs.length) return;
  const [heading, figures, chart, numbers, all, past] = [el("h3"), el("dl", { className: "facts" }), el("div"), el("div"), el("div"), el("div")];
  let pair;
  const pick = (picked) => {
    pair = picked;
    show();
  };
  const chooser = select(pairs.map((it) => [it, it.name]), pairs[0], pick);
  const several = pairs.length > 1;
  const details = el("details", {}, el("summary", {}, "The numbers"), numbers, several && all);
  const observed = indicator.pastPeriods.length > 0 && el("details", {}, el("summary", {}, "The past values"), past);
  article.append(el("div", { className: "comparison" }, heading, several && el("div", { className: "controls" }, field("Comparison", chooser)), figures, chart, details, observed));

  function show() {
    const { node, quantity, name } = pair;
    const values = forecast.values(node, quantity);
    const [drawn, other] = quantity.drawn === "ratio" ? ["Ratio", "Difference"] : ["Difference", "Ratio"];
    const end = values.periods.at(-1);
    const interval = (bands, step) => (bands.length ? span(bands.at(-1), step) : "–");
    const ofInterval = values.bands.length > 0 && `${values.bands.at(-1).coverage}% interval`;
    const columns = (own) => [
      [other, (step) => figure(own.other.point.at(step))],
      ...(ofInterval ? [[`Its ${ofInterval}`, (step) => interval(own.other.bands, step)], ["Chance of being higher", (step) => chanceOf(own.higher.at(step))]] : []),
    ];
    chooser.selectedIndex = pairs.indexOf(pair);
    fill(heading, `${drawn}: ${name}`);
    fill(
      figures,
      facts([
        values.observed ? [`${standing(values.estimates.at(-1))}, ${end}`, figure(values.observed.at(-1))] : values.history.length > 0 && [`${standing(values.estimates[values.history.length - 1])}, ${values.pastPeriods.at(-1)}`, figure(values.history.at(-1))],
        [`${forecast.pointName}, ${end}`, figure(values.point.at(-1))],
        ofInterval && [`${ofInterval}, ${end}`, interval(values.bands, -1)],
        ofInterval && [`Chance of being higher, ${end}`, chanceOf(values.higher.at(-1))],
      ]),
    );
    // The line at which the two are equal is drawn as a threshold is.
    const even = { ...values, chances: [{ side: "even", size: Number(drawn === "Ratio") }] };
    const note = sentences(controlNote(values), methodNote(forecast));
    const about = { title: `${indicator.heading} · ${name}`, unit: `${quantity.drawn} of ${indicator.unit}` };
    showFan(chart, forecast, even, { ...about, note });
    fill(numbers, valueTable(forecast, values, columns(values), about));
    fill(past, observedTable(values, about));
    const rows = pairs.map((it) => {
      const own = forecast.values(it.node, it.quantity);
      return [it.name, figure(own.point.at(-1)), ...(ofInterval ? [interval(own.bands, -1)] : []), ...columns(own).map(([, cell]) => cell(-1))];
    });
    fill(all, captioned([`All pairs in ${end}`, drawn, ...(ofInterval ? [capitalised(ofInterval)] : []), ...columns(values).map(([title]) => title)], rows, 1, { unit: indicator.unit, scenario: scenarioOf(forecast) }));
  }

  forecast.watch(["node"], () => {
    const nearest = forecast.nearest(pairs.map(({ node }) => node));
    pair = pairs.find(({ node }) => node === nearest);
  });
  forecast.watch(CHART_CHOICES, show);
}
