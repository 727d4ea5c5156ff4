// An excess job: observed against expected events, the cumulative excess, and tables by year.
import { BLUE, showChart } from "../charts.js";
import { byId, el, facts, field, fill, paged, select } from "../dom.js";
import { bandLegend, fanPlot, span } from "../fan.js";
import { estimateMark, fullName, standing, standingOfAll } from "../nodes.js";
import { CHART_CHOICES, methodNote, showFan, showsGap } from "../series.js";
import { capitalised, eventCount, levelName, percent, sentences, signed } from "../words.js";
import { showComparisons } from "./comparisons.js";
import { showParts } from "./parts.js";
import { captioned } from "../subject.js";

const SERIES_A_PAGE = 15;
const COUNTS = ["period", "year", "cumulative"];

/** Whether it is one of the three indicators that every excess job has. */
export const isCount = ({ kind }, { name }) => kind === "excess" && COUNTS.includes(name);

const pScore = (share) => percent(share, "exceptZero");

/** Both fall as the expected value rises, so its upper bound gives their lower one. */
function compared({ observed, point, bands, excess }) {
  const estimate = (of, withNowcast) => {
    const row = (expected) => expected.map((value, step) => of(observed[step], value));
    return { point: row(point), bands: withNowcast ?? bands.map(({ coverage, lower, upper }) => ({ coverage, lower: row(upper), upper: row(lower) })) };
  };
  return { excess: estimate((seen, expected) => seen - expected, excess?.excess), relative: estimate((seen, expected) => seen / expected - 1, excess?.relative) };
}

/** Pairs of a heading and what gives its cells: the excess and the P-score, with the widest interval. */
export function excessColumns(values, format) {
  const { excess, relative } = compared(values);
  return [["Excess", excess, (it) => signed(it, format)], ["P-score", relative, pScore]].flatMap(([name, { point, bands }, shown]) => [
    [name, (step) => shown(point.at(step))],
    ...bands.slice(0, 1).map((band) => [`${band.coverage}% interval`, (step) => span(band, step, shown)]),
  ]);
}

const estimateAt = ({ estimates, history }, step) => estimates.at(step < 0 ? step : history.length + step);

const blankNote = ({ minEvents }) =>
  `A dash has no figure: ${minEvents ? "it is withheld, or " : ""}the series did not exist, or its data have a gap so large that 1% or more would be an estimate.`;

const countColumns = (values) => [
  ["Observed", (step) => eventCount(values.observed.at(step)) + estimateMark(estimateAt(values, step))],
  ["Expected", (step) => eventCount(values.point.at(step))],
  ...excessColumns(values, eventCount),
];

export function showExcess(forecast) {
  const [period, year, cumulative] = COUNTS.map((name) => forecast.indicators.find((it) => it.name === name));
  const whole = `${forecast.periods[0]} to ${forecast.periods.at(-1)}`;
  // The columns of the tables: each finished year, and all the periods together.
  const spans = [
    ...(year?.periods.map((name, step) => ({ name, quantity: year, step })) ?? []),
    ...(cumulative ? [{ name: whole, quantity: cumulative, step: -1 }] : []),
  ];
  const any = period ?? year ?? cumulative;

  forecast.watch(CHART_CHOICES, () => {
    const node = forecast.nearest(any.rows.keys());
    const [each, summed] = [period, cumulative].map((it) => it?.rows.has(node) && forecast.values(node, it));
    const name = fullName(node);
    fill(byId("excess").querySelector("h2"), `Observed and expected · ${name}`);
    fill(byId("excess-facts"), summed && facts([[`${standing(estimateAt(summed, -1) ? 1 : 0)}, ${whole}`, eventCount(summed.observed.at(-1))], ...countColumns(summed).slice(1).map(([words, cell]) => [words, cell(-1)])]));
    [byId("excess-periods").hidden, byId("excess-cumulative").hidden] = [!each, !summed];
    if (each) {
      const gaps = showsGap(forecast, each) && "A gap is a period of which 1% or more is an estimate.";
      const note = sentences(`Expected from the data up to ${forecast.pastPeriods.at(-1)}.`, gaps, methodNote(forecast));
      showFan(byId("excess-periods"), forecast, each, { title: `Observed and expected · ${name}`, unit: period.unit, note });
    }
    if (summed) showCumulative(forecast, summed, `Cumulative excess · ${name}`, cumulative.unit);
    const own = spans.filter(({ quantity }) => quantity.rows.has(node)).map((it) => ({ ...it, values: forecast.values(node, it.quantity) }));
    const rows = own.map((it) => [it.name, ...countColumns(it.values).map(([, cell]) => cell(it.step))]);
    const seen = standingOfAll(own.map(({ values, step }) => estimateAt(values, step)));
    fill(byId("excess-years"), own.length > 0 && captioned(["Year", seen, ...countColumns(own[0].values).slice(1).map(([words]) => words)], rows, 1, { title: name, unit: "events" }));
    fill(byId("excess-blanks"), own.some(({ values, step }) => Number.isNaN(values.observed.at(step))) && blankNote(forecast));
  });
  for (const indicator of [period, year, cumulative].filter(Boolean)) {
    showParts(forecast, indicator, byId("excess-more"));
    showComparisons(forecast, indicator, byId("excess-more"));
  }
  showExcessTable(forecast, spans);
}

function showCumulative(forecast, values, title, unit) {
  const excess = { ...values, ...compared(values).excess, observed: undefined, nowcast: false, estimates: [] };
  const { since, minEvents } = forecast;
  const plot = fanPlot({ since, minEvents, pointName: "Excess" }, { ...excess, shocks: [], breaks: [], chances: [] }, { yaxis: { rangemode: "tozero", zeroline: true } });
  showChart(byId("excess-cumulative"), {
    title,
    unit: `excess ${unit}`,
    legend: [{ text: `${standingOfAll(values.estimates)} minus expected`, colour: BLUE, dash: "solid" }, ...bandLegend(excess.bands)],
    panels: [{ plot }],
    note: sentences(`Added up from ${values.periods[0]}.`, showsGap(forecast, values) && "It has no figure where 1% or more of the sum would be an estimate.", methodNote(forecast)),
  });
}

function showExcessTable(forecast, spans) {
  const levels = forecast.levels.filter(({ nodes }) => spans.some(({ quantity }) => quantity.rows.has(nodes[0])));
  const choice = { levels, measure: "excess" };
  const cell = (node, { quantity, step }) => {
    if (!quantity.rows.has(node)) return "–";
    const values = forecast.values(node, quantity);
    const { point, bands: [band] } = compared(values)[choice.measure];
    if (Number.isNaN(point.at(step))) return "–";
    const shown = choice.measure === "excess" ? (it) => signed(it, eventCount) : pScore;
    const clear = band && (band.lower.at(step) > 0 || band.upper.at(step) < 0);
    return [el(clear ? "strong" : "span", {}, shown(point.at(step))), estimateAt(values, step) > 0 && "*", band && el("small", {}, span(band, step, shown))];
  };
  const update = (change) => {
    Object.assign(choice, change);
    const what = choice.measure === "excess" ? "observed minus expected" : "the P-score: observed minus expected, over expected";
    const widest = Math.max(...forecast.coverage);
    const interval = widest > 0 && `Under each is its ${widest}% interval, and it is bold where that does not hold zero.`;
    const series = choice.levels.flatMap(({ name, nodes }) => nodes.map((node) => ({ name, node })));
    paged(byId("excess-pager"), series, SERIES_A_PAGE, (page) => {
      const rows = page.map(({ name, node }, at) => [
        name === page[at - 1]?.name ? "" : levelName(name),
        forecast.link(node),
        ...spans.map((it) => cell(node, it)),
      ]);
      const cells = rows.flatMap((row) => row.slice(2)).flat();
      fill(byId("excess-note"), sentences(`${capitalised(what)}.`, interval, cells.includes("*") && "* rests partly on an estimate or a nowcast.", cells.includes("–") && blankNote(forecast)));
      fill(byId("excess-table"), captioned(["Level", "Series", ...spans.map(({ name }) => name)], rows, 2, { unit: choice.measure === "excess" ? "excess events" : "P-score" }));
    });
  };
  const options = [[levels, "All levels"], ...levels.map((it) => [[it], levelName(it.name)])];
  fill(
    byId("excess-controls"),
    field("Figure", select([["excess", "Excess"], ["relative", "P-score"]], choice.measure, (measure) => update({ measure }))),
    field("Rows", select(options, levels, (chosen) => update({ levels: chosen }))),
  );
  forecast.watch(["method"], () => update({}));
}
