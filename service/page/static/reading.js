// How the service read the file.
import { byId, el, facts, fill, table } from "./dom.js";
import { withCode } from "./faults.js";
import { count, levelName } from "./words.js";

const PREVIEW_ROWS = 4;

export function showPreview({ found }) {
  if (!found?.table) return fill(byId("preview"));
  const { layout, first_row, last_row, preview } = found.table;
  const across = layout === "periods_across" ? " Its periods run across the columns, and are shown here as rows." : "";
  fill(
    byId("preview"),
    el("p", { className: "hint" }, `The table was found in rows ${count(first_row)} to ${count(last_row)}.${across} It begins:`),
    table(found.columns.map(({ name }) => name), preview.slice(0, PREVIEW_ROWS)),
  );
}

export function showReading({ reading }) {
  if (!reading) return fill(byId("reading"));
  const { periods, levels, totals, missing_cells, warnings } = reading;
  const series = levels.reduce((sum, { nodes }) => sum + nodes, 0);
  const figures = facts([
    [`${count(periods.count)} ${periods.frequency.replace("_", " ")}s`, `${periods.first} to ${periods.last}`],
    ["Series", count(series)],
    ["Events in all", count(totals.events)],
    totals.exposure !== null && ["Exposure in all", count(totals.exposure)],
    ["Missing cells", count(missing_cells)],
  ]);
  fill(
    byId("reading"),
    el("h3", {}, "How it is read"),
    el("dl", { className: "facts" }, figures),
    el("p", { className: "hint" }, `Levels: ${levels.map(({ name, nodes }) => `${levelName(name)} (${count(nodes)})`).join(", ")}`),
    warnings.map(({ detail }) => el("p", { className: "note" }, withCode(detail))),
  );
}
