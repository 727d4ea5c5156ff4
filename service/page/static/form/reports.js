// Data with a row for each report: which column dates them, and up to when they count.
import { byId, fill } from "../dom.js";
import { choice, input, plainly } from "./controls.js";

const FORMS = [[undefined, "What it adds"], ["cumulative", "The count so far"]];
const OF_REPORTS = { reported_as: undefined, as_of: undefined, max_delay: undefined };

export function showReports(draft) {
  const named = draft.get("columns.reported");
  const columns = [[undefined, "None"], ...plainly(draft.found.columns.map(({ name }) => name))];
  const onChoice = (name) => draft.change({ "columns.reported": name, ...(!name && OF_REPORTS) });
  byId("reports").hidden = draft.found.table.layout !== "long" && !named;
  fill(
    byId("report-controls"),
    choice(draft, "columns.reported", columns, { onChoice }),
    named && [
      choice(draft, "reported_as", FORMS),
      input(draft, "as_of", { placeholder: "the last report" }),
      input(draft, "max_delay", { type: "number", min: 1, placeholder: "as found" }),
    ],
  );
  // What is set is never hidden.
  if (named) byId("reports").open = true;
}
