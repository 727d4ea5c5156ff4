// Each regressor's effect on the chosen series, and on the others beside it.
import { BLUE, MUTED, showChart } from "./charts.js";
import { byId, el, facts, fill, paged } from "./dom.js";
import { bandLegend, bandTraces, lineTrace, span, tipTrace } from "./fan.js";
import { fullName, quantityOf } from "./nodes.js";
import { captioned } from "./subject.js";
import { figure, percent } from "./words.js";

const EFFECTS_A_PAGE = 12;
// With more values than these, a table of all series would be too wide.
const MOST_COMPARED = 3;

const asRatio = (value) => (Number.isFinite(value) ? value.toLocaleString("en", { minimumFractionDigits: 3, maximumFractionDigits: 3 }) : "–");
const asGiven = (value) => (Number.isFinite(value) ? value.toLocaleString("en", { maximumSignificantDigits: 4 }) : "–");

/** A node's ratios by the values that are compared. `bands` are widest first. */
function effectOn(node, { at, arrays }, coverage) {
  const row = (name, index) => arrays[name].subarray(index * at.length, (index + 1) * at.length);
  const bands = coverage.map((it, band) => ({ coverage: it, lower: row("lower", node.index * coverage.length + band), upper: row("upper", node.index * coverage.length + band) }));
  return { point: row("point", node.index), reference: arrays.reference[node.index], bands: bands.sort((a, b) => b.coverage - a.coverage) };
}

export function showEffects(forecast) {
  forecast.effects.forEach((given, number) => {
    const effect = quantityOf(given, forecast.nodes);
    const { name, at, unit, isCurve, isGiven } = effect;
    const [heading, figures, chart, numbers, all] = [el("h2"), el("dl", { className: "facts" }), el("div"), el("div"), el("div")];
    const [pager, isDrawn] = [el("div", { id: `effect-pager-${number}` }), isCurve && at.length > MOST_COMPARED];
    const details = at.length > MOST_COMPARED && el("details", { open: !isDrawn }, el("summary", {}, "The numbers"), numbers);
    byId("effect-charts").append(el("article", {}, heading, figures, chart, details, all, pager));
    const ends = [at.indexOf(Math.min(...at)), at.indexOf(Math.max(...at))];
    const compared = at.length > MOST_COMPARED ? ends : [...at.keys()];
    const ofWidest = forecast.coverage.length > 0 ? [`${Math.max(...forecast.coverage)}% interval`] : [];

    forecast.watch(["node"], () => {
      const own = effectOn(forecast.node, effect, forecast.coverage);
      const title = `The effect of ${name} · ${fullName(forecast.node)}`;
      fill(heading, title);
      const change = (step) => [`At ${asGiven(at[step])}, against ${asGiven(own.reference)}`, percent(own.point[step] - 1, "exceptZero")];
      const interval = (step) => ofWidest.map((text) => [`Its ${text}`, span(own.bands[0], step, (it) => percent(it - 1, "exceptZero"))]);
      fill(figures, facts(compared.flatMap((step) => [change(step), ...interval(step)])));
      if (isDrawn) drawCurve(chart, effect, own, { title, unit: `${unit}, against ${name} of ${asGiven(own.reference)}` });
      const bands = own.bands.toReversed();
      const rows = at.map((value, step) => [asGiven(value), asRatio(own.point[step]), ...bands.map((band) => span(band, step, asRatio))]);
      fill(numbers, captioned([name, "Ratio", ...bands.map(({ coverage }) => `${coverage}% interval`)], rows, 0, { title, unit }));
    });

    const ahead = `The values of ${name} from ${forecast.periods[0]} on ${isGiven ? "are taken as certain" : "follow from its past"}${forecast.hasScenarios ? " in main" : ""}.`;
    const head = ["Series", "Against", ...compared.flatMap((step) => [`Ratio at ${asGiven(at[step])}`, ...ofWidest])];
    const rowOf = (node) => {
      const { point, reference, bands } = effectOn(node, effect, forecast.coverage);
      return [forecast.link(node), asGiven(reference), ...compared.flatMap((step) => [asRatio(point[step]), ...bands.slice(0, 1).map((band) => span(band, step, asRatio))])];
    };
    paged(pager, forecast.levels.flatMap(({ nodes }) => nodes), EFFECTS_A_PAGE, (page) => fill(all, captioned(head, page.map(rowOf), 1), el("p", { className: "hint" }, `Each is a ${unit}. ${ahead}`)));
  });
}

/** Through the values that were compared, and through the reference, where the ratio is 1. */
function drawCurve(container, { name, at }, { point, reference, bands }, words) {
  const x = [...new Set([...at, reference])].filter(Number.isFinite).sort((a, b) => a - b);
  const along = (values) => x.map((value) => (at.includes(value) ? values[at.indexOf(value)] : 1));
  const [y, around] = [along(point), bands.map(({ coverage, lower, upper }) => ({ coverage, lower: along(lower), upper: along(upper) }))];
  const tips = x.map((value, step) => [`${figure(value)}: ${asRatio(y[step])}`, ...around.map((band) => `${band.coverage}%: ${span(band, step, asRatio)}`)].join("<br>"));
  const plot = () => ({
    traces: [...bandTraces(x, around), lineTrace([x[0], x.at(-1)], [1, 1], { color: MUTED, width: 1, dash: "dot" }), lineTrace(x, y, { color: BLUE, width: 2 }), tipTrace(x, y, tips)],
  });
  const legend = [{ text: "Ratio", colour: BLUE, dash: "solid" }, ...bandLegend(bands)];
  showChart(container, { ...words, legend, note: `By ${name}, with straight lines between the values that were compared.`, panels: [{ plot }] });
}
