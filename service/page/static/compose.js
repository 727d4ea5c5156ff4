// The view that prepares a job: it keeps its parts in step with the draft, and submits that.
import { Problem } from "./api.js";
import { showColumns } from "./columns.js";
import { asCurl } from "./curl.js";
import { byId, fill, keepingFocus } from "./dom.js";
import { Draft } from "./draft.js";
import { clearFaults, showProblem } from "./faults.js";
import { offerFiles, showSheets } from "./files.js";
import { showMethodOptions, showOptions } from "./options.js";
import { showPreview, showReading } from "./reading.js";

const view = byId("view-new");
const draft = new Draft();

export function startComposing() {
  offerFiles(draft);
  draft.addEventListener("table", () => {
    showControls();
    showRequest();
  });
  draft.addEventListener("request", showRequest);
  draft.addEventListener("checking", () => {
    byId("reading").ariaBusy = "true";
    if (draft.found) return;
    clearFaults(view);
    fill(byId("reading-status"), "Reading the file…");
  });
  draft.addEventListener("checked", showOutcome);
  byId("request").oninput = useTypedRequest;
  byId("run").onclick = run;
  byId("copy-curl").onclick = copyCurl;
}

function showControls() {
  byId("draft").hidden = !draft.found?.table;
  showPreview(draft);
  keepingFocus(() => {
    showSheets(draft);
    if (!draft.found?.table) return;
    showColumns(draft);
    showOptions(draft);
  });
}

function showRequest() {
  if (document.activeElement !== byId("request")) byId("request").value = JSON.stringify(draft.request, null, 2);
  fill(byId("curl"), asCurl(draft));
  fill(byId("run-status"));
}

function showOutcome() {
  byId("reading").ariaBusy = "false";
  fill(byId("reading-status"));
  showReading(draft);
  clearFaults(view);
  keepingFocus(() => showMethodOptions(draft));
  if (!draft.problem) return;
  showProblem(draft.problem, view, placeOfOtherFaults());
  fill(byId("run-status"), "Correct what is marked above first.");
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
    location.hash = `job/${(await draft.submit()).id}`;
  } catch (problem) {
    showProblem(problem, view, byId("run-faults"));
    const fault = Object.assign(view.querySelector(".fault"), { tabIndex: -1 });
    fault.focus({ preventScroll: true });
    fault.scrollIntoView({ block: "center" });
  } finally {
    button.ariaDisabled = "false";
    fill(byId("run-status"));
  }
}

async function copyCurl() {
  byId("curl").hidden = false;
  try {
    await navigator.clipboard.writeText(byId("curl").textContent);
    fill(byId("run-status"), "Copied. Run it in the file's folder.");
  } catch {
    // Browsers open the clipboard only to HTTPS and localhost.
    getSelection().selectAllChildren(byId("curl"));
    fill(byId("run-status"), "Copy the selected text, and run it in the file's folder.");
  }
}
