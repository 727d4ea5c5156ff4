// The first question: what the analyst wants to do. Only that task's settings are then shown.
import { byId, el, fill } from "../dom.js";
import { TASKS } from "../draft/tasks.js";

// These have views of their own.
const APART = {
  project: { name: "Project a population", about: "By sex and age, from births, deaths and migration" },
  explain: { name: "Explain a change", about: "Why two forecasts of the same series differ" },
};

let shownTask;

export function offerTasks(draft) {
  const card = ([task, { name, about }]) => {
    const onchange = () => {
      if (Object.hasOwn(TASKS, task)) draft.chooseTask(task);
      location.hash = Object.hasOwn(APART, task) ? task : "new";
    };
    const radio = el("input", { type: "radio", name: "task", id: `task-${task}`, onchange, "aria-labelledby": `task-${task}-name`, "aria-describedby": `task-${task}-about` });
    return el("label", { className: "task" }, radio, el("strong", { id: `task-${task}-name` }, name), el("span", { id: `task-${task}-about` }, about));
  };
  fill(byId("task-choices"), Object.entries({ ...TASKS, ...APART }).map(card));
}

/** `view` is the one that is open. */
export function markTask(draft, view) {
  const radio = byId(`task-${view === "new" ? draft.task : view}`);
  byId("tasks").hidden = !radio;
  if (radio) radio.checked = true;
}

/** A part with `data-tasks` is for those tasks. One with `data-holds` is open while any of those is set. */
export function showTask(draft) {
  const [task, isAnother] = [TASKS[draft.task], shownTask !== draft.task || !draft.found];
  shownTask = draft.task;
  for (const part of ["title", "lead", "step", "note"]) fill(byId(`task-${part}`), task[part]);
  fill(byId("run"), task.run);
  if (!byId("view-new").hidden) markTask(draft, "new");
  const named = (text) => text?.split(" ") ?? [];
  const isSet = (name) => Boolean(draft.files[name]) || ![undefined, "[]", "{}"].includes(JSON.stringify(draft.get(name)));
  for (const part of byId("view-new").querySelectorAll("[data-tasks], [data-holds]")) {
    const { tasks, holds, opens } = part.dataset;
    const inUse = named(holds).some(isSet) || named(opens).includes(draft.task);
    part.hidden = !inUse && Boolean(tasks) && !named(tasks).includes(draft.task);
    if (part.matches("details") && (inUse || isAnother)) part.open = inUse;
  }
}
