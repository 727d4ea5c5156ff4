// The form of a revision: two forecasts, each an earlier job or an archive.
import { Problem, get, post } from "../api.js";
import { byId, el, field, fill, select } from "../dom.js";
import { nameOf } from "../draft/naming.js";
import { clearFaults, showProblem } from "../faults.js";
import { jobName, when } from "./job.js";

const SIDES = { earlier: "The earlier forecast", later: "The later forecast" };
const MOST_OFFERED = 1000;

const view = byId("view-explain");
const complain = (problem) => showProblem(problem, view, byId("explain-faults"));

/** `later` is the id of a job to start from, if there is one. */
export async function showExplain(later, signal) {
  clearFaults(view);
  const chosen = { earlier: {}, later: { id: later } };
  let forecasts = [];
  const run = byId("explain-run");
  run.onclick = async () => {
    if (run.ariaDisabled === "true") return;
    run.ariaDisabled = "true";
    clearFaults(view);
    await submit(chosen, forecasts, signal).catch((problem) => signal.aborted || complain(problem));
    run.ariaDisabled = "false";
  };
  Object.keys(SIDES).forEach((side) => fill(byId(`explain-${side}`)));
  const found = await get(`v1/jobs?status=succeeded&limit=${MOST_OFFERED}`).catch(complain);
  if (signal.aborted) return;
  forecasts = found?.jobs.filter(({ kind }) => kind === "forecast") ?? [];
  Object.keys(SIDES).forEach((side) => showSide(side, chosen[side], forecasts));
}

function showSide(side, choice, jobs) {
  if (!jobs.some(({ id }) => id === choice.id)) choice.id = undefined;
  const options = [[undefined, "Choose one"], ...jobs.map((job) => [job.id, `${jobName(job)} · ${when(job.created_at)}`])];
  const file = el("input", { type: "file", accept: ".ratecast", id: `explain-${side}-file` });
  const onChoice = (id) => {
    Object.assign(choice, { id, file: undefined });
    file.value = "";
  };
  const list = select(options, choice.id, onChoice, { id: `explain-${side}-job` });
  file.onchange = () => {
    Object.assign(choice, { id: undefined, file: file.files[0] });
    list.selectedIndex = 0;
  };
  fill(byId(`explain-${side}`), field(SIDES[side], list), field(`Or the ${side} archive`, file));
}

async function submit(chosen, forecasts, signal) {
  const later = chosen.later.file?.name ?? forecasts.find(({ id }) => id === chosen.later.id)?.label;
  const request = { label: byId("explain-label").value.trim() || (later ? nameOf([`Why the forecast changed: ${later}`]) : null) };
  const files = {};
  for (const [side, { id, file }] of Object.entries(chosen)) {
    if (file) files[`${side}_file`] = file;
    else if (id) request[side] = id;
    else throw new Problem({ errors: [{ pointer: `/${side}`, detail: `Choose the ${side} forecast, or its archive.` }] });
  }
  location.hash = `job/${(await post("v1/revisions", request, files, signal)).id}`;
}
