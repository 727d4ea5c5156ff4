// A backtest: which method won, error by horizon, and coverage.
import { COLOURS, draw, drawMultiples, gauge, legendKey } from "./charts.js";
import { byId, el, field, fill, select, table } from "./dom.js";
import { count, figure, levelName, methodName, percent } from "./words.js";

const METRICS = {
  mafe: ["Mean absolute error (MAFE)", "Lower is better."],
  rmsfe: ["Root mean squared error (RMSFE)", "The mean of each series' own. Lower is better."],
  rmsfe_pooled: ["Root mean squared error, pooled", "Over all the series of a level. Lower is better."],
  mase: ["Mean absolute scaled error (MASE)", "In units of a series' usual change. Lower is better."],
  mfe: ["Mean error (MFE)", "Actual minus forecast: the bias. Nearer to zero is better."],
  crps: ["Ranked probability score (CRPS)", "It judges the whole distribution. Lower is better."],
};
const SYMBOLS = Object.entries({
  circle: "●", square: "■", diamond: "◆", "triangle-up": "▲", "triangle-down": "▼",
  x: "✕", "circle-open": "○", "square-open": "□", "diamond-open": "◇",
});

export function showBacktest(backtest) {
  if (!backtest.summary.length) return;
  const stated = backtest.summary[0].intervals.map(({ coverage }) => coverage);
  const metrics = [
    ...Object.entries(METRICS).map(([key, [name, note]]) => ({ key, name, note, of: (row) => row[key] })),
    ...stated.map((coverage, at) => ({
      key: `interval_score_${coverage}`,
      name: `Score of the ${coverage}% interval`,
      note: "Its width, plus a penalty for each miss. Lower is better.",
      of: (row) => row.intervals[at].score,
    })),
  ];
  const verdict = backtest.methods.length > 1 ? "★ marks the best." : "One method was run: ask for several to compare them.";
  const showMetric = (metric) => {
    fill(byId("metric-note"), `${metric.name}, averaged over the horizons. ${metric.note} ${verdict}`);
    fill(byId("winner-table"), winners(backtest, metric));
    fill(byId("error-note"), `${metric.name}, by the number of periods ahead.`);
    byHorizon(backtest, "error", metric.of, figure, { rangemode: "tozero", zeroline: true, zerolinecolor: "#b6c0ca" });
  };
  fill(byId("metric-controls"), field("Score", select(metrics.map((it) => [it, it.name]), metrics[0], showMetric)));
  showMetric(metrics[0]);
  if (stated.length) showCoverage(backtest, stated);
}

function winners({ levels, methods, summary, ranking }, metric) {
  const rows = levels.map((level) => {
    const score = (method) => summary.filter((row) => row.level === level && row.method === method).map(metric.of)[0];
    const best = score(ranking.find((it) => it.level === level && it.metric === metric.key)?.methods[0]);
    // Methods can tie: at the bottom, bottom-up is the base forecast.
    const wins = (value) => methods.length > 1 && Math.abs(value - best) <= 1e-9 * Math.abs(best);
    const cell = (value) => (wins(value) ? el("span", { className: "best" }, `★ ${figure(value)}`) : figure(value));
    return [levelName(level), ...methods.map(score).map(cell)];
  });
  return table(["Level", ...methods.map(methodName)], rows, 1);
}

function showCoverage(backtest, stated) {
  const rows = backtest.levels.flatMap((level) =>
    backtest.summary.filter((row) => row.level === level).map((row, at) => [
      at ? "" : levelName(level),
      methodName(row.method),
      ...row.intervals.map(({ coverage, covered }) => [percent(covered), gauge(covered, coverage / 100)]),
      count(row.n),
    ]),
  );
  const head = ["Level", "Method", ...stated.map((it) => `Inside the ${it}% interval`), "Values scored"];
  fill(byId("coverage-table"), table(head, rows, 2));
  const showInterval = (at) => {
    const y = stated[at] / 100;
    const target = { type: "line", xref: "paper", x0: 0, x1: 1, y0: y, y1: y, line: { color: "#566472", width: 1.5, dash: "5px,4px" } };
    byHorizon(backtest, "coverage", (row) => row.intervals[at].covered, percent, { range: [0, 1.04], tickformat: ".0%" }, [target]);
    byId("coverage-legend").append(legendKey(`Stated: ${stated[at]}%`, "#566472", "dashed"));
  };
  const options = stated.map((coverage, at) => [at, `${coverage}%`]);
  fill(byId("coverage-controls"), stated.length > 1 && field("Interval", select(options, 0, showInterval)));
  showInterval(0);
}

/** A chart for each level, with a line for each method. */
function byHorizon({ levels, methods, scores }, name, valueOf, format, yaxis, shapes = []) {
  const colour = (at) => COLOURS[at % COLOURS.length];
  const longest = scores.reduce((most, { h }) => Math.max(most, h), 1);
  const panel = (level) => (chart) => {
    const traces = methods.map((method, at) => {
      const rows = scores.filter((row) => row.level === level && row.method === method);
      return {
        x: rows.map(({ h }) => h),
        y: rows.map(valueOf),
        hovertext: rows.map((row) => `${methodName(method)}: ${format(valueOf(row))}`),
        hoverinfo: "text",
        mode: "lines+markers",
        line: { color: colour(at), width: 1.5 },
        marker: { symbol: SYMBOLS[at % SYMBOLS.length][0], size: 6, maxdisplayed: 12 },
      };
    });
    const xaxis = { title: { text: "periods ahead", standoff: 4, font: { size: 11 } }, ...(longest < 8 && { tickvals: [1, 2, 3, 4, 5, 6, 7].slice(0, longest) }) };
    draw(chart, traces, { xaxis, yaxis: { nticks: 6, ...yaxis }, shapes, hovermode: "x unified" });
  };
  const key = (method, at) => legendKey(methodName(method), colour(at), "solid", SYMBOLS[at % SYMBOLS.length][1]);
  fill(byId(`${name}-legend`), methods.map(key));
  drawMultiples(byId(`${name}-charts`), levels.map((level) => [levelName(level), panel(level)]));
}
