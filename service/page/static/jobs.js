// The list of earlier jobs.
import { get } from "./api.js";
import { byId, el, field, fill, select, table } from "./dom.js";
import { clearFaults, showProblem } from "./faults.js";
import { jobName, when } from "./job.js";

const STATUSES = ["", "queued", "running", "succeeded", "failed", "cancelled"].map((it) => [it, it || "any"]);

const view = byId("view-jobs");

export function showJobs() {
  const query = { status: "", label: "" };
  let latest;
  const load = async (earlier = [], cursor = "") => {
    const given = Object.entries({ ...query, cursor }).filter(([, value]) => value);
    const asked = (latest = get(`v1/jobs?${new URLSearchParams(given)}`));
    try {
      const page = await asked;
      if (asked !== latest) return;
      const jobs = [...earlier, ...page.jobs];
      clearFaults(view);
      fill(byId("jobs"), jobs.length ? table(["Job", "Kind", "Status", "Submitted"], jobs.map(jobRow)) : el("p", {}, "No jobs were found."));
      Object.assign(byId("more-jobs"), { hidden: !page.next, onclick: () => load(jobs, page.next) });
    } catch (problem) {
      showProblem(problem, view, byId("jobs-faults"));
    }
  };
  const narrow = (change) => {
    Object.assign(query, change);
    load();
  };
  const onchange = ({ target }) => narrow({ label: target.value });
  fill(
    byId("jobs-controls"),
    field("Status", select(STATUSES, "", (status) => narrow({ status }))),
    field("Exact name", el("input", { id: "jobs-label", type: "text", maxLength: 200, onchange })),
  );
  load();
}

const jobRow = (job) => [
  el("a", { href: `#job/${job.id}` }, jobName(job)),
  job.kind,
  el("span", { className: `tag ${job.status}` }, job.status),
  when(job.created_at),
];
