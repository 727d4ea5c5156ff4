// Which columns hold the periods and the values, and what the values measure.
import { byId, field, fill, select } from "../dom.js";
import { groupingsOf, seriesAcross } from "../draft/hierarchy.js";
import { choice, input, plainly } from "./controls.js";
import { setAcross, showGroups } from "./groups.js";

const MEASURES = [["rate", "Rate"], ["proportion", "Proportion"], ["count", "Count"]];
const UNITS = [1, 100, 1000, 10_000, 100_000, 1_000_000].map((unit) => [unit, unit.toLocaleString("en")]);
const MISSING = [[undefined, "Estimate"], ["zero", "Take as zero"], ["error", "Refuse"]];
const HOLDS = [[false, "Counts"], [true, "Rates"]];
const ACROSS = Symbol();

export function showColumns(draft) {
  const names = plainly(draft.found.columns.map(({ name }) => name));
  const long = draft.found.table.layout === "long";
  const across = seriesAcross(draft).length > 0;
  const counts = draft.get("measure") === "count";
  const rates = Boolean(draft.get("columns.rate"));
  const values = rates ? "columns.rate" : "columns.events";
  const redrawing = (name, options) => choice(draft, name, options, { onChoice: (value) => draft.change({ [name]: value }) });
  const chooseValues = (name) => {
    setAcross(draft, name === ACROSS);
    draft.change({ [values]: name !== ACROSS ? name : rates ? "value" : undefined });
  };
  const chooseHolds = (asRates) => {
    const name = long && !across ? draft.get(values) : undefined;
    const measure = counts ? "rate" : draft.get("measure");
    draft.change({ "columns.events": asRates ? undefined : name, "columns.rate": asRates ? name ?? "value" : undefined, measure });
  };
  const units = draft.get("per") ? UNITS : [[undefined, "1"], ...UNITS.slice(1)];
  fill(
    byId("column-controls"),
    long && redrawing("columns.period", names),
    field("The file has", select(HOLDS, rates, chooseHolds, { id: "holds" })),
    long && choice(draft, values, [...names, [ACROSS, "Each column is a series"]], { now: across ? ACROSS : draft.get(values), onChoice: chooseValues }),
    long && !counts && !across && !draft.files.exposure_file && redrawing("columns.exposure", names),
    redrawing("measure", MEASURES),
    !counts && choice(draft, "per", units),
  );
  fill(byId("column-note"), rates && "The events are computed from the rates and the exposure, so “Per” must be the unit of the file's rates.");
  fill(
    byId("span-controls"),
    input(draft, "first_period", { placeholder: "the earliest" }),
    input(draft, "last_period", { placeholder: "the latest" }),
    choice(draft, "missing", MISSING),
    input(draft, "suppressed_max", { type: "number", min: 0, placeholder: "unknown" }),
  );
  showGroups(draft);
  showAges(draft);
}

function showAges(draft) {
  const finest = groupingsOf(draft).map((names) => names.at(-1));
  const [chosen, found] = [draft.get("hierarchy.age"), draft.found.settings?.hierarchy.age];
  const asFound = chosen !== undefined ? "As found" : found ? `As found: ${found}` : "None was found";
  const onChoice = (age) => draft.change({ "hierarchy.age": age, ...(age === false && { "hierarchy.open_age": undefined }) });
  fill(
    byId("age-controls"),
    finest.length > 0 && choice(draft, "hierarchy.age", [[undefined, asFound], [false, "None"], ...plainly(finest)], { onChoice }),
    ((chosen ?? found) || draft.get("hierarchy.open_age") !== undefined) &&
      input(draft, "hierarchy.open_age", { type: "number", min: 0, placeholder: "as in the file" }),
  );
}
