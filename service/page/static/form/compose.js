// The view that prepares a job: it keeps its parts in step with the draft, and submits that.
import { Problem } from "../api.js";
import { byId, fill, keepingFocus } from "../dom.js";
import { asCurl, howToRunCurl } from "../draft/curl.js";
import { Draft } from "../draft/draft.js";
import { usualName } from "../draft/naming.js";
import { taskOf } from "../draft/tasks.js";
import { clearFaults, goToFault, isNoFaultOfTheForm, showProblem } from "../faults.js";
import { showColumns } from "./columns.js";
import { offerFiles, showFiles, showFormat, showReread } from "./files.js";
import { showFutures } from "./futures.js";
import { showIndicators } from "./indicators.js";
import { showOptions } from "./options.js";
import { showPast } from "./past.js";
import { showPreview, showReading } from "./reading.js";
import { showRegressors } from "./regressors.js";
import { showReports } from "./reports.js";
import { markTask, offerTasks, showTask } from "./tasks.js";
import { offerRemedies, showWarnings } from "./warnings.js";

const view = byId("view-new");
const draft = new Draft();
/** What the last check that failed put beside the button. */
let refused;

export const isDraftOf = (job) => draft.job === job.id;

export const showTasksOf = (name) => markTask(draft, name);

export function startComposing() {
  offerTasks(draft);
  offerFiles(draft);
  draft.addEventListener("table", () => {
    showControls();
    showRequest();
  });
  draft.addEventListener("files", () => {
    fill(byId("file-note"));
    keepingFocus(() => showFiles(draft));
    showTask(draft);
  });
  draft.addEventListener("reread", ({ detail }) => showReread(detail));
  draft.addEventListener("described", () => draft.found?.table && keepingFocus(() => showFutures(draft)));
  draft.addEventListener("described", () => draft.found?.table && keepingFocus(() => showRegressors(draft)));
  draft.addEventListener("request", showRequest);
  draft.addEventListener("checking", () => {
    byId("reading").ariaBusy = "true";
    // They were worked out for the request as it was, and would undo the change.
    for (const button of view.querySelectorAll(".remedy button")) button.disabled = true;
    if (draft.found) return;
    keepingFocus(() => clearFaults(view));
    fill(byId("reading-status"), "Reading the file…");
  });
  draft.addEventListener("checked", showOutcome);
  addEventListener("retry", () => draft.retry());
  byId("request").oninput = useTypedRequest;
  byId("run").onclick = run;
  byId("copy-curl").onclick = copyCurl;
  // Nothing of a job that was run reaches the next. One that was not run yet is not lost.
  for (const link of document.querySelectorAll("header [href='#new']")) link.onclick = () => void (draft.job && draft.start());
  draft.start();
}

function showControls() {
  byId("draft").hidden = !draft.found?.table;
  showPreview(draft);
  showTask(draft);
  keepingFocus(() => {
    showFiles(draft);
    showFormat(draft);
    if (!draft.found?.table) return fill(byId("groups"));
    showColumns(draft);
    showReports(draft);
    showPast(draft);
    showRegressors(draft);
    showIndicators(draft);
    showFutures(draft);
    showOptions(draft);
    byId("label").placeholder = usualName(draft);
  });
}

function showRequest() {
  if (document.activeElement !== byId("request")) byId("request").value = JSON.stringify(draft.request, null, 2);
  if (draft.found?.table) byId("label").placeholder = usualName(draft);
  fill(byId("curl"), asCurl(draft));
  fill(byId("run-status"));
}

function showOutcome() {
  byId("reading").ariaBusy = "false";
  fill(byId("reading-status"));
  showReading(draft);
  keepingFocus(() => showWarnings(draft));
  keepingFocus(() => clearFaults(view));
  if (byId("run-status").textContent === refused) fill(byId("run-status"));
  if (!draft.problem) return;
  showProblem(draft.problem, view, placeOfOtherFaults(), true);
  offerRemedies(draft);
  refused = isNoFaultOfTheForm(draft.problem) ? draft.problem.detail : "Correct what is marked above first.";
  fill(byId("run-status"), refused);
}

/** A fault in the rows is the file's own, until the reader changes how they are read. */
function placeOfOtherFaults() {
  if (document.activeElement === byId("request")) return byId("request-faults");
  return byId(draft.edited ? "reading-faults" : "file-faults");
}

/** Whether the text is a request. If it is not, say so beside it. */
function useTypedRequest() {
  try {
    const request = JSON.parse(byId("request").value);
    if (request?.constructor !== Object) throw new Error("It must be an object, in { }");
    draft.task = taskOf(request);
    draft.replace(request);
  } catch (error) {
    const detail = `The request is not valid JSON. ${error.message}.`;
    showProblem(new Problem({ detail }), view, byId("request-faults"));
    return false;
  }
  showControls();
  return true;
}

async function run() {
  const button = byId("run");
  const typed = byId("request").value !== JSON.stringify(draft.request, null, 2);
  if (button.ariaDisabled === "true" || (typed && !useTypedRequest())) return;
  // Not `disabled`, which would take the focus away.
  button.ariaDisabled = "true";
  fill(byId("run-status"), "Sending…");
  try {
    await draft.settle();
    const unread = draft.doubts.findIndex(({ detail }) => !draft.looked.has(detail));
    if (unread < 0) location.hash = `job/${await draft.submit()}`;
    else askForLook(byId(`doubt-${unread}`));
  } catch (problem) {
    showProblem(problem, view, byId("run-faults"));
    goToFault(view);
  } finally {
    button.ariaDisabled = "false";
    fill(byId("run-status"));
  }
}

function askForLook(box) {
  const detail = "The job was not run. Change what is in doubt, or tick that you have checked it.";
  showProblem(new Problem({ detail }), view, byId("doubt-faults"));
  box.focus({ preventScroll: true });
  box.scrollIntoView({ block: "center" });
}

async function copyCurl() {
  byId("curl").hidden = false;
  try {
    await navigator.clipboard.writeText(byId("curl").textContent);
    fill(byId("run-status"), `Copied. ${howToRunCurl(draft)}`);
  } catch {
    // Browsers open the clipboard only to HTTPS and localhost.
    getSelection().selectAllChildren(byId("curl"));
    fill(byId("run-status"), `Copy the selected text. ${howToRunCurl(draft)}`);
  }
}
