// Lines with their intervals, by year.
import { BLUE, INK } from "../charts.js";

const BAND_FILLS = ["rgba(0, 114, 178, 0.28)", "rgba(0, 114, 178, 0.13)"];

export const yearLine = (x, y, color, dash = "solid") => ({ x, y, mode: "lines", line: { color, width: 2, dash }, hovertemplate: "%{y:,.6~r}<extra></extra>" });

/** One row of an estimate. `known` is a point before it that has no doubt, if there is one. */
export function yearBands(years, estimate, row, known) {
  const x = known ? [known.year, ...years] : years;
  const values = (rows) => (known ? [known.value, ...rows[row]] : rows[row]);
  const edge = { x, mode: "lines", line: { width: 0 }, hoverinfo: "skip" };
  const bands = estimate.intervals.flatMap(({ lower, upper }, at) => [
    { ...edge, y: values(lower) },
    { ...edge, y: values(upper), fill: "tonexty", fillcolor: BAND_FILLS[at] },
  ]);
  return [...bands, yearLine(x, values(estimate.point), BLUE)];
}

export const yearBandsLegend = (estimate, past) => [
  past && { text: past, colour: INK, dash: "solid" },
  { text: "Projected", colour: BLUE, dash: "solid" },
  ...estimate.intervals.map(({ coverage }, at) => ({ text: `${coverage}% interval`, colour: BAND_FILLS[at] })),
];

export const YEAR_AXIS = { tickformat: "d", separatethousands: false, hoverformat: "d" };
