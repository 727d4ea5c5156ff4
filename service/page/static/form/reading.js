// How the service read the file.
import { byId, el, facts, fill, table } from "../dom.js";
import { among } from "../draft/hierarchy.js";
import { KIND_NAMES, listed, periodCount } from "../draft/naming.js";
import { count, levelName } from "../words.js";
import { ledgerOf } from "./ledger.js";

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

export function showReading(draft) {
  if (!draft.reading) return fill(byId("reading"));
  const { periods, levels, totals, missing_cells } = draft.reading;
  const series = levels.reduce((sum, { nodes }) => sum + nodes, 0);
  const figures = facts([
    [periodCount(periods.count, periods.frequency), `${periods.first} to ${periods.last}`],
    ["Series", count(series)],
    ["Events in all", count(totals.events)],
    totals.exposure !== null && ["Exposure in all", count(totals.exposure)],
    ["Missing cells", count(missing_cells)],
  ]);
  const summed = draft.list("hierarchy.sum_over");
  fill(
    byId("reading"),
    el("h3", {}, "How it is read"),
    el("dl", { className: "facts" }, figures),
    el("p", { className: "hint" }, sources(draft).filter(Boolean).join(" ")),
    el(
      "p",
      { className: "hint" },
      `Levels: ${levels.map(({ name, nodes }) => `${levelName(name)} (${count(nodes)})`).join(", ")}.`,
      summed.length > 0 && ` The labels of ${listed(summed)} are added up.`,
    ),
    ledgerOf(draft.reading.ledger),
  );
}

/** Each file, and what is taken from it. */
function sources({ files, uploads, kind, reading: { settings, columns, totals } }) {
  const named = (part) => {
    const sheet = settings[part.replace(/file$/, "sheet")];
    return `${files[part].name}${sheet ? ` (sheet ${sheet})` : ""}`;
  };
  const values = settings.columns.rate ? "Rates" : "Events";
  const passedOver = among(columns.map(({ name }) => name), settings.columns.exposure);
  return [
    `${values}${totals.exposure === null || files.exposure_file ? "" : " and exposure"} are from ${named("file")}.`,
    files.exposure_file && `Exposure is from ${named("exposure_file")}${passedOver ? `, and not from the column ${settings.columns.exposure} of ${files.file.name}` : ""}.`,
    uploads.future_exposure_file && `Future exposure is from ${named("future_exposure_file")}.`,
    files.future_exposure_file && !uploads.future_exposure_file && `The ${KIND_NAMES[kind]} does not use ${files.future_exposure_file.name}.`,
    uploads.regressor_file && `Regressors are from ${named("regressor_file")}.`,
    files.future_regressors_file && (uploads.future_regressors_file ? `Their future values are from ${named("future_regressors_file")}.` : `The ${KIND_NAMES[kind]} does not use ${files.future_regressors_file.name}.`),
  ];
}
