// A backtest: which method won, error by horizon, and coverage.
import { COLOURS, MUTED, gauge, showChart } from "./charts.js";
import { byId, el, field, fill, select } from "./dom.js";
import { capitalised, count, figure, levelName, methodName, percent, sentences } from "./words.js";
import { captioned } from "./subject.js";

const METRICS = {
  mafe: ["Mean absolute error (MAFE)", "Lower is better."],
  rmsfe: ["Root mean squared error (RMSFE)", "The mean of each series' own. Lower is better."],
  rmsfe_pooled: ["Root mean squared error, pooled", "Over all the series of a level. Lower is better."],
  mase: ["Mean absolute scaled error (MASE)", "The error over the series' mean absolute change in the past. Lower is better."],
  mfe: ["Mean error (MFE)", "Actual minus forecast: the bias. Nearer to zero is better."],
  crps: ["Ranked probability score (CRPS)", "It judges the whole distribution. Lower is better."],
};
// A few origins cannot tell methods apart whose scores are this close.
const TOO_CLOSE = 0.05;
const SYMBOLS = Object.entries({
  circle: "●", square: "■", diamond: "◆", "triangle-up": "▲", "triangle-down": "▼",
  x: "✕", "circle-open": "○", "square-open": "□", "diamond-open": "◇",
});

/** The scores of the forecasts or of an indicator, with the levels and methods that they have. */
const scoresOf = ({ levels }, { unit, scores, summary }) => ({
  unit,
  scores,
  summary,
  levels: levels.filter((level) => summary.some((row) => row.level === level)),
  methods: [...new Set(summary.map(({ method }) => method))],
});

export function showBacktest(backtest) {
  const [main, ...indicators] = [backtest, ...backtest.indicators].map((it) => scoresOf(backtest, it));
  if (indicators.length) fill(byId("indicator-scores"), indicators.flatMap(indicatorScores));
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
  const choice = { scored: main, metric: metrics[0] };
  const update = (change) => {
    const { scored, metric } = Object.assign(choice, change);
    fill(byId("metric-note"), `${capitalised(scored.unit)}. ${metric.name}, averaged over the horizons. ${metric.note}`);
    fill(byId("winner-table"), winners(scored, metric));
    fill(byId("winner-advice"), methodToKeep(scored, metric));
    fill(byId("winner-note"), winnerNote(scored.methods));
    const yaxis = { rangemode: "tozero", zeroline: true };
    const unit = metric.key === "mase" ? `Scaled errors of ${scored.unit}` : scored.unit;
    byHorizon(byId("error-charts"), scored, { title: metric.name, unit, note: `${metric.name}. ${metric.note}`, of: metric.of, format: figure, yaxis });
    if (stated.length && change.scored) showCoverage(scored, stated);
  };
  const quantities = [main, ...indicators].map((it) => [it, capitalised(it.unit)]);
  fill(
    byId("metric-controls"),
    indicators.length > 0 && field("Forecasts of", select(quantities, main, (scored) => update({ scored }))),
    field("Score", select(metrics.map((it) => [it, it.name]), metrics[0], (metric) => update({ metric }))),
  );
  update({ scored: main });
}

function winners({ levels, methods, summary }, metric) {
  const rows = levels.map((level) => {
    const own = methods.map((method) => summary.find((row) => row.level === level && row.method === method));
    const loss = (row) => Math.abs(metric.of(row) ?? NaN);
    const scored = own.filter((row) => row && Number.isFinite(loss(row)));
    const coherent = scored.filter(({ method }) => method !== "base");
    const [best] = [...coherent].sort((a, b) => loss(a) - loss(b));
    // A bias may be near zero by chance, so it is set against the size of the errors.
    const margin = best && TOO_CLOSE * (metric.key === "mfe" ? best.mafe : loss(best));
    const rivals = (coherent.length > 1 ? coherent : scored).filter((row) => best && loss(row) <= loss(best) + margin);
    const cell = (row) => {
      const text = figure(row && metric.of(row));
      if (scored.length < 2 || !rivals.includes(row) || row.method === "base") return text;
      if (rivals.length === 1) return el("span", { className: "best" }, `★ ${text}`);
      return coherent.length > 1 ? el("span", { className: "close" }, `≈ ${text}`) : text;
    };
    return [levelName(level), ...own.map(cell)];
  });
  return captioned(["Level", ...methods.map(methodName)], rows, 1);
}

/** As `method_to_keep` in wording.py has it. */
function methodToKeep({ methods, summary }, metric) {
  const loss = (row) => Math.abs(metric.of(row) ?? NaN);
  const rows = summary.filter((row) => row.method !== "base" && Number.isFinite(loss(row)));
  const isBeaten = (row) => rows.some((other) => other.level === row.level && loss(row) > loss(other) + TOO_CLOSE * (metric.key === "mfe" ? other.mafe : loss(other)));
  const rivals = methods.filter((method) => rows.some((row) => row.method === method));
  const sound = rivals.filter((method) => !rows.some((row) => row.method === method && isBeaten(row)));
  if (rivals.length < 2) return null;
  if (!sound.length) return "No method is near the best at every level. Keep the best at the level you publish.";
  if (sound.length === 1) return `Keep “${methodName(sound[0])}”: it alone is the best, or near it, at every level.`;
  const [kept, why] = sound.includes("mint_shrink") ? ["mint_shrink", "the default"] : [sound[0], "your first"];
  return `Keep “${methodName(kept)}”, ${why}: no other method is clearly better at any level.`;
}

function winnerNote(methods) {
  const within = `${100 * TOO_CLOSE}%`;
  return sentences(
    methods.length > 1
      ? `★ marks a method that wins by more than ${within}, and ≈ those within ${within} of the best, which are too close to call.`
      : "One method was run: ask for several to compare them.",
    methods.includes("base") && "The base forecasts do not add up, so they are shown for comparison and never marked.",
  );
}

/** The rows of `summary` by level, each with the `cells` of its scores. */
const rowsByLevel = ({ levels, summary }, cells) =>
  levels.flatMap((level) =>
    summary.filter((row) => row.level === level).map((row, at) => [at ? "" : levelName(level), methodName(row.method), ...cells(row), count(row.n)]),
  );

const coverageCells = ({ intervals }) => intervals.map(({ coverage, covered }) => [percent(covered), gauge(covered, coverage / 100)]);
const coverageHead = ({ summary }) => summary[0].intervals.map(({ coverage }) => `Inside the ${coverage}% interval`);

function indicatorScores(scored) {
  const rows = rowsByLevel(scored, (row) => [figure(row.mafe), figure(row.mfe), ...coverageCells(row)]);
  const head = ["Level", "Method", "Mean absolute error", "Bias", ...coverageHead(scored), "Values scored"];
  return [el("h3", {}, capitalised(scored.unit)), captioned(head, rows, 2)];
}

function showCoverage(scored, stated) {
  const head = ["Level", "Method", ...coverageHead(scored), "Values scored"];
  fill(byId("coverage-table"), captioned(head, rowsByLevel(scored, coverageCells), 2));
  const showInterval = (at) => {
    const y = stated[at] / 100;
    byHorizon(byId("coverage-charts"), scored, {
      title: `Coverage of the ${stated[at]}% interval`,
      unit: `Share inside the ${stated[at]}% interval of ${scored.unit}`,
      of: (row) => row.intervals[at].covered,
      format: percent,
      yaxis: { range: [0, 1.04], tickformat: ".0%" },
      shapes: [{ type: "line", xref: "paper", x0: 0, x1: 1, y0: y, y1: y, line: { color: MUTED, width: 1.5, dash: "5px,4px" } }],
      key: { text: `Stated: ${stated[at]}%`, colour: MUTED, dash: "dashed" },
    });
  };
  const options = stated.map((coverage, at) => [at, `${coverage}%`]);
  fill(byId("coverage-controls"), stated.length > 1 && field("Interval", select(options, 0, showInterval)));
  showInterval(0);
}

/** A chart for each level, with a line for each method. */
function byHorizon(container, { levels, methods, scores }, { of, format, yaxis, shapes = [], key, ...words }) {
  const colour = (at) => COLOURS[at % COLOURS.length];
  const longest = scores.reduce((most, { h }) => Math.max(most, h), 1);
  const plot = (level) => () => {
    const traces = methods.map((method, at) => {
      const rows = scores.filter((row) => row.level === level && row.method === method);
      return {
        x: rows.map(({ h }) => h),
        y: rows.map(of),
        hovertext: rows.map((row) => `${methodName(method)}: ${format(of(row))}`),
        hoverinfo: "text",
        mode: "lines+markers",
        line: { color: colour(at), width: 1.5 },
        marker: { symbol: SYMBOLS[at % SYMBOLS.length][0], size: 6, maxdisplayed: 12 },
      };
    });
    const xaxis = { title: { text: "periods ahead", standoff: 4, font: { size: 11 } }, ...(longest < 8 && { tickvals: [1, 2, 3, 4, 5, 6, 7].slice(0, longest) }) };
    return { traces, xaxis, yaxis: { nticks: 6, ...yaxis }, shapes, hovermode: "x unified" };
  };
  const legend = methods.map((method, at) => ({ text: methodName(method), colour: colour(at), dash: "solid", glyph: SYMBOLS[at % SYMBOLS.length][1] }));
  showChart(container, { ...words, legend: [...legend, key], panels: levels.map((level) => ({ caption: levelName(level), plot: plot(level) })) });
}
