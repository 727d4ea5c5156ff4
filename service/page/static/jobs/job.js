// One job: its progress, then its report and downloads.
import { Problem, call, download, get } from "../api.js";
import { CONFIRMING, JOBS } from "../choices.js";
import { byId, checkbox, el, field, fill, keepingFocus } from "../dom.js";
import { KIND_NAMES } from "../draft/naming.js";
import { PASSING, clearFaults, showProblem } from "../faults.js";
import { isDraftOf } from "../form/compose.js";
import { hasKey } from "../key.js";
import { LABELS, WORDINGS, inPageWords } from "../terms.js";
import { capitalised } from "../words.js";
import { isProjectionOf } from "./project.js";

const STATUSES = { queued: "Waiting for a worker", running: "Running", succeeded: "Finished", failed: "Failed", cancelled: "Cancelled" };
const FORMATS = { xlsx: "Excel", csv: "CSV", parquet: "Parquet" };
const SLOW_START_MS = 8000;
const MOST_WARNINGS = 4;

const view = byId("view-job");
const complain = (problem) => showProblem(problem, view, byId("job-faults"));

export const when = (time) => new Date(time).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "medium" });
export const jobName = ({ label, kind, id }) => label?.trim() || `${kind[0].toUpperCase()}${kind.slice(1)} ${id.slice(0, 8)}`;

/** Poll until the job ends, or `signal` says that the reader has left. */
export async function showJob(id, signal) {
  const started = Date.now();
  for (const part of ["about", "status", "note", "actions", "warnings", "outputs", "faults"]) fill(byId(`job-${part}`));
  fill(byId("job-title"), "Job");
  byId("job-progress").hidden = true;
  let shown;
  while (!signal.aborted) {
    const waited = Date.now() - started;
    try {
      const job = await get(`v1/jobs/${encodeURIComponent(id)}`);
      if (signal.aborted) return;
      clearFaults(view);
      if (job.status !== shown) keepingFocus(() => showStatus(job));
      shown = job.status;
      if (job.status === "succeeded") return await showResult(job, signal);
      if (job.finished_at) return;
      showProgress(job, waited);
    } catch (problem) {
      if (signal.aborted) return;
      complain(problem);
      if (!PASSING.includes(problem.code)) return;
    }
    await new Promise((resolve) => setTimeout(resolve, Math.min(250 + waited / 20, 2000)));
  }
}

/** The total is enough to have all the warnings, and to see whether there is a nowcast. */
async function showResult(job, signal) {
  let total;
  try {
    total = await get(`v1/jobs/${job.id}/result?level=total`);
  } finally {
    if (!signal.aborted) {
      showJobWarnings(total?.warnings ?? []);
      showOutputs(job, total);
    }
  }
}

/** Before the downloads, since a CSV has none of them. */
function showJobWarnings(warnings) {
  const notes = warnings.filter(({ code }) => !CONFIRMING.includes(code)).map((it) => el("p", { className: "note" }, inPageWords(it, WORDINGS[view.dataset.wording])));
  const others = notes.splice(MOST_WARNINGS);
  fill(byId("job-warnings"), notes.length > 0 && el("h3", {}, "Warnings"), notes, others.length > 0 && el("details", {}, el("summary", {}, `And ${others.length} more`), others));
}

function showProgress({ status, progress }, waited) {
  if (status === "queued") byId("job-progress").removeAttribute("value");
  else byId("job-progress").value = progress;
  const slow = waited > SLOW_START_MS && "Other jobs may be ahead. On its first start, a service also compiles for a minute or two.";
  fill(byId("job-note"), status === "queued" ? slow : `${Math.floor(100 * progress)}% done. You can leave, and find it under Earlier jobs.`);
}

function showStatus(job) {
  const path = `v1/jobs/${job.id}`;
  view.dataset.wording = job.kind === "projection" ? "projection" : "usual";
  fill(byId("job-title"), jobName(job));
  fill(byId("job-about"), `${capitalised(KIND_NAMES[job.kind])} ${job.id.slice(0, 8)}, submitted ${when(job.created_at)}${job.submitted_by ? ` by ${job.submitted_by}` : ""}`);
  fill(byId("job-status"), STATUSES[job.status]);
  fill(byId("job-note"), job.keep ? "It is kept until it is erased." : job.expires_at && `It is kept until ${when(job.expires_at)}.`);
  byId("job-progress").hidden = Boolean(job.finished_at);
  if (job.error) complain(new Problem(job.error));
  const erase = async () => {
    if (!confirm("Erase this job, with its data and its result?")) return;
    await call(path, { method: "DELETE" });
    location.hash = "jobs";
  };
  fill(
    byId("job-actions"),
    (isDraftOf(job) || isProjectionOf(job)) && el("a", { className: "button", href: isDraftOf(job) ? "#new" : "#project" }, "Change and run again"),
    job.status === "succeeded" && Object.entries(JOBS[job.kind].next_steps).map(([name, text]) => el("a", { className: "button", href: `#${name}/${job.id}` }, text)),
    job.finished_at ? action("Erase", erase, "apart") : action("Cancel", () => call(`${path}/cancel`, { method: "POST" })),
  );
}

function showOutputs({ id, kind, has_indicators }, total) {
  const [shown, path] = [JOBS[kind], `v1/jobs/${id}`];
  const [hasNowcasts, isNowcast] = [total?.nowcasts?.length > 0, total?.settings.horizon === 0];
  const moreTables = { ...shown.more_tables, ...(hasNowcasts && !isNowcast && { nowcasts: "Nowcasts" }) };
  const least = el("input", { type: "number", min: 0, placeholder: "show all" });
  // What is no number must be refused, and not be taken for no limit.
  const limit = () => (least.value || least.validity.badInput) && { min_events: least.value || "?" };
  const further = checkbox(LABELS.secondary, false, () => least.oninput(), { id: "secondary" });
  const query = (fields) => new URLSearchParams({ ...fields, ...limit(), ...(further.querySelector("input").checked && { secondary: true }) });
  // With `opener`, the new tab starts with this one's key.
  const report = el("a", { className: "button primary", target: "_blank", rel: hasKey() ? "opener" : "" }, "Open the report");
  least.oninput = () => (report.href = hasKey() ? `viewer?${query({ job: id })}` : `${path}/report?${query()}`);
  least.oninput();
  const offer = (text, route, fields) => action(text, () => download(`${path}/${route}?${query({ ...fields, ...(fields?.format === "csv" && { provenance: true }) })}`));
  const part = (title, ...children) => [el("h3", {}, title), el("div", { className: "actions" }, children)];
  const hint = (text) => el("span", { className: "hint" }, text);
  fill(
    byId("job-outputs"),
    shown.report && part("Report", report, offer("Save the report", "report")),
    part(isNowcast ? "Nowcasts" : shown.main_table, ...Object.entries(FORMATS).map(([format, name]) => offer(`Download ${name}`, "result", { format }))),
    has_indicators &&
      part(
        shown.indicators,
        ...["csv", "parquet"].map((format) => offer(`Indicators as ${FORMATS[format]}`, "result", { format, table: "indicators" })),
        kind !== "backtest" && offer("With the past periods", "result", { format: "csv", table: "indicators", history: true }),
        hint("The Excel file has them on a sheet, and any comparisons and decompositions on others."),
      ),
    Object.entries(moreTables).map(([table, title]) => part(title, offer(`${capitalised(table)} as CSV`, "result", { format: "csv", table }), hint("The Excel file has them on a sheet."))),
    part("Small numbers", field(LABELS.min_events, least), further, hint("For the report and the tables above. Without the tick, a withheld value may follow from the totals. With it, a large table can take a minute.")),
    shown.input_format &&
      part(
        "The data as they were read",
        action("Save the data", () => download(`${path}/input?format=${shown.input_format}`)),
        action("Save an archive", () => download(`${path}/archive`)),
        hint("Nothing is withheld from these. The archive has the result too, and outlasts the job."),
      ),
  );
}

function action(text, act, className = "") {
  const onclick = async ({ target: button }) => {
    if (button.ariaDisabled === "true") return;
    button.ariaDisabled = "true";
    clearFaults(view);
    await act().catch(complain);
    button.ariaDisabled = "false";
  };
  return el("button", { onclick, className }, text);
}
