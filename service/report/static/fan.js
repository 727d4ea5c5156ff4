// The fan chart: a node's history, its forecast and its intervals, with its shocks and breaks.
import { BLUE, INK, MUTED, VERMILION, asMarkup } from "./charts.js";
import { NOWCAST, standing } from "./nodes.js";
import { figure } from "./words.js";

const SHOCK = "rgba(230, 159, 0, 0.18)";
const BREAK = "#009e73";
const CONFIDENCE = "#8794a1";
const THRESHOLD = "#cc79a7";
const LATE = "rgba(27, 39, 51, 0.13)";
export const REPORTED = "#aab4be";

const shade = (opacity) => `rgba(0, 114, 178, ${opacity})`;
const bandOpacity = ({ length }) => 0.36 / Math.max(2, length);

/** A value between two gaps is on no line, and so gets a marker. */
export function lineTrace(x, y, line) {
  const size = y.map((_, at) => (Number.isFinite(y[at - 1]) || Number.isFinite(y[at + 1]) ? 0 : 5));
  const marked = y.some((value, at) => size[at] && Number.isFinite(value));
  const marker = { size, opacity: 1, color: line.color, line: { width: 0 } };
  return { x, y, line, hoverinfo: "skip", ...(marked ? { mode: "lines+markers", marker } : { mode: "lines" }) };
}

/** An area for each run of known bounds: Plotly would fill across a gap. */
export function bandTraces(x, bands, fillcolor = shade(bandOpacity(bands))) {
  return bands.flatMap(({ lower, upper }) => {
    const runs = [];
    x.forEach((_, at) => {
      if (!Number.isFinite(lower[at] + upper[at])) return;
      if (runs.at(-1)?.at(-1) === at - 1) runs.at(-1).push(at);
      else runs.push([at]);
    });
    return runs.flatMap((run) => {
      // One period alone is given some width, or it would not show.
      const [along, taken] = run.length > 1 ? [run.map((at) => x[at]), run] : [[x[run[0]] - 0.2, x[run[0]] + 0.2], [...run, ...run]];
      const edge = (values) => lineTrace(along, taken.map((at) => values[at]), { width: 0 });
      return [edge(lower), { ...edge(upper), fill: "tonexty", fillcolor }];
    });
  });
}

export const bandLegend = (bands) =>
  bands.map(({ coverage }, at) => ({ text: `${coverage}% interval`, colour: shade(1 - (1 - bandOpacity(bands)) ** (at + 1)) })).reverse();

export const tipTrace = (x, y, hovertext) => ({ x, y, hovertext, mode: "markers", marker: { opacity: 0 }, hoverinfo: "text" });

export function span({ lower, upper }, step, format = figure) {
  return Number.isFinite(lower.at(step) + upper.at(step)) ? `${format(lower.at(step))} to ${format(upper.at(step))}` : "–";
}

/** Periods' labels sort as text. A year's is cut from its months', so that each finds the other. */
const notBefore = (label, period) => label >= period.slice(0, label.length);
const notAfter = (label, period) => label <= period.slice(0, label.length);

/** Where the part that is shown starts, and the shocks and breaks in it, as positions. */
export function shownPart({ pastPeriods, periods, shocks, breaks }, since) {
  const labels = [...pastPeriods, ...periods];
  const first = pastPeriods.filter((label) => !notBefore(label, since)).length;
  const spans = shocks.map((it) => [labels.findIndex((label) => notBefore(label, it.first)), labels.findLastIndex((label) => notAfter(label, it.last))]);
  return {
    labels,
    first,
    shaded: spans.filter(([from, to]) => from >= 0 && from <= to && to >= first),
    jumps: breaks.map((it) => labels.findIndex((label) => notBefore(label, it.period))).filter((at) => at > first),
  };
}

const thresholdsOf = ({ chances }) => chances.filter(({ side }) => side !== "change").map(({ size }) => size);

/** A panel's `plot`. With `observed`, the history runs on beside what was expected. */
export function fanPlot(forecast, values, { withBase = false, yaxis = {} }) {
  const { since, pointName } = forecast;
  return (width, height) => {
    const { history, estimates, observed = [], point, base, bands } = values;
    const { labels, first, shaded, jumps } = shownPart(values, since);
    const now = history.length;
    const steps = labels.map((_, at) => at);
    const past = [...history, ...observed];
    // The forecast is drawn on from the last observation, where there is one.
    const anchor = !observed.length && Number.isFinite(history[now - 1] + point[0]) ? [history[now - 1]] : [];
    const ahead = steps.slice(now - anchor.length);
    const from = (row) => [...anchor, ...row];

    const traces = [
      ...lateTraces(values, first),
      ...bandTraces(ahead, bands.map(({ lower, upper }) => ({ lower: from(lower), upper: from(upper) }))),
      ...(withBase ? [lineTrace(ahead, from(base), { color: VERMILION, width: 1.5, dash: "5px,4px" })] : []),
      lineTrace(ahead, from(point), { color: BLUE, width: observed.length ? 1.5 : 2.5 }),
      ...historyTraces(steps.slice(first, past.length), past.slice(first), estimates, width / (labels.length - first)),
      ...certaintyTraces(steps.slice(first, now), values),
      ...alertTraces(values),
    ];
    const tips = steps.slice(first).map((at) => {
      const seen = at < past.length ? [`${standing(estimates[at])}: ${figure(past[at])}`] : [];
      seen.push(...lateTips(values, at));
      if (values.confidence && at < now) seen.push(`${values.confidence.coverage}% confidence: ${span(values.confidence, at)}`);
      const ranges = () => bands.map((it) => `${it.coverage}%: ${span(it, at - now)}`).reverse();
      const coming = at < now ? [] : [`${asMarkup(pointName)}: ${figure(point[at - now])}`, ...ranges()];
      return [`<b>${asMarkup(labels[at])}</b>`, ...seen, ...coming].join("<br>");
    });
    traces.push(tipTrace(steps.slice(first), [...history, ...point].slice(first), tips));

    const upright = (x0, x1, more) => ({ type: "line", x0, x1, yref: "paper", y0: 0, y1: 1, layer: "below", ...more });
    const level = (y) => ({ type: "line", xref: "paper", x0: 0, x1: 1, y0: y, y1: y, line: { color: THRESHOLD, width: 1.5, dash: "5px,4px" } });
    const origin = observed.length ? now - 0.5 : now - 1;
    const negative = traces.some(({ y }) => y.some((value) => value < 0));
    const blank = !traces.some(({ y }) => y.some(Number.isFinite));
    const edge = Math.max(values.reported || (point.length === 1 && !anchor.length) ? 0.5 : 0, 0.005 * (labels.length - first));
    return {
      traces,
      xaxis: { range: [first - edge, labels.length - 1 + edge], tickangle: 0, ...ticks(labels, first, width) },
      yaxis: { nticks: height > 200 ? 8 : 5, rangemode: negative ? "normal" : "nonnegative", zeroline: negative, visible: !blank, ...yaxis },
      annotations: blank ? [{ text: forecast.minEvents ? "Withheld" : "No figures", xref: "paper", yref: "paper", showarrow: false }] : [],
      shapes: [
        ...shaded.map(([start, end]) => upright(start - 0.5, end + 0.5, { type: "rect", fillcolor: SHOCK, line: { width: 0 } })),
        ...jumps.map((at) => upright(at - 0.5, at - 0.5, { line: { color: BREAK, width: 1.5 } })),
        ...(now && point.length ? [upright(origin, origin, { line: { color: "#b6c0ca", width: 1, dash: "2px,3px" } })] : []),
        ...thresholdsOf(values).map(level),
      ],
    };
  };
}

/** What is reported so far, and the widest interval of a nowcast that stands among the observed values. */
function lateTraces({ history, reported, nowcast }, first) {
  if (reported) return [{ type: "bar", x: [...reported].map((_, at) => history.length + at), y: [...reported], width: 0.8, marker: { color: REPORTED }, hoverinfo: "skip" }];
  if (!nowcast) return [];
  const x = Array.from({ length: Math.max(nowcast.steps.at(-1) + 1 - first, 0) }, (_, at) => first + at);
  const spread = (row) => x.map((at) => row[nowcast.steps.indexOf(at)] ?? NaN);
  const bands = nowcast.bands.slice(0, 1).map(({ lower, upper }) => ({ lower: spread(lower), upper: spread(upper) }));
  return [...bandTraces(x, bands, LATE), ...(nowcast.reported ? [lineTrace(x, spread(nowcast.reported), { color: REPORTED, width: 1.5 })] : [])];
}

function lateTips({ history, reported, nowcast }, at) {
  const step = nowcast ? nowcast.steps.indexOf(at) : reported ? at - history.length : -1;
  if (step < 0) return [];
  const soFar = nowcast ? nowcast.reported : reported;
  const ranges = nowcast ? nowcast.bands.slice(0, 1).map((it) => `${it.coverage}%: ${span(it, step)}`) : [];
  return [...ranges, ...(soFar ? [`Reported so far: ${figure(soFar[step])}`] : [])];
}

function alertTraces({ history, observed, alerts }) {
  if (!observed || !alerts?.length) return [];
  const marker = { symbol: "triangle-up", size: 9, color: VERMILION };
  return [{ x: alerts.map((step) => history.length + step), y: alerts.map((step) => observed[step]), mode: "markers", marker, hoverinfo: "skip" }];
}

/** A bar for each observed value's confidence interval, and a cross on one that is unreliable. */
function certaintyTraces(x, { history, confidence, unreliable }) {
  if (!confidence) return [];
  const bars = { x: x.flatMap((at) => [at, at, at]), y: x.flatMap((at) => [confidence.lower[at], confidence.upper[at], NaN]) };
  const crosses = { x, y: x.map((at) => (unreliable[at] ? history[at] : NaN)) };
  return [
    { ...bars, mode: "lines", line: { color: CONFIDENCE, width: 1 }, hoverinfo: "skip" },
    { ...crosses, mode: "markers", marker: { symbol: "x-thin", size: 6, line: { color: VERMILION, width: 1.5 } }, hoverinfo: "skip" },
  ];
}

/** Solid where observed. An estimate is a ring on a dotted line, and a sum that holds one a dot. */
function historyTraces(x, y, estimates, spacing) {
  const where = (keep) => y.map((value, at) => (keep(x[at]) ? value : NaN));
  const solid = lineTrace(x, where((at) => !(estimates[at] >= 2)), { color: INK, width: 1.5 });
  if (!estimates.some(Boolean)) return [solid];
  // Where the periods are close, a run of rings would hide its dotted line. Its two ends keep theirs.
  const hidden = (at) => spacing < 6 && [at - 1, at, at + 1].every((it) => estimates[it] === 2);
  const markers = (estimate, marker) => ({ x, y: where((at) => estimates[at] === estimate && !hidden(at)), mode: "markers", marker, hoverinfo: "skip" });
  return [
    lineTrace(x, where((at) => [at - 1, at, at + 1].some((it) => estimates[it] === 2)), { color: MUTED, width: 1.2, dash: "2px,2px" }),
    lineTrace(x, where((at) => [at - 1, at, at + 1].some((it) => estimates[it] === NOWCAST)), { color: INK, width: 1.5, dash: "4px,2px" }),
    solid,
    markers(1, { size: spacing < 3 ? 3 : 5, color: MUTED }),
    markers(2, { size: 6, color: "white", line: { color: INK, width: 1.2 } }),
  ];
}

/** For the charts of all these values. */
export function fanLegend(forecast, all, withBase) {
  const parts = all.map((values) => ({ ...values, ...shownPart(values, forecast.since) }));
  const has = (estimate) => parts.some(({ estimates, first }) => estimates.includes(estimate, first));
  return [
    parts.some(({ history, observed = [], estimates, first }) => [...history, ...observed].some((it, at) => at >= first && Number.isFinite(it) && !estimates[at])) && { text: "Observed", colour: INK, dash: "solid" },
    has(1) && { text: standing(1), colour: MUTED, glyph: "●" },
    has(2) && { text: standing(2), colour: INK, glyph: "○" },
    has(NOWCAST) && { text: standing(NOWCAST), colour: INK, dash: "dashed" },
    has(NOWCAST) && all[0].nowcast.bands.length > 0 && { text: `Its ${all[0].nowcast.bands[0].coverage}% interval`, colour: LATE },
    has(NOWCAST) && all[0].nowcast.reported && { text: "Reported so far", colour: REPORTED, dash: "solid" },
    parts.some((it) => it.observed && it.alerts.length) && { text: "Alert", colour: VERMILION, glyph: "▲" },
    all[0].confidence && all[0].history.length > 0 && { text: `${all[0].confidence.coverage}% confidence interval`, colour: CONFIDENCE, glyph: "|" },
    parts.some(({ unreliable, first }) => unreliable?.includes(1, first)) && { text: "Unreliable", colour: VERMILION, glyph: "×" },
    ...(all[0].periods.length ? [{ text: forecast.pointName, colour: BLUE, dash: "solid" }, ...bandLegend(all[0].bands)] : []),
    withBase && { text: `Before reconciliation${all[0].assumed.length ? " and assumptions" : ""}`, colour: VERMILION, dash: "dashed" },
    parts.some((it) => it.shaded.length) && { text: "Shock", colour: SHOCK },
    parts.some((it) => it.jumps.length) && { text: "Break", colour: BREAK, glyph: "|" },
    thresholdsOf(all[0]).length > 0 && { text: all[0].higher ? "Equal" : "Threshold", colour: THRESHOLD, dash: "dashed" },
  ];
}

/** As many as fit the `width`: the starts of round years if there are enough, else evenly spaced. */
export function ticks(labels, first, width) {
  const room = (texts) => width / (8 * texts.at(-1).length + 40);
  const year = (at) => Number(/^\d{4}/.exec(labels[at])?.[0]);
  const all = labels.map((_, at) => at).slice(first);
  const starts = all.filter((at) => year(at) > year(at - 1) || (at === 0 && year(1) > year(0)));
  for (const every of starts.length > 2 ? [1, 2, 5, 10, 20, 25, 50, 100] : []) {
    const multiples = starts.filter((at) => year(at) % every === 0);
    // One tick alone gives no scale.
    const round = multiples.length > 1 ? multiples : [starts[0], starts.at(-1)];
    // A financial year keeps its whole name.
    const ticktext = round.map((at) => labels[at].replace(/^(\d{4})-(01|Q1|W01|01-01)$/, "$1"));
    if (round.length <= room(ticktext)) return { tickvals: round, ticktext: ticktext.map(asMarkup) };
  }
  const stride = Math.ceil(all.length / Math.max(room(labels), 1));
  const tickvals = all.filter((_, at) => at % stride === 0);
  return { tickvals, ticktext: tickvals.map((at) => asMarkup(labels[at])) };
}
