// The fan chart: a node's history, its forecast and its intervals.
import { BLUE, INK, VERMILION, asMarkup, draw, legendKey } from "./charts.js";
import { figure } from "./words.js";

const shade = (opacity) => `rgba(0, 114, 178, ${opacity})`;
const bandOpacity = (forecast) => 0.36 / Math.max(2, forecast.coverage.length);

export function drawFan(chart, forecast, node, { withBase = false, yaxis = {} } = {}) {
  const { history, point, base, bands } = forecast.values(node);
  const labels = [...forecast.pastPeriods, ...forecast.periods].map(asMarkup);
  const now = history.length;
  const first = now - forecast.shownPeriods;
  const steps = labels.map((_, at) => at);
  const past = { x: steps.slice(first, now), y: [...history.slice(first)] };
  // The forecast is drawn on from the last observation, where there is one.
  const anchor = Number.isFinite(history[now - 1]) ? [history[now - 1]] : [];
  // One period alone is given some width, or it would not show.
  const lone = anchor.length + point.length === 1;
  const ahead = (values) =>
    lone
      ? { x: [now - 0.2, now + 0.2], y: [values[0], values[0]] }
      : { x: steps.slice(now - anchor.length), y: [...anchor, ...values] };
  const line = (points, style) => ({ ...points, mode: "lines", hoverinfo: "skip", line: style });

  const traces = bands.flatMap(({ lower, upper }) => {
    const filled = { fill: "tonexty", fillcolor: shade(bandOpacity(forecast)) };
    return [line(ahead(lower), { width: 0 }), { ...line(ahead(upper), { width: 0 }), ...filled }];
  });
  // A value between two gaps is on no line.
  const size = past.y.map((_, at) => (Number.isFinite(past.y[at - 1]) || Number.isFinite(past.y[at + 1]) ? 0 : 4));
  traces.push({ ...line(past, { color: INK, width: 1.5 }), mode: "lines+markers", marker: { size, opacity: 1 } });
  if (withBase) traces.push(line(ahead(base), { color: VERMILION, width: 1.5, dash: "5px,4px" }));
  traces.push(line(ahead(point), { color: BLUE, width: 2.5 }));

  const tips = [...past.y, ...point].map((value, at) => {
    const step = first + at - now;
    const ranges = step < 0 ? [] : bands.map((it) => `${it.coverage}%: ${span(it, step)}`).reverse();
    return [`<b>${labels[first + at]}</b>: ${figure(value)}`, ...ranges].join("<br>");
  });
  const unseen = { mode: "markers", marker: { opacity: 0 }, hoverinfo: "text" };
  traces.push({ x: steps.slice(first), y: [...past.y, ...point], hovertext: tips, ...unseen });

  const range = lone ? [first - 0.5, now + 0.5] : [first, labels.length - 1];
  const signed = traces.some(({ y }) => y.some((value) => value < 0));
  const divide = { type: "line", x0: now - 1, x1: now - 1, yref: "paper", y0: 0, y1: 1, layer: "below" };
  draw(chart, traces, {
    xaxis: { range, tickangle: 0, ...ticks(labels, first, chart.clientWidth) },
    yaxis: { nticks: chart.clientHeight > 200 ? 8 : 5, rangemode: signed ? "normal" : "nonnegative", ...yaxis },
    shapes: now ? [{ ...divide, line: { color: "#b6c0ca", width: 1, dash: "2px,3px" } }] : [],
  });
}

export const span = ({ lower, upper }, step) => `${figure(lower.at(step))} to ${figure(upper.at(step))}`;

export function fanLegend(forecast, withBase) {
  const widestFirst = [...forecast.coverage].sort((a, b) => b - a);
  const layered = (at) => shade(1 - (1 - bandOpacity(forecast)) ** (at + 1));
  return [
    forecast.pastPeriods.length > 0 && legendKey("Observed", INK, "solid"),
    legendKey("Forecast", BLUE, "solid"),
    ...widestFirst.map((coverage, at) => legendKey(`${coverage}% interval`, layered(at))).reverse(),
    withBase && legendKey("Before reconciliation", VERMILION, "dashed"),
  ];
}

/** As many as fit the `width`: the starts of round years if there are enough, else evenly spaced. */
function ticks(labels, first, width) {
  const room = (texts) => width / (8 * texts.at(-1).length + 40);
  const year = (at) => Number(/^\d{4}/.exec(labels[at])?.[0]);
  const all = labels.map((_, at) => at).slice(first);
  const starts = all.filter((at) => year(at) > year(at - 1) || (at === 0 && year(1) > year(0)));
  for (const every of starts.length > 2 ? [1, 2, 5, 10, 20, 25, 50, 100] : []) {
    const round = starts.filter((at) => year(at) % every === 0);
    // A financial year keeps its whole name.
    const ticktext = round.map((at) => labels[at].replace(/^(\d{4})-(01|Q1|W01|01-01)$/, "$1"));
    if (round.length && round.length <= room(ticktext)) return { tickvals: round, ticktext };
  }
  const stride = Math.ceil(all.length / Math.max(room(labels), 1));
  const tickvals = all.filter((_, at) => at % stride === 0);
  return { tickvals, ticktext: tickvals.map((at) => labels[at]) };
}
