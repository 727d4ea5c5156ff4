// Which view is shown: `#new`, `#project`, `#explain`, `#jobs` or `#job/ID`.
import { byId } from "./dom.js";
import { showTasksOf, startComposing } from "./form/compose.js";
import { showExplain } from "./jobs/explain.js";
import { showJob } from "./jobs/job.js";
import { showJobs } from "./jobs/jobs.js";
import { showProject } from "./jobs/project.js";
import { offerToForgetKey } from "./key.js";

const VIEWS = { new: () => {}, project: showProject, explain: showExplain, jobs: showJobs, job: showJob };
let visit = new AbortController();

function route() {
  const [asked, id] = location.hash.slice(1).split("/");
  const name = Object.hasOwn(VIEWS, asked) ? asked : "new";
  visit.abort();
  visit = new AbortController();
  for (const other of Object.keys(VIEWS)) byId(`view-${other}`).hidden = other !== name;
  showTasksOf(name);
  for (const link of document.querySelectorAll("nav a")) link.ariaCurrent = link.hash === (byId("tasks").hidden ? `#${name}` : "#new") ? "page" : null;
  VIEWS[name](id, visit.signal);
  return byId(`view-${name}`);
}

onhashchange = () => {
  const view = route();
  // The arrow keys go on through the tasks.
  if (byId("tasks").hidden || !byId("tasks").contains(document.activeElement)) view.querySelector("h1").focus();
};
addEventListener("retry", route);
offerToForgetKey();
startComposing();
route();
