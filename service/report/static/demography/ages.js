// The chosen series by age in one period, beside another: its rates, and its population.
import { BLUE, INK, VERMILION, asMarkup, showChart } from "../charts.js";
import { byId, checkbox, field, fill, select } from "../dom.js";
import { bandLegend, bandTraces, lineTrace, span, tipTrace } from "../fan.js";
import { comparable, fullName, standing } from "../nodes.js";
import { methodNote, scenarioNote } from "../series.js";
import { capitalised, figure, labelName, sentences } from "../words.js";
import { captioned, scenarioOf } from "../subject.js";

const BARS = ["rgba(0, 114, 178, 0.5)", "rgba(0, 158, 115, 0.5)"];
const SEX_COLUMN = /^(sex|gender|genre|geschlecht|geslacht|sesso|k[øö]n|kjønn)/i;
const SEX_LABEL = /^((fe)?males?|(wo)?men)$/i;
const MEN = /^(m(?!uj|ul)|h|boy)/i;

/** The sets of nodes that differ in age alone. Each has the `key` that they share. */
function schedulesOf({ ages, dimensions, nodes }) {
  const ofAge = dimensions.find((columns) => columns.includes(ages.column));
  const position = new Map(ages.groups.map(({ label }, at) => [label, at]));
  const found = new Map();
  for (const node of nodes.filter(({ key }) => position.has(key.get(ages.column)))) {
    const rest = [...node.key].filter(([column]) => !ofAge.includes(column));
    const id = JSON.stringify(rest);
    if (!found.has(id)) found.set(id, { key: new Map(rest), nodes: ages.groups.map(() => null) });
    found.get(id).nodes[position.get(node.key.get(ages.column))] = node;
  }
  return [...found.values()];
}

/** A schedule's values by age at `step`, which counts from the first period of the history. */
function byAge(forecast, { nodes }, step) {
  const now = forecast.pastPeriods.length;
  const all = nodes.map((node) => node && forecast.values(node));
  const row = (of) => all.map((values) => (values && of(values)) ?? NaN);
  const period = [...forecast.pastPeriods, ...forecast.periods][step];
  if (step < now) {
    const estimates = row((it) => it.estimates[step] ?? 0);
    const name = `${standing(estimates.some(Boolean) ? 1 : 0)}, ${period}`;
    return { name, period, estimates, point: row((it) => it.history[step]), exposure: row((it) => it.pastExposure?.[step]), bands: [] };
  }
  const [at, any] = [step - now, all.find(Boolean)];
  return {
    name: `${forecast.pointName}, ${period}`,
    period,
    estimates: [],
    point: row((it) => it.point[at]),
    late: row((it) => it.estimates[step] ?? 0),
    observed: any.observed && row((it) => it.observed[at]),
    exposure: row((it) => it.exposure?.[at]),
    bands: any.bands.map(({ coverage }, band) => ({
      coverage,
      lower: row((it) => it.bands[band].lower[at]),
      upper: row((it) => it.bands[band].upper[at]),
    })),
  };
}

const observedName = ({ late, period }) => `${standing(late.some(Boolean) ? 1 : 0)}, ${period}`;

export function showAges(forecast) {
  const { ages, pastPeriods, periods } = forecast;
  const schedules = schedulesOf(forecast);
  const options = [...pastPeriods, ...periods].map((label, step) => [step, label]).reverse();
  const before = comparable({ pastPeriods, history: pastPeriods.map(() => 0) }, periods.at(-1));
  Object.assign(forecast, { ageStep: options[0][0], otherStep: before, logScale: ages.measure !== "count" });
  const chooser = (name) => (value) => forecast.choose(name, value);
  fill(
    byId("age-controls"),
    field("Period", select(options, forecast.ageStep, chooser("ageStep"))),
    options.length > 1 && field("Compared with", select([[-1, "None"], ...options], before, chooser("otherStep"))),
    checkbox("Log scale", forecast.logScale, chooser("logScale")),
  );
  byId("age-population").hidden = !ages.exposureName;

  forecast.watch(["node", "method", "ageStep", "otherStep", "logScale"], () => {
    const schedule = forecast.nearest(schedules);
    const steps = [...new Set([forecast.ageStep, forecast.otherStep])].filter((step) => step >= 0);
    const shown = steps.map((step) => byAge(forecast, schedule, step));
    const title = `By age · ${fullName(schedule)}`;
    fill(byId("ages").querySelector("h2"), title);
    showAgeRates(forecast, title, shown);
    if (ages.exposureName) showPyramid(forecast, title, sidesOf(schedule, schedules), steps);
    fill(byId("age-table"), ageTable(ages, shown, { title, unit: forecast.main.unit, scenario: scenarioOf(forecast) }));
  });
}

function showAgeRates(forecast, title, [chosen, other]) {
  const { ages: { groups }, logScale } = forecast;
  const x = groups.map(({ start, width }) => start + width / 2);
  const lines = [
    other && { ...other, colour: INK, width: 1.5 },
    { ...chosen, colour: BLUE, width: 2.5 },
    chosen.observed && { name: observedName(chosen), point: chosen.observed, estimates: chosen.late, colour: VERMILION, width: 1.5 },
  ].filter(Boolean);
  const all = [...lines.flatMap(({ point }) => point), ...chosen.bands.flatMap(({ lower, upper }) => [...lower, ...upper])];
  const scale = logScale ? logAxis(all.filter((value) => value > 0)) : { rangemode: "tozero" };
  const drawable = (row) => row.map((value) => (logScale && value <= 0 ? NaN : value));
  // On a log scale, a bound of zero runs off the bottom.
  const floored = (row) => row.map((value) => (logScale ? Math.max(value, 10 ** (scale.range[0] - 1)) : value));
  const ring = { size: 6, color: "white", line: { color: INK, width: 1.2 } };
  const tips = groups.map(({ label }, at) => {
    const ranges = chosen.bands.map((band) => `${band.coverage}%: ${span(band, at)}`).reverse();
    const figures = lines.map(({ name, point }) => `${asMarkup(name)}: ${figure(point[at])}`);
    return [`<b>${asMarkup(label)}</b>`, ...figures, ...ranges].join("<br>");
  });
  const traces = () => [
    ...bandTraces(x, chosen.bands.map(({ lower, upper }) => ({ lower: floored(lower), upper: floored(upper) }))),
    ...lines.map(({ point, colour, width }) => lineTrace(x, drawable(point), { color: colour, width })),
    ...lines.map(({ point, estimates }) => ({ x, y: drawable(point).map((it, at) => (estimates[at] ? it : NaN)), mode: "markers", marker: ring, hoverinfo: "skip" })),
    tipTrace(x, drawable(chosen.point), tips),
  ];
  showChart(byId("age-rates"), {
    title,
    scenario: scenarioOf(forecast),
    unit: forecast.main.unit + (logScale ? ", log scale" : ""),
    legend: [
      ...lines.map(({ name, colour }) => ({ text: name, colour, dash: "solid" })),
      ...bandLegend(chosen.bands),
      lines.some(({ estimates }) => estimates.some(Boolean)) && { text: "Holds an estimate", colour: INK, glyph: "○" },
    ],
    panels: [{ plot: () => ({ traces: traces(), xaxis: ageAxis(groups), yaxis: { ...scale } }) }],
    note: sentences(
      "Each group is drawn at its middle.",
      logScale && lines.some(({ point }) => point.includes(0)) && "A zero has no place on a log scale, and leaves a gap.",
      methodNote(forecast),
    ),
  });
}

const ageAxis = (groups) => ({
  title: { text: "Age", standoff: 6, font: { size: 11.5 } },
  range: [groups[0].start, groups.at(-1).start + groups.at(-1).width],
});

/** Ticks that read as numbers: Plotly's own show 200 as a small 2. */
function logAxis(values) {
  const [low, high] = values.length ? [Math.min(...values), Math.max(...values)].map(Math.log10) : [0, 1];
  const multiples = high - low > 2.5 ? [1] : high - low > 0.7 ? [1, 2, 5] : [1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 9];
  const tickvals = [];
  for (let power = Math.floor(low); power <= Math.ceil(high); power++) tickvals.push(...multiples.map((it) => it * 10 ** power));
  const ticktext = tickvals.map((it) => it.toLocaleString("en", { maximumSignificantDigits: 2 }));
  return { type: "log", range: [low - 0.1, high + 0.1], tickvals, ticktext };
}

/** The two sexes that a schedule adds up, men first as in any pyramid; or else itself. */
function sidesOf(schedule, schedules) {
  const added = ({ key }) => [...key].filter(([column, label]) => schedule.key.get(column) !== label);
  const isSex = ([column, label]) => SEX_COLUMN.test(column) || SEX_LABEL.test(label);
  const isPart = (it) => it.key.size === schedule.key.size + 1 && added(it).length === 1 && isSex(added(it)[0]);
  const parts = schedules.filter(isPart).map((it) => ({ ...it, name: labelName(added(it)[0][1]) }));
  return parts.length === 2 ? parts.sort((a, b) => MEN.test(b.name) - MEN.test(a.name)) : [schedule];
}

/** Each bar's area is its group's population, so that unequal groups do not distort the shape. */
function showPyramid(forecast, title, sides, steps) {
  const { groups, exposureName } = forecast.ages;
  const drawn = sides.map((side, at) => {
    const [chosen, other] = steps.map((step) => byAge(forecast, side, step));
    const lengths = ({ exposure }) => exposure.map((value, group) => ((at + 1 < sides.length ? -1 : 1) * value) / groups[group].width);
    return { side, chosen, other, colour: BARS[at], bars: lengths(chosen), outline: other ? lengths(other) : [] };
  });
  const traces = () => drawn.flatMap(({ side, chosen, other, colour, bars, outline }) => [
    {
      type: "bar",
      orientation: "h",
      x: bars,
      y: groups.map(({ start, width }) => start + width / 2),
      width: groups.map(({ width }) => width),
      marker: { color: colour, line: { color: "white", width: groups.length > 40 ? 0 : 1 } },
      hoverinfo: "text",
      hovertext: groups.map(({ label }, at) => {
        const figures = [chosen, other].filter(Boolean).map((it) => `${asMarkup(it.period)}: ${figure(it.exposure[at])}`);
        return [`<b>${asMarkup(sentences(side.name, label))}</b>`, ...figures].join("<br>");
      }),
    },
    {
      x: outline.flatMap((value) => [value, value]),
      y: groups.flatMap(({ start, width }) => [start, start + width]),
      mode: "lines",
      line: { color: INK, width: 1.2 },
      hoverinfo: "skip",
    },
  ]);
  const longest = Math.max(...drawn.flatMap(({ bars, outline }) => [...bars, ...outline]).filter(Number.isFinite).map(Math.abs), 0) || 1;
  const plot = (width) => ({
    traces: traces(),
    barmode: "overlay",
    hovermode: "closest",
    xaxis: mirroredAxis(longest, sides.length, width),
    yaxis: ageAxis(groups),
  });
  const [{ chosen, other }] = drawn;
  const last = groups.at(-1);
  showChart(byId("age-population"), {
    title,
    scenario: scenarioOf(forecast),
    unit: `${exposureName} per year of age`,
    legend: [
      ...drawn.map(({ side, colour }) => ({ text: [side.name, chosen.period].filter(Boolean).join(", "), colour })),
      other && { text: other.period, colour: INK, dash: "solid" },
    ],
    panels: [{ plot }],
    note: sentences(
      groups.some(({ width, open }) => width > 1 && !open) && "Each group is divided by its width in years.",
      last.open && `${last.label} is spread over ${last.width} years.`,
      scenarioNote(forecast),
    ),
  });
}

/** Both sides of a pyramid count up from its middle. */
function mirroredAxis(longest, sides, width) {
  const rough = longest / Math.max(1.5, width / sides / 90);
  const stride = [1, 2, 5, 10].map((it) => it * 10 ** Math.floor(Math.log10(rough))).find((it) => it >= 0.8 * rough);
  const reach = Math.floor((1.04 * longest) / stride);
  const tickvals = Array.from({ length: 2 * reach + 1 }, (_, at) => (at - reach) * stride);
  const ticktext = tickvals.map((it) => Math.abs(it).toLocaleString("en", { maximumSignificantDigits: 3 }));
  return { range: [sides === 2 ? -1.04 * longest : 0, 1.04 * longest], tickvals, ticktext, tickangle: 0 };
}

function ageTable({ column, groups, exposureName }, shown, about) {
  const columns = [
    ...shown.flatMap(({ name, period, point, observed, late, bands }) => [
      [name, (at) => figure(point[at])],
      ...bands.map((band) => [`${band.coverage}% interval`, (at) => span(band, at)]).reverse(),
      ...(observed ? [[observedName({ late, period }), (at) => figure(observed[at])]] : []),
    ]),
    ...(exposureName ? shown : []).map(({ period, exposure }) => [`${capitalised(exposureName)}, ${period}`, (at) => figure(exposure[at])]),
  ];
  const rows = groups.map(({ label }, at) => [label, ...columns.map(([, cell]) => cell(at))]);
  return captioned([column, ...columns.map(([name]) => name)], rows, 1, about);
}
