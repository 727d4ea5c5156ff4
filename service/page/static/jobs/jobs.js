// The list of earlier jobs.
import { get } from "../api.js";
import { byId, el, field, fill, keepingFocus, select, table } from "../dom.js";
import { PASSING, clearFaults, showProblem } from "../faults.js";
import { jobName, when } from "./job.js";

const STATUSES = ["", "queued", "running", "succeeded", "failed", "cancelled"].map((it) => [it, it || "any"]);

const REFRESH_MS = 2000;
const PAUSE_MS = 250;

const view = byId("view-jobs");

/** Keep the list up to date, until `signal` says that the reader has left. Its filter is `kept` in the address. */
export function showJobs(kept, signal) {
  const given = new URLSearchParams(kept);
  const query = { status: given.get("status") ?? "", search: given.get("search") ?? "" };
  let pages = 1;
  let latest, timer, shown;
  const loadIn = (delay) => {
    clearTimeout(timer);
    latest = null;
    timer = setTimeout(load, delay);
  };
  const load = async () => {
    if (signal.aborted) return;
    if (document.hidden) return loadIn(REFRESH_MS);
    const asked = (latest = fetchJobs(query, pages));
    const found = await asked.catch((problem) => ({ problem }));
    if (asked !== latest || signal.aborted) return;
    if (!found.problem || PASSING.includes(found.problem.code)) loadIn(REFRESH_MS);
    if (found.problem) return showProblem(found.problem, view, byId("jobs-faults"));
    clearFaults(view);
    const [pressed, before] = [document.activeElement === byId("more-jobs"), byId("jobs").querySelectorAll("a").length];
    byId("more-jobs").hidden = !found.next;
    // Drawing the same rows again would undo a selection of their text.
    if (shown === JSON.stringify(found.jobs)) return;
    shown = JSON.stringify(found.jobs);
    const list = found.jobs.length ? table(["Job", "Kind", "Status", "Submitted"], found.jobs.map(jobRow)) : el("p", {}, "No jobs were found.");
    keepingFocus(() => fill(byId("jobs"), list));
    if (pressed && !found.next) [...byId("jobs").querySelectorAll("a")].slice(0, before + 1).at(-1)?.focus();
  };
  const narrow = (change, delay) => {
    Object.assign(query, change);
    history.replaceState(null, "", `#jobs/${new URLSearchParams(query)}`);
    pages = 1;
    loadIn(delay);
  };
  const oninput = ({ target }) => narrow({ search: target.value.trim() }, PAUSE_MS);
  fill(
    byId("jobs-controls"),
    field("Status", select(STATUSES, query.status, (status) => narrow({ status }, 0))),
    field("Part of the name, or the id", el("input", { id: "jobs-label", type: "search", maxLength: 200, value: query.search, oninput })),
  );
  fill(byId("jobs"));
  byId("more-jobs").onclick = () => {
    pages += 1;
    loadIn(0);
  };
  load();
}

async function fetchJobs(query, pages) {
  const given = Object.entries(query).filter(([, value]) => value);
  const { jobs, next } = await get(`v1/jobs?${new URLSearchParams(given)}`);
  if (pages === 1 || !next) return { jobs, next };
  const older = await fetchJobs({ ...query, cursor: next }, pages - 1);
  return { jobs: [...jobs, ...older.jobs], next: older.next };
}

const jobRow = (job) => [
  [el("a", { id: `job-${job.id}`, href: `#job/${job.id}` }, jobName(job)), el("p", { className: "hint" }, [job.id.slice(0, 8), job.submitted_by && `by ${job.submitted_by}`, job.keep && "kept"].filter(Boolean).join(" · "))],
  job.kind,
  el("span", { className: `tag ${job.status}` }, job.status),
  when(job.created_at),
];
