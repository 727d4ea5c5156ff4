// Which columns hold the periods and the values, and what the values measure.
import { choice, input, plainly } from "./controls.js";
import { byId, fill, keepingFocus } from "./dom.js";
import { showGroups } from "./groups.js";

const MEASURES = [["rate", "Rate"], ["proportion", "Proportion"], ["count", "Count"]];
const UNITS = [1, 100, 1000, 10_000, 100_000, 1_000_000].map((unit) => [unit, unit.toLocaleString("en")]);
const MISSING = [[undefined, "Estimate"], ["zero", "Take as zero"], ["error", "Refuse"]];

export function showColumns(draft) {
  const names = plainly(draft.found.columns.map(({ name }) => name));
  const long = draft.found.table.layout === "long";
  const counts = draft.get("measure") === "count";
  const redrawing = (name) => (value) => {
    draft.set({ [name]: value });
    keepingFocus(() => showColumns(draft));
  };
  const column = (label, name) => choice(draft, label, name, names, redrawing(name));
  fill(
    byId("column-controls"),
    long && [column("Period", "columns.period"), column("Events", "columns.events")],
    long && !counts && !draft.files.exposure_file && column("Exposure", "columns.exposure"),
    choice(draft, "Measure", "measure", MEASURES, redrawing("measure")),
    !counts && choice(draft, "Per", "per", draft.get("per") ? UNITS : [[undefined, "1"], ...UNITS.slice(1)]),
  );
  fill(
    byId("span-controls"),
    input(draft, "First period", "first_period", { placeholder: "the earliest" }),
    input(draft, "Last period", "last_period", { placeholder: "the latest" }),
    choice(draft, "Missing cells", "missing", MISSING),
  );
  showGroups(draft);
}
