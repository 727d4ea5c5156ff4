// One job: its progress, then its report and downloads.
import { Problem, call, download, get } from "./api.js";
import { byId, el, fill } from "./dom.js";
import { clearFaults, showProblem } from "./faults.js";
import { hasKey } from "./key.js";

const STATUSES = { queued: "Waiting for a worker", running: "Running", succeeded: "Finished", failed: "Failed", cancelled: "Cancelled" };
const FORMATS = { xlsx: "Excel", csv: "CSV", parquet: "Parquet" };
const PASSING = ["unreachable", "database_unavailable", "shutting_down"];
const SLOW_START_MS = 8000;

const view = byId("view-job");
const complain = (problem) => showProblem(problem, view, byId("job-faults"));

export const when = (time) => new Date(time).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });
export const jobName = ({ label, kind, id }) => label?.trim() || `${kind[0].toUpperCase()}${kind.slice(1)} ${id.slice(0, 8)}`;

/** Poll until the job ends, or `signal` says that the reader has left. */
export async function showJob(id, signal) {
  const started = Date.now();
  for (const part of ["about", "status", "note", "actions", "faults"]) fill(byId(`job-${part}`));
  fill(byId("job-title"), "Job");
  byId("job-progress").hidden = true;
  let shown;
  while (!signal.aborted) {
    const waited = Date.now() - started;
    try {
      const job = await get(`v1/jobs/${encodeURIComponent(id)}`);
      if (signal.aborted) return;
      clearFaults(view);
      if (job.status !== shown) showStatus(job);
      shown = job.status;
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

function showProgress({ status, progress }, waited) {
  if (status === "queued") byId("job-progress").removeAttribute("value");
  else byId("job-progress").value = progress;
  const slow = waited > SLOW_START_MS && "Other jobs may be ahead. On its first start, a service also compiles for a minute or two.";
  fill(byId("job-note"), status === "queued" ? slow : `${Math.floor(100 * progress)}% done. You can leave, and find it under Earlier jobs.`);
}

function showStatus(job) {
  const path = `v1/jobs/${job.id}`;
  fill(byId("job-title"), jobName(job));
  fill(byId("job-about"), `A ${job.kind}, submitted ${when(job.created_at)}`);
  fill(byId("job-status"), STATUSES[job.status]);
  fill(byId("job-note"), job.expires_at && `It is kept until ${when(job.expires_at)}.`);
  byId("job-progress").hidden = Boolean(job.finished_at);
  if (job.error) complain(new Problem(job.error));
  const erase = async () => {
    if (!confirm("Erase this job, with its data and its result?")) return;
    await call(path, { method: "DELETE" });
    location.hash = "jobs";
  };
  // With `opener`, the new tab starts with this one's key.
  const report = hasKey() ? { href: `viewer?job=${job.id}`, rel: "opener" } : { href: `${path}/report` };
  fill(
    byId("job-actions"),
    job.status === "succeeded" && [
      el("a", { className: "button primary", target: "_blank", ...report }, "Open the report"),
      action("Save the report", () => download(`${path}/report`)),
      ...Object.entries(FORMATS).map(([format, name]) => action(`Download ${name}`, () => download(`${path}/result?format=${format}`))),
    ],
    job.finished_at ? action("Erase", erase, "apart") : action("Cancel", () => call(`${path}/cancel`, { method: "POST" })),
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
