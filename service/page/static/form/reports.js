// Data with a row for each report: which column dates them, and up to when they count.
import { byId, fill } from "../dom.js";
import { choice, input, plainly } from "./controls.js";

const FORMS = [[undefined, "What it adds"], ["cumulative", "The count so far"]];
const NOTHING_TO_NOWCAST = "A nowcast needs to know what is still to come. Choose the column with the date of each report, or add an incomplete period.";
const OF_REPORTS = { reported_as: undefined, as_of: undefined, max_delay: undefined };

export function showReports(draft) {
  const named = draft.get("columns.reported");
  const columns = [[undefined, "None"], ...plainly(draft.found.columns.map(({ name }) => name))];
  const onChoice = (name) => draft.change({ "columns.reported": name, ...(!name && OF_REPORTS) });
  const dates = choice(draft, "columns.reported", columns, { onChoice, "data-words-for": "/horizon" });
  // The service would speak of the horizon, which this task does not show.
  if (draft.task === "nowcast" && !named && !draft.get("completeness")) dates.lastChild.setCustomValidity(NOTHING_TO_NOWCAST);
  fill(
    byId("report-controls"),
    (draft.found.table.layout === "long" || named || draft.task === "nowcast") && dates,
    named && [
      choice(draft, "reported_as", FORMS),
      input(draft, "as_of", { placeholder: "the last report" }),
      input(draft, "max_delay", { type: "number", min: 1, placeholder: "as found" }),
    ],
  );
}
